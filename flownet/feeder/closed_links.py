"""Closed links: branches with so little impedance that rounding would swamp the power flow beside them.

A branch's current is its admittance times a difference of voltages, which have 16 digits. So a link gets the least
impedance that leaves enough of them, and stays a branch with its own flow and rating.
"""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from flownet.feeder.screening import some

_DROP = (
    1e-7  # pu across the least impedance, at 1 kA. Less would add more rounding to the flows than it takes from here
)
TOLERANCE = 1e-8  # pandapower's own on a node's mismatch, which it takes in pu
_ROUNDING = 2e-15  # of a node's mismatch, for each pu of its admittance: about ten times a float's precision
_NEGLIGIBLE = 1e-4  # a share of a loop's impedance, or of a flow
# The rest are multiples of the least impedance.
_ZERO = 1e-9  # stands for 0, so that a loop of such links shares its flow evenly
_LEAST_REACTANCE = 1e-4  # pandapower's first guess divides by it
_STIFF = 1000  # below this, pandapower needs a better start than its own
_MOST_RAISED = 30  # on the shortest way through a loop of links


def widen_links(net: Any) -> list[str]:
    """Raise the links' impedances, and pandapower's tolerance if rounding would exceed it. Returns the warnings."""
    branches = _branches(net)
    least = _least_impedance(net).loc[branches.second].to_numpy()
    size = np.maximum(branches.z.abs() / least, _ZERO)
    raised, distorted = _raised_sizes(net, branches.assign(size=size))

    angle = np.angle(branches.z.where(branches.z != 0, 1 + 1j))
    z = np.exp(1j * angle) * raised * least
    z = z.where(np.abs(np.imag(z)) >= _LEAST_REACTANCE * least, np.real(z) + 1j * _LEAST_REACTANCE * least)
    changed = (raised > size) | (np.abs(np.imag(branches.z)) < _LEAST_REACTANCE * least)
    for kind, own in branches.assign(z=z)[changed].groupby("kind"):
        _write(net, kind, own.element.to_numpy(), (own.z / own.unit).to_numpy())

    admittance = np.tile(1 / net.sn_mva / z.abs(), 2)  # at either end
    at_buses = pd.Series(admittance).groupby(np.r_[branches["first"], branches.second]).sum()
    rounding = float(_ROUNDING * at_buses.max())
    if (raised < _STIFF).any() or rounding > TOLERANCE:
        net.user_pf_options["tolerance_mva"] = max(rounding, TOLERANCE)

    warnings = []
    if without := list(branches.name[branches.z == 0]):
        warnings.append(f"the impedance of {some(without)} is 0, which counts as a closed link")
    if distorted:
        warnings.append(
            f"{some(distorted)} form a loop with almost no impedance, so their shares of its flow are only rough; "
            "open the loop, or make its shortest branches closed switches"
        )
    return warnings


def has_links(net: Any) -> bool:
    """Ask after `widen_links`, which leaves this option in a network that has any."""
    return "tolerance_mva" in net.user_pf_options


def _raised_sizes(net: Any, branches: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each branch's new |z| in multiples of the least, and the branches whose shares of a loop's flow that changes."""
    size = branches["size"]
    raised = size.clip(lower=1)
    distorted: list[str] = []
    if not (size < 1).any():
        return raised, distorted
    for loop, tree in _loops(net, branches):
        # One factor for all keeps their shares of the flow.
        factor = max(min(1 / size[loop].min(), _MOST_RAISED / size[tree].max()), 1)
        raised[loop] = np.maximum(factor * size[loop], 1)
        beyond_factor = (raised[loop] - factor * size[loop]).sum()
        if beyond_factor > _NEGLIGIBLE * raised[loop].drop(tree).min():
            distorted += list(branches.name[loop])
    return raised, distorted


def _least_impedance(net: Any) -> pd.Series:
    """At each bus, in pu of 1 MVA. A case in per unit may have nominal voltages at which its load is far above 1 kA."""
    kilovolts = net.bus.vn_kv.astype(float)
    loads = net.load[net.load.in_service.astype(bool)]
    at_level = (loads.p_mw * loads.scaling).astype(float).abs().groupby(loads.bus.map(kilovolts)).sum()
    return _DROP / np.fmax(np.sqrt(3) * kilovolts, kilovolts.map(at_level))


def _branches(net: Any) -> pd.DataFrame:
    """Those in service. `z` is in pu of 1 MVA, and `unit` is the `z` of one ohm, percent or pu in its own table."""
    line, trafo, series = (net[kind][net[kind].in_service.astype(bool)] for kind in ("line", "trafo", "impedance"))
    switch = _closed_switches(net).query("z_ohm > 0")
    per_ohm = net.bus.vn_kv.astype(float) ** -2
    in_lines = line.length_km * (line.r_ohm_per_km + 1j * line.x_ohm_per_km)
    reactance = np.copysign((trafo.vk_percent**2 - trafo.vkr_percent**2) ** 0.5, trafo.vk_percent)
    forth, back = series.rft_pu + 1j * series.xft_pu, series.rtf_pu + 1j * series.xtf_pu
    switch_angle = np.arctan2(1, net.user_pf_options.get("switch_rx_ratio", 2))
    parts = []
    for kind, first, second, own, unit in (
        ("line", line.from_bus, line.to_bus, in_lines, line.from_bus.map(per_ohm) / line.parallel),
        ("trafo", trafo.hv_bus, trafo.lv_bus, trafo.vkr_percent + 1j * reactance, 0.01 / trafo.sn_mva / trafo.parallel),
        ("impedance", series.from_bus, series.to_bus, forth.where(abs(forth) > abs(back), back), 1 / series.sn_mva),
        ("switch", switch.bus, switch.element, switch.z_ohm * np.exp(1j * switch_angle), switch.bus.map(per_ohm)),
    ):
        columns = {"first": first.astype(int), "second": second.astype(int), "unit": unit.astype(float)}
        names = [f"{kind} {index}" for index in own.index]
        parts.append(
            pd.DataFrame(columns).assign(z=(own * unit).astype(complex), kind=kind, element=own.index, name=names)
        )
    return pd.concat(parts, ignore_index=True)


def _closed_switches(net: Any) -> pd.DataFrame:
    return net.switch[net.switch.closed.astype(bool) & (net.switch.et == "b")]


def _loops(net: Any, branches: pd.DataFrame) -> Iterator[tuple[list[int], list[int]]]:
    """Each group of short branches that share loops, and its minimum spanning tree by impedance."""
    node = nx.utils.UnionFind()
    node.union(*net.ext_grid.bus[net.ext_grid.in_service.astype(bool)])  # a way between two sources is a loop too
    for switch in _closed_switches(net).query("not z_ohm > 0").itertuples():
        node.union(switch.bus, switch.element)
    opened = net.switch[~net.switch.closed.astype(bool)]
    switched_off = opened.et.map({"l": "line ", "t": "trafo "}).astype(str) + opened.element.astype(str)
    graph = nx.MultiGraph()
    for branch in branches[(branches["size"] < 1 / _NEGLIGIBLE) & ~branches.name.isin(switched_off)].itertuples():
        if node[branch.first] != node[branch.second]:
            graph.add_edge(node[branch.first], node[branch.second], branch.Index, weight=branch.size)
    for nodes in nx.biconnected_components(graph):
        group = graph.subgraph(nodes)
        if group.number_of_edges() >= len(nodes):
            tree = nx.minimum_spanning_edges(group, data=False)
            yield sorted(key for *_, key in group.edges), [key for *_, key in tree]


def _write(net: Any, kind: str, elements: Any, z: Any) -> None:
    """`z` is in the table's own unit."""
    table = net[kind]
    if kind == "line":
        # A saved network keeps 15 decimals, which would be too few for a tiny length.
        length = table.length_km[elements].to_numpy(float)
        longer = np.maximum(length, 1e-3)
        shunts = {name: table[name][elements] * length / longer for name in ("c_nf_per_km", "g_us_per_km")}
        columns = {"length_km": longer, "r_ohm_per_km": z.real / longer, "x_ohm_per_km": z.imag / longer, **shunts}
    elif kind == "trafo":
        columns = {"vkr_percent": z.real, "vk_percent": np.copysign(np.abs(z), z.imag)}
    elif kind == "impedance":
        columns = {"rft_pu": z.real, "xft_pu": z.imag, "rtf_pu": z.real, "xtf_pu": z.imag}
    else:
        columns = {"z_ohm": np.abs(z)}
    for name, values in columns.items():
        table[name] = table[name].astype(float)
        table.loc[elements, name] = values
