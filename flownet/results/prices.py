"""Marginal prices as tables: of each hub's carriers, of what links and pools exchange, and at the buses."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from flownet.devices.audit import Values
from flownet.inputs.time import Horizon
from flownet.results.audit import Accounts
from flownet.results.constraints import Label, ShadowPrices
from flownet.results.long_table import long_table, stacked_rows
from flownet.study.case import Case

CARRIERS = "carriers"  # the kind of label of a carrier's price in a hub
NETWORK_PARTS = ("losses", "voltage", "congestion")  # along the last axis of an array of network prices
EXCHANGED = ["sent", "received", "price", "settlement"]


def _per_energy(case: Case, prices: ShadowPrices, label: Label) -> Values:
    return prices.get(label, np.full(case.horizon.steps, np.nan)) / case.horizon.counted_hours + 0.0


def carrier_prices(case: Case, prices: ShadowPrices) -> pd.DataFrame | None:
    if not (labels := [label for label in prices if label.kind == CARRIERS]):
        return None
    keys = pd.DataFrame([(label.hub, label.name) for label in labels], columns=["hub", "carrier"])
    return long_table(case, keys, {"price": [_per_energy(case, prices, label) for label in labels]})


def nodal_prices(case: Case, network_prices: Values) -> pd.DataFrame:
    """`network_prices` are steps × nodes × parts. Energy is worth at the source what the feeder's losses are."""
    assert case.network
    parts = network_prices[:, case.network.nodes].T / case.horizon.counted_hours + 0.0
    energy = np.broadcast_to(case.network.feeder.loss_price, parts[0].shape)
    columns = {"energy": energy, **dict(zip(NETWORK_PARTS, parts, strict=True)), "price": energy + parts.sum(axis=0)}
    return long_table(case, pd.DataFrame({"bus": np.asarray(case.network.buses, "int64")}), columns)


def exchanges(case: Case, accounts: Accounts, prices: ShadowPrices) -> pd.DataFrame:
    """What each hub sends into each link and pool and gets from it, and what it would owe the others for that."""
    zero, rows = np.zeros(case.horizon.steps), dict[tuple[str, str], dict[str, Any]]()
    for hub, name in case.district.nodes():
        node = accounts.devices[hub][name]
        amounts = {key: zero if (own := node.column(key)) is None else own for key in ("sent", "received")}
        rows[hub, name] = amounts | {"settlement": zero}

    def worth(power: Values, price: Values) -> Values:
        return np.where(power > 0, power * price * case.horizon.counted_hours, 0)

    for link, sender, receiver in case.district.directions:
        rows[sender, link]["price"] = price = _per_energy(case, prices, Label("links", link, sender))
        owed = worth(rows[sender, link]["sent"], price)
        for hub, sign in ((sender, -1), (receiver, 1)):
            rows[hub, link]["settlement"] = rows[hub, link]["settlement"] + sign * owed
    for pool, members in case.district.pools.items():
        price = _per_energy(case, prices, Label("pools", pool))
        for row in (rows[hub, pool] for hub in members):
            row.update(price=price, settlement=worth(row["received"], price) - worth(row["sent"], price))
    keys = pd.DataFrame(
        [("pool" if name in case.district.pools else "link", name, hub) for hub, name in rows],
        columns=["kind", "name", "hub"],
    )
    return long_table(case, keys, stacked_rows(case, list(rows.values()), EXCHANGED))


def exchange_summary(rows: pd.DataFrame, horizon: Horizon) -> dict[str, dict[str, Any]]:
    """Under `links` and `pools`, by name: the energy sent and received."""
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for (kind, name), own in rows.groupby(["kind", "name"], sort=False):
        by_step = own.groupby("step")[["sent", "received"]].sum()
        found[f"{kind}s"][name] = {key: float((by_step[key] * horizon.counted_hours).sum()) for key in by_step}
    return dict(found)
