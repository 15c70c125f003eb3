"""What the methods share while they work on one goal: the LP, the hubs' approximations, the incumbent and the clock."""

from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.feeder.cuts import Cut, as_rows
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem
from flownet.solve import operating_envelopes, tuning
from flownet.solve.approximation import Approximation
from flownet.solve.gap import Gap, shortfall
from flownet.solve.incumbent import Incumbent
from flownet.solve.polish import polish
from flownet.solve.polish.base import Polished
from flownet.solve.relaxation import Relaxation, Relaxed, Unbounded
from flownet.solve.request import Settings
from flownet.solve.solvers import with_objective_in
from flownet.solve.workers import Workers


class Search:
    """All its parts count the objective in its working `unit`. The `settings` and the `history` do not."""

    def __init__(self, problem: Problem, goal: Goal, settings: Settings, workers: Workers) -> None:
        self.problem, self.settings, self.clock = problem, settings, settings.clock
        self.unit, self.workers = problem.unit(goal.weights), workers
        self.gap = Gap(settings.gap.relative, settings.gap.absolute / self.unit)
        self.solver = with_objective_in(self.unit, settings.solver)
        self.relaxation = Relaxation(problem, goal, self.gap, self.unit)
        self.approximations = [Approximation(hub.program, problem.steps, self.gap.relative) for hub in problem.hubs]
        self.incumbent = Incumbent(self.gap, self._note)
        self.solvers_called: set[str] = set()  # by name; the LP is not counted
        self.far_limit: float | None = None  # that was put on every flow, if the relaxation is unbounded without it
        self.any_schedule = False  # will do, as for another solver to start from
        self.relaxed: Relaxed | None = None
        self.open_limits: list[tuple[Cut, float]] = []  # unproven cuts, each with the part of the gap that it leaves
        self.history: list[tuple[float, str, float, float]] = []
        self.stage, self._began = "relaxation", self.clock.elapsed
        self._envelopes_due = operating_envelopes.due_times(self.relaxation, self.clock.left)
        self.relaxation.first_schedule_is_due = self._is_overdue
        self.relaxation.make_first_schedule = self.use_envelopes

    @property
    def objective(self) -> float:
        """The incumbent's, in the study's units."""
        return self.unit * self.incumbent.objective

    @property
    def bound(self) -> float:
        """The proven one, in the study's units."""
        return self.unit * self.incumbent.bound

    @property
    def shortfall(self) -> float:
        """Between those two."""
        return self.unit * float(shortfall(self.incumbent.objective, self.incumbent.bound))

    @property
    def seconds(self) -> float:
        return self.clock.elapsed - self._began

    @property
    def allowed_gap(self) -> float:
        """Before there is a schedule, at the LP's solution."""
        if self.relaxed and not self.incumbent.schedule:
            return self.gap.at(self.relaxation.value(self.relaxed.x))
        return self.gap.at(self.incumbent.objective)

    def stopped(self) -> bool:
        return not self.clock.left

    @property
    def finished(self) -> bool:
        incumbent = self.incumbent
        started = self.any_schedule and incumbent.schedule is not None
        return started or incumbent.infeasible or self.stopped() or incumbent.seems_optimal

    @property
    def turnover(self) -> float:
        """The best schedule's objective, with what it earns counted as paid."""
        return float(np.abs(self.relaxation.cost * self.incumbent.x).sum()) + abs(self.relaxation.offset)

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.settings.progress(stage, self.objective, self.bound)

    def _note(self) -> None:
        self.history.append((self.clock.elapsed, self.stage, self.objective, self.bound))
        self.begin(self.stage)

    def relax(self, share: float = tuning.STALL) -> None:
        """The LP with its cuts, until a round gains less than this `share` of the gap."""
        self.begin("relaxation")
        late = self.clock.elapsed + self.clock.left * (1 if self.incumbent.schedule else tuning.RELAXATION_TIME)
        found = self.relaxation.relax(
            self.stopped, share, report=self.incumbent.raise_bound, hurry=lambda: self.clock.elapsed > late
        )
        if not isinstance(found, Relaxed):
            if found.status == "unbounded":
                raise Unbounded
            if found.status == "infeasible":
                self.incumbent.note_infeasible(self.relaxation.cuts_are_valid)
            self.relaxed = None if self.incumbent.schedule is None else self.relaxed
            return
        self.relaxed = found
        self.incumbent.raise_bound(found.bound, found.lagrangian.globally_valid)
        if self.relaxation.cuts and self.problem.program.integer.any() and not self.relaxation.is_interior:
            self.relaxation.cuts.drop_idle_unproven(found.x)

    def polish(self, candidate: Floats, relaxed: Relaxed | None = None) -> Polished:
        """Make an exact schedule of these commitments, and keep it if it is the best."""
        # A stop leaves a little time for the first schedule, or for a better one that the solver had by then.
        gain = self.incumbent.objective - self.relaxation.value(candidate)
        urgent = self._lacks_polished_schedule or gain > self.relaxation.allowance(candidate)
        directed = [approximation.paired for approximation in self.approximations]
        stop = self.clock.grace() if urgent else self.stopped
        polished = polish(self.relaxation, candidate, directed, stop, self.workers, relaxed)
        self._offer(polished)
        return polished

    def _offer(self, polished: Polished) -> None:
        if polished.x is not None:
            self.incumbent.offer(polished, self.relaxation.value(polished.x))

    @property
    def _lacks_polished_schedule(self) -> bool:
        return self.incumbent.schedule is None or self.incumbent.schedule.provisional

    @property
    def _wants_envelopes(self) -> bool:
        return bool(self._envelopes_due) and not self.incumbent.infeasible and self._lacks_polished_schedule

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

    def refine(self, candidate: Floats, polished: Polished) -> bool:
        """Tighten the hubs' approximations where the candidate took advantage of them. Says whether any changed."""
        hubs = list(zip(self.approximations, self.problem.hub_columns, strict=True))
        candidate = self.relaxation.netted(candidate)
        changed = [hub.refine(candidate[part], polished.costly - part.start) for hub, part in hubs]
        return any(changed) or any([hub.refine(candidate[part], None) for hub, part in hubs])  # noqa: C419

    def assemble(self, hubs: Any = None, quadratic: bool = False, unproven: bool = True) -> Builder:
        """The joint program with the feeder's cuts, and the approximations of these hubs (by default all)."""
        builder, coupling = Builder(self.relaxation.program), self.relaxation.cuts
        for hub in range(len(self.approximations)) if hubs is None else hubs:
            self.approximations[hub].add_to(builder, self.problem.hub_columns[hub].start, quadratic)
        left_out = set(coupling.unproven(coupling.rows) if coupling and not unproven else ())
        if coupling and (cuts := [cut for cut in coupling.rows if cut not in left_out]):
            builder.rows(*as_rows(cuts, builder.width))
        return builder
