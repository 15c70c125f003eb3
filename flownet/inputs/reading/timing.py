"""When each row of a table falls."""

import re
from dataclasses import dataclass, replace

import numpy as np

from flownet.inputs.dated import Stamps
from flownet.inputs.reading.cells import Cell, is_numeric, words
from flownet.inputs.reading.dates import Flags, date_order, read_clock, read_days, read_offsets
from flownet.inputs.reading.notes import stated_zone
from flownet.inputs.reading.stamps import ABSENT, Fields, read_fields
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.time_columns import END, START, TimeColumns, as_counted, bare_number
from flownet.inputs.series import SeriesFile
from flownet.inputs.zones import DAY, HOUR, MINUTE, Ticks, distinct, find_zone, zone_with

_CLOCK = ("hour", "minute", "seconds", "tenths", "half", "label", "sign", "offset_hours", "offset_minutes")


@dataclass(frozen=True)
class Timing:
    stamps: Stamps  # of the rows that have one
    remarks: tuple[str, ...]  # on how they were read
    unstamped: dict[int, str]  # the rows that are refused in a column with a number there, and the message


def refuse_unstamped(unstamped: dict[int, str], cells: list[Cell]) -> None:
    for k, message in unstamped.items():
        if is_numeric(cells[k]):
            raise ValueError(message)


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


def _counted_hours(table: Table, columns: TimeColumns, texts: list[str]) -> tuple[Ticks, Flags]:
    """Hours, half hours or quarter hours by their number, or times like 130 for 01:30."""
    assert columns.hour is not None
    valid = np.array([text.isascii() and text.isdigit() and len(text) <= 4 for text in texts])
    numbers = np.array([text if ok else 0 for text, ok in zip(texts, valid, strict=True)], dtype=np.int64)
    top = int(numbers.max())
    if columns.minute is not None:
        minutes = np.array(
            [int(text) if re.fullmatch("[0-9]{1,2}", text) else 99 for text in table.texts(columns.minute)]
        )
        minutes = minutes * (not (minutes == 60).all())  # weather files end each hour with minute 60
        return numbers * HOUR + minutes * MINUTE, valid & (minutes < 60) & (numbers <= 24)
    if top > 100 and top <= 2400 and (numbers % 100 < 60).all():
        return numbers // 100 * HOUR + numbers % 100 * MINUTE, valid
    for a_day in (24, 48, 96, 288):
        if a_day * 23 // 24 - 1 <= top <= a_day * 25 // 24 or (
            top < 24 and not words(table.headers[columns.hour]) & {"period", "periodo"}
        ):
            return numbers * (DAY // a_day), valid
    k = int(np.argmax(numbers))
    raise ValueError(
        f"{table.where(k)}: {top} in column {table.headers[columns.hour]!r:.60} is not the last hour, half hour "
        "or quarter hour of a day"
    )


def read_timing(
    table: Table, columns: TimeColumns, cells: list[Cell], entry: SeriesFile, start_minute: int | None
) -> Timing:
    """The result holds for every column. One column's `cells` only decide which of two faults is named."""
    parts = [table.texts(k) for k in columns.date]
    texts = parts[0] if len(parts) == 1 else ["/".join(row) for row in zip(*parts, strict=True)]
    if texts[0].endswith(".0"):
        texts = [bare_number(text) for text in texts]
    if columns.hour is not None:  # a date may stand only beside its first hour, as in merged cells
        above = ""
        texts = [above := text or above for text in texts]
    texts = as_counted(texts) or texts
    fields, shown = stamp_fields(texts), texts
    valid = fields["read"] != ABSENT
    counted = None
    if columns.hour is not None:
        hours = [bare_number(text) for text in table.texts(columns.hour)]
        shown = [f"{date} {hour}".strip() for date, hour in zip(texts, hours, strict=True)]
        if hours[len(hours) // 2].isdigit():
            counted, known = _counted_hours(table, columns, hours)
        else:
            own = stamp_fields(hours)
            fields |= {prefix + name: own[prefix + name] for name in _CLOCK for prefix in ("", "end_")}
            known = own["hour"] != ABSENT
        valid &= known
    if columns.end is not None:
        ends = table.texts(columns.end)
        fields |= {f"end_{name}": part for name, part in stamp_fields(as_counted(ends) or ends).items()}
    if columns.zone is not None:
        fields["label"] = read_fields([f"00:00 {text}" for text in table.texts(columns.zone)])["label"]
    valid &= (fields["month"] != ABSENT) | (fields["first"] != ABSENT)

    def refuse(k: int, cause: str = "write it like 2024-10-27 06:00, or name another `time_column`") -> ValueError:
        return ValueError(f"{table.where(k)}: cannot read the time {shown[k]!r:.60}; {cause}")

    # A row with neither a stamp nor a number is a remark. One after the last stamp is a total or a note.
    rows = np.flatnonzero(valid)
    if not len(rows):
        raise refuse(0)
    labels = shown if columns.hour is None else [date or hour for date, hour in zip(parts[0], hours, strict=True)]
    unstamped = {k: str(refuse(k)) for k in np.flatnonzero(~valid).tolist() if k < rows[-1] or labels[k][:1].isdigit()}
    refuse_unstamped(unstamped, cells)
    for name in list(fields):
        fields[name] = fields[name][rows]
    fields.default_factory = lambda: np.full(len(rows), ABSENT)  # type: ignore[attr-defined]
    header = " ".join(table.headers[k] for k in columns.positions())
    order = "mdy" if len(parts) == 2 else entry.date_order or _stated_order(header)
    order = order or date_order(fields, [shown[k] for k in rows], lambda k: table.where(rows[k]))
    days = read_days(fields, order)
    clock, exists = read_clock(fields) if counted is None else (counted[rows], np.ones(len(rows), bool))
    offsets = read_offsets(fields)
    exists &= days.midnights()[1] & ~(np.abs(offsets) > 14 * HOUR) & ((days.year == ABSENT) == (days.year[0] == ABSENT))
    if not exists.all():
        loose = f" with `date_order: {order}`" * bool((fields["first"] != ABSENT).any())
        raise refuse(rows[np.argmin(exists)], f"there is no such date or time{loose}")
    yearless = days.is_typical() and (entry.typical_year is not False or days.year[0] == ABSENT)
    leap = ((days.month == 2) & (days.day == 29)).any()
    midnights = days.midnights((2000 if leap else 2001) if yearless else None)[0]
    clock = _late_midnights(midnights, clock)

    zone = find_zone(entry.zone) if entry.zone else None
    marked = ~np.isnan(offsets)
    if zone is None and (not marked.all() or table.zones):
        zone = stated_zone(table, columns.positions())
    if zone is None and marked.any():
        if not marked.all():
            raise refuse(rows[np.argmax(marked != marked[0])], "only some stamps name their offset, so set `zone`")
        zone = zone_with(midnights + clock, offsets.astype(np.int64))
    numbered = counted is not None and columns.minute is None
    stamps = Stamps(
        midnights + clock,
        rows,
        zone,
        offsets if marked.any() else None,
        _lengths(fields, order, days.midnights()[0], clock),
        midnights=midnights if numbered or clock.max() > DAY else None,
        yearless=yearless,
        typical=yearless or bool(entry.typical_year),
    )
    remarks = [{"dmy": "day first", "mdy": "month first", "ymd": "year first"}[order]] * bool(
        len(parts) == 1 and (fields["first"] != ABSENT).any()
    )
    if entry.stamps:
        stamps = replace(stamps, marks=entry.stamps, lengths=stamps.lengths if entry.stamps == "start" else None)
    if entry.stamps or stamps.lengths is not None:
        return Timing(stamps, tuple(remarks), unstamped)
    marks = _marks(stamps, clock, header, numbered)
    if marks is None:
        raise ValueError(
            f"{table.where(rows[0])}: the times run from {shown[rows[0]]!r:.40} to {shown[rows[-1]]!r:.40}, "
            "so each may begin or end its interval; set `stamps: start` or `stamps: end`"
        )
    past = clock % HOUR
    if (
        (past == past[0]).all()
        and past[0] % (15 * MINUTE)
        and past[0] // MINUTE != start_minute
        and (np.abs(np.diff(stamps.clock)) == HOUR).any()
    ):
        # No zone is ten minutes off the hour, so these are samples taken within it.
        stamps = replace(stamps, clock=stamps.clock - past + HOUR * (marks == "end"))
        remarks.append(f"samples at :{past[0] // MINUTE:02} stand for their hour")
    return Timing(replace(stamps, marks=marks), tuple(remarks), unstamped)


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


def _marks(stamps: Stamps, clock: Ticks, header: str, numbered: bool) -> str | None:
    """Whether the stamps start or end their intervals; None if there is reason to doubt."""
    said = words(header)
    if clock.max() >= DAY and clock.min() > 0:
        return "end"
    if said & START:
        return "start"
    if said & END:
        return "end"
    if numbered:
        return "start" if clock.min() == 0 else None
    # Whole days that run from one interval after midnight to midnight are how meters write the ends.
    times = distinct(stamps.clock)
    if (
        stamps.zone is None
        and len(times) > 3
        and times[-1] % DAY == 0
        and times[0] % DAY == times[1] - times[0] <= HOUR
    ):
        return None
    return "start"
