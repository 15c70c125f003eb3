"""The front between two quantities, and its fuzzy compromise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.analysis.job import Job
from flownet.analysis.runner import Runner, nested
from flownet.formulation.goal import Cap, Goal
from flownet.formulation.problem import Problem
from flownet.solve.gap import shortfall
from flownet.solve.lexicographic import held_at
from flownet.solve.request import SolveRequest
from flownet.solve.solution import Solution


@dataclass(frozen=True)
class Front:
    """Points rise in a. Each one's bound is on a, for all schedules with no more b; but the last one's is on b."""

    problem: Problem
    a: str
    b: str
    points: list[Solution]

    def values(self) -> Any:
        return np.array([[point.totals.get(name, 0.0) for name in (self.a, self.b)] for point in self.points])

    @property
    def compromise(self) -> int:
        """The point whose lower membership is highest. That runs from 0 at a quantity's worst to 1 at its best."""
        values = self.values()
        membership = (values.max(axis=0) - values) / np.maximum(np.ptp(values, axis=0), 1e-300)
        return int(membership.min(axis=1).round(5).argmax())

    def summary(self, *names: str) -> dict[str, Any]:
        rows = [
            nested(dict(zip(names, pair, strict=True))) | {"gap": point.gap} | point.sizes
            for point, pair in zip(self.points, self.values().tolist(), strict=True)
        ]
        return {"front": rows, "compromise": self.compromise if rows else None}


def trace(
    runner: Runner, problem: Problem, a: str, b: str, count: int, by_weights: bool = False, label: str = "front"
) -> tuple[Front, Solution]:
    """The front, and the compromise's solution. If the front is empty, that says why."""
    limits = Goal.of(problem.case).caps

    def end(one: str, other: str) -> Solution:
        request = SolveRequest(Goal({one: 1}, limits), ({other: 1},), explain=one == a, priced=False, quick_ties=True)
        found = runner.solve(problem, request, f"{label}, least {one}")
        runner.warnings += [f"{label}, at the least {one}: {warning}" for warning in found.warnings]
        return replace(found, warnings=[])

    first = end(a, b)
    if not first.totals:
        return Front(problem, a, b, []), first
    points, last = [first], Solution() if runner.stopped else end(b, a)
    most, least = (own.totals.get(b, 0.0) for own in (first, last))
    if last.totals and most - least > _blur(most, 0, problem.unit({b: 1})):
        if by_weights:
            rate = (last.totals.get(a, 0.0) - first.totals.get(a, 0.0)) / (most - least)
            shares = np.linspace(0, 1, count)[1:-1].tolist() if rate > 0 else []
            requests = [SolveRequest(Goal({a: 1, b: rate * w / (1 - w)}, limits), explain=False) for w in shares]
        else:
            caps = [(*limits, Cap({b: 1.0}, cap)) for cap in np.linspace(least, most, count)[1:-1].tolist()]
            requests = [SolveRequest(Goal({a: 1}, own), ({b: 1},), explain=False, quick_ties=True) for own in caps]
        points += [*_solved(runner, problem, requests, a, b, label), last]
    runner.cut_short |= runner.stopped
    front = _undominated(Front(problem, a, b, points))
    if short := [point for point in front.points if point.status != "optimal"]:
        runner.warnings.append(f"{len(short)} of the front's {len(front.points)} points are not proven within the gap")
    if front.points[0] is last:  # it is the compromise then, whose objective is a
        value = last.totals.get(a, 0.0)
        room = np.inf if first.bound is None else shortfall(value, first.bound, problem.unit({a: 1}))
        front.points[0] = last.judged(value, room, runner.gap)
    return front, _cheapest(runner, front)


def _solved(
    runner: Runner, problem: Problem, requests: list[SolveRequest], a: str, b: str, label: str
) -> list[Solution]:
    points = []
    for request, found in zip(
        requests, runner.solve_all([Job(problem, request, keep=True) for request in requests], label), strict=True
    ):
        if found and found.objective is not None:
            if b in request.goal.weights:  # the bound on a + w·b, less w·b, is one on a
                room = np.inf if found.bound is None else found.objective - found.bound
                found = found.judged(found.totals.get(a, 0.0), room, runner.gap)
            points.append(found)
        elif found:
            why = "; ".join(found.diagnosis or found.warnings)
            runner.warnings.append(f"a point of the front has no schedule, and is left out: {why}")
    return points


def _blur(size: float, span: float, unit: float) -> float:
    """Differences below this are the solvers' rounding."""
    return 5e-6 * abs(size) + 1e-5 * span + 1e-7 * unit


def _undominated(front: Front) -> Front:
    values = front.values()
    units = [front.problem.unit({name: 1}) for name in (front.a, front.b)]
    blur_a, blur_b = map(_blur, np.abs(values).max(axis=0), np.ptp(values, axis=0), units)
    kept: list[int] = []
    for number in np.argsort(values[:, 0], kind="stable"):
        if not kept or values[number, 1] < values[kept[-1], 1] - blur_b:
            if kept and values[number, 0] <= values[kept[-1], 0] + blur_a:
                kept.pop()
            kept.append(number)
    return replace(front, points=[front.points[number] for number in kept])


def _cheapest(runner: Runner, front: Front) -> Solution:
    """The compromise. If neither quantity is cost, it becomes the cheapest schedule that is as good in both."""
    index, a, b = front.compromise, front.a, front.b
    point = front.points[index]
    if "cost" in (a, b) or runner.stopped:
        return point
    ties = tuple(
        held_at(point.totals.get(name, 0.0), {name: 1.0}, front.problem, runner.gap.relative) for name in (a, b)
    )
    goal = Goal({"cost": 1}, Goal.of(front.problem.case).caps, ties)
    cheap = runner.solve(
        front.problem, SolveRequest(goal, start=point.x, explain=False, priced=False, patience=3), "compromise"
    )
    if cheap.status != "optimal":
        runner.warnings.append("among equally good schedules, the compromise may not be the cheapest")
    if cheap.totals:
        value, unit = cheap.totals.get(a, 0.0), front.problem.unit({a: 1})
        room = np.inf if point.bound is None else shortfall(value, point.bound, unit)
        # It keeps the point's cap on b to the solvers' tolerance, so the bound proven under that cap stands.
        if abs(value - point.totals.get(a, 0.0)) <= runner.gap.at(value) + 1e-6 * unit and room >= 0:
            front.points[index] = replace(cheap, warnings=point.warnings).judged(value, room, runner.gap)
    return front.points[index]
