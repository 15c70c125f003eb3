"""A hub's energy as the bands of a Sankey diagram. With losses, ambient heat and changes of level, all balances."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flownet.devices.audit import Values
from flownet.results.arcs import DRAIN, PASSAGE, Node, ends_of
from flownet.results.view import HubView

LOSSES, AMBIENT, UNEXPLAINED, FALLS, RISES = "losses", "ambient heat", "unexplained", "level falls", "level rises"


class Band(NamedTuple):
    source: Node
    target: Node
    carrier: str | None
    energy: Values  # in each step. A change of level has either sign, and only its net gain is drawn


def bands(hub: HubView) -> Iterator[Band]:
    hours, zero = hub.view.counted_hours, np.zeros(hub.view.steps)
    # What each node takes in and does not pass on. What an edge loses is its source's loss.
    kept = {Node(name, PASSAGE, hub.name): zero for name, role in hub.roles.items() if role in ("converts", "stores")}
    lost: dict[Node, Values] = {}
    for edge in hub.used:
        source, target = ends_of(hub, edge)
        sent, received = hub.sent[edge].clip(0) * hours, hub.received[edge].clip(0) * hours
        yield Band(source, target, edge[2], received)
        lost[source] = lost.get(source, zero) + (sent - received).clip(0)
        if source in kept:
            kept[source] = kept[source] - np.maximum(sent, received)
        if target in kept:
            kept[target] = kept[target] + received
    for node, energy in kept.items():
        name = node.device
        if hub.roles[name] == "stores":
            carrier, details = next(iter(hub.devices[name].gives + hub.devices[name].takes), None), hub.details[name]
            rise, drain = (details["level"] - details["previous_level"]) * hub.view.weights, details["drain"] * hours
            yield Band(Node(name, FALLS, hub.name), node, carrier, -rise)
            yield Band(node, Node(name, RISES, hub.name), carrier, rise)
            yield Band(node, Node(name, DRAIN, hub.name), carrier, drain)
            energy = energy - rise - drain
        lost[node] = lost.get(node, zero) + energy.clip(0)
        # A replayed device may give more than its physics allows.
        sound = hub.roles[name] == "converts" and (hub.name, name) not in hub.view.violators
        yield Band(Node(name, AMBIENT if sound else UNEXPLAINED, hub.name), node, None, (-energy).clip(0))
    yield from (Band(node, Node(node.device, LOSSES, hub.name), None, energy) for node, energy in lost.items())
