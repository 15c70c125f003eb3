"""A task as a Pyomo model, and its solution as an array."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from flownet.algebra.linear import Floats
from flownet.solve.solvers.base import Task

_TOLERANCE = 1e-4  # ten times the loosest that a solver may be set to


def build(task: Task) -> Any:
    """Rows that are empty or have no side are left out, since Pyomo refuses them."""

    def sides(lower: Any, upper: Any) -> tuple[float | None, ...]:
        return tuple(float(side) if np.isfinite(side) else None for side in (lower, upper))

    def row(model: Any, k: int) -> Any:
        entries = range(matrix.indptr[k], matrix.indptr[k + 1])
        body = pyo.quicksum(float(matrix.data[entry]) * model.x[int(matrix.indices[entry])] for entry in entries)
        lower, upper = sides(task.row_lower[k], task.row_upper[k])
        return body == lower if lower == upper else (lower, body, upper)

    model, matrix = pyo.ConcreteModel(), task.matrix
    model.x = pyo.Var(
        range(len(task.cost)),
        domain=lambda _, k: pyo.Integers if task.integer[k] else pyo.Reals,
        bounds=lambda _, k: sides(task.lower[k], task.upper[k]),
    )
    has_side = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
    model.rows = pyo.Constraint(np.flatnonzero(has_side & (abs(matrix).sum(axis=1) > 0)).tolist(), rule=row)
    # Several interfaces fail on a model with no row, or with no variable in its objective.
    model.one = pyo.Var(bounds=(0, 1))
    model.is_one = pyo.Constraint(expr=model.one == 1)
    terms = pyo.quicksum(cost * model.x[k] for k, cost in enumerate(task.cost.tolist()) if cost)
    model.cost = pyo.Objective(expr=terms + model.one + (float(task.offset) - 1))
    return model


def set_start(model: Any, task: Task) -> bool:
    """Give the integers their values in the start, for the solver to complete. False if it has none."""
    if task.start is None:
        return False
    known = np.flatnonzero(task.integer & np.isfinite(task.start))
    for column in known.tolist():
        model.x[column].set_value(round(task.start[column]), skip_validation=True)
    return len(known) > 0


def solution(model: Any, results: Any, task: Task) -> Floats | None:
    """The point in the results, if it is feasible. At a limit, some interfaces return the relaxation's, or none."""
    if not len(results.solution) or not len(results.solution(0).variable):
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo takes several limits for errors, and would load nothing
    model.solutions.load_from(results)
    x = np.array([variable.value for variable in model.x.values()], float)
    x = np.where(np.isnan(x), np.clip(0, task.lower, task.upper), x)  # columns that the solver was not given
    return x if _is_feasible(task, x) else None


def _is_feasible(task: Task, x: Floats) -> bool:
    activity = task.matrix @ x
    row_room = _TOLERANCE * (1 + abs(task.matrix) @ np.abs(x))
    room = _TOLERANCE * (1 + np.abs(x))
    return bool(
        np.all((task.row_lower - row_room <= activity) & (activity <= task.row_upper + row_room))
        and np.all((task.lower - room <= x) & (x <= task.upper + room))
        and np.all(np.abs(x - x.round())[task.integer] <= _TOLERANCE)
    )
