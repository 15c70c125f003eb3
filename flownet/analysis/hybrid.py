"""After Majidi and Zare: scenarios for renewables, IGDT for load, and an interval for price."""

from collections.abc import Callable
from typing import Any

from flownet.analysis.igdt import InformationGap
from flownet.analysis.interval import Band
from flownet.analysis.runner import Runner
from flownet.analysis.scenarios import scenarios_of
from flownet.formulation.problem import Problem
from flownet.results.tables import Findings
from flownet.solve.request import SolveRequest
from flownet.study.case import Case


def plan(case: Case) -> Callable[[Runner], Findings]:
    asked = case.analysis
    scenarios = scenarios_of(case) if asked.sample or asked.scenarios else None
    expected = scenarios.expected() if scenarios else case
    gap = InformationGap(expected, asked.igdt, ("analysis", "igdt"))
    band = Band(expected, asked.interval, ("analysis", "interval"))

    def run(runner: Runner) -> Findings:
        base = runner.solve(
            Problem(expected, uncertainty=band.uncertainty(expected)), SolveRequest.of(expected), "expected"
        )
        summary: dict[str, Any] = gap.explore(runner, base) | {"base_deviation": base.totals.get("deviation")}
        chosen = expected, base
        for end, side, size in (("robust", 1, summary["robustness"]), ("opportune", -1, summary["opportunity"])):
            summary[end] = None
            runner.cut_short |= runner.stopped
            if size is not None and not runner.stopped:
                summary[end], compromise = band.front(runner, moved := gap.at(side * size), f"{end} front")
                chosen = (moved, compromise) if end == "robust" and compromise.totals else chosen
        if base.totals and chosen[1] is base:
            runner.warnings.append("there is no robust front, so the schedule is that of the expected series")
        return runner.findings(*chosen, summary)

    return run
