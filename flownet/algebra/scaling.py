"""Working units. Solvers' tolerances are absolute, so they need numbers near 1, whatever units a study is written in.

A working unit is a power of two times the study's own, so converting is exact. It is 1 where the numbers suit already.
"""

from typing import Any

import numpy as np

from flownet.algebra.linear import Floats

_USUAL_FLOWS = 0.1, 1e4
_MARGIN = 16  # an unusual flow is brought within those by this factor
_LEAST_BESIDE_LARGE = 10  # a smaller flow could leak through a large hub's big-M, within a binary's tolerance
_LEAST_WEIGHT = 1e-3  # ten thousand times the tolerance on a reduced cost
_USUAL_WEIGHTS = 1e-2, 1e3  # for the geometric mean of the least and the largest
_MOST_WEIGHT = 1e9  # beyond it, the simplex method fails for the size of its duals
_ROUNDING = 1e-13  # of the largest weight: what is left of terms that cancel


def power_of_two(size: Any) -> Any:
    """The largest that is not above `size`."""
    return np.ldexp(0.5, np.frexp(size)[1])


def flow_unit(typical: float, limits: Floats, kilowatt: float) -> float:
    """The working unit of a hub's power and energy. `limits` are its flows' finite upper bounds.

    One tiny demand says little of a hub, and so does one huge maximum. So the other flows must stay usual too, except
    that any hub may be solved in kW, since a maximum may only stand for "no limit".
    """
    low, high = _USUAL_FLOWS
    if typical < low:
        unit = max(typical / (low * _MARGIN), min(kilowatt, limits.max(initial=0) / high))
    elif typical > high:
        unit = max(min(typical / (high / _MARGIN), limits.min(initial=np.inf) / _LEAST_BESIDE_LARGE), 1)
    else:
        return 1.0
    return float(power_of_two(unit))


def largest_price(cost: Floats) -> float:
    """The largest of these costs in working units, short of a penalty that the others would vanish beside."""
    sizes = np.abs(cost[cost != 0])
    return float(min(sizes.max(), max(sizes.min() / _LEAST_WEIGHT, 1))) if sizes.size else 1.0


def sum_unit(weights: Floats) -> float:
    """The working unit of an objective or a row: the geometric mean of its least and largest weight.

    It is lowered until the least weight is well above the solvers' tolerance, so that no penalty hides a price.
    """
    sizes = np.abs(weights[weights != 0])
    if not sizes.size:
        return 1.0
    largest = sizes.max()
    least = sizes[sizes > _ROUNDING * largest].min()
    geometric_mean = np.sqrt(least * largest)
    if least >= _LEAST_WEIGHT and _USUAL_WEIGHTS[0] <= geometric_mean <= _USUAL_WEIGHTS[1]:
        return 1.0
    unit = max(min(geometric_mean, least / _LEAST_WEIGHT), largest / _MOST_WEIGHT)
    # What looks like rounding beside a huge penalty may be a price, so it must not shrink out of sight.
    return float(power_of_two(min(unit, max(sizes.min() / _LEAST_WEIGHT, 1))))
