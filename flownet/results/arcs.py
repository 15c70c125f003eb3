"""A hub's schedule as arcs between origins, passages and end uses, with an amount of energy in each step."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flownet.devices.audit import Values
from flownet.results.view import Edge, HubView

ORIGIN, PASSAGE = "origin", "passage"
# The kinds of end use. The last two deliver nothing.
INTAKE, SALE, DRAIN, CLOSING, LOST, UNCARRIED = "intake", "sale", "drain", "closing level", "lost", "no energy"


class Node(NamedTuple):
    device: str
    kind: str
    hub: str


@dataclass
class Arc:
    """Arrays are by the step of arrival. It leaves `lag` steps earlier, wrapping round: in a store, or on a link."""

    source: Node
    target: Node
    drawn: Values  # what it takes out of its source
    received: Values  # what it adds to its target
    cost: Values
    emissions: Values
    lag: int = 0


def ratio(part: Values, whole: Values) -> Values:
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole > 0)


def ends_of(hub: HubView, edge: Edge) -> tuple[Node, Node]:
    source, target = (hub.roles[name] for name in edge[:2])
    return (
        Node(edge[0], ORIGIN if source in ("trades", "ends") else PASSAGE, hub.name),
        Node(edge[1], {"trades": SALE, "ends": INTAKE}.get(target, PASSAGE), hub.name),
    )


def arcs_of(hub: HubView) -> tuple[list[Arc], dict[Node, tuple[Values, Values]]]:
    """The arcs, and by device the cost and emissions that no energy carries."""
    hours, zero = hub.view.counted_hours, np.zeros(hub.view.steps)
    arcs, uncarried = [], {}
    leaving: dict[str, list[Arc]] = defaultdict(list)
    entering: dict[str, list[Arc]] = defaultdict(list)
    backward: dict[str, Values] = {}
    for edge in hub.used:
        drawn = hub.sent[edge].clip(0) * hours / hub.details[edge[0]].get("discharge_efficiency", 1)
        received = hub.received[edge].clip(0) * hours * hub.details[edge[1]].get("charge_efficiency", 1)
        # A replayed flow may be negative. It is not traced, but its price is still on the books.
        backward[edge[0]] = backward.get(edge[0], zero) + hub.edge_cost[edge] * (drawn <= 0)
        arcs.append(arc := Arc(*ends_of(hub, edge), drawn, received, hub.edge_cost[edge] * (drawn > 0), zero))
        leaving[edge[0]].append(arc)
        entering[edge[1]].append(arc)
    for name in hub.devices:
        states, details = hub.states[name], hub.details[name]
        apart = details.get("uncarried_cost", zero)
        income = details.get("sell_price", 0) * states["intake"] * hours
        unsold, _ = _load(entering[name], "received", -income, zero)
        # Its other costs go with its output. In a step with none, they go with its intake.
        left = _load(leaving[name], "drawn", states["cost"] - apart + income, states["emissions"])
        cost, emissions = _load(entering[name], "received", *left)
        uncarried[Node(name, UNCARRIED, hub.name)] = cost + apart + unsold + backward.get(name, zero), emissions
        if hub.roles[name] == "stores":
            arcs += (
                Arc(*parts, zero, zero, lag=int(parts[0] == parts[1])) for parts in _store(hub, name) if parts[2].any()
            )
    return arcs, uncarried


def _load(arcs: list[Arc], weight: str, cost: Values, emissions: Values) -> tuple[Values, Values]:
    """Share a cost and emissions among arcs, and return what is left in the steps where they carry nothing."""
    if not arcs or not (cost.any() or emissions.any()):
        return cost, emissions
    whole = np.sum([getattr(arc, weight) for arc in arcs], axis=0)
    for arc in arcs:
        share = ratio(getattr(arc, weight), whole)
        arc.cost, arc.emissions = arc.cost + share * cost, arc.emissions + share * emissions
    return cost * (whole <= 0), emissions * (whole <= 0)


def _store(hub: HubView, name: str) -> Iterator[tuple[Node, Node, Values, Values]]:
    details, store = hub.details[name], Node(name, PASSAGE, hub.name)
    held, level = (details[key].clip(0) * hub.view.weights for key in ("previous_level", "level"))
    opened, closed = np.zeros((2, len(held)))
    for first, last in ((cycle.start, cycle.stop - 1) for cycle in hub.view.horizon.cycles):
        wrapped = min(held[first], level[last]) if hub.devices[name].cyclic else 0
        opened[first], closed[last], held[first] = held[first] - wrapped, level[last] - wrapped, wrapped
    drained = details["drain"] * hub.view.counted_hours
    yield store, store, held, held * details["retention"]
    yield Node(name, ORIGIN, hub.name), store, opened, opened * details["retention"]
    yield store, Node(name, DRAIN, hub.name), drained, drained
    yield store, Node(name, CLOSING, hub.name), closed, closed
