"""The stamps of a table's rows, from its columns of dates and times."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from flownet.inputs.dated import Stamps
from flownet.inputs.reading.clock.columns import TimeColumns
from flownet.inputs.reading.clock.marks import Marked, find_marks, stated_marks
from flownet.inputs.reading.clock.stated import StatedZone, stated_zone
from flownet.inputs.reading.clock.written import WrittenTimes, written_times
from flownet.inputs.reading.dates import date_order, read_clock, read_days, read_offsets
from flownet.inputs.reading.stamps import ABSENT, Fields
from flownet.inputs.reading.table import Table
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time, study_zone
from flownet.inputs.zones import DAY, HOUR, Ticks, find_zone, instants_of, standard_time, zone_with

_ORDER_REMARKS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MOST_FAULTY = 0.25  # of the stamps. With more, the column is misread as a whole


@dataclass(frozen=True)
class Timing:
    stamps: Stamps  # of the rows that have one
    remarks: tuple[str, ...]  # on how they were read
    doubts: tuple[str, ...]
    unstamped: dict[int, str]  # the rows whose stamps cannot be read, and why. They matter only near the study's time


def _only(fields: Fields, rows: Ticks) -> Fields:
    return defaultdict(lambda: np.full(len(rows), ABSENT), {name: part[rows] for name, part in fields.items()})


def _valid_rows(
    table: Table, columns: TimeColumns, written: WrittenTimes, order: str | None
) -> tuple[Ticks, str, dict[int, str]]:
    """The rows whose times exist, the order of day and month, and what is wrong with the other rows."""

    def fault(k: int, cause: str = "write it like 2024-10-27 06:00, or name another `time_column`") -> str:
        return f"{table.where(k)}: cannot read the time {written.texts[k]!r:.60}; {cause}"

    rows = np.flatnonzero(written.valid)
    if not len(rows):
        raise ValueError(fault(0))
    # A row with neither a stamp nor a number is a remark. One after the last stamp is a total or a note.
    unread = np.flatnonzero(~written.valid).tolist()
    faults = {k: fault(k) for k in unread if k < rows[-1] or written.labels[k][:1].isdigit()}
    fields = _only(written.fields, rows)
    header = " ".join(table.headers[k] for k in columns.positions())
    order = "mdy" if len(columns.date) == 2 else order or _stated_order(header)
    order = order or date_order(fields, [written.texts[k] for k in rows], lambda k: table.where(rows[k]))
    days = read_days(fields, order)
    has_year = days.year != ABSENT
    exists = days.midnights()[1] & ~(np.abs(read_offsets(fields)) > 14 * HOUR) & (has_year == (has_year.mean() > 0.5))
    if written.counted is None:
        exists &= read_clock(fields)[1]
    loose = f" with `date_order: {order}`" if (fields["first"] != ABSENT).any() else ""
    impossible = {k: fault(k, f"there is no such date or time{loose}") for k in rows[~exists].tolist()}
    # A whole day that does not exist shows a wrong order, and one row a slip.
    if len(impossible) > _MOST_FAULTY * len(rows) or (loose and len(impossible) > 3):
        raise ValueError(next(iter(impossible.values())))
    return rows[exists], order, dict(sorted((faults | impossible).items()))


def read_timing(table: Table, columns: TimeColumns, entry: SeriesFile, time: Time) -> Timing:
    """The result holds for every column."""
    written = written_times(table, columns)
    rows, order, unstamped = _valid_rows(table, columns, written, entry.date_order)
    fields = _only(written.fields, rows)
    days = read_days(fields, order)
    clock = read_clock(fields)[0] if written.counted is None else written.counted[rows]
    offsets = read_offsets(fields)
    typical = table.is_typical if entry.typical_year is None else entry.typical_year
    mixes_years = days.is_typical() or (table.is_typical and len(set(days.year.tolist())) > 1)
    yearless = mixes_years and (entry.typical_year is not False or days.year[0] == ABSENT)
    leap = ((days.month == 2) & (days.day == 29)).any()
    midnights = days.midnights((2000 if leap else 2001) if yearless else None)[0]
    clock = _late_midnights(midnights, clock)

    has_offset = ~np.isnan(offsets)
    stated = _zone(table, columns, entry, midnights + clock, is_needed=not has_offset.all() or bool(table.zones))
    zone = stated.zone
    if zone is None and has_offset.any():
        if not has_offset.all():
            k = rows[np.argmax(has_offset != has_offset[0])]
            cause = "only some stamps name their offset, so set `zone`"
            raise ValueError(f"{table.where(k)}: cannot read the time {written.texts[k]!r:.60}; {cause}")
        zone = zone_with(midnights + clock, offsets.astype(np.int64))
    if yearless and zone is None and not stated.standard and _has_summer_time(time, midnights):
        doubt = "a typical year most often keeps standard time, but it is read with the study's clock changes"
        stated = replace(stated, doubt=stated.doubt or doubt)
    numbered = written.counted is not None and columns.minute is None
    stamps = Stamps(
        midnights + clock,
        rows,
        zone,
        offsets if has_offset.any() else None,
        _lengths(fields, order, days.midnights()[0], clock),
        midnights=midnights if numbered or clock.max() > DAY else None,
        yearless=yearless,
        typical=yearless or typical,
        standard=stated.standard,
    )
    if entry.stamps:
        lengths = stamps.lengths if entry.stamps == "start" else None
        found: Marked | None = Marked(replace(stamps, marks=entry.stamps, lengths=lengths))
    elif stamps.lengths is not None:
        found = Marked(stamps)
    else:
        found = find_marks(stamps, clock, stated_marks(table, columns.positions()), numbered, time)
    if found is None:
        raise ValueError(
            f"{table.where(rows[0])}: the times run from {written.texts[rows[0]]!r:.40} to "
            f"{written.texts[rows[-1]]!r:.40}, so each may begin or end its interval; "
            "set `stamps: start` or `stamps: end`"
        )
    stamps = found.stamps
    if stamps.marks == "end":  # the first quarter of the hour that ends at 1 ends at 00:15
        stamps = replace(stamps, clock=stamps.clock - HOUR + written.part)
    is_loose = len(columns.date) == 1 and (fields["first"] != ABSENT).any()
    remarks = [_ORDER_REMARKS[order] if is_loose else None, found.remark]
    remedy = "if the file is right, leave out `zone`" if entry.zone else "set `zone`"
    doubts = [stated.doubt and f"{stated.doubt}; {remedy}", found.doubt]
    return Timing(stamps, tuple(filter(None, remarks)), tuple(filter(None, doubts)), unstamped)


def _zone(table: Table, columns: TimeColumns, entry: SeriesFile, clock: Ticks, is_needed: bool) -> StatedZone:
    """What the file states, unless the series has a `zone`. It `is_needed` if some stamps carry no offset."""
    try:
        stated = stated_zone(table, columns.positions()) if is_needed else StatedZone()
    except ValueError:
        if not entry.zone:
            raise
        stated = StatedZone()
    if not entry.zone or not (zone := find_zone(entry.zone)):
        return stated
    if stated.doubt:  # which the setting settles
        return StatedZone(zone)
    doubt = None
    if stated.zone and not _agree(stated.zone, zone, clock, stated.standard):
        doubt = f"it states the zone {stated.zone}, but is read in {zone}"
    return StatedZone(zone, stated.standard, doubt)


def _has_summer_time(time: Time, midnights: Ticks) -> bool:
    """Whether the rows run through most of a year, and the study's zone changes its clocks."""
    zone = study_zone(time, [])
    if zone is None or np.ptp(midnights) < 300 * DAY:
        return False
    return len({stamp.utcoffset() for stamp in pd.to_datetime(["2025-01-01", "2025-07-01"]).tz_localize(zone)}) > 1


def _agree(one: tzinfo, other: tzinfo, clock: Ticks, standard: bool) -> bool:
    zones = [standard_time(zone, int(clock[0])) if standard else zone for zone in (one, other)]
    return bool((instants_of(clock, zones[0])[0] == instants_of(clock, zones[1])[0]).all())


def _late_midnights(midnights: Ticks, clock: Ticks) -> Ticks:
    """A 00:00 that always comes after its own date's last hour is 24:00."""
    way = -1 if np.sign(np.diff(midnights + clock)).sum() < 0 else 1
    zero = clock[::way] == 0
    late = np.r_[False, (np.diff(midnights[::way]) == 0) & (clock[::way][:-1] >= 23 * HOUR)]
    return np.where(clock == 0, DAY, clock) if late[zero].all() else clock


def _stated_order(header: str) -> str | None:
    forms = {"dmy": r"dd?[-/.]mm?[-/.]yy", "mdy": r"mm?[-/.]dd?[-/.]yy", "ymd": r"yy[-/.]mm?[-/.]d"}
    return next((order for order, form in forms.items() if re.search(form, header.lower())), None)


def _lengths(fields: Fields, order: str, midnights: Ticks, clock: Ticks) -> Ticks | None:
    """From each stamp to the end that its row states, by the clock; 0 where it states none."""
    end, valid = read_clock(fields, "end_")
    days, dated = read_days(fields, order, "end_").midnights()
    lengths = np.where(dated, days + end - midnights - clock, (end - clock - 1) % DAY + 1)
    valid &= dated | (fields["end_hour"] != ABSENT)
    return np.where(valid, lengths, 0) if valid.any() else None
