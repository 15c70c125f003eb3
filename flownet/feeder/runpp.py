"""How flownet calls pandapower's power flow."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from flownet.feeder.closed_links import has_links
from flownet.feeder.sources import quiet

_OPTIONS = {"numba": False, "max_iteration": 30, "trafo_loading": "current"}
_ONLY_LOADS_CHANGE = {"bus_pq": True, "trafo": False, "gen": False}


def runpp(net: Any, warm: bool = False) -> None:
    """If `warm`, only loads have changed: pandapower keeps its matrices and starts from its last answer."""
    import pandapower as pp
    from pandapower.pypower.idx_bus import VM

    with quiet():
        if has_links(net) and not warm:
            pp.runpp(net, tolerance_mva=np.inf, **_OPTIONS)  # builds the matrices, and stops at its first guess
            net._options["tolerance_mva"] = net.user_pf_options["tolerance_mva"]
            inner = net._ppc["internal"]
            warm = "V" in inner  # or else every node is a source
            if warm:
                net._ppc["bus"][: len(inner["V"]), VM] = _no_load_voltages(inner)
        pp.runpp(net, recycle=_ONLY_LOADS_CHANGE if warm else None, **_OPTIONS)


def _no_load_voltages(inner: dict[str, Any]) -> Any:
    """For each node, the |V| that minimises Σ |y|·(V₁ / tap − V₂)² over the branches, given the set points.

    pandapower's flat start puts a step in voltage across a link with a tap, or beside a generator. The flow through it
    is then so large that Newton's method diverges, or finds a solution with a collapsed network.
    """
    from pandapower.pypower.idx_brch import BR_R, BR_X, F_BUS, T_BUS, TAP

    first, second, r, x, tap = inner["branch"][:, [F_BUS, T_BUS, BR_R, BR_X, TAP]].real.T
    voltage = np.abs(inner["V"])
    free = inner["pq"]
    nodes = sparse.eye_array(len(voltage), format="csr")
    ratios = sparse.diags_array(1 / np.where(tap == 0, 1, tap))  # a line has the tap 0
    incidence = ratios @ nodes[first.astype(int)] - nodes[second.astype(int)]
    laplacian = (incidence.T @ sparse.diags_array(1 / np.hypot(r, x)) @ incidence).tocsr()[free]
    voltage[free] -= spsolve(laplacian[:, free], laplacian @ voltage)
    return voltage
