"""A charge on the highest power in each period."""

from typing import Any, NamedTuple

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear


class Peaks(NamedTuple):
    """In the steps that a model covers: the whole horizon, or a window of it."""

    price: Any  # by step, over typical periods
    power: Linear
    periods: Ints  # of each step, from 0
    peaks: Linear  # of each period
    paid: Floats  # of each period: its peak in earlier windows

    def cost(self) -> Linear:
        """Booked in each period's first step."""
        begins = np.diff(self.periods, prepend=-1) > 0
        return self.price * (self.peaks - self.paid)[self.periods] * begins

    def unpaid(self, x: Floats, steps: int) -> float:
        """What is booked within the first `steps` for peaks that they do not reach."""
        begun = self.periods[steps - 1] + 1
        reached = self.paid.copy()
        np.maximum.at(reached, self.periods[:steps], self.power.value(x)[:steps])
        return float(self.price * (self.peaks.value(x) - reached)[:begun].sum())
