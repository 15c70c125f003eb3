"""The states that a device's flows imply, for a schedule that no optimiser made.

Flows leave some states open. There the plan's own are kept if they still fit, and otherwise they are chosen so as to
break no limit, at the least cost. Nothing here judges a schedule: the audit does that afterwards.
"""

from flownet.devices.audit import Audit
from flownet.devices.base import Device
from flownet.devices.demand import Demand
from flownet.devices.implied.demand import demand_states
from flownet.devices.implied.evidence import Evidence, States
from flownet.devices.implied.storage import storage_states
from flownet.devices.implied.unit import unit_states
from flownet.devices.renewable import Source
from flownet.devices.storage import Storage
from flownet.devices.unit import Unit

__all__ = ["Evidence", "States", "implied_states"]


def implied_states(device: Device, a: Audit, evidence: Evidence) -> States:
    if isinstance(device, Unit):
        return unit_states(device, a, evidence)
    if isinstance(device, Storage):
        return storage_states(device, a, evidence)
    if isinstance(device, Demand):
        return demand_states(device, a, evidence)
    if isinstance(device, Source):
        return _source_states(device, a, evidence)
    return {}


def _source_states(source: Source, a: Audit, evidence: Evidence) -> States:
    states = {"offered": source._clipped(a.kilowatt)}
    if source.inverter is not None and a.on_feeder:
        states["reactive"] = evidence.state("reactive", 0)
        if not evidence.planned:
            evidence.guesses.append("its inverter is taken to give no reactive power")
    return states
