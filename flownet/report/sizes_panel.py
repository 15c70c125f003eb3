"""The sizes' part of the page."""

import math

from flownet.report.figures.sizes import sizes
from flownet.report.markup import Html, join, table, tag
from flownet.report.shell import Page
from flownet.report.words import number
from flownet.results.view import View

_MOST_ROWS = 400


def sizes_panel(page: Page, view: View) -> Html:
    rows, hubs = view.tables["sizes"], view.layout.hubs
    lines = [
        [
            hub,
            "" if hubs[hub].bus is None else hubs[hub].bus,
            device,
            number(size) if size else "not built",
            "" if math.isnan(most) else number(most),
            number(investment, 6),
        ]
        for hub, device, size, most, investment in rows[["hub", "device", "size", "max", "investment"]].to_numpy()
    ]
    header = ["hub", "bus" if view.layout.feeder else "", "device", "size", "max", f"investment ({view.currency})"]
    cut = f"; sizes.csv has the other {len(lines) - _MOST_ROWS:,}" if len(lines) > _MOST_ROWS else ""
    caption = f"A size multiplies the device as it is written. Its cost is the horizon's part of a year's{cut}"
    listed = table(header, lines[:_MOST_ROWS], 3, caption)
    return join(
        page.figure(sizes(view), "What is built"),
        listed if len(lines) <= 12 else tag("details", tag("summary", f"All {len(lines):,} sizes"), listed),
    )
