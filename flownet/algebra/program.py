"""A mixed-integer program as sparse matrices, with its few non-linear parts listed beside them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Linear, Mask, Rule
from flownet.algebra.scaling import power_of_two

ROOT_RANGE = 10.0  # every squared variable is scaled to ± this, so one set of tangents and one tolerance fit all
ROOT, SQUARE, ON, EXACT, SIZED = range(5)  # the fields of `Program.squares`


@dataclass(frozen=True)
class Quadratic:
    """`lower <= sum(w * x[i] * x[j] for w, i, j in products) + sum(w * x[i] for w, i in terms) <= upper`."""

    products: list[tuple[float, int, int]]
    terms: list[tuple[float, int]]
    lower: float
    upper: float


@dataclass(frozen=True)
class Program:
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    implied_lower: Floats  # bounds that follow from the rows, size the big-Ms, and are not given to solvers
    implied_upper: Floats
    # (root, square, on, exact, sized): square × on = root², or only ≥ if not exact; all 0 while off. `on` is 0 or 1,
    # unless it is sized.
    squares: Ints
    indicators: Ints  # (flow, on): on = 0 ⇒ flow = 0. These have no modest big-M, so no row yet
    pairs: Ints  # complementarity constraints (one, other): one × other = 0. They get a binary once they are broken
    scale: float = 1.0  # a typical flow, as its column holds it
    quadratics: list[Quadratic] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.lower)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @property
    def has_fuel_curves(self) -> bool:
        """Whether a square must be exact. One that only limits, as an inverter's does, need not."""
        return bool(self.squares[:, EXACT].any())

    def row_violations(self, x: Floats) -> Floats:
        """By how much `x` breaks each row. Below 0 where it has room."""
        used = self.matrix @ x
        return np.maximum(used - self.row_upper, self.row_lower - used)


Scope = tuple[
    tuple[Any, ...], ...
]  # what something belongs to, from the outside in: (("hub", "site"), ("device", "pv"))


class Block(NamedTuple):
    """The columns of one variable, or the rows of one rule."""

    scope: Scope
    name: str
    span: slice


class Builder:
    """Collects variables and rules, after those of any programs it is given. It keeps the names of its own.

    Expressions are in the study's units, while columns and rows are in working units. `unit` is that of a flow.
    """

    def __init__(self, *programs: Program, unit: float = 1.0) -> None:
        self.unit = unit
        self.width = self.height = 0
        self.offsets: list[int] = []
        self.quadratics: list[Quadratic] = []
        self.column_blocks: list[Block] = []
        self.row_blocks: list[Block] = []
        self._scope: Scope = ()
        self._during: slice | None = None
        self._steps: dict[int, Ints] = {}  # by a variable's first column, where it says itself which steps it is for
        self.scale = max((program.scale for program in programs), default=1.0)
        self._columns: list[tuple[Any, ...]] = [(np.zeros(0),) * 2 + (np.zeros(0, bool),) + (np.zeros(0),) * 2]
        self._rows: list[tuple[sparse.csr_array, int, Floats, Floats]] = []
        self._squares, self._switches, self._pairs = ([np.zeros((0, k), np.int64)] for k in (5, 2, 2))
        for program in programs:
            offset = self.width
            self.offsets.append(offset)
            self._columns.append(
                (program.lower, program.upper, program.integer, program.implied_lower, program.implied_upper)
            )
            self._squares.append(program.squares + np.array([offset, offset, offset, 0, 0]))
            self._switches.append(program.indicators + offset)
            self._pairs.append(program.pairs + offset)
            self._rows.append((program.matrix, offset, program.row_lower, program.row_upper))
            self.width += program.width
            self.height += len(program.row_lower)

    @contextmanager
    def scope(self, *names: tuple[Any, ...]) -> Iterator[None]:
        """What is added meanwhile belongs to this."""
        outer, self._scope = self._scope, self._scope + names
        try:
            yield
        finally:
            self._scope = outer

    @contextmanager
    def during(self, steps: slice) -> Iterator[None]:
        """What is added meanwhile counts these steps from 0."""
        self._during = steps
        try:
            yield
        finally:
            self._during = None

    def variable(
        self,
        size: int,
        lower: Any = 0,
        upper: Any = np.inf,
        integer: bool = False,
        name: str = "x",
        at: Any = None,
        unit: float = 1.0,
    ) -> Linear:
        """It is `unit` times its columns.

        `at` has the step of each entry, or -1, for a variable that does not have one entry a step.
        """
        if steps := self._during:
            at = (np.arange(size) if size == steps.stop - steps.start else np.full(size, -1)) if at is None else at
            at = np.where(at < 0, -1, at + steps.start)
        if at is not None and size:
            self._steps[self.width] = at
        low, high = (np.broadcast_to(np.asarray(limit, dtype=float) / unit, size) for limit in (lower, upper))
        self._columns.append((low, high, np.full(size, integer), low, high))
        if size:
            self.column_blocks.append(Block(self._scope, name, slice(self.width, self.width + size)))
        self.width += size
        return Linear.at(np.arange(self.width - size, self.width), unit)

    def require(self, *rules: Rule, name: str = "rule") -> None:
        for rule in rules:
            binding = rule.expression[np.isfinite(rule.expression.constant)]  # an infinite limit is none
            lower, upper = rule.lower - binding.constant, rule.upper - binding.constant
            if self.unit != 1:
                units = self.row_units(binding)
                binding, lower, upper = binding / units, lower / units, upper / units
            self.rows(binding.matrix(self.width), lower, upper, name)

    def row_units(self, rows: Linear) -> Floats:
        """A row of flows gets their unit, and a row of plain numbers keeps 1. Its least weight tells which it is."""
        least = np.abs(rows.weights).min(axis=1, initial=np.inf, where=rows.weights != 0)
        return power_of_two(np.clip(least, min(self.unit, 1), max(self.unit, 1)))

    def require_softly(self, rule: Rule, name: str = "aim") -> Linear:
        """A rule that may give way. Returns by how much it does, for the objective to price."""
        unit = self.row_units(rule.expression).min(initial=max(1, self.unit))
        short = self.variable(len(rule.expression), name=f"{name}_shortfall", unit=unit)
        over = self.variable(len(rule.expression), name=f"{name}_excess", unit=unit)
        self.require(Rule(rule.expression + (short - over), rule.lower, rule.upper), name=name)
        return (short + over).sum()

    def rows(self, matrix: sparse.csr_array, lower: Any, upper: Any, name: str = "rule") -> None:
        count = matrix.shape[0]
        self.row_blocks.append(Block(self._scope, name, slice(self.height, self.height + count)))
        self._rows.append((matrix, 0, np.broadcast_to(lower, count), np.broadcast_to(upper, count)))
        self.height += count

    def columns(self, expression: Linear, unit: float = 1.0) -> Ints:
        """Columns that hold a non-negative expression in `unit`: its own if it is such a variable, else new ones."""
        if expression.columns.shape[1] != 1 or (expression.weights != unit).any() or expression.constant.any():
            stand_in = self.variable(len(expression), name="sum", unit=unit)
            self.require(stand_in == expression, name="sum_definition")
            expression = stand_in
        return expression.columns[:, 0]

    def switch(self, flow: Linear, on: Linear) -> None:
        self._switches.append(np.column_stack([self.columns(flow, self.unit), self.columns(on.spread(len(flow)))]))

    def exclude(self, one: Linear, other: Linear) -> Ints:
        self._pairs.append(np.column_stack([self.columns(one, self.unit), self.columns(other, self.unit)]))
        return self._pairs[-1]

    def add_parts(self, squares: Ints, indicators: Ints, pairs: Ints) -> None:
        """As a program lists them, on columns that it has already."""
        self._squares.append(squares)
        self._switches.append(indicators)
        self._pairs.append(pairs)

    def square(self, value: Linear, low: Any, high: Any, on: Linear, exact: bool) -> Linear:
        """`value`², for a value within [low, high] while on and 0 while off."""
        size = len(value)
        middle, unit = (high + low) / 2, np.maximum(high - low, 1e-9) / 2 / ROOT_RANGE
        root = self.variable(size, -ROOT_RANGE, ROOT_RANGE, name="root")
        square = self.variable(size, 0, ROOT_RANGE**2, name="square")
        self.require(value == middle * on + unit * root, name="root_definition")
        self.require(square <= ROOT_RANGE**2 * on, name="square_while_on")
        parts = [root.columns[:, 0], square.columns[:, 0], self.columns(on.spread(size)), np.full(size, exact)]
        self._squares.append(np.column_stack([*parts, np.zeros(size, np.int64)]))
        return unit**2 * square + 2 * middle * unit * root + middle**2 * on

    def steps(self, count: int) -> Ints:
        """Each column's step, or -1 if it belongs to none."""
        sizes = [len(block[0]) for block in self._columns]
        steps = np.concatenate([np.arange(size) if size == count else np.full(size, -1) for size in sizes])
        for first, own in self._steps.items():
            steps[first : first + len(own)] = own
        return steps

    def program(self) -> Program:
        lower, upper, integer, least, most = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        blocks = [
            sparse.csr_array((rows.data, rows.indices + offset, rows.indptr), shape=(rows.shape[0], self.width))
            for rows, offset, _, _ in self._rows
        ]
        matrix = sparse.vstack([sparse.csr_array((0, self.width)), *blocks], format="csr")
        row_lower = np.concatenate([np.zeros(0), *(rows[2] for rows in self._rows)])
        row_upper = np.concatenate([np.zeros(0), *(rows[3] for rows in self._rows)])
        squares, switches, pairs = (np.vstack(part) for part in (self._squares, self._switches, self._pairs))
        return Program(
            lower,
            upper,
            integer,
            matrix,
            row_lower,
            row_upper,
            least,
            most,
            squares,
            switches,
            pairs,
            self.scale,
            self.quadratics,
        )
