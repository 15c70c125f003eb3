"""A study made ready to solve: every value a plain number, every name checked, and the network compiled."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flownet.algebra.linear import Floats
from flownet.devices.link_end import LinkEnd
from flownet.devices.size import INVESTMENT
from flownet.devices.window import Window
from flownet.inputs.errors import Fault, Place, StudyError, suggest
from flownet.inputs.moments import Calendar, Periods
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import Column
from flownet.inputs.time import Horizon
from flownet.inputs.values import Measure
from flownet.study.analyses import scenario_series
from flownet.study.checks import review
from flownet.study.constraints import ResolvedConstraint, resolve_constraints, wanted_columns
from flownet.study.definition import Definition, Solve
from flownet.study.district import District, has_grid, lacking_carriers, lags_of, nodes_of, with_nodes
from flownet.study.expansion import Expansion
from flownet.study.hub import CarrierEdge, Hub, edges_of
from flownet.study.network import NetworkReader
from flownet.study.size import refuse_oversize
from flownet.study.sizes import unknown_sizes, unsizable, with_sizes

if TYPE_CHECKING:
    from flownet.feeder.network import Network

_ON_TOP = "comes on top of the network's load of that name; if it is to replace it, take the load out of service"


@dataclass(frozen=True)
class Site:
    """A hub in plain numbers."""

    hub: Hub
    edges: list[CarrierEdge]
    bus: int | None  # None off the feeder
    windows: Mapping[str, Window] | None = None  # by device, in a part of a rolling horizon
    wanted: Mapping[str, Mapping[str, bool]] = field(default_factory=dict)  # by device, the columns in couplings

    @property
    def to_size(self) -> list[str]:
        """The devices whose size is to be chosen."""
        return [name for name, device in self.hub.devices.items() if device._size and device._size._fixed is None]


@dataclass(frozen=True)
class Part:
    """Where a rolling horizon's plan lies in the whole, and what came before it. The default is the whole itself."""

    first: int = 0
    stop: int = 0  # the steps from here on are a look-ahead
    expected: "Case | None" = None  # the whole horizon, as forecast
    past: Mapping[Any, Floats] = field(default_factory=dict)  # what the couplings carried, in the earlier steps
    spent: Mapping[str, float] = field(default_factory=dict)  # of each quantity, in those
    firm: bool = True  # aims are rules. Otherwise what they miss by is a penalty


@dataclass(frozen=True)
class Case:
    study: Definition  # with a hub for each row in place of each template
    horizon: Horizon
    series: dict[str, Column]
    sites: dict[str, Site]
    network: "Network | None"
    objective: dict[str, float]
    limits: dict[str, float]
    constraints: dict[str, ResolvedConstraint]  # over the whole horizon, even in a part of it
    emissions_price: Any
    solve: Solve
    warnings: list[Fault]
    analysis: Any
    resolver: Resolver
    district: District = field(default_factory=District)
    part: Part = Part()
    checkpoint: Path | None = None  # where a rolling horizon keeps its finished windows

    @property
    def expansion(self) -> Expansion:
        """The hub tables, and the row that each hub came from."""
        return self.study._expansion

    @cached_property
    def periods(self) -> Periods:
        return Calendar(self.horizon, self.study.units).periods

    def link_end(self, hub: str, link: str) -> LinkEnd:
        end = self.sites[hub].hub.devices[link]
        assert isinstance(end, LinkEnd)
        return end

    def with_series(self, series: Mapping[str, Column]) -> "Case":
        """The case with other values for some series. Raises a StudyError if a field cannot take them."""
        return prepare(self.study, self.resolver.replacing(series), self.network)


def prepare(study: Definition, resolver: Resolver | None = None, network: "Network | None" = None) -> Case:
    """Raises a StudyError that lists every fault. A like study's `resolver` and `network` spare reading files again."""
    study = study._expanded()
    expansion = study._expansion
    try:
        case = _prepare(study, resolver, network)
    except StudyError as error:
        # Faults elsewhere may only follow from the rows that made no hub.
        own = [fault for fault in error.faults if not expansion.faults or fault.place[:1] in [("hubs",), ("series",)]]
        raise StudyError(expansion.gathered([*expansion.faults, *own])) from None
    expansion.raise_faults()
    return replace(case, warnings=expansion.gathered([*expansion.warnings, *case.warnings]))


def _prepare(study: Definition, resolver: Resolver | None, network: "Network | None") -> Case:
    # An analysis's variant of a study may leave a demand unserved. It is then infeasible, and the others still count.
    is_variant = resolver is not None or type(study) is Definition
    reader = NetworkReader(study)
    if resolver is None:
        named = study.series | scenario_series(study.analysis)
        resolver = Resolver(study.units, study.time, named, study, reader.profile_columns())
    refuse_oversize(study, resolver.horizon)
    faults, written = resolver.faults, study._joined_hubs()
    district, hubs = _joined(study, resolver)
    network = reader.network(resolver, network)
    miswired: list[Fault] = []
    sites, warnings = {}, list(network.warnings if network else ())
    (warnings if is_variant else faults).extend(lacking_carriers(study.links, written))
    faulty: dict[Place, set[object]] = defaultdict(set)  # each hub's devices that have a fault
    for fault in faults:
        if fault.place[2:3] == ("devices",):
            faulty[fault.place[:2]].update(fault.place[3:4])
    lacks_nodes = any(fault.place[0] in ("links", "pools") for fault in faults)  # so `flows` may name what is not there
    for name, hub in hubs.items():
        place = ("hubs", name)
        bus = _bus(hub, study.feeder is not None, network, (*place, "bus"), faults)
        if network and (name, bus) in network.named_loads:
            warnings.append(Fault(place, _ON_TOP))
        try:
            edges_of(written[name], faulty[place])  # as given, since a field with a fault is None in `hub`
        except StudyError as error:
            faults += [] if lacks_nodes else [fault.under(*place) for fault in error.faults]
        if not faults and resolver.calendar:
            sites[name] = Site(hub, edges_of(hub), bus)
            wrong, doubtful = review(hub, sites[name].edges, resolver.calendar)
            (warnings if is_variant else miswired).extend(fault.under(*place) for fault in wrong)
            warnings += [fault.under(*place) for fault in doubtful]
            for key in sites[name].to_size:
                miswired += unsizable(name, key, hub.devices[key], resolver.calendar, bus is not None)
    constraints: dict[str, ResolvedConstraint] = {}
    if study.constraints and not faults and not miswired:  # their terms can only be looked up in sound devices
        on_feeder = [
            name for name, site in sites.items() if site.bus is not None and network and network.feeder.enforce
        ]
        constraints, remarks = resolve_constraints(study.constraints, hubs, study._groups(), on_feeder, resolver)
        warnings += remarks
    if not faults:
        sites |= {hub: replace(sites[hub], wanted=own) for hub, own in wanted(constraints, district, sites).items()}
    objective, limits = _goals(study, resolver)
    price = resolver.value(study.emissions_price, Measure("money/kg"), ("emissions_price",))
    solve = resolver.resolve(study.solve, ("solve",))
    analysis = resolver.resolve(study.analysis, ("analysis",))
    if faults or miswired:
        raise StudyError(faults + miswired)
    horizon, series = resolver.horizon, resolver.series
    return Case(
        study,
        horizon,
        series,
        sites,
        network,
        objective,
        limits,
        constraints,
        price,
        solve,
        [*resolver.warnings, *warnings],
        analysis,
        resolver,
        district,
    )


def _joined(study: Definition, resolver: Resolver) -> tuple[District, dict[str, Hub]]:
    """The hubs in plain numbers, with their nodes."""
    district, faults = study._district()
    named = {hub for link in study.links.values() for hub in (link.from_, link.to)}
    bare = [name for name, hub in study.hubs.items() if not hub.devices and name not in named]
    faults += [Fault(("hubs", name, "devices"), "is required, unless the hub is a junction of links") for name in bare]
    resolver.faults += faults
    hubs, links, pools = (resolver.resolve(getattr(study, key), (key,)) for key in ("hubs", "links", "pools"))
    lags = lags_of(links, resolver.horizon, resolver.faults) if resolver.calendar else {}
    nodes = nodes_of(district, links, pools, lags)
    joined = {name: with_nodes(hub, nodes[name]) for name, hub in hubs.items()}
    interest = resolver.value(study.interest, Measure(shape="number", least=0, most=1), ("interest",))
    resolver.faults += unknown_sizes(study)
    return district, joined if resolver.faults else with_sizes(study, joined, interest)


def wanted(
    constraints: Mapping[str, ResolvedConstraint], district: District, sites: Collection[str]
) -> dict[str, dict[str, dict[str, bool]]]:
    """By hub and device, the columns that couplings name."""
    found = defaultdict(dict, wanted_columns(constraints.values()))
    for hub, node in district.nodes():
        found[hub][node] = dict.fromkeys(("sent", "incoming", "received"), False) | found[hub].get(node, {})
    return {hub: own for hub, own in found.items() if hub in sites}


def _bus(hub: Hub, has_feeder: bool, network: "Network | None", place: Place, faults: list[Fault]) -> int | None:
    if has_feeder and hub.bus is None and has_grid(hub):
        faults.append(Fault(place, "is required: the hub has a grid, and the study has a feeder"))
    try:
        return None if network is None or hub.bus is None else network.find(hub.bus)
    except ValueError as error:
        faults.append(Fault(place, str(error)))
        return None


def _quantities(study: Definition) -> dict[str, str]:
    """Each with its unit."""
    devices = [device for hub in study.hubs.values() for device in hub.devices.values()]
    bought = {f"purchase.{c}": "energy" for c in sorted({c for device in devices for c in device.ports()[1]})}
    sized = any(device._size for device in devices) or any(link.size for link in study.links.values())
    return {"cost": "money", "emissions": "kg", "losses": "energy"} | ({INVESTMENT: "money"} if sized else {}) | bought


def unknown_quantity(study: Definition, quantity: str) -> str | None:
    """Why the study has no such quantity, if it has none."""
    if quantity not in _quantities(study):
        return f"there is no quantity {quantity!r}" + suggest(quantity, _quantities(study))
    if quantity == "losses" and study.feeder is None:
        return "losses are the feeder's, and the study has no feeder"
    return None


def _goals(study: Definition, resolver: Resolver) -> tuple[dict[str, float], dict[str, float]]:
    """The objective's weights, and the limits."""
    units = _quantities(study)
    weights = {study.objective: 1} if isinstance(study.objective, str) else study.objective
    goals: dict[str, dict[str, float]] = {"objective": {}, "limits": {}}
    for key, given in (("objective", weights), ("limits", study.limits)):
        for quantity, value in given.items():
            place = (key, str(quantity))
            if cause := unknown_quantity(study, quantity):
                resolver.faults.append(Fault((key,), cause))
            else:
                measure = Measure(units[quantity], "number") if key == "limits" else Measure(shape="number", least=0)
                try:
                    goals[key][quantity] = resolver.value(measure.accept(value), measure, place)
                except ValueError as error:
                    resolver.faults.append(Fault(place, str(error)))
    if goals["objective"] and all(weight == 0 for weight in goals["objective"].values()):
        resolver.faults.append(Fault(("objective",), "needs a weight above 0"))
    return {quantity: weight for quantity, weight in goals["objective"].items() if weight}, goals["limits"]
