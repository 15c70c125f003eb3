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
from flownet.algebra.linear import Floats, Mask
from flownet.algebra.program import Builder, Quadratic
from flownet.feeder.branch_flow import BranchFlow
from flownet.solve.mixed import as_task
from flownet.solve.relaxation import Lagrangian, Relaxation, Relaxed
from flownet.solve.solvers.base import restricted
from flownet.solve.spatial import Tree, planted


class StepProblems:
    def __init__(self, relaxation: Relaxation, relaxed: Relaxed, inside: Mask) -> None:
        """Only the columns marked `inside` are in the steps' problems. The other hubs count by the range of their draw."""
        problem, program, pool = relaxation.problem, relaxation.program, relaxation.cuts
        assert pool
        self._relaxation, self.x, self._feeder = relaxation, relaxed.x, pool.feeder
        self.steps = np.unique([cut.step for cut in relaxed.unproven])
        self._step = np.where(inside & np.isin(problem.column_steps, self.steps), problem.column_steps, -1)
        task = relaxation.lp.task()
        valid = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
        valid[[pool.rows[cut] for cut in pool.unproven(pool.rows)]] = False
        within = valid & (common_label(task.matrix, self._step) >= 0)
        self._duals = np.pad(relaxed.duals, (0, len(valid) - len(relaxed.duals))) * (valid & ~within)
        self._task, self._within = task, within
        self.cost = relaxation.cost - self._duals @ task.matrix
        self._lower, self._upper = np.maximum(program.lower, program.least), np.minimum(program.upper, program.most)
        outside = self._step < 0
        self.columns = members(self._step, self.steps)
        self.values = np.array([self.cost[own] @ self.x[own] for own in self.columns])  # at the LP's solution
        self.scale = float(np.abs(self.cost[~outside]).max()) or 1.0
        self.constant = (
            relaxation.offset
            + least_of(self._duals, task.row_lower, task.row_upper)
            + least_of(self.cost[outside], self._lower[outside], self._upper[outside])
        )

    def trees(self) -> list[Tree]:
        """Their objectives are divided by `scale`."""
        task, program, within = self._task, self._relaxation.program, self._within
        rows = {"matrix": task.matrix[within], "row_lower": task.row_lower[within], "row_upper": task.row_upper[within]}
        builder = Builder(replace(program, lower=self._lower, upper=self._upper, integer=task.integer, **rows))
        labels, cones, ratios = BranchFlow(self._feeder).add_bounded(builder, self.steps, self._feeder.most_drawn[self.steps])
        labels = np.r_[self._step, labels]
        squares = program.squares[(self._step[program.squares[:, :3]] >= 0).all(axis=1)]
        cones, ratios = np.vstack([cones, squares[:, [0, 0, 1, 2]]]), np.r_[ratios, np.full(len(squares), 2.0)]
        whole = as_task(builder.program(), self.cost / self.scale)
        row_labels, position = common_label(whole.matrix, labels), np.zeros(len(labels), int)
        quadratics: dict[int, list[Quadratic]] = defaultdict(list)
        for rule in whole.quadratics:
            quadratics[labels[rule.products[0][1]]].append(rule)
        trees = []
        parts = [members(each, self.steps) for each in (labels, row_labels, labels[cones[:, 0]])]
        for step, value, columns, rows, own in zip(self.steps, self.values, *parts, strict=True):
            position[columns] = np.arange(len(columns))
            rules = [
                replace(
                    rule,
                    products=[(w, position[x], position[y]) for w, x, y in rule.products],
                    terms=[(w, position[x]) for w, x in rule.terms],
                )
                for rule in quadratics[step]
            ]
            part = replace(restricted(whole, rows, columns), quadratics=rules)
            trees.append(planted(part, position[cones[own]], ratios[own], value / self.scale))
        return trees

    def cuts(self, least: Floats) -> tuple[sparse.csr_array, Floats, float]:
        """As rows with their sides."""
        columns, starts = np.concatenate(self.columns), np.cumsum([0, *map(len, self.columns)])
        matrix = sparse.csr_array((self.cost[columns] / self.scale, columns, starts), (len(least), len(self.cost)))
        matrix.eliminate_zeros()
        return matrix, least / self.scale, np.inf

    def lagrangian(self, least: Floats) -> Lagrangian:
        """With each step's cut at a multiplier of 1, and the rows that join the hubs at their duals."""
        relaxation, task = self._relaxation, self._task
        problem = relaxation.problem
        owners = np.full(len(self.cost), -1)
        for number, part in enumerate(problem.parts):
            owners[part] = number
        duals = self._duals * (common_label(task.matrix, owners) < 0)
        cost = relaxation.cost - duals @ task.matrix - self.cost * (self._step >= 0)
        own = owners < 0
        constant = (
            relaxation.offset
            + least.sum()
            + least_of(duals, task.row_lower, task.row_upper)
            + least_of(cost[own], self._lower[own], self._upper[own])
        )
        return Lagrangian(cost, float(constant), proven=True)
