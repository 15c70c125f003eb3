"""Result folders: written whole or not at all, and opened again."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.time import Horizon
from flownet.results import sizes
from flownet.results.analysis_table import analysis_table
from flownet.results.csv_files import read_table, write_table
from flownet.results.integrity import COLUMNS, FEEDER_TABLES, NO_SCHEDULE, OPTIONAL_TABLES, damage, summary_damage
from flownet.results.layout import Layout
from flownet.results.paths import all_origins
from flownet.results.replace import recover, replacing
from flownet.results.tables import Findings
from flownet.study.side_files import checksum, listed_files
from flownet.study.writing import NETWORK, SERIES, STUDY, StudyFiles

FORMAT = 1
STUDY_FILES = (STUDY, SERIES, NETWORK)  # and the tables that the study file lists
PAGE = "report.html"
SIZED = "sized.yaml"  # the study with the result's sizes fixed
_OURS = {
    *(
        "summary.json",
        "layout.json",
        "origins.csv",
        "analysis.csv",
        PAGE,
        SIZED,
        *STUDY_FILES,
        ".DS_Store",
        "Thumbs.db",
    ),
    *(f"{name}.csv" for name in COLUMNS),
}


def _error(folder: Path, cause: str) -> StudyError:
    return StudyError([Fault((), cause, str(folder))])


def is_result(folder: Path) -> bool:
    return (folder / "summary.json").is_file() and _format(folder) is not None


def check_target(folder: Path, tables_read: Callable[[], Mapping[Path, str]]) -> None:
    """Refuse a place that cannot be written, or where writing would lose anything but an earlier result.

    `tables_read` gives the checksums of the tables that the run reads. An edit to one of those lives on in its result.
    """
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
    ours = _OURS | listed_files(folder / STUDY).keys()
    if others := sorted(names - ours) or (sorted(names) if names and _format(folder) is None else []):
        raise _error(folder, f"holds {others[0]}, which is no part of a result; choose a new folder, or move that away")
    if names and _format(folder) != FORMAT:
        raise _error(folder, "holds a result of a later flownet; choose a new folder")
    edited = _edited_tables(folder)
    read = tables_read() if edited else {}
    if lost := [name for name, own in edited.items() if read.get(folder.resolve() / name) != own]:
        raise _error(folder, f"holds {lost[0]}, whose edits would be lost; choose a new folder, or move that away")


def _edited_tables(folder: Path) -> dict[str, str]:
    """With their checksums as they are now."""
    listed = listed_files(folder / STUDY)
    now = {name: checksum(content) for name, content in study_files(folder).items() if name in listed}
    return {name: own for name, own in now.items() if own != listed[name]}


def _format(folder: Path) -> Any:
    try:
        return json.loads(_plain_file(folder / "summary.json").read_bytes())["result_format"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _plain_file(path: Path) -> Path:
    """A pipe or a device could be read for ever."""
    if not path.is_file():
        raise _error(path, "cannot be read: " + ("it is not a file" if path.exists() else "it is missing"))
    return path


def save(folder: Path, findings: Findings, study: StudyFiles, add_page: Callable[[Path], None]) -> None:
    """`add_page` writes the page into the folder that it is given."""
    recover(folder.resolve())
    check_target(folder, lambda: study.read)
    try:
        with replacing(folder.resolve()) as draft:
            draft.mkdir(parents=True)
            summary = {"result_format": FORMAT} | findings.summary
            for name, content, indent in (("summary", summary, 2), ("layout", asdict(findings.layout), None)):
                text = json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False)
                (draft / f"{name}.json").write_text(text + "\n", encoding="utf-8")
            derived = {"origins": all_origins(findings)} if findings.tables else {}
            derived |= {"analysis": analysis_table(findings.summary["analysis"])} if "analysis" in summary else {}
            for name, table in (findings.tables | derived).items():
                write_table(table, draft / f"{name}.csv")
            study.write(draft)
            if "sizes" in findings.tables:
                text = sizes.fixed_in((draft / STUDY).read_text(encoding="utf-8"), summary)
                (draft / SIZED).write_text(text, encoding="utf-8")
            add_page(draft)
    except OSError as error:
        raise _error(folder, f"cannot be written: {error.strerror}") from None


def write_page(path: Path, html: str) -> None:
    """Whole or not at all. A link at `path` is replaced, never followed."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise _error(path, "cannot be the page: name a file that ends in .html")
    try:
        with replacing(path.absolute()) as draft:
            draft.write_bytes(html.encode(errors="replace"))
    except OSError as error:
        raise _error(path, f"cannot be written: {error.strerror}") from None


def study_files(folder: Path) -> dict[str, bytes]:
    names = [*STUDY_FILES, *listed_files(folder / STUDY)]
    try:
        return {name: _plain_file(folder / name).read_bytes() for name in names if (folder / name).exists()}
    except OSError as error:
        raise _error(folder, f"cannot be read: {error.strerror}") from None


def read(folder: Path) -> Findings:
    """Only JSON and CSV are read, and only as data."""
    recover(folder.resolve())
    if (found := _format(folder)) != FORMAT:
        raise _error(
            folder,
            "is not a result folder: it has no summary.json of flownet's"
            if found is None
            else f"has result format {found!r:.20}, and this flownet reads format {FORMAT}; it needs a later flownet",
        )
    summary = json.loads((folder / "summary.json").read_bytes())
    del summary["result_format"]
    if cause := summary_damage(summary):
        raise _error(folder / "summary.json", f"is damaged: {cause}")
    try:
        layout = TypeAdapter(Layout).validate_json(_plain_file(folder / "layout.json").read_bytes())
    except (OSError, ValidationError):
        raise _error(folder / "layout.json", "is damaged: it does not describe hubs and a feeder") from None
    if summary["status"] in NO_SCHEDULE:
        return Findings(summary, {}, layout)
    try:
        horizon = Horizon.described(summary["time"])
    except (ValueError, TypeError, KeyError):
        raise _error(folder / "summary.json", "is damaged: its time is not a horizon") from None
    tables, stamps = {}, horizon.stamps()
    for name in COLUMNS:
        path = folder / f"{name}.csv"
        if (name in FEEDER_TABLES and not layout.feeder) or (name in OPTIONAL_TABLES and not path.exists()):
            continue
        _plain_file(path)
        try:
            tables[name] = read_table(path, stamps)
        except (OSError, ValueError, OverflowError) as error:
            raise _error(path, f"cannot be read: {error}") from None
    findings = Findings(summary, tables, layout)
    for file, cause in damage(findings, horizon.steps):
        raise _error(folder / file, f"is damaged: {cause}")
    return findings
