"""The files that are written beside a study file, and the line in it that lists them."""

import hashlib
import os
import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path

import pandas as pd

from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.reading.cells import is_numeric
from flownet.inputs.reading.decode.kinds import read_table_bytes
from flownet.inputs.reading.records import Records

_LISTING = "# Written with this file: "
_ENTRY = re.compile(r"(\w[\w.-]*) \(([0-9a-f]{8})\)")
_LONGEST_NAME = 50
_FORMULA = re.compile(r"(^|[;\t\r\n])\s*[=+@-].")  # what a spreadsheet would run, were it in a CSV file
_AMOUNT = re.compile(r"[-+][\d.,e+-]+( [\w/%°€$£]+)?")


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def listed_files(study_file: Path) -> dict[str, str]:
    """The names and checksums of the files that were written with a study file. None leads out of its folder."""
    try:
        text = study_file.read_text(encoding="utf-8", errors="replace") if study_file.is_file() else ""
    except OSError:
        return {}
    _, found, rest = text.rpartition("\n" + _LISTING)
    entries = (_ENTRY.fullmatch(entry) for entry in rest.partition("\n")[0].split(", "))
    return {entry[1]: entry[2] for entry in entries if entry} if found else {}


def listing(checksums: Mapping[str, str]) -> str:
    entries = ", ".join(f"{name} ({own})" for name, own in checksums.items())
    return f"{_LISTING}{entries}\n" if entries else ""


class SideFiles:
    """Gathers them in `contents`, under names that no other file in the folder has."""

    def __init__(self, stem: str, folder: Path | None = None, sources: Mapping[Path, bytes] | None = None) -> None:
        """`folder` is None for a new one. `sources` are files as they were earlier, to be copied in their place."""
        self.contents: dict[str, bytes] = {}
        self.kept: set[str] = set()  # the files in the folder that the study refers to as they are
        self._stem = stem
        self._folder = folder
        self._sources = sources or {}
        self._names: dict[tuple[str, bytes], str] = {}  # by suffix and content
        self._copies: dict[Path, str] = {}
        self._taken: set[str] = set()

    def add(self, label: str, suffix: str, content: bytes) -> str:
        """Returns the file's name."""
        if (suffix, content) not in self._names:
            stem = "-".join(re.findall(r"\w+", f"{self._stem[:_LONGEST_NAME]} {label[-_LONGEST_NAME:]}")) or "table"
            names = (f"{stem}{suffix}" if k == 1 else f"{stem}-{k}{suffix}" for k in count(1))
            self.put(next(name for name in names if self._is_free(name, content)), content)
        return self._names[suffix, content]

    def put(self, name: str, content: bytes) -> str:
        """Under a fixed name."""
        self.contents[name] = content
        self._taken.add(name.casefold())
        self._names[Path(name).suffix, content] = name
        return name

    def _is_free(self, name: str, content: bytes) -> bool:
        if name.casefold() in self._taken:
            return False
        if self._folder is None or not os.path.lexists(path := self._folder / name):
            return True
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content

    def copy(self, path: Path) -> str:
        """A file that lies within the folder already stays where it is."""
        if path not in self._copies:
            whole = path.absolute().parent.resolve() / path.name
            if self._folder and whole.is_relative_to(self._folder) and whole.is_file():
                self._copies[path] = whole.relative_to(self._folder).as_posix()
                self.kept.add(self._copies[path])
            else:
                suffix = path.suffix if re.fullmatch(r"\.\w+", path.suffix) else ""
                self._copies[path] = self.add(path.stem, suffix, self._sources.get(path) or read_source(path))
        return self._copies[path]

    def add_records(self, label: str, records: Records, given: Mapping[int, list[str]] | None = None) -> dict[str, str]:
        """Returns the study's entry for it. `given` has the cells of some columns."""
        given = given or {}
        columns = {k: given.get(k) or records.with_decimal_points(k) for k in range(len(records.headers))}
        # The rows are numbered, so that none is taken for a note.
        frame = pd.DataFrame(columns, pd.RangeIndex(1, len(records) + 1)).set_axis(records.headers, axis="columns")
        texts = [text for column in (records.headers, *columns.values()) for text in column]
        if any(_FORMULA.search(text) and not _AMOUNT.fullmatch(text) for text in texts):
            name = self.add(label, ".parquet", frame.loc[:, ~frame.columns.duplicated()].to_parquet(index=False))
        else:
            name = self.add(label, ".csv", frame.to_csv(lineterminator="\n").encode())
        suggests_comma = any("," in text and is_numeric(text) for text in texts)  # a name like 1,5
        return {"file": name, "decimal": "."} if suggests_comma else {"file": name}


def read_source(path: Path) -> bytes:
    try:
        return read_table_bytes(path)
    except ValueError as error:
        raise StudyError([Fault((), str(error), str(path))]) from None
