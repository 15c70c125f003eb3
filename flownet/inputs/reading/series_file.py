"""The columns of a series file, each with its unit and its times."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from flownet.inputs.dated import Dated, Source
from flownet.inputs.reading.cells import Percent, filled, is_amount, spell
from flownet.inputs.reading.clock.columns import TimeColumns, TimeFinder
from flownet.inputs.reading.clock.timing import Timing, read_timing
from flownet.inputs.reading.clock.undated import Steps, counted_steps, counts_rows, find_steps, repeated_rows
from flownet.inputs.reading.decode.delimited import read_delimited
from flownet.inputs.reading.decode.kinds import PARQUET, WORKBOOK, read_table_bytes
from flownet.inputs.reading.decode.parquet import read_parquet
from flownet.inputs.reading.decode.workbook import Workbook
from flownet.inputs.reading.long_tables import how_to_pick
from flownet.inputs.reading.memo import Memo
from flownet.inputs.reading.numbers import Numbers, in_one_unit, read_numbers
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.tables_in_file import Tables
from flownet.inputs.reading.unit import UnitFinder
from flownet.inputs.resample import fill_gaps
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.time import Time
from flownet.inputs.units import Units
from flownet.inputs.zones import Ticks

_PANDAS_INDEX = "__index_level_"  # as Parquet holds an index with no name


def parse_settings(entry: SeriesFile) -> tuple[str, bool]:
    """What decides a file's rows and fields: the sheet, and whether a comma may lie within a number."""
    return entry.sheet or "", entry.decimal is not None


class DataFile:
    """Ask for its columns in the order of `parse_settings`."""

    def __init__(self, path: Path, units: Units, time: Time) -> None:
        self.name = path.name
        self._units = units
        self._time = time
        self._data = read_table_bytes(path)
        self._workbook = Memo[Workbook]()
        self._parsed_for: str | bool | None = None
        self._parsed = Memo[Tables]()
        self._readers: dict[Table, _TableReader] = {}

    def column(self, name: str, entry: SeriesFile, wording: str | None = None) -> Column:
        """`wording` is searched for a unit in place of the header."""
        table = self._tables(entry).find(entry.column or name, entry.where or {})
        with _naming_the_sheet(table):
            return self._reader(table).column(name, entry, wording)

    def headers(self, entry: SeriesFile, is_known: Callable[[str], bool]) -> list[str]:
        """Of every series in the table that has a known header. With a `column`, of that one alone."""
        tables, where = self._tables(entry), entry.where or {}
        if entry.column:
            table = tables.headed(entry.column, where)
            return [table.headers[table.find(entry.column)]]
        possible = [spell(cell) for cell in filled(tables.possible_headers())]
        if not possible:
            raise ValueError("needs a row of headers and at least one row of values")
        table = tables.headed(next(filter(is_known, possible), possible[-1]), where)
        with _naming_the_sheet(table):
            return self._reader(table).headers(entry, is_known)

    def _reader(self, table: Table) -> "_TableReader":
        if table not in self._readers:
            self._readers[table] = _TableReader(table, self.name, self._units, self._time)
        return self._readers[table]

    def _tables(self, entry: SeriesFile) -> Tables:
        is_workbook = self._data.startswith(WORKBOOK)
        is_parquet = self._data.startswith(PARQUET)
        if entry.sheet and not is_workbook:
            raise ValueError("is not a workbook, so it has no `sheet`")

        def parse() -> Tables:
            if is_parquet:
                return Tables(read_parquet(self._data))
            if is_workbook:
                return Tables(self._workbook.get((), lambda: Workbook(self._data)).grids(entry.sheet))
            return Tables([read_delimited(self._data, entry.decimal)])

        key = entry.sheet if is_workbook or is_parquet else entry.decimal is not None
        if key != self._parsed_for:  # one copy at a time
            self._parsed_for = key
            self._parsed = Memo()
            self._readers = {}
        return self._parsed.get(key, parse)


@contextmanager
def _naming_the_sheet(table: Table) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"sheet {table.sheet!r}, {error}" if table.sheet else str(error)) from None


class _TableReader:
    """It keeps what a table's columns share, so that each takes time in proportion to the rows alone."""

    def __init__(self, table: Table, file_name: str, units: Units, time: Time) -> None:
        self._table = table
        self._file_name = file_name
        self._units = units
        self._time = time
        self._unit_finder = UnitFinder(table, units)
        self._timings = Memo[Timing]()
        self._steps = Memo[Steps | None]()
        self._repeats = Memo[str | None]()
        self._sheet = f"sheet {table.sheet!r}, " if table.sheet else ""

    @cached_property
    def _time_finder(self) -> TimeFinder:
        return TimeFinder(self._table)

    def headers(self, entry: SeriesFile, is_known: Callable[[str], bool]) -> list[str]:
        """Those that are known, and any other whose column holds numbers that neither time, count nor pick the rows."""
        table = self._table
        known = [k for k, header in enumerate(table.headers) if is_known(header)]
        times = self._time_finder.find(known[0] if known else -1, entry.time_column)
        aside = {*times.positions(), *map(table.find, entry.where or ())}
        if 0 not in known and (not table.headers[0] or counts_rows(table, 0)):
            aside.add(0)
        aside |= {k for k, header in enumerate(table.headers) if header.startswith(_PANDAS_INDEX)}
        found = []
        for k, header in enumerate(table.headers):
            if k not in known and (k in aside or not any(map(is_amount, table.column(k)))):
                continue
            if not header:
                raise ValueError(f"column {k + 1} has numbers, but no header")
            found.append(header)
        if not found:
            raise ValueError("has no column of numbers beside its times")
        return found

    def column(self, name: str, entry: SeriesFile, wording: str | None) -> Column:
        table = self._table
        position = table.find(entry.column or name) if table.values is None else table.values
        header, cells = table.headers[position], table.column(position)
        times = self._time_finder.find(position, entry.time_column)
        numbers = read_numbers(table, position, entry.decimal, entry.missing, times.positions(), self._units)
        if not filled(cells) and not numbers.spoilt:
            formulas = "; if it holds formulas, open the workbook and save it again" if table.sheet else ""
            raise ValueError(f"column {header!r:.60} is empty{formulas}")
        stated = self._unit_finder.find(position, times.positions(), wording, strict=not entry.unit)
        by_row = {} if entry.unit else stated.by_row
        numbers, unit = in_one_unit(numbers, entry.unit or stated.unit, by_row, self._units)
        if unit == "%" and any(isinstance(cell, Percent) for cell in cells):
            unit = None  # the cell that shows 45 % holds 0.45
        source = Source(
            header,
            f"{self._sheet}{table.noun}",
            table.lines,
            lambda row: spell(cells[row]),
            numbers.spoilt,
            lambda rows: how_to_pick(table, rows, [position, *times.positions()]),
        )
        if times.date:
            column, rows = self._dated(numbers, source, times, entry)
        else:
            column, rows = self._undated(numbers, source, times, entry, position)
        doubts = [*column.doubts, *filter(None, [stated.doubt])]
        if table.is_unnamed and entry.column:
            doubts.append(f"it does not name its values, so they are taken to be {entry.column!r}; leave out `column`")
        picked = [f"where {key} is {value}" for key, value in (entry.where or {}).items()]
        place = ", ".join([f"{self._file_name}, {self._sheet}column {header!r}", *picked])
        return replace(
            column,
            unit=unit,
            label=None if entry.unit else stated.label,
            other_units=stated.others,
            origin=f"{place}, {table.noun}s {table.lines[rows.min()]} to {table.lines[rows.max()]}",
            remarks=(*table.remarks, *column.remarks),
            doubts=tuple(doubts),
        )

    def _dated(self, numbers: Numbers, source: Source, times: TimeColumns, entry: SeriesFile) -> tuple[Column, Ticks]:
        key = (times, entry.zone, entry.stamps, entry.typical_year, entry.date_order)
        timing = self._timings.get(key, lambda: read_timing(self._table, times, entry, self._time))
        rows = timing.stamps.rows
        unstamped = {row: cause for row, cause in timing.unstamped.items() if not np.isnan(numbers.values[row])}
        if len(unstamped) > len(rows) / 3:
            raise ValueError(next(iter(unstamped.values())))
        source = replace(source, unstamped={row: self._sheet + cause for row, cause in unstamped.items()})
        dated = Dated(timing.stamps, numbers.values[rows], entry.fill, source)
        return Column(dated, remarks=timing.remarks, doubts=timing.doubts), rows

    def _undated(
        self, numbers: Numbers, source: Source, times: TimeColumns, entry: SeriesFile, position: int
    ) -> tuple[Column, Ticks]:
        table = self._table
        for setting in ("zone", "stamps", "typical_year", "date_order"):
            if getattr(entry, setting):
                raise ValueError(f"has no dates that `{setting}` could apply to; name their column as `time_column`")
        counter = times.hour or 0  # the column of hours, or else the first, may count the rows
        counted = doubt = None
        if counter != position:
            is_time = times.hour is not None
            doubt = self._repeats.get(times.hour, lambda: repeated_rows(table, counter, is_time))
            counted = self._steps.get(times.hour, lambda: counted_steps(table, counter, is_time))
        steps = find_steps(table, counter, counted, numbers.values)
        rows, values = steps.rows, numbers.values[steps.rows]
        holes = np.isnan(values)
        values = fill_gaps(np.arange(len(rows)), values, entry.fill)
        if (left := np.isnan(values) | np.isin(rows, list(numbers.spoilt))).any():
            raise ValueError(source.no_number(rows[np.argmax(left)], "", entry.fill).removeprefix(self._sheet))
        remarks = ["no dates"]
        if rows[0] > rows[-1]:
            remarks.append("last row first")
        if holes.any():
            remarks.append(f"filled {holes.sum()} of {len(holes)} values ({entry.fill})")
        doubts = (doubt,) if doubt else ()
        return Column(values, remarks=tuple(remarks), doubts=doubts, hours=steps.hours, clock=steps.clock), rows
