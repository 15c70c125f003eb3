import pickle

import pytest
from interfaces import carry_on, installed, knapsack, slow, value

import flownet as fn


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("highs", {"mip_rel_gap": 0.2, "presolve": False}),
        ("scip", {"limits/gap": 0.2, "branching/scorefunc": "s"}),
        ("cbc", {"ratiogap": 0.2, "cuts": "off"}),
        ("cbc", {"maxSolutions": 1}),
        ("glpk", {"mipgap": 0.2, "cuts": False, "first": True}),
        slow("gurobi", {"mipgap": 0.2}),
        slow("cplex_direct", {"mip.tolerances.mipgap": 0.2}),
        slow("xpress", {"MIPRELSTOP": 0.2, "presolve": 0}),
    ],
)
def test_an_option_wins_over_flownets_own_and_the_bound_stays_true(name, options):
    hard = knapsack(150, 30, gap=0.0, seconds=30)
    outcome = pickle.loads(pickle.dumps(installed(name, options))).solve(hard, carry_on)
    known = -64292  # the cost of a solution
    assert 1.3 * known < outcome.bound < known
    assert outcome.bound < value(hard, outcome)


@pytest.mark.parametrize(
    ("name", "option", "setting", "message"),
    [
        ("highs", "mip_rel_gp", 0.1, "did you mean 'mip_rel_gap'"),
        ("highs", "mip_rel_gap", -1, "does not take the value"),
        ("highs", "mip_rel_gap", float("nan"), "finite number"),
        ("highs", "mip_rel_gap", True, "finite number"),
        ("highs", "mip_max_nodes", 1.5, "whole number"),
        ("highs", "presolve", "perhaps", "does not take the value"),
        ("highs", "log_file", "log.txt", "uses files"),
        ("highs", "objective_bound", 0, "bound false"),
        ("highs", "dual_feasibility_tolerance", 0.1, "at most 1e-05"),
        ("highs", "threads", 2, "solve.workers"),
        ("scip", "nodes", 1, "'limits/nodes'"),
        ("scip", "limits/gap", -1, "does not take the value"),
        ("scip", "visual/vbcfilename", "a", "uses files"),
        ("scip", "nlpi/ipopt/hsllib", "library.so", "refused"),
        ("cbc", "ratioGp", 0.1, "did you mean 'ratioGap'"),
        ("cbc", "export", "model.mps", "passes cbc no option"),
        ("cbc", "cuts", "on -quit", "must be one of"),
        ("cbc", "seconds", "-quit", "finite number"),
        ("glpk", "log", "log.txt", "passes glpk no option"),
        ("glpk", "nomip", True, "passes glpk no option"),
        ("glpk", "fpump", "--nomip", "must be true"),
        slow("gurobi", "MIPFocus", 9, "from 0 to 3"),
        slow("gurobi", "ResultFile", "model.lp", "uses files"),
        slow("gurobi", "cutoff", 0, "bound false"),
        slow("cplex_direct", "mipgap", 0.1, "'mip_tolerances_mipgap'"),
        slow("cplex_direct", "mip.tolerances.uppercutoff", 0, "bound false"),
        slow("xpress", "presolve", 77, "must be one of"),
        slow("xpress", "mipabscutoff", 0, "bound false"),
    ],
)
def test_a_bad_option_is_refused_at_its_place(name, option, setting, message, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fn.StudyError, match=message) as caught:
        installed(name, {option: setting})
    assert [fault.place for fault in caught.value.faults] == [("solve", "options", option)]
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_every_bad_option_is_listed():
    with pytest.raises(fn.StudyError) as caught:
        installed("highs", {"random_seed": 1, "Random_Seed": 2, "nonsense": 3})
    assert [fault.place[-1] for fault in caught.value.faults] == ["Random_Seed", "nonsense"]
