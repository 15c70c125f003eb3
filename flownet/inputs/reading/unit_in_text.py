"""The unit that one header, cell or title names."""

import re

from flownet.inputs.reading.cells import NARROW, fold
from flownet.inputs.units import Units, temperature_scale

BRACKETS = re.compile(r"[\[({]([^\[\](){}]{1,40})[\])}]")
# What looks like a power, an energy, a rate or a price, whether or not it is a known unit.
_UNIT_LIKE = re.compile(
    r"/\s*.?Wh?$|\b[kMGT]Wh?|\bW ?[/m]|\b[kMGTP]J\b|/ ?h$|(?:[€$£]|\b(?:EUR|USD|GBP|ct|p)) ?/"
    r"|(?i:btu\b|\b(?:[kmg] ?w ?h?|[kmg]?cal|therms?|hp|(?:kilo|mega|giga)?watts?)\b|^tons?$)",
    re.ASCII,
)
# A number, a size or a resolution. But [1000 kW] counts in thousands.
_REMARK = re.compile(r"\d+$|(?!1[., ]?000 ?[kMG]W)[\d.,]+ ?[kMG]W|(?i:min|(?:hour|day|minute|second)s?)$")
_NO_CONVERSION = ("-", "–", "1")  # these mark a plain number
_POWER = r"(?:(?:[A-Z]{3}|Euro|ct|[€$£]|k?g) ?/ ?)?[kMG]Wh?"  # kW, MWh, EUR/MWh or g/kWh
# A unit that is part of a name, with no brackets.
_NAMED = re.compile(
    r"(?:^|[\W_]|(?-i:(?<=[a-z])(?=[MG]W|Eur|EUR)))"  # where a word begins, also in `LoadMW`
    # Money or mass, as in `eur_per_mwh`; then the power or energy, and an ending as in `kWel` or `kWhr`.
    r"(?:(?:(?P<numerator>eur|euro|usd|gbp|chf|[dns][oek]k|pln|[ac][ua]d|ct|cent|[öø]re|[€$£]|k?g)[-_/ ]*(?:per[_ ])?)?"
    r"(?P<unit>[kmg]wh?|t?wh|[km]va(?:rh?)?|[mg]j|(?:kilo|mega|giga)watt(?:[-_ ]?hour)?)(?:s|el?|th|(?<=h)rs?)?"
    # Or else an irradiance or a speed, as in `w_m2` and `km_h`.
    r"|(?P<flux>[kw]{1,2}h?)[_/]?m\^?[2²]|(?P<speed>m[_/]s|km[_/]h))(?![^\W_]|/)",
    re.IGNORECASE,
)
# A scale of temperature in full, or as a last letter after a word that suggests one, as in `outdoor_f`.
_NAMED_SCALE = re.compile(
    r"(?P<full>[°º˚] ?[cfk]\b|[℃℉]|deg(?:rees?)?[_ ]?[cfk]\b|celsius|fahrenheit|kelvin)"
    r"|(?:temp|outdoor|outside|ambient|air|bulb|^t(?![a-z])).*(?<=[_ /])(?P<letter>[cfk])$",
    re.IGNORECASE,
)
NUMBER_FOLLOWS = re.compile(r"[\])]:? ?-?\d|[:=,] ?-?\d")  # as in `size (kW): 10` and `size = 10`


def header_keys(header: str) -> tuple[str, str]:
    """What a header is matched by: all of it, and all but its unit. `PV_size [kW]` gives `pv size` for the second."""
    bare = BRACKETS.sub(" ", header[:500].translate(NARROW))
    bare = re.sub(r"[_ ][W%]$", " ", _NAMED.sub(" ", bare))
    bare = re.sub(r"\sin\s+$", "", bare).rstrip(" /,")
    return fold(header.replace("_", " ")).lstrip("# "), fold(bare.replace("_", " ")).lstrip("# ")


def header_unit(header: str, units: Units) -> str | None:
    """In a table of records. What square brackets hold is taken for a unit, so that it converts or is refused."""
    header = header[:500].translate(NARROW)
    for match in BRACKETS.finditer(header):
        text = re.sub("^in ", "", match[1].strip())
        if text in _NO_CONVERSION:
            return None
        if match[0].startswith("[") or units.knows(text) or is_unit(text, units) or re.match("°|[A-Z]{3}$", text):
            return text
    *name, last = re.split("[_ ]", header)
    if name and last in ("W", "%"):
        return last
    return unit_in_name(BRACKETS.sub(" ", header), units)


def title_units(title: str) -> list[str]:
    if NUMBER_FOLLOWS.search(title):  # a figure of its own, like a plant's size
        return []
    return re.findall(rf"(?:\bin |[\[(]|(?i:\bunits?|einheit)[:,]? +)({_POWER})(?![\w/])", title)


def listed_units(text: str, units: Units) -> list[str]:
    """The unit that the text is, or else those that it lists, as `EUR/MWh, EUR/tCO2` does."""
    text = re.sub(r"^(\w+ ){0,3}in ", "", text.strip())
    if not is_unit(text, units):
        return []
    parts = [part.strip() for part in re.split("[,;] ", text)]
    return parts if all(map(units.knows, parts)) else [text]


def is_unit(text: str, units: Units) -> bool:
    """Brackets hold remarks too. One that looks like a unit is taken as one, so that it converts or is refused."""
    if temperature_scale(text):  # the C of `load_kw (C)` is a phase, so any other unit comes first
        return False
    return bool(text and not _REMARK.match(text) and (units.knows(text) or _UNIT_LIKE.search(text[:100])))


def is_plainly_a_unit(text: str, units: Units, lone_w: bool = True) -> bool:
    """Of a power, an energy, a price, a speed or a temperature, and so no word that might be anything else."""
    if text == "W":  # or West
        return lone_w
    if not 1 < len(text) <= 40 or text[0].isdigit():
        return False
    if temperature_scale(text):
        return True
    is_likely = re.search(
        r"(?i)(?<![a-z])[kmgt]?(wh?|varh?)|watt|btu|therm|cal\b|mph|knots|m ?[/ ]?[sh]|(?-i:J|[kM]VA)", text
    )
    return bool(is_likely) and units.knows(text, in_any_currency=True)


def stated_scale(header: str, notes: list[str]) -> str | None:
    """As in `air [K]`, `outdoor °F` or `temp_f`."""
    named = _NAMED_SCALE.search(header[:500])
    texts = [*notes, named["full"] or named["letter"].upper()] if named else notes
    return next(filter(None, (temperature_scale(text.strip().removeprefix("in ")) for text in texts)), None)


def unit_in_name(header: str, units: Units) -> str | None:
    """As in `load_mw`, `LoadMW`, `price EUR/MWh` or `price per MWh`."""
    matches = list(_NAMED.finditer(header[:500]))
    if not matches:
        if re.search("[_ ][Ww]$", header) and not re.search("[_ ]in[_ ].$", header):  # or West
            raise ValueError(f"in the header {header!r:.60}, W may or may not be the unit; set `unit`")
        last = header.rpartition(" ")[2]
        return last if last == "%" or (last != header and is_plainly_a_unit(last, units)) else None
    match = matches[-1]
    before = header[: match.start()]
    if len(matches) > 1 or (match[0][0] in " -" and before[-1:].isdigit() and not match["numerator"]):
        raise ValueError(
            f"in the header {header!r:.60}, {match[0].strip('_ -')} may or may not be the unit; set `unit`"
        )
    if match["speed"]:
        return match["speed"].lower().replace("_", "/")
    last_word = header[: match.end()].rpartition(" ")[2]
    if not match["numerator"] and "/" in last_word[1:] and units.knows(last_word, in_any_currency=True):
        return last_word  # as in `price p/kWh`
    numerator = match["numerator"] or ""
    numerator = numerator.upper() if len(numerator) == 3 and numerator.isascii() else numerator.lower()
    if not numerator and re.search(
        r"(?i)(price|cost|preis|tariff?).*(per|pro|je|/) ?$", before + match[0][:1].strip("_")
    ):
        numerator = units.currency
    unit = f"{_symbol(match['flux'])}/m2" if match["flux"] else _symbol(match["unit"])
    return f"{numerator}/{unit}" if numerator else unit


def _symbol(power: str) -> str:
    """`kilowatt-hour` and `KWH` both give `kWh`."""
    initials = re.sub(r"(?<=.)(ILO|EGA|IGA)|ATT[-_ ]?|OUR", "", power.upper())
    return initials.replace("K", "k").replace("H", "h")
