"""Mehrotra's predictor-corrector method, from any point inside the bounds, for

min  cost @ x + ½ Σ pull·(x − anchor)²    with    matrix @ x = side  and  lower ≤ x ≤ upper
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats
from flownet.solve import tuning
from flownet.solve.interior.normal_equations import Bands, Joins, NormalEquations

_TO_BOUNDARY = 0.995  # of the way, in one step
_ROUNDING = 1e-13  # a column that the rows force onto its bound must still seem to be inside
_REGULARISATION = 1e-9  # keeps the weight of a column that is far from its bounds finite


class Point(NamedTuple):
    x: Floats
    y: Floats
    z: Floats  # 2 × columns: the duals of the lower and of the upper bounds


class CentralPath:
    def __init__(
        self, bands: Bands, joins: Joins, side: Floats, bounds: Floats, cost: Floats, pull: Floats, anchor: Floats
    ) -> None:
        """`bounds` is 2 × columns, and finite."""
        self._bands, self._joins, self._side, self._bounds = bands, joins, side, bounds
        self._matrix = sparse.vstack([bands.matrix, joins.matrix], format="csr")
        self._cost, self._pull, self._anchor = cost, pull, anchor

    def slacks(self, x: Floats) -> Floats:
        return np.maximum([x - self._bounds[0], self._bounds[1] - x], _ROUNDING)

    def residuals(self, point: Point) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns' optimality conditions."""
        gradient = self._cost + self._pull * (point.x - self._anchor)
        return self._side - self._matrix @ point.x, gradient - point.y @ self._matrix - point.z[0] + point.z[1]

    def errors(self, point: Point) -> tuple[float, float, float]:
        """The duality gap, and the largest residual of a row and of a column."""
        primal, dual = (np.abs(residual).max(initial=0) for residual in self.residuals(point))
        return float(np.vdot(self.slacks(point.x), point.z)), primal, dual

    def start(self, last: Point) -> Point:
        """From the solution of a like problem, which has NaN for its new columns.

        Too near the bounds, the steps would be too short to make up for the change. So it is moved towards a central
        point until the gap is as large as what the change may cost (Skajaa, Andersen and Ye, 2013).
        """
        lower, upper = self._bounds
        inset = np.minimum((upper - lower) / 2, tuning.START_INSET)
        centre = np.clip(0, lower + inset, upper - inset)
        cold = Point(centre, np.zeros(len(last.y)), tuning.START_MU / self.slacks(centre))
        known = (last.x > lower) & (last.x < upper)
        if not known.any():
            return cold
        mu = float((self.slacks(last.x) * last.z)[:, known].mean())
        x = np.where(known, last.x, np.clip(np.nan_to_num(last.x), lower, upper))
        # A new row's slack is its own column. It starts where the row holds, or as far inside as that is outside.
        alone = ~known & np.isnan(last.x) & (np.bincount(self._matrix.indices, minlength=len(x)) == 1)
        x[alone] += ((self._side - self._matrix @ x) @ self._matrix)[alone] / (self._matrix.power(2).sum(axis=0))[alone]
        outside = np.maximum(lower - x, x - upper)
        inset = np.minimum(np.maximum(outside, np.sqrt(mu)), inset)
        x = np.where(known, x, np.clip(x, lower + inset, upper - inset))
        warm = Point(x, last.y, np.where(known, last.z, mu / self.slacks(x)))
        change = np.abs(self.residuals(warm)[0]) @ np.maximum(np.abs(warm.y), tuning.NEW_DUAL)
        share = np.clip((tuning.RECENTRE * change - mu * warm.z.size) / (tuning.START_MU * warm.z.size), 0, 1)
        return Point(*((1 - share) * own + share * other for own, other in zip(warm, cold, strict=True)))

    def step(self, point: Point, least_gap: float) -> Point:
        """The next point. It aims at no smaller gap than `least_gap`."""
        matrix, slack, z = self._matrix, self.slacks(point.x), point.z
        primal, dual = self.residuals(point)
        ratio = z / slack
        weights = 1 / (ratio[0] + ratio[1] + self._pull + _REGULARISATION)
        equations = NormalEquations(self._bands, self._joins, weights)

        def direction(change: Floats) -> tuple[Floats, Floats, Floats]:
            """That moves slack × dual by `change` × slack, and removes the residuals."""
            push = weights * (change[0] - change[1] - dual)
            dy = equations.solve(primal - matrix @ push)
            dx = push + weights * (dy @ matrix)
            for _ in range(2):
                if np.abs(miss := primal - matrix @ dx).max(initial=0) < max(
                    0.1 * np.abs(primal).max(initial=0), 1e-10
                ):
                    break
                dy += (more := equations.solve(miss))
                dx += weights * (more @ matrix)
            moves = np.array([dx, -dx])
            return moves, dy, change - ratio * moves

        def lengths(moves: Floats, dz: Floats) -> tuple[float, float]:
            return 1 / max(-(moves / slack).min(), 1e-9), 1 / max(-(dz / z).min(), 1e-9)

        mu = np.vdot(slack, z) / z.size
        moves, dy, dz = direction(-z)
        forward, dual_forward = np.minimum(lengths(moves, dz), 1)
        reached = np.vdot(slack + forward * moves, z + dual_forward * dz) / z.size
        target = max(mu * (reached / mu) ** tuning.CENTRING_POWER, least_gap / z.size)
        change = (target - forward * dual_forward * moves * dz) / slack - z
        moves, dy, dz = direction(change)
        forward, dual_forward = np.minimum(_TO_BOUNDARY * np.array(lengths(moves, dz)), 1)
        for _ in range(tuning.CORRECTORS):  # Gondzio's: even out the products that would block a longer step
            if min(forward, dual_forward) > 0.8:
                break
            products = (slack + min(forward + 0.3, 1) * moves) * (z + min(dual_forward + 0.3, 1) * dz)
            trial = change + np.maximum(np.clip(products, 0.1 * target, 10 * target) - products, -10 * target) / slack
            found = direction(trial)
            longer = np.minimum(_TO_BOUNDARY * np.array(lengths(found[0], found[2])), 1)
            if longer.sum() < forward + dual_forward + 0.03:
                break
            change, (moves, dy, dz), (forward, dual_forward) = trial, found, longer
        return Point(point.x + forward * moves[0], point.y + dual_forward * dy, z + dual_forward * dz)
