"""A problem taken apart by steps, where the feeder's tangents are not known to be globally valid.

With the rows that join steps priced at the LP's duals y, each step t is a small problem of its own:

    least[t] = min { (c − A'y)[t] @ x[t] : the hubs' rows within step t, and the feeder's branch-flow equations }

So (c − A'y)[t] @ x[t] ≥ least[t] holds for every schedule, and the sum over the steps is a Lagrangian bound.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from flownet.algebra.blocks import common_label, least_of, members
from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import ON, ROOT, SQUARE, Builder, Quadratic
from flownet.algebra.scaling import largest_price
from flownet.feeder.branch_flow import BranchFlow
from flownet.feeder.cuts import as_rows
from flownet.solve.mixed import as_task
from flownet.solve.relaxation import Lagrangian, Relaxation, Relaxed
from flownet.solve.solvers.base import Task, restricted, with_rows
from flownet.solve.spatial.tree import StepProgram, Tree


class StepProblems:
    def __init__(self, relaxation: Relaxation, relaxed: Relaxed, inside: Mask) -> None:
        """Only the columns `inside` are in the steps' problems. The other hubs count by the range of their draw."""
        problem, program, pool = relaxation.problem, relaxation.program, relaxation.cuts
        assert pool
        self._relaxation, self.x, self._feeder = relaxation, relaxed.x, pool.feeder
        self.steps = np.unique([cut.step for cut in relaxed.unproven])
        self._step = np.where(inside & np.isin(problem.column_steps, self.steps), problem.column_steps, -1)
        task, duals = _valid_rows(relaxation, relaxed)
        within = common_label(task.matrix, self._step) >= 0
        self._task, self._within, self._duals = task, within, duals * ~within
        self.cost = relaxation.cost - self._duals @ task.matrix
        self._lower = np.maximum(program.lower, program.implied_lower)
        self._upper = np.minimum(program.upper, program.implied_upper)
        outside = self._step < 0
        self.columns = members(self._step, self.steps)
        self.values = np.array([self.cost[own] @ self.x[own] for own in self.columns])  # at the LP's solution
        self.scale = largest_price(self.cost[~outside])
        self.constant = (
            relaxation.offset
            + least_of(self._duals, task.row_lower, task.row_upper)
            + least_of(self.cost[outside], self._lower[outside], self._upper[outside])
        )

    def trees(self) -> list[Tree]:
        """One for each of the `steps`. Their objectives are divided by `scale`."""
        task, program, feeder, within = self._task, self._relaxation.program, self._feeder, self._within
        rows = {"matrix": task.matrix[within], "row_lower": task.row_lower[within], "row_upper": task.row_upper[within]}
        builder = Builder(replace(program, lower=self._lower, upper=self._upper, integer=task.integer, **rows))
        network = BranchFlow(feeder).add_bounded(builder, self.steps, feeder.most_drawn[self.steps])
        whole, labels = as_task(builder.program(), self.cost / self.scale), np.r_[self._step, network.steps]
        squares = program.squares[(self._step[program.squares[:, [ROOT, SQUARE, ON]]] >= 0).all(axis=1)]
        cones = np.vstack([network.cones, squares[:, [ROOT, ROOT, SQUARE, ON]]])  # root² + root² ≤ 2·square·on
        ratios = np.r_[network.ratios, np.full(len(squares), 2.0)]
        is_state = np.r_[np.zeros(program.width, bool), network.states] & (whole.lower < whole.upper)
        draws = self._only_draws(whole, labels, squares)
        quadratics: dict[int, list[Quadratic]] = defaultdict(list)
        for rule in whole.quadratics:
            quadratics[labels[rule.products[0][1]]].append(rule)

        trees, place = [], np.zeros(len(labels), int)  # of a column in its own step
        parts = [
            members(each, self.steps) for each in (labels, common_label(whole.matrix, labels), labels[cones[:, 0]])
        ]
        for step, value, columns, own_rows, own_cones in zip(self.steps, self.values, *parts, strict=True):
            place[columns] = np.arange(len(columns))
            part = replace(
                restricted(whole, own_rows, columns), quadratics=[_moved(q, place) for q in quadratics[step]]
            )
            own_draws = np.setdiff1d(draws[columns], -1)
            hubs = np.where(draws[columns] < 0, -1, np.searchsorted(own_draws, draws[columns]))
            states = np.flatnonzero(is_state[columns])
            own = StepProgram(part, place[cones[own_cones]], ratios[own_cones], states, hubs, place[own_draws])
            trees.append(Tree(own, value / self.scale))
        return trees

    def _only_draws(self, task: Task, labels: Ints, squares: Ints) -> Ints:
        """For each column, the one draw through which the rest of its step sees it, or -1."""
        blocks = np.pad(self._relaxation.problem.blocks(), (0, len(labels) - len(self.x)), constant_values=-1)
        free = (task.lower < task.upper) & (labels >= 0) & (blocks >= 0)
        block_in_step = np.where(free, blocks * (labels.max() + 1) + labels, -1)
        block = np.where(labels >= 0, blocks, -1)
        outward = (common_label(task.matrix, labels) >= 0) & (common_label(task.matrix, block) < 0)
        coupling = free & (outward @ abs(task.matrix) > 0)
        coupling[squares[:, [ROOT, SQUARE]]] = free[squares[:, [ROOT, SQUARE]]]
        names, first, counts = np.unique(block_in_step[coupling], return_index=True, return_counts=True)
        columns = np.flatnonzero(coupling)[first]
        single = (counts == 1) & np.isfinite(task.upper - task.lower)[columns]
        draws = np.full(block_in_step.max() + 2, -1)  # the last entry is for label -1
        draws[names[single]] = columns[single]
        return draws[block_in_step]

    def cuts(self, least: Floats) -> tuple[sparse.csr_array, Floats, float]:
        """As rows with their sides."""
        columns, starts = np.concatenate(self.columns), np.cumsum([0, *map(len, self.columns)])
        matrix = sparse.csr_array((self.cost[columns] / self.scale, columns, starts), (len(least), len(self.cost)))
        matrix.eliminate_zeros()
        return matrix, least / self.scale, np.inf

    def lagrangian(self, least: Floats) -> Lagrangian:
        """With each step's cut at a multiplier of 1, and the rows that join the hubs at their duals."""
        relaxation, task = self._relaxation, self._task
        owners = relaxation.problem.owners()
        duals = self._duals * (common_label(task.matrix, owners) < 0)
        cost = relaxation.cost - duals @ task.matrix - self.cost * (self._step >= 0)
        own = owners < 0
        constant = (
            relaxation.offset
            + least.sum()
            + least_of(duals, task.row_lower, task.row_upper)
            + least_of(cost[own], self._lower[own], self._upper[own])
        )
        return Lagrangian(cost, float(constant), globally_valid=True)


def _valid_rows(relaxation: Relaxation, relaxed: Relaxed) -> tuple[Task, Floats]:
    """The LP without its unproven cuts, and its rows' duals. Cuts may have come and gone since it was solved."""
    task, pool = relaxation.lp.task(), relaxation.cuts
    assert pool
    kept = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
    kept[list(pool.rows.values())] = False
    duals = np.pad(relaxed.duals, (0, len(kept) - len(relaxed.duals)))[kept]
    task = restricted(task, np.flatnonzero(kept), np.arange(len(task.cost)))
    unproven = set(relaxed.unproven)
    if not (proven := {cut: dual for cut, dual in relaxed.priced if cut not in unproven}):
        return task, duals
    return with_rows(task, *as_rows(list(proven), len(task.cost))), np.r_[duals, list(proven.values())]


def _moved(rule: Quadratic, place: Ints) -> Quadratic:
    products = [(w, place[x], place[y]) for w, x, y in rule.products]
    return replace(rule, products=products, terms=[(w, place[x]) for w, x in rule.terms])
