"""One window's plan: with every aim if that can be done, and else as near to them as it can get."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from flownet.algebra.linear import Floats
from flownet.analysis.rolling.log import Entry, Key, Log
from flownet.analysis.rolling.windows import Span, Windows
from flownet.analysis.runner import Runner
from flownet.devices.window import CARRY_ROOM, PENALTY, SPARE
from flownet.formulation.couplings.caps import least_size
from flownet.formulation.goal import Cap, Goal
from flownet.formulation.problem import Problem
from flownet.results.constraints import ShadowPrices
from flownet.solve import tuning
from flownet.solve.request import SolveRequest
from flownet.solve.search import Search
from flownet.solve.solution import Solution

_BLIND = "there is no plan for the forecast, so the look-ahead was left out"
_UNRANKED = "the plan comes as near to its aims as any, but may not be the best of those that do"


@dataclass(frozen=True)
class Plan(Solution):
    """Not audited, since its first steps will be, as a part of the whole."""

    entry: Entry = field(kw_only=True)


class Planner:
    def __init__(self, windows: Windows, log: Log, runner: Runner, span: Span, label: str) -> None:
        self._windows, self._log, self._runner, self._span, self._label = windows, log, runner, span, label
        self._case, self._own = windows.case, SolveRequest.of(windows.case)

    def plan(self) -> Entry | Solution:
        """The window as it is carried out, or else the last failure."""
        for solution in self._attempts():
            if isinstance(solution, Plan):
                return replace(solution.entry, method=solution.method, warnings=solution.warnings)
            if self._runner.stopped:
                return replace(solution, status="no_solution")
        return solution

    def diagnosed(self) -> Solution:
        """Why there is no plan even with no aim."""
        problem = self._problem(self._last_resort(), firm=False)
        return self._solve(problem, SolveRequest(Goal(self._own.goal.weights, self._binding_caps(problem))))

    def _last_resort(self) -> Span:
        """A wrong forecast must not end a run."""
        return replace(self._span, end=self._span.stop) if self._case.analysis.forecast else self._span

    def _attempts(self) -> Iterator[Solution]:
        for span in dict.fromkeys([self._span, self._last_resort()]):
            for solution in self._attempts_on(span):
                yield solution if span == self._span else replace(solution, warnings=[*solution.warnings, _BLIND])

    def _attempts_on(self, span: Span) -> Iterator[Solution]:
        problem, left = self._problem(span, firm=True), self._case.horizon.steps - span.first
        share, limits = (span.end - span.first) / left, self._case.limits
        paced = self._case.analysis.pace and share < 1
        yield self._solve(problem, self._request(problem, self._caps(problem, share if paced else 1)))
        if share == 1:  # the horizon's end is in sight, so there are no aims
            return
        thrift = {quantity: 1 / (abs(most) + least_size(quantity, most)) for quantity, most in limits.items()}
        caps = self._binding_caps(problem)
        if limits and (paced or len(caps) < len(limits)):
            yield self._best(problem, caps, first=thrift)
        if (yielding := self._problem(span, firm=False)).vector({PENALTY: 1})[0].any():
            yield self._best(yielding, caps, first={PENALTY: 1.0})

    def _problem(self, span: Span, firm: bool) -> Problem:
        case, spent = self._windows.cut(span, self._log.past(), firm), self._log.spent
        remaining = {name: most - spent[name] for name, most in case.limits.items()}
        part = replace(case.part, past=self._log.by_label("coupling"), spent=spent)
        return Problem(replace(case, limits=remaining, part=part))

    def _caps(self, problem: Problem, share: float) -> tuple[Cap, ...]:
        room, caps = CARRY_ROOM if self._span.first else 0, []
        for name, most in self._case.limits.items():
            size = abs(most) + min(problem.unit({name: 1}), least_size(name, most))  # no more than the audit allows
            caps.append(Cap.on(name, share * (most - self._log.spent[name]) + room * size))
        return tuple(caps)

    def _binding_caps(self, problem: Problem) -> tuple[Cap, ...]:
        """Not those that later income, or later negative emissions, may yet mend."""
        ends = self._span.first + problem.steps == self._case.horizon.steps
        return tuple(
            cap
            for cap in self._caps(problem, 1)
            if ends or not ("cost" in cap.weights or (problem.vector(cap.weights)[0] < 0).any())
        )

    def _request(self, problem: Problem, caps: tuple[Cap, ...]) -> SolveRequest:
        """The study's objective. Energy left in a store is worth so little that it only breaks the last tie."""
        stages = [self._own.goal.weights, *self._own.tie_breakers]
        if problem.vector({SPARE: 1})[0].any():
            units = np.array([*(hub.unit for hub in problem.hubs), problem.feeder.unit if problem.feeder else 1])
            prices = np.abs(problem.vector(stages[-1])[0]) / units[problem.owners()]
            least = float(prices[prices > 0].min()) if prices.any() else 1.0
            stages[-1] = stages[-1] | {SPARE: -tuning.SPARE_WORTH * least}
        return SolveRequest(Goal(stages[0], caps), tuple(stages[1:]), explain=False)

    def _best(self, problem: Problem, caps: tuple[Cap, ...], first: dict[str, float]) -> Solution:
        """The best plan for the study's objective, among those with the least of `first`."""
        request, scale = self._request(problem, caps), max(first.values())
        first = {name: weight / scale for name, weight in first.items()}
        least = self._solve(problem, SolveRequest(Goal(first, caps), explain=False, priced=False))
        if not isinstance(least, Plan) or least.objective is None or least.x is None:
            return least
        # An aim that can be met is met exactly: a store with a minimum rate could never make up a last trace.
        problem.program.upper[(problem.vector({PENALTY: 1})[0] > 0) & (least.x < tuning.NOISE)] = 0
        for room in tuning.AIM_ROOMS:
            held = Cap(first, least.objective + room * (abs(least.objective) + problem.unit(first)))
            best = self._solve(
                problem, replace(request, goal=replace(request.goal, lexicographic=(held,)), start=least.x)
            )
            if isinstance(best, Plan) or self._runner.stopped:
                return best
        return replace(least, entry=replace(least.entry, bound=None, gap=None), warnings=[_UNRANKED])

    def _solve(self, problem: Problem, request: SolveRequest) -> Solution:
        return self._runner.solve(problem, request, self._label, partial(_carried_out, self._span.steps))


def _carried_out(steps: int, search: Search, prices: ShadowPrices) -> Plan:
    judged = Solution().judged(search.objective, search.shortfall, search.settings.gap)
    rows = {key: values[:steps] for key, values in _rows(search, prices)}
    entry = Entry(rows, _spent(search, steps), judged.bound, judged.gap, "", [])
    return Plan(judged.status, judged.objective, x=search.incumbent.x, entry=entry)


def _rows(search: Search, prices: ShadowPrices) -> Iterator[tuple[Key, Floats]]:
    problem, best = search.problem, search.incumbent.schedule
    assert best
    for hub, part in zip(problem.hubs, problem.hub_columns, strict=True):
        schedule = hub.schedule(x := search.incumbent.x[part])
        yield from ((("flow", hub.name, number), power) for number, power in enumerate(schedule.flows))
        for device, model in hub.devices.items():
            yield from ((("state", hub.name, device, name), own) for name, own in schedule.states[device].items())
            yield from ((("carried", hub.name, device, name), own.value(x)) for name, own in model.carried.items())
    for label, values in problem.carried.items():
        yield ("coupling", *label), values.value(search.incumbent.x)
    caps = [cap.label for cap in Goal.of(problem.case).caps if cap.label]
    for label in dict.fromkeys([*problem.carried, *problem.constraints, *caps]):
        yield ("shadow price", *label), prices[label][0] if label in prices else np.full(problem.steps, np.nan)
    if best.network_prices is not None:
        for kind, table in (("voltage", np.abs(best.voltage)), ("price", best.network_prices)):
            yield from (((kind, node), values) for node, values in enumerate(table.T))


def _spent(search: Search, steps: int) -> dict[str, float]:
    problem, case = search.problem, search.problem.case
    spent = dict.fromkeys(["cost", "losses", *case.objective, *case.limits], 0.0)
    for hub, part in zip(problem.hubs, problem.hub_columns, strict=True):
        for quantity in spent.keys() & hub.quantities.keys():
            spent[quantity] += float(hub.quantities[quantity].value(search.incumbent.x[part])[:steps].sum())
        spent["cost"] -= float(sum(model.unpaid(search.incumbent.x[part], steps) for model in hub.devices.values()))
    if feeder := problem.feeder:
        spent["cost"] += float(feeder.cost(case.horizon.hours).value(search.incumbent.x)[:steps].sum())
        spent["losses"] += float(feeder.losses.value(search.incumbent.x)[:steps].sum()) * case.horizon.hours
    return spent
