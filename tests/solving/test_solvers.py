from pathlib import Path

import numpy as np
import pytest
from hubs import demand, grid, market, study, vent
from interfaces import installed

import flownet as fn
from flownet.solve.solvers.scip import Scip

EXAMPLES = Path(__file__).parents[2] / "examples"


def chp_site():
    chp = {"type": "chp", "region": [[50, 0], [50, 50], [150, 50], [150, 0]], "start_cost": 1}
    chp["fuel"] = {"constant": 10, "power": 1, "power2": 0.005}
    # The marginal fuel, 1 + 0.01 P at 0.1, meets the grid's 0.2 at 100 kW: 16 for fuel, 4 for the rest, 1 to start.
    return study({"grid": grid(0.2), "gas": market("gas", 0.1), "chp": chp, "load": demand(120)})


@pytest.mark.parametrize("name", ["appsi_highs", "scip_direct", "cbc", "glpk"])
def test_another_pyomo_solver_works_by_name(name):
    installed(name)
    result = chp_site().run(solver=name)
    assert (result.status, result.summary["solver"]) == ("optimal", name)
    assert result.bound <= 21 + 1e-6
    assert result.cost == pytest.approx(21, rel=1e-3)


@pytest.mark.parametrize("name", ["appsi_highs", "scip_direct", "cbc", "glpk"])
def test_another_pyomo_solver_finds_a_study_infeasible(name):
    installed(name)
    boiler = {"type": "boiler", "efficiency": 1, "min_output": 50, "max_output": 100}
    result = study({"gas": market("gas", 1), "boiler": boiler, "rooms": demand(20, "heat")}).run(solver=name)
    assert result.status == "infeasible"


@pytest.mark.parametrize(("name", "options"), [("highs", {"random_seed": 3}), ("cbc", {"cuts": "off"})])
def test_a_study_runs_with_options(name, options):
    assert chp_site().run(solver=installed(name, options)).cost == pytest.approx(21, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "message"),
    [("hihgs", "no solver 'hihgs'; did you mean 'highs'"), ("baron", "not installed"), ("echo", "no solver 'echo'")],
)
def test_a_missing_solver_gets_a_clear_message(name, message):
    with pytest.raises(fn.StudyError, match=message):
        chp_site().run(solver=name)


def test_a_solver_that_proves_nothing_gives_no_more_than_the_relaxations_bound():
    class Modest(fn.Solver):
        def solve(self, task, watch):
            return fn.Outcome("solved", Scip().solve(task, watch).x)

    boiler = {"type": "boiler", "efficiency": 1, "max_output": 200, "start_cost": 50}
    devices = {"gas": market("gas", 1), "boiler": boiler, "rooms": demand(100, "heat"), "air": vent("heat")}
    result = study(devices).run(solver=Modest())
    assert (result.status, result.cost, result.bound) == ("feasible", pytest.approx(150), pytest.approx(125))


@pytest.mark.slow
def test_scip_gets_the_fuel_curves_and_the_branch_flows_and_proves_the_gap_itself():
    seen = []

    class Watched(Scip):
        def solve(self, task, watch):
            seen.append((task, super().solve(task, watch)))
            return seen[-1][1]

    result = fn.load(EXAMPLES / "four-hubs/four-hubs.yaml").run(method="joint", solver=Watched())
    task, outcome = seen[0]
    assert len(task.quadratics) == 24 * (4 * 2 + 32)  # two squares for each CHP, and a cone for each line
    assert np.isfinite(task.start).all()
    assert outcome.status == "solved"
    assert outcome.bound >= 0.999 * result.cost
    assert result.cost == pytest.approx(983800, rel=1e-3)


def test_a_loop_that_earns_without_limit_is_named():
    with pytest.raises(fn.StudyError, match=r"unbounded.*cheap.*dear|unbounded.*dear.*cheap"):
        study({"cheap": grid(0.1), "dear": grid(sell_price=0.2), "load": demand(5)}).run()


def test_a_loop_that_only_the_relaxation_can_use_still_gets_a_schedule():
    devices = {
        "grid": grid(0.1, 0.15),
        "bus": {"type": "junction", "carrier": "electricity"},
        "diesel": market("electricity", 0.3),
        "dump": vent("electricity"),
        "load": demand(100),
    }
    result = study(devices).run()
    assert result.cost == pytest.approx(10)
    assert result.bound is None or result.bound <= 10 + 1e-6


def test_an_objective_that_nothing_counts_towards_is_pointed_out():
    result = study({"grid": grid(0.1), "load": demand(5)}, objective="emissions").run()
    assert result.warnings == ["nothing in the study counts towards emissions"]


def test_the_summary_names_only_a_solver_that_was_called():
    class Unused(fn.Solver):
        def solve(self, task, watch):
            raise AssertionError

    linear = study({"grid": grid(0.1), "load": demand(5)})
    result = linear.run(solver=Unused())
    assert (result.summary["solver"], result.warnings[0][:18]) == ("highs", "custom went unused")
    assert linear.run(solver="scip", method="decomposed").summary["solver"] == "highs"
    assert linear.run(solver="scip").summary["solver"] == "scip"
    assert chp_site().run(fn.Rolling(), solver="appsi_highs").summary["solver"] == "appsi_highs"


def test_a_solver_for_continuous_models_is_refused_before_the_search():
    class Continuous(fn.Solver):
        integers = False

    with pytest.raises(fn.StudyError, match="custom cannot make yes-or-no decisions"):
        chp_site().run(solver=Continuous())


def test_a_studys_options_are_checked_and_reach_the_solver(monkeypatch):
    seen, solve = [], Scip.solve
    monkeypatch.setattr(Scip, "solve", lambda self, *task: seen.append(self.options) or solve(self, *task))
    chp_site().model_copy(update={"solve": {"solver": "scip", "options": {"limits/nodes": 99}}}).run()
    assert seen[0] == {"limits/nodes": 99}
    with pytest.raises(fn.StudyError, match=r"solve\.options\.nodes.*'limits/nodes'"):
        chp_site().model_copy(update={"solve": {"solver": "scip", "options": {"nodes": 99}}}).check()
