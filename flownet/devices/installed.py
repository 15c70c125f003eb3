"""A device as it is installed: at its size, and in each typical period. Hubs call these, and not its own methods."""

import numpy as np

from flownet.devices.audit import Audit
from flownet.devices.base import Device
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.devices.size import scaled
from flownet.devices.sized import audit_size, build_fixed, build_sized
from flownet.devices.states import legacy_state_unit
from flownet.devices.typical_periods import Parts, audit_in_periods, build_in_periods, during, implied_in_periods
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.moments import Periods

_NEXT_TO_NOTHING = 1e-12  # a size at which a unit can still be on


def build(device: Device, m: Model) -> None:
    """Raises a StudyError, with places from the device."""

    def build_at(factor: float, model: Model) -> None:
        parts = _parts(device, m.periods, factor)
        if len(parts) > 1:
            build_in_periods(model, parts)
        else:
            parts[0][1].build(model)

    if (size := device._size) is None:
        build_at(1, m)
    else:
        (build_sized if size._fixed is None else build_fixed)(m, size, build_at)


def audit(device: Device, a: Audit) -> None:
    chosen, built = (1.0, True) if device._size is None else audit_size(a, device._size)
    may_be_on = built and any(legacy_state_unit(name) == "state" for name in a._states)
    if not chosen and not may_be_on:
        _audit_absent(device, a)
    elif len(parts := _parts(device, a.periods, _factor(device, chosen))) > 1:
        audit_in_periods(a, parts)
    else:
        parts[0][1].audit(a)


def implied_states(device: Device, a: Audit, evidence: Evidence) -> States:
    """Raises a StudyError, with places from the device."""
    chosen, sizes = 1.0, {}
    if (size := device._size) is not None:
        chosen = evidence.amount("size")[0] if size._fixed is None else size._fixed
        if np.isnan(chosen):
            cause = "is not told by flows; replay a whole result or its folder, or fix it in the study's `sizes`"
            raise StudyError([Fault(("size",), cause)])
        built = chosen > 0 or (size._fixed is None and (size.required or evidence.unscaled("built")[0] == 1))
        sizes = {"size": np.full(a.steps, chosen), "built": np.full(a.steps, float(built))}
    if not chosen:
        return sizes
    parts = _parts(device, a.periods, _factor(device, chosen))
    found = implied_in_periods(a, evidence, parts) if len(parts) > 1 else parts[0][1]._implied_states(a, evidence)
    return found | sizes


def _parts(device: Device, periods: Periods, factor: float) -> Parts:
    parts = [(slice(None), device)]
    if periods and not device._spans_periods:
        parts = [(steps, during(device, steps, calendar)) for steps, calendar in periods]
    return parts if factor == 1 else [(steps, scaled(own, factor)) for steps, own in parts]


def _factor(device: Device, chosen: float) -> float:
    return 1 if device._size is None or device._size._fixed is not None else max(chosen, _NEXT_TO_NOTHING)


def _audit_absent(device: Device, a: Audit) -> None:
    takes, gives = device.ports()
    for word, flow, carriers in (("intake", a.taken, takes), ("output", a.given, gives)):
        for carrier in carriers:
            a.at_most(f"the {word} at a size of 0", flow(carrier), 0, unit="power")
    for name in a.wanted:
        a.add_to_column(name, np.zeros(a.steps))
