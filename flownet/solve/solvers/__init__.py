"""One small adapter for each solver. A solver's library is imported only when it is chosen."""

from collections.abc import Mapping
from copy import copy

from flownet.solve.solvers.base import NO_OPTIONS, Options, Solver
from flownet.solve.solvers.families import OBJECTIVE_OPTIONS


def find_solver(name: str, options: Options = NO_OPTIONS) -> Solver:
    """The adapter for a solver's name, with `solve.options`.

    Raises:
        StudyError: The solver is unknown, unfit or not installed, or it does not take one of the options.
    """
    if name.lower() in ("auto", "highs"):
        from flownet.solve.solvers.highs import Highs

        return Highs(options)
    if name.lower() == "scip":
        from flownet.solve.solvers.scip import Scip

        return Scip(options)
    from flownet.solve.solvers.pyomo_solver import PyomoSolver

    return PyomoSolver(name, options)


def with_objective_in(unit: float, solver: Solver) -> Solver:
    """For tasks whose objective is in this working unit. Options such as an absolute gap are in the study's."""
    options = getattr(solver, "options", None)
    if unit == 1 or not isinstance(options, Mapping):
        return solver
    if converted := {name: value / unit for name, value in options.items() if name.lower() in OBJECTIVE_OPTIONS}:
        solver = copy(solver)
        vars(solver)["options"] = {**options, **converted}
    return solver
