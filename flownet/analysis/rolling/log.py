"""What has been carried out so far. It is all the state there is, so a run can resume from it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flownet.algebra.linear import Floats
from flownet.analysis.rolling.windows import Past
from flownet.inputs.errors import Fault, StudyError
from flownet.results.constraints import Label
from flownet.results.schedule import HubSchedule, Schedule
from flownet.study.case import Case

# ("flow", hub, edge), ("state" or "carried", hub, device, name), ("voltage" or "price of …", node),
# or ("coupling" or "shadow price", *label)
Key = tuple[Any, ...]


@dataclass(frozen=True)
class Entry:
    """One finished window."""

    rows: dict[Key, Floats]  # over its own steps
    spent: dict[str, float]  # of each quantity, as the optimiser counts it
    bound: float | None  # this and the gap are its plan's, with the look-ahead
    gap: float | None
    method: str
    warnings: list[str]
    seconds: float = 0.0


class Log:
    def __init__(self, case: Case) -> None:
        self.case, self.steps = case, 0
        self.entries: list[Entry] = []
        self.spent: dict[str, float] = defaultdict(float)
        self._rows: dict[Key, Floats] = {}

    def add(self, entry: Entry, steps: int) -> None:
        if not self.entries:
            self._rows = {key: np.zeros(self.case.horizon.steps) for key in entry.rows}
        for _, hub, device, name in sorted(self._rows.keys() ^ entry.rows.keys()):
            cause = f"cannot run in a rolling horizon: its `build` must record {name!r} in every window"
            raise StudyError([Fault(("hubs", hub, "devices", device), cause)])
        for key, values in entry.rows.items():
            self._rows[key][self.steps : self.steps + steps] = values
        for quantity, amount in entry.spent.items():
            self.spent[quantity] += amount
        self.steps += steps
        self.entries.append(replace(entry, rows={}))

    def past(self, kinds: tuple[str, ...] = ("state", "carried")) -> Past:
        found: Past = defaultdict(dict)
        for (kind, *key), values in self._rows.items():
            if kind in kinds:
                found[key[0], key[1]][key[2]] = view = values[: self.steps]
                view.flags.writeable = False  # a user's device gets it
        return found

    def schedule(self) -> Schedule:
        states, schedule = self.past(("state",)), {}
        for hub, site in self.case.sites.items():
            flows = np.reshape(
                [self._rows["flow", hub, k][: self.steps] for k in range(len(site.edges))], (-1, self.steps)
            )
            schedule[hub] = HubSchedule(flows, {name: states[hub, name] for name in site.hub.devices})
        return schedule

    def flows(self) -> pd.DataFrame:
        """As in a result, for the steps so far."""
        ends = [(hub, e.source, e.destination, e.carrier) for hub, site in self.case.sites.items() for e in site.edges]
        table = pd.DataFrame(ends * self.steps, columns=["hub", "source", "destination", "carrier"])
        steps = np.repeat(np.arange(self.steps), len(ends))
        table.insert(0, "step", steps + 1)
        table.insert(1, "time", self.case.horizon.stamps()[steps])
        return table.assign(power=np.vstack([hub.flows for hub in self.schedule().values()]).T.ravel())

    def by_label(self, kind: str) -> dict[Label, Floats]:
        return {Label(*key): values[: self.steps] for (own, *key), values in self._rows.items() if own == kind}

    def by_node(self, kind: str) -> Floats | None:
        """Steps × nodes, if the windows heeded a feeder."""
        columns = [values for key, values in self._rows.items() if key[0] == kind]
        return np.column_stack(columns) if columns else None
