"""From a prepared study to an audited result: choose the method, search, break ties, audit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.inputs.errors import describe_steps
from flownet.results.audit import AuditError, audit
from flownet.results.tables import Findings, tabulate
from flownet.solve.decomposed import decompose, prove_by_hub
from flownet.solve.diagnosis import diagnose, refuse_endless_gain
from flownet.solve.joint import minlp, outer_approximation, prove_jointly
from flownet.solve.problem import Goal, Problem
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search, Settings, shortfall
from flownet.solve.solvers.base import Solver
from flownet.solve.solvers.highs import Highs
from flownet.solve.workers import Workers
from flownet.study.case import Case

_JOINT_COLUMNS = 10_000  # up to here, a joint MILP is worth trying for a bound alone
_NO_PROOF = "no schedule was found, but it is not proven that there is none; the solver scip may settle it"
_NO_CAUSE = "no schedule keeps every limit, and no single cause was found"


def coordinate(case: Case, settings: Settings) -> Findings:
    settings.progress("building", np.inf, -np.inf)
    summary: dict[str, Any] = {"status": "no_solution", "objective": None, "bound": None, "gap": None}
    method: str = case.solve.method
    warnings = [str(warning) for warning in case.warnings]
    findings = Findings(summary, {})
    with settings.clock.listening(), Workers(settings.workers, settings.scheduler) as pool:
        problem, diagnosis = _problem(case, warnings)
        if problem:
            if method == "auto":
                method = "decomposed" if settings.scheduler else _choose(problem, settings.solver)
            if method == "decomposed":
                pool.expect(len(problem.hubs), int(problem.program.integer.sum()))
            search = _search_all(problem, settings, method, pool, warnings)
            summary["bound"] = float(search.bound) if np.isfinite(search.bound) else None
            if search.best:
                findings = _audited(search, warnings)
            elif search.infeasible or not search.stopped():
                settings.progress("diagnosis", np.inf, -np.inf)
                diagnosis = diagnose(search) or [_NO_CAUSE] * search.infeasible
            warnings += pool.warnings
            if not diagnosis and findings.summary["status"] != "optimal":
                warnings.append(_why_short(search))
    if diagnosis:
        summary |= {"status": "infeasible", "bound": None, "diagnosis": diagnosis}
    findings.summary.update(
        steps=case.horizon.steps,
        method="joint" if method == "auto" else method,
        solver=settings.solver.name,
        seconds=round(settings.clock.elapsed, 3),
        warnings=warnings,
    )
    return findings


def _why_short(search: Search) -> str:
    if search.stopped():
        return f"the search was stopped by {'Ctrl-C' if search.clock.interrupted else 'the time limit'}"
    if search.best and search.estimate > -np.inf:
        return (
            "a limit or price on the feeder is not convex here, so the schedule is locally optimal and its bound "
            "may be weak; the solver scip can tighten it on small studies"
        )
    return "the search stalled short of the gap" if search.best else _NO_PROOF


def _problem(case: Case, warnings: list[str]) -> tuple[Problem | None, list[str]]:
    """The problem, or else a diagnosis or a warning if the search would have no power flow to start from."""
    problem = Problem(case)
    if not problem.feeder or (solved := problem.feeder.at_rest().reached).all():
        return problem, []
    steps = describe_steps(np.flatnonzero(~solved))
    cause = f"the feeder's voltage collapses under its own load in {steps}, before any hub draws"
    if (problem.program.lower[problem.feeder.columns[~solved]] >= 0).all(axis=1).any():
        return None, [cause]
    warnings.append(f"{cause}; the hubs might hold it up, but the search needs a power flow without them")
    return None, []


def _choose(problem: Problem, solver: Solver) -> str:
    """Decomposing pays from two hubs with more than a few commitments each."""
    committed = sum(hub.program.integer.sum() > 20 for hub in problem.hubs)
    return "decomposed" if committed > 1 and not solver.quadratic else "joint"


def _search_all(problem: Problem, settings: Settings, method: str, pool: Workers, warnings: list[str]) -> Search:
    case = problem.case
    goal = Goal(case.objective, tuple(({quantity: 1.0}, most) for quantity, most in case.limits.items()))
    for quantity in case.objective | case.limits:
        if quantity != "cost" and not problem.vector({quantity: 1})[0].any():
            warnings.append(f"nothing in the study counts towards {quantity}")
    try:
        search = _search(Search(problem, goal, settings), method, pool)
    except Unbounded:
        search = _search_capped(problem, goal, settings, method, pool)
        warnings.append("no bound is proven, because some flows have no limit; give the markets max_buy and max_sell")
    if search.best and list(goal.weights) != ["cost"]:
        _break_tie(search, method, pool, warnings)
    return search


def _search(search: Search, method: str, pool: Workers) -> Search:
    solver = search.settings.solver
    search.relax()
    if method == "joint" and solver.quadratic:
        search.wants_a_start = True
        _approximate(search, _choose(search.problem, Highs()), Highs(), pool)
        search.wants_a_start = False
        minlp(search, solver)
    else:
        _approximate(search, method, solver, pool)
    return search


def _approximate(search: Search, method: str, solver: Solver, pool: Workers) -> None:
    if search.relaxed is None:
        return
    if method == "decomposed":
        decompose(search, solver, pool)
    outer_approximation(search, solver)
    if search.best and search.estimate > -np.inf and not search.within_gap(search.bound) and not search.stopped():
        # Unproven cuts guided the search, so its bound must come from a problem without them.
        if method == "decomposed":
            prove_by_hub(search, solver, pool)
        small = search.problem.program.width < _JOINT_COLUMNS
        if (method == "joint" or small) and not search.within_gap(search.bound) and not search.stopped():
            prove_jointly(search, solver)


def _search_capped(problem: Problem, goal: Goal, settings: Settings, method: str, pool: Workers) -> Search:
    """The relaxation is unbounded. Under a far ceiling on every flow, see whether the study itself is."""
    ceiling = 1e4 * max(problem.program.scale, problem.program.upper[problem.program.upper < 1e9].max(initial=1))
    problem.cap_flows(ceiling)
    search = _search(Search(problem, goal, settings), method, pool)
    search.bound, search.history = -np.inf, []
    refuse_endless_gain(search, ceiling)
    return search


def _break_tie(search: Search, method: str, pool: Workers, warnings: list[str]) -> None:
    """Among the schedules that are as good as the best, find the cheapest."""
    goal, best = search.relaxation.goal, search.best
    assert best
    tie = goal.weights, search.objective + min(1e-6, search.gap / 10) * abs(search.objective) + 1e-9
    settings = replace(search.settings, progress=lambda *_: search.begin("cheapest of the best"))
    second = Search(search.problem, Goal({"cost": 1}, goal.caps, tie), settings)
    if second.relaxation.coupling and search.relaxation.coupling:
        second.relaxation.coupling.add(list(search.relaxation.coupling.rows))
    # Under so tight a cap the last hundredths of a percent can take far longer than the whole first search.
    clock = search.clock
    with suppress(Unbounded), clock.allowing(min(clock.left, max(20, 5 * clock.elapsed))):
        second.polish(search.x)
        _search(second, method, pool)
    settled = second.within_gap(max(second.bound, second.estimate))
    if second.best:
        # The tie is held with tangents on the losses, so see that the true objective still stands.
        was_within, before = search.within_gap(search.bound), search.objective
        search.objective = search.relaxation.value(second.x)
        if search.within_gap(search.bound) or (
            not was_within and search.objective <= before + search.gap * abs(before)
        ):
            search.best = replace(second.best, network_prices=best.network_prices)
        else:
            search.objective, settled = before, False
    if not settled:
        warnings.append("among equally good schedules, this one may not be the cheapest")


def _audited(search: Search, warnings: list[str]) -> Findings:
    problem, best, case = search.problem, search.best, search.problem.case
    assert best
    search.begin("audit")
    schedule = {hub.name: hub.schedule(search.x[part]) for hub, part in zip(problem.hubs, problem.parts, strict=True)}
    accounts = audit(case, schedule, best.voltage)
    objective = sum(weight * accounts.total(quantity) for quantity, weight in case.objective.items())
    turnover = float(np.abs(search.relaxation.cost * search.x).sum()) + abs(search.relaxation.offset)
    slack = 1e-6 * turnover + 1e-6
    if abs(objective - search.objective) > slack:
        raise AuditError([f"the objective is {objective:.9g}, but the optimiser's model says {search.objective:.9g}"])
    if search.bound > objective + slack + 0.05 * search.gap * abs(objective):
        raise AuditError([f"the bound {search.bound:.9g} is above the schedule's objective, {objective:.9g}"])
    room = float(shortfall(search.objective, search.bound))
    bound = objective - room if np.isfinite(room) else None
    gap = 0.0 if not room else room / abs(objective) if bound is not None and objective else None
    optimal = search.within_gap(search.bound)
    head = {"status": "optimal" if optimal else "feasible", "objective": objective, "bound": bound, "gap": gap}
    return tabulate(case, schedule, accounts, head, search.history, best.network_prices)
