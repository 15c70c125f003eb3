"""Few sizes over a long horizon: Benders decomposition (1962), with the level method's choice of the next sizes.

A size joins all the steps, which makes the LP very slow. With the sizes v fixed it is quick, and quicker still from
the last basis. Its least cost f is convex in v, so each solve gives a cut  f(v) >= f(v') + slope @ (v − v').
A small master problem holds those cuts, and its optimum is a lower bound. The next v is the nearest to the best one
at which the cuts allow a part of the remaining gain (Lemaréchal, Nemirovskii and Nesterov, 1995).
"""

import numpy as np
from scipy import sparse

from flownet.algebra.blocks import least_of
from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder
from flownet.solve import tuning
from flownet.solve.mixed import as_task
from flownet.solve.relaxation import Relaxation, Relaxed, Unbounded
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome
from flownet.solve.solvers.highs import Highs, LinearProgram


def benders(search: Search) -> bool:
    """Says whether it found a schedule. If not, it leaves the search as it was."""
    relaxation, master = search.relaxation, Master(search.relaxation)
    search.begin("sizing")
    best, least = None, np.inf
    sizes = master.nearest(np.full(len(master.lower), relaxation.program.scale))
    for _ in range(tuning.BENDERS_ROUNDS):
        if sizes is None or search.stopped():
            break
        found = relaxation.relax(search.stopped, tuning.STALL, master.fixed(sizes))
        if isinstance(found, Relaxed):
            master.add_cut(found, sizes)
            if (value := relaxation.value(found.x)) < least:
                best, least = (sizes, found), value
        elif found.status == "unbounded":
            raise Unbounded
        elif found.status != "infeasible" or not master.exclude():
            break
        reach = master.largest_below(least)
        search.incumbent.raise_bound(master.lowest(reach, proven=True))
        if not best:
            sizes = master.nearest(sizes, inside=True)
            continue
        tolerance = tuning.BENDERS_GAP * search.gap.at(least)
        if least - master.lowest(reach) <= tolerance:
            break
        sizes = master.next(best[0], least, tolerance)
    if best:
        relaxation.sizes_held = master.fixed(best[0])
        search.polish(best[1].x)
    if not search.incumbent.schedule:
        relaxation.sizes_held = None
    return search.incumbent.schedule is not None


class Master:
    """It has one variable for each group of `Problem.sizes`, and their own rows."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, program, groups = relaxation, relaxation.program, relaxation.problem.sizes
        columns, firsts = np.concatenate(groups), [group[0] for group in groups]
        owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._copies = sparse.csr_array((np.ones(len(columns)), (columns, owners)), (program.width, len(groups)))
        self._is_size = self._copies.sum(axis=1) > 0
        self.lower, self._upper, self._integer = program.lower[firsts], program.upper[firsts], program.integer[firsts]
        own = abs(program.matrix) @ (~self._is_size & (program.upper > program.lower)) == 0
        rest = (program.matrix @ np.where(self._is_size | np.isinf(program.lower), 0, program.lower))[own]
        rows = np.c_[(program.matrix[own] @ self._copies).toarray(), program.row_lower[own] - rest]
        self._rows = np.unique(np.c_[rows, program.row_upper[own] - rest][rows[:, :-1].any(axis=1)], axis=0)
        # Each is (slope, constant, weight, proven), for  slope @ v + constant <= weight × f.
        self._cuts: list[tuple[Floats, float, float, bool]] = []

    def fixed(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The LP's bounds."""
        program, values = self._relaxation.program, self._copies @ sizes
        return np.where(self._is_size, values, program.lower), np.where(self._is_size, values, program.upper)

    def add_cut(self, found: Relaxed, sizes: Floats) -> None:
        slope = self._relaxation.lp.duals()[1] @ self._copies
        self._cuts.append((slope, found.bound - slope @ sizes, 1, found.lagrangian.globally_valid))

    def exclude(self) -> bool:
        """Add a cut against the sizes with which the LP has no solution, by Farkas's lemma. Says whether it could."""
        lp, others = self._relaxation.lp, ~self._is_size
        assert isinstance(lp, LinearProgram)
        if (ray := lp.dual_ray()) is None:
            return False
        task = lp.task()
        weights = -ray @ task.matrix
        constant = least_of(ray, task.row_lower, task.row_upper)
        constant += least_of(weights[others], task.lower[others], task.upper[others])
        if not constant + weights[self._is_size] @ task.lower[self._is_size] > 0:
            return False
        slope = weights @ self._copies
        size = np.abs(slope).max() or 1
        self._cuts.append((slope / size, constant / size, 0, self._relaxation.cuts_are_valid))
        return True

    def largest_below(self, level: float) -> float:
        """A bound on every size that may cost less than this.

        Under a far `max`, a size could otherwise escape its `fixed_cost` within the solver's tolerance for integers.
        """
        if not self._integer.any():
            return np.inf
        builder, sizes, cost = self._problem(True, np.inf, relaxed=True)
        builder.require(cost <= level)
        return self._relaxation.program.scale - _least(builder, -sizes.sum()).bound  # with room for rounding

    def lowest(self, reach: float = np.inf, proven: bool = False) -> float:
        """The least cost that the cuts allow, with no size beyond the `reach`."""
        builder, _, cost = self._problem(proven, reach)
        return _least(builder, cost).bound

    def next(self, best: Floats, least: float, tolerance: float) -> Floats | None:
        """Within a reach that grows until it holds a gain, since the next size in a catalogue may be far off."""
        scale = self._relaxation.program.scale
        reach = tuning.BENDERS_REACH * max(best.max(), scale)
        while reach <= tuning.FAR_LIMIT * scale:
            if (gain := least - self.lowest(reach)) > tolerance:
                return self.nearest(best, least - tuning.LEVEL * gain, reach)
            reach *= tuning.BENDERS_REACH
        if np.isinf(gain := least - self.lowest()):
            raise Unbounded
        return self.nearest(best, least - tuning.LEVEL * gain)

    def nearest(self, to: Floats, level: float = np.inf, reach: float = np.inf, inside: bool = False) -> Floats | None:
        """By the sum of the distances, plus the largest. `inside` keeps away from sizes known to be too few."""
        builder, sizes, cost = self._problem(False, reach)
        distance, largest = builder.variable(len(to)), builder.variable(1)
        builder.require(distance >= sizes - to, distance >= to - sizes, largest >= distance, cost <= level)
        objective = (distance * ~self._integer).sum() + len(to) * largest
        if (x := _least(builder, objective).x) is None:
            return None
        found = np.clip(np.where(self._integer, x[: len(to)].round(), x[: len(to)]), self.lower, self._upper)
        return self.nearest(found + (found - to)) if inside else found

    def _problem(self, proven: bool, reach: float, relaxed: bool = False) -> tuple[Builder, Linear, Linear]:
        builder, upper = Builder(), np.minimum(self._upper, np.maximum(reach, self.lower))
        parts = zip(self.lower, upper, self._integer & (not relaxed), strict=True)
        sizes = Linear.joined([builder.variable(1, low, high, bool(integer)) for low, high, integer in parts])
        builder.rows(sparse.csr_array(self._rows[:, :-2]), self._rows[:, -2], self._rows[:, -1])
        cost = builder.variable(1, -np.inf)
        for slope, constant, weight, is_proven in self._cuts:
            if is_proven or not proven:
                builder.require((slope * sizes).sum() + constant <= weight * cost)
        return builder, sizes, cost


def _least(builder: Builder, objective: Linear) -> Outcome:
    task = as_task(builder.program(), objective.matrix(builder.width).toarray()[0])
    return Highs().solve(task, lambda objective, bound: False)
