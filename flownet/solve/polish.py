"""From a solver's commitments to a schedule that obeys the exact curves, the exclusions and the AC power flow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import ROOT_RANGE
from flownet.formulation.problem import Problem
from flownet.solve.approximation import SQUARE_TOLERANCE, square_errors, tangents
from flownet.solve.relaxation import ROUNDS, Lagrangian, Relaxation, Stop, Unbounded

_FINAL_RADIUS = 0.9 * SQUARE_TOLERANCE**0.5
_GROUP_COLUMNS = 20_000  # about 25 buildings over a day


@dataclass(frozen=True)
class Polished:
    """`x` is None if these commitments allow no schedule."""

    x: Floats | None
    costly: Ints  # exclusive flows that were held at 0 and would rather not be
    prices: Lagrangian | None = None
    network_prices: Floats | None = None  # steps × nodes
    voltage: Any = None


class Polish:
    """Fix the binaries, add cuts until their errors cost next to nothing, then remove those within a trust region."""

    def __init__(self, relaxation: Relaxation, rough: Floats, curves: bool = True) -> None:
        """Without `curves`, it settles everything but the squares."""
        self._curves = curves
        self.relaxation, self.program = relaxation, relaxation.program
        program, rough = self.program, relaxation.netted(rough[: self.program.width])
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.lower[program.integer] = self.upper[program.integer] = rough[program.integer].round()
        flow, on = program.switches.T
        self.upper[flow[rough[on] < 0.5]] = 0
        self._rough, self._held = rough, np.zeros(0, np.int64)
        self._radius = np.inf  # of the trust region around each square's root
        self._secants = np.zeros(0, np.int64)
        self._pushed = np.zeros(len(program.squares), bool)  # squares that the objective drives too high
        first_cap = len(relaxation.problem.program.row_upper) + len(relaxation.goal.ties)
        self._caps = np.arange(first_cap, len(program.row_upper))
        self._margins = np.zeros(len(self._caps))

    def run(self, stop: Stop, directed: Mask) -> Polished:
        """`directed` marks the exclusive pairs whose direction the solver chose."""
        program, rough = self.program, self._rough
        self._hold(rough, directed & (rough[program.pairs].max(axis=1) > 1e-7 * program.scale))
        running = rough[program.squares[:, 2]] > 0.5
        self.relaxation.add_tangents(square_errors(program.squares, rough)[0], running, [-0.3, 0.3])
        try:
            return self._settle(stop)
        finally:
            self.relaxation.lp.limit_rows(self._secants, np.inf)
            self.relaxation.lp.limit_rows(self._caps, program.row_upper[self._caps])

    def _settle(self, stop: Stop) -> Polished:
        relaxation, program = self.relaxation, self.program
        setbacks, wait, prices = 0, 0, None
        self._widen()
        for round_ in range(ROUNDS):
            narrowed = self._radius < np.inf
            outcome = relaxation.solve(stop, restore=not narrowed)
            if outcome.status == "unbounded":
                raise Unbounded
            if (x := outcome.x) is None:
                if not narrowed or outcome.status == "stopped" or setbacks > 4:
                    break
                setbacks += 1
                wait = round_ + 1 + setbacks
                self._widen()
                continue
            duals, reduced = relaxation.lp.duals()
            prices = prices if narrowed else relaxation.prices(x, duals)
            at, error = square_errors(program.squares, x)
            error *= self._curves
            low, high = error < -SQUARE_TOLERANCE, error > SQUARE_TOLERANCE
            flows = x[program.pairs]
            both = flows.min(axis=1) > 1e-9 * program.scale
            # The objective counts the true losses, so their cuts only steer, and need not be exact.
            excess, losses = relaxation.separate(x, losses=not narrowed and (round_ < 6 or bool(self._caps.size)))
            exact = relaxation.problem.settled(relaxation.cuts.with_true_losses(x) if relaxation.cuts else x)
            for measure in relaxation.problem.measures if relaxation.counts_risk and round_ < 12 else ():
                columns, most = measure.ceilings(x, exact)
                self.upper[columns], losses = most, losses or bool(columns.size)
            capped = self._keep_caps(exact, aim_below=round_ > 3)
            if not (low.any() or high.any() or both.any() or excess or capped or losses):
                return self._finished(exact, duals, reduced, prices)
            if both.any():  # if the trouble keeps moving to other steps, settle them all
                self._hold(x, both if round_ < 3 else flows.max(axis=1) > 0)
            self._pushed |= high
            waste = -(relaxation.square_costs(duals) * np.minimum(error, 0)).sum()
            settled = not (losses or capped or excess > 1e-5) and waste <= 2 * relaxation.allowance(x)
            if high.any() and not both.any() and narrowed:
                self._narrow(at, error, max(self._radius / 3, _FINAL_RADIUS))
            elif high.any() and not both.any():
                # The LP knows only a square's secant. The solver knew better, so start from its point.
                at, error = square_errors(program.squares, self._rough)
                self._narrow(at, error, min(3 * np.abs(error).max() ** 0.5 + 0.1 * 5**setbacks, 3))
            elif not both.any() and round_ >= wait and (narrowed or (low.any() and (settled or round_ > 12))):
                # A root must have room to make up its error, which takes about a tenth of the error's size.
                self._narrow(at, error, max(min(self._radius / 3, -error.min() / 20 * 3**setbacks), _FINAL_RADIUS))
            else:
                relaxation.add_tangents(at, low, np.sqrt(-error[low, None]) * [-0.5, 0, 0.5])
                self._widen()
        return Polished(None, self._held)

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

    def _widen(self) -> None:
        self.relaxation.lp.limit_rows(self._secants, np.inf)
        self._radius, self._secants = np.inf, self._secants[:0]
        self.relaxation.set_bounds(self.lower, self.upper)

    def _narrow(self, at: Floats, error: Floats, radius: float) -> None:
        """Within the trust region, a square is at most radius² from its tangent below and its secant above."""
        squares, lower, upper = self.program.squares, self.lower.copy(), self.upper.copy()
        lower[squares[:, 0]] = np.maximum(at - radius, -ROOT_RANGE)
        upper[squares[:, 0]] = np.minimum(at + radius, ROOT_RANGE)
        self.relaxation.set_bounds(lower, upper)
        self.relaxation.lp.limit_rows(self._secants, np.inf)
        self.relaxation.add_tangents(at, (error < -1e-8) | self._pushed, [0])
        above = -tangents(squares[self._pushed], at[self._pushed]) - radius**2
        self._radius, self._secants = radius, self.relaxation.add_rows(above)

    def _finished(self, x: Floats, duals: Floats, reduced: Floats, prices: Lagrangian | None) -> Polished:
        costly, coupling = self._held[reduced[self._held] < -1e-7], self.relaxation.cuts
        x = np.where(self.program.integer, x.round(), x)
        if not coupling:
            return Polished(x, costly, prices)
        return Polished(x, costly, prices, coupling.network_prices(duals), coupling.state.voltage)


def polish(relaxation: Relaxation, rough: Floats, directed: list[Mask], stop: Stop) -> Polished:
    """`directed` marks, for each hub, the exclusive pairs whose direction the solver chose.

    A simplex step costs more the larger the LP, and the curves take many. So with many hubs, the whole LP only shares
    out the limits, and the curves are made exact a group at a time.
    """
    problem, groups = relaxation.problem, relaxation.program.width // _GROUP_COLUMNS
    if min(groups, len(problem.hubs)) > 1 and len(relaxation.program.squares):
        polished = shared = Polish(relaxation, rough, curves=False).run(stop, np.concatenate(directed))
        if shared.x is None:
            return shared
        for first in range(groups := min(groups, len(problem.hubs))):
            if polished.x is not None:  # interleaved, so that each group has hubs all over the feeder
                polished = _polish_group(
                    relaxation, polished.x, range(first, len(problem.hubs), groups), directed, stop
                )
        if polished.x is not None:
            return replace(shared, x=polished.x, voltage=polished.voltage)
    return Polish(relaxation, rough).run(stop, np.concatenate(directed))


def _polish_group(whole: Relaxation, x: Floats, group: range, directed: list[Mask], stop: Stop) -> Polished:
    problem, everything = whole.problem, np.arange(len(x))
    hubs = [hub if k in group else hub.frozen(x[problem.parts[k]]) for k, hub in enumerate(problem.hubs)]
    own = Relaxation(Problem(problem.case, hubs, problem.uncertainty), whole.goal, whole.gap * len(group) / len(hubs))
    if own.cuts and whole.cuts:
        shift = own.problem.shared_columns - problem.shared_columns
        own.cuts.add([replace(cut, columns=cut.columns + shift) for cut in whole.cuts.rows])
    columns = np.concatenate([*(everything[problem.parts[k]] for k in group), everything[problem.shared_columns :]])
    polished = Polish(own, x[columns]).run(stop, np.concatenate([directed[k] for k in group]))
    if polished.x is None:
        return polished
    x = x.copy()
    x[columns] = polished.x
    return replace(polished, x=x)
