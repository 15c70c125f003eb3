"""Demand, which may be curtailed or shifted."""

from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Linear
from flownet.devices.audit import TIME_TOLERANCE, Audit, Values
from flownet.devices.base import Device, Notes, Ports
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.devices.reactive import PowerFactor, power_factor_faults, reactive_ratio
from flownet.devices.window import VITAL
from flownet.inputs.model import Input, Name
from flownet.inputs.values import Duration, Measure, Power, Price, Ratio, Share

_TRACE = 4e-7  # so little curtailment is a solver's noise, which the audit does not count either


class Curtail(Input):
    """Demand that may go unserved."""

    share: Share = 1
    """The part of the profile that may be dropped in a step."""
    price: Price = 0
    """Paid on the energy dropped."""
    max_hours: Duration = None
    """The most time, over the horizon, in which anything is dropped."""


class Shift(Input):
    """Demand that may move in time."""

    share: Share
    """The part of its profile by which a step may be lowered."""
    rise: Ratio = None
    """The part of its profile by which a step may be raised. Default: `share`."""
    price: Annotated[Any, Measure("money/energy", least=0)] = 0
    """Paid on the energy moved, in the step that it leaves."""
    window: Annotated[Any, Measure("h", "number", positive=True)] = 24
    """Each consecutive window, counted from the first step, keeps its energy."""

    def upward(self) -> Any:
        """`rise`, or its default."""
        return self.share if self.rise is None else self.rise

    def windows(self, steps: int, hours: float) -> Any:
        """The window in which each step begins."""
        return np.floor(np.arange(steps) * hours / self.window + 1e-9).astype(int)


class Demand(Device):
    """Takes one carrier along a profile."""

    carrier: Name
    """What it takes."""
    profile: Power
    """The power wanted."""
    power_factor: PowerFactor = None
    """It draws reactive power with what is served; below 0, it supplies it. Default: 1."""
    revenue: Price = 0
    """Earned on what is served."""
    curtail: Curtail | None = None
    """Lets some of it be dropped."""
    shift: Shift | None = None
    """Lets some of it move."""

    def ports(self) -> Ports:
        return [self.carrier], []

    def faults(self) -> Notes:
        return power_factor_faults(self.power_factor, self.carrier)

    def build(self, m: Model) -> None:
        served = Linear.of(self.profile)
        if self.curtail:
            dropped = m.variable(upper=self.curtail.share * self.profile)
            served -= dropped
            m.record("curtailed", dropped)
            m.pay(self.curtail.price * m.hours * dropped)
            if self.curtail.max_hours is not None:
                called = m.binary()
                m.only_while(dropped, called)
                m.carry("called", called)
                used = np.count_nonzero(m.past("called") * m.past("curtailed") > _TRACE)
                m.require(called.sum() <= np.floor(self.curtail.max_hours / m.hours + 1e-9) - used)
        if self.shift:
            lowered = m.variable(upper=self.shift.share * self.profile)
            raised = m.variable(upper=self.shift.upward() * self.profile)
            served += raised - lowered
            m.record("shifted", raised - lowered)
            m.pay(self.shift.price * m.hours * lowered)
            self._keep_energy(m, self.shift, raised - lowered)
        m.take(self.carrier, served)
        m.pay(-self.revenue * m.hours * served)
        m.draw(reactive=reactive_ratio(self.power_factor) * served)

    @staticmethod
    def _keep_energy(m: Model, shift: Shift, moved: Linear) -> None:
        """The first shifting window may have begun before these steps, and the last may go on after them."""
        begin, end, memo = m.window.first, m.window.first + m.steps, m.window.memo if m.window.real else {}
        if "windows" not in memo:
            memo["windows"] = shift.windows(end + m.window.later, m.hours)
        windows = memo["windows"]
        first = np.unique(windows[begin:end], return_index=True)[1]
        opened, closes = np.searchsorted(windows, windows[begin]), np.searchsorted(windows, windows[end - 1], "right")
        balance = moved.sums(first, np.r_[first[1:], m.steps] - 1) + m.past("shifted")[opened:].sum() * (first == 0)
        m.require(balance[: len(first) - int(closes > end)] == 0)
        if closes > end:
            m.aim(balance[-1] == 0)
        # Whatever the forecast, it carries out no shift that its real profile could not make up.
        stop = begin + m.window.kept
        if m.window.kept and (closes := np.searchsorted(windows, windows[stop - 1], "right")) > stop:
            opened, real, rest = int(np.searchsorted(windows, windows[stop - 1])), m.window.real, slice(stop, closes)
            owed = m.past("shifted")[opened:].sum() + moved[max(opened - begin, 0) : m.window.kept].sum()
            lowest, highest = (share[rest] @ real.profile[rest] for share in (real.shift.upward(), real.shift.share))
            m.aim(owed >= -lowest, owed <= highest, weight=VITAL)

    def audit(self, a: Audit) -> None:
        served, wanted = a.taken(self.carrier), self.profile
        if self.curtail:
            dropped = a.state("curtailed")
            wanted = wanted - dropped
            a.at_least("curtailment", dropped, 0)
            a.at_most("curtailment", dropped, self.curtail.share * self.profile)
            a.pay(self.curtail.price * dropped * a.hours, carried=False)
            if self.curtail.max_hours is not None:
                called = dropped > a.tolerance
                over = called * (called.cumsum() * a.hours - self.curtail.max_hours)
                a.check("is curtailed beyond max_hours", over <= TIME_TOLERANCE * a.hours, over, "h")
        if self.shift:
            moved, window = a.state("shifted"), self.shift.windows(a.steps, a.hours)
            wanted = wanted + moved
            a.at_least("the shift", moved, -self.shift.share * self.profile)
            a.at_most("the shift", moved, self.shift.upward() * self.profile)
            closes = np.diff(window, append=-1) != 0
            a.equal("the energy of the shifting window", np.bincount(window, moved)[window] * a.hours * closes, 0)
            a.pay(self.shift.price * np.maximum(-moved, 0) * a.hours)
        a.equal(f"{self.carrier} served", served, wanted)
        a.pay(-self.revenue * served * a.hours)
        a.draw(reactive=reactive_ratio(self.power_factor) * served)

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """How much of what it was not served was curtailed, and how much was shifted."""
        unserved = self.profile - a.taken(self.carrier)
        states = {}
        fall = rise = np.zeros(a.steps)
        if self.shift:
            fall = self.shift.share * self.profile
            rise = self.shift.upward() * self.profile
        if self.curtail:
            least = np.clip(unserved - fall, 0, self.curtail.share * self.profile)
            most = np.clip(unserved + rise, 0, self.curtail.share * self.profile)
            if evidence.rounding and self.curtail.max_hours is not None:  # rounding must not use up the hours
                least = np.where(least > evidence.rounding + a.tolerance, least, 0)
            states["curtailed"] = self._implied_curtailment(a, evidence, unserved, least, most) if self.shift else least
        if self.shift:
            states["shifted"] = np.clip(states.get("curtailed", 0) - unserved, -fall, rise)
        return states

    def _implied_curtailment(
        self, a: Audit, evidence: Evidence, unserved: Values, least: Values, most: Values
    ) -> Values:
        """What a shifting window is short of was curtailed, but the flows do not say in which of its steps."""
        assert self.curtail and self.shift
        planned = evidence.amount("curtailed")
        slack = a.tolerance + evidence.rounding
        cheapest = least.copy()
        fewest = least.copy()  # in as few steps as may be
        guessed = False
        windows = self.shift.windows(a.steps, a.hours)
        for steps in np.split(np.arange(a.steps), np.flatnonzero(np.diff(windows)) + 1):
            # Half of what the audit allows a window's energy to be off by.
            noise = a.tolerance / max(a.hours, 1) / 2 + evidence.rounding * len(steps)
            low, high, own, price = (values[steps] for values in (least, most, planned, self.curtail.price))
            need = unserved[steps].sum() - low.sum()
            if need > noise:
                fewest[steps] += _filled(need, high - low, low == 0, noise, price)
            adds_up = abs(own.sum() - unserved[steps].sum()) <= noise
            if adds_up and (own >= low - slack).all() and (own <= high + slack).all():
                cheapest[steps] = own
            elif need > noise:
                # Until a step's shortfall is all dropped, dropping more of it spares the price of moving it.
                middle = np.clip(unserved[steps], low, high)
                room = np.r_[middle - low, high - middle]
                parts = _filled(need, room, np.r_[price - self.shift.price[steps], price], noise)
                cheapest[steps] += parts.reshape(2, -1).sum(axis=0)
                guessed = True
        if guessed and not evidence.planned:
            evidence.guesses.append("what it was not served is taken as curtailed in the cheaper steps")
        hours = np.count_nonzero(cheapest > a.tolerance) * a.hours
        if self.curtail.max_hours is None or hours <= self.curtail.max_hours + TIME_TOLERANCE * a.hours:
            return cheapest
        return fewest


def _filled(amount: float, room: Values, rank: Any, noise: float, price: Any = 0) -> Values:
    """Pour `amount` into the places of lowest rank, the roomiest and then the cheapest first, but not mere noise."""
    order = np.lexsort((np.broadcast_to(price, len(room)), -room, rank))
    left = amount - (room[order].cumsum() - room[order])
    poured = np.zeros(len(room))
    poured[order] = np.where(left > noise, np.minimum(left, room[order]), 0)
    return poured
