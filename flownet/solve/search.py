"""What the joint and the decomposed method share: the best schedule so far, the best bound, and their history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.feeder.cuts import as_rows
from flownet.formulation.problem import Goal, Problem
from flownet.solve.approximation import Approximation
from flownet.solve.clock import Clock
from flownet.solve.polish import Polished, polish
from flownet.solve.relaxation import Lagrangian, Relaxation, Unbounded
from flownet.solve.solvers.base import Solver

# Told the stage, the best objective and the best bound, which are infinite until there is one.
Progress = Callable[[str, float, float], None]


@dataclass(frozen=True)
class Settings:
    solver: Solver
    gap: float
    clock: Clock
    progress: Progress = lambda stage, objective, bound: None
    workers: int | None = None
    scheduler: Any = None  # a Dask address or client


def shortfall(objective: float, bound: float) -> float:
    """Objective − bound, where what is within the solvers' own tolerances counts as nothing."""
    return 0.0 if objective - bound <= 1e-8 * abs(objective) + 1e-8 < np.inf else objective - bound


class Search:
    def __init__(self, problem: Problem, goal: Goal, settings: Settings) -> None:
        self.problem, self.settings, self.clock = problem, settings, settings.clock
        self.gap = max(settings.gap, 1e-7)
        self.relaxation = Relaxation(problem, goal, self.gap)
        self.approximations = [Approximation(hub.program, problem.steps, self.gap) for hub in problem.hubs]
        self.best: Polished | None = None
        self.objective, self.bound = np.inf, -np.inf
        self.estimate = -np.inf  # a bound if the feeder's unproven cuts are taken on trust
        self.infeasible = False  # and proven to be
        self.wants_a_start = False  # any schedule will do, for another solver to start from
        self.relaxed: Floats | None = None  # the LP's solution, and its prices
        self.prices: Lagrangian | None = None
        self.history: list[tuple[float, str, float, float]] = []
        self.stage, self._began = "relaxation", self.clock.elapsed

    @property
    def seconds(self) -> float:
        return self.clock.elapsed - self._began

    def within_gap(self, bound: float) -> bool:
        return self.best is not None and shortfall(self.objective, bound) <= self.gap * abs(self.objective)

    def stopped(self) -> bool:
        return not self.clock.left

    @property
    def finished(self) -> bool:
        started = self.wants_a_start and self.best is not None
        return started or self.infeasible or self.stopped() or self.within_gap(max(self.bound, self.estimate))

    @property
    def room(self) -> float:
        return self.objective - max(self.bound, self.estimate)

    @property
    def x(self) -> Floats:
        """The best schedule's columns; empty before there is one."""
        return np.zeros(0) if self.best is None or self.best.x is None else self.best.x

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.settings.progress(stage, self.objective, self.bound)

    def raise_bound(self, bound: float, proven: bool = True) -> None:
        if not proven:
            self.estimate = bound  # it holds only for the cuts of the moment
        elif bound > self.bound:
            self.bound = bound
            self._note()

    def _note(self) -> None:
        self.history.append((self.clock.elapsed, self.stage, self.objective, self.bound))
        self.begin(self.stage)

    def relax(self) -> None:
        """The LP, with its cuts. It finishes the search if the study has no commitments."""
        self.begin("relaxation")
        outcome, self.prices = self.relaxation.relax(self.stopped, self.raise_bound)
        if outcome.status == "unbounded":
            raise Unbounded
        self.infeasible, self.relaxed = outcome.status == "infeasible" and self.relaxation.is_proven, outcome.x
        if outcome.x is None or self.prices is None:
            return
        self.raise_bound(outcome.bound, self.prices.proven)
        if self.relaxation.cuts:
            self.relaxation.cuts.drop_idle_unproven(outcome.x)
        if not self.problem.program.integer.any():
            self.refine(outcome.x, self.polish(outcome.x))

    def polish(self, rough: Floats) -> Polished:
        """Make an exact schedule of these commitments, and keep it if it is the best."""
        # A stop does not cut short the first schedule, nor a better one that the solver had when it was stopped.
        gain = self.objective - self.relaxation.value(rough)
        urgent = self.best is None or (self.stopped() and gain > self.relaxation.allowance(rough))
        directed = [approximation.paired for approximation in self.approximations]
        polished = polish(self.relaxation, rough, directed, bool if urgent else self.stopped)
        if polished.x is not None and self.relaxation.value(polished.x) < self.objective:
            self.best, self.objective = polished, self.relaxation.value(polished.x)
            self._note()
        return polished

    def refine(self, rough: Floats, polished: Polished) -> bool:
        """Tighten the hubs' approximations where `rough` took advantage of them. Says whether anything changed."""
        hubs, rough = list(zip(self.approximations, self.problem.parts, strict=True)), self.relaxation.netted(rough)
        changed = [hub.refine(rough[part], polished.costly - part.start) for hub, part in hubs]
        return any(changed) or any([hub.refine(rough[part], None) for hub, part in hubs])  # noqa: C419

    def assemble(self, hubs: Any = None, quadratic: bool = False, unproven: bool = True) -> Builder:
        """The joint program with the feeder's cuts, and the approximations of these hubs (by default all)."""
        builder, coupling = Builder(self.relaxation.program), self.relaxation.cuts
        for hub in range(len(self.approximations)) if hubs is None else hubs:
            self.approximations[hub].add_to(builder, self.problem.parts[hub].start, quadratic)
        if coupling and (cuts := [cut for cut in coupling.rows if cut.proven or unproven]):
            builder.rows(*as_rows(cuts, builder.width))
        return builder
