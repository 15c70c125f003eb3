"""The solvers that are reached through Pyomo, and what each calls its limits.

Pyomo has no common name for a gap, and several of its interfaces ignore `timelimit`. So each limit is passed as one of
the solver's own options.
"""

from dataclasses import dataclass
from typing import Literal

from flownet.solve.solvers import catalogues
from flownet.solve.solvers.base import Options
from flownet.solve.solvers.options import Catalogue


@dataclass(frozen=True)
class Family:
    """A solver, with Pyomo's interfaces to it."""

    interfaces: str  # their names; the solver's own name stands for the first that is installed
    seconds: str | None  # None if only Pyomo's `timelimit` is known
    gap: str | None = None
    absolute_gap: str | None = None
    catalogue: Catalogue = catalogues.UNLISTED
    settings: Options | None = None  # flownet's own
    takes_start: bool = False
    # Where a proven bound comes from: Pyomo's results, the solver's log, or the incumbent less the gap allowed.
    bound: Literal["results", "log", "gap"] | None = "gap"
    whole_seconds: bool = False
    integers: bool = True


FAMILIES = {
    "gurobi": Family(
        "gurobi gurobi_direct gurobi_persistent appsi_gurobi gurobi_direct_v2 gurobi_direct_minlp",
        "TimeLimit",
        "MIPGap",
        "MIPGapAbs",
        catalogues.GUROBI,
        takes_start=True,
        bound="results",
    ),
    "cplex": Family(
        "cplex cplex_direct cplex_persistent appsi_cplex",
        "timelimit",
        "mip_tolerances_mipgap",
        "mip_tolerances_absmipgap",
        catalogues.CPLEX,
        takes_start=True,
        bound="results",
    ),
    "xpress": Family(
        "xpress xpress_direct xpress_persistent xpress_direct_v2 xpress_persistent_v2",
        "timelimit",
        "miprelstop",
        "mipabsstop",
        catalogues.XPRESS,
        {"miprelcutoff": 0.0, "mipaddcutoff": 0.0},  # or it prunes nodes that could beat the incumbent a little
        takes_start=True,
        bound="results",
    ),
    "cbc": Family(
        "cbc",
        "seconds",
        "ratioGap",
        "allowableGap",
        catalogues.CBC,
        # By default it counts CPU time, ignores gains below 1e-5, and has a fast search that overruns the time limit.
        {"timeMode": "elapsed", "increment": 1e-9, "depthMiniBab": -999},
    ),
    "glpk": Family(
        "glpk",
        "tmlim",
        "mipgap",
        None,
        catalogues.GLPK,
        {"cuts": "", "pcost": ""},  # without cuts and pseudocosts, it stalls on a day of one hub
        bound="log",
        whole_seconds=True,
    ),
    "highs": Family(
        "appsi_highs", "time_limit", "mip_rel_gap", "mip_abs_gap", catalogues.HIGHS, takes_start=True, bound="results"
    ),
    "scip": Family(
        "scip_direct scip_persistent",
        "limits/time",
        "limits/gap",
        "limits/absgap",
        catalogues.SCIP,
        takes_start=True,
        bound="results",
    ),
    "ipopt": Family(
        "ipopt ipopt_v2 appsi_ipopt", "max_cpu_time", catalogue=catalogues.IPOPT, bound=None, integers=False
    ),
    # No test runs these, for want of a licence or of hardware.
    "baron": Family("baron", "MaxTime", "EpsR", "EpsA"),
    "cuopt": Family("cuopt", "time_limit", "mip_relative_gap", "mip_absolute_gap"),
    "knitro": Family("knitro_direct knitroampl", "maxtime", "mip_opt_gap_rel", "mip_opt_gap_abs"),
    "maingo": Family("appsi_maingo", "maxTime", "epsilonR", "epsilonA"),
    "mosek": Family(
        "mosek mosek_direct mosek_persistent",
        "dparam.optimizer_max_time",
        "dparam.mio_tol_rel_gap",
        "dparam.mio_tol_abs_gap",
    ),
}
# These, and any that a user's program has registered with Pyomo, keep their own gap and report their own bound.
OTHERS = Family("gams gams_v2 sas cp_optimizer", None, bound="results")
BY_INTERFACE = {name: family for family in FAMILIES.values() for name in family.interfaces.split()}
# The options that are an amount of the objective, in lower case.
OBJECTIVE_OPTIONS = {
    *(family.absolute_gap.lower() for family in FAMILIES.values() if family.absolute_gap),
    *("objective_target", "limits/primal", "limits/dual", "limits/objectivestop", "bestobjstop", "bestbdstop"),
}
# Interfaces with a fault, and what runs in their place.
STAND_INS = {
    "appsi_cbc": "cbc",  # it drops the solution at a time limit
    "gurobi_persistent_v2": "gurobi_direct_v2",  # it miscounts its licence's users, and warns of that at any time
}
