"""Result folders: written whole or not at all, and opened again."""

import json
import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.time import Horizon
from flownet.results.tables import Findings

FORMAT = 1
STUDY_FILES = ("study.yaml", "series.csv", "network.json")
_TABLES = ("flows", "devices", "history", "buses", "lines")
_OURS = {"summary.json", *STUDY_FILES, *(f"{name}.csv" for name in _TABLES), ".DS_Store", "Thumbs.db"}
_NAMES = ("hub", "source", "destination", "carrier", "device", "type", "line", "stage")


def _error(folder: Path, cause: str) -> StudyError:
    return StudyError([Fault((), cause, str(folder))])


def check_target(folder: Path) -> None:
    """Refuse a place that cannot be written, or where writing would lose anything but an earlier result."""
    try:
        nearest = (
            next(path for path in folder.resolve().parents if path.exists()) if folder.resolve().parents else folder
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise _error(folder, f"cannot be written: {nearest} is not a folder that you may write to")
        if not folder.exists():
            return
        if not folder.is_dir():
            raise _error(folder, "is a file; choose a new folder for the result")
        names = {path.name + "/" * path.is_dir() for path in folder.iterdir()}
    except OSError as error:
        raise _error(folder, f"cannot be written: {error.strerror}") from None
    if folder.resolve() == Path.cwd():
        raise _error(folder, "is the current folder, which cannot be replaced; choose one inside it")
    if others := sorted(names - _OURS) or (sorted(names) if names and _format(folder) is None else []):
        raise _error(folder, f"holds {others[0]}, which is no part of a result; choose a new folder, or move that away")
    if names and _format(folder) != FORMAT:
        raise _error(folder, "holds a result of a later flownet; choose a new folder")


def _format(folder: Path) -> Any:
    try:
        return json.loads((folder / "summary.json").read_text(encoding="utf-8"))["result_format"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def save(folder: Path, findings: Findings, write_study: Callable[[Path], None]) -> None:
    check_target(folder)
    target = folder.resolve()
    draft, earlier = (
        target.with_name(f".{target.name}.{word}-{uuid.uuid4().hex[:8]}") for word in ("draft", "earlier")
    )
    try:
        draft.mkdir(parents=True)
        summary = json.dumps(
            {"result_format": FORMAT} | findings.summary, indent=2, ensure_ascii=False, allow_nan=False
        )
        (draft / "summary.json").write_text(summary + "\n", encoding="utf-8")
        for name, table in findings.tables.items():
            _as_text(table).to_csv(draft / f"{name}.csv", index=False, lineterminator="\n")
        write_study(draft)
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    except OSError as error:
        raise _error(folder, f"cannot be written: {error.strerror}") from None
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        for leftover in (draft, earlier):
            shutil.rmtree(leftover, ignore_errors=True)


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    def once_each(column: pd.Series, write: Callable[[Any], str]) -> pd.Series:
        return column.map({value: write(value) for value in column.dropna().unique()})

    # A spreadsheet would run a name like =A1 as a formula; after an apostrophe it is text.
    changes = {
        name: once_each(table[name], lambda text: "'" * (text[0] in "=+-@\t\r'") + text)
        for name in _NAMES
        if name in table
    }
    if "time" in table:
        changes["time"] = (
            once_each(table["time"], lambda stamp: stamp.isoformat(" ")) if table["time"].notna().any() else None
        )
    return table.assign(**changes)


def study_files(folder: Path) -> dict[str, bytes]:
    try:
        return {name: (folder / name).read_bytes() for name in STUDY_FILES if (folder / name).exists()}
    except OSError as error:
        raise _error(folder, f"cannot be read: {error.strerror}") from None


def read(folder: Path) -> Findings:
    if (found := _format(folder)) != FORMAT:
        raise _error(
            folder,
            "is not a result folder: it has no summary.json of flownet's"
            if found is None
            else f"has result format {found}, and this flownet reads format {FORMAT}; it needs a later flownet",
        )
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    del summary["result_format"]
    if lacking := {"status", "objective", "cost", "emissions", "bound", "gap", "warnings", "time"} - set(summary):
        raise _error(folder / "summary.json", f"is damaged: it has no {min(lacking)!r}")
    tables = {}
    for name in _TABLES if "feeder" in summary else _TABLES[:3]:
        try:
            table = pd.read_csv(
                folder / f"{name}.csv",
                dtype=dict.fromkeys(_NAMES, str) | {"step": "int64", "power": float},  # also if there is no row
                keep_default_na=False,
                na_values=[""],
                float_precision="round_trip",
            )
            if "step" in table:
                table["time"] = Horizon.described(summary["time"]).stamps()[table["step"].to_numpy(int) - 1]
        except (OSError, ValueError, KeyError, IndexError) as error:
            raise _error(folder / f"{name}.csv", f"cannot be read: {error}") from None
        tables[name] = table.assign(
            **{column: table[column].str.removeprefix("'") for column in _NAMES if column in table}
        )
    return Findings(summary, tables)
