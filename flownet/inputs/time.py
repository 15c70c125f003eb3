"""The horizon: how many steps, how long each is and when they fall; and series laid onto it."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, WithJsonSchema

from flownet.inputs.dated import Dated
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Count, Input
from flownet.inputs.reading.dates import iso_stamps
from flownet.inputs.reading.stamps import has_date
from flownet.inputs.resample import Resampled, resample
from flownet.inputs.values import Measure
from flownet.inputs.zones import DAY, HOUR, Zone, as_stamps, find_zone, instants_of

MOST_STEPS = 1_000_000


def _instant(value: Any) -> pd.Timestamp:
    forms = f"a date like 2024-10-27 or 2024-10-27 06:00, not {value!r:.40}"
    if not isinstance(value, str | date) or value in ("now", "today"):
        raise ValueError(f"must be {forms}")
    stamp = pd.to_datetime(value, format="ISO8601", errors="coerce")
    if pd.isna(stamp) and isinstance(value, str) and has_date(value):
        readings = set()
        for order in ("dmy",) if re.match(r"\d+\.", value) else ("dmy", "mdy"):  # with points, the day is first
            with suppress(ValueError):
                readings.add(iso_stamps({0: value}, order, str)[0])
        if len(readings) > 1:
            choices = " or ".join(sorted(readings))
            raise ValueError(f"{value!r:.40} does not show whether the day comes first; write {choices}")
        stamp = pd.Timestamp(readings.pop()) if readings else stamp
    if pd.isna(stamp):
        raise ValueError(f"must be {forms}")
    return stamp


Instant = Annotated[Any, PlainValidator(_instant), WithJsonSchema({"type": "string"})]


class TypicalPeriod(Input):
    """A run of steps that stands alone, and for many like it. See [typical periods](sizing.md#typical-periods)."""

    steps: Count
    """Its length."""
    weight: Annotated[Any, Measure(shape="number", positive=True)]
    """How often it counts, in every total."""


class Time(Input):
    """The study's clock. What is left out, the series set."""

    step: Annotated[Any, Measure("h", "number", positive=True)] = None
    """The length of a step. Default: the finest dated series', else 1h."""
    steps: Count | None = None
    """The number of steps."""
    start: Instant = None
    """When the first step begins."""
    end: Instant = None
    """When the last step ends."""
    zone: Zone | None = None
    """A name like Europe/Berlin or an offset like UTC+1, for every stamp that carries no offset."""
    periods: Annotated[tuple[TypicalPeriod, ...], Field(min_length=1)] | None = None
    """Cuts the steps into typical periods, in order."""


class Span(NamedTuple):
    """A typical period, in plain numbers."""

    steps: slice
    weight: float
    start: pd.Timestamp | None


@dataclass(frozen=True)
class Horizon:
    steps: int
    hours: float  # of one step
    start: pd.Timestamp | None = None
    first: int = 0  # the study's steps before these, in a rolling horizon's window
    periods: tuple[Span, ...] = ()  # typical ones

    @property
    def weights(self) -> Any:
        """How often each step counts. Just 1 without typical periods."""
        if not self.periods:
            return 1.0
        return np.concatenate([np.full(span.steps.stop - span.steps.start, span.weight) for span in self.periods])

    @property
    def counted_hours(self) -> Any:
        """From a step's power to its part of the horizon's energy."""
        return self.hours * self.weights

    @property
    def cycles(self) -> list[slice]:
        """The runs of steps that each end where they began."""
        return [span.steps for span in self.periods] or [slice(0, self.steps)]

    def earlier(self, lag: int) -> NDArray[np.int64]:
        """For each step, the one so many before it, going round in its cycle."""
        return np.concatenate([np.roll(np.arange(own.start, own.stop), lag) for own in self.cycles])

    def cut_into(self, periods: Sequence[tuple[int, float]]) -> "Horizon":
        """Typical periods, each as its steps and its weight."""
        spans, first = [], 0
        for steps, weight in periods:
            start = None if self.start is None else self.start + first * self.step
            spans.append(Span(slice(first, first := first + steps), float(weight), start))
        if spans and first != self.steps:
            cause = f"have {first:,} steps in all, but the study has {self.steps:,}"
            raise StudyError([Fault(("time", "periods"), cause)])
        return replace(self, periods=tuple(spans))

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(microseconds=round(self.hours * 3.6e9))

    def steps_in(self, hours: float) -> int:
        """Raises a ValueError if that is no whole number."""
        steps = hours / self.hours
        if abs(steps - round(steps)) > 1e-6 * steps:
            raise ValueError(f"is {hours:g} h, which is not a whole number of the study's steps of {self.hours:g} h")
        return round(steps)

    def stamps(self) -> pd.DatetimeIndex:
        """When each step begins; NaT in a study with no dates."""
        if self.start is None:
            return pd.DatetimeIndex([pd.NaT] * self.steps)
        # pandas would count steps of 24 h by the calendar, and so make one an hour shorter where the clocks change.
        in_utc = self.start.tz_convert("UTC") if self.start.tz else self.start
        stamps = pd.date_range(in_utc, periods=self.steps, freq=self.step, unit="ns")
        return stamps.tz_convert(self.start.tz) if self.start.tz else stamps

    def describe(self) -> dict[str, Any]:
        """As the `time` of a study file."""
        time: dict[str, Any] = {"step": float(self.hours), "steps": self.steps}
        if self.start is not None:
            zone = getattr(self.start.tz, "key", None) or getattr(self.start.tz, "zone", None)
            time |= {"start": self.start.isoformat()} | ({"zone": zone} if zone else {})
        if self.periods:
            time["periods"] = [
                {"steps": own.steps.stop - own.steps.start, "weight": own.weight} for own in self.periods
            ]
        return time

    @staticmethod
    def described(time: dict[str, Any]) -> "Horizon":
        return find_horizon(Time(**time), time["step"], [])

    def align(self, values: Any) -> NDArray[np.float64]:
        """One value a step: an undated series as it is, a dated one as its mean over each step."""
        if not is_dated(values):
            if len(values) != self.steps:
                raise ValueError(f"has {len(values)} values, but the study has {self.steps} steps")
            return np.array(values, dtype=float)
        return self.resample(values).values

    def resample(self, values: pd.Series | Dated, energy: bool = False) -> Resampled:
        assert self.start is not None  # a dated series gives the horizon a start
        edges = _tick(self.start) + np.arange(self.steps + 1) * round(self.hours * HOUR)
        return resample(values if isinstance(values, Dated) else Dated.of(values), edges, self.start.tz, energy)


def _tick(stamp: pd.Timestamp) -> int:
    return int(stamp.asm8.astype("datetime64[us]").astype(np.int64))


def _localise(stamp: pd.Timestamp | None, zone: tzinfo | None) -> pd.Timestamp | None:
    if stamp is None or zone is None:
        return stamp
    if stamp.tz is not None:
        return stamp.tz_convert(zone)
    instants, exist = instants_of(np.array([_tick(stamp)]), zone)
    if not exist[0]:
        raise ValueError(f"{stamp} does not exist in {zone}: the clocks skip it")
    return as_stamps(instants, zone)[0]


def study_zone(time: Time, series: Sequence[Any]) -> tzinfo | None:
    """That of `time`, or else of the first series that has one."""
    zones = [find_zone(time.zone) if time.zone else None, *(at.tz for at in (time.start, time.end) if at is not None)]
    zones += [zone_of(each) for each in series if is_dated(each)]
    zone = next((zone for zone in zones if zone is not None), None)
    return find_zone(getattr(zone, "zone", None) or "") or zone  # pytz's zones become those that a saved result gets


def is_dated(values: Any) -> bool:
    return isinstance(values, pd.Series | Dated)


def zone_of(series: pd.Series | Dated) -> tzinfo | None:
    return series.stamps.zone if isinstance(series, Dated) else series.index.tz


def _finest(dated: list[Dated], zone: tzinfo | None, start: int | None, end: int | None) -> float | None:
    """The hours of the shortest interval from `start` to `end`; a file may change its resolution elsewhere."""
    shortest = []
    for series in dated:
        spans = series.intervals(zone)
        lengths = spans.ends - spans.begins
        if start is not None and not series.stamps.typical:
            inside = (spans.ends > start) & (spans.begins < (np.inf if end is None else end))
            lengths = lengths[inside] if inside.any() else lengths
        if lengths.max() > lengths.min() >= 23 * HOUR:  # days with a clock change, or months
            shortest.append(DAY)
        elif lengths.any():
            shortest.append(int(lengths[lengths > 0].min()))
    return min(shortest) / HOUR if shortest else None


def find_horizon(time: Time, hours: float | None, series: Sequence[Any]) -> Horizon:
    """The horizon that `time` states, with what it leaves out taken from the study's series."""
    zone, steps = study_zone(time, series), time.steps
    try:
        dated = [each if isinstance(each, Dated) else Dated.of(each) for each in series if is_dated(each)]
        # A typical year fits any dates, so it sets them only if nothing else does.
        leading = [each for each in dated if not each.stamps.typical] or dated
        start, end = _localise(time.start, zone), _localise(time.end, zone)
        if any(at is not None and at.year < 1700 for at in (start, end)):
            raise ValueError("must begin after the year 1700")
        first, last = (None if at is None else _tick(at) for at in (start, end))
        hours = hours or _finest(dated, zone, first, first + 1 if first and steps and not last else last) or 1.0
        if not 1 / 3600 <= hours <= 8784:
            raise StudyError([Fault(("time", "step"), "must lie between a second and a year")])
        step = Horizon(1, hours).step
        if steps and steps > MOST_STEPS:
            raise ValueError(f"{steps:,} steps are more than the limit of {MOST_STEPS:,}")
        if start is None and end is not None and steps:
            start = end - steps * step
        if start is None and dated:
            start = as_stamps(np.array([max(each.intervals(zone).begins[0] for each in leading)]), zone)[0]
        if end is not None:
            if start is None:
                raise ValueError("`end` needs `start` or `steps`")
            count = (end - start) / step
            if count < 1 or abs(count - round(count)) > 1e-6 or steps not in (None, round(count)):
                raise ValueError(
                    f"from {start} to {end} is {count:g} steps of {hours:g} h"
                    + (f", not {steps}" if steps else "; it must be a whole number, at least 1")
                )
            steps = round(count)
        lengths = Counter(len(values) for values in series if not is_dated(values))
        if not steps and lengths:
            steps = lengths.most_common(1)[0][0]
        if not steps and time.periods and not dated:
            steps = sum(period.steps for period in time.periods)
        if not steps and dated:  # to the end of the longest, so that a shorter one is refused, not silently followed
            steps = max(1, *(_reach(each, zone, _tick(start)) // round(hours * HOUR) for each in leading))
        if not steps:
            raise ValueError("no series sets the study's length; give `steps`, as in `time: {steps: 24}`")
        if steps > MOST_STEPS:
            raise ValueError(f"{steps:,} steps are more than the limit of {MOST_STEPS:,}")
        if start is not None and start.year + steps * hours / 8760 > 2260:
            raise ValueError("must end before the year 2260")
    except StudyError:
        raise
    except (ValueError, OverflowError) as error:
        raise StudyError([Fault(("time",), str(error))]) from None
    return Horizon(steps, hours, start).cut_into([(own.steps, own.weight or 1) for own in time.periods or ()])


def _reach(series: Dated, zone: tzinfo | None, start: int) -> int:
    """How long the series goes on after `start`. A typical year ends with the year."""
    end = int(series.intervals(zone, (start, start)).ends.max())
    if series.stamps.typical:
        new_year = pd.Timestamp(as_stamps(np.array([start + DAY])).year[0] + 1, 1, 1)
        end = min(end, _tick(_localise(new_year, series.stamps.zone or zone)))
    return end - start
