"""A study with some of its fields set or taken out, by dotted paths."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from flownet.devices.plain_data import as_plain_data
from flownet.inputs.errors import Fault, Place, StudyError, suggest
from flownet.inputs.model import is_plain_mapping, same
from flownet.study.definition import Definition
from flownet.study.district import Link, Pool, find_district, has_grid, members_of
from flownet.study.hub import Hub

_FIXED = ("flownet", "units", "series", "analysis", "solve")
_NAMED = {"hubs": "hub", "devices": "device", "links": "link", "pools": "pool"}


def find_devices(study: Definition, name: str, also: Iterable[str] = ()) -> list[tuple[str, str]]:
    """The (hub, device) pairs that `device`, `hub.device` or `hubs.hub.devices.device` stands for.

    A link or a pool counts as a device of each hub that it joins.
    """
    return _find(study, study._joined_hubs(), name, also)


def _find(study: Definition, sites: Mapping[str, Hub], name: str, also: Iterable[str]) -> list[tuple[str, str]]:
    pairs = [(hub, device) for hub, site in sites.items() for device in site.devices]
    if found := [(hub, own) for hub, own in pairs if name in (own, f"{hub}.{own}", f"hubs.{hub}.devices.{own}")]:
        return found
    for group, hubs in study._groups().items():
        own = name.removeprefix(f"hubs.{group}.devices.").removeprefix(f"{group}.")
        if found := [(hub, own) for hub in hubs if own in sites[hub].devices]:
            return found
    known = [f"{hub}.{device}" if "." in name else device for hub, device in pairs]
    raise ValueError(f"there is no device {name!r}" + suggest(name, dict.fromkeys([*also, *known])))


def varied(study: Definition, changes: list[tuple[str, Any, Place]], without: list[tuple[str, Place]]) -> Definition:
    """Each change and each removal comes with the place to which a fault in its path is put down.

    A path that names a template changes the template, as if typed there. Any other changes the hubs that are made.
    """
    original = study
    templates = study._groups().keys()
    heads = tuple(f"{head}{name}." for name in templates for head in ("hubs.", ""))
    first = {path for path, *_ in (*changes, *without) if f"{path}.".startswith(heads)}
    if first:
        written = _varied(
            study._as_written(), [c for c in changes if c[0] in first], [w for w in without if w[0] in first]
        )
        study = written._expanded()
    study._expansion.raise_faults()
    changed = _varied(study, [c for c in changes if c[0] not in first], [w for w in without if w[0] not in first])
    changed._expansion = study._expansion
    if original.links or original.pools:
        changed = _disconnected(original, changed)
    return _without_lost_sizes(original, changed)


def _varied(study: Definition, changes: list[tuple[str, Any, Place]], without: list[tuple[str, Place]]) -> Definition:
    data = as_plain_data(study)
    data.pop("analysis", None)
    for number, (path, value, place) in enumerate([*((path, None, place) for path, place in without), *changes]):
        try:
            if spelt := _spelt_out(study, path):
                for whole in spelt:
                    _set(data, whole, value, lenient=number >= len(without))
            elif (head := path.partition(".")[0]) in Definition.model_fields:
                _set(data, path, value, lenient=number >= len(without))
            elif value is None:
                _remove(study, data, path)
            else:
                heads = ["hubs", "feeder", "limits", *study.links, *study.pools]
                heads += [own for hub in study.hubs.values() for own in hub.devices]
                hint = "" if head in heads else suggest(head, dict.fromkeys(heads))
                raise ValueError("a path begins with a field of the study, or with a device and its field" + hint)
        except ValueError as error:
            raise StudyError([Fault(place, str(error))]) from None
    for name in data.get("hubs", {}).keys() & study.hubs.keys():
        if is_plain_mapping(data["hubs"][name]):
            _unwire(data["hubs"][name], study.hubs[name].devices.keys() - data["hubs"][name].get("devices", {}).keys())
    changed = Definition(**data)
    if changed.feeder and isinstance(network := changed.feeder.network, Path | dict):
        known = study.feeder and study.feeder.network
        if network is not known and not (isinstance(network, Path) and network == known):
            raise StudyError("a sweep cannot load another network; run one study for each")
    if changed.feeder and not same(changed.feeder.profiles, study.feeder and study.feeder.profiles):
        raise StudyError("a sweep cannot change the feeder's `profiles`; sweep `load_profile` or `generation_profile`")
    return changed


def _remove(study: Definition, data: dict[str, Any], name: str) -> None:
    """A hub, a link or a pool by its name, or else the devices that the name stands for."""
    for group in ("hubs", "links", "pools"):
        if name in getattr(study, group):
            data.get(group, {}).pop(name, None)
            return
    for hub, device in _find(study, study.hubs, name, [*study.hubs, *study.links, *study.pools]):
        data["hubs"].get(hub, {}).get("devices", {}).pop(device, None)


def _disconnected(original: Definition, changed: Definition) -> Definition:
    """What was removed takes along what needs it: a hub its links, a link its edges, and its last link a junction."""
    links, pools = _remaining(original, changed)
    district, _ = find_district(links, pools, changed.hubs, changed._groups())
    lost = set(original._district()[0].nodes()) - set(district.nodes())
    if not lost:
        return changed
    data = as_plain_data(changed) | {"links": links, "pools": pools}
    linked = {hub for link in links.values() for hub in (link.from_, link.to)}
    for hub, node in lost:
        if hub not in data["hubs"]:
            continue
        if not changed.hubs[hub].devices and hub not in linked:
            del data["hubs"][hub]
        elif node not in changed.hubs[hub].devices:
            _unwire(data["hubs"][hub], {node})
    study = Definition(**data)
    study._expansion = changed._expansion
    return study


def _without_lost_sizes(original: Definition, changed: Definition) -> Definition:
    """What was removed, or lost its `size`, takes along the size that the study fixes for it."""
    if not (lost := _sized(original) - _sized(changed)) or not (changed.sizes or changed.link_sizes):
        return changed
    sizes = {
        hub: {name: size for name, size in own.items() if (hub, name) not in lost} for hub, own in changed.sizes.items()
    }
    link_sizes = {name: size for name, size in changed.link_sizes.items() if (None, name) not in lost}
    study = changed.model_copy(
        update={"sizes": {hub: own for hub, own in sizes.items() if own}, "link_sizes": link_sizes}
    )
    study._expansion = changed._expansion
    return study


def _sized(study: Definition) -> set[tuple[str | None, str]]:
    """The hub and the name of all that has a `size`. A link has no hub."""
    devices = {(hub, name) for hub, site in study.hubs.items() for name, own in site.devices.items() if own._size}
    return {*devices, *((None, name) for name, link in study.links.items() if link.size)}


def _remaining(original: Definition, changed: Definition) -> tuple[dict[str, Link], dict[str, Pool]]:
    """The links that still have both hubs, and the pools with those members that still have a grid."""
    gone = original.hubs.keys() - changed.hubs.keys()
    links = {name: link for name, link in changed.links.items() if gone.isdisjoint((link.from_, link.to))}
    off_grid = {
        name
        for name, hub in original.hubs.items()
        if name in gone or (has_grid(hub) and not has_grid(changed.hubs[name]))
    }
    pools = {}
    for name, pool in changed.pools.items():
        members = members_of(pool, original._groups() | changed._groups())
        staying = tuple(hub for hub in members if hub not in off_grid)
        if len(staying) == len(members):
            pools[name] = pool
        elif len(staying) > 1:
            pools[name] = Pool(members=staying, fee=pool.fee)
    return links, pools


def _spelt_out(study: Definition, path: str) -> list[str]:
    """The whole paths that `device.field`, `hub.device.field`, `link.field` or `pool.field` stands for."""
    names = [
        (name, f"hubs.{hub}.devices.{own}")
        for hub, site in study.hubs.items()
        for own in site.devices
        for name in (own, f"{hub}.{own}")
    ]
    names += [(name, f"{group}.{name}") for group in ("links", "pools") for name in getattr(study, group)]
    if path.partition(".")[0] in Definition.model_fields or any(path == name for name, _ in names):
        return []
    found = [(name, whole) for name, whole in names if path.startswith(f"{name}.")]
    longest = max((len(name) for name, _ in found), default=0)  # a hub and a device may share a name
    return [whole + path[longest:] for name, whole in found if len(name) == longest]


def _set(data: dict[str, Any], path: str, value: Any, lenient: bool) -> None:
    """None takes a field out. Unless `lenient`, it must be there."""
    group = path.partition(".")[0]
    if group in _FIXED:
        raise ValueError(f"`{group}` cannot be changed in a sweep")
    spots = list(_spots(data, path, None, create=value is not None))
    if not spots and not (value is None and lenient):
        raise ValueError("no hub or device fits this path")
    if value is None and not lenient and not any(key in _keys(holder) for holder, key in spots):
        known = map(str, _keys(spots[0][0]))
        raise ValueError(f"there is no {spots[0][1]!r} to take out" + suggest(spots[0][1], known))
    for holder, key in spots:
        if value is not None:
            holder[key] = as_plain_data(value)
        elif key in _keys(holder):
            del holder[key]


def _keys(holder: Any) -> Any:
    return range(len(holder)) if isinstance(holder, list) else holder


def _spots(holder: Any, path: str, kind: str | None, create: bool, wild: bool = False) -> Iterator[tuple[Any, Any]]:
    """Each container and key that the path leads to. Beyond a `*`, branches that do not fit are passed over."""
    head, _, rest = path.partition(".")
    keys: list[Any]
    if not isinstance(holder, list) and not is_plain_mapping(holder):
        raise ValueError(f"{head!r} is no part of {holder!r:.40}; set the whole field")
    if head == "*" and kind != "sum":
        keys, wild = list(_keys(holder)), True
    elif isinstance(holder, list):
        if not head.isdecimal() or int(head) >= len(holder):
            raise ValueError(f"a list's entries go by number, here from 0 to {len(holder) - 1}, not {head!r}")
        keys = [int(head)]
    elif kind in ("limits", "objective", "sum"):  # a quantity's name or a term may hold a dot
        keys, rest = [path], ""
    else:  # and so may a hub's or a device's
        beginnings = (path.rsplit(".", cut)[0] for cut in range(path.count(".") + 1))
        keys = [next((key for key in beginnings if key in holder), head)]
        rest = path[len(keys[0]) + 1 :]
    for key in keys:
        if key not in _keys(holder) and rest:
            if wild or (not create and kind not in _NAMED):
                continue
            if kind in _NAMED:
                raise ValueError(f"there is no {_NAMED[kind]} {key!r}" + suggest(key, holder))
            holder[key] = {}
        if rest in ("scale", "offset") and isinstance(holder[key], str):
            holder[key] = {"series": holder[key]}
        if rest:
            yield from _spots(holder[key], rest, None if kind in _NAMED else key, create, wild)
        elif not (wild and kind in _NAMED and key not in holder):
            yield holder, key


def _unwire(hub: dict[str, Any], gone: set[str]) -> None:
    def kept(edges: Any) -> Any:
        if not isinstance(edges, list):
            return edges
        return [edge for edge in edges if (edge.get("to") if is_plain_mapping(edge) else edge) not in gone]

    if gone and is_plain_mapping(hub.get("flows")):
        hub["flows"] = {source: kept(edges) for source, edges in hub["flows"].items() if source not in gone}
