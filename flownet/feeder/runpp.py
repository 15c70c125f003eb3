"""How flownet calls pandapower's power flow."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from flownet.feeder.links import has_links
from flownet.feeder.sources import quiet


def runpp(net: Any, recycle: dict[str, bool] | None = None) -> None:
    """With `recycle`, pandapower keeps its matrices and starts from its last answer."""
    import pandapower as pp

    with quiet():
        start = {}
        if has_links(net) and not recycle:
            with suppress(pp.LoadflowNotConverged):
                pp.runpp(net, numba=False, max_iteration=0)  # only to build its matrices
            start = {"init_vm_pu": _voltages_at_rest(net)} if "V" in net._ppc["internal"] else {}
        pp.runpp(net, numba=False, max_iteration=30, trafo_loading="current", recycle=recycle, **start)


def _voltages_at_rest(net: Any) -> Any:
    """For each bus, the |V| that minimises Σ |y|·(V₁ / tap − V₂)² over the branches, given the set points.

    pandapower's flat start puts a step in voltage across a link with a tap, or beside a generator. The flow through it
    is then so large that Newton's method diverges, or finds a solution with a collapsed network.
    """
    from pandapower.pypower.idx_brch import BR_R, BR_X, F_BUS, T_BUS, TAP

    inner = net._ppc["internal"]
    first, second, r, x, tap = inner["branch"][:, [F_BUS, T_BUS, BR_R, BR_X, TAP]].real.T
    voltage, free = np.abs(inner["V"]), inner["pq"]
    at = sparse.eye_array(len(voltage), format="csr")
    across = sparse.diags_array(1 / np.where(tap == 0, 1, tap)) @ at[first.astype(int)] - at[second.astype(int)]
    form = (across.T @ sparse.diags_array(1 / np.hypot(r, x)) @ across).tocsr()[free]
    voltage[free] -= spsolve(form[:, free], form @ voltage)
    nodes = net._pd2ppc_lookups["bus"][net.bus.index]
    return np.append(voltage, 1)[np.minimum(nodes, len(voltage))]  # dead buses come last
