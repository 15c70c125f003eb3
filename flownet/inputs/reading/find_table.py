"""The table within a grid: its headers and body, apart from the titles above and the notes below."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from flownet.inputs.reading.cells import Cell, Grid, as_header, filled, fold, is_amount, is_missing, is_value, spell
from flownet.inputs.reading.header_index import HeaderIndex
from flownet.inputs.reading.memo import Memo
from flownet.inputs.reading.stamps import is_stamp
from flownet.inputs.reading.table import NoColumnError, Table

_TOP = 500  # rows in which a header is looked for, beside those that follow an empty row
_TOP_WITH_NUMBERS = 50  # rows in which it may hold numbers
_AHEAD = 60  # rows under a header that are looked at
_MOST_UNDER = 6  # rows of units and remarks between a header and its values
_LONGEST_RUN = 50  # rows of values under a header. More do not make it likelier
_SAMPLE = 50  # cells, that show what a row holds
_TOTAL = re.compile(r"(grand )?(total\w*|sum|summ?[ea]|somme|gesamt\w*|mean|average|avg|mittelwert|(min|max)(imum)?)\b")
_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # of a spreadsheet


def _is_data(row: Sequence[Cell]) -> bool:
    if any(map(is_value, row)):
        return True
    cells = filled(row)
    return bool(cells) and all(is_missing(cell) or is_amount(cell) or _ERROR.fullmatch(spell(cell)) for cell in cells)


def has_total(row: Sequence[Cell]) -> bool:
    texts = [spell(cell) for cell in row[:_SAMPLE]]
    return any(_TOTAL.match(fold(text)) for text in texts) and not any(map(is_stamp, texts))


@dataclass(frozen=True)
class _Candidate:
    """A row that can be a header."""

    value_rows: int  # how many follow
    width: int  # its filled cells
    index: HeaderIndex
    body: list[int]  # the first rows of values


class TableFinder:
    """The tables of a grid. Which row is the header depends on the column that is wanted; little else does."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.rows = grid.rows
        self.blank = {k for k, row in enumerate(self.rows) if not (row and spell(row[0])) and not filled(row)}
        self._known_data: dict[int, bool] = {}
        self._first = next((k for k in range(min(_TOP, len(self.rows))) if k not in self.blank), 0)
        later = sorted(k + 1 for k in self.blank if _TOP <= k + 1 < len(self.rows) and k + 1 not in self.blank)
        self._places = [k for k in (*range(min(_TOP, len(self.rows))), *later[:_TOP]) if k not in self.blank]
        self._index_headers()

    def _index_headers(self) -> None:
        self._tops = Memo[int]()
        self._tables = Memo[Table]()
        # Below the first few, a row of values is no header.
        runs = {k: self._value_rows(k) for k in self._places if k <= _TOP_WITH_NUMBERS or not self._is_data(k)}
        self._candidates = {k: self._candidate(k, run) for k, run in runs.items() if run}
        run, k = max(((run, k) for k, run in runs.items() if not self._is_data(k)), default=(0, 0))
        self._likeliest = [spell(cell) for cell in self.rows[k]] if run else []

    def _candidate(self, k: int, run: int) -> _Candidate:
        body = list(filter(self._is_data, self._following(k, 2 * _MOST_UNDER)))
        return _Candidate(run, len(filled(self.rows[k])), HeaderIndex(self.rows[k]), body)

    def possible_headers(self) -> list[Cell]:
        return [cell for k in self._candidates for cell in self.rows[k]]

    def find(self, wanted: str) -> Table:
        top, position = self._header(wanted)
        if self.grid.separator == " " and self.rows[top][0] == "#":  # as NumPy writes a header
            del self.rows[top][0]
            position -= 1
            self._index_headers()
        labelled = position > 0  # the first column may number or name the rows
        return self._tables.get((top, labelled), lambda: self._table(top, labelled))

    def _is_data(self, k: int) -> bool:
        if k not in self._known_data:
            self._known_data[k] = _is_data(self.rows[k][:_SAMPLE])
        return self._known_data[k]

    def _following(self, k: int, most: int) -> list[int]:
        return [j for j in range(k + 1, min(k + 1 + 3 * most, len(self.rows))) if j not in self.blank][:most]

    def _value_rows(self, k: int) -> int:
        """How many rows of values follow, if row `k` can be a header."""
        row = self.rows[k]
        first = self._first
        if self._is_data(k):  # headers may be numbers, such as buses or years
            if any(is_stamp(spell(cell)) for cell in row[:_SAMPLE]) or (k != first and is_value(filled(row)[0])):
                return 0
            if k != first and k - 1 not in self.blank and len(filled(self.rows[k - 1])) >= len(filled(row)):
                return 0
            if self._is_first_of_count(k):
                return 0
        after = self._following(k, _AHEAD)
        skipped = next((n for n, j in enumerate(after) if self._is_data(j)), len(after))
        if skipped > _MOST_UNDER or any(len(filled(self.rows[j])) > 2 * len(filled(row)) + 1 for j in after[:skipped]):
            return 0
        alone = len(filled(row)) == 1 and filled(row[:1])
        if skipped and alone and (k + 1 in self.blank or filled(self.rows[after[0]][1:])):
            return 0  # a title
        return min(len(list(takewhile(self._is_data, after[skipped:]))), _LONGEST_RUN)

    def _is_first_of_count(self, k: int) -> bool:
        """Whether a column that numbers the rows begins in row `k`."""
        counts = [spell(self.rows[j][0]) for j in (k, *self._following(k, 10))]
        is_counted = any(counts == [str(first + n) for n in range(len(counts))] for first in (0, 1))
        return is_counted and len(counts) > 2 and len(self.rows[k]) > 1

    def without_headers(self) -> Table | None:
        """The table, if no row above its values can be their headers. Its columns are `column 1` and so on."""
        top = next(filter(self._begins_values, self._places), None)
        if top is None:
            return None
        width = len(filled(self.rows[top]))
        for k in self._places:
            is_comment = re.match(r"#.*(:|( \S+){3})", " ".join(map(spell, self.rows[k])))
            may_head = k < top or (k < top + _MOST_UNDER and not self._is_data(k) and self._value_rows(k) > top)
            if may_head and not is_comment and len(filled(self.rows[k])) >= width:
                return None
        header: list[Cell] = [f"column {k + 1}" for k in range(len(self.rows[top]))]
        grid = self.grid
        rows = [*self.rows[:top], header, *self.rows[top:]]
        lines = [*grid.lines[:top], 0, *grid.lines[top:]]
        table = TableFinder(replace(grid, rows=rows, lines=lines))._table(top, labelled=width > 1)
        return replace(table, is_unnamed=True, remarks=("no headers",))

    def _begins_values(self, k: int) -> bool:
        first, *others = filled(self.rows[k])
        is_stamped = (
            len(others) > 1 and any(is_stamp(spell(cell)) for cell in others[:_SAMPLE]) and is_amount(others[-1])
        )
        return is_stamped or (self._is_data(k) and (is_value(first) or is_amount(first) or is_missing(first)))

    def _header(self, wanted: str) -> tuple[int, int]:
        """The row of headers, and the column's position in it."""
        fits = []
        for k, candidate in self._candidates.items():
            rank, found = candidate.index.matches(wanted)
            if rank:
                heads_numbers = any(
                    is_amount(cell) for j in candidate.body for cell in self.rows[j][found[0] : found[0] + 1]
                )
                fits.append(
                    (candidate.value_rows, not self._is_data(k), heads_numbers, rank, candidate.width, -k, found[0])
                )
        if fits:
            *_, minus_k, position = max(fits)
            header = self.rows[-minus_k]
            return self._tops.get(minus_k, lambda: self.rows.index(header)), position  # the first, of joined files
        if self._likeliest or any(map(self._is_data, self._places)):
            raise NoColumnError(wanted, self._likeliest)
        raise ValueError("needs a row of headers and at least one row of values" if self._places else "is empty")

    def _body(self, top: int, labelled: bool) -> tuple[list[int], list[int], int]:
        """The rows between the header and the body, those of the body, and where the notes below begin."""
        rows = self.rows
        header = rows[top]
        lone = len(filled(header)) == 1 and len(header) == 1
        after = self._following(top, _AHEAD)
        under = after[: next(n for n, k in enumerate(after) if self._is_data(k))]
        if lone:  # with no other column to go by, a word may be a spoilt value
            under = [k for k in under[:1] if re.fullmatch(r"[\[(].*|.*W.*|[-=]+", spell(rows[k][0]))]
        first = after[len(under)]  # row of values
        start = under[-1] + 1 if under else top + 1
        ends = (k + 1 for k in sorted(self.blank) if first <= k < len(rows) - 1)
        end = next(
            (k for k in ends if k not in self.blank and rows[k] != header and self._is_note(k, header)), len(rows)
        )
        self._refuse_more_values(end, header)
        while end - 1 in self.blank or (
            end - 1 > first and not lone and self._is_footer(end - 1, rows[first], labelled)
        ):
            end -= 1
        # An empty row in a lone column is a missing value. A header comes again where files were joined.
        skipped = set() if lone else self.blank
        body = [k for k in range(start, end) if k not in skipped and (rows[k] != header or self._is_data(top))]
        return under, body, end

    def _refuse_more_values(self, end: int, header: list[Cell]) -> None:
        """The notes below a table must not hide the rest of it."""
        other_table = False
        for k in range(end, len(self.rows)):
            row, cells = self.rows[k], filled(self.rows[k])
            other_table = other_table or (len(cells) > 1 and not self._is_data(k))
            if row == header or (not other_table and len(cells) == len(filled(header)) and is_value(cells[0])):
                lines, noun = self.grid.lines, self.grid.noun
                raise ValueError(
                    f"{noun} {lines[k]}: the table goes on after the note on {noun} {lines[end]}; remove the note"
                )

    def _is_note(self, k: int, header: list[Cell]) -> bool:
        cells = filled(self.rows[k])
        return not self._is_data(k) or (
            len(cells) != len(filled(header)) and self._is_label(cells[0]) and self._follows_values(k)
        )

    def _is_footer(self, k: int, first: list[Cell], labelled: bool) -> bool:
        row = self.rows[k]
        if not self._is_data(k) and len(filled(row)) == 1:
            return True
        # A row that is numbered is a step, and a word that the first row has too is one of the table's own.
        return has_total(row) and not (labelled and is_value(row[0])) and not has_total(first)

    def _is_label(self, cell: Cell) -> bool:
        return not is_value(cell) and not is_missing(cell)

    def _follows_values(self, k: int) -> bool:
        """Whether the rows before `k` begin with a number or a time, so that one with a word stands out."""
        return any(is_value(row[0]) for row in self.rows[max(k - 10, 0) : k] if row)

    def _table(self, top: int, labelled: bool) -> Table:
        grid = self.grid
        rows = self.rows
        under, body, end = self._body(top, labelled)
        if not body:
            raise ValueError("needs a row of headers and at least one row of values")
        return replace(
            Table.of_rows(grid, [as_header(cell) for cell in rows[top]], body),
            above=grid.texts(range(max(0, top - _TOP), top)),
            under=grid.texts(under),
            below=grid.texts(range(end, min(end + 100, len(rows)))),
            ragged=_ragged([rows[k] for k in body], rows[top], grid.separator) if grid.separator else {},
            empty=[grid.lines[k] for k in sorted(self.blank - set(body)) if body[0] < k < end and grid.has_fields(k)],
        )


class SheetFinder:
    """The table on the one sheet of a workbook that has a column."""

    def __init__(self, grids: list[Grid]) -> None:
        self._finders = [TableFinder(grid) for grid in grids]
        headers = [finder.possible_headers() for finder in self._finders]
        self._headers = [cell for cells in headers for cell in cells]
        self._index = HeaderIndex(self._headers)
        self._sheet_of = [sheet for sheet, cells in enumerate(headers) for _ in cells]

    def possible_headers(self) -> list[Cell]:
        return self._headers

    def find(self, wanted: str) -> Table:
        likely = sorted({self._sheet_of[k] for k in self._index.near(wanted)})
        tables, _ = self._search(likely, wanted)
        if len(tables) > 1:
            sheets = " and ".join(repr(table.sheet) for table in tables[:12])
            raise ValueError(f"the sheets {sheets} each have a column {wanted!r}; set `sheet`")
        if not tables:
            _, errors = self._search(range(len(self._finders)), wanted)
            headers = [header for error in errors if isinstance(error, NoColumnError) for header in error.headers]
            raise NoColumnError(wanted, headers) if headers else errors[0]
        return tables[0]

    def _search(self, sheets: Sequence[int], wanted: str) -> tuple[list[Table], list[ValueError]]:
        tables, errors = [], []
        for sheet in sheets:
            try:
                tables.append(self._finders[sheet].find(wanted))
            except ValueError as error:
                errors.append(error)
        return tables, errors


def _ragged(rows: list[list[Cell]], header: list[Cell], separator: str) -> dict[int, str]:
    """The rows whose fields may have slipped into other columns, and why."""
    widths = Counter(map(len, rows))
    if set(widths) == {len(header)}:
        return {}
    if separator == " " and max(widths) < len(filled(header)):
        why = "has fewer fields than the header has words; separate the fields with commas, or quote the headers"
        return dict.fromkeys(range(len(rows)), why)
    usual = widths.most_common(1)[0][0]  # some publishers give every row fewer fields than the header
    hint = "; if its numbers hold commas, quote them or set `decimal`" if separator == "," else ""
    return {
        k: f"has {len(row)} fields, but the header has {len(header)}" + (hint if len(row) > len(header) else "")
        for k, row in enumerate(rows)
        if filled(row[len(header) :]) or (len(row) not in (usual, len(header)) and filled(row))
    }
