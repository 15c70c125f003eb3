"""The joint method on a MILP solver: outer approximation (Duran and Grossmann, 1986).

The MILP holds every hub, with tangents in place of the fuel curves and the feeder, so its optimum is a lower bound.
Polishing its commitments gives a schedule. Tangents at its solution then cut that solution off, and it is solved again.
"""

from dataclasses import replace

from flownet.algebra.program import Builder
from flownet.solve import tuning
from flownet.solve.methods.joint_milp import solve_jointly
from flownet.solve.search import Search
from flownet.solve.solvers.base import Outcome, Solver
from flownet.solve.windows import Windows, is_long


def outer_approximation(search: Search, solver: Solver) -> None:
    share = tuning.MILP_GAP
    idle_rounds = 0
    with_unproven = True
    while not search.finished and idle_rounds < tuning.IDLE_ROUNDS:
        search.begin("joint MILP")
        before = search.incumbent.distance
        proven = search.relaxation.cuts_are_valid or not with_unproven
        builder = search.assemble(unproven=with_unproven)
        outcome = _in_windows(search, solver, builder, proven) or solve_jointly(search, solver, builder, share, proven)
        if outcome.status == "infeasible" and not proven:
            with_unproven = False
            continue
        if outcome.x is None:
            return
        polished = search.polish(outcome.x)
        if search.finished:
            return
        cut = search.relaxation.separate(outcome.x[: search.problem.program.width])
        if not search.refine(outcome.x, polished) and not cut:  # only the solver's own gap is left
            if share < tuning.LEAST_MILP_GAP:
                return
            share /= tuning.SHARPER_MILP
        share = max(tuning.MILP_GAP_DECAY * share, min(share, tuning.SETTLED_MILP_GAP))
        idle_rounds = 0 if search.incumbent.distance < tuning.NO_PROGRESS * before else idle_rounds + 1


def _in_windows(search: Search, solver: Solver, builder: Builder, proven: bool) -> Outcome | None:
    """Their schedules and bounds go to the incumbent as they come. None if that does not settle the MILP."""
    problem, relaxation, incumbent = search.problem, search.relaxation, search.incumbent
    if not is_long(program := builder.program(), problem.steps):
        return None

    def allowed(objective: float) -> float:
        return tuning.WHOLE_GAP * search.gap.at(objective + relaxation.offset)

    search.solvers_called.add(solver.name)
    windows = Windows(program, relaxation.cost, problem.times, solver, search.workers, search.clock)
    for outcome in windows.solve(allowed, search.begin):
        outcome = replace(outcome, bound=outcome.bound + relaxation.offset)
        search.stage = "windows"
        if outcome.status == "infeasible":
            incumbent.note_infeasible(proven)
        incumbent.raise_bound(outcome.bound, proven)
        if outcome.x is not None:
            value = relaxation.value(outcome.x)
            if value - outcome.bound <= allowed(value - relaxation.offset):
                return outcome
            if value < incumbent.objective:
                search.polish(outcome.x)
        if search.finished or outcome.status == "infeasible":
            return replace(outcome, x=None)
    return None
