"""Branch and bound on what is built, where the feeder is not convex.

The proof by steps cannot see a decision that belongs to no step, such as a site or a choice from a catalogue. So each
branch limits those decisions, lets them take any value within its limits, and gets a search and a proof of its own.
"""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from flownet.algebra.linear import Floats
from flownet.solve import tuning
from flownet.solve.search import Search

_WHOLE = 1e-6


def branch_on_sites(search: Search, run: Callable[[Search], None]) -> None:
    """`run` searches a branch."""
    problem, incumbent, order = search.problem, search.incumbent, count()
    columns = np.array([own[0] for own in problem.sizes if problem.program.integer[own[0]]], np.int64)
    if not len(columns):
        return
    whole = np.array([problem.program.lower[columns], problem.program.upper[columns]])
    heap, closed = [(incumbent.bound, next(order), whole)], np.inf
    has_time = search.clock.left < np.inf and problem.case.analysis is None
    for number in count():
        if not heap or incumbent.is_optimal or search.stopped() or (number >= tuning.SITING_NODES and not has_time):
            return
        bound, _, limits = heapq.heappop(heap)
        search.begin("siting")
        settings = replace(search.settings, progress=lambda *_: search.begin("siting"))
        branch = Search(problem.with_sizes_within(columns, *limits), search.relaxation.goal, settings, search.workers)
        run(branch)
        found = branch.incumbent
        bound = np.inf if found.infeasible else max(bound, found.bound)
        values = found.x[columns] if found.schedule else limits[0] + 0.5 * (limits[0] < limits[1])
        fractions = np.abs(values - values.round())
        if found.schedule and fractions.max() <= _WHOLE:
            incumbent.offer(found.schedule, found.objective)
        if fractions.max() <= _WHOLE or incumbent.within_gap(bound):
            closed = min(closed, bound)
        else:
            for half in _halves(limits, int(fractions.argmax()), values):
                heapq.heappush(heap, (bound, next(order), half))
        incumbent.raise_bound(min(closed, incumbent.objective, *(node[0] for node in heap[:1])))


def _halves(limits: Floats, which: int, values: Floats) -> tuple[Floats, Floats]:
    below, above = limits.copy(), limits.copy()
    below[1, which], above[0, which] = np.floor(values[which]), np.ceil(values[which])
    return above, below
