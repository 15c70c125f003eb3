"""A hub's Sankey diagram.

Plotly lets a long band run behind the nodes in its way, where it seems to enter them. So a band is cut into one link
for each gap between columns, joined at unseen nodes. A band that closes a loop is drawn as two stubs.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flownet.devices.audit import Values
from flownet.report.figures.bands import AMBIENT, FALLS, LOSSES, RISES, UNEXPLAINED, Band, bands
from flownet.report.figures.layers import Bend, Layers, closing_loops, layers
from flownet.report.figures.style import AMOUNT, TOP, Figure, colours_of, figure, remark, text
from flownet.report.figures.timeline import Timeline
from flownet.report.palette import FAINT, INK, blend, translucent
from flownet.report.words import number
from flownet.results.arcs import DRAIN, INTAKE, ORIGIN, SALE, Node
from flownet.results.tracing import Trace
from flownet.results.view import HubView, View

OPACITY, DIMMED = 0.55, translucent(FAINT, 0.2)
_SLIVER = 1e-6  # of the largest flow: what the audit takes for rounding
_STUB = blend(FAINT, INK, 0.25)
_MARGIN, _UNSEEN = Node("", "", ""), "rgba(0,0,0,0)"
_PAD = 13  # pixels, which keep labels apart


class Sankey:
    """With `summed`, it is that diagram taken step by step: it also has the levels that fall and later rise again."""

    def __init__(
        self,
        view: View,
        name: str,
        found: list[Band],
        names: Iterable[str],
        span: slice,
        summed: "Sankey | None" = None,
    ) -> None:
        """`names` are those of the nodes, in order."""
        self.view, self.name, self.whole = view, name, Timeline(view, span, span.stop - span.start)
        sizes = [(band.energy[span].clip(0) if summed else band.energy[span]).sum() for band in found]
        least = _SLIVER * max([0, *sizes])
        sized = sorted((each for each in zip(sizes, found, strict=True) if each[0] > least), key=lambda each: -each[0])
        self.bands = list(_without_loops([band for _, band in sized]))
        order = {name: position for position, name in enumerate(names)}
        pairs = [(band.source, band.target) for band, _ in self.bands]
        named = sorted(dict.fromkeys(node for pair in pairs for node in pair), key=lambda node: order[node.device])
        last = [node for node in named if node.kind in (INTAKE, SALE, DRAIN)]
        late = {source for source, _ in pairs if source.kind != ORIGIN} - {target for _, target in pairs}
        weights = [float(band.energy[span].clip(0).sum()) ** 0.5 for band, _ in self.bands]
        self._layers: Layers = layers(named, pairs, last, late, weights, summed._layers if summed else None)
        self.nodes: list[Any] = [node for column in self._layers.columns for node in column]
        index = {node: position for position, node in enumerate(self.nodes)}
        # Each link's source, target and band.
        self.links = [(index[a], index[b], k) for k, path in enumerate(self._layers.paths) for a, b in pairwise(path)]
        # Plotly writes the last column's labels inwards, where those of a crowded diagram would meet the column before.
        self._outwards = len(self._layers.columns) > 4
        if self._outwards:
            self.links.append((len(self.nodes) - 1, len(self.nodes), len(self.bands)))
            self.bands.append((Band(self.nodes[-1], _MARGIN, None, np.zeros(view.steps)), _MARGIN))
            self.nodes.append(_MARGIN)

    @staticmethod
    def of_hub(hub: HubView, span: slice, summed: "Sankey | None" = None) -> "Sankey":
        return Sankey(hub.view, hub.name, list(bands(hub)), hub.devices, span, summed)

    def values(self, time: Timeline) -> Values:
        """Bands × the timeline's blocks."""
        energy = np.array([band.energy for band, _ in self.bands]).reshape(len(self.bands), self.view.steps)
        sums = time.reduce(np.add, energy)
        return sums * (sums > _SLIVER * sums.max(axis=0, initial=0))

    def feeding(self, trace: Trace, ends: list[Node]) -> Values:
        """`ends` × bands × steps: the energy in each band that reaches that end use, in the same step or later."""
        fates, parts = trace.fates(ends), np.zeros((len(ends), len(self.bands), self.view.steps))
        for position, (band, target) in enumerate(self.bands):
            if target in ends:
                parts[ends.index(target), position] = band.energy
            elif target in trace.passages:
                parts[:, position] = band.energy * fates[trace.passages[target]]
        return parts

    def label(self, node: Node) -> str:
        is_joint = self.view.layout.is_joint(node.hub, node.device)
        if node.kind == ORIGIN and node._replace(kind=SALE) in self.nodes:
            return f"{node.device}, {'received' if is_joint else 'bought'}"
        if node.kind in (LOSSES, AMBIENT, UNEXPLAINED, FALLS, RISES) or node.kind.startswith("↻"):
            return node.kind
        return node.device + {SALE: ", sent" if is_joint else ", sold", DRAIN: ", drain"}.get(node.kind, "")

    def figure(self, lit: Values | None = None, towards: str = "") -> Figure:
        """`lit` is the part of each band, in each step, that is picked out from the rest."""
        view, colours, values = self.view, colours_of(self.view), self.values(self.whole)[:, 0]
        tints = [
            translucent(colours[b.carrier], OPACITY) if b.carrier else translucent(FAINT, 0.55) for b, _ in self.bands
        ]
        if self._outwards:
            values[-1], tints[-1] = 1e-12 * values.max(), _UNSEEN
        words = [text(self._route(band)) for band, _ in self.bands]
        source, target, band = np.array(self.links, np.int64).reshape(-1, 3).T
        link: dict[str, Any] = {
            "source": source.tolist(),
            "target": target.tolist(),
            "value": values[band].tolist(),
            "label": [words[k] for k in band],
            "color": [tints[k] for k in band],
        }
        through = np.maximum(*(np.bincount(ends, values[band], len(self.nodes)) for ends in (source, target)))
        node: dict[str, Any] = {key: [] for key in ("label", "customdata", "color")}
        for own, size in zip(self.nodes, through, strict=True):
            name = words[own.edge] if isinstance(own, Bend) else text(self.label(own))
            node["customdata"].append(name)
            node["label"].append("" if isinstance(own, Bend) else f"{name}  {number(size)}")
            node["color"].append(tints[own.edge] if isinstance(own, Bend) else INK if self._is_device(own) else _STUB)
        right = 6.0
        if self._outwards:
            node["label"][-1], node["color"][-1] = "", _UNSEEN
            longest = (
                max(map(len, node["customdata"][-1 - len(self._layers.columns[-1]) :])) + len(number(through.max())) + 3
            )
            right = max(right, min(6.3 * longest, 300) - 700 / len(self._layers.columns))
        if lit is not None:
            part = np.minimum(lit[:, self.whole.span].sum(axis=1).clip(0), values)
            rest = (values - part) * (values - part > _SLIVER * values)
            link = {key: entries * 2 for key, entries in link.items()} | {
                "value": np.r_[part[band], rest[band]].tolist()
            }
            link["color"][len(band) :] = [DIMMED] * len(band)
            for position, own in enumerate(self.nodes):
                if isinstance(own, Bend) and rest[own.edge]:  # a joint has one colour for both parts
                    share = part[own.edge] / values[own.edge]
                    node["color"][position] = (
                        DIMMED if share < 0.3 else f"{tints[own.edge].rpartition(',')[0]},{OPACITY * share:.2f})"
                    )
        trace: dict[str, Any] = {
            "type": "sankey",
            "arrangement": "fixed",  # dragging would swallow clicks
            "visible": bool(values.any()),  # Plotly fails on one with no flow
            "node": node | {"thickness": 6, "line": {"width": 0}, "pad": _PAD, "align": "center", "sort": "input"},
            "link": link | {"hovertemplate": "%{label}<extra>%{value}</extra>"},
            "valueformat": AMOUNT,
            "valuesuffix": f" {text(view.energy)}",
            "textfont": {"size": 12, "color": INK, "shadow": ", ".join(["0 0 3px white"] * 3)},
        }
        trace["node"]["hovertemplate"] = "%{customdata}<extra>%{value}</extra>"
        carriers = {band.carrier for band, _ in self.bands}
        key = [
            {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": text(carrier)}
            | {"marker": {"color": translucent(colour, OPACITY), "symbol": "square", "size": 12}}
            for carrier, colour in colours.items()
            if carrier in carriers
        ]
        lanes = max(map(len, self._layers.columns))
        return figure(
            [trace, *key],
            f"Energy through {self.name} ({view.energy})",
            remark(view, self.whole.words, towards and f"paths to {towards}", "" if values.any() else "nothing flows"),
            TOP + 48 + _PAD * lanes + min(90 + 25 * lanes, 300),
            xaxis={"visible": False, "fixedrange": True},
            yaxis={"visible": False, "fixedrange": True},
            showlegend=True,
            legend={"orientation": "h", "y": -0.03, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
            margin={"l": 6, "r": right, "b": 48},
        )

    @property
    def least_width(self) -> int:
        """In pixels, for the labels."""
        return 115 * len(self._layers.columns)

    def _is_device(self, node: Node) -> bool:
        return self.label(node) != node.kind or node.device == node.kind

    def _route(self, band: Band) -> str:
        return f"{self.label(band.source)} → {self.label(band.target)}" + (f" ({band.carrier})" if band.carrier else "")


def _without_loops(found: list[Band]) -> Iterator[tuple[Band, Node]]:
    """Each band as it is drawn, and where its energy truly goes."""
    back = closing_loops([(band.source, band.target) for band in found])
    for band in found:
        if (band.source, band.target) in back:
            yield band._replace(target=band.source._replace(kind=f"↻ to {band.target.device}")), band.target
            yield band._replace(source=band.target._replace(kind=f"↻ from {band.source.device}")), band.target
        else:
            yield band, band.target
