"""The tables under `feeder.profiles`: a column for each element, headed by its index or its name."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from flownet.feeder.profiles.profile import FrameColumns, Profile
from flownet.inputs.errors import Place, suggest
from flownet.inputs.reading.cells import fold
from flownet.inputs.reading.limits import collector_paused
from flownet.inputs.reading.series_file import DataFile
from flownet.inputs.reading.unit_in_text import header_unit
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.time import Time
from flownet.inputs.units import Units

_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$|[\s_](?:[km]?(?:wh?|varh?|va)|pu|%)$", re.IGNORECASE)
_INDEX = re.compile(r"([0-9]{1,9})(?:\.0)?")
_EXPLICIT_INDEX = re.compile(r"index ([0-9]{1,9})", re.IGNORECASE)


def stated_profiles(
    net: Any, key: str, table: SeriesFile | pd.DataFrame, place: Place, units: Units, time: Time
) -> Iterator[Profile]:
    """Raises a ValueError if the table cannot be read, or does not fit the network."""
    elements = _Elements(net, key.partition(".")[0])
    if isinstance(table, SeriesFile):
        columns = _from_file(table, elements, units, time)
    else:
        columns = _from_frame(table, elements, units)
    return (Profile(place, key, element, column) for element, column in columns.items())


def _from_frame(frame: pd.DataFrame, elements: "_Elements", units: Units) -> dict[int, Column]:
    if frame.columns.empty:  # SimBench gives such a table for a kind of element that its grid lacks
        return {}
    columns = FrameColumns(frame, "the DataFrame")
    if dates := [label for label, kind in frame.dtypes.items() if kind.kind == "M"]:
        raise ValueError(f"has its times in the column {dates[0]!r:.60}; make that the index, with set_index")
    return {
        element: replace(columns[label], unit=header_unit(elements.without_name(label, element), units))
        for element, label in elements.match(list(frame.columns)).items()
    }


@collector_paused()
def _from_file(entry: SeriesFile, elements: "_Elements", units: Units, time: Time) -> dict[int, Column]:
    try:
        file = DataFile(entry.file, units, time)
        found = elements.match(file.headers(entry, elements.knows))
        columns = {}
        for element, header in found.items():
            own = entry.model_copy(update={"column": header})
            columns[element] = file.column(header, own, elements.without_name(header, element))
        return columns
    except ValueError as error:
        raise ValueError(f"{entry.file}: {error}") from None


class _Elements:
    """The elements of one of the network's tables, found by a column's header."""

    def __init__(self, net: Any, kind: str) -> None:
        self._kind = kind
        self._indices = net[kind].index
        self._names = net[kind].get("name", pd.Series(dtype=object)).dropna().astype(str)
        self._named: dict[str, list[int]] = defaultdict(list)
        for index, name in self._names.items():
            self._named[fold(name)].append(int(index))

    def knows(self, header: str) -> bool:
        return bool(self._by_name(header) or self._by_index(header))

    def without_name(self, header: Any, element: int) -> str:
        """The header as it is searched for a unit. The kW of a load named `PV (kW)` is none."""
        suffix = _UNIT.search(str(header))
        if not suffix or element in self._named.get(fold(str(header)), ()):
            return self._kind
        unit = suffix[0].strip().lstrip("_")
        is_plain = unit[0] not in "[(" and unit.upper() != "W"  # a lone W may be West
        return f"{self._kind} [{unit}]" if is_plain else f"{self._kind} {unit}"

    def match(self, headers: list[Any]) -> dict[int, Any]:
        """Each element's header."""
        names = [self._by_name(header) for header in headers]
        indices = [self._by_index(header) for header in headers]
        # Where elements are named by numbers, the one reading that fits every column is meant.
        if all(names) and not all(indices):
            indices = names
        elif all(indices) and not all(names):
            names = indices
        found: dict[int, Any] = {}
        for header, named, indexed in zip(headers, names, indices, strict=True):
            element = self._only(header, sorted({*named, *indexed}))
            if element in found:
                both = f"{found[element]!r:.60} and {header!r:.60}"
                raise ValueError(f"the columns {both} are both for {self._kind} {element}; remove one")
            found[element] = header
        return found

    def _only(self, header: Any, fits: list[int]) -> int:
        if len(fits) == 1:
            return fits[0]
        column = f"column {header!r:.60}"
        if fits:
            options = " or ".join(f"{self._kind} {index}" for index in fits[:5])
            raise ValueError(f"{column} may be for {options}; head it like 'index {fits[0]}' to say which")
        if self._indices.empty:
            raise ValueError(f"{column} is for no {self._kind}, since the network has none")
        bare = _UNIT.sub("", str(header))
        span = f"; their indices lie between {self._indices.min()} and {self._indices.max()}"
        hint = span if _INDEX.fullmatch(bare) or self._names.empty else suggest(bare, self._names)
        raise ValueError(f"{column} is for no {self._kind}: the network has none of that index or name{hint}")

    def _by_name(self, header: Any) -> list[int]:
        if not isinstance(header, str) or _EXPLICIT_INDEX.fullmatch(header):
            return []
        for name in (header, _UNIT.sub("", header)):
            if alike := self._named.get(fold(name)):
                return [index for index in alike if self._names[index] == name] or alike
        return []

    def _by_index(self, header: Any) -> list[int]:
        text = str(int(header)) if isinstance(header, Integral) else _UNIT.sub("", str(header))
        number = _INDEX.fullmatch(text) or _EXPLICIT_INDEX.fullmatch(text)
        return [int(number[1])] if number and int(number[1]) in self._indices else []
