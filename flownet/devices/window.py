"""What a device knows when it is built for only a part of the horizon, as in a rolling horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from flownet.algebra.linear import Floats

VITAL = 1e3  # the weight of an aim without which a later window is bound to fail
SPARE = "spare"  # books the energy that a plan leaves to later ones: worth keeping if it costs nothing


@dataclass(frozen=True)
class Window:
    """The default is the whole horizon at once."""

    first: int = 0  # the steps before it, which have been carried out
    kept: int = 0  # of its own steps, those that will be carried out. The others are a look-ahead
    later: int = 0  # the steps after it
    past: Mapping[str, Floats] = field(default_factory=dict)  # the device's states in the earlier steps
    real: Any = None  # the device over the whole horizon. It is for keeping promises, never for foresight
    expected: Any = None  # the same, as forecast
    firm: bool = True  # aims are rules. Otherwise what they miss by is booked as `astray`
    memo: dict[Any, Any] = field(default_factory=dict)  # lasts through the run, for work on the whole horizon


WHOLE = Window()
