"""Plane geometry for a CHP's operating region."""

from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]


def _turn(a: Points, b: Points, c: Points) -> float:
    """Above 0 if a, b, c turn left, and 0 if they lie on a line."""
    left, right = (b[0] - a[0]) * (c[1] - a[1]), (b[1] - a[1]) * (c[0] - a[0])
    return 0.0 if abs(left - right) <= 1e-12 * abs(left) else float(left - right)


def corners(points: Points) -> Points:
    """The polygon anticlockwise, without repeated points and points in the middle of a side."""
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    sides = zip(np.roll(points, 1, axis=0), points, np.roll(points, -1, axis=0), strict=True)
    points = points[np.array([_turn(a, b, c) != 0 or np.dot(b - a, c - b) < 0 for a, b, c in sides], bool)]
    area = sum(_turn(points[0], b, c) for b, c in pairwise(points[1:]))
    return points if area >= 0 else points[::-1]


def is_simple(polygon: Points) -> bool:
    """Whether it encloses an area, and no two sides meet except at a shared corner."""
    count = len(polygon)
    if count < 3 or any(_turn(polygon[k - 2], polygon[k - 1], polygon[k]) == 0 for k in range(count)):
        return False
    for i, j in combinations(range(count), 2):
        a, b, c, d = polygon[[i - 1, i, j - 1, j]]
        boxes_meet = (np.minimum(a, b) <= np.maximum(c, d)).all() and (np.minimum(c, d) <= np.maximum(a, b)).all()
        straddle = _turn(a, b, c) * _turn(a, b, d) <= 0 and _turn(c, d, a) * _turn(c, d, b) <= 0
        if 1 < j - i < count - 1 and boxes_meet and straddle:
            return False
    return True


def convex_pieces(polygon: Points) -> list[Points]:
    """Few convex polygons that tile it: clip ears, then merge neighbours that stay convex (Hertel and Mehlhorn)."""

    def is_convex(ring: list[int]) -> bool:
        return all(_turn(*polygon[[ring[k - 2], ring[k - 1], ring[k]]]) >= 0 for k in range(len(ring)))

    def is_ear(ear: list[int]) -> bool:
        a, b, c = polygon[ear]
        return _turn(a, b, c) > 0 and not any(
            min(_turn(a, b, p), _turn(b, c, p), _turn(c, a, p)) >= 0 for p in polygon[[k for k in left if k not in ear]]
        )

    left, pieces = list(range(len(polygon))), []
    while not is_convex(left):
        pieces.append(next(filter(is_ear, ([left[k - 2], left[k - 1], left[k]] for k in range(len(left))))))
        left.remove(pieces[-1][1])
    pieces.append(left)
    while pair := next(
        (
            (one, other)
            for one, other in combinations(pieces, 2)
            if len({*one} & {*other}) == 2 and is_convex(sorted({*one, *other}))
        ),
        None,
    ):
        pieces = [piece for piece in pieces if piece not in pair] + [sorted({*pair[0], *pair[1]})]
    return [corners(polygon[piece]) for piece in pieces]


def right_edge(polygon: Points) -> list[tuple[float, float]] | None:
    """The lines x = offset + slope × y of the sides that face right, as (offset, slope). The polygon is anticlockwise.

    At each y, the polygon ends at the least of them. None if that is not so, because the edge has a notch.
    """
    lines = []
    for a, b in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if b[1] > a[1]:
            if any(_turn(a, b, corner) < 0 for corner in polygon):
                return None
            slope = (b[0] - a[0]) / (b[1] - a[1])
            lines.append((a[0] - slope * a[1], slope))
    return lines


def rightmost(polygon: Points, y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The polygon's greatest x at each y, or at the nearest y that it reaches. It can audit `right_edge`."""
    y = y.clip(polygon[:, 1].min(), polygon[:, 1].max())
    most = np.full(len(y), -np.inf)
    for a, b in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if a[1] != b[1]:
            along = (y - a[1]) / (b[1] - a[1])
            most = np.where((along >= 0) & (along <= 1), np.maximum(most, a[0] + along * (b[0] - a[0])), most)
    return most


def distance_outside(polygon: Points, points: Points) -> NDArray[np.float64]:
    """How far each point lies outside the polygon; 0 inside. It does not use the pieces, so it can audit them."""
    nearest, inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for a, b in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if (a != b).any():
            along = np.clip((points - a) @ (b - a) / np.dot(b - a, b - a), 0, 1)
            nearest = np.minimum(nearest, np.linalg.norm(points - a - along[:, None] * (b - a), axis=1))
        if a[1] != b[1]:  # count the sides that a ray to the right crosses
            spans = (a[1] > points[:, 1]) != (b[1] > points[:, 1])
            inside ^= spans & (points[:, 0] < a[0] + (points[:, 1] - a[1]) * (b[0] - a[0]) / (b[1] - a[1]))
    return np.where(inside, 0, nearest)
