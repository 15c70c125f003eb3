"""The words that units are made of, and the ways that people spell them."""

import re

# Exponents of power, time, money, mass, length and temperature.
Dimension = tuple[int, ...]
NONE = (0, 0, 0, 0, 0, 0)
POWER = (1, 0, 0, 0, 0, 0)
ENERGY = (1, 1, 0, 0, 0, 0)
TIME = (0, 1, 0, 0, 0, 0)
MONEY = (0, 0, 1, 0, 0, 0)
TEMPERATURE = (0, 0, 0, 0, 0, 1)
_MASS = (0, 0, 0, 1, 0, 0)
_LENGTH = (0, 0, 0, 0, 1, 0)
_AREA = (0, 0, 0, 0, 2, 0)
_VOLUME = (0, 0, 0, 0, 3, 0)
_SPEED = (0, -1, 0, 0, 1, 0)

_PREFIXES = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6, "T": 1e9}
_JOULE = 1 / 3.6e6
_CALORIE = 4.1868 * _JOULE
_BTU = 1055.05585262 * _JOULE
# In kW, hours, kg and metres.
WORDS: dict[str, tuple[float, Dimension]] = {
    **{prefix + word: (size, POWER) for prefix, size in _PREFIXES.items() for word in ("W", "VA", "var")},
    **{prefix + word: (size, ENERGY) for prefix, size in _PREFIXES.items() for word in ("Wh", "VAh", "varh")},
    **{prefix + "J": (1e3 * size * _JOULE, ENERGY) for prefix, size in _PREFIXES.items()},
    **{prefix + "cal": (1e3 * _PREFIXES[prefix] * _CALORIE, ENERGY) for prefix in "kMG"},
    # MBtu is left out: to some it is a thousand, and to others a million.
    **{word: (size * _BTU, ENERGY) for word, size in {"Btu": 1, "kBtu": 1e3, "MMBtu": 1e6}.items()},
    **dict.fromkeys(("therm", "therms"), (1e5 * _BTU, ENERGY)),
    **dict.fromkeys(("s", "sec", "second", "seconds"), (1 / 3600, TIME)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), (1 / 60, TIME)),
    **dict.fromkeys(("h", "H", "hr", "hour", "hours"), (1.0, TIME)),
    **dict.fromkeys(("d", "day", "days"), (24.0, TIME)),
    "g": (1e-3, _MASS),
    "kg": (1.0, _MASS),
    **dict.fromkeys(("t", "tonne", "tonnes"), (1e3, _MASS)),
    **dict.fromkeys(("lb", "lbs"), (0.45359237, _MASS)),
    "m": (1.0, _LENGTH),
    "km": (1e3, _LENGTH),
    "mph": (1609.344, _SPEED),
    **dict.fromkeys(("kph", "kmh"), (1e3, _SPEED)),
    **dict.fromkeys(("kn", "knot", "knots", "kts"), (1852.0, _SPEED)),
    "cm2": (1e-4, _AREA),
    **dict.fromkeys(("m2", "sqm", "qm"), (1.0, _AREA)),
    "m3": (1.0, _VOLUME),
    **dict.fromkeys(("1", "pu", "p.u.", "p.u"), (1.0, NONE)),
    **dict.fromkeys(("%", "percent", "prozent"), (0.01, NONE)),
}
CENTS = ("ct", "cts", "cent", "cents", "¢")  # of any currency

_CROWNS = "SEK NOK DKK ISK"
# The currencies that each sign may stand for.
_SIGNS = {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    "$": "USD CAD AUD NZD SGD HKD MXN",
    **{"us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD", "r$": "BRL"},
    **{"£": "GBP", "¥": "JPY CNY", "円": "JPY", "元": "CNY", "₹": "INR", "zł": "PLN", "kč": "CZK", "kr": _CROWNS},
}
# And those of which each is a hundredth.
HUNDREDTHS = {
    **dict.fromkeys(("€ct", "€c", "€cent", "eurocent", "eurocents", "snt"), "EUR"),
    **dict.fromkeys(("öre", "øre", "ore"), _CROWNS),
    **{"pence": "GBP", "rp": "CHF", "rappen": "CHF"},
}

_CYRILLIC = str.maketrans("ВкМч", "WkMh", "т")  # кВтч is kWh
_TYPED = str.maketrans("²³¹⁻−₂\u00a0", "231--2 ", "^") | _CYRILLIC  # m², m^2 and CO₂
_PREFIX_NAMES = {"kilo": "k", "mega": "M", "giga": "G", "": ""}
_QUALIFIER = (
    r"avg|average|mean|net|gross|netto|brutto|ac|dc|(?:inc|exc?)l?\.? vat|(?:in|ex)kl\.? (?:mwst|moms)\.?"
    r"|per (?:interval|step|period)"
)
_REWRITES = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (rf"(?i)[ ,]+(?:{_QUALIFIER})$|\*\*", ""),  # kW avg, m**2
        (r"(?i)[ _](?:per|pro|je)[ _]", "/"),  # EUR per MWh
        (r"(?<=[Ww])[-_ .·*]?(?i:h(?:rs?|ours?)?|stunden?)(?![a-z])", "h"),  # kW-hr
        (r"(?:(?<=W)|(?<=Wh))[_ ]?(?:el?|th|p|ac|dc|AC|DC)\b", ""),  # electric, thermal, peak
        (r"[ .·*]?([kMG]?Wh?|c?m|s|h)-([123])\b", r"/\1\2"),  # W m-2
        (r"(?<=[a-zW])1\b", ""),  # the 1 that `m s-1` leaves
        (r"^w(?=/)", "W"),  # w/m2
        (r"(?i)(?<=[gtbse])[ _-]?CO2[ _-]?(?:eq?|äq)?\.?(?![a-z])", ""),  # gCO2eq
        (r"^[cC](?= ?/ ?[kKM][Ww])", "ct"),  # c/kWh
        (r"^p(?= ?/)", "pence"),  # p/kWh
    )
]
_SIGN = r"(?:[A-Z]{1,2}\$|[€$£¥₹]|(?:EUR|USD|GBP|CHF)\b)"
# A minus or a bracket, the currency, a minus or a bracket, the number, and what it is paid for.
_SIGN_FIRST = re.compile(rf"([-+−(]?) ?({_SIGN}) ?([-−(]?)(\d[\d.,' ]*?|[.,]\d+) ?\)?( ?/.*)?")


def plain_spelling(unit: str) -> str:
    """`$ per MWhr` gives `$/MWh`, and `W m⁻²` gives `W/m2`."""
    unit = re.sub(
        r"(?i)\b(kilo|mega|giga|)watt(?:s\b)?",
        lambda name: _PREFIX_NAMES[name[1].lower()] + "W",
        unit.translate(_TYPED),
    )
    for pattern, plain in _REWRITES:
        unit = pattern.sub(plain, unit)
    return unit


def currencies(word: str) -> set[str]:
    """Those that a sign, a name or a code may stand for."""
    return set(_SIGNS[word.lower()].split()) if word.lower() in _SIGNS else {word.upper()}


def is_currency(word: str) -> bool:
    is_code = re.fullmatch("[A-Z]{3}", word) and word not in map(str.upper, WORDS)
    return word.lower() in _SIGNS or bool(is_code)


def number_first(text: str) -> str:
    """`€80.25` gives `80.25 €`, and an accountant's `($5)` gives `-5 $`. Any other text stays."""
    if not (amount := _SIGN_FIRST.fullmatch(text[:200])):
        return text
    before, sign, after, number, rest = amount.groups("")
    minus = "-" if (before + after).strip("+") else ""
    return f"{minus}{number} {sign}{rest.strip()}"
