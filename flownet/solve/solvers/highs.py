"""HiGHS: as a MILP solver, and as the LP that is changed and solved again in every search."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints
from flownet.solve.clock import Clock, Stop, never
from flownet.solve.solvers.base import NO_OPTIONS, Options, Outcome, Solver, Task, Watch, infeasible_or_unbounded
from flownet.solve.solvers.catalogues import HIGHS
from flownet.solve.solvers.options import checked

Status = highspy.HighsModelStatus
# A hub's MILP is mostly solved at the root. These halve its time, by leaving out what pays only in a large tree.
_MILP = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
_SMALL = 5000  # columns


def _set(highs: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def keep_to_one_thread() -> None:
    """For the life of the process: its first run sizes HiGHS's pool of threads."""
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, "threads": 1})
    highs.run()


def _load(task: Task, **options: Any) -> Any:
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, "parallel": "off", "small_matrix_value": 1e-12} | options)
    _pass(highs, task)
    return highs


def _pass(highs: Any, task: Task) -> None:
    matrix = task.matrix
    highs.passModel(
        len(task.cost),
        len(task.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        task.offset,
        task.cost,
        task.lower,
        task.upper,
        task.row_lower,
        task.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        task.integer.astype(np.int32),
    )


def _run(highs: Any, retries: tuple[dict[str, Any], ...] = ({"presolve": "off"},)) -> Any:
    """If it stalls, or cannot tell infeasible from unbounded, start from scratch with other options."""
    highs.run()
    for options in retries:
        if highs.getModelStatus() not in _UNSETTLED:
            break
        before = {name: highs.getOptionValue(name)[1] for name in options}
        highs.clearSolver()
        _set(highs, options)
        highs.run()
        _set(highs, before)
    return highs.getModelStatus()


_UNSETTLED = (
    Status.kUnboundedOrInfeasible,
    Status.kUnknown,
    Status.kSolveError,
    Status.kNotset,
    Status.kIterationLimit,
)
_FAILURES: dict[Any, Any] = {
    Status.kInfeasible: "infeasible",
    Status.kUnbounded: "unbounded",
    Status.kUnboundedOrInfeasible: "unbounded",
}
_WITH_BOUND = (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kObjectiveTarget)


class Highs(Solver):
    name = "highs"
    options = NO_OPTIONS

    def __init__(self, options: Options = NO_OPTIONS) -> None:
        self.options = checked(options, "highs", HIGHS)

    def solve(self, task: Task, watch: Watch) -> Outcome:
        clock = Clock(task.seconds)
        highs = _load(
            task,
            mip_rel_gap=task.gap,
            mip_abs_gap=task.absolute_gap,
            time_limit=task.seconds,
            **(_MILP if len(task.cost) < _SMALL else {}),
        )
        _set(highs, dict(self.options))
        if task.start is not None and task.integer.any():
            known = np.flatnonzero(task.integer & np.isfinite(task.start))
            highs.setSolution(len(known), known.astype(np.int32), task.start[known])
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
        )
        status, info = _run(highs), highs.getInfo()
        if status == Status.kUnboundedOrInfeasible:
            return infeasible_or_unbounded(self, task, watch, clock.left)
        if status in _FAILURES:
            return Outcome(_FAILURES[status])
        if task.integer.any():
            bound = info.mip_dual_bound if status in _WITH_BOUND else -np.inf
        else:
            bound = info.objective_function_value if status == Status.kOptimal else -np.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome("stopped", bound=bound)
        return Outcome("solved", np.array(highs.getSolution().col_value), bound)


class LinearProgram:
    """An LP that keeps its basis through changes of rows, bounds and costs."""

    gap = wanted_gap = 0.0  # it is always solved to the end

    def __init__(self, task: Task, presolve: bool = True) -> None:
        devex = 1  # which is cheap to restart
        self._highs = _load(task, simplex_dual_edge_weight_strategy=devex, presolve="choose" if presolve else "off")
        self._stop: Stop = never
        for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._stop()))

    def task(self) -> Task:
        """As it stands."""
        self._highs.ensureRowwise()
        lp = self._highs.getLp()
        entries = lp.a_matrix_
        matrix = sparse.csr_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
        sides = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
        return Task(np.array(lp.col_cost_), lp.offset_, matrix, *sides, np.zeros(lp.num_col_, bool), [])  # type: ignore[call-arg,arg-type]

    def reload(self, task: Task) -> None:
        """Go on to another LP of the same shape."""
        basis = self._highs.getBasis()
        _pass(self._highs, task)
        if basis.valid:
            self._highs.setBasis(basis)

    def add_rows(self, matrix: sparse.csr_array, lower: Any, upper: Any, instead: Ints | None = None) -> Ints:
        first, count = self._highs.getNumRow(), matrix.shape[0]
        self._highs.addRows(
            count,
            np.full(count, lower, float),
            np.full(count, upper, float),
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        if instead is not None and (instead >= 0).any() and (basis := self._highs.getBasis()).valid:
            rows = basis.row_status
            for new, old in enumerate(instead.tolist(), first):
                if old >= 0:
                    rows[new], rows[old] = rows[old], rows[new]
            basis.row_status = rows
            self._highs.setBasis(basis)
        return np.arange(first, first + count)

    def add_slacks(self, rows: Ints, weights: Floats, cost: float, upper: Floats) -> None:
        """A further column for each of these rows, with one entry."""
        count = len(rows)
        starts = np.arange(count, dtype=np.int32)
        self._highs.addCols(
            count, np.full(count, cost), np.zeros(count), upper, count, starts, rows.astype(np.int32), weights
        )

    def limit_rows(self, rows: Any, upper: Any, lower: Any = -np.inf) -> None:
        """With no finite side, a row is as good as gone."""
        for row, least, most in np.broadcast(np.asarray(rows), lower, upper):
            self._highs.changeRowBounds(int(row), least, most)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)

    def set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def solve(self, stop: Stop) -> Outcome:
        self._stop = stop
        # The simplex method can cycle on a degenerate LP. A sound run needs far fewer steps than this.
        most = 2 * (self._highs.getNumRow() + self._highs.getNumCol()) + 5000
        self._highs.setOptionValue("simplex_iteration_limit", most)
        status = _run(self._highs, ({}, {"solver": "ipm"}, {"presolve": "off"}))
        if status != Status.kOptimal:
            return Outcome(_FAILURES.get(status, "stopped"))
        return Outcome("solved", np.array(self._highs.getSolution().col_value), self._highs.getObjectiveValue())

    def dual_ray(self) -> Floats | None:
        """After it proved infeasible: the rows' weights in the proof, of which the largest is 1."""
        _, found, ray = self._highs.getDualRay()
        return np.array(ray) / np.abs(ray).max() if found else None

    def duals(self) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)


def solve_linear(task: Task, stop: Stop) -> Outcome:
    """A job for a worker."""
    return LinearProgram(task).solve(stop)
