"""A program at any multiple of its size: its perspective (Frangioni and Gentile, 2006).

A program is linear in its amounts x, so `share` × x keeps its rows if their sides are multiplied by `share` too:

    A x + B b <= c      becomes      A x + B (share × b) <= c × share

The product of `share` and a binary b is exact with three rows. Rows that hold no amount, such as those of a minimum
up-time, stay as they are, with their sides times `built`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flownet.algebra.blocks import label_range
from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import ON, ROOT, SIZED, SQUARE, Builder, Program

_SQUARE_SCALE = 16.0  # of a square's columns, so that a size far below the most is still above the solvers' tolerances
_ROUNDING = 1e-7


class NotProportional(ValueError):
    """Doubling the size does not simply double what the program allows."""


class Growth(NamedTuple):
    """How a program's columns follow its size."""

    factors: Floats  # when it doubles: 2 for a flow, and 1 for a temperature or a binary
    amounts: Mask  # the continuous columns that rows tie to its flows. The others only count, as starts do


def growth(one: Program, doubled: Program, flows: Ints) -> Growth:
    """From the program at a size and at twice that, and the columns of its flows. Raises NotProportional."""
    if one.matrix.shape != doubled.matrix.shape:
        raise NotProportional
    before, after = abs(one.matrix), abs(doubled.matrix)
    factors, amounts = np.ones(one.width), np.zeros(one.width, bool)
    flows = np.union1d(flows, np.flatnonzero(one.upper < doubled.upper))  # in one step, no row may reach a level
    factors[flows] = 2
    amounts[flows] = amounts[one.squares[:, [ROOT, SQUARE, ON]]] = True
    factors[one.squares[:, [ROOT, SQUARE, ON]]] = factors[one.integer] = 1
    amounts &= ~one.integer
    while True:
        rows = _ratio(after @ (factors * amounts), before @ amounts)
        reached = _ratio(rows @ before, (rows > 0) @ after) * ~(amounts | one.integer)
        if not reached.any():
            break
        factors, amounts = np.where(reached > 0, reached, factors), amounts | (reached > 0)
    rows = np.where(rows > 0, rows, _ratio(after.sum(axis=1), before.sum(axis=1)))
    rows[rows == 0] = 1
    off = abs(doubled.matrix @ sparse.diags_array(factors) - sparse.diags_array(rows) @ one.matrix).sum(axis=1)
    bounds = np.array([one.lower, one.upper]) * factors, np.array([doubled.lower, doubled.upper])
    sides = np.array([one.row_lower, one.row_upper]) * rows, np.array([doubled.row_lower, doubled.row_upper])
    if (off > _ROUNDING * after.sum(axis=1)).any() or not all(
        np.allclose(*pair, _ROUNDING) for pair in (bounds, sides)
    ):
        raise NotProportional
    return Growth(factors, amounts)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)


def largest_amount(program: Program, amounts: Mask) -> float:
    """Of its bounds. 0 if there is none."""
    plain = amounts.copy()
    plain[program.squares[:, [ROOT, SQUARE, ON]]] = False
    bounds = np.abs([program.lower[plain], program.upper[plain]])
    return float(bounds[np.isfinite(bounds)].max(initial=0))


class Perspective:
    """Adds it to a builder. `share` and `built` have an entry for each step, and `share` is at most 1 if `bounded`."""

    def __init__(
        self, builder: Builder, own: Builder, steps: Ints, kinds: Growth, share: Linear, built: Linear, bounded: bool
    ) -> None:
        """`own` holds the program, and `steps` has each of its columns' step."""
        program = self._program = own.program()
        self._builder, self._steps, self._kinds, self._share, self._built = builder, steps, kinds, share, built
        self._offset = builder.width
        self._unit = float(share.weights.max())  # so that a share's column is as large as a flow's
        self._units = np.ones(program.width)
        self._units[program.squares[:, [ROOT, SQUARE]]] = 1 / _SQUARE_SCALE
        self._products = np.full(program.width, -1)  # each binary's column for share × itself
        self._add_columns(own, bounded)
        self._add_rows(own)
        squares = program.squares.copy()
        if len(squares):
            on = self.amount(Linear.at(squares[:, ON]))
            squares[:, ON] = self._stand_in(_SQUARE_SCALE * on, steps[squares[:, ON]])
            squares[:, [ROOT, SQUARE]] += self._offset
            squares[:, SIZED] = True
        builder.add_parts(squares, program.indicators + self._offset, program.pairs + self._offset)

    def columns(self, own: Ints) -> Ints:
        return own + self._offset

    def amount(self, expression: Linear) -> Linear:
        """share × an expression of amounts and binaries, with no constant."""
        columns, weights = expression.columns, expression.weights
        binary = self._program.integer[columns] & (weights != 0)
        self._multiply(columns[binary])
        places = np.where(binary, self._products[columns], columns + self._offset)
        return Linear(places, weights * np.where(binary, self._unit, self._units[columns]), 0 * expression.constant)

    def expression(self, one: Linear, doubled: Linear) -> Linear:
        """From an expression at the size and at twice that. Raises NotProportional.

        What doubles is in proportion to the size. What stays the same, as the cost of a start, is there if it is built.
        """
        one, doubled = one.spread(len(self._share)), doubled.spread(len(self._share))
        if not np.array_equal(one.columns, doubled.columns):
            raise NotProportional
        amounts, binary = self._kinds.amounts[one.columns], self._program.integer[one.columns]
        growing = doubled.weights * self._kinds.factors[one.columns] - one.weights
        expected = np.where(amounts, one.weights, np.where(binary, growing, 0))
        if not np.allclose(growing, expected, _ROUNDING, _ROUNDING * np.abs(one.weights).max(initial=0)):
            raise NotProportional
        rise, none = doubled.constant - one.constant, 0 * one.constant
        parts = [self.amount(Linear(one.columns, expected, none))]
        if (staying := one.weights - expected).any():
            parts.append(Linear(one.columns + self._offset, staying, none))
        constants = (rise, self._share), (one.constant - rise, self._built)
        return Linear.total([*parts, *(factor * scale for factor, scale in constants if factor.any())])

    def is_intensive(self, one: Linear, doubled: Linear) -> bool:
        """Whether it is of amounts, yet the same at any size, as a temperature is."""
        used = self._kinds.amounts[one.columns] & (one.weights != 0)
        same = np.isclose(doubled.weights * self._kinds.factors[one.columns], one.weights)
        return bool(used.any() and same[used].all())

    def _add_columns(self, own: Builder, bounded: bool) -> None:
        program, builder, amounts = self._program, self._builder, self._kinds.amounts
        keeps = ~amounts & (not self._built.weights.any())
        free = np.inf if not bounded else 1.0
        with np.errstate(invalid="ignore"):
            lower = np.where(keeps, program.lower, np.where(program.lower < 0, program.lower * free, 0))
            upper = np.where(keeps, program.upper, np.where(program.upper > 0, program.upper * free, 0))
        for _, name, span in own.column_blocks:
            integer, unit = bool(program.integer[span.start]), self._units[span.start]
            builder.variable(span.stop - span.start, lower[span], upper[span], integer, name, self._steps[span], unit)
        in_squares = self._units != 1  # their own rows hold them
        fixed = program.lower == program.upper
        for _, name, span in own.column_blocks:
            columns = np.arange(span.start, span.stop)[~(keeps | in_squares)[span]]
            for word, bound, which, (low, high) in (
                ("fixed", program.upper, fixed, (0, 0)),
                ("least", program.lower, ~fixed, (0, np.inf)),
                ("most", program.upper, ~fixed, (-np.inf, 0)),
            ):
                if len(chosen := columns[(which & np.isfinite(bound) & (bound != 0))[columns]]):
                    rows = Linear.at(chosen + self._offset) - bound[chosen] * self._scale(
                        amounts[chosen], self._steps[chosen]
                    )
                    self._require(rows, low, high, f"{name}_{word}")

    def _add_rows(self, own: Builder) -> None:
        program = self._program
        sized = abs(program.matrix) @ self._kinds.amounts > 0
        of_amounts, of_counts = (sparse.diags_array(1.0 * which) @ program.matrix for which in (sized, ~sized))
        of_amounts.eliminate_zeros()
        used = np.zeros(program.width)
        used[of_amounts.indices] = 1
        amounts = self.amount(Linear.at(np.arange(program.width)) * used)
        width = self._builder.width
        matrix = of_amounts @ amounts.matrix(width) + of_counts @ Linear.at(
            self.columns(np.arange(program.width))
        ).matrix(width)
        has_lower, has_upper = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
        side = np.where(has_lower, program.row_lower, np.where(has_upper, program.row_upper, 0))
        sides = side * self._scale(sized, label_range(program.matrix, self._steps)[1])
        matrix = sparse.csr_array(matrix - sides.matrix(width))
        lower, upper = np.where(has_lower, sides.constant, -np.inf), np.where(has_upper, sides.constant, np.inf)
        for _, name, span in own.row_blocks:
            self._builder.rows(matrix[span], lower[span], upper[span], name)

    def _scale(self, sized: Mask, steps: Ints) -> Linear:
        """`share` or `built`, in these steps. What belongs to no step takes the first's."""
        steps = np.maximum(steps, 0)
        return self._share[steps] * sized + self._built[steps] * ~sized

    def _multiply(self, binaries: Ints) -> None:
        """product <= b,  product <= share,  product >= share + b − 1"""
        if not len(binaries := np.unique(binaries[self._products[binaries] < 0])):
            return
        steps, builder = self._steps[binaries], self._builder
        product = builder.variable(len(binaries), 0, 1, name="share_while_on", at=steps, unit=self._unit)
        self._products[binaries] = product.columns[:, 0]
        share, binary = self._share[np.maximum(steps, 0)], Linear.at(binaries + self._offset)
        for rows in (binary - product, share - product, product - share - binary + 1):
            self._require(rows / self._unit, 0, np.inf, "share_while_on_definition")

    def _stand_in(self, on: Linear, steps: Ints) -> Ints:
        column = self._builder.variable(len(on), 0, _SQUARE_SCALE, name="square_share", at=steps)
        self._require(column - on, 0, 0, "square_share_definition")
        return column.columns[:, 0]

    def _require(self, rows: Linear, lower: float, upper: float, name: str) -> None:
        self._builder.rows(rows.matrix(self._builder.width), lower - rows.constant, upper - rows.constant, name)
