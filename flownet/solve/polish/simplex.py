"""Polishing on the simplex method: successive linear programming in a trust region."""

import numpy as np

from flownet.algebra.linear import Floats
from flownet.solve import tuning
from flownet.solve.approximation import SQUARE_TOLERANCE, square_errors
from flownet.solve.cut_pool import Errors
from flownet.solve.polish.base import Polish, Polished, Residuals
from flownet.solve.polish.trust_region import TrustRegion
from flownet.solve.relaxation import Relaxed, Unbounded

_FINAL_RADIUS = 0.9 * SQUARE_TOLERANCE**0.5


class SimplexPolish(Polish):
    """Near the solution is within a trust region that shrinks."""

    def _settle(self, relaxed: Relaxed | None) -> Polished:
        self._region = TrustRegion(self.relaxation, self.lower, self.upper)
        self._pushed = np.zeros(len(self.program.squares), bool)  # squares that the objective drives too high
        self._failures = self._resume_at = 0
        self._waste_is_priced = False
        self._region.release()
        try:
            if relaxed:
                self._go_on_from(relaxed)
            return self._iterate()
        finally:
            self._region.release()
            if self._waste_is_priced:
                self.relaxation.lp.set_cost(self.relaxation.cost)

    def _go_on_from(self, relaxed: Relaxed) -> None:
        self._duals, self._priced = (relaxed.duals, relaxed.priced), relaxed.priced
        if 0 < relaxed.errors.limits < tuning.NEARLY_FEASIBLE and not len(self.program.squares):
            self._hold_draws(relaxed.x, relaxed.errors)
        if self.relaxation.simultaneous(relaxed.x).any():
            self._price_waste(relaxed.x)

    def _iterate(self) -> Polished:
        relaxation, region = self.relaxation, self._region
        before = relaxation.value(self._candidate)
        for round_ in range(tuning.ROUNDS):
            outcome = relaxation.solve(self._stop, restore=not region.active)
            if outcome.status == "unbounded":
                raise Unbounded
            if (x := outcome.x) is None:
                if not region.active or outcome.status == "stopped" or self._failures >= tuning.MOST_FAILURES:
                    break
                self._failures += 1
                self._resume_at = round_ + 1 + self._failures
                region.release()
                continue
            duals, reduced = relaxation.lp.duals()
            if relaxation.cuts and not region.holds_draws:
                self._priced = relaxation.cuts.priced(duals)
            if not region.active:
                self._duals = duals, self._priced
            # The objective counts the true losses, so their cuts only steer, and need not be exact.
            steering = round_ < tuning.LOSS_ROUNDS or bool(self._caps.size)
            residuals = self._residuals(x, round_, losses=steering and not region.active)
            if not residuals:
                return self._finished(residuals.exact, reduced)
            value = relaxation.value(x)
            stalled = abs(value - before) < tuning.STALL * relaxation.gap.at(value) or round_ >= tuning.LOSS_ROUNDS
            self._respond(x, residuals, round_, self._cuts_are_done(x, duals, residuals, stalled))
            before = value
        return Polished(None, self._held)

    def _cuts_are_done(self, x: Floats, duals: Floats, residuals: Residuals, stalled: bool) -> bool:
        """Whether more of them would gain next to nothing."""
        relaxation, limits = self.relaxation, residuals.feeder.limits
        near = limits <= tuning.AT_A_LIMIT or (
            (stalled or self._region.holds_draws) and limits < tuning.NEARLY_FEASIBLE
        )
        waste = -(relaxation.square_costs(duals) * np.minimum(residuals.square_errors, 0)).sum()
        return near and not (residuals.feeder.losses or residuals.caps) and waste <= 2 * relaxation.allowance(x)

    def _respond(self, x: Floats, residuals: Residuals, round_: int, cuts_are_done: bool) -> None:
        """Change the LP so that its next solution is nearer to a schedule."""
        self._pushed |= residuals.high
        may_narrow = round_ >= self._resume_at
        if residuals.simultaneous.any():
            self._end_waste(x, residuals, round_)
        elif residuals.high.any():
            self._narrow_on_pushed_squares(residuals)
            return
        elif may_narrow and self._should_narrow_roots(residuals, round_, cuts_are_done):
            self._narrow_on_low_squares(x, residuals, cuts_are_done)
            return
        self._add_tangents(residuals)
        self._region.release()
        only_the_feeder_is_left = not (residuals.low.any() or residuals.simultaneous.any())
        if may_narrow and cuts_are_done and only_the_feeder_is_left:
            self._hold_draws(x, residuals.feeder)

    def _end_waste(self, x: Floats, residuals: Residuals, round_: int) -> None:
        if self._waste_is_priced:  # it pays, then. If the trouble keeps moving to other steps, settle them all
            flowing = x[self.program.pairs].max(axis=1) > 0
            self._hold(x, residuals.simultaneous if round_ < tuning.CAP_ROUNDS else flowing)
        self._price_waste(x)

    def _narrow_on_pushed_squares(self, residuals: Residuals) -> None:
        if self._region.holds_roots:
            self._hold_roots(residuals.roots, residuals.square_errors, self._region.radius / tuning.SHRINK)
            return
        # The LP knows only a square's secant. The solver knew better, so start from its point.
        roots, errors = square_errors(self.program.squares, self._candidate)
        radius = tuning.FIRST_RADIUS * np.abs(errors).max() ** 0.5
        radius += tuning.LEAST_FIRST_RADIUS * tuning.FIRST_BACK_OFF**self._failures
        self._hold_roots(roots, errors, min(radius, tuning.FIRST_RADIUS))

    def _should_narrow_roots(self, residuals: Residuals, round_: int, cuts_are_done: bool) -> bool:
        if self._region.holds_roots:
            return True
        return bool(residuals.low.any()) and (cuts_are_done or round_ > tuning.CUT_ROUNDS)

    def _narrow_on_low_squares(self, x: Floats, residuals: Residuals, cuts_are_done: bool) -> None:
        needed = -residuals.square_errors.min() * tuning.ROOM_FOR_ERROR * tuning.BACK_OFF**self._failures
        self._hold_roots(residuals.roots, residuals.square_errors, min(self._region.radius / tuning.SHRINK, needed))
        if 0 < residuals.feeder.limits < tuning.NEARLY_FEASIBLE and cuts_are_done:
            self._hold_draws(x, residuals.feeder)

    def _hold_roots(self, roots: Floats, errors: Floats, radius: float) -> None:
        self._region.hold_roots(roots, max(radius, _FINAL_RADIUS), errors < -1e-8, self._pushed)

    def _hold_draws(self, x: Floats, errors: Errors) -> None:
        radius = max(tuning.ROOM_TO_MOVE * errors.move, 1e-6 * self.program.scale)
        self._region.hold_draws(x, radius * tuning.ROOM_TO_MOVE**self._failures)

    def _price_waste(self, x: Floats) -> None:
        if not self._waste_is_priced:
            self.relaxation.lp.set_cost(self.relaxation.cost_against_waste(x))
        self._waste_is_priced = True
