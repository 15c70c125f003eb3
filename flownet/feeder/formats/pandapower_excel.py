"""What `pandapower.to_excel` writes. pandapower's own reader builds objects from some cells, so it is not used."""

import io
from contextlib import closing
from typing import Any

import pandas as pd

from flownet.feeder.formats.pandapower_json import read_object
from flownet.feeder.formats.tables import Table, empty_network, network_of
from flownet.feeder.other_formats import by_entries
from flownet.inputs.reading.cells import Grid, filled
from flownet.inputs.reading.decode.workbook import read_workbook

MOST_BYTES = 50_000_000
_PROFILES = "_profiles"  # ends the sheets of SimBench's tables
_OBJECTS = ("object", "recycle", "q_max_characteristic", "q_min_characteristic")


def read_excel(data: bytes) -> Any:
    if not data.startswith(b"PK"):
        raise ValueError("is not an .xlsx workbook, or has a password; save it as .xlsx")
    grids = {str(grid.sheet).strip().lower(): grid for grid in read_workbook(data, None)}
    if hidden := [name for name in _hidden_sheets(data) if _is_pandapowers(name.strip().lower())]:
        raise ValueError(f"its sheet {hidden[0]!r} is hidden; unhide it if it counts, or else delete it")
    if missing := [name for name in ("bus", "parameters") if name not in grids]:
        cause = f"is not a network saved with pandapower.to_excel: it has no sheet {missing[0]!r}"
        raise ValueError(by_entries(grids) or cause)
    # Any other sheet is the user's own, unless it lists elements, which must not be lost to a misspelt name.
    tables = {
        name: _table(grid)
        for name, grid in grids.items()
        if _is_pandapowers(name) or any("in_service" in row for row in grid.rows[:1])
    }
    for entry in _records(tables.pop("dtypes", None)):
        if entry.get("element") in tables:
            tables[entry["element"]].types[entry.get("column")] = entry.get("dtype")
    parameters = tables.pop("parameters")
    if parameters.columns == ["parameter"]:  # as older versions wrote it
        settings = {name: row[0] for name, row in zip(parameters.labels, parameters.rows, strict=True) if row}
    else:
        settings = next(iter(_records(parameters)), {})
    settings["user_pf_options"] = next(iter(_records(tables.pop("user_pf_options", None))), {})
    profiles = {name.removesuffix(_PROFILES): grid for name, grid in grids.items() if name.endswith(_PROFILES)}
    settings["profiles"] = {name: _profile_table(grid) for name, grid in profiles.items()} or None
    net = network_of(tables, settings)
    if "controller" in grids:
        net.controller["object"] = _objects(grids["controller"])
    if "characteristic" in grids:
        net["characteristic"] = _objects(grids["characteristic"]).to_frame("object")
    return net


def _profile_table(grid: Grid) -> pd.DataFrame:
    rows = [[*map(_value, row[1:])] for row in grid.rows]
    table = pd.DataFrame(rows).dropna(how="all")
    return table[1:].set_axis(table.iloc[0], axis="columns").infer_objects() if len(table) else table


def _objects(grid: Grid) -> pd.Series:
    rows = [row for row in grid.rows if filled(row)]
    if not rows or "object" not in rows[0]:
        return pd.Series(dtype=object)
    place = rows[0].index("object")
    return pd.Series({_value(row[0]): read_object(row[place]) for row in rows[1:] if place < len(row)}, dtype=object)


def _is_pandapowers(sheet: str) -> bool:
    known = sheet in empty_network() or sheet in ("parameters", "dtypes") or sheet.endswith("_table")
    return known and not sheet.startswith("res_") and not sheet.endswith("_geodata")


def _hidden_sheets(data: bytes) -> list[str]:
    import openpyxl

    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]


def _table(grid: Grid) -> Table:
    """The first column is the index. Empty rows, and columns with no header, are no part of it."""
    kept_rows = [(line, [*map(_value, row)]) for line, row in zip(grid.lines, grid.rows, strict=True)]
    kept_rows = [(line, row) for line, row in kept_rows if any(cell is not None for cell in row)]
    header, body = kept_rows[0][1] if kept_rows else [], kept_rows[1:]
    kept = [place for place, name in enumerate(header) if place and name is not None and name not in _OBJECTS]
    if body and not kept and not any(name in _OBJECTS for name in header):
        raise ValueError(f"sheet {grid.sheet!r}, row {kept_rows[0][0]}: the first row must name the columns")
    rows = [[row[place] for place in kept[: len(row)] if place < len(row)] for _, row in body]
    columns, index = [str(header[place]).lower() for place in kept], [row[0] for _, row in body]
    return Table(columns, index, rows, {}, lambda row: f"sheet {grid.sheet!r}, row {body[row][0]}")


def _value(cell: Any) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else float(cell)
    return cell.strip() or None


def _records(table: Table | None) -> list[dict[Any, Any]]:
    return [dict(zip(table.columns, row, strict=False)) for row in table.rows] if table else []
