"""A search's LP. With its binaries free it gives a bound and prices; with them fixed, an exact schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.formulation.problem import Goal, Problem
from flownet.solve.approximation import even_tangents, square_errors, tangents
from flownet.solve.cut_pool import CutPool
from flownet.solve.mixed import as_task
from flownet.solve.solvers.base import Outcome
from flownet.solve.solvers.highs import LinearProgram

Stop = Callable[[], bool]
ROUNDS = 80


class Unbounded(Exception):
    """Some loop of flows earns without limit, in the study or only in its relaxation."""


@dataclass(frozen=True)
class Lagrangian:
    """A Lagrangian: `constant`, plus each hub's least `cost @ x`, is a bound, proven if the cuts behind it were."""

    cost: Floats
    constant: float
    proven: bool
    duals: Floats | None = None  # of the hubs' own rows

    def towards(self, other: "Lagrangian", share: float) -> "Lagrangian":
        # The coordinator's part is concave in the prices, so the mean of its values is a bound on it.
        cost = self.cost + share * (other.cost - self.cost)
        return Lagrangian(cost, self.constant + share * (other.constant - self.constant), self.proven and other.proven)


@dataclass(frozen=True)
class Breach:
    """Where the limits cannot hold: the cheapest solution that breaks them least, and how each column adds to that."""

    x: Floats
    blame: Floats


class Relaxation:
    def __init__(self, problem: Problem, goal: Goal, gap: float) -> None:
        self.problem, self.goal, self.gap = problem, goal, gap
        self.program = program = problem.under(goal)
        self.cost, self.offset = problem.vector(goal.weights)
        task = as_task(program, self.cost, self.offset)
        self.lp = LinearProgram(replace(task, integer=np.zeros(program.width, bool)))
        self.add_rows(even_tangents(program.squares, 5))
        capped = abs(program.matrix[len(problem.program.row_lower) :]).sum(axis=0) > 0
        measured = abs(program.matrix[problem.risk_rows : len(problem.program.row_lower)]).sum(axis=0) > 0
        own = np.concatenate([np.zeros(0, np.int64), *(measure.total.columns[0] for measure in problem.measures)])
        self.counts_risk = bool(self.cost[own].any() or capped[own].any())
        capped |= measured & self.counts_risk
        self.cuts = CutPool(problem.feeder, self.lp, self.cost, capped) if problem.feeder else None
        self.lower, self.upper = program.lower, program.upper
        self.nettable = self._nettable()
        self.breach: Breach | None = None

    def _nettable(self) -> Mask:
        """The exclusive pairs that can shed their common part at no cost, as a grid can that sells below its price."""
        program, (one, other) = self.program, self.program.pairs.T
        columns = program.matrix.tocsc()
        both = (columns[:, one] + columns[:, other]).tocoo()
        side = np.where(both.data > 0, program.row_lower[both.row], program.row_upper[both.row])
        tied = np.bincount(both.col, np.isfinite(side) & (np.abs(both.data) > 1e-14), len(one)) > 0
        return ~tied & (self.cost[one] + self.cost[other] >= 0) & (program.lower[program.pairs].max(axis=1) <= 0)

    def netted(self, x: Floats) -> Floats:
        pairs, x = self.program.pairs[self.nettable], x.copy()
        x[pairs] -= x[pairs].min(axis=1, keepdims=True)
        return x

    def add_rows(self, rows: Linear) -> Ints:
        return self.lp.add_rows(rows.matrix(self.program.width), -np.inf, -rows.constant)

    def add_tangents(self, at: Floats, which: Mask, around: Any) -> None:
        """To these squares, at each offset in `around` from their roots."""
        points = at[which, None] + around
        self.add_rows(tangents(np.repeat(self.program.squares[which], points.shape[1], axis=0), points.ravel()))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower.copy(), upper.copy()
        self.lp.set_bounds(lower, upper)

    def value(self, x: Floats) -> float:
        return float(self.cost @ x[: len(self.cost)] + self.offset)

    def allowance(self, x: Floats) -> float:
        """The error that one approximation may leave in the objective."""
        return 0.02 * max(self.gap, 1e-6) * abs(self.value(x))

    def square_costs(self, duals: Floats) -> Floats:
        """What one more of each square would cost."""
        matrix = self.program.matrix
        return np.abs(self.cost - duals[: matrix.shape[0]] @ matrix)[self.program.squares[:, 1]]

    def separate(self, x: Floats, losses: bool = True) -> tuple[float, bool]:
        if not self.cuts:
            return 0.0, False
        return self.cuts.separate(x, self.allowance(x) if losses else np.inf, "excess" not in self.goal.weights)

    def solve(self, stop: Stop, restore: bool = True) -> Outcome:
        """If the cuts leave nothing and `restore` is set, renew them where the limits are broken least, and retry."""
        outcome, self.breach = self.lp.solve(stop), None
        shared = (self.cuts or self.goal.caps or self.goal.ties) and "excess" not in self.goal.weights
        if outcome.status == "infeasible" and restore and shared and (breach := self._least_breach(stop)):
            outcome = self.lp.solve(stop)
            self.breach = breach if outcome.x is None else None
        if outcome.x is None:
            return replace(outcome, status="stopped") if stop() else outcome
        return replace(outcome, x=self.netted(outcome.x))

    def _least_breach(self, stop: Stop) -> Breach | None:
        """Let the limits and caps give way at a steep price. The excess alone would make a very degenerate LP."""
        excess, upper, breach = self.problem.vector({"excess": 1})[0], self.upper.copy(), None
        steep = np.abs(self.cost) @ np.minimum(np.abs(self.program.most), self.program.scale) or 1.0
        upper[excess > 0] = np.inf
        self.lp.set_bounds(self.lower, upper)
        self.lp.set_cost(cost := self.cost + steep * excess)
        for round_ in range(ROUNDS):
            if (x := self.lp.solve(stop).x) is None:
                break
            breach = Breach(x, self.prices(x, self.lp.duals()[0], cost).cost / steep)
            # With so large an allowance, the losses get new cuts only where they are capped.
            misjudged, losses = self.cuts.separate(x, 1e30, cautious=False) if self.cuts else (0, False)
            if misjudged <= 1e-3 * x[excess > 0].max() and not (losses and round_ < 10):
                break
        self.lp.set_cost(self.cost)
        self.lp.set_bounds(self.lower, self.upper)
        return breach

    def relax(self, stop: Stop, report: Callable[[float], None]) -> tuple[Outcome, Lagrangian | None]:
        """With every binary free. `report` is told each proven bound."""
        self.set_bounds(self.program.lower, self.program.upper)
        before, prices = -np.inf, None
        for round_ in range(ROUNDS):
            outcome = self.solve(stop)
            if (x := outcome.x) is None:
                return outcome, None
            prices = self.prices(x, self.lp.duals()[0])
            if prices.proven:
                report(outcome.bound)
            at, error = square_errors(self.program.squares, x)
            rough = (error < -0.3) & (round_ < 2)  # prices need no more than this
            excess, losses = self.separate(x)
            stalled = abs(outcome.bound - before) < self.allowance(x) and excess < 1e-4
            if not rough.any() and (stalled or not (excess or losses)):
                break
            self.add_tangents(at, rough, np.sqrt(-error[rough, None]) * [-0.5, 0, 0.5])
            before = outcome.bound
        return outcome, prices

    def proven_prices(self, stop: Stop) -> Lagrangian | None:
        """The prices of the LP without its unproven cuts, which are then gone."""
        if self.cuts:
            self.cuts.drop_unproven()
        self.set_bounds(self.program.lower, self.program.upper)
        x = self.lp.solve(stop).x
        return None if x is None else self.prices(x, self.lp.duals()[0])

    @property
    def is_proven(self) -> bool:
        return not self.cuts or self.cuts.is_proven

    def prices(self, x: Floats, duals: Floats, cost: Floats | None = None) -> Lagrangian:
        """From the row duals at an optimum `x`. Only the rows that join the hubs are priced."""
        joining = slice(self.problem.shared_rows, len(self.program.row_upper))
        cost = (self.cost if cost is None else cost) - duals[joining] @ self.program.matrix[joining]
        constant, proven = self.offset + duals[joining] @ self.program.row_upper[joining], True
        for cut, dual in self.cuts.priced(duals) if self.cuts else ():
            cost[cut.columns] -= dual * cut.weights
            constant, proven = constant + dual * cut.limit, proven and cut.proven
        own = slice(self.problem.shared_columns, None)
        return Lagrangian(cost, float(constant + cost[own] @ x[own]), proven, duals[: joining.start].copy())
