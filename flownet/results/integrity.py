"""Whether the files of a result folder still fit together. Tracing a table that was sorted or cut would mislead."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from flownet.results import constraints, sizes
from flownet.results.prices import EXCHANGED, NETWORK_PARTS
from flownet.results.tables import DETAILS, EDGE, Findings

# The tables with the same keys in every step: those keys, and the figures.
_REGULAR = {
    "flows": (EDGE, ["power"]),
    "devices": (["hub", "device", "type"], ["intake", "output", "cost", "emissions"]),
    "edges": (EDGE, ["received", "cost"]),
    "details": (["hub", "device"], list(DETAILS)),
    "buses": (["bus"], ["voltage", "angle", "price"]),
    "lines": (["line"], ["loading", "active", "reactive", "losses"]),
    "draws": (["hub"], ["active", "reactive"]),
    "feeder": ([], ["supply", "cost"]),
    "prices": (["hub", "carrier"], ["price"]),
    "nodal_prices": (["bus"], ["energy", *NETWORK_PARTS, "price"]),
    "exchanges": (["kind", "name", "hub"], EXCHANGED),
}
COLUMNS = {name: ["step", *keys, *figures] for name, (keys, figures) in _REGULAR.items()} | {
    "history": ["seconds", "stage", "objective", "bound"],
    "binding": ["hub", "place", "what", "limit", "unit", "first_step", "last_step"],
    "totals": ["hub", "quantity", "value"],
    "constraints": ["step", *constraints.COLUMNS],
    "sizes": list(sizes.COLUMNS),
    "scenarios": ["step", "series", "value"],
    "violations": ["step", "hub", "place", "what", "size", "unit"],
}
NO_SCHEDULE = ("infeasible", "no_solution")
FEEDER_TABLES = ("buses", "lines", "feeder")
OPTIONAL_TABLES = ("scenarios", "violations", "constraints", "draws", "prices", "nodal_prices", "exchanges", "sizes")


class _Summary(BaseModel, strict=True, allow_inf_nan=False):
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    steps: int
    seconds: float
    warnings: list[str]
    units: dict[Literal["power", "currency"], str] = Field(min_length=2)
    analysis: dict[str, Any] = Field(default_factory=dict)


class _Scheduled(_Summary):
    cost: float
    emissions: float
    purchase: dict[str, float]
    hubs: dict[str, dict[str, Any]]
    time: dict[str, Any]


def summary_damage(summary: dict[str, Any]) -> str | None:
    try:
        (_Summary if summary.get("status") in NO_SCHEDULE else _Scheduled).model_validate(summary)
    except ValidationError as error:
        first = error.errors()[0]
        return (
            f"it has no {first['loc'][0]!r}" if first["type"] == "missing" else f"its {first['loc'][0]!r} is malformed"
        )
    return None


def damage(findings: Findings, steps: int) -> Iterator[tuple[str, str]]:
    """A file and what is wrong with it. Stop at the first, since later checks rely on earlier ones."""
    tables, layout = findings.tables, findings.layout
    for name, table in tables.items():
        yield from ((f"{name}.csv", f"it has no column {key!r}") for key in COLUMNS[name] if key not in table)
    count = tables["devices"].scenario.nunique() if "scenario" in tables["devices"] else 1
    keys = {}
    for name in (name for name in _REGULAR if name in tables):
        if (found := _keys(tables[name], _REGULAR[name][0], steps, count)) is None:
            yield f"{name}.csv", "rows were removed, added or sorted. To try an edited schedule, use `flownet simulate`"
        keys[name] = found or set()
    devices = {(hub, name, own.type) for hub, site in layout.hubs.items() for name, own in site.devices.items()}
    connected = {(hub,) for hub, site in layout.hubs.items() if site.bus is not None}
    ends = {(hub, end) for hub, *pair, _ in keys["flows"] for end in pair}
    for name, fits in (
        ("devices", keys["devices"] == devices),
        ("flows", ends <= {key[:2] for key in devices}),
        ("edges", keys["edges"] <= keys["flows"]),
        ("draws", keys.get("draws", connected) == connected),
        ("buses", not layout.feeder or keys["buses"] == {(bus,) for bus in layout.feeder.buses}),
    ):
        if not fits:
            yield f"{name}.csv", "its names are not those of the other files"
    joints = [(hub, name) for name, link in layout.links.items() for hub in (link.source, link.destination)]
    joints += [(hub, name) for name, members in layout.pools.items() for hub in members]
    if set(joints) != {(hub, name) for hub, name, _ in devices if layout.is_joint(hub, name)} or set(joints) != {
        (hub, name) for _, name, hub in keys.get("exchanges", ())
    }:
        yield "exchanges.csv", "its links and pools are not those of the other files"
    if set(findings.summary["hubs"]) != set(layout.hubs):
        yield "summary.json", "its hubs are not those of the other files"
    if not np.isfinite(tables["flows"].power).all():
        yield "flows.csv", "a power is missing"


def _keys(table: pd.DataFrame, columns: list[str], steps: int, scenarios: int) -> set[tuple[Any, ...]] | None:
    width = len(table) // (steps * max(scenarios, 1))
    if not np.array_equal(table.step, np.tile(np.repeat(np.arange(1, steps + 1), width), scenarios)):
        return None
    if not width:
        return set()
    keys = table[columns].to_numpy().reshape(steps * scenarios, width, len(columns))
    return set(map(tuple, keys[0])) if (keys == keys[0]).all() else None
