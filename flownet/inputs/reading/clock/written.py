"""The times of a table's rows as they are written, gathered from its columns of dates, hours and intervals."""

from dataclasses import dataclass, replace

import numpy as np

from flownet.inputs.reading.cells import words
from flownet.inputs.reading.clock.columns import INTERVALS_IN_A_DAY, PERIOD, TimeColumns, bare_number
from flownet.inputs.reading.clock.serial import serial_as_iso
from flownet.inputs.reading.dates import Flags, read_clock
from flownet.inputs.reading.stamps import ABSENT, Fields, read_fields
from flownet.inputs.reading.table import Table
from flownet.inputs.zones import DAY, HOUR, MINUTE, Ticks

_CLOCK = ("hour", "minute", "seconds", "tenths", "half", "label", "sign", "offset_hours", "offset_minutes")


@dataclass(frozen=True)
class WrittenTimes:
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
        if (minutes == 60).all():  # weather files end each hour with minute 60
            minutes = np.zeros_like(minutes)
        return numbers * HOUR + minutes * MINUTE, valid & known & (minutes < 60) & (numbers <= 24), HOUR
    if columns.part is not None:
        parts, known = _whole_numbers([bare_number(text) for text in table.texts(columns.part)])
        first, count = columns.parts.start, len(columns.parts)
        known &= (parts >= first) & (parts < first + count) & (numbers <= 25)
        return numbers * HOUR + (parts - first) * HOUR // count, valid & known, HOUR // count
    if 100 < top <= 2400 and (numbers % 100 < 60).all():
        return numbers // 100 * HOUR + numbers % 100 * MINUTE, valid, HOUR
    if top < 46 and "settlement" in words(table.headers[columns.hour]):  # Britain's are half hours
        return numbers * (HOUR // 2), valid, HOUR
    is_part_of_a_day = top < 24 and not words(table.headers[columns.hour]) & PERIOD
    for a_day in INTERVALS_IN_A_DAY:
        # A day has 23 to 25 hours, and its intervals count from 0 or 1.
        if is_part_of_a_day or a_day * 23 // 24 - 1 <= top <= a_day * 25 // 24:
            return numbers * (DAY // a_day), valid, HOUR
    k = int(np.argmax(numbers))
    raise ValueError(
        f"{table.where(k)}: {top} in column {table.headers[columns.hour]!r:.60} is not the last hour, half hour "
        "or quarter hour of a day; give whole days, or times in place of the numbers"
    )


def written_times(table: Table, columns: TimeColumns) -> WrittenTimes:
    parts = [table.texts(k) for k in columns.date]
    texts = parts[0] if len(parts) == 1 else ["/".join(row) for row in zip(*parts, strict=True)]
    if texts[0].endswith(".0"):
        texts = [bare_number(text) for text in texts]
    if columns.hour is not None:  # a date may stand only beside its first hour, as in merged cells
        above = ""
        texts = [above := text or above for text in texts]
    texts = serial_as_iso(texts) or texts
    fields = stamp_fields(texts)
    valid = (fields["month"] != ABSENT) | (fields["first"] != ABSENT)
    written = WrittenTimes(fields, texts, valid, texts)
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
        fields |= {f"end_{name}": part for name, part in stamp_fields(serial_as_iso(ends) or ends).items()}
    if columns.zone is not None:
        fields["label"] = read_fields([f"00:00 {text}" for text in table.texts(columns.zone)])["label"]
    return written
