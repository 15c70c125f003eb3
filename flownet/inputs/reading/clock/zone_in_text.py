"""The time zone that one header, cell or note names."""

import re
from datetime import timedelta, timezone, tzinfo

from flownet.inputs.zones import find_zone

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
OFFSET = re.compile(r"(?:UTC|GMT) ?([-+−–]) ?(\d[\d:.]*)(?<![:.])", re.IGNORECASE)
_UNKNOWN_ZONE = re.compile(r"[\[(](?:[A-Z]{1,3}T|MSK|WOZ)[\])]|(?i:solar time|sonnenzeit|wahre ortszeit)")
_ABOUT_TIMES = re.compile(r"(?i)\b(times?|time ?stamps?|hours?|dates|clock|zeit\w*|uhrzeit\w*|heures?|horas?)\b")
SUMMER = r"(?:dst|daylight[- _]sav\w+|summer[- _]?time|sommerzeit|zeitumstellung|clock changes?)"
_STANDARD_TIME = re.compile(
    r"(?i)(?<![a-z])(?:standard[ _]?time(?![- ]of\b)|local[ _]standard|winter[ _]?time"
    r"|winterzeit|normalzeit|heure normale)"
)
# Windows names each zone after its standard time. Nobody else uses the first few names.
ONLY_WINDOWS = re.compile(r"(W\. Europe|Romance|GMT) Standard Time")


def fixed_offset(hours: float) -> tzinfo | None:
    """None if no place is so far from UTC."""
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 and not hours * 4 % 1 else None


def names_standard_time(text: str) -> bool:
    is_named = _STANDARD_TIME.search(ONLY_WINDOWS.sub("", text)) or re.search(
        r"(?<![A-Za-z])(LST|HNL)(?![A-Za-z])|_lst\b", text
    )
    return bool(is_named) and not re.search(rf"(?i){SUMMER}|\bLDT\b", text)  # which would follow the clock changes


def mentions_zone(text: str) -> bool:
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
    if offset := OFFSET.search(text):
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
        if unclear in _STANDARD_OFFSETS and (keeps_standard or names_standard_time(text)):
            return find_zone(_STANDARD_OFFSETS[unclear])
        raise ValueError(
            f"{source} says {unclear}, which may or may not follow the clock changes; "
            "set `zone` to its place's name, like Europe/Berlin, "
            f"or to an offset like UTC{_STANDARD_OFFSETS.get(unclear, '-5')}"
        )
    return None
