"""A pandapower network as per-unit matrices over its energised nodes."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from flownet.feeder.closed_links import widen_links
from flownet.feeder.feeder import NETWORK_PLACE, Feeder
from flownet.feeder.profiles.profile import Profiles
from flownet.feeder.runpp import runpp
from flownet.feeder.screening import keep_the_physics, remarks
from flownet.feeder.sources import quiet
from flownet.feeder.taps import ignored_taps, settle_taps
from flownet.feeder.variation import OwnPower, set_points
from flownet.inputs.errors import Fault, StudyError, suggest

Phasors = NDArray[np.complex128]
Steps = NDArray[np.int64]  # counted from 0

MOST_VOLTAGES = 10_000_000
LOSSY = ("line", "trafo", "trafo3w", "impedance", "switch")  # a switch is a branch only if it has an impedance


@dataclass(frozen=True)
class Rating:
    """One end of a line or transformer. `current` is a row of `Network.currents`."""

    element: str
    current: int
    full: float  # the per-unit current at 100 %


class Network:
    """Nodes are pandapower's: buses joined by closed switches are one node, and an open line end is its own."""

    def __init__(self, net: Any, profiles: Profiles, feeder: Feeder, kilowatt: float) -> None:
        """It takes `net` over. `feeder` is resolved, and `kilowatt` is one kW in the study's unit."""
        self.net = net
        own = not isinstance(feeder.network, str)
        self.warnings = [Fault(NETWORK_PLACE, remark) for remark in _prepare(net, feeder) if own]
        if feeder.source_voltage is not None:
            net.ext_grid["vm_pu"] = net.gen.loc[net.gen.slack, "vm_pu"] = float(feeder.source_voltage)
        self.megawatt, self.unit = 1000 * kilowatt, "kW" if kilowatt == 1 else "MW"
        solved = _solved(net)
        inner, self._lookup = solved._ppc["internal"], solved._pd2ppc_lookups["bus"]
        self.base = inner["baseMVA"] * self.megawatt  # 1 pu in the study's unit
        self.admittance = sparse.csr_array(inner["Ybus"])
        self.size = self.admittance.shape[0]
        self.start: Phasors = inner["V"]  # at the network's own set points
        self.sources, self.regulated = inner["ref"], inner["pv"]
        self._with_set_point = np.r_[self.sources, self.regulated]
        self.free = np.setdiff1d(np.arange(self.size), self.sources)
        self.buses = net.bus.index[solved.res_bus.vm_pu.reindex(net.bus.index).notna()]
        self.nodes = self._lookup[self.buses]
        self._read_demand(solved)
        self._follow(feeder, profiles)
        # In the study's unit. It scales the limits on import and export, even where they are 0 and there is no load.
        self.typical_power = max(float(np.abs(self.demand).sum(axis=1).max()) * self.base, 10 * kilowatt)
        self._read_branches(solved)
        self._read_terminals(solved)
        self._read_limits()

    def under(self, feeder: Feeder, steps: Any = None) -> "Network":
        """The same network with other values in the feeder's fields that vary in time, and at these of its `steps`."""
        profiles = self.profiles
        if steps is not None:
            profiles = {key: table.iloc[steps].reset_index(drop=True) for key, table in profiles.items()}
        other = copy(self)
        other._follow(feeder, profiles)
        return other

    def _follow(self, feeder: Feeder, profiles: Profiles) -> None:
        steps = len(feeder.load_profile)
        if (size := steps * len(self.buses)) > MOST_VOLTAGES:
            cause = f"its buses × the study's steps are {size:,}, above the limit of {MOST_VOLTAGES:,}; use fewer steps"
            raise StudyError([Fault(NETWORK_PLACE, cause)])
        self.feeder = feeder
        self.profiles = profiles
        # Each is steps × nodes, in pu.
        self.demand: Phasors = self._own.demand(profiles, feeder.load_profile, feeder.generation_profile)
        self.generation = np.broadcast_to(self._own.generation(profiles), self.demand.shape)
        nodes = self._with_set_point
        voltages = set_points(self.net, self._lookup, nodes, np.abs(self.start), profiles, feeder)
        self.set_points = np.broadcast_to(voltages, (steps, len(nodes)))  # the next two, side by side
        self.source_voltages = self.set_points[:, : len(self.sources)]
        self.pv_voltages = self.set_points[:, len(self.sources) :]  # of the `regulated` nodes

    def starts(self, steps: Any) -> Phasors:
        """For each of these steps, a first guess at every node's voltage that is exact at the sources."""
        voltage = np.tile(self.start[:, None], len(steps)).T
        nodes = self._with_set_point
        voltage[:, nodes] *= self.set_points[steps] / np.abs(self.start[nodes])
        return voltage

    @cached_property
    def named_loads(self) -> set[tuple[Any, int]]:
        """The name and the bus of each of its own loads in service."""
        loads = self.net.load[self.net.load.in_service.astype(bool)].reindex(columns=["name", "bus"])
        return set(zip(loads.name.astype(str), loads.bus, strict=True))

    def by_step(self, draws: Mapping[int, Any]) -> dict[int, Phasors]:
        """Each bus's complex power as an array over the steps."""
        return {bus: np.broadcast_to(np.asarray(power, complex), len(self.demand)) for bus, power in draws.items()}

    def node(self, bus: int | str) -> int:
        return int(self._lookup[bus])

    def bus_at(self, node: int) -> Any:
        """The first bus of a node, which closed switches may have fused from several."""
        at = np.flatnonzero(self.nodes == node)
        return int(self.buses[at[0]]) if len(at) else f"inner {node}"

    def find(self, bus: int | str) -> int:
        """The index of the bus that a hub names."""
        index = self.locate(bus)
        if self.by_voltage[:, self.node(index)].any():
            raise ValueError(f"bus {bus} has a voltage-dependent load, whose law pandapower would apply to the hub too")
        return index

    def locate(self, bus: int | str) -> int:
        """The index of an energised bus, from its number or name."""
        table = self.net.bus
        found = table.index[table.name.astype(str) == bus] if isinstance(bus, str) else table.index[table.index == bus]
        if not len(found) and isinstance(bus, str):
            raise ValueError(f"the network has no bus named {bus!r}" + suggest(bus, table.name.dropna().astype(str)))
        if not len(found):
            raise ValueError(
                f"the network has no bus {bus}; its {len(table)} buses have numbers "
                f"from {table.index.min()} to {table.index.max()}"
            )
        if len(found) > 1:
            raise ValueError(f"buses {', '.join(map(str, found[:5]))} are all named {bus!r}; give the number")
        if found[0] not in self.buses:
            state = "islanded: no source reaches it" if table.in_service[found[0]] else "out of service"
            raise ValueError(f"bus {bus} is {state}")
        return int(found[0])

    def neutral_angles(self) -> NDArray[np.float64]:
        """For each node, in radians: the nearest source's angle, turned by the phase shifts on the way from it."""
        angles = np.full(self.size, np.nan)
        angles[self.sources] = np.angle(self.start[self.sources])
        others, turns = np.roll(self.ends, len(self.taps)), np.r_[np.angle(self.taps), -np.angle(self.taps)]
        while (onward := np.isnan(angles[self.ends]) & ~np.isnan(angles[others])).any():
            angles[self.ends[onward]] = angles[others[onward]] + turns[onward]
        return angles

    def depth_first_places(self) -> NDArray[np.int64]:
        """Each node's place on a walk from the sources that follows every line to its end."""
        places = np.full(self.size, -1)
        for source in self.sources:
            if places[source] < 0:
                walk = depth_first_order(abs(self.admittance), source, directed=False, return_predecessors=False)
                places[walk] = places.max() + 1 + np.arange(len(walk))
        return places

    def _read_demand(self, solved: Any) -> None:
        from pandapower.pypower import idx_bus

        inner = solved._ppc["internal"]
        bus = inner["bus"]
        self._own = OwnPower(self.net, solved, self.buses)
        # The shares of demand that follow |V| and |V|²: active in the real part, reactive in the imaginary.
        self.by_voltage: Phasors = np.array(
            [bus[:, idx_bus.CID_P] + 1j * bus[:, idx_bus.CID_Q], bus[:, idx_bus.CZD_P] + 1j * bus[:, idx_bus.CZD_Q]]
        )

    def _read_branches(self, solved: Any) -> None:
        from pandapower.pypower.idx_brch import SHIFT, TAP
        from pandapower.pypower.idx_bus import BASE_KV

        inner, spans = solved._ppc["internal"], solved._pd2ppc_lookups["branch"]
        count, alive = len(inner["branch"]), inner["branch_is"]
        row = np.cumsum(alive) - 1
        # Every branch's from end, then every branch's to end.
        self.ends = inner["branch"][:, :2].real.astype(int).T.ravel()
        self.currents = sparse.csr_array(sparse.vstack([inner["Yf"], inner["Yt"]]))
        tap, shift = inner["branch"][:, [TAP, SHIFT]].real.T
        # A branch whose ends are switched together is only its two shunts. Any series admittance then carries nothing.
        self.bypassed = self.ends[:count] == self.ends[count:]
        self.taps: Phasors = np.where(self.bypassed, 1, np.where(tap == 0, 1, tap) * np.exp(1j * np.radians(shift)))
        own, across = (
            self.currents[np.arange(2 * count), ends].reshape(2, -1) for ends in (self.ends, np.roll(self.ends, count))
        )
        # Each branch as an ideal transformer and a series admittance, with a shunt at either end.
        self.series: Phasors = np.where(self.bypassed, 1, -across[1] * self.taps)
        self.end_shunts: Phasors = own - ~self.bypassed * np.array([self.series / np.abs(self.taps) ** 2, self.series])
        self.is_reciprocal = bool((np.isclose(across[0], -self.series / self.taps.conj()) | self.bypassed).all())
        self.lossy = np.zeros(len(alive), bool)
        for kind in set(LOSSY) & set(spans):
            self.lossy[slice(*spans[kind])] = True
        self.lossy = np.tile(self.lossy[alive], 2)
        kiloampere = inner["baseMVA"] / np.sqrt(3) / inner["bus"][self.ends, BASE_KV].real
        self.ratings = []
        for kind, block, end, rated in _rated_currents(self.net):
            first = spans[kind][0] + block * len(rated)
            for position, (index, current) in enumerate(rated.items(), first):
                if alive[position] and 0 < current < np.inf:
                    at = row[position] + end * count
                    self.ratings.append(Rating(f"{kind} {index}", at, current / kiloampere[at]))

    def _read_terminals(self, solved: Any) -> None:
        """The elements that are reported, and for each the `ends` through which power enters it."""
        spans, alive = solved._pd2ppc_lookups["branch"], solved._ppc["internal"]["branch_is"]
        row, count = np.cumsum(alive) - 1, len(self.taps)
        names: list[str] = []
        entries = []
        for kind, indices in branches_in_service(self.net).items():
            built = solved[kind].index[solved._impedance_bb_switches] if kind == "switch" else solved[kind].index
            # A three-winding transformer is three blocks of branches, which meet at its star point.
            sides = [(0, 0), (1, 1), (2, 1)] if kind == "trafo3w" else [(0, 0), (0, 1)]
            for element, place in enumerate(built.get_indexer(indices), len(names)):
                for block, end in sides if place >= 0 else ():
                    if alive[position := spans[kind][0] + block * len(built) + place]:
                        entries.append((element, row[position] + end * count))
            names += [f"{kind} {index}" for index in indices]
        self.branches = pd.Index(names)
        self.rated = self.branches.isin([end.element for end in self.ratings])
        elements, ends = np.array(entries, int).reshape(-1, 2).T
        self.terminals, self.first_ends = (
            sparse.csr_array((weights, (elements, ends)), (len(names), 2 * count))
            for weights in (np.ones(len(ends)), 1.0 * (ends < count))
        )

    def _read_limits(self) -> None:
        watched = self.buses[~np.isin(self.nodes, self.sources)].sort_values()
        limits = self.net.bus.reindex(columns=["min_vm_pu", "max_vm_pu"]).loc[watched].astype(float)
        # pandapower fills in 0 and 2 pu where a user gave no limit.
        limits = limits.where((limits > 0) & (limits < 2)).fillna({"min_vm_pu": 0.9, "max_vm_pu": 1.1})
        if self.feeder.voltage:
            limits["min_vm_pu"], limits["max_vm_pu"] = map(float, self.feeder.voltage)
        self.voltage_limits = limits
        for bus, (low, high) in limits[limits.min_vm_pu > limits.max_vm_pu].iterrows():
            cause = f"bus {bus} has a floor of {low:g} pu, above its ceiling of {high:g}"
            raise StudyError([Fault(NETWORK_PLACE, cause)])
        if limits.empty:
            raise StudyError([Fault(NETWORK_PLACE, "has no energised bus beside its source")])


def branches_in_service(net: Any) -> dict[str, Any]:
    """The indices of each kind that has any."""
    switch = net.switch
    wanted = {kind: net[kind].in_service for kind in LOSSY if kind != "switch"}
    wanted["switch"] = switch.closed & (switch.et == "b") & (switch.z_ohm > 0)
    return {kind: net[kind].index[chosen] for kind, chosen in wanted.items() if chosen.any()}


def _prepare(net: Any, feeder: Feeder) -> list[str]:
    """Make it the network that both power flows solve and that a result saves. Returns the warnings."""
    try:
        with quiet():
            settle_taps(net)
            keep_the_physics(net)
            return [*remarks(net, feeder), *ignored_taps(net), *widen_links(net)]
    except ValueError as error:
        cause = str(error)
    except (TypeError, LookupError, AttributeError) as error:  # such as text among numbers
        cause = f"has a malformed table: {error!s:.200}"
    raise StudyError([Fault(NETWORK_PLACE, cause)])


def _solved(net: Any) -> Any:
    """A copy on which pandapower has built its matrices: without load if that converges, else as it is."""
    for scaling in (0, 1):
        trial = deepcopy(net)
        trial.load["scaling"] *= scaling
        trial.sgen["scaling"] *= scaling
        try:
            runpp(trial)
        except Exception as error:  # a malformed table can fail anywhere inside it
            cause = f"pandapower cannot solve its power flow: {error}"
        else:
            if "V" in trial._ppc["internal"]:
                return trial
            cause = "has no energised bus beside its source"
    raise StudyError([Fault(NETWORK_PLACE, cause)])


def _rated_currents(net: Any) -> Any:
    """For each kind of branch end: its table, block of branches, end (0 from, 1 to) and kA at 100 %."""
    line, trafo, star = net.line, net.trafo, net.trafo3w
    for end, side in enumerate(("hv", "lv")):
        if len(line):
            yield "line", 0, end, line.max_i_ka * line.df * line.parallel
        if len(trafo):
            yield "trafo", 0, end, trafo.sn_mva / np.sqrt(3) / trafo[f"vn_{side}_kv"] * trafo.df * trafo.parallel
    for block, side in enumerate(("hv", "mv", "lv") if len(star) else ()):
        yield "trafo3w", block, int(block > 0), star[f"sn_{side}_mva"] / np.sqrt(3) / star[f"vn_{side}_kv"]
