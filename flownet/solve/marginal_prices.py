"""What one more unit would add to the objective: of each carrier in each hub, and in each link and pool.

These are duals of the LP with the commitments fixed. Where a demand just meets a limit, or is 0, the LP has many
duals, down to what one unit *less* would save. So they are read with a trace of extra demand everywhere.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from flownet.algebra.blocks import common_label, members
from flownet.algebra.linear import Floats, Ints
from flownet.formulation.problem import Problem
from flownet.results.constraints import Label
from flownet.results.prices import CARRIERS
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.fixed_lp import FixedLP, fixed_bounds, row_sizes
from flownet.solve.relaxation import Relaxed
from flownet.solve.search import Search
from flownet.solve.solvers.base import Task, restricted
from flownet.solve.solvers.highs import LinearProgram


class _Trace(NamedTuple):
    """Extra demand in these balances. What cannot be met goes unserved, at a steep price."""

    rows: Ints
    sides: Floats
    amounts: Floats  # by which it moves the sides
    steep: float

    def add_to(self, lp: LinearProgram) -> None:
        lp.limit_rows(self.rows, self.sides + self.amounts, self.sides + self.amounts)
        lp.add_slacks(self.rows, np.sign(self.amounts), self.steep, 2 * np.abs(self.amounts))

    def duals(self, lp: LinearProgram) -> Floats:
        duals = lp.duals()[0]
        return np.where(np.abs(duals) < self.steep / tuning.SHORTAGE_SPREAD, duals, np.nan)


def marginal_prices(search: Search) -> dict[Label, Floats]:
    """Scenarios × steps, for one unit of power held for a step. NaN where no more can be had. It changes the LP."""
    problem, program, best = search.problem, search.relaxation.program, search.incumbent.schedule
    assert best
    balances = balance_rows(problem)
    in_hubs = [own for label, own in balances.items() if label.kind == CARRIERS]
    if not in_hubs or best.provisional:
        return {}
    search.begin("prices")
    x, relaxation, stop = search.incumbent.x, search.relaxation, search.clock.grace()
    rows, factors = (np.concatenate(part) for part in zip(*in_hubs, strict=True))
    amounts = np.sign(factors) * tuning.PRICE_TRACE * row_sizes(program, x)[rows]
    steep = tuning.SHORTAGE_PRICE * (np.abs(relaxation.cost).max(initial=0) or 1)
    trace, derived = _Trace(rows, program.row_upper[rows], amounts, steep), problem.derived_limits()
    big_m = derived.rows[x[derived.switches] > 0.5]
    relaxation.lp.limit_rows(big_m, tuning.DERIVED_ROOM * row_sizes(program, x)[big_m])
    if isinstance(relaxation.lp, LinearProgram):
        fixed = FixedLP(relaxation, x)
        relaxation.lp.set_cost(relaxation.cost + _of_fixed_draws(search))
        trace.add_to(relaxation.lp)
        duals = None if fixed.solved(stop) is None else trace.duals(relaxation.lp)
    else:
        duals = _hub_by_hub(search, best.relaxed, trace, stop) if best.relaxed else None
    if duals is None:
        return {}
    shape = len(problem.scenarios), problem.steps
    return {
        label: search.unit * (duals[rows] * factors).reshape(shape) / problem.probabilities[:, None]
        for label, (rows, factors) in balances.items()
    }


def _hub_by_hub(search: Search, relaxed: Relaxed, trace: _Trace, stop: Stop) -> Floats:
    """Another run of the interior point method would take as long as the search, so its last duals serve.

    But a hub that is at a derived limit is solved again, alone and at the prices of the couplings.
    """
    relaxation, x, owners = search.relaxation, search.incumbent.x, search.problem.owners()
    lower, upper = fixed_bounds(relaxation, x)
    task = replace(relaxation.lp.task(), cost=_priced_cost(search, relaxed), lower=lower, upper=upper)
    hubs, row_owners = _at_derived_limits(search.problem, x), common_label(task.matrix, owners)
    row_owners[search.problem.coupling_rows.start : relaxation.program.height] = -1
    jobs, own_rows = [], members(row_owners, hubs)
    for rows, columns, own in zip(own_rows, members(owners, hubs), members(row_owners[trace.rows], hubs), strict=True):
        part = _Trace(np.searchsorted(rows, trace.rows[own]), trace.sides[own], trace.amounts[own], trace.steep)
        jobs.append(partial(_own_duals, restricted(task, rows, columns), part))
    duals = np.pad(relaxed.duals, (0, max(len(row_owners) - len(relaxed.duals), 0)))
    for rows, found in zip(own_rows, search.workers.run(jobs, stop, lambda done: None), strict=True):
        duals[rows] = np.nan if found is None else found
    return duals


def _of_fixed_draws(search: Search) -> Floats:
    """The cuts leave out a draw that has no choice, so it gets the network's price as a cost."""
    program, feeder, best = search.relaxation.program, search.problem.feeder, search.incumbent.schedule
    cost = np.zeros(program.width)
    if feeder and best and best.network_prices is not None:
        active = feeder.parts == 1
        prices = best.network_prices.sum(axis=2)[:, feeder.nodes[active]]
        cost[feeder.columns[:, active]] = prices * feeder.unit / search.unit
    return cost * (program.lower == program.upper)


def _priced_cost(search: Search, relaxed: Relaxed) -> Floats:
    """The Lagrangian's, with what a draw's own range has taken of the network's price handed on to its hubs."""
    problem, cost = search.problem, relaxed.lagrangian.cost + _of_fixed_draws(search)
    if not problem.feeder:
        return cost
    draws, couplings = problem.feeder.columns.ravel(), problem.program.matrix[problem.coupling_rows]
    definitions = couplings[:, draws]
    return np.asarray(cost - (definitions @ (cost[draws] / definitions.power(2).sum(axis=0))) @ couplings)


def _at_derived_limits(problem: Problem, x: Floats) -> Ints:
    """The hubs that are, or whose draws are."""
    program, derived, near = problem.program, problem.derived_limits(), tuning.DERIVED_ROOM * problem.program.scale
    at_limit = np.zeros(program.width, bool)
    at_limit[derived.columns] = (program.upper - x)[derived.columns] < near
    at_limit[derived.switches] |= (x[derived.switches] > 0.5) & (program.row_violations(x)[derived.rows] > -near)
    if problem.feeder:
        at_limit[problem.feeder.columns] |= (x - program.lower)[problem.feeder.columns] < near
        at_limit[problem.feeder.columns[:, problem.feeder.parts != 1]] = False
    blocks = problem.blocks()
    return np.setdiff1d(problem.owners()[np.isin(blocks, blocks[at_limit])], -1)


def _own_duals(task: Task, trace: _Trace, stop: Stop) -> Floats | None:
    """A job for a worker."""
    lp = LinearProgram(task)
    trace.add_to(lp)
    return None if lp.solve(stop).x is None else trace.duals(lp)


def balance_rows(problem: Problem) -> dict[Label, tuple[Ints, Floats]]:
    """Each one's rows, and by how much one more unit of demand moves their right-hand sides."""
    found = {
        Label(CARRIERS, carrier, hub.name): (own.rows + rows.start, own.per_unit)
        for hub, rows in zip(problem.hubs, problem.hub_rows, strict=True)
        for carrier, own in hub.balances.items()
    }
    for label, balance in problem.balances.items():
        found[label] = balance.rows.ravel(), np.full(balance.rows.size, 1 / balance.row_unit)
    return found
