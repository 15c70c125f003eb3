"""After a search that unproven cuts have guided: a bound that does not rest on them."""

import numpy as np

from flownet.algebra.linear import Mask
from flownet.solve import tuning
from flownet.solve.methods.cutting_planes import cutting_planes
from flownet.solve.methods.joint_milp import solve_jointly
from flownet.solve.methods.lagrangian import solve_hubs
from flownet.solve.methods.step_bounds import StepBounds, bound_by_step
from flownet.solve.relaxation import Relaxed
from flownet.solve.search import Search
from flownet.solve.solvers.base import Solver


def prove(search: Search, method: str, solver: Solver) -> None:
    """Within a step, a hub's own costs keep its draw from most of its range, which makes the step's bound tight.

    But that leaves out its commitments. So where they matter, the committed hubs count only by their ranges, and are
    solved again afterwards under the steps' cuts.
    """
    assert search.relaxed
    committed = np.zeros(search.problem.program.width, bool)
    for part, approximation in zip(search.problem.hub_columns, search.approximations, strict=True):
        committed[part] = approximation.has_binaries
    left_by_lp = search.incumbent.objective - search.relaxed.bound
    commitments_matter = committed.any() and left_by_lp >= search.allowed_gap
    if not commitments_matter:
        steps = _bound(search, search.relaxed, np.ones(len(committed), bool), search.relaxed.bound)
        if not committed.any():
            if steps and _is_open(search) and _leave_local_optimum(search, steps) and _is_open(search):
                _bound(search, search.relaxed, ~committed, search.relaxed.bound)
            return
    if _is_open(search):
        _prove_with_commitments(search, method, solver, ~committed)
    feeder_leaves_most = search.incumbent.objective - search.incumbent.bound > tuning.FEEDER_LEAVES_MOST * left_by_lp
    if _is_open(search) and commitments_matter and feeder_leaves_most:
        _bound(search, search.relaxed, np.ones(len(committed), bool), search.relaxed.bound)


def _is_open(search: Search) -> bool:
    return not (search.incumbent.is_optimal or search.stopped())


def _bound(search: Search, relaxed: Relaxed, inside: Mask, heuristic_bound: float) -> StepBounds | None:
    """The `heuristic_bound` is what the bound would be if the cuts were valid."""
    room, allowed = search.allowed_gap - (search.incumbent.objective - heuristic_bound), search.allowed_gap
    # If the gap cannot close, a very close bound is of little use.
    return bound_by_step(
        search, relaxed, inside, max(room, allowed / tuning.LEAST_PROOF_ROOM, -room / tuning.HOPELESS_ROOM)
    )


def _prove_with_commitments(search: Search, method: str, solver: Solver, inside: Mask) -> None:
    assert search.relaxed and search.incumbent.schedule
    found = [_bound(search, search.relaxed, inside, search.incumbent.heuristic_bound)]
    if method == "decomposed" and _is_open(search):
        search.begin("proof")
        prices = found[0].lagrangian() if found[0] else search.relaxation.valid_lagrangian(search.stopped)
        if prices:
            solve_hubs(search, solver, prices, tuning.LATER_HUBS_GAP)
    if _is_open(search) and (method == "joint" or search.problem.program.width < tuning.JOINT_COLUMNS):
        if search.incumbent.schedule.relaxed:  # with the commitments fixed, other limits may bind
            found.append(_bound(search, search.incumbent.schedule.relaxed, inside, search.incumbent.heuristic_bound))
        builder = search.assemble(unproven=False)
        for steps in filter(None, found):
            builder.rows(*steps.problems.cuts(steps.least))
        search.begin("proof")
        solve_jointly(search, solver, builder, tuning.MILP_GAP, proven=True, bound_only=True)


def _leave_local_optimum(search: Search, steps: StepBounds) -> bool:
    """Search again from the better solutions that the steps have shown. Says whether that gave a better schedule."""
    cuts, before = search.relaxation.cuts, search.incumbent.objective
    if (x := steps.better(search.relaxation.allowance(search.incumbent.x))) is None or not cuts:
        return False
    cuts.move_to(x)
    cutting_planes(search)
    return search.incumbent.objective < before - search.relaxation.allowance(x)
