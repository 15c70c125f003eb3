"""What one more unit would add to the objective: of each carrier in each hub, and in each link and pool.

These are duals of the LP with the commitments fixed. Where a demand just meets a limit, or is 0, the LP has many
duals, down to what one unit *less* would save. So they are read with a trace of extra demand everywhere.
"""

import numpy as np

from flownet.algebra.linear import Floats, Ints
from flownet.formulation.problem import Problem
from flownet.results.constraints import Label
from flownet.results.prices import CARRIERS
from flownet.solve.fixed_lp import FixedLP
from flownet.solve.search import Search
from flownet.solve.solvers.highs import LinearProgram


def marginal_prices(search: Search) -> dict[Label, Floats]:
    """Scenarios × steps, for one unit of power held for a step. NaN where no more can be had.

    The interior point method's last duals serve as they are, since another solve would take as long as the search.
    """
    problem, relaxation, best = search.problem, search.relaxation, search.incumbent.schedule
    assert best
    balances = balance_rows(problem)
    if not balances:
        return {}
    if isinstance(relaxation.lp, LinearProgram):
        search.begin("prices")
        lp = FixedLP(relaxation, search.incumbent.x)
        in_hubs = [own for label, own in balances.items() if label.kind == CARRIERS]
        rows, factors = (np.concatenate(part) for part in zip(*in_hubs, strict=True))
        duals = lp.duals_with_more(rows, np.sign(factors), search.clock.grace())
    else:
        duals = best.relaxed.duals if best.relaxed else None
    if duals is None:
        return {}
    shape = len(problem.scenarios), problem.steps
    return {
        label: search.unit * (duals[rows] * factors).reshape(shape) / problem.probabilities[:, None]
        for label, (rows, factors) in balances.items()
    }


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
