"""Neighbourhood search, after RINS (Danna, Rothberg and Le Pape, 2005): a small joint MILP around a solution.

It mends the hubs' commitments where they break a shared limit, and improves those of the incumbent.
"""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats, Ints
from flownet.formulation.problem import SLACK
from flownet.solve import tuning
from flownet.solve.mixed import solve_mixed
from flownet.solve.search import Search
from flownet.solve.solvers.base import Solver


def repair(search: Search, solver: Solver) -> None:
    """Free the hubs that press most on the broken limit, compared with the relaxation."""
    size, count = tuning.FIRST_REPAIR, len(search.problem.hubs)
    while (violation := search.relaxation.violation) and not search.finished and size < tuning.REPAIR_REACH * count:
        search.begin("repair")
        assert search.relaxed is not None
        blame = _by_hub(search, violation.blame * (violation.x - search.relaxed.x))
        ranking = np.argsort(-blame, kind="stable")
        needed = tuning.RELIEF * search.problem.vector({SLACK: 1})[0] @ violation.x
        enough = int(np.searchsorted(blame[ranking].clip(0).cumsum(), needed)) + 1
        size = max(2 * size, min(enough, count))
        x = _best_nearby(search, solver, violation.x, ranking, size, [search.relaxed.x])
        if x is not None:
            polished = search.polish(x)
            search.refine(x, polished)
            if polished.x is not None:
                return


def improve(search: Search, solver: Solver, prices: Floats, alone: Floats, bounds: Floats, size: int) -> None:
    """Free the `size` hubs that lose most at the `prices` by keeping to the incumbent: their losses make up the gap.

    `alone` has each hub's own best solution at those prices, and `bounds` its bound.
    """
    assert search.relaxed is not None
    search.begin("neighbourhood")
    incumbent = search.incumbent
    regret = _by_hub(search, prices * incumbent.x) - bounds
    x = _best_nearby(search, solver, incumbent.x, np.argsort(-regret, kind="stable"), size, [search.relaxed.x, alone])
    if x is not None and search.relaxation.value(x) < incumbent.objective:
        search.refine(x, search.polish(x))


def _by_hub(search: Search, amounts: Floats) -> Floats:
    return np.array([amounts[columns].sum() for columns in search.problem.hub_columns])


def _best_nearby(
    search: Search, solver: Solver, x: Floats, ranking: Ints, size: int, others: list[Floats]
) -> Floats | None:
    """In the first `size` hubs, binaries are free where any of `others` disagrees with `x`.

    A few more hubs may adjust their flows, and the rest stay as they are.
    """
    problem, relaxation = search.problem, search.relaxation
    moving = size + tuning.ADJUSTING_HUBS
    program = search.assemble(ranking[:moving]).program()
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    agreed = np.all([np.abs(other - x) < 1e-6 for other in others], axis=0)
    for rank, hub in enumerate(ranking):
        columns, rows = problem.hub_columns[hub], problem.hub_rows[hub]
        integer = program.integer[columns]
        held = integer & (agreed[columns] | (rank >= size))
        if rank >= moving:
            held[:] = True
            row_lower[rows], row_upper[rows] = -np.inf, np.inf
        lower[columns][held] = upper[columns][held] = np.where(integer, x[columns].round(), x[columns])[held]
    search.solvers_called.add(solver.name)
    outcome = solve_mixed(
        solver,
        replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper),
        relaxation.cost,
        relaxation.offset,
        x if x is search.incumbent.x else None,
        absolute_gap=tuning.NEIGHBOURHOOD_GAP * search.allowed_gap + 1e-9,
        seconds=search.clock.left,
        watch=lambda objective, bound: search.stopped(),
    )
    return outcome.x
