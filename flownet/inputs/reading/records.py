"""A table of records: each row is one thing, and its cells are text, numbers, amounts, dates or empty."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.errors import describe_runs, suggest
from flownet.inputs.reading.cells import Cell, Percent, fold, is_numeric, spell
from flownet.inputs.reading.dates import iso_stamps
from flownet.inputs.reading.decode.delimited import read_delimited
from flownet.inputs.reading.decode.kinds import PARQUET, WORKBOOK, read_table_bytes
from flownet.inputs.reading.decode.parquet import read_parquet
from flownet.inputs.reading.decode.workbook import read_workbook
from flownet.inputs.reading.limits import collector_paused
from flownet.inputs.reading.numbers import read_amounts
from flownet.inputs.reading.record_headers import loose_key, spaced, zone_of
from flownet.inputs.reading.record_layout import find_header, find_records, find_separator
from flownet.inputs.reading.stamps import has_date
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.unit import UnitFinder
from flownet.inputs.reading.unit_in_text import header_keys, header_unit, title_units
from flownet.inputs.records import RecordsFile
from flownet.inputs.units import Units, split_amount
from flownet.inputs.zones import standard_time

Value = str | int | float | None
_EMPTY = {"", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "nan", "nat", "null", "none"}


class Records:
    """Rows count from 0. Every ValueError names the file, and the row and the column where it has them."""

    @collector_paused()
    def __init__(
        self, source: RecordsFile | pd.DataFrame, wanted: Collection[str], units: Units, reads_zone: bool = False
    ) -> None:
        """`wanted` are the columns that may be asked for. They help to find the header, and need not all be there.

        Only for a caller that `reads_zone` does `start` match `start_utc`.
        """
        self._settings = source if isinstance(source, RecordsFile) else RecordsFile(file="the table")
        self._units = units
        self._study_units = [units.spell(unit) for unit in ("power", "energy", "money/energy")]
        self.name = self._settings.file.name
        try:
            table, remarks = _read(source, {header_keys(name)[0] for name in wanted}, units)
            columns = [table.column(position) for position in range(len(table.headers))]
        except ValueError as error:
            raise ValueError(f"{self._settings.file}: {error}") from None
        self._table = replace(table, column=partial(_column, columns))  # so that it can be sent to a worker
        if self._table.sheet:
            self.name += f", sheet {self._table.sheet!r}"
        self.remarks = [f"{self.name}, {remark}" for remark in remarks]  # on rows that were in doubt
        self.headers = self._table.headers
        self._unit_finder = UnitFinder(self._table, units)
        self._reads_zone = reads_zone
        self.remarks += self._unapplied_units()
        self._units_read: dict[str, set[str | None]] = defaultdict(set)  # by header
        self._whole: dict[str, list[int]] = defaultdict(list)
        self._without_unit: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for position, header in enumerate(self.headers):
            whole, bare = header_keys(header)
            self._whole[whole].append(position)
            self._without_unit[bare].append(position)
            self._loose[loose_key(header, without_zone=reads_zone)].append(position)

    def __len__(self) -> int:
        return len(self._table.lines)

    def __contains__(self, column: str) -> bool:
        return bool(self._positions(column))

    @property
    def noun(self) -> str:
        """What `lines` counts: a text file's lines, or else rows."""
        return self._table.noun

    @property
    def lines(self) -> list[int]:
        return list(self._table.lines)

    @property
    def blank_lines(self) -> list[int]:
        """Those between the records whose cells are all empty. They are no records."""
        return self._table.empty

    def where(self, rows: Iterable[int]) -> str:
        """As in `homes.csv, lines 2, 5 to 7`."""
        return f"{self.name}, {describe_runs((self._table.lines[row] for row in rows), self.noun)}"

    def position(self, column: str) -> int:
        """A header matches in any letter case or in camel case, with or without its unit."""
        found = self._positions(column)
        if not found:
            known = [re.split(r" ?[\[(]", header)[0] or header for header in self.headers if header]
            raise ValueError(f"{self.name} has no column {column!r:.60}" + suggest(column, known))
        if len(found) > 1:
            headers = " and ".join(repr(self.headers[position]) for position in found[:6])
            raise ValueError(f"{self.name}: {column!r} fits the columns {headers}; rename one")
        return found[0]

    def cells(self, position: int) -> list[Cell]:
        return self._table.column(position)

    def with_decimal_points(self, position: int) -> list[str]:
        """Each cell as text for another file, in which its number must not depend on the cells around it."""
        cells = self.cells(position)
        texts = [f"{100 * cell!r} %" if isinstance(cell, Percent) else spell(cell) for cell in cells]
        try:
            amounts = read_amounts(self._table, position, _dates_and_other_texts(cells)[1], self._settings.decimal)
        except ValueError:  # so no field has read it as numbers
            return texts
        for row, (number, unit) in amounts.items():
            if split_amount(texts[row]) != (number, unit) and (not unit or self._units.knows(unit)):
                texts[row] = f"{spell(number)} {unit}" if unit else spell(number)
        return texts

    def texts(self, column: str) -> list[str]:
        """Each cell as it stands, for names. A blank one is ''."""
        return self._table.texts(self.position(column))

    def values(self, column: str) -> list[Value]:
        """Each cell as a study file would hold it: None, a number, an amount like `5 kW`, an ISO date, or text."""
        position = self.position(column)
        cells = self.cells(position)
        values: list[Value] = [None if is_empty(text := spell(cell)) else text for cell in cells]
        dates, others = _dates_and_other_texts(cells)
        try:
            amounts = read_amounts(self._table, position, others, self._settings.decimal)
            amounts |= {row: (cell, None) for row, cell in enumerate(cells) if isinstance(cell, float) and values[row]}
            stated = self._unit(position) if amounts else None
            beside = {} if stated or self._reads_zone else self._units_after(position)
            stamps = iso_stamps(dates, self._settings.date_order, partial(self._cell, position))
        except ValueError as error:
            raise ValueError(f"{self.name}, {error}") from None
        for row, (number, own) in amounts.items():
            if own and self._units.is_currency(own):  # it leaves open what it is paid for
                own = stated and "/".join([own, *stated.split("/")[1:]])
            # A cell that shows 45 % holds 0.45.
            unit = None if isinstance(cells[row], Percent) else own or stated or beside.get(row)
            self._units_read[self.headers[position]].add(unit)
            plain = int(number) if number.is_integer() else float(number)
            values[row] = f"{plain} {unit}" if unit else plain
        for row, stamp in stamps.items():
            values[row] = stamp
        return values

    def describe_units(self) -> str:
        """Of the columns whose numbers have been asked for."""
        stated = {header: sorted(filter(None, units)) for header, units in self._units_read.items()}
        named = [f"{header!r} in {' and '.join(units)}" for header, units in stated.items() if units]
        return ", ".join([*named, f"{'other' if named else 'all'} numbers in the study's units"])

    def zone(self, *columns: str) -> tzinfo | None:
        """That of the dates in these columns, if a header, a column or a note states one."""
        try:
            stated = zone_of(self._table, [self.position(column) for column in columns])
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        if stated.doubt:
            self.remarks.append(f"{self.name}: {stated.doubt}; set `zone`")
        elif stated.standard and not stated.zone:
            cause = "it keeps standard time, but is read in the study's zone, with any clock changes"
            self.remarks.append(f"{self.name}: {cause}; set `zone` to an offset like UTC+1")
        return standard_time(stated.zone, None) if stated.zone and stated.standard else stated.zone

    def _positions(self, column: str) -> list[int]:
        key = header_keys(column)[0]
        found = self._whole.get(key) or self._without_unit.get(key) or self._loose.get(key, [])
        return [position for position in found if self.headers[position] == column] or found

    def _cell(self, position: int, row: int) -> str:
        return f"{self._table.where(row)}, column {self.headers[position]!r:.60}"

    def _units_after(self, position: int) -> dict[int, str]:
        """From a column of units that follows this one. Sessions have rules of their own for that."""
        is_followed = position + 1 in self._unit_finder.unit_columns
        return self._unit_finder.beside(position, ()) if is_followed else {}

    def _unapplied_units(self) -> list[str]:
        """A note cannot say which columns it means, and nor can a column of units that follows no numbers."""
        finder = self._unit_finder
        named = dict(finder.mentions)
        for position, unit in () if self._reads_zone else finder.unit_columns.items():
            if not (position and any(map(is_numeric, self.cells(position - 1)))):
                named[unit] = f"column {self.headers[position]!r:.60}"
        in_headers = {
            header_unit(text, self._units) for header in self.headers for text in re.findall(r"[\[(].*", header)
        }
        return [
            f"{self.name}: {where} names {unit}, which is not applied; put it in the headers, as in `size [{unit}]`"
            for unit, where in named.items()
            if unit not in self._study_units and unit not in in_headers
        ][:1]

    def _unit(self, position: int) -> str | None:
        header = self.headers[position]
        if unit := header_unit(header, self._units) or header_unit(spaced(header), self._units):
            return unit
        if unit := self._unit_finder.in_legend(position):
            return unit
        for row in self._table.above:
            if foreign := [unit for unit in title_units(", ".join(filter(None, row))) if unit not in self._study_units]:
                raise ValueError(
                    f"column {self.headers[position]!r:.60}: a title names the unit {foreign[0]}, but not for which "
                    f"columns; move it to their headers, as in `size [{foreign[0]}]`"
                )
        return None


def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY


def _dates_and_other_texts(cells: list[Cell]) -> tuple[dict[int, str], dict[int, str]]:
    """By row, without the empty ones."""
    texts = {row: text for row, cell in enumerate(cells) if isinstance(cell, str) and not is_empty(text := spell(cell))}
    dates = {row: text for row, text in texts.items() if has_date(text) and re.search(r"\d{4}|:", text)}
    return dates, {row: text for row, text in texts.items() if row not in dates}


def _column(columns: list[list[Cell]], position: int, most: int | None = None) -> list[Cell]:
    return columns[position][:most]


def _read(source: RecordsFile | pd.DataFrame, wanted: set[str], units: Units) -> tuple[Table, list[str]]:
    if not isinstance(source, RecordsFile):
        return _from_frame(source), []
    data = read_table_bytes(source.file)
    if data.startswith(WORKBOOK):
        grids = read_workbook(data, source.sheet)
        hits = [find_header(grid.rows, wanted)[0] for grid in grids]
        best = [grid for grid, count in zip(grids, hits, strict=True) if count == max(hits) and grid.rows] or grids[:1]
        if len(best) > 1:
            sheets = " and ".join(repr(grid.sheet) for grid in best[:12])
            raise ValueError(f"the table may be on the sheets {sheets}; set `sheet`")
        return find_records(best[0], wanted, units)
    if source.sheet:
        raise ValueError("is not a workbook, so it has no `sheet`")
    if data.startswith(PARQUET):
        return replace(read_parquet(data), separator=","), []
    return find_records(read_delimited(data, source.decimal, partial(find_separator, wanted=wanted)), wanted, units)


def _from_frame(frame: pd.DataFrame) -> Table:
    """A named index is a column too. Numbers in text are read as in a file with commas between its fields."""
    levels = [k for k, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    columns = [frame.index.get_level_values(k) for k in levels] + [column for _, column in frame.items()]
    cells = [[_as_cell(value) for value in column.tolist()] for column in columns]
    headers = [" ".join(str(column.name).split()) for column in columns]
    return Table(headers, range(1, len(frame) + 1), partial(_column, cells), "row", ",")


def _as_cell(value: Any) -> Cell:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return fold(str(value))
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1)} h"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Real) and not isinstance(value, Integral):
        return float(value)
    return str(value)  # a whole number too, since an identifier may have more digits than a float
