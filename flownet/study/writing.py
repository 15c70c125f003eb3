"""A study as a short YAML text, with its long lists, tables and network in files beside it."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timezone
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from flownet.feeder.feeder import NETWORK_PLACE, tables_of
from flownet.inputs.errors import Place
from flownet.inputs.model import Input, is_plain_mapping
from flownet.inputs.paths import path_of
from flownet.inputs.reading.limits import MOST_BYTES
from flownet.inputs.reading.records import Records
from flownet.inputs.records import Record
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.values import Measure, as_series, map_values
from flownet.study.analyses import Sweep, scenario_key
from flownet.study.case import Case
from flownet.study.definition import FORMAT, Definition
from flownet.study.plain import plain
from flownet.study.side_files import SideFiles, checksum, listed_files, listing, read_source
from flownet.study.yaml_file import Dumper, OneLine

STUDY = "study.yaml"
SERIES = "series.csv"
NETWORK = "network.json"
_LONGEST_LIST = 24  # that stays in the YAML text
_MOST_COLUMNS = 5_000  # of one table of series
_MOST_VALUES = MOST_BYTES // 25  # likewise, at the length of the longest number
_WIDTH = 120
_HIGHEST_MARK = -999  # of the numbers that are read as missing values
_LISTS = tuple | list | range | np.ndarray | pd.Index | pd.Series


class Writer:
    """`_moved` decides what leaves the text. To save a new kind of table, give it a branch there."""

    def __init__(self, case: Case, files: SideFiles, as_run: bool) -> None:
        """`as_run` writes the series as they were aligned, and the network as it was read, in place of their files."""
        self._case = case
        self._files = files
        self._as_run = as_run
        self._writes_profiles = _has_profile_frames(case) or _rewrites_network_with_profiles(case, as_run)
        self._fixes_time = as_run or self._writes_profiles  # dates are lost in aligning, so `time` must then state them
        self._varying = _varying_fields(case)
        self._keeps_lists = _sweeps_lists(case.study)
        self._columns: list[Column] = []
        self._named: dict[bytes, str] = {}  # the fields' own values, which become named series
        self._series: dict[str, Any] = {}

    def text(self) -> str:
        case = self._case
        data = {"flownet": FORMAT} | plain(case.study._as_written(), case.horizon, self._moved)
        if self._writes_profiles:
            data["feeder"]["profiles"] = self._profiles()
        if self._fixes_time:
            data["time"] = case.horizon.describe()
        if self._series:
            data["series"] = data.get("series", {}) | self._series
        if self._as_run:
            data.get("solve", {}).pop("scheduler", None)  # an address means nothing elsewhere
        self._table_series(data)
        for hub in data.get("hubs", {}).values():
            if "devices" in hub:
                hub["devices"] = {name: OneLine(device) for name, device in hub["devices"].items()}
        data = {name: data[name] for name in Definition.model_fields if data.get(name, {}) != {}}
        return yaml.dump(
            data, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=_WIDTH
        )

    def _moved(self, value: Any, place: Place) -> Any:
        """What the text holds in a value's place."""
        if key := _series_key(place):
            return self._series_entry(key, value)
        if place == NETWORK_PLACE:
            return self._network(value)
        if place == ("feeder", "profiles") and self._writes_profiles:
            return None
        if place[:1] == ("hubs",) and place[2:] == ("each",):
            return self._hub_table(str(place[1]), value)
        if isinstance(value, tuple) and value and isinstance(value[0], Record) and self._leaves_text(value):
            value = pd.DataFrame([plain(record, self._case.horizon) for record in value], dtype=object)
        if isinstance(value, pd.DataFrame):
            return self._files.add_records(_label(place), Records(value, (), self._case.study.units))
        if _is_file(value, place):
            return self._files.copy(path_of(value))
        if isinstance(value, _LISTS) and _without_numbers(place) in self._varying:
            return self._field(value, place)
        return value

    def _hub_table(self, name: str, source: Any) -> Any:
        """It is written anew only if it names a file in each row, and those files get other names."""
        table = self._case.expansion.tables[name]
        changed = {}
        for place, column in table.slots:
            if place[-1] == "file":
                texts = table.texts(column)
                names = [
                    self._files.copy(path) if (path := table.file(place, row)) else "" for row in range(len(texts))
                ]
                if names != [text or "" for text in texts]:
                    changed[table.records.position(column)] = names
        is_file = not isinstance(source, pd.DataFrame)
        if is_file and not changed:
            return source
        entry = self._files.add_records(name, table.records, table.used_cells() | changed)
        if is_file and source.date_order:
            entry["date_order"] = source.date_order
        return entry

    def _network(self, network: Any) -> str:
        if isinstance(network, str):
            return network
        if isinstance(network, Path) and not self._as_run:
            return self._files.copy(network)
        import pandapower as pp

        assert self._case.network
        return self._add(NETWORK, pp.to_json(self._case.network.net).encode())

    def _profiles(self) -> dict[str, Any]:
        """As they were aligned, and in pandapower's unit."""
        assert self._case.network
        width = self._most_columns()
        stamps = self._stamps()
        entries = {}
        for key, table in self._case.network.profiles.items():
            parts = [table.iloc[:, first : first + width] for first in range(0, table.shape[1], width)]
            own = []
            for part in parts:
                name = self._files.add(key, ".csv", _csv(part.add_prefix("index "), stamps))
                own.append(OneLine(file=name, **_settings(part.to_numpy(), stamps)))
            entries[key] = own[0] if len(own) == 1 else own
        return entries

    def _stamps(self) -> list[str] | None:
        """Tables that had dates keep them, so that a later change of `time` cannot move their values to another day."""
        horizon = self._case.horizon
        if horizon.start is None or not self._fixes_time:
            return None
        if horizon.start.tz is not None:  # at one offset, so that steps of 24 h are not read as days of the calendar
            horizon = replace(horizon, start=horizon.start.tz_convert(timezone(horizon.start.utcoffset())))
        return [stamp.isoformat(" ") for stamp in horizon.stamps()]

    def _most_columns(self) -> int:
        return min(_MOST_COLUMNS, _MOST_VALUES // self._case.horizon.steps)

    def _add(self, name: str, content: bytes) -> str:
        """Result folders keep their released names."""
        if self._as_run and name not in self._files.contents:
            return self._files.put(name, content)
        return self._files.add(Path(name).stem, Path(name).suffix, content)

    def _leaves_text(self, values: Any) -> bool:
        if isinstance(values, pd.Series):
            self._fixes_time = True
            return True
        return len(values) > _LONGEST_LIST and not self._keeps_lists

    def _series_entry(self, key: str, entry: Any) -> Any:
        if key not in self._case.series:  # it names another series
            return entry
        leaves = self._as_run if isinstance(entry, SeriesFile) else self._leaves_text(entry)
        return self._column(self._case.series[key]) if leaves else entry

    def _field(self, given: Any, place: Place) -> Any:
        if any(isinstance(entry, str) for entry in given) or not self._leaves_text(values := as_series(given)):
            return given
        aligned = self._case.horizon.align(values)
        if (key := aligned.tobytes()) not in self._named:
            name = _label(place).lstrip("$")
            while name in self._series or name in self._case.series:
                name += "_"
            self._named[key] = name
            self._series[name] = self._column(Column(aligned))
        return self._named[key]

    def _column(self, column: Column) -> Column:
        """It stands in the data until the tables, and so their names, are known."""
        self._columns.append(replace(column))
        return self._columns[-1]

    def _table_series(self, data: dict[str, Any]) -> None:
        """Numbered columns and rows, so that no name is taken for a unit or a date, and no value for a total."""
        width = self._most_columns()
        stamps = None if self._as_run else self._stamps()  # a result's series.csv keeps its released form
        entries: dict[int, OneLine] = {}
        for first in range(0, len(self._columns), width):
            part = {f"series_{k}": own for k, own in enumerate(self._columns[first : first + width], first + 1)}
            table = pd.DataFrame({header: column.values for header, column in part.items()})
            name = self._add(SERIES, _csv(table, stamps))
            entries |= {id(column): _entry(name, header, column, stamps) for header, column in part.items()}
        scenarios = data.get("analysis", {}).get("scenarios", {}).values()
        for series in (owner.get("series", {}) for owner in (data, *scenarios)):
            series |= {name: entries[id(entry)] for name, entry in series.items() if isinstance(entry, Column)}


def _entry(file: str, header: str, column: Column, stamps: list[str] | None) -> OneLine:
    entry = OneLine(file=file, column=header)
    if column.unit:
        entry["unit"] = column.unit
    entry.update(_settings(column.values, stamps))
    return entry


def _settings(values: Any, stamps: list[str] | None) -> dict[str, Any]:
    """Those without which the table might be read otherwise than it was written."""
    settings: dict[str, Any] = {"stamps": "start"} if stamps else {}
    if values.min() <= _HIGHEST_MARK:
        settings["missing"] = []
    return settings


def _csv(table: pd.DataFrame, stamps: list[str] | None) -> bytes:
    """With its steps dated or numbered. Arrow writes a year of numbers ten times as fast as pandas."""
    import pyarrow as pa
    from pyarrow import csv

    columns: dict[str, Any] = {"time": stamps} if stamps else {"step": np.arange(1, len(table) + 1)}
    columns |= {name: own.to_numpy() for name, own in table.items()}
    text = io.BytesIO()
    text.write(f"{','.join(columns)}\n".encode())
    csv.write_csv(pa.table(columns), text, csv.WriteOptions(include_header=False, quoting_style="none"))
    return text.getvalue()


def _has_profile_frames(case: Case) -> bool:
    """A DataFrame has no file that could be copied."""
    feeder = case.study.feeder
    if not feeder or not isinstance(feeder.profiles, dict):
        return False
    return any(isinstance(table, pd.DataFrame) for entry in feeder.profiles.values() for table in tables_of(entry))


def _rewrites_network_with_profiles(case: Case, as_run: bool) -> bool:
    """A network that is written anew has lost its controllers and SimBench's tables."""
    feeder = case.study.feeder
    if not feeder or not case.network:
        return False
    is_rewritten = as_run or not isinstance(feeder.network, Path | str)
    return is_rewritten and bool(feeder.profiles or case.network.profiles)


def _series_key(place: Place) -> str | None:
    """What the case calls the series at this place, if there is one."""
    match place:
        case ("series", str(name)):
            return name
        case ("analysis", "scenarios", str(scenario), "series", str(name)):
            return scenario_key(scenario, name)
    return None


def _is_file(value: Any, place: Place) -> bool:
    """In what is checked only later, such as a sweep's values, a path is still text."""
    is_text = isinstance(value, str) and place[-1:] == ("file",)
    return isinstance(value, Path) or (is_text and path_of(value).suffix != "" and path_of(value).is_file())


def _label(place: Place) -> str:
    return ".".join(str(key) for key in place if key not in ("hubs", "devices", "feeder", "each"))


def _without_numbers(place: Place) -> Place:
    return tuple(key for key in place if isinstance(key, str))


def _varying_fields(case: Case) -> set[Place]:
    """Those that take a series' name in place of a list."""
    found = set()
    expansion = case.expansion
    by_step = {name for name, constraint in case.study.constraints.items() if constraint.per is None}

    def note(value: Any, measure: Measure, place: Place) -> None:
        has_steps = measure.sets_horizon or (place[0] == "constraints" and place[1] in by_step)
        if measure.shape in ("varying", "mapping") and has_steps and isinstance(value, tuple | pd.Series):
            if place[0] == "hubs":
                place = ("hubs", expansion.template_of(str(place[1])), *place[2:])
            found.add(_without_numbers(place))

    map_values(case.study, note)
    return found


def _sweeps_lists(study: Definition) -> bool:
    """A sweep can change the time, or a list's entry, only while the lists are lists."""
    if not isinstance(sweep := study.analysis, Sweep):
        return False
    paths = [*(sweep.values or {}), *(path for case in (sweep.cases or {}).values() for path in case.set)]
    return any(path.partition(".")[0] == "time" or any(map(str.isdecimal, path.split("."))) for path in paths)


@dataclass(frozen=True)
class StudyFiles:
    """What a result needs to put its study into a folder."""

    write: Callable[[Path], None]
    read: Mapping[Path, str]  # the checksums of the tables that the study has read from result folders


def study_files_as_run(case: Case) -> StudyFiles:
    """The files that will be needed are read now, as they were run."""
    paths = _hub_files(case.study)
    write = partial(_write, case, {path: read_source(path) for path in paths})
    return StudyFiles(write, _listed_checksums([*paths, *_other_files(case.study)]))


def result_tables_read(study: Definition) -> dict[Path, str]:
    """As `StudyFiles.read`, before the study is run."""
    study = study._expanded()
    return _listed_checksums([*_hub_files(study), *_other_files(study)])


def _listed_checksums(paths: Iterable[Path]) -> dict[Path, str]:
    whole = {path.absolute().parent.resolve() / path.name for path in paths}
    listed = {folder: listed_files(folder / STUDY) for folder in {path.parent for path in whole}}
    return {path: checksum(read_source(path)) for path in whole if path.name in listed[path.parent]}


def _hub_files(expanded: Definition) -> list[Path]:
    return list(dict.fromkeys(_files_in((expanded._as_written().hubs, expanded.hubs))))


def _other_files(study: Definition) -> Iterator[Path]:
    yield from _files_in((study.series, study.feeder, study.analysis))
    if study.feeder and isinstance(study.feeder.network, Path):
        yield study.feeder.network


def _files_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Input):
        if isinstance(file := vars(value).get("file"), Path):
            yield file
        value = vars(value)
    for entry in value.values() if is_plain_mapping(value) else value:
        is_nested = isinstance(entry, tuple) and entry and isinstance(entry[0], Input)
        if is_nested or isinstance(entry, Input) or is_plain_mapping(entry):
            yield from _files_in(entry)


def _write(case: Case, sources: dict[Path, bytes], folder: Path) -> None:
    files = SideFiles(Path(STUDY).stem, sources=sources)
    text = Writer(case, files, as_run=True).text()
    text += listing({name: checksum(content) for name, content in files.contents.items()})
    for name, content in files.contents.items():
        (folder / name).write_bytes(content)
    (folder / STUDY).write_text(text, encoding="utf-8")
