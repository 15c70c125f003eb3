"""A table: its headers, its columns, and the notes around it."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

from flownet.inputs.errors import suggest
from flownet.inputs.reading.cells import Cell, Grid, fold, is_numeric, spell, without_brackets
from flownet.inputs.reading.notes import Notes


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

    @cached_property
    def _index(self) -> "HeaderIndex":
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
        super().__init__(f"has no column {wanted!r}{hint}" + " (if letters look wrong, save it as UTF-8)" * garbled)


class HeaderIndex:
    """A row's cells in alphabetical order, so that those that begin with a name are found by bisection."""

    def __init__(self, row: Sequence[Cell]) -> None:
        self._row = row
        self._keys = [fold(spell(cell)).lstrip("# ") for cell in row]
        self._order = sorted(range(len(row)), key=self._keys.__getitem__)

    def near(self, wanted: str) -> list[int]:
        """The positions of all the cells that may fit."""
        prefix = fold(wanted).lstrip("# ")

        def beginning(k: int) -> str:
            return self._keys[k][: len(prefix)]

        first = bisect_left(self._order, prefix, key=beginning)
        return sorted(self._order[first : bisect_right(self._order, prefix, first, key=beginning)])

    def matches(self, wanted: str) -> tuple[int, list[int]]:
        near = self.near(wanted)
        rank, found = _matches([self._row[k] for k in near], wanted)
        return rank, [near[k] for k in found]


def _matches(row: Sequence[Cell], wanted: str) -> tuple[int, list[int]]:
    """How well the best cells fit, from 4 down to 0, and where they are."""
    texts = [spell(cell) for cell in row]
    if wanted in texts:
        return 4, [k for k, text in enumerate(texts) if text == wanted]
    folded = fold(wanted)
    texts = [fold(text).lstrip("# ") if not folded.startswith("#") else fold(text) for text in texts]
    tests: dict[int, Callable[[str], bool]] = {
        3: lambda text: text == folded,
        2: lambda text: without_brackets(text) == folded,
        1: lambda text: text.startswith(folded) and not is_numeric(text),  # 2 is not the beginning of 2.5
    }
    for rank, fits in tests.items():
        if found := [k for k, text in enumerate(texts) if fits(text)]:
            return rank, found
    return 0, []
