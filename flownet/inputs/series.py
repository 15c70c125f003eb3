"""Named series: how a study states one, and what comes of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, GetPydanticSchema, PlainValidator, ValidatorFunctionWrapHandler, WithJsonSchema
from pydantic_core import core_schema

from flownet.inputs.model import Flag, Input, Name
from flownet.inputs.values import LARGEST, as_series
from flownet.inputs.zones import Zone


def _is_amount(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST


def _fill(value: Any) -> str | float:
    if _is_amount(value) or (isinstance(value, str) and value in ("linear", "previous")):
        return value
    raise ValueError(f"must be linear, previous or a number, not {value!r:.40}")


def _marks(value: Any) -> tuple[str | float, ...]:
    marks = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(mark, str) or _is_amount(mark) for mark in marks):
        raise ValueError(f"must be a list of numbers or words, like [9999, offline], not {value!r:.40}")
    return tuple(mark if isinstance(mark, str) else float(mark) for mark in marks)


def _choices(value: Any) -> Any:
    return tuple(map(_choice, value)) if isinstance(value, list | tuple) and value else _choice(value)


def _choice(value: Any) -> str | float:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float | date) or value != value:
        raise ValueError(f"must be a text or a number, or a list of them, not {value!r:.40}")
    return str(value) if isinstance(value, bool | date) else value


# A header or a sheet is often a year or a bus.
Label = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_Fill = Annotated[
    Any, PlainValidator(_fill), WithJsonSchema({"anyOf": [{"enum": ["linear", "previous"]}, {"type": "number"}]})
]
_Choice = Annotated[Any, PlainValidator(_choices), WithJsonSchema({"type": ["string", "number", "boolean", "array"]})]
_Marks = Annotated[Any, PlainValidator(_marks), WithJsonSchema({"type": ["array", "number", "string"]})]


class SeriesFile(Input):
    """A column of a text file, a workbook or a Parquet file."""

    file: Path
    """Relative to the study file."""
    column: Label | None = None
    """A header or its unique beginning, in any letter case; with no headers, a position. Default: the series' name."""
    where: dict[Label, _Choice] | None = None
    """Like `{Zone: WEST}`: only the rows with these values, in a table that holds several zones or meters."""
    unit: Label | None = None
    """Default: the unit that the file states, as in `load [MW]`, else the study's."""
    sheet: Label | None = None
    """Default: the one sheet that has the column."""
    time_column: Label | None = None
    """Default: the column of dates, with that of hours if they are apart."""
    zone: Zone | None = None
    """Like Europe/Berlin or UTC+1, for stamps that carry no offset. Default: what the file states, else the study's."""
    fill: _Fill = None
    """What stands in for missing values: `linear`, `previous` or a number. Default: they are refused."""
    missing: _Marks = None
    """The numbers and words that mark a missing value, in place of -999 and its like."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not show it."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not show it."""
    stamps: Literal["start", "middle", "end"] | None = None
    """What a stamp marks of its interval. Default: the start, unless the file shows otherwise."""
    typical_year: Flag | None = None
    """Use the dates in any year. Default: in a weather file, or if they have no year or mix months of several."""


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
    values: Any  # a dated series, or any sequence of floats; once aligned, one value a step
    unit: str | None = None
    origin: str | None = None  # the file, column and rows
    remarks: tuple[str, ...] = ()  # on how it was read and aligned
    label: str | None = None  # a unit that no field converts, like hPa
    hours: float | None = None  # between an undated file's times of day
    clock: float | None = None  # the first of those, in hours
    doubts: tuple[str, ...] = ()  # to warn of
    other_units: Mapping[str, str] = field(default_factory=dict)  # that the file may mean for it, and where they stand
