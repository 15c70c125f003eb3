"""Prices known only within a band: the front between the average cost and its deviation."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.analysis.front import trace
from flownet.analysis.runner import Runner
from flownet.analysis.uncertain import changed, check_series, uses
from flownet.formulation.problem import Problem
from flownet.formulation.scenarios import Uncertainty
from flownet.inputs.errors import Fault, Place, StudyError, describe
from flownet.inputs.values import Measure
from flownet.results.tables import Findings
from flownet.solve.solution import Solution
from flownet.study.case import Case


def plan(case: Case) -> Callable[[Runner], Findings]:
    band = Band(case, case.analysis, ("analysis",))

    def run(runner: Runner) -> Findings:
        summary, compromise = band.front(runner, case)
        return runner.findings(case, compromise, summary)

    return run


class Band:
    def __init__(self, case: Case, asked: Any, place: Place) -> None:
        self._points, place = asked.points, (*place, "series")
        check_series(case, asked.series, place)
        resolver, spread = case.resolver.replacing({}), Measure(shape="number", positive=True)
        self._spreads = {name: resolver.value(value, spread, (*place, name)) for name, value in asked.series.items()}
        for name, where, measure in uses(case):
            if name in asked.series and not measure.unit.startswith("money"):
                cause = f"must be a price alone, but it also sets {describe(where)}; try `igdt` or `stochastic`"
                resolver.faults.append(Fault((*place, name), cause))
        if resolver.faults:
            raise StudyError(resolver.faults)
        self._place = place
        self.uncertainty(case)

    def uncertainty(self, case: Case) -> Uncertainty:
        def raised(name: str, spread: float) -> Case:
            values = case.series[name].values
            at_top = changed(case, {name: values + spread * np.abs(values)}, self._place, "at the top of its band")
            return replace(at_top, warnings=[])

        return Uncertainty(raised=tuple(raised(name, spread) for name, spread in self._spreads.items()))

    def front(self, runner: Runner, case: Case, label: str = "front") -> tuple[dict[str, Any], Solution]:
        if list(case.objective) != ["cost"]:
            runner.warnings.append("the front's average cost and deviation take the place of the study's objective")
        problem = Problem(case, uncertainty=self.uncertainty(case))
        front, compromise = trace(runner, problem, "cost", "deviation", self._points, label=label)
        return front.summary("average", "deviation"), compromise
