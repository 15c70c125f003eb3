"""report.html: the answer, then the analysis, the sizes, the feeder, the district, the hubs and the search."""

import math
from functools import lru_cache
from typing import Any

from flownet.report.analysis_panel import analysis_panel
from flownet.report.answer import answer, scope
from flownet.report.district_panel import district_panel
from flownet.report.figures import feeder_map, voltage
from flownet.report.figures.convergence import convergence
from flownet.report.figures.timeline import Timeline
from flownet.report.hub_panel import hub_panel
from flownet.report.markup import Html, join, table, tag
from flownet.report.shell import Page, asset
from flownet.report.sizes_panel import sizes_panel
from flownet.report.words import counted, duration, number, percent
from flownet.results.crossing import Tracer
from flownet.results.routes import Routes
from flownet.results.scenarios import one_scenario, probabilities
from flownet.results.tables import Findings
from flownet.results.view import View

MOST_BYTES = 14_500_000  # of data. Plotly itself takes 5 MB
_MOST_NUMBERS = 3_000_000  # a guess at how many fit, which nearly always spares a second try
_MOST_SCENARIOS, _MOST_PANELS = 10, 40
_MOST_HUBS = 400  # with figures, which take about 30 kB a hub
_BLOCKS = (1, 2, 3, 4, 6, 12, 24, 168)  # hours


def report(findings: Findings) -> str:
    """A result too large for the page is shown in blocks of steps. Its totals and tables stay exact."""
    views = _views(findings)
    steps = views[0].steps if views else 1
    block = _block(views[0], sum(map(_numbers, views)) / _MOST_NUMBERS) if views else 1
    while True:
        page = Page()
        body = _body(page, findings, views, block)
        if page.size <= MOST_BYTES or block >= steps:
            return page.document(findings.layout.name or "flownet report", body, asset("page.js"))
        block = _block(views[0], 1.2 * block * page.size / MOST_BYTES)


def _views(findings: Findings) -> list[View]:
    """The schedules that the page shows: the most probable scenarios, and fewer where there are many hubs."""
    if not findings.tables:
        return []
    chances = probabilities(findings)
    hubs = max(len(findings.layout.hubs), 1) * math.ceil(findings.summary["steps"] / 500)
    names = sorted(chances, key=lambda name: -chances[name])[: max(1, min(_MOST_SCENARIOS, _MOST_PANELS // hubs))]
    return [View(one_scenario(findings, name)) for name in names] or [View(findings)]


def _numbers(view: View) -> int:
    tables = view.tables
    return 3 * int(tables["flows"].power.ne(0).sum()) + len(tables["devices"]) + 2 * len(tables.get("buses", ()))


def _block(view: View, least: float) -> int:
    """At least so many steps, and a round length of time if one is near."""
    round_ = [round(hours / view.hours) for hours in _BLOCKS if hours / view.hours % 1 < 1e-6]
    near = [steps for steps in round_ if least <= steps <= 3 * least]
    return 1 if least <= 1 else min(near[0] if near else math.ceil(least), view.steps)


def _body(page: Page, findings: Findings, views: list[View], block: int) -> Html:
    summary = findings.summary
    links = ["Analysis"] * ("analysis" in summary)
    schedules = search = None
    if views:
        links += ["Sizes"] * ("sizes" in findings.tables)
        links += ["Feeder"] * bool(findings.layout.feeder) + ["District"] * ("exchanges" in findings.tables)
        schedules = _schedules(page, findings, views, block)
    if views and findings.layout.hubs:
        links += ["Hubs", "Search"]
        seconds = number(summary["seconds"], 3)
        how = f"Method: {summary['method']}. Solver: {summary['solver'] or 'none'}. Time: {seconds} s."
        searched = findings.tables["history"][["objective", "bound"]].notna().any(axis=None)
        search = _section("Search", tag("p", how), bool(searched) and page.figure(convergence(findings), "Convergence"))
    return join(
        tag(
            "header",
            tag("h1", findings.layout.name or "flownet report"),
            tag("p", scope(findings), class_="note"),
            tag("nav", (tag("a", name, href=f"#{name.lower()}") for name in links)),
        ),
        tag(
            "main",
            answer(findings),
            "analysis" in summary and _section("Analysis", analysis_panel(page, summary)),
            "sizes" in findings.tables and _section("Sizes", sizes_panel(page, views[0])),
            schedules,
            search,
        ),
        tag("footer", "Written by flownet. Drag across a figure to zoom, and double-click to zoom out."),
    )


def _section(title: str, *content: Any) -> Html:
    return tag("section", tag("h2", title), *content, id=title.lower())


def _schedules(page: Page, findings: Findings, views: list[View], block: int) -> Html:
    time = Timeline(views[0], views[0].span(None), block)
    blocks = f"To keep the page small, time is shown in blocks of {duration(block * views[0].hours)}. Totals are exact."
    each = [_schedule(page, view, Timeline(view, time.span, block)) for view in views]
    choice = None
    if chances := probabilities(findings):
        names = [view.summary["scenario"]["name"] for view in views]
        options = (
            tag("option", f"{name} ({percent(chances[name])})", value=page.store(html))
            for name, html in zip(names, each, strict=True)
        )
        some = len(names) < len(chances) and tag("small", f"the {len(names)} most probable of {len(chances):,}")
        choice = tag(
            "div",
            tag("label", "Scenario", for_="scenario"),
            tag("select", options, id="scenario"),
            some,
            class_="controls scenarios",
        )
    frames = page.store([time.words, *time.labels()])
    return join(
        choice, block > 1 and tag("p", blocks, class_="note"), tag("div", each[0], id="schedule", data_frames=frames)
    )


def _schedule(page: Page, view: View, time: Timeline) -> Html:
    feeder = view.layout.feeder and _section(
        "Feeder",
        page.figure(feeder_map.feeder_map(view, None), "Map of the feeder", id="map"),
        page.figure(voltage.voltage(view, time), "Voltage by bus and time"),
        voltage.has_prices(view) and page.figure(voltage.prices(view, time), "Network prices"),
    )
    if not (hubs := view.layout.hubs):
        return join(feeder)
    shown = list(hubs)[:_MOST_HUBS]
    tracer, finder = Tracer(view), lru_cache(2)(Routes)
    panels = (hub_panel(page, view.hub(name), time, tracer, finder) for name in shown)
    options = [tag("option", name, value=page.store(panel)) for name, panel in zip(shown, panels, strict=True)]
    cut = f"The first {len(shown)} hubs have figures here. For any other, use result.plot in Python."
    costs = [
        [name, "" if hub.bus is None else hub.bus, number(view.summary["hubs"][name]["cost"], 6)]
        for name, hub in hubs.items()
    ]
    header = ["hub", "bus" if view.layout.feeder else "", f"cost ({view.currency})"]
    return join(
        feeder,
        "exchanges" in view.tables and _section("District", district_panel(page, view)),
        _section(
            "Hubs",
            len(hubs) > 1
            and tag("details", tag("summary", f"Costs of the {counted(len(hubs), 'hub')}"), table(header, costs, 2)),
            len(shown) < len(hubs) and tag("p", cut, class_="note"),
            tag("div", tag("label", "Hub", for_="hub"), tag("select", options, id="hub"), class_="controls"),
            tag("div", id="panel"),
        ),
    )
