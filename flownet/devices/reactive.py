"""Reactive power: at a fixed power factor, or as an inverter chooses it."""

from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Linear
from flownet.devices.audit import Audit
from flownet.devices.base import Device, Notes, limit
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.inputs.values import Measure, Power

_SPARE_RANGE = 1.1  # a square that is held at the end of its range has unbounded duals
_PERCENT = 100  # the circle's row is in percent, so that a solver's tolerance on it is well within the audit's
_CIRCLE_TOLERANCE = 1e-6  # of the rating


def reactive_ratio(power_factor: Any) -> Any:
    """Reactive ÷ active power, with the power factor's sign."""
    return 0.0 if power_factor is None else np.sqrt(1 - power_factor**2) / power_factor


class Electrical(Device, abstract=True):
    """For a device that takes or gives electricity. See [reactive power](equations.md#reactive-power)."""

    power_factor: Annotated[Any, Measure(least=-1, most=1)] = None
    """It draws reactive power with what it takes, and supplies it with what it gives; below 0, the reverse. A grid
    draws it with what it buys. Default: 1."""

    def faults(self) -> Notes:
        if (power_factor := self._field("power_factor")) is None:
            return
        if not self._has_electricity():
            yield "power_factor", "applies to electricity only"
        if (power_factor == 0).any():
            yield "power_factor", "must not be 0"

    def _has_electricity(self) -> bool:
        return any("electricity" in side for side in self.ports())

    def _draw_reactive(self, m: Model, taken: Any = 0, given: Any = 0) -> None:
        """What goes with this electricity at the fixed power factor."""
        if (power_factor := self._field("power_factor")) is not None:
            m.draw(reactive=reactive_ratio(power_factor) * (taken - given))

    def _audit_reactive(self, a: Audit, taken: Any = 0, given: Any = 0) -> None:
        """Q = P tan φ"""
        if (power_factor := self._field("power_factor")) is not None:
            a.draw(reactive=(taken - given) * np.tan(np.arccos(power_factor)))


class InverterBased(Electrical, abstract=True):
    """For a device whose reactive power the schedule may choose."""

    inverter: Power = None
    """The apparent power S (kVA or MVA). The schedule chooses reactive power within P² + Q² ≤ S², and `power_factor` is
    then the least that it may choose, leading or lagging."""

    def faults(self) -> Notes:
        yield from super().faults()
        if self._field("inverter") is None:
            return
        if not self._has_electricity():
            yield "inverter", "applies to electricity only"
        if (power_factor := self._field("power_factor")) is not None and (power_factor < 0).any():
            yield "power_factor", "must be above 0: with an inverter it is the least to be chosen, leading or lagging"

    def _within_inverter(self, most: Any) -> Any:
        """A limit on its active power, or None for no limit, cut to the inverter's rating."""
        inverter = self._field("inverter")
        return most if inverter is None else np.minimum(limit(most), inverter)

    def _build_inverter(self, m: Model, taken: Any = 0, given: Any = 0, *, most: Any, available: Any = 1) -> None:
        """Its reactive power, with or without an inverter. It never both takes and gives, and neither exceeds `most`.

        (P / S)² + (Q / S)² <= 1  and  |Q| <= tan φ × P,  where P = taken + given and S = inverter × available
        """
        if (inverter := self._field("inverter")) is None:
            self._draw_reactive(m, taken, given)
            return
        rating = inverter * available
        active = Linear.of(taken + given).spread(m.steps)
        if (could_exceed := most > rating).any():
            m.require((active - rating)[could_exceed] <= 0, name="inverter")
        if not m.on_feeder:
            return
        # Two parts, so that an inverter that nothing needs rests at 0.
        supplied = m.variable(upper=rating, name="reactive_supplied")
        drawn = m.variable(upper=rating, name="reactive_drawn")
        size = np.where(rating > 0, rating, inverter.max() or 1)
        reach = _SPARE_RANGE * np.minimum(most, rating) / size  # a narrow range needs few tangents
        active_square = m.square(active / size, 0, reach, exact=False)
        reactive_square = m.square((supplied + drawn) / size, 0, 1, exact=False)
        m.require(_PERCENT * (active_square + reactive_square) <= _PERCENT, name="apparent_power")
        if (power_factor := self._field("power_factor")) is not None:
            m.require(supplied + drawn <= reactive_ratio(power_factor) * active, name="power_factor")
        m.record("reactive", supplied - drawn, unit="power")
        m.draw(reactive=drawn - supplied)

    def _audit_inverter(self, a: Audit, taken: Any = 0, given: Any = 0, *, available: Any = 1) -> None:
        if (inverter := self._field("inverter")) is None:
            self._audit_reactive(a, taken, given)
            return
        active = np.abs(taken - given)
        supplied = a.state("reactive", 0) if a.on_feeder else np.zeros(a.steps)
        rating = inverter * available * (1 + _CIRCLE_TOLERANCE)
        a.at_most("the apparent power", np.hypot(active, supplied), rating, unit="power")
        if (power_factor := self._field("power_factor")) is not None:
            a.at_most("the reactive power", np.abs(supplied), active * np.tan(np.arccos(power_factor)), unit="power")
        a.draw(reactive=-supplied)

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """The reactive power that it supplies, of which its flows say nothing."""
        if self._field("inverter") is None or not a.on_feeder:
            return {}
        if not evidence.planned:
            evidence.guesses.append("its inverter is taken to give no reactive power")
        return {"reactive": evidence.amount("reactive", 0)}
