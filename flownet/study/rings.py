"""Rings of links, round which energy could go until its losses have used it up."""

from collections.abc import Iterator, Mapping

import numpy as np

from flownet.algebra.linear import Mask
from flownet.devices.junction import Junction
from flownet.study.case import Case
from flownet.study.district import Direction, Ring


def rings(case: Case, running: Mapping[Direction, Mask] | None = None) -> Iterator[Ring]:
    """Each once, but only those whose links are all `running` in some step. A mesh has very many."""
    ways = case.district.directions
    if len(ways) < 2:
        return
    import networkx as nx

    graph, seen = nx.DiGraph(_passing_on(case)), set()
    patterns = np.unique([running[way] for way in ways], axis=1).T if running else [[True] * len(ways)]
    for pattern in patterns:
        for cycle in nx.simple_cycles(graph.subgraph(way for way, runs in zip(ways, pattern, strict=True) if runs)):
            first = cycle.index(min(cycle))
            if (ring := (*cycle[first:], *cycle[:first])) not in seen:
                seen.add(ring)
                yield ring


def _passing_on(case: Case) -> Iterator[tuple[Direction, Direction]]:
    """Where a hub's edges lead from one link to another, directly or through junctions."""
    import networkx as nx

    leaving = {(way.sender, way.link): way for way in case.district.directions}
    for way in case.district.directions:
        site = case.sites[way.receiver]
        passages = {way.link, *(name for name, device in site.hub.devices.items() if isinstance(device, Junction))}
        graph = nx.DiGraph((edge.source, edge.destination) for edge in site.edges if edge.source in passages)
        for name in sorted(nx.descendants(graph, way.link)) if way.link in graph else ():
            if following := leaving.get((way.receiver, name)):
                yield way, following
