"""The decomposed method: each hub solves its own problem at the coordinator's prices."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flownet.algebra.linear import Floats, Ints
from flownet.algebra.program import Builder, Program
from flownet.solve import tuning
from flownet.solve.mixed import solve_mixed, solve_stoppably
from flownet.solve.relaxation import Lagrangian
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver
from flownet.solve.windows import Windows, is_long


@dataclass(frozen=True)
class Offers:
    """Each hub's best schedule at some prices, side by side in `x`, and each hub's bound."""

    prices: Lagrangian
    x: Floats
    bounds: Floats

    @property
    def bound(self) -> float:
        return float(self.prices.constant + self.bounds.sum())


def decompose(search: Search, solver: Solver) -> None:
    """Price, polish, repair and widen, until the gap closes or only the joint problem can close it."""
    assert search.relaxed
    prices, best, step, size = search.relaxed.lagrangian, None, 0.5, 1
    while not search.finished:
        if not (offers := solve_hubs(search, solver, prices, tuning.LATER_HUBS_GAP if best else tuning.HUBS_GAP)):
            return
        if best is None or offers.bound > best.bound:
            best = offers
        else:
            step /= 2
        if search.best and search.finished:
            return
        search.begin("polish")
        polished = search.polish(offers.x)
        search.refine(offers.x, polished)
        if polished.x is None:
            _repair(search, solver)
        if search.finished or search.best is None:
            return
        if size > 1:  # new prices are cheaper, so they get the first try
            _improve(search, solver, offers, size)
        if size >= len(search.problem.hubs):
            return
        size *= 3
        # With commitments fixed, prices overshoot where the hubs' offers break a limit, and so point the way.
        fixed = polished.relaxed or search.best.relaxed
        prices = best.prices.towards(fixed.lagrangian if fixed else prices, step)


def solve_hubs(search: Search, solver: Solver, prices: Lagrangian, share: float) -> Offers | None:
    """The hubs together may leave this `share` of the gap."""
    problem, workers, count = search.problem, search.workers, len(search.problem.hubs)
    assert search.relaxed is not None
    gap = share * search.allowed_gap / count + 1e-9
    jobs, outcomes = [], [Outcome("stopped")] * count
    for hub, (approximation, part) in enumerate(zip(search.approximations, problem.parts, strict=True)):
        builder = Builder(approximation.program)
        approximation.add_to(builder, 0, solver.quadratic)
        program = builder.program()
        jobs.append(partial(solve_stoppably, solver, program, prices.cost[part], gap))
        if is_long(program, problem.steps) and not program.quadratics:
            with search.clock.allowing(0.8 * search.clock.left / (count - hub)):
                outcomes[hub] = _in_windows(search, solver, program, prices.cost[part], problem.times[part])
    # Under a time limit each hub gets its share, so that the round ends. One that finds nothing tries again.
    seconds = 0.8 * search.clock.left * min(1, workers.count / count)
    for _ in range(2):
        waiting = [hub for hub, outcome in enumerate(outcomes) if outcome.status == "stopped"]
        batch = [partial(jobs[hub], seconds) for hub in waiting]
        found = workers.run(batch, search.stopped, lambda done: search.begin(f"hubs {done}/{count}"))
        for hub, outcome in zip(waiting, found, strict=True):
            if outcome is None:
                return None
            outcomes[hub] = outcome
        seconds = search.clock.left
    search.stage, x = "hubs", search.relaxed.x.copy()
    search.infeasible = search.best is None and any(outcome.status == "infeasible" for outcome in outcomes)
    for outcome, part in zip(outcomes, problem.parts, strict=True):
        if outcome.x is None:
            return None
        x[part] = outcome.x[: part.stop - part.start]
    offers = Offers(prices, x, np.array([outcome.bound for outcome in outcomes]))
    search.raise_bound(offers.bound, prices.proven)
    return offers


def _in_windows(search: Search, solver: Solver, program: Program, cost: Floats, times: Ints) -> Outcome:
    """One hub over a long horizon, with its windows on the workers."""
    gap = tuning.LONG_HUBS_GAP * search.allowed_gap / len(search.problem.hubs)
    last = Outcome("stopped")
    for outcome in Windows(program, cost, times, solver, search.workers, search.clock).solve(
        lambda _: gap, search.begin
    ):
        last = replace(outcome, bound=max(outcome.bound, last.bound))
    return last


def _repair(search: Search, solver: Solver) -> None:
    """The commitments break a shared limit. Reopen the hubs that press on it most, compared with the relaxation."""
    size, count = 2, len(search.problem.hubs)
    while (breach := search.relaxation.breach) and not search.finished and size < 4 * count:
        search.begin("repair")
        assert search.relaxed is not None
        blame = _by_hub(search, breach.blame * (breach.x - search.relaxed.x))
        ranking = np.argsort(-blame, kind="stable")
        # Start with as many as it takes to give twice the relief that is needed.
        needed = search.problem.vector({"excess": 1})[0] @ breach.x
        size = max(2 * size, min(int(np.searchsorted(blame[ranking].clip(0).cumsum(), 2 * needed)) + 1, count))
        x = _reopen(search, solver, breach.x, ranking, size, [search.relaxed.x])
        if x is not None:
            polished = search.polish(x)
            search.refine(x, polished)
            if polished.x is not None:
                return


def _improve(search: Search, solver: Solver, offers: Offers, size: int) -> None:
    """Reopen the hubs that lose most at the prices by keeping to the best schedule: their losses make up the gap."""
    assert search.relaxed is not None
    search.begin("neighbourhood")
    regret = _by_hub(search, offers.prices.cost * search.x) - offers.bounds
    x = _reopen(search, solver, search.x, np.argsort(-regret, kind="stable"), size, [search.relaxed.x, offers.x])
    if x is not None and search.relaxation.value(x) < search.objective:
        search.refine(x, search.polish(x))


def _by_hub(search: Search, amounts: Floats) -> Floats:
    return np.array([amounts[part].sum() for part in search.problem.parts])


def _reopen(search: Search, solver: Solver, x: Floats, ranking: Ints, size: int, others: list[Floats]) -> Floats | None:
    """A small joint MILP around `x`. In the first `size` hubs, binaries are free where any of `others` disagrees.

    A few more hubs may adjust their flows, and of the rest the coordinator sees only the exchange.
    """
    problem, relaxation = search.problem, search.relaxation
    program = search.assemble(ranking[: size + 8]).program()
    lower, upper, width = program.lower.copy(), program.upper.copy(), len(x)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    integer, agreed = program.integer[:width], np.all([np.abs(other - x) < 1e-6 for other in others], axis=0)
    for rank, hub in enumerate(ranking):
        part = problem.parts[hub]
        held = integer[part] & (agreed[part] | (rank >= size))
        if rank >= size + 8:
            held[:], row_lower[problem.rows[hub]], row_upper[problem.rows[hub]] = True, -np.inf, np.inf
        lower[part][held] = upper[part][held] = np.where(integer[part], x[part].round(), x[part])[held]
    outcome = solve_mixed(
        solver,
        replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper),
        relaxation.cost,
        relaxation.offset,
        x if x is search.x else None,
        absolute_gap=0.1 * search.allowed_gap + 1e-9,
        seconds=search.clock.left,
        watch=lambda objective, bound: search.stopped(),
    )
    return outcome.x
