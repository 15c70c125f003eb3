"""Where a table of records lies in a grid. Its body may be all text, so the headers that are wanted lead the way."""

import csv
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from flownet.inputs.errors import describe_runs
from flownet.inputs.reading.cells import Cell, Grid, as_header, filled, fold, is_value, spell
from flownet.inputs.reading.record_headers import loose_key
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.unit_in_text import header_keys, header_unit
from flownet.inputs.units import Units

_MOST_TOTALS = 8  # rows of statistics under a table
_TOP = 100  # rows in which the header is looked for
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|mean|average|avg|median|m(in|ax)imum|std|st(d|andard)\.? ?dev(iation)?|count"
    r"|summe|somme|gesamt(summe)?|insgesamt|mittel(wert)?|durchschnitt|moyenne|ø)( values?| \(.*\))?[.:]?"
)
_EXTREMES = {"min", "max"}  # either alone may be a person's name
_NOTE = re.compile(r"[#*]+ |[^\W\d]+( [^\W\d]+)*: ")  # as in `* estimated` and `Data source: …`
_SURELY_A_UNIT = re.compile(r"[\[(°%/€]|[kKmMG][wW]|^Wh?$|VA$|^min$|m[2²]|EUR")
_RULE = re.compile(r"[-=_:+| ]{3,}|```")  # a line drawn under the header, or around the table


def _hits(row: Sequence[Cell], wanted: Collection[str]) -> int:
    texts = map(spell, filled(row))
    return len({key for text in texts for key in (*header_keys(text), loose_key(text)) if key in wanted})


def find_header(rows: Sequence[Sequence[Cell]], wanted: Collection[str]) -> tuple[int, int]:
    """How many of the `wanted` keys the likeliest header holds, and its row."""
    ranks = []
    width_above = 0
    for k, row in enumerate(rows[:_TOP]):
        width = len(filled(row))
        has_values = any(map(is_value, filled(row)))
        if width and not (has_values and width_above >= width):
            ranks.append((_hits(row, wanted), width, not has_values, -k))
        width_above = width
    hits, _, _, minus_k = max(ranks, default=(0, 0, False, 0))
    return hits, -minus_k


def find_separator(lines: list[str], wanted: Collection[str]) -> str:
    """The one that shows the most of the wanted headers. A lone column gets `;`, so that its numbers keep commas."""

    def rank(separator: str) -> tuple[int, bool, int]:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        hits, top = find_header(rows, wanted)
        if separator == " " and any(len(row) != len(rows[top]) for row in rows[top:] if row):
            return 0, False, 0  # the spaces lie within its cells
        return hits, separator != " ", len(rows[top]) if rows else 0

    return max(";\t,| ", key=rank)


def find_records(grid: Grid, wanted: Collection[str], units: Units) -> tuple[Table, list[str]]:
    """The table, and remarks on the rows that were in doubt."""
    rows = grid.rows
    used = [k for k, row in enumerate(rows) if filled(row)]
    if not used:
        raise ValueError("is empty")
    _, top = find_header(rows, wanted)
    headers = [as_header(cell) for cell in rows[top]]
    body = [k for k in used if k > top and rows[k] != rows[top]]  # a header comes again where files were joined
    body = [k for k in body if not all(_RULE.fullmatch(spell(cell)) for cell in filled(rows[k]))]
    above = [k for k in used if k < top]
    if body and _holds_units(rows[body[0]], headers, units):
        headers = _with_units(headers, rows[body.pop(0)])
    if above and len(rows[above[-1]]) == len(headers) and _holds_units(rows[above[-1]], headers, units):
        headers = _with_units(headers, rows[above.pop()])
    notes = _notes(rows, body, len(filled(headers)))
    body = [k for k in body if k not in notes]
    _refuse_long_rows(grid, body, len(headers))
    short = [k for k in body if grid.separator and filled(headers[len(rows[k]) :])]
    remarks = [
        f"{describe_runs((grid.lines[k] for k in places), grid.noun)}: {remark}"
        for places, remark in ((notes, "left out as a note or a total"), (short, "the last fields count as empty"))
        if places
    ]
    inside = range(top, body[-1]) if body else ()
    table = replace(
        Table.of_rows(grid, headers, body),
        above=grid.texts(above),
        empty=[grid.lines[k] for k in inside if not filled(rows[k]) and (grid.has_fields(k) or len(headers) == 1)],
    )
    return table, remarks


def _with_units(headers: list[str], row: Sequence[Cell]) -> list[str]:
    units = [spell(cell).strip("[]()-") for cell in row] + [""] * len(headers)
    return [
        f"{header} [{unit}]" if unit and fold(unit) != "unit" else header
        for header, unit in zip(headers, units, strict=False)
    ]


def _holds_units(row: Sequence[Cell], headers: list[str], units: Units) -> bool:
    """Whether it is a row of units. Words like day or h could as well be names, so they alone prove nothing."""
    texts = [text for cell in filled(row) if (text := spell(cell)) not in ("-", "[-]") and fold(text) != "unit"]
    if not texts:
        return "name" in map(fold, headers)  # dashes alone, where a record would have a name
    if any(text[0].isdigit() for text in texts) or not any(map(_SURELY_A_UNIT.search, texts)):
        return False
    return all(re.fullmatch(r"\[.*\]|°\w", text) or header_unit(f"({text.strip('()')})", units) for text in texts)


def _notes(rows: Sequence[Sequence[Cell]], body: list[int], width: int) -> set[int]:
    """The comments within the body, and the totals and notes at its end."""
    notes = {k for k in body if spell(rows[k][0]).startswith("# ")}
    has_both_extremes = {fold(spell(filled(rows[k])[0])) for k in body[-_MOST_TOTALS:]} >= _EXTREMES
    lone: list[int] = []  # the last rows, with one cell each. They are records unless a gap or their words tell
    for k in reversed([k for k in body if k not in notes][1:]):
        cells = [spell(cell) for cell in filled(rows[k])]
        is_lone = len(cells) == 1 and width > 1 and not is_value(cells[0])
        is_prose = is_lone and not filled(rows[k - 1]) and " " in cells[0] and not cells[0][-1].isdigit()
        label = fold(cells[0])
        is_total = _TOTAL.fullmatch(label) or (label in _EXTREMES and has_both_extremes)
        if is_prose or is_total or (len(cells) < max(width, 2) and _NOTE.match(cells[0])):
            notes.update([k, *lone])
            lone = []
        elif is_lone or label in _EXTREMES:
            lone.append(k)
        else:
            break
    return notes


def _refuse_long_rows(grid: Grid, body: list[int], width: int) -> None:
    for k in body if grid.separator else ():
        if filled(grid.rows[k][width:]):
            hint = "; put quotes around a number or a name that holds a comma" if grid.separator == "," else ""
            raise ValueError(f"line {grid.lines[k]} has {len(grid.rows[k])} fields, but the header has {width}{hint}")
