"""A search's LP. With its binaries free it gives a bound and prices; with them fixed, an exact schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.solve.approximation import even_tangents, square_errors, tangents
from flownet.solve.mixed import as_task
from flownet.solve.problem import Goal, Problem
from flownet.solve.solvers.base import Outcome
from flownet.solve.solvers.highs import LinearProgram

if TYPE_CHECKING:
    from flownet.solve.coupling import Coupling

Stop = Callable[[], bool]
ROUNDS = 80


@dataclass(frozen=True)
class Prices:
    """A Lagrangian: `constant`, plus each hub's least `cost @ x`, is a bound, proven if the cuts behind it were."""

    cost: Floats
    constant: float
    proven: bool

    def towards(self, other: "Prices", share: float) -> "Prices":
        # The coordinator's part is concave in the prices, so the mean of its values is a bound on it.
        return Prices(
            self.cost + share * (other.cost - self.cost),
            self.constant + share * (other.constant - self.constant),
            self.proven and other.proven,
        )


class Relaxation:
    def __init__(self, problem: Problem, goal: Goal, gap: float) -> None:
        self.problem, self.goal, self.gap = problem, goal, gap
        self.program = program = problem.under(goal)
        self.cost, self.offset = problem.vector(goal.weights)
        self.lp = LinearProgram(
            replace(as_task(program, self.cost, self.offset), integer=np.zeros(program.width, bool))
        )
        self.add_rows(even_tangents(program.squares, 5))
        self.coupling: Coupling | None = None
        if problem.feeder:
            from flownet.solve import coupling

            capped = abs(program.matrix[len(problem.program.row_lower) :]).sum(axis=0) > 0
            self.coupling = coupling.Coupling(problem.feeder, self.lp, self.cost, capped)
        self.set_bounds(program.lower, program.upper)
        self.least_excess: Floats | None = None  # where the limits cannot hold: the solution that breaks them least

    def add_rows(self, rows: Linear) -> Ints:
        return self.lp.add_rows(rows.matrix(self.program.width), -np.inf, -rows.constant)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower.copy(), upper.copy()
        self.lp.set_bounds(lower, upper)

    def value(self, x: Floats) -> float:
        return float(self.cost @ x[: len(self.cost)] + self.offset)

    def allowance(self, x: Floats) -> float:
        """The error that one approximation may leave in the objective."""
        return 0.02 * max(self.gap, 1e-6) * abs(self.value(x))

    def add_tangents(self, at: Floats, error: Floats, which: Mask) -> None:
        """At each root, and to either side of it, where the next solution is likely to fall."""
        reach = np.sqrt(np.abs(error[which]))[:, None] * np.array([-0.5, 0, 0.5])
        self.add_rows(tangents(np.repeat(self.program.squares[which], 3, axis=0), (at[which, None] + reach).ravel()))

    def separate(self, x: Floats, proven_only: bool = False) -> tuple[bool, bool]:
        if not self.coupling:
            return False, False
        return self.coupling.separate(x, self.allowance(x), "excess" not in self.goal.weights, proven_only)

    def solve(self, stop: Stop) -> Outcome:
        """If the cuts leave nothing, first move them to where the limits hold."""
        outcome = self.lp.solve(stop)
        if (
            outcome.status == "infeasible"
            and self.coupling
            and "excess" not in self.goal.weights
            and self._restore(stop)
        ):
            return self.lp.solve(stop)
        return replace(outcome, status="stopped") if outcome.x is None and stop() else outcome

    def _restore(self, stop: Stop) -> bool:
        """Minimise the excess over the limits. Says whether it came to nothing."""
        assert self.coupling
        excess, upper = self.coupling.feeder.excess.columns[:, 0], self.upper.copy()
        upper[excess] = np.inf
        self.lp.set_bounds(self.lower, upper)
        self.lp.set_cost(self.problem.vector({"excess": 1})[0])
        for _ in range(ROUNDS):
            x = self.lp.solve(stop).x
            if x is None or not self.coupling.separate(x, np.inf, cautious=False)[0]:
                break
        self.lp.set_cost(self.cost)
        restored = x is not None and x[excess].max() < 1e-9
        self.least_excess = None if restored else x
        self.lp.set_bounds(self.lower, self.upper)
        return bool(restored)

    def relax(self, stop: Stop, report: Callable[[float], None], proven_only: bool = False) -> Outcome:
        """With every binary free. `report` is told each proven bound."""
        self.set_bounds(self.program.lower, self.program.upper)
        for round_ in range(ROUNDS):
            outcome = self.solve(stop)
            if outcome.x is None:
                break
            if self.is_proven:
                report(outcome.bound)
            at, error = square_errors(self.program.squares, outcome.x)
            rough = (error < -0.3) & (round_ < 2)  # prices need no more than this
            limits, losses = self.separate(outcome.x, proven_only)
            if not (rough.any() or limits or (losses and round_ < 8)):
                break
            self.add_tangents(at, error, rough)
        return outcome

    @property
    def is_proven(self) -> bool:
        return not self.coupling or self.coupling.is_proven

    def prices(self, x: Floats, duals: Floats) -> Prices:
        """From the row duals at an optimum `x`: only the rows that join the hubs are priced."""
        first, program = self.problem.shared_rows, self.program
        matrix, sides, dual = program.matrix[first:], program.row_upper[first:], duals[first : len(program.row_upper)]
        proven = True
        if self.coupling and (
            cuts := [cut for cut, row in self.coupling.rows.items() if row < len(duals) and duals[row]]
        ):
            from flownet.feeder.cuts import as_rows

            rows, _, limits = as_rows(cuts, program.width)
            matrix, sides = sparse.vstack([matrix, rows]), np.r_[sides, limits]
            dual, proven = (
                np.r_[dual, duals[[self.coupling.rows[cut] for cut in cuts]]],
                all(cut.proven for cut in cuts),
            )
        cost, own = self.cost - dual @ matrix, slice(self.problem.shared_columns, None)
        return Prices(cost, float(self.offset + dual @ sides + cost[own] @ x[own]), proven)


class Unbounded(Exception):
    """Some loop of flows earns without limit, in the study or only in its relaxation."""
