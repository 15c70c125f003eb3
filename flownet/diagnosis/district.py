"""Links and pools that cannot carry what the hubs need of them, though each hub has a schedule if they could."""

from dataclasses import replace

import numpy as np

from flownet.diagnosis.trials import search_for, share_of
from flownet.diagnosis.words import figure, when
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem, slack_of
from flownet.results.constraints import Label
from flownet.solve.clock import Clock
from flownet.solve.search import Search

_MOST = 5  # that are named


def broken_balances(problem: Problem, clock: Clock) -> list[str]:
    """Empty if the hubs have a schedule together, leaving the feeder, the caps and the constraints aside."""
    joined = Problem(replace(problem.case, network=None, constraints={}), problem.hubs)
    with share_of(clock, 0.5):
        if not search_for(joined, Goal({}), clock, any_schedule=True).incumbent.infeasible:
            return []
    goal = Goal(dict.fromkeys(map(slack_of, joined.balances), 1.0), waived=frozenset(joined.balances))
    least = search_for(joined, goal, clock, gap=1e-4)
    causes = (
        [cause for label in joined.balances for cause in _describe(least, label)] if least.incumbent.schedule else []
    )
    if len(causes) > 1:
        causes = [
            *causes[:_MOST],
            "that is the least in all; it might be split among the links and pools in another way",
        ]
    return causes or ["the hubs have no schedule together: their links and pools cannot carry what they need"]


def _describe(least: Search, label: Label) -> list[str]:
    case, balance = least.problem.case, least.problem.balances[label]
    surplus = balance.scenarios[0].sums.value(least.incumbent.x)
    if label.kind == "pools":
        short, over = (
            "its members must take {} more than they can give",
            "its members must give {} more than they can take",
        )
    else:
        [receiver] = [way.receiver for way in case.district.directions if way[:2] == (label.name, label.hub)]
        short = "hub {1} needs {0} more to be sent than hub {2} can send"
        over = "hub {2} must send {0} more than hub {1} can take"
    causes = []
    for form, amounts in ((short, -surplus), (over, surplus)):
        if len(steps := np.flatnonzero(amounts > 1e-6 * least.problem.program.scale)):
            size = f"{'up to ' * (len(steps) > 1)}{figure(amounts.max())} {balance.unit}"
            hubs = () if label.kind == "pools" else (receiver, label.hub)
            causes.append(f"{label}: {form.format(size, *hubs)} {when(case.horizon, steps)}")
    return causes
