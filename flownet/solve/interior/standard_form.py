"""An LP as the interior point method needs it: equations on variables that have finite bounds and an inside.

Each row's activity is a variable too, after the columns. The units make a typical value, the largest price and each
row's largest entry 1.
"""

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.scaling import largest_price
from flownet.solve.interior.path import Point
from flownet.solve.interior.presolve import SingletonRows
from flownet.solve.solvers.base import Task

_FIXED = 1e-9  # a range so narrow, in typical values, has no inside
FAR = 1e4  # typical values; it stands in for a bound that is further away, and must not be reached
_TOLERANCE = 1e-7  # on a row of fixed columns, as the simplex method has it


class StandardForm:
    def __init__(self, task: Task, implied: Floats, typical: float, in_force: Mask) -> None:
        """`implied` is 2 × columns: bounds that follow from the rows. Only the rows `in_force` count."""
        width, self._typical = len(task.cost), typical
        self._singletons = SingletonRows(task, in_force, _FIXED * typical)
        task = self._singletons.task
        self._bounds, self._artificial = _finite_bounds(task, implied, typical)
        lower, upper = self._bounds
        used = np.bincount(task.matrix.indices, minlength=width) > 0
        self.free = free = (upper - lower > _FIXED * typical) & np.r_[used, in_force]
        self._cost = cost = np.pad(task.cost, (0, len(in_force)))
        self._fixed = np.where(free, 0, np.where(cost == 0, np.clip(0, lower, upper), np.where(cost > 0, lower, upper)))

        sizes = abs(task.matrix @ sparse.diags_array(1.0 * free[:width])).max(axis=1).toarray()
        activity = task.matrix @ self._fixed[:width]
        empty = in_force & (sizes == 0)
        broken = np.maximum(task.row_lower - activity, activity - task.row_upper) > _TOLERANCE
        self.is_infeasible = bool((empty & broken).any() or (lower > upper + _FIXED * typical).any())
        self.in_force = in_force & ~empty
        free[width:] &= ~empty

        self._sizes = sizes = np.where(sizes == 0, 1, sizes)
        self._money = largest_price(task.cost[free[:width]])
        self.units = (typical * np.r_[np.ones(width), sizes])[free]
        self.worth = self._money * typical  # of one unit of the scaled objective
        parts = [sparse.diags_array(1 / sizes) @ task.matrix, -sparse.eye_array(len(sizes))]
        self.matrix = sparse.hstack(parts, format="csr")[:, free]
        self.side = (self._fixed[width:] - activity) / sizes / typical
        self.bounds = self._bounds[:, free] / self.units
        self.cost = cost[free] / self._money

    def of_columns(self, values: np.ndarray) -> np.ndarray:
        """For each free variable, with 0 for the rows' activities."""
        return np.pad(values, (0, len(self._sizes)))[self.free]

    def scaled(self, point: Point, rows: Ints) -> Point:
        """Of the free variables and these rows."""
        x, y, z = point.x[self.free], (point.y * self._sizes)[rows], point.z[:, self.free]
        return Point(x / self.units, y / self._money, z * self.units / self.worth)

    def unscaled(self, point: Point, rows: Ints) -> Point:
        """Of all the variables and rows."""
        x, y, z = self._fixed.copy(), np.zeros(len(self._sizes)), np.zeros(self._bounds.shape)
        x[self.free] = point.x * self.units
        y[rows] = point.y * self._money / self._sizes[rows]
        z[:, self.free] = point.z * self.worth / self.units
        return Point(x, self._singletons.with_their_duals(y), z)

    def turnover(self, point: Point) -> float:
        """The scaled objective, with what it earns counted as paid."""
        return float(np.abs(self.cost * point.x).sum() + np.abs(self._cost * self._fixed).sum() / self.worth) + 1

    def nears_an_artificial_bound(self, x: Floats) -> bool:
        return bool((self._artificial & (np.abs(x - self._bounds) < FAR * self._typical / 100)).any())


def _finite_bounds(task: Task, implied: Floats, typical: float) -> tuple[Floats, Mask]:
    """2 × variables, and which of them only stand in for a further one."""
    # An implied bound is set back, so that it never takes a row's dual.
    room = np.abs(implied) + typical
    wide = np.array([np.maximum(task.lower, implied[0] - room[0]), np.minimum(task.upper, implied[1] + room[1])])
    middle = np.clip(0, *wide)
    columns = np.clip(wide, middle - FAR * typical, middle + FAR * typical)
    reach = abs(task.matrix) @ (np.abs(columns).max(axis=0) + typical) + typical
    row_lower = np.maximum(task.row_lower, np.minimum(-reach, task.row_upper - reach))
    row_upper = np.minimum(task.row_upper, np.maximum(reach, task.row_lower + reach))
    return np.hstack([columns, [row_lower, row_upper]]), np.pad(columns != wide, ((0, 0), (0, len(reach))))
