"""What one search is after. The same problem can be solved for many goals."""

from dataclasses import dataclass
from typing import NamedTuple

from flownet.results.constraints import Label
from flownet.study.case import Case

Weights = dict[str, float]  # by quantity, such as `cost` or `purchase.gas`


class Cap(NamedTuple):
    """A weighted sum of quantities, and its most."""

    weights: Weights
    most: float
    label: Label | None = None  # if it is one of the study's `limits`

    @staticmethod
    def on(quantity: str, most: float) -> "Cap":
        """One of the study's `limits`."""
        return Cap({quantity: 1.0}, most, Label("limits", quantity))


@dataclass(frozen=True)
class Goal:
    """Minimise the expectation of a weighted sum of quantities."""

    weights: Weights
    caps: tuple[Cap, ...] = ()  # they hold in each scenario
    lexicographic: tuple[Cap, ...] = ()  # the objectives of earlier searches; they hold for the expectation
    waived: frozenset[Label] = frozenset()  # the couplings that may be broken, as in a diagnosis

    @staticmethod
    def of(case: Case) -> "Goal":
        """The study's objective, within its limits."""
        return Goal(case.objective, tuple(Cap.on(quantity, most) for quantity, most in case.limits.items()))
