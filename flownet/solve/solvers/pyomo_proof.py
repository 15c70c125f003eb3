"""What a run through Pyomo proved, which is not always what Pyomo reports."""

import math
import re
from typing import Any

from pyomo.opt import TerminationCondition as Condition

from flownet.solve.solvers.base import Options
from flownet.solve.solvers.families import Family

_INFINITE = 1e19  # solvers write infinity as 1e20 or more
_GLPK_PROGRESS = re.compile(r"^\+ *\d+: .* >= +(-?\d\.\d+e[+-]\d+)", re.MULTILINE)
_GLPK_VERDICTS = {  # Pyomo misses these when GLPK's presolver is on
    "HAS NO PRIMAL FEASIBLE SOLUTION": Condition.infeasible,
    "HAS UNBOUNDED": Condition.unbounded,
}
# The relative error of a bound that was read from a log.
_GLPK_ROUNDING = 1e-9
_CBC_ROUNDING = 1e-5


def termination(family: Family, interface: Any, results: Any) -> Any:
    if family.bound == "log":
        for phrase, condition in _GLPK_VERDICTS.items():
            if phrase in interface._log and not len(results.solution):
                return condition
    return results.solver.termination_condition


def proven_bound(name: str, family: Family, interface: Any, results: Any, options: Options, integers: bool) -> float:
    """`options` are those that the solver ran with, since the user's may have widened the gap."""
    optimal = results.solver.termination_condition == Condition.optimal
    reported = _finite(results.problem.lower_bound)
    incumbent = _finite(results.problem.upper_bound)
    source = "gap" if name == "cplex" else family.bound  # Pyomo reads the CPLEX program's bound from its log
    if source is None:
        return -math.inf
    if not integers:  # an LP that was stopped early proves nothing
        return incumbent if optimal else -math.inf
    if source == "results" or (source == "log" and optimal):
        return reported
    if source == "log":
        progress = _GLPK_PROGRESS.findall(interface._log)
        return _less(float(progress[-1]), _GLPK_ROUNDING) if progress else -math.inf
    # Here "optimal" means within the gap, and the bound reported with it may be merely the incumbent's value.
    gap = float(options[family.gap]) if family.gap else 0.0
    absolute_gap = float(options[family.absolute_gap]) if family.absolute_gap else 0.0
    if gap >= 1:
        return -math.inf
    # The gap may be relative to the larger of the incumbent and the bound, which below zero is the bound.
    within_gap = min(incumbent - absolute_gap, _less(incumbent, gap if incumbent > 0 else gap / (1 - gap)))
    if optimal:
        return within_gap
    return min(within_gap, _less(reported, _CBC_ROUNDING)) if reported < incumbent else -math.inf


def _finite(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and abs(value) < _INFINITE else -math.inf


def _less(value: float, share: float) -> float:
    return value - share * abs(value) if math.isfinite(value) else value
