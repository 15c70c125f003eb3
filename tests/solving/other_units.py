"""The same study in other units, or at another size."""

from dataclasses import dataclass

import numpy as np

import flownet as fn
from flownet.inputs.values import Scaled, map_values


@dataclass(frozen=True)
class Rewrite:
    """Of a study in kW. Its constraints must sum flows, and `size` does not enlarge its network."""

    currency: float = 1  # of the new one, for one of the old
    power: str = "kW"
    size: float = 1  # of every flow, and so of every cost

    def factor(self, unit):
        """What a number in a unit such as money/energy is multiplied by."""
        power = self.size * (1 if self.power == "kW" else 1e-3)
        factors = {"power": power, "energy": power, "money": self.size * self.currency, "kg": self.size}
        above, _, below = unit.partition("/")
        return factors.get(above, 1) / factors.get(below, 1)

    def of_quantity(self, quantity):
        return self.factor({"cost": "money", "emissions": "kg"}.get(quantity, "energy"))

    def __call__(self, study):
        def convert(value, measure, place):
            is_bound = place[0] == "constraints" and place[2] != "sum"
            factor = self.factor("power" if is_bound else measure.unit)
            if factor == 1 or (isinstance(value, str) and value in measure.words):
                return value
            if isinstance(value, str):
                return Scaled(series=value, scale=factor)
            return measure.accept((factor * np.array(value)).tolist())

        limits = {quantity: most * self.of_quantity(quantity) for quantity, most in study.limits.items()}
        return fn.Study(**dict(map_values(study, convert)) | {"units": {"power": self.power}, "limits": limits})
