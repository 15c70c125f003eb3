"""What a solver is asked, and what it answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Literal

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import Quadratic

# Called now and then with the solver's best objective and bound. It returns true when the solver should stop.
Watch = Callable[[float, float], bool]
Value = bool | int | float | str
Options = Mapping[str, Value]  # under the solver's own names
NO_OPTIONS: Options = MappingProxyType({})


@dataclass(frozen=True)
class Task:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    offset: float
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    quadratics: list[Quadratic]  # empty unless the solver says that it takes them
    gap: float = 0.0  # either gap is enough
    absolute_gap: float = 1e-9
    seconds: float = math.inf
    start: Floats | None = None  # a known solution; NaN where a value is unknown


def with_rows(task: Task, matrix: sparse.csr_array, lower: Floats | float, upper: Floats | float) -> Task:
    """With these rows after its own."""
    return replace(
        task,
        matrix=sparse.vstack([task.matrix, matrix], format="csr"),
        row_lower=np.r_[task.row_lower, np.full(matrix.shape[0], lower)],
        row_upper=np.r_[task.row_upper, np.full(matrix.shape[0], upper)],
    )


def restricted(task: Task, rows: Ints, columns: Ints) -> Task:
    """The linear part of a task on these rows and columns alone, with no offset."""
    return Task(
        task.cost[columns],
        0.0,
        task.matrix[rows][:, columns],
        task.row_lower[rows],
        task.row_upper[rows],
        task.lower[columns],
        task.upper[columns],
        task.integer[columns],
        [],
    )


@dataclass(frozen=True)
class Outcome:
    """`solved` covers any stop with a solution. `bound` must be proven, or left at minus infinity."""

    status: Literal["solved", "stopped", "infeasible", "unbounded"]
    x: Floats | None = None
    bound: float = -math.inf


class Solver:
    """An adapter to a mixed-integer solver."""

    name = "custom"
    quadratic = False  # it takes `Task.quadratics`, convex or not, and proves its bound
    integers = True  # it respects `Task.integer`

    def solve(self, task: Task, watch: Watch) -> Outcome:
        raise NotImplementedError


def infeasible_or_unbounded(solver: Solver, task: Task, watch: Watch, seconds: float) -> Outcome:
    """Which of the two holds for a task with no optimum. Without its cost, it cannot be unbounded."""
    if not task.cost.any():
        return Outcome("infeasible")
    feasibility = replace(task, cost=np.zeros_like(task.cost), seconds=seconds)
    # That run's objective and bound say nothing of the task's.
    found = solver.solve(feasibility, lambda objective, bound: watch(math.inf, -math.inf))
    return Outcome("unbounded" if found.status == "solved" else found.status)
