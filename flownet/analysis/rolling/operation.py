"""The run through the windows, and what it comes to: one audited schedule, or the window at which it ended."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.analysis.job import nothing_counts
from flownet.analysis.rolling.checkpoint import SO_FAR, Checkpoint
from flownet.analysis.rolling.log import Entry, Log
from flownet.analysis.rolling.planning import Planner
from flownet.analysis.rolling.windows import Span, Windows
from flownet.analysis.runner import Runner
from flownet.diagnosis.words import listed
from flownet.formulation.couplings import COUPLINGS
from flownet.inputs.errors import describe_steps
from flownet.results.audit import Accounts, AuditError, audit
from flownet.results.prices import NETWORK_PARTS
from flownet.results.tables import Findings
from flownet.solve import solution as solutions
from flownet.solve.gap import shortfall
from flownet.solve.solution import Solution
from flownet.study.case import Case


class Operation:
    def __init__(self, windows: Windows, runner: Runner) -> None:
        self._windows, self._runner, self._clock = windows, runner, runner.settings.clock
        self._case, self._spans, self._log = windows.case, windows.spans, Log(windows.case)
        folder = self._case.checkpoint
        self._checkpoint = Checkpoint(folder, windows, runner.gap) if folder else None
        self._resumed = 0

    def run(self) -> Findings:
        self._resume()
        for span in self._spans[self._resumed :]:
            began = self._clock.elapsed
            label = f"window {len(self._log.entries) + 1}/{len(self._spans)}"
            planner = Planner(self._windows, self._log, self._runner, span, label)
            found = self._planned(planner)
            if not isinstance(found, Entry):
                return self._findings(self._failed(planner, span, found))
            # A window that the stop cut short is solved again on resuming, unless it completes the schedule.
            hurried = self._runner.stopped and (found.gap is None or found.gap > self._runner.gap.relative)
            if hurried and span != self._spans[-1]:
                return self._findings(self._failed(planner, span, Solution()))
            self._log.add(found := replace(found, seconds=round(self._clock.elapsed - began, 3)), span.steps)
            if not hurried:
                self._save(found)
        self._runner.cut_short = False  # even if a window used up its share of the time
        return self._findings(self._stitched())

    def _resume(self) -> None:
        if not self._checkpoint:
            return
        for span, entry in zip(self._spans, self._checkpoint.saved(), strict=False):
            self._log.add(entry, span.steps)
        self._resumed, folder = len(self._log.entries), self._checkpoint.folder
        if self._resumed:
            self._runner.warnings.append(f"resumed with {_windows(range(self._resumed))} as saved in {folder}")
        elif self._checkpoint.has_others:
            self._runner.warnings.append(f"the windows in {folder} are another study's, so this run began afresh")

    def _save(self, entry: Entry) -> None:
        if self._checkpoint:
            try:
                self._checkpoint.save(entry)
            except OSError as error:  # the run itself is still worth finishing
                where = f"from window {len(self._log.entries)} on, nothing was saved in {self._checkpoint.folder}"
                self._runner.warnings.append(f"{where}: {error.strerror}")
                self._checkpoint = None

    def _planned(self, planner: Planner) -> Entry | Solution:
        """Under a time limit, a window gets its share. Only one that has no schedule by then gets more."""
        seconds = self._clock.left / (len(self._spans) - len(self._log.entries))
        while not self._runner.stopped:
            with self._clock.allowing(min(seconds, self._clock.left)):
                found, out_of_time = planner.plan(), self._runner.stopped
            if isinstance(found, Entry) or not out_of_time:
                return found
            seconds *= 4
        return Solution()

    def _failed(self, planner: Planner, span: Span, failure: Solution) -> Solution:
        case, done = self._case, len(self._log.entries)
        self._runner.cut_short = self._runner.stopped and failure.status != "infeasible"
        if not self._runner.stopped:
            failure = planner.diagnosed()
        stamp = "" if case.horizon.start is None else f", from {case.horizon.stamps()[span.first]:%Y-%m-%d %H:%M}"
        window = f"window {done + 1} of {len(self._spans)} ({describe_steps(range(span.first, span.stop))}{stamp})"
        warnings = [] if self._runner.cut_short else list(failure.warnings)
        if done:
            finished, again = _windows(range(done)), "; run it again to resume" * self._runner.cut_short
            warnings.append(
                f"{self._checkpoint.folder} keeps {finished}, with the flows in {SO_FAR}{again}"
                if self._checkpoint
                else f"to keep the flows of {finished}, run with --out DIR; in Python they are `flows_so_far`"
            )
        if failure.status != "infeasible":
            return Solution(method=failure.method, warnings=[f"the run ended at {window}", *warnings])
        ahead = f", looking ahead to step {span.end}," * (span.end > span.stop and not case.analysis.forecast)
        diagnosis = [f"{window}{ahead} has no schedule" + " from where the earlier windows left off" * bool(done)]
        diagnosis += failure.diagnosis
        if done:
            diagnosis += _advice(case, span)
            pace = ", `pace: true`" * (bool(case.limits or case.constraints) and not case.analysis.pace)
            diagnosis.append(f"the study itself may have one: try a longer look_ahead{pace}, or no rolling horizon")
        return Solution("infeasible", method=failure.method, warnings=warnings, diagnosis=diagnosis)

    def _stitched(self) -> Solution:
        """Raises an AuditError if the windows do not make one schedule."""
        case, log, first = self._case, self._log, self._log.entries[0]
        self._runner.settings.progress("audit", np.inf, -np.inf)
        schedule = log.schedule()
        parts = [own for part in NETWORK_PARTS if (own := log.by_node(f"price of {part}")) is not None]
        prices = np.dstack(parts) if parts else None
        accounts = audit(case, schedule, log.by_node("voltage"), COUPLINGS)
        quantities = [*accounts.hubs.values(), *[accounts.feeder] * (prices is not None)]  # as the windows saw them
        terms = [weight * own[name] for name, weight in case.objective.items() for own in quantities if name in own]
        objective = float(np.sum(terms)) + 0.0
        counted = sum(weight * log.spent[name] for name, weight in case.objective.items())
        quantities += [own.quantities for hub in accounts.devices.values() for own in hub.values()]
        turnover = sum(w * np.abs(own.get(name, 0)).sum() for name, w in case.objective.items() for own in quantities)
        if abs(objective - counted) > 1e-6 * (turnover + len(self._spans)):
            raise AuditError([f"the objective is {objective:.9g}, but the windows' models add up to {counted:.9g}"])
        # Only a first plan that saw the whole horizon as it really is has proven anything about it.
        span = self._spans[0]
        foresaw = span.end == case.horizon.steps and (span.stop == span.end or not case.analysis.forecast)
        bound = first.bound if foresaw and first.bound is not None else -np.inf
        solution = Solution(
            operations=[solutions.Operation(schedule, accounts, prices, log.by_label("shadow price"))],
            warnings=_idle(accounts) if span.end == 1 < case.horizon.steps else [],
            history=[(self._clock.elapsed, "windows", objective, min(bound, objective))],
        )
        return solution.judged(objective, float(shortfall(objective, bound, min(turnover, 1) or 1)), self._runner.gap)

    def _findings(self, solution: Solution) -> Findings:
        case, entries = self._case, self._log.entries
        costs = [entry.spent["cost"] for entry in entries]
        if solution.operations:
            costs = self._costs(solution.operations[0].accounts)
        rows: list[dict[str, Any]] = [
            {"first_step": span.first + 1, "last_step": span.stop, "cost": cost, "gap": own.gap, "seconds": own.seconds}
            for span, own, cost in zip(self._spans, entries, costs, strict=False)
        ]
        method = Counter([*(entry.method for entry in entries), solution.method]).most_common(1)[0][0]
        solution = replace(solution, method=method, warnings=self._remarks() + solution.warnings)
        so_far = self._log.flows() if entries and not solution.operations else None
        if self._checkpoint:
            self._checkpoint.leave(so_far)
        summary = {"complete": bool(solution.operations), "windows": rows}
        return replace(self._runner.findings(case, solution, summary), flows_so_far=so_far)

    def _costs(self, accounts: Accounts) -> list[float]:
        by_step = np.sum(
            [quantities["cost"] for quantities in (*accounts.hubs.values(), accounts.feeder) if quantities], axis=0
        )
        return (np.add.reduceat(by_step, [span.first for span in self._spans]) + 0.0).tolist()

    def _remarks(self) -> list[str]:
        """The windows' warnings, each once."""
        entries, where = self._log.entries, defaultdict(list)
        for number, entry in enumerate(entries):
            for warning in dict.fromkeys(entry.warnings):
                where[warning].append(number)
        about_the_whole = {nothing_counts(name) for name in (*self._case.objective, *self._case.limits)}
        remarks = [
            warning if len(numbers) == len(entries) else f"in {_windows(numbers)}: {warning}"
            for warning, numbers in where.items()
            if len(numbers) == len(entries) or warning not in about_the_whole
        ]
        if self._case.analysis.forecast and self._spans[0].stop == self._spans[0].end:
            remarks.append("the forecast is never seen, since no plan looks beyond its window; set look_ahead")
        return remarks


def _advice(case: Case, span: Span) -> list[str]:
    """The first device's, since a feeder may have hundreds alike."""
    lines = [
        f"hub {hub}, device {name}: {advice}"
        for hub, site in case.sites.items()
        for name, device in site.hub.devices.items()
        if (advice := device._rolling_advice(range(span.first, span.end)))
    ]
    return [f"{lines[0]}; likewise {len(lines) - 1:,} more"] if len(lines) > 1 else lines


def _idle(accounts: Accounts) -> list[str]:
    """A warning, so that nobody takes the cost of one-step plans for that of a site that uses its stores."""
    stores = [
        f"{name} of hub {hub}"
        for hub, devices in accounts.devices.items()
        for name, own in devices.items()
        if "level" in own.description.series and np.ptp(own.description.series["level"]) <= own.tolerance
    ]
    cause = "a plan of one step sees no later use for a store; a rolling analysis with a look_ahead does"
    return [f"{listed(stores)} lay idle: {cause}"] * bool(stores)


def _windows(numbers: Any) -> str:
    return describe_steps(numbers).replace("step", "window")
