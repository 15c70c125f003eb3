"""The LP itself: changed and solved again as a `LinearProgram` is, but only as precisely as it is asked to be.

An early round of cuts needs only a rough solution, and the next round goes on from it. So all the rounds together
take little more than one solve. A point on the central path also spreads the draws evenly over equally good
schedules, where the simplex method would jump from one corner to another, and away from its tangents.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from flownet.algebra.blocks import common_label, least_of
from flownet.algebra.linear import Floats, Ints, Mask
from flownet.solve import tuning
from flownet.solve.interior.normal_equations import Bands, Joins, Singular
from flownet.solve.interior.path import CentralPath, Point
from flownet.solve.solvers.base import Outcome, Task, with_rows
from flownet.solve.solvers.highs import LinearProgram

import os; DEBUG=os.environ.get("D")
Stop = Callable[[], bool]
_FIXED = 1e-9  # a range so narrow, in typical values, has no inside
_FAR = 1e4  # typical values; it stands in for a bound that is further away, and must not be reached
_FINEST = 1e-9  # relative gap and residual that rounding allows


class InteriorLP:
    """Each row's activity is a variable too, after the columns, so that every row is an equation."""

    def __init__(self, task: Task, implied: Floats, blocks: Ints, steps: Ints, typical: float) -> None:
        """`implied` is 2 × columns: bounds that follow from the rows. A shared column's block is -1."""
        self._task, self._implied, self.typical = replace(task, row_upper=task.row_upper.copy()), implied, typical
        self.blocks, self._steps, self._width = blocks, steps, len(blocks)
        self.row_blocks = common_label(task.matrix, blocks)
        size = self._width + len(task.row_lower)
        self._x, self._y, self._z = np.full(size, np.nan), np.zeros(len(task.row_lower)), np.zeros((2, size))
        self._pull, self._anchor = np.zeros(self._width), np.zeros(self._width)
        self._bands: tuple[Mask, Ints, Bands] | None = None
        self.gap = np.inf  # between the last solution and the dual one
        self.wanted_gap = np.inf

    def task(self) -> Task:
        return self._task

    def add_rows(self, matrix: sparse.csr_array, lower: Any, upper: Any, instead: Ints | None = None) -> Ints:
        """Each may stand `instead` of a like row, or of -1, and then starts from that one's slack and dual."""
        task, first, count = self._task, len(self._y), matrix.shape[0]
        rows = np.arange(first, first + count)
        self._task = with_rows(task, matrix, lower, upper)
        self.row_blocks = np.r_[self.row_blocks, common_label(matrix, self.blocks)]
        self._x, self._y = np.r_[self._x, np.full(count, np.nan)], np.pad(self._y, (0, count))
        self._z = np.pad(self._z, ((0, 0), (0, count)))
        if instead is not None:
            uppers, slack = self._task.row_upper, (task.row_upper - self._x[self._width : self._width + first])[instead]
            binding = (instead >= 0) & (-self._y[instead] / np.abs(task.cost).max(initial=1e-300) > slack / self.typical)
            new, old = rows[binding], instead[binding]
            self._x[self._width + new] = self._x[self._width + old] + uppers[new] - uppers[old]
            self._y[new], self._z[:, self._width + new] = self._y[old], self._z[:, self._width + old]
        return rows

    def limit_rows(self, rows: Any, upper: Any) -> None:
        task, rows = self._task, np.asarray(rows, int)
        task.row_upper[rows] = upper
        if len(gone := rows[np.isinf(task.row_upper[rows])]):  # a row of the feeder has an entry for every hub
            for row in gone:
                task.matrix.data[slice(*task.matrix.indptr[row : row + 2])] = 0
            self._task = replace(task, matrix=task.matrix.copy())
            self._task.matrix.eliminate_zeros()

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._task = replace(self._task, lower=lower.copy(), upper=upper.copy())

    def set_cost(self, cost: Floats) -> None:
        self._task = replace(self._task, cost=cost)

    def hold_near(self, columns: Ints, x: Floats, pull: float) -> None:
        """A proximal term: these columns, and no others, pay for the square of their distance from `x`."""
        self._pull, self._anchor = np.zeros(self._width), x.copy()
        self._pull[columns] = pull

    @property
    def is_held(self) -> bool:
        return bool(self._pull.any())

    def let_go(self) -> None:
        """End the proximal term. The last point is then too near its bounds to be a start."""
        self._pull[:] = 0
        self._x[:] = np.nan

    def duals(self) -> tuple[Floats, Floats]:
        return self._y.copy(), self._task.cost - self._y @ self._task.matrix

    def solve(self, stop: Stop) -> Outcome:
        """Its bound is that of the duals. Where the path cannot be followed, the simplex method takes over."""
        # The dense parts are small, and BLAS's threads take longer to wake than they save.
        with threadpool_limits(1, "blas"):
            try:
                outcome = self._follow_path(stop)
            except Singular:
                outcome = None
        if outcome is None:
            if DEBUG: print("FALLBACK")
            simplex = LinearProgram(self._task)
            outcome, self._x[:], self.gap = simplex.solve(stop), np.nan, 0.0
            if outcome.x is not None:
                self._y = simplex.duals()[0]
        return outcome

    def _dual_value(self, cost: Floats, y: Floats) -> float:
        task = self._task
        lower, upper = np.maximum(task.lower, self._implied[0]), np.minimum(task.upper, self._implied[1])
        return least_of(y, task.row_lower, task.row_upper) + least_of(cost - y @ task.matrix, lower, upper)

    def _bounds(self) -> tuple[Floats, Mask]:
        """2 × variables, all finite, and which of them only stand in for a further one."""
        task, far = self._task, _FAR * self.typical
        # An implied bound is set back, so that it never takes a row's dual.
        room = np.abs(self._implied) + self.typical
        wide = np.array([np.maximum(task.lower, self._implied[0] - room[0]), np.minimum(task.upper, self._implied[1] + room[1])])
        middle = np.clip(0, *wide)
        columns = np.clip(wide, middle - far, middle + far)
        reach = abs(task.matrix) @ (np.abs(columns).max(axis=0) + self.typical) + self.typical
        rows = np.array([np.maximum(task.row_lower, np.minimum(-reach, task.row_upper - reach)), np.minimum(task.row_upper, np.maximum(reach, task.row_lower + reach))])
        rows[:, task.row_lower == task.row_upper] = task.row_upper[task.row_lower == task.row_upper]
        return np.hstack([columns, rows]), np.pad(columns != wide, ((0, 0), (0, len(reach))))

    def _follow_path(self, stop: Stop) -> Outcome | None:
        task, width, (bounds, artificial) = self._task, self._width, self._bounds()
        if (bounds[0] > bounds[1] + _FIXED * self.typical).any():
            return Outcome("infeasible")
        in_force = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
        in_force &= ~self._out_of_reach()
        used = np.bincount(task.matrix.indices, minlength=width) > 0
        free = (bounds[1] - bounds[0] > _FIXED * self.typical) & np.r_[used, in_force]
        cost = np.pad(task.cost, (0, len(in_force)))
        x = np.where(cost == 0, np.clip(0, *bounds), np.where(cost > 0, *bounds))  # of those that are not free
        # In units in which a typical value, the largest cost and each row's largest entry are 1.
        money = float(np.abs(task.cost[free[:width]]).max(initial=0)) or 1.0
        sizes = abs(task.matrix @ sparse.diags_array(1.0 * free[:width])).max(axis=1).toarray()
        side = x[width:] * ~free[width:] - task.matrix @ (x * ~free)[:width]
        empty = in_force & (sizes == 0)
        if (np.maximum(task.row_lower - x[width:] * ~free[width:] + side, x[width:] * ~free[width:] - side - task.row_upper)[empty] > 1e-7).any():
            return Outcome("infeasible")
        free[width:] &= ~empty
        sizes[sizes == 0] = 1
        units = (self.typical * np.r_[np.ones(width), sizes])[free]
        matrix = sparse.hstack([sparse.diags_array(1 / sizes) @ task.matrix, -sparse.eye_array(len(sizes))], format="csr")
        rows, bands, joins = self._structure(matrix[:, free], free, in_force & ~empty)
        pull, anchor = (np.pad(own, (0, len(sizes)))[free] for own in (self._pull, self._anchor / self.typical))
        path = CentralPath(
            bands, joins, (side / sizes)[rows] / self.typical, bounds[:, free] / units, cost[free] / money, pull, anchor
        )
        worth = money * self.typical  # of one unit of the scaled objective
        point = path.start(Point(self._x[free] / units, (self._y * sizes)[rows] / money, self._z[:, free] * units / worth))

        for iteration in range(tuning.PATH_STEPS):
            x[free], self._y = point.x * units, np.zeros(len(sizes))
            self._y[rows] = point.y * money / sizes[rows]
            gap, residual, dual_residual = path.errors(point)
            turnover = float(np.abs(cost * x).sum()) / worth + 1
            wanted = np.clip(self.wanted_gap / worth, _FINEST * turnover, tuning.ROUGHEST * turnover)
            tolerance = max(wanted / turnover / 10, _FINEST)
            # With a proximal term it is after a schedule, which must keep the rows whatever the gap.
            if gap <= wanted and dual_residual <= tolerance and residual <= (_FINEST if pull.any() else tolerance):
                break
            if stop():
                return Outcome("stopped")
            if iteration % 5 == 4 and residual > _FINEST and self._proves_infeasible():
                self._x[:] = np.nan
                return Outcome("infeasible")
            self.count=getattr(self,'count',0)+1
            point, length = path.step(point, wanted / 2)
            if DEBUG == "2": print("        it",iteration,gap*worth,residual,length)
        else:
            return None
        if DEBUG: print("      ipm",iteration,gap*worth,joins.matrix.shape[0],joins.slots,bands.widths.max())
        if (artificial & (np.abs(x - bounds) < _FAR * self.typical / 100)).any():
            return None
        self._x, self._z[:, free], self.gap = np.where(free, x, np.nan), point.z * worth / units, gap * worth
        self._y[self._signs_wrong()] = 0
        return Outcome("solved", x[:width], task.offset + self._dual_value(task.cost, self._y))

    def _out_of_reach(self) -> Mask:
        """The rows on the held columns alone that these could not get to. They would only cost time."""
        task, held = self._task, self._pull > 0
        if not held.any():
            return np.zeros(len(self._y), bool)
        entries, used = abs(task.matrix), task.matrix @ self._anchor
        slack = np.minimum(task.row_upper - used, used - task.row_lower)
        alone = entries @ (~held & (task.lower < task.upper)) == 0
        return alone & (slack > tuning.HELD_MOVE * self.typical * (entries @ held))

    def _signs_wrong(self) -> Mask:
        return np.isinf(np.where(self._y > 0, self._task.row_lower, self._task.row_upper))

    def _proves_infeasible(self) -> bool:
        """Farkas's lemma: where there is no solution, the duals grow along a ray that shows it."""
        ray = np.where(self._signs_wrong(), 0, self._y) / max(np.abs(self._y).max(), 1e-300)
        return self._dual_value(np.zeros(self._width), ray) > 1e-6 * self.typical

    def _structure(self, matrix: sparse.csr_array, free: Mask, in_force: Mask) -> tuple[Ints, Bands, Joins]:
        """The rows in the order of the normal equations, and their two parts."""
        count = self.blocks.max() + 1
        own, joining = (np.flatnonzero(in_force & side) for side in (self.row_blocks >= 0, self.row_blocks < 0))
        bands = Bands(matrix[own], self.row_blocks[own], count)
        blocks, steps = np.r_[self.blocks, self.row_blocks][free], np.pad(self._steps, (0, len(in_force)))[free]
        joins = Joins(matrix[joining], blocks, steps, count)
        return np.r_[own[bands.order], joining[joins.order]], bands, joins
