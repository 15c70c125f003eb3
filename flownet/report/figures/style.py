"""What the figures share: the look, and names kept as text."""

from html import escape
from typing import Any

from flownet.report.palette import GRID, INK, MUTED, carrier_colours
from flownet.results.view import View

Figure = dict[str, Any]
FONT = "Helvetica Neue, Helvetica, Arial, sans-serif"
AMOUNT = ",.4~r"  # in Plotly's notation
TOP = 64  # pixels, for the title

_AXIS = {
    "gridcolor": GRID,
    "linecolor": MUTED,
    "showline": True,
    "ticks": "outside",
    "ticklen": 4,
    "tickcolor": MUTED,
    "zerolinecolor": MUTED,
    "automargin": True,
    "exponentformat": "none",
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 13}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS | {"zeroline": False},
        "yaxis": _AXIS,
    }
}


def text(name: Any) -> str:
    """Plotly reads tags in any text, `%{…}` in a template, and in a notebook `$…$` as TeX."""
    return escape(str(name), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def figure(data: list[Any], title: str, remark: str = "", height: float = 420, **layout: Any) -> Figure:
    """The title and the remark under it are plain text."""
    heading: dict[str, Any] = {
        "text": text(title),
        "font": {"size": 15, "weight": "bold"},
        "subtitle": {"text": text(remark), "font": {"size": 12, "color": MUTED, "weight": "normal"}},
    }
    heading |= {
        "x": 0,
        "xref": "container",
        "y": 1 - 14 / height,
        "yref": "container",
        "yanchor": "top",
        "pad": {"l": 4},
    }
    margin = {"l": 64, "r": 16, "t": TOP, "b": 48} | layout.pop("margin", {})
    frame = {"template": _TEMPLATE, "title": heading, "height": round(height), "margin": margin}
    return {"data": data, "layout": frame | layout}


def axis(label: str, unit: str = "", **settings: Any) -> dict[str, Any]:
    return {"title": {"text": text(f"{label} ({unit})" if unit else label)}} | settings


def colourbar(label: str, unit: str, **settings: Any) -> dict[str, Any]:
    title = {"text": text(f"{label} ({unit})"), "side": "right", "font": {"size": 13}}
    return {"title": title, "thickness": 12, "outlinewidth": 0, "exponentformat": "none"} | settings


def colours_of(view: View) -> dict[str, str]:
    return carrier_colours(view.carriers)


def remark(view: View, *parts: str) -> str:
    """A figure of one scenario always says which."""
    scenario = view.summary.get("scenario")
    return "; ".join(filter(None, [*parts, scenario and f"scenario {scenario['name']}"]))
