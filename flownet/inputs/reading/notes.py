"""The text around a table, as statements about one column or about all of them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from flownet.inputs.reading.cells import NARROW, fold, is_value, without_brackets

_LONGEST = 500  # letters of a statement
_MOST_CELLS = 100  # of a row
_LEADER = re.compile(r"[#%*/\s-]*(?:(?:col(?:umn)?\.? ?(\d+)\b[.:)=]?|(\d{1,3})[.:)])\s+)?", re.IGNORECASE)
_CLAUSE_END = re.compile(r"[,;](?![^\[(]*[\])])\s*| / |\t")  # but not within brackets
_HEADING = re.compile(r"[^\W\d]+: +")  # as in `Units: load in kW`
_FIRST_WORD = re.compile(r"\w*")


class Notes:
    """A legend is a statement that begins with a column's name or number."""

    def __init__(self, headers: list[str], above: list[list[str]], below: list[list[str]]) -> None:
        self._names: dict[str, list[tuple[str, int]]] = defaultdict(list)  # by their first word, longest first
        for position, header in enumerate(headers if above or below else ()):
            for name in {header.lstrip("# "), without_brackets(header).lstrip("# ")} - {""}:
                self._names[_first_word(name)].append((name, position))
        for names in self._names.values():
            names.sort(key=lambda entry: -len(entry[0]))
        self._width = len(headers)
        self.statements: list[str] = []
        self.general: list[str] = []
        self.legends: dict[int, list[str]] = defaultdict(list)  # by position, without the column's name
        self._read(above)
        self.titles = list(self.general)
        self._read(below)

    def _read(self, rows: list[list[str]]) -> None:
        for statement in self._statements(rows):
            self.statements.append(statement)
            for owner, text in self._parts(statement):
                (self.general if owner is None else self.legends[owner]).append(text)

    def facts(self) -> Iterator[tuple[str, str]]:
        """From `key: value`, `key = value` and `key,value`. The keys are in lower case."""
        for statement in self.statements:
            if pair := re.fullmatch(r"[#%* ]*([^:=,\t]+)[:=,\t](.*)", statement):
                yield fold(pair[1].replace("_", " ")), pair[2].strip(" ,:")

    def _statements(self, rows: list[list[str]]) -> Iterator[str]:
        """A line each, but a row of keys over a row of values gives one for each pair."""
        rows = [row[:_MOST_CELLS] for row in rows]
        is_paired = False
        for row, following in pairwise([*rows, []]):
            if is_paired:
                is_paired = False
                continue
            if self._are_keys(row, following):
                pairs = zip(row, following, strict=False)
                yield from (f"{key}: {value}"[:_LONGEST] for key, value in pairs if key and value)
                is_paired = len(_trimmed(row)) > 2  # two cells may as well be a key and its value
            if not is_paired:
                yield ", ".join(filter(None, row))[:_LONGEST].translate(NARROW)

    def _are_keys(self, row: list[str], following: list[str]) -> bool:
        keys = _trimmed(row)
        if len(keys) < 2 or not 1 < len(_trimmed(following)) <= len(keys) <= len(following):
            return False
        if any(not key or ":" in key or is_value(key) for key in keys):
            return False
        # A table of the columns and their units is a legend.
        return all((named := self._named(cells[0])) is None or named[1] for cells in (row, following))

    def _parts(self, statement: str) -> Iterator[tuple[int | None, str]]:
        """Each clause that begins with a column's name starts a new part."""
        leader = _LEADER.match(statement)
        assert leader  # it may be empty
        number = int(leader[1] or leader[2] or 0)
        owner = number - 1 if 0 < number <= self._width else None
        clauses: list[str] = []
        for clause in _CLAUSE_END.split(statement[leader.end() :]):
            heading = _HEADING.match(clause)
            if named := self._named(clause) or (self._named(clause[heading.end() :]) if heading else None):
                if clauses:
                    yield owner, ", ".join(clauses)
                owner, clause = named
                clauses = []
            clauses.append(clause)
        yield owner, ", ".join(clauses)

    def _named(self, text: str) -> tuple[int, str] | None:
        """The column whose name the text begins with, and the rest. `t` and `T` are different symbols."""
        for name, position in self._names.get(_first_word(text), ()):
            start, rest = text[: len(name)], text[len(name) :]
            is_in_capitals = len(name) > 1 and start == name.upper()  # `PV` names `pv`, but `No` is only a word
            is_same = start == name or is_in_capitals or (len(name) > 2 and start.casefold() == name.casefold())
            if is_same and not re.match(r"[\w-]", rest):
                return position, rest
        return None


def _first_word(text: str) -> str:
    word = _FIRST_WORD.match(text)
    return word[0].casefold() if word else ""


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]
