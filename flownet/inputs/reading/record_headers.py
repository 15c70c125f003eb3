"""How programs spell the headers of records, and the zone that a table states for its stamps."""

import re
from collections.abc import Iterator
from datetime import tzinfo

from flownet.inputs.reading.cells import is_missing, spell, words
from flownet.inputs.reading.clock.stated import StatedZone, keeps_standard_time, stated_zone
from flownet.inputs.reading.clock.zone_in_text import zone_in
from flownet.inputs.reading.table import Table
from flownet.inputs.reading.unit_in_text import header_keys
from flownet.inputs.zones import find_zone

_HUMP = re.compile(r"(?<=[a-z])(?!(?<=k)[WV])(?=[A-Z])|(?<=UTC|GMT)(?=[A-Z])")  # but not within kW or kVA
_ZONE_WORD = re.compile(r"(?<![^\W_])(utc|gmt|cet|local)(?![^\W_]|\s*[-+−]\d)", re.IGNORECASE)
_ZONE_HEADER = re.compile(r"\b(time ?zone|zeitzone|tz|(utc|gmt) offset)\b")
_ZONE_CELL = re.compile(r"[A-Z][a-z]+/|UTC|GMT")


def spaced(header: str) -> str:
    """`MaxPowerKW` gives `Max Power KW`."""
    return _HUMP.sub(" ", header[:500])


def loose_key(header: str, without_zone: bool = True) -> str:
    """Its words, without a unit. `startTimeUTC` gives `start time`, or with its zone `start time utc`."""
    text = spaced(header)
    return header_keys(_ZONE_WORD.sub(" ", text) if without_zone else text)[1]


def zone_of(table: Table, columns: list[int]) -> StatedZone:
    """That of the stamps in `columns`. Whatever states one must agree."""
    stated = {str(zone): (zone, source) for zone, source in _stated_zones(table, columns) if zone}
    if len(stated) > 1:
        first, second, *_ = (f"{source} gives {name}" for name, (_, source) in stated.items())
        raise ValueError(f"{first}, but {second}; give each time its offset, or set `zone` if they share one")
    if not stated:
        return stated_zone(table, columns)
    [(zone, source)] = stated.values()
    headers = [table.headers[position] for position in columns]
    if any("local" in words(header) for header in headers) and any(map(_header_zone, headers)):
        raise ValueError(f"{source} gives {zone}, but another has local time; use columns of one zone")
    return StatedZone(zone, keeps_standard_time(table, columns))


def _stated_zones(table: Table, columns: list[int]) -> Iterator[tuple[tzinfo | None, str]]:
    for position, header in enumerate(table.headers):
        source = f"column {header!r:.60}"
        if position in columns:
            yield table.zones.get(position) or _header_zone(header), source
            continue
        for name in _zone_names(table, position):
            if not (zone := find_zone(name) or zone_in(name, source)):
                raise ValueError(f"{source} names the unknown zone {name!r:.40}; set `zone`")
            yield zone, source


def _header_zone(header: str) -> tzinfo | None:
    source = f"the header {header!r:.60}"
    return zone_in(header, source) if "/" in header else zone_in(spaced(header).upper(), source)


def _zone_names(table: Table, position: int) -> list[str]:
    """Those in a column, if its header or its cells show that it holds time zones."""
    header = header_keys(spaced(table.headers[position]))[0]
    names = sorted({spell(cell) for cell in table.column(position) if not is_missing(cell)})
    if _ZONE_HEADER.search(header):
        return names
    if words(header) & {"zone", "offset"}:  # a parking zone is none
        return names if all(find_zone(name) or zone_in(name, f"column {header!r:.60}") for name in names) else []
    return names if all(_ZONE_CELL.match(name) and find_zone(name) for name in names) else []
