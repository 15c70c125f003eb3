"""Charging sessions laid onto a horizon: the steps in which each car is present, and at which charging point."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import same
from flownet.inputs.moments import LONGEST_DAY, Calendar, MomentError
from flownet.inputs.sessions import SessionList, first_faults, is_unread

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]
_Flags = NDArray[np.bool_]

_INSTANT = 1e-6  # of a step; less time than this is none
_MOST_STEPS = 5_000_000  # the number of stays × the steps of the longest
_MOST_POINT_STEPS = 20_000_000
_DAY_NUMBERS = 20_000  # a spreadsheet counts days from 1900, so hours this late are likely a date of its own


@dataclass(frozen=True, eq=False)
class Stays:
    """The arrays up to `point` are by stay. `stay`, `step` and `share` have an entry for each step of each stay.

    A stay may run past the horizon's end. It then goes on at the start.
    """

    session: _Ints  # which of the sessions it is, since one of these may recur
    arrive: _Floats  # in hours from the start
    leave: _Floats
    energy: _Floats
    max_power: _Floats
    point: _Ints  # from 0. No two stays at a point share a step
    bounds: _Ints  # stay s has the entries from bounds[s] up to bounds[s + 1]
    stay: _Ints
    step: _Ints
    share: _Floats  # of that step
    names: tuple[str, ...]  # of the sessions
    remarks: tuple[str, ...]
    reading: str = ""  # what was made of their table, if they come from one

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stays) and same(vars(self), vars(other))

    @property
    def points(self) -> int:
        return int(self.point.max(initial=-1)) + 1

    def times(self, size: float) -> "Stays":
        return replace(self, energy=size * self.energy, max_power=size * self.max_power)

    def name(self, stay: int) -> str:
        return self.names[self.session[stay]]

    def entries(self, stays: _Ints) -> _Ints:
        return _ranges(self.bounds[stays], self.bounds[stays + 1])

    def during(self, first: int, stop: int) -> _Ints:
        """The stays that have some of these steps."""
        begin = self.step[self.bounds[:-1]]
        end = self.step[self.bounds[1:] - 1]
        wraps = self.bounds[1:] - self.bounds[:-1] != end - begin + 1
        return np.flatnonzero(np.where(wraps, (begin < stop) | (end >= first), (begin < stop) & (end >= first)))


def _ranges(firsts: _Ints, stops: _Ints) -> _Ints:
    """The whole numbers of each range in turn."""
    lengths = stops - firsts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)


def lay_out(sessions: SessionList, calendar: Calendar) -> Stays:
    """Raises a StudyError."""
    steps = calendar.horizon.steps
    hours = calendar.horizon.hours
    outside, void = _left_out(sessions, calendar)
    session, arrive, leave, recurs = _occurrences(sessions, np.flatnonzero(~outside & ~void), calendar)
    wraps = recurs & calendar.is_whole_days
    inside = np.minimum(leave, np.where(wraps, np.inf, calendar.length)) - np.maximum(arrive, 0)
    part = inside / (leave - arrive)
    kept = (inside > _INSTANT * hours) & ~(wraps & (arrive < 0))
    outside[session[~kept & ~recurs]] = True
    remarks = [
        *sessions.remarks,
        *_remarks(sessions, np.flatnonzero(outside), np.flatnonzero(void), session[kept], part[kept]),
    ]
    session = session[kept]
    arrive = np.maximum(arrive[kept], 0)
    leave = arrive + inside[kept]

    first = np.floor(arrive / hours + _INSTANT / 2).astype(np.int64)
    stop = np.maximum(np.ceil(leave / hours - _INSTANT / 2).astype(np.int64), first + 1)
    if len(session) * (stop - first).max(initial=0) > _MOST_STEPS:
        raise _too_large(f"{len(session):,} sessions of up to {(stop - first).max():,} steps")
    stay = np.repeat(np.arange(len(session)), stop - first)
    step = _ranges(first, stop)
    share = np.minimum(leave[stay] / hours, step + 1) - np.maximum(arrive[stay] / hours, step)
    again = np.flatnonzero(step - first[stay] >= steps)  # it comes round to the step in which it arrived
    share[again - steps] += share[again]
    stay, step, share = (np.delete(values, again) for values in (stay, step % steps, share))
    bounds = np.searchsorted(stay, np.arange(len(session) + 1))

    energy = np.array(sessions.energy, float)[session] * part[kept]
    max_power = np.nan_to_num(np.array(sessions.max_power, float), nan=np.inf)[session]
    point = _points(arrive, bounds, step, steps)
    names = tuple(sessions.names)
    stays = Stays(session, arrive, leave, energy, max_power, point, bounds, stay, step, share, names, tuple(remarks))
    return replace(stays, reading=_reading(sessions, stays, calendar)) if sessions.is_table else stays


def _reading(sessions: SessionList, stays: Stays, calendar: Calendar) -> str:
    start = calendar.horizon.start
    own = None if start is None else start.tz
    zone = f"zone {sessions.zone}" if sessions.zone else f"zone {own} (the study's)" if own else "no zone"
    parts = [sessions.origin, sessions.units, zone, f"{len(stays.session):,} within the study"]
    if len(stays.session):
        span = f"{calendar.show(stays.arrive.min())} to {calendar.show(stays.leave.max())}"
        parts[-1] += f", from {span}, for {stays.energy.sum():,.6g} {calendar.units.spell('energy')}"
    return "; ".join(parts)


def _read(
    sessions: SessionList, which: _Ints, calendar: Calendar, allow_skipped: bool = False
) -> tuple[_Floats, _Ints]:
    """As `Calendar.read`: the arrivals of these sessions, and then their departures. An unread one gives 0."""
    moments = [0.0 if is_unread(end[k]) else end[k] for end in (sessions.arrive, sessions.leave) for k in which]
    try:
        return calendar.read(moments, sessions.zone, allow_skipped)
    except MomentError as error:
        column = "arrive" if error.position < len(which) else "leave"
        raise StudyError([sessions.fault(int(which[error.position % len(which)]), column, str(error))]) from None


def _left_out(sessions: SessionList, calendar: Calendar) -> tuple[_Flags, _Flags]:
    """Which rows of a table surely lie outside the study, and which others have no length and no energy."""
    count = len(sessions.names)
    if not sessions.is_table:
        return np.zeros(count, bool), np.zeros(count, bool)
    moments = [*sessions.arrive, *sessions.leave]
    hours, _ = _read(sessions, np.arange(count), calendar, allow_skipped=True)
    unread = np.array([is_unread(moment) for moment in moments], bool)
    may_be_date = np.array([not isinstance(moment, str) and moment > _DAY_NUMBERS for moment in moments], bool)
    leaves_within_a_day = np.isnan(hours[count:])
    arrive, leave = np.where(unread | may_be_date, np.nan, hours).reshape(2, count)
    after = (arrive >= calendar.length) & ~(leave < calendar.length)
    before = (leave <= 0) & ((arrive <= 0) | unread[:count])
    outside = after | before | (leaves_within_a_day & (arrive <= -LONGEST_DAY))
    void = (arrive == leave) & np.array([energy == 0 for energy in sessions.energy], bool)
    return outside, void & ~outside


def _occurrences(sessions: SessionList, which: _Ints, calendar: Calendar) -> tuple[_Ints, _Floats, _Floats, Any]:
    """For each stay: its session, its two ends in hours from the start, and whether it is one of a daily series."""
    if faults := [fault for k in which for fault in sessions.unread.get(int(k), ())]:
        raise StudyError(first_faults(faults))
    count = len(which)
    written = [sessions.leave[k] for k in which]
    hours, times_of_day = _read(sessions, which, calendar)
    daily = np.isnan(hours[:count])
    arrivals = [calendar.daily(times_of_day[k]) if daily[k] else hours[k : k + 1] for k in range(count)]
    session = np.repeat(np.arange(count), [len(own) for own in arrivals])
    arrive = np.concatenate([np.zeros(0), *arrivals])
    leave = hours[count:][session]
    open_ended = np.isnan(leave)
    leave[open_ended] = calendar.following(times_of_day[count:][session[open_ended]], arrive[open_ended])

    causes = {}
    for k in np.flatnonzero(leave <= arrive):
        cause = f"must be after `arrive`, {calendar.show(arrive[k])}, not {calendar.show(leave[k])}"
        if not isinstance(written[session[k]], str):
            cause += "; a number is hours from the start, and a time of day is written like 07:00"
        causes[session[k]] = cause
    for k in np.flatnonzero(hours[count:] > max(_DAY_NUMBERS, calendar.length)):
        if not isinstance(written[k], str):
            causes[k] = f"is {written[k]:g} hours from the start; write a date like 2025-03-01 18:00"
    for k in np.flatnonzero(daily & ~np.isnan(hours[count:])):
        causes[k] = "must be a time of day too, since `arrive` is one and so recurs every day"
    if causes:
        raise StudyError(first_faults([sessions.fault(int(which[k]), "leave", causes[k]) for k in sorted(causes)]))
    return which[session], arrive, leave, daily[session]


def _remarks(sessions: SessionList, outside: _Ints, void: _Ints, kept: _Ints, parts: _Floats) -> list[str]:
    def more(count: int) -> str:
        return f"; likewise {count - 1:,} more" if count > 1 else ""

    remarks = []
    if len(outside):
        remarks.append(f"{sessions.names[outside[0]]} lies outside the study, and is left out{more(len(outside))}")
    if len(void):
        remarks.append(f"{sessions.names[void[0]]} has no length and no energy, and is left out{more(len(void))}")
    if len(cut := np.flatnonzero(parts < 1 - _INSTANT)):
        remarks.append(
            f"only {100 * parts[cut[0]]:.3g} % of the time of {sessions.names[kept[cut[0]]]} lies within the study, "
            f"so it gets that share of its energy{more(len(cut))}"
        )
    if not len(kept):
        remarks.append("no session lies within the study, so the charger takes nothing")
    return remarks


def _points(arrive: _Floats, bounds: _Ints, step: _Ints, steps: int) -> _Ints:
    """In order of arrival, each car takes the first point that is free in all its steps."""
    points = np.zeros(len(arrive), np.int64)
    taken = np.zeros((1, steps), bool)
    for stay in np.argsort(arrive, kind="stable"):
        own = step[bounds[stay] : bounds[stay + 1]]
        busy = taken[:, own].any(axis=1)
        if busy.all():
            if taken.size > _MOST_POINT_STEPS:
                raise _too_large(f"over {len(taken):,} cars at once for {steps:,} steps")
            taken = np.vstack([taken, np.zeros_like(taken)])
        points[stay] = np.argmin(np.r_[busy, False])
        taken[points[stay], own] = True
    return points


def _too_large(what: str) -> StudyError:
    return StudyError([Fault(("sessions",), f"{what} make the model too large; use longer steps, or split the study")])
