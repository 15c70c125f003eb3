"""pandapower's own power flow, step by step. It works from the network's tables, not from flownet's matrices."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from flownet.feeder.figures import Figures
from flownet.feeder.network import Network, Phasors, branches_in_service
from flownet.feeder.runpp import runpp
from flownet.feeder.sources import quiet

_AT_BUSES = ("vm_pu", "va_degree")
_ALWAYS_SET = ("load.p_mw", "load.q_mvar", "load.scaling", "sgen.scaling")


class Snapshot:
    """A copy of the pandapower network in one step at a time, with a further load at each of some buses."""

    def __init__(self, network: Network, buses: Sequence[Any], names: Sequence[str] | None = None) -> None:
        import pandapower as pp

        self._network = network
        self.net = deepcopy(network.net)
        if buses:
            with quiet():
                pp.create_loads(self.net, buses, 0.0, name=names)

    def go_to(self, step: int, draws: Sequence[complex]) -> None:
        """`draws` are the further loads' powers, in the study's unit."""
        network = self._network
        added = np.asarray(draws, complex) / network.megawatt
        columns = {key: self._own(key, step) for key in (*_ALWAYS_SET, *network.profiles)}
        columns["load.p_mw"] = np.r_[columns["load.p_mw"], added.real]
        columns["load.q_mvar"] = np.r_[columns["load.q_mvar"], added.imag]
        columns["load.scaling"] = np.r_[
            columns["load.scaling"] * network.feeder.load_profile[step], np.ones(len(added))
        ]
        columns["sgen.scaling"] *= network.feeder.generation_profile[step]
        for key, values in columns.items():
            kind, column = key.split(".")
            self.net[kind][column] = values

    def solve(self, warm: bool = False) -> bool:
        """Whether it converges. If `warm`, only loads have changed since it last did."""
        import pandapower as pp

        try:
            runpp(self.net, warm)
        except pp.LoadflowNotConverged:
            return False
        return True

    def _own(self, key: str, step: int) -> Any:
        """It repeats `variation.column_by_step` on purpose, so that the audit shares no mistake with it."""
        kind, column = key.split(".")
        table = self._network.net[kind]
        values = table[column].to_numpy(float, copy=True)
        if (profile := self._network.profiles.get(key)) is not None:
            values[table.index.get_indexer(profile.columns)] = profile.to_numpy()[step]
        return values


def pandapowers_figures(network: Network, draws: dict[int, Phasors], steps: Iterable[int]) -> Figures:
    """A row for each of `steps`. One that does not converge is all NaN."""
    steps = list(steps)
    megawatt = network.megawatt
    snapshot = Snapshot(network, list(draws))
    net = snapshot.net
    found = Figures.blank(network, len(steps))
    buses, slack = net.bus.index.get_indexer(network.buses), net.gen.slack.to_numpy(bool)
    branches = {kind: net[kind].index.get_indexer(indices) for kind, indices in branches_in_service(net).items()}
    only_loads_change = not any(key.startswith(("gen.", "ext_grid.")) for key in network.profiles)
    warm = False
    with quiet():
        for row, step in enumerate(steps):
            snapshot.go_to(step, [draw[step] for draw in draws.values()])
            if not (warm and snapshot.solve(warm=True) and _ordinary(net)) and not snapshot.solve():
                warm = False
                continue
            warm = only_loads_change and _ordinary(net)
            found.voltage[row], found.angle[row] = (net.res_bus[name].to_numpy()[buses] for name in _AT_BUSES)
            found.loading[row], found.active[row], found.reactive[row], found.losses[row] = np.hstack(
                [np.zeros((4, 0)), *(_results(net, kind)[:, places] for kind, places in branches.items())]
            )
            found.supply[row] = np.nansum(np.r_[net.res_ext_grid.p_mw.to_numpy(), net.res_gen.p_mw.to_numpy()[slack]])
    found.loading[:, ~network.rated] = np.nan
    for table in (found.active, found.reactive, found.losses, found.supply):
        table *= megawatt
    return found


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
