"""Study files: reading one, with all its faults at once, and writing one with its data."""

from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import yaml

from flownet.devices.base import Device
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Input
from flownet.inputs.time import Horizon
from flownet.study.case import Case, prepare
from flownet.study.definition import FORMAT, Definition
from flownet.study.yaml_file import Document, Dumper

Kind = TypeVar("Kind", bound=Definition)


def read_study(document: Document, kind: type[Kind]) -> Kind:
    data, faults = document.data, list(document.faults)
    if not isinstance(data, dict):
        raise StudyError([Fault((), "is not a study: it must be a mapping with `hubs`", str(document.path))])
    _anchor_paths(data, document.path.parent)
    try:
        study = kind(**data)
    except StudyError as error:
        faults += error.faults + _other_faults(data, error.faults)
    if faults:
        raise located(document, faults)
    return study


def located(document: Document, faults: list[Fault]) -> StudyError:
    """The faults in the order of the file. One that an alias repeats is listed once."""
    first: dict[Any, Fault] = {}
    for fault in map(document.locate, faults):
        first.setdefault((fault.line, fault.place[-1:], fault.message), fault)
    return StudyError(sorted(first.values(), key=lambda fault: fault.line or 0))


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    series = data.get("series")
    holders: list[tuple[Any, str]] = [
        (entry, "file") for entry in (series.values() if isinstance(series, dict) else ())
    ]
    for holder, key in [*holders, (data.get("feeder"), "network")]:
        path = holder.get(key) if isinstance(holder, dict) else None
        if isinstance(path, str) and (key == "file" or Path(path).suffix):
            holder[key] = (folder / path.replace("\\", "/")).absolute()


def _other_faults(data: dict[str, Any], known: list[Fault]) -> list[Fault]:
    """The faults that show only once series and names are looked up, in the parts whose form is sound."""
    spare = {"type": "junction", "carrier": "?"}  # stands in for a broken device, so that its name stays known
    excused = set()
    for place in (fault.place for fault in known):
        if place[:1] in [("flownet",), ("time",), ("units",)] or place in [("hubs",), ("series",)]:
            return []
        depth = (
            4 if place[:3:2] == ("hubs", "devices") and len(place) > 3 else 2 if place[0] in ("hubs", "series") else 1
        )
        holder = data
        with suppress(KeyError, TypeError):
            for key in place[: depth - 1]:
                holder = holder[key]  # type: ignore[index]
            excused.add(str(place[depth - 1]))
            del holder[place[depth - 1]]  # type: ignore[arg-type]
            if depth == 4:
                holder[str(place[3])] = spare
    try:
        prepare(Definition(**data))
    except StudyError as error:
        return [
            fault
            for fault in error.faults
            if fault.place[:1] in [("hubs",), ("series",), ("feeder",)]
            and len(fault.place) > 1
            and "?" not in fault.message.split("; did")[0]
            and not any(f"series {name!r}" in fault.message for name in excused)
        ]
    return []


def write_study(case: Case, folder: Path) -> None:
    """`study.yaml`, with its series as they were aligned and its network beside it, so that it reruns anywhere."""
    study, horizon = case.study, case.horizon
    data = {"flownet": FORMAT} | _plain(study, horizon, skip=("time", "series"))
    data["time"] = horizon.describe()
    # Plain headers, which no reader can take for a unit, a date or a formula.
    headers = {name: f"series_{number}" for number, name in enumerate(case.series, 1)}
    data["series"] = {
        name: {"file": "series.csv", "column": headers[name]} | ({"unit": unit} if (unit := column.unit) else {})
        for name, column in case.series.items()
    }
    if headers:
        pd.DataFrame({headers[name]: column.values for name, column in case.series.items()}).to_csv(
            folder / "series.csv", index=False
        )
    if case.network and study.feeder and not isinstance(study.feeder.network, str):
        import pandapower as pp

        net = copy(case.network.net)
        net["controller"] = net.controller[:0]  # none is in service, and a file may hold only tables of data
        (folder / "network.json").write_text(pp.to_json(net), encoding="utf-8")
        data["feeder"]["network"] = "network.json"
    data.get("solve", {}).pop("scheduler", None)  # an address means nothing elsewhere
    data["hubs"] = data.pop("hubs")
    text = yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    (folder / "study.yaml").write_text(text, encoding="utf-8")


def _plain(value: Any, horizon: Horizon, skip: tuple[str, ...] = ()) -> Any:
    if isinstance(value, Input):
        fields = {
            name: _plain(entry, horizon) for name, entry in value if name in value.model_fields_set and name not in skip
        }
        if isinstance(value, Device):
            return {"type": value.type} | fields
        return fields["to"] if list(fields) == ["to"] else fields
    if isinstance(value, pd.Series):
        return horizon.align(value).tolist()
    if type(value) is dict:  # not its subclass pandapowerNet
        return {key: _plain(entry, horizon) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(entry, horizon) for entry in value]
    return value.item() if isinstance(value, np.generic) else value
