"""Links and trades on the feeder's map, in one step."""

from itertools import permutations
from typing import Any

import numpy as np

from flownet.report.figures.style import colours_of, text
from flownet.report.figures.tree import Places
from flownet.report.palette import MUTED
from flownet.report.words import number
from flownet.results.view import View

_BULGE = 0.22  # of a link's length, so that it does not lie on the branch between the same buses
_POINTS = 21  # of its curve


def exchange_traces(view: View, places: Places, step: int, size: int) -> list[dict[str, Any]]:
    if "exchanges" not in view.tables:
        return []
    keys = view.keys("exchanges", "name", "hub")
    sent, received = (
        dict(zip(keys, view.wide("exchanges", key)[:, step], strict=True)) for key in ("sent", "received")
    )
    spots = _spots(view, places)
    return [*_links(view, spots, sent), *_trades(view, spots, sent, received, size)]


def _spots(view: View, places: Places) -> dict[str, Any]:
    """A hub with no bus is put a little way from one that it is linked to."""
    spots = {name: np.array(places[hub.bus], float) for name, hub in view.layout.hubs.items() if hub.bus in places}
    reach = np.maximum(0.08 * np.ptp(np.array(list(places.values()), float), axis=0), 1e-9)
    pairs = [ends for link in view.layout.links.values() for ends in permutations((link.source, link.destination))]
    while missing := [(hub, near) for hub, near in pairs if hub not in spots and near in spots]:
        hub, near = missing[0]
        angle = 1 + 2.4 * len(spots)  # which spreads any number of them round a circle
        spots[hub] = spots[near] + reach * [np.cos(angle), np.sin(angle)]
    return spots


def _links(view: View, spots: dict[str, Any], sent: dict[Any, float]) -> list[dict[str, Any]]:
    colours, traces, along = colours_of(view), [], np.linspace(0, 1, _POINTS)[:, None]
    listed: set[str] = set()
    for name, link in view.layout.links.items():
        sender, receiver = sorted((link.source, link.destination), key=lambda hub: -sent[name, hub])
        if sender not in spots:
            continue
        start, chord = spots[sender], spots[receiver] - spots[sender]
        x, y = (start + along * chord + 4 * _BULGE * along * (1 - along) * [-chord[1], chord[0]]).T
        arrow: dict[str, Any] = {"symbol": "arrow", "angleref": "previous", "color": colours[link.carrier]}
        arrow["size"] = [13 * (k == _POINTS // 2 and sent[name, sender] > 0) for k in range(_POINTS)]
        traces.append(
            {"type": "scatter", "mode": "lines+markers", "x": x, "y": y, "name": text(f"{link.carrier} link")}
            | {"line": {"color": colours[link.carrier], "width": 2, "dash": "dash"}, "marker": arrow}
            | {"hovertext": text(f"{name}: {number(sent[name, sender])} {view.power} from {sender} to {receiver}")}
            | {"hoverinfo": "text", "showlegend": link.carrier not in listed, "cliponaxis": False}
        )
        listed.add(link.carrier)
    if off := [name for name in spots if view.layout.hubs[name].bus is None]:
        x, y = np.array([spots[name] for name in off]).T
        traces.append(
            {"type": "scatter", "mode": "markers+text", "x": x, "y": y, "text": list(map(text, off))}
            | {"name": "hub with no bus", "marker": {"symbol": "square", "size": 8, "color": MUTED}}
            | {"textposition": "top center", "hoverinfo": "text", "cliponaxis": False}
        )
    return traces


def _trades(
    view: View, spots: dict[str, Any], sent: dict[Any, float], received: dict[Any, float], size: int
) -> list[dict[str, Any]]:
    """A triangle behind each hub's bus, whose area goes by the power."""
    members = [(name, hub) for name, own in view.layout.pools.items() for hub in own if hub in spots]
    largest = max((power[key] for power in (sent, received) for key in members), default=0)
    traces = []
    for words, power, symbol in (("gives to", sent, "triangle-up"), ("takes from", received, "triangle-down")):
        if trading := [key for key in members if power[key] > 1e-6 * largest]:
            x, y = np.array([spots[hub] for _, hub in trading]).T
            sizes = [size + 10 + 22 * (power[key] / largest) ** 0.5 for key in trading]
            marker = {"symbol": symbol, "size": sizes, "color": colours_of(view)["electricity"], "opacity": 0.55}
            hover = [text(f"{hub} {words} {pool}: {number(power[pool, hub])} {view.power}") for pool, hub in trading]
            traces.append(
                {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": f"{words} a pool", "marker": marker}
                | {"hovertext": hover, "hoverinfo": "text", "cliponaxis": False}
            )
    return traces
