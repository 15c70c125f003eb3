"""Named series, and the plain CSV files they come from."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import GetPydanticSchema, ValidatorFunctionWrapHandler
from pydantic_core import core_schema

from flownet.inputs.errors import suggest
from flownet.inputs.model import Input, Name
from flownet.inputs.time import Zone, localise
from flownet.inputs.units import Units
from flownet.inputs.values import DATE_LIKE, as_series

_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d\S*)?")
_UNIT_LIKE = re.compile(r"/\s*.?Wh?$|\b[kMGT]Wh?", re.ASCII)
_OFFSET = re.compile(r":\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$")


class SeriesFile(Input):
    """A column of a CSV file."""

    file: Path
    """Relative to the study file."""
    column: Name | None = None
    """A header or its unique beginning, in any letter case. Default: the series' name."""
    unit: Name | None = None
    """Default: the unit in the header, as in `load [MW]`, else the study's."""
    time_column: Name | None = None
    """Default: the first column of ISO 8601 stamps. Each stamp begins its interval."""
    zone: Zone | None = None
    """The zone of stamps that carry no offset. Default: the study's."""


def _entry(value: Any, as_file: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, Mapping | SeriesFile):
        return as_file(value)
    if not isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        raise ValueError(f"must be a list of numbers or {{file, column}}, not {value!r:.40}")
    return as_series(value)


SeriesEntry = Annotated[
    Any,
    GetPydanticSchema(
        lambda _, handler: core_schema.no_info_wrap_validator_function(_entry, handler.generate_schema(SeriesFile)),
        lambda schema, handler: {"anyOf": [{"type": "array", "items": {"type": "number"}}, handler(schema)]},
    ),
]


@dataclass(frozen=True)
class Column:
    values: Any  # a dated pandas Series, or any sequence of floats
    unit: str | None = None


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except FileNotFoundError:
        beside = sorted(other.name for other in path.parent.glob(f"*{path.suffix}")) if path.parent.is_dir() else []
        raise ValueError("there is no such file" + suggest(path.name, beside)) from None
    except IsADirectoryError:
        inside = sorted(other.name for other in path.glob("*.yaml"))
        raise ValueError("is a folder, not a file" + suggest(path.name, inside)) from None
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None


class CsvFile:
    """Commas between fields, a point for decimals, and one row of headers on top."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
            raise ValueError("workbooks are not supported by this version of flownet; save the sheet as CSV")
        reader = csv.reader(io.StringIO(read_text(path), newline=""), strict=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num}: {error}") from None
        while rows and not any(rows[-1][1]):
            rows.pop()
        if len(rows) < 2:
            raise ValueError("needs a row of headers and at least one row of values")
        self.headers, self.rows = rows[0][1], rows[1:]
        if re.search("[;\t|]", self.headers[0]) and re.search("[;\t|]", "".join(self.rows[0][1])):
            raise ValueError("its fields must be separated by commas")
        for line, row in self.rows:
            if len(row) != len(self.headers):
                raise ValueError(f"line {line} has {len(row)} fields, but the header has {len(self.headers)}")

    def column(self, name: str, entry: SeriesFile, units: Units) -> Column:
        position = self._find(entry.column or name)
        header, stamps = self.headers[position], self._stamps(entry)
        numbers = []
        for line, row in self.rows:
            try:
                numbers.append(float(row[position]))
            except ValueError:
                numbers.append(math.nan)
            # A dated file may have holes outside the study's time.
            if not math.isfinite(numbers[-1]) and (stamps is None or row[position]):
                raise ValueError(f"line {line}, column {header!r}: {row[position]!r:.40} is not a number")
        stated = re.findall(r"[\[(]([^\])]+)[\])]", header)
        # Brackets hold remarks too. One that looks like a unit is taken as one, so that it converts or is refused.
        unit = entry.unit or next((text for text in stated if units.knows(text) or _UNIT_LIKE.search(text)), None)
        return Column(numbers if stamps is None else pd.Series(numbers, stamps), unit)

    def _find(self, wanted: str) -> int:
        lower = wanted.casefold()
        for found in (
            [k for k, header in enumerate(self.headers) if header == wanted],
            [k for k, header in enumerate(self.headers) if header.casefold() == lower],
            [k for k, header in enumerate(self.headers) if header.casefold().startswith(lower)],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                names = " and ".join(repr(self.headers[k]) for k in found)
                raise ValueError(f"{wanted!r} fits the columns {names}; give the whole header as `column`")
        raise ValueError(f"has no column {wanted!r}" + suggest(wanted, self.headers))

    def _stamps(self, entry: SeriesFile) -> pd.DatetimeIndex | None:
        dated = [k for _, row in self.rows[:3] for k, cell in enumerate(row) if DATE_LIKE.match(cell)]
        if not entry.time_column and not dated:
            return None
        position = self._find(entry.time_column) if entry.time_column else dated[0]
        texts = [row[position] for _, row in self.rows]
        offsets = [bool(_OFFSET.search(text)) for text in texts]
        stamps = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        for (line, _), text, offset, unread in zip(self.rows, texts, offsets, stamps.isna(), strict=True):
            if unread or not _ISO_STAMP.fullmatch(text) or offset != offsets[0]:
                raise ValueError(
                    f"line {line}: cannot read the time {text!r:.40}; write every stamp like "
                    "2024-10-27 06:00, all with an offset or all without"
                )
        if offsets[0]:
            return stamps.tz_convert(entry.zone or pd.Timestamp(texts[0]).tz)
        return localise(stamps.tz_localize(None), entry.zone)
