"""A feeder drawn as a tidy tree."""

import networkx as nx

from flownet.results.layout import FeederLayout

Places = dict[int, tuple[float, float]]


def tidy_tree(feeder: FeederLayout) -> tuple[Places, set[tuple[int, int]]]:
    """The longest way from each bus runs straight on, and each side branch gets a row below. Also the tree's edges."""
    graph = nx.Graph()
    graph.add_nodes_from(feeder.buses)
    graph.add_edges_from(branch.ends for branch in feeder.branches if branch.closed)
    places: Places = {}
    edges: set[tuple[int, int]] = set()
    row = 1
    for root in sorted(feeder.buses, key=lambda bus: feeder.buses[bus].limits is not None):
        if root in places:
            continue
        tree, reach = nx.bfs_tree(graph, root), dict[int, int]()
        for bus in reversed(list(tree)):
            reach[bus] = 1 + max((reach[child] for child in tree[bus]), default=0)
        waiting = [(root, 0, True)]
        while waiting:
            bus, depth, turns = waiting.pop()
            row -= turns
            places[bus] = depth, row
            children = sorted(tree[bus], key=lambda child: reach[child])
            waiting += [(child, depth + 1, child != children[-1]) for child in children]
        edges |= set(tree.edges)
    return places, edges
