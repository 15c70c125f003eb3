"""Products of variables, relaxed over a box (McCormick, 1976). The narrower the box, the less that gives away."""

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats
from flownet.algebra.program import Quadratic
from flownet.solve import tuning


class Envelopes:
    """Each side of a quadratic constraint, as Σ w·x·y + linear ≤ limit, gives two rows: one from either corner.

    A row replaces w·x·y by w·(a·y + b·x − a·b), which is less by w·(x − a)(y − b). The first rows are one for each
    constraint, in order.
    """

    def __init__(self, quadratics: list[Quadratic], width: int) -> None:
        sides = [(rule, -1, -rule.lower) for rule in quadratics]
        sides += [(rule, 1, rule.upper) for rule in quadratics if np.isfinite(rule.upper)]
        products = [(k, sign * w, x, y) for k, (rule, sign, _) in enumerate(sides) for w, x, y in rule.products]
        terms = [(k, sign * w, x) for k, (rule, sign, _) in enumerate(sides) for w, x in rule.terms]
        row, weight, x, y = np.array(products).reshape(-1, 4).T
        self._row = np.r_[row, row + len(sides)].astype(int)
        self._weight = np.tile(weight, 2)
        self._x, self._y = np.tile([x, y], 2).astype(int)
        self._from_above = np.repeat([False, True], len(row))
        row, weight, x = np.array(terms).reshape(-1, 3).T
        self._linear_weights = np.tile(weight, 2)
        self._places = (
            np.r_[self._row, self._row, row, row + len(sides)].astype(int),
            np.r_[self._x, self._y, x, x].astype(int),
        )
        self._limits = np.tile([limit for *_, limit in sides], 2)
        self._shape = len(self._limits), width

    def _corners(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The points (a, b) with w·(x − a)(y − b) ≥ 0 throughout the box."""
        a = np.where(self._from_above, upper[self._x], lower[self._x])
        return a, np.where(self._from_above == (self._weight > 0), upper[self._y], lower[self._y])

    def rows(self, lower: Floats, upper: Floats) -> tuple[sparse.csr_array, Floats]:
        """`matrix @ x <= limits`"""
        (a, b), weight = self._corners(lower, upper), self._weight
        matrix = sparse.csr_array((np.r_[weight * b, weight * a, self._linear_weights], self._places), self._shape)
        return matrix, self._limits + np.bincount(self._row, weight * a * b, len(self._limits))

    def most_slack(self, lower: Floats, upper: Floats) -> Floats:
        """That each row has where its constraint holds with equality."""
        area = (upper - lower)[self._x] * (upper - lower)[self._y]
        secant = (self._x == self._y) & (self._weight < 0)
        return np.bincount(self._row, np.abs(self._weight) * np.where(secant, area / 4, area)).astype(float)

    def errors(self, lower: Floats, upper: Floats, x: Floats, duals: Floats) -> tuple[Floats, float]:
        """About what the objective gains at `x` from relaxing each column's products, and at most from all."""
        (a, b), (matrix, limits) = self._corners(lower, upper), self.rows(lower, upper)
        duals = np.abs(duals[: len(limits)])
        given = np.abs(self._weight * (x[self._x] - a) * (x[self._y] - b))
        by_row = np.bincount(self._row, given, len(limits))
        # A row with no dual may still have let `x` break its constraint, and that is not known to be harmless.
        broken = np.maximum(matrix @ x - limits + by_row, 0)
        worth = np.maximum(duals, tuning.UNPRICED_ERROR * broken / np.maximum(by_row, 1e-300))
        by_column = np.bincount(np.r_[self._x, self._y], np.tile(worth[self._row] * given / 2, 2), len(x))
        return by_column.astype(float), float(np.maximum(2 * duals * by_row, broken / 2).sum())
