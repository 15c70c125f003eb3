"""A pandapower network from the plain tables of a file."""

import json
import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flownet.inputs.reading.limits import check_size

SETTINGS = ("name", "version", "format_version", "f_hz", "sn_mva", "sn_kva", "user_pf_options", "profiles")
MOST_COLUMNS = 10_000  # of all tables together
_NUMERIC = re.compile(r"(u?int|float)(8|16|32|64)|U?Int(8|16|32|64)")
_UNITS = ("_pu", "_mw", "_mvar", "_mva", "_kv", "_ka", "_km", "_ohm", "_percent", "_degree")
_FLAGS: dict[Any, bool] = {True: True, False: False, "true": True, "false": False, "1": True, "0": False}


class Table(NamedTuple):
    columns: Sequence[Any]
    labels: Sequence[Any]
    rows: Sequence[Sequence[Any]]  # None is an empty cell; a short row ends in empty cells
    types: dict[Any, Any]  # pandas' names, by column
    place: Callable[[int], str]  # of a row, in the user's terms


@dataclass(frozen=True)
class SavedObject:
    """The class name and the plain fields of one of pandapower's objects, which is itself never built."""

    kind: str
    fields: dict[str, Any]


@cache
def empty_network() -> Any:
    """Shared, so copy it before any change. That is quicker than making another."""
    import pandapower as pp

    return pp.create_empty_network()


def network_of(tables: dict[str, Table], settings: dict[str, Any]) -> Any:
    import pandapower as pp
    from pandapower.convert_format import convert_format

    if "bus" not in tables:
        raise ValueError("is not a network saved by pandapower 1.6 or later: it has no table bus")
    tables = {
        name: table
        for name, table in tables.items()
        if not name.startswith(("_", "res_")) and not hasattr(pp.pandapowerNet, name)
    }
    if sum(len(table.columns) + 1 for table in tables.values()) > MOST_COLUMNS:
        raise ValueError(f"has more than the limit of {MOST_COLUMNS:,} columns in all its tables")
    check_size(0, 0, sum(len(table.columns) * len(table.rows) for table in tables.values()))
    net = deepcopy(empty_network())
    net.update({name: settings[name] for name in SETTINGS if settings.get(name) is not None})
    frames = {name: _frame(name, table, net.get(name)) for name, table in tables.items()}
    controllers = frames.pop("controller", net.controller)  # without their objects, they could not be converted
    net.update(frames)
    lenient = signature(convert_format).parameters.keys() & {"drop_invalid_geodata"}  # 3.2 has no such option
    try:
        convert_format(net, **dict.fromkeys(lenient, True))
    except Exception as error:  # it raises whatever it happens to meet
        raise ValueError(f"pandapower cannot bring it up to date: {error!s:.200}") from None
    net["controller"] = controllers
    return net


def _frame(name: str, table: Table, usual: Any) -> pd.DataFrame:
    known = usual.dtypes.astype(str).to_dict() if isinstance(usual, pd.DataFrame) else {}
    columns, is_element = {}, "in_service" in table.columns
    for position, column in enumerate(map(str, table.columns)):
        if column in columns:
            raise ValueError(f"its table {name} has the column {column!r:.40} twice")
        kind = str(table.types.get(column, "object"))
        if (kind == "object" and known.get(column) == "bool") or column not in table.types:
            kind = known.get(column, "")
        if column.endswith(_UNITS) and is_element:
            kind = "float64"
        cells = [row[position] if position < len(row) else None for row in table.rows]
        columns[column] = _column(column, "bool" if column in ("in_service", "closed") else kind, cells, table.place)
    index = _column("index", "int64" if is_element or known else "", table.labels, table.place)
    return pd.DataFrame(columns, index=range(len(index))).set_axis(pd.Index(index))


def _column(column: str, kind: str, cells: Sequence[Any], place: Callable[[int], str]) -> pd.Series:
    def each(read: Callable[[Any], Any], wanted: str) -> list[Any]:
        values = []
        for row, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except (ValueError, TypeError, KeyError, OverflowError):
                found = "empty" if cell is None else f"{cell!r:.40}"
                raise ValueError(f"{place(row)}: {column} must be {wanted}, but is {found}") from None
        return values

    def flag(cell: Any) -> bool:
        if cell is None and column not in ("in_service", "closed"):
            return False
        return _FLAGS[cell.strip().lower() if isinstance(cell, str) else cell]

    if column == "geo":
        return pd.Series(list(map(_geography, cells)), dtype=object)
    if kind in ("bool", "boolean"):
        return pd.Series(each(flag, "true or false"), dtype=bool)
    if not kind and any(cell is not None for cell in cells):
        kind = "float64" if all(cell is None or type(cell) in (int, float) for cell in cells) else kind
    if not _NUMERIC.fullmatch(kind):
        return pd.Series(cells, dtype=object)
    numbers = np.array(each(lambda cell: np.nan if cell is None else float(cell), "a number, like 1.5"), dtype=float)
    whole = (np.trunc(numbers) == numbers) & (np.abs(numbers) < 2**53)
    if kind[0] in "UI" and (whole | np.isnan(numbers)).all():
        return pd.Series(numbers).astype("Int64")
    if column == "index" and kind == "int64" and not whole.all():
        raise ValueError(f"{place(int(whole.argmin()))}: the index must be a whole number")
    return pd.Series(numbers.astype("int64") if "int" in kind and whole.all() else numbers)


def _geography(cell: Any) -> str | None:
    """A point or a line as GeoJSON, and nothing else: pandapower calls whatever the `type` names."""
    try:
        while isinstance(cell, str):  # a workbook has it quoted twice
            cell = json.loads(cell)
        points = np.array(cell["coordinates"], float)
        kind = {1: "Point", 2: "LineString"}[points.ndim]
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        return None
    sound = points.shape[-1] in (2, 3) and np.isfinite(points).all()
    return json.dumps({"coordinates": points[..., :2].tolist(), "type": kind}) if sound else None
