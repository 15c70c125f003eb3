"""Results side by side, as pandas tables. The first result is the one that the others are measured against."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from flownet.results.tables import Findings
from flownet.results.violations import STUDY

Results = Mapping[str, Findings]
RULE = ["hub", "place", "what"]
_FEEDER = ("min_voltage", "max_voltage", "max_loading", "losses")


def broken(findings: Findings) -> pd.DataFrame:
    return findings.tables.get("violations", pd.DataFrame(columns=["step", *RULE, "size", "unit"]))


def totals(results: Results) -> pd.DataFrame:
    first = next(iter(results.values()))
    rows, before = {}, _cases(first)
    for name, found in results.items():
        summary, now = found.summary, _cases(found)
        row: dict[str, Any] = {key: summary[key] for key in ("status", "gap", "cost")}
        row |= {"extra_cost": summary["cost"] - first.summary["cost"], "emissions": summary["emissions"]}
        # A feeder that is left out shows no violation, but has removed none.
        alike = bool(found.layout.feeder) == bool(first.layout.feeder)
        row |= {"violations": len(broken(found))}
        row |= {"removed": len(before - now), "added": len(now - before)} if alike else {}
        if feeder := summary.get("feeder"):
            row |= {key: feeder[key] for key in _FEEDER}
            row["loss_cost"] = summary["cost"] - sum(hub["cost"] for hub in summary["hubs"].values())
        rows[name] = {key: np.nan if value is None else value for key, value in row.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("result")


def _cases(findings: Findings) -> set[tuple[Any, ...]]:
    """In any scenario."""
    return set(broken(findings)[["step", *RULE]].itertuples(index=False, name=None))


def costs(results: Results) -> pd.DataFrame:
    hubs = list(dict.fromkeys(hub for found in results.values() for hub in found.summary["hubs"]))
    columns = {
        name: [found.summary["hubs"].get(hub, {"cost": np.nan})["cost"] for hub in hubs]
        for name, found in results.items()
    }
    return pd.DataFrame(columns, pd.Index(hubs, name="hub"), dtype=float)


def extra_costs(results: Results) -> pd.DataFrame:
    table = costs(results)
    return table.iloc[:, 1:].sub(table.iloc[:, 0], axis=0)


def violations(results: Results) -> pd.DataFrame:
    """The most often broken first, and among those the worst."""
    ranked = {name: broken(found).sort_values("size", ascending=False) for name, found in results.items()}
    counts = {name: rows.groupby(RULE, sort=False).size().to_dict() for name, rows in ranked.items()}
    rules = list(dict.fromkeys(rule for own in counts.values() for rule in own))
    rules.sort(key=lambda rule: [-own.get(rule, 0) for own in counts.values()])

    def count(name: str, rule: tuple[str, str, str]) -> float:
        hub, place, _ = rule
        layout = results[name].layout
        judged = hub in layout.hubs if hub else place == STUDY or layout.feeder
        return counts[name].get(rule, 0) if judged else np.nan

    index = pd.MultiIndex.from_frame(pd.DataFrame(rules, columns=RULE))
    return pd.DataFrame({name: [count(name, rule) for rule in rules] for name in results}, index)
