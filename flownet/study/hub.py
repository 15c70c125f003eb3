"""A hub: devices as the nodes of a directed graph, and flows as its edges."""

from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
)

from flownet.devices.base import AnyDevice, Ports
from flownet.devices.plain_data import as_plain_data
from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.inputs.model import Input, Name, faults_of, refuse_class
from flownet.inputs.placeholders import certain, placeholders
from flownet.inputs.records import RecordsSource
from flownet.inputs.values import Efficiency, Power, Price
from flownet.study.carriers import misspelling

if TYPE_CHECKING:
    import networkx as nx


class Edge(Input):
    """A path from a source. A destination's bare name stands for an edge with no other field."""

    to: Name
    """The destination."""
    carrier: Name | None = None
    """Default: one edge for each carrier that both ends share."""
    max: Power = None
    """The most that is sent."""
    efficiency: Efficiency = None
    """What arrives ÷ what is sent."""
    price: Price = None
    """Paid on what is sent."""


@dataclass(frozen=True)
class CarrierEdge:
    """One carrier on one edge."""

    source: str
    destination: str
    carrier: str
    max: Any = None
    efficiency: Any = None
    price: Any = None

    @property
    def is_neutral(self) -> bool:
        """Whether it loses and costs nothing, so that routing through it changes no total."""
        return self.efficiency is None and self.price is None


def _edges(value: Any) -> Any:
    entries = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return [entry if isinstance(entry, Mapping | Edge) else {"to": entry} for entry in entries]


def _instance(value: Any) -> Any:
    refuse_class(value)
    return value


def _bus(value: Any) -> int | str:
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__index__")):
        raise ValueError(f"must be a bus's number or name, not {value!r:.40}")
    return value if isinstance(value, str) else int(value)


Bus = Annotated[int | str, PlainValidator(_bus), WithJsonSchema({"type": ["integer", "string"]})]


class Hub(Input):
    """A site that buys, converts, stores and sells energy."""

    each: RecordsSource | None = None
    """A table. The hub is then a template for [a hub for each row](tables.md), in which `$column` stands for a cell."""
    bus: Bus | None = None
    """Where it joins the feeder: a bus's number or name."""
    devices: dict[Name, Annotated[AnyDevice, BeforeValidator(_instance)]] = Field(default_factory=dict)
    """The nodes, by name. A hub with none is a junction of links."""
    flows: dict[Name, Annotated[tuple[Edge, ...], BeforeValidator(_edges)]] | None = None
    """`source: [destinations]`. Default: each output reaches each input of its carrier on every other device."""

    @field_validator("devices", "flows", mode="wrap")
    @classmethod
    def _keep_template(cls, value: Any, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        """A template's devices and edges stay plain mappings. All but their `$column`s are checked at once."""
        is_template = info.data.get("each", "has a fault") is not None
        if not is_template or not isinstance(value, Mapping):
            return check(value)
        data = {name: _edges(entry) if info.field_name == "flows" else entry for name, entry in value.items()}
        data = deepcopy(as_plain_data(data))
        if whole := [column for place, column in placeholders(data) if len(place) == 1]:
            raise ValueError(f"${whole[0]} may stand for a field's value, but not for a device or its name")
        try:
            check(data)
        except ValidationError as error:
            if faults := certain(faults_of(error), data):
                raise StudyError(faults) from None
        return data

    @property
    def graph(self) -> "nx.MultiDiGraph":
        """A new networkx graph. Nodes hold `device` and `type`; each edge's key is its carrier."""
        import networkx as nx

        if self.each is not None:
            raise StudyError("a hub with `each` has a graph for each row; draw one with study.plot.graph(name)")
        graph = nx.MultiDiGraph()
        graph.add_nodes_from((name, {"device": device, "type": device.type}) for name, device in self.devices.items())
        for edge in edges_of(self):
            fields = {name: getattr(edge, name) for name in ("carrier", "max", "efficiency", "price")}
            graph.add_edge(edge.source, edge.destination, edge.carrier, **fields)
        return graph


def edges_of(hub: Hub, faulty: Collection[object] = ()) -> list[CarrierEdge]:
    """`faulty` are devices with faults of their own. If that leaves one no ports, its edges are not blamed."""
    found = list(_wiring(hub, faulty))
    if faults := [entry for entry in found if isinstance(entry, Fault)]:
        raise StudyError(faults)
    return [entry for entry in found if isinstance(entry, CarrierEdge)]


def _wiring(hub: Hub, faulty: Collection[object]) -> Iterator[CarrierEdge | Fault]:
    ports = {name: device.ports() for name, device in hub.devices.items()}
    if hub.flows is None:
        for source, (_, gives) in ports.items():
            for destination, (takes, _) in ports.items() if gives else ():
                if source != destination and not is_resale(hub, source, destination):
                    yield from (CarrierEdge(source, destination, carrier) for carrier in gives if carrier in takes)
    for source, edges in (hub.flows or {}).items():
        if source not in ports:
            yield Fault(("flows", source), f"there is no device {source!r}" + suggest(source, ports))
            continue
        seen, gives = set(), ports[source][1]
        for position, edge in enumerate(edges):
            place = ("flows", source, position)
            if edge.to not in ports or edge.to == source:
                cause = f"there is no device {edge.to!r}" + suggest(edge.to, ports)
                yield Fault(place, "a device cannot feed itself" if edge.to == source else cause)
                continue
            if is_resale(hub, source, edge.to):
                yield Fault(place, f"nobody resells, so no edge may lead from {source} to {edge.to}")
                continue
            takes = ports[edge.to][0]
            carriers = [carrier for carrier in gives if carrier in takes and edge.carrier in (None, carrier)]
            excused = (source in faulty and not gives) or (edge.to in faulty and not takes)
            if not carriers and not excused:
                yield Fault(
                    place,
                    f"no {edge.carrier or 'carrier'} can pass: {source} gives {_listed(gives)}, "
                    f"and {edge.to} takes {_listed(takes)}" + _hint(edge, ports[source], ports[edge.to]),
                )
            for carrier in carriers:
                if (edge.to, carrier) in seen:
                    yield Fault(place, f"the {carrier} edge to {edge.to} is listed twice")
                seen.add((edge.to, carrier))
                yield CarrierEdge(source, edge.to, carrier, edge.max, edge.efficiency, edge.price)


def is_resale(hub: Hub, source: str, destination: str) -> bool:
    ends = hub.devices[source], hub.devices[destination]
    return ends[0].on_feeder and ends[1].on_feeder and any(end._forbids_resale for end in ends)


def metered_together(hub: Hub) -> list[str]:
    """A pool's member takes through all of these devices, or gives through them, but never both in one step."""
    if not any(device._forbids_resale for device in hub.devices.values()):
        return []
    return [name for name, device in hub.devices.items() if device.on_feeder]


def _hint(edge: Edge, source: Ports, destination: Ports) -> str:
    """The likely slip behind an edge that nothing can pass."""
    gives, takes = source[1], destination[0]
    if shared := [carrier for carrier in gives if carrier in takes]:
        return suggest(edge.carrier, shared)
    if pair := next(filter(None, (misspelling(carrier, gives) for carrier in takes)), None):
        return "; is {!r} a misspelling of {!r}?".format(*pair)
    backwards = set(destination[1]) & set(source[0])
    return "; is it the wrong way round? Flows are written source: [destinations]" * bool(backwards)


def _listed(carriers: list[str]) -> str:
    return " and ".join(carriers) or "nothing"
