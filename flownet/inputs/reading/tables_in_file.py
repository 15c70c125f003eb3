"""The table of a file that holds a series, in whichever layout."""

import re
from dataclasses import replace
from itertools import compress

from flownet.inputs.reading.across import find_across
from flownet.inputs.reading.cells import Cell, Grid, filled, is_amount, is_numeric, spell
from flownet.inputs.reading.clock.columns import TimeFinder
from flownet.inputs.reading.clock.undated import counted_steps
from flownet.inputs.reading.find_table import SheetFinder, TableFinder
from flownet.inputs.reading.long_tables import Where, select_rows
from flownet.inputs.reading.memo import Memo
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.weather import weather_table

_MOST_REMARKS = 100  # rows of a sheet
_SAMPLE = 20  # cells, that show whether a column holds numbers


class FixedTable:
    """The one table of a Parquet file or a weather file."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def possible_headers(self) -> list[Cell]:
        return list(self._table.headers)

    def find(self, wanted: str) -> Table:
        return self._table


class Tables:
    """The same question gets the same Table, so that the work on it is shared."""

    def __init__(self, source: list[Grid] | Table) -> None:
        grids: list[Grid] = []
        fixed: Table | None
        if isinstance(source, Table):
            fixed = source
        else:
            grids = [grid for grid in source if any(map(filled, grid.rows))] or source
            fixed = weather_table(grids[0]) if len(grids) == 1 else None
        self._finder: FixedTable | TableFinder | SheetFinder
        if fixed:
            self._finder = FixedTable(fixed)
        else:
            self._finder = TableFinder(grids[0]) if len(grids) == 1 else SheetFinder(grids)
        self._across = [] if fixed else list(filter(None, map(find_across, grids)))
        is_text = [
            len(grid.rows) <= _MOST_REMARKS and not any(any(map(is_numeric, row)) for row in grid.rows)
            for grid in grids
        ]
        self._remarks = list(compress(grids, is_text)) if len(grids) > 1 else []
        self._known = Memo[Table]()
        self._headerless = Memo[Table | None]()

    def possible_headers(self) -> list[Cell]:
        return self._finder.possible_headers()

    def headed(self, wanted: str, where: Where) -> Table:
        """The table in which a header fits `wanted`."""
        table = self._finder.find(wanted)
        return self._known.get((table, *where.items()), lambda: self._with_remarks(select_rows(table, where)))

    def _with_remarks(self, table: Table) -> Table:
        """A workbook may have a sheet of its own for them."""
        rows = [[spell(cell) for cell in row] for grid in self._remarks for row in grid.rows if filled(row)]
        return replace(table, below=[*table.below, *rows]) if rows else table

    def find(self, wanted: str, where: Where) -> Table:
        across = [each for each in self._across if each.holds(wanted)]
        try:
            sheet = self._finder.find(wanted).sheet
        except ValueError:
            if not across:
                if (table := self._without_headers(wanted, where)) is None:
                    raise
                return table
        else:
            if all(each.wide.sheet != sheet for each in across):
                return self.headed(wanted, where)
        if len(across) > 1:
            sheets = " and ".join(repr(each.wide.sheet) for each in across[:12])
            raise ValueError(f"the sheets {sheets} may each hold {wanted!r}; set `sheet`")
        return across[0].table(wanted, where)

    def _without_headers(self, wanted: str, where: Where) -> Table | None:
        """A column is picked by its number, unless it is the only one with values."""
        finder = self._finder
        bare = self._headerless.get((), finder.without_headers) if isinstance(finder, TableFinder) else None
        if bare is None:
            return None
        table = self._known.get((bare, *where.items()), lambda: select_rows(bare, where))
        first_row = [bare.column(k, 1)[0] for k in range(len(bare.headers))]
        # Buses and years head columns too, so a bare number is taken for a position only if it cannot be a header.
        may_be_headers = all(re.fullmatch(r"\d+(\.0)?|", str(cell).strip()) for cell in first_row)
        number = re.fullmatch(r"(?i)(column )?(\d{1,5})", wanted)
        if number and (number[1] or not may_be_headers) and 0 < int(number[2]) <= len(table.headers):
            return replace(table, values=int(number[2]) - 1, is_unnamed=False)
        if number:
            return None
        aside = TimeFinder(table).find(-1, None).positions()
        numeric = [
            k for k in range(len(table.headers)) if k not in aside and any(map(is_amount, table.column(k, _SAMPLE)))
        ]
        if len(numeric) > 1 and numeric[0] == 0 and is_numeric(first_row[0]) and counted_steps(table, 0, is_time=False):
            numeric = numeric[1:]
        if len(numeric) > 1:
            example = f"column {numeric[-1] + 1}" if may_be_headers else numeric[-1] + 1
            commas = table.separator == "," and len(table.headers) == 2 and may_be_headers
            hint = '; if its commas are decimal marks, set `decimal: ","`' if commas else ""
            raise ValueError(
                f"has no row of headers with {wanted!r}, and has {len(numeric)} columns of numbers; "
                f"add headers, or pick one by its position, as in `column: {example}`{hint}"
            )
        return replace(table, values=numeric[0]) if numeric else None
