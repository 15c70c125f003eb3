"""A hub as a mixed-integer solver gets it: a relaxation that is refined only where solutions show the need."""

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear
from flownet.algebra.program import EXACT, ON, ROOT, ROOT_RANGE, SIZED, SQUARE, Builder, Program, Quadratic

SQUARE_TOLERANCE = 4e-6  # of ROOT_RANGE², so about 4e-8 of a fuel curve's quadratic part
_LEAST_SIZE = 0.1  # of a sized square's `on`: below it, the LP's tolerance would exceed that one
_NEARBY = 24  # steps around a broken exclusion that get a binary with it


def tangents(squares: Ints, at: Floats) -> Linear:
    """Perspective tangents, each ≤ 0: square ≥ 2·a·root − a²·on. They stay tight while `on` is fractional."""
    return Linear(
        squares[:, [ROOT, SQUARE, ON]], np.column_stack([2 * at, -np.ones(len(at)), -(at**2)]), np.zeros(len(at))
    )


def even_tangents(squares: Ints, count: int) -> Linear:
    return tangents(
        np.repeat(squares, count, axis=0), np.tile(np.linspace(-ROOT_RANGE, ROOT_RANGE, count), len(squares))
    )


def secants_through(squares: Ints, x: Floats) -> Linear:
    """From each root at `x` to either end of its range, each ≤ 0. Above them no square errs by more than at `x`."""
    at, error = square_errors(squares, x)
    sides = [np.column_stack([at + end, -np.ones(len(at)), -at * end]) for end in (-ROOT_RANGE, ROOT_RANGE)]
    return Linear(
        np.tile(squares[:, [ROOT, SQUARE, ON]], (2, 1)),
        np.vstack(sides),
        np.tile(np.minimum(error, 0) * _sizes(squares, x), 2),
    )


def square_errors(squares: Ints, x: Floats) -> tuple[Floats, Floats]:
    """Each root as it would be when fully on, and by how much its square is too high (or, below 0, too low)."""
    root, square, on = x[squares[:, [ROOT, SQUARE, ON]]].T
    at = np.where(on > 1e-6, root / np.maximum(on, 1e-6), 0).clip(-ROOT_RANGE, ROOT_RANGE)
    error = (square - at * root) / _sizes(squares, x)
    return at, np.where(squares[:, EXACT], error, np.minimum(error, 0))


def with_exact_squares(squares: Ints, x: Floats) -> Floats:
    exact = x.copy()
    exact[squares[:, SQUARE]] -= square_errors(squares, x)[1] * _sizes(squares, x)
    return exact


def _sizes(squares: Ints, x: Floats) -> Floats:
    return np.where(squares[:, SIZED], np.maximum(x[squares[:, ON]], _LEAST_SIZE), 1)


def near_roots(squares: Ints, at: Floats, radius: float, lower: Floats, upper: Floats) -> Linear:
    """Keep the roots within a radius: by narrowing these bounds, or if sized, by the rows returned, each ≤ 0."""
    ends, sized = np.clip([at - radius, at + radius], -ROOT_RANGE, ROOT_RANGE), squares[:, SIZED] > 0
    lower[squares[~sized, ROOT]], upper[squares[~sized, ROOT]] = ends[:, ~sized]
    root, on = (Linear.at(squares[sized, part]) for part in (ROOT, ON))
    return Linear.joined([ends[0, sized] * on - root, root - ends[1, sized] * on]) if sized.any() else root


def secants(squares: Ints, at: Floats, radius: float) -> Linear:
    """Between the roots a radius to either side, each ≤ 0."""
    return -tangents(squares, at) - radius**2 * Linear.at(squares[:, ON]) if len(squares) else tangents(squares, at)


def as_quadratic(square: list[int], scale: float = 1, equal: bool = True) -> Quadratic:
    """An inequality, unless it is exact and may be `equal`."""
    root, own, on, exact, sized = square
    products = [(scale, root, root), *[(-scale, own, on)] * sized]
    return Quadratic(products, [] if sized else [(-scale, own)], 0 if exact and equal else -np.inf, 0)


class Approximation:
    def __init__(self, program: Program, steps: int, gap: float) -> None:
        self.program, self._steps = program, steps
        # 17 even tangents miss a typical hub's cost by 0.02 %, and the miss falls with the square of their number.
        self._count = int(np.clip(17 * (1e-3 / gap) ** 0.5, 9, 41))
        self._points: set[tuple[int, float]] = set()  # further tangents: (square, root)
        self._breaks: dict[int, set[float]] = {}  # for squares that solutions push too high
        self.paired = np.zeros(len(program.pairs), bool)

    @property
    def has_binaries(self) -> bool:
        return bool(self.program.integer.any() or self.paired.any() or self._breaks)

    def add_to(self, builder: Builder, offset: int, quadratic: bool) -> None:
        """Add it to a builder that holds the hub's program from column `offset`."""
        squares = self.program.squares + np.array([offset, offset, offset, 0, 0])
        scale = 0.1 if quadratic else 1  # so that a polished start is within the solver's tolerance
        builder.require(scale * even_tangents(squares, self._count) <= 0)
        if self._points:
            which, at = np.array(sorted(self._points)).T
            builder.require(scale * tangents(squares[which.astype(int)], at) <= 0)
        if quadratic:
            builder.quadratics += [as_quadratic(square, scale, bool(self._breaks)) for square in squares.tolist()]
        for k, breaks in ({} if quadratic else self._breaks).items():
            root, square, on = (Linear.at(squares[k, [part]]) for part in (ROOT, SQUARE, ON))
            ends = np.array(sorted(breaks))
            low, high, reach = ends[:-1], ends[1:], self.program.upper[self.program.squares[k, ROOT]]
            chosen, share = builder.variable(len(low), 0, 1, True), builder.variable(len(low), -reach, reach)
            if squares[k, SIZED]:  # the piece that is chosen gets all of `on`
                picked, chosen = chosen, builder.variable(len(low))
                builder.require(picked.sum() == 1, chosen <= self.program.upper[self.program.squares[k, ON]] * picked)
            builder.require(
                chosen.sum() == on,
                share.sum() == root,
                share >= low * chosen,
                share <= high * chosen,
                square <= ((low + high) * share - low * high * chosen).sum(),
            )
        if self.paired.any():
            ways = [builder.variable(self.paired.sum(), 0, 1, True) for _ in range(2)]
            builder.require(ways[0] + ways[1] == 1)
            for flows, way in zip(self.program.pairs[self.paired].T, ways, strict=True):
                builder.switch(Linear.at(flows + offset), way)

    def refine(self, x: Floats, costly: Ints | None) -> bool:
        """Cut off a solution that the true hub does not allow. Says whether anything changed.

        `costly` lists the columns whose exclusion is known to matter; if None, all that `x` breaks do.
        """
        before = self._size()
        at, error = square_errors(self.program.squares, x)
        self._points |= {(int(k), round(float(at[k]), 4)) for k in np.flatnonzero(error < -SQUARE_TOLERANCE)}
        for k in np.flatnonzero(error > SQUARE_TOLERANCE).tolist():
            breaks = self._breaks.setdefault(k, set(np.linspace(-ROOT_RANGE, ROOT_RANGE, 5)))
            reach = np.sqrt(error[k]) / 3
            breaks |= set(np.clip(at[k] + np.array([-reach, 0, reach]), -ROOT_RANGE, ROOT_RANGE).round(4))
        pairs = self.program.pairs
        broken = (
            x[pairs].min(axis=1) > 1e-9 * self.program.scale if costly is None else np.isin(pairs, costly).any(axis=1)
        )
        for k in np.flatnonzero(broken).tolist():
            first = k - k % self._steps  # of this device's pairs
            self.paired[max(k - _NEARBY, first) : min(k + _NEARBY + 1, first + self._steps)] = True
        return self._size() > before

    def _size(self) -> int:
        return len(self._points) + sum(map(len, self._breaks.values())) + int(self.paired.sum())
