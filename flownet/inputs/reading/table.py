"""The table within a grid: its headers and body, apart from the titles above and the notes below."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from flownet.inputs.errors import suggest
from flownet.inputs.reading.cells import Cell, Grid, filled, fold, is_missing, is_value, spell
from flownet.inputs.reading.stamps import is_stamp

_TOP = 500  # rows in which a header is looked for, beside those that follow an empty row
_AHEAD = 60  # rows under a header that are looked at
_STACK = 6  # rows of units and remarks between a header and its values
_TOTAL = re.compile(r"(grand )?(total\w*|sum|summ?[ea]|somme|gesamt\w*|mean|average|avg|mittelwert|(min|max)(imum)?)\b")
_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # of a spreadsheet


@dataclass(frozen=True)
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
    zones: dict[int, tzinfo | None] = field(default_factory=dict)  # that the columns' types state

    def where(self, row: int) -> str:
        return f"{self.noun} {self.lines[row]}"

    def texts(self, position: int) -> list[str]:
        return [spell(cell) for cell in self.column(position)]

    def find(self, wanted: str, setting: str = "column") -> int:
        found = _matches(self.headers, wanted)[1]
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


def _matches(row: Sequence[Cell], wanted: str) -> tuple[int, list[int]]:
    """How well the best cells fit, from 3 down to 0, and where they are."""
    texts, folded = [spell(cell) for cell in row], fold(wanted)
    if wanted in texts:
        return 3, [k for k, text in enumerate(texts) if text == wanted]
    texts = [fold(text).lstrip("# ") if not folded.startswith("#") else fold(text) for text in texts]
    for rank, fits in ((2, str.__eq__), (1, str.startswith)):
        if found := [k for k, text in enumerate(texts) if fits(text, folded)]:
            return rank, found
    return 0, []


def _is_data(row: Sequence[Cell]) -> bool:
    if any(map(is_value, row)):
        return True
    return bool(cells := filled(row)) and all(is_missing(cell) or _ERROR.fullmatch(spell(cell)) for cell in cells)


def _has_total(row: Sequence[Cell]) -> bool:
    texts = [spell(cell) for cell in row[:50]]
    return any(_TOTAL.match(fold(text)) for text in texts) and not any(map(is_stamp, texts))


class _Finder:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.rows = grid, grid.rows
        self.blank = {k for k, row in enumerate(self.rows) if not (row and spell(row[0])) and not filled(row)}
        self._data: dict[int, bool] = {}

    def is_data(self, k: int) -> bool:
        if k not in self._data:
            self._data[k] = _is_data(self.rows[k][:50])
        return self._data[k]

    def following(self, k: int, most: int) -> list[int]:
        return [j for j in range(k + 1, min(k + 1 + 3 * most, len(self.rows))) if j not in self.blank][:most]

    def run(self, k: int) -> int:
        """How many rows of values follow, if row `k` can be a header."""
        row, first = self.rows[k], min(set(range(min(k + 1, _TOP))) - self.blank, default=0)
        if self.is_data(k):  # headers may be numbers, such as buses or years
            if any(is_stamp(spell(cell)) for cell in row[:50]) or (k != first and is_value(filled(row)[0])):
                return 0
            if k != first and k - 1 not in self.blank and len(filled(self.rows[k - 1])) >= len(filled(row)):
                return 0
        after = self.following(k, _AHEAD)
        kinds = "".join("v" if self.is_data(j) else "w" for j in after)
        skipped = len(kinds) - len(kinds.lstrip("w"))
        if skipped > _STACK or any(len(filled(self.rows[j])) > 2 * len(filled(row)) + 1 for j in after[:skipped]):
            return 0
        alone = len(filled(row)) == 1 and filled(row[:1])
        if skipped and alone and (k + 1 in self.blank or filled(self.rows[after[0]][1:])):
            return 0  # a title
        return len(kinds[skipped:].split("w")[0][:50])

    def header(self, wanted: str) -> int:
        later = sorted(k + 1 for k in self.blank if _TOP <= k + 1 < len(self.rows) and k + 1 not in self.blank)
        places = [k for k in (*range(min(_TOP, len(self.rows))), *later[:_TOP]) if k not in self.blank]
        fits = []
        for k in places:
            # Below the first few, a row of values is no header, and a wide file's are slow to search.
            if k > 50 and self.is_data(k):
                continue
            if (rank := _matches(self.rows[k], wanted)[0]) and (run := self.run(k)):
                fits.append((run, not self.is_data(k), rank, len(filled(self.rows[k])), -k))
        if fits:
            return self.rows.index(self.rows[-max(fits)[-1]])  # the first, where files were joined
        run, k = max(((self.run(k), k) for k in places if not self.is_data(k)), default=(0, 0))
        if run:
            raise NoColumnError(wanted, [spell(cell) for cell in self.rows[k]])
        if any(map(self.is_data, places)):
            raise NoColumnError(wanted, [])
        raise ValueError("needs a row of headers and at least one row of values" if places else "is empty")

    def body(self, top: int, position: int) -> tuple[list[int], list[int], int]:
        """The rows between the header and the body, those of the body, and where the notes below begin."""
        rows, header = self.rows, self.rows[top]
        lone = len(filled(header)) == 1 and len(header) == 1
        after = self.following(top, _AHEAD)
        under = after[: next(n for n, k in enumerate(after) if self.is_data(k))]
        if lone:  # with no other column to go by, a word may be a spoilt value
            under = [k for k in under[:1] if re.fullmatch(r"[\[(].*|.*W.*|[-=]+", spell(rows[k][0]))]
        start = under[-1] + 1 if under else top + 1
        ends = (k + 1 for k in sorted(self.blank) if after[len(under)] <= k < len(rows) - 1)
        end = next(
            (k for k in ends if k not in self.blank and rows[k] != header and self._is_note(k, header)), len(rows)
        )
        self._refuse_more_values(end, header)
        first = after[len(under)]
        while end - 1 in self.blank or (
            end - 1 > first and not lone and self._is_footer(end - 1, rows[first], position)
        ):
            end -= 1
        # An empty row in a lone column is a missing value. A header comes again where files were joined.
        skipped = set() if lone else self.blank
        body = [k for k in range(start, end) if k not in skipped and (rows[k] != header or self.is_data(top))]
        return under, body, end

    def _refuse_more_values(self, end: int, header: list[Cell]) -> None:
        """The notes below a table must not hide the rest of it."""
        other_table = False
        for k in range(end, len(self.rows)):
            row, cells = self.rows[k], filled(self.rows[k])
            other_table = other_table or (len(cells) > 1 and not self.is_data(k))
            if row == header or (not other_table and len(cells) == len(filled(header)) and is_value(cells[0])):
                lines, noun = self.grid.lines, self.grid.noun
                raise ValueError(
                    f"{noun} {lines[k]}: the table goes on after the note on {noun} {lines[end]}; remove the note"
                )

    def _is_note(self, k: int, header: list[Cell]) -> bool:
        cells = filled(self.rows[k])
        return not self.is_data(k) or (
            len(cells) != len(filled(header)) and self._is_label(cells[0]) and self._counted(k)
        )

    def _is_footer(self, k: int, first: list[Cell], position: int) -> bool:
        row = self.rows[k]
        if not self.is_data(k) and len(filled(row)) == 1:
            return True
        # A row that is numbered is a step, and a word that the first row has too is one of the table's own.
        return _has_total(row) and not (position and is_value(row[0])) and not _has_total(first)

    def _is_label(self, cell: Cell) -> bool:
        return not is_value(cell) and not is_missing(cell)

    def _counted(self, k: int) -> bool:
        """Whether the rows before `k` begin with a number or a time, so that one with a word stands out."""
        return any(is_value(row[0]) for row in self.rows[max(k - 10, 0) : k] if row)


def find_table(grid: Grid, wanted: str) -> Table:
    finder, rows = _Finder(grid), grid.rows
    top = finder.header(wanted)
    if grid.separator == " " and rows[top][0] == "#":  # as NumPy writes a header
        del rows[top][0]
    under, body, end = finder.body(top, _matches(rows[top], wanted)[1][0])
    if not body:
        raise ValueError("needs a row of headers and at least one row of values")
    kept = [rows[k] for k in body]

    def column(position: int, most: int | None = None) -> list[Cell]:
        return [row[position] if position < len(row) else "" for row in kept[:most]]

    def texts(places: Sequence[int]) -> list[list[str]]:
        return [[spell(cell) for cell in rows[k]] for k in places if k not in finder.blank]

    return Table(
        [" ".join(spell(cell).split()) for cell in rows[top]],
        [grid.lines[k] for k in body],
        column,
        grid.noun,
        grid.separator,
        grid.sheet,
        texts(range(max(0, top - _TOP), top)),
        texts(under),
        texts(range(end, min(end + 100, len(rows)))),
        _ragged(kept, rows[top], grid.separator) if grid.separator else {},
        [grid.lines[k] for k in sorted(finder.blank - set(body)) if body[0] < k < end and grid.has_fields(k)],
    )


def _ragged(rows: list[list[Cell]], header: list[Cell], separator: str) -> dict[int, str]:
    widths = Counter(map(len, rows))
    if set(widths) == {len(header)}:
        return {}
    if separator == " " and max(widths) < len(filled(header)):
        why = "has fewer fields than the header has words; separate the fields with commas, or quote the headers"
        return dict.fromkeys(range(len(rows)), why)
    usual = widths.most_common(1)[0][0]  # some publishers give every row fewer fields than the header
    hint = "; if its numbers hold commas, quote them or set `decimal`" * (separator == ",")
    return {
        k: f"has {len(row)} fields, but the header has {len(header)}" + hint * (len(row) > len(header))
        for k, row in enumerate(rows)
        if filled(row[len(header) :]) or (len(row) not in (usual, len(header)) and filled(row))
    }
