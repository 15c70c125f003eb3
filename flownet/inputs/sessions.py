"""Charging sessions as a study states them: in a list, a file or a DataFrame."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import combinations, islice
from typing import Annotated, Any

import pandas as pd
from pydantic import GetPydanticSchema, ValidatorFunctionWrapHandler
from pydantic_core import core_schema

from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Input
from flownet.inputs.moments import Moment, as_moment
from flownet.inputs.reading.cells import Cell, fold, spell, words
from flownet.inputs.reading.records import Records, Value, is_empty
from flownet.inputs.reading.stamps import has_date, is_clock
from flownet.inputs.reading.unit_in_text import header_unit
from flownet.inputs.records import Record, RecordsFile
from flownet.inputs.series import Label
from flownet.inputs.units import Units, split_amount
from flownet.inputs.values import Measure
from flownet.inputs.zones import Zone, find_zone

MOST_FAULTS = 5  # that are listed for one charger's sessions
_ENERGY = Measure("energy", "number", least=0)
_POWER = Measure("power", "number", least=0)
# Each of these may be followed by `time`, `date` or both.
_ENDS = {
    "arrive": ("arrive", "arrival", "start", "plug in", "plug-in", "connection"),
    "leave": ("leave", "departure", "end", "stop", "plug out", "plug-out", "disconnection"),
}
_SUFFIXES = (" time", "", " datetime", " date time", " date")  # the first holds the moment, and the next its date
_ARRIVAL_DAY = ("date", "day")
_AMOUNTS = {"energy": ("energy", "kwh"), "max_power": ("max_power",)}
_KNOWN = [
    *(word + suffix for stems in _ENDS.values() for word in stems for suffix in _SUFFIXES),
    *_ARRIVAL_DAY,
    *(header for headers in _AMOUNTS.values() for header in headers),
]
_CLOCK = re.compile(r"[ T]\d\d:\d\d[\d:.]*$")  # at the end of an ISO stamp
_OFFSET = re.compile(r":\d\d[\d.]*[-+]\d\d:\d\d$")
_UNIT_HEADERS = {"unit", "units", "uom", "einheit"}
_WEEKDAY_HEADER = re.compile(r"week.?day|day.?of.?(the.?)?week|wochentag|^dow$|^days$")
_WEEKDAY = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?s?|week(day|end)s?|workdays?"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so|tu|we|th|su"
)
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")
_FULL_DATE = re.compile(
    r"\d{4}|\d+\D+\d+\D+\d|\d.*[a-zA-Z]{3}|[a-zA-Z]{3}.*\d"
)  # not a number like 1.5, or a name like May


class Session(Record):
    """A car's stay at a charger."""

    arrive: Moment
    """The [moment](homes.md#moments) at which it is plugged in. A time of day means every day."""
    leave: Moment
    """The moment at which it is unplugged. A time of day is the next such time."""
    energy: Annotated[Any, _ENERGY]
    """What the car must gain, after the charger's losses."""
    max_power: Annotated[Any, _POWER] = None
    """The car's own limit, if that is below the charger's."""


class SessionColumns(Input):
    """The headers of a sessions file's columns, where they are not [the usual ones](homes.md#chargers)."""

    arrive: Label | None = None
    """When the car is plugged in."""
    leave: Label | None = None
    """When it is unplugged."""
    energy: Label | None = None
    """What it gains."""
    max_power: Label | None = None
    """Its own limit."""
    date: Label | None = None
    """The day of an `arrive` that is only a time of day."""


class SessionsFile(RecordsFile):
    """A table with a row for each session, and the columns `arrive`, `leave` and `energy`."""

    zone: Zone | None = None
    """Like Europe/Berlin or UTC, for dates that carry no offset. Default: what the file states, else the study's."""
    columns: SessionColumns | None = None
    """Like `{arrive: Beginn, leave: Ende, energy: Menge}`."""


def _source(value: Any, as_list: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.copy()  # inputs are frozen
    if isinstance(value, Session) or (isinstance(value, Mapping) and value.keys() & {"arrive", "leave"}):
        return as_list([value])
    if isinstance(value, Mapping | SessionsFile):
        return SessionsFile.model_validate(value)
    if not isinstance(value, list | tuple):
        raise ValueError(f"must be a list like [{{arrive, leave, energy}}], or {{file: cars.csv}}, not {value!r:.40}")
    return as_list(value)


Sessions = Annotated[
    Session | SessionsFile | Any,
    GetPydanticSchema(
        lambda _, handler: core_schema.no_info_wrap_validator_function(
            _source, handler.generate_schema(tuple[Session, ...])
        ),
        lambda schema, handler: {"anyOf": [handler(schema), {"type": "object"}]},
    ),
]


@dataclass(frozen=True)
class SessionList:
    """Sessions from any source, as columns of plain values. NaN stands for a cell that could not be read."""

    arrive: list[str | float]
    leave: list[str | float]
    energy: list[float]
    max_power: list[float | None]
    names: list[str]  # for messages
    is_table: bool = False
    zone: tzinfo | None = None  # of dates with no offset, if it is not the study's
    remarks: list[str] = field(default_factory=list)
    unread: dict[int, list[Fault]] = field(default_factory=dict)  # by position; they count unless it is left out
    origin: str = ""  # a table's name and rows
    units: str = ""  # in words

    def fault(self, position: int, column: str, cause: str) -> Fault:
        if self.is_table:
            return Fault(("sessions",), f"{self.names[position]}: {column} {cause}")
        return Fault(("sessions", position, column), cause)


def read_sessions(source: Any, units: Units) -> SessionList:
    """`source` is a table, or sessions whose amounts are plain numbers by now. Raises a StudyError."""
    if isinstance(source, tuple):
        return SessionList(
            [session.arrive for session in source],
            [session.leave for session in source],
            [session.energy for session in source],
            [session.max_power for session in source],
            [f"session {number}" for number in range(1, len(source) + 1)],
        )
    try:
        return _from_table(source, units)
    except StudyError:
        raise
    except ValueError as error:
        raise StudyError([Fault(("sessions",), str(error))]) from None


def _from_table(source: SessionsFile | pd.DataFrame, units: Units) -> SessionList:
    is_file = isinstance(source, SessionsFile)
    named = {name: header for name, header in (source.columns if is_file else None) or () if header}
    records = Records(source, [*_KNOWN, *named.values()], units, reads_zone=True)
    ends = {name: _headers_of(name, records, named) for name in _ENDS}
    headers = {name: next((own for own in known if own in records), name) for name, known in _AMOUNTS.items()}
    headers |= {name: own[0] for name, own in ends.items()} | named
    _check_headers(records, headers, named, is_file)
    values = {name: records.values(header) for name, header in headers.items() if header in records}
    required = zip(values["arrive"], values["leave"], values["energy"], strict=True)
    blank = [row for row, own in enumerate(required) if own == (None, None, None)]
    rows = sorted(set(range(len(records))) - set(blank))
    unread: dict[int, list[Fault]] = defaultdict(list)

    def column(header: str, convert: Callable[[int], Any]) -> dict[int, Any]:
        """By row."""
        converted = {}
        for position, row in enumerate(rows):
            try:
                converted[row] = convert(row)
            except ValueError as error:
                converted[row] = math.nan
                unread[position].append(Fault(("sessions",), f"{records.where([row])}, column {header!r}: {error}"))
        return converted

    def cell(name: str, row: int) -> Value:
        if values[name][row] is None:
            raise ValueError("is empty")
        return values[name][row]

    def moments(name: str) -> list[Any]:
        """A time of day is joined to the date in its row, if that end has a column of dates."""
        own = column(headers[name], lambda row: as_moment(cell(name, row)))
        if len(ends[name]) > 1 and not all(_is_dated(moment) or is_unread(moment) for moment in own.values()):
            days = records.values(ends[name][1])
            own = column(ends[name][1], lambda row: _on_day(own[row], days[row], headers[name]))
        return list(own.values())

    def amounts(name: str, measure: Measure) -> list[Any]:
        stated = _units_beside(records, name, headers[name], units)

        def amount(row: int) -> float | None:
            if name == "max_power" and values[name][row] is None:
                return None
            if values[name][row] is None and row in instant:
                return 0.0
            return _amount(cell(name, row), stated[row], measure, units)

        return list(column(headers[name], amount).values())

    arrive = moments("arrive")
    leave = moments("leave")
    instant = {row for row, a, b in zip(rows, arrive, leave, strict=True) if a == b and not _is_time_of_day(a)}
    energy = amounts("energy", _ENERGY)
    max_power = amounts("max_power", _POWER) if "max_power" in values else [None] * len(rows)
    _refuse_half_read_moments(records, ends, {"arrive": arrive, "leave": leave}, named)
    names = [f"the session in {records.where([row])}" for row in rows]
    zone = None
    if is_file and source.zone:
        zone = find_zone(source.zone)
    elif any(isinstance(moment, str) and not _OFFSET.search(moment) for moment in (*arrive, *leave)):
        zone = records.zone(*ends["arrive"], *ends["leave"])
    remarks = list(records.remarks)
    if blank:
        remarks.append(f"{records.where(blank)}: left out, since it has no times and no energy")
    origin = records.where(rows) if rows else records.name
    described = "the units of its own column" if any(_units_beside(records, "energy", headers["energy"], units)) else ""
    units_read = described or records.describe_units()
    return SessionList(arrive, leave, energy, max_power, names, True, zone, remarks, dict(unread), origin, units_read)


def _headers_of(end: str, records: Records, named: dict[str, str]) -> list[str]:
    """The column of `arrive` or `leave`, and then the one with its date, if there is one."""
    families = ([word + suffix for suffix in _SUFFIXES if word + suffix in records] for word in _ENDS[end])
    first, *days = [named[end]] if end in named else next(filter(None, families), [end])
    days += [f"{word} date" for word in (first.removesuffix(" time"), *_ENDS[end])]  # as with `leave` beside `end date`
    if end == "arrive":
        days = [named["date"]] if "date" in named else [*days, *_ARRIVAL_DAY]
    others = (day for day in days if day in records and records.position(day) != records.position(first))
    return [first, *islice(others, 1)] if first in records else [first]


def _check_headers(records: Records, headers: dict[str, str], named: dict[str, str], is_file: bool) -> None:
    """No column is guessed, since the likest to `energy` may be its cost."""
    positions = {name: records.position(own) for name, own in headers.items() if name in named or own in records}
    if lacking := [name for name in ("arrive", "leave", "energy") if name not in positions]:
        setting = ", ".join(f"{name}: …" for name in lacking)
        remedy = f"beside `file`, give the header in `columns: {{{setting}}}`" if is_file else "rename its columns"
        listed = ", ".join(filter(None, records.headers))
        raise ValueError(
            f"{records.name} has no column {' or '.join(map(repr, lacking))}; {remedy}. It has {listed:.600}"
        )
    if words(headers["leave"]) & {"duration", "dauer"}:
        raise ValueError(f"{records.name}: `leave` is a moment, and cannot be the duration {headers['leave']!r}")
    for one, other in combinations(positions, 2):
        if positions[one] == positions[other]:
            raise ValueError(f"{records.name}: column {headers[one]!r} cannot be both `{one}` and `{other}`")


def _units_beside(records: Records, name: str, header: str, units: Units) -> list[str | None]:
    """Each row's unit for an amount, from a column like `Energy unit`. A plain `Unit` is that of the energy."""
    subject = words(name) | words(header)
    stated: list[str | None] = [None] * len(records)
    for position, own in enumerate(records.headers):
        about = words(own) - _UNIT_HEADERS - {"of", "measure", "measurement"}
        if words(own) & _UNIT_HEADERS and (about <= subject if about else name == "energy"):
            texts = [spell(cell) for cell in records.cells(position)]
            known = {text: header_unit(f"({text})", units) for text in set(texts)}  # it may number the chargers
            stated = [earlier or known[text] for earlier, text in zip(stated, texts, strict=True)]
    return stated


def is_unread(moment: str | float) -> bool:
    return isinstance(moment, float) and math.isnan(moment)


def _is_dated(moment: str | float) -> bool:
    return isinstance(moment, str) and has_date(moment)


def _is_time_of_day(moment: str | float) -> bool:
    return isinstance(moment, str) and is_clock(moment)


def _on_day(moment: str | float, day: Value, header: str) -> str | float:
    if _is_dated(moment) or is_unread(moment):
        return moment
    if not isinstance(day, str) or not has_date(day):
        raise ValueError("is empty" if day is None else f"must be a date like 2025-03-01, not {day!r:.40}")
    if not _is_time_of_day(moment):
        raise ValueError(f"gives the day, so {header!r} must be a time of day like 18:00, not {moment:g}")
    return f"{_CLOCK.sub('', day)} {moment}"


def _refuse_half_read_moments(
    records: Records, ends: dict[str, list[str]], moments: dict[str, list[Any]], named: dict[str, str]
) -> None:
    """A time whose date is in an unknown column, or a date with no time, would be misread in silence."""
    used = {records.position(header) for headers in ends.values() for header in headers}
    unused = [(header, records.cells(k)) for k, header in enumerate(records.headers) if k not in used]
    for end, column in moments.items():
        own = [moment for moment in column if not is_unread(moment)]
        header = records.headers[records.position(ends[end][0])]
        stem = ends[end][0].removesuffix(" time")
        if any(map(_is_time_of_day, own)) and (dated := [key for key, cells in unused if _holds_dates(cells)]):
            raise ValueError(
                f"{records.name}: column {header!r} has only a time of day, and column {dated[0]!r} holds dates "
                f"that are not used; rename that `{stem} date`, or remove it"
            )
        has_no_date = end == "arrive" and not all(map(_is_dated, own))
        if has_no_date and (weekly := [key for key, cells in unused if _holds_weekdays(key, cells)]):
            raise ValueError(
                f"{records.name}: column {weekly[0]!r} holds days of the week, but a session cannot recur weekly; "
                "give each its date in a column `date`, or remove the column"
            )
        if own and not any(":" in _MIDNIGHT.sub("", str(one)) for one in own):
            if end in named and all(map(_is_dated, own)):
                raise ValueError(f"{records.name}: column {header!r} has no times of day; name the column that has")
            if stem.endswith(" date"):
                wanted = stem.replace("date", "time")
                raise ValueError(
                    f"{records.name}: column {header!r} has no times of day; give them in a column `{wanted}`"
                )


def _holds_weekdays(header: str, cells: list[Cell]) -> bool:
    """By its header, or since each cell is like `Mon` or `Mon-Fri`."""
    texts = {text for cell in cells if not is_empty(text := spell(cell))}
    by_cells = all(words(text) and all(map(_WEEKDAY.fullmatch, words(text) - {"to", "and"})) for text in texts)
    return bool(texts) and (by_cells or bool(_WEEKDAY_HEADER.search(fold(header))))


def _holds_dates(cells: list[Cell]) -> bool:
    """Most of its filled cells do, since a note or an identifier may look like a date by chance."""
    texts = [text for cell in cells if not is_empty(text := spell(cell))]
    dates = [cell for cell in cells if isinstance(cell, str) and has_date(cell.strip()) and _FULL_DATE.search(cell)]
    return 2 * len(dates) > len(texts)


def _amount(value: Value, stated: str | None, measure: Measure, units: Units) -> float:
    number, unit = split_amount(str(measure.accept(value))) or (0.0, None)
    if unit and stated and units.factor(unit, measure.unit) != units.factor(stated, measure.unit):
        raise ValueError(f"is in {unit}, but the column of units says {stated}")
    unit = unit or stated
    number *= units.factor(unit, measure.unit) if unit else 1
    measure.check(number)
    return number


def first_faults(faults: list[Fault]) -> list[Fault]:
    """A year's sessions may all have the same one."""
    if len(faults) <= MOST_FAULTS + 1:
        return faults
    return [*faults[:MOST_FAULTS], Fault(("sessions",), f"there are {len(faults) - MOST_FAULTS:,} more such faults")]
