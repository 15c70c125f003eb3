"""The LP with its binaries free, cut until it agrees with the AC power flow. Every search begins with it."""

import numpy as np

from flownet.solve import tuning
from flownet.solve.methods.step_bounds import bound_by_step
from flownet.solve.search import Search


def cutting_planes(search: Search) -> None:
    """With commitments, this gives only a bound and prices. Without, it usually finishes the search."""
    share, incumbent = tuning.STALL, search.incumbent
    for _ in range(tuning.LINEAR_PASSES):
        search.relax(share)
        if search.relaxed is None or search.problem.program.integer.any():
            return
        polished = search.polish(search.relaxed.x, search.relaxed)
        if search.finished or polished.x is None or len(polished.costly):
            break
        # Another pass gains little, and may leave no time for the proof, whose first round gains most.
        time_is_short = search.clock.left < tuning.TIME_IS_SHORT * search.seconds
        if incumbent.schedule and not search.open_limits and time_is_short:
            everything = np.ones(len(incumbent.x), bool)
            distance = min(incumbent.objective - incumbent.bound, search.turnover)
            bound_by_step(search, search.relaxed, everything, distance / 2)
        share /= tuning.FINER_PASS
    assert search.relaxed
    if not search.finished:
        search.refine(search.relaxed.x, polished)
