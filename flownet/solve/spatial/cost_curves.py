"""Hubs within one step, each reduced to its least cost as a function of its draw.

That is convex and piecewise linear, so a few columns with bounds replace all of the hub's rows. The dual simplex
method passes any number of them in one step, where each change inside a hub would take one of its own.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from flownet.algebra.blocks import common_label
from flownet.algebra.linear import Floats, Ints
from flownet.solve.clock import never
from flownet.solve.solvers.base import Task, restricted
from flownet.solve.solvers.highs import LinearProgram

_STEEP = 1e3  # times the largest cost. Beyond the corners found at this slope, a curve goes on with it
_STRAIGHT = 1e-8  # a chord that no point undercuts by more is a piece of the curve


def with_cost_curves(task: Task, hubs: Ints, draws: Ints) -> Task:
    """`hubs` labels each column with its place in `draws`, or -1. A hub's other columns are in no row but its own.

    They stay, fixed at 0 and in no row, so that all columns keep their places. The curves' pieces come after them.
    """
    task = _without_fixed(task)
    own_rows, inside = common_label(task.matrix, hubs) >= 0, hubs >= 0
    columns = np.flatnonzero(inside)
    curves = _curves(
        restricted(task, np.flatnonzero(own_rows), columns), hubs[columns], np.searchsorted(columns, draws)
    )
    if curves is None:
        return task
    widths, rises = np.hstack([np.diff(curve.T) for curve in curves])
    owners = np.repeat(np.arange(len(draws)), [len(curve) - 1 for curve in curves])
    starts, costs = np.array([curve[0] for curve in curves]).T
    gone = inside.copy()
    gone[draws] = False
    others = task.matrix[~own_rows]
    others.resize(others.shape[0], len(hubs) + len(widths))
    # draw − its pieces = the curve's first draw
    places = np.r_[np.arange(len(draws)), owners], np.r_[draws, len(hubs) + np.arange(len(widths))]
    sums = sparse.csr_array((np.r_[np.ones(len(draws)), -np.ones(len(widths))], places), (len(draws), others.shape[1]))
    return replace(
        task,
        cost=np.r_[task.cost * ~inside, rises / widths],
        offset=task.offset + costs.sum(),
        matrix=sparse.vstack([others, sums], format="csr"),
        row_lower=np.r_[task.row_lower[~own_rows], starts],
        row_upper=np.r_[task.row_upper[~own_rows], starts],
        lower=np.r_[np.where(gone, 0, task.lower), np.zeros(len(widths))],
        upper=np.r_[np.where(gone, 0, task.upper), widths],
        integer=np.zeros(others.shape[1], bool),
    )


def _without_fixed(task: Task) -> Task:
    """With the fixed columns taken out of the rows."""
    fixed = task.lower == task.upper
    matrix, used = task.matrix @ sparse.diags_array(1.0 * ~fixed), task.matrix @ np.where(fixed, task.lower, 0)
    matrix.eliminate_zeros()
    kept = np.diff(matrix.indptr) > 0
    return replace(
        task, matrix=matrix[kept], row_lower=(task.row_lower - used)[kept], row_upper=(task.row_upper - used)[kept]
    )


def _curves(task: Task, hubs: Ints, draws: Ints) -> list[Floats] | None:
    """Each hub's corners (draw, cost), found by minimising along the chord between two that are known."""
    lp, steep = LinearProgram(task), _STEEP * max(np.abs(task.cost).max(), 1)

    def lowest(slopes: Floats | float) -> Floats | None:
        cost = task.cost.copy()
        cost[draws] -= slopes
        lp.set_cost(cost)
        x = lp.solve(never).x
        return None if x is None else np.column_stack([x[draws], np.bincount(hubs, task.cost * x)])

    left, right = lowest(-steep), lowest(steep)
    if left is None or right is None:
        return None
    done, ahead = [[point] for point in left], [[point] for point in right]
    while True:
        for known, coming in zip(done, ahead, strict=True):
            while coming and coming[-1][0] - known[-1][0] < _STRAIGHT:
                coming.pop()
        if not any(ahead):
            break
        chords = np.array(
            [(coming[-1] - known[-1]) if coming else (1, 0) for known, coming in zip(done, ahead, strict=True)]
        )
        slopes = chords[:, 1] / chords[:, 0]
        if (found := lowest(slopes)) is None:
            return None
        for known, coming, point, slope in zip(done, ahead, found, slopes, strict=True):
            if coming:
                across, rise = point - known[-1]
                if slope * across - rise > _STRAIGHT * (1 + abs(rise)) and 0 < across < coming[-1][0] - known[-1][0]:
                    coming.append(point)
                else:
                    known.append(coming.pop())
    curves = []
    for known, least, most in zip(done, task.lower[draws], task.upper[draws], strict=True):
        before = [known[0] + (least - known[0][0]) * np.array([1, -steep])] * bool(known[0][0] - least > _STRAIGHT)
        after = [known[-1] + (most - known[-1][0]) * np.array([1, steep])] * bool(most - known[-1][0] > _STRAIGHT)
        curves.append(np.array([*before, *known, *after]))
    return curves
