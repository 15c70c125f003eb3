"""The decomposed method: Lagrangian relaxation (Geoffrion, 1974). Each hub solves its own MILP at given prices.

    L(y) = constant(y) + sum over the hubs h of  min { (c − A'y)[h] @ x[h] : x[h] is feasible for h }

is a lower bound for any multipliers y of the coupling rows A. Polishing the hubs' commitments gives a schedule.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flownet.algebra.blocks import common_label
from flownet.algebra.linear import Floats, Ints
from flownet.algebra.program import Builder, Program
from flownet.solve import tuning
from flownet.solve.methods.neighbourhood import improve, repair
from flownet.solve.mixed import solve_stoppably
from flownet.solve.relaxation import Lagrangian
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver
from flownet.solve.windows import Windows, is_long


@dataclass(frozen=True)
class Subproblems:
    """Each hub's best solution at some prices, side by side in `x`, and each hub's bound."""

    lagrangian: Lagrangian
    x: Floats
    bounds: Floats

    @property
    def bound(self) -> float:
        return float(self.lagrangian.constant + self.bounds.sum())


def decompose(search: Search, solver: Solver) -> None:
    """Price, polish, repair and widen, until the gap closes or only the joint problem can close it."""
    assert search.relaxed
    incumbent, lagrangian = search.incumbent, search.relaxed.lagrangian
    best: Subproblems | None = None
    step = tuning.PRICE_STEP
    size = 1  # of the neighbourhood, in hubs
    while not search.finished:
        if not (solved := solve_hubs(search, solver, lagrangian, tuning.LATER_HUBS_GAP if best else tuning.HUBS_GAP)):
            return
        if best is None or solved.bound > best.bound:
            best = solved
        else:
            step /= 2
        if incumbent.schedule and search.finished:
            return
        search.begin("polish")
        polished = search.polish(solved.x)
        search.refine(solved.x, polished)
        if polished.x is None:
            repair(search, solver)
        if search.finished or incumbent.schedule is None:
            return
        if size > 1:  # new prices are cheaper, so they get the first try
            improve(search, solver, lagrangian.cost, solved.x, solved.bounds, size)
        if size >= len(search.problem.hubs):
            return
        size *= tuning.WIDER
        # With commitments fixed, prices overshoot where the hubs' solutions break a limit, and so point the way.
        fixed = polished.relaxed or incumbent.schedule.relaxed
        lagrangian = best.lagrangian.towards(fixed.lagrangian if fixed else lagrangian, step)


def solve_hubs(search: Search, solver: Solver, lagrangian: Lagrangian, share: float) -> Subproblems | None:
    """The hubs together may leave this `share` of the gap."""
    problem, workers, count = search.problem, search.workers, len(search.problem.hubs)
    assert search.relaxed is not None
    search.solvers_called.add(solver.name)
    gap = share * search.allowed_gap / count + 1e-9
    jobs, outcomes = [], [Outcome("stopped")] * count
    for hub, (program, columns) in enumerate(zip(_subproblems(search, solver), problem.hub_columns, strict=True)):
        cost = lagrangian.cost[columns]
        jobs.append(partial(solve_stoppably, solver, program, cost, gap))
        if is_long(program, problem.steps) and not program.quadratics:
            with search.clock.allowing(tuning.HUBS_TIME * search.clock.left / (count - hub)):
                outcomes[hub] = _in_windows(search, solver, program, cost, problem.times[columns])
    # Under a time limit each hub gets its share, so that the round ends. One that finds nothing tries again.
    seconds = tuning.HUBS_TIME * search.clock.left * min(1, workers.count / count)
    for _ in range(2):
        waiting = [hub for hub, outcome in enumerate(outcomes) if outcome.status == "stopped"]
        batch = [partial(jobs[hub], seconds) for hub in waiting]
        found = workers.run(batch, search.stopped, lambda done: search.begin(f"hubs {done}/{count}"))
        for hub, outcome in zip(waiting, found, strict=True):
            if outcome is None:
                return None
            outcomes[hub] = outcome
        seconds = search.clock.left
    search.stage = "hubs"
    if any(outcome.status == "infeasible" for outcome in outcomes):
        search.incumbent.note_infeasible()
    x = search.relaxed.x.copy()
    for outcome, columns in zip(outcomes, problem.hub_columns, strict=True):
        if outcome.x is None:
            return None
        x[columns] = outcome.x[: columns.stop - columns.start]
    solved = Subproblems(lagrangian, x, np.array([outcome.bound for outcome in outcomes]))
    search.incumbent.raise_bound(solved.bound, lagrangian.globally_valid)
    return solved


def _subproblems(search: Search, solver: Solver) -> list[Program]:
    """A coupling row on one hub alone is kept as well as priced, since no price can enforce a limit on starts."""
    problem, whole, goal = search.problem, search.relaxation.program, search.relaxation.goal
    rows = np.arange(whole.height)[problem.coupling_rows]
    matrix = problem.without_slack(rows)
    waived = np.isin(
        rows,
        [row for label in goal.waived & problem.constraints.keys() for row in problem.constraints[label].rows.flat],
    )
    owners, programs = common_label(matrix, problem.owners()), []
    for hub, (approximation, columns) in enumerate(zip(search.approximations, problem.hub_columns, strict=True)):
        builder = Builder(approximation.program)
        if (own := (owners == hub) & ~waived).any():
            builder.rows(matrix[own][:, columns], whole.row_lower[rows[own]], whole.row_upper[rows[own]])
        approximation.add_to(builder, 0, solver.quadratic)
        programs.append(builder.program())
    return programs


def _in_windows(search: Search, solver: Solver, program: Program, cost: Floats, times: Ints) -> Outcome:
    """One hub over a long horizon, with its windows on the workers."""
    gap = tuning.LONG_HUBS_GAP * search.allowed_gap / len(search.problem.hubs)
    windows = Windows(program, cost, times, solver, search.workers, search.clock)
    last = Outcome("stopped")
    for outcome in windows.solve(lambda _: gap, search.begin):
        last = replace(outcome, bound=max(outcome.bound, last.bound))
    return last
