"""One column of a series file, with its unit and its times."""

import os
from pathlib import Path

import numpy as np

from flownet.inputs.dated import Dated, Source
from flownet.inputs.reading.cells import Grid, Percent, filled, spell
from flownet.inputs.reading.delimited import read_delimited
from flownet.inputs.reading.limits import collector_paused
from flownet.inputs.reading.notes import stated_unit
from flownet.inputs.reading.numbers import read_numbers
from flownet.inputs.reading.parquet import read_parquet
from flownet.inputs.reading.table import NoColumnError, Table, find_table
from flownet.inputs.reading.text import read_bytes
from flownet.inputs.reading.time_columns import find_time_columns
from flownet.inputs.reading.timing import read_stamps
from flownet.inputs.reading.undated import find_steps
from flownet.inputs.reading.workbook import read_workbook
from flownet.inputs.resample import fill_gaps
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.units import Units
from flownet.inputs.zones import Ticks

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old (.xls) or password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
    b"%PDF": "is a PDF file; download the data as CSV",
    b"\x89HDF": "is an HDF5 or NetCDF file; save the series as CSV or Parquet",
    b"CDF\x01": "is a NetCDF file; save the series as CSV or Parquet",
    b"\x80\x04": "is a pickle, which could run code; save the series as CSV or Parquet",
    b"\x80\x05": "is a pickle, which could run code; save the series as CSV or Parquet",
}


class DataFile:
    """A file's kind goes by its content, not by its name. It is parsed once for all the series that it holds."""

    def __init__(self, path: Path) -> None:
        if not os.path.lexists(path):
            path = Path(str(path).replace("\\", "/"))  # as typed on Windows
        if os.path.lexists(path) and (path.is_fifo() or path.is_char_device()):
            raise ValueError("is a device or a pipe, not a file")
        self.name, self._data = path.name, read_bytes(path)
        self._parsed: tuple[str | None, list[Grid]] | None = None
        for mark, cause in _OTHER_KINDS.items():
            if self._data.startswith(mark):
                raise ValueError(cause)

    def _table(self, wanted: str, entry: SeriesFile) -> Table:
        workbook = self._data.startswith(b"PK\x03\x04")
        if entry.sheet and not workbook:
            raise ValueError("is not a workbook, so it has no `sheet`")
        if self._data.startswith(b"PAR1"):
            return read_parquet(self._data)
        key = entry.sheet if workbook else entry.decimal
        if self._parsed is None or self._parsed[0] != key:
            self._parsed = None  # one copy at a time
            self._parsed = key, read_workbook(self._data, key) if workbook else [read_delimited(self._data, key)]
        tables, errors = [], []
        for grid in self._parsed[1]:
            try:
                tables.append(find_table(grid, wanted))
            except ValueError as error:
                errors.append(error)
        if len(tables) > 1:
            sheets = " and ".join(repr(table.sheet) for table in tables[:12])
            raise ValueError(f"the sheets {sheets} each have a column {wanted!r}; set `sheet`")
        if not tables:
            headers = [header for error in errors if isinstance(error, NoColumnError) for header in error.headers]
            raise NoColumnError(wanted, headers) if headers else errors[0]
        return tables[0]

    @collector_paused()
    def column(self, name: str, entry: SeriesFile, units: Units, start_minute: int | None = None) -> Column:
        table = self._table(entry.column or name, entry)
        try:
            return self._column(table, name, entry, units, start_minute)
        except ValueError as error:
            raise ValueError(f"sheet {table.sheet!r}, {error}" if table.sheet else str(error)) from None

    def _column(self, table: Table, name: str, entry: SeriesFile, units: Units, start_minute: int | None) -> Column:
        position = table.find(entry.column or name)
        header, cells = table.headers[position], table.column(position)
        columns = find_time_columns(table, position, entry.time_column)
        numbers = read_numbers(table, position, entry.decimal, entry.missing, columns.positions())
        if not filled(cells) and not numbers.spoilt:
            formulas = "; if it holds formulas, open the workbook and save it again" * bool(table.sheet)
            raise ValueError(f"column {header!r:.60} is empty{formulas}")
        unit, remark = (entry.unit, None) if entry.unit else stated_unit(table, position, units)
        if numbers.percent:
            unit = entry.unit or "%"
        elif unit == "%" and any(isinstance(cell, Percent) for cell in cells):
            unit = None  # the cell that shows 45 % holds 0.45
        sheet = f"sheet {table.sheet!r}, " if table.sheet else ""

        def origin(rows: Ticks) -> str:
            first, last = table.lines[rows.min()], table.lines[rows.max()]
            return f"{self.name}, {sheet}column {header!r}, {table.noun}s {first} to {last}"

        source = Source(header, f"{sheet}{table.noun}", table.lines, lambda k: spell(cells[k]), numbers.spoilt)
        if columns.date:
            stamps, remarks = read_stamps(table, columns, position, entry, start_minute)
            dated = Dated(stamps, numbers.values[stamps.rows], entry.fill, source)
            return Column(dated, unit, origin(stamps.rows), tuple(remarks), remark)
        for setting in ("zone", "stamps", "typical_year", "date_order"):
            if getattr(entry, setting):
                raise ValueError(f"has no dates that `{setting}` could apply to; name their column as `time_column`")
        steps = find_steps(table, columns.hour, position, numbers.values)
        rows, values = steps.rows, numbers.values[steps.rows]
        holes = np.isnan(values)
        values = fill_gaps(np.arange(len(rows)), values, entry.fill)
        if (left := np.isnan(values) | np.isin(rows, list(numbers.spoilt))).any():
            raise ValueError(source.no_number(rows[np.argmax(left)], "", entry.fill).removeprefix(sheet))
        remarks = ["no dates", *["last row first"] * bool(rows[0] > rows[-1])]
        remarks += [f"filled {holes.sum()} of {len(holes)} values ({entry.fill})"] * bool(holes.any())
        return Column(values, unit, origin(rows), tuple(remarks), remark, steps.hours, steps.clock)
