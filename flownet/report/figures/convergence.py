"""How the best schedule and the proven bound closed in on each other."""

from typing import Any

import numpy as np

from flownet.inputs.units import unit_of
from flownet.report.figures.style import Figure, axis, figure, text
from flownet.report.palette import INK, MUTED
from flownet.report.words import percent
from flownet.results.tables import Findings


def objective_axis(findings: Findings) -> tuple[str, str]:
    """What the search minimised, and its unit. A weighted sum has none."""
    weights, summary = findings.layout.objective, findings.summary
    analysis = summary.get("analysis", {})
    if analysis.get("type") in ("pareto", "interval", "hybrid"):
        weights = {analysis.get("objectives", ["cost"])[0]: 1}
    if list(weights.values()) != [1]:
        return "objective", "weighted sum"
    (name,) = weights
    return "objective" if "cvar" in analysis else name, unit_of(name, **summary["units"])


def convergence(findings: Findings) -> Figure:
    history, gap = findings.tables["history"], findings.summary["gap"]
    data: list[dict[str, Any]] = []
    for column, name, colour, dash in (
        ("objective", "best schedule", INK, "solid"),
        ("bound", "proven bound", MUTED, "dash"),
    ):
        known = history[np.isfinite(history[column])]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "x": known.seconds.tolist(),
                "y": known[column].tolist(),
                "text": [text(stage) for stage in known.stage],
                "line": {"shape": "hv", "color": colour, "dash": dash},
                "marker": {"size": 6, "symbol": "circle" if dash == "solid" else "diamond-open"},
                "hovertemplate": "%{text}<br>%{y:,.7~r}",
            }
        )
    note = "No gap is proven" if gap is None else f"It ends at a gap of {percent(gap)}"
    return figure(
        data,
        "Convergence of the bound",
        note,
        340,
        xaxis=axis("time", "s", rangemode="tozero"),
        yaxis=axis(*objective_axis(findings), zeroline=False),
        showlegend=True,
    )
