"""Cells, and what a glance at one tells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flownet.inputs.reading.stamps import is_stamp
from flownet.inputs.unit_words import number_first

Cell = str | float  # workbooks and Parquet files hold true numbers; their dates become ISO text

NARROW = {0xFF00 + k: 0x20 + k for k in range(1, 0x5F)}  # the full-width forms of East Asian keyboards
# With any marks for decimals and thousands, and perhaps an exponent or a percent sign.
_NUMERIC = re.compile(r"[-+−]?[.,]?\d(?:[\d.,'\u2019]|\s(?=\d{3}(?!\d))){0,60}([eE][-+]?\d+)?( ?%)?")
# As in `5 kWh`, `1.02 pu`, `20 °C` and `80 €/MWh`.
_WITH_UNIT = re.compile(
    r"[-+−]?[.,]?\d[\d.,'e\s+-]{0,60}(?:[kmg]?(?:w[hp]?|varh?|va)|p\.?u\.?|°[cf]|\S{0,3}[€$£¥₹]\S*|(?:eur|usd|ct)\S*)",
    re.IGNORECASE,
)
_MISSING = {"", "-", "--", "---", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none", "#n/a"}


class Percent(float):
    """A workbook's 0.45 that it shows as 45 %."""


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of a sheet."""

    rows: list[list[Cell]]
    lines: Sequence[int]
    separator: str | None = None  # None in a workbook
    sheet: str | None = None

    @property
    def noun(self) -> str:
        return "line" if self.separator else "row"

    def texts(self, rows: Iterable[int]) -> list[list[str]]:
        """Of those of these rows that are not blank."""
        return [[spell(cell) for cell in self.rows[k]] for k in rows if filled(self.rows[k])]

    def has_fields(self, row: int) -> bool:
        """As against an empty line, which some programs write after every row."""
        return not self.separator or len(self.rows[row]) > 1


def spell(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)


def as_header(cell: Cell) -> str:
    """On one line, with single spaces."""
    return " ".join(spell(cell).split())


def fold(text: str) -> str:
    """For comparing names whatever their letter case, spacing and way of storing accents."""
    return " ".join(unicodedata.normalize("NFKC", text[:500]).casefold().split())


def without_brackets(header: str) -> str:
    """`load [kW]` gives `load`."""
    return re.sub(r"(?: ?[\[(][^\[\]()]*[\])])+$", "", header[:500])


def words(header: str) -> set[str]:
    """`HourUTC` and `hour_utc` both give hour and utc."""
    return set(re.findall(r"[^\W\d_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:500]))))


def is_missing(cell: Cell) -> bool:
    return cell.strip().casefold() in _MISSING if isinstance(cell, str) else cell != cell


def is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell.strip()))


def is_amount(cell: Cell) -> bool:
    """A number, with or without a unit or a currency."""
    return is_numeric(cell) or bool(_WITH_UNIT.fullmatch(number_first(spell(cell))))


def is_value(cell: Cell) -> bool:
    """A number, a date or a time: what a table's body holds, and its titles do not."""
    return is_numeric(cell) or is_stamp(spell(cell))


def filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]
