"""A result's table as it comes back from a spreadsheet, or from pandas: names as text, and figures as numbers."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.inputs.reading.cells import Cell, Grid, filled, fold, spell
from flownet.inputs.reading.decode.text import decode, read_bytes
from flownet.inputs.reading.decode.workbook import read_workbook
from flownet.inputs.reading.limits import check_size
from flownet.inputs.reading.numbers import read_numbers
from flownet.inputs.reading.table import Table

FLOWS, STATES = ("source", "destination", "power"), ("device",)  # the columns that each kind of table must have
NAMES = ("scenario", "time", "hub", "source", "destination", "carrier", "device")
_DERIVED = ("type", "intake", "output", "cost", "emissions")  # in a table of devices, these are no states
_KNOWN = ("step", "power", *NAMES, *_DERIVED)
_POWER = re.compile(r"power[ _]*(?:[\[(](.*)[\])]|(?:in )?([km]w))", re.IGNORECASE)
_SETTINGS = re.compile(r"[,;] (or )?(set `decimal|list it in `missing).*")  # remedies that only a series has
_LARGE = 2_000_000  # bytes


@dataclass(frozen=True)
class Sheet:
    table: pd.DataFrame
    origin: str
    lines: Sequence[Any]  # of each row
    noun: str = "line"
    unit: str | None = None  # that the header of `power` names

    def where(self, row: int) -> str:
        return f"{self.noun} {self.lines[row]}"

    def error(self, cause: str, row: int | None = None) -> StudyError:
        return StudyError([Fault((), cause if row is None else f"{self.where(row)}: {cause}", self.origin)])


def from_frame(frame: pd.DataFrame, needed: Sequence[str]) -> Sheet:
    labels = frame.index
    if any(name in _KNOWN and name not in frame for name in labels.names):
        frame = frame.reset_index()
    sheet = Sheet(frame, "the schedule" if needed == FLOWS else "the states", labels, "row")
    try:
        positions, unit = _columns([str(header) for header in frame.columns], needed)
    except ValueError as error:
        raise sheet.error(str(error)) from None
    columns = {}
    for name, position in positions.items():
        given = frame.iloc[:, position].reset_index(drop=True)
        columns[name] = given if name in NAMES else pd.to_numeric(given, errors="coerce").astype(float)
        if name not in NAMES and (wrong := ~np.isfinite(columns[name]) & given.notna()).any():
            raise sheet.error(f"{name} {str(given[wrong.argmax()])!r:.40} is not a number", int(wrong.argmax()))
    return replace(sheet, table=pd.DataFrame(columns), unit=unit)


def read_sheet(path: Path, needed: Sequence[str]) -> Sheet:
    try:
        if path.exists() and not path.is_file():
            raise ValueError("is not a file")
        data = read_bytes(path)
        if len(data) > _LARGE and (sheet := _as_written(data, needed)):
            return replace(sheet, origin=str(path))
        grids = read_workbook(data, None) if data.startswith(b"PK\x03\x04") else [_grid(decode(data, True), needed)]
        return _sheet(grids, needed, str(path))
    except ValueError as error:
        raise StudyError([Fault((), _SETTINGS.sub("", str(error)), str(path))]) from None


def _as_written(data: bytes, needed: Sequence[str]) -> Sheet | None:
    """The quick way, for a long table that is still in the form in which flownet wrote it."""
    with suppress(ValueError):
        names, blank = dict.fromkeys((*NAMES, "type"), "category"), [""]
        frame = pd.read_csv(io.BytesIO(data), dtype=names, keep_default_na=False, na_values=blank, low_memory=False)
        if isinstance(frame.index, pd.RangeIndex) and frame[list(set(needed) & set(frame))].notna().all(axis=None):
            return replace(from_frame(frame, needed), lines=range(2, len(frame) + 2), noun="line")
    return None


def _grid(text: str, needed: Sequence[str]) -> Grid:
    """The header shows the separator: rows of names and one decimal comma would mislead."""
    if "\0" in text[:4000]:
        raise ValueError("is not a CSV file or a workbook (.xlsx)")
    top = text[:20_000].splitlines()
    header = next((line for line in top if all(name in line.casefold() for name in needed)), "".join(top[:1]))
    separator = max(",;\t|", key=header.count)
    check_size(max(text.count("\n"), text.count("\r")), 0, text.count(separator))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Any] = []
    lines = [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise ValueError(f"line {lines[-1]}: a quotation mark is unpaired, or a field is too long ({error})") from None
    return Grid(rows, lines, separator)


def _sheet(grids: list[Grid], needed: Sequence[str], origin: str) -> Sheet:
    tops = [(grid, number) for grid in grids for number, row in enumerate(grid.rows[:100]) if filled(row)]
    if not tops:
        raise ValueError("is empty")
    grid, top = max(tops, key=lambda at: len(set(needed) & {_name(spell(cell)) for cell in at[0].rows[at[1]]}))
    header, noun = grid.rows[top], "line" if grid.separator else "row"
    headers = [spell(cell) for cell in header]
    positions, unit = _columns(headers, needed)
    keys = [position for name, position in positions.items() if name in (*needed, "hub") and name in NAMES]
    body = []
    for number, row in enumerate(grid.rows[top + 1 :], top + 1):
        # A row that names nothing is empty, a note or a total.
        if row != header and any(spell(row[key]) for key in keys if key < len(row)):
            if grid.separator and filled(row[len(header) :]):
                cause = f"has {len(row)} fields, but the header has {len(header)}; quote a number that holds a comma"
                raise ValueError(f"line {grid.lines[number]} {cause}")
            body.append(number)

    def column(position: int, most: int | None = None) -> list[Cell]:
        return [row[position] if position < len(row := grid.rows[number]) else "" for number in body[:most]]

    table = Table(headers, [grid.lines[number] for number in body], column, noun, grid.separator)
    texts = [position for name, position in positions.items() if name in NAMES]
    columns: dict[str, Any] = {}
    for name, position in positions.items():
        if name in NAMES:
            columns[name] = [spell(cell) for cell in column(position)]
            continue
        numbers = read_numbers(table, position, None, (), texts)
        for place, cause in numbers.spoilt.items():
            raise ValueError(f"{table.where(place)}: {name} {cause}")
        columns[name] = numbers.values
    return Sheet(pd.DataFrame(columns), origin, table.lines, noun, unit)


def _name(header: str) -> str:
    name = fold(header).lstrip("# ")
    return "power" if _POWER.fullmatch(name) else name if name in _KNOWN else header


def _columns(headers: list[str], needed: Sequence[str]) -> tuple[dict[str, int], str | None]:
    """Where each column that matters is, and the unit of `power` if its header names one."""
    positions: dict[str, int] = {}
    for position, name in enumerate(map(_name, headers)):
        if name in ("step", *NAMES, *needed) or (needed == STATES and name and name not in _DERIVED):
            if name in positions:
                raise ValueError(f"has two columns {name!r}; remove or rename one")
            positions[name] = position
    for name in (*needed, *["step"] * ("time" not in positions)):
        if name not in positions:
            others = [header[:40] for header in headers if header and _name(header) not in _KNOWN]
            like = "flows.csv" if needed == FLOWS else "devices.csv"
            hint = suggest(name, others)
            raise ValueError(
                f"has no column {name!r}" + (hint if "mean" in hint else f"; it must be like a result's {like}")
            )
    stated = _POWER.fullmatch(headers[positions["power"]].strip()) if needed == FLOWS else None
    unit = (stated[1] or stated[2] or "").strip() if stated else ""
    return positions, {"kw": "kW", "mw": "MW"}.get(unit.lower(), unit) or None
