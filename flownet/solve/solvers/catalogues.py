"""Each solver's options, and those that a study may not set.

A library is asked for its own names and ranges. A program gets only the options listed here, because its command line
also takes commands and file names.
"""

import math
import re
from enum import IntEnum
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flownet.solve.solvers.base import Value
from flownet.solve.solvers.options import (
    Catalogue,
    Check,
    boolean,
    default_flag,
    flag,
    free_text,
    number,
    on_or_off,
    word,
)
from flownet.solve.solvers.quiet import quiet

_OUTSIDE = "it uses files or other machines"
_UNSOUND = "it could make the bound false"
_LOG = "the solver's log is not shown"
_LARGEST_INT = 2**31 - 1

_WHOLE = number(int, -_LARGEST_INT, _LARGEST_INT)
_COUNT = number(int, 0, _LARGEST_INT)
_AMOUNT = number(float, 0, math.inf)
_FRACTION = number(float, 0, 1)
_BY_TYPE: dict[type, Check] = {bool: boolean, int: _WHOLE, float: number(float)}


def _highs() -> dict[str, Check]:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)

    def check(name: str, value: Value) -> Value:
        value = _BY_TYPE.get(type(highs.getOptionValue(name)[1]), lambda text: str(on_or_off(text)))(value)
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"highs does not take the value {value!r}")
        return value

    with TemporaryDirectory() as folder:  # it lists its options only in a file
        listing = Path(folder) / "options.txt"
        highs.writeOptions(str(listing))
        names = re.findall(r"^(\w+) =", listing.read_text(encoding="utf-8"), re.MULTILINE)
    return {name: partial(check, name) for name in names}


def _scip() -> dict[str, Check]:
    import pyscipopt

    model = pyscipopt.Model()

    def check(name: str, default: Value, value: Value) -> Value:
        if not isinstance(default, str):
            value = _BY_TYPE[type(default)](value)
        elif len(default) != 1:
            return free_text(value)
        elif not re.fullmatch("[A-Za-z]", str(value)):
            raise ValueError(f"must be one letter, not {value!r}")
        try:
            with quiet():
                model.setParam(name, value)
        except ValueError:
            raise ValueError(f"scip does not take the value {value!r}") from None
        return value

    return {name: partial(check, name, default) for name, default in model.getParams().items()}


def _gurobi() -> dict[str, Check]:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
        listed = {name: model.getParamInfo(name) for name in dir(gurobipy.GRB.Param) if not name.startswith("_")}
    # Each is (name, type, value, minimum, maximum, default). Gurobi would clip a value to its range.
    return {
        name: number(info[1], info[3], info[4]) if info and info[1] is not str else free_text
        for name, info in listed.items()
    }


def _cplex() -> dict[str, Check]:
    import cplex

    checks: dict[str, Check] = {}
    with cplex.Cplex() as model:
        for parameter, default in model.parameters.get_all():
            name = repr(parameter).removeprefix("parameters.").replace(".", "_")
            if isinstance(default, str):
                checks[name] = free_text
            elif parameter.min() == parameter.max():  # as it says of a switch
                checks[name] = number(int, 0, 1)
            else:
                checks[name] = number(type(default), parameter.min(), parameter.max())
    return checks


def _xpress() -> dict[str, Check]:
    import xpress

    problem = xpress.problem()

    def check(name: str, default: Value, value: Value) -> Value:
        if isinstance(default, str):
            return free_text(value)
        value = _BY_TYPE[int if isinstance(default, int) else float](value)
        if isinstance(default, IntEnum) and value not in (choices := [choice.value for choice in type(default)]):
            raise ValueError(f"must be one of {', '.join(map(str, choices))}, not {value!r}")
        try:
            problem.setControl(name, value)
        except (xpress.ModelError, xpress.SolverError):
            raise ValueError(f"xpress does not take the value {value!r}") from None
        return value

    return {name: partial(check, name, default) for name, default in problem.getControl().items()}


_CBC_CUTS = "cuts cliqueCuts flowCoverCuts gomoryCuts knapsackCuts mixedIntegerRoundingCuts probingCuts twoMirCuts"
_CBC_HEURISTICS = "heuristicsOnOff feasibilityPump greedyHeuristic localTreeSearch proximitySearch Rens Rins"
_CBC: dict[str, Check] = {
    "seconds": _AMOUNT,
    "ratioGap": _FRACTION,
    "allowableGap": _AMOUNT,
    **dict.fromkeys(["maxNodes", "randomCbcSeed", "randomSeed"], _COUNT),
    "maxSolutions": number(int, 1, _LARGEST_INT),
    "threads": number(int, 0, 99),  # the hundreds choose a mode
    **dict.fromkeys(["passCuts", "strongBranching", "trustPseudoCosts"], number(int, 0, 999_999)),
    **dict.fromkeys(["primalTolerance", "dualTolerance", "integerTolerance"], number(float, 1e-20, 0.5)),
    "presolve": word("on", "off", "more"),
    "preprocess": word("on", "off", "equal", "sos", "aggregate"),
    "scaling": word("off", "equilibrium", "geometric", "automatic"),
    "nodeStrategy": word("hybrid", "fewest", "depth", "upfewest", "downfewest", "updepth", "downdepth"),
    **dict.fromkeys(_CBC_CUTS.split(), word("on", "off", "root", "ifmove", "forceOn")),
    **dict.fromkeys(_CBC_HEURISTICS.split(), word("on", "off")),
}
_GLPK_FLAGS = (
    "scale noscale primal dual steep nosteep relax norelax flip presol nopresol intopt nointopt "
    "first last mostf drtom dfs bfs bestp bestb fpump gomory mir cover clique"
)
_GLPK: dict[str, Check] = {
    "tmlim": _COUNT,
    "mipgap": _FRACTION,
    **dict.fromkeys(_GLPK_FLAGS.split(), flag),
    "cuts": default_flag,
    "pcost": default_flag,
}
_IPOPT: dict[str, Check] = {
    "max_iter": _COUNT,
    "max_cpu_time": number(float, 1e-3, math.inf),
    "tol": number(float, 1e-20, 1),
    "mu_strategy": word("monotone", "adaptive"),
}

HIGHS = Catalogue(
    _highs,
    {
        _OUTSIDE: "file|^write_|^glpsol",
        _LOG: "^log_|_logging_|^output_flag",
        _UNSOUND: "^objective_bound|^infinite_|_matrix_value|^user_.*_scale|^solver$|relaxation",
        "a process shares one pool of threads; set solve.workers instead": "^threads",
    },
    tolerances="tolerance",
)
SCIP = Catalogue(
    _scip,
    {
        _OUTSIDE: "file|^(reading|write|visual|certificate|concurrent)/",
        _LOG: "^(display|table)/|verb|lpinfo",
        _UNSOUND: "^(exact|reoptimization|benders)/|^constraints/(benders|countsols)|^lp/check|assumeconvex"
        "|infinity|huge|feastolfac",
        "flownet handles Ctrl-C itself": "catchctrlc",
    },
    tolerances="epsilon$|feastol$|convtol$",
)
GUROBI = Catalogue(
    _gurobi,
    {
        _OUTSIDE: "file|^Record|^(CS|WLS|Cloud|Tune|Worker)|Server|Jobs$|^TSPort|^LicenseID",
        _LOG: "^OutputFlag|^LogTo|^Display",
        _UNSOUND: "^Cutoff|^PoolGap|^SolutionTarget|^OptimalityTarget",
    },
    tolerances="(Feasibility|Feas|Optimality|Conv)Tol$",
)
CPLEX = Catalogue(
    _cplex,
    {
        _OUTSIDE: "file|^(output|read|tune|distmip)_|^record|^workdir",
        _LOG: "display",
        _UNSOUND: "cutoff|objdifference|limits_(lower|upper)obj$|^mip_pool_|^optimalitytarget",
    },
    tolerances="tolerances_(optimality|feasibility|integrality)|convergetol",
)
XPRESS = Catalogue(
    _xpress,
    {
        _OUTSIDE: "file|^(compute|tuner|mps)|save",
        _LOG: "^output|log$",
        _UNSOUND: "cutoff",
        "it belongs to a nonlinear solver": "^(xslp|xktr|knitro|slp|nlp)",
    },
    tolerances="^(feas|optimality|mip|matrix|input)tol|^bar(gap|dual|primal)stop",
)
CBC = Catalogue(lambda: _CBC, tolerances="Tolerance$", complete=False)
GLPK = Catalogue(lambda: _GLPK, complete=False)
IPOPT = Catalogue(lambda: _IPOPT, complete=False)
UNLISTED = Catalogue(dict, {_OUTSIDE: "file", _UNSOUND: "cut_?off"}, complete=False, any_number=True)
