"""Which columns of which devices a constraint's term, `hub.device.column`, names."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from itertools import combinations
from typing import Any, NamedTuple

from flownet.algebra.program import Builder
from flownet.devices.model import Model
from flownet.inputs.errors import suggest
from flownet.inputs.resolve import Resolver
from flownet.study.hub import Hub


class Column(NamedTuple):
    hub: str
    device: str
    name: str


class Columns:
    """What the devices have. A state shows only once a device is built."""

    def __init__(self, hubs: Mapping[str, Hub], on_feeder: set[str], resolver: Resolver) -> None:
        self._hubs, self._on_feeder, self._resolver = hubs, on_feeder, resolver

    def matching(self, term: str) -> dict[Column, str]:
        """Each with its dimension. Raises a ValueError with the cause if there is none."""
        pieces = term.split(".")
        cause, progress = "a term is hub.device.column, like site.boiler.output or *.boiler.output", 0
        for first, second in combinations(range(1, len(pieces)), 2):  # a name may hold dots itself
            hub, device, name = (".".join(part) for part in (pieces[:first], pieces[first:second], pieces[second:]))
            hubs = _matches(hub, self._hubs)
            devices = [(each, own) for each in hubs for own in _matches(device, self._hubs[each].devices)]
            dimensions = {Column(*own, name): self._dimension(*own, name, by_name="*" not in device) for own in devices}
            if found := {column: own for column, own in dimensions.items() if own is not None}:
                return found
            if (reached := 1 + bool(hubs) + bool(devices)) > progress:
                cause, progress = self._cause(Column(hub, device, name), hubs, devices), reached
        raise ValueError(cause)

    def _cause(self, term: Column, hubs: list[str], devices: list[tuple[str, str]]) -> str:
        if not hubs:
            if any(term.hub in hub.devices for hub in self._hubs.values()):
                return f"a term begins with its hub, as in *.{'.'.join(term)}"
            return f"there is no hub {term.hub!r}" + suggest(term.hub, self._hubs)
        if not devices:
            known = dict.fromkeys(name for hub in hubs for name in self._hubs[hub].devices)
            return f"there is no device {term.device!r}" + suggest(term.device, known)
        one_of_each = {device: hub for hub, device in devices}
        names = [name for device, hub in one_of_each.items() for name in self._built(hub, device, {}).column_names()]
        lacks = f"no device {term.device} has" if "*" in term.device else f"{term.device} lacks"
        if term.name in names:
            return f"{lacks} a commitment; name the device in full, and it gets one"
        if term.name == "headroom":
            return f"{lacks} headroom, which takes a maximum; see docs/devices.md"
        return f"{lacks} the column {term.name!r}" + suggest(term.name, dict.fromkeys(names))

    def _dimension(self, hub: str, device: str, name: str, by_name: bool) -> str | None:
        """None if the device lacks the column. Only one that is named in full gets a commitment for the purpose."""
        side, _, carrier = name.partition(".")
        carriers = dict(zip(("intake", "output"), self._hubs[hub].devices[device].ports(), strict=True))
        if side in carriers:
            return "power" if carriers[side] and (name == side or carrier in carriers[side]) else None
        if not by_name and name in ("on", "starts") and self._built(hub, device, {}).column("on") is None:
            return None
        model = self._built(hub, device, {name: False})
        return None if model.column(name) is None else model.dimension(name)

    def _built(self, hub: str, device: str, wanted: dict[str, bool]) -> Model:
        horizon, units = self._resolver.horizon, self._resolver.units
        model = Model(Builder(), horizon.steps, horizon.hours, units.kilowatt, hub in self._on_feeder)
        model.wanted = wanted
        self._hubs[hub].devices[device].build(model)
        return model


def _matches(pattern: str, names: Mapping[str, Any]) -> list[str]:
    if "*" not in pattern:
        return [pattern] if pattern in names else []
    only_stars = pattern.replace("[", "[[]").replace("?", "[?]")
    return [name for name in names if fnmatchcase(name, only_stars)]
