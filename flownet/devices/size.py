"""The size of a device or a link: what may be built, what it costs, and what it multiplies."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import PrivateAttr

from flownet.inputs.model import Flag, Input
from flownet.inputs.stays import Stays
from flownet.inputs.values import Inputs, Measure, map_values

YEAR = 8760  # hours
INVESTMENT = "investment"  # the quantity that is the sizes' part of the cost

_PLAIN = "a size is a plain number, and its unit goes into the fields that it multiplies, as in `capacity: 1 kWh`"
_MONEY = "write plain money in the study's currency; `cost` is for a size of 1"

Amount = Annotated[Any, Measure(shape="number", least=0, hint=_PLAIN)]
Money = Annotated[Any, Measure("money", "number", least=0, hint=_MONEY)]


class Size(Input):
    """A size that the schedule chooses. It multiplies every power, energy and area. See [sizing](sizing.md)."""

    min: Amount = 0
    """The least, if it is built."""
    max: Amount = None
    """Default: no limit."""
    step: Annotated[Any, Measure(shape="number", positive=True, hint=_PLAIN)] = None
    """It comes in whole multiples of this."""
    choices: Annotated[Any, Measure(shape="sequence", least=0, sets_horizon=False, hint=_PLAIN)] = None
    """A catalogue, from which one size is chosen."""
    required: Flag = False
    """If false, nothing need be built."""
    cost: Money = 0
    """For each unit of size."""
    fixed_cost: Money = 0
    """For being built at all."""
    lifetime: Annotated[Any, Measure(shape="number", positive=True, hint="write a plain number of years")] = None
    """In years. The costs are then paid once, as an annuity at the study's `interest`. Default: they are yearly."""
    upkeep: Annotated[Any, Measure(shape="number", least=0, most=1)] = 0
    """A share of those costs, paid each year."""

    _interest: float = PrivateAttr(0.0)
    _fixed: float | None = PrivateAttr(None)  # by the study's `sizes`. The device's fields then hold that size

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.max is not None and self.min > self.max:
            yield "min", "must not exceed max"
        elif self.step is not None and self.choices is not None:
            yield "step", "has no meaning with `choices`; give one of them"
        elif self.choices is not None and not self._catalogue():
            yield "choices", "has no size above 0" + " that lies within min and max" * bool(self.choices.any())
        elif self.step is not None and self.max is not None and self._most() < max(self.min, self.step) * (1 - 1e-9):
            yield "step", "has no multiple within min and max"

    def _catalogue(self) -> list[float]:
        most = float("inf") if self.max is None else self.max
        return sorted({float(size) for size in self.choices if size > 0 and self.min <= size <= most})

    def _most(self) -> float:
        """The largest that may be chosen."""
        if self.choices is not None:
            return self._catalogue()[-1]
        if self.max is None:
            return float("inf")
        return self.max if self.step is None else self.step * ((self.max / self.step + 1e-9) // 1)

    def _cost_per_hour(self, size: Any, built: Any) -> Any:
        """(cost × size + fixed_cost × built) × (annuity + upkeep) ÷ 8,760"""
        annuity, rate = 1.0, self._interest
        if self.lifetime is not None:
            annuity = rate / (1 - (1 + rate) ** -self.lifetime) if abs(rate) > 1e-12 else 1 / self.lifetime
        return (self.cost * size + self.fixed_cost * built) * ((annuity + self.upkeep) / YEAR)


def exponent(measure: Measure) -> int:
    """1 for a field that grows with the size, −1 for one that falls with it, as K per kW does, and 0 for any other."""
    above, _, below = measure.unit.partition("/")
    if above in ("money", "kg"):
        return 0
    return (above in ("power", "energy", "m2")) - (below in ("power", "energy"))


def scaled(device: Inputs, size: float) -> Inputs:
    """A device in plain numbers, at this multiple of the size that it is written for."""

    def change(value: Any, measure: Measure, _: Any) -> Any:
        return value * size ** exponent(measure) if exponent(measure) and not isinstance(value, str) else value

    def visit(part: Input, _: Any) -> None:
        vars(part).update({name: value.times(size) for name, value in part if isinstance(value, Stays)})

    return map_values(device, change, visit)
