"""Paths that cross links and pools: the hubs that these join are traced as one."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from flownet.devices.audit import Values
from flownet.results.arcs import ORIGIN, PASSAGE, SALE, Arc, Node, arcs_of
from flownet.results.tracing import Trace
from flownet.results.view import View
from flownet.study.components import connected

# A pool has a row of origins for each taker and each giver. Beyond this many members, it is an origin itself.
MOST_MEMBERS = 500

Row = tuple[Node, Node, Values]  # an end use, an origin, and the energy, input, cost and emissions


class Tracer:
    def __init__(self, view: View) -> None:
        self._view = view
        self._pools = {name: members for name, members in view.layout.pools.items() if len(members) <= MOST_MEMBERS}
        self._traces: dict[tuple[str, ...], Trace] = {}
        self._rows: dict[tuple[Trace, int, int], dict[str, list[Row]]] = {}

    @cached_property
    def _groups(self) -> dict[str, tuple[str, ...]]:
        """For each hub that is joined to others, all of those."""
        joints = [
            *((link.source, link.destination) for link in self._view.layout.links.values()),
            *self._pools.values(),
        ]
        return {
            hub: group for group in connected(joints, list(self._view.layout.hubs)) if len(group) > 1 for hub in group
        }

    def is_joined(self, hub: str) -> bool:
        return hub in self._groups

    def trace(self, hub: str) -> Trace:
        """Only the latest is kept of those that hold one hub."""
        group = self._groups.get(hub, (hub,))
        if group not in self._traces:
            self._traces = {key: trace for key, trace in self._traces.items() if len(key) > 1}
            self._rows = {key: rows for key, rows in self._rows.items() if key[0] in self._traces.values()}
            self._traces[group] = self._traced(group)
        return self._traces[group]

    def rows(self, hub: str, span: slice) -> list[Row]:
        """Of the end uses in this hub."""
        key = (self.trace(hub), span.start, span.stop)
        if key not in self._rows:
            self._rows[key] = defaultdict(list)
            for row in key[0].rows(span):
                self._rows[key][row[0].hub].append(row)
        return self._rows[key][hub]

    def _traced(self, group: tuple[str, ...]) -> Trace:
        hubs = [self._view.hub(name) for name in group]
        arcs: list[Arc] = []
        uncarried: dict[Node, tuple[Values, Values]] = {}
        for hub in hubs:
            own, apart = arcs_of(hub)
            arcs += map(self._crossing, own)
            uncarried |= apart
        return Trace(hubs, arcs, uncarried)

    def _crossing(self, arc: Arc) -> Arc:
        """Within a hub, a link or a pool is where energy is bought or sold. Between hubs, it is a passage."""
        links = self._view.layout.links
        source, target = arc.source, arc.target
        if source.kind == ORIGIN and source.device in self._pools and self._is_node(source):
            arc = replace(arc, source=self._pool(source.device))
        if target.kind == SALE and target.device in self._pools and self._is_node(target):
            arc = replace(arc, target=self._pool(target.device))
        if source.kind == ORIGIN and source.device in links and self._is_node(source):
            link = links[source.device]
            sender = link.source if source.hub == link.destination else link.destination
            arc = replace(arc, source=Node(source.device, PASSAGE, sender), lag=link.lag)
        if target.kind == SALE and target.device in links and self._is_node(target):
            arc = replace(arc, target=target._replace(kind=PASSAGE))
        return arc

    def _is_node(self, node: Node) -> bool:
        """A hub that it does not join may have a device of the same name."""
        return self._view.layout.is_joint(node.hub, node.device)

    def _pool(self, name: str) -> Node:
        return Node(name, PASSAGE, self._pools[name][0])
