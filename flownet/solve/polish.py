"""From a solver's commitments to a schedule that obeys the exact curves, the exclusions and the AC power flow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.feeder.cuts import Cut
from flownet.formulation.problem import Problem
from flownet.solve import tuning
from flownet.solve.approximation import SQUARE_TOLERANCE, secants_through, square_errors
from flownet.solve.cut_pool import Errors
from flownet.solve.interior.lp import InteriorLP
from flownet.solve.interior.vertex import vertex
from flownet.solve.relaxation import DEBUG, Relaxation, Relaxed, Stop, Unbounded, time
from flownet.solve.solvers.base import Task, with_rows
from flownet.solve.trust_region import TrustRegion
from flownet.solve.workers import Workers

_FINAL_RADIUS = 0.9 * SQUARE_TOLERANCE**0.5


@dataclass(frozen=True)
class Polished:
    """`x` is None if these commitments allow no schedule."""

    x: Floats | None
    costly: Ints  # exclusive flows that were held at 0 and would rather not be
    relaxed: Relaxed | None = None  # with these commitments
    network_prices: Floats | None = None  # steps × nodes
    voltage: Any = None


@dataclass(frozen=True)
class Residuals:
    """What keeps a solution of the LP from being a schedule."""

    exact: Floats  # the solution with its true losses and measures of risk
    roots: Floats
    square_errors: Floats
    simultaneous: Mask  # exclusive pairs that flow both ways
    feeder: Errors
    caps: bool  # the true losses break one

    @property
    def low(self) -> Mask:
        return self.square_errors < -SQUARE_TOLERANCE

    @property
    def high(self) -> Mask:
        return self.square_errors > SQUARE_TOLERANCE

    @property
    def apart_from_exclusions(self) -> bool:
        return bool(self.low.any() or self.high.any() or self.feeder or self.caps)

    def __bool__(self) -> bool:
        return self.apart_from_exclusions or bool(self.simultaneous.any())


class Polish:
    """Fix the binaries, add cuts until their errors cost next to nothing, then remove those near the solution."""

    def __init__(self, relaxation: Relaxation, candidate: Floats, stop: Stop, curves: bool = True) -> None:
        """Without `curves`, it settles everything but the squares."""
        self.relaxation, self.program, self._stop, self._curves = relaxation, relaxation.program, stop, curves
        program = self.program
        self._candidate = candidate = relaxation.netted(candidate[: program.width])
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.lower[program.integer] = self.upper[program.integer] = candidate[program.integer].round()
        flow, on = program.switches.T
        self.upper[flow[candidate[on] < 0.5]] = 0
        self._held = np.zeros(0, np.int64)
        first_cap = len(relaxation.problem.program.row_upper) + len(relaxation.goal.ties)
        self._caps = np.arange(first_cap, len(program.row_upper))
        self._margins = np.zeros(len(self._caps))
        # From the last solve that nothing held near a point: all the duals, and the feeder's.
        self._duals: tuple[Floats, list[tuple[Cut, float]]] | None = None
        self._priced: list[tuple[Cut, float]] = []

    def run(self, directed: Mask, relaxed: Relaxed | None = None) -> Polished:
        """`directed` marks the exclusive pairs whose direction the solver chose.

        If the candidate is the LP's own last solution, `relaxed`, it goes on from there.
        """
        relaxation, program, candidate = self.relaxation, self.program, self._candidate
        self._hold(candidate, directed & (candidate[program.pairs].max(axis=1) > 1e-7 * program.scale))
        if not relaxed:
            running = candidate[program.squares[:, 2]] > 0.5
            relaxation.add_tangents(square_errors(program.squares, candidate)[0], running, [-0.3, 0.3])
        try:
            return self._settle(relaxed)
        finally:
            relaxation.lp.limit_rows(self._caps, program.row_upper[self._caps])

    def _settle(self, relaxed: Relaxed | None) -> Polished:
        raise NotImplementedError

    def _residuals(self, x: Floats, round_: int, losses: bool) -> Residuals:
        """It adds the feeder's cuts, on the `losses` too if that is set, and aims below the caps that are broken."""
        relaxation, program = self.relaxation, self.program
        x = relaxation.with_spare_squares_raised(x)
        roots, errors = square_errors(program.squares, x)
        feeder = relaxation.separate(x, losses)
        exact = relaxation.problem.settled(relaxation.cuts.with_true_losses(x) if relaxation.cuts else x)
        for measure in relaxation.problem.measures if relaxation.counts_risk and round_ < tuning.CUT_ROUNDS else ():
            columns, most = measure.ceilings(x, exact)
            self.upper[columns] = most
            feeder = replace(feeder, losses=feeder.losses or bool(columns.size))
        caps = self._keep_caps(exact, aim_below=round_ >= tuning.CAP_ROUNDS)
        found = Residuals(exact, roots, errors * self._curves, relaxation.simultaneous(x), feeder, caps)
        if DEBUG: print("   polish",round_,round(time.time()%1000,2),relaxation.value(x),feeder,'both',found.simultaneous.sum(),'low',found.low.sum(),caps)
        return found

    def _keep_caps(self, exact: Floats, aim_below: bool) -> bool:
        """Says whether the true losses break a cap. Their tangents close in slowly, so in time we aim below it."""
        most = self.program.row_upper[self._caps]
        over = self.program.matrix[self._caps] @ exact - most
        broken = over > 1e-7 * np.abs(most) + 1e-7
        if aim_below and broken.any():
            self._margins += 1.5 * over * broken
            self.relaxation.lp.limit_rows(self._caps, most - self._margins)
        return bool(broken.any())

    def _hold(self, x: Floats, which: Mask) -> None:
        """Keep the smaller flow of these exclusive pairs at 0."""
        pairs = self.program.pairs[which & ~self.relaxation.nettable]
        smaller = pairs[np.arange(len(pairs)), x[pairs].argmin(axis=1)]
        self._held = np.union1d(self._held, smaller)
        self.upper[smaller] = 0

    def _cost_against_waste(self, x: Floats) -> Floats:
        """Where energy is free, a store may charge and discharge at once. A trace of a price on both ends that."""
        relaxation, flows = self.relaxation, self.program.pairs[~self.relaxation.nettable].ravel()
        cost = relaxation.cost.copy()
        affordable = relaxation.allowance(x) / max(x[flows].sum(), 1e-9)
        cost[flows] += min(affordable, tuning.WASTE_PRICE * np.abs(cost).max())
        return cost

    def _add_tangents(self, residuals: Residuals) -> None:
        low = residuals.low
        self.relaxation.add_tangents(residuals.roots, low, np.sqrt(-residuals.square_errors[low, None]) * [-0.5, 0, 0.5])

    def _finished(self, x: Floats, reduced: Floats) -> Polished:
        costly, cuts = self._held[reduced[self._held] < -1e-7], self.relaxation.cuts
        x = np.where(self.program.integer, x.round(), x)
        relaxed = self.relaxation.relaxed(x, *self._duals) if self._duals else None
        if not cuts:
            return Polished(x, costly, relaxed)
        return Polished(x, costly, relaxed, cuts.network_prices(self._priced), cuts.state.voltage)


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
        near = limits <= tuning.AT_A_LIMIT or ((stalled or self._region.holds_draws) and limits < tuning.NEARLY_FEASIBLE)
        waste = -(relaxation.square_costs(duals) * np.minimum(residuals.square_errors, 0)).sum()
        return near and not (residuals.feeder.losses or residuals.caps) and waste <= 2 * relaxation.allowance(x)

    def _respond(self, x: Floats, residuals: Residuals, round_: int, cuts_are_done: bool) -> None:
        region, may_narrow = self._region, round_ >= self._resume_at
        self._pushed |= residuals.high
        if residuals.simultaneous.any():
            if self._waste_is_priced:  # it pays, then. If the trouble keeps moving to other steps, settle them all
                flowing = x[self.program.pairs].max(axis=1) > 0
                self._hold(x, residuals.simultaneous if round_ < tuning.CAP_ROUNDS else flowing)
            self._price_waste(x)
        elif residuals.high.any() and region.holds_roots:
            self._hold_roots(residuals.roots, residuals.square_errors, region.radius / tuning.SHRINK)
            return
        elif residuals.high.any():
            # The LP knows only a square's secant. The solver knew better, so start from its point.
            roots, errors = square_errors(self.program.squares, self._candidate)
            self._hold_roots(roots, errors, min(3 * np.abs(errors).max() ** 0.5 + 0.1 * 5**self._failures, 3))
            return
        elif may_narrow and (region.holds_roots or (residuals.low.any() and (cuts_are_done or round_ > tuning.CUT_ROUNDS))):
            needed = -residuals.square_errors.min() * tuning.ROOM_FOR_ERROR * 3**self._failures
            self._hold_roots(residuals.roots, residuals.square_errors, min(region.radius / tuning.SHRINK, needed))
            if 0 < residuals.feeder.limits < tuning.NEARLY_FEASIBLE and cuts_are_done:
                self._hold_draws(x, residuals.feeder)
            return
        self._add_tangents(residuals)
        region.release()
        if may_narrow and cuts_are_done and not (residuals.low.any() or residuals.simultaneous.any()):
            self._hold_draws(x, residuals.feeder)

    def _hold_roots(self, roots: Floats, errors: Floats, radius: float) -> None:
        self._region.hold_roots(roots, max(radius, _FINAL_RADIUS), errors < -1e-8, self._pushed)

    def _hold_draws(self, x: Floats, errors: Errors) -> None:
        radius = max(tuning.ROOM_TO_MOVE * errors.move, 1e-6 * self.program.scale)
        self._region.hold_draws(x, radius * tuning.ROOM_TO_MOVE**self._failures)

    def _price_waste(self, x: Floats) -> None:
        if not self._waste_is_priced:
            self.relaxation.lp.set_cost(self._cost_against_waste(x))
        self._waste_is_priced = True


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
        for round_ in range(tuning.CAP_ROUNDS, tuning.ROUNDS):
            lp.hold_near(self._draws, x, tuning.PULL * 10 ** min(round_ - tuning.CAP_ROUNDS, 3))
            lp.wanted_gap = max(2 * relaxation.allowance(x), lp.gap * tuning.SHARPEN)
            if (found := relaxation.solve(self._stop, restore=False).x) is None:
                return None
            x = found
            residuals = self._residuals(x, round_, losses=False)
            if lp.wanted_gap <= 2.2 * relaxation.allowance(x) and not residuals.apart_from_exclusions:
                if (plain := vertex(self._around(x, room), lp.blocks, x, self._workers, self._stop)) is None:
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
            lower[columns], upper[columns] = np.clip([x[columns] - radius, x[columns] + radius], lower[columns], upper[columns])
            row_upper[list(cuts.rows.values())] = np.inf
        chords = secants_through(self.program.squares, x)
        task = replace(task, cost=self._cost_against_waste(x), row_upper=row_upper, lower=lower, upper=upper)
        return with_rows(task, chords.matrix(len(x)), -np.inf, -chords.constant)


def polish(
    relaxation: Relaxation,
    candidate: Floats,
    directed: list[Mask],
    stop: Stop,
    workers: Workers,
    relaxed: Relaxed | None = None,
) -> Polished:
    """`directed` marks, for each hub, the exclusive pairs whose direction the solver chose.

    A simplex step costs more the larger the LP, and fuel curves take many. So with many hubs that have them, the whole
    LP only shares out the limits, and the curves are made exact a group at a time.
    """
    problem, all_directed = relaxation.problem, np.concatenate(directed)
    if isinstance(relaxation.lp, InteriorLP):
        return InteriorPolish(relaxation, candidate, stop, workers).run(all_directed, relaxed)
    groups = min(relaxation.program.width // tuning.GROUP_COLUMNS, len(problem.hubs))
    if groups > 1 and relaxation.program.squares[:, 3].any():
        polished = shared = SimplexPolish(relaxation, candidate, stop, curves=False).run(all_directed)
        if shared.x is None:
            return shared
        for first in range(groups):
            if polished.x is not None:  # interleaved, so that each group has hubs all over the feeder
                group = range(first, len(problem.hubs), groups)
                polished = _polish_group(relaxation, polished.x, group, directed, stop)
        if polished.x is not None:
            return replace(shared, x=polished.x, voltage=polished.voltage)
        relaxed = None
    return SimplexPolish(relaxation, candidate, stop).run(all_directed, relaxed)


def _polish_group(whole: Relaxation, x: Floats, group: range, directed: list[Mask], stop: Stop) -> Polished:
    problem, everything = whole.problem, np.arange(len(x))
    hubs = [hub if k in group else hub.frozen(x[problem.parts[k]]) for k, hub in enumerate(problem.hubs)]
    own = Relaxation(Problem(problem.case, hubs, problem.uncertainty), whole.goal, whole.gap.part(len(group) / len(hubs)))
    if own.cuts and whole.cuts:
        shift = own.problem.shared_columns - problem.shared_columns
        own.cuts.add([replace(cut, columns=cut.columns + shift) for cut in whole.cuts.rows])
    columns = np.concatenate([*(everything[problem.parts[k]] for k in group), everything[problem.shared_columns :]])
    polished = SimplexPolish(own, x[columns], stop).run(np.concatenate([directed[k] for k in group]))
    if polished.x is None:
        return polished
    x = x.copy()
    x[columns] = polished.x
    return replace(polished, x=x)
