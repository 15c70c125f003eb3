"""A column's numbers, whichever marks they use for decimals and thousands."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.reading.cells import NARROW, Cell, is_missing, spell
from flownet.inputs.reading.table import Table
from flownet.inputs.unit_words import is_currency, number_first, plain_spelling
from flownet.inputs.units import Units, temperature_scale
from flownet.inputs.values import LARGEST

_TYPED = str.maketrans("−–\u00a0\u202f\u2009\u2019", "--   '") | NARROW
# A number with each decimal mark. The other mark, a space or an apostrophe may group its thousands.
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
# A number, and whatever follows it.
_AMOUNT = re.compile(r"([-+]?[.,]?\d(?:[\d.,']| (?=\d{3})){0,60}(?:[eE][-+]?\d+)?) *([^-+\d\s.,:].{0,60})?")
_PLAIN = re.compile(r"[-+0-9.eE ]*")
_MOST_SLIPS = 0.25  # of a column's numbers, that may have the other decimal mark
# What weather services write for a missing value.
_NINES = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where missing or spoilt
    spoilt: dict[int, str]  # rows that `fill` may not mend, and why
    units: dict[int, str]  # of the rows whose cells name one


def read_numbers(
    table: Table,
    position: int,
    decimal: str | None,
    missing: Sequence[Cell] | None,
    times: Collection[int],
    units: Units | None = None,
) -> Numbers:
    """`times` are the columns that hold the stamps, if there are any. With `units`, a cell may name one."""
    cells = table.column(position)
    marks = {spell(mark).casefold() for mark in missing or ()}
    plain = table.separator == "," and not decimal  # the comma is taken, so a point is a decimal point
    numbers = None
    with suppress(TypeError, ValueError):  # a column of plain numbers is converted at once
        if (plain or decimal == ".") and not marks and _PLAIN.fullmatch("".join(cells)):  # type: ignore[arg-type]
            numbers = Numbers(np.array(cells, dtype=float), {}, {})
            if plain and _marks_proven_beside(table, position, times) == {","}:
                numbers = None
    numbers = numbers or _cell_by_cell(table, position, decimal, marks, times, units)
    values, spoilt = numbers.values, numbers.spoilt
    for k in np.flatnonzero(np.abs(values) > LARGEST).tolist():
        spoilt[k] = f"{spell(cells[k])!r:.40} is not a finite number no larger than {LARGEST:g}"
    usual = [*_NINES, table.missing.get(position, math.nan)]
    sentinels = usual if missing is None else [mark for mark in missing if not isinstance(mark, str)]
    values[np.isin(values, sentinels)] = math.nan
    spoilt |= {k: f"the row {why}" for k, why in table.ragged.items()}
    values[list(spoilt)] = math.nan
    return numbers


def _cell_by_cell(
    table: Table, position: int, decimal: str | None, marks: set[str], times: Collection[int], units: Units | None
) -> Numbers:
    cells = table.column(position)
    values = np.array([math.nan if isinstance(cell, str) else cell for cell in cells], dtype=float)
    texts = {k: cell.translate(_TYPED).strip() for k, cell in enumerate(cells) if isinstance(cell, str)}
    texts = {k: text for k, text in texts.items() if not is_missing(text) and text.casefold() not in marks}
    named = {}
    is_unit = cache(lambda text: units is not None and (is_currency(text) or units.knows(text, in_any_currency=True)))
    for k, text in texts.items():
        is_bare = text[0].isdigit() and text[-1].isdigit() and "/" not in text
        if not is_bare and (amount := _AMOUNT.fullmatch(number_first(text))) and amount[2] and is_unit(amount[2]):
            texts[k], named[k] = amount.groups()
    doubtful: Collection[int] = ()
    if not decimal:
        decimal, doubtful = _decimal(table, position, texts, times)
    spoilt = {}
    for k, text in texts.items():
        if k in doubtful:
            spoilt[k] = (
                f"{spell(cells[k])!r:.40} may have either decimal mark, since the column has both; set `decimal`"
            )
        elif _FORMS[decimal].fullmatch(text):
            values[k] = float(text.translate(_TO_PLAIN[decimal]))
        else:
            other = f" with the decimal mark {decimal!r}" if _possible_marks(text) else ""
            spoilt[k] = f"{spell(cells[k])!r:.40} is not a number{other}; correct it, or list it in `missing`"
    return Numbers(values, spoilt, named)


def in_one_unit(
    numbers: Numbers, unit: str | None, beside: Mapping[int, str], units: Units
) -> tuple[Numbers, str | None]:
    """In the column's `unit`, or else in the one that most cells name. `beside` has units from another column."""
    if not numbers.units and not beside:
        return numbers, unit
    values, spoilt = numbers.values.copy(), dict(numbers.spoilt)
    rows_in: dict[str, list[int]] = defaultdict(list)
    for row, own in {**beside, **numbers.units}.items():
        rows_in[own].append(row)
    usual = max(rows_in, key=lambda own: len(rows_in[own]))
    if unit and is_currency(usual) and units.knows(unit) and units.is_energy(unit):
        unit = f"{usual}/{unit}"  # a price under `per MWh`
    if not unit and not is_currency(usual) and 2 * len(numbers.units) >= np.count_nonzero(np.nan_to_num(values)):
        unit = usual
        bare = set(np.flatnonzero(np.nan_to_num(values)).tolist()) - numbers.units.keys()
        spoilt |= dict.fromkeys(bare, f"the cell names no unit, where the others have {unit}; add it")
    for own, rows in rows_in.items():
        try:
            values[rows] *= _factor(own, unit, units)
        except ValueError as error:
            spoilt |= dict.fromkeys(rows, str(error))
    values[list(spoilt)] = math.nan
    return Numbers(values, spoilt, {}), unit


def _factor(own: str, unit: str | None, units: Units) -> float:
    """From a cell's own unit to its column's. A bare currency leaves open what it is paid for."""
    if own == unit or (temperature_scale(own) and temperature_scale(own) == temperature_scale(unit)):
        return 1.0
    if is_currency(own) and not (units.knows(own) and not units.is_currency(own)):
        return units.factor(own, plain_spelling(unit or "money").partition("/")[0])
    if not unit or temperature_scale(own):
        raise ValueError(f"only some of its cells are in {own}; write all in one unit")
    return units.factor(own, unit)


def read_amounts(
    table: Table, position: int, texts: dict[int, str], decimal: str | None
) -> dict[int, tuple[float, str | None]]:
    """The number and the unit, if any, of each text like `5,5` or `1.200,5 kW`, by row. Other texts are left out."""
    matches = {k: _AMOUNT.fullmatch(number_first(text.translate(_TYPED))) for k, text in texts.items()}
    parts = {k: match for k, match in matches.items() if match}
    decimal = decimal or _decimal(table, position, {k: match[1] for k, match in parts.items()}, (), slips=0)[0]
    return {
        k: (float(match[1].translate(_TO_PLAIN[decimal])), match[2])
        for k, match in parts.items()
        if _FORMS[decimal].fullmatch(match[1])
    }


def _possible_marks(text: str) -> set[str]:
    return {mark for mark, form in _FORMS.items() if form.fullmatch(text)}


def _marks_proven(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts prove."""
    return {mark for text in texts if len(marks := _possible_marks(text)) == 1 for mark in marks}


def _marks_proven_beside(table: Table, position: int, times: Collection[int]) -> set[str]:
    """The decimal marks that the tops of the first few other columns prove."""
    shown: set[str] = set()
    for k in range(min(len(table.headers), 30)):
        if k != position and k not in times:
            if k not in table.decimal_marks:
                table.decimal_marks[k] = _marks_proven(
                    cell.strip() for cell in table.column(k, 100) if isinstance(cell, str)
                )
            shown |= table.decimal_marks[k]
    return shown


def _decimal(
    table: Table, position: int, texts: dict[int, str], times: Collection[int], slips: float = _MOST_SLIPS
) -> tuple[str, set[int]]:
    """The mark that the column proves, or else that the columns beside it prove; and the rows that stay in doubt.

    So large a share as `slips` may have the other mark.
    """
    rows: dict[str, list[int]] = defaultdict(list)  # that can be read with ".", with "," and with both
    for k, text in texts.items():
        if "." in text or "," in text:
            rows["".join(sorted(_possible_marks(text)))].append(k)
    column = f"column {table.headers[position]!r:.60}"
    rare, usual = sorted(".,", key=lambda mark: (len(rows[mark]), mark == "."))
    if len(rows[rare]) > slips * (len(rows[rare]) + len(rows[usual])):
        a, b = sorted((rows["."][0], rows[","][0]))
        raise ValueError(
            f"{table.where(b)}, {column}: {texts[b]!r:.40} has another decimal mark than {texts[a]!r:.40} "
            f'on {table.where(a)}; correct it, or set `decimal: "."` or `decimal: ","`'
        )
    if rows[usual] or not rows[",."]:
        return usual, set(rows[",."] if rows[rare] else ())
    k = rows[",."][0]
    shown = _marks_proven_beside(table, position, times)
    if table.separator == "," and "," not in texts[k]:
        shown.add(".")
    if len(shown) == 1:
        return shown.pop(), set()
    point, comma = (float(texts[k].translate(_TO_PLAIN[mark])) for mark in ".,")
    raise ValueError(
        f"{table.where(k)}, {column}: {texts[k]!r} may be {point:g} or {comma:g}; "
        'set `decimal: "."` for the first or `decimal: ","` for the second'
    )
