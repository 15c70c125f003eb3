"""One run of the solver on all the hubs at once, which outer approximation, the MINLP and the proof share."""

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.solve.mixed import solve_mixed
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver


def solve_jointly(
    search: Search,
    solver: Solver,
    builder: Builder,
    share: float,
    proven: bool,
    start: Floats | None = None,
    bound_only: bool = False,
) -> Outcome:
    """To a `share` of the gap. Its bound, and any proof of infeasibility, go to the incumbent.

    `proven` says that the builder holds only globally valid cuts.
    """
    incumbent, relaxation = search.incumbent, search.relaxation

    def watch(objective: float, bound: float) -> bool:
        shown = incumbent.objective if incumbent.schedule else objective
        best_bound = max(incumbent.bound, bound) if proven else incumbent.bound
        search.settings.progress(search.stage, search.unit * shown, search.unit * best_bound)
        hopeless = bound_only and bound > -np.inf and not incumbent.within_gap(objective)
        return search.stopped() or incumbent.within_gap(bound) or hopeless

    search.solvers_called.add(solver.name)
    outcome = solve_mixed(
        solver,
        builder.program(),
        relaxation.cost,
        relaxation.offset,
        start=incumbent.x if start is None and incumbent.schedule else start,
        gap=share * search.gap.relative,
        absolute_gap=share * search.gap.absolute + 1e-9,
        seconds=search.clock.left,
        watch=watch,
    )
    if outcome.status == "unbounded" and not bound_only:
        raise Unbounded
    if outcome.status == "infeasible":
        incumbent.note_infeasible(proven)
    incumbent.raise_bound(outcome.bound, proven)
    return outcome
