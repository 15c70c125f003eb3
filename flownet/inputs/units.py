"""Units: `2.5 MW` or `80 EUR/MWh` as a number in the study's own."""

import re
from typing import Any, Literal

from flownet.inputs import unit_words
from flownet.inputs.model import Input, Name
from flownet.inputs.unit_words import ENERGY, MONEY, NONE, TEMPERATURE, TIME, WORDS, Dimension, currencies

CELSIUS = "°C"  # the unit of every field that is a temperature
# Each scale's degree in kelvin, and what it reads at 0 °C.
_SCALES = {CELSIUS: (1.0, 0.0), "°F": (5 / 9, 32.0), "K": (1.0, 273.15)}
_SCALE_NAMES = {
    **dict.fromkeys(("c", "℃", "celsius", "centigrade"), CELSIUS),
    **dict.fromkeys(("f", "℉", "fahrenheit"), "°F"),
    **dict.fromkeys(("k", "kelvin"), "K"),
}
_DEGREES = re.compile(r"^(?:[°º˚]|deg(?:rees?)?\.?|grad)[ _]?")

_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?)?\s*")


class CurrencyError(ValueError):
    """A unit that would be sound in another study."""


def split_amount(text: str) -> tuple[float, str | None] | None:
    """`2.5 MW` as (2.5, 'MW'); None if the text is no amount."""
    match = _AMOUNT.fullmatch(unit_words.number_first(text).replace("−", "-")) if len(text) <= 200 else None
    return (float(match[1]), match[2]) if match else None


def temperature_scale(unit: str | None) -> str | None:
    """°C, °F or K, if `unit` is a way to write one of them."""
    if unit is None or unit == "k":  # `5k` is a slip for 5000
        return None
    return _SCALE_NAMES.get(_DEGREES.sub("", unit.strip().lower()))


def in_celsius(values: Any, unit: str) -> Any:
    """Temperatures, not differences between them: those convert by `Units.factor`."""
    if (scale := temperature_scale(unit)) is None:
        raise ValueError(f"{unit} does not convert to {CELSIUS}")
    degree, freezing = _SCALES[scale]
    return (values - freezing) * degree


def unit_of(quantity: str, power: str, currency: str) -> str:
    return {"cost": currency, "investment": currency, "emissions": "kg"}.get(quantity, power + "h")


class Units(Input):
    """The units of every bare number, and of the result."""

    power: Literal["kW", "MW"] = "kW"
    """Energy and prices follow it."""
    currency: Name = "EUR"
    """Any name. Currencies are never converted."""

    @property
    def kilowatt(self) -> float:
        """One kW in the study's unit of power."""
        return 1.0 if self.power == "kW" else 1e-3

    def spell(self, unit: str) -> str:
        """A field's unit, such as `money/energy`, as this study writes it."""
        names = {"power": self.power, "energy": self.power + "h", "money": self.currency}
        return "/".join(names.get(word, word) for word in unit.split("/"))

    def of_quantity(self, quantity: str) -> str:
        """The unit of a total, such as `cost` or `purchase.gas`."""
        return unit_of(quantity, self.power, self.currency)

    def factor(self, given: str, wanted: str, hours: float | None = None) -> float:
        """What turns a number in `given` into a field's unit. With `hours`, energy per interval becomes power."""
        size, dimension = self._parse("min" if given == "m" and wanted in ("h", "s") else given)
        wanted_size, wanted_dimension = self._parse(wanted)
        if hours and dimension == tuple(a + b for a, b in zip(wanted_dimension, TIME, strict=True)):
            return size / hours / wanted_size
        if dimension != wanted_dimension:
            expected = "a plain number" if wanted == "1" else self.spell(wanted)
            raise ValueError(f"{given} does not convert to {expected}")
        return size / wanted_size

    def is_energy(self, unit: str) -> bool:
        return self._parse(unit)[1][:2] == ENERGY[:2]

    def knows(self, unit: str, in_any_currency: bool = False) -> bool:
        try:
            return bool(self._parse(unit))
        except CurrencyError:
            per = unit_words.plain_spelling(unit).partition("/")[2]
            return in_any_currency and bool(per) and self.knows(per)
        except ValueError:
            return False

    def is_currency(self, word: str) -> bool:
        """Whether it is the study's."""
        return bool(currencies(word) & currencies(self.currency))

    def _parse(self, unit: str) -> tuple[float, Dimension]:
        size = 1.0
        dimension: Dimension = NONE
        for position, word in enumerate(unit_words.plain_spelling(unit[:200]).split("/")):
            if position and (length := re.fullmatch(r" ?([1-9][0-9]?) ?(min|h)", word)):  # as in kWh/15min
                size /= int(length[1])
                word = length[2]
            scale, exponents = self._word(word.strip() or "1", unit)
            sign = -1 if position else 1
            size *= scale**sign
            dimension = tuple(a + sign * b for a, b in zip(dimension, exponents, strict=True))
        return size, dimension

    def _word(self, word: str, unit: str) -> tuple[float, Dimension]:
        lower = word.lower().removesuffix(".")
        if word == "money" or self.is_currency(word):
            return 1.0, MONEY
        if lower in unit_words.CENTS or any(map(self.is_currency, unit_words.HUNDREDTHS.get(lower, "").split())):
            return 0.01, MONEY
        if (spelt := self.spell(word)) in WORDS:
            return WORDS[spelt]
        if scale := temperature_scale(word):
            return _SCALES[scale][0], TEMPERATURE
        for known, meaning in WORDS.items():
            if len(word) > 1 and known.lower() == word.lower() and not word.startswith("mW"):  # mW is a milliwatt
                return meaning
        if unit_words.is_currency(word) or lower in unit_words.HUNDREDTHS:
            raise CurrencyError(
                f"{unit} is not in the study's currency, {self.currency}; set units.currency or convert it"
            )
        raise ValueError(f"unknown unit {unit!r}; write units like kW, MWh, {self.currency}/MWh, 15min or 4h")
