"""A hub's Sankey diagram. Losses, ambient heat and changes of level are drawn too, so that every device balances."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flownet.devices.audit import Values
from flownet.report.figures.style import AMOUNT, TOP, Figure, colours_of, figure, remark, text
from flownet.report.figures.timeline import Timeline
from flownet.report.palette import FAINT, INK, MUTED, translucent
from flownet.report.words import number
from flownet.results.arcs import CLOSING, DRAIN, ORIGIN, PASSAGE, SALE, Node, ends_of
from flownet.results.tracing import Trace
from flownet.results.view import HubView

LOSSES, AMBIENT, UNEXPLAINED = Node("", "losses"), Node("", "ambient heat"), Node("", "unexplained")
OPACITY, DIMMED = 0.55, translucent(FAINT, 0.18)
_SLIVER = 1e-6  # of the largest flow: what the audit takes for rounding


class Band(NamedTuple):
    source: Node
    target: Node
    carrier: str | None
    energy: Values  # in each step. A change of level has either sign, and only its net gain is drawn


class Sankey:
    def __init__(self, hub: HubView) -> None:
        self.hub, self.bands = hub, [band for band in _bands(hub) if (band.energy > 0).any()]
        self.nodes = list(dict.fromkeys(node for band in self.bands for node in band[:2]))

    def values(self, time: Timeline) -> Values:
        """Bands × the timeline's blocks."""
        energy = np.array([band.energy for band in self.bands]).reshape(len(self.bands), self.hub.view.steps)
        sums = time.reduce(np.add, energy)
        return sums * (sums > _SLIVER * sums.max(axis=0, initial=0))

    def feeding(self, trace: Trace, ends: list[Node]) -> Values:
        """`ends` × bands × steps: the energy in each band that reaches that end use, in the same step or later."""
        fates, parts = trace.fates(ends), np.zeros((len(ends), len(self.bands), self.hub.view.steps))
        for position, band in enumerate(self.bands):
            if band.target in ends:
                parts[ends.index(band.target), position] = band.energy
            elif band.target in trace.passages:
                parts[:, position] = band.energy.clip(0) * fates[trace.passages[band.target]]
        return parts

    def label(self, node: Node) -> str:
        if node.kind == ORIGIN and self.hub.roles[node.device] == "stores":
            return f"{node.device}, level falls"
        if node.kind == ORIGIN and Node(node.device, SALE) in self.nodes:
            return f"{node.device}, bought"
        words = {SALE: ", sold", DRAIN: ", drain", CLOSING: ", level rises"}
        return node.device + words.get(node.kind, "") if node.device else node.kind

    def figure(self, span: slice, lit: Values | None = None, towards: str = "") -> Figure:
        """`lit` is the part of each band, in each step, that is picked out from the rest."""
        view, colours = self.hub.view, colours_of(self.hub.view)
        whole = Timeline(view, span, span.stop - span.start)
        values = self.values(whole)[:, 0]
        source = np.array([self.nodes.index(band.source) for band in self.bands], np.int64)
        target = np.array([self.nodes.index(band.target) for band in self.bands], np.int64)
        through = np.maximum(*(np.bincount(ends, values, len(self.nodes)) for ends in (source, target)))
        link: dict[str, Any] = {
            "source": source.tolist(),
            "target": target.tolist(),
            "value": values.tolist(),
            "label": [text(band.carrier or "") for band in self.bands],
            "color": [
                translucent(colours[band.carrier], OPACITY) if band.carrier else translucent(FAINT, 0.45)
                for band in self.bands
            ],
        }
        if lit is not None:
            part = np.minimum(lit[:, span].sum(axis=1).clip(0), values)
            rest = (values - part) * (values - part > _SLIVER * values)
            link = {key: entries * 2 for key, entries in link.items()} | {"value": [*part.tolist(), *rest.tolist()]}
            link["color"][len(values) :] = [DIMMED] * len(values)
        node = {
            "label": [
                f"{text(self.label(node))}  {number(size)}" for node, size in zip(self.nodes, through, strict=True)
            ],
            "customdata": [text(self.label(node)) for node in self.nodes],
            "color": [INK if node.kind == PASSAGE else MUTED if node.device else FAINT for node in self.nodes],
            "line": {"width": 0},
            "thickness": 10,
            "pad": 20,
            "hovertemplate": "%{customdata}<extra>%{value}</extra>",
        }
        link["hovertemplate"] = "%{source.customdata} → %{target.customdata}<br>%{label}<extra>%{value}</extra>"
        trace = {
            "type": "sankey",
            "node": node,
            "link": link,
            "valueformat": AMOUNT,
            "valuesuffix": f" {text(view.energy)}",
        }
        trace["textfont"] = {"size": 12, "color": INK, "shadow": "0 0 3px white, 0 0 3px white"}
        carriers = {band.carrier for band in self.bands}
        key = [
            {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": text(carrier)}
            | {"marker": {"color": translucent(colour, OPACITY), "symbol": "square", "size": 12}}
            for carrier, colour in colours.items()
            if carrier in carriers
        ]
        ends = max(len({*source} - {*target}), len({*target} - {*source}))
        return figure(
            [trace, *key],
            f"Energy through {self.hub.name} ({view.energy})",
            remark(view, whole.words, towards and f"paths to {towards}", "" if values.any() else "nothing flows"),
            TOP + 40 + float(np.clip(30 * len(self.nodes), 240, max(480, 36 * ends))),
            xaxis={"visible": False, "fixedrange": True},
            yaxis={"visible": False, "fixedrange": True},
            showlegend=True,
            legend={"orientation": "h", "y": -0.03, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
            margin={"l": 4, "r": 4, "b": 48},
        )


def _bands(hub: HubView) -> Iterator[Band]:
    hours, zero = hub.view.hours, np.zeros(hub.view.steps)
    # What each node takes in and does not pass on.
    kept = {Node(name, PASSAGE): zero for name, role in hub.roles.items() if role in ("converts", "stores")}
    for edge in hub.used:
        source, target = ends_of(hub, edge)
        sent, received = hub.sent[edge].clip(0) * hours, hub.received[edge].clip(0) * hours
        yield Band(source, target, edge[2], received)
        if source.kind == PASSAGE:
            kept[source] = kept[source] - received
        else:
            kept[source] = kept.get(source, zero) + (sent - received).clip(0)
        if target.kind == PASSAGE:
            kept[target] = kept[target] + received
    for node, energy in kept.items():
        device, details = hub.devices[node.device], hub.details[node.device]
        if hub.roles[node.device] == "stores":
            carrier = next(iter(device.gives + device.takes), None)
            rise, drain = details["level"] - details["previous_level"], details["drain"] * hours
            yield Band(Node(node.device, ORIGIN), node, carrier, -rise)
            yield Band(node, Node(node.device, CLOSING), carrier, rise)
            yield Band(node, Node(node.device, DRAIN), carrier, drain)
            energy = energy - rise - drain
        yield Band(node, LOSSES, None, energy.clip(0))
        # A replayed device may give more than its physics allows.
        sound = hub.roles[node.device] == "converts" and (hub.name, node.device) not in hub.view.violators
        yield Band(AMBIENT if sound else UNEXPLAINED, node, None, (-energy).clip(0))
