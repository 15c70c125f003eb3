"""The joint method on a solver that takes quadratic constraints: the exact fuel curves and branch-flow equations."""

import numpy as np

from flownet.feeder.branch_flow import BranchFlow
from flownet.solve import tuning
from flownet.solve.methods.joint_milp import solve_jointly
from flownet.solve.search import Search
from flownet.solve.solvers.base import Solver


def minlp(search: Search, solver: Solver) -> None:
    """The solver starts from the incumbent."""
    incumbent, relaxation = search.incumbent, search.relaxation
    # If every cut is proven, then losses cost and no upper voltage limit binds, and so the cones are exact.
    cones = relaxation.cuts_are_valid and not incumbent.has_heuristic_bound
    incumbent.drop_heuristic_bound()
    share = tuning.WHOLE_GAP
    while not (search.stopped() or incumbent.infeasible) and share > tuning.LEAST_MINLP_GAP:
        search.begin("joint MINLP")
        builder, best = search.assemble(quadratic=True, unproven=False), incumbent.schedule
        start = np.full(builder.width, np.nan)
        if search.problem.feeder:
            flows = BranchFlow(search.problem.feeder).add_exact(builder, cones, best.voltage if best else None)
            start = np.r_[start, flows]
        start[: len(incumbent.x)] = incumbent.x
        outcome = solve_jointly(search, solver, builder, share, proven=True, start=start if best else None)
        if outcome.x is None:
            return
        gain = incumbent.objective - relaxation.value(outcome.x)
        if incumbent.is_optimal and gain < relaxation.allowance(outcome.x):
            return
        if relaxation.cuts:
            relaxation.cuts.move_to(outcome.x)
        polished = search.polish(outcome.x)
        if incumbent.is_optimal:
            return
        # A relaxed curve, cone or exclusion was not tight, or else the solver's gap left no room for polishing.
        if not search.refine(outcome.x, polished):
            cones = False
            share /= 2
        share *= tuning.MINLP_GAP_DECAY
