"""An analysis's many solves: on the workers, under one clock and one progress line."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from flownet.analysis.job import Finish, Job
from flownet.formulation.problem import Problem
from flownet.formulation.scenarios import Scenario
from flownet.inputs.errors import StudyError
from flownet.results.audit import AuditError
from flownet.results.tables import Findings
from flownet.solve import tuning
from flownet.solve.clock import Clock
from flownet.solve.findings import findings
from flownet.solve.request import Settings, SolveRequest
from flownet.solve.solution import Solution, audited
from flownet.solve.solvers.highs import Highs
from flownet.solve.workers import Workers
from flownet.study.case import Case

_START_UP = 0.7, 2.0  # seconds until a process can solve and audit a whole study: without a feeder, and with one


class Runner:
    def __init__(self, settings: Settings, pool: Workers) -> None:
        self.settings, self.pool, self.gap = settings, pool, settings.gap
        self.warnings: list[str] = []
        self.cut_short = False  # some solve was stopped, or left undone
        self._solvers_called: frozenset[str] = frozenset()

    @property
    def stopped(self) -> bool:
        return not self.settings.clock.left

    def solve(
        self, subject: Case | Problem, request: SolveRequest | None = None, label: str = "", finish: Finish = audited
    ) -> Solution:
        """In this process, with the workers free for its hubs."""
        tell = self.settings.progress
        tell(label or "building", np.inf, -np.inf)
        labelled = replace(self.settings, progress=lambda stage, *figures: tell(f"{label}: {stage}", *figures))
        solution = Job(subject, request, finish=finish).solved(labelled if label else self.settings, self.pool)
        self._solvers_called |= solution.solvers
        self.cut_short |= self.stopped
        return solution

    def solve_all(self, jobs: Sequence[Job], label: str) -> list[Solution | None]:
        """None where a job was stopped before it had an answer. One that fails has the cause in its `diagnosis`."""

        def tick(done: int) -> None:
            self.settings.progress(f"{label} {done}/{len(jobs)}", np.inf, -np.inf)

        if not jobs:
            return []
        tick(0)
        bare = Settings(self.settings.solver, self.settings.gap, Clock())
        deadline = time.time() + tuning.WORKERS_TIME * self.settings.clock.left
        start_up = _START_UP[jobs[0].case.network is not None]
        work = [partial(_work, job, bare, deadline) for job in jobs]
        answers = self.pool.run(work, lambda: self.stopped, tick, start_up)
        self.cut_short |= None in answers
        self._solvers_called = self._solvers_called.union(*(answer.solvers for answer in answers if answer))
        return answers

    def findings(
        self,
        case: Case,
        solution: Solution,
        analysis: dict[str, Any] | None = None,
        scenarios: tuple[Scenario, ...] = (),
    ) -> Findings:
        """The result: this solution of this case, with the analysis's own figures."""
        warnings = [*solution.warnings, *self.warnings, *self.pool.warnings]
        if self.cut_short and analysis is not None:
            why = "Ctrl-C" if self.settings.clock.interrupted else "the time limit"
            warnings.append(f"the analysis was stopped by {why}, and holds what was finished by then")
        solver = self.settings.solver.name
        chosen = solver != Highs.name or case.solve.options
        if solution.status == "optimal" and chosen and solver not in self._solvers_called:
            what = solver if solver != Highs.name else "solve.options"
            warnings.append(f"{what} went unused: this study needed only LPs, which HiGHS always solves")
        solution = replace(solution, warnings=list(dict.fromkeys(warnings)), solvers=self._solvers_called)
        found = findings(case, solution, self.settings, scenarios)
        if analysis is not None:
            found.summary["analysis"] = {"type": case.analysis.type, "complete": not self.cut_short} | analysis
        return found


@contextmanager
def running(settings: Settings) -> Iterator[Runner]:
    with settings.clock.listening(), Workers(settings.workers, settings.scheduler) as pool:
        yield Runner(settings, pool)


def _work(job: Job, settings: Settings, deadline: float, stop: Callable[[], bool]) -> Solution | None:
    """One of many solves, none of which is the result's own, so its constraints need no prices."""
    clock = Clock(deadline - time.time(), stop)
    if not clock.left:
        return None
    try:
        job = replace(job, request=replace(job.request or SolveRequest.of(job.case), priced=False))
        solution = job.solved(replace(settings, clock=clock), Workers(1))
    except (AuditError, StudyError) as error:  # one failure must not lose the other jobs
        return Solution(diagnosis=str(error).splitlines())
    if solution.status == "no_solution" and not clock.left:
        return None
    if job.digest and solution.operations:
        solution = replace(solution, digest=job.digest(findings(job.case, solution, settings)))
    return solution if job.keep else replace(solution, operations=[], history=[])


def nested(quantities: dict[str, Any]) -> dict[str, Any]:
    """As in the summary, where `purchase.gas` is `gas` within `purchase`."""
    found: dict[str, Any] = {}
    for name, value in quantities.items():
        group, _, carrier = name.partition(".")
        found[group] = found.get(group, {}) | {carrier: value} if carrier else value
    return found
