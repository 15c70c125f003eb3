"""A charger for cars that come and go."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear
from flownet.devices.audit import TIME_TOLERANCE, Audit, Values
from flownet.devices.base import Notes, Ports, StudyContext
from flownet.devices.implied import Evidence, States
from flownet.devices.implied.charging import share_out
from flownet.devices.later_charging import LaterCharging
from flownet.devices.model import Model
from flownet.devices.reactive import InverterBased
from flownet.devices.window import VITAL
from flownet.inputs.moments import Calendar
from flownet.inputs.sessions import MOST_FAULTS, Sessions, read_sessions
from flownet.inputs.stays import Stays, lay_out
from flownet.inputs.values import Efficiency, Power

_CARRIER = "electricity"
_ROUNDING = 1e-9  # of an energy
_MOST_NAMED = 3  # sessions in a diagnosis


class Charger(InverterBased):
    """Gives each session its energy between its two times. Sessions may overlap, and each has the power limits to
    itself. In a step that a car is present for in part, they count in part. See
    [buildings, chargers and jobs](homes.md)."""

    _is_flexible = True

    max_power: Power
    """The most that it takes for one car."""
    min_power: Power = 0
    """For one car it takes nothing, or at least this."""
    efficiency: Efficiency = 1
    """What a car gains ÷ what is taken."""
    sessions: Sessions
    """A list, or a table as `{file}`. In Python also a DataFrame."""

    def ports(self) -> Ports:
        return [_CARRIER], []

    def faults(self) -> Notes:
        yield from super().faults()
        # In some steps it may well be dimmed to below its minimum, and so be off.
        if (self.min_power > self._within_inverter(self.max_power)).all():
            yield "min_power", "must not exceed max_power" if self.inverter is None else "exceeds max_power or inverter"

    def _on_calendar(self, calendar: Calendar) -> dict[str, Any]:
        listed = vars(self).get("_listed") or read_sessions(self.sessions, calendar.units)
        return {"sessions": lay_out(listed, calendar), "_listed": listed}

    @property
    def _stays(self) -> Stays:
        """Resolving turns `sessions` into these, as it turns every other field into an array."""
        stays: Any = self.sessions
        return stays

    def warnings(self) -> Notes:
        return (("sessions", remark) for remark in self._stays.remarks)

    def _tables_read(self) -> Notes:
        if self._stays.reading:
            yield "sessions", self._stays.reading

    def _limits(self, entries: Any = slice(None), first: int = 0) -> tuple[Floats, Floats]:
        """The least and the most mean power while it charges, for these entries. Its fields begin at step `first`."""
        stays = self._stays
        step = stays.step[entries] - first
        most = np.minimum(self._within_inverter(self.max_power)[step], stays.max_power[stays.stay[entries]])
        least = self.min_power[step]
        return least * stays.share[entries], np.where(least > most, 0, most) * stays.share[entries]

    def _describe_need(self, steps: Ints) -> str:
        stays = self._stays
        names = list(dict.fromkeys(map(stays.name, np.unique(stays.stay[np.isin(stays.step, steps)]))))
        if len(names) > _MOST_NAMED:
            return f"{names[0]} and {len(names) - 1} more"
        return " and ".join(names) or "its sessions"

    def _rolling_advice(self, steps: range) -> str:
        stays = self._stays
        arrival = stays.step[stays.bounds[:-1]]
        wraps = np.bincount(stays.stay, stays.step < arrival[stays.stay], len(arrival)) > 0
        if not len(begun := np.flatnonzero(wraps & (arrival < steps.stop))):
            return ""
        return (
            f"{stays.name(begun[0])} wraps round the study's end, so its morning was planned before its evening; "
            "if it falls short, start the study when no car is there, such as at noon"
        )

    def _infeasibilities(self, context: StudyContext) -> Notes:
        if _CARRIER not in context.carriers and self._stays.energy.any():
            yield "", "its sessions cannot get their energy: no edge brings it electricity"
        causes: dict[int, str] = {}
        for session, cause in self._unservable(context.calendar):
            causes.setdefault(session, cause)  # a daily one is named once
        for session in sorted(causes)[:MOST_FAULTS]:
            yield "sessions", causes[session]
        if len(causes) > MOST_FAULTS:
            yield "sessions", f"{len(causes) - MOST_FAULTS:,} more cannot get their energy either"

    def _unservable(self, calendar: Calendar) -> Iterator[tuple[int, str]]:
        """Each session that its own limits deny its energy, with the cause."""
        stays = self._stays
        power_unit = calendar.units.power
        gain = self.efficiency[stays.step] * calendar.horizon.hours
        least, most = self._limits()
        capacity = np.bincount(stays.stay, most * gain, len(stays.energy))
        too_much = stays.energy > capacity * (1 + _ROUNDING)
        for stay in range(len(too_much)):
            own = slice(stays.bounds[stay], stays.bounds[stay + 1])
            if too_much[stay]:
                peak = (most[own] / stays.share[own]).max()
                efficiency = self.efficiency[stays.step[own]].mean()
                losses = f" and an efficiency of {efficiency:.4g}" if efficiency < 1 else ""
                cause = (
                    f"{stays.leave[stay] - stays.arrive[stay]:.4g} h at up to {peak:g} {power_unit}{losses} give at "
                    f"most {capacity[stay]:.6g} {power_unit}h"
                )
            elif least[own].any() and not _adds_up(stays.energy[stay], least[own] * gain[own], most[own] * gain[own]):
                cause = (
                    f"no number of its steps adds up to that at a min_power of "
                    f"{self.min_power[stays.step[own]].max():g} {power_unit}; lower min_power, or use shorter steps"
                )
            else:
                continue
            need = f"{stays.energy[stay]:.6g} {power_unit}h"
            span = f"from {calendar.show(stays.arrive[stay])} to {calendar.show(stays.leave[stay])}"
            yield stays.session[stay], f"{stays.name(stay)} cannot get its {need} {span}: {cause}"

    def build(self, m: Model) -> None:
        stays = self._stays
        first = m.window.first
        present = stays.during(first, first + m.steps)
        entries = stays.entries(present)
        step = stays.step[entries] - first
        now = entries[(step >= 0) & (step < m.steps)]
        at = stays.step[now] - first
        most = self._limits(now, first)[1]
        power = self._powers(m, now, at, first, "power")
        self._record_points(m, power, now)

        owed = stays.energy[present] - self._delivered(m, entries[step < 0], present)
        gained = power * self.efficiency[at] * m.hours
        owners = np.searchsorted(present, stays.stay[now])
        later = entries[step >= m.steps]
        later = later[np.lexsort((stays.step[later], stays.stay[later]))]  # as plans meet them, also if a stay wraps
        rest = self._complete(m, _totals(m, gained, owners, at, stays.energy[present]) - owed, present, later)
        if len(later):
            whole = m.window.actual(self)
            room = np.bincount(owners, most * self.efficiency[at] * m.hours, len(present)).astype(float)
            gain = whole.efficiency[stays.step[later]] * m.hours
            later_owners = np.searchsorted(present, stays.stay[later])
            LaterCharging(stays, later, later_owners, rest, whole._limits(later)[1], gain).aim(m, _CARRIER, owed, room)
        if m.window.may_be_misled(m.steps) and m.window.kept < m.steps:
            carried_out = (gained * (at < m.window.kept)).gathered(owners, len(present))
            self._complete(m, carried_out - owed, present, entries[step >= m.window.kept])

        occupied, places = np.unique(at, return_inverse=True)
        intake = power.gathered(places, len(occupied))
        if len(occupied) < len(at):  # a variable of its own gets a bound from the hub's balances
            total = m.variable(at=occupied, name="intake")
            m.require(total == intake, name="intake_definition")
            intake = total
        intake = intake.gathered(occupied, m.steps)
        m.take(_CARRIER, intake)
        self._build_inverter(m, intake, most=np.bincount(at, most, m.steps))

    def _powers(self, m: Model, entries: Ints, at: Ints, first: int, name: str) -> Linear:
        """A variable only where a car is present."""
        least, most = self._limits(entries, first)
        power = m.variable(upper=most, at=at, name=name)
        if len(switched := np.flatnonzero(least * most)):
            charging = m.binary(at=at[switched], name=f"{name}_on")
            m.only_while(power[switched], charging)
            m.require(power[switched] >= least[switched] * charging, name=f"min_{name}")
        return power

    def _record_points(self, m: Model, power: Linear, entries: Ints) -> None:
        stays = self._stays
        at = stays.step[entries] - m.window.first
        for point in range(stays.points):
            own = stays.point[stays.stay[entries]] == point
            if stays.points == 1:  # its intake says it all
                m.carry(_power_of(point), power.gathered(at, m.steps))
            else:
                m.record(_power_of(point), power[own].gathered(at[own], m.steps), unit="power")
                m.record(_session_of(point), self._session_numbers(entries[own], at[own], m.steps), unit="")

    def _session_numbers(self, entries: Any, at: Ints, steps: int) -> Floats:
        """Counted from 1, and 0 with no car."""
        return np.bincount(at, self._stays.session[self._stays.stay[entries]] + 1, steps).astype(float)

    def _delivered(self, m: Model, earlier: Ints, present: Ints) -> Floats:
        """What these stays gained in a rolling horizon's earlier windows."""
        stays = self._stays
        step = stays.step[earlier]
        power = np.zeros(len(earlier))
        for point in range(stays.points):
            own = stays.point[stays.stay[earlier]] == point
            power[own] = m.past(_power_of(point))[step[own]]
        gained = power * m.window.actual(self).efficiency[step] * m.hours
        return np.bincount(np.searchsorted(present, stays.stay[earlier]), gained, len(present)).astype(float)

    def _complete(self, m: Model, surplus: Linear, present: Ints, later: Ints) -> Linear:
        """Each stay gets its energy. What it lacks must fit into its `later` entries, whose powers are returned.

        Those lie beyond what a rolling horizon's plan can be sure of. They have their real limits, and no cost.
        """
        stays = self._stays
        whole = m.window.actual(self)
        step = stays.step[later]
        rest = whole._powers(m, later, np.full(len(later), -1), 0, "later_power")
        gained = rest * whole.efficiency[step] * m.hours
        owners = np.searchsorted(present, stays.stay[later])
        m.require(surplus + gained.gathered(owners, len(present)) == 0, name="energy")
        if len(later):
            steps, places = np.unique(step, return_inverse=True)
            supply = m.window.real_supply(_CARRIER)[steps]
            m.aim(rest.gathered(places, len(steps)) <= supply, weight=VITAL * m.hours, name="later_supply")
        return rest

    def audit(self, a: Audit) -> None:
        stays = self._stays
        intake = a.taken(_CARRIER)
        powers = [intake]
        if stays.points > 1:
            powers = [a.state(_power_of(point)) for point in range(stays.points)]
            a.equal("the intake", intake, np.sum(powers, axis=0), unit="power")
        self._audit_cars(a, powers)
        self._audit_inverter(a, intake)

    def _audit_cars(self, a: Audit, powers: list[Values]) -> None:
        """From each stay's two times. `powers` has a row for each point."""
        stays = self._stays
        presence, most = np.zeros((2, len(powers), a.steps))
        owed = np.zeros(a.steps)
        rating = self._within_inverter(self.max_power)
        for stay, point in enumerate(stays.point):
            arrive = stays.arrive[stay] / a.hours
            leave = stays.leave[stay] / a.hours
            steps = np.arange(int(arrive), int(leave) + 1)
            share = np.minimum(leave, steps + 1) - np.maximum(arrive, steps)
            steps = steps[share > TIME_TOLERANCE / 2] % a.steps
            share = share[share > TIME_TOLERANCE / 2]
            np.add.at(presence[point], steps, share)
            np.add.at(most[point], steps, share * np.minimum(rating[steps], stays.max_power[stay]))
            steps = steps[: a.steps]
            gained = powers[point][steps] * self.efficiency[steps] * a.hours
            owed[steps] += stays.energy[stay] - gained.cumsum() + gained
            if abs(excess := gained.sum() - stays.energy[stay]) > a.tolerance * max(a.hours, 1):
                complaint = f"the energy of {stays.name(stay)} is too {'high' if excess > 0 else 'low'}"
                a.check(complaint, np.arange(a.steps) != steps[-1], abs(excess), "energy")
        for point, power in enumerate(powers):
            what = "the power" if len(powers) == 1 else f"the power of point {point + 1}"
            a.at_most(f"with no car, {what}", power * (presence[point] == 0), 0, unit="power")
            a.rated(what, power * (presence[point] > 0), most[point], unit="power")
            a.at_least(what, power, self.min_power * presence[point] * (power > a.tolerance), unit="power")
        a.description.series |= {"window": presence.any(axis=0), "owed": owed.clip(0)}

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """Which car took what, where several are present at once."""
        stays = self._stays
        states = super()._implied_states(a, evidence)
        if stays.points <= 1:
            return states
        points = stays.point[stays.stay]
        powers = np.array([evidence.amount(_power_of(point), 0) for point in range(stays.points)])
        intake = a.taken(_CARRIER)
        trial = Audit(a.steps, a.hours, a.kilowatt, a.on_feeder, a.tolerance, {}, {}, {})
        trial.equal("the intake", intake, powers.sum(axis=0))
        self._audit_cars(trial, list(powers))
        if trial.breaches:
            powers[:] = 0
            powers[0] = intake  # for the steps with no car
            powers[0, stays.step] = 0
            gain = self.efficiency[stays.step] * a.hours
            powers[points, stays.step], is_best = share_out(stays, intake, *self._limits(), gain)
            if not is_best:
                evidence.guesses.append("how its cars share the power is assumed, and another way may break less")
        for point, power in enumerate(powers):
            states[_power_of(point)] = power
            states[_session_of(point)] = self._session_numbers(points == point, stays.step[points == point], a.steps)
        return states


def _totals(m: Model, gained: Linear, owners: Ints, at: Ints, energy: Floats) -> Linear:
    """What each stay gains, summed step by step as a store's level is. One long row would widen the solver's band.

    charged[t] = charged[t-1] + gained[t]
    """
    is_first = np.diff(owners, prepend=-1) != 0
    is_last = np.diff(owners, append=-1) != 0
    charged = m.variable(upper=energy[owners], at=at, name="charged")
    m.require(charged == charged.previous(0) * ~is_first + gained, name="charge_balance")
    return charged[is_last].gathered(owners[is_last], len(energy))


def _power_of(point: int) -> str:
    return f"point {point + 1} power"


def _session_of(point: int) -> str:
    return f"point {point + 1} session"


def _adds_up(energy: float, least: Floats, most: Floats) -> bool:
    """Whether some steps, each within its range, may make up `energy`. Exact if all but the two ends are alike."""
    least = np.where(most > 0, least, 0)
    ends = sorted({0, len(least) - 1})
    lows = np.r_[0, np.sort(least[1:-1]).cumsum()]
    highs = np.r_[0, np.sort(most[1:-1])[::-1].cumsum()]
    for used in product((0, 1), repeat=len(ends)):
        enough = highs + most[ends] @ used >= energy * (1 - _ROUNDING)
        if (enough & (lows + least[ends] @ used <= energy * (1 + _ROUNDING))).any():
            return True
    return False
