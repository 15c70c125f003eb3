"""What the objective would gain if a constraint or a cap were one unit looser, with the commitments fixed.

That is a dual of the LP. But where a limit meets another one, as when a gas main just covers the demand, the LP has
many duals, up to what one unit *less* would cost. So the duals are read with the rows loosened by a trace.
"""

import numpy as np

from flownet.algebra.linear import Floats
from flownet.results.constraints import Label
from flownet.solve import tuning
from flownet.solve.fixed_lp import FixedLP, row_sizes
from flownet.solve.search import Search


def shadow_prices(search: Search) -> dict[Label, Floats]:
    """Scenarios × steps, with each row's price at its last step. Empty if no time is left to find them."""
    problem, relaxation = search.problem, search.relaxation
    rows = {label: limit.rows for label, limit in problem.constraints.items()}
    last = {label: limit.last for label, limit in problem.constraints.items()}
    units = {label: limit.row_unit for label, limit in problem.constraints.items()}
    for cap, own, unit in zip(relaxation.goal.caps, relaxation.cap_rows, relaxation.cap_units, strict=True):
        if cap.label:
            units[cap.label] = unit
            rows[cap.label], last[cap.label] = own[:, None], np.array([problem.steps - 1])
    if not rows or relaxation.sizes_held:  # a looser limit would change the sizes too
        return {}
    x, shape = search.incumbent.x, (len(problem.scenarios), problem.steps)
    relative_slack = -relaxation.program.row_violations(x) / row_sizes(relaxation.program, x)
    if all((relative_slack[own] > tuning.FAR_FROM_BINDING).all() for own in rows.values()):
        return {label: np.zeros(shape) for label in rows}
    search.begin("prices")
    lp, stop = FixedLP(relaxation, x), search.clock.grace()
    if (together := lp.duals(rows.values(), stop)) is None:
        return {}
    prices = {}
    # A row that has no price even when all are looser has none alone. The others may only have one together.
    binding = [label for label, own in rows.items() if together[own].any()]
    one_by_one = len(rows) > 1 and len(binding) <= tuning.PRICED_ALONE and not relaxation.is_interior
    for label, own in rows.items():
        duals = lp.duals([own], stop) if one_by_one and label in binding else together
        if duals is not None:
            prices[label] = np.zeros(shape)
            prices[label][:, last[label]] = duals[own] * search.unit / units[label] / problem.probabilities[:, None]
    return prices
