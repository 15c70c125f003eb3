"""An audited schedule as a summary and as pandas tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flownet.results.audit import Accounts
from flownet.results.schedule import Schedule
from flownet.study.case import Case


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # empty if there is no schedule


def tabulate(
    case: Case,
    schedule: Schedule,
    accounts: Accounts,
    head: dict[str, Any],
    history: list[tuple[float, str, float, float]],
    network_prices: Any,
) -> Findings:
    bought = sorted(
        {quantity for books in accounts.hubs.values() for quantity in books if quantity.startswith("purchase.")}
    )
    summary = head | {
        "cost": accounts.total("cost"),
        "emissions": accounts.total("emissions"),
        "purchase": {quantity.removeprefix("purchase."): accounts.total(quantity) for quantity in bought},
        "hubs": {name: {"cost": float(books["cost"].sum()) + 0.0} for name, books in accounts.hubs.items()},
    }
    edges = [
        (hub, link.source, link.destination, link.carrier) for hub, site in case.sites.items() for link in site.links
    ]
    flows = np.vstack([hub.flows for hub in schedule.values()])
    tables = {
        "flows": _long(
            case, pd.DataFrame(edges, columns=["hub", "source", "destination", "carrier"]), {"power": flows}
        ),
        "devices": _devices(case, schedule, accounts),
        "history": pd.DataFrame(history, columns=["seconds", "stage", "objective", "bound"]).replace(
            [np.inf, -np.inf], np.nan
        ),
    }
    if case.network and (flow := accounts.power_flow):
        watched, loading = flow.voltage[case.network.voltage_limits.index].to_numpy(), flow.loading.max().max()
        summary["feeder"] = {
            "min_voltage": float(watched.min()),
            "max_voltage": float(watched.max()),
            "max_loading": None if np.isnan(loading) else float(loading),
            "losses": accounts.total("losses"),
        }
        price = network_prices[:, case.network.nodes].T / case.horizon.hours + 0.0
        tables["buses"] = _long(
            case,
            pd.DataFrame({"bus": flow.voltage.columns.astype("int64")}),
            {"voltage": flow.voltage.T, "angle": flow.angle.T, "price": price},
        )
        tables["lines"] = _long(
            case,
            pd.DataFrame({"line": flow.loading.columns}),
            {name: getattr(flow, name).T for name in ("loading", "active", "reactive", "losses")},
        )
    summary["units"] = {"power": case.study.units.power, "currency": case.study.units.currency}
    summary["time"] = case.horizon.describe()
    return Findings(summary, tables)


def _devices(case: Case, schedule: Schedule, accounts: Accounts) -> pd.DataFrame:
    names, rows, zero = [], [], np.zeros(case.horizon.steps)
    for hub, site in case.sites.items():
        for name, device in site.hub.devices.items():
            own, (takes, gives) = accounts.devices[hub][name], device.ports()
            row = {
                "intake": sum(map(own.taken, takes), zero),
                "output": sum(map(own.given, gives), zero),
                "cost": own.books["cost"] + 0.0,
                "emissions": own.books["emissions"],
            }
            taken = {*row, "step", "time", "hub", "device", "type"}
            rows.append(
                row
                | {f"state {key}" if key in taken else key: value for key, value in schedule[hub].states[name].items()}
            )
            names.append((hub, name, device.type))
    columns = {
        key: np.array([row.get(key, zero + np.nan) for row in rows])
        for key in dict.fromkeys(k for row in rows for k in row)
    }
    return _long(case, pd.DataFrame(names, columns=["hub", "device", "type"]), columns)


def _long(case: Case, keys: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """A row for each step and key, from arrays of keys × steps."""
    steps = np.repeat(np.arange(case.horizon.steps), len(keys))
    table = keys.iloc[np.tile(np.arange(len(keys)), case.horizon.steps)].reset_index(drop=True)
    table.insert(0, "step", steps + 1)
    table.insert(1, "time", case.horizon.stamps()[steps])
    return table.assign(**{name: np.asarray(values, float).T.ravel() for name, values in columns.items()})
