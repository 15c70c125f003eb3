"""What both ways of polishing share: the fixed commitments, and what still keeps a solution from being a schedule."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import ON
from flownet.feeder.cuts import Cut
from flownet.solve import tuning
from flownet.solve.approximation import SQUARE_TOLERANCE, square_errors
from flownet.solve.clock import Stop
from flownet.solve.cut_pool import Errors
from flownet.solve.relaxation import Relaxation, Relaxed


@dataclass(frozen=True)
class Polished:
    """`x` is None if these commitments allow no schedule."""

    x: Floats | None
    costly: Ints  # exclusive flows that were held at 0 and would rather not be
    relaxed: Relaxed | None = None  # with these commitments
    network_prices: Floats | None = None  # steps × nodes × parts, in the study's units
    voltage: Any = None
    provisional: bool = False  # made within operating envelopes, and so no optimum of any kind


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
        self._candidate = relaxation.netted(candidate[: self.program.width])
        self.lower, self.upper = relaxation.with_commitments(self._candidate)
        self._held = np.zeros(0, np.int64)
        self._caps = relaxation.cap_rows.ravel()
        self._margins = np.zeros(len(self._caps))
        # From the last solve that nothing held near a point: all the duals, and the feeder's.
        self._duals: tuple[Floats, list[tuple[Cut, float]]] | None = None
        self._priced: list[tuple[Cut, float]] = []

    def run(self, directed: Mask, relaxed: Relaxed | None = None) -> Polished:
        """`directed` marks the exclusive pairs whose direction the solver chose.

        If the candidate is the LP's own last solution, `relaxed`, it goes on from there.
        """
        relaxation, program, candidate = self.relaxation, self.program, self._candidate
        self._hold(candidate, directed & relaxation.flowing(candidate))
        if not relaxed:
            running = candidate[program.squares[:, ON]] > 1e-4
            relaxation.add_tangents(
                square_errors(program.squares, candidate)[0], running, tuning.START_TANGENTS * np.array([-1, 1])
            )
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
        return Residuals(exact, roots, errors * self._curves, relaxation.simultaneous(x), feeder, caps)

    def _keep_caps(self, exact: Floats, aim_below: bool) -> bool:
        """Says whether the true losses break a cap. Their tangents close in slowly, so in time we aim below it."""
        most = self.program.row_upper[self._caps]
        over = self.program.matrix[self._caps] @ exact - most
        broken = over > 1e-7 * np.abs(most) + 1e-7
        if aim_below and broken.any():
            self._margins += tuning.CAP_MARGIN * over * broken
            self.relaxation.lp.limit_rows(self._caps, most - self._margins)
        return bool(broken.any())

    def _hold(self, x: Floats, which: Mask) -> None:
        """Keep the smaller flow of these exclusive pairs at 0."""
        smaller = self.relaxation.smaller_flows(x, which)
        self._held = np.union1d(self._held, smaller)
        self.upper[smaller] = 0

    def _add_tangents(self, residuals: Residuals) -> None:
        self.relaxation.cut_low_squares(residuals.roots, residuals.square_errors, residuals.low)

    def _finished(self, x: Floats, reduced: Floats) -> Polished:
        costly, cuts = self._held[reduced[self._held] < -1e-7], self.relaxation.cuts
        x = np.where(self.program.integer, x.round(), x)
        relaxed = self.relaxation.relaxed(x, *self._duals) if self._duals else None
        if not cuts:
            return Polished(x, costly, relaxed)
        return Polished(
            x, costly, relaxed, self.relaxation.unit * cuts.network_prices(self._priced), cuts.state.voltage
        )
