"""A hub's graph: its devices, and the edges that energy may take."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from flownet.report.figures.layers import Bend, Layers, Node, Pair, layers
from flownet.report.figures.style import TOP, Figure, colours_of, figure, remark, text
from flownet.report.palette import ALERT, INK, MUTED
from flownet.results.view import Edge, HubView

_WIDTH = 1000  # pixels, at which every name fits its box
_BOX, _LANE = 58, 13  # pixels of height, for a device and for an edge that passes


def used_wiring(hub: HubView) -> Figure:
    types = {name: device.type for name, device in hub.devices.items()}
    markets = [name for name, role in hub.roles.items() if role == "trades"]
    idle = set(hub.sent) - set(hub.used)
    note = remark(hub.view, "Dotted edges are never used" * bool(idle))
    return wiring(hub.name, types, markets, list(hub.sent), colours_of(hub.view), idle, note)


def wiring(
    hub: str,
    types: Mapping[str, str],
    markets: Collection[str],
    edges: Sequence[Edge],
    colours: Mapping[str, str],
    idle: Collection[Edge] = (),
    note: str = "",
) -> Figure:
    """`markets` appear twice if they both buy and sell. `idle` edges are dotted."""
    pairs = [((source, False), (target, target in markets)) for source, target, _ in edges]
    linked = dict.fromkeys(node for pair in pairs for node in pair)
    nodes = [
        node
        for name in types
        for node in [(name, side) for side in (False, True) if (name, side) in linked] or [(name, False)]
    ]
    found = _layers(tuple(nodes), tuple(pairs))
    sizes = [np.array([_LANE if isinstance(node, Bend) else _BOX for node in column]) for column in found.columns]
    height = max(120, *(size.sum() for size in sizes))
    place: dict[Node, tuple[float, float]] = {}
    for across, (column, size) in enumerate(zip(found.columns, sizes, strict=True)):
        heights = (size.cumsum() - size / 2) * height / max(size.sum(), 1)
        place |= {node: (across, y) for node, y in zip(column, heights.tolist(), strict=True)}
    half = min(0.05 * len(found.columns), 0.33)  # of a box's width
    curves = _curves(found.paths, place, half)
    data = []
    for carrier, colour in colours.items():
        own = [(edge in idle, curve) for edge, curve in zip(edges, curves, strict=True) if edge[2] == carrier]
        kinds = sorted({dotted for dotted, _ in own})
        for dotted in kinds:
            chosen = [curve for kind, curve in own if kind == dotted]
            x, y = np.vstack([np.vstack([curve, [np.nan, np.nan]]) for curve in chosen]).T
            line = {"color": colour, "width": 1.2 if dotted else 1.8, "dash": "dot" if dotted else "solid"}
            shared = {"type": "scatter", "legendgroup": text(carrier), "name": text(carrier), "hoverinfo": "skip"}
            data.append(shared | {"mode": "lines", "x": x, "y": y, "line": line, "showlegend": dotted == kinds[0]})
            heads = {"symbol": [f"arrow-{'right' if c[-1, 0] > c[0, 0] else 'left'}" for c in chosen], "size": 7}
            x, y = np.array([curve[-1] for curve in chosen]).T
            data.append(
                shared | {"mode": "markers", "x": x, "y": y, "marker": heads | {"color": colour}, "showlegend": False}
            )
    shapes, labels = [], []
    for node in nodes:
        (x, y), kind = place[node], types[node[0]] + ", selling" * node[1] if node in linked else "not connected"
        box = {"type": "rect", "x0": x - half, "x1": x + half, "y0": y - 20, "y1": y + 20, "fillcolor": "#f5f7f9"}
        shapes.append(box | {"line": {"color": MUTED if node in linked else ALERT, "width": 1}, "layer": "below"})
        room = 2 * half * _WIDTH / (len(found.columns) - 1 + 2 * half)
        first, second = (min(most, max(room / (0.56 * len(words)), 7)) for most, words in ((12, node[0]), (10, kind)))
        label = f'<b>{text(node[0])}</b><br><span style="font-size:{second:.1f}px;color:{MUTED}">{text(kind)}</span>'
        labels.append({"x": x, "y": y, "text": label, "showarrow": False, "font": {"color": INK, "size": first}})
    return figure(
        data,
        f"Wiring of {hub}",
        note,
        height + TOP + 40,
        xaxis={"visible": False, "range": [-half - 0.02, len(found.columns) - 1 + half + 0.02]},
        yaxis={"visible": False, "range": [height, 0]},
        shapes=shapes,
        annotations=labels,
        showlegend=True,
        legend={"orientation": "h", "y": 0, "yanchor": "top"},
        margin={"l": 4, "r": 4, "b": 40},
    )


@lru_cache(maxsize=32)  # many hubs are wired alike
def _layers(nodes: tuple[Node, ...], pairs: tuple[Pair, ...]) -> Layers:
    return layers(nodes, pairs, {target for _, target in pairs} - {source for source, _ in pairs})


def _curves(paths: list[list[Node]], place: dict[Node, tuple[float, float]], half: float) -> list[Any]:
    """Edges meet a box at points of their own, in the order of where they come from."""
    sides: dict[tuple[Node, bool], list[tuple[float, int]]] = {}
    for number, path in enumerate(paths):
        for node, other in ((path[0], path[1]), (path[-1], path[-2])):
            sides.setdefault((node, place[other][0] > place[node][0]), []).append((place[other][1], number))
    offset = {
        (node, number): (rank - (len(met) - 1) / 2) * min(8, 36 / len(met))
        for (node, _), met in sides.items()
        for rank, (_, number) in enumerate(sorted(met))
    }
    along = np.linspace(0, 1, 14)
    curves = []
    for number, path in enumerate(paths):
        way = half if place[path[-1]][0] > place[path[0]][0] else -half
        points = [(place[node][0], place[node][1] + offset.get((node, number), 0)) for node in path]
        (a, b), (c, d) = np.array(points[:-1]).T[:, :, None], np.array(points[1:]).T[:, :, None]
        x, y = a + way + (c - a - 2 * way) * along, b + (d - b) * along**2 * (3 - 2 * along)
        curves.append(np.column_stack([x.ravel(), y.ravel()]))
    return curves
