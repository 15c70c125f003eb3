"""Tables whose times run across, with a row for each day or for each series."""

import re
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from flownet.inputs.reading.cells import (
    Cell,
    Grid,
    as_header,
    filled,
    is_amount,
    is_missing,
    is_numeric,
    spell,
    without_brackets,
    words,
)
from flownet.inputs.reading.clock.columns import INTERVALS_IN_A_DAY, TimeFinder, has_times, quarter_of_day
from flownet.inputs.reading.find_table import has_total
from flownet.inputs.reading.header_index import Fit, HeaderIndex
from flownet.inputs.reading.long_tables import Where, select_rows
from flownet.inputs.reading.stamps import has_date, is_clock, is_stamp
from flownet.inputs.reading.table import NoColumnError, Table

_TOP = 50  # rows in which the times are looked for
_FEWEST = 3  # times in a row
_SHORTEST_DAY = 23  # hours
# As in `7`, `HE07`, `period 7`, `7.0` or `2b`; or an hour and its quarter, as in `H7Q2`.
_NUMBERED = re.compile(
    r"(?:(?:h[ehr]?|hour(?: ending)?|stunde|hora|heure|[pqt]|sp|qh|periodo?|interval|step|kwh?)[ _.]?)?"
    r"([0-9]{1,4})(?:[.,]0+|[ab*h])?|h([0-9]{1,2})q([1-4])",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


@dataclass(frozen=True)
class Across:
    """`wide` is the table as it stands, and `times` has what each of its columns of values stands for."""

    wide: Table
    times: dict[int, str]
    dates: tuple[int, ...]  # the columns that give each row's day

    def holds(self, wanted: str) -> bool:
        """Numbered columns may as well be buses, so they count as times only if the rest of the table bears it out."""
        rank, found = HeaderIndex(self.wide.headers).matches(wanted)
        if is_numeric(wanted) or any(k in self.times and rank > Fit.PREFIX for k in found):
            return False
        if any(k not in self.dates and k > 0 and is_numeric(self.wide.column(k, 1)[0]) for k in found):
            return False  # such as each day's total
        labels = list(self.times.values())
        fills_a_day = any(abs(len(labels) - count) <= count // 24 for count in INTERVALS_IN_A_DAY)
        has_rows = self.dates or any(self._names(self.wide).values()) or words(self.wide.headers[0]) & {"day", "tag"}
        is_timed = has_rows or len(self.wide.lines) == 1 or not all(map(is_numeric, self._headers))
        return is_clock(labels[0]) or (fills_a_day and bool(is_timed)) or self._named(self.wide, wanted) is not None

    @property
    def _headers(self) -> list[str]:
        return [self.wide.headers[k] for k in self.times]

    def _sides(self) -> list[int]:
        return [k for k in range(len(self.wide.headers)) if k not in self.times]

    def _names(self, table: Table) -> dict[int, list[str]]:
        """The distinct texts of each column that may name a series."""
        columns = {k: list(dict.fromkeys(table.texts(k))) for k in self._sides() if k not in self.dates}
        return {
            k: [text for text in texts if not is_numeric(text) and not is_missing(text)] for k, texts in columns.items()
        }

    def _named(self, table: Table, wanted: str) -> tuple[int, list[str]] | None:
        """The column that names the wanted series, and the names in it that fit."""
        fits = [(*HeaderIndex(names).matches(wanted), k, names) for k, names in self._names(table).items()]
        rank, found, position, names = max(fits, key=lambda fit: fit[0], default=(Fit.NONE, [], 0, []))
        return (position, [names[k] for k in found]) if rank else None

    def table(self, wanted: str, where: Where) -> Table:
        """With a row for each value. The values are its last column."""
        wide = select_rows(self.wide, where)
        header = wanted
        if named := self._named(wide, wanted):
            position, names = named
            if len(names) > 1:
                raise ValueError(
                    f"{wanted!r} fits the rows {' and '.join(map(repr, names[:6]))}; give a whole name as `column`"
                )
            [header] = names
            wide = select_rows(wide, {wide.headers[position]: header})
        elif not self.dates:
            for names in self._names(wide).values():
                if len(names) > 1 and not all(map(_WEEKDAY.fullmatch, names)):
                    raise NoColumnError(wanted, names)
        columns = {k: wide.column(k) for k in self.times}
        spare = self._spare()
        places = [
            (row, k) for row in range(len(wide.lines)) for k in self.times if k not in spare or spell(columns[k][row])
        ]
        long = wide.with_rows([row for row, _ in places]).with_only(self._sides())
        added: dict[str, list[Cell]] = {}
        if not self.dates and len(wide.lines) == 1 and (day := _day_in(wide.above)):
            added["date"] = [day] * len(places)
        added[self._time_header()] = [self.times[k] for _, k in places]
        long = long.with_columns(added).with_columns({header: [columns[k][row] for row, k in places]})
        # A unit may stand in the corner, or beside each time.
        first = next(iter(self.times))
        texts = [wide.headers[0], wide.headers[first], *(row[first] for row in wide.under)]
        titles = [[re.sub(r"(?:^|[/ ])([kM]?Wh?)$", r" (\1)", text)] for text in texts]
        return replace(
            long,
            above=[*wide.above, *titles],
            values=len(long.headers) - 1,
            is_unnamed=not named,
            remarks=("times across",),
        )

    def _time_header(self) -> str:
        """A header from which the clock tells how the times are counted."""
        first = self._headers[0]
        said = f"{self.wide.headers[0]} {first}"
        is_whole_day = len(self.times) >= _SHORTEST_DAY
        counts_from_one = next(iter(self.times.values())) == "1"
        if re.search(r"(?i)\bhe ?\d|\bending\b", said) or (counts_from_one and is_whole_day):
            return "hour ending"
        is_numbered = first[-1:].isdigit() and not is_stamp(first)
        names_hours = re.search(r"(?i)\bh", said)
        return "step" if is_numbered and not is_whole_day and not names_hours else "hour"

    def _spare(self) -> set[int]:
        """The columns for the day on which the clocks go back, which are empty on any other."""
        labels = list(self.times.values())
        spare = {k for n, k in enumerate(self.times) if labels.index(labels[n]) < n}
        for count in INTERVALS_IN_A_DAY:
            if not spare and len(labels) == count * 25 // 24:
                spare = set(list(self.times)[count:])
        return spare


def find_across(grid: Grid) -> Across | None:
    """None unless a row of times heads rows of numbers."""
    used = [k for k, row in enumerate(grid.rows[:_TOP]) if filled(row)]
    for above, top in zip([None, *used], used, strict=False):
        times = _times_in(grid.rows[top])
        if len(times) < _FEWEST:
            continue
        cells_above = set() if above is None else {spell(cell) for k, cell in enumerate(grid.rows[above]) if k in times}
        if len(cells_above) == len(times):
            return None  # it lies under a row of headers, and so holds values
        return _across(grid, top, times)
    return None


def _across(grid: Grid, top: int, times: dict[int, str]) -> Across | None:
    rows = grid.rows
    first, last = min(times), max(times)
    following = [k for k in range(top + 1, len(rows)) if rows[k] != rows[top] and filled(rows[k])]
    body = [k for k in following if any(map(is_amount, rows[k][first : last + 1]))]
    while len(body) > 1 and has_total(rows[body[-1]]) and any(has_date(spell(cell)) for cell in rows[body[0]]):
        body.pop()
    if not body:
        return None
    headers = [as_header(cell) or f"column {k + 1}" for k, cell in enumerate(rows[top])]
    inside = [k for k in following if body[0] <= k <= body[-1]]
    wide = replace(
        Table.of_rows(grid, headers, inside),
        above=grid.texts(range(top)),
        under=[row for row in grid.texts([k for k in following[:_TOP] if k < body[0]]) if len(row) > first],
        below=grid.texts([k for k in following if k > body[-1]][:_TOP]),
        ragged={n: "has more fields than the header" for n, k in enumerate(inside) if filled(rows[k][len(headers) :])},
    )
    sides = [k for k in range(len(headers)) if k not in times]
    try:
        columns = TimeFinder(wide.with_only(sides)).find(-1, None)
    except ValueError:
        return None
    dates = tuple(sides[k] for k in columns.date)
    if (columns.hour is not None and dates) or (len(dates) == 1 and has_times(wide.texts(dates[0])[:_TOP])):
        return None  # its times run down
    return Across(wide, times, dates)


def _times_in(row: list[Cell]) -> dict[int, str]:
    """The longest run of times in a row, by position. Numbers must count up from 0 or 1."""
    if len(row) < _FEWEST:
        return {}
    labels = enumerate(map(_time, row))
    runs = [dict(run) for is_time, run in groupby(labels, lambda label: bool(label[1])) if is_time]
    run = max(runs, key=len, default={})
    if not all(map(str.isdigit, run.values())):
        return run if not any(map(str.isdigit, run.values())) and len(set(run.values())) >= _FEWEST else {}
    if run and all(len(text) == 4 and text[2:] in ("00", "15", "30", "45") for text in run.values()):
        return {k: f"{text[:2]}:{text[2:]}" for k, text in run.items()} if min(run.values()) <= "0100" else {}
    numbers = [int(text) for text in run.values()]
    apart = [b - a for a, b in pairwise(numbers)]
    clock_changes = 1 if len(apart) > 20 else 0  # a whole day may skip or repeat an hour
    counts_up = apart and numbers[0] <= 1 and set(apart) <= {0, 1, 2} and len(apart) - apart.count(1) <= clock_changes
    return {k: str(number) for k, number in zip(run, numbers, strict=True)} if counts_up else {}


def _time(cell: Cell) -> str:
    """A number or a stamp, or else nothing."""
    text = re.sub(r" [kM]?Wh?$", "", without_brackets(spell(cell)[:100]))
    if numbered := _NUMBERED.fullmatch(text):
        return numbered[1] or quarter_of_day(numbered[2], numbered[3])
    return text if is_clock(text) or (has_date(text) and not is_numeric(text)) else ""


def _day_in(titles: list[list[str]]) -> str | None:
    """The one date that fills a cell of the titles."""
    days = {cell for row in titles for cell in row if has_date(cell) and not has_times([cell])}
    exported = any(re.search("(?i)export|creat|updated", row[0]) and days & set(row[:2]) for row in titles)
    return days.pop() if len(days) == 1 and not exported else None
