"""How identical units might have shared their flows. Only the sums are known, so likely ways are tried in turn."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flownet.devices.audit import Audit, Values
from flownet.devices.chp import CHP
from flownet.devices.converter import Conversion
from flownet.devices.heat_pump import HeatPump
from flownet.devices.implied.evidence import States
from flownet.devices.unit import Unit


class Sharing:
    """The best way found, in each step, for `busy` units: `apart` of them run at one point, and the rest at another."""

    def __init__(self, unit: Unit, a: Audit, totals: States, busy: int, slack: float, wanted: Any) -> None:
        self.busy, self._apart = busy, np.zeros(a.steps, int)
        self._point = self._rest = {port: total / busy for port, total in totals.items()}
        self.misfit = busy * tried(unit, a, self._rest)[0]
        for apart, point in _ways(unit, totals, busy):
            if not (open_ := wanted & (self.misfit > slack)).any():
                break
            rest = {port: (total - apart * point[port]) / (busy - apart) for port, total in totals.items()}
            misfit = apart * tried(unit, a, point)[0] + (busy - apart) * tried(unit, a, rest)[0]
            fits = open_ & (misfit <= slack) & np.all([flow >= -a.tolerance for flow in rest.values()], axis=0)
            self.misfit, self._apart = np.where(fits, misfit, self.misfit), np.where(fits, apart, self._apart)
            self._point = {port: np.where(fits, point[port], self._point[port]) for port in totals}
            self._rest = {port: np.where(fits, rest[port], self._rest[port]) for port in totals}

    def flow(self, port: str, place: Any) -> Values:
        """Of the unit that has this place, from 0, among those that are on."""
        return np.where(place < self._apart, self._point[port], self._rest[port]) * (place < self.busy)


def _ways(unit: Unit, totals: States, busy: int) -> Iterator[tuple[int, States]]:
    """A mode for each group, or one group at a corner of its range, where an optimum tends to put it."""
    for apart in range(1, busy):
        if isinstance(unit, HeatPump) and unit.heating and unit.cooling:
            heat = totals["heat out"] / apart
            yield apart, {"electricity in": heat / unit.heating.cop, "heat out": heat, "cooling out": 0 * heat}
        elif isinstance(unit, Conversion) and unit.curve is not None:
            for intake, output in unit.curve:
                first, *others = unit.ratios()
                made = {f"{carrier} out": unit.ratios()[carrier] * (intake - unit.idle_input) for carrier in others}
                yield apart, made | {f"{unit.input} in": intake, f"{first} out": output}
        elif isinstance(unit, CHP):
            for power, heat in unit.region:
                c = unit.fuel
                fuel = c.constant + power * (c.power + c.power2 * power + c.power_heat * heat)
                fuel = fuel + heat * (c.heat + c.heat2 * heat)
                yield apart, {f"{unit.input} in": fuel, "electricity out": power, "heat out": heat}


def tried(unit: Unit, a: Audit, flows: States) -> tuple[Values, Values]:
    """By how much one running unit with these flows breaks its physics, and its output."""
    intake, output = (
        {carrier: np.broadcast_to(flows[f"{carrier} {side}"], a.steps) for carrier in carriers}
        for carriers, side in zip(unit.ports(), ("in", "out"), strict=True)
    )
    trial = Audit(a.steps, a.hours, a.kilowatt, a.on_feeder, a.tolerance, intake, output, {})
    made, misfit = unit.audit_one(trial, np.ones(a.steps)), np.zeros(a.steps)
    for breach in trial.breaches:
        misfit[breach.steps] = np.fmax(misfit[breach.steps], breach.sizes)
    return misfit, made
