"""A study's sizes made ready: their interest, those that it fixes, and whether the others can be chosen."""

from collections.abc import Iterator, Mapping

from flownet.algebra.program import Builder
from flownet.devices.base import Device
from flownet.devices.installed import build
from flownet.devices.model import Model
from flownet.devices.size import scaled
from flownet.inputs.errors import Fault, Place, StudyError, suggest
from flownet.inputs.moments import Calendar
from flownet.study.definition import Definition
from flownet.study.district import with_nodes
from flownet.study.hub import Hub


def with_sizes(study: Definition, hubs: dict[str, Hub], interest: float) -> dict[str, Hub]:
    """`hubs` hold plain numbers, and their nodes."""
    found = {}
    for name, hub in hubs.items():
        fixed = study.sizes.get(name, {})
        sized = {key: device for key, device in hub.devices.items() if device._size}
        for key, device in sized.items():
            sized[key] = installed(device, (study.link_sizes if device.type == "link" else fixed).get(key), interest)
        found[name] = with_nodes(hub, sized)
    return found


def installed(device: Device, fixed: float | None, interest: float | None = None) -> Device:
    """A copy whose size knows these. Its fields hold a fixed size, unless that is 0."""
    device = scaled(device, fixed or 1)
    size = device._size
    assert size
    size._fixed, size._interest = fixed, size._interest if interest is None else interest
    return device


def unknown_sizes(study: Definition) -> Iterator[Fault]:
    """Those that it fixes, though nothing of that name has a `size`."""
    for hub, sizes in study.sizes.items():
        if hub in study.hubs:
            sized = [name for name, device in study.hubs[hub].devices.items() if device._size]
            yield from _unknown(("sizes", hub), sizes, sized, "device")
        else:
            yield Fault(("sizes", hub), f"there is no hub {hub!r}" + suggest(hub, study.hubs))
    yield from _unknown(
        ("link_sizes",), study.link_sizes, [name for name, own in study.links.items() if own.size], "link"
    )


def _unknown(place: Place, names: Mapping[str, float], sized: list[str], noun: str) -> Iterator[Fault]:
    for name in names.keys() - set(sized):
        yield Fault((*place, name), f"there is no {noun} {name!r} with a `size`" + suggest(name, sized))


def place_of(hub: str, name: str, device: Device) -> Place:
    return ("links", name) if device.type == "link" else ("hubs", hub, "devices", name)


def unsizable(hub: str, name: str, device: Device, calendar: Calendar, on_feeder: bool) -> list[Fault]:
    """That shows only in its equations."""
    horizon = calendar.horizon
    model = Model(Builder(), horizon.steps, horizon.hours, calendar.units.kilowatt, on_feeder)
    model.periods = calendar.periods
    try:
        build(device, model)
    except StudyError as error:
        return [fault.under(*place_of(hub, name, device)) for fault in error.faults]
    return []
