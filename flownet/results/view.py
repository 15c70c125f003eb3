"""One schedule's tables as arrays with a column for each step, which is how tracing and figures read them."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from flownet.devices.audit import Values
from flownet.inputs.errors import StudyError, suggest
from flownet.inputs.time import Horizon
from flownet.results.tables import EDGE, Findings

Steps = int | tuple[int, int] | range | None
Edge = tuple[str, str, str]  # source, destination, carrier


class View:
    """`findings` holds a single scenario. Its tables list the same keys in every step."""

    def __init__(self, findings: Findings) -> None:
        self.summary, self.tables, self.layout = findings.summary, findings.tables, findings.layout
        self.horizon = Horizon.described(self.summary["time"])
        self.steps, self.hours = self.horizon.steps, self.horizon.hours
        self.weights, self.counted_hours = self.horizon.weights, self.horizon.counted_hours
        self.power, self.currency = self.summary["units"]["power"], self.summary["units"]["currency"]
        self.energy = self.power + "h"

    def keys(self, table: str, *columns: str) -> list[tuple[Any, ...]]:
        rows = self.tables[table]
        return list(zip(*(rows[column].iloc[: len(rows) // self.steps].tolist() for column in columns), strict=True))

    def wide(self, table: str, column: str) -> Values:
        """Keys × steps."""
        values = self.tables[table][column].to_numpy(float)
        return np.ascontiguousarray(values.reshape(self.steps, len(values) // self.steps).T)

    def energy_of(self, power: Values, span: slice = slice(None)) -> Any:
        """Over the last axis."""
        return (power * self.counted_hours)[..., span].sum(axis=-1)

    def span(self, steps: Steps) -> slice:
        """From a step's number, `(first, last)` or a range, all counted from 1."""
        if steps is None:
            return slice(0, self.steps)
        if isinstance(steps, range) and steps.step == 1:
            steps = steps.start, steps.stop - 1
        ends: Any = steps if isinstance(steps, tuple) else (steps, steps)
        if len(ends) != 2 or not all(isinstance(end, Integral) for end in ends):
            raise StudyError(f"steps must be a step's number, (first, last) or a range, not {steps!r:.40}")
        if not 1 <= ends[0] <= ends[1] <= self.steps:
            raise StudyError(f"steps must run forwards from 1 to at most {self.steps}, not {steps!r}")
        return slice(int(ends[0]) - 1, int(ends[1]))

    def hub(self, name: str | None) -> "HubView":
        return HubView(self, choose_hub(name, self.layout.hubs))

    @cached_property
    def carriers(self) -> set[str]:
        return {c for hub in self.layout.hubs.values() for own in hub.devices.values() for c in own.takes + own.gives}

    @cached_property
    def violators(self) -> set[tuple[str, str]]:
        """The hub and place of whatever breaks a rule."""
        rows = self.tables.get("violations")
        return set() if rows is None else set(zip(rows.hub, rows.place, strict=True))

    @cached_property
    def edges(self) -> dict[str, dict[Edge, tuple[Values, Values, Values]]]:
        """By hub: the power sent, the power received, and the cost."""
        found: dict[str, Any] = defaultdict(dict)
        free = np.zeros(self.steps)
        for key, sent in zip(self.keys("flows", *EDGE), self.wide("flows", "power"), strict=True):
            found[key[0]][key[1:]] = sent, sent, free
        own = zip(self.keys("edges", *EDGE), self.wide("edges", "received"), self.wide("edges", "cost"), strict=True)
        for key, received, cost in own:
            found[key[0]][key[1:]] = found[key[0]][key[1:]][0], received, cost
        return found

    @cached_property
    def series(self) -> dict[str, dict[tuple[Any, ...], dict[str, Values]]]:
        """For `devices` and `details`: by hub and device, the columns that the device fills."""
        found: dict[str, Any] = {}
        for table in ("devices", "details"):
            keys, found[table] = self.keys(table, "hub", "device"), defaultdict(dict)
            for column in self.tables[table].columns.drop(["step", "time", "hub", "device", "type"], errors="ignore"):
                values = self.wide(table, column)
                for row in np.flatnonzero(~np.isnan(values).all(axis=1)):
                    found[table][keys[row]][column] = values[row]
        return found


class HubView:
    def __init__(self, view: View, name: str) -> None:
        self.view, self.name, self.devices = view, name, view.layout.hubs[name].devices
        self.sent, self.received, self.edge_cost = (
            {edge: values[k] for edge, values in view.edges[name].items()} for k in range(3)
        )
        self.states, self.details = (
            {device: view.series[table][name, device] for device in self.devices} for table in ("devices", "details")
        )
        self.used = [edge for edge, sent in self.sent.items() if sent.any()]
        self.roles = {device: self._role(device) for device in self.devices}

    def _role(self, name: str) -> str:
        """A device that does not say what it does converts if it ever takes and gives at once. Else it `ends` paths."""
        states = self.states[name]
        return self.devices[name].role or ("converts" if (states["intake"] * states["output"]).any() else "ends")

    def taken(self, device: str, carrier: str) -> Values:
        own = (self.received[edge] for edge in self.used if edge[1:] == (device, carrier))
        return sum(own, np.zeros(self.view.steps))

    def given(self, device: str, carrier: str) -> Values:
        return sum((self.sent[edge] for edge in self.used if edge[::2] == (device, carrier)), np.zeros(self.view.steps))

    def intakes(self, device: str) -> dict[str, Values]:
        """A converter's intake for each output: all of it, unless it gives one at a time, as a heat pump does."""
        intake, on = self.states[device]["intake"], {c: self.given(device, c) > 0 for c in self.devices[device].gives}
        in_turn = len(on) > 1 and np.sum(list(on.values()), axis=0).max() <= 1
        return {carrier: intake * steps if in_turn else intake for carrier, steps in on.items()}


def choose_hub(name: str | None, hubs: Collection[str]) -> str:
    """A study's only hub needs no name."""
    if not hubs:
        raise StudyError("the study has no hubs")
    if name is None and len(hubs) == 1:
        return next(iter(hubs))
    if name is None or name not in hubs:
        raise StudyError(("name a hub" if name is None else f"there is no hub {name!r}") + suggest(name or "", hubs))
    return name
