"""The tables that say where a result's energy came from and where it went."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.errors import StudyError, suggest
from flownet.results.arcs import UNCARRIED
from flownet.results.crossing import Tracer
from flownet.results.routes import OTHER_ROUTES, Routes
from flownet.results.scenarios import one_scenario, probabilities, stacked
from flownet.results.tables import EDGE, Findings
from flownet.results.view import HubView, Steps, View, choose_hub

AMOUNTS = ["energy", "input", "cost", "emissions"]
Rows = Iterator[tuple[Any, ...]]


class Paths:
    """Each table covers one hub or all, and `steps`: all, one step, or `(first, last)`, counted from 1.

    Over scenarios, amounts are expectations.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._tracer = cache(Tracer)  # one for each scenario's view

    @cached_property
    def _views(self) -> list[tuple[View, float]]:
        chances = probabilities(self._findings).items()
        each = [(View(one_scenario(self._findings, name)), chance) for name, chance in chances]
        return each or [(View(self._findings), 1.0)]

    def origins(self, hub: str | None = None, *, steps: Steps = None) -> pd.DataFrame:
        """For each end use and origin: the energy delivered, the input taken for it, and its cost and emissions.

        Paths cross links and pools, so `origin_hub` may be another hub.
        """

        def rows(own: HubView, span: slice) -> Rows:
            found = self._tracer(own.view).rows(own.name, span)
            return ((end.device, origin.device, end.kind, origin.hub, totals) for end, origin, totals in found)

        table = self._table(["destination", "origin", "use", "origin_hub"], AMOUNTS, rows, hub, steps)
        if hub is None and "feeder" in self._findings.tables:
            costs = (
                chance * np.nansum(view.wide("feeder", "cost")[0, view.span(steps)]) for view, chance in self._views
            )
            if cost := sum(costs):
                table.loc[len(table)] = ["", "feeder", "feeder", UNCARRIED, "", 0.0, 0.0, cost, 0.0]
        return table[["hub", "destination", "origin", *AMOUNTS, "use", "origin_hub"]]

    def routes(
        self, hub: str | None = None, *, to: str | None = None, steps: Steps = None, most: int = 10
    ) -> pd.DataFrame:
        """The `most` largest routes to each end use, or to the device `to`, and one row for all its other routes."""
        names = dict.fromkeys(name for each in self._hubs(hub) for name in self._findings.layout.hubs[each].devices)
        if to is not None and to not in names:
            raise StudyError(f"there is no device {to!r}" + suggest(to, names))
        if not isinstance(most, int) or most < 1:
            raise StudyError(f"most must be a whole number of routes, at least 1, not {most!r:.40}")
        # A route that is small in one scenario still counts towards its expectation.
        depth = max(10 * most, 200) if len(self._views) > 1 else most
        finder = lru_cache(len(self._views))(Routes)

        def rows(own: HubView, span: slice) -> Rows:
            routes = finder(trace := self._tracer(own.view).trace(own.name))
            for end in (end for end in trace.ends if end.hub == own.name and to in (None, end.device)):
                yield from ((end.device, end.kind, *row) for row in routes.ranked(end, span, depth))

        table = self._table(["destination", "use", "route"], AMOUNTS, rows, hub, steps)
        ends = ["hub", "destination", "use"]
        table["end"] = table.groupby(ends, sort=False).ngroup()
        if depth != most:
            table = table.sort_values("energy", ascending=False, kind="stable")
            place = (table.route != OTHER_ROUTES).groupby(table.end).cumsum()
            table["route"] = table.route.where(place <= most, OTHER_ROUTES)
            table = table.groupby(["end", *ends, "route"], sort=False, as_index=False).sum()
        table["share"] = table.energy / table.groupby("end").energy.transform("sum")
        order = np.lexsort([-table.energy, table.route == OTHER_ROUTES, table.end])
        return table.iloc[order].reset_index(drop=True)[["hub", "destination", "route", "share", *AMOUNTS, "use"]]

    def shares(self, hub: str | None = None, *, steps: Steps = None) -> pd.DataFrame:
        """Each edge's energy, as a share of what its source gives and of what its destination takes of that carrier."""

        def rows(own: HubView, span: slice) -> Rows:
            for edge, sent in own.sent.items():
                yield *edge, own.view.energy_of(np.array([sent, own.received[edge]]), span)

        table = self._table(EDGE[1:], ["sent", "received"], rows, hub, steps)
        for end, amount in (("source", "sent"), ("destination", "received")):
            table[f"share_of_{end}"] = table[amount] / table.groupby(["hub", end, "carrier"])[amount].transform("sum")
        return table

    def efficiencies(self, hub: str | None = None, *, steps: Steps = None) -> pd.DataFrame:
        """Each converter's mean efficiency for each output, and for all of them together."""

        def rows(own: HubView, span: slice) -> Rows:
            for name in (name for name, role in own.roles.items() if role == "converts"):
                for carrier, intake in own.intakes(name).items():
                    power = np.array([intake, own.given(name, carrier), own.states[name]["intake"]])
                    yield name, carrier, own.view.energy_of(power, span)

        table = self._table(["device", "carrier"], ["intake", "output", "whole"], rows, hub, steps)
        table["efficiency"] = table.output / table.intake
        table["overall"] = table.groupby(["hub", "device"]).output.transform("sum") / table.pop("whole")
        return table

    def __repr__(self) -> str:
        return "Paths(origins, routes, shares, efficiencies)"

    def _hubs(self, hub: str | None) -> list[str]:
        hubs = list(self._findings.layout.hubs)
        return hubs if hub is None else [choose_hub(hub, hubs)]

    def _table(
        self, keys: list[str], amounts: list[str], rows: Callable[[HubView, slice], Rows], hub: str | None, steps: Steps
    ) -> pd.DataFrame:
        """`rows` yields keys and then an array of amounts, which are added up over the scenarios."""
        sums: dict[tuple[str, ...], Any] = defaultdict(float)
        for name in self._hubs(hub):
            for view, chance in self._views:
                for *key, values in rows(view.hub(name), view.span(steps)):
                    sums[name, *key] += chance * values
        table = pd.DataFrame([(*key, *values) for key, values in sums.items()], columns=["hub", *keys, *amounts])
        return table.astype(dict.fromkeys(amounts, float))


def all_origins(findings: Findings) -> pd.DataFrame:
    """As a folder holds them: for each scenario, if there are any."""
    tables = {name: Paths(one_scenario(findings, name)).origins() for name in probabilities(findings)}
    if not tables:
        return Paths(findings).origins()
    return stacked(tables)
