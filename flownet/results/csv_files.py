"""A result's tables as CSV files that are safe in a spreadsheet, and that come back exactly."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_NAMES = (
    *("scenario", "hub", "source", "destination", "carrier", "device", "type", "line", "stage"),
    *("origin", "origin_hub", "use", "series", "place", "what", "unit", "quantity", "kind", "name"),
)
_LONG = 5000  # rows
_WHOLE = ("step", "bus", "first_step", "last_step")
# A spreadsheet would run a name like =A1 as a formula; after an apostrophe it is text.
# Where it splits at semicolons or tabs, a cell can also begin inside a name.
_CELL = r"(?<![^;\t\r\n])"


def _mark(name: str) -> str:
    return re.sub(_CELL + r"(?=\s*[=+\-@'])", "'", name)


def _unmark(name: str) -> str:
    return re.sub(_CELL + "'", "", name)


def _once_each(column: pd.Series, change: Callable[[Any], str]) -> pd.Series:
    codes, values = pd.factorize(column)
    return pd.Series(np.array([*map(change, values), None], object)[codes], column.index)


def write_table(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(["object", "string"])
    changes = {
        name: _once_each(texts[name] if name in _NAMES else texts[name].map(str, "ignore"), _mark) for name in texts
    }
    if "time" in table:
        changes["time"] = _once_each(table["time"], lambda stamp: stamp.isoformat(" "))
    table = table.assign(**changes).rename(columns=_mark)
    if len(table) < _LONG or not _written_by_arrow(table, path):
        table.to_csv(path, index=False, lineterminator="\n")


def _written_by_arrow(table: pd.DataFrame, path: Path) -> bool:
    """pandas would take longer to write a year than the solver takes to schedule it."""
    import pyarrow as pa
    from pyarrow import csv

    rows = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    with path.open("wb") as file:
        file.write(table.iloc[:0].to_csv(index=False, lineterminator="\n").encode())
        try:
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False, quoting_style="none"))
        except pa.ArrowInvalid:  # a name needs quotes, which Arrow would put around every text
            return False
    return True


def read_table(path: Path, stamps: pd.DatetimeIndex) -> pd.DataFrame:
    """Raises a ValueError if it is no such table."""
    header = pd.read_csv(path, nrows=0).columns
    kinds = {name: object if name in (*_NAMES, "time") else "int64" if name in _WHOLE else float for name in header}
    blanks = {name: [""] for name, kind in kinds.items() if kind is float}
    table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=blanks, float_precision="round_trip")
    if "step" in table:
        if not table["step"].between(1, len(stamps)).all():
            raise ValueError(f"its steps must lie between 1 and {len(stamps)}")
        table["time"] = stamps[table["step"].to_numpy() - 1]
    changes = {name: _once_each(table[name].fillna(""), _unmark) for name in _NAMES if name in table}
    return table.assign(**changes).rename(columns=_unmark)
