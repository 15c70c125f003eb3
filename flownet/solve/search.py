"""What the joint and the decomposed method share: the best schedule so far, the best bound, and their history."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.feeder.cuts import Cut, as_rows
from flownet.formulation.problem import Goal, Problem
from flownet.solve import operating_envelopes, tuning
from flownet.solve.approximation import Approximation
from flownet.solve.clock import Clock
from flownet.solve.gap import Gap, shortfall
from flownet.solve.polish import polish
from flownet.solve.polish.base import Polished
from flownet.solve.relaxation import Relaxation, Relaxed, Unbounded
from flownet.solve.solvers.base import Solver
from flownet.solve.workers import Workers

# Told the stage, the best objective and the best bound, which are infinite until there is one.
Progress = Callable[[str, float, float], None]


@dataclass(frozen=True)
class Settings:
    solver: Solver
    gap: Gap
    clock: Clock
    progress: Progress = lambda stage, objective, bound: None
    workers: int | None = None
    scheduler: Any = None  # a Dask address or client


class Search:
    def __init__(self, problem: Problem, goal: Goal, settings: Settings, workers: Workers) -> None:
        self.problem, self.settings, self.clock = problem, settings, settings.clock
        self.gap, self.workers = settings.gap, workers
        self.relaxation = Relaxation(problem, goal, self.gap)
        self.approximations = [Approximation(hub.program, problem.steps, self.gap.relative) for hub in problem.hubs]
        self.best: Polished | None = None
        self.objective, self.bound = np.inf, -np.inf
        self.estimate = -np.inf  # a bound if the feeder's unproven cuts are taken on trust
        self.infeasible = False  # and proven to be
        self.wants_a_start = False  # any schedule will do, for another solver to start from
        self.relaxed: Relaxed | None = None
        self.open_limits: list[tuple[Cut, float]] = []  # unproven cuts, each with the part of the gap that it leaves
        self.history: list[tuple[float, str, float, float]] = []
        self.stage, self._began = "relaxation", self.clock.elapsed
        self._envelopes_due = operating_envelopes.due_times(self.relaxation, self.clock.left)
        self.relaxation.first_schedule_is_due = self._is_overdue
        self.relaxation.make_first_schedule = self.use_envelopes

    @property
    def seconds(self) -> float:
        return self.clock.elapsed - self._began

    def within_gap(self, bound: float) -> bool:
        return self.best is not None and shortfall(self.objective, bound) <= self.allowed_gap

    @property
    def allowed_gap(self) -> float:
        """Before there is a schedule, at the LP's solution."""
        return self.gap.at(self.objective if self.best or not self.relaxed else self.relaxation.value(self.relaxed.x))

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
    def turnover(self) -> float:
        """The best schedule's objective, with what it earns counted as paid."""
        return float(np.abs(self.relaxation.cost * self.x).sum()) + abs(self.relaxation.offset)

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

    def relax(self, share: float = tuning.STALL) -> None:
        """The LP with its cuts, until a round gains less than this `share` of the gap."""
        self.begin("relaxation")
        late = self.clock.elapsed + self.clock.left * (1 if self.best else tuning.RELAXATION_TIME)
        found = self.relaxation.relax(
            self.stopped, share, report=self.raise_bound, hurry=lambda: self.clock.elapsed > late
        )
        if not isinstance(found, Relaxed):
            if found.status == "unbounded":
                raise Unbounded
            self.infeasible = found.status == "infeasible" and self.best is None and self.relaxation.is_proven
            self.relaxed = None if self.best is None else self.relaxed
            return
        self.relaxed = found
        self.raise_bound(found.bound, found.lagrangian.proven)
        if self.relaxation.cuts and self.problem.program.integer.any() and not self.relaxation.lp.gap:
            self.relaxation.cuts.drop_idle_unproven(found.x)

    def polish(self, rough: Floats, relaxed: Relaxed | None = None) -> Polished:
        """Make an exact schedule of these commitments, and keep it if it is the best."""
        # A stop leaves a little time for the first schedule, or for a better one that the solver had by then.
        gain = self.objective - self.relaxation.value(rough)
        urgent = self.best is None or self.best.provisional or gain > self.relaxation.allowance(rough)
        directed = [approximation.paired for approximation in self.approximations]
        stop = self.clock.grace() if urgent else self.stopped
        polished = polish(self.relaxation, rough, directed, stop, self.workers, relaxed)
        self._offer(polished)
        return polished

    def _offer(self, polished: Polished) -> None:
        if polished.x is None:
            return
        if (value := self.relaxation.value(polished.x)) < self.objective:
            self.best, self.objective = polished, value
            self._note()
        elif self.best and self.best.provisional and not polished.provisional:  # it is as good, but has no prices
            self.best = replace(self.best, network_prices=polished.network_prices, provisional=False)

    @property
    def _wants_envelopes(self) -> bool:
        return bool(self._envelopes_due) and not self.infeasible and (self.best is None or self.best.provisional)

    def _is_overdue(self) -> bool:
        """Whether the first schedule is. The first LP is left to finish, since the envelopes follow its solution."""
        if not self._wants_envelopes:
            return False
        return self.stopped() or (self.seconds > self._envelopes_due[0] and self.relaxation.last_solution is not None)

    def use_envelopes(self) -> None:
        """If there is no polished schedule yet, and they suit the problem."""
        if not self._wants_envelopes:
            return
        later, stage = self._envelopes_due[1:], self.stage
        self._envelopes_due = [due for due in later if due > self.seconds and not self.stopped()]
        self.begin("operating envelopes")
        self._offer(operating_envelopes.schedule(self.relaxation, self.workers, self.clock.grace()))
        self.begin(stage)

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
        left_out = set(coupling.unproven(coupling.rows) if coupling and not unproven else ())
        if coupling and (cuts := [cut for cut in coupling.rows if cut not in left_out]):
            builder.rows(*as_rows(cuts, builder.width))
        return builder
