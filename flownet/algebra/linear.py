"""A vector of linear expressions that computes like a NumPy array, so one line states a rule for every step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Linear:
    """Entry i is `constant[i] + sum(weights[i] * x[columns[i]])`. One of length 1 broadcasts."""

    __array_ufunc__ = None  # so that `array * linear` comes here

    def __init__(self, columns: Ints, weights: Floats, constant: Floats) -> None:
        self.columns, self.weights, self.constant = columns, weights, constant

    @staticmethod
    def of(value: Any) -> "Linear":
        """A number or an array as an expression."""
        if isinstance(value, Linear):
            return value
        constant = np.atleast_1d(np.asarray(value, dtype=float))
        return Linear(np.zeros((len(constant), 0), np.int64), np.zeros((len(constant), 0)), constant)

    @staticmethod
    def at(columns: Ints, weight: float = 1.0) -> "Linear":
        """The variables in these columns."""
        return Linear(columns[:, None], np.full((len(columns), 1), weight, float), np.zeros(len(columns)))

    @staticmethod
    def total(terms: "list[Any]") -> "Linear":
        """The sum of many expressions, in one pass."""
        parts = [Linear.of(term) for term in terms] or [Linear.of(0)]
        size = np.broadcast_shapes(*(part.constant.shape for part in parts))[0]
        parts = [part.spread(size) for part in parts]
        return Linear(
            np.hstack([part.columns for part in parts]),
            np.hstack([part.weights for part in parts]),
            np.sum([part.constant for part in parts], axis=0),
        )

    @staticmethod
    def joined(parts: "list[Linear]") -> "Linear":
        """The entries of each in turn."""
        width = max(part.columns.shape[1] for part in parts)
        padding = [((0, 0), (0, width - part.columns.shape[1])) for part in parts]
        return Linear(
            np.vstack([np.pad(part.columns, pad) for part, pad in zip(parts, padding, strict=True)]),
            np.vstack([np.pad(part.weights, pad) for part, pad in zip(parts, padding, strict=True)]),
            np.concatenate([part.constant for part in parts]),
        )

    def spread(self, size: int) -> "Linear":
        if len(self) not in (1, size):
            raise ValueError(f"an expression of length {len(self)} does not fit one of length {size}")
        return self if len(self) == size else self[np.zeros(size, int)]

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: Any) -> "Linear":
        rows = np.atleast_1d(np.arange(len(self))[index])
        return Linear(self.columns[rows], self.weights[rows], self.constant[rows])

    def __add__(self, other: Any) -> "Linear":
        return Linear.total([self, other])

    def __mul__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            raise TypeError("a product of two variables is not linear; see `square` and `only_while`")
        factor = np.atleast_1d(np.asarray(other, dtype=float))
        own = self if len(factor) == 1 else self.spread(len(factor))
        return Linear(own.columns, own.weights * factor[:, None], own.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + -Linear.of(other)

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __truediv__(self, other: Any) -> "Linear":
        return self * (1 / np.asarray(other, dtype=float))

    def __le__(self, other: Any) -> "Rule":
        return Rule(self - other, -np.inf, 0)

    def __ge__(self, other: Any) -> "Rule":
        return Rule(self - other, 0, np.inf)

    def __eq__(self, other: Any) -> "Rule":  # type: ignore[override]
        return Rule(self - other, 0, 0)

    def previous(self, first: Any) -> "Linear":
        """Each step's predecessor, with `first` before the first step."""
        later = np.arange(len(self)) > 0
        return self[np.arange(len(self)) - 1] * later + Linear.of(first) * ~later

    def sum(self, runs: int = 1) -> "Linear":
        """The sum of all entries, or of each of several equal runs of them."""
        shape = runs, -1
        return Linear(self.columns.reshape(shape), self.weights.reshape(shape), self.constant.reshape(shape).sum(1))

    def sums(self, first: Ints, last: Ints) -> "Linear":
        """Entry i is the sum over steps `first[i]` to `last[i]`, both included."""
        steps = first[:, None] + np.arange((last - first).max() + 1)
        inside = steps <= last[:, None]
        steps = np.where(inside, steps, first[:, None])
        return Linear(
            self.columns[steps].reshape(len(first), -1),
            (self.weights[steps] * inside[:, :, None]).reshape(len(first), -1),
            (self.constant[steps] * inside).sum(axis=1),
        )

    def gathered(self, groups: Ints, size: int) -> "Linear":
        """Entry g is the sum of the entries whose group is g."""
        if not len(self):
            return Linear.of(np.zeros(size))
        order, counts = np.argsort(groups), np.bincount(groups, minlength=size)
        first = np.minimum(counts.cumsum() - counts, len(self) - 1)
        return self[order].sums(first, first + counts - 1)

    def moved(self, offset: int) -> "Linear":
        """The same expression after its program was placed `offset` columns into a larger one."""
        return Linear(self.columns + offset, self.weights, self.constant)

    def value(self, x: Floats) -> Floats:
        return self.constant + (self.weights * x[self.columns]).sum(axis=1)

    def span(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest value while each variable keeps to its own range."""
        rising, used = self.weights > 0, self.weights != 0
        low, high = (
            np.where(used, np.where(rising, a[self.columns], b[self.columns]), 0) * self.weights
            for a, b in ((least, most), (most, least))
        )
        return self.constant + low.sum(axis=1), self.constant + high.sum(axis=1)

    def matrix(self, width: int) -> sparse.csr_array:
        used = self.weights != 0
        starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
        matrix = sparse.csr_array((self.weights[used], self.columns[used], starts), shape=(len(self), width))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True)
class Rule:
    """`lower <= expression <= upper`, as made by comparing expressions."""

    expression: Linear
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise TypeError("a rule has no truth value; write `a <= x <= b` as two rules and pass them to `require`")
