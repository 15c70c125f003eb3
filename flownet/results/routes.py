"""The routes by which energy reaches an end use, largest first.

A route is grown backwards from the end use. No route delivers more than its tail does, so always growing the largest
tail finds them in order, even where loops make them endless.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, groupby, pairwise

import numpy as np
from scipy import sparse

from flownet.devices.audit import Values
from flownet.results.arcs import LOST, ORIGIN, Node
from flownet.results.tracing import Solver, Trace

Route = tuple[str, ...]
OTHER_ROUTES = "other routes"
_MOST_TAILS = 200  # for each route asked for: among many stores that feed each other, the search could go on for long


class Routes:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        # Parallel arcs, as of two carriers, make one leg: its weight, share, cost and emissions.
        self._legs: dict[Node, dict[Node, Values]] = defaultdict(dict)
        self._lags: dict[tuple[Node, Node], int] = {}  # by target and source
        self._numbers = {end: number for number, end in enumerate(trace.ends)}
        self._stores: dict[Node, tuple[Solver, Solver]] = {}
        for arc, weight, share in zip(trace.arcs, trace.weights, trace.shares, strict=True):
            if arc.source == arc.target:
                self._stores[arc.target] = _waiting(trace, weight), _waiting(trace, share)
            else:
                self._lags[arc.target, arc.source] = arc.lag
                legs = self._legs[arc.target]
                legs[arc.source] = legs.get(arc.source, 0) + np.array([weight, share, arc.cost, arc.emissions])

    def ranked(self, end: Node, span: slice, most: int) -> Iterator[tuple[str, Values]]:
        """An end use's largest routes, then one row for all the others, so that the rows add up to its totals."""
        whole = self.trace.totals(span)[self._numbers[end]].sum(axis=0)
        if end.kind == LOST or whole[0] <= 0:
            return
        left = whole.copy()
        for route, totals in self._largest(end, span, most, 1e-9 * whole[0]):
            left -= totals
            yield " → ".join(route), totals
        if left[0] > 1e-8 * whole[0]:
            yield OTHER_ROUTES, left

    def _largest(self, end: Node, span: slice, most: int, least: float) -> Iterator[tuple[Route, Values]]:
        """Up to `most` routes, with the energy, input, cost and emissions of what they deliver in these steps."""
        start, order, found = np.zeros(self.trace.steps), count(), 0
        start[span] = 1
        # A tail waits with its parent's energy in each step, which its siblings share, to keep the queue small.
        tails: list[tuple[float, int, tuple[Node, ...], Values]] = [(0, next(order), (end,), start)]
        for _ in range(_MOST_TAILS * most + 1000):
            if not tails or found == most:
                return
            *_, tail, energy = heapq.heappop(tails)
            if tail[0].kind == ORIGIN:
                found += 1
                yield (
                    tuple(name for name, _ in groupby(self.trace.name(node, end.hub) for node in tail)),
                    self._along(tail, span),
                )
                continue
            if len(tail) > 1:
                energy = self.trace.shifted(energy * self._legs[tail[1]][tail[0]][0], -self._lags[tail[1], tail[0]])
            if tail[0] in self._stores:
                energy = self._stores[tail[0]][0].solve(energy[None], backwards=True)[0]
            for source, leg in self._legs[tail[0]].items():
                if (size := float((energy * leg[0]).sum())) > least:
                    heapq.heappush(tails, (-size, next(order), (source, *tail), energy))

    def _along(self, nodes: tuple[Node, ...], span: slice) -> Values:
        held = np.zeros((4, self.trace.steps))  # the route's part of a node's mix, and what it brought there
        held[:2] = 1
        for source, target in pairwise(nodes):
            held = self.trace.shifted(held, self._lags[target, source])
            leg, mix = self._legs[target][source], held[0].copy()
            held[1:] *= leg[1]
            held[2:] += leg[2:] * mix
            held[0] *= leg[0]
            if target in self._stores:
                mixing, sharing = self._stores[target]
                held[:1], held[1:] = mixing.solve(held[:1]), sharing.solve(held[None, 1:])[0]
        return held[:, span].sum(axis=1)


def _waiting(trace: Trace, kept: Values) -> Solver:
    """For a store that holds this part over from the step before."""
    step = np.arange(len(kept))
    return Solver(sparse.csc_array((kept, (step, trace.shifted(step, 1))), shape=(len(kept), len(kept))))
