"""Unit commitment, shared by all that can be switched: starts, stops, minimum times, ramps and copies."""

import math
from collections.abc import Collection, Iterator
from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Ints, Linear
from flownet.devices.audit import TIME_TOLERANCE, Audit, Values
from flownet.devices.base import Notes, whole_steps
from flownet.devices.cold_start import ColdStart
from flownet.devices.implied import Evidence, States
from flownet.devices.implied.commitment import Switching, commit, take_turns
from flownet.devices.implied.sharing import Sharing
from flownet.devices.model import Model
from flownet.devices.reactive import Electrical
from flownet.devices.states import unit_prefixes
from flownet.devices.window import VITAL
from flownet.inputs.model import Count, Flag, Input
from flownet.inputs.values import Duration, Measure, Share

Money = Annotated[Any, Measure("money")]


class Initial(Input):
    """A unit's state before the first step."""

    running: Flag | None = None
    """Default: true if `output` is above 0."""
    duration: Duration = None
    """How long it has been on, or off. Default: long enough to be free, and cold."""
    output: Annotated[Any, Measure("power", "number", least=0)] = None
    """If given, `ramp` binds the first step."""

    def faults(self) -> Notes:
        if self.running is False and self.output:
            yield "output", "must be 0 for a unit that is not running"


class Unit(Electrical, abstract=True):
    """A device that can be switched on and off."""

    start_cost: Money = 0
    """Paid for each start."""
    cold_start: ColdStart | None = None
    """Another cost for a start after a long time off."""
    stop_cost: Money = 0
    """Paid for each stop."""
    running_cost: Annotated[Any, Measure("money/h")] = 0
    """Paid for each hour on."""
    min_up: Duration = 0
    """The least time on after a start, rounded up to whole steps and cut off by the horizon's end."""
    min_down: Duration = 0
    """The least time off after a stop, likewise."""
    ramp: Annotated[Any, Measure("power/h", least=0)] = None
    """The most that the output changes in an hour. A unit may always start to, or stop from, its minimum."""
    must_run: Flag = False
    """On whenever it is available, whatever the minimum times."""
    available: Share = 1
    """Scales the maximum. At 0 the unit is off."""
    count: Count = 1
    """The number of identical units. Every other field is for one of them."""
    initial: Initial = Initial()
    """The state before the first step. Default: off for long."""

    def minimum(self) -> Any:
        """The least output while on."""
        raise NotImplementedError

    def audited_minimum(self, a: Audit) -> Any:
        """The least output while on, where that depends on how the schedule runs it."""
        return self.minimum()

    def needs_switch(self) -> bool:
        """Whether its own physics depend on being on."""
        raise NotImplementedError

    def build_one(self, m: Model, on: Linear | None) -> Linear:
        """State one unit's physics and return its output. `on` is None if nothing depends on it."""
        raise NotImplementedError

    def audit_one(self, a: Audit, on: Values) -> Values:
        """Check one unit's physics and return its output."""
        raise NotImplementedError

    def warnings(self) -> Notes:
        cold_start = self._cold_start()
        if cold_start and cold_start.after <= self.min_down and self.start_cost.any() and not self.must_run:
            yield "cold_start.after", "is within min_down, so every start is cold; it counts from the stop"

    def _cold_start(self) -> ColdStart | None:
        return self._field("cold_start")

    def _switching_costs(self) -> bool:
        return bool(self.start_cost.any() or self.stop_cost.any() or self._cold_start())

    def _needs_commitment(self) -> bool:
        terms = (self.running_cost, self.min_up, self.min_down)
        return self.needs_switch() or self._switching_costs() or any(np.any(term) for term in terms)

    def _cycling_earns(self) -> bool:
        return bool((self.start_cost + self.stop_cost < 0).any())

    def _was_on(self) -> bool:
        return bool(self.initial.running or self.initial.output)

    def _initially_off_for(self) -> float:
        """The hours since the stop before the first step. They are endless if no such stop can keep it hot."""
        return math.inf if self._was_on() or self.initial.duration is None else self.initial.duration

    def _last_output(self, m: Model) -> float | None:
        return m.last("output", self.initial.output)

    def build(self, m: Model) -> None:
        # All windows must agree on these two, so they go by the whole horizon.
        wholes = m.window.versions(self)
        committed = _wants_commitment(m.wanted) or any(m.window.once(whole._needs_commitment) for whole in wholes)
        cycling_earns = any(m.window.once(whole._cycling_earns) for whole in wholes)
        # With no memory beyond a step, numbering the running units first loses nothing. But it makes the fewest
        # starts, and a constraint may ask for more.
        remembers = self.ramp is not None or self.min_up or self.min_down or self._cold_start()
        ordered = not (remembers or cycling_earns or "starts" in m.wanted)
        m.declare_columns("on", "starts")
        before = None
        for unit in m.units(self.count):
            on = self._commit(unit) if committed else None
            output = self.build_one(unit, on)
            if self.ramp is not None:
                self._ramp(unit, output, on)
            singled_out = any(name in m.states for name in m.wanted)  # a constraint tells one unit from the others
            if ordered and not singled_out and on is not None and before is not None:
                unit.require(on <= before, name="symmetry")
            before = on
        if "electricity" in m.intake:  # also where it gives some too, as a transformer does
            self._draw_reactive(m, taken=Linear.total(m.intake["electricity"]))
        elif "electricity" in m.output:
            self._draw_reactive(m, given=Linear.total(m.output["electricity"]))

    def _commit(self, m: Model) -> Linear:
        available = self.available > 0
        was_on = m.last("on", self._was_on())
        on = m.binary(available & self.must_run, available, name="on")
        m.record("on", on, unit="state")
        m.add_to_column("on", on)
        m.pay(self.running_cost * m.hours * on)
        up, down = (1 if self.must_run else max(whole_steps(time, m.hours), 1) for time in (self.min_up, self.min_down))
        if max(up, down) > 1 or self._switching_costs() or "starts" in m.wanted:
            self._start_and_stop(m, on, was_on, up, down)
        if max(self.min_up, self.min_down) and not self.must_run and (lasted := self._lasted(m)) is not None:
            owed = whole_steps((self.min_up if was_on else self.min_down) - lasted, m.hours)
            m.require(on[np.arange(m.steps) < owed] == float(was_on), name="initial_state")
        return on

    def _start_and_stop(self, m: Model, on: Linear, was_on: float, up: int, down: int) -> None:
        """Minimum times of `up` and `down` steps. These rows also make `start` and `stop` exactly 0 or 1.

        start[t] - stop[t] = on[t] - on[t-1]
        start[t-up+1] + ... + start[t] <= on[t]
        stop[t-down+1] + ... + stop[t] <= 1 - on[t]
        """
        step = np.arange(m.steps)
        start = m._number(upper=1, name="start")
        stop = m._number(upper=1, name="stop")
        m.require(start - stop == on - on.previous(was_on), name="switching")
        m.require(start.sums(np.maximum(step - up + 1, 0), step) <= on, name="min_up")
        m.require(stop.sums(np.maximum(step - down + 1, 0), step) <= 1 - on, name="min_down")
        m.pay(self.start_cost * start + self.stop_cost * stop)
        if cold_start := self._cold_start():
            cold_start._build(m, start, stop, self.start_cost, down, self._initially_off_for())
        if "starts" in m.wanted:
            m.add_to_column("starts", start)
        if up > 1 and (outage := self._next_outage(m)) is not None and outage < m.steps + up - 1:
            m.aim(start[step + up > outage] <= 0, weight=VITAL, name="no_start_before_outage")

    def _lasted(self, m: Model) -> float | None:
        """For how long it has been on, or off, before these steps. None is long enough to be free."""
        past = m.past("on")
        recent = np.r_[self._was_on(), past[-whole_steps(max(self.min_up, self.min_down), m.hours) - 1 :]]
        if len(switches := np.flatnonzero(np.diff(recent))):
            return float(len(recent) - 1 - switches[-1]) * m.hours
        return None if self.initial.duration is None else self.initial.duration + len(past) * m.hours

    def _outages(self) -> Ints:
        return np.flatnonzero(self.available == 0)

    def _next_outage(self, m: Model) -> int | None:
        """The first step after these in which it is forecast to be unavailable, counted from their first."""
        if not m.window.later:
            return None
        outages = m.window.once(m.window.forecast(self)._outages)
        coming = outages[np.searchsorted(outages, m.window.first + m.steps) :]
        return int(coming[0]) - m.window.first if len(coming) else None

    def _ramp(self, m: Model, output: Linear, on: Linear | None) -> None:
        """|output[t] - output[t-1]| <= ramp × hours, or the minimum output if that is more and it starts or stops."""
        change = self.ramp * m.hours
        rise = fall = Linear.of(change)
        m.carry("output", output)
        least = np.broadcast_to(self.minimum(), m.steps)
        if on is not None:
            m.carry("minimum", least)
            rise += np.maximum(least - change, 0) * (1 - on.previous(m.last("on", self._was_on())))
            fall += np.maximum(np.r_[m.last("minimum", least[0]), least[:-1]] - change, 0) * (1 - on)
        last = self._last_output(m)
        difference = output - output.previous(last or 0)
        bound = slice(0 if last is not None else 1, None)
        m.require((difference - rise)[bound] <= 0, name="ramp_up")
        m.require((-difference - fall)[bound] <= 0, name="ramp_down")
        if (outage := self._next_outage(m)) is not None:  # it must be able to wind down in time
            falls = m.window.forecast(self).ramp[m.window.first + m.steps : m.window.first + outage + 1] * m.hours
            m.aim(output[-1] <= falls[:-1].sum() + max(falls[-1], least[-1]), weight=VITAL, name="ramp_down_to_outage")

    def audit(self, a: Audit) -> None:
        a.converts()
        for unit in a.units(self.count):
            on = (self.available > 0).astype(float)
            if self._needs_commitment() or _wants_commitment(a.wanted):
                on = unit.state("on")
                self._audit_switching(unit, on)
            output = self.audit_one(unit, on)
            unit.at_most("output while off", output * (on == 0), 0, unit="power")
            if self.ramp is not None:
                self._audit_ramp(unit, output, on)
        if "electricity" in self.ports()[0]:
            self._audit_reactive(a, taken=a.taken("electricity"))
        else:
            self._audit_reactive(a, given=a.given("electricity"))

    def _audit_switching(self, a: Audit, on: Values) -> None:
        a.check("is neither on nor off", (on == 0) | (on == 1))
        a.check("runs while unavailable", (on == 0) | (self.available > 0), a.hours, "h")
        change = np.diff(on, prepend=self._was_on())
        switches = np.flatnonzero(change)
        since = -math.inf if self.initial.duration is None else -self.initial.duration
        lasted = np.full(a.steps, math.inf)
        lasted[switches] = np.diff(switches * a.hours, prepend=since)
        start_cost = self.start_cost
        if cold_start := self._cold_start():
            start_cost = cold_start._audited_cost(a, self.start_cost, lasted)
        a.pay(start_cost * (change > 0) + self.stop_cost * (change < 0) + self.running_cost * a.hours * on)
        a.add_to_column("on", on)
        if "starts" in a.wanted:
            a.add_to_column("starts", change.clip(0))
        if self.must_run:
            a.check("must run, but is off", (on == 1) | (self.available == 0), a.hours, "h")
            return
        early = np.where(change < 0, self.min_up, self.min_down) - lasted
        waited = early <= TIME_TOLERANCE * a.hours
        a.check("stops before min_up has passed", (change >= 0) | waited, early, "h")
        a.check("starts before min_down has passed", (change <= 0) | waited, early, "h")

    def _audit_ramp(self, a: Audit, output: Values, on: Values) -> None:
        least = np.broadcast_to(self.audited_minimum(a), a.steps)
        switch = np.diff(on, prepend=self._was_on())
        excused = np.where(switch > 0, least, np.where(switch < 0, np.r_[least[0], least[:-1]], 0))
        first = output[0] if self.initial.output is None else self.initial.output
        a.at_most(
            "the ramp", np.abs(np.diff(output, prepend=first)), np.maximum(self.ramp * a.hours, excused), unit="power"
        )

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """When it is on, and what each of several identical units takes and gives."""
        committed = self._needs_commitment() or _wants_commitment(a.wanted)
        if self.count == 1 and not committed:
            return {}
        takes, gives = self.ports()
        totals = {f"{c} in": a.taken(c) for c in takes} | {f"{c} out": a.given(c) for c in gives}
        sharing = Sharing(a, evidence, self.count, totals, lambda flows: self._trial(a, flows)[0], self._likely_points)
        on = self._implied_on(a, evidence, totals, sharing) if committed else np.ones((self.count, a.steps), bool)
        doubtful = sharing.assumed if self.ramp is not None else sharing.assumed & sharing.breaks_physics
        if self.count > 1 and doubtful.any():
            evidence.guesses.append("how its units share the load is assumed, and another way may break less")
        states = {}
        for number, prefix in enumerate(unit_prefixes(self.count)):
            if committed:
                states[prefix + "on"] = on[number].astype(float)
            if self.count > 1:
                states |= {prefix + port: flow for port, flow in sharing.flows(number, on).items()}
        return states

    def _likely_points(self, totals: States, units: int) -> Iterator[States]:
        """Flows at which so many `units` may each run while the others share the rest, if equal shares do not fit."""
        return iter(())

    def _implied_on(self, a: Audit, evidence: Evidence, totals: States, sharing: Sharing) -> Any:
        """Units × steps."""
        planned = np.array([evidence.commitment(prefix + "on") for prefix in unit_prefixes(self.count)])
        needed, allowed = sharing.busy_range(planned)
        allowed |= self._may_idle(a, totals, mind_ramps=not evidence.planned)
        rules = self._switching_rules(a.hours)
        on = np.array([commit(rules, *own) for own in zip(needed, allowed, planned, strict=True)])
        if evidence.planned:
            return on
        costs = self._switching_costs() or self.running_cost.any()
        constrained = _wants_commitment(a.wanted) or "headroom" in a.wanted
        if (costs or constrained) and (allowed & ~needed).any():
            evidence.guesses.append("where its flows allow either, it is taken to be on or off as is cheapest")
        if self.count > 1 and self._cold_start():
            evidence.guesses.append("its units are taken to start in turn, and another order may cost less")
        return take_turns(on, self._was_on())

    def _switching_rules(self, hours: float) -> Switching:
        owed = 0
        if self.initial.duration is not None:
            owed = max(
                whole_steps((self.min_up if self._was_on() else self.min_down) - self.initial.duration, hours), 0
            )
        cold_start = self._cold_start() or ColdStart.model_construct(after=0, cost=self.start_cost)
        return Switching(
            costs=(self.stop_cost, cold_start.cost),
            hot_cost=self.start_cost,
            hot_steps=cold_start._hot_steps(hours),
            still_hot=cold_start._hot_steps(hours, self._initially_off_for()),
            least_steps=(whole_steps(self.min_down, hours), whole_steps(self.min_up, hours)),
            running_cost=self.running_cost * hours,
            was_on=self._was_on(),
            owed=owed,
            must_run=self.must_run,
        )

    def _may_idle(self, a: Audit, totals: States, mind_ramps: bool) -> Any:
        """The steps in which a unit can be on with no flow."""
        misfit, _ = self._trial(a, {port: np.zeros(a.steps) for port in totals})
        idle = (misfit == 0) & (self.available > 0)
        if mind_ramps and self.ramp is not None and np.max(self.minimum()) > self.ramp.min() * a.hours:
            # Only a start or a stop excuses a leap.
            output = self._trial(a, totals)[1] / self.count
            first = output[0] if self.initial.output is None else self.initial.output
            leap = np.abs(np.diff(output, prepend=first)) > self.ramp * a.hours + a.tolerance
            idle &= ~leap & ~np.r_[leap[1:], False]
        return idle

    def _trial(self, a: Audit, flows: States) -> tuple[Values, Values]:
        """By how much one running unit with these flows breaks its physics, and its output."""
        takes, gives = self.ports()
        taken = {carrier: np.broadcast_to(flows[f"{carrier} in"], a.steps) for carrier in takes}
        given = {carrier: np.broadcast_to(flows[f"{carrier} out"], a.steps) for carrier in gives}
        trial = Audit(a.steps, a.hours, a.kilowatt, a.on_feeder, a.tolerance, taken, given, {})
        output = self.audit_one(trial, np.ones(a.steps))
        misfit = np.zeros(a.steps)
        for breach in trial.breaches:
            misfit[breach.steps] = np.fmax(misfit[breach.steps], breach.sizes)
        return misfit, output


def _wants_commitment(wanted: Collection[str]) -> bool:
    return "on" in wanted or "starts" in wanted
