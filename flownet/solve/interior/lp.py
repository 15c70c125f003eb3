"""The LP itself: changed and solved again as a `LinearProgram` is, but only as precisely as it is asked to be.

An early round of cuts needs only a rough solution, and the next round goes on from it. So all the rounds together
take little more than one solve. A point on the central path also spreads the draws evenly over equally good
schedules, where the simplex method would jump from one corner to another, and away from its tangents.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from flownet.algebra.blocks import common_label, least_of
from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.scaling import largest_price
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.interior.normal_equations import Bands, Joins, Singular
from flownet.solve.interior.path import CentralPath, Point
from flownet.solve.interior.standard_form import FAR, StandardForm
from flownet.solve.solvers.base import Outcome, Task, with_rows
from flownet.solve.solvers.highs import LinearProgram

_FINEST = 1e-9  # relative gap and residual that rounding allows
_STUCK = 1e-7  # a residual that rounding in the data may force, as in a level from an earlier window


class InteriorLP:
    """Each row's activity is a variable too, after the columns, so that every row is an equation."""

    def __init__(self, task: Task, implied: Floats, blocks: Ints, steps: Ints, typical: float) -> None:
        """`implied` is 2 × columns: bounds that follow from the rows. A shared column's block is -1."""
        self._task = replace(task, row_lower=task.row_lower.copy(), row_upper=task.row_upper.copy())
        self._implied, self.typical = implied, typical
        self.blocks, self._steps, self._width = blocks, steps, len(blocks)
        self.row_blocks = common_label(task.matrix, blocks)
        size = self._width + len(task.row_lower)
        self._x, self._y, self._z = np.full(size, np.nan), np.zeros(len(task.row_lower)), np.zeros((2, size))
        self._pull, self._anchor = np.zeros(self._width), np.zeros(self._width)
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
            uppers, money = self._task.row_upper, largest_price(task.cost)
            slack = uppers[instead] - self._x[self._width + instead]
            binding = (instead >= 0) & (-self._y[instead] / money > slack / self.typical)
            new, old = rows[binding], instead[binding]
            self._x[self._width + new] = self._x[self._width + old] + uppers[new] - uppers[old]
            self._y[new], self._z[:, self._width + new] = self._y[old], self._z[:, self._width + old]
        return rows

    def limit_rows(self, rows: Any, upper: Any, lower: Any = -np.inf) -> None:
        task, rows = self._task, np.asarray(rows, int)
        task.row_lower[rows], task.row_upper[rows] = lower, upper
        gone = rows[np.isinf(task.row_lower[rows]) & np.isinf(task.row_upper[rows])]
        if len(gone):  # a row of the feeder has an entry for every hub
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
        return outcome or self._by_simplex(stop)

    def _by_simplex(self, stop: Stop) -> Outcome:
        """A trust region stands in for the proximal term, widened until there is a solution."""
        task, held, simplex = self._task, self._pull > 0, LinearProgram(self._task)
        radii = tuning.HELD_MOVE * self.typical / self._pull.max() * 10.0 ** np.arange(4) if self.is_held else ()
        for radius in (*radii, np.inf):
            room = np.where(held, radius, np.inf)
            simplex.set_bounds(*np.clip([self._anchor - room, self._anchor + room], task.lower, task.upper))
            if (outcome := simplex.solve(stop)).status != "infeasible":
                break
        self._x[:], self.gap = np.nan, 0.0
        if outcome.x is not None:
            self._y = simplex.duals()[0]
        return outcome

    def _tightest_bounds(self) -> tuple[Floats, Floats]:
        return np.maximum(self._task.lower, self._implied[0]), np.minimum(self._task.upper, self._implied[1])

    def _dual_value(self, cost: Floats, y: Floats) -> float:
        task = self._task
        lower, upper = self._tightest_bounds()
        return least_of(y, task.row_lower, task.row_upper) + least_of(cost - y @ task.matrix, lower, upper)

    def _follow_path(self, stop: Stop) -> Outcome | None:
        task = self._task
        in_force = (np.isfinite(task.row_lower) | np.isfinite(task.row_upper)) & ~self._out_of_reach()
        form = StandardForm(task, self._implied, self.typical, in_force)
        if form.is_infeasible:
            return Outcome("infeasible")
        rows, bands, joins = self._structure(form)
        pull, anchor = form.of_columns(self._pull), form.of_columns(self._anchor / self.typical)
        path = CentralPath(bands, joins, form.side[rows], form.bounds, form.cost, pull, anchor)
        point = path.start(form.scaled(Point(self._x, self._y, self._z), rows))
        residual = np.inf
        for iteration in range(tuning.PATH_STEPS):
            before, (gap, residual, dual_residual) = residual, path.errors(point)
            turnover = form.turnover(point)
            wanted = np.clip(self.wanted_gap / form.worth, _FINEST * turnover, turnover)
            tolerance = max(wanted / turnover / 10, _FINEST)
            # With a proximal term it is after a schedule, which must keep the rows whatever the gap.
            feasible = residual <= (_FINEST if self.is_held else tolerance) or before / 2 < residual < _STUCK
            if gap <= wanted and dual_residual <= tolerance and feasible:
                break
            if stop():
                return Outcome("stopped")
            if iteration % 5 == 4 and residual > _FINEST and self._proves_infeasible(form.unscaled(point, rows).y):
                self._x[:] = np.nan
                return Outcome("infeasible")
            point = path.step(point, wanted / 2)
        else:
            return None
        x, y, self._z = form.unscaled(point, rows)
        if form.nears_an_artificial_bound(x):
            return None
        self._x, self._y, self.gap = np.where(form.free, x, np.nan), self._with_right_signs(y), gap * form.worth
        return Outcome("solved", x[: self._width], task.offset + self._dual_value(task.cost, self._y))

    def _out_of_reach(self) -> Mask:
        """The rows on the held columns alone that these could not get to. They would only cost time."""
        task, held = self._task, self._pull > 0
        if not held.any():
            return np.zeros(len(self._y), bool)
        entries, used = abs(task.matrix), task.matrix @ self._anchor
        slack = np.minimum(task.row_upper - used, used - task.row_lower)
        alone = entries @ (~held & (task.lower < task.upper)) == 0
        return alone & (slack > tuning.HELD_MOVE * self.typical * (entries @ held))

    def _with_right_signs(self, y: Floats) -> Floats:
        return np.where(np.isinf(np.where(y > 0, self._task.row_lower, self._task.row_upper)), 0, y)

    def _proves_infeasible(self, y: Floats) -> bool:
        """Farkas's lemma: where there is no solution, the duals grow along a ray that shows it.

        They also grow where the LP has no strict interior, and the other duals then shrink to what looks like rounding.
        So on a column with no bound even the least weight counts, as far out as the method itself would look.
        """
        ray = self._with_right_signs(y) / max(np.abs(y).max(), 1e-300)
        weights = -ray @ self._task.matrix
        limits = np.where(weights > 0, *self._tightest_bounds())
        overlooked = np.abs(weights[np.isinf(limits)]).sum() * FAR * self.typical
        return bool(self._dual_value(np.zeros(self._width), ray) - overlooked > 1e-6 * self.typical)

    def _structure(self, form: StandardForm) -> tuple[Ints, Bands, Joins]:
        """The rows in the order of the normal equations, and their two parts."""
        count = self.blocks.max() + 1
        own, joining = (np.flatnonzero(form.in_force & side) for side in (self.row_blocks >= 0, self.row_blocks < 0))
        bands = Bands(form.matrix[own], self.row_blocks[own], count)
        blocks = np.r_[self.blocks, self.row_blocks][form.free]
        joins = Joins(form.matrix[joining], blocks, form.of_columns(self._steps), count)
        return np.r_[own[bands.order], joining[joins.order]], bands, joins
