"""The standard layouts of weather files, whose columns, zone and stamps are fixed by convention and not spelt out.

Each gives the columns `temp_air`, `ghi`, `dhi` and `wind_speed`, as pvlib names them.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise

from flownet.inputs.reading.cells import Cell, Grid, filled, fold, is_numeric, spell, words
from flownet.inputs.reading.clock.zone_in_text import fixed_offset
from flownet.inputs.reading.find_table import TableFinder
from flownet.inputs.reading.table import Table

_LONGEST_YEAR = 8784  # hours
_TOP = 100  # rows, in which a layout shows

# An EPW file's fields after its time and its flags, each with what marks a missing value (EnergyPlus's manual).
_EPW_TIME = ["year", "month", "day", "hour", "minute of record", "data_source_unct"]
_EPW_FIELDS = {
    "temp_air [°C]": 99.9,
    "temp_dew [°C]": 99.9,
    "relative_humidity [%]": 999,
    "atmospheric_pressure [Pa]": 999999,
    **dict.fromkeys((f"{name} [W/m2]" for name in ("etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi")), 9999),
    **dict.fromkeys(("global_hor_illum", "direct_normal_illum", "diffuse_horizontal_illum"), 999999),
    "zenith_luminance": 9999,
    "wind_direction [°]": 999,
    "wind_speed [m/s]": 999,
    **dict.fromkeys(("total_sky_cover", "opaque_sky_cover"), 99),
    "visibility": 9999,
    "ceiling_height": 99999,
    **dict.fromkeys(("present_weather_observation", "present_weather_codes"), None),
    "precipitable_water": 999,
    "aerosol_optical_depth": 0.999,
    "snow_depth": 999,
    "days_since_last_snowfall": 99,
    "albedo": 999,
    "liquid_precipitation_depth": 999,
    "liquid_precipitation_quantity": 99,
}
_TMY3_NAMES = {
    "temp_air [°C]": ["Dry-bulb (C)"],
    "temp_dew [°C]": ["Dew-point (C)"],
    "wind_speed [m/s]": ["Wspd (m/s)"],
}
_TMY3_MISSING = -9900
# The global irradiance is the sum of the direct and the diffuse one.
_DWD_NAMES = {"temp_air [°C]": ["t"], "wind_speed [m/s]": ["WG"], "ghi [W/m2]": ["B", "D"], "dhi [W/m2]": ["D"]}


def weather_table(grid: Grid) -> Table | None:
    """None if the grid has none of these layouts."""
    top = [k for k, row in enumerate(grid.rows[:_TOP]) if filled(row)]
    starts = {k: spell(grid.rows[k][0]).upper() for k in top}
    by_start = {start: k for k, start in reversed(starts.items())}
    if "LOCATION" in by_start and "DATA PERIODS" in by_start:
        return _epw(grid, by_start["LOCATION"], by_start["DATA PERIODS"])
    for above, k in pairwise(top):
        if starts[k].startswith("***") and {"MM", "DD", "HH"} <= set(grid.rows[above]):
            return _test_reference_year(grid)
        has_headers = words(starts[k]) and not is_numeric(starts[k])
        if above == top[0] and has_headers and (zone := _station_zone(grid.rows[above])):
            return _tmy3(grid, spell(grid.rows[k][0]), zone)
    return None


def _epw(grid: Grid, location: int, periods: int) -> Table:
    rows = grid.rows
    if not (zone := _offset(rows[location][8:9])):
        raise ValueError(f"{grid.noun} {grid.lines[location]}: an EPW file's 9th field must be its hours from UTC")
    body = [k for k in range(periods + 1, len(rows)) if filled(rows[k])]
    if not body:
        raise ValueError("is an EPW weather file with no rows of values")
    headers = [*_EPW_TIME, *_EPW_FIELDS]
    table = Table.of_rows(grid, headers, body)
    width = len(rows[body[0]])
    ragged = {
        row: f"has {len(rows[k])} fields, but the first has {width}"
        for row, k in enumerate(body)
        if len(rows[k]) != width
    }
    if not all(re.fullmatch(r"(18|19|2[01])\d\d", year) for year in set(table.texts(0))):
        headers[0] = "year of record"  # so that it is no part of the date
    stated = "".join(map(spell, rows[periods][2:3]))
    per_hour = int(stated) if re.fullmatch("[1-9][0-9]?", stated) else 1
    if per_hour > 1:
        table = table.with_columns({"interval": [str(row % per_hour + 1) for row in range(len(body))]})
    is_pvgis = any("Irradiance Time Offset" in spell(cell) for row in rows[:periods] for cell in row[:3])
    doubt = f"it is read in the zone that it states, {zone}, but PVGIS may have written its hours in UTC"
    return replace(
        table,
        zones=dict.fromkeys(range(len(_EPW_TIME)), zone),
        zone_doubt=doubt if is_pvgis and zone.utcoffset(None) else None,
        marks="end",
        is_typical=len(body) <= _LONGEST_YEAR * per_hour,
        missing={k: mark for k, mark in enumerate(_EPW_FIELDS.values(), len(_EPW_TIME)) if mark},
        ragged=ragged,
        remarks=("an EPW weather file",),
    )


def _station_zone(row: Sequence[Cell]) -> tzinfo | None:
    """From a row of a station's number, name, state, hours from UTC, latitude, longitude and height."""
    if len(row) < 7 or is_numeric(row[1]) or not all(map(is_numeric, row[3:7])):
        return None
    return _offset(row[3:4])


def _offset(cells: Sequence[Cell]) -> tzinfo | None:
    with suppress(ValueError, IndexError):
        return fixed_offset(float(spell(cells[0]).replace(",", ".")))
    return None


def _tmy3(grid: Grid, first_header: str, zone: tzinfo) -> Table | None:
    """Other publishers begin with the same row for the station, but only TMY3 itself is a typical year."""
    try:
        table = TableFinder(grid).find(first_header)
    except ValueError:
        return None
    local = {k: zone for k, header in enumerate(table.headers) if not words(header) & {"utc", "gmt"}}
    if fold(first_header) != "date (mm/dd/yyyy)":
        return replace(table, zones=local) if any("lst" in words(header) for header in table.headers) else None
    table = _with_pvlib_names(table, _TMY3_NAMES)
    return replace(
        table,
        zones=local,
        marks="end",
        is_typical=len(table.lines) <= _LONGEST_YEAR,
        missing=dict.fromkeys(range(len(table.headers)), _TMY3_MISSING),
        remarks=("a TMY3 weather file",),
    )


def _test_reference_year(grid: Grid) -> Table:
    """The DWD's hours are Central European standard time all year."""
    table = _with_pvlib_names(TableFinder(grid).find("HH"), _DWD_NAMES)
    zones = dict.fromkeys(range(len(table.headers)), fixed_offset(1))
    return replace(table, zones=zones, marks="end", remarks=("a DWD test reference year",))


def _with_pvlib_names(table: Table, names: dict[str, list[str]]) -> Table:
    """With a further column for each name, which is the sum of its parts."""
    columns = {}
    for name, parts in names.items():
        if set(parts) <= set(table.headers):
            cells = [table.column(table.headers.index(part)) for part in parts]
            columns[name] = cells[0] if len(cells) == 1 else list(map(_sum, *cells))
    return table.with_columns(columns)


def _sum(*cells: Cell) -> Cell:
    """If a part is no irradiance, it stands in for the sum, and is refused or filled as it would be itself."""
    for cell in cells:
        if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", spell(cell)):
            return cell
    return sum(map(float, cells))
