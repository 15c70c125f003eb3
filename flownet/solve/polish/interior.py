"""Polishing on the interior point method: a proximal point iteration, and then a vertex."""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.solve import tuning
from flownet.solve.approximation import secants_through
from flownet.solve.clock import Stop
from flownet.solve.interior.lp import InteriorLP
from flownet.solve.polish.base import Polish, Polished, Residuals
from flownet.solve.relaxation import Relaxation, Relaxed, Unbounded
from flownet.solve.solvers.base import Task, with_rows
from flownet.solve.vertex import partitions, vertex
from flownet.solve.workers import Workers


class InteriorPolish(Polish):
    """Near the solution is by a proximal term. The exclusions wait until the end, when it goes to a vertex."""

    def __init__(self, relaxation: Relaxation, candidate: Floats, stop: Stop, workers: Workers) -> None:
        super().__init__(relaxation, candidate, stop)
        assert isinstance(relaxation.lp, InteriorLP)
        self._lp, self._workers = relaxation.lp, workers
        self._draws = relaxation.cuts.feeder.columns.ravel() if relaxation.cuts else np.zeros(0, np.int64)

    def _settle(self, relaxed: Relaxed | None) -> Polished:
        relaxation, pairs = self.relaxation, self.program.pairs
        for attempt in range(tuning.MOST_FAILURES):
            found = relaxed or relaxation.relax(self._stop, tuning.STALL, (self.lower, self.upper))
            if not isinstance(found, Relaxed):
                if found.status == "unbounded":
                    raise Unbounded
                break
            self._duals, self._priced, relaxed = (found.duals, found.priced), found.priced, None
            reduced = self._lp.duals()[1]
            try:
                residuals = self._converge(found.x)
            finally:
                self._lp.let_go()
            if residuals is None:
                break
            if not residuals:
                return self._finished(residuals.exact, reduced)
            # Each try takes a whole solve, so the second settles every step of the stores that are at fault.
            at_fault = residuals.simultaneous.reshape(-1, relaxation.problem.steps).any(axis=1)
            which = np.repeat(at_fault, relaxation.problem.steps) if attempt == 0 else np.ones(len(pairs), bool)
            self._hold(residuals.exact, which)
        return Polished(None, self._held)

    def _converge(self, x: Floats) -> Residuals | None:
        """What is left at the end, which can only be exclusions. None if it does not get there."""
        relaxation, lp, room = self.relaxation, self._lp, 0.5
        passes = partitions(relaxation.problem, lp.blocks)
        for round_ in range(tuning.CAP_ROUNDS, tuning.ROUNDS):  # from there, so that it aims below the caps at once
            lp.hold_near(self._draws, x, tuning.PULL * 10 ** min(round_ - tuning.CAP_ROUNDS, 3))
            lp.wanted_gap = max(2 * relaxation.allowance(x), lp.gap * tuning.SHARPEN)
            if (found := relaxation.solve(self._stop, restore=False).x) is None:
                return None
            x = found
            residuals = self._residuals(x, round_, losses=False)
            if lp.wanted_gap <= 2.2 * relaxation.allowance(x) and not residuals.apart_from_exclusions:
                if (plain := vertex(self._around(x, room), passes, x, self._workers, self._stop)) is None:
                    return None
                residuals, room = self._residuals(relaxation.netted(plain), round_, losses=False), room / 10
                if not residuals.apart_from_exclusions:
                    return residuals
            self._add_tangents(residuals)
        return None

    def _around(self, x: Floats, room: float) -> Task:
        """The LP, narrowed to what keeps the squares and the feeder's limits without any further cuts.

        The draws may use this share of the `room` that the limits have.
        """
        task, cuts = self._lp.task(), self.relaxation.cuts
        lower, upper, row_upper = task.lower.copy(), task.upper.copy(), task.row_upper.copy()
        if cuts:
            columns, radius = cuts.feeder.columns, room * cuts.room_to_move(x)[:, None]
            radius = np.minimum(radius, room * tuning.VERTEX_MOVE * self.program.scale)
            lower[columns], upper[columns] = np.clip(
                [x[columns] - radius, x[columns] + radius], lower[columns], upper[columns]
            )
            row_upper[list(cuts.rows.values())] = np.inf
        chords = secants_through(self.program.squares, x)
        task = replace(task, cost=self.relaxation.cost_against_waste(x), row_upper=row_upper, lower=lower, upper=upper)
        return with_rows(task, chords.matrix(len(x)), -np.inf, -chords.constant)
