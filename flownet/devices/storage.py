"""Stores: batteries, tanks and vehicles."""

from typing import Annotated, Any

import numpy as np

from flownet.algebra.bounds import ENDLESS
from flownet.devices.audit import Audit
from flownet.devices.base import Device, Notes, Ports, crossed, limit
from flownet.devices.model import Model
from flownet.inputs.model import Name
from flownet.inputs.values import Efficiency, Energy, Measure, Power, Price, Share


class Storage(Device):
    """Holds one carrier, and never charges and discharges in one step.

    `level = previous * (1 - loss)^hours + (charge * efficiency - discharge / efficiency - drain) * hours`.
    """

    carrier: Name
    """What it holds."""
    capacity: Energy
    """The highest level at the end of a step."""
    min_level: Energy = 0
    """The lowest level at the end of a step."""
    max_charge: Power = None
    """At the terminals. Default: no limit."""
    max_discharge: Power = None
    """At the terminals. Default: no limit."""
    min_charge: Power = 0
    """Holds while it charges."""
    min_discharge: Power = 0
    """Holds while it discharges."""
    charge_efficiency: Efficiency = 1
    """What is stored ÷ what is taken."""
    discharge_efficiency: Efficiency = 1
    """What is given ÷ what leaves the store."""
    loss: Annotated[Any, Measure("1/h", least=0, most=1)] = 0
    """The part of its level that it loses in an hour."""
    initial: Annotated[Any, Measure("energy", "number", least=0)] = None
    """The level before the first step. Default: the schedule chooses it."""
    final: Annotated[Any, Measure("energy", "number", least=0, word="free")] = None
    """The least level at the end, or `free`. Default: it ends where it began."""
    price: Price = 0
    """Wear, paid on the energy discharged."""
    available: Share = 1
    """Scales both power limits. At 0 a vehicle is away."""
    drain: Power = 0
    """Leaves the store directly, as when a vehicle drives."""

    def ports(self) -> Ports:
        return [self.carrier], [self.carrier]

    def faults(self) -> Notes:
        yield from crossed(self, "min_level", "capacity")
        yield from crossed(self, "min_charge", "max_charge")
        yield from crossed(self, "min_discharge", "max_discharge")
        if self.max_charge is None and self.max_discharge is None and (self.available % 1).any():
            yield "available", "scales the power limits, so give max_charge or max_discharge"
        if self.initial is not None and self.initial > self.capacity.max():
            yield "initial", "must not exceed capacity"
        if self.final not in (None, "free") and self.final > self.capacity[-1]:
            yield "final", "must not exceed capacity"
        if (
            self.final is None
            and self.initial is not None
            and not self.min_level[-1] <= self.initial <= self.capacity[-1]
        ):
            yield (
                "initial",
                "is also the closing level unless `final` is given, so it must lie within min_level and capacity",
            )

    def warnings(self) -> Notes:
        if self.initial is None and self.final is not None:
            yield "final", "without `initial` the store may open full, at no cost"

    def build(self, m: Model) -> None:
        # In one step it can do no more than fill or empty itself.
        room = self.capacity.max() / m.hours
        most_charge = np.minimum(limit(self.max_charge, self.available), (room + self.drain) / self.charge_efficiency)
        charge = m.variable(upper=most_charge)
        discharge = m.variable(
            upper=np.minimum(limit(self.max_discharge, self.available), room * self.discharge_efficiency)
        )
        level = m.variable(self.min_level, self.capacity)
        opening = self.initial
        if opening is None:
            opening = level[-1] if self.final is None else m.variable(self.min_level[0], self.capacity[0], size=1)
            if self.final is not None:
                m.record("opening", opening)
        elif self.final is None:
            m.require(level[-1] == opening)
        if self.final not in (None, "free"):
            m.require(level[-1] >= self.final)
        net = charge * self.charge_efficiency - discharge / self.discharge_efficiency - self.drain
        m.require(level == level.previous(opening) * (1 - self.loss) ** m.hours + net * m.hours)
        if most_charge.max() > ENDLESS and self.final is None and not self.loss.any():
            m.require(net.sum() == 0)  # implied, but only in this form does it yield a bound on the charge
        for flow, least in ((charge, self.min_charge), (discharge, self.min_discharge)):
            if least.any():
                active = m.binary()
                m.only_while(flow, active)
                m.require(flow >= least * active)
        m.take(self.carrier, charge)
        m.give(self.carrier, discharge)
        m.one_way(self.carrier)
        m.record("level", level)
        m.pay(self.price * m.hours * discharge)

    def audit(self, a: Audit) -> None:
        charge, discharge, level = a.taken(self.carrier), a.given(self.carrier), a.state("level")
        last, opening = np.arange(a.steps) == a.steps - 1, self.initial
        if opening is None:
            opening = level[-1] if self.final is None else a.state("opening")[0]
            if self.final is not None:
                first = np.arange(a.steps) == 0
                a.at_least("the opening level", opening * first, self.min_level * first)
                a.at_most("the opening level", opening * first, self.capacity)
        retention = (1 - self.loss) ** a.hours
        kept = np.r_[opening, level[:-1]] * retention
        moved = (charge * self.charge_efficiency - discharge / self.discharge_efficiency - self.drain) * a.hours
        a.equal("the level", level, kept + moved)
        a.at_least("the level", level, self.min_level)
        a.rated("the level", level, self.capacity)
        if self.final is None:
            a.equal("the closing level", level * last, opening * last)
        elif self.final != "free":
            a.at_least("the closing level", level * last, self.final * last)
        for name, flow, least, most in (
            ("charge", charge, self.min_charge, self.max_charge),
            ("discharge", discharge, self.min_discharge, self.max_discharge),
        ):
            a.at_least(f"the {name}", flow, least * (flow > a.tolerance))
            a.rated(f"the {name}", flow, limit(most, self.available))
        a.one_way(self.carrier)
        a.pay(self.price * discharge * a.hours)
        a.stores(
            level,
            opening,
            cyclic=self.initial is None,
            retention=retention,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            drain=self.drain,
            capacity=self.capacity,
        )
