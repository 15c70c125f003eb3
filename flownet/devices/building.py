"""A building's thermal mass, as one resistance and one capacity."""

from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear
from flownet.devices.audit import Audit, Values
from flownet.devices.base import Device, Notes, Ports, StudyContext
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.devices.reach import Reach, lowest_trajectory
from flownet.devices.temperatures import wrong_unit
from flownet.devices.window import VITAL, Supply
from flownet.inputs.errors import describe_steps
from flownet.inputs.units import CELSIUS
from flownet.inputs.values import ABSOLUTE_ZERO, Measure, Temperature

_TEMPERATURE_TOLERANCE = 1e-6  # temperatures this close are the same
_PLAN_FITS = 0.01  # of the audit's tolerance: planned temperatures that balance this well are taken as they are
_FORGOTTEN = 1e-9  # if no more than this share of a temperature lasts to a later step, it is of no consequence there
_UPPER_BOUND = 1e4  # °C, in place of an absent max_temperature where a range must be finite
_MAX_OUTDOOR = 100  # °C
_MAX_USUAL = 55  # °C
_MIN_TIME_CONSTANT = 1  # h; even a shed holds its heat that long
_MAX_TIME_CONSTANT = 1000  # h; a heavy passive house has a few hundred
_SPARE_SHARE = 0.5  # of the supply beyond what holds the temperature, a plan counts on this much in later steps
_FORECAST_WEIGHT = VITAL / 10  # what the real weather demands comes first


class Building(Device):
    """Keeps its temperature within a comfort band. It takes `heat` and `cooling`, whichever reach it, but never both in
    one step. See [buildings, chargers and jobs](homes.md).

    `T = a * previous + (1 - a) * (outdoor + resistance * (heat + gains - cooling))`, with
    `a = exp(-hours / (resistance * heat_capacity))`.
    """

    _takes_any = True
    _is_flexible = True

    resistance: Annotated[Any, Measure("K/power", positive=True)]
    """Between indoors and outdoors: 1 ÷ the heat loss coefficient."""
    heat_capacity: Annotated[Any, Measure("energy/K", "number", positive=True)]
    """The energy that warms it by 1 K."""
    outdoor: Temperature
    """The temperature around it."""
    gains: Annotated[Any, Measure("power")] = 0
    """Heat from the sun, people and appliances."""
    min_temperature: Temperature = None
    """The lowest at the end of a step. Default: no limit."""
    max_temperature: Temperature = None
    """The highest at the end of a step. Default: no limit."""
    initial: Annotated[Any, Measure(CELSIUS, "number", least=ABSOLUTE_ZERO)] = None
    """The temperature before the first step. Default: the schedule chooses it."""
    final: Annotated[Any, Measure(CELSIUS, "number", least=ABSOLUTE_ZERO, words=("free",))] = None
    """The least temperature at the end, or `free`. Default: it ends where it began."""

    def ports(self) -> Ports:
        return ["heat", "cooling"], []

    def faults(self) -> Notes:
        least, most = self._band()
        yield from wrong_unit(self, ("outdoor",), above=_MAX_OUTDOOR)
        if len(crossed := np.flatnonzero(least > most)):
            values = f"{least[crossed[0]]:g} °C against {most[crossed[0]]:g} °C"
            yield "min_temperature", f"exceeds max_temperature in {describe_steps(crossed)}: {values}"
        elif self.final not in (None, "free") and self.final > most[-1]:
            yield "final", f"is {self.final:g} °C, above the last step's max_temperature, {most[-1]:g} °C"
        elif self.final is None and self.initial is not None and not least[-1] <= self.initial <= most[-1]:
            yield (
                "initial",
                f"is {self.initial:g} °C, outside the last step's comfort band, and it must end where it began; "
                "set `final: free`, or a temperature",
            )

    def warnings(self) -> Notes:
        if self.min_temperature is None and self.max_temperature is None:
            yield "min_temperature", "is not given, and nor is max_temperature, so the building needs nothing"
        if self.initial is None and self.final is not None:
            yield "final", "without `initial` the building may open as warm or as cool as suits it, at no cost"
        yield from wrong_unit(self, ("outdoor", "min_temperature", "initial"), above=_MAX_USUAL)
        hours = self.resistance * self.heat_capacity
        # A resistance may vary, and be low while the windows are open.
        if hours.max() < _MIN_TIME_CONSTANT or hours.min() > _MAX_TIME_CONSTANT:
            yield (
                "resistance",
                f"times heat_capacity is a time constant of {hours.mean():.4g} h, where buildings have about 10 to "
                "300 h; give both with their units, like `0.005 K/W` (the inverse of 200 W/K) and `10 kWh/K`",
            )

    def _band(self) -> tuple[Floats, Floats]:
        endless = np.full(len(self.outdoor), np.inf)
        least = -endless if self.min_temperature is None else self.min_temperature
        most = endless if self.max_temperature is None else self.max_temperature
        return least, most

    def _response(self, hours: float) -> tuple[Floats, Floats, Floats]:
        """T = retention × previous + drift + gain × (heat - cooling)"""
        lost = -np.expm1(-hours / (self.resistance * self.heat_capacity))
        return 1 - lost, lost * (self.outdoor + self.resistance * self.gains), lost * self.resistance

    def _describe_need(self, steps: Ints) -> str:
        return "its comfort band"

    def _infeasibilities(self, context: StudyContext) -> Notes:
        """Without one of the carriers, the weather alone may take it out of its band."""
        retention, drift, _ = self._response(context.calendar.horizon.hours)
        least, most = self._band()
        if "cooling" not in context.carriers:
            coolest = lowest_trajectory(retention, drift, least, self._opening_nearest(least))
            if len(steps := np.flatnonzero(coolest > most + _TEMPERATURE_TOLERANCE)):
                worst = np.argmax(coolest - most)
                cause = f"it warms to at least {coolest[worst]:.4g} °C in step {worst + 1}, against {most[worst]:g} °C"
                yield "max_temperature", _band_violation(steps, "it overheats, and no cooling reaches it", cause)
            elif (
                self.final is None and self.initial is not None and coolest[-1] > self.initial + _TEMPERATURE_TOLERANCE
            ):
                yield "initial", self._cyclic_violation("cooling", f"{coolest[-1]:.4g} °C or more")
        if "heat" not in context.carriers:
            opening = self._opening_nearest(most)
            warmest = -lowest_trajectory(retention, -drift, -most, None if opening is None else -opening)
            if len(steps := np.flatnonzero(warmest < least - _TEMPERATURE_TOLERANCE)):
                worst = np.argmax(least - warmest)
                cause = f"it cools to at most {warmest[worst]:.4g} °C in step {worst + 1}, against {least[worst]:g} °C"
                yield "min_temperature", _band_violation(steps, "it gets too cold, and no heat reaches it", cause)
            elif (
                self.final is None and self.initial is not None and warmest[-1] < self.initial - _TEMPERATURE_TOLERANCE
            ):
                yield "initial", self._cyclic_violation("heat", f"{warmest[-1]:.4g} °C or less")
            elif self.final not in (None, "free") and warmest[-1] < self.final - _TEMPERATURE_TOLERANCE:
                yield "final", f"cannot be reached: no heat reaches the building, so it ends at {warmest[-1]:.4g} °C"

    def _opening_nearest(self, limit: Floats) -> float | None:
        """The opening temperature that is nearest to this limit. None if it is the closing one."""
        if self.initial is None and self.final is not None:
            return float(np.clip(limit[0], ABSOLUTE_ZERO, _UPPER_BOUND))
        return self.initial

    def _cyclic_violation(self, carrier: str, closing: str) -> str:
        return (
            f"is {self.initial:g} °C, and the building must end where it began, but no {carrier} reaches it, so step "
            f"{len(self.outdoor)} ends at {closing}; set `final: free`"
        )

    def build(self, m: Model) -> None:
        retention, drift, gain = self._response(m.hours)
        heat = m.variable(name="heat")
        cooling = m.variable(name="cooling")
        temperature = m._number(*self._band(), name="temperature")
        opening = self._opening(m, temperature)
        previous = temperature.previous(m.last("temperature", opening))
        # As a balance of powers, so that a solver's tolerance means what it does in the hub's other rows.
        m.require(heat - cooling == (temperature - retention * previous - drift) / gain, name="heat_balance")
        if not m.window.later:
            if self.final is None and not isinstance(opening, Linear):
                m.require(temperature[-1] == opening, name="cyclic")
            elif self.final not in (None, "free"):
                m.require(temperature[-1] >= self.final, name="final_temperature")
        self._stay_viable(m, temperature, opening)
        m.take("heat", heat)
        m.take("cooling", cooling)
        m.either(heat, cooling)
        m.record("temperature", temperature, unit="temperature")

    def _opening(self, m: Model, temperature: Linear) -> Linear | float:
        """The temperature before the horizon's first step."""
        if self.initial is not None:
            return self.initial
        opening = m.last("opening", None)
        if self.final is not None:
            if opening is None:
                least, most = self._band()
                opening = m._number(least[0], most[0], size=1, name="opening_temperature")
            m.record("opening", opening, unit="temperature")
            return opening
        if opening is None and (m.window.later or m.window.may_be_misled(m.steps)):
            opening = m.window.actual(self)._settled_temperature(m.hours, m.window.real_supply)
        elif opening is None:
            opening = temperature[-1]
        m.carry("opening", opening)
        return opening

    # Terminal conditions, for a rolling horizon's plan that does not see the rest of the horizon as it really is.

    def _stay_viable(self, m: Model, temperature: Linear, opening: Linear | float) -> None:
        """Keep to the temperatures from which the hub can hold the band later, and meet the end condition."""
        window = m.window
        closing = (ABSOLUTE_ZERO if self.final in (None, "free") else self.final, _UPPER_BOUND)
        if self.final is None and not isinstance(opening, Linear):
            closing = (opening, opening)

        def aim(whole: Building, supply: Supply, steps: int, weight: float) -> None:
            least, most = window.once(whole._viable_temperatures, m.hours, supply, *closing)[window.first + steps]
            reached = temperature[steps - 1]
            m.aim(reached >= least, reached <= most, weight=weight * self.heat_capacity, name="viable_temperature")

        if window.later:
            aim(window.forecast(self), window.expected_supply, m.steps, _FORECAST_WEIGHT)
        if window.may_be_misled(m.steps):
            aim(window.actual(self), window.real_supply, window.kept, VITAL)

    def _viable_temperatures(self, hours: float, supply: Supply, low: float, high: float) -> Floats:
        """Row n is their range after n steps, if it is to end in [low, high]."""
        retention, drift, gain = self._response(hours)
        least, most = np.clip(self._band(), ABSOLUTE_ZERO, _UPPER_BOUND)

        def cautious(move: Floats, holding: Floats) -> Floats:
            """The weather may be worse, and other devices want their share."""
            holding = np.maximum(holding, 0)
            return np.minimum(move, holding + _SPARE_SHARE * (move - holding))

        rise = cautious(gain * supply("heat"), (1 - retention) * least - drift)
        fall = cautious(gain * supply("cooling"), drift - (1 - retention) * most)
        return Reach(least, most, retention, drift + rise, fall - drift).needed(low, high)

    def _settled_temperature(self, hours: float, supply: Supply) -> float:
        """Where a thermostat that does as little as it can would both begin and end, if the horizon were repeated."""
        from scipy.optimize import brentq

        retention, drift, _ = self._response(hours)
        before = self._viable_temperatures(hours, supply, ABSOLUTE_ZERO, _UPPER_BOUND)[0]
        viable = self._viable_temperatures(hours, supply, *before)[1:]
        steps = np.column_stack([retention, drift, viable]).tolist()

        def mismatch(opening: float) -> float:
            temperature = opening
            for share, change, least, most in steps:
                temperature = min(max(share * temperature + change, least), most)
            return temperature - opening

        return float(brentq(mismatch, ABSOLUTE_ZERO, _UPPER_BOUND))

    def audit(self, a: Audit) -> None:
        heat = a.taken("heat")
        cooling = a.taken("cooling")
        temperature = a.state("temperature")
        first = np.arange(a.steps) == 0
        last = first[::-1]
        slack = _TEMPERATURE_TOLERANCE + a.tolerance * self._sensitivity(a)

        def within(what: str, value: Any, least: Any, most: Any, steps: Any = True) -> None:
            for fault, excess in (("too low", least - value), ("too high", value - most)):
                a.check(f"{what} is {fault}", (excess <= slack) | np.logical_not(steps), excess, "K")

        least, most = self._band()
        opening = self.initial
        if opening is None:
            opening = a.state("opening", temperature[-1] if self.final is None else None)[0]
            if self.final is not None:
                within("the opening temperature", opening, least, most, first)
        previous = np.r_[opening, temperature[:-1]]
        steady = self.outdoor + self.resistance * (heat + self.gains - cooling)
        expected = previous + (previous - steady) * np.expm1(-a.hours / (self.resistance * self.heat_capacity))
        within("for its heat balance, the temperature", temperature, expected, expected)
        within("the temperature", temperature, least, most)
        if self.final is None:
            within("the closing temperature", temperature, opening, opening, last)
        elif self.final != "free":
            within("the closing temperature", temperature, self.final, np.inf, last)
        both = np.minimum(heat, cooling)
        a.check("takes heat and cooling at once", both <= a.tolerance, both, "power")
        a.description.kelvin_per_power = self._sensitivity(a)
        shown = {name: getattr(self, name) for name in ("outdoor", "min_temperature", "max_temperature")}
        a.description.series |= {name: values for name, values in shown.items() if values is not None}
        a.description.series |= {"temperature": temperature, "previous_temperature": previous}

    def _sensitivity(self, a: Audit) -> float:
        """The most by which one more unit of power in every step changes the temperature."""
        return float(min(self.resistance.max(), a.steps * a.hours / self.heat_capacity))

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """Its temperatures, and the opening one where the study leaves that free."""
        retention, drift, gain = self._response(a.hours)
        moved = drift + gain * (a.taken("heat") - a.taken("cooling"))
        cyclic = self.initial is None and self.final is None
        temperature = evidence.unscaled("temperature")
        opening = self.initial
        if opening is None:
            opening = temperature[-1] if cyclic else evidence.unscaled("opening")[0]
        imbalance = (retention * np.r_[opening, temperature[:-1]] + moved - temperature) / gain
        if not (np.abs(imbalance) <= _PLAN_FITS * a.tolerance).all():
            lasting: Values = np.cumprod(retention, dtype=float)
            gained = lowest_trajectory(retention, moved, np.full(a.steps, -np.inf), 0.0)
            if self.initial is None:
                opening = self._implied_opening(lasting, gained, opening)
            temperature = lasting * opening + gained
        if self.initial is not None or (cyclic and abs(temperature[-1] - opening) <= _TEMPERATURE_TOLERANCE):
            return {"temperature": temperature}
        return {"opening": np.full(a.steps, opening), "temperature": temperature}

    def _implied_opening(self, lasting: Values, gained: Values, planned: float) -> float:
        """T is `lasting` × opening + `gained`. The opening that comes round again, or else one that keeps the band."""
        if self.final is None and lasting[-1] < 1 - _FORGOTTEN:
            return float(gained[-1] / (1 - lasting[-1]))
        least, most = np.clip(self._band(), ABSOLUTE_ZERO, _UPPER_BOUND)
        limits = (least[0], most[0])
        if self.final not in (None, "free"):
            least[-1] = max(least[-1], self.final)
        felt = lasting > _FORGOTTEN
        low = ((least - gained)[felt] / lasting[felt]).max(initial=limits[0])
        high = ((most - gained)[felt] / lasting[felt]).min(initial=limits[1])
        if np.isnan(planned):
            planned = high if self.min_temperature is None else low
        return float(np.clip(np.clip(planned, *sorted((low, high))), *limits))


def _band_violation(steps: Ints, cause: str, figures: str) -> str:
    return f"the comfort band cannot be held in {describe_steps(steps)}: {cause}; {figures}"
