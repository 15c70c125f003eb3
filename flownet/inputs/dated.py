"""A dated series, from a file or from pandas, as the intervals of time that its values stand for."""

import calendar
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timezone, tzinfo
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flownet.inputs.reading.limits import MOST_ROWS
from flownet.inputs.zones import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Ticks,
    as_stamps,
    clock_times,
    instants_of,
    show,
    standard_time,
    ticks,
)

Fill = str | float | None
_RUN = 23  # so many equal distances in a row are the series' resolution there, and not gaps


@dataclass(frozen=True)
class Source:
    """Where a file's values stand, for messages."""

    header: str
    noun: str
    lines: Sequence[int]
    cell: Callable[[int], str]
    spoilt: Mapping[int, str]
    how_to_pick: Callable[[list[int]], str | None]  # among rows of one time, if the table is a long one
    unstamped: Mapping[int, str] = field(default_factory=dict)  # rows with a number, but no time that can be read

    def where(self, row: int) -> str:
        return f"{self.noun} {self.lines[row]}"

    def no_number(self, row: int, when: str, fill: Fill) -> str:
        place, text = f"{self.where(row)}, column {self.header!r:.60}", self.cell(row)
        if row in self.spoilt:
            return f"{place}: {self.spoilt[row]}"
        found = f"{text!r:.40} marks a missing value" if text else "the cell is empty"
        real = ", or `missing: []` if it is a real value" * text.startswith("-99")
        return f"{place}: has no number{when} ({found}); {fill_hint(fill)}{real}"


def fill_hint(fill: Fill) -> str:
    if fill is None:
        return "set `fill` to linear, previous or a number"
    return f"`fill: {fill}` needs a value {'on both sides' if fill == 'linear' else 'before it'}"


@dataclass(frozen=True)
class Stamps:
    clock: Ticks  # as written
    rows: Ticks  # of the table
    zone: tzinfo | None = None  # None: the study's
    offsets: NDArray[np.float64] | None = None  # from UTC, NaN where a stamp names none
    lengths: Ticks | None = None  # of the intervals, where the rows state them
    marks: str = "start"  # or the interval's middle or end
    midnights: Ticks | None = None  # where the hours are numbered, and so may count from midnight
    yearless: bool = False  # the year in `clock` is a stand-in
    typical: bool = False  # it repeats every year
    standard: bool = False  # it keeps its zone's standard time all year
    # What the columns with these stamps share. `bytes` are a column's gaps, which may lie in an hour that clocks skip.
    placed: dict[tuple[tzinfo | None, bytes], "Intervals"] = field(default_factory=dict, init=False)
    repeated: dict[Hashable, tuple[bytes, "Intervals"]] = field(default_factory=dict, init=False)


@dataclass(frozen=True)
class Intervals:
    """In order of time. A lone value has no length of its own, and ends where it begins."""

    begins: Ticks
    ends: Ticks
    picks: Ticks  # positions in the series
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Dated:
    stamps: Stamps
    values: NDArray[np.float64]
    fill: Fill = None
    source: Source | None = None

    @staticmethod
    def of(series: pd.Series) -> "Dated":
        index = series.index
        if index.hasnans:
            raise ValueError("has a value with no time stamp")
        if not 1700 <= index.min().year <= index.max().year <= 2260:
            raise ValueError("its stamps must lie between the years 1700 and 2260")
        clock = ticks(index.tz_localize(None))
        offsets = (clock - ticks(index)).astype(float) if index.tz else None
        return Dated(Stamps(clock, np.arange(len(index)), index.tz, offsets), series.to_numpy(float))

    def where(self, pick: int) -> str:
        """The start of a message about one value."""
        return f"{self.source.where(self.stamps.rows[pick])}: " if self.source else ""

    def own_zone(self, study: tzinfo | None) -> tzinfo | None:
        stamps = self.stamps
        zone = stamps.zone or study
        return (
            standard_time(zone, None if stamps.yearless else int(stamps.clock[0])) if zone and stamps.standard else zone
        )

    def intervals(self, zone: tzinfo | None, during: tuple[int, int] | None = None) -> Intervals:
        """`zone` is the study's. A typical year is laid onto the years of `during`."""
        zone = self.own_zone(zone)
        if not self.stamps.typical:
            return self._in_zone(zone)
        repeated = self.stamps.repeated  # many years are large, so only the latest column's are kept
        key = (zone, during, self.fill is None)
        if key not in repeated or repeated[key][0] != self._gaps:
            repeated[key] = self._gaps, self._repeated(zone, during)
        return repeated[key][1]

    @cached_property
    def _gaps(self) -> bytes:
        return np.packbits(np.isnan(self.values)).tobytes()

    def _in_zone(self, zone: tzinfo | None) -> Intervals:
        stamps = self.stamps
        key = (zone, self._gaps)
        if key not in stamps.placed:
            backwards = np.sign(np.diff(stamps.clock)).sum() < 0
            picks = np.arange(len(stamps.clock))[:: -1 if backwards else 1]
            begins, exist = self._begins(picks, zone)
            # Publishers leave an empty row for the hour that the clocks skip. A value there shows a wrong zone.
            if (wrong := ~exist & ~np.isnan(self.values[picks])).any():
                pick = picks[np.argmax(wrong)]
                winter = as_stamps(begins[wrong][:1] - 2 * DAY, zone)[0].utcoffset()
                remedy = "set the series' `zone` to" if self.source else "give the index its zone, such as"
                raise ValueError(
                    f"{self.where(pick)}{show(stamps.clock[pick], None)} does not exist in {zone}: the clocks skip it; "
                    f"if the stamps ignore summer time, {remedy} UTC or {timezone(winter)}"
                )
            if not exist.any():
                raise ValueError("has no values")
            order = np.argsort(begins[exist], kind="stable")
            begins, picks = begins[exist][order], picks[exist][order]
            stamps.placed[key] = Intervals(begins, self._ends(begins, picks, zone), picks)
        return stamps.placed[key]

    def _begins(self, picks: Ticks, zone: tzinfo | None) -> tuple[Ticks, NDArray[np.bool_]]:
        stamps = self.stamps
        clock = stamps.clock[picks]
        offsets = np.full(len(clock), np.nan) if stamps.offsets is None or zone is None else stamps.offsets[picks]
        marked = ~np.isnan(offsets)

        def place(times: Ticks) -> tuple[Ticks, NDArray[np.bool_]]:
            instants, exist = instants_of(times, None if marked.all() else zone)
            return np.where(marked, times - np.nan_to_num(offsets).astype(np.int64), instants), exist | marked

        if stamps.marks == "start" and stamps.midnights is None:
            return place(clock)
        order = np.argsort(-clock, kind="stable")
        lengths = np.empty_like(clock)
        lengths[order] = _spacing(-clock[order])
        if not lengths.any():
            lengths += HOUR
        shift = lengths * ("start", "middle", "end").index(stamps.marks) // 2
        # Around a clock change, publishers count by the clock at an interval's start, or at its end, or from midnight.
        instants, exist = place(clock)
        readings = [place(clock - shift), (instants - shift, exist)]
        if stamps.midnights is not None and zone is not None and not marked.any():
            midnights = stamps.midnights[picks]
            begins = instants_of(midnights, zone, summer=True)[0] + clock - shift - midnights
            readings.append((begins, begins < instants_of(midnights + DAY, zone, summer=True)[0]))

        def flaws(reading: tuple[Ticks, NDArray[np.bool_]]) -> tuple[int, int]:
            begins, exist = reading
            uneven = np.diff(begins[exist]) != lengths[exist][:-1]
            return int((~exist & ~np.isnan(self.values[picks])).sum()), int(uneven.sum())

        return min(readings, key=flaws)

    def _ends(self, begins: Ticks, picks: Ticks, zone: tzinfo | None) -> Ticks:
        lengths = _spacing(begins)
        if lengths.min() >= 23 * HOUR:  # days and months go by the calendar
            clock = clock_times(begins, zone) if self.stamps.marks != "start" else self.stamps.clock[picks]
            apart = np.diff(np.unique(clock)).astype(np.int64)
            if len(apart) and not (apart % DAY).any():
                stamps, following = as_stamps(clock), clock + apart.min()
                if len(apart) > 1 and stamps.is_month_end.all():
                    raise ValueError("its stamps are the last days of months; give each month its first day")
                if (stamps.day == 1).all():
                    months = int(np.diff(np.unique(stamps.year * 12 + stamps.month)).min())
                    following = ticks(stamps + pd.DateOffset(months=months))
                ends = instants_of(following, zone, summer=True)[0] + begins - instants_of(clock, zone, summer=True)[0]
                ends[:-1] = np.where(following[:-1] == clock[1:], begins[1:], ends[:-1])
                return ends
        if self.stamps.lengths is None:
            return begins + lengths
        stated, clock = self.stamps.lengths[picks], self.stamps.clock[picks]
        stated[stated % (5 * MINUTE) == 4 * MINUTE] += MINUTE  # an end like 00:59
        stated[stated % MINUTE == 59 * SECOND] += SECOND
        # Exports get an end wrong where the clocks change, so one counts only if a neighbour bears it out.
        same = np.diff(stated) == 0
        lengths = np.where((stated > 0) & (np.r_[same, True] | np.r_[False, same]), stated, lengths)
        meets = (stated[:-1] == np.diff(clock)) & (stated[:-1] > 0) & (np.diff(begins) > 0)
        lengths[:-1] = np.where(meets, np.diff(begins), lengths[:-1])
        return begins + lengths

    def _repeated(self, zone: tzinfo | None, during: tuple[int, int] | None) -> Intervals:
        own = None
        if zone is not None and (not self.stamps.yearless or self.stamps.offsets is not None):
            with suppress(ValueError):  # a real year follows its own clock changes, so it repeats in standard time
                own = self._in_zone(zone)
                first = as_stamps(own.begins[:1], zone)[0]
                zone = timezone(first.utcoffset() - (first.dst() or pd.Timedelta(0)))
                own = replace(own, begins=clock_times(own.begins, zone), ends=clock_times(own.ends, zone))
        own = own or self._in_zone(None)
        stamps = as_stamps(own.begins)
        span = own.begins[[0, -1]] if during is None else np.array(during) + np.array([-DAY, DAY])
        years = range(as_stamps(span).year[0], as_stamps(span).year[1] + 1)
        if len(years) * len(stamps) > 3 * MOST_ROWS:
            raise ValueError(f"repeats to more than the limit of {3 * MOST_ROWS:,} values over the study's years")
        month, day, time = stamps.month.to_numpy(), stamps.day.to_numpy(), own.begins % DAY
        leap_day, eve = (month == 2) & (day == 29), (month == 2) & (day == 28)
        starts: list[Ticks] = []
        kept: list[Ticks] = []
        remarks = []
        for year in years:
            firsts = (np.int64(year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[us]")
            clock = firsts.astype(np.int64) + (day.astype(np.int64) - 1) * DAY + time
            rows = np.flatnonzero(~leap_day | calendar.isleap(year))
            starts, kept = [*starts, clock[rows]], [*kept, rows]
            if calendar.isleap(year) and self.fill is not None and eve.any() and not leap_day.any():
                starts, kept = [*starts, clock[eve] + DAY], [*kept, np.flatnonzero(eve)]
                if during and during[0] < starts[-1][0] + DAY and during[1] > starts[-1][0]:
                    remarks = ["29 February repeats the 28th"]
        clock, rows = np.concatenate(starts), np.concatenate(kept)
        if not len(rows):
            raise ValueError("holds only 29 February, which the study's years lack")
        lengths = (own.ends - own.begins)[rows]
        begins, exist = instants_of(clock, zone, summer=True)
        if lengths.max() > HOUR:
            lengths = instants_of(clock + lengths, zone, summer=True)[0] - begins
        else:  # the hour that the clocks skip is left out, and the one that they repeat is repeated
            winter = instants_of(clock, zone, summer=False)[0]
            twice = exist & (winter != begins)
            begins = np.r_[begins[exist], winter[twice]]
            lengths, rows = np.r_[lengths[exist], lengths[twice]], np.r_[rows[exist], rows[twice]]
        order = np.argsort(begins, kind="stable")
        begins, ends, rows = begins[order], (begins + lengths)[order], rows[order]
        # What lies between the end of a part of a year and its next beginning is no gap that `fill` may bridge.
        breaks = (
            np.flatnonzero((begins[1:] - ends[:-1] > DAY) & ((rows[1:] == 0) | (begins[1:] - ends[:-1] > 31 * DAY))) + 1
        )
        edges = np.r_[0, breaks, len(rows)]
        part = max(0, int(np.searchsorted(begins[edges[:-1]], during[0], "right")) - 1) if during else 0
        if during and ends[edges[part + 1] - 1] <= during[0] and part + 2 < len(edges):
            part += 1
        chosen = slice(edges[part], edges[part + 1])
        return Intervals(begins[chosen], ends[chosen], own.picks[rows[chosen]], tuple(remarks))


def _spacing(instants: Ticks) -> Ticks:
    """How long each rising instant lasts: as long as those in its run, or else as the closest two are apart."""
    unique, back = np.unique(instants, return_inverse=True)
    apart = np.diff(unique)
    if not len(apart):
        return np.zeros_like(instants)
    firsts = np.flatnonzero(np.r_[True, np.diff(apart) != 0])
    runs = firsts[np.diff(np.r_[firsts, len(apart)]) >= _RUN]
    if not len(runs):
        return np.full_like(instants, apart.min())
    lengths = apart[runs[(np.searchsorted(runs, np.arange(len(unique)), "right") - 1).clip(0)]]
    return lengths[back]
