"""The horizon: how many steps, how long each is and when they fall; and series laid onto it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, PlainValidator, WithJsonSchema

from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.inputs.model import Count, Input, Name
from flownet.inputs.values import Measure

MOST_STEPS = 1_000_000


def _instant(value: Any) -> pd.Timestamp:
    try:
        stamp = pd.to_datetime(value, format="ISO8601") if isinstance(value, str | date) else None
    except ValueError:
        stamp = None
    if pd.isna(stamp) or str(value) in ("now", "today"):
        raise ValueError(f"must be a date like 2024-10-27 or 2024-10-27 06:00, not {value!r:.40}")
    return stamp


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r}" + suggest(name, sorted(available_timezones()))) from None
    return name


Instant = Annotated[Any, PlainValidator(_instant), WithJsonSchema({"type": "string"})]
Zone = Annotated[Name, AfterValidator(_zone)]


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
    """A name like Europe/Berlin, for every stamp that carries no offset."""


@dataclass(frozen=True)
class Horizon:
    steps: int
    hours: float  # of one step
    start: pd.Timestamp | None = None

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(microseconds=round(self.hours * 3.6e9))

    def stamps(self) -> pd.DatetimeIndex:
        """When each step begins; NaT in a study with no dates."""
        if self.start is None:
            return pd.DatetimeIndex([pd.NaT] * self.steps)
        return pd.date_range(self.start, periods=self.steps, freq=self.step, unit="ns")

    def describe(self) -> dict[str, Any]:
        """As the `time` of a study file."""
        time: dict[str, Any] = {"step": self.hours, "steps": self.steps}
        if self.start is not None:
            zone = getattr(self.start.tz, "key", None) or getattr(self.start.tz, "zone", None)
            time |= {"start": self.start.isoformat()} | ({"zone": zone} if zone else {})
        return time

    @staticmethod
    def described(time: dict[str, Any]) -> "Horizon":
        return find_horizon(Time(**time), time["step"], [])

    def align(self, values: Any) -> NDArray[np.float64]:
        """One value a step: an undated series as it is, a dated one as its mean over each step."""
        if not isinstance(values, pd.Series):
            if len(values) != self.steps:
                raise ValueError(f"has {len(values)} values, but the study has {self.steps} steps")
            return np.array(values, dtype=float)
        assert self.start is not None  # a dated series gives the horizon a start
        series = values.set_axis(localise(values.index, self.start.tz)).sort_index()
        if series.index.has_duplicates:
            raise ValueError(
                f"has two values for {series.index[series.index.duplicated()][0]}; "
                "if the clocks change then, set `zone`"
            )
        width = interval(series) or self.step
        begins = ((series.index - self.start) / self.step).to_numpy()
        ends = begins + width / self.step
        if begins[0] > 1e-9 or ends[-1] < self.steps - 1e-9:
            raise ValueError(
                f"covers {series.index[0]} to {series.index[-1] + width}, "
                f"but the study runs from {self.start} to {self.start + self.steps * self.step}"
            )
        gaps = (begins[1:] > ends[:-1] + 1e-9) & (begins[1:] > 1e-9) & (ends[:-1] < self.steps - 1e-9)
        if gaps.any():
            raise ValueError(
                f"has no value for {series.index[np.argmax(gaps)] + width}; its stamps must be evenly spaced, "
                f"and the closest are {width / pd.Timedelta(hours=1):g} h apart"
            )
        used = (ends > 1e-9) & (begins < self.steps - 1e-9)
        numbers = series.to_numpy()[used]
        if not np.isfinite(numbers).all():
            raise ValueError(f"has no number for {series.index[used][np.argmin(np.isfinite(numbers))]}")
        # Cut at every edge of either grid, so that each piece has one value and lies in one step.
        cuts = np.union1d(np.clip(begins[used], 0, None).round(9), np.arange(self.steps + 1))
        middles = (cuts[:-1] + cuts[1:]) / 2
        pieces = numbers[np.searchsorted(begins[used], middles) - 1] * np.diff(cuts)
        return np.bincount(middles.astype(int), pieces, self.steps).astype(float)


def interval(series: pd.Series) -> pd.Timedelta | None:
    """The time that each value of a dated series stands for."""
    stamps = series.index.unique().sort_values()
    return (stamps[1:] - stamps[:-1]).min() if len(stamps) > 1 else None


def localise(stamps: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    if stamps.hasnans:
        raise ValueError("has a value with no time stamp")
    if zone is None:
        return stamps
    if stamps.tz is not None:
        return stamps.tz_convert(zone)
    # Of a repeated autumn hour, the earlier row is summer time.
    summer = ~stamps.duplicated(keep="first" if stamps[0] <= stamps[-1] else "last")
    local = stamps.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if local.hasnans:
        raise ValueError(f"{stamps[local.isna()][0]} does not exist in {zone}: the clocks skip it")
    return local


def find_horizon(time: Time, hours: float | None, series: Sequence[Any]) -> Horizon:
    """The horizon that `time` states, with what it leaves out taken from the study's series."""
    dated = [values for values in series if isinstance(values, pd.Series)]
    widths = [interval(values) for values in dated]
    hours = hours or min((width / pd.Timedelta(hours=1) for width in widths if width), default=1.0)
    if not 1 / 3600 <= hours <= 8784:
        raise StudyError([Fault(("time", "step"), "must lie between a second and a year")])
    step = Horizon(1, hours).step
    stamps = [time.start, time.end, *(values.index for values in dated)]
    zone = time.zone or next((stamp.tz for stamp in stamps if stamp is not None and stamp.tz), None)
    try:
        start, end = (None if at is None else localise(pd.DatetimeIndex([at]), zone)[0] for at in stamps[:2])
        spans = [localise(values.index, zone) for values in dated]
        if start is None and end is not None and time.steps:
            start = end - time.steps * step
        if start is None and dated:
            start = max(span.min() for span in spans)
        steps = time.steps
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
        lengths = Counter(len(values) for values in series if not isinstance(values, pd.Series))
        if not steps and lengths:
            steps = lengths.most_common(1)[0][0]
        if not steps and dated:  # to the end of the longest, so that a shorter one is refused, not silently followed
            last = max(span.max() + (width or step) for span, width in zip(spans, widths, strict=True))
            steps = max(1, int((last - start) / step + 1e-9))
        if not steps:
            raise ValueError("no series sets the study's length; give `steps`, as in `time: {steps: 24}`")
        if steps > MOST_STEPS:
            raise ValueError(f"{steps:,} steps are more than the limit of {MOST_STEPS:,}")
        if start is not None and start.year + steps * hours / 8760 > 2260:
            raise ValueError("must end before the year 2260")
    except (ValueError, OverflowError) as error:
        raise StudyError([Fault(("time",), str(error))]) from None
    return Horizon(steps, hours, start)
