"""A directed graph in columns, with few crossings. An edge that skips columns gets a bend in each."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx

Node = Hashable


class Bend(NamedTuple):
    edge: int
    column: int


@dataclass(frozen=True)
class Layers:
    columns: list[list[Node]]  # each from top to bottom
    paths: list[list[Node]]  # for each edge, from its source to its target. One that closes a loop runs leftwards


def layers(nodes: Sequence[Node], edges: Sequence[tuple[Node, Node]], last: Sequence[Node] = ()) -> Layers:
    """`last` go in the last column. Of a loop, the edge that is listed last is the one that runs back."""
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    for source, target in edges:
        graph.add_edge(*((target, source) if nx.has_path(graph, target, source) else (source, target)))
    column = {node: number for number, group in enumerate(nx.topological_generations(graph)) for node in group}
    column |= dict.fromkeys(last, max([1, *column.values(), *(column[n] + 1 for n in nodes if n not in last)]))
    columns: list[list[Node]] = [[] for _ in range(max(column.values(), default=0) + 1)]
    for node in nodes:
        columns[column[node]].append(node)
    paths: list[list[Node]] = []
    for number, (source, target) in enumerate(edges):
        way = 1 if column[source] < column[target] else -1
        bends = [Bend(number, at) for at in range(column[source] + way, column[target], way)]
        for bend in bends:
            column[bend] = bend.column
            columns[bend.column].append(bend)
        paths.append([source, *bends, target])
    legs = [(a, b) if column[a] < column[b] else (b, a) for path in paths for a, b in pairwise(path)]
    return Layers(_untangled(columns, legs), paths)


def _untangled(columns: list[list[Node]], legs: list[tuple[Node, Node]]) -> list[list[Node]]:
    """Sweeps to and fro, putting each node at the mean height of its neighbours, and keeps the best order met."""
    before, after = defaultdict(list), defaultdict(list)
    for left, right in legs:
        before[right].append(left)
        after[left].append(right)
    height = {node: (row + 0.5) / len(column) for column in columns for row, node in enumerate(column)}

    def crossings() -> int:
        gaps = ([(height[a], height[b]) for a in column for b in after[a]] for column in columns)
        return sum((a - c) * (b - d) < 0 for gap in gaps for (a, b), (c, d) in combinations(gap, 2))

    best, fewest = [column.copy() for column in columns], crossings()
    for sweep in range(8):
        neighbours = after if sweep % 2 else before
        for column in columns[:: -1 if sweep % 2 else 1]:
            near = {node: [height[other] for other in neighbours[node]] or [height[node]] for node in column}
            column.sort(key={node: sum(heights) / len(heights) for node, heights in near.items()}.__getitem__)
            height |= {node: (row + 0.5) / len(column) for row, node in enumerate(column)}
        if (count := crossings()) < fewest:
            best, fewest = [column.copy() for column in columns], count
    return best
