"""One small adapter for each solver. A solver's library is imported only when it is chosen."""

from flownet.solve.solvers.base import NO_OPTIONS, Options, Solver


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
