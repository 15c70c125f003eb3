"""A solution as a summary and tables. Over scenarios, the tables follow one another and figures are expectations."""

from dataclasses import replace
from typing import Any

import numpy as np

from flownet.formulation.scenarios import Scenario
from flownet.results.listing import with_headline, with_violations
from flownet.results.scenarios import stacked
from flownet.results.tables import Findings, tabulate
from flownet.solve.request import Settings
from flownet.solve.solution import Solution, violation_warnings
from flownet.solve.solvers.highs import Highs
from flownet.study.case import Case


def findings(case: Case, solution: Solution, settings: Settings, scenarios: tuple[Scenario, ...] = ()) -> Findings:
    head: dict[str, Any] = {key: getattr(solution, key) for key in ("status", "objective", "bound", "gap")}
    each = []
    cases = [scenario.case for scenario in scenarios] or [case]
    for own, run in zip(cases, solution.operations, strict=False):
        tables = tabulate(
            own, run.schedule, run.accounts, head, solution.history, run.network_prices, run.shadow_prices
        )
        each.append(with_violations(tables, own, run.accounts, always=not case.sites))
    found = Findings(head, {}) if not each else _merged(each, scenarios) if scenarios else each[0]
    broken = [violation for run in solution.operations for violation in run.accounts.violations]
    if solution.diagnosis:
        found.summary["diagnosis"] = solution.diagnosis
    solver = settings.solver.name if settings.solver.name in solution.solvers else Highs.name
    found.summary.update(
        steps=case.horizon.steps,
        method=solution.method,
        solver=solver if case.sites else None,
        seconds=round(settings.clock.elapsed, 3),
        warnings=list(
            dict.fromkeys([*map(str, case.warnings), *solution.warnings, *violation_warnings(solution.operations)])
        ),
    )
    return with_headline(found, broken)


def _merged(each: list[Findings], scenarios: tuple[Scenario, ...]) -> Findings:
    probabilities = np.array([scenario.probability for scenario in scenarios])

    def merge(key: str, values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return {name: merge(name, [value[name] for value in values]) for name in values[0]}
        if key == "confirmed" and isinstance(values[0], list):
            return {scenario.name: steps for scenario, steps in zip(scenarios, values, strict=True)}
        if key == "unit" and isinstance(values[0], str):
            return values[0]
        if key == "price" and None in values:
            return None
        if key == "violations" and isinstance(values[0], int):
            return sum(values)
        if extreme := {"min_voltage": min, "max_voltage": max, "max_loading": max}.get(key):
            return extreme((value for value in values if value is not None), default=None)
        return float(probabilities @ values)

    summary = each[0].summary.copy()
    kinds = each[0].tables["constraints"].kind if "constraints" in each[0].tables else ()
    merged = {"cost", "emissions", "investment", "purchase", "hubs", "links", "pools", "feeder", "violations", *kinds}
    for key in merged & set(summary):
        summary[key] = merge(key, [found.summary[key] for found in each])
    tables = each[0].tables.copy()
    for name in set(tables) - {"history", "sizes"}:
        parts = {scenario.name: found.tables[name] for scenario, found in zip(scenarios, each, strict=True)}
        tables[name] = stacked(parts)
    return replace(each[0], summary=summary, tables=tables)
