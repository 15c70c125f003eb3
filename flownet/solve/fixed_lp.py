"""The LP from whose duals all prices are read."""

from collections.abc import Iterable

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import EXACT, ON, Program
from flownet.solve import tuning
from flownet.solve.approximation import near_roots, secants, square_errors
from flownet.solve.clock import Stop
from flownet.solve.relaxation import Relaxation


def row_sizes(program: Program, x: Floats) -> Floats:
    return abs(program.matrix) @ np.abs(x) + 1


def fixed_bounds(relaxation: Relaxation, x: Floats) -> tuple[Floats, Floats]:
    """With the binaries of a schedule, and the directions of its exclusive flows. Derived bounds are set back."""
    program, derived = relaxation.program, relaxation.problem.derived_limits().columns
    lower, upper = relaxation.with_commitments(x)
    room = tuning.DERIVED_ROOM * (np.abs(x[derived]) + program.scale)
    upper[derived] += room
    if feeder := relaxation.problem.feeder:
        lower[feeder.columns] -= room[-feeder.columns.size :].reshape(feeder.columns.shape)
    flow, on = program.indicators.T
    upper[flow[x[on] < 0.5]] = upper[relaxation.smaller_flows(x, relaxation.flowing(x))] = 0
    return lower, upper


class FixedLP:
    """The search's LP, linearised at a schedule, with its binaries and the directions of its exclusive flows."""

    def __init__(self, relaxation: Relaxation, x: Floats) -> None:
        self._relaxation, program = relaxation, relaxation.program
        self.lower, self.upper = fixed_bounds(relaxation, x)
        self._size = row_sizes(program, x)
        self._exactly = program.width <= tuning.JOINT_COLUMNS
        self._roots = square_errors(program.squares, x)[0]
        self._curves = (program.squares[:, EXACT] > 0) & (x[program.squares[:, ON]] > 1e-4)
        relaxation.add_tangents(self._roots, self._curves, tuning.PRICE_RADIUS * np.array([-1, 1]))
        if relaxation.cuts:  # the proof may have dropped those that hold the schedule
            relaxation.cuts.move_to(x)
        relaxation.lp.wanted_gap = tuning.PRICE_GAP * float(np.abs(relaxation.cost * x).sum())

    def duals(self, loosened: Iterable[Ints], stop: Stop) -> Floats | None:
        """The size of each row's dual. None if the LP is not solved."""
        lp, program = self._relaxation.lp, self._relaxation.program
        rows = np.concatenate([own.ravel() for own in loosened])
        trace = tuning.PRICE_TRACE * self._size[rows]
        lp.limit_rows(rows, program.row_upper[rows] + trace, program.row_lower[rows] - trace)
        x = self.solved(stop)
        duals = lp.duals()[0][: program.height]
        lp.limit_rows(rows, program.row_upper[rows], program.row_lower[rows])
        if x is None:
            return None
        # The interior point method leaves a trace of a dual on every row.
        binds = program.row_violations(x) > -tuning.NEARLY_BINDING * self._size
        felt = np.abs(duals) * self._size > lp.gap
        return np.abs(duals) * (binds & felt)

    def solved(self, stop: Stop) -> Floats | None:
        relaxation = self._relaxation
        for rounds_left in reversed(range(tuning.PRICE_ROUNDS)):
            relaxation.set_bounds(self.lower, self.upper)
            if (x := relaxation.lp.solve(stop).x) is None:
                return None
            x = x[: relaxation.program.width]
            if not rounds_left or relaxation.is_interior or not self._refine(x, rounds_left):
                break
        return x

    def _refine(self, x: Floats, rounds_left: int) -> bool:
        """Cut off what the LP does and no schedule can. Says whether there was any such thing."""
        relaxation, squares = self._relaxation, self._relaxation.program.squares
        simultaneous = relaxation.simultaneous(relaxation.netted(x))
        self.upper[relaxation.smaller_flows(x, simultaneous)] = 0
        roots, errors = square_errors(squares, relaxation.with_spare_squares_raised(x))
        high = self._curves & (errors > tuning.PRICE_SQUARE)
        if high.any():  # if the trouble keeps moving to other steps, settle them all
            self._follow_curves(high if rounds_left > tuning.PRICE_ROUNDS / 2 else self._curves)
        if not self._exactly:
            return bool(simultaneous.any() or high.any())
        low = errors < -tuning.PRICE_SQUARE  # a price is a slope, so it needs closer tangents than the objective did
        relaxation.cut_low_squares(roots, errors, low)
        return bool(relaxation.separate(x)) or bool(simultaneous.any() or high.any() or low.any())

    def _follow_curves(self, which: Mask) -> None:
        """Where it pays to burn more than the curve does, only a short secant has the curve's slope."""
        squares, at, radius = self._relaxation.program.squares[which], self._roots[which], tuning.PRICE_RADIUS
        self._relaxation.add_rows(near_roots(squares, at, radius, self.lower, self.upper))
        self._relaxation.add_rows(secants(squares, at, radius))
        self._curves = self._curves & ~which
