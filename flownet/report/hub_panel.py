"""A hub's part of the page: its Sankey with the controls, its tables, and its other figures."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from flownet.report.figures.dispatch import dispatch
from flownet.report.figures.region import region, with_regions
from flownet.report.figures.sankey import DIMMED, Sankey
from flownet.report.figures.style import remark, text
from flownet.report.figures.timeline import Timeline
from flownet.report.figures.wiring import used_wiring
from flownet.report.markup import Html, join, table, tag
from flownet.report.shell import Page
from flownet.report.words import number, percent
from flownet.results.arcs import CLOSING, DRAIN, INTAKE, LOST, SALE, UNCARRIED, Node
from flownet.results.crossing import Row, Tracer
from flownet.results.routes import Routes
from flownet.results.tracing import Trace
from flownet.results.view import HubView, View

_ROUTES = 6  # for each end use
_ORIGINS = 12  # likewise


def hub_panel(page: Page, hub: HubView, time: Timeline, tracer: Tracer, finder: Callable[[Trace], Routes]) -> Html:
    """The Sankey diagram stays within the hub, and the tables follow links and pools."""
    sankey, name, across = Sankey.of_hub(hub, time.span), hub.name, tracer.trace(hub.name)
    trace = Trace.within(hub) if tracer.is_joined(name) else across
    rows = sorted(tracer.rows(name, time.span), key=_by_use)
    own = sorted(trace.rows(time.span), key=_by_use)
    ends = list(dict.fromkeys(end for end, _, totals in own if end.kind not in (LOST, UNCARRIED) and totals[0] > 0))
    whole, stepwise = _frames(sankey, sankey.whole, trace, ends), Sankey.of_hub(hub, time.span, sankey)
    frames = {
        "data_whole": page.store(whole),
        "data_steps": page.store(_frames(stepwise, time, trace, ends) | {"figure": stepwise.figure()}),
    }
    choices = [("All", ""), *((_use(hub.view, end), position) for position, end in enumerate(ends))]
    buttons = (
        tag("button", words, type="button", data_end=key, aria_pressed=str(key == "").lower()) for words, key in choices
    )
    slider = tag("input", type="range", id="time", min=0, max=len(time.starts), value=0)
    routes = (
        _routes(hub, finder(trace if hub.view.layout.is_joint(name, end.device) else across), end, time.span)
        for end in ends
    )
    return join(
        tag(
            "div",
            tag("span", "End use", id="end-use"),
            buttons,
            class_="controls",
            role="group",
            aria_labelledby="end-use",
        ),
        tag(
            "div",
            tag("label", "Time", for_="time"),
            slider,
            tag("output", for_="time"),
            class_="controls",
            hidden="" if hub.view.steps == 1 else None,
        ),
        page.figure(sankey.figure(), f"Sankey of {name}", stepwise.least_width, id="sankey", **frames),
        tag("div", _origins(hub, across, rows), data_for_end=""),
        (tag("div", html, data_for_end=k, hidden="") for k, html in enumerate(routes)),
        page.figure(dispatch(hub, time), f"Dispatch of {name}"),
        tag(
            "div",
            (page.figure(region(hub, chp, time.span), f"Region of {chp} in {name}") for chp in with_regions(hub)),
            _efficiencies(hub),
            class_="pair",
        ),
        tag("details", tag("summary", "Shares of each edge"), _shares(hub)),
        tag("details", tag("summary", "Wiring"), page.figure(used_wiring(hub), f"Wiring of {name}", 1000)),
    )


def _frames(sankey: Sankey, time: Timeline, trace: Trace, ends: list[Node]) -> dict[str, Any]:
    """What the page needs to draw the Sankey for each block of this timeline, and for each end use."""
    return {
        "values": sankey.values(time),
        "lit": time.reduce(np.add, sankey.feeding(trace, ends)),
        "bands": [band for *_, band in sankey.links],
        "ends": [text(_use(sankey.view, end)) for end in ends],
        "nodes": [ends.index(node) if node in ends else None for node in sankey.nodes],
        "dimmed": DIMMED,
        "remark": text(remark(sankey.view)),
    }


def _use(view: View, end: Node) -> str:
    if end.kind == SALE and view.layout.is_joint(end.hub, end.device):
        return f"{end.device}, sent"
    words = {INTAKE: "{}", SALE: "{}, sold", CLOSING: "{}, closing level", UNCARRIED: "{}, with no energy"}
    return words.get(end.kind, "{}, " + end.kind).format(end.device)


def _amounts(hub: HubView, labels: list[str], rows: list[tuple[list[str], Any, float]], caption: str) -> Html:
    """Each row is its words, its four totals, and the energy of which it is a share."""
    view, count = hub.view, 3 + any(totals[3] for _, totals, _ in rows)
    header = [f"energy ({view.energy})", f"input ({view.energy})", f"cost ({view.currency})", "emissions (kg)"]
    noise = 1e-9 * np.abs([totals for _, totals, _ in rows]).max(axis=0) if rows else 0
    lines = (
        [
            *words,
            percent(totals[0] / whole if whole > 0 else None),
            *map(number, (totals * (abs(totals) > noise))[:count]),
        ]
        for words, totals, whole in rows
    )
    return table([*labels, "share", *header[:count]], lines, len(labels), caption)


def _by_use(row: Row) -> int:
    """Demands first, and what is left in the stores last."""
    return [INTAKE, SALE, DRAIN, CLOSING, LOST, UNCARRIED].index(row[0].kind)


def _origins(hub: HubView, trace: Trace, rows: list[Row]) -> Html:
    listed = []
    for end, group in groupby(rows, lambda row: row[0]):
        own = [(trace.name(origin, hub.name), totals) for _, origin, totals in group]
        if len(own) > _ORIGINS + 1:
            own.sort(key=lambda entry: -entry[1][0])
            own[_ORIGINS:] = [(f"{len(own) - _ORIGINS:,} others", np.sum([rest for _, rest in own[_ORIGINS:]], axis=0))]
        whole = sum(totals[0] for _, totals in own)
        listed += [([_use(hub.view, end), origin], totals, whole) for origin, totals in own]
    note = "Input is what was taken from the origin for it. Losses and costs travel with the energy delivered."
    return join(
        _amounts(hub, ["end use", "origin"], listed, "Origins, over the whole horizon"), tag("p", note, class_="note")
    )


def _routes(hub: HubView, finder: Routes, end: Node, span: slice) -> Html:
    found = list(finder.ranked(end, span, _ROUTES))
    whole = sum(totals[0] for _, totals in found)
    rows = [([route], totals, whole) for route, totals in found]
    return _amounts(hub, ["route"], rows, f"Routes to {_use(hub.view, end)}, over the whole horizon")


def _efficiencies(hub: HubView) -> Html | None:
    energy = hub.view.energy_of

    def rows() -> Iterator[list[str]]:
        for name, role in hub.roles.items():
            if role == "converts" and (intake := energy(hub.states[name]["intake"])) > 0:
                sums = [(c, energy(hub.given(name, c)), energy(taken)) for c, taken in hub.intakes(name).items()]
                sums = [(carrier, given, taken) for carrier, given, taken in sums if given and taken]
                together = [("together", sum(given for _, given, _ in sums), intake)] * (len(sums) > 1)
                for carrier, given, taken in sums + together:
                    yield [name, carrier, number(given), number(given / taken, 3)]

    header = ["device", "output", f"energy ({hub.view.energy})", "÷ intake"]
    return table(header, found, 2, "Mean efficiencies") if (found := list(rows())) else None


def _shares(hub: HubView) -> Html:
    def row(source: str, destination: str, carrier: str) -> list[str]:
        sent, received = (hub.view.energy_of(power[source, destination, carrier]) for power in (hub.sent, hub.received))
        wholes = map(hub.view.energy_of, (hub.given(source, carrier), hub.taken(destination, carrier)))
        shares = (
            percent(part / whole if whole else None) for part, whole in zip((sent, received), wholes, strict=True)
        )
        return [source, destination, carrier, number(sent), *shares]

    header = [
        "source",
        "destination",
        "carrier",
        f"sent ({hub.view.energy})",
        "of the source's",
        "of the destination's",
    ]
    return table(header, (row(*edge) for edge in hub.used), 3)
