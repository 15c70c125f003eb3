"""What a device's `build` is given: a way to state variables, rules, flows and costs for all steps at once."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear, Rule
from flownet.algebra.program import Builder
from flownet.devices.peak import Peaks
from flownet.devices.states import Dimension, legacy_state_unit, unit_prefixes
from flownet.devices.window import PENALTY, WHOLE
from flownet.inputs.moments import Periods

# These columns mean the same on every device.
_STANDARD: dict[str, Dimension] = {"on": "state", "starts": "count", "headroom": "power", "built": "size"}
_SINGLE, _LISTED = ("states", "carried"), ("intake", "output", "quantities", "_columns")  # a model's tables
_NO_SIZE = 1e-7  # in working units: the solvers' tolerance

Range = tuple[float, float]


class Squared(NamedTuple):
    """A value that is squared exactly, with its range while on."""

    value: Linear
    low: Any
    high: Any


class Model:
    """One device's part of the optimisation problem. Expressions compute like arrays with one entry a step."""

    def __init__(self, builder: Builder, steps: int, hours: float, kilowatt: float, on_feeder: bool) -> None:
        self.steps, self.hours, self.kilowatt, self.on_feeder = steps, hours, kilowatt, on_feeder
        self._builder, self._unit = builder, ""
        self.intake: dict[str, list[Any]] = defaultdict(list)
        self.output: dict[str, list[Any]] = defaultdict(list)
        self.quantities: dict[str, list[Any]] = defaultdict(list)
        self.states: dict[str, Linear] = {}
        self.commitments: list[str] = []  # the states that say whether a unit is on
        self._dimensions: dict[str, Dimension] = {}  # of the states
        self.exclusive: list[str] = []
        self.pairs: list[Ints] = []
        self.hedged = False  # the goal may prefer a more expensive block to a cheaper one
        self.window = WHOLE
        self.carried: dict[str, Linear] = {}  # states that only later windows need
        self.recalled: set[str] = set()  # the states whose past it asked for
        # The columns that constraints name, each with whether it must be exact from both sides.
        self.wanted: Mapping[str, bool] = {}
        self._columns: dict[str, list[Linear]] = {}  # each unit's part, or none if the column is only declared
        self._peaks: list[Peaks] = []
        self.squared: list[Squared] = []
        self.narrowed: Mapping[int, Range] = {}  # by place in `squared`: the range to which the hub keeps the value
        self.derived: list[Linear] = []  # variables whose bounds only repeat another hub's
        self.periods: Periods = ()
        self.weights: Any = 1.0  # how often each step counts
        self.share: Linear | None = None  # in each step, of the size at which it was built, if that is to be chosen
        self.copies_size = True  # into each step
        self.size_columns: list[Ints] = []  # for each decision on its size: one, or a copy in each step
        self.intensive: list[str] = []  # states that are the same at any size. They are held times `share`

    @property
    def books(self) -> dict[str, Any]:
        """The released name of `quantities`."""
        return self.quantities

    def variable(
        self, lower: Any = 0, upper: Any = np.inf, size: int | None = None, *, name: str = "x", at: Ints | None = None
    ) -> Linear:
        """A continuous decision in each step, or `size` of them, or one for each of the steps `at`, from 0.

        `name` is its identifier in an exported model.
        """
        size = (size or self.steps) if at is None else len(at)
        return self._builder.variable(size, lower, upper, name=self._identifier(name), at=at, unit=self._builder.unit)

    def _number(self, lower: Any = 0, upper: Any = np.inf, size: int | None = None, *, name: str) -> Linear:
        """A `variable` that is neither power nor energy, and so is not scaled with the hub's flows."""
        return self._builder.variable(size or self.steps, lower, upper, name=self._identifier(name))

    def binary(self, lower: Any = 0, upper: Any = 1, *, name: str = "x", at: Ints | None = None) -> Linear:
        """A yes-or-no decision in each step, or in each of the steps `at`."""
        size = self.steps if at is None else len(at)
        return self._builder.variable(size, lower, upper, integer=True, name=self._identifier(name), at=at)

    def require(self, *rules: Rule, name: str = "rule") -> None:
        self._builder.require(*rules, name=self._identifier(name))

    def _identifier(self, name: str) -> str:
        return self._unit.replace(" ", "_") + name

    def only_while(self, flow: Linear, on: Linear) -> None:
        """A non-negative `flow` is 0 unless `on` is 1. Its bound is derived from the hub's graph."""
        self._builder.switch(flow, on)

    def square(self, value: Linear, low: Any, high: Any, on: Any = 1, exact: bool = True) -> Linear:
        """`value`², where `value` is in [low, high] while on and 0 while off. If not `exact`, it may be more."""
        if exact:
            low, high = self.narrowed.get(len(self.squared), (low, high))
            self.squared.append(Squared(value, low, high))
        return self._builder.square(value, low, high, Linear.of(on), exact)

    def blocks(self, widths: list[Any], in_order: bool, *, name: str = "block") -> list[Linear]:
        """Amounts of up to each width. If `in_order`, one opens only once the one before it is full."""
        blocks = [self.variable(upper=width, name=f"{name}_{number}") for number, width in enumerate(widths, 1)]
        if not (in_order or self.hedged):
            return blocks
        before = None
        for number, (block, following) in enumerate(pairwise(blocks), 1):
            full = self.binary(name=f"{name}_{number}_full")
            self.require(block >= widths[number - 1] * full, name=f"{name}_{number}_filled")
            if before is not None:
                self.require(full <= before, name=f"{name}_{number}_order")
            self.only_while(following, full)
            before = full
        return blocks

    def take(self, carrier: str, power: Any) -> None:
        self._port(self.intake, carrier, power, "in")

    def give(self, carrier: str, power: Any) -> None:
        self._port(self.output, carrier, power, "out")

    def _port(self, side: dict[str, list[Any]], carrier: str, power: Any, word: str) -> None:
        side[carrier].append(power)
        if self._unit:  # the edges show only the sum over the units
            name = f"{carrier} {word}"
            self.record(name, Linear.of(power) + self.states.get(self._unit + name, 0), unit="power")

    def one_way(self, carrier: str) -> None:
        """It never takes and gives this carrier in the same step. Call it after `take` and `give`."""
        self.exclusive.append(carrier)
        self.either(Linear.total(self.intake[carrier]), Linear.total(self.output[carrier]))

    def either(self, one: Linear, other: Linear) -> None:
        """In each step, at least one of these two non-negative flows is 0."""
        self.pairs.append(self._builder.exclude(one, other))

    def pay(self, money: Any) -> None:
        """A cost in each step. Income is negative."""
        self.quantities["cost"].append(money)

    def pay_peak(self, price: Any, name: str, power: Linear, periods: Ints | None = None) -> None:
        """A cost on the highest `power` in each period. A window pays only for what it adds to a peak so far.

        `periods` numbers each step's, over the whole horizon. By default the horizon is one period.
        """
        first = self.window.first
        if periods is None:
            periods = np.zeros(first + self.steps, np.int64)
        own = periods[first : first + self.steps] - periods[first]
        self.carry(name, power)
        paid = np.zeros(own[-1] + 1)
        paid[0] = self.past(name)[np.searchsorted(periods, periods[first]) :].max(initial=0)
        peaks = self.variable(paid, size=len(paid), name="peak")
        self.require(power <= peaks[own], name="under_peak")
        self._peaks.append(Peaks(price, power, own, peaks, paid))
        self.pay(self._peaks[-1].cost())

    def unpaid(self, x: Floats, steps: int) -> float:
        """What is booked within the first `steps` for peaks that they do not reach."""
        return sum(peaks.unpaid(x, steps) for peaks in self._peaks)

    def emit(self, kilograms: Any) -> None:
        self.quantities["emissions"].append(kilograms)

    def buy(self, carrier: str, energy: Any) -> None:
        self.quantities[f"purchase.{carrier}"].append(energy)

    def draw(self, active: Any = 0, reactive: Any = 0) -> None:
        """Power taken from the hub's bus."""
        self.quantities["active"].append(active)
        self.quantities["reactive"].append(reactive)

    def record(self, name: str, value: Any, *, unit: Dimension | None = None) -> None:
        """Keep a state for the audit and the result's `devices` table. One whose `unit` is "state" is a commitment."""
        name = self._unit + name
        self.states[name] = Linear.of(value).spread(self.steps)
        self._dimensions[name] = legacy_state_unit(name) if unit is None else unit
        if self._dimensions[name] == "state" and name not in self.commitments:
            self.commitments.append(name)

    def carry(self, name: str, value: Any) -> None:
        """Keep a state for `past` alone."""
        self.carried[self._unit + name] = Linear.of(value).spread(self.steps)

    def past(self, name: str) -> Floats:
        """A recorded state in the steps before these. It is empty, except in a rolling horizon's later windows."""
        self.recalled.add(self._unit + name)
        return self.window.past.get(self._unit + name, np.zeros(0))

    def last(self, name: str, default: Any) -> Any:
        """A state in the step before these, if there is one."""
        return float(past[-1]) if len(past := self.past(name)) else default

    def aim(self, *rules: Rule, weight: float = 1.0, name: str = "aim") -> None:
        """Soft constraints for the sake of later windows. They give way if this one has no schedule otherwise."""
        for rule in rules:
            if self.window.firm:
                self.require(rule, name=name)
            else:
                miss = self._builder.require_softly(rule, self._identifier(name))
                self.quantities[PENALTY].append(weight * miss * (np.arange(self.steps) == 0))

    def declare_columns(self, *names: str) -> None:
        """Columns that it would have if they were wanted."""
        for name in names:
            self._columns.setdefault(name, [])

    def add_to_column(self, name: str, value: Linear) -> None:
        """One unit's part of a column. Unlike a state, it stays out of the result."""
        self._columns.setdefault(name, []).append(value)

    def headroom(self, ceilings: Callable[[], list[Linear]]) -> None:
        """How much more one unit could give: the least of these, none of which is negative. Built only if wanted."""
        self.declare_columns("headroom")
        if "headroom" in self.wanted:
            self.add_to_column("headroom", self._least(ceilings(), exact=self.wanted["headroom"], name="headroom"))

    def _least(self, ceilings: list[Linear], exact: bool, name: str) -> Linear:
        """The least of some non-negative `ceilings`. If not `exact`, it may be less.

        least + slack[i] = ceiling[i],  slack[i] = 0 unless loose[i],  and all but one are loose.
        """
        if len(ceilings) == 1:
            return ceilings[0]
        least = self.variable(name=name)
        if not exact:
            self.require(*(least <= ceiling for ceiling in ceilings), name=f"{name}_ceiling")
            return least
        loose = [self.binary(name=f"{name}_loose") for _ in ceilings]
        for ceiling, is_loose in zip(ceilings, loose, strict=True):
            slack = self.variable(name=f"{name}_slack")
            self.require(least + slack == ceiling, name=f"{name}_ceiling")
            self.only_while(slack, is_loose)
        self.require(Linear.total(loose) == len(ceilings) - 1, name=f"{name}_tight")
        return least

    def column(self, name: str) -> Linear | None:
        """After `build`: what a constraint's term stands for, or None if the device lacks it."""
        if parts := self._flow_columns().get(name):
            return Linear.total(parts).spread(self.steps)
        if name in self.states:
            return None if name in self.intensive else self.states[name]
        if parts := self._columns.get(name):
            return Linear.total(parts).spread(self.steps)
        return None

    def column_names(self) -> list[str]:
        """After `build`: the columns that it has, or would have if they were wanted."""
        return list(dict.fromkeys([*self._flow_columns(), *self._columns, *self.states]))

    def dimension(self, name: str) -> Dimension:
        """After `build`: what a column measures."""
        if name in self._flow_columns():
            return "power"
        return self._dimensions.get(name) or _STANDARD.get(name, "")

    def _flow_columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {}
        for side, ports in (("intake", self.intake), ("output", self.output)):
            for carrier, parts in ports.items():
                columns.setdefault(side, []).extend(parts)
                columns[f"{side}.{carrier}"] = parts
        return columns

    def units(self, count: int) -> Iterator["Model"]:
        """One view for each of `count` identical units, with flows and states of its own."""
        for prefix in unit_prefixes(count):
            view = copy(self)
            view._unit = prefix
            yield view

    def states_at(self, x: Floats) -> dict[str, Floats]:
        states = {name: state.value(x) for name, state in self.states.items()}
        if self.share is not None:
            is_there = x[self.share.columns[0, 0]] > _NO_SIZE
            states["size"] = states["size"] * is_there
            for name in self.intensive:
                states[name] = states[name] / self.share.value(x) if is_there else np.full(self.steps, np.nan)
        return states

    # For building a device more than once: at another size, or in each typical period.

    def _blank(self, builder: Builder, steps: int) -> "Model":
        blank = Model(builder, steps, self.hours, self.kilowatt, self.on_feeder)
        blank.hedged, blank.wanted, blank.window, blank.weights = self.hedged, self.wanted, self.window, self.weights
        return blank

    def _apart(self) -> "Model":
        """A blank one, with a program of its own."""
        return self._blank(Builder(unit=self._builder.unit), self.steps)

    def _flows(self) -> list[Linear]:
        """At its ports, and from its bus."""
        drawn = (self.quantities.get(part, []) for part in ("active", "reactive"))
        return [Linear.total(parts) for parts in (*self.intake.values(), *self.output.values(), *drawn)]

    def _expressions(self) -> dict[tuple[str, str], Linear]:
        """All that a hub reads of it, by table and key."""
        found = {(table, key): value for table in _SINGLE for key, value in getattr(self, table).items()}
        listed = ((table, key, parts) for table in _LISTED for key, parts in getattr(self, table).items())
        return found | {(table, key): Linear.total(parts).spread(self.steps) for table, key, parts in listed if parts}

    def _take_over(self, models: list["Model"], expressions: Mapping[tuple[str, str], Linear]) -> None:
        """What these models have declared, with these expressions in place of their own."""
        for other in models:
            self.declare_columns(*other._columns)
            self._dimensions |= other._dimensions
            self.commitments += [name for name in other.commitments if name not in self.commitments]
            self.exclusive += [carrier for carrier in other.exclusive if carrier not in self.exclusive]
        for (table, key), value in expressions.items():
            if table in _SINGLE:
                getattr(self, table)[key] = value.spread(self.steps)
            else:
                getattr(self, table).setdefault(key, []).append(value)
