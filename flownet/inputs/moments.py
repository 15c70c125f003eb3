"""Moments such as a car's arrival: a date and time, a time of day, or a time since the study's start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta, tzinfo
from numbers import Real
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from flownet.inputs.reading.dates import date_order, read_clock, read_days, read_offsets
from flownet.inputs.reading.stamps import ABSENT, has_date, is_clock, read_fields
from flownet.inputs.time import Horizon
from flownet.inputs.units import Units, split_amount
from flownet.inputs.zones import DAY, HOUR, Ticks, clock_times, instants_of, show

LONGEST_DAY = 25  # hours, when the clocks go back
_FORMS = "a date and time like 2025-03-01 18:00, a time of day like 18:00, or hours from the start like 2.5"
_MOST_HOURS = 1e7  # from the start; more would leave the range of dates


def _duration(text: str) -> float | None:
    """The hours of `2.5` or `90min`."""
    if has_date(text) or not (amount := split_amount(text)):
        return None
    number, unit = amount
    try:
        return number * Units().factor(unit or "h", "h")
    except ValueError:
        return None


def as_moment(value: Any) -> str | float:
    """Hours from the start as a number, and anything else as text, which is how a study file holds it."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, date | time) and not pd.isna(value):
        return str(value)
    hours = value
    if isinstance(value, timedelta):
        hours = value / timedelta(hours=1)
    elif isinstance(value, str):
        value = value.strip()
        hours = _duration(value)
        if hours is None and (has_date(value) or is_clock(value)):
            return value
    if isinstance(hours, bool) or not isinstance(hours, Real) or not -_MOST_HOURS <= float(hours) <= _MOST_HOURS:
        raise ValueError(f"must be {_FORMS}, not {value!r:.40}")
    return float(hours)


Moment = Annotated[Any, PlainValidator(as_moment), WithJsonSchema({"type": ["string", "number"]})]


class MomentError(ValueError):
    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


Periods = Sequence[tuple[slice, "Calendar"]]


@dataclass(frozen=True)
class Calendar:
    """Turns moments into hours from the start of a horizon. One with no dates begins at midnight."""

    horizon: Horizon
    units: Units
    begins_at_midnight: bool = True  # as far as the series' own times of day tell

    @property
    def length(self) -> float:
        """In hours."""
        return self.horizon.steps * self.horizon.hours

    @property
    def periods(self) -> "Periods":
        """Each typical period's steps, and a calendar of its own."""
        spans, hours = self.horizon.periods, self.horizon.hours
        return [(own, replace(self, horizon=Horizon(own.stop - own.start, hours, start))) for own, _, start in spans]

    @property
    def _zone(self) -> tzinfo | None:
        return None if self.horizon.start is None else self.horizon.start.tz

    @property
    def _start(self) -> int:
        return 0 if self.horizon.start is None else int(self.horizon.start.as_unit("us").asm8.astype(np.int64))

    def _clock_times(self, hours: Any) -> Ticks:
        return clock_times(self._start + np.round(np.atleast_1d(hours) * HOUR).astype(np.int64), self._zone)

    def _hours(self, clock: Ticks) -> NDArray[np.float64]:
        """A time that the clocks skip falls an hour later."""
        return (instants_of(clock, self._zone, summer=True)[0] - self._start) / HOUR

    def show(self, hours: float) -> str:
        if self.horizon.start is None:
            return f"hour {hours:.6g}"
        return show(int(self._clock_times(hours)[0]), None)

    @property
    def is_whole_days(self) -> bool:
        """Whether it ends at the time of day at which it begins."""
        first, last = self._clock_times([0, self.length])
        return bool((last - first) % DAY == 0)

    def following(self, times_of_day: Ticks, hours: Any, or_at: bool = False) -> NDArray[np.float64]:
        """When the clocks next show these times after `hours`."""
        now = self._clock_times(hours)
        wait = (times_of_day - now) % DAY
        return self._hours(now + (wait if or_at else np.where(wait == 0, DAY, wait)))

    def daily(self, time_of_day: int) -> NDArray[np.float64]:
        """When the clocks show this time, from the day before the horizon up to its end."""
        now = self._clock_times(0)
        days = np.arange(-1, math.ceil(self.length / 24) + 1)
        hours = self._hours(now + (time_of_day - now) % DAY + days * DAY)
        return hours[hours < self.length]

    def read(
        self, moments: Sequence[str | float], zone: tzinfo | None = None, allow_skipped: bool = False
    ) -> tuple[NDArray[np.float64], Ticks]:
        """The hours from the start, which are NaN for a time of day, and the times of day. Raises a MomentError.

        `zone` is that of the dates with no offset, if it may differ from the study's. `allow_skipped` lets a time that
        the clocks skip fall an hour later.
        """
        hours = np.array([np.nan if isinstance(moment, str) else moment for moment in moments], float)
        texts = [moment if isinstance(moment, str) else "" for moment in moments]
        if not any(texts):
            return hours, np.zeros(len(hours), np.int64)
        fields = read_fields(texts)
        written = np.isnan(hours)
        dated = (fields["month"] != ABSENT) | (fields["first"] != ABSENT)
        clock, is_time = read_clock(fields)
        offsets = read_offsets(fields)
        has_offset = ~np.isnan(offsets)

        def refuse(wrong: Any, cause: str) -> None:
            if wrong.any():
                position = int(np.argmax(wrong))
                raise MomentError(position, f"{texts[position]!r:.50} {cause}")

        is_interval = (fields["end_hour"] != ABSENT) | (fields["end_day"] != ABSENT) | (fields["end_first"] != ABSENT)
        refuse(written & (is_interval | ~is_time | (clock > DAY)), f"is no moment; write {_FORMS}")
        zone = zone or self._zone
        foreign = written & (has_offset | (str(zone) != str(self._zone)))
        refuse(foreign & ~dated, "is a time of day in a zone of its own; add the date, or set only `time.zone`")
        if not self.begins_at_midnight:
            refuse(written & ~dated, "is a time of day, but the series do not begin at midnight; set `time.start`")
        if not dated.any():
            return hours, clock
        if self.horizon.start is None:
            refuse(dated, "has a date, but the study has none; set `time.start`, or write hours from the start")
        if self._zone is None:
            refuse(foreign, "has a zone or an offset from UTC, but the study has none; set `time.zone`")
        dates = [texts[position] for position in np.flatnonzero(dated)]
        try:
            days = read_days(fields, date_order(read_fields(dates), dates, str))
        except ValueError:
            refuse(fields["first"] != ABSENT, "does not show whether the day comes first; write it like 2025-03-01")
        midnights, is_day = days.midnights()
        refuse(dated & (days.year == ABSENT), "has no year")
        refuse(dated & ~is_day, "is no date")
        local = np.where(dated, midnights + clock, 0)
        instants, exist = instants_of(local, zone, summer=True)
        if not allow_skipped:
            refuse(dated & ~has_offset & ~exist, f"does not exist in {zone}: the clocks skip it")
        instants = np.where(has_offset, local - np.nan_to_num(offsets).astype(np.int64), instants)
        return np.where(dated, (instants - self._start) / HOUR, hours), clock
