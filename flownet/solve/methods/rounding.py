"""Any schedule at once, for a search that may run out of time before it has a good one."""

import numpy as np

from flownet.solve.search import Search


def round_commitments(search: Search) -> None:
    """Try the LP's commitments, rounded, then every unit off, then every unit on."""
    program, relaxed, stop = search.relaxation.program, search.relaxed, search.clock.grace()
    if not relaxed or not program.integer.any():
        return
    search.begin("rounding")
    for binaries in (np.ceil(relaxed.x - 1e-6), program.lower, np.minimum(program.upper, np.ceil(relaxed.x) + 1)):
        if search.incumbent.schedule is None and not stop():
            search.polish(np.where(program.integer, binaries, relaxed.x))
