"""One solve from start to end: search, break ties, price and audit, or else find out why there is no schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.analysis.power_flows import power_flows
from flownet.diagnosis import diagnose, refuse_endless_gain
from flownet.formulation import uncoordinated
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem
from flownet.formulation.scenarios import Uncertainty
from flownet.inputs.errors import describe_steps
from flownet.results.constraints import ShadowPrices
from flownet.results.tables import Findings
from flownet.solve import tuning
from flownet.solve.coordinator import choose_method, find_schedule
from flownet.solve.gap import Gap
from flownet.solve.lexicographic import break_ties
from flownet.solve.marginal_prices import marginal_prices
from flownet.solve.open_gap import why_open
from flownet.solve.request import Settings, SolveRequest
from flownet.solve.search import Search
from flownet.solve.shadow_prices import shadow_prices
from flownet.solve.solution import Solution, audited
from flownet.solve.workers import Workers
from flownet.study.case import Case
from flownet.study.district import Ring

Finish = Callable[[Search, ShadowPrices], Solution]

# These answer with differences between solves, which magnify the gap. So they close it where that takes no time.
_SHARP = ("pareto", "interval", "igdt", "hybrid", "stochastic", "sharing")
_NO_CAUSE = "no schedule keeps every limit, and no single cause was found"
_NO_BOUND = "no bound is proven, because some flows have no limit; give the markets max_buy and max_sell"


@dataclass(frozen=True)
class Job:
    """A case is compiled where it is solved; a problem is compiled already."""

    subject: Case | Problem
    request: SolveRequest | None = None  # by default the study's own
    uncertainty: Uncertainty | None = None
    keep: bool = False  # on a worker: its schedule, and not only its figures
    digest: Callable[[Findings], dict[str, Any]] | None = None  # takes more figures from its tables
    finish: Finish = audited  # a rolling horizon audits its windows later, as one

    @property
    def case(self) -> Case:
        return self.subject if isinstance(self.subject, Case) else self.subject.case

    def solved(self, settings: Settings, pool: Workers) -> Solution:
        if not self.case.sites:
            return power_flows(self.case)
        subject = self.subject
        problem = subject if isinstance(subject, Problem) else Problem(subject, uncertainty=self.uncertainty)
        request, program = self.request or SolveRequest.of(self.case), problem.program
        easy = not problem.curved and program.integer.sum() + len(program.pairs) <= tuning.FEW_CHOICES
        if easy and settings.gap.relative > tuning.SHARP_GAP and getattr(self.case.analysis, "type", None) in _SHARP:
            briefly = replace(request, patience=min(request.patience, tuning.SHARP_SECONDS))
            sharp = _solve(problem, briefly, replace(settings, gap=Gap(tuning.SHARP_GAP)), pool, self.finish)
            if sharp.status in ("optimal", "infeasible") or not settings.clock.left:
                return sharp
        return _solve(problem, request, settings, pool, self.finish)


def _solve(problem: Problem, request: SolveRequest, settings: Settings, pool: Workers, finish: Finish) -> Solution:
    uncoordinated.check(problem.case)
    method = choose_method(problem, settings)
    if collapse := _collapse(problem):
        return replace(collapse, method=method)
    warnings = [nothing_counts(quantity) for quantity in _uncounted(problem, request.goal)]
    with settings.clock.allowing(min(settings.clock.left, request.patience)):
        search = find_schedule(problem, request, settings, method, pool)
        if search.far_limit:
            warnings.append(_NO_BOUND)
            if not _running_rings(search):
                refuse_endless_gain(search, search.far_limit)
        if search.incumbent.schedule:
            warnings += break_ties(search, request, method)
        # A rule against a ring takes binaries, and is seldom needed. So it comes only once it is broken.
        if rings := _running_rings(search):
            return _solve(problem.forbidding(rings), request, settings, pool, finish)
        impatient = search.stopped()
    shortcomings = [] if search.incumbent.is_optimal else why_open(search, impatient)
    if search.incumbent.schedule:
        solution = finish(search, shadow_prices(search) | marginal_prices(search) if request.priced else {})
    else:
        solution = _without_schedule(search, request.explain)
    if solution.status != "infeasible":
        warnings += shortcomings
    return replace(
        solution,
        method=method,
        solvers=frozenset(search.solvers_called),
        warnings=warnings + solution.warnings,
    )


def _running_rings(search: Search) -> list[Ring]:
    return search.problem.running_rings(search.incumbent.x) if search.incumbent.schedule else []


def _without_schedule(search: Search, explain: bool) -> Solution:
    incumbent, diagnosis = search.incumbent, []
    if explain and not search.problem.uncertainty.scenarios and (incumbent.infeasible or not search.stopped()):
        search.settings.progress("diagnosis", np.inf, -np.inf)
        diagnosis = diagnose(search)
    if diagnosis or incumbent.infeasible:
        return Solution("infeasible", diagnosis=diagnosis or [_NO_CAUSE])
    return Solution(incumbent.status, bound=search.bound if np.isfinite(search.bound) else None)


def nothing_counts(quantity: str) -> str:
    return f"nothing in the study counts towards {quantity}"


def _uncounted(problem: Problem, goal: Goal) -> list[str]:
    """The quantities of the goal that no decision changes."""
    named = dict.fromkeys([*goal.weights, *(name for cap in goal.caps for name in cap.weights)])
    excused = ("cost", uncoordinated.unseen(problem.case))
    return [name for name in named if name not in excused and not problem.vector({name: 1})[0].any()]


def _collapse(problem: Problem) -> Solution | None:
    """The answer, if the search would have no power flow to start from."""
    if not problem.feeder or (solved := problem.feeder.at_rest().reached).all():
        return None
    steps = describe_steps(problem.case.horizon.first + np.flatnonzero(~solved) % problem.steps)
    cause = f"the feeder's voltage collapses under its own load in {steps}, before any hub draws"
    if (problem.program.lower[problem.feeder.columns[~solved]] >= 0).all(axis=1).any():
        return Solution("infeasible", diagnosis=[cause])
    return Solution(warnings=[f"{cause}; the hubs might hold it up, but the search needs a power flow without them"])
