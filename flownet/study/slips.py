"""Numbers that are allowed but look like slips of unit. They go by a field's name and unit, not its device's type."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flownet.devices.base import Device
from flownet.devices.size import exponent
from flownet.inputs.errors import Fault, Place
from flownet.inputs.time import Horizon
from flownet.inputs.units import Units
from flownet.inputs.values import Measure, map_values
from flownet.study.carriers import USUAL
from flownet.study.hub import Hub

_HARD = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "€", "$", "£"}  # currencies in which a kWh costs about 0.1
_APART = 200  # two figures of one kind that differ this much are likely in different units
_NO_LIMIT = 1e6  # kW; a size from here on stands for "no limit"


@dataclass(frozen=True)
class _Field:
    place: Place  # from the hub: "devices", the device's name, and so on
    device: Device
    measure: Measure
    value: Any

    @property
    def name(self) -> str:
        """For an entry of a mapping, the mapping's."""
        return str(self.place[-2 if self.measure.shape == "mapping" else -1])

    @cached_property
    def peak(self) -> float:
        return float(np.max(self.value))

    @cached_property
    def typical(self) -> float:
        sizes = np.abs(np.atleast_1d(self.value))
        return float(np.median(sizes[sizes > 0]))

    def __str__(self) -> str:
        return f"{self.name} of {self.place[1]}"


def slips(hub: Hub, horizon: Horizon, units: Units) -> Iterator[Fault]:
    fields: list[_Field] = []
    for name, device in hub.devices.items():

        def note(value: Any, measure: Measure, place: Place, device: Device = device) -> None:
            is_for_a_size_of_1 = device._size and exponent(measure)
            if not isinstance(value, str) and np.any(value) and not is_for_a_size_of_1:
                fields.append(_Field(place, device, measure, value))

        takes, gives = device.ports()
        if {*takes, *gives} <= set(USUAL):  # other carriers may be counted in any unit
            map_values(device, note, place=("devices", name))
    for field in fields:
        if remark := _ratio(field) or _magnitude(field, horizon, units):
            yield Fault(field.place, remark)
    yield from _prices(fields, units)
    yield from _sizes(fields, units)
    yield from _capacities(fields, units)


def _ratio(field: _Field) -> str | None:
    takes, gives = field.device.ports()
    made = field.place[-1] if field.measure.shape == "mapping" else next(iter(gives), None)
    # A heat pump or chiller gives more than it takes, and a fuel's two heating values differ by up to 18 %.
    most = 1.2 if made not in ("heat", "cooling") else 20 if "electricity" in takes else 2.5
    if field.name == "curve" and (field.value[:, 1] > most * field.value[:, 0]).any():
        return "gives far more than it takes; its points are [input, output]"
    if field.measure.unit != "1" or not (field.name in ("cop", "outputs") or field.name.endswith("efficiency")):
        return None
    if field.peak > most:
        percent = f"; for {field.peak:g} %, write {field.peak / 100:g}" * (field.peak > 5)
        return f"is {field.peak:g}, so the device gives that many times what it takes{percent}"
    if takes == gives and field.peak < 0.2:
        return f"is {field.peak:g}, so nearly all is lost; it is the part that is kept, as in {1 - field.peak:g}"
    return None


def _magnitude(field: _Field, horizon: Horizon, units: Units) -> str | None:
    unit, peak, hours = field.measure.unit, field.peak, horizon.steps * horizon.hours
    if unit == "kg/energy" and (per_kwh := field.typical * units.kilowatt) and not 0.002 <= per_kwh <= 5:
        likely = "g/kWh" if per_kwh > 5 else "kg/kWh"
        return f"is {_per_energy(field, units)}; if it is in {likely}, write that unit after the number"
    if unit == "W/m2" and peak < 1.5 and hours >= 12:
        return f"is never above {peak:g} W/m²; full sun is about 1000"
    if unit == "W/m2" and peak > 2000:
        return f"reaches {peak:g} W/m²; full sun is about 1000"
    if unit == "1/h" and field.name == "loss" and field.typical >= 0.5:
        return f"is {100 * peak:g} % in every hour; for {peak:g} %, write {peak / 100:g}"
    if field.name in ("min_up", "min_down") and peak > max(hours, 24):
        return f"is {peak:g} hours, which is longer than the study; for minutes, write {peak:g}min"
    return None


def _per_energy(field: _Field, units: Units) -> str:
    return f"{'about ' * bool(np.ptp(field.value))}{field.typical:.4g} {units.spell(field.measure.unit)}"


def _prices(fields: list[_Field], units: Units) -> Iterator[Fault]:
    """Only those of trade: a penalty or a cost of wear may have any size."""
    prices = [
        f for f in fields if f.measure.unit == "money/energy" and (f.name.endswith("_price") or "tiers" in f.place)
    ]
    if units.currency.upper() in _HARD:
        odd = [price for price in prices if not 0.001 <= price.typical * units.kilowatt <= 10]
        for price in odd:
            likely = f"{units.currency}/{'MWh' if price.typical * units.kilowatt > 10 else 'kWh'}"
            if likely != units.spell("money/energy"):
                yield Fault(price.place, f"is {_per_energy(price, units)}; if it is in {likely}, give it that unit")
        if odd:
            return
    buying = sorted((price for price in prices if price.name != "sell_price"), key=lambda price: price.typical)
    dearest = max(prices, key=lambda price: price.typical, default=None)
    if buying and dearest and dearest.typical > _APART * buying[0].typical:
        yield Fault(
            dearest.place,
            f"is {_per_energy(dearest, units)}, but {buying[0]} is {_per_energy(buying[0], units)}; "
            "is one of them per MWh and the other per kWh?",
        )


def _sizes(fields: list[_Field], units: Units) -> Iterator[Fault]:
    """The limits of what supplies a carrier, against the demand for it."""
    demands, limits = defaultdict(list), defaultdict(list)
    for field in (field for field in fields if field.measure.unit == "power"):
        takes, gives = field.device.ports()
        if field.name == "profile" and takes and not gives:
            demands[takes[0]].append(field)
        elif field.name in ("max_output", "max_buy") and gives and field.peak < _NO_LIMIT * units.kilowatt:
            carrier = "cooling" if "cooling" in field.place[2:] else gives[0]
            limits[carrier].append(field)
    flexible = {carrier for field in fields if field.device._is_flexible for carrier in field.device.ports()[0]}
    for carrier, wanted in demands.items():
        largest = max(wanted, key=lambda field: field.peak)
        for limit in limits[carrier]:
            if limit.peak * getattr(limit.device, "count", 1) * _APART < largest.peak:
                yield _mixed(limit, largest, units)
        # A market's limit is often just a large number, but a converter's is its real size.
        plants = [limit for limit in limits[carrier] if limit.name == "max_output" and carrier not in flexible]
        if plants and min(limit.peak for limit in plants) > _APART * sum(field.peak for field in wanted):
            yield _mixed(largest, plants[0], units)


def _mixed(small: _Field, large: _Field, units: Units) -> Fault:
    return Fault(
        small.place,
        f"is at most {small.peak:g} {units.power}, but {large} reaches {large.peak:g} {units.power}; "
        "is one of them in MW and the other in kW?",
    )


def _capacities(fields: list[_Field], units: Units) -> Iterator[Fault]:
    capacities = {
        field.place[1]: field for field in fields if field.name == "capacity" and field.measure.unit == "energy"
    }
    for field in fields:
        capacity = capacities.get(field.place[1])
        is_rate = field.name in ("max_charge", "max_discharge") and field.peak < _NO_LIMIT * units.kilowatt
        if capacity and is_rate and capacity.peak * _APART < field.peak:
            del capacities[field.place[1]]
            yield Fault(
                capacity.place,
                f"is {capacity.peak:g} {units.power}h, which lasts {3600 * capacity.peak / field.peak:.2g} s at "
                f"{field.name}; is one of them in MW(h) and the other in kW(h)?",
            )
