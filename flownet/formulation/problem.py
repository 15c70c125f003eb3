"""The hubs side by side in one program, with what couples them: the feeder's connections and the shared caps."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear
from flownet.algebra.program import Builder, Program
from flownet.feeder.cuts import FeederCuts
from flownet.formulation.hub import HubModel
from flownet.formulation.risk import Deviation, RiskMeasure, TailRisk
from flownet.formulation.scenarios import Future, Uncertainty
from flownet.results.audit import is_enforced
from flownet.study.case import Case

_EXCESS = 1e3  # lifts an excess over a limit clear of the solvers' tolerances


@dataclass(frozen=True)
class Goal:
    """Minimise the weighted sum of quantities. Each cap is a weighted sum with its most."""

    weights: dict[str, float]
    caps: tuple[tuple[dict[str, float], float], ...] = ()
    # Caps that may give a little, and hold for the expectation over scenarios: the objectives of earlier searches.
    ties: tuple[tuple[dict[str, float], float], ...] = ()


class Problem:
    def __init__(self, case: Case, hubs: list[HubModel] | None = None, uncertainty: Uncertainty | None = None) -> None:
        self.case, self.steps, self.uncertainty = case, case.horizon.steps, uncertainty or Uncertainty()
        self.futures = self.uncertainty.futures or (Future("", 1.0, case),)
        self.probabilities = np.array([future.probability for future in self.futures])
        self.hubs = hubs or [self.uncertainty.hub(case, name) for name in case.sites]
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
                books[quantity].append(amounts.moved(part.start))
        self._overrun = builder.variable(1, 0, 0)  # of the caps, as a share of each
        self.feeder = self._connect(builder) if is_enforced(case) else None
        if self.feeder:
            books["cost"].append(self.feeder.cost(case.horizon.hours))
            books["losses"].append(self.feeder.losses * case.horizon.hours)
            books["excess"].append(self.feeder.excess * _EXCESS)
        runs = len(self.futures)
        self._quantities = {name: Linear.total([part.sum(runs) for part in parts]) for name, parts in books.items()}
        self._quantities["excess"] = self.total({"excess": 1}) + self._overrun * _EXCESS
        self.risk_rows = builder.height  # where the rows of the measures of risk begin
        self.measures = self._measure_risk(builder, books)
        self.program = builder.program()
        # Each column's step, counted through all scenarios in turn, or -1.
        own_steps = builder.steps(runs * self.steps)[self.shared_columns :]
        self.column_steps = np.concatenate([*(hub.column_steps for hub in self.hubs), own_steps])

    def _measure_risk(self, builder: Builder, books: dict[str, list[Linear]]) -> list[RiskMeasure]:
        case, level, found = self.case, self.uncertainty.level, []
        for number, raised in enumerate(self.uncertainty.raised):
            rate, losses = np.zeros(self.steps), Linear.total(books["losses"])
            if self.feeder and case.network and raised.network:
                rate = raised.network.feeder.loss_price - case.network.feeder.loss_price
            found.append(Deviation(builder, Linear.total(books[f"exposure {number}"]), losses, rate))
        self._quantities["deviation"] = Linear.total([measure.total for measure in found])
        if level is None:
            return [*found]
        risk = TailRisk(builder, self.total(case.objective), self.probabilities, level)
        self._quantities["cvar"] = risk.total
        return [*found, risk]

    def _connect(self, builder: Builder) -> FeederCuts:
        network, bounds = self.uncertainty.network(self.case), builder.program()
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

    @property
    def times(self) -> Ints:
        """Each column's step in its own scenario, or -1."""
        return np.where(self.column_steps < 0, -1, self.column_steps % self.steps)

    def blocks(self) -> Ints:
        """Each column's block: the hubs at one node with their draws, or a hub off the feeder. Shared ones have -1.

        They are numbered along the feeder, so that those which share its limits are close together.
        """
        blocks, places = np.full(self.program.width, -1), np.zeros(0, int)
        if feeder := self.feeder:
            places = feeder.network.depth_first_places()
            blocks[feeder.columns] = places[feeder.nodes]
        for number, (hub, part) in enumerate(zip(self.hubs, self.parts, strict=True), len(places)):
            blocks[part] = number
            if feeder and hub.draws and hub.site.bus is not None:
                blocks[part] = places[feeder.network.node(hub.site.bus)]
        return np.where(blocks < 0, -1, np.searchsorted(np.unique(blocks[blocks >= 0]), blocks))

    @property
    def curved(self) -> bool:
        """Whether a feeder or a fuel curve is met only through tangents."""
        return bool(self.feeder or len(self.program.squares))

    def total(self, weights: dict[str, float]) -> Linear:
        """A weighted sum of quantities, in each scenario."""
        parts = [weight * self._quantities.get(quantity, Linear.of(0)) for quantity, weight in weights.items()]
        return Linear.total(parts).spread(len(self.futures))

    def expected(self, weights: dict[str, float]) -> Linear:
        return (self.total(weights) * self.probabilities).sum()

    def settled(self, x: Floats) -> Floats:
        """With the measures of risk exact."""
        x = x.copy()
        for measure in self.measures:
            measure.settle(x)
        return x

    def vector(self, weights: dict[str, float]) -> tuple[Floats, float]:
        """The expectation of a weighted sum of quantities, as a cost for each column and a constant."""
        total = self.expected(weights)
        return np.bincount(total.columns[0], total.weights[0], self.program.width).astype(float), float(
            total.constant[0]
        )

    def under(self, goal: Goal) -> Program:
        """The program with the goal's caps, in each scenario, as its last rows."""
        builder = Builder(self.program)
        for total, caps in ((self.expected, goal.ties), (self.total, goal.caps)):
            builder.require(*(total(weights) <= most + (abs(most) + 1) * self._overrun for weights, most in caps))
        program = builder.program()
        if self.feeder and "excess" in goal.weights:
            program.upper[self.feeder.excess.columns] = np.inf
        return program

    def capped(self, most: float) -> "Problem":
        """A copy in which every variable has a finite upper bound."""
        problem = copy(self)
        problem.hubs = [copy(hub) for hub in self.hubs]
        holders: list[Problem | HubModel] = [problem, *problem.hubs]
        for holder in holders:
            program = holder.program
            holder.program = replace(
                program,
                upper=np.where(np.isinf(program.upper), most, program.upper),
                most=np.where(np.isinf(program.most), most, program.most),
            )
        return problem
