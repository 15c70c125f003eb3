"""What the objective would gain if a constraint or a cap were one unit looser, with the commitments fixed.

That is a dual of the LP. But where a limit meets another one, as when a gas main just covers the demand, the LP has
many duals, up to what one unit *less* would cost. So the duals are read with the rows loosened by a trace.
"""

from collections.abc import Iterable

import numpy as np

from flownet.algebra.linear import Floats, Ints
from flownet.results.constraints import Label
from flownet.solve import tuning
from flownet.solve.approximation import square_errors
from flownet.solve.clock import Stop
from flownet.solve.relaxation import Relaxation
from flownet.solve.search import Search


def shadow_prices(search: Search) -> dict[Label, Floats]:
    """Scenarios × steps, with each row's price at its last step. Empty if no time is left to find them."""
    problem, relaxation = search.problem, search.relaxation
    rows = {label: limit.rows for label, limit in problem.limits.items()}
    last = {label: limit.last for label, limit in problem.limits.items()}
    for cap, own in zip(relaxation.goal.caps, relaxation.cap_rows, strict=True):
        if cap.label:
            rows[cap.label], last[cap.label] = own[:, None], np.array([problem.steps - 1])
    if not rows:
        return {}
    search.begin("prices")
    lp, stop = _FixedLP(relaxation, search.incumbent.x), search.clock.grace()
    if (together := lp.duals(rows.values(), stop)) is None:
        return {}
    prices = {}
    # A row that has no price even when all are looser has none alone. The others may only have one together.
    doubtful = [label for label, own in rows.items() if together[own].any()]
    one_by_one = len(rows) > 1 and len(doubtful) <= tuning.PRICED_ALONE and not relaxation.lp.gap
    for label, own in rows.items():
        duals = lp.duals([own], stop) if one_by_one and label in doubtful else together
        if duals is not None:
            prices[label] = np.zeros((len(problem.scenarios), problem.steps))
            prices[label][:, last[label]] = duals[own] / problem.probabilities[:, None]
    return prices


class _FixedLP:
    """The search's LP, with the binaries of a schedule and the directions of its exclusive flows."""

    def __init__(self, relaxation: Relaxation, x: Floats) -> None:
        self._relaxation, program = relaxation, relaxation.program
        self._lower, self._upper = relaxation.with_commitments(x)
        self._upper[relaxation.smaller_flows(x, relaxation.flowing(x))] = 0
        self._size = abs(program.matrix) @ np.abs(x) + 1  # of each row
        self._exactly = program.width <= tuning.JOINT_COLUMNS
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
        return np.abs(duals) * (program.row_violations(x) > -tuning.NEARLY_BINDING * self._size)

    def _solved(self, stop: Stop) -> Floats | None:
        """A price is a slope, so it needs closer tangents than the objective did."""
        relaxation = self._relaxation
        for round_ in reversed(range(tuning.PRICE_ROUNDS)):
            relaxation.set_bounds(self._lower, self._upper)
            if (x := relaxation.lp.solve(stop).x) is None:
                return None
            if not round_ or relaxation.lp.gap:
                break
            simultaneous = relaxation.simultaneous(relaxation.netted(x))
            self._upper[relaxation.smaller_flows(x, simultaneous)] = 0
            if not (self._exactly and self._add_cuts(x)) and not simultaneous.any():
                break
        return x

    def _add_cuts(self, x: Floats) -> bool:
        relaxation = self._relaxation
        roots, errors = square_errors(relaxation.program.squares, relaxation.with_spare_squares_raised(x))
        low = errors < -tuning.PRICE_SQUARE
        relaxation.add_tangents(roots, low, np.sqrt(-errors[low, None]) * [-0.5, 0, 0.5])
        return bool(relaxation.separate(x)) or bool(low.any())
