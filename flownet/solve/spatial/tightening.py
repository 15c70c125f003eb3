"""Optimisation-based bound tightening: each variable's range among the solutions that would beat a cutoff.

That takes two LPs a variable, so they are made small. A feeder's state follows from the draws and from the slack in
its envelopes by one linear system. With the state eliminated, only the few limits that bind are left as rows.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.solvers.base import Task, restricted
from flownet.solve.solvers.highs import LinearProgram


class Tightening:
    def __init__(self, task: Task, states: Mask, widths: Floats, cutoff: float, stop: Stop) -> None:
        """Raises a ValueError unless the equations of `task` determine the `states`."""
        self._stop = stop
        free = task.lower < task.upper
        self._states, self._inputs = np.flatnonzero(states), np.flatnonzero(~states & free)
        fixed = np.where(states | free, 0, task.lower)
        used, touched = task.matrix @ fixed, abs(task.matrix) @ states > 0
        task = replace(task, row_lower=task.row_lower - used, row_upper=task.row_upper - used)
        equations = task.row_lower == task.row_upper
        system = task.matrix[touched & equations]
        try:
            self._factors = splu(system[:, self._states].tocsc())
        except RuntimeError as error:
            raise ValueError from error
        self._through, self._side = system[:, self._inputs], task.row_upper[touched & equations]
        # What is left out at first: the other rows with a state in them, and the states' own bounds.
        others, own = touched & ~equations, sparse.eye_array(len(states), format="csr")[self._states]
        self._limits = sparse.vstack([task.matrix[others], own], format="csr")
        self._lower = np.r_[task.row_lower[others], task.lower[self._states]]
        self._upper = np.r_[task.row_upper[others], task.upper[self._states]]
        self._sizes = abs(self._limits) @ np.where(states, widths, 0) + 1e-9
        self._added = np.zeros(len(self._lower), bool)
        self._lp = LinearProgram(
            restricted(task, np.flatnonzero(~touched & (abs(task.matrix) @ free > 0)), self._inputs)
        )
        objective = sparse.csr_array(task.cost[None, self._inputs])
        self._lp.add_rows(objective, -np.inf, cutoff - task.offset - task.cost @ fixed)

    def _in_inputs(self, rows: sparse.csr_array) -> tuple[Floats, Floats]:
        """These expressions, as weights on the inputs and a constant."""
        adjoint = self._factors.solve(rows[:, self._states].toarray().T, trans="T").T
        return rows[:, self._inputs].toarray() - adjoint @ self._through, adjoint @ self._side

    def _least(self, weights: Floats) -> tuple[float, Floats] | None:
        """The least of `weights @ inputs`, and all the columns there. A limit that this breaks badly is added."""
        self._lp.set_cost(weights / (size := np.abs(weights).max() or 1.0))
        for _ in range(tuning.LIMITS_ADDED + 1):
            outcome = self._lp.solve(self._stop)
            if outcome.x is None:
                return None
            x = np.zeros(self._limits.shape[1])
            x[self._inputs], x[self._states] = outcome.x, self._factors.solve(self._side - self._through @ outcome.x)
            values = self._limits @ x
            broken = np.maximum(values - self._upper, self._lower - values) / self._sizes * ~self._added
            if broken[worst := broken.argmax()] < tuning.WORTH_A_ROW:
                break
            (row,), (constant,) = self._in_inputs(self._limits[[worst]])
            scale = np.abs(row).max() or 1.0
            sides = (self._lower[worst] - constant) / scale, (self._upper[worst] - constant) / scale
            self._lp.add_rows(sparse.csr_array(row[None] / scale), *sides)
            self._added[worst] = True
        return outcome.bound * size, x

    def narrow(self, lower: Floats, upper: Floats, columns: Ints, x: Floats) -> None:
        """The ranges of these columns, in place. `x` is known to beat the cutoff."""
        weights, constants = self._in_inputs(sparse.eye_array(self._limits.shape[1], format="csr")[columns])
        reached = np.array([x, -x])  # the least of each column, and of its negative, in the solutions so far
        for end, (sign, side) in enumerate(((1, lower), (-1, upper))):
            for column, weight, constant in zip(columns, weights, constants, strict=True):
                room = reached[end, column] - sign * side[column]
                if room > tuning.WORTH_TIGHTENING * (upper - lower)[column] and (found := self._least(sign * weight)):
                    least = found[0] + sign * constant
                    side[column] = sign * max(least - tuning.RANGE_MARGIN * (1 + abs(least)), sign * side[column])
                    reached = np.minimum(reached, [found[1][: len(x)], -found[1][: len(x)]])
