"""Excel workbooks. Formulas give their saved results; none is evaluated."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from flownet.inputs.errors import suggest
from flownet.inputs.reading.cells import Cell, Grid, Percent, fold
from flownet.inputs.reading.limits import MOST_COLUMNS, check_size, check_unpacked

_MOST_STYLES = 10_000_000  # bytes; openpyxl holds these parts whole, as objects
_PIECE = 2_000_000


class _RefusedError(ValueError):
    """Our own message, as against what the library raises."""


class Workbook:
    """It is opened once, and its sheets are read as they are asked for."""

    def __init__(self, data: bytes) -> None:
        _check_archive(data)
        import openpyxl

        with _reading():
            _refuse_long_rows(data)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            self._sheets = book.worksheets
            self._by_name = defaultdict(list)
            for sheet in self._sheets:
                self._by_name[fold(sheet.title)].append(sheet)

    def grids(self, name: str | None) -> list[Grid]:
        """The named sheet, or every visible one."""
        with _reading():
            chosen = self._by_name[fold(name)] if name else [s for s in self._sheets if s.sheet_state == "visible"]
            if not chosen:
                raise _RefusedError(f"has no sheet {name!r}" + suggest(name, [sheet.title for sheet in self._sheets]))
            return _grids(chosen)


def read_workbook(data: bytes, sheet: str | None) -> list[Grid]:
    return Workbook(data).grids(sheet)


def _check_archive(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sizes = [(part.filename, part.file_size) for part in archive.infolist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise ValueError("is a damaged workbook or zip archive, or is cut short") from None
    if "[Content_Types].xml" not in dict(sizes):
        raise ValueError("is a zip archive or an OpenDocument file; unpack it, or save it as .xlsx or CSV")
    check_unpacked(sum(size for _, size in sizes))
    whole = re.compile(r"(styles|workbook|Types\]|docProps/\w+)\.xml$|\.rels$")
    check_unpacked(sum(size for name, size in sizes if whole.search(name)), _MOST_STYLES)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except (_RefusedError, MemoryError):
        raise
    except Exception as error:  # damaged XML surfaces as almost any exception
        raise ValueError(f"is not a workbook that can be read ({error!s:.80}); save it again as .xlsx") from None


def _refuse_long_rows(data: bytes) -> None:
    """openpyxl builds a row whole before its cells can be counted."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.infolist():
            if "worksheets/" in part.filename and part.filename.endswith(".xml"):
                with archive.open(part) as file:
                    while piece := file.read(_PIECE):
                        if b"row" not in piece and piece.count(b"<c") > 2 * MOST_COLUMNS:
                            raise _RefusedError(f"has more than the limit of {MOST_COLUMNS:,} columns")


def _grids(sheets: list[Any]) -> list[Grid]:
    grids, height, cells = [], 0, 0
    for sheet in sheets:
        sheet.reset_dimensions()  # exporters often state them wrongly
        rows = []
        for row in sheet.iter_rows():
            height, cells = height + 1, cells + len(row)
            try:
                check_size(height, len(row), cells)
            except ValueError as error:
                raise _RefusedError(error) from None
            rows.append(["" if cell.value is None else _cell(cell) for cell in row])
        grids.append(Grid(rows, range(1, len(rows) + 1), None, sheet.title))
    return grids


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float):
        shown_as_percent = "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return Percent(value) if shown_as_percent else float(value)
    if isinstance(value, datetime) and value.date() in (date(1900, 1, 1), date(1904, 1, 2)):  # a time from 24:00 on
        value = timedelta(days=1, hours=value.hour, minutes=value.minute)
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)
