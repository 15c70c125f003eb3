"""Which methods a search runs, and in what order."""

from flownet.formulation.problem import Problem
from flownet.inputs.errors import Fault, StudyError
from flownet.solve import tuning
from flownet.solve.methods.benders import benders
from flownet.solve.methods.by_scenario import solve_by_scenario
from flownet.solve.methods.cutting_planes import cutting_planes
from flownet.solve.methods.lagrangian import decompose
from flownet.solve.methods.minlp import minlp
from flownet.solve.methods.outer_approximation import outer_approximation
from flownet.solve.methods.proof import prove
from flownet.solve.methods.rounding import round_commitments
from flownet.solve.methods.siting import branch_on_sites
from flownet.solve.relaxation import Unbounded
from flownet.solve.request import Settings, SolveRequest
from flownet.solve.search import Search
from flownet.solve.solvers.base import Solver
from flownet.solve.solvers.highs import Highs
from flownet.solve.windows import is_long
from flownet.solve.workers import Workers


def choose_method(problem: Problem, settings: Settings) -> str:
    """`joint` or `decomposed`. Raises a StudyError if the solver does not suit the problem."""
    solver = settings.solver
    if not solver.integers and problem.program.integer.any():
        cause = f"{solver.name} cannot make yes-or-no decisions, and the study has some; choose highs or scip"
        raise StudyError([Fault(("solve", "solver"), cause)])
    if problem.case.solve.method != "auto":
        return problem.case.solve.method
    return "decomposed" if settings.scheduler else _faster_method(problem, solver)


def _faster_method(problem: Problem, solver: Solver) -> str:
    """Decomposing pays from two hubs, or scenarios, with more than a few commitments each."""
    count = len(problem.scenarios)
    committed = count * sum(hub.program.integer.sum() > tuning.HUB_BINARIES * count for hub in problem.hubs)
    return "decomposed" if committed > 1 and not solver.quadratic else "joint"


def find_schedule(problem: Problem, request: SolveRequest, settings: Settings, method: str, pool: Workers) -> Search:
    """The finished search for the request's goal. Its ties are not yet broken."""
    if method == "decomposed":
        pool.expect(len(problem.hubs) * len(problem.scenarios), int(problem.program.integer.sum()))
    try:
        search = Search(problem, request.goal, settings, pool)
        start = request.start
        if start is not None and len(start) == problem.program.width and problem.program.integer.any():
            search.polish(start)
        if not search.finished:
            run(search, method)
        search.use_envelopes()
    except Unbounded:
        # Perhaps only the relaxation is. A far limit on every flow shows whether the study itself is.
        program = problem.program
        largest = max(program.scale, program.upper[program.upper < tuning.NO_LIMIT].max(initial=1))
        search = Search(problem.bounded(far := tuning.FAR_LIMIT * largest), request.goal, settings, pool)
        run(search, method)
        search.incumbent.drop_bound()
        search.far_limit, search.history = far, []
    return search


def run(search: Search, method: str) -> None:
    """Relax, commit, and prove."""
    solver, incumbent = search.solver, search.incumbent
    if search.relaxation.suits_benders and benders(search):
        return
    cutting_planes(search)
    if method == "joint" and solver.quadratic:
        search.any_schedule = True
        _commit(search, _faster_method(search.problem, Highs()), Highs())
        search.any_schedule = False
        minlp(search, solver)
        return
    _commit(search, method, solver)
    if incumbent.schedule and incumbent.has_heuristic_bound and not incumbent.is_optimal and not search.stopped():
        prove(search, method, solver)
        branch_on_sites(search, lambda branch: run(branch, method))


def _commit(search: Search, method: str, solver: Solver) -> None:
    if search.relaxed is None:
        return
    if is_long(search.problem.program, search.problem.steps):
        round_commitments(search)
    if method == "decomposed":
        if len(search.problem.scenarios) > 1 and not search.problem.sizes and not search.finished:
            solve_by_scenario(search, solver)
        decompose(search, solver)
    outer_approximation(search, solver)
    if search.incumbent.schedule is None and search.stopped():
        round_commitments(search)
