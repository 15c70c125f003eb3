"""Long tables, which hold several zones or meters one under the other."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from flownet.inputs.errors import suggest
from flownet.inputs.reading.cells import Cell, fold, is_missing, is_numeric, spell, words
from flownet.inputs.reading.table import SEARCHED_COLUMNS, Table

Choice = str | int | float
Where = Mapping[str, Choice | tuple[Choice, ...]]
_MOST_LISTED = 12  # values of a column
_MOST_COLUMNS = 3
_NAMING = words("id meter bus node zone area site customer building home house number nr no code")


def select_rows(table: Table, where: Where) -> Table:
    """Texts match in any letter case, and a number matches however it is written."""
    for name, values in where.items():
        try:
            position = table.find(name, "where")
        except ValueError as error:
            raise ValueError(f"for `where`, it {error}") from None
        texts = table.texts(position)
        distinct = Counter(texts)
        fitting: set[str] = set()
        for value in values if isinstance(values, tuple) else (values,):
            fitting |= (own := _spellings(distinct, value))
            if not own:
                among = " among those that the rest of `where` picks" if name != next(iter(where)) else ""
                hint = suggest(value, [text[:60] for text in list(filter(None, distinct))[:1000]])
                raise ValueError(
                    f"has no row with {value!r:.60} in column {table.headers[position]!r:.60}{among}{hint}"
                )
        table = table.with_rows([row for row, text in enumerate(texts) if text in fitting])
    return table


def _spellings(counts: Counter[str], value: Choice) -> set[str]:
    """A few rows in another spelling are slips. Many are a series of their own."""
    fitting = {text for text in counts if _is_same(text, value)}
    exact = counts[str(value)]
    others = sum(counts[text] for text in fitting) - exact
    return {str(value)} if exact and others >= exact / 2 else fitting


def _is_same(text: str, value: Choice) -> bool:
    if isinstance(value, str) or not re.fullmatch(r"[-+]?[0-9]{1,30}([.,][0-9]+)?", text):
        return fold(text) == fold(str(value))
    whole, _, fraction = text.replace(",", ".").partition(".")
    # A meter's number may have more digits than a float.
    return (float(f"{whole}.{fraction}") if fraction.strip("0") else int(whole)) == value


def how_to_pick(table: Table, rows: Sequence[int], aside: Collection[int], any_number: bool = True) -> str | None:
    """For rows that share a time: the columns that tell them apart, and their values. None if there is none.

    `aside` are the columns of times and values. A column of numbers counts if its header or `any_number` says so.
    """
    names, numbers = {}, {}
    for k, header in enumerate(table.headers[:SEARCHED_COLUMNS]):
        cells = [] if k in aside else table.column(k)
        if not cells or len({spell(cells[row]) for row in rows}) < 2:
            continue
        values = list(dict.fromkeys(spell(cell) for cell in cells if not is_missing(cell)))
        if not 1 < len(values) <= max(len(cells) / 2, len(rows)) or not _fills_the_table(cells):
            continue
        if not all(map(is_numeric, values)):
            names[header] = values
        elif all(map(str.isdigit, values)) and (any_number or words(header) & _NAMING):
            numbers[header] = values
    found = list((names or numbers).items())[:_MOST_COLUMNS]
    if not found:
        return None
    holds = " and ".join(f"column {header!r:.60} holds {_listed(values)}" for header, values in found)
    header, [first, *_] = found[0]
    return f"{holds}; pick one, as in `where: {{{_as_yaml(header)}: {_as_yaml(first)}}}`"


def _fills_the_table(cells: list[Cell]) -> bool:
    """A flag that marks a few rows, such as those of the repeated hour, names no series."""
    first = spell(cells[0])
    return sum(spell(cell) != first for cell in cells) >= len(cells) / 5


def _listed(values: list[str]) -> str:
    more = len(values) - _MOST_LISTED
    listed = ", ".join(value[:60] for value in values[:_MOST_LISTED])
    return f"{listed} and {more:,} more" if more > 0 else listed


def _as_yaml(text: str) -> str:
    return text if re.fullmatch(r"[^\W\d][\w ./-]{0,60}|[1-9][0-9]*", text) else repr(text[:100])
