"""Proportional sharing within a hub and across time, as two sparse linear systems. So loops need no special care.

The unknowns are the passages (converters, junctions and stores) in each step. An arc's `weight` is its part of what
enters its target, and gives the mix of origins. Its `share` is its part of what leaves its source, and carries what
is conserved: the input taken from the origins, cost and emissions.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from flownet.devices.audit import Values
from flownet.results.arcs import LOST, ORIGIN, PASSAGE, UNCARRIED, Arc, Node, arcs_of, ratio
from flownet.results.view import HubView

_NOTHING = 1e-12  # a share so small cannot be told from rounding


class Trace:
    def __init__(self, hub: HubView) -> None:
        self.hub, self.steps = hub, hub.view.steps
        self.arcs, self.uncarried = arcs_of(hub)
        nodes = dict.fromkeys(node for arc in self.arcs for node in (arc.source, arc.target) if node.kind == PASSAGE)
        self.passages = {node: number for number, node in enumerate(nodes)}
        entering, leaving = np.zeros((2, len(nodes), self.steps))
        for arc in self.arcs:
            if arc.target.kind == PASSAGE:
                entering[self.passages[arc.target]] += arc.received
            if arc.source.kind == PASSAGE:
                leaving[self.passages[arc.source]] += _shifted(arc.drawn, -arc.lag)
        # An arc to an end use is weighed by the energy that it delivers; one from an origin shares out its input.
        self.weights = [
            ratio(arc.received, entering[self.passages[arc.target]]) if arc.target.kind == PASSAGE else arc.received
            for arc in self.arcs
        ]
        self.shares = [
            ratio(arc.drawn, _shifted(leaving[self.passages[arc.source]], arc.lag))
            if arc.source.kind == PASSAGE
            else arc.drawn
            for arc in self.arcs
        ]
        self._close(entering, leaving)
        order = {name: number for number, name in enumerate(hub.devices)}
        self.origins, self.ends = (
            sorted({node for node in nodes if node.kind != PASSAGE}, key=lambda node: (order[node.device], node.kind))
            for nodes in ([arc.source for arc in self.arcs], [arc.target for arc in self.arcs])
        )
        self._mixing, self._sharing = Solver(self._matrix(self.weights)), Solver(self._matrix(self.shares))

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
                self.shares[number] = self.shares[number] * _shifted(drained[self.passages[arc.source]], arc.lag)
        zero, active = np.zeros(self.steps), entering + leaving > 0
        for node, number in self.passages.items():
            blank = Arc(node, node, zero, zero, zero, zero)
            if (own := active[number] & ~fed[number]).any():
                self.arcs.append(replace(blank, source=Node(node.device, ORIGIN)))
                self.weights.append(own * 1.0)
                self.shares.append(leaving[number] * (entering[number] == 0))
            if not drained[number].all():
                self.arcs.append(replace(blank, target=Node(node.device, LOST)))
                self.weights.append(zero)
                self.shares.append(~drained[number] * 1.0)

    def _matrix(self, values: list[Values]) -> Any:
        """From the passages in the columns to those in the rows."""
        size, step = len(self.passages) * self.steps, np.arange(self.steps)
        entries = [(np.zeros(0), step[:0], step[:0])]
        for arc, value in zip(self.arcs, values, strict=True):
            if arc.source.kind == arc.target.kind:
                at = np.flatnonzero(value)
                target, source = (self.passages[node] * self.steps for node in (arc.target, arc.source))
                entries.append((value[at], target + at, source + (at - arc.lag) % self.steps))
        data, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((data, (rows, columns)), shape=(size, size))

    @cached_property
    def delivered(self) -> dict[Node, Values]:
        """For each end use: (energy, input, cost, emissions) × origins × steps."""
        count, own = len(self.origins), np.eye(len(self.origins))[:, :, None]
        arcs = list(zip(self.arcs, self.weights, self.shares, strict=True))
        mix = np.zeros((len(self.passages), count, self.steps))
        for arc, weight, _ in arcs:
            if arc.source.kind == ORIGIN and arc.target.kind == PASSAGE:
                mix[self.passages[arc.target], self.origins.index(arc.source)] += weight
        mix = self._mixing.solve(mix)
        carried = np.zeros((len(self.passages), 3, count, self.steps))
        found = {end: np.zeros((4, count, self.steps)) for end in self.ends}
        for arc, weight, share in arcs:
            first = arc.source.kind == ORIGIN
            its_mix = own[self.origins.index(arc.source)] if first else mix[self.passages[arc.source]]
            into = carried[self.passages[arc.target]] if arc.target.kind == PASSAGE else found[arc.target][1:]
            for total, amount in zip(into, (share * first, arc.cost, arc.emissions), strict=True):
                if amount.any():
                    total += amount * its_mix
            if arc.target.kind != PASSAGE:
                found[arc.target][0] += weight * its_mix
        carried = self._sharing.solve(carried)
        for arc, _, share in arcs:
            if arc.source.kind == PASSAGE and arc.target.kind != PASSAGE:
                found[arc.target][1:] += share * carried[self.passages[arc.source]]
        return found

    def fates(self, ends: list[Node]) -> Values:
        """Passages × `ends` × steps: the part of what is in a passage that ends there, then or later."""
        direct = np.zeros((len(self.passages), len(ends), self.steps))
        for arc, share in zip(self.arcs, self.shares, strict=True):
            if arc.source.kind == PASSAGE and arc.target in ends:
                direct[self.passages[arc.source], ends.index(arc.target)] += share
        return self._sharing.solve(direct, backwards=True)

    def rows(self, span: slice) -> Iterator[tuple[Node, str, Values]]:
        """Each end use and origin, with the four totals of what is delivered in these steps. No row is just noise."""
        rows = [
            (end, origin.device, totals)
            for end, amounts in self.delivered.items()
            for origin, totals in zip(self.origins, amounts[:, :, span].sum(axis=2).T, strict=True)
        ] + [
            (Node(name, UNCARRIED), name, np.array([0, 0, cost[span].sum(), emissions[span].sum()]))
            for name, (cost, emissions) in self.uncarried.items()
        ]
        sizes = np.abs([totals for *_, totals in rows])
        kept = (sizes > 1e-10 * sizes.sum(axis=0) + 1e-12).any(axis=1)
        return (row for row, keep in zip(rows, kept, strict=True) if keep)


class Solver:
    """Solves x = b + A x, where b and x have passages as their first axis and steps as their last."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    @cached_property
    def _factors(self) -> Any:
        return splu(sparse.eye_array(self._matrix.shape[0], format="csc") - self._matrix, relax=1, panel_size=1)

    def solve(self, given: Values, backwards: bool = False) -> Values:
        if not given.size or not self._matrix.nnz:
            return given
        shaped = np.moveaxis(given, -1, 1)
        columns = shaped.reshape(self._matrix.shape[0], -1).copy()
        if (filled := columns.any(axis=0)).any():
            columns[:, filled] = self._factors.solve(columns[:, filled], "T" if backwards else "N")
        return np.ascontiguousarray(np.moveaxis(columns.reshape(shaped.shape), 1, -1))


def _shifted(values: Any, lag: int) -> Any:
    return np.roll(values, lag) if lag else values


def _reached(onward: Any, starts: Any) -> Any:
    """What can be reached from `starts`, going from rows to columns."""
    entries, root = onward.tocoo(), starts.size
    kept, first = entries.data > _NOTHING, np.flatnonzero(starts)
    rows, columns = np.r_[entries.row[kept], np.full(len(first), root)], np.r_[entries.col[kept], first]
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, bool)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root].reshape(starts.shape)
