"""A search's LP. With its binaries free it gives a bound and prices; with them fixed, an exact schedule."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flownet.algebra.blocks import common_label, label_range, least_of
from flownet.algebra.bounds import nettable
from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import EXACT, SQUARE
from flownet.feeder.cuts import Cut
from flownet.formulation.couplings.feeder import FEEDER
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem, slack_of
from flownet.solve import tuning
from flownet.solve.approximation import even_tangents, square_errors, tangents, with_exact_squares
from flownet.solve.clock import Stop, never
from flownet.solve.cut_pool import CutPool, Errors, MovingCutPool
from flownet.solve.gap import Gap
from flownet.solve.interior.lp import InteriorLP
from flownet.solve.linked import linked_blocks
from flownet.solve.mixed import as_task
from flownet.solve.solvers.base import Outcome
from flownet.solve.solvers.highs import LinearProgram


class Unbounded(Exception):
    """Some loop of flows earns without limit, in the study or only in its relaxation."""


@dataclass(frozen=True)
class Lagrangian:
    """The problem with its coupling rows l <= A x <= u moved into the objective, at multipliers y.

    `constant`, plus each hub's least `cost @ x`, is a lower bound by weak duality, if it is `globally_valid`.
    """

    cost: Floats  # c − A'y, for each column
    constant: float  # the objective's offset, y × l where y > 0, y × u where y < 0, and the shared columns' part
    globally_valid: bool  # no cut with a multiplier can exclude a schedule that the feeder allows

    def towards(self, other: "Lagrangian", share: float) -> "Lagrangian":
        # The coordinator's part is concave in the prices, so the mean of its values is a bound on it.
        cost = self.cost + share * (other.cost - self.cost)
        return Lagrangian(
            cost, self.constant + share * (other.constant - self.constant), self.globally_valid and other.globally_valid
        )


@dataclass(frozen=True)
class Relaxed:
    """A solution of the LP, with its duals."""

    x: Floats
    duals: Floats
    priced: list[tuple[Cut, float]]  # the feeder's cuts that have a dual
    unproven: list[Cut]  # of those
    lagrangian: Lagrangian
    bound: float = -np.inf  # of the LP, and so proven if the Lagrangian is
    errors: Errors = field(default_factory=Errors)  # against the AC power flow


@dataclass(frozen=True)
class LeastViolation:
    """Where the limits cannot hold: the cheapest solution that breaks them least, and how each column adds to that."""

    x: Floats
    blame: Floats
    proof: tuple[Cut, ...] = ()  # the cuts that cannot all hold, if `x` is too rough to say by how much


class Relaxation:
    def __init__(self, problem: Problem, goal: Goal, gap: Gap, unit: float) -> None:
        """The `gap`, and all costs, values and duals here, are in this working `unit` of the objective."""
        self.problem, self.goal, self.gap, self.unit = problem, goal, gap, unit
        posed = problem.with_goal(goal)
        self.program = program = posed.program
        self.cap_rows, self.cap_units = posed.cap_rows, posed.cap_units
        cost, offset = problem.vector(goal.weights)
        self.cost, self.offset = cost / unit, offset / unit
        self.lp = self._linear_program()
        self.sizes_held: tuple[Floats, Floats] | None = None  # the columns' bounds, once Benders' method has chosen
        # A square that only limits, as in an inverter, is idle in most steps. It gets tangents where it needs them.
        self._exact = program.squares[:, EXACT] > 0
        self.add_rows(even_tangents(program.squares[self._exact], tuning.FIRST_TANGENTS))
        capped = abs(program.matrix[np.r_[posed.lexicographic_rows, posed.cap_rows.ravel()]]).sum(axis=0) > 0
        measured = abs(program.matrix[problem.risk_rows]).sum(axis=0) > 0
        own = np.concatenate([np.zeros(0, np.int64), *(measure.total.columns[0] for measure in problem.measures)])
        self.counts_risk = bool(self.cost[own].any() or capped[own].any())
        capped |= measured & self.counts_risk
        pool = MovingCutPool if isinstance(self.lp, InteriorLP) else CutPool
        self.cuts = pool(problem.feeder, self.lp, self.cost, capped) if problem.feeder else None
        self.lower, self.upper = program.lower, program.upper
        self.nettable = nettable(program, self.cost)
        self.violation: LeastViolation | None = None
        self.last_solution: Floats | None = None
        # The search sets these. A long solve is broken off for its first schedule, and then taken up again.
        self.first_schedule_is_due: Stop = never
        self.make_first_schedule: Callable[[], None] = lambda: None

    @property
    def _is_coupled(self) -> bool:
        return bool(self.problem.is_coupled or self.goal.caps or self.goal.lexicographic)

    @property
    def suits_benders(self) -> bool:
        """Whether it has few sizes over many steps, and no other integers."""
        problem, integer = self.problem, self.program.integer.copy()
        if not 0 < len(sizes := problem.sizes) <= tuning.BENDERS_SIZES:
            return False
        integer[np.concatenate(sizes)] = False
        return problem.steps * len(problem.scenarios) >= tuning.BENDERS_STEPS and not integer.any()

    def _linear_program(self) -> LinearProgram | InteriorLP:
        problem, program, blocks = self.problem, self.program, self.problem.blocks()
        task = replace(as_task(program, self.cost, self.offset), integer=np.zeros(program.width, bool))
        # What makes the simplex method slow is many hubs that can move energy from one step to another.
        own_rows = program.matrix[: problem.coupling_rows.start]
        first, last = label_range(own_rows, problem.column_steps)
        storing = np.unique(common_label(own_rows, blocks)[first < last])
        columns = np.isin(blocks, storing) & (program.lower < program.upper)
        many = len(storing) >= tuning.INTERIOR_HUBS and columns.sum() >= tuning.INTERIOR_COLUMNS
        # So do sizes, since each joins all the steps.
        sized = bool(problem.sizes) and program.width >= tuning.INTERIOR_SIZED_COLUMNS
        if not ((many and self._is_coupled) or sized) or program.has_fuel_curves or self.suits_benders:
            return LinearProgram(task)
        implied = np.array([program.implied_lower, program.implied_upper])
        return InteriorLP(task, implied, linked_blocks(problem), problem.column_steps, program.scale)

    def netted(self, x: Floats) -> Floats:
        pairs, x = self.program.pairs[self.nettable], x.copy()
        x[pairs] -= x[pairs].min(axis=1, keepdims=True)
        return x

    def simultaneous(self, x: Floats) -> Mask:
        """The exclusive pairs that flow both ways."""
        return x[self.program.pairs].min(axis=1) > 1e-9 * self.program.scale

    def flowing(self, x: Floats) -> Mask:
        """The exclusive pairs that have a direction."""
        return x[self.program.pairs].max(axis=1) > 1e-7 * self.program.scale

    def with_commitments(self, x: Floats) -> tuple[Floats, Floats]:
        """The columns' bounds, with the binaries fixed as in `x`."""
        program = self.program
        lower, upper = (bounds.copy() for bounds in self.sizes_held or (program.lower, program.upper))
        lower[program.integer] = upper[program.integer] = x[program.integer].round()
        flow, on = program.indicators.T
        upper[flow[x[on] < 0.5]] = 0
        return lower, upper

    def smaller_flows(self, x: Floats, which: Mask | bool = True) -> Ints:
        """The columns to hold at 0, so that these exclusive pairs keep the direction that they mostly have at `x`."""
        pairs = self.program.pairs[which & ~self.nettable]
        return pairs[np.arange(len(pairs)), x[pairs].argmin(axis=1)]

    def with_spare_squares_raised(self, x: Floats) -> Floats:
        """A square that costs nothing, and whose rows have room, may as well be exact, as in an idle inverter."""
        program = self.program
        spare = program.squares[(program.squares[:, EXACT] == 0) & (self.cost[program.squares[:, SQUARE]] == 0)]
        if not len(spare):
            return x
        raised = with_exact_squares(spare, x)
        broken = program.row_violations(raised) > np.maximum(program.row_violations(x), 1e-7)
        return np.where(broken @ abs(program.matrix) > 0, x, raised)

    def add_rows(self, rows: Linear) -> Ints:
        if not len(rows):
            return np.zeros(0, np.int64)
        return self.lp.add_rows(rows.matrix(self.program.width), -np.inf, -rows.constant)

    def add_tangents(self, at: Floats, which: Mask, around: Any) -> None:
        """To these squares, at each offset in `around` from their roots."""
        points = at[which, None] + around
        self.add_rows(tangents(np.repeat(self.program.squares[which], points.shape[1], axis=0), points.ravel()))

    def cut_low_squares(self, at: Floats, errors: Floats, which: Mask) -> None:
        """A tangent at each of these roots, and one half way to the nearest old tangent on either side."""
        self.add_tangents(at, which, np.sqrt(-errors[which, None]) * [-0.5, 0, 0.5])

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower.copy(), upper.copy()
        self.lp.set_bounds(lower, upper)

    def value(self, x: Floats) -> float:
        return float(self.cost @ x[: len(self.cost)] + self.offset)

    def allowance(self, x: Floats) -> float:
        """The error that one approximation may leave in the objective."""
        return tuning.ALLOWANCE * max(self.gap.at(value := self.value(x)), 1e-6 * abs(value))

    def cost_against_waste(self, x: Floats) -> Floats:
        """Where energy is free, a store may charge and discharge at once. A trace of a price on both ends that."""
        cost, flows = self.cost.copy(), self.program.pairs[~self.nettable].ravel()
        affordable = self.allowance(x) / max(x[flows].sum(), 1e-9)
        cost[flows] += min(affordable, tuning.WASTE_PRICE * np.abs(cost).max())
        return cost

    def square_costs(self, duals: Floats) -> Floats:
        """What one more of each square would cost."""
        matrix = self.program.matrix
        return np.abs(self.cost - duals[: matrix.shape[0]] @ matrix)[self.program.squares[:, SQUARE]]

    def separate(self, x: Floats, losses: bool = True) -> Errors:
        if not self.cuts:
            return Errors()
        return self.cuts.separate(x, self.allowance(x) if losses else np.inf, FEEDER not in self.goal.waived)

    def solve(self, stop: Stop, restore: bool = True) -> Outcome:
        """If the cuts leave nothing and `restore` is set, renew them where the limits are broken least, and retry."""
        outcome, self.violation = self.lp.solve(lambda: stop() or self.first_schedule_is_due()), None
        self.last_solution = self.last_solution if outcome.x is None else outcome.x
        if outcome.status != "infeasible" and self.first_schedule_is_due():
            self.make_first_schedule()
            outcome = self.lp.solve(stop) if outcome.status == "stopped" and not stop() else outcome
        restore = restore and self._is_coupled and FEEDER not in self.goal.waived
        if outcome.status == "infeasible" and restore and (violation := self._least_violation(stop)):
            outcome = self.lp.solve(stop)
            self.violation = violation if outcome.x is None else None
        if outcome.x is None:
            return replace(outcome, status="stopped") if stop() else outcome
        return replace(outcome, x=self.netted(outcome.x))

    def _least_violation(self, stop: Stop) -> LeastViolation | None:
        """Let the couplings give way at a steep price. Their slack alone would make a very degenerate LP."""
        enforced = self.problem.slacks.keys() - self.goal.waived - self.problem.balances.keys()
        slack = self.problem.vector(dict.fromkeys(map(slack_of, enforced), 1))[0]
        upper, violation = self.upper.copy(), None
        steep = np.abs(self.cost) @ np.minimum(np.abs(self.program.implied_upper), self.program.scale) or 1.0
        upper[slack > 0] = np.inf
        self.lp.set_bounds(self.lower, upper)
        self.lp.set_cost(cost := self.cost + steep * slack)
        is_large = isinstance(self.lp, InteriorLP)
        for round_ in range(tuning.ROUNDS):
            if (x := self.lp.solve(stop).x) is None:
                break
            duals = self.lp.duals()[0]
            priced = self.priced(duals)
            violation = LeastViolation(x, self.lagrangian(duals, priced, cost).cost / steep)
            # With so large an allowance, the losses get new cuts only where they are capped.
            errors = self.cuts.separate(x, 1e30, cautious=False) if self.cuts else Errors()
            worst = x[slack > 0].max()
            nearly = errors.limits <= tuning.NEARLY_FEASIBLE * max(worst, tuning.LEAST_SLACK)
            if nearly and round_ >= tuning.LOSS_ROUNDS:  # with many hubs, the last digits would take very many more
                break
            if errors.limits <= tuning.SLACK_PRECISION * worst and not errors.losses:
                break
            # Valid cuts have proven that the limits cannot hold. More rounds would only sharpen the diagnosis.
            may_stop = is_large and round_ + 1 >= tuning.DIAGNOSIS_ROUNDS and self.cuts_are_valid
            if may_stop and (proof := _bearing_the_slack(priced, x, steep * slack)):
                violation = replace(violation, proof=proof)
                break
        self.lp.set_cost(self.cost)
        self.lp.set_bounds(self.lower, self.upper)
        return violation

    def relax(
        self,
        stop: Stop,
        share: float,
        bounds: tuple[Floats, Floats] | None = None,
        report: Callable[[float], None] = lambda bound: None,
        hurry: Stop = never,
    ) -> Relaxed | Outcome:
        """Add cuts until a round gains less than this `share` of the gap. If there is no solution, it says why.

        By default every binary is free. `report` is told of proven bounds. Once it is told to `hurry` or to `stop`,
        it returns the last solution.
        """
        if self.last_solution is None and isinstance(self.lp, LinearProgram):
            self._start_with_no_trades(stop)
        self.set_bounds(*bounds or (self.program.lower, self.program.upper))
        before, last = -np.inf, None
        self.lp.wanted_gap = np.inf
        for round_ in range(tuning.ROUNDS):
            outcome = self.solve(stop)
            if (x := outcome.x) is None:
                if last and outcome.status == "stopped":
                    break
                return outcome
            duals, value = self.lp.duals()[0], self.value(x)
            priced = self.priced(duals)
            if round_ == 0 and not self._unproven(priced):  # later rounds have more cuts to test
                report(outcome.bound)
            at, error = square_errors(self.program.squares, self.with_spare_squares_raised(x))
            coarse = (error < -tuning.COARSE_SQUARE) & (~self._exact | (round_ < tuning.CURVE_ROUNDS))
            errors = self.separate(x)
            last = x, duals, priced, outcome.bound, errors
            enough, near = share * self.gap.at(value), errors.limits < tuning.NEARLY_FEASIBLE
            stalled = abs(value - before) < enough
            if self.is_interior:  # the solution's own distance from the bound then tells
                # A draw that costs nothing, like an inverter's, may keep swinging past a limit. Polishing ends that.
                final_gap = enough * tuning.INTERIOR_STALL
                done = (near or stalled) and value - outcome.bound <= final_gap
                self._sharpen(final_gap, near)
            else:
                done = not errors or (near and stalled)
            if hurry() or (done and not (coarse & self._exact).any()):
                break
            self.cut_low_squares(at, error, coarse)
            before = value
        assert last
        x, duals, priced, bound, errors = last
        return replace(self.relaxed(x, duals, priced), bound=bound, errors=errors)

    def _start_with_no_trades(self, stop: Stop) -> None:
        """A pool's rows hold every member, which makes each step of a cold simplex run dear."""
        if (traded := self.problem.traded()).any():
            self.set_bounds(self.program.lower, np.where(traded, 0, self.program.upper))
            self.lp.solve(stop)

    @property
    def is_interior(self) -> bool:
        """Whether the last solution lies on the central path, short of an optimum."""
        return bool(self.lp.gap)

    def _sharpen(self, final_gap: float, near: bool) -> None:
        """Choose the duality gap of the next round."""
        gradually = self.lp.gap * (tuning.SHARPEN if near else tuning.EARLY_SHARPEN)
        self.lp.wanted_gap = max(gradually, min(2 * final_gap, self.lp.gap * tuning.EARLY_SHARPEN))

    def relaxed(self, x: Floats, duals: Floats, priced: list[tuple[Cut, float]]) -> Relaxed:
        return Relaxed(x, duals, priced, self._unproven(priced), self.lagrangian(duals, priced))

    def _unproven(self, priced: list[tuple[Cut, float]]) -> list[Cut]:
        return self.cuts.unproven(cut for cut, _ in priced) if self.cuts else []

    def valid_lagrangian(self, stop: Stop) -> Lagrangian | None:
        """That of the LP without its unproven cuts, which are then gone."""
        if self.cuts:
            self.cuts.drop(self.cuts.unproven(self.cuts.rows))
        self.set_bounds(self.program.lower, self.program.upper)
        if self.lp.solve(stop).x is None:
            return None
        duals = self.lp.duals()[0]
        return self.lagrangian(duals, self.priced(duals))

    def priced(self, duals: Floats) -> list[tuple[Cut, float]]:
        return self.cuts.priced(duals) if self.cuts else []

    @property
    def cuts_are_valid(self) -> bool:
        return not (self.cuts and self.cuts.unproven(self.cuts.rows))

    def lagrangian(self, duals: Floats, priced: list[tuple[Cut, float]], cost: Floats | None = None) -> Lagrangian:
        """From the row duals at an optimum. Only the rows that join the hubs are priced."""
        joining = slice(self.problem.coupling_rows.start, self.program.height)
        cost = (self.cost if cost is None else cost) - duals[joining] @ self.program.matrix[joining]
        constant = self.offset + least_of(
            duals[joining], self.program.row_lower[joining], self.program.row_upper[joining]
        )
        proven = not self._unproven(priced)
        for cut, dual in priced:
            cost[cut.draws] -= dual * cut.slopes
            cost[cut.column] -= dual * cut.weight
            constant += dual * cut.limit
        own = self.problem.shared_columns
        constant += least_of(cost[own], self.program.lower[own], self.program.upper[own])
        return Lagrangian(cost, float(constant), proven)


def _bearing_the_slack(priced: list[tuple[Cut, float]], x: Floats, penalty: Floats) -> tuple[Cut, ...]:
    """The cuts whose duals make up most of the price of a slack that is in use."""
    return tuple(
        cut
        for cut, dual in priced
        if cut.is_limit and x[cut.column] > tuning.SLACK_PRECISION and abs(dual * cut.weight) > penalty[cut.column] / 2
    )
