"""A job, such as a wash cycle or a batch, that runs once and unbroken."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import PrivateAttr

from flownet.algebra.linear import Ints, Linear, Mask
from flownet.devices.audit import TIME_TOLERANCE, Audit
from flownet.devices.base import Notes, Ports, StudyContext, whole_steps
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.devices.reactive import Electrical
from flownet.devices.window import VITAL, Supply
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Name
from flownet.inputs.moments import LONGEST_DAY, Calendar, Moment, MomentError
from flownet.inputs.values import Measure

_MOST_TERMS = 20_000_000  # the changes of power along its profile × the steps in which it may run
_DAY = 24  # hours
_ROUNDING = 1e-9  # of a power


class Job(Electrical):
    """Runs once, unbroken, along a profile. The schedule chooses when it starts. See
    [buildings, chargers and jobs](homes.md)."""

    _is_flexible = True
    _runs_once = True
    _has_time_of_day: bool = PrivateAttr(False)  # as `earliest` or `latest` was written

    carrier: Name
    """What it takes."""
    profile: Annotated[Any, Measure("power", "sequence", least=0, sets_horizon=False)]
    """A list with the power in each step of the job, from its start."""
    earliest: Moment = None
    """It starts at or after this [moment](homes.md#moments). Default: the study's start."""
    latest: Moment = None
    """It ends by this moment. Default: the study's end."""

    def ports(self) -> Ports:
        return [self.carrier], []

    def _on_calendar(self, calendar: Calendar) -> dict[str, Any]:
        """Its window in hours from the start."""
        written = vars(self).get("_written", (self.earliest, self.latest))
        moments = [
            default if own is None else own for own, default in zip(written, (0.0, calendar.length), strict=True)
        ]
        try:
            hours, times_of_day = calendar.read(moments)
        except MomentError as error:
            raise StudyError([Fault((("earliest", "latest")[error.position],), str(error))]) from None
        earliest, latest = hours.tolist()
        duration = len(self.profile) * calendar.horizon.hours
        if math.isnan(earliest) and math.isnan(latest):
            earliest, latest = _daily_window(calendar, *times_of_day)
        elif math.isnan(earliest):
            earliest = _first_opening(calendar, times_of_day[0], last_start=min(latest, calendar.length) - duration)
        elif math.isnan(latest):
            latest = calendar.following(times_of_day[1:], earliest)[0]
        steps = (min(latest, calendar.length) - max(earliest, 0)) / calendar.horizon.hours
        if steps * np.count_nonzero(np.diff(self.profile)) > _MOST_TERMS:
            cause = "makes the model too large; narrow the window between `earliest` and `latest`, or use longer steps"
            raise StudyError([Fault(("profile",), cause)])
        window = {"earliest": float(earliest), "latest": float(latest)}
        return window | {"_written": written, "_has_time_of_day": bool(np.isnan(hours).any())}

    def _window(self, steps: int, hours: float) -> range:
        """The whole steps of the horizon that lie between `earliest` and `latest`."""
        first = whole_steps(self.earliest, hours)
        stop = math.floor(self.latest / hours + TIME_TOLERANCE)
        return range(max(first, 0), min(stop, steps))

    def _describe_need(self, steps: Ints) -> str:
        return "its run"

    def _infeasibilities(self, context: StudyContext) -> Notes:
        calendar = context.calendar
        hours = calendar.horizon.hours
        room = len(self._window(calendar.horizon.steps, hours))
        window = f"its window from {calendar.show(self.earliest)} to {calendar.show(self.latest)}"
        if self.latest <= 0 or self.earliest >= calendar.length:
            field = "latest" if self.latest <= 0 else "earliest"
            study = f"the study, which runs from {calendar.show(0)} to {calendar.show(calendar.length)}"
            yield field, f"the job cannot run: {calendar.show(getattr(self, field))} leaves it no time within {study}"
        elif self.latest <= self.earliest:
            yield "latest", f"must be after `earliest`: the job cannot run in {window}"
        elif room < len(self.profile):
            length = f"{len(self.profile) * hours:g} h, a step of {hours:g} h for each entry"
            whole = f"{room * hours:g} h of the study's whole steps"
            yield "profile", f"the job is longer than its window: it takes {length}, but {window} holds only {whole}"
        elif self.carrier not in context.carriers and self.profile.any():
            yield "", f"the job cannot run: no edge brings it {self.carrier}"

    def _remarks(self, context: StudyContext) -> Notes:
        calendar = context.calendar
        if self.earliest < -TIME_TOLERANCE:
            yield "earliest", f"is before the study's start, so the job may start from {calendar.show(0)}"
        if self.latest > calendar.length + TIME_TOLERANCE:
            yield "latest", f"is after the study's end, so the job must end by {calendar.show(calendar.length)}"
        fits_next_day = self.earliest + _DAY + len(self.profile) * calendar.horizon.hours <= calendar.length
        if self._has_time_of_day and fits_next_day and calendar.length > LONGEST_DAY:
            window = f"between {calendar.show(self.earliest)} and {calendar.show(self.latest)}"
            yield "", f"runs only once, {window}, and not every day; for more runs, add a job for each"

    def build(self, m: Model) -> None:
        """With started[t] = 1 from its first step on, and a profile p of n steps:

        started[t] >= started[t-1]
        on[t] = started[t] - started[t-n]
        power[t] = sum over k from 0 to n of (p[k] - p[k-1]) × started[t-k]
        """
        length = len(self.profile)
        window = self._window(m.window.first + m.steps + m.window.later, m.hours)
        last_start = window.stop - length
        if last_start < window.start:  # only an analysis's variant of a study gets this far
            m.require(m._number(upper=0, size=1, name="runs") >= 1, name="window")
        step = m.window.first + np.arange(m.steps)
        undecided = np.flatnonzero((step >= window.start) & (step < last_start))
        started = m.binary(at=undecided, name="started").gathered(undecided, m.steps) + (step >= last_start)
        m.carry("started", started)
        before = np.r_[np.zeros(length), m.past("started")[-length:].round()][-length:]
        history = Linear.joined([Linear.of(before), started])  # entry `length` is the first step's
        starts = started - history[length - 1 : -1]
        m.require(starts[undecided] >= 0, name="stays_started")

        possible = np.flatnonzero((step >= window.start) & (step < window.stop))
        changes = np.diff(self.profile, prepend=0, append=0)
        terms = [changes[lag] * history[possible + length - lag] for lag in np.flatnonzero(changes)]
        power = m.variable(upper=self.profile.max(), at=possible, name="power")
        m.require(power == Linear.total(terms), name="profile")
        intake = power.gathered(possible, m.steps)
        m.take(self.carrier, intake)
        m.record("on", started - history[: m.steps], unit="state")
        m.add_to_column("starts", starts)
        self._draw_reactive(m, taken=intake)
        if len(undecided) and not before[-1]:
            self._aim_to_finish(m, started, starts, undecided, last_start)

    def _aim_to_finish(self, m: Model, started: Linear, starts: Linear, undecided: Ints, last_start: int) -> None:
        """In a rolling horizon, what a plan does not see seems free and may be impossible. So it puts off nothing."""
        window = m.window
        length = len(self.profile)
        end = window.first + m.steps
        if window.later and last_start + length > end:
            urgency = self.profile.mean() * m.hours / (2 + max(last_start - end, 0))
            due = undecided[undecided >= m.steps - length]
            m.aim(started[due].sum() >= len(due), weight=urgency, name="early_start")
        if window.may_be_misled(m.steps):
            seen = window.kept
        elif window.later:
            seen = m.steps
        else:
            return
        fits = window.once(window.actual(self)._fitting_starts, window.real_supply)[window.first : last_start + 1]
        unsupplied = undecided[(undecided < seen) & (undecided + length > seen) & ~fits[undecided]]
        if len(unsupplied) and fits[undecided[0] :].any():
            m.aim(starts[unsupplied].sum() <= 0, weight=VITAL, name="viable_start")

    def _fitting_starts(self, supply: Supply) -> Mask:
        """The steps from which the hub could supply its whole run."""
        runs = np.lib.stride_tricks.sliding_window_view(supply(self.carrier), len(self.profile))
        return (runs >= self.profile * (1 - _ROUNDING)).all(axis=1)

    def audit(self, a: Audit) -> None:
        on = a.state("on")
        intake = a.taken(self.carrier)
        begins = np.arange(a.steps) * a.hours
        last = np.arange(a.steps) == a.steps - 1
        starts = np.diff(on, prepend=0) > 0
        a.check("is neither on nor off", (on == 0) | (on == 1))
        a.check("starts again", ~starts | (starts.cumsum() == 1))
        missing = (len(self.profile) - on.sum()) * a.hours
        a.check("has not run to its end", ~last | (missing <= 0), missing, "h")
        a.check("runs too long", (on == 0) | (on.cumsum() <= len(self.profile)), a.hours, "h")
        early = self.earliest - begins
        late = begins + a.hours - self.latest
        slack = TIME_TOLERANCE * a.hours
        a.check("runs before `earliest`", (on == 0) | (early <= slack), early, "h")
        a.check("runs after `latest`", (on == 0) | (late <= slack), late, "h")
        wanted = np.zeros(a.steps)
        running = np.flatnonzero(on)[: len(self.profile)]
        wanted[running] = self.profile[: len(running)]
        a.equal(f"{self.carrier} served", intake, wanted, unit="power")
        a.add_to_column("starts", starts.astype(float))
        self._audit_reactive(a, taken=intake)
        a.description.series["window"] = (early <= slack) & (late <= slack)

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """It ran where its profile fits the flows best, or not at all if there are none."""
        intake = a.taken(self.carrier)
        length = len(self.profile)
        # Σ (intake - run)² = Σ intake² - closeness, for a run from each step.
        closeness = 2 * np.correlate(np.r_[intake, np.zeros(length - 1)], self.profile) - self.profile @ self.profile
        on = np.zeros(a.steps)
        if intake.max() > a.tolerance or not self.profile.any():
            best = np.flatnonzero(closeness >= closeness.max() - a.tolerance**2)
            window = self._window(a.steps, a.hours)
            allowed = (best >= window.start) & (best + length <= window.stop)
            planned = evidence.commitment("on")[best] == 1
            start = best[np.lexsort((~planned, ~allowed))[0]]
            on[start : start + length] = 1
        return {"on": on}


def _first_opening(calendar: Calendar, opens: int, last_start: float) -> float:
    """The next such time of day. If that is too late, the one that has passed on the study's first day, if any."""
    times = calendar.daily(opens)
    coming = calendar.following(np.array([opens]), 0, or_at=True)[0]
    midnights = calendar.daily(0)
    passed = times[(times < 0) & (times >= midnights[midnights <= 0].max())]
    return passed[0] if len(passed) and coming > last_start + TIME_TOLERANCE else coming


def _daily_window(calendar: Calendar, opens: int, closes: int) -> tuple[float, float]:
    """Between two times of day: the first such window that the study holds whole, or else its longest part of one."""
    begins = calendar.daily(opens)
    ends = calendar.following(np.full(len(begins), closes), begins)
    inside = np.minimum(ends, calendar.length) - np.maximum(begins, 0)
    whole = (begins >= 0) & (ends <= calendar.length)
    day = np.argmax(whole) if whole.any() else np.argmax(inside)
    return begins[day], ends[day]
