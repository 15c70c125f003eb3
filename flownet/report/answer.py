"""What a page and a notebook open on: the verdict, the headline figures, and the limits that are broken or bind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.time import Horizon
from flownet.report.constraints import constraints_table
from flownet.report.figures.convergence import objective_axis
from flownet.report.markup import Html, join, table, tag, tiles
from flownet.report.words import counted, duration, number, percent, runs_in_words
from flownet.results.tables import POWER_FLOWS, Findings
from flownet.results.violations import STUDY

_MOST_ROWS = 200
_WHICH = {
    "pareto": "This is the front's compromise, and the proof is for its point of the front.",
    "interval": "This is the front's compromise, and the proof is for its point of the front.",
    "hybrid": "This is the compromise at the robust end, if there is one.",
    "igdt": "This is the schedule of the unchanged study.",
    "sweep": "This is the schedule of the unchanged study.",
    "rolling": "This is the stitched schedule, which had no full foresight.",
    "typical_periods": "This is the whole horizon with the sizes from the typical periods. Other sizes may be better.",
}


def scope(findings: Findings) -> str:
    layout, summary = findings.layout, findings.summary
    if not findings.tables:
        return counted(summary["steps"], "step")
    horizon = Horizon.described(summary["time"])
    feeder = f" on a feeder of {counted(len(layout.feeder.buses), 'bus', 'buses')}" if layout.feeder else ""
    start = "" if horizon.start is None else f" from {horizon.start:%Y-%m-%d %H:%M %Z}".rstrip()
    scenario = f"; scenario {summary['scenario']['name']}" if "scenario" in summary else ""
    steps = f"{counted(horizon.steps, 'step')} of {duration(horizon.hours)}"
    if horizon.periods:
        periods, hours = counted(len(horizon.periods), "typical period"), number(horizon.counted_hours.sum())
        start = f", in {periods} that stand for {hours} h"
    subject = counted(len(layout.hubs), "hub") if layout.hubs else "Power flows"
    return f"{subject}{feeder}; {steps}{start}{scenario}"


def verdict(findings: Findings) -> tuple[str, str, list[str]]:
    """A mood (good, doubt or bad), a headline, and the sentences behind it."""
    summary = findings.summary
    if not findings.tables:
        headline = "No schedule exists." if summary["status"] == "infeasible" else "No schedule was found."
        return "bad", headline, summary.get("diagnosis", [])
    if broken := len(findings.tables.get("violations", ())):
        steps = findings.tables["violations"].step.nunique()
        sentence = f"The audit found limits or balances broken in {steps:,} of {counted(summary['steps'], 'step')}."
        if not findings.layout.hubs:
            return "bad", f"The feeder breaks its limits in {steps:,} of {counted(summary['steps'], 'step')}.", []
        return "bad", f"The schedule has {counted(broken, 'violation')}.", [sentence]
    checked = "Every device's physics and every balance hold"
    if feeder := summary.get("feeder"):
        some = " in the critical steps and a sample of the rest" * ("confirmed" in feeder)
        if not findings.layout.hubs:
            return "good", "The feeder keeps its limits.", [f"pandapower confirmed the AC power flow{some}."]
        checked += f", and the feeder keeps its limits in an AC power flow that pandapower confirmed{some}"
    if summary["method"] == "replay":
        return "good", "Audit passed. The schedule was replayed, not optimised.", [checked + "."]
    if summary["gap"] is None:
        return "doubt", "Audit passed. No gap is proven.", [checked + "."]
    proof = f"Proven to be within {percent(_rounded_up(summary['gap']), 2)} of the optimum."
    if summary["status"] != "optimal":
        return (
            "doubt",
            f"Audit passed. The proven gap of {percent(summary['gap'])} is wider than was asked.",
            [checked + "."],
        )
    return "good", f"Audit passed. {proof}", [checked + "."]


def _rounded_up(gap: float) -> float:
    """To two digits, since a claim rounded down would not be proven."""
    gap = max(gap, 1e-5)
    digit = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return math.ceil(round(gap / digit, 9)) * digit


def headline_figures(findings: Findings) -> Iterator[tuple[str, str, str]]:
    """Each a label, a value and a remark."""
    summary = findings.summary
    money, energy = summary["units"]["currency"], summary["units"]["power"] + "h"
    cost = "Expected cost" if "scenario" in findings.tables["devices"] else "Cost"
    if findings.layout.hubs or summary["cost"]:
        yield cost, f"{number(summary['cost'], 6)} {money}", "a net income" if summary["cost"] < 0 else ""
    if investment := summary.get("investment"):
        yield (
            "Of which investment",
            f"{number(investment, 6)} {money}",
            f"running cost {number(summary['cost'] - investment, 6)}",
        )
    name, unit = objective_axis(findings)
    if summary["objective"] is not None and not np.isclose(summary["objective"], summary["cost"]):
        alone = name == "cost" and "feeder" in summary  # uncoordinated hubs do not count the losses
        what = "the hubs' own costs" if alone else name
        yield "Objective", number(summary["objective"], 6), f"{what}, {unit}".removeprefix("objective, ")
    bound = "none is proven" if summary["bound"] is None else f"bound {number(summary['bound'], 6)}"
    if summary["method"] not in ("replay", POWER_FLOWS):
        yield "Gap", percent(summary["gap"]), bound
    if summary["emissions"]:
        yield "Emissions", f"{number(summary['emissions'])} kg", ""
    for carrier, amount in summary["purchase"].items():
        yield f"{carrier[:1].upper()}{carrier[1:]} bought", f"{number(amount)} {energy}", ""
    if feeder := summary.get("feeder"):
        low, high = ("–" if feeder[key] is None else f"{feeder[key]:.4f}" for key in ("min_voltage", "max_voltage"))
        yield "Lowest voltage", f"{low} pu", f"highest {high} pu"
        if feeder["max_loading"] is not None:
            yield "Highest loading", f"{feeder['max_loading']:.1f} %", ""
        yield "Feeder losses", f"{number(feeder['losses'])} {energy}", ""


def answer(findings: Findings) -> Html:
    mood, headline, sentences = verdict(findings)
    if findings.tables and (which := _WHICH.get(findings.summary.get("analysis", {}).get("type"))):
        sentences = [" ".join([*sentences, which])]
    reasons = tag("ul", (tag("li", each) for each in sentences)) if not findings.tables else [" ", *sentences]
    warnings = [tag("li", each) for each in findings.summary["warnings"] if each != findings.layout.violations_warning]
    notes = warnings and tag("div", tag("b", "Warnings"), tag("ul", warnings), class_="verdict doubt")
    head = tag("div", tag("b", headline), reasons, class_=f"verdict {mood}", id="verdict")
    if not findings.tables:
        return join(head, notes)
    horizon = Horizon.described(findings.summary["time"])
    figures = tiles(headline_figures(findings))
    limits = constraints_table(findings, horizon), _binding(findings, horizon)
    return join(head, _violations(findings, horizon), figures, notes, limits)


def _where(hub: str, place: str) -> str:
    return f"{hub}: {place}" if hub else place


def _groups(rows: pd.DataFrame, size: pd.Series) -> tuple[list[pd.DataFrame], str]:
    """By rule and place, the study's and the feeder's first and then the largest; and a note of any left out."""
    grouped = rows.assign(order=size).groupby(["hub", "place", "what"], sort=False)
    ranked = sorted(grouped.order.sum().items(), key=lambda item: (bool(item[0][0]), -item[1]))
    left = len(ranked) - _MOST_ROWS
    return [grouped.get_group(key) for key, _ in ranked[:_MOST_ROWS]], f" and {left:,} more" * (left > 0)


def _any_scenario(rows: pd.DataFrame) -> str:
    return ", in any scenario" * ("scenario" in rows)


def _violations(findings: Findings, horizon: Horizon) -> Html | None:
    rows = findings.tables.get("violations")
    if rows is None or rows.empty:
        return None

    def line(own: pd.DataFrame) -> list[Any]:
        worst, steps = own.iloc[own["size"].fillna(0).argmax()], np.unique(own.step).tolist()
        size = "–" if np.isnan(worst["size"]) else f"{number(worst['size'], 3)} {worst.unit}, step {worst.step:,}"
        runs = runs_in_words(horizon, zip(steps, steps, strict=True))
        return [_where(worst.hub, worst.place), worst.what, runs, f"{len(steps):,}", size]

    # Sizes have different units, so they only order the rows that are broken equally often.
    groups, more = _groups(rows, 1 + 1e-6 * rows["size"].fillna(0).rank(pct=True))
    caption = f"Violations{_any_scenario(rows)}"
    listed = table(["where", "what", "when", "steps", "at worst by"], map(line, groups), 3, caption)
    return tag("div", listed, more and tag("p", f"…{more}, in violations.csv.", class_="note"), id="violations")


def _binding(findings: Findings, horizon: Horizon) -> Html:
    rows, others = findings.tables["binding"], "constraints" in findings.tables
    if others:  # they have a table of their own
        rows = rows[(rows.hub != "") | (rows.place != STUDY)]

    def line(own: pd.DataFrame) -> list[Any]:
        hub, place, what, unit = (own[key].iloc[0] for key in ("hub", "place", "what", "unit"))
        runs, held = sorted(zip(own.first_step.tolist(), own.last_step.tolist(), strict=True)), np.zeros(horizon.steps)
        for first, last in runs:
            held[first - 1 : last] = 1
        limits = " to ".join(dict.fromkeys(number(value) for value in (own.limit.min(), own.limit.max())))
        what = f"voltage {what}" if not hub and what in ("floor", "ceiling") else what
        when_ = "throughout" if held.all() and horizon.steps > 1 else runs_in_words(horizon, runs)
        return [_where(hub, place), what, when_, f"{held.sum():,.0f}", f"{limits} {unit}"]

    def listed(own: pd.DataFrame, caption: str | None) -> Html:
        groups, more = _groups(own, own.last_step - own.first_step + 1)
        shown = table(["where", "what", "when", "steps", "limit"], map(line, groups), 3, caption)
        return join(shown, more and tag("p", f"…{more}, in binding.csv.", class_="note"))

    shared, ratings = rows[rows.hub == ""], rows[rows.hub != ""]
    parts: list[Any] = [tag("h3", f"{'Other limits' if others else 'Limits'} that bind{_any_scenario(rows)}")]
    count = len(ratings.drop_duplicates(["hub", "place", "what"]))
    if 0 < count + len(shared.drop_duplicates(["place", "what"])) <= 10:
        parts.append(listed(rows, None))
    elif count:
        parts += [listed(shared, None)] if len(shared) else []
        summary = tag("summary", f"{counted(count, 'rating')} of the hubs' devices and edges")
        parts.append(tag("details", summary, listed(ratings, None), open=None if findings.layout.feeder else ""))
    else:
        parts.append(listed(shared, None) if len(shared) else tag("p", "None."))
    if findings.layout.feeder and count and not (shared.place != STUDY).any() and "violations" not in findings.tables:
        parts.insert(1, tag("p", "None of the feeder's."))
    return tag("div", parts, id="binding")
