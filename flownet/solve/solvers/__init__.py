"""One small adapter for each solver. A solver's library is imported only when it is chosen."""

from flownet.solve.solvers.base import Solver


def find_solver(name: str) -> Solver:
    if name.lower() in ("auto", "highs"):
        from flownet.solve.solvers.highs import Highs

        return Highs()
    if name.lower() == "scip":
        from flownet.solve.solvers.scip import Scip

        return Scip()
    from flownet.solve.solvers.pyomo_solver import PyomoSolver

    return PyomoSolver(name)
