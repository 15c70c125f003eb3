"""A study's hubs with each template replaced by its rows' hubs, and the way back from a fault to its cell."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from flownet.inputs.errors import Fault, Place, StudyError, describe_runs
from flownet.inputs.model import one_line
from flownet.inputs.placeholders import overlap
from flownet.inputs.reading.limits import collector_paused
from flownet.inputs.units import Units
from flownet.study.hub import Hub
from flownet.study.hub_table import NAME, HubTable

_MOST_CAUSES = 5  # that are spelt out for one field
_FIGURES = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")  # faults that differ only in these are alike
_Messages = dict[int, str]  # by row


class Row(NamedTuple):
    template: str
    number: int


class Expansion:
    """A new one is empty, as that of a study with no templates stays."""

    def __init__(self) -> None:
        self.written: Mapping[str, Hub] = {}
        self.hubs: dict[str, Hub] = {}
        self.tables: dict[str, HubTable] = {}
        self.faults: list[Fault] = []  # as yet row by row
        self.warnings: list[Fault] = []
        self._rows: dict[str, Row] = {}

    @collector_paused()
    def expand(self, written: Mapping[str, Hub], series: Collection[str], units: Units, nodes: Collection[str]) -> None:
        """A row or a table with a fault makes no hub. `nodes` are the names of links and pools."""
        self.written = written
        for name, hub in written.items():
            if hub.each is None:
                self.hubs[name] = hub
                continue
            try:
                self.tables[name] = HubTable(name, hub, series, units, nodes)
                self.warnings += self._of_template(name, self.tables[name].warnings)
                self._add_rows(name)
            except StudyError as error:
                self.faults += self._of_template(name, error.faults)
            except ValueError as error:
                self.faults += self._of_template(name, [Fault(("each",), str(error))])

    @staticmethod
    def _of_template(name: str, faults: Iterable[Fault]) -> list[Fault]:
        return [_Gathered(("hubs", name, *fault.place), fault.message) for fault in faults]

    def _add_rows(self, template: str) -> None:
        table = self.tables[template]
        misnamed: _Messages = {}
        for row, name in enumerate(table.names):
            if cause := self._name_fault(name):
                misnamed[row] = cause
                continue
            self._rows[name] = Row(template, row)
            try:
                self.hubs[name] = table.hub(row)
            except StudyError as error:
                self.faults += [fault.under("hubs", name) for fault in error.faults]
        columns = [NAME] if NAME in table.records else []
        messages = [_at_rows(table, alike, columns) for alike in _alike(misnamed.items())]
        self.faults += self._of_template(template, (Fault(("each",), message) for message in messages))

    def _name_fault(self, name: str) -> str | None:
        if name in self._rows:
            template, row = self._rows[name]
            return f"the name {name!r:.60} is taken by {self.tables[template].records.where([row])} (hub {template})"
        if name in self.written and self.written[name].each is None:
            return f"the name {name!r:.60} is taken by another hub"
        try:
            one_line(name)
        except ValueError as error:
            return str(error)
        return None

    def template_of(self, hub: str) -> str:
        """A hub that is no row stands for itself."""
        return self._rows[hub].template if hub in self._rows else hub

    def groups(self) -> dict[str, list[str]]:
        """The hubs that each template's name stands for, unless a hub has that name too."""
        return {name: table.names for name, table in self.tables.items() if name not in self.hubs}

    def raise_faults(self) -> None:
        if self.faults:
            raise StudyError(self.gathered(self.faults))

    def gathered(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults of rows' hubs go to the template's place, each once, with its rows and columns."""
        others = []
        by_place: dict[tuple[str, Place], list[tuple[int, str]]] = defaultdict(list)
        for fault in faults:
            hub = str(fault.place[1]) if fault.place[:1] == ("hubs",) and fault.place[1:] else None
            if hub not in self._rows or isinstance(fault, _Gathered):
                others.append(fault)
                continue
            template, row = self._rows[hub]
            by_place[template, _in_template(self.tables[template], row, fault.place[2:])].append((row, fault.message))
        for (template, place), found in by_place.items():
            messages = (_told(self.tables[template], place, alike) for alike in _alike(found))
            others += self._of_template(template, (Fault(place, message) for message in messages))
        return others


class _Gathered(Fault):
    """Its place names a template, whose name a row's hub may have too."""


def _in_template(table: HubTable, row: int, place: Place) -> Place:
    """An edge moves up its list where earlier ones are left out."""
    match place:
        case ("flows", str(source), int(position), *rest) if position < len(kept := table.edges(source, row)):
            return "flows", source, list(kept)[position], *rest
    return place


def _alike(found: Iterable[tuple[int, str]]) -> Iterator[_Messages]:
    """The rows by cause. Beyond the first few causes, the rest go together."""
    causes: dict[str, _Messages] = defaultdict(dict)
    for row, message in found:
        causes[_FIGURES.sub("", message)].setdefault(row, message)
    groups = list(causes.values())
    yield from groups[: _MOST_CAUSES - 1]
    if rest := {row: message for group in groups[_MOST_CAUSES - 1 :] for row, message in group.items()}:
        yield rest


def _told(table: HubTable, place: Place, messages: _Messages) -> str:
    """A fault that every row has, in a field with no cell, is the template's, and needs no row."""
    device = place[:2] if place[:1] == ("devices",) else ()
    own = [column for slot, column in table.slots if overlap(slot, place) and (place[2:] or slot == place)]
    beside = [column for slot, column in table.slots if device[1:] and slot[:2] == device]
    rows = table.users[str(place[1])] if place[1:] else len(table.names)
    in_every_row = len(messages) == rows > 1 and len(set(messages.values())) == 1
    if in_every_row and not own and place != ("devices",):
        return next(iter(messages.values()))
    return _at_rows(table, messages, list(dict.fromkeys(own or beside)))


def _at_rows(table: HubTable, messages: _Messages, columns: list[str]) -> str:
    """The first row with its message, and then the other rows."""
    first, *others = messages
    records = table.records
    name = table.names[first]
    where = f"{records.where([first])} ({name if name.isprintable() else repr(name):.60})"
    if columns:
        headers = " and ".join(repr(records.headers[records.position(column)]) for column in columns)
        where += f", {'column' if len(columns) == 1 else 'columns'} {headers}"
    if not others:
        return f"{where}: {messages[first]}"
    lines = records.lines
    more = describe_runs((lines[row] for row in others), records.noun)
    return f"{where}: {messages[first]} (likewise {more}; {len(messages):,} in all)"
