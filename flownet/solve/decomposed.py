"""The decomposed method: each hub solves its own problem at the coordinator's prices."""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.solve.mixed import solve_mixed
from flownet.solve.relaxation import Prices
from flownet.solve.search import Search
from flownet.solve.workers import Workers


def decompose(search: Search, workers: Workers) -> None:
    """Price, polish and repair until the gap closes, or until only the joint problem can close it."""
    prices, share = search.prices, 0.3
    for _ in range(4):
        if search.finished or (offers := _offers(search, workers, prices, share)) is None:
            return
        x, bounds = offers
        search.begin("polish")
        polished = search.polish(x)
        print(
            "round",
            search.clock.elapsed,
            search.objective,
            search.bound,
            prices.constant + bounds.sum(),
            polished.x is None,
        )
        if search.finished:
            return
        search.refine(x, polished)
        if polished.prices:
            prices = prices.towards(polished.prices, 0.5)


def _offers(search: Search, workers: Workers, prices: Prices, share: float) -> tuple[Floats, Floats] | None:
    """Each hub's best schedule at these prices, joined into one vector, and each hub's bound."""
    problem, solver = search.problem, search.settings.solver
    assert search.relaxed is not None
    count, size = len(problem.hubs), abs(search.relaxation.value(search.relaxed))
    jobs = []
    for approximation, part in zip(search.approximations, problem.parts, strict=True):
        builder = Builder(approximation.program)
        approximation.add_to(builder, 0, solver.quadratic)
        jobs.append(
            {
                "solver": solver,
                "program": builder.program(),
                "cost": prices.cost[part],
                "absolute_gap": share * search.gap * size / count,
                "seconds": search.clock.left * min(1, 2 * workers.count / count),
            }
        )
    outcomes = workers.map(solve_mixed, jobs, search.stopped, lambda done: search.begin(f"hubs {done}/{count}"))
    search.stage = "hubs"
    if outcomes is None:
        return None
    search.infeasible = any(outcome.status == "infeasible" for outcome in outcomes)
    bounds = np.array([outcome.bound for outcome in outcomes])
    search.raise_bound(prices.constant + bounds.sum(), prices.proven)
    if any(outcome.x is None for outcome in outcomes):
        return None
    x = search.relaxed.copy()
    for outcome, part in zip(outcomes, problem.parts, strict=True):
        x[part] = outcome.x[: part.stop - part.start]
    return x, bounds
