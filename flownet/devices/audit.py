"""What a device's `audit` is given: the finished schedule as plain arrays, and a way to object to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.errors import describe_steps

Values = NDArray[np.float64]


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
        self.books: dict[str, Values] = defaultdict(lambda: np.zeros(steps))
        self.objections: list[str] = []

    def taken(self, carrier: str) -> Values:
        return self._intake.get(carrier, np.zeros(self.steps))

    def given(self, carrier: str) -> Values:
        return self._output.get(carrier, np.zeros(self.steps))

    def state(self, name: str) -> Values:
        """What `build` recorded under this name."""
        return self._states[self._unit + name]

    def check(self, complaint: str, holds: Any, size: Any = None) -> None:
        """Object with `complaint` in each step where `holds` is false."""
        broken = ~np.broadcast_to(holds, self.steps)
        if broken.any():
            amount = "" if size is None else f" by {np.broadcast_to(size, self.steps)[broken].max():.6g}"
            self.objections.append(f"{self._unit}{complaint}{amount} in {describe_steps(np.flatnonzero(broken))}")

    def at_most(self, what: str, value: Any, most: Any) -> None:
        self._within(f"{what} is too high", value - most, value)

    def at_least(self, what: str, value: Any, least: Any) -> None:
        self._within(f"{what} is too low", least - value, value)

    def equal(self, what: str, value: Any, wanted: Any) -> None:
        self._within(f"{what} is off", np.abs(value - wanted), value)

    def _within(self, complaint: str, excess: Any, value: Any) -> None:
        self.check(complaint, excess <= self.tolerance + 1e-12 * np.abs(value), excess)

    def one_way(self, carrier: str) -> None:
        both = np.minimum(self.taken(carrier), self.given(carrier))
        self.check(f"takes and gives {carrier} at once", both <= self.tolerance, both)

    def pay(self, money: Any) -> None:
        self.books["cost"] += money

    def emit(self, kilograms: Any) -> None:
        self.books["emissions"] += kilograms

    def buy(self, carrier: str, energy: Any) -> None:
        self.books[f"purchase.{carrier}"] += energy

    def draw(self, active: Any = 0, reactive: Any = 0) -> None:
        self.books["active"] += active
        self.books["reactive"] += reactive

    def units(self, count: int) -> Iterator["Audit"]:
        """One view for each of `count` identical units. Their flows must add up to the edges'."""
        if count == 1:
            yield self
            return
        views = [copy(self) for _ in range(count)]
        for number, view in enumerate(views):
            view._unit = f"unit {number + 1} "
            view._intake = {carrier: view.state(f"{carrier} in") for carrier in self._intake}
            view._output = {carrier: view.state(f"{carrier} out") for carrier in self._output}
            for carrier, power in [*view._intake.items(), *view._output.items()]:
                view.at_least(carrier, power, 0)
        for carrier in self._intake:
            self.equal(
                f"the units' intake of {carrier}", sum(view.taken(carrier) for view in views), self.taken(carrier)
            )
        for carrier in self._output:
            self.equal(
                f"the units' output of {carrier}", sum(view.given(carrier) for view in views), self.given(carrier)
            )
        yield from views
