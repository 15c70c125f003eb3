"""Bounds around the last solution, within which the LP's tangents are nearly exact."""

import numpy as np

from flownet.algebra.linear import Floats, Mask
from flownet.solve.approximation import near_roots, secants
from flownet.solve.relaxation import Relaxation


class TrustRegion:
    """It holds the roots of the squares, the draws from the feeder, or both."""

    def __init__(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        """`lower` and `upper` are the bounds without it. Changes to them count from the next release or narrowing."""
        self._relaxation, self._lower, self._upper = relaxation, lower, upper
        self._secants = np.zeros(0, np.int64)
        self.radius = np.inf  # around each root
        self.holds_draws = False

    @property
    def holds_roots(self) -> bool:
        return self.radius < np.inf

    @property
    def active(self) -> bool:
        return self.holds_roots or self.holds_draws

    def release(self) -> None:
        self._relaxation.lp.limit_rows(self._secants, np.inf)
        self._relaxation.set_bounds(self._lower, self._upper)
        self._secants = self._secants[:0]
        self.radius = np.inf
        self.holds_draws = False

    def hold_roots(self, at: Floats, radius: float, low: Mask, pushed: Mask) -> None:
        """A square is then at most radius² from its tangent below and its secant above. It lets the draws go."""
        relaxation, squares = self._relaxation, self._relaxation.program.squares
        lower, upper = self._lower.copy(), self._upper.copy()
        near = near_roots(squares, at, radius, lower, upper)
        relaxation.set_bounds(lower, upper)
        relaxation.lp.limit_rows(self._secants, np.inf)
        relaxation.add_tangents(at, low | pushed, [0])
        self._secants = np.r_[
            relaxation.add_rows(near), relaxation.add_rows(secants(squares[pushed], at[pushed], radius))
        ]
        self.radius = radius
        self.holds_draws = False

    def hold_draws(self, x: Floats, radius: float) -> None:
        """The feeder's cuts then err by the square of the radius, so a few rounds put the limits right."""
        relaxation = self._relaxation
        assert relaxation.cuts
        columns = relaxation.cuts.feeder.columns
        lower, upper = relaxation.lower, relaxation.upper
        around = [x[columns] - radius, x[columns] + radius]
        lower[columns], upper[columns] = np.clip(around, self._lower[columns], self._upper[columns])
        relaxation.set_bounds(lower, upper)
        self.holds_draws = True
