"""What the objective would gain if a constraint or a cap were one unit looser, with the commitments fixed.

That is a dual of the LP. But where a limit meets another one, as when a gas main just covers the demand, the LP has
many duals, up to what one unit *less* would cost. So the duals are read with the rows loosened by a trace.
"""

from collections.abc import Iterable

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import EXACT, ON, ROOT, ROOT_RANGE, Program
from flownet.results.constraints import Label
from flownet.solve import tuning
from flownet.solve.approximation import square_errors, tangents
from flownet.solve.clock import Stop
from flownet.solve.relaxation import Relaxation
from flownet.solve.search import Search


def shadow_prices(search: Search) -> dict[Label, Floats]:
    """Scenarios × steps, with each row's price at its last step. Empty if no time is left to find them."""
    problem, relaxation = search.problem, search.relaxation
    rows = {label: limit.rows for label, limit in problem.constraints.items()}
    last = {label: limit.last for label, limit in problem.constraints.items()}
    units = {label: limit.row_unit for label, limit in problem.constraints.items()}
    for cap, own, unit in zip(relaxation.goal.caps, relaxation.cap_rows, relaxation.cap_units, strict=True):
        if cap.label:
            units[cap.label] = unit
            rows[cap.label], last[cap.label] = own[:, None], np.array([problem.steps - 1])
    if not rows:
        return {}
    x, shape = search.incumbent.x, (len(problem.scenarios), problem.steps)
    relative_slack = -relaxation.program.row_violations(x) / _row_sizes(relaxation.program, x)
    if all((relative_slack[own] > tuning.FAR_FROM_BINDING).all() for own in rows.values()):
        return {label: np.zeros(shape) for label in rows}
    search.begin("prices")
    lp, stop = _FixedLP(relaxation, x), search.clock.grace()
    if (together := lp.duals(rows.values(), stop)) is None:
        return {}
    prices = {}
    # A row that has no price even when all are looser has none alone. The others may only have one together.
    binding = [label for label, own in rows.items() if together[own].any()]
    one_by_one = len(rows) > 1 and len(binding) <= tuning.PRICED_ALONE and not relaxation.is_interior
    for label, own in rows.items():
        duals = lp.duals([own], stop) if one_by_one and label in binding else together
        if duals is not None:
            prices[label] = np.zeros(shape)
            prices[label][:, last[label]] = duals[own] * search.unit / units[label] / problem.probabilities[:, None]
    return prices


def _row_sizes(program: Program, x: Floats) -> Floats:
    return abs(program.matrix) @ np.abs(x) + 1


class _FixedLP:
    """The search's LP, linearised at a schedule, with its binaries and the directions of its exclusive flows."""

    def __init__(self, relaxation: Relaxation, x: Floats) -> None:
        self._relaxation, program = relaxation, relaxation.program
        self._lower, self._upper = relaxation.with_commitments(x)
        self._upper[relaxation.smaller_flows(x, relaxation.flowing(x))] = 0
        self._size = _row_sizes(program, x)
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

    def _solved(self, stop: Stop) -> Floats | None:
        relaxation = self._relaxation
        for rounds_left in reversed(range(tuning.PRICE_ROUNDS)):
            relaxation.set_bounds(self._lower, self._upper)
            if (x := relaxation.lp.solve(stop).x) is None:
                return None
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
