"""The audited rows of what the hubs must keep together, such as constraints and caps, with their prices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flownet.devices.audit import Breach, Values
from flownet.inputs.errors import describe_steps
from flownet.inputs.time import Horizon
from flownet.results.violations import STUDY, Violation

Ints = NDArray[np.int64]
_NOUNS = {"constraints": "constraint", "limits": "limit on", "links": "link", "pools": "pool", "rings": "ring of"}
_UNBALANCED = "gives more than it gets", "gives less than it should"
_FAULTS = {"links": _UNBALANCED, "pools": _UNBALANCED, "rings": ("sends energy round", "")}  # too high, too low
_KINDS = {"kind": object, "name": object, "last_step": "int64", "value": float, "min": float, "max": float}
COLUMNS = _KINDS | {"unit": object, "price": float}


class Label(NamedTuple):
    kind: str  # the field of the study that states it, and the key in the summary: `constraints`, `limits`, `links`…
    name: str
    hub: str = ""  # that sends, for one direction of a link

    def __str__(self) -> str:
        return f"the {_NOUNS.get(self.kind, self.kind)} {self.name}"


# For each label and step: what the objective gains if the row that ends with that step is one unit looser.
ShadowPrices = Mapping[Label, Values]


@dataclass(frozen=True)
class Sums:
    """`lower <= value <= upper`, with an entry for each row. A row runs from the step after the last row's."""

    label: Label
    unit: str
    last: Ints  # steps, from 0
    value: Values
    lower: Values
    upper: Values
    tolerance: Values
    size: float  # of what is summed; rounding errors grow with it
    broken_from: Ints | None = None  # the step to blame, if not the last
    unseen: float = 0.0  # the part of the value that uncoordinated hubs cannot see
    is_balance: bool = False  # a law of physics, and no limit that the result lists and prices

    @staticmethod
    def balance(label: Label, unit: str, put_in: Values, taken_out: Values, tolerance: float) -> "Sums":
        steps, zero = np.arange(len(put_in)), np.zeros(len(put_in))
        return Sums(label, unit, steps, taken_out - put_in, zero, zero, zero + tolerance, put_in.max(), is_balance=True)

    @property
    def first(self) -> Ints:
        return np.r_[0, self.last[:-1] + 1]

    def objections(self) -> Iterator[str]:
        if self.is_balance:
            yield from (f"{each.breach.what} in {describe_steps(each.breach.steps)}" for each in self.violations())
            return
        seen = self.value - self.unseen
        allowed = np.clip(seen, self.lower, self.upper)
        for row in np.flatnonzero(~(np.abs(seen - allowed) <= self.tolerance)):
            side = "below" if seen[row] < allowed[row] else "above"
            when = f" by step {self.last[row] + 1}" if len(self.last) > 1 else ""
            yield f"{self.label.name} is {seen[row]:.9g}{when}, {side} its limit of {allowed[row]:g}"

    def violations(self) -> Iterator[Violation]:
        steps = self.last if self.broken_from is None else self.broken_from
        faults = _FAULTS.get(self.label.kind, ("is exceeded", "is not reached"))
        for fault, excess in zip(faults, (self.value - self.upper, self.lower - self.value), strict=True):
            if (rows := excess > self.tolerance).any():
                yield Violation(
                    "", STUDY, Breach(f"{self.label} {fault}", steps[rows], excess[rows], self.unit), self.size
                )


def table(audited: list[Sums], prices: ShadowPrices, horizon: Horizon) -> pd.DataFrame:
    """A row for each of theirs. `step` and `time` say when it begins."""
    stamps = horizon.stamps()
    parts = [
        pd.DataFrame(
            {
                "step": sums.first + 1,
                "time": stamps[sums.first],
                "kind": sums.label.kind,
                "name": sums.label.name,
                "last_step": sums.last + 1,
                "value": sums.value + 0.0,
                "min": np.where(np.isfinite(sums.lower), sums.lower, np.nan),
                "max": np.where(np.isfinite(sums.upper), sums.upper, np.nan),
                "unit": sums.unit,
                "price": prices[sums.label][sums.last] if sums.label in prices else np.nan,
            }
        )
        for sums in audited
    ]
    return pd.concat(parts, ignore_index=True).astype(COLUMNS)


def summary(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By kind and name: the price of all its rows together, and the unit that this is for."""
    found: dict[str, dict[str, Any]] = {}
    for (kind, name), own in rows.groupby(["kind", "name"], sort=False):
        price = None if own.price.isna().any() else float(own.price.sum())
        found.setdefault(kind, {})[name] = {"price": price, "unit": own.unit.iloc[0]}
    return found
