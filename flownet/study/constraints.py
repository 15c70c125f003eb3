"""A user's linear constraints: their fields, and which devices' columns their terms name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Floats, Ints
from flownet.inputs.errors import Fault, Place, describe_steps
from flownet.inputs.model import Input
from flownet.inputs.periods import CALENDAR, PERIOD, Period, calendar_periods
from flownet.inputs.resolve import Resolver
from flownet.inputs.time import Horizon
from flownet.inputs.units import CELSIUS
from flownet.inputs.values import Measure
from flownet.study.hub import Hub
from flownet.study.terms import DeviceColumn, DeviceColumns

Bound = Annotated[Any, Measure(sets_horizon=False)]  # in the sum's unit, which only its terms can tell

# The sum's unit by its columns' dimension: in one step, and over a window.
_UNITS = {"power": ("power", "energy"), "energy": ("energy", "1"), "state": ("1", "h"), "temperature": (CELSIUS, "1")}


class Constraint(Input):
    """A linear rule over any hubs' devices: `min <= sum <= max`. See [constraints](constraints.md)."""

    sum: Annotated[Any, Measure(shape="mapping")]
    """`{hub.device.column: weight}`. `*` matches part of a hub's or a device's name."""
    min: Bound = None
    """In the unit of the sum. With `per`, one number, or a list with one for each window."""
    max: Bound = None
    """Likewise. It may equal `min`."""
    per: Period = None
    """A duration, `day`, `month`, `year` or `horizon`: the sum runs over each such window. Default: each step."""


@dataclass(frozen=True)
class ResolvedConstraint:
    """A constraint in plain numbers. Each array has an entry for each step.

    lower <= sum over a window's steps and over the columns of  weight × column  <= upper
    """

    weights: dict[DeviceColumn, Floats]  # over a window they include the step's hours
    windows: Ints  # numbered from 0
    lower: Floats  # the window's, and infinite if there is none
    upper: Floats
    unit: str

    @property
    def last_steps(self) -> Ints:
        """Of each window."""
        return np.bincount(self.windows).cumsum() - 1

    def needs_exact(self, column: DeviceColumn) -> bool:
        """Whether understating the column could help to keep the rule."""
        weight = self.weights[column]
        return bool(((weight > 0) & (self.upper < np.inf) | (weight < 0) & (self.lower > -np.inf)).any())


def resolve_constraints(
    constraints: Mapping[str, Constraint],
    hubs: Mapping[str, Hub],
    groups: Mapping[str, list[str]],
    on_feeder: Iterable[str],
    resolver: Resolver,
) -> tuple[dict[str, ResolvedConstraint], list[Fault]]:
    """The rules, and warnings about them. `hubs` hold plain numbers. Faults go to the resolver."""
    columns = DeviceColumns(hubs, groups, set(on_feeder), resolver)
    columns.commit_named_units(term for constraint in constraints.values() for term in constraint.sum)
    rules = {}
    warnings: list[Fault] = []
    for name, constraint in constraints.items():
        place = ("constraints", name)
        if rule := _rule(constraint, columns, resolver, place, warnings):
            rules[name] = rule
            warnings += [Fault((*place, "per"), remark) for remark in _cut_short(constraint, rule, resolver)]
    return rules, warnings


def wanted_columns(rules: Iterable[ResolvedConstraint]) -> dict[str, dict[str, dict[str, bool]]]:
    """By hub and device, as `Model.wanted` has them."""
    wanted: dict[str, dict[str, dict[str, bool]]] = defaultdict(lambda: defaultdict(dict))
    for rule in rules:
        for column in rule.weights:
            own = wanted[column.hub][column.device]
            own[column.name] = own.get(column.name, False) or rule.needs_exact(column)
    return {hub: dict(devices) for hub, devices in wanted.items()}


def _rule(
    constraint: Constraint, columns: DeviceColumns, resolver: Resolver, place: Place, warnings: list[Fault]
) -> ResolvedConstraint | None:
    faults, known = resolver.faults, len(resolver.faults)
    over_windows = constraint.per is not None
    if constraint.min is None and constraint.max is None:
        faults.append(Fault(place, "needs a min, a max, or both"))
    weights: dict[DeviceColumn, Floats] = {}
    dimensions: dict[DeviceColumn, str] = {}
    for term, given in constraint.sum.items():
        weight = resolver.value(given, Measure(), (*place, "sum", term))
        try:
            matches, skipped = columns.matching(term)
        except ValueError as error:
            faults.append(Fault((*place, "sum", term), f"matches nothing: {error}"))
            continue
        if skipped:
            names = ", ".join(dict.fromkeys(device for _, device in skipped))
            remark = f"skips {names}, for want of a commitment; a unit that is named in full gets one"
            warnings.append(Fault((*place, "sum", term), remark))
        for column, dimension in matches.items() if weight is not None else ():
            weights[column] = weights.get(column, 0) + weight
            dimensions[column] = dimension
    windows = np.arange(resolver.horizon.steps)
    if over_windows:
        windows = resolver.value(constraint.per, PERIOD, (*place, "per"))
    elif set(dimensions.values()) == {"size"} and _is_steady(constraint):  # one row says it all
        windows, over_windows = 0 * windows, True
    if windows is None or len(faults) > known or not weights:
        return None
    if over_windows:
        weights = {
            column: own * _counted(dimensions[column], windows, resolver.horizon) for column, own in weights.items()
        }
        windows = windows - windows[0]
    unit = _unit(set(dimensions.values()), over_windows)
    lower = _bound(constraint.min, -np.inf, unit, windows, resolver, (*place, "min"))
    upper = _bound(constraint.max, np.inf, unit, windows, resolver, (*place, "max"))
    if lower is None or upper is None:
        return None
    if (lower > upper).any():
        where = "" if (lower > upper).all() else f" ({describe_steps(np.flatnonzero(lower > upper))})"
        faults.append(Fault((*place, "min"), f"must not exceed max{where}"))
    return ResolvedConstraint(weights, windows, lower, upper, "" if unit == "1" else resolver.units.spell(unit))


def _is_steady(constraint: Constraint) -> bool:
    return all(
        isinstance(own, int | float | None) for own in (constraint.min, constraint.max, *constraint.sum.values())
    )


def _counted(dimension: str, windows: Ints, horizon: Horizon) -> Any:
    """What a step adds to its window's sum, for each unit of a column."""
    if dimension == "size":
        return np.diff(windows, prepend=-1) > 0
    return (1 if dimension == "count" else horizon.hours) * (1 if windows.any() else horizon.weights)


def _unit(dimensions: set[str], over_windows: bool) -> str:
    """Beside a power or a level, `on` and `starts` are taken to have a weight that makes them one."""
    leading = dimensions & {"power", "energy"} or dimensions
    if len(leading) > 1:
        return "1"
    in_a_step, over_a_window = _UNITS.get(leading.pop(), ("1", "1"))
    return over_a_window if over_windows else in_a_step


def _bound(value: Any, absent: float, unit: str, windows: Ints, resolver: Resolver, place: Place) -> Floats | None:
    count = windows[-1] + 1
    if value is None:
        return np.full(len(windows), absent)
    if isinstance(value, tuple) and len(value) == count:
        value = tuple(np.array(value)[windows].tolist())
    if isinstance(value, tuple) and len(value) != len(windows) != count:
        cause = f"has {len(value)} values, but `per` makes {count} window{'s' * int(count > 1)}"
        resolver.faults.append(Fault(place, cause))
        return None
    if isinstance(value, str) and value not in resolver.names and re.match(r"\s*[<>=≤≥]|[^\d.][^.]*\.[^.]+\.", value):
        resolver.faults.append(Fault(place, "must be a plain amount or a series; any term belongs in `sum`"))
        return None
    values = resolver.value(value, Measure(unit), place)
    if values is not None and not np.allclose(values, values[np.searchsorted(windows, windows)], rtol=1e-9, atol=0):
        cause = "varies within a window; give one value for each, or move what varies into the sum"
        resolver.faults.append(Fault(place, cause))
        return None
    return values


def _cut_short(constraint: Constraint, rule: ResolvedConstraint, resolver: Resolver) -> Iterator[str]:
    """A day's budget is no surprise in a day, but it is in the six hours at the end of a study."""
    horizon, partial, drifts = resolver.horizon, [], False
    if constraint.per in CALENDAR:
        assert horizon.start is not None
        around = calendar_periods(
            Horizon(horizon.steps + 2, horizon.hours, horizon.start - horizon.step), constraint.per
        )
        partial = [end for end, pair in (("first", around[:2]), ("last", around[-2:])) if pair[0] == pair[1]]
    elif constraint.per not in (None, "horizon"):
        hours = resolver.value(constraint.per, Measure("h", "number"), ())
        partial = ["last"] if np.bincount(rule.windows)[-1] * horizon.hours < hours * (1 - 1e-6) else []
        drifts = hours % 24 == 0 and _clocks_change(horizon)
    if partial:
        which = "only" if rule.windows[-1] == 0 else " and the ".join(partial)
        yield f"the study covers just a part of the {which} window, in which min and max still hold in full"
    if drifts:
        yield "counts 24 h a day, though the clocks change; `per: day` follows the calendar"


def _clocks_change(horizon: Horizon) -> bool:
    return horizon.start is not None and np.diff(horizon.stamps().tz_localize(None).asi8, 2).any()
