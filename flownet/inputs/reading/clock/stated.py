"""What a file says about its clock: the zone, whether it keeps standard time, and what a stamp marks."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo

from flownet.inputs.reading.cells import is_missing, spell, words
from flownet.inputs.reading.table import Table
from flownet.inputs.zones import find_zone

END = words("end ending ended ende to until bis he fin fine fim eind einde slut slutt till til tot")
START = words("start starting begin beginning beginn from von ab début debut inicio van")

# Publishers write CET for the civil time of Central Europe, summer time included.
_CIVIL = {
    r"cet|central european|w europe|romance standard": "Europe/Brussels",
    r"eet|eastern european": "Europe/Athens",
    r"wet|western european": "Europe/Lisbon",
    r"mesz": "Europe/Berlin",
    r"bst|uk (local )?time|gmt standard": "Europe/London",
    r"ept|est edt|(?<!australian )eastern (prevailing |standard )?time": "America/New_York",
    r"cpt|cst cdt|(?<!australian )central (prevailing |standard )?time": "America/Chicago",
    r"mpt|mst mdt|mountain (prevailing |standard )?time": "America/Denver",
    r"ppt|pst pdt|pacific (prevailing |standard )?time": "America/Los_Angeles",
    r"australian eastern (standard )?time": "Australia/Sydney",
    r"utc|gmt|zulu|universal time|greenwich mean time": "UTC",
}
# These name a standard time, but are often written for the civil one.
_STANDARD_OFFSETS = {"MEZ": "+1", "EST": "-5", "MST": "-7", "PST": "-8", "AEST": "+10", "NZST": "+12"}
_UNCLEAR = {*_STANDARD_OFFSETS, "CEST", "EEST", "EDT", "CST", "CDT", "MDT", "PDT", "IST", "AEDT", "NZDT", "JST"}
_ZONE_NAME = re.compile(r"\b[A-Z][A-Za-z]+/[A-Z][\w/+-]+")
_OFFSET = re.compile(r"(?:UTC|GMT) ?([-+−–]) ?(\d[\d:.]*)(?<![:.])", re.IGNORECASE)
_UNKNOWN_ZONE = re.compile(r"[\[(](?:[A-Z]{1,3}T|MSK|WOZ)[\])]|(?i:solar time|sonnenzeit|wahre ortszeit)")
_ZONE_KEY = re.compile(
    r"time ?(zone|reference|standard|basis|base|system)s?|tz|zeit(zone|basis|bezug|system)|fuseau( horaire)?"
    r"|zona horaria|tijdzone|tidszon"
)
_ABOUT_TIMES = re.compile(r"(?i)\b(times?|time ?stamps?|hours?|dates|clock|zeit\w*|uhrzeit\w*|heures?|horas?)\b")
_ABOUT_THE_STAMPS = re.compile(
    r"(?i)\b(times|time ?stamps?|hours|dates|time ?(zone|reference|basis)|zeiten|zeit(angaben|stempel)|heures|horas)\b"
)
_ABOUT_THE_EXPORT = re.compile(
    r"(?i)export|creat|generated|download|updated|retriev|issued|publish|as of|erstellt|stand:"
)
_SUMMER = r"(?:dst|daylight[- _]sav\w+|summer[- _]?time|sommerzeit|zeitumstellung|clock changes?)"
_NO_SUMMER_TIME = re.compile(
    rf"(?i)\b(?:no|not|without|ignor\w+|ohne|keine)[ _](?:\w+ ){{0,3}}{_SUMMER}"
    rf"|{_SUMMER}(?: time)?[:,=]? (?:is |wird )?(?:no|not|off|false|ignored|nicht|nein)\b"
)
_STANDARD_TIME = re.compile(
    r"(?i)(?<![a-z])(?:standard[ _]?time(?![- ]of\b)|local[ _]standard|winter[ _]?time"
    r"|winterzeit|normalzeit|heure normale)"
)
# Windows names each zone after its standard time. Nobody else uses the first few names.
_ONLY_WINDOWS = re.compile(r"(W\. Europe|Romance|GMT) Standard Time")
_WINDOWS_NAME = re.compile(r"\b(?!Local|In\b)[A-Z]\w+ Standard Time\b(?!-)|\(UTC[-+]\d\d:\d\d\) [A-Z]")
_DATE_FOLLOWS = r"(?!.{0,20}\d{4}|[:,= ]+\d)"  # then it tells what was exported
_SPAN = r"(?:\w+[ -]){0,3}?(?:period|interval+|hour|time ?step|step|zeitraum|stunde|période|pas)[se]{0,2}\b"
_MARKS = {
    "end": (
        rf"\b(?:end[ _-]of[ _-]|ende de[sr] |fin d[eu] (?:l'|la )?){_SPAN}|\b(?:preceding|previous) {_SPAN}"
        r"|\b(?:period|interval+|hour|time ?stamps?|perioden)[:=]?[ _-]?end(?:e|ing)?\b"
    ),
    "start": (
        rf"\b(?:(?:start|beginning)[ _-]of[ _-]|(?:beginn|anfang) de[sr] |début d[eu] (?:l'|la )?){_SPAN}"
        r"|\b(?:period|interval+|hour|time ?stamps?|perioden)[:=]?[ _-]?(?:start(?:ing)?|beginn?(?:ing)?)\b"
    ),
    "middle": (rf"\b(?:middle|cent(?:re|er)|mid-?point)[ _-]of[ _-]{_SPAN}"),
}


@dataclass(frozen=True)
class StatedZone:
    zone: tzinfo | None = None
    standard: bool = False  # the clocks never change, whichever the zone
    doubt: str | None = None  # what the file says beyond that


def time_words(header: str) -> set[str]:
    """`INTERVALENDTIME_GMT` gives end too."""
    return words(re.sub(r"(?i)(start|begin|end)(?=time|date)|(?<=interval)(?=start|end)", r" \g<0> ", header))


class _Texts:
    """What may tell the clock of some columns: each text with where it stands."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        notes = table.notes
        self.headers = [(_header(table, k), f"the header {table.headers[k]!r:.60}") for k in columns]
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
    named = [source for text, source in texts.own + texts.facts if _WINDOWS_NAME.search(_ONLY_WINDOWS.sub("", text))]
    if named and not is_fixed:
        doubt = f"{named[0]} is read as a time with no clock changes, but Windows gives such names to zones with them"
        return StatedZone(zone, True, doubt)
    changing = [source for text, source in texts.all if re.search(rf"(?i){_SUMMER}|\b(summer|sommer)\)", text)]
    if changing and not is_fixed and isinstance(zone, timezone) and zone.utcoffset(None):
        return StatedZone(
            doubt=f"{changing[0]} speaks of summer time, so its stamps are read in the study's zone, not {zone}"
        )
    unused = [source for text, source in texts.own + texts.notes if _mentions_zone(text)]
    unused += [source for text, source in texts.facts if text and "local" not in words(text)]
    if zone or standard or not unused:
        return StatedZone(zone, standard)
    return StatedZone(doubt=f"{unused[0]} may name the zone of its stamps, but they are read in the study's")


def keeps_standard_time(table: Table, columns: list[int]) -> bool:
    texts = _Texts(table, columns)
    about_times = [text for text, _ in texts.notes if _ABOUT_THE_STAMPS.search(text) or "LST" in text]
    about_times += [text for text, _ in texts.own + texts.facts]
    return texts.rule_out_summer_time or any(map(_names_standard_time, about_times))


def _header(table: Table, position: int) -> str:
    return " ".join([table.headers[position], *(row[position] for row in table.under if position < len(row))])


def _has_clock(text: str) -> bool:
    return bool(re.search(r"\d:\d\d", _OFFSET.sub("", text)))


def _first_zone(texts: list[tuple[str, str]], keeps_standard: bool) -> tzinfo | None:
    return next(filter(None, (zone_in(text, source, keeps_standard) for text, source in texts)), None)


def _in_column(table: Table) -> tzinfo | None:
    for k, header in enumerate(table.headers[:100]):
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
        if re.fullmatch(r"((utc|gmt) ?offset|time ?zone(?= ?\(|$)).*", key) and re.fullmatch(
            r"[-+]?\d{1,5}(\.\d+)?", value
        ):
            seconds = float(value) * (1 if "sec" in key else 60 if "min" in key else 3600)
            if zone := fixed_offset(seconds / 3600):
                return zone
        if re.match(r"(utc|gmt) ?offset|time ?zone$", key) and value[:1] in ("+", "-") and (zone := find_zone(value)):
            return zone
    return None


def fixed_offset(hours: float) -> tzinfo | None:
    """None if no place is so far from UTC."""
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 and not hours * 4 % 1 else None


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


def _names_standard_time(text: str) -> bool:
    is_named = _STANDARD_TIME.search(_ONLY_WINDOWS.sub("", text)) or re.search(
        r"(?<![A-Za-z])(LST|HNL)(?![A-Za-z])|_lst\b", text
    )
    return bool(is_named) and not re.search(rf"(?i){_SUMMER}|\bLDT\b", text)  # which would follow the clock changes


def _mentions_zone(text: str) -> bool:
    try:
        return bool(zone_in(text, "") or _UNKNOWN_ZONE.search(text))
    except ValueError:
        return True


def zone_in(text: str, source: str, keeps_standard: bool = False) -> tzinfo | None:
    """`keeps_standard` says that the file has no clock changes, so that EST means just that."""
    text = text[:500]
    for name in _ZONE_NAME.findall(text):
        if zone := find_zone(name):
            return zone
    if offset := _OFFSET.search(text):
        if zone := find_zone(("+" if offset[1] == "+" else "-") + offset[2]):
            return zone
        raise ValueError(f"{source} has the unknown offset {offset[0]!r:.20}; set `zone` to one like UTC+05:30")
    tokens = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text))
    said = re.sub(r"\bwet (?=bulb)", "", " ".join(tokens).casefold())
    if name := next((name for form, name in _CIVIL.items() if re.search(rf"\b({form})\b", said)), None):
        return find_zone(name)
    if {"UT", "Z"} & set(tokens) and _ABOUT_TIMES.search(text):
        return find_zone("UTC")
    for unclear in sorted(_UNCLEAR.intersection(tokens)):
        if unclear in _STANDARD_OFFSETS and (keeps_standard or _names_standard_time(text)):
            return find_zone(_STANDARD_OFFSETS[unclear])
        raise ValueError(
            f"{source} says {unclear}, which may or may not follow the clock changes; "
            "set `zone` to its place's name, like Europe/Berlin, "
            f"or to an offset like UTC{_STANDARD_OFFSETS.get(unclear, '-5')}"
        )
    return None


def stated_marks(table: Table, columns: list[int]) -> set[str]:
    """Which of start, middle and end the file says that its stamps mark. The headers go before the notes."""
    if table.marks:
        return {table.marks}
    in_headers = set().union(*(time_words(_header(table, k)) for k in columns))
    if in_headers & (START | END):
        return {"start" if in_headers & START else "end"}
    notes = [text for text in table.notes.statements if not re.search(r"(?i)billing|invoice|abrechnung", text)]
    return {
        marks
        for marks, form in _MARKS.items()
        if any(re.search(f"(?i)(?:{form}){_DATE_FOLLOWS}", text) for text in notes)
    }
