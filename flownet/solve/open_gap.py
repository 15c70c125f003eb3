"""Why a search ended short of its gap, in words."""

from collections import defaultdict

import numpy as np

from flownet.feeder.cuts import Cut
from flownet.inputs.errors import describe_steps
from flownet.solve.search import Search

_NAMED = 3  # limits
_WORTH_NAMING = 0.02  # of the largest distance
_NEAR_ZERO = 0.05  # of what is paid and earned
_LIMITS = {
    "floor": "the lower voltage limit at bus {}",
    "ceiling": "the upper voltage limit at bus {}",
    "loading": "the rating of {}",
    "angle": "max_angle at bus {}",
    "import": "max_import at the source",
    "export": "max_export at the source",
    "losses": "the feeder's losses",
    "gains": "the feeder's losses at a negative price",
}


def why_open(search: Search, impatient: bool) -> list[str]:
    """If `impatient`, the search had less time than the study's limit, and used it up."""
    if search.stopped():
        stop = [f"the search was stopped by {'Ctrl-C' if search.clock.interrupted else 'the time limit'}"]
    else:
        stop = [f"the search was given up after {search.seconds:.0f} s, short of the gap"] if impatient else []
    if not search.incumbent.schedule:
        return stop or ["no schedule was found, but it is not proven that there is none; the solver scip may settle it"]
    if search.incumbent.schedule.provisional:
        return [
            *stop,
            "this is only a first schedule, with a fixed share of the feeder for each bus; it can be far off",
        ]
    by_options = "; solve.options may have stopped the solver early" if search.problem.case.solve.options else ""
    cuts = search.relaxation.cuts
    blamed = search.open_limits or [(cut, 1.0) for cut in (cuts.unproven(cuts.rows) if cuts else ())]
    if not search.incumbent.has_heuristic_bound or not blamed:
        return stop or [f"the search stalled short of the gap{by_options}"]
    outlook = "more time may raise the bound" if stop else "the schedule is locally optimal and the bound may be weak"
    if abs(search.incumbent.objective) < _NEAR_ZERO * search.turnover:
        distance = search.objective - search.bound
        outlook += f"; the net cost is near zero, so consider solve.absolute_gap, which is {distance:.3g} here"
    return [*stop, f"the gap stays open at {_limits(search, blamed)}: the feeder is not convex there, so {outlook}"]


def _limits(search: Search, blamed: list[tuple[Cut, float]]) -> str:
    """Those that leave the most, each with its steps."""
    problem, largest = search.problem, max(distance for _, distance in blamed)
    assert problem.feeder
    quantities = problem.feeder.quantities
    totals: dict[str, float] = defaultdict(float)
    steps = defaultdict(set)
    for cut, distance in blamed:
        if distance >= min(_WORTH_NAMING * largest, largest):
            name = _LIMITS[quantities.kinds[cut.quantity]].format(quantities.places[cut.quantity])
            totals[name] += distance
            steps[name].add(problem.case.horizon.first + cut.step % problem.steps)
    names = sorted(totals, key=lambda name: -totals[name])
    words = [f"{name} in {describe_steps(np.array(sorted(steps[name])))}" for name in names[:_NAMED]]
    others = len(names) - _NAMED
    return "; ".join(words) + f"; and {others} other limit{'s' * (others > 1)}" * (others > 0)
