"""The joint method: every hub and the feeder in one problem, by outer approximation or as a MINLP."""

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.solve.mixed import solve_mixed
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver

_PATIENCE = 12  # rounds in a row that may gain next to nothing


def outer_approximation(search: Search, solver: Solver) -> None:
    """Solve a MILP on tangents, polish its commitments into a schedule, add tangents, and repeat."""
    share, idle, trusting = 0.8, 0, True
    while not search.finished and idle < _PATIENCE:
        search.begin("joint MILP")
        before, proven = _room(search), search.relaxation.is_proven or not trusting
        outcome = _solve(search, solver, search.assemble(_all(search), False, trusting), None, share, proven)
        if outcome.status == "infeasible" and not proven:
            trusting = False
            continue
        if outcome.x is None:
            return
        polished = search.polish(outcome.x)
        if search.finished:
            return
        cut = any(search.relaxation.separate(outcome.x[: search.problem.program.width]))
        if not search.refine(outcome.x, polished) and not cut:
            if share < 0.01:
                return
            share /= 4
        share = max(0.7 * share, min(share, 0.2))
        idle = 0 if _room(search) < 0.98 * before else idle + 1


def prove(search: Search, solver: Solver) -> None:
    """Where unproven cuts guided the search, take the bound from the MILP without them."""
    if search.best and not search.within_gap(search.bound) and not search.stopped() and search.estimate > -np.inf:
        search.begin("proof")
        # The solver need only reach the bound that we lack, or find a relaxed solution that shows it cannot.
        _solve(search, solver, search.assemble(_all(search), False, unproven=False), None, 0.8, True, give_up=True)


def minlp(search: Search, solver: Solver) -> None:
    """Give the solver the exact fuel curves and the branch-flow equations, starting from the best schedule so far."""
    cones = search.relaxation.is_proven  # then losses cost, no ceiling binds, and so the cones are exact
    search.estimate, share = -np.inf, 0.95
    while not (search.stopped() or search.infeasible) and share > 1e-3:
        search.begin("joint MINLP")
        builder, start = exact_problem(search, cones, helped=True)
        outcome = _solve(search, solver, builder, start, share, True)
        if outcome.x is None:
            return
        if search.within_gap(search.bound) and search.relaxation.value(
            outcome.x
        ) > search.objective - search.relaxation.allowance(outcome.x):
            return
        polished = search.polish(outcome.x)
        if search.within_gap(search.bound):
            return
        # A relaxed curve, cone or exclusion was not tight, or else the solver's gap left no room for polishing.
        if not search.refine(outcome.x, polished):
            cones, share = False, share / 2
        share *= 0.9


def exact_problem(search: Search, cones: bool, helped: bool) -> tuple[Builder, Floats | None]:
    """The MINLP and its start. If `helped`, it also holds the proven cuts that the search has found."""
    builder = search.assemble(_all(search), True, unproven=False) if helped else Builder(search.relaxation.program)
    start = (
        None
        if search.best is None or search.best.x is None
        else np.pad(search.best.x, (0, builder.width - len(search.best.x)), constant_values=np.nan)
    )
    if search.problem.feeder:
        from flownet.feeder.branch_flow import BranchFlow

        flows = BranchFlow(search.problem.feeder).add_to(builder, cones, search.best.voltage if search.best else None)
        start = None if start is None else np.r_[start, flows]
    return builder, start


def _all(search: Search) -> range:
    return range(len(search.approximations))


def _room(search: Search) -> float:
    return search.objective - max(search.bound, search.estimate)


def _solve(
    search: Search,
    solver: Solver,
    builder: Builder,
    start: Floats | None,
    share: float,
    proven: bool,
    give_up: bool = False,
) -> Outcome:
    """One run of the solver, to a `share` of the gap. Its bound, and any proof of infeasibility, go to the search."""

    def watch(objective: float, bound: float) -> bool:
        search.settings.progress(
            search.stage,
            min(search.objective, objective) if search.best is None else search.objective,
            max(search.bound, bound) if proven else search.bound,
        )
        return (
            search.stopped()
            or search.within_gap(bound)
            or (give_up and not search.within_gap(objective) and bound > -np.inf)
        )

    relaxation = search.relaxation
    start = search.best.x if start is None and search.best else start
    outcome = solve_mixed(
        solver,
        builder.program(),
        relaxation.cost,
        relaxation.offset,
        start,
        gap=share * search.gap,
        seconds=search.clock.left,
        watch=watch,
    )
    if outcome.status == "unbounded" and not give_up:
        raise Unbounded
    search.infeasible = outcome.status == "infeasible" and proven and search.best is None
    search.raise_bound(outcome.bound, proven)
    return outcome
