"""An analysis's part of the page: its figure and its table."""

from typing import Any

import pandas as pd

from flownet.inputs.units import unit_of
from flownet.report.figures.analysis import FIGURES, analysis
from flownet.report.markup import Html, join, table, tag
from flownet.report.shell import Page
from flownet.report.words import estimate, number, percent, stability
from flownet.results.analysis_table import analysis_table

_SHARES = ("gap", "probability", "margin", "robustness", "opportunity")
_MONEY = (
    "average",
    "deviation",
    "cost",
    "investment",
    "critical_cost",
    "target_cost",
    "alone",
    "share",
    "gain",
    "error",
)


def analysis_panel(page: Page, summary: dict[str, Any]) -> Html:
    found = summary["analysis"]
    rows = _worth_showing(found)
    figures = rows.select_dtypes(["number", "bool"]).columns
    words = rows.columns.drop(figures)

    def heading(column: str) -> str:
        label = column if column.startswith("totals.") else column.replace("_", " ").replace("purchase.", "bought: ")
        if column in (*_MONEY, "emissions", "losses") or column.startswith("purchase."):
            return f"{label} ({unit_of('cost' if column in _MONEY else column, **summary['units'])})"
        return label.removeprefix("totals.")

    def cells(column: str) -> list[str]:
        values = rows[column]
        if column in words:
            return [f"{value!s:.400}" for value in values.fillna("")]
        if values.dtype == bool:
            return ["yes" * value for value in values.tolist()]
        if column in _SHARES:
            return list(map(percent, values))
        return [number(value, 6) for value in values.mask(values.abs() < 1e-8 * values.abs().max(), 0)]

    columns = [*words, *figures]
    listed = table(list(map(heading, columns)), zip(*map(cells, columns), strict=True), len(words))
    return join(
        "saving" in found and tag("p", f"By these shares, {stability(found, summary['units']['currency'])}."),
        "estimate" in found and tag("p", f"On the {estimate(found, summary['units']['currency'])}."),
        found["type"] in FIGURES and page.figure(analysis(summary), f"Analysis: {found['type']}"),
        not rows.empty and tag("div", listed, style=f"max-width:{190 * len(columns)}px"),
    )


def _worth_showing(found: dict[str, Any]) -> pd.DataFrame:
    """A case's name holds its swept values, and analysis.csv has every column."""
    rows = analysis_table(found).dropna(axis=1, how="all")
    idle = [column for column in rows if column in {path for case in found.get("cases", ()) for path in case["values"]}]
    idle += ["objective"] * ("cases" in found and "objective" in rows and rows.objective.equals(rows.cost))
    idle += ["emissions"] * ("cases" in found and "emissions" in rows and not rows.emissions.any())
    idle += [column for column in rows if column.startswith("hubs.")] * (len(rows.columns) - len(idle) > 12)
    sizes = [column for column in rows if column.startswith("sizes.")]
    idle += sizes * (len(sizes) > 12)
    return rows.drop(columns=idle)
