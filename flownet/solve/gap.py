"""How far a schedule may be from the bound."""

from dataclasses import dataclass

import numpy as np

LEAST_GAP = 1e-7  # relative; the solvers are no more precise


@dataclass(frozen=True)
class Gap:
    """Either is enough."""

    relative: float
    absolute: float = 0.0

    def at(self, objective: float) -> float:
        """The distance that is allowed."""
        return max(self.relative * abs(objective), self.absolute)

    def part(self, share: float) -> "Gap":
        return Gap(share * self.relative, share * self.absolute)


def shortfall(objective: float, bound: float, unit: float = 1.0) -> float:
    """Objective − bound, where what is within the solvers' own tolerances in this `unit` counts as nothing."""
    return 0.0 if objective - bound <= 1e-8 * (abs(objective) + unit) < np.inf else objective - bound
