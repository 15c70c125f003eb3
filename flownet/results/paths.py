"""The tables that say where a result's energy came from and where it went."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.errors import StudyError, suggest
from flownet.results.arcs import LOST, UNCARRIED, Node
from flownet.results.routes import Routes
from flownet.results.scenarios import one_scenario, probabilities
from flownet.results.tables import EDGE, Findings
from flownet.results.tracing import Trace
from flownet.results.view import HubView, Steps, View, choose_hub

AMOUNTS = ["energy", "input", "cost", "emissions"]
OTHER_ROUTES = "other routes"
Rows = Iterator[tuple[Any, ...]]


class Paths:
    """With no scenario named, a stochastic result's tables hold the expectation."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.chances = findings, probabilities(findings)
        self._views: dict[str | None, View] = {}
        self._traces: dict[tuple[View, str], Trace] = {}

    def view(self, scenario: str | None = None) -> View:
        """By default, of the most probable scenario."""
        if scenario not in self._views:
            self._views[scenario] = View(one_scenario(self.findings, scenario))
        return self._views[scenario]

    def trace(self, hub: HubView) -> Trace:
        key = hub.view, hub.name
        if key not in self._traces:
            if len(self._traces) * hub.view.steps > 30_000:  # a trace of a year holds tens of megabytes
                self._traces.clear()
            self._traces[key] = Trace(hub)
        return self._traces[key]

    def origins(self, hub: str | None, steps: Steps, scenario: str | None) -> pd.DataFrame:
        def rows(own: HubView, span: slice) -> Rows:
            return ((end.device, origin, end.kind, totals) for end, origin, totals in self.trace(own).rows(span))

        table = self._table(["destination", "origin", "use"], AMOUNTS, rows, hub, steps, scenario)
        if hub is None and "feeder" in self.findings.tables:
            views = self._weighed(scenario)
            if cost := sum(chance * np.nansum(view.wide("feeder", "cost")[0, view.span(steps)]) for view, chance in views):
                table.loc[len(table)] = ["", "feeder", "feeder", UNCARRIED, 0.0, 0.0, cost, 0.0]
        return table[["hub", "destination", "origin", *AMOUNTS, "use"]]

    def all_origins(self) -> pd.DataFrame:
        """As a folder holds them: for each scenario, if there are any."""
        if not self.chances:
            return self.origins(None, None, None)
        tables = {name: self.origins(None, None, name) for name in self.chances}
        return pd.concat(tables, names=["scenario"]).reset_index(level=0)

    def routes(self, hub: str | None, to: str | None, steps: Steps, scenario: str | None, most: int) -> pd.DataFrame:
        hubs = self.findings.layout.hubs
        names = dict.fromkeys(name for each in self._hubs(hub) for name in hubs[each].devices)
        if to is not None and to not in names:
            raise StudyError(f"there is no device {to!r}" + suggest(to, names))
        if not isinstance(most, int) or most < 1:
            raise StudyError(f"most must be a whole number of routes, at least 1, not {most!r:.40}")
        # A route that is small in one scenario still counts towards its expectation.
        depth = max(10 * most, 200) if len(self._weighed(scenario)) > 1 else most

        def rows(own: HubView, span: slice) -> Rows:
            routes = Routes(trace := self.trace(own))
            for end in (end for end in trace.ends if to in (None, end.device)):
                yield from ((end.device, end.kind, *row) for row in ranked(routes, end, span, depth))

        table = self._table(["destination", "use", "route"], AMOUNTS, rows, hub, steps, scenario)
        ends = ["hub", "destination", "use"]
        if depth != most:
            table = table.sort_values("energy", ascending=False, kind="stable")
            place = (table.route != OTHER_ROUTES).groupby([table[key] for key in ends]).cumsum()
            table["route"] = table.route.where(place <= most, OTHER_ROUTES)
            table = table.groupby([*ends, "route"], sort=False, as_index=False).sum()
        table["share"] = table.energy / table.groupby(ends).energy.transform("sum")
        order = np.lexsort([-table.energy, table.route == OTHER_ROUTES, table.groupby("hub", sort=False).ngroup()])
        return table.iloc[order].reset_index(drop=True)[["hub", "destination", "route", "share", *AMOUNTS, "use"]]

    def shares(self, hub: str | None, steps: Steps, scenario: str | None) -> pd.DataFrame:
        def rows(own: HubView, span: slice) -> Rows:
            for edge, sent in own.sent.items():
                yield *edge, np.array([sent[span].sum(), own.received[edge][span].sum()]) * own.view.hours

        table = self._table(EDGE[1:], ["sent", "received"], rows, hub, steps, scenario)
        for end, amount in (("source", "sent"), ("destination", "received")):
            table[f"share_of_{end}"] = table[amount] / table.groupby(["hub", end, "carrier"])[amount].transform("sum")
        return table

    def efficiencies(self, hub: str | None, steps: Steps, scenario: str | None) -> pd.DataFrame:
        def rows(own: HubView, span: slice) -> Rows:
            for name in (name for name, role in own.roles.items() if role == "converts"):
                for carrier in own.devices[name].gives:
                    energy = [own.states[name]["intake"][span].sum(), own.given(name, carrier)[span].sum()]
                    yield name, carrier, np.array(energy) * own.view.hours

        table = self._table(["device", "carrier"], ["intake", "output"], rows, hub, steps, scenario)
        table["efficiency"] = table.output / table.intake
        table["overall"] = table.groupby(["hub", "device"]).output.transform("sum") / table.intake
        return table

    def _hubs(self, hub: str | None) -> list[str]:
        hubs = list(self.findings.layout.hubs)
        return hubs if hub is None else [choose_hub(hub, hubs)]

    def _weighed(self, scenario: str | None) -> list[tuple[View, float]]:
        if scenario is None and self.chances:
            return [(self.view(name), chance) for name, chance in self.chances.items()]
        return [(self.view(scenario), 1.0)]

    def _table(
        self,
        keys: list[str],
        amounts: list[str],
        rows: Callable[[HubView, slice], Rows],
        hub: str | None,
        steps: Steps,
        scenario: str | None,
    ) -> pd.DataFrame:
        """`rows` yields keys and then an array of amounts, which are added up over the scenarios."""
        sums: dict[tuple[str, ...], Any] = defaultdict(float)
        views = self._weighed(scenario)
        for name in self._hubs(hub):
            for view, chance in views:
                for *key, values in rows(view.hub(name), view.span(steps)):
                    sums[name, *key] += chance * values
        table = pd.DataFrame([(*key, *values) for key, values in sums.items()], columns=["hub", *keys, *amounts])
        return table.astype(dict.fromkeys(amounts, float))


def ranked(routes: Routes, end: Node, span: slice, most: int) -> Rows:
    """An end use's largest routes, then one row for all the others, so that the rows add up to its totals."""
    whole = routes.trace.delivered[end][:, :, span].sum(axis=(1, 2))
    if end.kind == LOST or whole[0] <= 0:
        return
    left = whole.copy()
    for route, totals in routes.to(end, span, most):
        left -= totals
        yield " → ".join(route), totals
    if left[0] > 1e-8 * whole[0]:
        yield OTHER_ROUTES, left
