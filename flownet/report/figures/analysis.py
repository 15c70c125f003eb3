"""One figure for each analysis."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from flownet.inputs.errors import StudyError
from flownet.inputs.units import unit_of
from flownet.report.figures.style import TOP, Figure, axis, figure, text
from flownet.report.palette import ALERT, FAINT, INK, MUTED, OTHERS
from flownet.report.words import number, percent
from flownet.results.analysis_table import ENDS, analysis_table

Data = dict[str, Any]
_MOST_HUBS = 60
_HOVER = {"xhoverformat": ",.6~r", "yhoverformat": ",.6~r"}


def analysis(summary: Data) -> Figure:
    found = summary.get("analysis")
    if not found or found["type"] not in FIGURES:
        raise StudyError("the study has no analysis to draw")
    drawn = FIGURES[found["type"]](found, summary.get("units") or {"power": "", "currency": ""})
    if not found.get("complete", True):
        drawn["layout"]["title"]["text"] += " (stopped early)"
    return drawn


def _line(name: str, x: Any, y: Any, colour: str = INK, **more: Any) -> Data:
    style = {"mode": "lines+markers", "line": {"color": colour, "width": 1.5}, "marker": {"color": colour, "size": 8}}
    return {"type": "scatter", "name": text(name), "x": list(x), "y": list(y)} | style | _HOVER | more


def _ring(name: str, x: Any, y: Any, symbol: str = "circle-open") -> Data:
    marker = {"symbol": symbol, "size": 18, "color": ALERT, "line": {"width": 2}}
    return _line(name, x, y, mode="markers", marker=marker, cliponaxis=False)


def _front(found: Data | None, a: str, b: str, name: str = "front", colour: str = INK) -> list[Data]:
    """The line is dotted, since nothing is known between the points."""
    table = analysis_table({"type": "front"} | (found or {}))
    if table.empty:
        return []
    chosen = table[table.compromise]
    dotted = {"color": colour, "width": 1, "dash": "dot"}
    return [_line(name, table[a], table[b], colour, line=dotted), _ring("compromise", chosen[a], chosen[b])]


def _pareto(found: Data, units: Data) -> Figure:
    names = found["objectives"]
    x, y = (axis(name.replace("purchase.", "purchase of "), unit_of(name, **units), zeroline=False) for name in names)
    return figure(_front(found, *names), "Pareto front", "The compromise is the schedule reported", xaxis=x, yaxis=y)


def _band(data: list[Data], title: str, note: str, units: Data) -> Figure:
    x, y = (axis(name, units["currency"], zeroline=False) for name in ("average cost", "deviation"))
    return figure(data, title, note, xaxis=x, yaxis=y)


def _interval(found: Data, units: Data) -> Figure:
    note = "Within the price band, cost lies within the deviation of its average"
    return _band(_front(found, "average", "deviation"), "Average cost against its deviation", note, units)


def _hybrid(found: Data, units: Data) -> Figure:
    data = []
    for end, key, way, colour in zip(ENDS, ("robustness", "opportunity"), ("harmful", "helpful"), OTHERS, strict=False):
        data += _front(found[end], "average", "deviation", f"{end}: {percent(found[key])} {way} change", colour)
    for ring in data[1::2]:
        ring |= {"legendgroup": "compromise", "showlegend": ring is data[-1]}
    base = {"symbol": "diamond", "size": 10, "color": INK}
    data.append(
        _line("expected, least cost", [found["base_cost"]], [found["base_deviation"]], mode="markers", marker=base)
    )
    return _band(data, "Fronts at the two ends of the information gap", "", units)


def _rule(value: float | None, name: str, dash: str, colour: str = INK, upright: bool = False) -> list[Data]:
    """A line right across the figure, with an entry in the legend."""
    along, across = ("y", "x") if upright else ("x", "y")
    place = {f"{along}ref": "paper", f"{along}0": 0, f"{along}1": 1, f"{across}0": value, f"{across}1": value}
    style = {
        "line": {"color": colour, "dash": dash, "width": 1.5},
        "name": text(name),
        "showlegend": True,
        "opacity": 1,
    }
    return [] if value is None else [{"type": "line"} | place | style]


def _stochastic(found: Data, units: Data) -> Figure:
    rows = sorted((row for row in found["scenarios"] if row["cost"] is not None), key=lambda row: row["cost"])
    costs, chances = [row["cost"] for row in rows], [100 * row["probability"] for row in rows]
    stems = {"type": "data", "symmetric": False, "array": [0] * len(rows), "arrayminus": chances, "width": 0}
    dots = _line("scenario", costs, chances, mode="markers", error_y=stems | {"color": FAINT}, cliponaxis=False)
    dots |= {"text": [text(row["name"]) for row in rows], "textposition": "top center"}
    dots["hovertemplate"] = "%{text}<br>%{x}, with a probability of %{y} %<extra></extra>"
    # Names are written only where they cannot run into each other.
    apart = all(b - a > 0.08 * (costs[-1] - costs[0]) for a, b in pairwise(costs))
    dots["mode"] = "markers+text" if apart else "markers"
    mean = sum(cost * chance / 100 for cost, chance in zip(costs, chances, strict=True)) if rows else None
    rules = _rule(mean, f"expected {number(mean)}", "dash", upright=True)
    rules += _rule(found["cvar"], f"CVaR at {percent(found['level'])}: {number(found['cvar'])}", "dot", ALERT, True)
    note = "; ".join(
        f"{key.upper()} {number(found[key])} {units['currency']}" for key in ("vss", "evpi") if found[key] is not None
    )
    y = axis("probability", "%", range=[0, 1.15 * max(chances, default=100)])
    return figure(
        [dots],
        "Cost in each scenario",
        note,
        xaxis=axis("cost", units["currency"]),
        yaxis=y,
        shapes=rules,
        showlegend=True,
    )


def _igdt(found: Data, units: Data) -> Figure:
    solved = [trial for trial in found["trials"] if trial["cost"] is not None]
    data = [_line("least cost", [100 * trial["change"] for trial in solved], [trial["cost"] for trial in solved])]
    rules = _rule(found["base_cost"], "base cost", "dot", MUTED)
    for key, budget, sign, symbol in (
        ("robustness", "critical_cost", 100, "circle"),
        ("opportunity", "target_cost", -100, "square"),
    ):
        rows = [row for row in found["curve"] if row[key] is not None]
        # A change that ends at a physical limit stays below its budget, so the ring goes on the curve.
        near = [min(solved, key=lambda trial: abs(100 * trial["change"] - sign * row[key])) for row in rows if solved]
        if near:
            name = f"{key} {percent(rows[0][key])}" if len(rows) == 1 else key
            data.append(
                _ring(name, [100 * each["change"] for each in near], [each["cost"] for each in near], f"{symbol}-open")
            )
        for position, row in enumerate(found["curve"]):
            own = _rule(row[budget], budget.replace("_", " "), "dash" if sign > 0 else "dashdot", FAINT)
            rules += [rule | {"showlegend": not position, "layer": "below"} for rule in own]
    if failed := [100 * trial["change"] for trial in found["trials"] if trial["cost"] is None and trial["change"] > 0]:
        rules += _rule(min(failed), "no schedule found", "solid", ALERT, upright=True)
    x, y = axis("harmful change of the series", "%"), axis("cost", units["currency"], zeroline=False)
    note = "A change below zero is a helpful one"
    return figure(data, "Cost across the information gap", note, xaxis=x, yaxis=y, shapes=rules, showlegend=True)


def _sweep(found: Data, units: Data) -> Figure:
    """A line against the last swept value where that is a number, else a bar for each case."""
    cases, cost = found["cases"], axis("cost", units["currency"])
    lacking = sum(case["cost"] is None for case in cases)
    note = f"{lacking} of the {len(cases)} cases have no schedule" if lacking else ""
    path = next(reversed(cases[0].get("values") or {}), None) if cases else None
    if path and all(type(case["values"].get(path)) in (int, float) for case in cases):
        groups = defaultdict(list)
        for case in cases:
            groups[case["name"].rpartition(", ")[0]].append(case)
        if len(groups) <= len(OTHERS):
            data = []
            for (name, own), colour in zip(groups.items(), OTHERS if len(groups) > 1 else [INK], strict=False):
                own.sort(key=lambda case: case["values"][path])
                data.append(
                    _line(
                        name or "cost", [case["values"][path] for case in own], [case["cost"] for case in own], colour
                    )
                )
            x = axis(path.removeprefix("hubs.").replace(".devices.", "."), found["units"][path])
            return figure(data, "Cost over the sweep", note, xaxis=x, yaxis=cost | {"zeroline": False})
    rows = list(range(len(cases)))
    bars: Data = {
        "type": "bar",
        "orientation": "h",
        "y": rows,
        "x": [case["cost"] or 0 for case in cases],
        "hoverinfo": "skip",
    }
    bars["text"] = [
        text(case["status"].replace("_", " ")) if case["cost"] is None else number(case["cost"]) for case in cases
    ]
    bars |= {
        "marker": {"color": MUTED},
        "textposition": "auto",
        "textangle": 0,
        "cliponaxis": False,
        "constraintext": "none",
    }
    y = {
        "tickvals": rows,
        "ticktext": [text(case["name"]) for case in cases],
        "autorange": "reversed",
        "showgrid": False,
        "zeroline": False,
    }
    height = TOP + 60 + (30 if len(cases) < 20 else 16) * max(len(cases), 3)
    return figure([bars], "Cost of each case", note, height, xaxis=cost | {"zeroline": True}, yaxis=y)


def _rolling(found: Data, units: Data) -> Figure:
    windows = found["windows"]
    bars = {
        "type": "bar",
        "x": [(own["first_step"] + own["last_step"]) / 2 for own in windows],
        "y": [own["cost"] for own in windows],
        "width": [(own["last_step"] - own["first_step"] + 1) * (0.92 if len(windows) < 100 else 1) for own in windows],
        "hovertext": [text(f"steps {own['first_step']}–{own['last_step']}: {number(own['cost'])}") for own in windows],
        "hoverinfo": "text",
        "marker": {"color": MUTED, "line": {"width": 0}},
    }
    x = axis("step", showgrid=False) | ({"dtick": 1} if windows and windows[-1]["last_step"] < 12 else {})
    return figure([bars], "Cost of each window", "", 340, xaxis=x, yaxis=axis("cost", units["currency"]))


def _sharing(found: Data, units: Data) -> Figure:
    """A line from what each hub pays alone to its share."""
    hubs = list(found.get("hubs", {}).items())[:_MOST_HUBS]
    rows = list(range(len(hubs)))
    alone, shares = ([own[key] for _, own in hubs] for key in ("alone", "share"))
    between = [point for row in rows for point in ((alone[row], row), (shares[row], row), (None, None))]
    links = _line("", [x for x, _ in between], [y for _, y in between], FAINT, mode="lines", showlegend=False)
    ring = {"symbol": "circle-open", "size": 10, "color": MUTED, "line": {"width": 2}}
    marks = [_line("alone", alone, rows, mode="markers", marker=ring), _line("together", shares, rows, mode="markers")]
    if "samples" in found:
        marks[1]["error_x"] = {"array": [own.get("error") for _, own in hubs], "color": INK, "thickness": 1}
    rule = {"shapley": "by Shapley value", "nash": "with equal gains", "prices": "at marginal prices"}[found["rule"]]
    saving = (
        "" if found.get("saving") is None else f"; together they save {number(found['saving'])} {units['currency']}"
    )
    some = f"; the first {len(hubs)} hubs" * (len(hubs) < len(found.get("hubs", ())))
    y = {"tickvals": rows, "ticktext": [text(hub) for hub, _ in hubs], "autorange": "reversed", "zeroline": False}
    height = TOP + 90 + (30 if len(hubs) < 20 else 16) * max(len(hubs), 3)
    x = axis("cost", units["currency"], zeroline=True)
    data = [links | {"hoverinfo": "skip"}, *(own | {"hoverinfo": "x+name"} for own in marks)]
    return figure(data, "What each hub pays, alone and together", rule + saving + some, height, xaxis=x, yaxis=y)


def _typical_periods(found: Data, units: Data) -> Figure:
    bars = []
    for name, colour in (("typical", INK), ("extreme", ALERT)):
        rows = [row for row in found["periods"] if bool(row["extreme"]) == (name == "extreme")]
        x = [row["start"][:16] if row["start"] else row["first_step"] for row in rows]
        hover = {"text": [text(row["extreme"]) for row in rows], "mode": "markers"}
        bars.append(_line(name, x, [row["weight"] for row in rows], colour, **hover))
    x_axis = axis("start" if found["periods"][0]["start"] else "first step")
    y_axis = axis("weight", rangemode="tozero")
    return figure(bars, "The periods that were picked", "How often each counts", 320, xaxis=x_axis, yaxis=y_axis)


FIGURES = {
    "typical_periods": _typical_periods,
    "sharing": _sharing,
    "pareto": _pareto,
    "interval": _interval,
    "hybrid": _hybrid,
    "stochastic": _stochastic,
    "igdt": _igdt,
    "sweep": _sweep,
    "rolling": _rolling,
}
