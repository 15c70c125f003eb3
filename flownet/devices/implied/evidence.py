"""What is known of a device beside its flows."""

from dataclasses import dataclass, field

import numpy as np

from flownet.devices.audit import Values

States = dict[str, Values]


@dataclass(frozen=True)
class Evidence:
    steps: int
    planned: States  # NaN where the plan does not say. They are stale where the flows were edited.
    rounding: float  # by how much a balance of its flows may be off because their digits were cut
    guesses: list[str] = field(default_factory=list)  # what had to be assumed, and may change the cost or the verdict

    def state(self, name: str, default: float = np.nan) -> Values:
        return np.nan_to_num(self.planned.get(name, np.full(self.steps, np.nan)), nan=default)
