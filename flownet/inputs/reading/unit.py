"""What a file says about a column's unit: in the header, in a row or a column of its own, or in the notes around."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from flownet.inputs.reading.cells import NARROW, fold, is_missing, is_numeric, spell, words
from flownet.inputs.reading.table import Table
from flownet.inputs.unit_words import is_currency, plain_spelling
from flownet.inputs.units import Units, temperature_scale

_BRACKETS = re.compile(r"[\[({]([^\[\](){}]{1,40})[\])}]")
_UNIT_LIKE = re.compile(
    r"/\s*.?Wh?$|\b[kMGT]Wh?|\bW ?[/m]|\b[kMGTP]J\b|/ ?h$|(?:[€$£]|\b(?:EUR|USD|GBP|ct|p)) ?/"
    r"|(?i:btu\b|\b(?:[kmg] ?w ?h?|[kmg]?cal|therms?|hp|(?:kilo|mega|giga)?watts?)\b|^tons?$)",
    re.ASCII,
)
# A number, a size or a resolution. But [1000 kW] counts in thousands.
_REMARK = re.compile(r"\d+$|(?!1[., ]?000 ?[kMG]W)[\d.,]+ ?[kMG]W|(?i:min|(?:hour|day|minute|second)s?)$")
_NO_CONVERSION = ("-", "–", "1")  # these mark a plain number
_POWER = r"(?:(?:[A-Z]{3}|Euro|ct|[€$£]|k?g) ?/ ?)?[kMG]Wh?"
_NAMED = re.compile(
    r"(?:^|[\W_]|(?-i:(?<=[a-z])(?=[MG]W|Eur|EUR)))"
    r"(?:(?:(?P<over>eur|euro|usd|gbp|chf|[dns][oek]k|pln|[ac][ua]d|ct|cent|[öø]re|[€$£]|k?g)[-_/ ]*(?:per[_ ])?)?"
    r"(?P<unit>[kmg]wh?|t?wh|[km]va(?:rh?)?|[mg]j|(?:kilo|mega|giga)watt(?:[-_ ]?hour)?)(?:s|el?|th|(?<=h)rs?)?"
    r"|(?P<flux>[kw]{1,2}h?)[_/]?m\^?[2²]|(?P<speed>m[_/]s|km[_/]h))(?![^\W_]|/)",
    re.IGNORECASE,
)
_NAMED_SCALE = re.compile(
    r"(?P<full>[°º˚] ?[cfk]\b|[℃℉]|deg(?:rees?)?[_ ]?[cfk]\b|celsius|fahrenheit|kelvin)"
    r"|(?:temp|outdoor|outside|ambient|air|bulb|^t(?![a-z])).*(?<=[_ /])(?P<letter>[cfk])$",
    re.IGNORECASE,
)
UNIT_WORDS = words("unit units uom einheit maßeinheit unité unite unidad unidade unità eenheid enhet enhed yksikkö")
_FIGURE = re.compile(r"[\])][:=,]? ?-?\d")  # the note gives a number of its own, like a plant's size
_NUMBER_FOLLOWS = re.compile(r"[\])]:? ?-?\d|[:=,] ?-?\d")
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
        self._by_row: dict[int, dict[int, str]] = {}

    def find(self, position: int, times: list[int], wording: str | None = None, strict: bool = True) -> ColumnUnit:
        """`wording` stands in for the header. Unless `strict`, what is unclear is no error, since the user has said."""
        found = self._find(position, times, (wording or self._table.headers[position]).translate(NARROW), strict)
        texts = [wording or self._table.headers[position], *self._legend(position), *self._table.notes.titles]
        if strict and (
            scaled := [text for text in texts if _MULTIPLE.search(text) and not re.search(r"\d [A-Za-z]", text)]
        ):
            doubt = (
                f"{scaled[0]!r:.60} may name a multiple, which is not applied; set `unit`, and `scale` where it is used"
            )
            return replace(found, doubt=doubt)
        return found

    def _find(self, position: int, times: list[int], header: str, strict: bool) -> ColumnUnit:
        by_row = self.beside(position, times)
        others = self.mentions | {unit: "the notes" for text in self._legend(position) for unit in self._in_prose(text)}
        for k, unit in self.unit_columns.items():
            if position in (self._subject(k) or [position]):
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
        return ColumnUnit(shared, others={shared: "the file"} if shared else others if strict else {})

    def _own(self, position: int, header: str) -> tuple[list[str], str | None]:
        """The units in the column's header, above or below it, or in its legend; failing that, a label."""
        # The (h) of G(h) and the (t) of P(t) are part of a symbol.
        in_header = _BRACKETS.findall(re.sub(r"(?<=\w)\([a-z]\)", "", header))
        texts = [*in_header, *self._stacked(position), *self._legend_parts(position)]
        for text in texts:
            if found := _alternatives(re.sub("^(?i:currency)(?= ?/)", self._currency, text), self._units):
                return found, None
        if remarks := [text for text in texts if re.search("°|℃|deg|Pa$", text)]:
            scale = temperature_scale(remarks[0].strip().removeprefix("in "))
            return ([scale], None) if scale else ([], remarks[0])
        unit = _unit_in_name(_BRACKETS.sub(" ", header), self._units)
        unit = unit or (None if self._titles else _stated_scale(header, texts))
        return [unit] if unit else [], None

    def _stacked(self, position: int) -> Iterator[str]:
        table = self._table
        for row in table.under:
            for cell in row[position : position + 1]:
                yield from _BRACKETS.findall(cell) if re.search(r"\w{3} ?[\[(]", cell) else [cell.strip("[]()")]
        for row in self._rows_above:
            for cell in row[position : position + 1]:
                if row is table.above[-1]:
                    yield from _BRACKETS.findall(cell)
                if _is_plainly_a_unit(bare := cell.strip("[]()"), self._units):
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
        return next((text for text in self._legend_parts(position) if _is_unit(text, self._units)), None)

    def _legend_parts(self, position: int) -> Iterator[str]:
        for text in self._legend(position):
            yield from reversed(_BRACKETS.findall(text))
            # As in `load in kW`, `load units: kW`, and a cell of its own.
            for part in re.split(r",|:|=|\bin |\s{2,}|\s-\s", text):
                if _is_plainly_a_unit(part := part.strip(" ."), self._units) or temperature_scale(part):
                    yield part

    @cached_property
    def unit_columns(self) -> dict[int, str]:
        """The usual unit of each column that holds units, in whichever language it is headed."""
        found = {}
        for k in range(min(len(self._table.headers), 100)):
            cells = self._table.column(k, _SAMPLE)
            texts = Counter(spell(cell) for cell in cells if not is_missing(cell) and not is_numeric(cell))
            for text, count in texts.most_common(1):
                if count > len(cells) / 4 and (unit := self._in_cell(k, text)):
                    found[k] = unit
        return found

    def _in_cell(self, position: int, text: str) -> str | None:
        """As in `kWh` or `Import (kW)`. Under a header like `unit`, a lone letter or an unknown unit counts too."""
        is_headed = fold(self._table.headers[position]) in UNIT_WORDS
        for unit in (text, *_BRACKETS.findall(text)):
            if _is_plainly_a_unit(unit, self._units, lone_w=bool(words(self._table.headers[position]) & UNIT_WORDS)):
                return unit
        return text if is_headed and (_is_unit(text, self._units) or temperature_scale(text)) else None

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
            mine = [k for k in mine if self._subject(k)] or [k for k in mine if k == position + 1]
        if len(mine) != 1:
            return {}
        by_row = self._cells_of(mine[0])
        if words(self._table.headers[position]) & _PRICES:
            return {row: unit if "/" in unit else f"{self._currency}/{unit}" for row, unit in by_row.items()}
        return by_row

    def _subject(self, position: int) -> list[int]:
        """The columns that a header like `gas unit` names."""
        headers = self._table.headers[:100]
        about = words(headers[position]) - UNIT_WORDS
        if about == words(headers[position]):
            return []
        return [
            k
            for k in self._numeric
            if about and (words(headers[k]) <= about or about <= words(headers[k])) and words(headers[k])
        ]

    def _belongs(self, units: int, position: int, times: Collection[int]) -> bool:
        if subject := self._subject(units):
            return position in subject
        others = self._varying - {position, *times}
        if words(self._table.headers[position]) & _PRICES and "/" not in self.unit_columns[units]:
            return not others  # or else it is the unit of what was bought
        is_only_a_unit = fold(self._table.headers[units]) in UNIT_WORDS
        return is_only_a_unit or not others or units == position + 1

    @cached_property
    def _currency(self) -> str:
        """For a header like `[Currency/MWh]`."""
        for k, header in enumerate(self._table.headers[:100]):
            if fold(header) in ("currency", "währung"):
                return next(filter(is_currency, map(spell, self._table.column(k, _SAMPLE))), self._units.currency)
        return self._units.currency

    @cached_property
    def _titles(self) -> list[str]:
        """The units that the notes give for the whole table."""
        notes = self._table.notes
        keyed = [value for key, value in notes.facts() if words(key) & UNIT_WORDS and len(words(key) - UNIT_WORDS) < 3]
        stated = [value for value in keyed if any(value in text for text in notes.general)]
        found = {value for value in stated if _is_plainly_a_unit(value, self._units)}
        return sorted(found | {unit for text in notes.titles for unit in title_units(text)})

    def _of_all_columns(self, position: int, times: list[int], by_row: dict[int, str]) -> str | None:
        if len(titles := self._titles) > 1:
            whole = self._table.headers[position]
            raise ValueError(f"its titles name the units {' and '.join(titles)}; set `unit` for column {whole!r:.60}")
        if titles or by_row:
            return titles[0] if titles else temperature_scale(_most_common(by_row))
        # A title's W or °F is taken only for a lone column of numbers.
        if len(self._marked) == 1 and self._numeric - set(times) <= {position}:
            return self._marked[0]
        return None

    @cached_property
    def _numeric(self) -> set[int]:
        return {k for k in range(min(len(self._table.headers), 100)) if any(map(is_numeric, self._table.column(k, 5)))}

    @cached_property
    def _varying(self) -> set[int]:
        """The columns of numbers, without those that only give a meter's number or the like."""
        return {k for k in self._numeric if len(set(self._table.column(k, _SAMPLE))) > 1 or len(self._table.lines) < 3}

    @cached_property
    def _marked(self) -> list[str]:
        """The units in the titles that stand in brackets, or after `in` or `unit`."""
        form = rf"(?:\b[ie]n |[\[(]|(?i:\b(?:{'|'.join(UNIT_WORDS)}))[:=,]? +)([^\s,;\[\]()]+)"
        texts = [text for text in self._table.notes.titles if not _NUMBER_FOLLOWS.search(text)]
        found = {unit.rstrip(".") for text in texts for unit in re.findall(form, text)}
        return [unit for unit in found if _is_plainly_a_unit(unit, self._units)]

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
        text = re.sub(
            r"(?<![\w/^-])\d[\d.,]* ?[^\s\d,;(]+|[\[(][^\[\]()]*[\])][:=,]? ?[-\d]", " ", plain_spelling(text)
        )
        for token in re.findall(r"[^\s,;:=\[\]()\"']+", text):
            if _is_plainly_a_unit(
                token := token.rstrip("."), self._units, lone_w=bool(re.search(r"\b[ie]n W\b|[\[(]W[\])]", text))
            ):
                yield token


def _most_common(units: Mapping[int, str]) -> str:
    return Counter(units.values()).most_common(1)[0][0]


def header_keys(header: str) -> tuple[str, str]:
    """What a header is matched by: all of it, and all but its unit. `PV_size [kW]` gives `pv size` for the second."""
    bare = _BRACKETS.sub(" ", header[:500].translate(NARROW))
    bare = re.sub(r"[_ ][W%]$", " ", _NAMED.sub(" ", bare))
    bare = re.sub(r"\sin\s+$", "", bare).rstrip(" /,")
    return fold(header.replace("_", " ")).lstrip("# "), fold(bare.replace("_", " ")).lstrip("# ")


def header_unit(header: str, units: Units) -> str | None:
    """In a table of records. What square brackets hold is taken for a unit, so that it converts or is refused."""
    header = header[:500].translate(NARROW)
    for match in _BRACKETS.finditer(header):
        text = re.sub("^in ", "", match[1].strip())
        if text in _NO_CONVERSION:
            return None
        if match[0].startswith("[") or units.knows(text) or _is_unit(text, units) or re.match("°|[A-Z]{3}$", text):
            return text
    *name, last = re.split("[_ ]", header)
    if name and last in ("W", "%"):
        return last
    return _unit_in_name(_BRACKETS.sub(" ", header), units)


def title_units(title: str) -> list[str]:
    if _NUMBER_FOLLOWS.search(title):  # a figure of its own, like a plant's size
        return []
    return re.findall(rf"(?:\bin |[\[(]|(?i:\bunits?|einheit)[:,]? +)({_POWER})(?![\w/])", title)


def _alternatives(text: str, units: Units) -> list[str]:
    """The unit that the text is, or else those that it lists, as `EUR/MWh, EUR/tCO2` does."""
    text = re.sub(r"^(\w+ ){0,3}in ", "", text.strip())
    if not _is_unit(text, units):
        return []
    parts = [part.strip() for part in re.split("[,;] ", text)]
    return parts if all(map(units.knows, parts)) else [text]


def _is_unit(text: str, units: Units) -> bool:
    """Brackets hold remarks too. One that looks like a unit is taken as one, so that it converts or is refused."""
    if temperature_scale(text):  # the C of `load_kw (C)` is a phase, so any other unit comes first
        return False
    return bool(text and not _REMARK.match(text) and (units.knows(text) or _UNIT_LIKE.search(text[:100])))


def _is_plainly_a_unit(text: str, units: Units, lone_w: bool = True) -> bool:
    """Of a power, an energy, a price, a speed or a temperature, and so no word that might be anything else."""
    if text == "W":  # or West
        return lone_w
    if not 1 < len(text) <= 40 or text[0].isdigit():
        return False
    if temperature_scale(text):
        return True
    is_likely = re.search(
        r"(?i)(?<![a-z])[kmgt]?(wh?|varh?)|watt|btu|therm|cal\b|mph|knots|m ?[/ ]?[sh]|(?-i:J|[kM]VA)", text
    )
    return bool(is_likely) and units.knows(text, in_any_currency=True)


def _stated_scale(header: str, notes: list[str]) -> str | None:
    """As in `air [K]`, `outdoor °F` or `temp_f`."""
    named = _NAMED_SCALE.search(header[:500])
    texts = [*notes, named["full"] or named["letter"].upper()] if named else notes
    return next(filter(None, (temperature_scale(text.strip().removeprefix("in ")) for text in texts)), None)


def _unit_in_name(header: str, units: Units) -> str | None:
    """As in `load_mw`, `LoadMW`, `price EUR/MWh` or `price per MWh`."""
    matches = list(_NAMED.finditer(header[:500]))
    if not matches:
        if re.search("[_ ][Ww]$", header) and not re.search("[_ ]in[_ ].$", header):  # or West
            raise ValueError(f"in the header {header!r:.60}, W may or may not be the unit; set `unit`")
        last = header.rpartition(" ")[2]
        return last if last == "%" or (last != header and _is_plainly_a_unit(last, units)) else None
    match = matches[-1]
    before = header[: match.start()]
    if len(matches) > 1 or (match[0][0] in " -" and before[-1:].isdigit() and not match["over"]):
        raise ValueError(
            f"in the header {header!r:.60}, {match[0].strip('_ -')} may or may not be the unit; set `unit`"
        )
    if match["speed"]:
        return match["speed"].lower().replace("_", "/")
    if (
        not match["over"]
        and units.knows(ratio := header[: match.end()].rpartition(" ")[2], in_any_currency=True)
        and "/" in ratio[1:]
    ):
        return ratio  # as in `price p/kWh`
    over = match["over"] or ""
    over = over.upper() if len(over) == 3 and over.isascii() else over.lower()
    if not over and re.search(r"(?i)(price|cost|preis|tariff?).*(per|pro|je|/) ?$", before + match[0][:1].strip("_")):
        over = units.currency
    power = re.sub(r"(?<=.)(ILO|EGA|IGA)|ATT[-_ ]?|OUR", "", (match["unit"] or match["flux"]).upper())
    power = power.replace("K", "k").replace("H", "h")
    return f"{over}/" * bool(over) + power + "/m2" * bool(match["flux"])
