"""Which limits a schedule reaches, where and when."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flownet.feeder.feeder import NEAR
from flownet.results.audit import Accounts
from flownet.results.schedule import Schedule
from flownet.results.violations import STUDY
from flownet.study.case import Case

if TYPE_CHECKING:
    from flownet.feeder.confirm import PowerFlow

Check = tuple[str, str, str, str, Any, Any]  # hub, place, what, unit, the limit, and whether each step reaches it


def binding(case: Case, schedule: Schedule, accounts: Accounts) -> pd.DataFrame:
    """A row for each run of steps in which a limit is reached and keeps its value."""
    checks = list(_shared(accounts))
    if accounts.power_flow:
        checks += _feeder(accounts.power_flow)
    checks += _ratings(case, schedule, accounts)
    checks = [check for check in checks if np.any(check[5])]
    held = np.full((len(checks), case.horizon.steps + 2), np.nan)
    for row, (*_, limit, reached) in zip(held, checks, strict=True):
        row[1:-1] = np.where(reached, limit, np.nan)
    inner = held[:, 1:-1]
    rows, first = np.nonzero(~np.isnan(inner) & (inner != held[:, :-2]))
    last = np.nonzero(~np.isnan(inner) & (inner != held[:, 2:]))[1]
    table = pd.DataFrame([check[:4] for check in checks], columns=["hub", "place", "what", "unit"]).iloc[rows]
    table.insert(3, "limit", inner[rows, first])
    return table.assign(first_step=first + 1, last_step=last + 1).reset_index(drop=True)


def _shared(accounts: Accounts) -> Iterator[Check]:
    for sums in accounts.limits:
        nearer = np.where(sums.upper - sums.value <= sums.value - sums.lower, sums.upper, sums.lower)
        reached = np.abs(sums.value - nearer) <= NEAR * np.abs(nearer) + sums.tolerance
        steps = sums.last - sums.first + 1
        yield "", STUDY, sums.label.name, sums.unit, nearer.repeat(steps), reached.repeat(steps)


def _feeder(flow: "PowerFlow") -> Iterator[Check]:
    for kind in flow.near:
        reached = np.abs(kind.excess) <= NEAR
        for column in np.flatnonzero(reached.any(axis=0)):
            yield "", kind.places[column], kind.what, kind.unit, kind.limit[:, column], reached[:, column]


def _ratings(case: Case, schedule: Schedule, accounts: Accounts) -> Iterator[Check]:
    power = case.study.units.power
    for hub, site in case.sites.items():
        ratings = [
            (name, *rating) for name, own in accounts.devices[hub].items() for rating in own.description.ratings
        ] + [
            (f"{edge.source} → {edge.destination}", edge.carrier, sent, edge.max, "power")
            for edge, sent in zip(site.edges, schedule[hub].flows, strict=True)
            if edge.max is not None
        ]
        for place, what, value, most, unit in ratings:
            # A rating of 0 says that something is absent, not that it is too small.
            reached = (value >= most * (1 - NEAR)) & (value <= most * (1 + NEAR)) & (most > 0)
            yield hub, place, what, power + "h" if unit == "energy" else power, most, reached
