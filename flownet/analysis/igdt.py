"""Information-gap decision theory: how far the series may move before the cost crosses a budget.

A change is signed: above 0 it is harmful, and below 0 helpful. The study is solved anew at each change that is tried.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.analysis.job import Job
from flownet.analysis.runner import Runner
from flownet.analysis.uncertain import changed, check_series, refuse_relative_temperatures
from flownet.inputs.errors import Place, StudyError
from flownet.inputs.values import Measure
from flownet.results.tables import Findings
from flownet.solve.request import SolveRequest
from flownet.solve.solution import Solution
from flownet.study.case import Case

FARTHEST = 10.0  # a series that rises goes no further than 1000 %; one that falls stops at 0


def plan(case: Case) -> Callable[[Runner], Findings]:
    gap = InformationGap(case, case.analysis, ("analysis",))

    def run(runner: Runner) -> Findings:
        base = runner.solve(case, label="unchanged")
        return runner.findings(case, base, gap.explore(runner, base))

    return run


@dataclass(frozen=True)
class Trial:
    cost: float | None  # None if there is no schedule
    doubt: float = 0.0  # by how much the least cost may be lower
    why: str = "budget"  # or, with no schedule: infeasible, unsolved, or range (a field cannot take the value)
    x: Any = None


@dataclass(frozen=True)
class Crossing:
    """The search for the change, on one side, at which the cost crosses one budget."""

    side: int  # 1 for robustness, -1 for opportunity
    budget: float
    reach: float
    trials: dict[float, Trial]  # shared by all searches

    @property
    def rounding(self) -> float:
        """Costs that differ by less are the same."""
        return 1e-9 * max(abs(self.budget), *(abs(trial.cost or 0) for trial in self.trials.values()))

    def _past(self, trial: Trial) -> bool:
        return trial.cost is None or (trial.cost > self.budget + self.rounding) == (self.side > 0)

    def bracket(self) -> tuple[float | None, float | None]:
        """The size of the least change that is past the budget, and before it that of the largest which is not."""
        sizes = sorted(abs(change) for change in self.trials if change * self.side >= 0)
        far = next((size for size in sizes if self._past(self.at(size))), None)
        return max((size for size in sizes if far is None or size < far), default=None), far

    def at(self, size: float) -> Trial:
        return self.trials[self.side * size]

    def _blur(self, near: float, far: float) -> float:
        """The change that the solves' own gaps amount to."""
        low, high = self.at(near), self.at(far)
        if low.cost is None or high.cost is None:
            return 0.0
        slope = abs(high.cost - (self.trials[0].cost or 0)) / far
        return (max(low.doubt, high.doubt) + self.trials[0].doubt) / slope if slope else 0.0

    def _turn(self, near: float) -> float | None:
        """Where the cost turns back, as wind's does at cut-out, it may have crossed the budget between two trials."""
        sizes = sorted(abs(change) for change in self.trials if 0 <= change * self.side <= near)
        gains = [self.side * ((self.at(size).cost or 0) - self.budget) for size in sizes]
        k = len(gains) - 1 - int(np.argmax(gains[::-1]))  # the trial that comes nearest to the budget
        before, size, after = (sizes[own] for own in (max(k - 1, 0), k, min(k + 1, len(sizes) - 1)))
        drop = gains[k] - min(gains[k : k + 2])
        if drop <= self.at(size).doubt + self.at(after).doubt + 1e-6 * abs(self.at(size).cost or 0) + self.rounding:
            return None
        finest = 0.002 if -gains[k] < 4 * max(drop, gains[k] - gains[max(k - 1, 0)]) else 0.05
        other = before if size - before > after - size else after
        return (size + other) / 2 if abs(other - size) > finest * (1 + size) else None

    def next(self, round_: int) -> float | None:
        """The size of the change to try next, or None if the search is over."""
        near, far = self.bracket()
        if near is None:
            return None
        if (turn := self._turn(near)) is not None:
            return turn
        if far is None and near >= self.reach:
            return None
        base, cost = self.trials[0].cost or 0.0, self.at(near).cost or 0.0
        if far is None:  # outwards: just beyond where the line from the base meets the budget
            if not near:
                return min(max(abs(self.budget - base) / (abs(base) or 1), 0.01), 0.5)
            ratio = (self.budget - base) / (cost - base) if (cost - base) * self.side > 0 else np.inf
            return float(min(near * np.clip(1.02 * ratio, 1.02 + 0.1 * round_, 4), self.reach))
        enough = max(2e-5 + 1e-4 * far, self._blur(near, far) / 2)
        if far - near <= enough:
            return None
        beyond = self.at(far).cost
        if beyond is None or round_ % 4 == 3:  # halving makes sure of progress where the cost jumps
            return (near + far) / 2
        guess = near + (far - near) * (self.budget - cost) / (beyond - cost)
        return float(np.clip(guess, near + 0.49 * enough, far - 0.49 * enough))

    def answer(self) -> tuple[float | None, float, str]:
        """The change, which has an audited schedule within the budget; its precision; and what limits it."""
        near, far = self.bracket()
        if near is None:  # the unchanged study is already past the budget
            return None if self.side > 0 else 0.0, 0.0, "budget"
        if far is None:
            return near if self.side > 0 else None, self.reach - near, "range"
        size = near if self.side > 0 else far if self.at(far).cost is not None else None
        return size, far - near + self._blur(near, far), self.at(far).why


class InformationGap:
    def __init__(self, case: Case, asked: Any, place: Place) -> None:
        check_series(case, asked.series, (*place, "series"))
        refuse_relative_temperatures(case, asked.series, (*place, "series"))
        self.case, self._asked, self._place = case, asked, place
        resolver, self._listed = case.resolver.replacing({}), isinstance(asked.margin, tuple)
        self._margins = [
            None if margin is None else resolver.value(margin, Measure(shape="number", least=0), (*place, "margin"))
            for margin in (asked.margin if self._listed else [asked.margin])
        ]
        if resolver.faults:
            raise StudyError(resolver.faults)

    def at(self, change: float) -> Case:
        moved = {}
        for name, way in self._asked.series.items():
            values = self.case.series[name].values
            moved[name] = values + (change if way == "up" else -change) * np.abs(values)
        return changed(self.case, moved, self._place, f"at a change of {change:g}")

    def explore(self, runner: Runner, base: Solution) -> dict[str, Any]:
        cost, trials = base.totals.get("cost"), {0.0: _trial(base)}
        rows, searches = [], []
        for margin in self._margins:
            row = {"margin": margin, "critical_cost": self._asked.critical_cost, "target_cost": self._asked.target_cost}
            if margin is not None and cost is not None:
                row |= {"critical_cost": cost + margin * abs(cost), "target_cost": cost - margin * abs(cost)}
            rows.append(row | {"robustness": None, "opportunity": None, "limited_by": None})
            for side, key, falling in ((1, "critical_cost", "down"), (-1, "target_cost", "up")):
                reach = 1.0 if falling in self._asked.series.values() else FARTHEST
                if row[key] is not None and cost is not None:
                    searches.append((rows[-1], Crossing(side, row[key], reach, trials)))
        self._search(runner, [crossing for _, crossing in searches], trials)
        precision = [self._conclude(runner, row, crossing) for row, crossing in searches]
        summary = {key: [row[key] for row in rows] if self._listed else rows[0][key] for key in _ANSWERS}
        tried = [{"change": change, "cost": trials[change].cost} for change in sorted(trials)]
        return {"base_cost": cost, **summary, "precision": max(precision, default=None), "curve": rows, "trials": tried}

    def _search(self, runner: Runner, crossings: list[Crossing], trials: dict[float, Trial]) -> None:
        for round_ in range(200):
            wanted = {each.side * size for each in crossings if (size := each.next(round_)) is not None}
            if not wanted or runner.stopped:
                runner.cut_short |= bool(wanted)
                return
            jobs = {}
            for change in sorted(wanted):
                nearest = min((known for known in trials if trials[known].x is not None), key=lambda k: abs(k - change))
                try:
                    case = self.at(change)
                    jobs[change] = Job(case, replace(SolveRequest.of(case), start=trials[nearest].x, explain=False))
                except StudyError:
                    trials[change] = Trial(None, why="range")
            found = runner.solve_all(list(jobs.values()), f"changes, round {round_ + 1}:")
            trials |= {change: _trial(solution) for change, solution in zip(jobs, found, strict=True) if solution}
            if None in found:
                return

    def _conclude(self, runner: Runner, row: dict[str, Any], crossing: Crossing) -> float:
        size, precision, why = crossing.answer()
        near, far = crossing.bracket()
        why = "stopped" if crossing.next(0) is not None else why
        if crossing.side > 0:
            row |= {"robustness": size, "limited_by": why}
            if size is None:
                runner.warnings.append(f"the unchanged study already costs more than {crossing.budget:g}")
            elif why == "range" and far is None:
                runner.warnings.append(f"the cost stays within {crossing.budget:g} up to a change of {size:g}")
            base = crossing.trials[0]
            if near and (crossing.at(near).cost or 0) < (base.cost or 0) - base.doubt - 10 * crossing.rounding:
                runner.warnings.append("the way that is named as harmful lowers the cost; are up and down swapped?")
        else:
            row["opportunity"] = size
            if size is None and why != "stopped":
                runner.warnings.append(f"the target of {crossing.budget:g} is out of reach of any helpful change")
        if why == "unsolved":
            runner.warnings.append(f"at a change of {far:g} no schedule was found, but none is proven to be lacking")
        return precision if size is not None else 0.0


_ANSWERS = ("robustness", "opportunity")


def _trial(solution: Solution) -> Trial:
    if solution.objective is None:
        return Trial(None, why="infeasible" if solution.status == "infeasible" else "unsolved")
    cost = solution.totals["cost"]
    return Trial(cost, abs(cost) * (solution.gap or 0.0), x=solution.x)
