"""The LP from whose duals all prices are read."""

from collections.abc import Iterable

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import EXACT, ON, ROOT, ROOT_RANGE, Program
from flownet.solve import tuning
from flownet.solve.approximation import square_errors, tangents
from flownet.solve.clock import Stop
from flownet.solve.relaxation import Relaxation
from flownet.solve.solvers.highs import LinearProgram


def row_sizes(program: Program, x: Floats) -> Floats:
    return abs(program.matrix) @ np.abs(x) + 1


class FixedLP:
    """The search's LP, linearised at a schedule, with its binaries and the directions of its exclusive flows."""

    def __init__(self, relaxation: Relaxation, x: Floats) -> None:
        self._relaxation, program = relaxation, relaxation.program
        self._lower, self._upper = relaxation.with_commitments(x)
        self._upper[relaxation.smaller_flows(x, relaxation.flowing(x))] = 0
        self._size = row_sizes(program, x)
        self._exactly = program.width <= tuning.JOINT_COLUMNS
        self._roots = square_errors(program.squares, x)[0]
        self._curves = (program.squares[:, EXACT] > 0) & (x[program.squares[:, ON]] > 0.5)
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
        x = self._solved(stop)
        duals = lp.duals()[0][: program.height]
        lp.limit_rows(rows, program.row_upper[rows], program.row_lower[rows])
        if x is None:
            return None
        # The interior point method leaves a trace of a dual on every row.
        binds = program.row_violations(x) > -tuning.NEARLY_BINDING * self._size
        felt = np.abs(duals) * self._size > lp.gap
        return np.abs(duals) * (binds & felt)

    def duals_with_more(self, rows: Ints, signs: Floats, stop: Stop) -> Floats | None:
        """Each row's dual, with a trace more on the right of these. NaN for those that cannot take it.

        It leaves the LP changed. Only the simplex method's will do.
        """
        relaxation, program = self._relaxation, self._relaxation.program
        lp = relaxation.lp
        assert isinstance(lp, LinearProgram)
        trace = tuning.PRICE_TRACE * self._size[rows]
        steep = tuning.SHORTAGE_PRICE * (np.abs(relaxation.cost).max(initial=0) or 1)
        lp.limit_rows(rows, program.row_upper[rows] + signs * trace, program.row_lower[rows] + signs * trace)
        lp.add_slacks(rows, signs, steep, 2 * trace)
        if self._solved(stop) is None:
            return None
        duals = lp.duals()[0][: program.height]
        return np.where(np.abs(duals) < steep / tuning.SHORTAGE_SPREAD, duals, np.nan)

    def _solved(self, stop: Stop) -> Floats | None:
        relaxation = self._relaxation
        for rounds_left in reversed(range(tuning.PRICE_ROUNDS)):
            relaxation.set_bounds(self._lower, self._upper)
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
        self._upper[relaxation.smaller_flows(x, simultaneous)] = 0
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
        self._lower[squares[:, ROOT]] = np.maximum(at - radius, -ROOT_RANGE)
        self._upper[squares[:, ROOT]] = np.minimum(at + radius, ROOT_RANGE)
        self._relaxation.add_rows(-tangents(squares, at) - radius**2)
        self._curves = self._curves & ~which
