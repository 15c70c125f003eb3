"""What a search found, once it is audited."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.formulation.couplings import COUPLINGS
from flownet.formulation.problem import Problem
from flownet.formulation.scenarios import FirstStage, Scenario, tail
from flownet.results import sizes, violations
from flownet.results.audit import TOLERANCE, Accounts, AuditError, audit, is_enforced
from flownet.results.constraints import ShadowPrices
from flownet.results.schedule import Schedule
from flownet.solve.gap import Gap
from flownet.solve.search import Search

_FRONTS = ("pareto", "interval", "hybrid")  # they turn totals into caps, so those must be what the hubs can see


@dataclass(frozen=True)
class Operation:
    """The schedule of one scenario, or of a study that has none."""

    schedule: Schedule
    accounts: Accounts
    network_prices: Any
    shadow_prices: ShadowPrices


@dataclass(frozen=True)
class Solution:
    status: str = "no_solution"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    method: str = "joint"
    solvers: frozenset[str] = frozenset()  # those that were called, apart from the LP's
    warnings: list[str] = field(default_factory=list)
    diagnosis: list[str] = field(default_factory=list)
    totals: dict[str, float] = field(default_factory=dict)  # of each quantity, as audited; empty with no schedule
    sizes: dict[str, Any] = field(default_factory=dict)  # `sizes` and `link_sizes`, as in a summary
    operations: list[Operation] = field(default_factory=list)
    history: list[tuple[float, str, float, float]] = field(default_factory=list)
    x: Floats | None = None  # a start for a like problem
    digest: dict[str, Any] = field(default_factory=dict)  # what an analysis keeps of a schedule that it lets go

    def judged(self, objective: float, room: float, wanted: Gap) -> "Solution":
        """With this objective, a bound that is `room` below it, and the status that the `wanted` gap gives."""
        bound = objective - room if np.isfinite(room) else None
        gap = 0.0 if not room else room / abs(objective) if bound is not None and objective else None
        status = "optimal" if room <= wanted.at(objective) else "feasible"
        return replace(self, status=status, objective=objective, bound=bound, gap=gap)


def audited(search: Search, shadow_prices: ShadowPrices) -> Solution:
    """Raises an AuditError if the best schedule, its objective or its bound does not stand."""
    problem, best = search.problem, search.incumbent.schedule
    assert best
    search.begin("audit")
    by_hub = {
        hub.name: hub.schedules(search.incumbent.x[part])
        for hub, part in zip(problem.hubs, problem.hub_columns, strict=True)
    }
    operations = []
    for number, scenario in enumerate(problem.scenarios):
        schedule = {name: schedules[number] for name, schedules in by_hub.items()}
        steps = slice(number * problem.steps, (number + 1) * problem.steps)
        try:
            accounts = audit(scenario.case, schedule, None if best.voltage is None else best.voltage[steps], COUPLINGS)
        except AuditError as error:
            where = f"scenario {scenario.name}: " if scenario.name else ""
            raise AuditError([where + objection for objection in error.objections]) from None
        prices = None if best.network_prices is None else best.network_prices[steps] / scenario.probability
        own_prices = {label: values[number] for label, values in shadow_prices.items()}
        operations.append(Operation(schedule, accounts, prices, own_prices))
    _audit_first_stage(problem.uncertainty.first_stage, problem.scenarios, operations)
    totals = _totals(problem, operations, is_enforced(problem.case))
    objective = sum(weight * totals.get(quantity, 0.0) for quantity, weight in search.relaxation.goal.weights.items())
    slack, wanted = 1e-6 * (search.turnover + 1) * search.unit, search.settings.gap
    if abs(objective - search.objective) > slack:
        raise AuditError([f"the objective is {objective:.9g}, but the optimiser's model says {search.objective:.9g}"])
    if search.bound > objective + slack + 0.05 * wanted.at(objective):
        raise AuditError([f"the bound {search.bound:.9g} is above the schedule's objective, {objective:.9g}"])
    if not is_enforced(problem.case) and getattr(problem.case.analysis, "type", None) not in _FRONTS:
        totals = _totals(problem, operations, feeder=True)
    first = problem.scenarios[0].case, operations[0].accounts
    warnings = [*violation_warnings(operations), *sizes.warnings(*first)]
    solution = Solution(
        warnings=warnings,
        totals=totals,
        sizes=sizes.summary(sizes.table(*first)),
        operations=operations,
        history=search.history,
        x=search.incumbent.x,
    )
    return replace(solution.judged(objective, search.shortfall, wanted), status=search.incumbent.status)


def violation_warnings(operations: list[Operation]) -> list[str]:
    broken = [each for operation in operations for each in operation.accounts.violations]
    return list(violations.warnings(broken, any(operation.schedule for operation in operations)))


def _audit_first_stage(first_stage: FirstStage, scenarios: tuple[Scenario, ...], operations: list[Operation]) -> None:
    for hub in scenarios[0].case.sites:
        shared: dict[Any, Floats] = {}
        tolerance = 2 * TOLERANCE * max(max(each.schedule[hub].flows.max(initial=0) for each in operations), 0.5)
        for scenario, operation in zip(scenarios, operations, strict=True):
            for (device, what), values in first_stage.in_schedule(scenario.case, hub, operation.schedule[hub]).items():
                allowed = TOLERANCE * (values[0] + 1) if what == "size" else min(tolerance, 0.5)
                if np.abs(shared.setdefault((device, what), values) - values).max() > allowed:
                    raise AuditError([f"scenario {scenario.name}: hub {hub}: {device}: `{what}` is not the shared one"])


def _totals(problem: Problem, operations: list[Operation], feeder: bool) -> dict[str, float]:
    """Each quantity's expectation, with or without the feeder's share, and the measures of risk as they were held."""
    accounts, case, uncertainty = [each.accounts for each in operations], problem.case, problem.uncertainty
    names = {"cost", "emissions", "losses"} | {name for quantities in accounts[0].hubs.values() for name in quantities}
    totals = {
        name: float(problem.probabilities @ [each.total(name, feeder) for each in accounts]) for name in sorted(names)
    }
    if uncertainty.level is not None:
        weights, seen = case.objective.items(), is_enforced(case)
        outcomes = [sum(weight * each.total(name, seen) for name, weight in weights) for each in accounts]
        totals["cvar"] = tail(np.array(outcomes), problem.probabilities, uncertainty.level)[1]
    for raised in uncertainty.raised:
        at_top = audit(replace(raised, network=None), operations[0].schedule, None, [])
        added = sum(at_top.hubs[hub]["cost"] - quantities["cost"] for hub, quantities in accounts[0].hubs.items())
        if is_enforced(case) and case.network and raised.network:
            added += accounts[0].feeder["losses"] * (raised.network.feeder.loss_price - case.network.feeder.loss_price)
        totals["deviation"] = totals.get("deviation", 0.0) + float(np.abs(added).sum())
    return totals
