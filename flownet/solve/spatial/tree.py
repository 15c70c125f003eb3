"""Spatial branch and bound on LPs: a lower bound for a small program with products of variables."""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy import sparse

from flownet.algebra.bounds import one_sided, propagate
from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.solvers.base import Task, with_rows
from flownet.solve.solvers.highs import LinearProgram
from flownet.solve.spatial.cost_curves import with_cost_curves
from flownet.solve.spatial.mccormick import Envelopes
from flownet.solve.spatial.tightening import Tightening


@dataclass(frozen=True)
class StepProgram:
    """Minimise `task`, whose quadratics hold with equality, though a cone may stand in for their upper side."""

    task: Task
    cones: Ints  # p² + q² ≤ ratio·i·v, for the columns (p, q, i, v)
    ratios: Floats
    states: Ints  # the columns that the equations determine
    hubs: Ints  # for each column, the place in `draws` of a hub that is seen only through that draw, or -1
    draws: Ints


@dataclass(frozen=True)
class Node:
    """A box of variables. No solution in it is below `bound`."""

    bound: float
    lower: Floats
    upper: Floats
    split: Mask  # the columns that were branched on
    x: Floats  # the relaxation's solution
    errors: Floats  # how much of its gain is due to each column's range


@dataclass(frozen=True)
class Tree:
    """A search that can be sent to a worker, and taken up again."""

    program: StepProgram
    cutoff: float  # about the value of a known solution. Any number gives a true bound, and a good one a tight bound
    nodes: list[Node] | None = None  # the open ones, once it has begun
    closed: float = np.inf  # the least bound of what lies in none of them
    better: Floats | None = None  # a near solution that lowered the cutoff

    @property
    def bound(self) -> float:
        return -np.inf if self.nodes is None else min([self.closed, *(node.bound for node in self.nodes)])


def grow(tree: Tree, tolerance: float, most_nodes: int, stop: Stop) -> Tree:
    """Go on until the bound is within `tolerance` of the cutoff, or so many boxes have been narrowed or split."""
    return _BranchAndBound(tree, tolerance, stop).run(most_nodes)


class _BranchAndBound:
    def __init__(self, tree: Tree, tolerance: float, stop: Stop) -> None:
        self._tree, self._program, self._tolerance, self._stop = tree, tree.program, tolerance, stop
        self._cutoff, self._closed, self._better = tree.cutoff, tree.closed, tree.better
        self._task = self._program.task
        if tree.nodes is None and len(self._program.draws):
            self._task = with_cost_curves(self._task, self._program.hubs, self._program.draws)
        self._envelopes = Envelopes(self._task.quadratics, len(self._task.cost))
        self._lp: LinearProgram | None = None

    @property
    def _target(self) -> float:
        return self._cutoff - self._tolerance

    def run(self, most_nodes: int) -> Tree:
        order, nodes = count(), self._tree.nodes
        if nodes is None:
            unsplit = np.zeros(len(self._task.cost), bool)
            nodes = self._bounded(-np.inf, self._task.lower, self._task.upper, unsplit, tuning.ROOT_PROPAGATIONS)
            if self._closed == np.inf and not nodes:  # there is a schedule, so only rounding can leave no solution
                self._closed = -np.inf
        heap = sorted((node.bound, next(order), node) for node in nodes)
        for _ in range(most_nodes):
            if not heap or heap[0][0] >= self._target or self._stop():
                break
            for child in self._children(heapq.heappop(heap)[2]):
                heapq.heappush(heap, (child.bound, next(order), child))
        program = replace(self._program, task=self._task)
        return Tree(program, self._cutoff, [node for *_, node in heap], self._closed, self._better)

    def _bounded(self, bound: float, lower: Floats, upper: Floats, split: Mask, propagations: int = 1) -> list[Node]:
        """The box as a node, unless nothing in it beats the cutoff."""
        lower, upper = self._propagated(lower, upper, propagations)
        found, x, errors = self._relax(lower, upper)
        bound = max(bound, found)
        if bound < self._cutoff and x is not None and errors.any():
            return [Node(bound, lower, upper, split, x, errors)]
        self._closed = min(self._closed, bound)
        return []

    def _children(self, node: Node) -> list[Node]:
        """Narrow the ranges that give most away. If that does little, split the worst."""
        x, errors = node.x, node.errors
        ranking = np.argsort(-errors)
        worst = ranking[: 1 + np.searchsorted(errors[ranking].cumsum(), tuning.TIGHTENED_ERROR * errors.sum())]
        worst = worst[: tuning.MOST_TIGHTENED]
        if errors[worst].sum() < errors.sum() / 2:  # so many ranges are to blame that it would take too long
            self._closed = min(self._closed, node.bound)
            return []
        lower, upper = node.lower.copy(), node.upper.copy()
        self._closed = min(self._closed, self._cutoff)
        with suppress(ValueError):  # a loop whose angles are left out has no one state
            Tightening(*self._with_envelopes_as_equations(node), self._cutoff, self._stop).narrow(
                lower, upper, np.sort(worst), x
            )
        left = ((upper - lower)[worst] / (node.upper - node.lower)[worst]) ** 2
        if errors[worst] @ left < tuning.TIGHTENING_PAYS * errors[worst].sum():
            return self._bounded(node.bound, lower, upper, node.split)
        column, below, above = worst[0], upper.copy(), lower.copy()
        middle = (lower[column] + upper[column]) / 2
        below[column] = above[column] = (middle + np.clip(x[column], lower[column], upper[column])) / 2
        split = node.split | (np.arange(len(x)) == column)
        return self._bounded(node.bound, lower, below, split) + self._bounded(node.bound, above, upper, split)

    def _with_envelopes_as_equations(self, node: Node) -> tuple[Task, Mask, Floats]:
        """One for each quadratic, with a column for its slack. Also returns which columns are states."""
        task, count = self._task, len(self._task.quadratics)
        matrix, limits = (part[:count] for part in self._envelopes.rows(node.lower, node.upper))
        # Most of a state's narrowed bounds follow from the rest, and would only be more rows.
        states = np.isin(np.arange(len(node.x)), self._program.states)
        lower = np.where(states & ~node.split, task.lower, node.lower)
        upper = np.where(states & ~node.split, task.upper, node.upper)
        whole = replace(
            task,
            cost=np.pad(task.cost, (0, count)),
            matrix=sparse.block_array([[matrix, sparse.eye_array(count)], [task.matrix, None]], format="csr"),
            row_lower=np.r_[limits, task.row_lower],
            row_upper=np.r_[limits, task.row_upper],
            lower=np.pad(lower, (0, count)),
            upper=np.r_[upper, self._envelopes.most_slack(node.lower, node.upper)[:count]],
            integer=np.zeros(len(lower) + count, bool),
        )
        return whole, np.pad(states, (0, count)), np.pad(node.upper - node.lower, (0, count))

    def _relaxation(self, lower: Floats, upper: Floats) -> Task:
        """Its first rows are the envelopes."""
        task, (matrix, limits) = self._task, self._envelopes.rows(lower, upper)
        return replace(
            task,
            matrix=sparse.vstack([matrix, task.matrix], format="csr"),
            row_lower=np.r_[np.full(len(limits), -np.inf), task.row_lower],
            row_upper=np.r_[limits, task.row_upper],
            lower=lower,
            upper=upper,
        )

    def _propagated(self, lower: Floats, upper: Floats, rounds: int) -> tuple[Floats, Floats]:
        """What the rows and the cones leave of these ranges."""
        (p, q, i, v), ratios = self._program.cones.T, self._program.ratios
        for _ in range(rounds):
            before = (upper - lower)[i].sum()
            lower, upper = propagate(*one_sided(self._relaxation(lower, upper)), lower, upper, tuning.PROPAGATION_DEPTH)
            least_p, least_q = (np.clip(0, lower[own], upper[own]) ** 2 for own in (p, q))
            lower[i] = np.clip((least_p + least_q) / np.maximum(ratios * upper[v], 1e-9), lower[i], upper[i])
            for own, other in ((p, least_q), (q, least_p)):
                most = np.sqrt(np.maximum(ratios * upper[i] * upper[v] - other, 0))
                lower[own], upper[own] = np.clip([-most, most], lower[own], upper[own])
            if (upper - lower)[i].sum() > 0.98 * before:
                break
        # A range that rounding has narrowed too far could cut off the optimum.
        margin = np.nan_to_num(tuning.RANGE_MARGIN * (1 + np.minimum(np.abs(lower), np.abs(upper))), posinf=0)
        return np.maximum(lower - margin, self._task.lower), np.minimum(upper + margin, self._task.upper)

    def _relax(self, lower: Floats, upper: Floats) -> tuple[float, Floats | None, Floats]:
        """The bound in this box, the solution if there is one, and each column's share of its error."""
        task, bound = self._relaxation(lower, upper), -np.inf
        if self._lp is None:
            self._lp = LinearProgram(task, presolve=False)  # it would chain the branches' rows into an unstable one
        else:
            self._lp.reload(task)
        for _ in range(tuning.CONE_ROUNDS):
            outcome, before = self._lp.solve(self._stop), bound
            if (x := outcome.x) is None:
                return np.inf if outcome.status == "infeasible" else before, None, np.zeros(0)
            bound, duals = outcome.bound, self._lp.duals()[0]
            if bound >= self._target or bound - before < self._tolerance / 10 or not self._cut_cones(x):
                break
        assert x is not None
        errors, most = self._envelopes.errors(lower, upper, x, duals)
        if bound + most < self._target:  # there must be a better solution nearby
            self._cutoff, self._better = bound + most, x
        return bound, x, errors

    def _cut_cones(self, x: Floats) -> bool:
        """Add the tangent ratio·i ≥ 2a·p + 2b·q − (a² + b²)·v, at a = p/v and b = q/v, to each cone that `x` breaks."""
        assert self._lp
        (p, q, i, v), ratios = x[self._program.cones.T], self._program.ratios
        a, b = np.array([p, q]) / np.maximum(v, 1e-6)
        broken = a * p + b * q - ratios * i > tuning.CONE_TOLERANCE * (a * p + b * q) + 1e-6
        if not broken.any():
            return False
        weights = np.column_stack([2 * a, 2 * b, -ratios, -(a**2) - b**2])
        rows = Linear(self._program.cones, weights, np.zeros(len(a)))[broken].matrix(len(x))
        self._lp.add_rows(rows, -np.inf, 0)
        self._task = with_rows(self._task, rows, -np.inf, 0)
        return True
