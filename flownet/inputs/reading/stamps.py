"""The grammar of dates, times and intervals.

A stamp's shape is its text with every digit as 0. A column has few shapes, so each is parsed once, and its digits are
then read from all its rows at once.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flownet.inputs.zones import ABBREVIATIONS

ABSENT = -(10**6)
Fields = dict[str, NDArray[np.int64]]
_Layout = dict[str, slice | int]  # where a field's digits are, or its value

_LONGEST = 100
_SHAPE = str.maketrans("123456789\u00a0\u202f\t–—", "000000000   --")
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar jän jänner janv",
            "feb february februar févr",
            "mar march mär märz mrz mars",
            "apr april avr",
            "may mai mei maj",
            "jun june juni juin",
            "jul july juli juil",
            "aug august août",
            "sep sept september",
            "oct october okt oktober",
            "nov november",
            "dec december dez dezember déc",
        ),
        1,
    )
    for name in names.split()
}
_NAME = rf"(?P<name>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]{0,8}\.?,? +)?"
# Of `first`, `second` and `third`, the shape does not say which is the day.
_DATES = [
    re.compile(_WEEKDAY + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?(?!0)",  # 2024-03-14
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",  # 20240314
        r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<third>0000|00)(?![0:])",  # 14.03.2024
        rf"(?P<day>00?)\.?[- /]?{_NAME}(?:,?[- /]?(?P<year>0000|00)(?!0|:00(?!:00:)| ?[ap]m))?",  # 14 Mar 24
        rf"{_NAME}[- ](?P<day>00?)(?!0)(?:st|nd|rd|th)?(?:,?[- ](?P<year>0000))?",  # March 14th, 2024
        rf"{_NAME}[- ](?P<year>0000)$",  # Mar 2024
        r"(?P<year>0000)-(?P<month>00)$",  # 2024-03
        r"(?P<first>00?)(?P<mark>/)(?P<second>00?)(?= |$)",  # 3/14
        r"(?P<first>00?)(?P<mark>\.)(?P<second>00?)\.(?= |$)",  # 14.03.
        r"(?P<first>00)(?P<mark>-)(?P<second>00)(?=[ T]+00?:)",  # 03-14 06:00
    )
]
_CLOCKS = [
    re.compile(r"(?:[ T_,:]*| - )" + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<hour>00)(?P<minute>00)(?P<seconds>00)?(?!0)",  # 0630
        # 6, 06:30:00.0, 6h30, 6.30 pm and 6 Uhr
        r"(?P<hour>00?)(?!0)(?:[:.h](?P<minute>00)(?:[:.](?P<seconds>00)(?:[.,](?P<tenths>0)0*)?)?)?"
        r"(?: ?(?P<half>[ap])\.?m\b\.?| ?uhr| ?h\b)?",
    )
]
_LABEL = rf"(?: ?\(?(?P<label>{'|'.join(ABBREVIATIONS)})(?![a-z]))?"
_OFFSET = r"(?: ?(?P<sign>[-+])(?P<offset_hours>00?)(?::?(?P<offset_minutes>00))?(?![0:]))?"
# By whether a `-` begins an offset, or else the end of an interval.
_ZONES = {
    negative: re.compile(
        _LABEL + (_OFFSET if negative else _OFFSET.replace("[-+]", "[+]")) + r"\)?(?:\[[\w/]+\])?", re.IGNORECASE
    )
    for negative in (True, False)
}
_UNTIL = re.compile(r" *(?:-|/|to|bis) *", re.IGNORECASE)


def _instant(shape: str, at: int, offsets: bool) -> tuple[_Layout, int]:
    """The date, time and zone that begin at `at`, and where they end."""
    layout: _Layout = {}
    for patterns in (_DATES, _CLOCKS, [_ZONES[offsets]]):
        match = next(filter(None, (pattern.match(shape, at) for pattern in patterns)), None)
        if not match:
            if patterns is _CLOCKS:
                break
            continue
        at = match.end()
        for name, text in match.groupdict().items():
            if not text:
                continue
            if name == "name":
                layout["month"] = _MONTHS.get(text.lower(), 0)
            elif name == "label":
                layout["label"] = ABBREVIATIONS.get(text.upper(), 0)
            elif name in ("mark", "sign", "half"):
                layout[name] = ord(text.lower())
            else:
                layout[name] = slice(*match.span(name))
    return layout, at


@lru_cache(maxsize=4096)
def _layout(shape: str, offsets: bool) -> _Layout | None:
    """An interval's second half has its fields under `end_`. With `offsets`, `00:00-00:00` is a time and an offset."""
    layout, at = _instant(shape, 0, offsets)
    if layout and (until := _UNTIL.match(shape, at)):
        end, at = _instant(shape, until.end(), offsets)
        if not end:
            return None
        layout |= {f"end_{name}": place for name, place in end.items()}
    return layout if layout and at == len(shape) else None


def _shape_layout(text: str) -> _Layout:
    return (_layout(text.translate(_SHAPE), True) or {}) if len(text) <= _LONGEST else {}


def has_date(text: str) -> bool:
    return not text.isdigit() and not _shape_layout(text).keys().isdisjoint(("month", "first"))


def is_clock(text: str) -> bool:
    """A time of day, or an interval of them, that cannot be taken for a number."""
    return "hour" in _shape_layout(text) and not has_date(text) and not re.fullmatch(r"[\d.,]+", text)


def is_stamp(text: str) -> bool:
    return has_date(text) or is_clock(text)


def read_fields(texts: Sequence[str], offsets: bool = True) -> Fields:
    """Each field's number in each row, or ABSENT."""
    fields: Fields = defaultdict(lambda: np.full(len(texts), ABSENT))
    short = [text if len(text) <= _LONGEST and "\n" not in text else "" for text in texts]
    codes, shapes = pd.factorize(
        np.array("\n".join(short).replace("\0", "?").translate(_SHAPE).split("\n"), dtype=object)
    )
    order = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[order], np.arange(len(shapes) + 1))
    for k, shape in enumerate(shapes):
        if not (layout := _layout(shape, offsets)):
            continue
        rows = order[edges[k] : edges[k + 1]]
        joined = "".join([short[row] for row in rows.tolist()]).encode("ascii", "replace")
        letters = np.frombuffer(joined, np.uint8).reshape(len(rows), -1)
        for name, place in layout.items():
            if isinstance(place, slice):
                fields[name][rows] = (letters[:, place] - ord("0")) @ 10 ** np.arange(place.stop - place.start)[::-1]
            else:
                fields[name][rows] = place
    return fields
