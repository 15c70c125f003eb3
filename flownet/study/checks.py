"""What can be seen to be wrong, or likely not meant, in a hub before any solve."""

from collections import defaultdict

from flownet.devices.base import Notes, StudyContext
from flownet.inputs.errors import Fault
from flownet.inputs.moments import Calendar
from flownet.study.hub import CarrierEdge, Hub
from flownet.study.slips import slips
from flownet.study.wiring import Wiring


def review(hub: Hub, edges: list[CarrierEdge], calendar: Calendar) -> tuple[list[Fault], list[Fault]]:
    """The faults and the warnings of a hub in plain numbers, with places counted from the hub."""
    faults, warnings = Wiring(hub, edges, calendar.horizon, calendar.units).review()
    arriving = defaultdict(set)
    for edge in edges:
        arriving[edge.destination].add(edge.carrier)
    for name, device in hub.devices.items():
        context = StudyContext(calendar, arriving[name])
        faults += _placed(name, device._infeasibilities(context))
        warnings += _placed(name, device.warnings()) + _placed(name, device._remarks(context))
    return faults, [*warnings, *slips(hub, calendar.horizon, calendar.units)]


def _placed(device: str, notes: Notes) -> list[Fault]:
    return [Fault(("devices", device, *filter(None, field.split("."))), words) for field, words in notes]
