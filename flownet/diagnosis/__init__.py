"""Why a study has no schedule: the hub, limit, cap or constraint that cannot hold, with its steps and its size."""

from dataclasses import replace

from flownet.diagnosis.caps import broken_caps
from flownet.diagnosis.couplings import broken_couplings
from flownet.diagnosis.district import broken_balances
from flownet.diagnosis.feeder import broken_limits
from flownet.diagnosis.hubs import explain_hub, hub_verdicts
from flownet.diagnosis.loops import refuse_endless_gain
from flownet.diagnosis.trials import search_for, share_of
from flownet.diagnosis.words import listed
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem
from flownet.formulation.uncoordinated import as_hubs_see
from flownet.solve.clock import Clock
from flownet.solve.search import Search
from flownet.study.case import Site

__all__ = ["diagnose", "refuse_endless_gain"]

_SECONDS = 30  # if the time limit is not nearer
_EXPLAINED = 3  # hubs; any more are only named


def diagnose(failed: Search) -> list[str]:
    """Empty if no cause is found."""
    infeasible = failed.incumbent.infeasible
    if failed.stopped():
        return ["no schedule keeps every limit, and no time was left to look for the cause"] if infeasible else []
    with share_of(failed.clock, 1, _SECONDS):
        causes = _diagnose(failed)
        if not causes and infeasible and failed.stopped():
            return ["no schedule keeps every limit, and time ran out before the cause was found"]
    return causes


def _diagnose(failed: Search) -> list[str]:
    problem, clock, goal = failed.problem, failed.clock, failed.relaxation.goal
    case = as_hubs_see(problem.case)
    # An analysis may leave out the study's caps, give them a little room, or add its own.
    caps = [cap for cap in goal.caps if cap.label and cap.most >= case.limits[cap.label.name]]
    limits = {cap.label.name: case.limits[cap.label.name] for cap in caps if cap.label}
    shared = bool(problem.is_coupled or goal.caps or goal.lexicographic or problem.uncertainty.plan)
    verdicts: dict[str, bool | None] = dict.fromkeys(case.sites, False)
    if shared or len(verdicts) > 1 or not failed.incumbent.infeasible:
        with share_of(clock, 0.4):
            verdicts = hub_verdicts(case, clock)
    names = [name for name, verdict in verdicts.items() if verdict is False]
    settled = None not in verdicts.values()
    if not names:
        with share_of(clock, 0.5):
            if problem.balances and (causes := broken_balances(problem, clock)):
                return causes
        uncapped = None if goal.caps or goal.lexicographic or problem.constraints else failed
        only_limits = len(limits) == len(goal.caps) + len(goal.lexicographic) and not problem.constraints
        proven = failed.incumbent.infeasible and only_limits
        with share_of(clock, 0.5 if problem.constraints else 1):
            causes = _shared_causes(problem, limits, clock, settled, uncapped, proven)
        return causes or (broken_couplings(problem, caps, clock) if problem.constraints else [])
    causes, explained = [], names[:_EXPLAINED]
    mended: dict[str, Site] = {}
    for position, name in enumerate(explained):
        with share_of(clock, 1 / (len(explained) - position + 0.5 * shared)):
            lines, site = explain_hub(case, name, clock, shared)
        causes += lines
        mended |= {name: site} if site else {}
    if others := names[_EXPLAINED:]:
        causes.append(f"there is no schedule for hub{'s' * (len(others) > 1)} {listed(others)} either")
    if (problem.feeder or limits) and not case.district and len(mended) == len(names) and clock.left:
        made_good = Problem(replace(case, sites=case.sites | mended, constraints={}))
        if further := _shared_causes(made_good, limits, clock, settled):
            causes += [f"even with that made good, {further[0]}", *further[1:]]
    return causes


def _shared_causes(
    problem: Problem,
    limits: dict[str, float],
    clock: Clock,
    settled: bool,
    uncapped: Search | None = None,
    proven: bool = False,
) -> list[str]:
    """What the hubs cannot keep together, even without the study's constraints.

    `settled`: each hub is known to have a schedule alone. `uncapped`: a failed search without the limits, if there was
    one. `proven`: it is known that there is no schedule within them.
    """
    has_schedule = settled
    if problem.feeder:
        cut_short = False
        if uncapped is None:
            with share_of(clock, 0.5):
                uncapped = search_for(
                    problem,
                    Goal(problem.case.objective, waived=frozenset(problem.constraints)),
                    clock,
                    any_schedule=True,
                )
                cut_short = uncapped.stopped() and not uncapped.incumbent.infeasible
        has_schedule = uncapped.incumbent.schedule is not None
        if not (has_schedule or cut_short) and (causes := broken_limits(uncapped, settled)):
            return causes
    causes = broken_caps(problem, limits, clock)
    if not causes and limits and proven and has_schedule:
        return [f"no schedule keeps within the limit{'s' * (len(limits) > 1)} on {listed(list(limits))}"]
    return causes
