"""A schedule: the power on every edge, and the devices' states."""

from dataclasses import dataclass, field

from flownet.devices.audit import Values


@dataclass(frozen=True)
class HubSchedule:
    flows: Values  # edges × steps, as sent, in the order of the hub's links
    states: dict[str, dict[str, Values]]  # by device, then by name
    commitments: list[tuple[str, str]] = field(default_factory=list)  # the states that say whether a unit is on


Schedule = dict[str, HubSchedule]
