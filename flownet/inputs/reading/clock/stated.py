"""What a file says about its clock: the zone, and whether it keeps standard time."""

import re
from dataclasses import dataclass
from datetime import timezone, tzinfo

from flownet.inputs.reading.cells import is_missing, spell, words
from flownet.inputs.reading.clock.zone_in_text import (
    OFFSET,
    ONLY_WINDOWS,
    SUMMER,
    fixed_offset,
    mentions_zone,
    names_standard_time,
    zone_in,
)
from flownet.inputs.reading.table import SEARCHED_COLUMNS, Table
from flownet.inputs.zones import find_zone

_ZONE_KEY = re.compile(
    r"time ?(zone|reference|standard|basis|base|system)s?|tz|zeit(zone|basis|bezug|system)|fuseau( horaire)?"
    r"|zona horaria|tijdzone|tidszon"
)
_ABOUT_THE_STAMPS = re.compile(
    r"(?i)\b(times|time ?stamps?|hours|dates|time ?(zone|reference|basis)|zeiten|zeit(angaben|stempel)|heures|horas)\b"
)
_ABOUT_THE_EXPORT = re.compile(
    r"(?i)export|creat|generated|download|updated|retriev|issued|publish|as of|erstellt|stand:"
)
# As in `not adjusted for DST` and `daylight saving: off`.
_NO_SUMMER_TIME = re.compile(
    rf"(?i)\b(?:no|not|without|ignor\w+|ohne|keine)[ _](?:\w+ ){{0,3}}{SUMMER}"
    rf"|{SUMMER}(?: time)?[:,=]? (?:is |wird )?(?:no|not|off|false|ignored|nicht|nein)\b"
)
# As in `Eastern Standard Time` and `(UTC+01:00) Amsterdam`.
_WINDOWS_NAME = re.compile(r"\b(?!Local|In\b)[A-Z]\w+ Standard Time\b(?!-)|\(UTC[-+]\d\d:\d\d\) [A-Z]")


@dataclass(frozen=True)
class StatedZone:
    zone: tzinfo | None = None
    standard: bool = False  # the clocks never change, whichever the zone
    doubt: str | None = None  # what the file says beyond that


class _Texts:
    """What may tell the clock of some columns: each text with where it stands."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        notes = table.notes
        self.headers = [(table.full_header(k), f"the header {table.headers[k]!r:.60}") for k in columns]
        self.legends = [
            (text, f"the note on {table.headers[k]!r:.60}")
            for k in columns
            for text in notes.legends.get(k, ())
            if not _has_clock(text)  # as in `Date: 2024-01-15 12:00 UTC`, which is that of the export
        ]
        self.own = self.headers + self.legends
        self.facts = [
            (value, f"the note {f'{key}: {value}'!r:.60}") for key, value in notes.facts() if _ZONE_KEY.fullmatch(key)
        ]
        self.notes = [(text, f"the note {text!r:.60}") for text in notes.general if not _ABOUT_THE_EXPORT.search(text)]
        self.all = self.own + self.facts + self.notes
        self.rule_out_summer_time = any(_NO_SUMMER_TIME.search(text) for text, _ in self.all)


def stated_zone(table: Table, columns: list[int]) -> StatedZone:
    """That of the stamps in `columns`. Raises a ValueError if the file names one, but unclearly."""
    if zone := table.zones.get(columns[0]):
        return StatedZone(zone, doubt=table.zone_doubt)
    texts = _Texts(table, columns)
    is_fixed = texts.rule_out_summer_time
    zone = (
        _first_zone(texts.headers, is_fixed)
        or _in_column(table)
        or _numbered_offset(table)
        or _first_zone(texts.legends + texts.facts, is_fixed)
        or _in_prose(texts.notes, table.headers[columns[0]], is_fixed)
    )
    standard = keeps_standard_time(table, columns)
    named = [source for text, source in texts.own + texts.facts if _WINDOWS_NAME.search(ONLY_WINDOWS.sub("", text))]
    if named and not is_fixed:
        doubt = f"{named[0]} is read as a time with no clock changes, but Windows gives such names to zones with them"
        return StatedZone(zone, True, doubt)
    changing = [source for text, source in texts.all if re.search(rf"(?i){SUMMER}|\b(summer|sommer)\)", text)]
    if changing and not is_fixed and isinstance(zone, timezone) and zone.utcoffset(None):
        return StatedZone(
            doubt=f"{changing[0]} speaks of summer time, so its stamps are read in the study's zone, not {zone}"
        )
    unused = [source for text, source in texts.own + texts.notes if mentions_zone(text)]
    unused += [source for text, source in texts.facts if text and "local" not in words(text)]
    if zone or standard or not unused:
        return StatedZone(zone, standard)
    return StatedZone(doubt=f"{unused[0]} may name the zone of its stamps, but they are read in the study's")


def keeps_standard_time(table: Table, columns: list[int]) -> bool:
    texts = _Texts(table, columns)
    about_times = [text for text, _ in texts.notes if _ABOUT_THE_STAMPS.search(text) or "LST" in text]
    about_times += [text for text, _ in texts.own + texts.facts]
    return texts.rule_out_summer_time or any(map(names_standard_time, about_times))


def _has_clock(text: str) -> bool:
    return bool(re.search(r"\d:\d\d", OFFSET.sub("", text)))


def _first_zone(texts: list[tuple[str, str]], keeps_standard: bool) -> tzinfo | None:
    return next(filter(None, (zone_in(text, source, keeps_standard) for text, source in texts)), None)


def _in_column(table: Table) -> tzinfo | None:
    for k, header in enumerate(table.headers[:SEARCHED_COLUMNS]):
        if " ".join(sorted(words(header))) in ("timezone", "time zone", "tz", "zeitzone", "offset utc"):
            names = sorted({spell(cell) for cell in table.column(k) if not is_missing(cell)})
            if len(names) > 1:
                raise ValueError(f"column {header!r} holds both {names[0]!r:.30} and {names[1]!r:.30}; set `zone`")
            for name in names:
                if not (zone := find_zone(name) or zone_in(name, "a column")):
                    raise ValueError(f"a column names the unknown zone {name!r:.40}; set `zone`")
                return zone
    return None


def _numbered_offset(table: Table) -> tzinfo | None:
    """It beats a name: a file may give the name of the place, and yet keep one offset all year."""
    for key, value in table.notes.facts():
        names_offset = re.fullmatch(r"((utc|gmt) ?offset|time ?zone(?= ?\(|$)).*", key)
        if names_offset and re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", value):
            seconds = float(value) * (1 if "sec" in key else 60 if "min" in key else 3600)
            if zone := fixed_offset(seconds / 3600):
                return zone
        if re.match(r"(utc|gmt) ?offset|time ?zone$", key) and value[:1] in ("+", "-") and (zone := find_zone(value)):
            return zone
    return None


def _in_prose(notes: list[tuple[str, str]], header: str, keeps_standard: bool) -> tzinfo | None:
    """As in `All times are UTC` or `Hourly load (CET)`, if all such notes agree."""
    zones = {}
    for text, source in notes:
        is_title = re.search(r"(?:[\[(]|\bin )(?:UTC|GMT|CET)", text)
        is_hedged = words(text) & {"not", "add", "subtract", "convert", "nicht"} and not _NO_SUMMER_TIME.search(text)
        if (is_title or _ABOUT_THE_STAMPS.search(text)) and not is_hedged and not _has_clock(text):
            is_direct = re.search(r"(?i)\b(times?|stamps?|hours|dates|zeiten) (are |sind )?(given )?in ", text)
            try:
                zone = zone_in(text, source, keeps_standard)
            except ValueError:
                if is_direct:
                    raise
                continue
            # A note on UTC is not about a column of local times, and a note on local time perhaps not about this one.
            if zone and not (str(zone) == "UTC" and "local" in words(header) | words(text)):
                zones[str(zone)] = zone
    return next(iter(zones.values())) if len(zones) == 1 else None
