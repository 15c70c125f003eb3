"""A first try at a two-stage problem: each hub alone in each scenario, so that the work grows in line with them.

The shared flows are priced by the LP (Carøe and Schultz, 1999) and the shared commitments are let go, which gives a
bound. Each hub's most typical commitment, imposed on its other scenarios, gives a schedule.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder, Program
from flownet.formulation.scenarios import TwoStageHub
from flownet.solve import tuning
from flownet.solve.approximation import Approximation
from flownet.solve.mixed import solve_stoppably
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver


@dataclass(frozen=True)
class Piece:
    """One hub in one scenario."""

    program: Program
    columns: slice  # in the whole problem
    commitments: list[Linear]

    def committed(self, x: Floats) -> Floats:
        return np.concatenate([np.zeros(0), *(on.value(x[self.columns]).round() for on in self.commitments)])


def solve_by_scenario(search: Search, solver: Solver) -> None:
    assert search.relaxed
    workers = search.workers
    search.solvers_called.add(solver.name)
    hubs, cost, constant = _pieces(search)
    pieces, x = [piece for hub in hubs for piece in hub], search.relaxed.x.copy()
    gap = tuning.HUBS_GAP * search.allowed_gap / len(pieces) + 1e-9

    def solve(batch: list[tuple[Piece, Floats | None]]) -> list[Outcome]:
        """Each piece, under a commitment if one is given. Its solution goes into `x`."""
        seconds, jobs = tuning.SCENARIOS_TIME * search.clock.left * min(1, workers.count / len(batch)), []
        for piece, plan in batch:
            builder = Builder(piece.program)
            Approximation(piece.program, search.problem.steps, search.gap.relative).add_to(builder, 0, solver.quadratic)
            if plan is not None:
                builder.require(Linear.joined(piece.commitments) == plan)
            jobs.append(partial(solve_stoppably, solver, builder.program(), cost[piece.columns], gap, seconds))
        found = workers.run(jobs, search.stopped, lambda done: search.begin(f"scenarios {done}/{len(jobs)}"))
        search.stage, outcomes = "scenarios", [outcome or Outcome("stopped") for outcome in found]
        for (piece, _), outcome in zip(batch, outcomes, strict=True):
            if outcome.x is not None:
                x[piece.columns] = outcome.x[: piece.program.width]
        return outcomes

    alone = solve([(piece, None) for piece in pieces])
    if any(outcome.x is None for outcome in alone):
        return
    search.incumbent.raise_bound(
        constant + sum(outcome.bound for outcome in alone), search.relaxed.lagrangian.globally_valid
    )
    wishes = [np.array([piece.committed(x) for piece in hub]) for hub in hubs]
    probabilities = search.problem.probabilities
    plans = [own[np.abs(own - probabilities @ own).sum(axis=1).argmin()] for own in wishes]
    for _ in range(tuning.CANDIDATES):
        spots = [(h, s) for h, hub in enumerate(hubs) for s, one in enumerate(hub) if any(one.committed(x) != plans[h])]
        outcomes = solve([(hubs[h][s], plans[h]) for h, s in spots]) if spots else []
        failed = [spot for spot, outcome in zip(spots, outcomes, strict=True) if outcome.x is None]
        if not failed:
            search.begin("polish")
            search.refine(x, search.polish(x))
            return
        for h, s in failed:  # the scenario that cannot follow has its way next
            plans[h] = wishes[h][s]


def _pieces(search: Search) -> tuple[list[list[Piece]], Floats, float]:
    """Each hub's pieces, and the Lagrangian's cost and constant."""
    assert search.relaxed
    problem, prices, hubs = search.problem, search.relaxed.lagrangian, []
    cost, constant = prices.cost.copy(), prices.constant
    for hub, part, rows in zip(problem.hubs, problem.hub_columns, problem.hub_rows, strict=True):
        assert isinstance(hub, TwoStageHub)
        sharing = hub.program.matrix[hub.nonanticipativity_rows]
        # The LP's duals on shared commitments are degenerate, and would only weaken the bound.
        duals = search.relaxed.duals[rows][hub.nonanticipativity_rows] * (abs(sharing) @ ~hub.program.integer > 0)
        cost[part] -= duals @ sharing
        constant += duals @ hub.program.row_upper[hub.nonanticipativity_rows]
        hubs.append(
            [
                Piece(
                    copy.program,
                    slice(part.start + offset, part.start + offset + copy.program.width),
                    list(hub.first_stage.shared_commitments(copy).values()),
                )
                for copy, offset in zip(hub.copies, hub.offsets, strict=True)
            ]
        )
    return hubs, cost, float(constant)
