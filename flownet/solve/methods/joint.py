"""The joint method: every hub and the feeder in one problem, by outer approximation or as a MINLP."""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.feeder.branch_flow import BranchFlow
from flownet.solve.mixed import solve_mixed
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver
from flownet.solve.windows import Windows, is_long

_PATIENCE = 12  # rounds in a row that may gain next to nothing


def outer_approximation(search: Search, solver: Solver) -> None:
    """Solve a MILP on tangents, polish its commitments into a schedule, add tangents, and repeat."""
    share, idle, trusting = 0.8, 0, True
    while not search.finished and idle < _PATIENCE:
        search.begin("joint MILP")
        before, proven = search.room, search.relaxation.is_proven or not trusting
        builder = search.assemble(unproven=trusting)
        outcome = _solve_long(search, solver, builder, proven) or _solve(search, solver, builder, share, proven)
        if outcome.status == "infeasible" and not proven:
            trusting = False
            continue
        if outcome.x is None:
            return
        polished = search.polish(outcome.x)
        if search.finished:
            return
        cut = search.relaxation.separate(outcome.x[: search.problem.program.width])
        if not search.refine(outcome.x, polished) and not cut:
            if share < 0.01:
                return
            share /= 4
        share = max(0.7 * share, min(share, 0.2))
        idle = 0 if search.room < 0.98 * before else idle + 1


def prove_jointly(search: Search, solver: Solver, builder: Builder) -> None:
    """Take a bound from the MILP without the unproven cuts."""
    search.begin("proof")
    _solve(search, solver, builder, 0.8, proven=True, bound_only=True)


def minlp(search: Search, solver: Solver) -> None:
    """Give the solver the exact fuel curves and the branch-flow equations, starting from the best schedule so far."""
    # If every cut is proven, then losses cost and no ceiling binds, and so the cones are exact.
    cones = search.relaxation.is_proven and search.estimate == -np.inf
    search.estimate, share, relaxation = -np.inf, 0.95, search.relaxation
    while not (search.stopped() or search.infeasible) and share > 1e-3:
        search.begin("joint MINLP")
        builder, best = search.assemble(quadratic=True, unproven=False), search.best
        start = np.full(builder.width, np.nan)
        if search.problem.feeder:
            flows = BranchFlow(search.problem.feeder).add_exact(builder, cones, best.voltage if best else None)
            start = np.r_[start, flows]
        start[: len(search.x)] = search.x
        outcome = _solve(search, solver, builder, share, proven=True, start=start if best else None)
        if outcome.x is None:
            return
        gain = search.objective - relaxation.value(outcome.x)
        if search.within_gap(search.bound) and gain < relaxation.allowance(outcome.x):
            return
        if relaxation.cuts:
            relaxation.cuts.move_to(outcome.x)
        polished = search.polish(outcome.x)
        if search.within_gap(search.bound):
            return
        # A relaxed curve, cone or exclusion was not tight, or else the solver's gap left no room for polishing.
        if not search.refine(outcome.x, polished):
            cones, share = False, share / 2
        share *= 0.9


def _solve_long(search: Search, solver: Solver, builder: Builder, proven: bool) -> Outcome | None:
    """In windows, whose schedules and bounds go to the search as they come. None if that does not settle the MILP."""
    problem, relaxation, program = search.problem, search.relaxation, builder.program()
    if not is_long(program, problem.steps):
        return None

    def allowed(objective: float) -> float:
        return 0.95 * search.gap.at(objective + relaxation.offset)

    windows = Windows(program, relaxation.cost, problem.times, solver, search.workers, search.clock)
    for outcome in windows.solve(allowed, search.begin):
        outcome, search.stage = replace(outcome, bound=outcome.bound + relaxation.offset), "windows"
        search.infeasible = outcome.status == "infeasible" and proven and search.best is None
        search.raise_bound(outcome.bound, proven)
        if outcome.x is not None:
            value = relaxation.value(outcome.x)
            if value - outcome.bound <= allowed(value - relaxation.offset):
                return outcome
            if value < search.objective:
                search.polish(outcome.x)
        if search.finished or outcome.status == "infeasible":
            return replace(outcome, x=None)
    return None


def _solve(
    search: Search,
    solver: Solver,
    builder: Builder,
    share: float,
    proven: bool,
    start: Floats | None = None,
    bound_only: bool = False,
) -> Outcome:
    """One run of the solver, to a `share` of the gap. Its bound, and any proof of infeasibility, go to the search."""

    def watch(objective: float, bound: float) -> bool:
        shown = search.objective if search.best else objective
        search.settings.progress(search.stage, shown, max(search.bound, bound) if proven else search.bound)
        hopeless = bound_only and bound > -np.inf and not search.within_gap(objective)
        return search.stopped() or search.within_gap(bound) or hopeless

    relaxation, gap, absolute = search.relaxation, share * search.gap.relative, share * search.gap.absolute + 1e-9
    start = search.x if start is None and search.best else start
    program, seconds = builder.program(), search.clock.left
    outcome = solve_mixed(solver, program, relaxation.cost, relaxation.offset, start, gap, absolute, seconds, watch)
    if outcome.status == "unbounded" and not bound_only:
        raise Unbounded
    search.infeasible = outcome.status == "infeasible" and proven and search.best is None
    search.raise_bound(outcome.bound, proven)
    return outcome
