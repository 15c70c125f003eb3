"""From what the user wrote to plain numbers: series read and aligned, units converted, ranges checked."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flownet.inputs.dated import Dated
from flownet.inputs.errors import Fault, Place, StudyError, closest, suggest
from flownet.inputs.model import Input
from flownet.inputs.moments import Calendar
from flownet.inputs.periods import period_numbers
from flownet.inputs.placeholders import column_of
from flownet.inputs.reading.limits import collector_paused
from flownet.inputs.reading.memo import Memo
from flownet.inputs.reading.series_file import DataFile, parse_settings
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.time import MOST_STEPS, Horizon, Time, find_horizon, is_dated, study_zone, zone_of
from flownet.inputs.units import CELSIUS, CurrencyError, Units, in_celsius, split_amount, temperature_scale
from flownet.inputs.values import Inputs, Measure, Scaled, map_values

_MOST_HINTS = 50


class Resolver:
    """Holds a study's horizon and named series, and gathers every fault that it meets in `faults`."""

    def __init__(
        self,
        units: Units,
        time: Time,
        series: Mapping[str, Any],
        users: Any,
        others: Iterable[tuple[Place, Column]] = (),
    ) -> None:
        """`users` are the inputs whose own lists and Series help to set the horizon. So do the `others`."""
        self.units, self.names = units, dict.fromkeys(series)
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.series: dict[str, Column] = {}
        self.tables: dict[tuple[Place, str | None], Column] = {}  # of profiles: one aligned column for each unit
        self._summed: set[str] = set()
        self._doubted: set[tuple[Place, str]] = set()
        self._hints: dict[str, str] = {}
        columns: list[tuple[Place, Column]] = [
            (("series", name), own) for name, own in self._read(series, time).items()
        ]
        columns += others
        found = [column.values for _, column in columns]

        def blame(place: Place, error: ValueError) -> None:
            entry = series[str(place[1])] if place[0] == "series" else None
            source = f"{entry.file}: " if isinstance(entry, SeriesFile) else ""
            self.faults.append(Fault(place, f"{source}{error}"))

        def gather(value: Any, measure: Measure, place: Place) -> None:
            if measure.shape != "points" and measure.sets_horizon and isinstance(value, tuple | pd.Series):
                found.append(value)

        map_values(users, gather)
        zone = study_zone(time, found)
        borrowed = zone is not None and study_zone(time, []) is None
        refused = set()
        for place, column in columns:
            self._warn(place, column, column.doubts)
            if borrowed and is_dated(column.values) and zone_of(column.values) is None:
                cause = f"names no zone, and nor does `time`, so it is read in another series' zone, {zone}"
                if (warning := Fault(place, f"{cause}; set `time.zone`")) not in self.warnings[-1:]:
                    self.warnings.append(warning)
            try:
                if isinstance(column.values, Dated):
                    column.values.intervals(zone)
            except ValueError as error:
                blame(place, error)
                refused.add(id(column.values))
        columns = [(place, column) for place, column in columns if id(column.values) not in refused]
        found = [values for values in found if id(values) not in refused]
        self.horizon = Horizon(1, 1.0)
        time = self.resolve(time, ("time",))
        hours = time.step or min((column.hours for _, column in columns if column.hours), default=None)
        try:
            self.horizon = find_horizon(time, hours, found)
        except StudyError as error:
            if found or not self.faults:  # otherwise an unread series is the cause
                self.faults += error.faults
            lengths = [len(values) for values in found if not isinstance(values, Dated)]
            self.horizon = Horizon(min(lengths[0], MOST_STEPS) if lengths else 1, 1.0)
            return
        clocks = [column.clock for _, column in columns if column.clock is not None]
        from_midnight = self.horizon.start is not None or all(clock <= self.horizon.hours for clock in clocks)
        self.calendar = Calendar(self.horizon, units, from_midnight)
        by_place = dict(columns)
        for name in series:
            try:
                if ("series", name) in by_place:
                    self.series[name] = self.align(by_place["series", name], name)
            except ValueError as error:
                blame(("series", name), error)

    calendar: Calendar | None = None  # once there is a horizon

    def replacing(self, series: Mapping[str, Column]) -> "Resolver":
        """A resolver on the same horizon, with other values, already aligned, for some of the series."""
        other = copy(self)
        other.series, other.faults = self.series | dict(series), []
        other.warnings, other._doubted = list(self.warnings), set(self._doubted)
        return other

    def _read(self, series: Mapping[str, Any], time: Time) -> dict[str, Column]:
        columns = {}
        files: dict[Path, dict[str, SeriesFile]] = defaultdict(dict)
        for name, entry in series.items():
            if isinstance(entry, SeriesFile):
                files[entry.file][name] = entry
            else:
                columns[name] = Column(entry)
        for path in sorted(files):
            columns |= self._read_file(path, files[path], time)
        return {name: columns[name] for name in series if name in columns}

    @collector_paused()
    def _read_file(self, path: Path, entries: dict[str, SeriesFile], time: Time) -> dict[str, Column]:
        opened = Memo[DataFile]()
        columns = {}
        causes = {}
        for name in sorted(entries, key=lambda name: parse_settings(entries[name])):
            try:
                file = opened.get(path, lambda: DataFile(path, self.units, time))
                columns[name] = file.column(name, entries[name])
            except ValueError as error:
                causes[name] = str(error)
            except MemoryError:
                causes[name] = "is too large for this machine's memory"
        self.faults += [Fault(("series", name), f"{path}: {causes[name]}") for name in entries if name in causes]
        return columns

    def align(self, column: Column, name: str | None = None) -> Column:
        """With one value a step, in its own unit. Raises a ValueError if it does not fit the horizon."""
        try:
            energy = bool(column.unit and self.units.is_energy(column.unit))
        except ValueError as error:
            raise ValueError(f"{error}, or give the series another `unit`") from None
        if column.hours and abs(column.hours - self.horizon.hours) > 1e-6:
            raise ValueError(
                f"its times of day are {column.hours:g} h apart, but a step is {self.horizon.hours:g} h; "
                "set `time.step`, or add dates so that it can be resampled"
            )
        if column.clock is not None and (start := self.horizon.start) is not None:
            late = (column.clock - start.hour - start.minute / 60 + 1e-6) % 24
            if late > self.horizon.hours + 0.02:  # a time may mark any part of its step
                raise ValueError(
                    f"its times of day begin at {int(column.clock):02}:{round(column.clock * 60) % 60:02}, but the "
                    f"study begins at {start:%H:%M}; set `time.start`, or add dates so that it can be aligned"
                )
        if is_dated(column.values):
            resampled = self.horizon.resample(column.values, energy)
            column = replace(column, values=resampled.values, remarks=(*resampled.remarks, *column.remarks))
            if name and energy and not resampled.same_step:
                self._summed.add(name)
        else:
            column = replace(column, values=self.horizon.align(column.values))
        Measure().check(column.values)
        return column

    def resolve(self, inputs: Inputs, place: Place) -> Inputs:
        """A copy of `inputs` whose numeric fields are floats and arrays. Fields with a fault become None."""
        broken: set[Place] = set()  # each field with a fault, and all that holds it

        def change(value: Any, measure: Measure, here: Place) -> Any:
            if (plain := self.value(value, measure, here)) is None:
                broken.update(here[:length] for length in range(len(here) + 1))
            return plain

        def visit(model: Input, here: Place) -> None:
            if here not in broken:
                for field, cause in model.faults():
                    self.faults.append(Fault((*here, *filter(None, field.split("."))), cause))
                try:
                    vars(model).update(model._on_calendar(self.calendar) if self.calendar else {})
                except StudyError as error:
                    self.faults += [fault.under(*here) for fault in error.faults]

        return map_values(inputs, change, visit, place)

    def value(self, value: Any, measure: Measure, place: Place) -> Any:
        """One numeric field as a float or an array. If it has a fault, None."""
        try:
            return self._plain(value, measure)
        except ValueError as error:
            self.faults.append(Fault(place, str(error)))
            return None

    def _plain(self, value: Any, measure: Measure) -> Any:
        if measure.shape == "points":
            return np.array([[self._number(entry, measure) for entry in point] for point in value]).reshape(-1, 2)
        if measure.shape == "sequence":
            return np.array([self._number(entry, measure) for entry in value])
        if measure.shape == "number":
            plain = value if value in measure.words else self._number(value, measure)
            if not measure.cuts_horizon:
                return plain
            return period_numbers(self.horizon, plain if self.calendar else "horizon")
        if isinstance(value, str) and (value in self.names or not split_amount(value)):
            if not value:
                raise ValueError("must not be empty")
            value = Scaled(series=value)
        if isinstance(value, Scaled):
            values = self._scaled(value, measure)
        elif isinstance(value, tuple | pd.Series):
            values = self.horizon.align(value) if self.calendar else None
        else:
            return np.full(self.horizon.steps, self._number(value, measure))
        if values is not None:
            measure.check(values)
        return values

    def _scaled(self, value: Scaled, measure: Measure) -> Any:
        if value.series not in self.names:
            if re.match(r"[-+]?\d+[,. ']\d", value.series):
                raise ValueError(f"cannot read {value.series!r:.40}; write numbers like 1234.5")
            raise ValueError(f"there is no series {value.series!r:.200}" + self._hint(value.series))
        if value.series not in self.series:
            return None  # its own fault is already listed
        column = self.series[value.series]
        free = Measure("K" if measure.unit == CELSIUS else measure.unit)  # a scale or an offset is a difference
        if value.series in self._summed and measure.unit == "energy":
            raise ValueError(f"series {value.series} is a level, not energy per interval; give it at the study's step")
        # A scale with a unit, like `2 MW`, turns a shape into the field's quantity.
        sized = isinstance(value.scale, str) and (split_amount(value.scale) or (1, None))[1] not in (None, "%", "pu")
        try:
            values = self.converted(column, "1" if sized else measure.unit, ("series", value.series))
        except ValueError as error:
            raise ValueError(f"{error}; if series {value.series} is in another unit, set its `unit`") from None
        scale = self._number(value.scale, free if sized else Measure())
        return values * scale + self._number(value.offset, free)

    def converted(self, column: Column, wanted: str, place: Place) -> Any:
        """An aligned column's values in a field's unit. It warns if its file names a unit that would give others."""
        used = column.unit or (column.label if wanted == CELSIUS else None)
        values = self._in_unit(column.values, used, wanted)
        for other, where in column.other_units.items():
            try:
                differs = not np.isclose(self._in_unit(1.0, other, wanted), self._in_unit(1.0, used, wanted), atol=0)
            except CurrencyError:
                differs = "money" in wanted and not used
            except ValueError:
                differs = False  # it is about some other quantity
            if differs and not (temperature_scale(other) and wanted != CELSIUS):
                remedy = "if the file is right, correct `unit`" if used else "set `unit` to say which is meant"
                doubt = f"{where} names {other}, but it is read in {used or self.units.spell(wanted)}; {remedy}"
                self._warn(place, column, [doubt])
                break
        return values

    def _in_unit(self, values: Any, unit: str | None, wanted: str) -> Any:
        if wanted == CELSIUS:
            return in_celsius(values, unit or CELSIUS)
        if not unit or temperature_scale(unit):  # a heating curve makes a demand of degrees as they are
            return values
        return values * self.units.factor(unit, wanted, self.horizon.hours)

    def _warn(self, place: Place, column: Column, doubts: Iterable[str]) -> None:
        """Once for each place, since a table of profiles has many like columns."""
        for doubt in doubts:
            if (place, doubt) not in self._doubted:
                self._doubted.add((place, doubt))
                self.warnings.append(Fault(place, f"{column.origin}: {doubt}"))

    def _hint(self, name: str) -> str:
        """Each takes time in proportion to the series, and a table may hold a wrong name in every row."""
        if column_of(name) and not closest(name, (known for known in self.names if column_of(known))):
            return "; a $column needs a hub with `each`"
        if name not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[name] = suggest(name, self.names)
        return self._hints.get(name, "")

    def _number(self, value: Any, measure: Measure) -> float:
        if isinstance(value, str):
            number, unit = split_amount(value) or (np.nan, None)
            if unit and measure.unit == "1/h" and "/" not in unit:
                unit += "/h"  # a loss of `2 %` is per hour
            if unit and measure.unit == CELSIUS:
                value = in_celsius(number, unit)
            elif measure.unit == "K" and temperature_scale(unit) == "°F":
                raise ValueError(f"{value} may be a temperature or a difference of two; write it in K or {CELSIUS}")
            else:
                value = number * (self._factor(unit, measure) if unit else 1)
        measure.check(value)
        return float(value)

    def _factor(self, unit: str, measure: Measure) -> float:
        try:
            return self.units.factor(unit, measure.unit)
        except ValueError as error:
            raise ValueError(f"cannot be in {unit}; {measure.hint}" if measure.hint else error) from None
