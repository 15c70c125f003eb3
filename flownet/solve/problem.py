"""The hubs side by side in one program, with what couples them: the feeder's connections and the shared caps."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder, Program
from flownet.feeder.cuts import FeederCuts
from flownet.solve.hub_model import HubModel
from flownet.study.case import Case

_EXCESS = 1e3  # lifts an excess over a limit clear of the solvers' tolerances


@dataclass(frozen=True)
class Goal:
    """Minimise the weighted sum of quantities. Each cap is a weighted sum with its most."""

    weights: dict[str, float]
    caps: tuple[tuple[dict[str, float], float], ...] = ()
    # A cap that may give a little: the objective of an earlier search.
    tie: tuple[dict[str, float], float] | None = None


class Problem:
    def __init__(self, case: Case, hubs: list[HubModel] | None = None) -> None:
        self.case, self.steps = case, case.horizon.steps
        self.hubs = hubs or [HubModel(case, name) for name in case.sites]
        builder = Builder(*(hub.program for hub in self.hubs))
        self.parts = [
            slice(first, first + hub.program.width) for first, hub in zip(builder.offsets, self.hubs, strict=True)
        ]
        heights = np.cumsum([0, *(len(hub.program.row_lower) for hub in self.hubs)])
        self.rows = [slice(first, last) for first, last in pairwise(heights)]
        self.shared_columns, self.shared_rows = builder.width, builder.height  # where the coordinator's own begin
        books = defaultdict(list)
        for hub, part in zip(self.hubs, self.parts, strict=True):
            for quantity, amounts in hub.books.items():
                books[quantity].append(amounts.moved(part.start).sum())
        self._overrun = builder.variable(1, 0, 0)  # of the caps, as a share of each
        books["excess"].append(self._overrun * _EXCESS)
        self.feeder = self._connect(builder) if case.network else None
        if self.feeder:
            books["cost"].append(self.feeder.cost(case.horizon.hours).sum())
            books["losses"].append(self.feeder.losses.sum() * case.horizon.hours)
            books["excess"].append(self.feeder.excess.sum() * _EXCESS)
        self._quantities = {quantity: Linear.total(parts) for quantity, parts in books.items()}
        self.program = builder.program()

    def _connect(self, builder: Builder) -> FeederCuts:
        network, bounds = self.case.network, builder.program()
        assert network
        drawn = defaultdict(list)
        for hub, part in zip(self.hubs, self.parts, strict=True):
            for component, power in hub.draws.items():
                assert hub.site.bus is not None
                drawn[network.node(hub.site.bus), component].append(power.moved(part.start))
        totals = {key: Linear.total(parts) for key, parts in drawn.items()}
        feeder = FeederCuts(
            network, builder, {key: total.span(bounds.least, bounds.most) for key, total in totals.items()}
        )
        builder.require(*(feeder.draws[key] == total for key, total in totals.items()))
        return feeder

    def total(self, weights: dict[str, float]) -> Linear:
        return Linear.total(
            [weight * self._quantities.get(quantity, Linear.of(0)) for quantity, weight in weights.items()]
        )

    def vector(self, weights: dict[str, float]) -> tuple[Floats, float]:
        """A weighted sum of quantities, as a cost for each column and a constant."""
        total = self.total(weights)
        return np.bincount(total.columns[0], total.weights[0], self.program.width).astype(float), float(
            total.constant[0]
        )

    def under(self, goal: Goal) -> Program:
        """The program with the goal's caps as its last rows."""
        builder = Builder(self.program)
        for weights, most in (*filter(None, [goal.tie]), *goal.caps):
            builder.require(self.total(weights) <= most + (abs(most) + 1) * self._overrun)
        program = builder.program()
        if self.feeder and "excess" in goal.weights:
            program.upper[self.feeder.excess.columns] = np.inf
        return program

    def cap_flows(self, most: float) -> None:
        """Give every variable of the hubs a finite bound."""
        holders: list[Problem | HubModel] = [self, *self.hubs]
        for holder in holders:
            program = holder.program
            holder.program = replace(
                program,
                upper=np.where(np.isinf(program.upper), most, program.upper),
                most=np.where(np.isinf(program.most), most, program.most),
            )
