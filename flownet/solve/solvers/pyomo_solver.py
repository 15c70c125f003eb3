"""Any MILP solver that Pyomo knows, by name."""

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Condition

from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.solve.solvers.base import Outcome, Solver, Task, Watch

# Pyomo has no common name for the relative gap. A solver that is not listed keeps its own default.
_GAP = {
    "cbc": "ratioGap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "cplex": "mipgap",
    "xpress": "miprelstop",
    "highs": "mip_rel_gap",
    "scip": "limits/gap",
}


class PyomoSolver(Solver):
    def __init__(self, name: str) -> None:
        self.name, known = name, sorted(other for other in pyo.SolverFactory if not other.startswith("_"))
        # Pyomo would run any other name as a program, and a study file must not be able to do that.
        if name not in known:
            raise self._error(f"there is no solver {name!r}" + suggest(name, ["auto", "highs", "scip", *known]))
        try:
            with LoggingIntercept(module="pyomo", level=logging.WARNING):
                present = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each interface has its own way of saying so
            present = False
        if not present:
            raise self._error(f"the solver {name} is not installed, or not licensed; highs and scip come with flownet")

    @staticmethod
    def _error(cause: str) -> StudyError:
        return StudyError([Fault(("solve", "solver"), cause)])

    def solve(self, task: Task, watch: Watch) -> Outcome:
        filled = np.diff(task.matrix.indptr) > 0
        if (task.row_lower[~filled] > 1e-9).any() or (task.row_upper[~filled] < -1e-9).any():
            return Outcome("infeasible")
        model, solver = _model(task, np.flatnonzero(filled)), pyo.SolverFactory(self.name)
        options = {option: task.gap for family, option in _GAP.items() if family in self.name}
        limit = {"timelimit": max(1, round(task.seconds))} if np.isfinite(task.seconds) else {}
        try:
            results = solver.solve(model, load_solutions=False, options=options, **limit)
            condition = results.solver.termination_condition
            if condition in (Condition.infeasible, Condition.infeasibleOrUnbounded, Condition.unbounded):
                return Outcome("unbounded" if condition == Condition.unbounded else "infeasible")
            if not len(results.solution):
                return Outcome("stopped")
            model.solutions.load_from(results)
        except Exception as error:
            raise self._error(f"{self.name} could not solve the study's MILP: {error}") from None
        x = np.array(
            [
                np.clip(0, *bounds) if variable.value is None else variable.value
                for variable, *bounds in zip(model.x.values(), task.lower, task.upper, strict=True)
            ],
            float,
        )
        bound = results.problem.lower_bound
        return Outcome("solved", x, float(bound) if isinstance(bound, int | float) and np.isfinite(bound) else -np.inf)


def _model(task: Task, rows: Any) -> Any:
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
    model.rows = pyo.Constraint(rows.tolist(), rule=row)
    model.cost = pyo.Objective(
        expr=task.offset + pyo.quicksum(cost * model.x[k] for k, cost in enumerate(task.cost.tolist()) if cost)
    )
    return model
