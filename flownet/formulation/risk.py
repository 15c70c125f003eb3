"""The coordinator's two measures of risk, as linear programs: CVaR over scenarios, and deviation over a price band."""

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear
from flownet.algebra.program import Builder
from flownet.algebra.scaling import sum_unit
from flownet.formulation.scenarios import tail


class RiskMeasure:
    """`total` may exceed the measure wherever nothing presses it down, until `settle` makes it exact."""

    total: Linear

    def settle(self, x: Floats) -> None:
        raise NotImplementedError

    def ceilings(self, x: Floats, exact: Floats) -> tuple[Ints, Floats]:
        """Upper bounds on columns, if `x` has lowered the measure with losses that are not there."""
        return np.zeros(0, np.int64), np.zeros(0)


class TailRisk(RiskMeasure):
    """CVaR, after Rockafellar and Uryasev (2000)."""

    def __init__(self, builder: Builder, outcomes: Linear, probabilities: Floats, level: float) -> None:
        self._outcomes, self._probabilities, self._level = outcomes, probabilities, level
        unit = sum_unit(outcomes.weights)
        self._at_risk = builder.variable(1, -np.inf, unit=unit)
        self._beyond = builder.variable(len(probabilities), unit=unit)
        builder.require((outcomes - self._at_risk - self._beyond) / unit <= 0)
        self.total = self._at_risk + (self._beyond * probabilities / (1 - level)).sum()

    def settle(self, x: Floats) -> None:
        outcomes = self._outcomes.value(x)
        at_risk = tail(outcomes, self._probabilities, self._level)[0]
        _set(x, self._at_risk, at_risk)
        _set(x, self._beyond, np.maximum(outcomes - at_risk, 0))


class Deviation(RiskMeasure):
    """The sum over the steps of |what the top of one price's band adds to the cost|."""

    def __init__(self, builder: Builder, hubs: Linear, losses: Linear, rate: Floats) -> None:
        """The band adds `hubs` + `rate` × `losses` in each step."""
        self._exposure, self._losses, self._rate = hubs + rate * losses, losses, rate
        unit = sum_unit(self._exposure.weights)
        self._size = builder.variable(len(hubs), unit=unit)
        builder.require((self._exposure - self._size) / unit <= 0, (-self._exposure - self._size) / unit <= 0)
        self.total = self._size.sum()
        if rate.any():
            # The LP knows the losses only from below, and a hub that sells could hedge by making some up.
            self._counted = builder.variable(len(hubs), unit=sum_unit(losses.weights))
            hedged = -np.sign(rate) * (hubs + rate * self._counted) - self._size
            builder.require(hedged[rate != 0] / unit <= 0)

    def settle(self, x: Floats) -> None:
        _set(x, self._size, np.abs(self._exposure.value(x)))
        if self._rate.any():
            _set(x, self._counted, self._losses.value(x))

    def ceilings(self, x: Floats, exact: Floats) -> tuple[Ints, Floats]:
        size = self._size.value(exact)
        false = (self._exposure.value(exact) * self._rate < 0) & (size - self._size.value(x) > 1e-7 * size.sum())
        if not false.any():
            return super().ceilings(x, exact)
        return self._counted.columns[false, 0], self._losses.value(exact)[false] / self._counted.weights[false, 0]


def _set(x: Floats, variable: Linear, values: Floats | float) -> None:
    x[variable.columns[:, 0]] = values / variable.weights[:, 0]
