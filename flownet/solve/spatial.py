"""A lower bound for a small program with products of variables, by spatial branch and bound on LPs.

Each product is relaxed over its variables' ranges (McCormick, 1976), so the bound is as good as the ranges are narrow.
They are narrowed by propagation, by minimising and maximising a variable among the solutions that would beat a cutoff,
and by branching.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from scipy import sparse

from flownet.algebra.bounds import one_sided, propagate
from flownet.algebra.linear import Floats, Ints, Linear
from flownet.algebra.program import Quadratic
from flownet.solve import tuning
from flownet.solve.solvers.base import Task
from flownet.solve.solvers.highs import LinearProgram


@dataclass(frozen=True)
class Node:
    """A box of variables. No solution in it is below `bound`, unless that is above the cutoff."""

    bound: float
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Tree:
    """A search that can be sent to a worker, and taken up again.

    It minimises `task`, with its quadratics, and with p² + q² ≤ ratio·i·v for the columns (p, q, i, v) of each cone.
    """

    task: Task
    cones: Ints
    ratios: Floats
    cutoff: float  # about the value of a known solution. Any number gives a true bound, and a good one a tight bound
    nodes: list[Node] = field(default_factory=list)  # the open ones
    closed: float = np.inf  # the least bound of the others
    better: Floats | None = None  # a near solution that lowered the cutoff

    @property
    def bound(self) -> float:
        return min([self.closed, *(node.bound for node in self.nodes)])


def planted(task: Task, cones: Ints, ratios: Floats, cutoff: float) -> Tree:
    return Tree(task, cones, ratios, cutoff, [Node(-np.inf, task.lower, task.upper)])


def grow(tree: Tree, tolerance: float, most_lps: int, stop: Callable[[], bool]) -> Tree:
    """Go on until the bound is within `tolerance` of the cutoff, or for about so many LPs."""
    return _BranchAndBound(tree, tolerance, stop).run(most_lps)


class _Envelopes:
    """Quadratic constraints as Σ w·x·y + linear ≤ limit. Each gives two rows, one from either corner of the box."""

    def __init__(self, quadratics: list[Quadratic], width: int) -> None:
        sides = [
            (rule, sign, sign * limit)
            for rule in quadratics
            for sign, limit in ((1, rule.upper), (-1, rule.lower))
            if np.isfinite(limit)
        ]
        products = [(k, sign * w, x, y) for k, (rule, sign, _) in enumerate(sides) for w, x, y in rule.products]
        terms = [(k, sign * w, x) for k, (rule, sign, _) in enumerate(sides) for w, x in rule.terms]
        row, weight, x, y = np.array(products).reshape(-1, 4).T
        self.row, self.weight = np.r_[row, row + len(sides)].astype(int), np.tile(weight, 2)
        self.x, self.y = np.tile(x, 2).astype(int), np.tile(y, 2).astype(int)
        self._from_above = np.repeat([False, True], len(row))
        row, weight, x = np.array(terms).reshape(-1, 3).T
        self._weights = np.tile(weight, 2)
        self._places = np.r_[self.row, self.row, row, row + len(sides)].astype(int), np.r_[self.x, self.y, x, x].astype(int)
        self._limits = np.tile([limit for *_, limit in sides], 2)
        self.shape = len(self._limits), width

    def _corners(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The points (a, b) with w·(x − a)(y − b) ≥ 0 throughout the box."""
        a = np.where(self._from_above, upper[self.x], lower[self.x])
        return a, np.where(self._from_above == (self.weight > 0), upper[self.y], lower[self.y])

    def rows(self, lower: Floats, upper: Floats) -> tuple[sparse.csr_array, Floats]:
        a, b = self._corners(lower, upper)
        matrix = sparse.csr_array((np.r_[self.weight * b, self.weight * a, self._weights], self._places), self.shape)
        return matrix, self._limits + np.bincount(self.row, self.weight * a * b, self.shape[0])

    def errors(self, lower: Floats, upper: Floats, x: Floats, duals: Floats) -> Floats:
        """For each column, about what the objective gains at `x` from the relaxation of its products."""
        a, b = self._corners(lower, upper)
        slack = np.abs(self.weight * (x[self.x] - a) * (x[self.y] - b))
        # A row with no dual may still have let `x` break its constraint, and that is not known to be harmless.
        matrix, limits = self.rows(lower, upper)
        hidden = np.bincount(self.row, slack, len(limits))
        broken = np.maximum(matrix @ x - limits + hidden, 0) / np.maximum(hidden, 1e-300)
        half = np.maximum(np.abs(duals[: len(limits)]), tuning.UNPRICED_ERROR * broken)[self.row] * slack / 2
        return np.bincount(np.r_[self.x, self.y], np.tile(half, 2), len(x)).astype(float)


class _BranchAndBound:
    def __init__(self, tree: Tree, tolerance: float, stop: Callable[[], bool]) -> None:
        self._tree, self._task, self._tolerance, self._stop = tree, tree.task, tolerance, stop
        self._cutoff, self._closed, self._better = tree.cutoff, tree.closed, tree.better
        self._envelopes = _Envelopes(tree.task.quadratics, len(tree.task.cost))
        self._lp: LinearProgram | None = None
        self._solved = 0

    @property
    def _target(self) -> float:
        return self._cutoff - self._tolerance

    def run(self, most_lps: int) -> Tree:
        order = count()
        nodes = [(node.bound, next(order), node) for node in self._tree.nodes]
        heapq.heapify(nodes)
        while nodes and nodes[0][0] < self._target and self._solved < most_lps and not self._stop():
            for child in self._children(heapq.heappop(nodes)[2], most_lps):
                heapq.heappush(nodes, (child.bound, next(order), child))
        tree, left = self._tree, [node for *_, node in nodes]
        return Tree(self._task, tree.cones, tree.ratios, self._cutoff, left, self._closed, self._better)

    def _children(self, node: Node, most_lps: int) -> list[Node]:
        lower, upper = self._propagated(node.lower, node.upper, root=node.bound == -np.inf)
        bound, x, errors = self._relax(lower, upper)
        node = Node(max(bound, node.bound), lower, upper)
        if x is None or node.bound >= self._cutoff:
            self._closed = min(self._closed, node.bound)
            return []
        if errors.sum() <= self._tolerance / 2 and node.bound < self._target:  # as good as a solution
            self._cutoff, self._better = node.bound + errors.sum(), x
        if node.bound >= self._target or self._solved >= most_lps:
            return [node]
        if errors.sum() < tuning.NEAR_SOLUTION * (self._cutoff - bound):
            self._cutoff, self._better = bound + 2 * errors.sum(), x
        ranking = np.argsort(-errors)
        worst = ranking[: 1 + np.searchsorted(errors[ranking].cumsum(), tuning.TIGHTENED_ERROR * errors.sum())]
        lower, upper, before = lower.copy(), upper.copy(), (upper - lower)[worst]
        self._tighten(lower, upper, worst[: tuning.MOST_TIGHTENED], x)
        left = errors[worst] @ ((upper - lower)[worst] / before) ** 2 / errors[worst].sum()
        if left < tuning.TIGHTENING_PAYS:
            return [Node(node.bound, lower, upper)]
        column = worst[0]
        middle = (lower[column] + upper[column]) / 2
        below, above = upper.copy(), lower.copy()
        below[column] = above[column] = (middle + np.clip(x[column], lower[column], upper[column])) / 2
        return [Node(node.bound, lower, below), Node(node.bound, above, upper)]

    def _relaxation(self, lower: Floats, upper: Floats) -> Task:
        """Its first row is the objective, with no limit yet. The envelopes follow."""
        task, (matrix, limits) = self._task, self._envelopes.rows(lower, upper)
        return replace(
            task,
            matrix=sparse.vstack([sparse.csr_array(task.cost[None]), matrix, task.matrix], format="csr"),
            row_lower=np.r_[np.full(1 + len(limits), -np.inf), task.row_lower],
            row_upper=np.r_[np.inf, limits, task.row_upper],
            lower=lower,
            upper=upper,
        )

    def _propagated(self, lower: Floats, upper: Floats, root: bool) -> tuple[Floats, Floats]:
        (p, q, i, v), ratios = self._tree.cones.T, self._tree.ratios
        for _ in range(tuning.ROOT_PROPAGATIONS if root else 1):
            before = (upper - lower)[i].sum()
            lower, upper = propagate(*one_sided(self._relaxation(lower, upper)), lower, upper, tuning.PROPAGATION_DEPTH)
            least_p, least_q = (np.clip(0, lower[own], upper[own]) ** 2 for own in (p, q))
            least_i = (least_p + least_q) / np.maximum(ratios * upper[v], 1e-9)
            lower[i] = np.clip(least_i, lower[i], upper[i])
            for own, other in ((p, least_q), (q, least_p)):
                most = np.sqrt(np.maximum(ratios * upper[i] * upper[v] - other, 0))
                lower[own], upper[own] = np.clip([-most, most], lower[own], upper[own])
            if (upper - lower)[i].sum() > 0.98 * before:
                break
        return self._with_margin(lower, upper)

    def _with_margin(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A range that rounding has narrowed too far could cut off the optimum."""
        margin = tuning.RANGE_MARGIN * (1 + np.minimum(np.abs(lower), np.abs(upper)))
        margin[np.isinf(margin)] = 0
        return np.maximum(lower - margin, self._task.lower), np.minimum(upper + margin, self._task.upper)

    def _relax(self, lower: Floats, upper: Floats) -> tuple[float, Floats | None, Floats]:
        """The bound in this box, the solution if there is one, and each column's share of its error."""
        task, bound = self._relaxation(lower, upper), -np.inf
        if self._lp is None:
            self._lp = LinearProgram(task)
        else:
            self._lp.reload(task)
        for _ in range(tuning.CONE_ROUNDS):
            outcome, before = self._lp.solve(self._stop), bound
            self._solved += 1
            if (x := outcome.x) is None:
                return np.inf if outcome.status == "infeasible" else before, None, np.zeros(0)
            bound, duals = outcome.bound, self._lp.duals()[0]
            if bound >= self._target or bound - before < self._tolerance / 10 or not self._cut_cones(x):
                break
        assert x is not None
        return bound, x, self._envelopes.errors(lower, upper, x, duals[1:])

    def _cut_cones(self, x: Floats) -> bool:
        """Add the tangent ratio·i ≥ 2a·p + 2b·q − (a² + b²)·v, at a = p/v and b = q/v, to each cone that `x` breaks."""
        assert self._lp
        (p, q, i, v), ratios, task = x[self._tree.cones.T], self._tree.ratios, self._task
        a, b = np.array([p, q]) / np.maximum(v, 1e-6)
        broken = a * p + b * q - ratios * i > tuning.CONE_TOLERANCE * (a * p + b * q) + 1e-6
        if not broken.any():
            return False
        weights = np.column_stack([2 * a, 2 * b, -ratios, -(a**2) - b**2])
        rows = Linear(self._tree.cones, weights, np.zeros(len(a)))[broken].matrix(len(x))
        self._lp.add_rows(rows, -np.inf, 0)
        self._task = replace(
            task,
            matrix=sparse.vstack([task.matrix, rows], format="csr"),
            row_lower=np.r_[task.row_lower, np.full(broken.sum(), -np.inf)],
            row_upper=np.r_[task.row_upper, np.zeros(broken.sum())],
        )
        return True

    def _tighten(self, lower: Floats, upper: Floats, columns: Ints, x: Floats) -> None:
        """Narrow these ranges to what the solutions below the cutoff need."""
        assert self._lp
        self._closed = min(self._closed, self._cutoff)
        self._lp.limit_rows([0], self._cutoff)
        least, most = x.copy(), x.copy()  # of the solutions so far
        for sign, side in ((1, lower), (-1, upper)):
            for column in np.sort(columns):
                reached = (least if sign > 0 else most)[column]
                if abs(reached - side[column]) < tuning.WORTH_TIGHTENING * (upper - lower)[column]:
                    continue
                self._lp.set_cost(sign * (np.arange(len(x)) == column).astype(float))
                outcome = self._lp.solve(self._stop, primal=True)
                self._solved += 1
                if outcome.x is not None:
                    side[column] = outcome.x[column] - sign * tuning.RANGE_MARGIN * (1 + abs(outcome.x[column]))
                    least, most = np.minimum(least, outcome.x), np.maximum(most, outcome.x)
