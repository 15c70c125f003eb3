"""What can be seen to be wrong, or likely not meant, in a hub before any solve."""

from collections.abc import Iterator

from flownet.inputs.errors import Fault
from flownet.inputs.time import Horizon
from flownet.inputs.units import Units
from flownet.study.hub import Hub, Link


def review(hub: Hub, edges: list[Link], horizon: Horizon, units: Units) -> tuple[list[Fault], list[Fault]]:
    """The faults and the warnings of a hub in plain numbers, with places counted from the hub."""
    return [], [*_loose_ends(hub, edges), *_remarks(hub)]


def _remarks(hub: Hub) -> Iterator[Fault]:
    for name, device in hub.devices.items():
        yield from (Fault(("devices", name, field), remark) for field, remark in device.warnings())


def _loose_ends(hub: Hub, edges: list[Link]) -> Iterator[Fault]:
    """Devices that no energy can enter or leave, which usually means a mistyped carrier or a forgotten flow."""
    fed, drained = {(e.destination, e.carrier) for e in edges}, {(e.source, e.carrier) for e in edges}
    for name, device in hub.devices.items():
        takes, gives = device.ports()
        for carriers, joined, remark in (
            (takes, fed, "no edge brings it {}"),
            (gives, drained, "no edge takes its {}"),
        ):
            for carrier in carriers:
                if (name, carrier) not in joined and not (device.on_feeder and (name, carrier) in fed | drained):
                    yield Fault(("devices", name), remark.format(carrier))
