"""Proportional sharing in and between hubs and across time, as two sparse linear systems. So loops need no care.

The unknowns are the passages (converters, junctions and stores) in each step. An arc's `weight` is its part of what
enters its target, and gives the mix of origins. Its `share` is its part of what leaves its source, and carries what
is conserved: the input taken from the origins, cost and emissions.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from flownet.devices.audit import Values
from flownet.results.arcs import LOST, ORIGIN, PASSAGE, Arc, Node, arcs_of, ratio
from flownet.results.view import HubView

_NOTHING = 1e-12  # a share so small cannot be told from rounding
_MOST_AT_ONCE = 5_000_000  # numbers: passages × steps × the origins that are traced together


class Trace:
    def __init__(self, hubs: list[HubView], arcs: list[Arc], uncarried: dict[Node, tuple[Values, Values]]) -> None:
        self.steps, self.layout = hubs[0].view.steps, hubs[0].view.layout
        self._horizon = hubs[0].view.horizon
        self.arcs, self.uncarried = arcs, uncarried
        self._totals: dict[tuple[int, int], Values] = {}
        nodes = dict.fromkeys(node for arc in self.arcs for node in (arc.source, arc.target) if node.kind == PASSAGE)
        self.passages = {node: number for number, node in enumerate(nodes)}
        entering, leaving = np.zeros((2, len(nodes), self.steps))
        for arc in self.arcs:
            if arc.target.kind == PASSAGE:
                entering[self.passages[arc.target]] += arc.received
            if arc.source.kind == PASSAGE:
                leaving[self.passages[arc.source]] += self.shifted(arc.drawn, -arc.lag)
        # An arc to an end use is weighed by the energy that it delivers; one from an origin shares out its input.
        self.weights = [
            ratio(arc.received, entering[self.passages[arc.target]]) if arc.target.kind == PASSAGE else arc.received
            for arc in self.arcs
        ]
        self.shares = [
            ratio(arc.drawn, self.shifted(leaving[self.passages[arc.source]], arc.lag))
            if arc.source.kind == PASSAGE
            else arc.drawn
            for arc in self.arcs
        ]
        self._close(entering, leaving)
        order = {key: number for number, key in enumerate((hub.name, name) for hub in hubs for name in hub.devices)}
        self.origins, self.ends = (
            sorted(
                {node for node in nodes if node.kind != PASSAGE},
                key=lambda node: (order[node.hub, node.device], node.kind),
            )
            for nodes in ([arc.source for arc in self.arcs], [arc.target for arc in self.arcs])
        )
        self._mixing, self._sharing = Solver(self._matrix(self.weights)), Solver(self._matrix(self.shares))

    @staticmethod
    def within(hub: HubView) -> "Trace":
        """Links and pools are then origins and end uses, as markets are."""
        return Trace([hub], *arcs_of(hub))

    def shifted(self, values: Any, lag: int) -> Any:
        """So many steps later, along the last axis, and round to the start."""
        return values[..., self._horizon.earlier(lag)] if lag else values

    def _close(self, entering: Values, leaving: Values) -> None:
        """A passage that no origin reaches is an origin itself, and what can reach no end use is lost where it is."""
        fed, drained = np.zeros((2, *entering.shape), bool)
        for arc, weight, share in zip(self.arcs, self.weights, self.shares, strict=True):
            if arc.source.kind == ORIGIN and arc.target.kind == PASSAGE:
                fed[self.passages[arc.target]] |= weight > _NOTHING
            if arc.source.kind == PASSAGE and arc.target.kind != PASSAGE:
                drained[self.passages[arc.source]] |= share > _NOTHING
        fed, drained = _reached(self._matrix(self.weights).T, fed), _reached(self._matrix(self.shares), drained)
        for number, arc in enumerate(self.arcs):
            if arc.target.kind == PASSAGE:
                self.weights[number] = self.weights[number] * fed[self.passages[arc.target]]
            if arc.source.kind == PASSAGE:
                self.shares[number] = self.shares[number] * self.shifted(drained[self.passages[arc.source]], arc.lag)
        zero, active = np.zeros(self.steps), entering + leaving > 0
        for node, number in self.passages.items():
            blank = Arc(node, node, zero, zero, zero, zero)
            if (own := active[number] & ~fed[number]).any():
                self.arcs.append(replace(blank, source=node._replace(kind=ORIGIN)))
                self.weights.append(own * 1.0)
                self.shares.append(leaving[number] * (entering[number] == 0))
            if not drained[number].all():
                self.arcs.append(replace(blank, target=node._replace(kind=LOST)))
                self.weights.append(zero)
                self.shares.append(~drained[number] * 1.0)

    def _matrix(self, values: list[Values]) -> Any:
        """From the passages in the columns to those in the rows."""
        size = len(self.passages) * self.steps
        inner = [(arc, own) for arc, own in zip(self.arcs, values, strict=True) if arc.source.kind == arc.target.kind]
        return sparse.csc_array(self._entries(inner, slice(0), {}), shape=(size, size))

    def totals(self, span: slice) -> Values:
        """End uses × origins × (energy, input, cost, emissions), of what is delivered in these steps."""
        if (key := (span.start, span.stop)) not in self._totals:
            self._totals = {key: self._summed(span)}
        return self._totals[key]

    def _summed(self, span: slice) -> Values:
        size = len(self.passages) * self.steps
        amounts = self.weights, self.shares, [arc.cost for arc in self.arcs], [arc.emissions for arc in self.arcs]
        weights, shares, costs, emissions = (self._whole_matrix(values, span) for values in amounts)
        from_origins = weights[:size, size:].tocsc()
        onward = shares[size:, :size]
        inputs = shares.tocsc()[:, size:]
        totals = np.zeros((len(self.ends), len(self.origins), 4))
        width = max(1, _MOST_AT_ONCE // (size + len(self.origins) + 1))
        for first in range(0, len(self.origins), width):
            chosen = slice(first, first + width)
            own = sparse.eye_array(len(self.origins), format="csc")[:, chosen].toarray()
            mix = np.vstack([self._mixing.solve_flat(from_origins[:, chosen].toarray()), own])
            totals[:, chosen, 0] = weights[size:] @ mix
            for quantity, added in enumerate((inputs[:, chosen].toarray(), costs @ mix, emissions @ mix), 1):
                totals[:, chosen, quantity] = added[size:] + onward @ self._sharing.solve_flat(added[:size])
        return totals

    def _whole_matrix(self, values: list[Values], span: slice) -> Any:
        """From the passages in each step and the origins, to the passages and the end uses over the `span`."""
        size = len(self.passages) * self.steps
        place = {node: size + number for nodes in (self.origins, self.ends) for number, node in enumerate(nodes)}
        entries = self._entries(zip(self.arcs, values, strict=True), span, place)
        return sparse.csr_array(entries, shape=(size + len(self.ends), size + len(self.origins)))

    def _entries(self, arcs: Iterable[tuple[Arc, Values]], span: slice, place: dict[Node, int]) -> Any:
        """Of a sparse matrix. `place` has the row or column of each node that is no passage."""
        step = np.arange(self.steps)

        def places(node: Node, at: Any) -> Any:
            return self.passages[node] * self.steps + at if node.kind == PASSAGE else np.full(len(at), place[node])

        entries = [(np.zeros(0), step[:0], step[:0])]
        for arc, value in arcs:
            at = step if arc.target.kind == PASSAGE else step[span]
            if len(at := at[value[at] != 0]):
                entries.append((value[at], places(arc.target, at), places(arc.source, self.shifted(step, arc.lag)[at])))
        data, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return data, (rows, columns)

    def fates(self, ends: list[Node]) -> Values:
        """Passages × `ends` × steps: the part of what is in a passage that ends there, then or later."""
        direct = np.zeros((len(self.passages), len(ends), self.steps))
        for arc, share in zip(self.arcs, self.shares, strict=True):
            if arc.source.kind == PASSAGE and arc.target in ends:
                direct[self.passages[arc.source], ends.index(arc.target)] += share
        return self._sharing.solve(direct, backwards=True)

    def rows(self, span: slice) -> Iterator[tuple[Node, Node, Values]]:
        """Each end use and origin, with the four totals of what is delivered in these steps. No row is just noise."""
        totals = self.totals(span)
        apart = np.array([[0, 0, cost[span].sum(), emitted[span].sum()] for cost, emitted in self.uncarried.values()])
        noise = 1e-10 * (np.abs(totals).sum(axis=(0, 1)) + np.abs(apart).sum(axis=0)) + 1e-12
        for end, origin in np.argwhere((np.abs(totals) > noise).any(axis=2)).tolist():
            yield self.ends[end], self.origins[origin], totals[end, origin]
        yield from (
            (node, node, own) for node, own in zip(self.uncarried, apart, strict=True) if (abs(own) > noise).any()
        )

    def name(self, node: Node, seen_from: str) -> str:
        """A device in another hub is `hub.device`."""
        is_near = node.hub == seen_from or self.layout.is_joint(node.hub, node.device)
        return node.device if is_near else f"{node.hub}.{node.device}"


class Solver:
    """Solves x = b + A x, where b and x have passages as their first axis and steps as their last."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    @cached_property
    def _factors(self) -> Any:
        return splu(sparse.eye_array(self._matrix.shape[0], format="csc") - self._matrix, relax=1, panel_size=1)

    def solve(self, given: Values, backwards: bool = False) -> Values:
        shaped = np.moveaxis(given, -1, 1)
        columns = shaped.reshape(self._matrix.shape[0], -1) if given.size else given
        return np.ascontiguousarray(np.moveaxis(self.solve_flat(columns, backwards).reshape(shaped.shape), 1, -1))

    def solve_flat(self, given: Values, backwards: bool = False) -> Values:
        """With a row for each passage in each step."""
        if not given.size or not self._matrix.nnz:
            return given
        columns = given.copy()
        if (filled := columns.any(axis=0)).any():
            columns[:, filled] = self._factors.solve(columns[:, filled], "T" if backwards else "N")
        return columns


def _reached(onward: Any, starts: Any) -> Any:
    """What can be reached from `starts`, going from rows to columns."""
    entries, root = onward.tocoo(), starts.size
    kept, first = entries.data > _NOTHING, np.flatnonzero(starts)
    rows, columns = np.r_[entries.row[kept], np.full(len(first), root)], np.r_[entries.col[kept], first]
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, bool)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root].reshape(starts.shape)
