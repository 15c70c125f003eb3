"""A table: its headers, its columns, and the notes around it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

from flownet.inputs.errors import suggest
from flownet.inputs.reading.cells import Cell, Grid, spell
from flownet.inputs.reading.header_index import HeaderIndex
from flownet.inputs.reading.notes import Notes

SEARCHED_COLUMNS = 100  # of a wide table, in which times, zones, units and names are looked for


@dataclass(frozen=True, eq=False)
class Table:
    headers: list[str]
    lines: Sequence[int]  # of each row of the body
    column: Callable[..., list[Cell]]  # by position, and optionally only that many rows
    noun: str = "line"
    separator: str | None = None
    sheet: str | None = None
    above: list[list[str]] = field(default_factory=list)  # the rows over the header
    under: list[list[str]] = field(default_factory=list)  # between it and the body
    below: list[list[str]] = field(default_factory=list)
    ragged: dict[int, str] = field(default_factory=dict)  # rows whose fields may have slipped, and why
    empty: list[int] = field(default_factory=list)  # the lines within the body whose fields are all empty
    remarks: tuple[str, ...] = ()  # on its layout
    values: int | None = None  # the column that is meant, if no header tells
    is_unnamed: bool = False  # nor does anything else in the file
    # What its types or a standard layout state.
    zones: Mapping[int, tzinfo | None] = field(default_factory=dict)  # by column
    zone_doubt: str | None = None
    marks: str | None = None  # the start or the end of an interval
    is_typical: bool = False  # its dates fit any year
    missing: Mapping[int, float] = field(default_factory=dict)  # each column's number for a missing value
    decimal_marks: dict[int, set[str]] = field(default_factory=dict, init=False)  # that each column proves, once asked

    @staticmethod
    def of_rows(grid: Grid, headers: list[str], body: list[int]) -> "Table":
        kept = [grid.rows[k] for k in body]

        def column(position: int, most: int | None = None) -> list[Cell]:
            return [row[position] if position < len(row) else "" for row in kept[:most]]

        return Table(headers, [grid.lines[k] for k in body], column, grid.noun, grid.separator, grid.sheet)

    def with_rows(self, rows: list[int]) -> "Table":
        """Only these, in this order."""

        def column(position: int, most: int | None = None) -> list[Cell]:
            cells = self.column(position, None if most is None else max(rows[:most]) + 1)
            return [cells[row] for row in rows[:most]]

        ragged = {k: self.ragged[row] for k, row in enumerate(rows) if row in self.ragged}
        return replace(self, lines=[self.lines[row] for row in rows], column=column, ragged=ragged, empty=[])

    def with_only(self, positions: list[int]) -> "Table":
        def column(position: int, most: int | None = None) -> list[Cell]:
            return self.column(positions[position], most)

        return replace(self, headers=[self.headers[k] for k in positions], column=column, under=[])

    def with_columns(self, added: Mapping[str, list[Cell]]) -> "Table":
        width, columns = len(self.headers), list(added.values())

        def column(position: int, most: int | None = None) -> list[Cell]:
            return self.column(position, most) if position < width else columns[position - width][:most]

        return replace(self, headers=[*self.headers, *added], column=column)

    @cached_property
    def notes(self) -> Notes:
        return Notes(self.headers, self.above, self.below)

    def where(self, row: int) -> str:
        return f"{self.noun} {self.lines[row]}"

    def texts(self, position: int) -> list[str]:
        return [spell(cell) for cell in self.column(position)]

    def full_header(self, position: int) -> str:
        """With the cells between it and the body."""
        return " ".join([self.headers[position], *(row[position] for row in self.under if position < len(row))])

    @cached_property
    def _index(self) -> HeaderIndex:
        return HeaderIndex(self.headers)

    def find(self, wanted: str, setting: str = "column") -> int:
        found = self._index.matches(wanted)[1]
        if not found:
            raise NoColumnError(wanted, self.headers)
        if len(found) > 1:
            names = " and ".join(repr(self.headers[k]) for k in found[:6])
            same = len({self.headers[k] for k in found}) == 1
            remedy = "rename one in the file" if same else f"give the whole header as `{setting}`"
            raise ValueError(f"{wanted!r} fits the columns {names}; {remedy}")
        return found[0]


class NoColumnError(ValueError):
    def __init__(self, wanted: str, headers: list[str]) -> None:
        self.headers = [header[:100] for header in headers[:1000] if header]
        # A unit makes a header long, and so unlike its misspelt name.
        short = [re.split(r" [\[(]", header)[0] for header in self.headers]
        names = short if len(set(short)) == len(short) else self.headers
        hint = suggest(wanted, names) or "; it needs a row of headers above its values"
        garbled = not wanted.isascii() and not all(header.isascii() for header in self.headers)
        if garbled:
            hint += " (if letters look wrong, save it as UTF-8)"
        super().__init__(f"has no column {wanted!r}{hint}")
