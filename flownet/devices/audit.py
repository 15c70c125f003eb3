"""What a device's `audit` is given: the finished schedule as plain arrays, and a way to object to it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flownet.devices.description import Description, Rating
from flownet.devices.states import Dimension, legacy_limit_unit, unit_prefixes
from flownet.inputs.errors import describe_steps
from flownet.inputs.moments import Periods

Values = NDArray[np.float64]

TIME_TOLERANCE = 1e-6  # of a step: a duration such as 20 minutes is no exact number of hours
_ROUNDING = 1e-12  # of a value: what floating point loses on one far above the hub's flows


class Breach(NamedTuple):
    """A broken rule, with its size in each step that breaks it."""

    what: str
    steps: Any  # from 0
    sizes: Values  # NaN where the rule has no measure
    unit: str  # "power" and "energy" stand for the study's


class Audit:
    """One device's share of a schedule. Flows are the sums over its edges, not the optimiser's variables."""

    def __init__(
        self,
        steps: int,
        hours: float,
        kilowatt: float,
        on_feeder: bool,
        tolerance: float,
        intake: Mapping[str, Values],
        output: Mapping[str, Values],
        states: Mapping[str, Values],
    ) -> None:
        self.steps, self.hours, self.kilowatt, self.on_feeder = steps, hours, kilowatt, on_feeder
        self.tolerance = tolerance  # on power and energy
        self._intake, self._output, self._states, self._unit = intake, output, states, ""
        self.quantities: dict[str, Values] = defaultdict(lambda: np.zeros(steps))
        self.objections: list[str] = []
        self.breaches: list[Breach] = []
        self.description = Description()
        self.wanted: Collection[str] = ()  # the columns that constraints name
        self._columns: dict[str, Values] = {}
        self.periods: Periods = ()
        self.weights: Any = 1.0  # how often each step counts
        self._first = 0  # the study's steps before these, in a typical period

    @property
    def books(self) -> dict[str, Any]:
        """The released name of `quantities`."""
        return self.quantities

    def taken(self, carrier: str) -> Values:
        return self._intake.get(carrier, np.zeros(self.steps))

    def given(self, carrier: str) -> Values:
        return self._output.get(carrier, np.zeros(self.steps))

    def state(self, name: str, default: Any = None) -> Values:
        """What `build` recorded under this name."""
        if default is not None and self._unit + name not in self._states:
            return np.full(self.steps, default, float)
        return self._states[self._unit + name]

    def check(self, complaint: str, holds: Any, size: Any = None, unit: str = "") -> None:
        """Object with `complaint` in each step where `holds` is false. `size` says by how much, in `unit`."""
        steps = np.flatnonzero(~np.broadcast_to(holds, self.steps))
        if len(steps):
            sizes = np.broadcast_to(np.asarray(np.nan if size is None else size, float), self.steps)[steps]
            amount = "" if size is None else f" by {sizes.max():.6g}" + " h" * (unit == "h")
            steps = steps + self._first
            self.objections.append(f"{self._unit}{complaint}{amount} in {describe_steps(steps)}")
            self.breaches.append(Breach(self._unit + complaint, steps, sizes, unit))

    def at_most(self, what: str, value: Any, most: Any, *, unit: Dimension | None = None) -> None:
        """Object in each step where `value` exceeds `most`. `what` labels it, and `unit` is "power" or "energy"."""
        self._within(what, "too high", value - most, value, unit)

    def rated(self, what: str, value: Any, most: Any, *, unit: Dimension | None = None) -> None:
        """`at_most` for a rating: the result also lists the steps in which it binds."""
        self.at_most(what, value, most, unit=unit)
        label = self._unit + what.removeprefix("the ")
        self.description.ratings.append(Rating(label, value, most, unit or legacy_limit_unit(label)))

    def at_least(self, what: str, value: Any, least: Any, *, unit: Dimension | None = None) -> None:
        self._within(what, "too low", least - value, value, unit)

    def equal(self, what: str, value: Any, wanted: Any, *, unit: Dimension | None = None) -> None:
        known = len(self.breaches)
        self._within(what, "off", np.abs(value - wanted), value, unit)
        if len(self.breaches) > known:  # someone who mends a schedule needs to know which way
            off = self.breaches.pop()
            above = np.broadcast_to(value > wanted, self.steps)[off.steps - self._first]
            for fault, own in (("too high", above), ("too low", ~above)):
                if own.any():
                    complaint = f"{self._unit}{what} is {fault}"
                    self.breaches.append(Breach(complaint, off.steps[own], off.sizes[own], off.unit))

    def _within(self, what: str, fault: str, excess: Any, value: Any, unit: Dimension | None) -> None:
        holds = excess <= self.tolerance + _ROUNDING * np.abs(value)
        self.check(f"{what} is {fault}", holds, excess, unit or legacy_limit_unit(what))

    def one_way(self, carrier: str) -> None:
        both = np.minimum(self.taken(carrier), self.given(carrier))
        self.check(f"takes and gives {carrier} at once", both <= self.tolerance, both, "power")

    def pay(self, money: Any, carried: bool = True) -> None:
        """Tracing sends a cost along with the device's energy, unless it is not `carried`."""
        self.quantities["cost"] += money
        if not carried:
            self.description.series["uncarried_cost"] = self.description.series.get("uncarried_cost", 0) + money

    def emit(self, kilograms: Any) -> None:
        self.quantities["emissions"] += kilograms

    def buy(self, carrier: str, energy: Any) -> None:
        self.quantities[f"purchase.{carrier}"] += energy

    def draw(self, active: Any = 0, reactive: Any = 0) -> None:
        self.quantities["active"] += active
        self.quantities["reactive"] += reactive

    def converts(self) -> None:
        """What it gives comes from what it takes, and what it takes while it gives nothing is lost."""
        self.description.role = "converts"

    def trades(self, buy_price: Any = None, sell_price: Any = None) -> None:
        """What it gives is bought, and what it takes is sold: nothing passes through it."""
        self.description.role = "trades"
        prices = {"buy_price": buy_price, "sell_price": sell_price}
        self.description.series |= {name: price for name, price in prices.items() if price is not None}

    def stores(
        self,
        level: Values,
        opening: float,
        *,
        cyclic: bool = False,
        retention: Any = 1,
        charge_efficiency: Any = 1,
        discharge_efficiency: Any = 1,
        drain: Any = 0,
        capacity: Any = np.nan,
    ) -> None:
        """It holds `level` at the end of each step, and keeps the part `retention` of it through the next."""
        self.description.role, self.description.cyclic = "stores", cyclic
        self.description.series |= {
            "level": level,
            "previous_level": np.r_[opening, level[:-1]],
            "retention": retention,
            "charge_efficiency": charge_efficiency,
            "discharge_efficiency": discharge_efficiency,
            "drain": drain,
            "capacity": capacity,
        }

    def runs_within(self, region: Any, first: str, second: str) -> None:
        """While on, each unit's outputs of these two carriers lie in the polygon."""
        self.description.region = first, second, region

    def add_to_column(self, name: str, value: Values) -> None:
        """One unit's part of a column that is neither a flow nor a state."""
        self._columns[name] = self._columns.get(name, np.zeros(self.steps)) + value

    def column(self, name: str) -> Values | None:
        """After `audit`: what a constraint's term stands for, or None if the device lacks it."""
        columns = {**self._columns, **self._states}
        for side, ports in (("intake", self._intake), ("output", self._output)):
            if ports:
                columns[side] = np.sum(list(ports.values()), axis=0)
                columns |= {f"{side}.{carrier}": power for carrier, power in ports.items()}
        return columns.get(name)

    def units(self, count: int) -> Iterator["Audit"]:
        """One view for each of `count` identical units. Their flows must add up to the edges'."""
        if count == 1:
            yield self
            return
        views = [copy(self) for _ in range(count)]
        for prefix, view in zip(unit_prefixes(count), views, strict=True):
            view._unit = prefix
            view._intake = {carrier: view.state(f"{carrier} in") for carrier in self._intake}
            view._output = {carrier: view.state(f"{carrier} out") for carrier in self._output}
            for carrier, power in [*view._intake.items(), *view._output.items()]:
                view.at_least(carrier, power, 0, unit="power")
        for carrier in self._intake:
            self.equal(
                f"the units' intake of {carrier}",
                sum(view.taken(carrier) for view in views),
                self.taken(carrier),
                unit="power",
            )
        for carrier in self._output:
            self.equal(
                f"the units' output of {carrier}",
                sum(view.given(carrier) for view in views),
                self.given(carrier),
                unit="power",
            )
        yield from views

    def _during(self, steps: slice) -> "Audit":
        """A blank one for a typical period."""
        tables: list[Any] = [copy(table) for table in (self._intake, self._output, self._states)]
        for table in tables:
            table.update({key: values[steps] for key, values in table.items()})
        part = Audit(steps.stop - steps.start, self.hours, self.kilowatt, self.on_feeder, self.tolerance, *tables)
        part.wanted, part._first = self.wanted, steps.start
        return part
