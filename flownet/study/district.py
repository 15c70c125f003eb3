"""Links and pools: as a user states them, checked, and as a node in each hub that they join."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import Field, create_model, model_validator

from flownet.devices.base import Device
from flownet.devices.link_end import LinkEnd
from flownet.devices.pool_member import PoolMember
from flownet.devices.size import Size
from flownet.inputs.errors import Fault, Place, suggest
from flownet.inputs.model import Flag, FrozenDict, Input, Name
from flownet.inputs.time import Horizon
from flownet.inputs.values import Duration, Efficiency, Power, Price
from flownet.study.analyses import Names
from flownet.study.hub import Hub

Nodes = dict[str, dict[str, Device]]  # by hub, then by the link's or the pool's name
_MOST_NAMED = 5  # of a pool's faulty members, since a template may have thousands

if TYPE_CHECKING:
    _From = Input
else:  # a class's body cannot name a field after a keyword
    _From = create_model(
        "_From",
        __base__=Input,
        **{"from": (Name, Field(description="The hub that sends. In Python, write `from_`."))},
    )


class Link(_From):
    """A line from one hub to another, past the feeder. It is a node, by its name, in both."""

    to: Name
    """The hub that receives."""
    carrier: Name
    """What it carries."""
    max: Power = None
    """The most that is sent. Default: no limit."""
    efficiency: Efficiency = 1
    """What arrives ÷ what is sent."""
    price: Price = 0
    """Paid by the sender, on what it sends."""
    loss: Power = 0
    """What the `from` hub must supply in every step, used or not."""
    delay: Duration = 0
    """A whole number of steps. What is under way at the end arrives at the start."""
    both_ways: Flag = False
    """If true, either hub may send, but never both at once."""
    size: Size | None = None
    """With it, `max` and `loss` are written for a size of 1, and the `from` hub pays."""

    @model_validator(mode="before")
    @classmethod
    def _keyword(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "from_" in data:
            return {key: value for key, value in data.items() if key != "from_"} | {"from": data["from_"]}
        return data

    @property
    def from_(self) -> str:
        return getattr(self, "from")


class Pool(Input):
    """Electricity that is traded among hubs through the feeder. It is a node, by its name, in each."""

    members: Annotated[Names, Field(min_length=1)]
    """Hubs, each with a `grid`. A template's name stands for all its rows."""
    fee: Price = 0
    """Paid by whoever takes, on what it takes."""


class Direction(NamedTuple):
    link: str
    sender: str
    receiver: str


Ring = tuple[Direction, ...]


@dataclass(frozen=True)
class District:
    """Who is joined to whom. The numbers are those of the nodes in the hubs."""

    directions: tuple[Direction, ...] = ()  # two for a link that runs both ways, its `from` hub's first
    pools: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    rings: tuple[Ring, ...] = ()  # those that the model keeps from running all at once; it takes binaries

    def __bool__(self) -> bool:
        return bool(self.directions or self.pools)

    def among(self, hubs: Collection[str]) -> "District":
        """With only what joins these hubs to each other."""
        members = {name: tuple(hub for hub in own if hub in hubs) for name, own in self.pools.items()}
        return District(
            tuple(way for way in self.directions if way.sender in hubs and way.receiver in hubs),
            {name: own for name, own in members.items() if len(own) > 1},
        )

    def nodes(self) -> list[tuple[str, str]]:
        """Each as a hub and a name."""
        ends = [(hub, way.link) for way in self.directions for hub in (way.sender, way.receiver)]
        return [*dict.fromkeys(ends), *((hub, name) for name, members in self.pools.items() for hub in members)]


def find_district(
    links: Mapping[str, Link], pools: Mapping[str, Pool], hubs: Mapping[str, Hub], groups: Mapping[str, list[str]]
) -> tuple[District, list[Fault]]:
    """Those links and pools whose names are sound, and the faults of the others."""
    directions: list[Direction] = []
    members: dict[str, tuple[str, ...]] = {}
    faults: list[Fault] = []
    for name, link in links.items():
        if own := list(_link_faults(name, link, hubs, groups)):
            faults += own
            continue
        directions.append(Direction(name, link.from_, link.to))
        if link.both_ways:
            directions.append(Direction(name, link.to, link.from_))
    for name, pool in pools.items():
        listed = members_of(pool, groups)
        if own := list(_pool_faults(name, pool, listed, hubs, groups, links)):
            faults += own
        else:
            members[name] = tuple(listed)
    return District(tuple(directions), members), faults


def members_of(pool: Pool, groups: Mapping[str, list[str]]) -> list[str]:
    """With a template's rows in place of its name."""
    return [hub for member in pool.members for hub in groups.get(member, [member])]


def has_grid(hub: Hub) -> bool:
    return any(device.on_feeder for device in hub.devices.values())


def _link_faults(name: str, link: Link, hubs: Mapping[str, Hub], groups: Collection[str]) -> Iterator[Fault]:
    for key, hub in (("from", link.from_), ("to", link.to)):
        place = ("links", name, key)
        if hub in groups:
            yield Fault(place, f"{hub!r} stands for a hub for each row, and a link has two ends; name one of its hubs")
        else:
            yield from _unknown_or_taken(name, hub, hubs, place, hubs)
    if link.from_ == link.to:
        yield Fault(("links", name, "to"), "is the hub that it comes from; within a hub, write an edge in `flows`")


def _pool_faults(
    name: str, pool: Pool, listed: list[str], hubs: Mapping[str, Hub], groups: Collection[str], links: Collection[str]
) -> Iterator[Fault]:
    place = ("pools", name, "members")
    if name in links:
        yield Fault(("pools", name), "a link has that name too; rename one")
    counts = Counter(listed)
    faults = [fault for hub in counts for fault in _unknown_or_taken(name, hub, hubs, place, [*groups, *hubs])]
    faults += [Fault(place, f"lists hub {hub!r} twice") for hub, count in counts.items() if count > 1]
    faults += [
        Fault(place, f"hub {hub!r} has no grid, and a pool trades through the feeder; give it one, or use a link")
        for hub in counts
        if hub in hubs and not has_grid(hubs[hub])
    ]
    yield from faults[:_MOST_NAMED]
    if len(counts) < 2 and not any(member in groups for member in pool.members):
        yield Fault(place, "needs at least two hubs")


def _unknown_or_taken(
    name: str, hub: str, hubs: Mapping[str, Hub], place: Place, known: Collection[str]
) -> Iterator[Fault]:
    if hub not in hubs:
        yield Fault(place, f"there is no hub {hub!r}" + suggest(hub, known))
    elif name in hubs[hub].devices:
        yield Fault(place, f"hub {hub!r} has a device {name!r}, and this would be a node of that name; rename one")


def nodes_of(
    district: District, links: Mapping[str, Link], pools: Mapping[str, Pool], lags: Mapping[str, int]
) -> Nodes:
    """Their fields are those of `links` and `pools`, as written or as plain numbers."""
    nodes: Nodes = defaultdict(dict)
    for name in dict.fromkeys(way.link for way in district.directions):
        link = links[name]
        shared: dict[str, Any] = {key: getattr(link, key) for key in ("carrier", "max", "efficiency", "price")} | {
            "lag": lags.get(name, 0)
        }
        no_loss = 0 * link.loss if hasattr(link.loss, "shape") else 0
        ends = ((link.from_, True, link.both_ways, link.loss), (link.to, link.both_ways, True, no_loss))
        for hub, sends, receives, loss in ends:
            own: dict[str, Any] = {"sends": sends, "receives": receives, "loss": loss}
            if link.size and hub == link.from_:
                own["size"] = link.size
            elif link.size:  # the `from` end holds the limit, for both ways
                own["max"] = None
            nodes[hub][name] = LinkEnd.model_construct(**shared | own)
    for name, members in district.pools.items():
        node = PoolMember.model_construct(fee=pools[name].fee)
        for hub in members:
            nodes[hub][name] = node
    return nodes


def with_nodes(hub: Hub, nodes: Mapping[str, Device]) -> Hub:
    if not nodes:
        return hub
    joined = hub.model_copy()
    vars(joined)["devices"] = FrozenDict({**hub.devices, **nodes})
    return joined


def lags_of(links: Mapping[str, Link], horizon: Horizon, faults: list[Fault]) -> dict[str, int]:
    """Each delay in steps. `links` hold plain numbers."""
    lags = {}
    for name, link in links.items():
        try:
            lags[name] = horizon.steps_in(link.delay or 0)
            if lags[name] >= min(cycle.stop - cycle.start for cycle in horizon.cycles):
                raise ValueError(
                    f"is {link.delay:g} h, and must be shorter than "
                    + ("each period" if horizon.periods else "the study")
                )
        except ValueError as error:
            faults.append(Fault(("links", name, "delay"), str(error)))
    return lags


def lacking_carriers(links: Mapping[str, Link], hubs: Mapping[str, Hub]) -> Iterator[Fault]:
    """`hubs` have their nodes, so that a link may end at another. A side of a port is 0 to take, and 1 to give."""
    in_doubt = {  # a faulty link has no nodes, and might have been the one that takes or gives
        hub
        for name, link in links.items()
        for hub in (link.from_, link.to)
        if hub not in hubs or not isinstance(hubs[hub].devices.get(name), LinkEnd)
    }
    for name, link in links.items():
        for key, hub, side in (("from", link.from_, 1), ("to", link.to, 0)):
            if hub in in_doubt:
                continue
            ports = [device.ports() for other, device in hubs[hub].devices.items() if other != name]
            sides = (0, 1) if link.both_ways else (side,)
            known = dict.fromkeys(carrier for own in ports for side in sides for carrier in own[side])
            if link.carrier not in known:
                verb = " or ".join(("takes", "gives")[side] for side in sides)
                cause = f"nothing in hub {hub!r} {verb} {link.carrier!r}"
                is_reversed = any(link.carrier in own[1 - side] for own in ports)
                hint = "; are `from` and `to` the wrong way round?" if is_reversed else suggest(link.carrier, known)
                yield Fault(("links", name, key), cause + hint)
