"""The scenarios of a stochastic result: their tables stacked, and one taken out again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from flownet.inputs.errors import StudyError, suggest
from flownet.inputs.time import Horizon
from flownet.results import constraints
from flownet.results.prices import exchange_summary
from flownet.results.tables import Findings, feeder_extremes
from flownet.results.violations import STUDY


def probabilities(findings: Findings) -> dict[str, float]:
    """By name. Empty unless the tables hold a schedule for each scenario."""
    if "scenario" not in findings.tables.get("devices", ()):
        return {}
    return {entry["name"]: entry["probability"] for entry in findings.summary["analysis"]["scenarios"]}


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from each scenario's, with its name in a first column."""
    return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)


def one_scenario(findings: Findings, name: str | None = None) -> Findings:
    """By default the most probable, or all of a result that has no scenarios."""
    chances = probabilities(findings)
    if name is None and not chances:
        return findings
    name = max(chances, key=chances.__getitem__) if name is None else name
    if name not in chances:
        raise StudyError(f"the result has no scenario {name!r}" + suggest(name, chances))
    tables = {
        key: table[table.scenario == name].drop(columns="scenario").reset_index(drop=True)
        if "scenario" in table
        else table
        for key, table in findings.tables.items()
    }
    totals = tables["totals"]
    sums = {quantity: float(value) for quantity, value in totals.groupby("quantity").value.sum().items()}
    costs = totals[(totals.quantity == "cost") & (totals.hub != "")]
    # Hubs that are not coordinated leave the feeder out of their objective.
    counted = (totals[totals.hub != ""] if "violations" in tables else totals).groupby("quantity").value.sum()
    summary: dict[str, Any] = {key: value for key, value in findings.summary.items() if key != "analysis"} | {
        "scenario": {"name": name, "probability": chances[name]},
        "objective": sum(weight * float(counted.get(key, 0)) for key, weight in findings.layout.objective.items()),
        "bound": None,  # what was proven is about all the scenarios together
        "gap": None,
        "cost": sums["cost"],
        "emissions": sums.get("emissions", 0.0),
        "purchase": {key.removeprefix("purchase."): sums[key] for key in sums if key.startswith("purchase.")},
        "hubs": {hub: {"cost": cost} for hub, cost in zip(costs.hub, costs.value.tolist(), strict=True)},
    }
    if "constraints" in tables:
        summary |= constraints.summary(tables["constraints"])
    if "exchanges" in tables:
        summary |= exchange_summary(tables["exchanges"], Horizon.described(summary["time"]))
    broken = tables["violations"] if "violations" in tables else totals[:0].assign(place="")
    summary["violations"] = len(broken)
    if "feeder" in summary:
        own = {"losses": sums["losses"], "violations": int(((broken.hub == "") & (broken.place != STUDY)).sum())}
        summary["feeder"] = feeder = summary["feeder"] | feeder_extremes(findings.layout, tables) | own
        if "confirmed" in feeder:
            feeder["confirmed"] = feeder["confirmed"][name]
    return replace(findings, summary=summary, tables=tables)
