"""The stamps of a table's rows, from its columns of dates and times."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from flownet.inputs.dated import Stamps
from flownet.inputs.reading.cells import words
from flownet.inputs.reading.clock.columns import PERIOD, TimeColumns, as_counted, bare_number
from flownet.inputs.reading.clock.marks import Marked, find_marks
from flownet.inputs.reading.clock.stated import StatedZone, stated_marks, stated_zone
from flownet.inputs.reading.dates import Flags, date_order, read_clock, read_days, read_offsets
from flownet.inputs.reading.stamps import ABSENT, Fields, read_fields
from flownet.inputs.reading.table import Table
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time, study_zone
from flownet.inputs.zones import DAY, HOUR, MINUTE, Ticks, find_zone, instants_of, standard_time, zone_with

_CLOCK = ("hour", "minute", "seconds", "tenths", "half", "label", "sign", "offset_hours", "offset_minutes")
_MOST_FAULTY = 0.25  # of the stamps. With more, the column is misread as a whole


@dataclass(frozen=True)
class Timing:
    stamps: Stamps  # of the rows that have one
    remarks: tuple[str, ...]  # on how they were read
    doubts: tuple[str, ...]
    unstamped: dict[int, str]  # the rows whose stamps cannot be read, and why. They matter only near the study's time


@dataclass(frozen=True)
class _Written:
    """The rows' times as they stand."""

    fields: Fields
    texts: list[str]
    valid: Flags
    labels: list[str]  # without the dates that are only carried down
    counted: Ticks | None = None  # the time of day, where hours are numbered
    part: int = HOUR  # the length of each numbered part of an hour


def stamp_fields(texts: list[str]) -> Fields:
    """`00:00-01:00` is an interval if the second time moves with the first, and otherwise an offset from UTC."""
    fields = read_fields(texts)
    if (fields["sign"] == ord("-")).any() and (fields["end_hour"] == ABSENT).all():
        spans = read_fields(texts, offsets=False)
        lengths = (read_clock(spans, "end_")[0] - read_clock(spans)[0]) % DAY
        undated = (fields["month"] == ABSENT).all() and (fields["first"] == ABSENT).all()
        if (
            undated
            or len(np.unique(fields["offset_hours"])) > 3
            or (len(texts) > 1 and (lengths == lengths[0]).all() and lengths[0] <= HOUR)
        ):
            return spans
    return fields


def _whole_numbers(texts: list[str]) -> tuple[Ticks, Flags]:
    valid = np.array([text.isascii() and text.isdigit() and len(text) <= 4 for text in texts])
    return np.array([text if ok else 0 for text, ok in zip(texts, valid, strict=True)], dtype=np.int64), valid


def _counted_hours(table: Table, columns: TimeColumns, texts: list[str]) -> tuple[Ticks, Flags, int]:
    """Hours, half hours or quarter hours by their number, or times like 130 for 01:30. And the length of a part."""
    assert columns.hour is not None
    numbers, valid = _whole_numbers(texts)
    top = int(numbers.max())
    if columns.minute is not None:
        minutes, known = _whole_numbers(table.texts(columns.minute))
        minutes = minutes * (not (minutes == 60).all())  # weather files end each hour with minute 60
        return numbers * HOUR + minutes * MINUTE, valid & known & (minutes < 60) & (numbers <= 24), HOUR
    if columns.part is not None:
        parts, known = _whole_numbers([bare_number(text) for text in table.texts(columns.part)])
        first, count = columns.parts.start, len(columns.parts)
        known &= (parts >= first) & (parts < first + count) & (numbers <= 25)
        return numbers * HOUR + (parts - first) * HOUR // count, valid & known, HOUR // count
    if top > 100 and top <= 2400 and (numbers % 100 < 60).all():
        return numbers // 100 * HOUR + numbers % 100 * MINUTE, valid, HOUR
    if top < 46 and "settlement" in words(table.headers[columns.hour]):  # Britain's are half hours
        return numbers * (HOUR // 2), valid, HOUR
    for a_day in (24, 48, 96, 288):
        if a_day * 23 // 24 - 1 <= top <= a_day * 25 // 24 or (
            top < 24 and not words(table.headers[columns.hour]) & PERIOD
        ):
            return numbers * (DAY // a_day), valid, HOUR
    k = int(np.argmax(numbers))
    raise ValueError(
        f"{table.where(k)}: {top} in column {table.headers[columns.hour]!r:.60} is not the last hour, half hour "
        "or quarter hour of a day; give whole days, or times in place of the numbers"
    )


def _written(table: Table, columns: TimeColumns) -> _Written:
    parts = [table.texts(k) for k in columns.date]
    texts = parts[0] if len(parts) == 1 else ["/".join(row) for row in zip(*parts, strict=True)]
    if texts[0].endswith(".0"):
        texts = [bare_number(text) for text in texts]
    if columns.hour is not None:  # a date may stand only beside its first hour, as in merged cells
        above = ""
        texts = [above := text or above for text in texts]
    texts = as_counted(texts) or texts
    fields = stamp_fields(texts)
    valid = (fields["month"] != ABSENT) | (fields["first"] != ABSENT)
    written = _Written(fields, texts, valid, texts)
    if columns.hour is not None:
        hours = [bare_number(text) for text in table.texts(columns.hour)]
        if 2 * sum(map(str.isdigit, hours)) > len(hours):
            counted, known, part = _counted_hours(table, columns, hours)
            written = replace(written, counted=counted, part=part)
        else:
            own = stamp_fields(hours)
            fields |= {prefix + name: own[prefix + name] for name in _CLOCK for prefix in ("", "end_")}
            known = own["hour"] != ABSENT
        written = replace(
            written,
            texts=[f"{date} {hour}".strip() for date, hour in zip(texts, hours, strict=True)],
            valid=valid & known,
            labels=[date or hour for date, hour in zip(parts[0], hours, strict=True)],
        )
    if columns.end is not None:
        ends = table.texts(columns.end)
        fields |= {f"end_{name}": part for name, part in stamp_fields(as_counted(ends) or ends).items()}
    if columns.zone is not None:
        fields["label"] = read_fields([f"00:00 {text}" for text in table.texts(columns.zone)])["label"]
    return written


def _only(fields: Fields, rows: Ticks) -> Fields:
    return defaultdict(lambda: np.full(len(rows), ABSENT), {name: part[rows] for name, part in fields.items()})


def _sound_rows(
    table: Table, columns: TimeColumns, written: _Written, order: str | None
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
    loose = f" with `date_order: {order}`" * bool((fields["first"] != ABSENT).any())
    impossible = {k: fault(k, f"there is no such date or time{loose}") for k in rows[~exists].tolist()}
    # A whole day that does not exist shows a wrong order, and one row a slip.
    if len(impossible) > _MOST_FAULTY * len(rows) or (loose and len(impossible) > 3):
        raise ValueError(next(iter(impossible.values())))
    return rows[exists], order, dict(sorted((faults | impossible).items()))


def read_timing(table: Table, columns: TimeColumns, entry: SeriesFile, time: Time) -> Timing:
    """The result holds for every column."""
    written = _written(table, columns)
    rows, order, unstamped = _sound_rows(table, columns, written, entry.date_order)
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

    marked = ~np.isnan(offsets)
    stated = _zone(table, columns, entry, midnights + clock, is_needed=not marked.all() or bool(table.zones))
    zone = stated.zone
    if zone is None and marked.any():
        if not marked.all():
            k = rows[np.argmax(marked != marked[0])]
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
        offsets if marked.any() else None,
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
    remarks = [{"dmy": "day first", "mdy": "month first", "ymd": "year first"}[order] * bool(is_loose), found.remark]
    doubts = [stated.doubt and f"{stated.doubt}; set `zone`", found.doubt]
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
        doubt = f"it states the zone {stated.zone}, but is read in {zone}; if the file is right, do not"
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
