"""Which columns of which devices a constraint's term, `hub.device.column`, names."""

from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import combinations
from typing import Any, NamedTuple

from flownet.algebra.program import Builder
from flownet.devices.installed import build
from flownet.devices.model import Model
from flownet.inputs.errors import StudyError, suggest
from flownet.inputs.resolve import Resolver
from flownet.study.hub import Hub

_OF_COMMITMENTS = ("on", "starts")


class DeviceColumn(NamedTuple):
    hub: str
    device: str
    name: str


class DeviceColumns:
    """What the devices have. A state shows only once a device is built."""

    def __init__(
        self, hubs: Mapping[str, Hub], groups: Mapping[str, list[str]], on_feeder: set[str], resolver: Resolver
    ) -> None:
        """`groups` are the hubs that a template's name stands for."""
        self._groups = groups
        self._hubs, self._on_feeder, self._resolver = hubs, on_feeder, resolver
        self._committed: set[tuple[str, str]] = set()

    def commit_named_units(self, terms: Iterable[str]) -> None:
        """A unit with no commitment gets one if a term names it in full, and then has `on` for every other term too."""
        for term in terms:
            for written, _, devices in self._readings(term):
                if written.name in _OF_COMMITMENTS and "*" not in written.device:
                    self._committed.update(devices)

    def matching(self, term: str) -> tuple[dict[DeviceColumn, str], list[tuple[str, str]]]:
        """The columns with their dimensions, and the units that it skips for want of a commitment.

        Raises a ValueError with the cause if there is no column.
        """
        cause, progress = "a term is hub.device.column, like site.boiler.output or *.boiler.output", 0
        for written, hubs, devices in self._readings(term):
            name = written.name
            skipped = [own for own in devices if name in _OF_COMMITMENTS and self._is_uncommitted(*own, name)]
            unwanted = set(skipped)
            dimensions = {
                DeviceColumn(*own, name): self._dimension(*own, name) for own in devices if own not in unwanted
            }
            if found := {column: own for column, own in dimensions.items() if own is not None}:
                return found, skipped
            if (reached := 1 + bool(hubs) + bool(devices)) > progress:
                cause, progress = self._cause(written, hubs, devices), reached
        raise ValueError(cause)

    def _readings(self, term: str) -> Iterator[tuple[DeviceColumn, list[str], list[tuple[str, str]]]]:
        """Each way to split it, since a name may hold dots itself, with the hubs and the devices that then fit."""
        pieces = term.split(".")
        for first, second in combinations(range(1, len(pieces)), 2):
            written = DeviceColumn(
                *(".".join(part) for part in (pieces[:first], pieces[first:second], pieces[second:]))
            )
            hubs = self._groups.get(written.hub) or _matches(written.hub, self._hubs)
            yield (
                written,
                hubs,
                [(hub, own) for hub in hubs for own in _matches(written.device, self._hubs[hub].devices)],
            )

    def _is_uncommitted(self, hub: str, device: str, name: str) -> bool:
        model = self._built(hub, device, {})
        could_have = name in model.column_names() and model.column(name) is None
        return could_have and model.column("on") is None and (hub, device) not in self._committed

    def _cause(self, term: DeviceColumn, hubs: list[str], devices: list[tuple[str, str]]) -> str:
        if not hubs:
            if any(term.hub in hub.devices for hub in self._hubs.values()):
                return f"a term begins with its hub, as in *.{'.'.join(term)}"
            return f"there is no hub {term.hub!r}" + suggest(term.hub, [*self._groups, *self._hubs])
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

    def _dimension(self, hub: str, device: str, name: str) -> str | None:
        """None if the device lacks the column."""
        side, _, carrier = name.partition(".")
        carriers = dict(zip(("intake", "output"), self._hubs[hub].devices[device].ports(), strict=True))
        if side in carriers:
            return "power" if carriers[side] and (name == side or carrier in carriers[side]) else None
        model = self._built(hub, device, {name: False})
        return None if model.column(name) is None else model.dimension(name)

    def _built(self, hub: str, device: str, wanted: dict[str, bool]) -> Model:
        horizon, units = self._resolver.horizon, self._resolver.units
        model = Model(Builder(), horizon.steps, horizon.hours, units.kilowatt, hub in self._on_feeder)
        model.wanted, model.periods = wanted, self._resolver.calendar.periods if self._resolver.calendar else ()
        try:
            build(self._hubs[hub].devices[device], model)
        except StudyError as error:
            raise StudyError(fault.under("hubs", hub, "devices", device) for fault in error.faults) from None
        return model


def _matches(pattern: str, names: Mapping[str, Any]) -> list[str]:
    if "*" not in pattern:
        return [pattern] if pattern in names else []
    only_stars = pattern.replace("[", "[[]").replace("?", "[?]")
    return [name for name in names if fnmatchcase(name, only_stars)]
