"""What every adapter promises, on tasks with known answers."""

import itertools
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from interfaces import INTERFACES, carry_on, installed, knapsack, slow, task, value

import flownet as fn
from flownet.solve.solvers import find_solver, pyomo_solver
from flownet.solve.solvers.families import BY_INTERFACE, OTHERS, STAND_INS
from flownet.solve.solvers.highs import Highs
from flownet.solve.solvers.scip import Scip

NO_OPTIMUM = [
    ("infeasible", task([1, 1], [2, 2], 1, 1, upper=5)),
    ("infeasible", task([1, 1], [[1, 1], [1, 1]], [3, -np.inf], [np.inf, 2], integer=False)),
    ("unbounded", task([-1, 0], [1, -1], -np.inf, 0, integer=[False, True])),
    ("unbounded", task([-1, 0], [1, -1], -np.inf, 0, integer=False)),
    # The relaxation is unbounded, but 3 a + 5 b = 7 has no solution.
    ("infeasible", task([-1, 0, 0], [0, 3, 5], 7, 7, upper=[np.inf, 5, 5], integer=[False, True, True])),
]


@pytest.mark.parametrize("name", INTERFACES)
def test_infeasible_and_unbounded_are_told_apart(name):
    solver = installed(name)
    assert [solver.solve(case, carry_on).status for _, case in NO_OPTIMUM] == [status for status, _ in NO_OPTIMUM]


@pytest.mark.parametrize("name", INTERFACES)
@pytest.mark.parametrize("gaps", [{}, {"gap": 0.1}, {"absolute_gap": 500.0}], ids=["exact", "relative", "absolute"])
def test_the_bound_is_proven_and_within_the_gap(name, gaps, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = knapsack(12, 3, start=np.zeros(12), **gaps)
    points = np.array(list(itertools.product([0, 1], repeat=12)))
    optimum = (points[(points @ small.matrix.T <= small.row_upper).all(axis=1)] @ small.cost).min() + small.offset
    outcome = pickle.loads(pickle.dumps(installed(name))).solve(small, carry_on)
    assert outcome.bound <= optimum + 1e-6
    assert value(small, outcome) - outcome.bound <= max(small.gap * abs(outcome.bound), small.absolute_gap) + 1e-4
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", INTERFACES)
def test_a_task_may_have_no_rows_or_no_cost(name):
    solver = installed(name)
    assert solver.solve(task([-1, 0], [], 0, 0, upper=3, offset=5.0), carry_on).bound == pytest.approx(2)
    assert solver.solve(task([0, 0], [1, 1], 1, 1), carry_on).x.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cbc", {"seconds": 60, "ratioGap": 0.25, "allowableGap": 7}),
        ("glpk", {"tmlim": 60, "mipgap": 0.25}),
        ("appsi_highs", {"time_limit": 60, "mip_rel_gap": 0.25, "mip_abs_gap": 7}),
        ("scip_direct", {"limits/time": 60, "limits/gap": 0.25, "limits/absgap": 7}),
        slow("gurobi", {"TimeLimit": 60, "MIPGap": 0.25, "MIPGapAbs": 7}),
        slow("cplex_direct", {"timelimit": 60, "mip_tolerances_mipgap": 0.25, "mip_tolerances_absmipgap": 7}),
        slow("xpress", {"timelimit": 60, "miprelstop": 0.25, "mipabsstop": 7}),
    ],
)
def test_the_limits_are_passed_under_the_solvers_own_names(name, expected, monkeypatch):
    solver, passed, call = installed(name), {}, pyomo_solver._call

    def recording(interface, model, options, *others):
        passed.update(options)
        return call(interface, model, options, *others)

    monkeypatch.setattr(pyomo_solver, "_call", recording)
    monkeypatch.setattr(pyomo_solver.Clock, "elapsed", 0.0)
    solver.solve(knapsack(5, 1, seconds=60, gap=0.25, absolute_gap=7), carry_on)
    assert expected.items() <= passed.items()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cbc", "glpk", "gurobi", "cplex_direct", "xpress"])
def test_a_run_that_hits_its_time_limit_returns_what_it_has(name):
    solver, hard = installed(name), knapsack(150, 30, seconds=1)
    outcome = solver.solve(hard, carry_on)
    assert outcome.x is None or -np.inf < outcome.bound < value(hard, outcome) - 1
    # A market split problem, where even one solution is very hard to find.
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    sums = weights[:, ::2].sum(axis=1)
    assert solver.solve(task(np.ones(50), weights, sums, sums, upper=1, seconds=0.2), carry_on).status == "stopped"


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_either_gap_ends_a_hard_run(name):
    for gaps in ({"gap": 0.05}, {"absolute_gap": 3000.0}):
        hard = knapsack(150, 30, seconds=30, **gaps)
        outcome = installed(name).solve(hard, carry_on)
        assert 100 < value(hard, outcome) - outcome.bound < 3500


def test_with_no_time_left_the_solver_is_not_started(monkeypatch):
    monkeypatch.delattr(pyomo_solver, "_call")
    assert find_solver("appsi_highs").solve(knapsack(5, 1, seconds=0), carry_on).status == "stopped"


@pytest.mark.parametrize("name", [slow(name) for name in ("gurobi", "cplex_direct", "xpress")])
def test_a_size_limited_licence_is_named_in_one_line(name):
    try:
        installed(name).solve(knapsack(5200, 1, gap=0.1), carry_on)
    except fn.StudyError as error:
        assert "licence does not cover" in str(error)
        assert "\n" not in str(error)
    else:
        pytest.skip("the licence has no size limit")


@pytest.mark.parametrize("name", ["ipopt", "ipopt_v2", "appsi_ipopt"])
def test_a_solver_without_integers_is_never_given_any(name, monkeypatch):
    monkeypatch.setattr(pyomo_solver, "_is_installed", lambda name: True)
    solver = find_solver(name)
    assert not solver.integers
    with pytest.raises(fn.StudyError, match="cannot handle the study's on/off decisions"):
        solver.solve(knapsack(5, 1), carry_on)


def test_pyomos_other_names_are_refused_without_being_started(monkeypatch):
    monkeypatch.delattr(pyomo_solver, "_is_installed")
    others = set(pyo.SolverFactory) - {*BY_INTERFACE, *STAND_INS, *OTHERS.interfaces.split(), "highs", "scip"}
    assert {"_neos", "mindtpy", "gdpopt", "multistart", "asl"} <= others
    for name in others:
        with pytest.raises(fn.StudyError, match="not a MILP solver that flownet can run"):
            find_solver(name)


def test_a_solver_that_a_user_has_registered_with_pyomo_works_by_name():
    calls = []

    class Own:
        def available(self, exception_flag):
            return True

        def solve(self, model, options, **arguments):
            calls.append((options, arguments["timelimit"]))
            return pyo.SolverFactory("appsi_highs").solve(model, **arguments)

    pyo.SolverFactory.register("own")(Own)
    try:
        outcome = find_solver("own", {"effort": 3}).solve(replace(knapsack(5, 1), seconds=50), carry_on)
        with pytest.raises(fn.StudyError, match="must be a finite number"):
            find_solver("own", {"log": "a.txt"})
    finally:
        pyo.SolverFactory.unregister("own")
    assert calls == [({"effort": 3}, 50)]
    assert outcome.bound == pytest.approx(find_solver("highs").solve(knapsack(5, 1), carry_on).bound, rel=1e-3)


def test_a_solvers_name_stands_for_an_interface_that_is_installed(monkeypatch):
    monkeypatch.setattr(pyomo_solver, "_is_installed", lambda name: name in ("cplex_direct", "appsi_cplex", "cbc"))
    assert find_solver("cplex").name == "cplex_direct"
    assert find_solver("appsi_cbc").name == "cbc"
    with pytest.raises(fn.StudyError, match=r"cplex_persistent is not installed.*cplex_direct, appsi_cplex"):
        find_solver("cplex_persistent")


@pytest.mark.parametrize("adapter", [Highs, Scip])
def test_a_subclass_need_not_call_its_parents_init(adapter):
    class Own(adapter):
        def __init__(self):
            pass

    assert Own().integers
    assert Own().solve(replace(knapsack(5, 1), gap=0.1), carry_on).status == "solved"


@pytest.mark.slow
def test_highs_loads_no_other_solvers_library():
    code = (
        "import sys; from flownet.solve.solvers import find_solver; find_solver('highs', {'random_seed': 1});"
        "assert not {'pyomo', 'pyscipopt', 'gurobipy', 'cplex', 'xpress'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
