"""From a solver's commitments to a schedule that obeys the exact curves, the exclusions and the AC power flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import ROOT_RANGE
from flownet.solve.approximation import SQUARE_TOLERANCE, square_errors, tangents
from flownet.solve.relaxation import ROUNDS, Prices, Relaxation, Stop, Unbounded


@dataclass(frozen=True)
class Polished:
    """`x` is None if these commitments allow no schedule."""

    x: Floats | None
    costly: Ints  # exclusive flows that were held at 0 and would rather not be
    prices: Prices | None = None
    network_prices: Floats | None = None  # steps × nodes
    voltage: Any = None


class Polish:
    def __init__(self, relaxation: Relaxation, rough: Floats) -> None:
        self.relaxation, self.program = relaxation, relaxation.program
        program, rough = self.program, rough[: self.program.width]
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.lower[program.integer] = self.upper[program.integer] = rough[program.integer].round()
        flow, on = program.switches.T
        self.upper[flow[rough[on] < 0.5]] = 0
        self._rough, self._held = rough, np.zeros(0, np.int64)
        self._secants = np.zeros(0, np.int64)
        self._pushed = np.zeros(len(program.squares), bool)  # squares that the objective drives too high
        self._caps = len(program.row_upper) - len(relaxation.goal.caps) + np.arange(len(relaxation.goal.caps))
        self._margins = np.zeros(len(self._caps))

    def run(self, stop: Stop, directed: Mask) -> Polished:
        """`directed` marks the exclusive pairs whose direction the solver chose."""
        self._hold(self._rough, directed & (self._rough[self.program.pairs].max(axis=1) > 1e-7 * self.program.scale))
        try:
            return self._settle(stop)
        finally:
            self.relaxation.lp.limit_rows(self._secants, np.inf)
            self.relaxation.lp.limit_rows(self._caps, self.program.row_upper[self._caps])

    def _settle(self, stop: Stop) -> Polished:
        relaxation, program = self.relaxation, self.program
        radius, narrowed, setbacks, prices = np.inf, False, 0, None
        self._widen()
        for round_ in range(ROUNDS):
            outcome = relaxation.lp.solve(stop) if narrowed else relaxation.solve(stop)
            if outcome.status == "unbounded":
                raise Unbounded
            if (x := outcome.x) is None:
                if not narrowed or outcome.status == "stopped" or (setbacks := setbacks + 1) > 4:
                    break
                radius, narrowed = radius * 10, False
                self._widen()
                continue
            duals, reduced = relaxation.lp.duals()
            if not narrowed:
                prices = relaxation.prices(x, duals)
            at, error = square_errors(program.squares, x)
            low, high = error < -SQUARE_TOLERANCE, error > SQUARE_TOLERANCE
            flows = x[program.pairs]
            both = flows.min(axis=1) > 1e-9 * program.scale
            limits, losses = relaxation.separate(x)
            exact = relaxation.coupling.with_true_losses(x) if relaxation.coupling else x
            over = program.matrix[self._caps] @ exact - program.row_upper[self._caps]
            capped = over > 1e-7 * np.abs(program.row_upper[self._caps]) + 1e-7
            if not (low.any() or high.any() or both.any() or limits or capped.any() or (losses and round_ < 12)):
                return self._finished(exact, duals, reduced, prices)
            relaxation.add_tangents(at, error, low)
            if round_ > 3 and capped.any():  # the tangents on the losses close in too slowly, so aim below the cap
                self._margins += 2 * over * capped
                relaxation.lp.limit_rows(self._caps, program.row_upper[self._caps] - self._margins)
            if both.any():  # if the trouble keeps moving to other steps, settle them all
                self._hold(x, both if round_ < 4 else flows.max(axis=1) > 0)
            self._pushed |= high
            narrowed = not both.any() and (high.any() or (round_ >= 2 + 4 * setbacks and (low.any() or narrowed)))
            self._widen()
            if narrowed:
                radius = max(min(radius / 3, 3 if high.any() else 2 * np.sqrt(-error.min())), 5e-4)
                self._narrow(at, radius)
        return Polished(None, self._held)

    def _hold(self, x: Floats, which: Mask) -> None:
        """Keep the smaller flow of these exclusive pairs at 0."""
        pairs = self.program.pairs[which]
        smaller = pairs[np.arange(len(pairs)), x[pairs].argmin(axis=1)]
        self._held = np.union1d(self._held, smaller)
        self.upper[smaller] = 0

    def _widen(self) -> None:
        self.relaxation.lp.limit_rows(self._secants, np.inf)
        self._secants = self._secants[:0]
        self.relaxation.set_bounds(self.lower, self.upper)

    def _narrow(self, at: Floats, radius: float) -> None:
        """A trust region. Within it, a square is at most radius² from its tangent below and its secant above."""
        squares, lower, upper = self.program.squares, self.lower.copy(), self.upper.copy()
        lower[squares[:, 0]], upper[squares[:, 0]] = (
            np.maximum(at - radius, -ROOT_RANGE),
            np.minimum(at + radius, ROOT_RANGE),
        )
        self.relaxation.set_bounds(lower, upper)
        if self._pushed.any():
            below = tangents(squares[self._pushed], at[self._pushed])
            self.relaxation.add_rows(below)
            self._secants = self.relaxation.add_rows(-below - radius**2)

    def _finished(self, x: Floats, duals: Floats, reduced: Floats, prices: Prices | None) -> Polished:
        costly, coupling = self._held[reduced[self._held] < -1e-7], self.relaxation.coupling
        x = np.where(self.program.integer, x.round(), x)
        if not coupling:
            return Polished(x, costly, prices)
        duals = np.pad(duals, (0, max(coupling.rows.values(), default=0) + 1))  # the newest cuts have no dual yet
        return Polished(x, costly, prices, coupling.network_prices(duals, coupling.state), coupling.state.voltage)
