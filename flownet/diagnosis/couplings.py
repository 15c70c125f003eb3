"""Constraints that cannot hold: alone, or together with other ones, with caps or with the feeder's limits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.diagnosis.trials import search_for, share_of
from flownet.diagnosis.words import figure, listed, when
from flownet.formulation.goal import Cap, Goal
from flownet.formulation.problem import Problem, slack_of
from flownet.results.constraints import Label
from flownet.solve.clock import Clock
from flownet.solve.search import Search

_CONFLICTS = 3  # the most that are named
_SECONDS = 10  # for one search


def broken_couplings(problem: Problem, caps: list[Cap], clock: Clock) -> list[str]:
    """For a problem that has no schedule, though nothing else was found to be the cause."""
    off_feeder = Problem(replace(problem.case, network=None), problem.hubs) if problem.feeder else problem
    labels = [*(cap.label for cap in caps if cap.label), *problem.constraints]

    def search(on: Problem, held: list[Label], least: Label | None = None) -> Search:
        weights = {slack_of(least): 1.0} if least else {}
        goal = Goal(
            weights, tuple(cap for cap in caps if cap.label in held), waived=frozenset(on.constraints) - set(held)
        )
        with share_of(clock, 0.5, _SECONDS):
            return search_for(on, goal, clock, any_schedule=not least, gap=1e-4)

    causes: list[str] = []
    for on in dict.fromkeys([off_feeder, problem]):

        def conflicts(held: list[Label], on: Problem = on) -> bool:
            return bool(clock.left) and search(on, held).incumbent.infeasible

        while len(causes) < _CONFLICTS and conflicts(labels):
            *others, culprit = _irreducible(labels, conflicts)
            if culprit not in problem.constraints:  # the caps conflict by themselves
                return causes
            causes.append(_describe(search(on, others, culprit), culprit, others))
            labels.remove(culprit)
    if causes or not (problem.feeder and clock.left):
        return causes
    # A feeder's limits are not convex everywhere, so a conflict with them may have no proof.
    for label in problem.constraints:
        others = [other for other in labels if other != label]
        if clock.left and (cause := _describe_if_broken(search(problem, others, label), label)):
            return [cause]
    return []


def _irreducible(labels: list[Label], conflicts: Callable[[list[Label]], bool]) -> list[Label]:
    """The deletion filter (Chinneck and Dravnieks, 1991), on ever smaller groups: all that remain play a part."""
    size = len(labels)
    while size > 1:
        size = (size + 1) // 2
        for group in [labels[first : first + size] for first in range(0, len(labels), size)]:
            if (fewer := [label for label in labels if label not in group]) and conflicts(fewer):
                labels = fewer
    return labels


def _describe(least: Search, label: Label, others: list[Label]) -> str:
    """`least` is the search for the schedule that breaks it least."""
    company = [*map(str, others), *(["the feeder's limits"] if least.problem.feeder else [])]
    cause = f"{label} cannot hold" + (f" together with {listed(company)}" if company else "")
    if not least.incumbent.schedule or not (worst := _worst(least.problem, label, least.incumbent.x)):
        return cause
    which = "breaks it least" if least.incumbent.seems_optimal else "breaks it least of those found"
    return f"{cause}: in the schedule that {which}, {worst}"


def _describe_if_broken(least: Search, label: Label) -> str | None:
    if not least.incumbent.seems_optimal or not (worst := _worst(least.problem, label, least.incumbent.x)):
        return None
    return (
        f"no schedule was found that keeps {label} within the feeder's limits: at best, {worst}; "
        "as they are not convex here, that is no proof"
    )


def _worst(problem: Problem, label: Label, x: Floats) -> str | None:
    limit, horizon = problem.constraints[label], problem.case.horizon
    (rows,) = limit.scenarios
    value = rows.sums.value(x)
    excess = np.maximum(value - rows.upper, rows.lower - value)
    if not (broken := np.flatnonzero(excess > 1e-6 * (limit.row_unit + np.abs(value)))).size:
        return None
    steps = np.split(np.arange(limit.last[-1] + 1), limit.last[:-1] + 1)
    row = int(excess.argmax())
    too_high = bool(value[row] > rows.upper[row])
    side, allowed = ("above its max", rows.upper[row]) if too_high else ("below its min", rows.lower[row])
    amounts = [f"{number} {limit.unit}".strip() for number in (figure(value[row], too_high), f"{allowed:.6g}")]
    words = f"its sum is {amounts[0]} {when(horizon, steps[row])}, {side} of {amounts[1]}"
    if row == 0 and limit.used:
        words += f", counting {limit.used:.6g} from the earlier windows"
    if len(broken) > 1:
        words += f"; it is broken {when(horizon, np.concatenate([steps[row] for row in broken]))}"
    return words
