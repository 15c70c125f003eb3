"""The decomposed method: Lagrangian relaxation (Geoffrion, 1974). Each hub solves its own MILP at given prices.

    L(y) = constant(y) + sum over the hubs h of  min { (c − A'y)[h] @ x[h] : x[h] is feasible for h }

is a lower bound for any multipliers y of the coupling rows A. Polishing the hubs' commitments gives a schedule.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from flownet.algebra.blocks import common_label, members
from flownet.algebra.linear import Floats, Ints
from flownet.algebra.program import Builder, Program
from flownet.solve import tuning
from flownet.solve.linked import link_ends, merged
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
    problem, workers = search.problem, search.workers
    assert search.relaxed is not None
    search.solvers_called.add(solver.name)
    groups = _subproblems(search, solver)
    count, jobs, outcomes = len(groups), [], [Outcome("stopped")] * len(groups)
    for number, (hubs, columns, program) in enumerate(groups):
        cost, part = lagrangian.cost[columns], len(hubs) / len(problem.hubs)
        gap = (share if len(hubs) == 1 else max(share, tuning.LINKED_GAP)) * search.allowed_gap * part + 1e-9
        jobs.append(partial(solve_stoppably, solver, program, cost, gap))
        if is_long(program, problem.steps) and not program.quadratics:
            with search.clock.allowing(tuning.HUBS_TIME * search.clock.left / (count - number)):
                outcomes[number] = _in_windows(search, solver, program, cost, problem.times[columns], part)
    # Under a time limit each gets its share, so that the round ends. One that finds nothing tries again.
    seconds = tuning.HUBS_TIME * search.clock.left * min(1, workers.count / count)
    for _ in range(2):
        waiting = [number for number, outcome in enumerate(outcomes) if outcome.status == "stopped"]
        batch = [partial(jobs[number], seconds) for number in waiting]
        found = workers.run(batch, search.stopped, lambda done: search.begin(f"hubs {done}/{count}"))
        for number, outcome in zip(waiting, found, strict=True):
            if outcome is None:
                return None
            outcomes[number] = outcome
        seconds = search.clock.left
    search.stage = "hubs"
    if any(outcome.status == "infeasible" for outcome in outcomes):
        search.incumbent.note_infeasible()
    x, bounds = search.relaxed.x.copy(), np.zeros(len(problem.hubs))
    for outcome, (hubs, columns, _) in zip(outcomes, groups, strict=True):
        if outcome.x is None:
            return None
        x[columns] = outcome.x[: len(columns)]
        own = np.array([lagrangian.cost[part] @ x[part] for part in (problem.hub_columns[hub] for hub in hubs)])
        bounds[hubs] = own + (outcome.bound - np.sum(own)) / len(hubs)
    solved = Subproblems(lagrangian, x, bounds)
    search.incumbent.raise_bound(solved.bound, lagrangian.globally_valid)
    return solved


class _Group(NamedTuple):
    hubs: Ints
    columns: Ints  # in the whole problem
    program: Program


def _subproblems(search: Search, solver: Solver) -> list[_Group]:
    """A coupling row within one group is kept as well as priced, since no price can enforce a limit on starts."""
    problem, whole, goal = search.problem, search.relaxation.program, search.relaxation.goal
    limits = problem.constraints | problem.balances
    waived = [row for label in goal.waived & limits.keys() for row in limits[label].rows.flat]
    rows = np.setdiff1d(np.arange(whole.height)[problem.coupling_rows], np.array(waived, np.int64))
    matrix, labels = (
        problem.without_slack(rows),
        merged(len(problem.hubs), link_ends(problem, problem.owners()), tuning.LINKED_HUBS),
    )
    numbers, owners = np.arange(labels.max() + 1), np.append(labels, -1)[problem.owners()]
    parts, groups = (members(each, numbers) for each in (labels, owners, common_label(matrix, owners))), []
    for hubs, columns, own in zip(*parts, strict=True):
        builder = Builder(*(search.approximations[hub].program for hub in hubs))
        if len(own):
            builder.rows(matrix[own][:, columns], whole.row_lower[rows[own]], whole.row_upper[rows[own]])
        for hub, offset in zip(hubs, builder.offsets, strict=True):
            search.approximations[hub].add_to(builder, offset, solver.quadratic)
        groups.append(_Group(hubs, columns, builder.program()))
    return groups


def _in_windows(search: Search, solver: Solver, program: Program, cost: Floats, times: Ints, part: float) -> Outcome:
    """This `part` of the hubs over a long horizon, with its windows on the workers."""
    gap = tuning.LONG_HUBS_GAP * search.allowed_gap * part
    windows = Windows(program, cost, times, solver, search.workers, search.clock)
    last = Outcome("stopped")
    for outcome in windows.solve(lambda _: gap, search.begin):
        last = replace(outcome, bound=max(outcome.bound, last.bound))
    return last
