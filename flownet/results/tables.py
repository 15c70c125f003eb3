"""An audited schedule as a summary and as pandas tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from flownet.devices.size import INVESTMENT
from flownet.results import constraints, prices, sizes
from flownet.results.audit import Accounts
from flownet.results.binding import binding
from flownet.results.layout import Layout, lay_out
from flownet.results.long_table import long_table, stacked_rows
from flownet.results.schedule import Schedule
from flownet.study.case import Case

POWER_FLOWS = "power_flow"  # the method of a study with no hubs
EDGE = ["hub", "source", "destination", "carrier"]
MULTIPLIERS = ("load_profile", "generation_profile")  # in the table `feeder`
DETAILS = (
    *("buy_price", "sell_price", "uncarried_cost"),
    *("level", "previous_level", "capacity", "retention", "charge_efficiency", "discharge_efficiency", "drain"),
)


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # empty if there is no schedule
    layout: Layout = field(default_factory=Layout)
    flows_so_far: pd.DataFrame | None = None  # of a rolling horizon that ended early


def tabulate(
    case: Case,
    schedule: Schedule,
    accounts: Accounts,
    head: dict[str, Any],
    history: list[tuple[float, str, float, float]],
    network_prices: Any,
    shadow_prices: constraints.ShadowPrices,
) -> Findings:
    bought = sorted(
        {
            quantity
            for quantities in accounts.hubs.values()
            for quantity in quantities
            if quantity.startswith("purchase.")
        }
    )
    summary = head | {
        "cost": accounts.total("cost"),
        "emissions": accounts.total("emissions"),
        "purchase": {quantity.removeprefix("purchase."): accounts.total(quantity) for quantity in bought},
        "hubs": {name: {"cost": float(quantities["cost"].sum()) + 0.0} for name, quantities in accounts.hubs.items()},
    }
    edges = [
        (hub, edge.source, edge.destination, edge.carrier) for hub, site in case.sites.items() for edge in site.edges
    ]
    flows = np.vstack([np.zeros((0, case.horizon.steps)), *(hub.flows for hub in schedule.values())])
    tables = {
        "flows": long_table(case, pd.DataFrame(edges, columns=EDGE), {"power": flows}),
        "devices": _devices(case, schedule, accounts),
        "history": pd.DataFrame(history, columns=["seconds", "stage", "objective", "bound"])
        .astype({"seconds": float, "objective": float, "bound": float})
        .replace([np.inf, -np.inf], np.nan),
        "binding": binding(case, schedule, accounts),
        "edges": _edges(case, schedule),
        "details": _details(case, accounts),
        "totals": _totals(accounts),
    }
    if len(built := sizes.table(case, accounts)):
        tables["sizes"] = built
        summary |= {INVESTMENT: accounts.total(INVESTMENT)} | sizes.summary(built)
    if accounts.limits:
        tables["constraints"] = constraints.table(accounts.limits, shadow_prices, case.horizon)
        summary |= constraints.summary(tables["constraints"])
    if (marginal := prices.carrier_prices(case, shadow_prices)) is not None:
        tables["prices"] = marginal
    if case.district:
        tables["exchanges"] = prices.exchanges(case, accounts, shadow_prices)
        summary |= prices.exchange_summary(tables["exchanges"], case.horizon)
    layout = lay_out(case, accounts)
    if case.network and (flow := accounts.power_flow):
        price = (
            np.full(flow.voltage.shape, np.nan).T
            if network_prices is None
            else network_prices[:, case.network.nodes].sum(axis=2).T / case.horizon.counted_hours + 0.0
        )
        tables["buses"] = long_table(
            case,
            pd.DataFrame({"bus": flow.voltage.columns.astype("int64")}),
            {"voltage": flow.voltage.T, "angle": flow.angle.T, "price": price},
        )
        if network_prices is not None:
            tables["nodal_prices"] = prices.nodal_prices(case, network_prices)
        tables["lines"] = long_table(
            case,
            pd.DataFrame({"line": flow.loading.columns}),
            {name: getattr(flow, name).T for name in ("loading", "active", "reactive", "losses")},
        )
        whole = {"supply": flow.supply, "cost": accounts.feeder.get("cost", 0)}
        whole |= {name: getattr(case.network.feeder, name) for name in MULTIPLIERS}
        tables["draws"] = _draws(case, accounts)
        tables["feeder"] = long_table(case, pd.DataFrame(index=[0]), stacked_rows(case, [whole], list(whole)))
        summary["feeder"] = feeder_extremes(layout, tables) | {"losses": accounts.total("losses")}
    summary["units"] = {"power": case.study.units.power, "currency": case.study.units.currency}
    summary["time"] = case.horizon.describe()
    return Findings(summary, tables, layout)


def feeder_extremes(layout: Layout, tables: dict[str, pd.DataFrame]) -> dict[str, float | None]:
    assert layout.feeder
    buses = tables["buses"]
    count = len(layout.feeder.buses)
    watched = [layout.feeder.buses[bus].limits is not None for bus in buses.bus[:count]]
    voltage = buses.voltage.to_numpy().reshape(-1, count)
    found = {
        "min_voltage": np.fmin.reduce(np.fmin.reduce(voltage)[watched]),
        "max_voltage": np.fmax.reduce(np.fmax.reduce(voltage)[watched]),
        "max_loading": np.fmax.reduce(tables["lines"].loading.to_numpy(), initial=np.nan),
    }
    return {key: None if np.isnan(value) else float(value) for key, value in found.items()}


def _devices(case: Case, schedule: Schedule, accounts: Accounts) -> pd.DataFrame:
    names, rows, zero = [], [], np.zeros(case.horizon.steps)
    for hub, site in case.sites.items():
        for name, device in site.hub.devices.items():
            own, (takes, gives) = accounts.devices[hub][name], device.ports()
            row = {
                "intake": sum(map(own.taken, takes), zero),
                "output": sum(map(own.given, gives), zero),
                "cost": own.quantities["cost"] + 0.0,
                "emissions": own.quantities["emissions"],
            }
            taken = {*row, "step", "time", "hub", "device", "type", "scenario"}
            rows.append(
                row
                | {f"state {key}" if key in taken else key: value for key, value in schedule[hub].states[name].items()}
            )
            names.append((hub, name, device.type))
    keys = ["intake", "output", "cost", "emissions", *(key for row in rows for key in row)]
    columns = stacked_rows(case, rows, list(dict.fromkeys(keys)))
    return long_table(case, pd.DataFrame(names, columns=["hub", "device", "type"]), columns)


def _edges(case: Case, schedule: Schedule) -> pd.DataFrame:
    """Only the edges that have an efficiency or a price."""
    names, rows = [], []
    for hub, site in case.sites.items():
        for edge, sent in zip(site.edges, schedule[hub].flows, strict=True):
            if not edge.is_neutral:
                names.append((hub, edge.source, edge.destination, edge.carrier))
                received = sent if edge.efficiency is None else sent * edge.efficiency
                cost = 0 if edge.price is None else edge.price * sent * case.horizon.counted_hours + 0.0
                rows.append({"received": received, "cost": cost})
    return long_table(case, pd.DataFrame(names, columns=EDGE), stacked_rows(case, rows, ["received", "cost"]))


def _draws(case: Case, accounts: Accounts) -> pd.DataFrame:
    hubs = [name for name, site in case.sites.items() if site.bus is not None]
    parts = ["active", "reactive"]
    rows = [{part: accounts.hubs[name].get(part, 0) + 0.0 for part in parts} for name in hubs]
    return long_table(case, pd.DataFrame({"hub": hubs}, dtype=object), stacked_rows(case, rows, parts))


def _details(case: Case, accounts: Accounts) -> pd.DataFrame:
    said = {
        (hub, name): own.description.series
        for hub, devices in accounts.devices.items()
        for name, own in devices.items()
        if own.description.series
    }
    names = pd.DataFrame(list(said), columns=["hub", "device"])
    columns = dict.fromkeys([*DETAILS, *(key for series in said.values() for key in series)])
    return long_table(case, names, stacked_rows(case, list(said.values()), list(columns)))


def _totals(accounts: Accounts) -> pd.DataFrame:
    rows = [
        (hub, quantity, float(np.nansum(amounts)) + 0.0)
        for hub, quantities in (*accounts.hubs.items(), ("", accounts.feeder))
        for quantity, amounts in quantities.items()
        if quantity not in ("active", "reactive")
    ]
    return pd.DataFrame(rows, columns=["hub", "quantity", "value"])
