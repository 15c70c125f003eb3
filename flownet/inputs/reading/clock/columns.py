"""Which of a table's columns tell the time."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from flownet.inputs.reading.cells import is_missing, spell, words
from flownet.inputs.reading.clock.serial import COMPACT_STAMP, serial_as_iso
from flownet.inputs.reading.clock.stated import stated_zone
from flownet.inputs.reading.dates import date_order, read_clock, read_days
from flownet.inputs.reading.memo import Memo
from flownet.inputs.reading.stamps import has_date, is_clock, read_fields
from flownet.inputs.reading.table import SEARCHED_COLUMNS, Table
from flownet.inputs.values import DATE_LIKE
from flownet.inputs.zones import ABBREVIATIONS, HOUR, MINUTE, Ticks, instants_of

END = words("end ending ended ende to until bis he fin fine fim eind einde slut slutt till til tot")
START = words("start starting begin beginning beginn from von ab début debut inicio van")
_TIME = words("time date datetime timestamp stamp datum zeit zeitstempel ts dt epoch unix utc yyyymmdd yyyymmddhh")
PERIOD = words("period periodo interval intervall quarter qh viertelstunde slot isp ptu")  # of a day, or of an hour
_HOUR = words("hour hours hr hh h he stunde heure hora ora uur godzina time hrmn hhmm") | PERIOD
_PARTS = {
    "year": {"year", "yr", "yyyy", "jahr"},
    "month": {"month", "mo", "mm", "monat"},
    "day": {"day", "dy", "dd", "tag"},
    "minute": {"minute", "min", "mi"},
}
_MEASURED = re.compile(r"-?\d+[.,]\d+")  # no time, unless its header says so
_NUMBERED = re.compile(r"(?:HE?|Hour) ?(\d\d?)|(\d\d?|(?:19|20)\d{6,12}|1\d{9})\.0", re.IGNORECASE)
# What is left of a stamp that was taken for a number, or that was too wide for its cell.
_MANGLED = re.compile(r"#{4,}|1\d{15,18}|[12][.,]\d+[eE]\+(09|1[1-3])")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
# As in 2024011507, 20240115T07, 07:00, `2024-01-15 7` and `7 am`.
_TIME_OF_DAY = re.compile(r"\d{10}|\d{8}[:T _]\d|:\d\d|[ T]\d\d?$|\d ?[ap]m", re.IGNORECASE)
_ZONE_HEADERS = [words(header) for header in ("zone", "time zone", "timezone", "tz", "tz cd", "time zone name")]
INTERVALS_IN_A_DAY = (24, 48, 96, 288)
_SAMPLE = 60  # rows
_LAST_COLUMNS = 20  # of a wide table, which are searched too
_Texts = tuple[str, ...]  # the top of a column
_Test = Callable[[str], object]


@dataclass(frozen=True)
class TimeColumns:
    date: tuple[int, ...]  # one column of dates or whole stamps, or those of the year, month and day
    hour: int | None = None  # times of day, or numbers of hours
    minute: int | None = None
    end: int | None = None  # when each interval ends
    zone: int | None = None  # abbreviations, like CEST
    part: int | None = None  # the intervals of each hour, by number
    parts: range = range(1)  # those numbers

    def positions(self) -> list[int]:
        return [*self.date, *(k for k in (self.hour, self.minute, self.end, self.zone, self.part) if k is not None)]


def time_words(header: str) -> set[str]:
    """`INTERVALENDTIME_GMT` gives end too."""
    return words(re.sub(r"(?i)(start|begin|end)(?=time|date)|(?<=interval)(?=start|end)", r" \g<0> ", header))


def quarter_of_day(hour: str, quarter: str) -> str:
    """All three count from 1."""
    return str(4 * (int(hour) - 1) + int(quarter))


def bare_number(text: str) -> str:
    """Of an hour like `HE07` or `7.0`, of a quarter hour like `H7Q2`, or of a stamp like `2024011507.0`."""
    if quarter := re.fullmatch(r"H(\d\d?)Q([1-4])", text):
        return quarter_of_day(quarter[1], quarter[2])
    return match[1] or match[2] if (match := _NUMBERED.fullmatch(text)) else text


class TimeFinder:
    """The tops of a table's first and last columns, among which those of time are looked for."""

    def __init__(self, table: Table) -> None:
        self.table = table
        columns = [
            k for k in range(len(table.headers)) if k < SEARCHED_COLUMNS or k >= len(table.headers) - _LAST_COLUMNS
        ]
        self.words = [time_words(header) for header in table.headers]
        self.texts = {
            k: tuple(bare_number(spell(cell)) for cell in table.column(k, _SAMPLE) if not is_missing(cell))
            for k in columns
            if self.words[k] & (_TIME | _HOUR - {"h"})
            or not all(_MEASURED.fullmatch(spell(cell)) for cell in table.column(k, 3))
        }
        self.most_pass = cache(_most_pass)
        self._found = Memo[TimeColumns]()

    def find(self, values: int, name: str | None) -> TimeColumns:
        """`values` is the column of the series itself. A table with no dates may still have an `hour`."""
        named = self.table.find(name, "time_column") if name else None
        if named == values:
            raise ValueError(f"{name!r} cannot be both `column` and `time_column`")
        left_out = values if values in self.texts else None
        return self._found.get((left_out, named), lambda: _time_columns(_Sample(self, left_out, named), named))


def _most_pass(test: _Test, texts: _Texts) -> bool:
    return sum(bool(test(text)) for text in texts) > len(texts) / 2


def _is_count(text: str) -> bool:
    return text.isdigit() and len(text) <= 4


def _is_date_like(text: str) -> bool:
    return bool(DATE_LIKE.match(text[:100]))


def _is_zone(text: str) -> bool:
    return text in ABBREVIATIONS


class _Sample:
    """The columns that may tell one series' time: not its own, and in any case the one that it names."""

    def __init__(self, finder: TimeFinder, values: int | None, named: int | None) -> None:
        self.table = finder.table
        self.words = finder.words
        self._most_pass = finder.most_pass
        self.texts = {k: texts for k, texts in finder.texts.items() if k != values}
        if named is not None:
            self.texts[named] = tuple(spell(cell) for cell in self.table.column(named, _SAMPLE))

    def mostly(self, test: _Test) -> list[int]:
        return [k for k, texts in self.texts.items() if self._most_pass(test, texts)]

    def dates(self) -> list[int]:
        found = self.mostly(has_date)
        found += [
            k for k in self.mostly(COMPACT_STAMP.fullmatch) if len(set(self.texts[k])) > 2 or self.words[k] & _TIME
        ]
        may_count = [k for k in self.texts if self.words[k] & _TIME or self.table.headers[k] == "column 1"]
        return sorted(found) or [k for k in may_count if serial_as_iso(self.texts[k])]

    def part(self, name: str) -> int | None:
        return next((k for k in self.mostly(str.isdigit) if self.words[k] and self.words[k] <= _PARTS[name]), None)

    def ends(self, k: int) -> bool:
        return bool(self.words[k] & END) and not self.words[k] & START

    def _has_zone(self, k: int) -> bool:
        with suppress(ValueError):
            return bool(stated_zone(self.table, [k]).zone)
        return False

    def _clock_times(self, k: int) -> Ticks:
        fields = read_fields(self.texts[k])
        return read_days(fields, date_order(fields, self.texts[k], str)).midnights()[0] + read_clock(fields)[0]

    def _differ_by_zone(self, columns: list[int]) -> bool:
        """Whether these columns may show the same instants on different clocks."""
        with suppress(ValueError):
            apart = np.diff([self._clock_times(k) for k in columns], axis=0).astype(np.int64)
            return bool(
                np.abs(apart).max() <= 14 * HOUR and np.ptp(apart) <= HOUR and not (apart % (15 * MINUTE)).any()
            )
        return False

    def _same_instants(self, columns: list[int]) -> bool:
        """Whether each has a stated zone, and they agree."""
        with suppress(ValueError):
            zones = [stated_zone(self.table, [k]).zone for k in columns]
            instants = [instants_of(self._clock_times(k), zone)[0] for k, zone in zip(columns, zones, strict=True)]
            return all(zones) and not np.diff(instants, axis=0).any()
        return False

    def parts_of_hour(self, hour: int, k: int) -> range | None:
        """The numbers in column `k`, if they run round within each hour."""
        numbers = {int(text) for text in self.texts[k] if _is_count(text)}
        parts = range(min(numbers), max(numbers) + 1)
        is_round = parts.start <= 1 and len(parts) in (2, 3, 4, 6, 12, 30, 60) and len(numbers) == len(parts)
        # A tariff's periods are numbered too, but an hour has only one of those.
        is_round &= len(set(zip(self.texts[hour], self.texts[k], strict=False))) > len(set(self.texts[hour]))
        return parts if is_round and k != hour and self.words[k] & PERIOD and not self.words[hour] <= PERIOD else None

    def choose(self, columns: list[int], named: int | None = None) -> tuple[int, int | None]:
        """The column of stamps, and that of their ends if there is one."""
        texts = self.texts

        def follows(k: int) -> bool:
            """It holds the next row's stamp. So does the same time an hour to the east."""
            ahead = any(j < k and texts[j][1:4] == texts[k][:3] != texts[j][:3] for j in columns)
            return ahead and named is None and "local" not in self.words[k] and len(set(texts[k])) > 1

        ends = [k for k in columns if self.ends(k) or follows(k)]
        starts = [named] if named is not None else [k for k in columns if k not in ends] or ends
        finest = max(len(set(texts[k])) for k in starts)
        are_clocks = len(starts) > 1 and self._differ_by_zone(starts)
        # Preferences, the strongest first. One that no column meets is passed over.
        for better in (
            lambda k: len(set(texts[k])) == finest or "utc" in self.words[k],
            lambda k: self.words[k] & {"utc", "gmt"} or re.search(r":\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)$", texts[k][0]),
            lambda k: are_clocks and self._has_zone(k),
            lambda k: are_clocks and "local" in self.words[k],
            lambda k: self.words[k] & START,
        ):
            starts = [k for k in starts if len(starts) > 1 and better(k)] or starts
        if any(texts[k] != texts[starts[0]] for k in starts[1:]) and not self._same_instants(starts):
            names = " and ".join(repr(self.table.headers[k]) for k in starts[:4])
            raise ValueError(f"{self.table.where(0)}: the columns {names} all hold times; name one as `time_column`")
        start = starts[0]
        ends = [k for k in ends if start not in ends and ("utc" in self.words[k]) == ("utc" in self.words[start])]
        return start, min(ends, key=lambda k: abs(k - start - 1), default=None)


def _time_columns(sample: _Sample, named: int | None) -> TimeColumns:
    dates = sample.dates()
    clocks = sample.mostly(is_clock)
    parts = [sample.part(part) for part in ("year", "month", "day")]
    is_dated = dates or None not in parts[1:]
    counts = [
        k
        for k in sample.mostly(_is_count)
        if sample.words[k] & _HOUR
        and not re.search(r"/ ?h|\w\(h\)", sample.table.headers[k])  # a unit like km/h, or G(h)
        # Such a word may also head each interval's length, and its header names no time if there are no dates.
        and (sample.words[k] & (_HOUR - PERIOD | {"period", "periodo"}) or (is_dated and len(set(sample.texts[k])) > 1))
    ]
    if named is not None and (named in clocks or named in sample.mostly(_is_count)):
        # The user has named the column of hours, not that of dates.
        clocks = [named] if named in clocks else []
        counts = [named]
        named = None
    if dates or named is not None:
        date, end = sample.choose(dates, named)
        found = TimeColumns((date,), end=end)
    elif None not in parts[1:]:
        found = TimeColumns(tuple(k for k in parts if k is not None))
    elif unread := sample.mostly(_is_date_like) or [
        k for k in sample.mostly(_MANGLED.fullmatch) if sample.words[k] & _TIME
    ]:
        found = TimeColumns((unread[0],))  # so that it is refused, not taken for undated
    else:
        found = TimeColumns(())
    # A market's zones WEST and EST are points of the compass.
    zones = [
        k for k in sample.mostly(_is_zone) if sample.words[k] != {"zone"} or not set(sample.texts[k]) <= {"WEST", "EST"}
    ]
    found = replace(found, zone=next((k for k in zones if sample.words[k] in _ZONE_HEADERS), None))
    if len(found.date) == 1 and has_times(sample.texts[found.date[0]]):
        return found
    if clocks:
        hour, end = sample.choose(clocks)
        return replace(found, hour=hour, end=end)
    if counts:
        # A day's hours of sunshine are no time of day.
        daily = len(found.date) == 1 and len(set(sample.texts[found.date[0]])) == len(sample.texts[found.date[0]])
        if not daily:
            return _numbered(sample, counts, replace(found, end=None))
    return found


def _numbered(sample: _Sample, counts: list[int], found: TimeColumns) -> TimeColumns:
    """With the hour, and the minute or the interval within it; or else with the interval of the day."""
    hour = min(counts, key=lambda k: (bool(sample.words[k] & PERIOD), sample.ends(k), len(sample.words[k])))
    if (minute := sample.part("minute")) is not None and len(set(sample.texts[minute])) > 1:
        return replace(found, hour=hour, minute=minute)
    for k in counts:
        if parts := sample.parts_of_hour(hour, k):
            return replace(found, hour=hour, part=k, parts=parts)
    finer = [k for k in counts if len(set(sample.texts[k])) >= 2 * len(set(sample.texts[hour]))]
    periods = [k for k in finer if sample.words[k] & PERIOD]
    return replace(found, hour=periods[0]) if periods else replace(found, hour=hour, minute=minute)


def has_times(stamps: Sequence[str]) -> bool:
    """Whether they tell the time of day. Spreadsheets add 00:00 to a bare date."""
    if serial_as_iso(stamps):
        return any(not text.isdigit() or len(text) > 8 for text in stamps)
    return any(_TIME_OF_DAY.search(_MIDNIGHT.sub("", text)) for text in stamps)
