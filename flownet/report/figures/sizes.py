"""What was built, where, and at what cost."""

from itertools import cycle

import pandas as pd

from flownet.inputs.errors import StudyError
from flownet.report.figures.style import TOP, Figure, axis, figure, text
from flownet.report.palette import OTHERS
from flownet.report.words import number
from flownet.results.view import View

_MOST_HUBS = 60


def sizes(view: View) -> Figure:
    """A bar for each hub, of its devices' costs, with their sizes written on them."""
    if "sizes" not in view.tables:
        raise StudyError("nothing in the study has a `size`")
    rows = view.tables["sizes"]
    hubs = list(dict.fromkeys(rows.hub))
    shown = {hub: row for row, hub in enumerate(hubs[:_MOST_HUBS])}
    rows = rows[rows.hub.isin(shown)]
    by_cost = bool(rows.investment.any())
    bars = [
        _bar(str(name), own, shown, "investment" if by_cost else "size", colour)
        for (name, own), colour in zip(rows.groupby("device", sort=False), cycle(OTHERS))
    ]
    some = f"; the first {len(shown)} hubs" if len(shown) < len(hubs) else ""
    y = {"tickvals": list(shown.values()), "ticktext": list(map(text, shown)), "autorange": "reversed"}
    x = axis("investment in the horizon", view.currency) if by_cost else axis("size")
    height = TOP + 90 + (28 if len(shown) < 20 else 18) * max(len(shown), 2)
    layout = {"barmode": "stack", "showlegend": True, "legend": {"traceorder": "normal"}, "xaxis": x}
    return figure(
        bars, "What is built", f"The numbers are the sizes{some}", height, yaxis=y | {"zeroline": False}, **layout
    )


def _bar(name: str, rows: pd.DataFrame, places: dict[str, int], length: str, colour: str) -> Figure:
    return {
        "type": "bar",
        "orientation": "h",
        "name": text(name),
        "y": [places[hub] for hub in rows.hub],
        "x": rows[length].tolist(),
        "text": [number(size) if size else "" for size in rows["size"]],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "insidetextfont": {"color": "white"},
        "marker": {"color": colour},
        "hovertemplate": "size %{text}: %{x:,.6~r}",
    }
