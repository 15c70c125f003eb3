"""From a point amid many equally good schedules to a plain one, in which no store charges and discharges at once."""

from functools import partial

import numpy as np

from flownet.algebra.blocks import common_label, members
from flownet.algebra.linear import Floats, Ints
from flownet.formulation.problem import Problem
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.solvers.base import Task, restricted
from flownet.solve.solvers.highs import solve_linear
from flownet.solve.workers import Workers


def partitions(problem: Problem, blocks: Ints) -> Ints:
    """Labels for the columns, a row for each pass of `vertex`.

    A block that keeps its part of a link or a pool may have to resell to do so. A pass by steps then trades afresh.
    """
    return np.array([blocks, problem.column_steps] if problem.balances else [blocks])


def vertex(task: Task, passes: Ints, x: Floats, workers: Workers, stop: Stop) -> Floats | None:
    """None if it is stopped."""
    for blocks in passes:
        if (found := _in_groups(task, blocks, x, workers, stop)) is None:
            return None
        x = found
    return x


def _in_groups(task: Task, blocks: Ints, x: Floats, workers: Workers, stop: Stop) -> Floats | None:
    """Each group of blocks keeps to its part at `x` of the rows that join them, and takes the simplex method a moment.

    The shared columns stay, and so does a group that rounding leaves no solution.
    """
    count = blocks.max() + 1
    size = max(1, round(count * tuning.VERTEX_COLUMNS / len(blocks)))
    groups, row_groups = np.arange((count - 1) // size + 1), common_label(task.matrix, blocks // size)
    in_force = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
    joining, columns, jobs = np.flatnonzero(in_force & (row_groups < 0)), members(blocks // size, groups), []
    for rows, own in zip(members(np.where(in_force, row_groups, -1), groups), columns, strict=True):
        part = restricted(task, np.r_[rows, joining], own)
        shares = (part.matrix @ x[own])[len(rows) :]
        for side in (part.row_lower[len(rows) :], part.row_upper[len(rows) :]):
            side[np.isfinite(side)] = shares[np.isfinite(side)]
        jobs.append(partial(solve_linear, part))
    x = x.copy()
    for own, outcome in zip(columns, workers.run(jobs, stop, lambda done: None), strict=True):
        if outcome is None or (outcome.x is None and stop()):
            return None
        if outcome.x is not None:
            x[own] = outcome.x
    return x
