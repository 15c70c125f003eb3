"""What a result keeps of its study beside the tables, so that tracing and figures need neither study nor network."""

import json
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from flownet.results.audit import Accounts
from flownet.study.case import Case

if TYPE_CHECKING:
    from flownet.feeder.network import Network

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "switch": ("bus", "element"),
}


@dataclass(frozen=True)
class Region:
    carriers: tuple[str, str]
    corners: list[tuple[float, float]]


@dataclass(frozen=True)
class DeviceLayout:
    type: str
    takes: list[str]
    gives: list[str]
    role: Literal["converts", "trades", "stores"] | None = None
    cyclic: bool = False
    region: Region | None = None


@dataclass(frozen=True)
class HubLayout:
    bus: int | None
    devices: dict[str, DeviceLayout]


@dataclass(frozen=True)
class Bus:
    name: str | None
    place: tuple[float, float] | None
    limits: tuple[float, float] | None  # None at a source


@dataclass(frozen=True)
class Branch:
    name: str
    ends: tuple[int, int]
    closed: bool


@dataclass(frozen=True)
class FeederLayout:
    buses: dict[int, Bus]
    branches: list[Branch]


@dataclass(frozen=True)
class LinkLayout:
    source: str
    destination: str
    carrier: str
    lag: int  # in steps


@dataclass(frozen=True)
class Layout:
    name: str | None = None
    objective: dict[str, float] = field(default_factory=dict)
    caps: dict[str, float] = field(default_factory=dict)
    hubs: dict[str, HubLayout] = field(default_factory=dict)
    feeder: FeederLayout | None = None
    violations_warning: str | None = None  # the one that the table of violations spells out
    links: dict[str, LinkLayout] = field(default_factory=dict)
    pools: dict[str, tuple[str, ...]] = field(default_factory=dict)  # their members

    def is_joint(self, hub: str, device: str) -> bool:
        """Whether it is the node of a link or a pool."""
        link = self.links.get(device)
        return hub in ((link.source, link.destination) if link else self.pools.get(device, ()))


def lay_out(case: Case, accounts: Accounts) -> Layout:
    hubs = {}
    for hub, site in case.sites.items():
        devices = {}
        for name, device in site.hub.devices.items():
            said, (takes, gives) = accounts.devices[hub][name].description, device.ports()
            region = said.region and Region(said.region[:2], [(float(x), float(y)) for x, y in said.region[2]])
            devices[name] = DeviceLayout(device.type, list(takes), list(gives), said.role, said.cyclic, region)
        hubs[hub] = HubLayout(site.bus, devices)
    objective, caps = ({key: float(value) for key, value in goal.items()} for goal in (case.objective, case.limits))
    links: dict[str, LinkLayout] = {}
    for name, sender, receiver in case.district.directions:
        end = case.link_end(sender, name)
        links.setdefault(name, LinkLayout(sender, receiver, end.carrier, end.lag))
    feeder = _feeder(case.network) if case.network else None
    return Layout(case.study.name, objective, caps, hubs, feeder, links=links, pools=dict(case.district.pools))


def _feeder(network: "Network") -> FeederLayout:
    net, buses, branches = network.net, {}, []
    limits = {bus: (float(low), float(high)) for bus, low, high in network.voltage_limits.itertuples()}
    # The built-in networks have no geography: pandapower's coordinates for them are only a drawing.
    own = not isinstance(network.feeder.network, str)
    for bus, name, geo in net.bus.reindex(network.buses, columns=["name", "geo"]).itertuples():
        buses[int(bus)] = Bus(name if isinstance(name, str) else None, _place(geo) if own else None, limits.get(bus))
    opened = net.switch[~net.switch.closed.astype(bool)]
    for kind, columns in _ENDS.items():
        table = net.switch[net.switch.et == "b"] if kind == "switch" else net[kind]
        cut = opened.element[opened.et == {"line": "l", "trafo": "t"}.get(kind)]
        closed = table.closed if kind == "switch" else table.in_service & ~table.index.isin(cut)
        for index, first, *others in table[list(columns)].itertuples():
            branches += [
                Branch(f"{kind} {index}", (int(first), int(other)), bool(closed[index]))
                for other in others
                if first in buses and other in buses
            ]
    return FeederLayout(buses, branches)


def _place(geo: Any) -> tuple[float, float] | None:
    try:
        x, y = map(float, json.loads(geo)["coordinates"][:2])
    except (TypeError, ValueError, KeyError):
        return None
    return (x, y) if math.isfinite(x + y) else None
