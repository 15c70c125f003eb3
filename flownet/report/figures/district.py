"""The district's Sankey diagram: what each hub buys, makes, uses and sells, and what passes between them."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from flownet.devices.audit import Values
from flownet.report.figures.bands import AMBIENT, FALLS, LOSSES, RISES, UNEXPLAINED, Band, bands
from flownet.report.figures.sankey import Sankey
from flownet.results.arcs import DRAIN, INTAKE, ORIGIN, PASSAGE, SALE, Node
from flownet.results.view import HubView, View

_MOST_HUBS = 8  # that are drawn apart
_LOSSES = Node(LOSSES, LOSSES, "")


def district_sankey(view: View, span: slice) -> Sankey:
    """Each hub is one node. With many, those that have the same links and pools are one together."""
    titles = _titles(view)
    energies: dict[tuple[Node, Node, str | None], Values] = {}
    for name in view.layout.hubs:
        for source, target, carrier, energy in _outer_bands(view.hub(name), Node(titles[name], PASSAGE, "")):
            energies[source, target, carrier] = energies.get((source, target, carrier), 0) + energy
    for link in view.layout.links:  # what enters it and does not arrive
        node = Node(link, PASSAGE, "link")
        signed = [energy * ((target == node) - (source == node)) for (source, target, _), energy in energies.items()]
        energies[node, _LOSSES, None] = np.sum([np.zeros(view.steps), *signed], axis=0)
    found = [Band(*key, energy) for key, energy in energies.items()]
    names = dict.fromkeys(node.device for band in found for node in (band.source, band.target))
    return Sankey(view, "the district", found, names, span)


def _titles(view: View) -> dict[str, str]:
    layout = view.layout
    if len(layout.hubs) <= _MOST_HUBS:
        return {name: name for name in layout.hubs}
    joints = {
        name: tuple(key for key in hub.devices if layout.is_joint(name, key)) for name, hub in layout.hubs.items()
    }
    sizes = Counter(joints.values())
    return {
        name: name if sizes[own] == 1 else f"{sizes[own]:,} hubs" + f" in {', '.join(own)}" * bool(own)
        for name, own in joints.items()
    }


def _outer_bands(hub: HubView, itself: Node) -> Iterator[Band]:
    """Those that enter or leave the hub."""

    def outside(node: Node, carrier: str | None) -> Node:
        if hub.view.layout.is_joint(hub.name, node.device) and node.kind in (ORIGIN, SALE):
            return Node(node.device, PASSAGE, "link")
        if node.kind in (LOSSES, AMBIENT, UNEXPLAINED, FALLS, RISES):
            return Node(node.kind, node.kind, "")
        verbs = {ORIGIN: "bought" if hub.roles[node.device] == "trades" else "made", SALE: "sold"}
        return Node(f"{carrier} {verbs.get(node.kind, 'used')}", ORIGIN if node.kind == ORIGIN else INTAKE, "")

    for source, target, carrier, energy in bands(hub):
        if source.kind != PASSAGE:
            yield Band(outside(source, carrier), itself, carrier, energy)
        if target.kind != PASSAGE:
            yield Band(itself, _LOSSES if target.kind == DRAIN else outside(target, carrier), carrier, energy)
