"""A template and its table, and the hub that each row makes of them."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from flownet.devices.base import TYPES, Device
from flownet.inputs.errors import Fault, Place, StudyError, describe_runs, suggest
from flownet.inputs.model import Input
from flownet.inputs.paths import path_of
from flownet.inputs.placeholders import column_of, filled, placeholders
from flownet.inputs.reading.records import Records
from flownet.inputs.units import Units
from flownet.study.cells import Cells, Form, form_of
from flownet.study.hub import Edge, Hub

NAME = "name"  # the column that names the hubs
MOST_ROWS = 100_000
_OPERATOR = re.compile(r"[-+*/×]")


class HubTable:
    """Places count from the template."""

    def __init__(self, name: str, template: Hub, series: Collection[str], units: Units, nodes: Collection[str]) -> None:
        """Raises a StudyError if the table cannot be read, or lacks a column."""
        self._devices: dict[str, Any] = template.devices
        self._flows: dict[str, Any] | None = template.flows
        self._bus = template.bus
        self._nodes = [*self._devices, *nodes]  # that `flows` may name
        self.slots = [*placeholders(self._bus, ("bus",)), *placeholders(self._flows, ("flows",))]
        self._device_slots = {key: list(placeholders(fields)) for key, fields in self._devices.items()}
        for key, own in self._device_slots.items():
            self.slots += [(("devices", key, *place), column) for place, column in own]
        if faults := list(self._unknown_names(series)):
            raise StudyError(faults)
        self.records = self._read(template, units)
        self._cells = Cells(self.records, series)
        self._known: dict[tuple[Any, ...], Device] = {}  # rows with the same cells share a device
        self.users = Counter[str]()  # how many rows have each device
        self.warnings = [Fault(("each",), remark) for remark in self.records.remarks]
        self.names = self._names(name)
        self._note_empty_columns()
        self._note_unused_cells()

    def _unknown_names(self, series: Collection[str]) -> Iterator[Fault]:
        """Those that stand beside a `$column`, or in `flows`, where a row would otherwise get the blame."""
        names: list[tuple[Place, str, str, Collection[str]]] = []
        for source, edges in (self._flows or {}).items():
            names.append((("flows", source), source, "device", self._nodes))
            names += [(("flows", source, k), edge["to"], "device", self._nodes) for k, edge in enumerate(edges)]
        for place, _ in self.slots:
            if place[-1] in ("scale", "offset"):
                scaled = _at({"devices": self._devices, "flows": self._flows}, place[:-1])
                names.append((place[:-1], scaled.get("series"), "series", series))
        for place, name, noun, known in names:
            if isinstance(name, str) and name not in known and not column_of(name):
                yield Fault(place, f"there is no {noun} {name!r}" + suggest(name, known))

    def _read(self, template: Hub, units: Units) -> Records:
        try:
            records = Records(template.each, {NAME, *(column for _, column in self.slots)}, units)
            if len(records) > MOST_ROWS:
                raise ValueError(f"{records.name} has {len(records):,} rows, and the limit is {MOST_ROWS:,}")
            if NAME in records:
                records.position(NAME)
        except ValueError as error:
            raise StudyError([Fault(("each",), str(error))]) from None
        lacking: dict[str, Fault] = {}
        for place, column in self.slots:
            try:
                records.position(column)
            except ValueError as error:
                lacking.setdefault(column.casefold(), Fault(place, _misuse(column, records) or str(error)))
        if not len(records):
            raise StudyError([Fault(("each",), f"{records.name} needs a row of headers, and a row for each hub")])
        if lacking:
            raise StudyError(lacking.values())
        return records

    def _names(self, stem: str) -> list[str]:
        records = self.records
        given = records.texts(NAME) if NAME in records else [""] * len(records)
        names = [text or f"{stem} {number}" for number, text in enumerate(given, 1)]
        if NAME in records and (rows := [row for row, text in enumerate(given) if not text]):
            remark = (
                f"{records.where(rows)}, column {NAME!r}: is empty, so a number stands in, as in {names[rows[0]]!r}"
            )
            self.warnings.append(Fault(("each",), remark))
        if NAME not in records and records.blank_lines:
            where = f"{records.name}, {describe_runs(records.blank_lines, records.noun)}"
            self.warnings.append(
                Fault(("each",), f"{where}: an empty row makes no hub; to keep it, add a column `name`")
            )
        return names

    def _note_empty_columns(self) -> None:
        """A workbook's formulas that were never worked out look empty too."""
        for key, own in self._device_slots.items():
            if empty := [column for _, column in own if not any(self._cells.column(column, Form.TEXT))]:
                remark = f"{self.records.name}, column {empty[0]!r}: is empty, so no hub has this device"
                self.warnings.append(Fault(("devices", key), remark))

    def _note_unused_cells(self) -> None:
        """A row that fills some of a device's own cells likely meant to have the device."""
        records = self.records
        users: dict[int, set[Place]] = defaultdict(set)
        for place, column in [*self.slots, *([((NAME,), NAME)] if NAME in records else [])]:
            users[records.position(column)].add(place[:2])
        for key, slots in self._device_slots.items():
            cells = {column: self.texts(column) for _, column in slots}
            if not all(map(any, cells.values())):
                continue  # an empty column has its own warning
            own = [column for column in cells if len(users[records.position(column)]) == 1]
            gaps = {row for texts in cells.values() for row, text in enumerate(texts) if text is None}
            if rows := sorted(row for row in gaps if any(cells[column][row] for column in own)):
                empty = next(column for column in cells if cells[column][rows[0]] is None)
                given = next(column for column in own if cells[column][rows[0]])
                remark = (
                    f"{records.where(rows[:1])}, column {empty!r}: is empty, so the whole device is left out, "
                    f"although {given!r} is filled in; fill in all its cells, or none"
                )
                if rows[1:]:
                    remark += f" (likewise {describe_runs(map(records.lines.__getitem__, rows[1:]), records.noun)})"
                self.warnings.append(Fault(("devices", key), remark))

    def hub(self, row: int) -> Hub:
        """Raises a StudyError for a fault of this row, and another ValueError for one of a whole column."""
        keys = {name: self._key(name, row) for name in self._devices}
        present = {name: key for name, key in keys.items() if None not in key}
        self.users.update(present.keys())
        if not present:
            raise StudyError([Fault(("devices",), "each device uses an empty cell, so the hub has none")])
        devices = {name: self._known.get(key) or self._device(name, row) for name, key in present.items()}
        flows = self._flows and {
            source: list(self.edges(source, row).values())
            for source in self._flows
            if not self._is_left_out(source, row)
        }
        hub = Hub(bus=self._filled(self._bus, Hub, row, ("bus",)), devices=devices, flows=flows)
        self._known.update((key, hub.devices[name]) for name, key in present.items())
        return hub

    def edges(self, source: str, row: int) -> dict[int, Any]:
        """By their positions in the template. One goes with its destination; another empty cell is not given."""
        edges = enumerate(self._filled(edge, Edge, row) for edge in (self._flows or {})[source])
        return {position: edge for position, edge in edges if not self._is_left_out(edge["to"], row)}

    def texts(self, column: str) -> list[str | None]:
        return self._cells.column(column, Form.TEXT)

    def used_cells(self) -> dict[int, list[str]]:
        """The columns that are in use, by position, as a saved table holds them."""
        used = [NAME] * (NAME in self.records) + [column for _, column in self.slots]
        used.sort(key=self._cells.holds_numbers)  # of two spellings of one header, that for numbers counts
        return {self.records.position(column): self._cells.to_save(column) for column in used}

    def file(self, place: Place, row: int) -> Path | None:
        """The one that a row names at a place within a device, if the row has the device."""
        if self._is_left_out(str(place[1]), row):
            return None
        return path_of(_at(self._device(str(place[1]), row), place[2:]))

    def _is_left_out(self, device: str | None, row: int) -> bool:
        return device is None or (device in self._devices and None in self._key(device, row))

    def _key(self, device: str, row: int) -> tuple[str | None, ...]:
        return device, *(self.texts(column)[row] for _, column in self._device_slots[device])

    def _device(self, name: str, row: int) -> Any:
        fields = self._devices[name]
        kind = self._filled(fields["type"], None, row, ("type",))
        return self._filled(fields, TYPES.get(kind), row)

    def _filled(self, data: Any, kind: type[Input] | None, row: int, place: Place = ()) -> Any:
        return filled(data, lambda here, column: self._cells.column(column, form_of(kind, here))[row], place)


def _misuse(text: str, records: Records) -> str | None:
    """The message for a `$column` with arithmetic or a unit around it."""
    if text in records:
        return None
    terms = [term.strip(" $()") for term in _OPERATOR.split(text)]
    if column := next((term for term in terms if term and term in records), None):
        return (
            f"${column} must stand alone, with no arithmetic; scale a series with {{series: ${column}, scale: 2}} or "
            f"{{series: shape, scale: ${column}}}, or work the number out in the table"
        )
    column, _, unit = text.rpartition(" ")
    if column and column in records and Units().knows(unit):
        return f"${column} must stand alone; put the unit in its header, as in `{column} [{unit}]`"
    return None


def _at(data: Any, place: Place) -> Any:
    for key in place:
        data = data[key]
    return data
