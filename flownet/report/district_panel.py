"""The district's part of the page: its Sankey diagram, and what each link and pool carried."""

import numpy as np

from flownet.report.constraints import price_unit
from flownet.report.figures.district import district_sankey
from flownet.report.markup import Html, join, table
from flownet.report.shell import Page
from flownet.report.words import counted, number
from flownet.results.tables import Findings
from flownet.results.view import View

_MOST_ROWS = 200


def district_panel(page: Page, view: View) -> Html:
    sankey = district_sankey(view, view.span(None))
    rows = view.tables["exchanges"]
    hours = np.broadcast_to(view.counted_hours, view.steps)[rows.step - 1]
    by_step = (rows.sent * rows.price * hours).where(rows.sent > 0, 0)
    worth = by_step.groupby(rows.name).agg(lambda own: own.sum(skipna=False))

    def line(name: str, joins: str, carrier: str, totals: dict[str, float]) -> list[str]:
        price = number(worth[name] / totals["sent"]) if totals["sent"] > 0 else "–"
        return [name, joins, carrier, number(totals["sent"]), number(totals["received"]), price]

    lines = [
        line(name, f"{link.source} → {link.destination}", link.carrier, view.summary["links"][name])
        for name, link in view.layout.links.items()
    ] + [
        line(name, counted(len(members), "member"), "electricity", view.summary["pools"][name])
        for name, members in view.layout.pools.items()
    ]
    per_energy = price_unit(Findings(view.summary, {}, view.layout), view.energy)
    header = [
        "name",
        "joins",
        "carrier",
        f"sent ({view.energy})",
        f"received ({view.energy})",
        f"mean price ({per_energy})",
    ]
    return join(
        page.figure(sankey.figure(), "Sankey of the district", sankey.least_width),
        table(header, lines[:_MOST_ROWS], 3, "Links and pools, with the marginal price of what was sent"),
    )
