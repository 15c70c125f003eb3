"""An analysis's points, scenarios, cases, windows or shares as one table."""

from typing import Any

import pandas as pd

_ROWS = {
    "stochastic": "scenarios",
    "igdt": "curve",
    "sweep": "cases",
    "rolling": "windows",
    "typical_periods": "periods",
}
ENDS = ("robust", "opportune")  # of the hybrid


def analysis_table(analysis: dict[str, Any]) -> pd.DataFrame:
    if analysis["type"] == "hybrid":
        rows = [{"end": end} | row for end in ENDS for row in _front(analysis.get(end) or {})]
    elif analysis["type"] == "sharing":
        rows = [{"hub": hub} | own for hub, own in analysis.get("hubs", {}).items()]
    elif "front" in analysis:
        rows = _front(analysis)
    else:
        rows = analysis.get(_ROWS.get(analysis["type"], "")) or []
    return pd.DataFrame([_flat(row) for row in rows])


def _front(found: dict[str, Any]) -> list[dict[str, Any]]:
    return [row | {"compromise": k == found["compromise"]} for k, row in enumerate(found.get("front") or [])]


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """`purchase: {gas}` becomes `purchase.gas`, and a swept value goes by its own path."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key == "values":
            flat |= {f"{key}.{path}" if path in row else path: entry for path, entry in value.items()}
        elif isinstance(value, dict):
            flat |= _flat({f"{key}.{name}": entry for name, entry in value.items()})
        else:
            flat[key] = "; ".join(value) if key == "diagnosis" else value
    return flat
