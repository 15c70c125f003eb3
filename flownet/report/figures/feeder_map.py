"""The feeder as a map in one step: buses coloured by voltage, branches by loading, and the hubs marked."""

from collections import defaultdict
from typing import Any

import numpy as np

from flownet.report.figures.exchanges import exchange_traces
from flownet.report.figures.style import AMOUNT, TOP, Figure, colourbar, figure, remark, text
from flownet.report.figures.tree import Places, tidy_tree
from flownet.report.figures.voltage import Voltages
from flownet.report.palette import ALERT, FAINT, INK, LOAD, MUTED, blend
from flownet.report.words import counted, number, when
from flownet.results.layout import FeederLayout
from flownet.results.view import View

_LEVELS = 10  # of the branches' colour: a trace has only one
_MOST_NAMES = 12


def tightest_step(view: View) -> int:
    """From 0: where a voltage is nearest the edge of its band, or a branch nearest its rating."""
    own = Voltages(view)
    usage = np.abs(2 * own.values - (own.floor + own.ceiling)[:, None]) / (own.ceiling - own.floor + 1e-9)[:, None]
    return int(np.fmax.reduce(np.vstack([usage, view.wide("lines", "loading") / 100]), initial=0).argmax())


def feeder_map(view: View, step: int | None) -> Figure:
    voltages = Voltages(view)
    feeder, at = voltages.feeder, tightest_step(view) if step is None else step
    own = {key: bus.place for key, bus in feeder.buses.items() if bus.place}
    tidy = len(own) < len(feeder.buses) or len(set(own.values())) < 2
    places, tree = tidy_tree(feeder) if tidy else (own, set())
    x, y = np.array([places[bus] for bus in voltages.buses]).T
    size = 15 if len(x) <= 20 else 12 if len(x) <= 60 else 8 if len(x) <= 300 else 5
    value = voltages.values[:, at]
    hubs, first = defaultdict(list), dict[int, int]()
    for position, (name, hub) in enumerate(view.layout.hubs.items()):
        if hub.bus is not None and hub.bus in places:
            hubs[hub.bus].append(text(name))
            first.setdefault(hub.bus, position)
    dots = {
        "type": "scatter",
        "mode": "markers",
        "name": "bus",
        "x": x,
        "y": y,
        "hovertext": [
            f"{voltages.name(bus)}<br>{number(own, 5)} pu" + "".join(f"<br>{name}" for name in hubs[bus][:8])
            for bus, own in zip(voltages.buses, value, strict=True)
        ],
        "customdata": [first.get(bus) for bus in voltages.buses],  # the hub that a click in the page chooses
        "hoverinfo": "text",
        "marker": {"size": size, "color": value, "coloraxis": "coloraxis", "line": {"color": MUTED, "width": 0.8}},
        "showlegend": False,
    }
    numbers = {
        "type": "scatter",
        "mode": "markers+text",
        "x": x,
        "y": y,
        "text": [str(bus) for bus in voltages.buses],
        "textposition": "top center" if tidy else "top right",
        "textfont": {"size": 10, "color": MUTED},
        "marker": {"size": size + 10, "opacity": 0},  # which keeps the number clear of a hub's mark
        "hoverinfo": "skip",
        "showlegend": False,
    }
    marks = [
        ("source", [bus for bus, own in feeder.buses.items() if not own.limits], "diamond-open", INK),
        ("beyond a limit", np.array(voltages.buses)[voltages.beyond[:, at]].tolist(), "circle-open", ALERT),
    ]
    rings = [_marks(name, buses, places, symbol, colour, size) for name, buses, symbol, colour in marks if buses]
    branches, scale = _branches(view, feeder, places, tree, at, tidy)
    hidden = {"visible": False}
    # Degrees of longitude are shorter than degrees of latitude.
    on_globe = not tidy and max(np.ptp(x), np.ptp(y)) < 1 and 1 < np.abs(y).max() < 85 and np.abs(x).max() <= 180
    shape = {"range": [y.min() - 0.7, 0.6]} if tidy else {"scaleanchor": "x"}
    shape |= {"scaleratio": 1 / np.cos(np.radians(y.mean()))} if on_globe else {}
    note = when(view.horizon, at + 1, at + 1) + ", when it is most strained" * (step is None and view.steps > 1)
    return figure(
        [
            *branches,
            *exchange_traces(view, places, at, size),
            *[numbers] * (len(x) <= 40),
            dots,
            *rings,
            *_hubs({bus: hubs[bus] for bus in first}, places, size),
        ],
        "The feeder",
        remark(view, note, "there is no power flow" * bool(np.isnan(value).all())),
        TOP + 40 + (np.clip(70 * (np.ptp(y) + 1), 220, 700) if tidy else 560),
        xaxis=hidden,
        yaxis=hidden | shape,
        coloraxis=voltages.scale(x=1),
        coloraxis2=scale,
        hovermode="closest",
        legend={"orientation": "h", "y": 0, "yanchor": "top"},
        margin={"l": 4, "r": 170, "b": 40},
    )


def _marks(name: str, buses: list[int], places: Places, symbol: str, colour: str, size: int) -> dict[str, Any]:
    x, y = np.array([places[bus] for bus in buses]).T
    marker = {
        "symbol": symbol,
        "size": size + (7 if size > 10 else 4),
        "color": colour,
        "line": {"width": 1.5 if size > 10 else 1},
    }
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "marker": marker,
        "cliponaxis": False,
        "hoverinfo": "skip",
    }


def _hubs(at: dict[int, list[str]], places: Places, size: int) -> list[dict[str, Any]]:
    if not at:
        return []
    trace = _marks("hub", list(at), places, "square-open", INK, size)
    if len(at) <= _MOST_NAMES:
        labels = ["<br>".join(own) if len(own) < 3 else counted(len(own), "hub") for own in at.values()]
        trace |= {"mode": "markers+text", "text": labels, "textposition": "bottom center"}
        trace["textfont"] = {"size": 12, "weight": "bold", "shadow": "0 0 3px white, 0 0 3px white"}
    return [trace]


def _branches(
    view: View, feeder: FeederLayout, places: Places, tree: set[tuple[int, int]], step: int, tidy: bool
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The traces and their colour axis. Where nothing has a rating, the colour is the power carried."""
    names = [name for (name,) in view.keys("lines", "line")]
    loadings, powers = view.wide("lines", "loading"), np.abs(view.wide("lines", "active"))
    rated = not np.isnan(loadings).all()
    values = dict(zip(names, (loadings if rated else powers)[:, step].tolist(), strict=True))
    top = np.fmax.reduce(list(values.values()), initial=100 if rated else 1e-9)
    unit = "%" if rated else view.power
    lines: dict[int | str, list[tuple[float, float]]] = defaultdict(list)
    middles = []
    for branch in feeder.branches:
        if tidy and not branch.closed:
            continue
        near, far = branch.ends if branch.ends[::-1] not in tree else branch.ends[::-1]
        (a, b), (c, d), value = places[near], places[far], values.get(branch.name, np.nan)
        middle = (a + c) / 2, d if (near, far) in tree else (b + d) / 2 + 0.35 * tidy
        corner = [(a, d)] if (near, far) in tree else [middle]
        level = "open" if not branch.closed else "no figure" if np.isnan(value) else round(_LEVELS * value / top)
        lines[level] += [(a, b), *corner, (c, d), (np.nan, np.nan)]
        if isinstance(level, int):
            middles.append((*middle, value, text(branch.name)))
    traces = []
    for level, points in lines.items():
        x, y = np.array(points).T
        if isinstance(level, int):
            half = 2 * level / _LEVELS
            colour = blend(LOAD[half > 1][1], LOAD[1 + (half > 1)][1], half - (half > 1))
            style: dict[str, Any] = {"line": {"color": colour, "width": 2 + 2 * half}, "showlegend": False}
        else:
            line = {"color": FAINT, "width": 1, "dash": "dot" if level == "open" else "solid"}
            style = {"line": line, "name": "open" if level == "open" else "no rating" if rated else "switch"}
        traces.append({"type": "scatter", "mode": "lines", "x": x, "y": y, "hoverinfo": "skip"} | style)
    if middles:
        xs, ys, figures, labels = map(list, zip(*middles, strict=True))
        marker = {"size": 6, "opacity": 0, "color": figures, "coloraxis": "coloraxis2"}
        hover = f"%{{text}}<br>%{{marker.color:{AMOUNT}}} {text(unit)}<extra></extra>"
        traces.append(
            {"type": "scatter", "mode": "markers", "name": "branch", "x": xs, "y": ys, "text": labels}
            | {"marker": marker, "hovertemplate": hover, "showlegend": False}
        )
    bar = colourbar("loading" if rated else "power carried", unit, x=1, xpad=90)
    return traces, {"cmin": 0, "cmax": top, "colorscale": LOAD, "colorbar": bar}
