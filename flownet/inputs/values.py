"""Numeric fields: the forms a user may give, and the range each must keep.

A field holds what the user gave until the study is resolved. From then on it is a float, or an array with one entry
a step if it can vary. That is why these types are `Any`.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import cache
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd
from pydantic_core import core_schema

from flownet.inputs.errors import Fault, Place, StudyError, describe_steps
from flownet.inputs.model import Input, Name, is_plain_mapping, one_line
from flownet.inputs.units import CELSIUS, split_amount, temperature_scale

LARGEST = 1e15  # solvers read more than this as infinite
ABSOLUTE_ZERO = -273.15
DATE_LIKE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{2,4}|\d{8}T\d|.*\b[A-Za-z]{3,9}[ ,./-]+(\d\d?,? )?(19|20)\d\d\b")


@dataclass(frozen=True)
class Measure:
    """Marks a field as numeric. `unit` may use the words power, energy and money for the study's own units."""

    unit: str = "1"
    shape: Literal["varying", "number", "points", "mapping", "sequence"] = "varying"
    least: float = -math.inf
    most: float = math.inf
    positive: bool = False
    words: tuple[str, ...] = ()  # that may stand in the number's place
    sets_horizon: bool = True  # a list here has a value for each step, and so may tell how many there are
    cuts_horizon: bool = False  # it resolves to the number of each step's period, over the whole horizon
    hint: str = ""  # what to write in place of a unit that does not fit

    def accept(self, value: Any) -> Any:
        """Check the form of a value, and return it in a form that cannot change."""
        if self.shape == "mapping":
            if not isinstance(value, Mapping) or not value or not all(isinstance(key, str) and key for key in value):
                raise ValueError("must map at least one name to a number, like {name: 1}")
            return {one_line(key): _within(key, self._varying, entry) for key, entry in value.items()}
        if self.shape == "points":
            if not _is_list(value) or not all(_is_list(point) and len(point) == 2 for point in value):
                raise ValueError("must be a list of pairs, like [[0, 0], [100, 90]]")
            return tuple(tuple(_within(k, self._number, entry) for entry in point) for k, point in enumerate(value))
        if self.shape == "sequence":
            return self._sequence(value)
        return self._varying(value) if self.shape == "varying" else self._number(value)

    def _sequence(self, value: Any) -> tuple[Any, ...]:
        """Numbers that have nothing to do with the horizon. One alone needs no list."""
        if isinstance(value, pd.Series):
            if _tells_time(value.index):
                raise ValueError(
                    "has times in its index, but each entry lasts one step of the study; "
                    "resample it to that step, and give .to_numpy()"
                )
            value = value.to_numpy()
        if _is_number(value) or (isinstance(value, str) and split_amount(value)):
            return (self._number(value),)
        if not _is_list(value) or not len(value):
            raise ValueError(f"must be a list of numbers like [2, 0.5], with no dates, not {value!r:.40}")
        return tuple(_within(k, self._number, entry) for k, entry in enumerate(value))

    def _varying(self, value: Any) -> Any:
        if isinstance(value, str) and self.unit == "K/power":
            _refuse_conductance(value)
        if isinstance(value, str | Scaled):
            return value
        if isinstance(value, Mapping):
            return Scaled.model_validate(value)
        if isinstance(value, pd.DataFrame):
            raise ValueError("must be one column of the DataFrame, as in table['load']")
        return as_series(value) if isinstance(value, pd.Series) or _is_list(value) else self._number(value)

    def _number(self, value: Any) -> Any:
        if isinstance(value, timedelta) and self.unit in ("h", "s"):
            value = value.total_seconds() / (3600 if self.unit == "h" else 1)
        if isinstance(value, str) and (value in self.words or split_amount(value)):
            return value
        if not _is_number(value):
            also = "".join(f" or {word!r}" for word in self.words)
            kind = "a duration like 6h or 1d," if self.words and self.unit == "h" else "a number"
            raise ValueError(f"must be {kind}{also}, not {value!r:.40}")
        self.check(value)
        return value.item() if isinstance(value, np.generic) else value

    def check(self, value: Any) -> None:
        """Refuse a number, or an array over the steps, that leaves the range."""
        values = np.asarray(value, dtype=float)
        low = values.min(initial=math.inf) if values.ndim else values.item()
        high = values.max(initial=-math.inf) if values.ndim else low
        if max(self.least, -LARGEST) <= low <= high <= min(self.most, LARGEST) and (low > 0 or not self.positive):
            return
        for wrong, rule in (
            (~(np.abs(values) <= LARGEST), f"a finite number no larger than {LARGEST:g}"),
            (self.positive & (values <= 0), "above 0"),
            (values < self.least, f"at least {self.least:g}"),
            (values > self.most, f"at most {self.most:g}"),
        ):
            if wrong.any():
                where = f" ({describe_steps(np.flatnonzero(wrong))})" if values.ndim else ""
                raise ValueError(f"must be {rule}, not {values[wrong][0]:g}{where}")

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.accept)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        limits = {"minimum": self.least, "maximum": self.most, "exclusiveMinimum": 0 if self.positive else math.inf}
        bare = {"type": "number", **{key: limit for key, limit in limits.items() if math.isfinite(limit)}}
        number = {"anyOf": [bare, {"type": "string"}]}
        if self.shape == "number":
            return number
        if self.shape == "sequence":
            return {"anyOf": [*number["anyOf"], {"type": "array", "items": number, "minItems": 1}]}
        if self.shape == "points":
            return {"type": "array", "items": {"type": "array", "items": number, "minItems": 2, "maxItems": 2}}
        amount = {"type": ["number", "string"]}
        scaled = {
            "type": "object",
            "required": ["series"],
            "additionalProperties": False,
            "properties": {"series": {"type": "string"}, "scale": amount, "offset": amount},
        }
        varying = {"anyOf": [bare, {"type": "string"}, {"type": "array", "items": bare}, scaled]}
        return varying if self.shape == "varying" else {"type": "object", "additionalProperties": varying}


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Index) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and not (isinstance(value, int) and abs(value) > 1e300)
    )


def _refuse_conductance(text: str) -> None:
    """Data sheets give the heat loss coefficient, and the field wants a resistance."""
    number, unit = split_amount(text) or (0, None)
    power, _, degree = (part.strip() for part in (unit or "").partition("/"))
    if number > 0 and power in ("W", "kW", "MW") and temperature_scale(degree):
        raise ValueError(f"{text} is a heat loss coefficient; give its inverse, {1 / number:.6g} {degree}/{power}")


def _within(key: str | int, accept: Callable[[Any], Any], value: Any) -> Any:
    try:
        return accept(value)
    except ValueError as error:
        raise StudyError([Fault((key,), str(error))]) from None


def stamps_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """None if the index does not tell the time. One that does so in another form must not pass for undated."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    if index.dtype.kind == "M":
        return index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index.tolist())
    for label in index[0] if isinstance(index, pd.MultiIndex) else [index[0]]:
        text = label if isinstance(label, str) else ""
        if isinstance(label, date | time | timedelta) or DATE_LIKE.match(text) or re.match(r"\d\d?:\d\d", text):
            raise ValueError(
                f"has times like {label!r:.60} but no DatetimeIndex; make one with pandas.to_datetime, "
                "or give .to_numpy() for one value a step"
            )
    return None


def _tells_time(index: pd.Index) -> bool:
    try:
        return len(index) > 0 and stamps_of(index) is not None
    except ValueError:  # durations, times of day, or dates as text
        return True


def as_series(values: Any) -> Any:
    """A private copy of a list, an array or a pandas Series of numbers. Only a dated Series keeps its index."""
    if not getattr(values, "ndim", 1) or not len(values):
        raise ValueError("must not be empty")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if getattr(values, "dtype", np.dtype(object)).kind not in "iufb":
        for position, entry in enumerate(values):
            if not _is_number(entry):
                raise StudyError([Fault((position,), f"must be a number, not {entry!r:.40}")])
    if isinstance(values, pd.Series) and (stamps := stamps_of(values.index)) is not None:
        return values.astype(float).set_axis(stamps)
    array = np.asarray(values, dtype=float)
    if array.ndim != 1:
        raise ValueError("must have one dimension")
    return tuple(array.tolist())


Power = Annotated[Any, Measure("power", least=0)]
Energy = Annotated[Any, Measure("energy", least=0)]
Price = Annotated[Any, Measure("money/energy")]
Ratio = Annotated[Any, Measure(least=0)]
Share = Annotated[Any, Measure(least=0, most=1)]
Efficiency = Annotated[Any, Measure(positive=True, most=1)]
Temperature = Annotated[Any, Measure(CELSIUS, least=ABSOLUTE_ZERO)]
Duration = Annotated[Any, Measure("h", "number", least=0)]
Number = Annotated[Any, Measure(shape="number")]


class Scaled(Input):
    """A named series × `scale` + `offset`."""

    series: Name
    """The name of an entry of `series`."""
    scale: Number = 1
    """With a unit, like `2 MW`, it turns a shape into the field's quantity."""
    offset: Number = 0
    """In the field's unit."""


Inputs = TypeVar("Inputs")


@cache
def measure_of(model: type[Input], field: str) -> Measure | None:
    return next((mark for mark in model.model_fields[field].metadata if isinstance(mark, Measure)), None)


def map_values(
    node: Inputs,
    change: Callable[[Any, Measure, Place], Any],
    visit: Callable[[Input, Place], None] = lambda model, place: None,
    place: Place = (),
) -> Inputs:
    """A copy of nested inputs with `change` applied to each numeric field. `visit` sees each finished input."""
    copy: Any = node
    if isinstance(node, Input):
        update = {}
        for name, value in node:
            if value is None:
                continue
            measure, here = measure_of(type(node), name), (*place, name)
            if measure is None:
                update[name] = map_values(value, change, visit, here)
            elif measure.shape == "mapping":
                update[name] = {key: change(entry, measure, (*here, key)) for key, entry in value.items()}
            else:
                update[name] = change(value, measure, here)
        copy = node.model_copy()
        vars(copy).update(update)
        visit(copy, place)
    elif is_plain_mapping(node):
        copy = {key: map_values(value, change, visit, (*place, key)) for key, value in copy.items()}
    elif isinstance(node, tuple) and node and isinstance(node[0], Input):
        copy = tuple(map_values(value, change, visit, (*place, k)) for k, value in enumerate(node))
    return copy
