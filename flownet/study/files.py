"""Reading a study file, with all its faults at once."""

from pathlib import Path
from typing import Any, TypeVar

from flownet.devices.base import TYPES
from flownet.feeder.feeder import Feeder
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.foreign_words import meant
from flownet.inputs.paths import FileText, anchor_files, path_of
from flownet.inputs.resolve import Resolver
from flownet.inputs.values import measure_of
from flownet.study.case import prepare
from flownet.study.definition import Definition
from flownet.study.yaml_file import Document

Kind = TypeVar("Kind", bound=Definition)
_HUB_FIELDS = [("from",), ("to",), ("members",)]  # of links and pools: those that name hubs


def read_study(document: Document, kind: type[Kind]) -> Kind:
    data, faults = document.data, list(document.faults)
    if not isinstance(data, dict):
        raise StudyError([Fault((), "is not a study: it must be a mapping with `hubs`", str(document.path))])
    _anchor_paths(data, document.path.parent)
    try:
        study = kind(**data)
    except StudyError as error:
        raise located(document, faults + error.faults + _other_faults(data, error.faults)) from None
    if faults:
        raise located(document, faults + _other_faults(data, []))
    return study


def located(document: Document, faults: list[Fault]) -> StudyError:
    """The faults in the order of the file. One that an alias repeats is listed once."""
    first: dict[Any, Fault] = {}
    for fault in map(document.locate, faults):
        first.setdefault((fault.line, fault.place[-1:], fault.message), fault)
    return StudyError(sorted(first.values(), key=lambda fault: fault.line or 0))


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    anchor_files(data, folder)
    feeder = data.get("feeder")
    network = feeder.get("network") if isinstance(feeder, dict) else None
    if isinstance(network, str) and Path(network).suffix:  # otherwise it names a built-in one
        data["feeder"]["network"] = path_of(FileText(network, folder))


def _other_faults(data: dict[str, Any], known: list[Fault]) -> list[Fault]:
    """The faults that show only once series and names are looked up, in the parts whose form is sound."""
    parts = {_part(fault.place, data) for fault in known}
    if ("flownet",) in parts:
        return []
    taken = {part: _take_out(data, part) for part in sorted(parts, key=len, reverse=True)}
    # A part whose name is misspelt is missing too.
    names = {*Definition.model_fields, "bus", "devices"}
    parts |= {(*part[:-1], name) for part in parts if (name := meant(part[-1], names))}
    try:
        study = Definition(**data)
    except StudyError:
        return []
    resolver = Resolver(study.units, study.time, study.series, study)
    resolver.faults = []
    for part, fields in taken.items():
        _check_sound_fields(part, fields, {fault.place[: len(part) + 1] for fault in known}, resolver)
    faults = resolver.faults
    try:
        prepare(study)
    except StudyError as error:
        faults += [fault for fault in error.faults if not any(fault.place[: len(part)] == part for part in parts)]
    return [fault for fault in faults if not any(_may_follow(fault, part) for part in parts)]


def _part(place: Place, data: dict[str, Any]) -> Place:
    """What a fault spoils: a device, a source's flows, a hub's field, a series, a constraint, or a study's field.

    A link or a pool loses only the faulty field, unless it is nothing without.
    """
    if place[0] in ("links", "pools"):
        return place[: 2 if place[2:3] in [*_HUB_FIELDS, ("carrier",)] else 3]
    hub = data["hubs"].get(place[1]) if place[0] == "hubs" and place[1:] else None
    if isinstance(hub, dict) and hub.get("each") is not None:  # a template's parts mean nothing alone
        return place[:2]
    in_hub = 4 if place[2:3] in [("devices",), ("flows",)] else 3
    return place[: {"hubs": in_hub, "series": 2, "constraints": 2}.get(str(place[0]), 1)]


def _take_out(data: dict[str, Any], part: Place) -> Any:
    """Remove a part and return it. What others refer to, or the study needs, gets a stand-in."""
    holder: Any = data
    for key in part[:-1]:
        holder = holder[key]
    removed = holder.pop(part[-1], None)
    device = {"type": "market", "carrier": "none"}  # it has no ports, so no edge is blamed for it
    if part[0] == "hubs" and part[2:3] in [(), ("devices",)]:
        hub = {"devices": {"none": device}}
        holder[part[-1]] = [{"none": hub}, hub, hub["devices"], device][len(part) - 1]
    return removed


def _check_sound_fields(part: Place, fields: Any, spoilt: set[Place], resolver: Resolver) -> None:
    """Look up the numeric fields of a device or feeder that has a fault in another field."""
    if not isinstance(fields, dict):
        return
    kind = Feeder if part == ("feeder",) else TYPES.get(str(fields.get("type"))) if len(part) == 4 else None
    for name, value in fields.items():
        measure = measure_of(kind, name) if kind and name in kind.model_fields else None
        if measure and measure.shape != "mapping" and value is not None and (*part, name) not in spoilt:
            resolver.value(measure.accept(value), measure, (*part, name))


def _may_follow(fault: Fault, part: Place) -> bool:
    """Whether taking `part` out may itself have caused the fault."""
    if fault.place[:1] == ("constraints",) and part[0] in ("hubs", "time", "feeder", "links", "pools"):
        return True
    if part[0] in ("links", "pools"):  # `flows` may name its node, and a junction may have no other
        names_node = fault.place[2:3] == ("flows",) and (not part[1:] or repr(part[1]) in fault.message)
        return len(part) < 3 and (names_node or fault.place[2:] == ("devices",))
    if part[0] == "hubs" and fault.place[:1] in [("links",), ("pools",)] and fault.place[2:] in _HUB_FIELDS:
        return len(part) < 3 or (part[2] == "devices" and f"hub {part[1]!r}" in fault.message)
    if part in [("time",), ("units",)]:  # every length and amount is in doubt, but no name is
        return not any(words in fault.message for words in ("there is no", "has no column", "can pass"))
    if part[0] == "series":
        return fault.place == ("time",) or f"no series {repr(part[1]) if part[1:] else ''}" in fault.message
    if part[0] == "hubs" and part[2:3] in [(), ("devices",)]:  # it may have held the only list, or a carrier
        own = len(part) == 3 and fault.place[:3] in [(*part[:2], "flows"), part]
        return own or fault.place == ("time",) or "no quantity 'purchase." in fault.message
    return part == ("feeder",) and (fault.place == ("time",) or "has no feeder" in fault.message)
