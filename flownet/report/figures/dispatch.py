"""A hub through time: a panel for each carrier, then prices, storage levels and commitment."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

from flownet.report.figures.style import AMOUNT, TOP, Figure, axis, colours_of, figure, remark, text
from flownet.report.figures.timeline import Timeline
from flownet.report.palette import INK, shades
from flownet.results.view import HubView

_MOST_BARS = 100
_GAP, _BOTTOM, _ENTRY = 26, 48, 19  # pixels
_DASHES = ("solid", "dash", "dashdot", "longdash")


@dataclass
class Panel:
    traces: list[dict[str, Any]]
    axis: dict[str, Any]
    least_height: float

    @property
    def height(self) -> float:
        """Its legend must fit beside it."""
        return max(self.least_height, _ENTRY * sum(trace.get("showlegend", True) for trace in self.traces))


def dispatch(hub: HubView, time: Timeline) -> Figure:
    colours, used = colours_of(hub.view), {edge[2] for edge in hub.used}
    panels = [_carrier(hub, time, carrier, colour) for carrier, colour in colours.items() if carrier in used]
    panels += [
        Panel(list(_prices(hub, time, colours)), axis("price", f"{hub.view.currency}/{hub.view.energy}"), 120),
        Panel(list(_levels(hub, time, colours)), axis("level", hub.view.energy, rangemode="tozero"), 120),
        _commitment(hub, time),
    ]
    panels = [panel for panel in panels if panel.traces] or [Panel([], axis("power", hub.view.power), 120)]
    whole, above, data = sum(panel.height + _GAP for panel in panels) - _GAP, 0.0, []
    layout: dict[str, Any] = {"barmode": "relative", "hovermode": "x unified", "showlegend": True}
    for number, panel in enumerate(panels, 1):
        own, top = str(number) * (number > 1), 1 - above / whole
        layout[f"yaxis{own}"] = panel.axis | {"domain": [max(top - panel.height / whole, 0), top], "fixedrange": True}
        layout[f"legend{own}"] = {"x": 1.01, "y": top + 6 / whole, "yanchor": "top", "tracegroupgap": 0}
        layout[f"legend{own}"] |= {"traceorder": "normal", "bgcolor": "rgba(0,0,0,0)"}
        layout[f"xaxis{own}"] = time.axis(anchor=f"y{own}") | ({"matches": "x"} if own else {})
        if number < len(panels):
            layout[f"xaxis{own}"] |= {"title": {"text": ""}} | ({"showticklabels": False} if time.dated else {})
        data += [trace | {"xaxis": f"x{own}", "yaxis": f"y{own}", "legend": f"legend{own}"} for trace in panel.traces]
        above += panel.height + _GAP
    note = remark(hub.view, "Supply above zero, use below", time.blocks("the mean"))
    return figure(data, f"Dispatch of {hub.name}", note, whole + TOP + _BOTTOM, **layout)


def _carrier(hub: HubView, time: Timeline, carrier: str, colour: str) -> Panel:
    """Suppliers are shades of the carrier's colour, with stores hatched. Those that only take it are grey."""
    flows = {name: (hub.given(name, carrier), -hub.taken(name, carrier)) for name in hub.devices}
    flows = {name: sides for name, sides in flows.items() if any(side[time.span].any() for side in sides)}
    givers = [name for name in flows if carrier in hub.devices[name].gives]
    takers = sorted((name for name in flows if name not in givers), key=lambda name: hub.roles[name] == "converts")
    fills = dict(zip(givers + takers, shades(colour, len(givers)) + shades("#8a94a0", len(takers)), strict=True))
    traces = []
    for name, fill in fills.items():
        hatch = "/" if hub.roles[name] == "stores" else "." if name in takers and hub.roles[name] == "converts" else ""
        pattern = {"shape": hatch, "bgcolor": fill, "fgcolor": "white", "size": 6, "solidity": 0.2, "fgopacity": 0.9}
        sides = [(side, power) for side, power in enumerate(flows[name]) if power[time.span].any()]
        for side, power in sides:
            if len(time.starts) <= _MOST_BARS:
                edge = {"color": "white", "width": 0.5}
                trace = time.bars(power) | {"marker": {"color": fill, "pattern": pattern, "line": edge}}
            else:
                trace = time.stairs(power, width=0) | {"stackgroup": str(side), "fillcolor": fill}
                trace |= {"fillpattern": pattern} if hatch else {}
            trace |= {"name": text(name), "legendgroup": f"{carrier} {name}", "showlegend": side == sides[0][0]}
            traces.append(trace | {"yhoverformat": AMOUNT})
    return Panel(traces, axis(carrier, hub.view.power), 170 if len(flows) > 3 else 130)


def _prices(hub: HubView, time: Timeline, colours: dict[str, str]) -> Iterator[dict[str, Any]]:
    dashes = {carrier: cycle(_DASHES) for carrier in colours}
    for name, device in hub.devices.items():
        buy, sell = (hub.details[name].get(key) for key in ("buy_price", "sell_price"))
        same = buy is not None and sell is not None and np.array_equal(buy, sell)
        for label, price in [(name, buy)] if same else [(f"{name}, buying", buy), (f"{name}, selling", sell)]:
            if price is not None and (carriers := device.gives + device.takes):
                line = {"color": colours[carriers[0]], "dash": next(dashes[carriers[0]]), "width": _width(time)}
                yield time.stairs(price, **line) | {"name": text(label), "yhoverformat": AMOUNT}


def _levels(hub: HubView, time: Timeline, colours: dict[str, str]) -> Iterator[dict[str, Any]]:
    dashes = {carrier: cycle(_DASHES) for carrier in colours}
    for name, device in hub.devices.items():
        if (level := hub.details[name].get("level")) is not None and (carriers := device.gives + device.takes):
            opening = hub.details[name]["previous_level"][time.span.start]
            line = {"color": colours[carriers[0]], "dash": next(dashes[carriers[0]]), "width": _width(time)}
            yield time.levels(opening, level, **line) | {"name": text(name), "yhoverformat": AMOUNT}


def _width(time: Timeline) -> float:
    return 2 if len(time.starts) < 400 else 1


def _commitment(hub: HubView, time: Timeline) -> Panel:
    rows = {
        text(f"{name} {state.removesuffix('on')}".strip()): values
        for name, states in hub.states.items()
        for state, values in states.items()
        if re.fullmatch(r"(unit \d+ )?on", state)
    }
    if not rows:
        return Panel([], {}, 0)
    trace = {
        "type": "heatmap",
        "z": time.mean(np.array(list(rows.values()))),
        "zmin": 0,
        "zmax": 1,
        "colorscale": [(0, "#f0f2f5"), (1, INK)],
        "showscale": False,
        "showlegend": False,
        "xgap": int(len(time.starts) <= _MOST_BARS),
        "ygap": 4,
        "hovertemplate": "on: %{z:.2~f}<extra></extra>",
    }
    ticks = {"tickvals": list(range(len(rows))), "ticktext": [f"{name} on" for name in rows], "ticks": ""}
    plain = {"autorange": "reversed", "showgrid": False, "showline": False, "zeroline": False}
    return Panel([trace | time.cells()], ticks | plain, 18 * len(rows))
