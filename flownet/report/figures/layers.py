"""A directed graph in columns, with few crossings. An edge that skips columns gets a bend in each."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

Node = Hashable
Pair = tuple[Node, Node]
Gaps = list[list[tuple[int, int, float]]]  # between each two columns, the legs: their two blocks and their weight
_MOST_BLOCKS = 200  # a larger graph cannot be read however it is ordered


class Bend(NamedTuple):
    edge: int
    column: int


@dataclass(frozen=True)
class Layers:
    columns: list[list[Node]]  # each from top to bottom
    paths: list[list[Node]]  # for each edge, from its source to its target. One that closes a loop runs leftwards
    ranks: dict[Hashable, int]  # of the nodes and edges, from the top


def closing_loops(edges: Sequence[Pair]) -> set[Pair]:
    """The edges that would close a loop with those listed before them."""
    reach, found = {node: {node} for edge in edges for node in edge}, set()
    for source, target in edges:
        if source in reach[target]:
            found.add((source, target))
        elif target not in reach[source]:
            for own in reach.values():
                if source in own:
                    own |= reach[target]
    return found


def layers(
    nodes: Sequence[Node],
    edges: Sequence[Pair],
    last: Collection[Node] = (),
    late: Collection[Node] = (),
    weights: Sequence[float] = (),
    like: Layers | None = None,
) -> Layers:
    """`last` go in the last column, and `late` just before what they feed. Heavy edges are crossed least.

    What is also in `like` keeps its order there.
    """
    graph, back = nx.DiGraph(), closing_loops(edges)
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edge[::-1] if edge in back else edge for edge in edges)
    column = {node: number for number, group in enumerate(nx.topological_generations(graph)) for node in group}
    column |= dict.fromkeys(last, max(column.values(), default=0))
    column |= {node: min(column[target] for target in graph[node]) - 1 for node in late}
    columns: list[list[Node]] = [[] for _ in range(max(column.values(), default=0) + 1)]
    for node in nodes:
        columns[column[node]].append(node)
    paths: list[list[Node]] = []
    # An edge's bends keep one rank among all the nodes, so that edges run side by side and cross only at their ends.
    block = {node: number for number, node in enumerate(nodes)}
    gaps: Gaps = [[] for _ in columns]
    for number, (source, target) in enumerate(edges):
        way = 1 if column[source] < column[target] else -1
        bends = [Bend(number, at) for at in range(column[source] + way, column[target], way)]
        for bend in bends:
            columns[bend.column].append(bend)
            block[bend], column[bend] = len(nodes) + number, bend.column
        paths.append([source, *bends, target])
        for left, right in pairwise(paths[-1][::way]):
            gaps[column[left]].append((block[left], block[right], weights[number] if weights else 1))
    keys: list[Hashable] = [*nodes, *edges]
    if like:
        first = np.array([like.ranks.get(key, -1) for key in keys]).argsort(kind="stable").argsort()
        known = {number for number, key in enumerate(keys) if key in like.ranks}
    else:
        first, known = _spread(gaps, len(keys)), set()
    ranks = _sifted(gaps, first, known)
    ordered = [sorted(own, key=lambda node: ranks[block[node]]) for own in columns]
    return Layers(ordered, paths, dict(zip(keys, ranks.tolist(), strict=True)))


def _spread(gaps: Gaps, count: int) -> Any:
    """A first order, in which blocks that are heavily linked lie close: that of the graph's Fiedler vector."""
    links = np.zeros((count, count))
    for left, right, weight in (leg for gap in gaps for leg in gap):
        links[left, right] = links[right, left] = weight
    used = np.flatnonzero(links.any(axis=0))
    heights = np.zeros(count)
    if 2 < len(used) <= _MOST_BLOCKS:
        links = links[np.ix_(used, used)] / links.max() + 1e-6
        inverse, vector = np.linalg.inv(np.diag(links.sum(axis=0) + 1e-3) - links), np.arange(len(used)) * 1.0
        for _ in range(12):  # `eigh` starts threads, which on a busy machine take a hundred times as long
            vector = inverse @ (vector - vector.mean())
            vector /= np.abs(vector).max() or 1
        heights[used] = vector.round(9)
    return heights.argsort(kind="stable").argsort()


def _sifted(gaps: Gaps, ranks: Any, fixed: set[int]) -> Any:
    """Moves each block in turn to the rank at which it crosses least, until none gains by that."""
    if len(ranks) > _MOST_BLOCKS:
        return ranks
    pairs = [
        (a, b, c, d, u * v)
        for gap in gaps
        for (a, b, u), (c, d, v) in combinations(gap, 2)
        if a != c and b != d and (a != b or c != d)
    ]
    table = np.array(pairs).reshape(-1, 5)
    blocks, weights = table[:, :4].T.astype(int), table[:, 4]
    among = {block: (blocks == block).any(axis=0) for block in np.unique(blocks).tolist() if block not in fixed}
    places = np.arange(len(ranks) + 1)[:, None, None] - 0.5
    for _ in range(6):
        moved = False
        for block, own in among.items():
            a, b, c, d = np.where(blocks[:, own] == block, places, ranks[blocks[:, own]]).transpose(1, 0, 2)
            costs = ((a - c) * (b - d) < 0) @ weights[own]
            if costs.min() < costs[ranks[block]] * (1 - 1e-9):
                best = np.flatnonzero(costs <= costs.min() * (1 + 1e-9))
                trial = ranks.astype(float)
                trial[block] = best[np.abs(best - ranks[block]).argmin()] - 0.5
                ranks, moved = trial.argsort().argsort(), True
        if not moved:
            break
    return ranks
