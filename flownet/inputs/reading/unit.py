"""What a file says about a column's unit: in the header, in a row or a column of its own, or in the notes around."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from flownet.inputs.reading.cells import NARROW, fold, is_missing, is_numeric, spell, words
from flownet.inputs.reading.table import SEARCHED_COLUMNS, Table
from flownet.inputs.reading.unit_in_text import (
    BRACKETS,
    NUMBER_FOLLOWS,
    is_plainly_a_unit,
    is_unit,
    listed_units,
    stated_scale,
    title_units,
    unit_in_name,
)
from flownet.inputs.unit_words import is_currency, plain_spelling
from flownet.inputs.units import Units, temperature_scale

_UNIT_WORDS = words("unit units uom einheit maßeinheit unité unite unidad unidade unità eenheid enhet enhed yksikkö")
_FIGURE = re.compile(r"[\])][:=,]? ?-?\d")  # the note gives a number of its own, like a plant's size
# As in `9.8 kWp` and `(kW): 9.8`.
_UNIT_OF_A_NUMBER = re.compile(r"(?<![\w/^-])\d[\d.,]* ?[^\s\d,;(]+|[\[(][^\[\]()]*[\])][:=,]? ?[-\d]")
_MULTIPLE = re.compile(r"(?i)\b(thousands?|millions?|tausend|tsd|mio)\b|\bx ?1[.,]?000\b")
_PRICES = words("price prices cost costs rate tariff preis kosten prix precio")
_SAMPLE = 50  # cells, that show whether a column holds units


@dataclass(frozen=True)
class ColumnUnit:
    unit: str | None = None
    label: str | None = None  # failing that, one that no field converts, like hPa
    by_row: Mapping[int, str] = field(default_factory=dict)  # if it comes from a column of units
    others: Mapping[str, str] = field(default_factory=dict)  # every unit that may be meant for it, and where it stands
    doubt: str | None = None


class UnitFinder:
    """The rows around a table are as wide as it is, so they are searched once for all its columns."""

    def __init__(self, table: Table, units: Units) -> None:
        self._table = table
        self._units = units
        self._searched = range(min(len(table.headers), SEARCHED_COLUMNS))
        self._by_row: dict[int, dict[int, str]] = {}

    def find(self, position: int, times: list[int], wording: str | None = None, strict: bool = True) -> ColumnUnit:
        """`wording` stands in for the header. Unless `strict`, what is unclear is no error, since the user has said."""
        header = wording or self._table.headers[position]
        found = self._find(position, times, header.translate(NARROW), strict)
        texts = [header, *self._legend(position), *self._table.notes.titles]
        scaled = [text for text in texts if _MULTIPLE.search(text) and not re.search(r"\d [A-Za-z]", text)]
        if not strict or not scaled:
            return found
        doubt = f"{scaled[0]!r:.60} may name a multiple, which is not applied; set `unit`, and `scale` where it is used"
        return replace(found, doubt=doubt)

    def _find(self, position: int, times: list[int], header: str, strict: bool) -> ColumnUnit:
        by_row = self.beside(position, times)
        others = self.mentions | {unit: "the notes" for text in self._legend(position) for unit in self._in_prose(text)}
        for k, unit in self.unit_columns.items():
            if position in (self._described_by(k) or [position]):
                others[unit] = f"column {self._table.headers[k]!r:.60}"
        try:
            own, label = self._own(position, header)
            if own or label:
                # Beside a unit of its own, only one that may be meant for this very column is a doubt.
                others = {unit: where for unit, where in others.items() if unit in by_row.values()}
                others |= dict.fromkeys(own, "the file")
                return ColumnUnit(next(iter(own), None), label, others=others)
            if by_row and not temperature_scale(usual := _most_common(by_row)):
                return ColumnUnit(usual, by_row=by_row, others={usual: others.get(usual, "the file")})
            shared = self._of_all_columns(position, times, by_row)
        except ValueError:
            if strict:
                raise
            return ColumnUnit()
        if shared:
            return ColumnUnit(shared, others={shared: "the file"})
        return ColumnUnit(others=others if strict else {})

    def _own(self, position: int, header: str) -> tuple[list[str], str | None]:
        """The units in the column's header, above or below it, or in its legend; failing that, a label."""
        # The (h) of G(h) and the (t) of P(t) are part of a symbol.
        in_header = BRACKETS.findall(re.sub(r"(?<=\w)\([a-z]\)", "", header))
        texts = [*in_header, *self._around_header(position), *self._legend_parts(position)]
        for text in texts:
            if found := listed_units(re.sub("^(?i:currency)(?= ?/)", self._currency, text), self._units):
                return found, None
        if remarks := [text for text in texts if re.search("°|℃|deg|Pa$", text)]:
            scale = temperature_scale(remarks[0].strip().removeprefix("in "))
            return ([scale], None) if scale else ([], remarks[0])
        unit = unit_in_name(BRACKETS.sub(" ", header), self._units)
        unit = unit or (None if self._titles else stated_scale(header, texts))
        return [unit] if unit else [], None

    def _around_header(self, position: int) -> Iterator[str]:
        """What may be a unit in the cells under and over the header."""
        table = self._table
        for row in table.under:
            for cell in row[position : position + 1]:
                yield from BRACKETS.findall(cell) if re.search(r"\w{3} ?[\[(]", cell) else [cell.strip("[]()")]
        for row in self._rows_above:
            for cell in row[position : position + 1]:
                if row is table.above[-1]:
                    yield from BRACKETS.findall(cell)
                if is_plainly_a_unit(bare := cell.strip("[]()"), self._units):
                    yield bare

    @cached_property
    def _rows_above(self) -> list[list[str]]:
        """Those that run along the headers, nearest first."""
        above = self._table.above
        along = [row for row in above[-20:] if len(row) == len(self._table.headers) or row is above[-1]]
        return [row for row in reversed(along) if any(row[1:])]

    def _legend(self, position: int) -> list[str]:
        return [text for text in self._table.notes.legends.get(position, ()) if not _FIGURE.search(text[:30])]

    def in_legend(self, position: int) -> str | None:
        return next((text for text in self._legend_parts(position) if is_unit(text, self._units)), None)

    def _legend_parts(self, position: int) -> Iterator[str]:
        for text in self._legend(position):
            yield from reversed(BRACKETS.findall(text))
            # As in `load in kW`, `load units: kW`, and a cell of its own.
            for part in re.split(r",|:|=|\bin |\s{2,}|\s-\s", text):
                if is_plainly_a_unit(part := part.strip(" ."), self._units) or temperature_scale(part):
                    yield part

    @cached_property
    def unit_columns(self) -> dict[int, str]:
        """The usual unit of each column that holds units, in whichever language it is headed."""
        found = {}
        for k in self._searched:
            cells = self._table.column(k, _SAMPLE)
            texts = Counter(spell(cell) for cell in cells if not is_missing(cell) and not is_numeric(cell))
            for text, count in texts.most_common(1):
                if count > len(cells) / 4 and (unit := self._in_cell(k, text)):
                    found[k] = unit
        return found

    def _in_cell(self, position: int, text: str) -> str | None:
        """As in `kWh` or `Import (kW)`. Under a header like `unit`, a lone letter or an unknown unit counts too."""
        is_headed = fold(self._table.headers[position]) in _UNIT_WORDS
        for unit in (text, *BRACKETS.findall(text)):
            if is_plainly_a_unit(unit, self._units, lone_w=bool(words(self._table.headers[position]) & _UNIT_WORDS)):
                return unit
        return text if is_headed and (is_unit(text, self._units) or temperature_scale(text)) else None

    def _cells_of(self, position: int) -> dict[int, str]:
        if position not in self._by_row:
            texts = self._table.texts(position)
            known = {text: self._in_cell(position, text) or text for text in set(texts) if not is_missing(text)}
            self._by_row[position] = {row: known[text] for row, text in enumerate(texts) if text in known}
        return self._by_row[position]

    def beside(self, position: int, times: Collection[int]) -> dict[int, str]:
        """Each row's unit, if a column of units is this column's. A price is per that unit."""
        mine = [k for k in self.unit_columns if k != position and self._belongs(k, position, times)]
        if len(mine) > 1:
            mine = [k for k in mine if self._described_by(k)] or [k for k in mine if k == position + 1]
        if len(mine) != 1:
            return {}
        by_row = self._cells_of(mine[0])
        if words(self._table.headers[position]) & _PRICES:
            return {row: unit if "/" in unit else f"{self._currency}/{unit}" for row, unit in by_row.items()}
        return by_row

    def _described_by(self, position: int) -> list[int]:
        """The columns that a header like `gas unit` names."""
        headers = self._table.headers[:SEARCHED_COLUMNS]
        about = words(headers[position]) - _UNIT_WORDS
        if about == words(headers[position]):
            return []
        return [
            k
            for k in self._numeric
            if about and (words(headers[k]) <= about or about <= words(headers[k])) and words(headers[k])
        ]

    def _belongs(self, unit_column: int, position: int, times: Collection[int]) -> bool:
        if described := self._described_by(unit_column):
            return position in described
        others = self._varying - {position, *times}
        if words(self._table.headers[position]) & _PRICES and "/" not in self.unit_columns[unit_column]:
            return not others  # or else it is the unit of what was bought
        is_only_a_unit = fold(self._table.headers[unit_column]) in _UNIT_WORDS
        return is_only_a_unit or not others or unit_column == position + 1

    @cached_property
    def _currency(self) -> str:
        """For a header like `[Currency/MWh]`."""
        for k, header in enumerate(self._table.headers[:SEARCHED_COLUMNS]):
            if fold(header) in ("currency", "währung"):
                return next(filter(is_currency, map(spell, self._table.column(k, _SAMPLE))), self._units.currency)
        return self._units.currency

    @cached_property
    def _titles(self) -> list[str]:
        """The units that the notes give for the whole table."""
        notes = self._table.notes
        keyed = [
            value for key, value in notes.facts() if words(key) & _UNIT_WORDS and len(words(key) - _UNIT_WORDS) < 3
        ]
        stated = [value for value in keyed if any(value in text for text in notes.general)]
        found = {value for value in stated if is_plainly_a_unit(value, self._units)}
        return sorted(found | {unit for text in notes.titles for unit in title_units(text)})

    def _of_all_columns(self, position: int, times: list[int], by_row: dict[int, str]) -> str | None:
        if len(titles := self._titles) > 1:
            whole = self._table.headers[position]
            raise ValueError(f"its titles name the units {' and '.join(titles)}; set `unit` for column {whole!r:.60}")
        if titles or by_row:
            return titles[0] if titles else temperature_scale(_most_common(by_row))
        # A title's W or °F is taken only for a lone column of numbers.
        if len(self._marked_in_titles) == 1 and self._numeric - set(times) <= {position}:
            return self._marked_in_titles[0]
        return None

    @cached_property
    def _numeric(self) -> set[int]:
        return {k for k in self._searched if any(map(is_numeric, self._table.column(k, 5)))}

    @cached_property
    def _varying(self) -> set[int]:
        """The columns of numbers, without those that only give a meter's number or the like."""
        return {k for k in self._numeric if len(set(self._table.column(k, _SAMPLE))) > 1 or len(self._table.lines) < 3}

    @cached_property
    def _marked_in_titles(self) -> list[str]:
        """The units in the titles that stand in brackets, or after `in` or `unit`."""
        form = rf"(?:\b[ie]n |[\[(]|(?i:\b(?:{'|'.join(_UNIT_WORDS)}))[:=,]? +)([^\s,;\[\]()]+)"
        texts = [text for text in self._table.notes.titles if not NUMBER_FOLLOWS.search(text)]
        found = {unit.rstrip(".") for text in texts for unit in re.findall(form, text)}
        return [unit for unit in found if is_plainly_a_unit(unit, self._units)]

    @cached_property
    def mentions(self) -> dict[str, str]:
        """Every unit that is named anywhere but in a column's legend or header."""
        table = self._table
        found = {unit: f"the note {text!r:.60}" for text in table.notes.general for unit in self._in_prose(text)}
        found |= dict.fromkeys(self._in_prose(table.sheet or ""), "the sheet's name")
        if self._currency != self._units.currency:
            found[self._currency] = "the column of currencies"
        return found

    def _in_prose(self, text: str) -> Iterator[str]:
        """But none that belongs to a number, like a plant's size."""
        text = _UNIT_OF_A_NUMBER.sub(" ", plain_spelling(text))
        means_watts = bool(re.search(r"\b[ie]n W\b|[\[(]W[\])]", text))
        for token in re.findall(r"[^\s,;:=\[\]()\"']+", text):
            if is_plainly_a_unit(token := token.rstrip("."), self._units, lone_w=means_watts):
                yield token


def _most_common(units: Mapping[int, str]) -> str:
    return Counter(units.values()).most_common(1)[0][0]
