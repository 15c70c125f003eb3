"""pandapower's own power flow, step by step. It works from the network's tables, not from flownet's matrices."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import numpy as np

from flownet.feeder.figures import Figures
from flownet.feeder.network import Network, Phasors, branches_in_service
from flownet.feeder.sources import quiet

_AT_BUSES = ("vm_pu", "va_degree")
_ONLY_LOADS_CHANGE = {"bus_pq": True, "trafo": False, "gen": False}


def pandapowers_figures(network: Network, draws: dict[int, Phasors], steps: Iterable[int]) -> Figures:
    """A row for each of `steps`. One that does not converge is all NaN."""
    import pandapower as pp

    net, feeder, megawatt, steps = deepcopy(network.net), network.feeder, network.megawatt, list(steps)
    found = Figures.blank(network, len(steps))
    buses, slack = net.bus.index.get_indexer(network.buses), net.gen.slack.to_numpy(bool)
    branches = {kind: net[kind].index.get_indexer(indices) for kind, indices in branches_in_service(net).items()}
    loads, generators = net.load.scaling.to_numpy(float, copy=True), net.sgen.scaling.to_numpy(float, copy=True)
    own = net.load.p_mw.to_numpy(float) + 1j * net.load.q_mvar.to_numpy(float)
    warm = False
    with quiet():
        if draws:
            pp.create_loads(net, list(draws), 0.0)
        for row, step in enumerate(steps):
            power = np.r_[own, [draw[step] / megawatt for draw in draws.values()]]
            net.load["p_mw"], net.load["q_mvar"] = power.real, power.imag
            net.load["scaling"] = np.r_[loads * feeder.load_profile[step], np.ones(len(draws))]
            net.sgen["scaling"] = generators * feeder.generation_profile[step]
            if not (warm and _solve(net, _ONLY_LOADS_CHANGE) and _ordinary(net)) and not _solve(net, None):
                warm = False
                continue
            warm = _ordinary(net)
            found.voltage[row], found.angle[row] = (net.res_bus[name].to_numpy()[buses] for name in _AT_BUSES)
            found.loading[row], found.active[row], found.reactive[row], found.losses[row] = np.hstack(
                [np.zeros((4, 0)), *(_results(net, kind)[:, places] for kind, places in branches.items())]
            )
            found.supply[row] = np.nansum(np.r_[net.res_ext_grid.p_mw.to_numpy(), net.res_gen.p_mw.to_numpy()[slack]])
    found.loading[:, ~network.rated] = np.nan
    for table in (found.active, found.reactive, found.losses, found.supply):
        table *= megawatt
    return found


def _solve(net: Any, recycle: dict[str, bool] | None) -> bool:
    """With `recycle`, pandapower keeps its matrices and starts from its last answer."""
    import pandapower as pp

    try:
        pp.runpp(net, numba=False, max_iteration=30, trafo_loading="current", recycle=recycle)
    except pp.LoadflowNotConverged:
        return False
    return True


def _ordinary(net: Any) -> bool:
    """Far from 1 pu a power flow has a second solution nearby, which a start from another step might find."""
    return bool(np.nanmax(np.abs(net.res_bus.vm_pu.to_numpy() - 1)) < 0.2)


def _results(net: Any, kind: str) -> Any:
    """Loading, active power, reactive power and losses × the elements of a kind."""
    table, end = net[f"res_{kind}"], "hv" if kind.startswith("trafo") else "from"
    losses = table.p_from_mw + table.p_to_mw if kind == "switch" else table.pl_mw
    loading = table.get("loading_percent", np.full(len(table), np.nan))
    powers = [part.to_numpy() for part in (table[f"p_{end}_mw"], table[f"q_{end}_mvar"], losses)]
    return np.vstack([np.asarray(loading), np.nan_to_num(powers)])  # a switch to a dead bus has no result
