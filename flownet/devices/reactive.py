"""Reactive power at a fixed power factor."""

from typing import Annotated, Any

import numpy as np

from flownet.devices.base import Notes
from flownet.inputs.values import Measure

PowerFactor = Annotated[Any, Measure(least=-1, most=1)]


def reactive_ratio(power_factor: Any) -> Any:
    """Reactive ÷ active power, with the power factor's sign."""
    return 0.0 if power_factor is None else np.sqrt(1 - power_factor**2) / power_factor


def power_factor_faults(power_factor: Any, carrier: str) -> Notes:
    if power_factor is not None and carrier != "electricity":
        yield "power_factor", "applies to electricity only"
    if power_factor is not None and (power_factor == 0).any():
        yield "power_factor", "must not be 0"
