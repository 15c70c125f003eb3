"""Breaking ties: each later objective is minimised while the earlier ones are held at their best."""

from contextlib import suppress
from dataclasses import replace

from flownet.formulation.goal import Cap, Goal, Weights
from flownet.formulation.problem import Problem
from flownet.solve import tuning
from flownet.solve.coordinator import run
from flownet.solve.gap import Gap
from flownet.solve.relaxation import Unbounded
from flownet.solve.request import SolveRequest
from flownet.solve.search import Search


def break_ties(search: Search, request: SolveRequest, method: str) -> list[str]:
    """Returns a warning for each tie that was not settled."""
    problem, goal, warnings = search.problem, request.goal, []
    for weights in request.tie_breakers:
        value = float(problem.expected(goal.weights).value(search.incumbent.x)[0])
        held = held_at(value, goal.weights, problem, search.gap.relative)
        goal = replace(goal, weights=weights, lexicographic=(*goal.lexicographic, held))
        if not _break_tie(search, goal, method, request.quick_ties):
            better = "the cheapest" if list(weights) == ["cost"] else f"the one with the least {' and '.join(weights)}"
            warnings.append(f"among equally good schedules, this one may not be {better}")
    return warnings


def held_at(value: float, weights: Weights, problem: Problem, gap: float) -> Cap:
    """A cap that holds a value, with just enough room for the solvers' tolerances."""
    room = tuning.TIE_ROOM_CURVED if problem.curved else tuning.TIE_ROOM
    if problem.feeder and problem.program.width > tuning.JOINT_COLUMNS:
        room = tuning.TIE_ROOM_LARGE_FEEDER
    return Cap(weights, value + min(room, gap / 10) * abs(value) + 1e-9 * problem.unit(weights))


def _break_tie(search: Search, goal: Goal, method: str, quick: bool) -> bool:
    """Among the schedules that are as good as the incumbent, take the best for `goal`. Says whether that is settled."""
    # An absolute gap is in the first objective's unit.
    settings = replace(search.settings, gap=Gap(search.gap.relative), progress=lambda *_: search.begin("breaking ties"))
    second = Search(search.problem, goal, settings, search.workers)
    second.solvers_called = search.solvers_called
    if second.relaxation.cuts and search.relaxation.cuts:
        second.relaxation.cuts.add(list(search.relaxation.cuts.rows))
    hard = search.problem.program.integer.sum() > tuning.FEW_BINARIES
    least_seconds, share = tuning.QUICK_TIE_TIME if quick and hard else tuning.TIE_TIME
    trades_off = False
    with suppress(Unbounded), search.clock.allowing(min(search.clock.left, max(least_seconds, share * search.seconds))):
        second.polish(search.incumbent.x)
        trades_off = hard and _presses_on_its_cap(second.objective, goal)
        if not trades_off:
            run(second, method)
    found = second.incumbent
    if not found.schedule:
        return False
    # The tie is held with tangents on the losses, so the true objective may have moved.
    taken = search.incumbent.offer_tie(found.schedule, search.relaxation.value(found.x))
    return taken and (trades_off or found.seems_optimal)


def _presses_on_its_cap(objective: float, goal: Goal) -> bool:
    """Then the two goals trade off here, and a tie would be a coincidence."""
    own = [cap.most for cap in goal.caps if cap.weights == goal.weights]
    return any(objective > most - tuning.AT_A_CAP * abs(most) for most in own)
