"""From a compiled problem to an audited solution: choose the method, search, break ties, audit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.formulation import uncoordinated
from flownet.formulation.problem import Goal, Problem
from flownet.inputs.errors import describe_steps
from flownet.solve import tuning
from flownet.solve.diagnosis import diagnose, refuse_endless_gain
from flownet.solve.gap import Gap
from flownet.solve.methods.by_scenario import solve_by_scenario
from flownet.solve.methods.cutting_planes import cutting_planes
from flownet.solve.methods.joint import minlp, outer_approximation
from flownet.solve.methods.lagrangian import decompose
from flownet.solve.methods.proof import prove
from flownet.solve.methods.rounding import round_commitments
from flownet.solve.open_gap import why_open
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search, Settings
from flownet.solve.solution import Solution, audited
from flownet.solve.solvers.base import Solver
from flownet.solve.solvers.highs import Highs
from flownet.solve.windows import is_long
from flownet.solve.workers import Workers
from flownet.study.case import Case

_FEW_BINARIES = 50  # with so few, a search takes no time
_NO_CAUSE = "no schedule keeps every limit, and no single cause was found"


@dataclass(frozen=True)
class SolveRequest:
    """A goal, and the weighted sums that break its ties, each in turn."""

    goal: Goal
    then: tuple[dict[str, float], ...] = ()
    start: Floats | None = None  # the solution of a like problem, whose commitments are tried first
    explain: bool = True  # if it is infeasible, look for the cause
    patience: float = np.inf  # seconds, if the time limit is not nearer
    brisk: bool = False  # it is one search of many, so its ties get less time
    finish: Callable[[Search], Solution] = audited  # a rolling horizon audits its windows later, as one

    @staticmethod
    def of(case: Case) -> "SolveRequest":
        """The study's limits, with its own objective, whose ties go to the cheapest."""
        goal = Goal(case.objective, tuple(({name: 1.0}, most) for name, most in case.limits.items()))
        return SolveRequest(goal, ({"cost": 1.0},) * (list(case.objective) != ["cost"]))


def solve(problem: Problem, ask: SolveRequest, settings: Settings, pool: Workers) -> Solution:
    method: str = problem.case.solve.method
    uncoordinated.check(problem.case)
    if method == "auto":
        method = "decomposed" if settings.scheduler else _choose(problem, settings.solver)
    if collapse := _collapse(problem):
        return replace(collapse, method=method)
    if method == "decomposed":
        pool.expect(len(problem.hubs) * len(problem.futures), int(problem.program.integer.sum()))
    warnings = [
        f"nothing in the study counts towards {quantity}"
        for quantity in dict.fromkeys([*ask.goal.weights, *(name for weights, _ in ask.goal.caps for name in weights)])
        if quantity not in ("cost", uncoordinated.unseen(problem.case)) and not problem.vector({quantity: 1})[0].any()
    ]
    with settings.clock.allowing(min(settings.clock.left, ask.patience)):
        search = _search_all(problem, ask, settings, method, pool, warnings)
        impatient = search.stopped()
    short = [] if search.within_gap(search.bound) else why_open(search, impatient)
    if search.best:
        solution = ask.finish(search)
        return replace(solution, method=method, warnings=warnings + short + solution.warnings)
    diagnosis = []
    if ask.explain and not problem.uncertainty.futures and (search.infeasible or not search.stopped()):
        settings.progress("diagnosis", np.inf, -np.inf)
        diagnosis = diagnose(search)
    if diagnosis or search.infeasible:
        return Solution("infeasible", method=method, warnings=warnings, diagnosis=diagnosis or [_NO_CAUSE])
    return Solution(bound=search.bound if np.isfinite(search.bound) else None, method=method, warnings=warnings + short)


def _collapse(problem: Problem) -> Solution | None:
    """The answer, if the search would have no power flow to start from."""
    if not problem.feeder or (solved := problem.feeder.at_rest().reached).all():
        return None
    steps = describe_steps(problem.case.horizon.first + np.flatnonzero(~solved) % problem.steps)
    cause = f"the feeder's voltage collapses under its own load in {steps}, before any hub draws"
    if (problem.program.lower[problem.feeder.columns[~solved]] >= 0).all(axis=1).any():
        return Solution("infeasible", diagnosis=[cause])
    return Solution(warnings=[f"{cause}; the hubs might hold it up, but the search needs a power flow without them"])


def _choose(problem: Problem, solver: Solver) -> str:
    """Decomposing pays from two hubs, or scenarios, with more than a few commitments each."""
    runs = len(problem.futures)
    committed = runs * sum(hub.program.integer.sum() > 20 * runs for hub in problem.hubs)
    return "decomposed" if committed > 1 and not solver.quadratic else "joint"


def _search_all(
    problem: Problem, ask: SolveRequest, settings: Settings, method: str, pool: Workers, warnings: list[str]
) -> Search:
    try:
        search = Search(problem, ask.goal, settings, pool)
        if ask.start is not None and len(ask.start) == problem.program.width and problem.program.integer.any():
            search.polish(ask.start)
        if not search.finished:
            _search(search, method)
        search.use_envelopes()
    except Unbounded:
        search = _search_capped(problem, ask.goal, settings, method, pool)
        warnings.append("no bound is proven, because some flows have no limit; give the markets max_buy and max_sell")
    ties, earlier = ask.goal.ties, ask.goal.weights
    for weights in ask.then if search.best else ():
        ties += (
            (earlier, loosened(float(problem.expected(earlier).value(search.x)[0]), problem, search.gap.relative)),
        )
        if not _break_tie(search, Goal(weights, ask.goal.caps, ties), method, ask.brisk):
            better = "the cheapest" if list(weights) == ["cost"] else f"the one with the least {' and '.join(weights)}"
            warnings.append(f"among equally good schedules, this one may not be {better}")
        earlier = weights
    return search


def loosened(value: float, problem: Problem, gap: float) -> float:
    """A cap that holds a value, with just enough room for the solvers' tolerances, which curves need more of."""
    room = 1e-6 if problem.curved else 1e-8
    if problem.feeder and problem.program.width > tuning.JOINT_COLUMNS:  # its cuts are then never that exact
        room = 1e-4
    return value + min(room, gap / 10) * abs(value) + 1e-9


def _search(search: Search, method: str) -> Search:
    solver = search.settings.solver
    cutting_planes(search)
    if method == "joint" and solver.quadratic:
        search.wants_a_start = True
        _commit(search, _choose(search.problem, Highs()), Highs())
        search.wants_a_start = False
        minlp(search, solver)
        return search
    _commit(search, method, solver)
    if search.best and search.estimate > -np.inf and not search.within_gap(search.bound) and not search.stopped():
        prove(search, method, solver)
    return search


def _commit(search: Search, method: str, solver: Solver) -> None:
    if search.relaxed is None:
        return
    if is_long(search.problem.program, search.problem.steps):
        round_commitments(search)
    if method == "decomposed":
        if len(search.problem.futures) > 1 and not search.finished:
            solve_by_scenario(search, solver)
        decompose(search, solver)
    outer_approximation(search, solver)
    if search.best is None and search.stopped():
        round_commitments(search)


def _search_capped(problem: Problem, goal: Goal, settings: Settings, method: str, pool: Workers) -> Search:
    """The relaxation is unbounded. Under a far ceiling on every flow, see whether the study itself is."""
    ceiling = 1e4 * max(problem.program.scale, problem.program.upper[problem.program.upper < 1e9].max(initial=1))
    search = _search(Search(problem.capped(ceiling), goal, settings, pool), method)
    search.bound, search.history = -np.inf, []
    refuse_endless_gain(search, ceiling)
    return search


def _break_tie(search: Search, goal: Goal, method: str, brisk: bool) -> bool:
    """Among the schedules that are as good as the best, take the best for `goal`. Says whether that is settled."""
    best, clock = search.best, search.clock
    assert best
    # An absolute gap is in the first objective's unit.
    settings = replace(search.settings, gap=Gap(search.gap.relative), progress=lambda *_: search.begin("breaking ties"))
    second = Search(search.problem, goal, settings, search.workers)
    if second.relaxation.cuts and search.relaxation.cuts:
        second.relaxation.cuts.add(list(search.relaxation.cuts.rows))
    # Under so tight a cap the last hundredths of a percent can take far longer than the whole first search.
    pressing, hard = False, search.problem.program.integer.sum() > _FEW_BINARIES
    seconds = max(3, search.seconds / 2) if brisk and hard else max(20, 5 * search.seconds)
    with suppress(Unbounded), clock.allowing(min(clock.left, seconds)):
        second.polish(search.x)
        # If it still presses on its own cap, the two goals trade off here, and a tie would be a coincidence.
        pressing = any(own == goal.weights and second.objective > most - 1e-4 * abs(most) for own, most in goal.caps)
        if not (pressing := pressing and hard):
            _search(second, method)
    if not second.best:
        return False
    # The tie is held with tangents on the losses, so see that the true objective still stands.
    was_within, before = search.within_gap(search.bound), search.objective
    search.objective = search.relaxation.value(second.x)
    if search.within_gap(search.bound) or (not was_within and search.objective <= before + search.gap.at(before)):
        search.best = replace(second.best, network_prices=best.network_prices)
        return pressing or second.within_gap(max(second.bound, second.estimate))
    search.objective = before
    return False
