"""Sizes with the analyses, replay, export, saving, the report, and the methods for large studies."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from hubs import demand, grid, near, renewable, storage
from sized_sites import DAILY, METHODS, arbitrage, boiler_or_pump, size_of
from test_typical_periods import season
from villages import sized_village

import flownet as fn
from flownet.cli import main
from flownet.solve import tuning


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("more", [{}, {"fixed_cost": 1, "max": 900}, {"choices": [50, 100, 150]}], ids=str)
def test_scenarios_share_the_sizes(more, method):
    """The second 50 kW would save 0.6 with a chance of a quarter, and cost 0.2."""
    study = boiler_or_pump({"cost": 0.2 * DAILY} | more, "heat", series={"heat": [50]})
    scenarios = {"mild": {"probability": 0.75}, "cold": {"probability": 0.25, "series": {"heat": [100]}}}
    result = study.run(fn.Stochastic(scenarios=scenarios), method=method)
    assert result.sizes["size"].tolist() == result.scenario("cold").sizes["size"].tolist() == near([50])
    assert result.summary["analysis"]["evpi"] == near(0.25 * 50 * 0.4)


def test_fronts_and_sweeps_report_the_sizes_at_each_point():
    study = boiler_or_pump({"cost": 0.7 * DAILY})
    front = study.run(fn.Pareto(objectives=["cost", "emissions"], points=3)).analysis
    assert front["sizes.site.pump"].tolist() == pytest.approx([0, 50, 100], abs=0.01)
    cases = study.run(fn.Sweep(values={"pump.size.cost": [0.1 * DAILY, DAILY]})).analysis
    assert cases[["sizes.site.pump", "investment"]].values.tolist() == [near([100, 10]), near([0, 0])]
    assert study.run(fn.Sweep(values={"sizes.site.pump": [10]})).analysis.cost.tolist() == near([241])


def test_a_coalition_chooses_its_own_sizes():
    farm = {"devices": {"grid": grid(None, 0), "roof": renewable(1, size={"cost": 876})}}
    hubs = {"farm": farm, "shop": {"devices": {"grid": grid(0.3), "load": demand(10)}}}
    result = fn.Study(time={"steps": 1}, hubs=hubs, pools={"pool": {"members": list(hubs)}}).run(fn.Sharing())
    assert result.analysis.share.tolist() == near([-1, 2])


@pytest.mark.parametrize("cost", [0.1, 9])
def test_a_horizon_rolls_only_once_the_sizes_are_fixed(cost):
    study, rolling = arbitrage({"cost": cost * DAILY}, (0.1, 0.3) * 2), fn.Rolling(window="24h")
    with pytest.raises(fn.StudyError, match="device battery, field size: cannot be chosen window by window"):
        study.run(rolling)
    result = study.run()
    rolled = result.sized_study.run(rolling)
    assert (rolled.cost, rolled.summary["investment"]) == near((result.cost, result.summary["investment"]))


def test_a_replay_takes_the_sizes_from_the_result_and_checks_them():
    study = arbitrage({"cost": 1})
    result = study.run()
    assert study.simulate(result).cost == near(result.cost) == result.sized_study.simulate(result.flows).cost
    assert arbitrage({"max": 1000}).simulate(result).violations[["what", "size"]].values.tolist() == [
        ["has a size that is not allowed", near(200)]
    ]
    with pytest.raises(fn.StudyError, match="field size: is not told by flows"):
        study.simulate(result.flows)


def test_an_exported_model_chooses_the_same_size():
    study = boiler_or_pump({"cost": 0.1 * DAILY, "choices": [40, 130]})
    pyo.SolverFactory("appsi_highs").solve(model := study.to_pyomo())
    assert size_of(study.from_pyomo(model), "pump") == near(130)


def test_each_row_of_a_template_has_its_own_size(tmp_path, capsys):
    devices = {"grid": grid([0.1, 0.3]), "=<b>cell": storage(1, size={"max": "$most", "cost": 1}), "load": demand(1)}
    rows = pd.DataFrame({"name": ["on", "1e3", "c"], "most": [5, 20, None]})
    fn.Study(time={"step": 12}, hubs={"home": {"each": rows, "devices": devices}}).save(tmp_path / "study.yaml")
    out = tmp_path / "out"
    assert main(["run", str(tmp_path / "study.yaml"), "--out", str(out)]) == 0
    assert "built      =<b>cell 17 in 2 hubs" in capsys.readouterr().out
    result = fn.open_result(out)
    assert result.sizes[["hub", "size", "max"]].values.tolist() == [["on", 5, 5], ["1e3", near(12), 20]]
    assert fn.load(out / "sized.yaml").sizes == result.sized_study.sizes == result.summary["sizes"]
    assert "=&lt;b&gt;cell" in (out / "report.html").read_text(encoding="utf-8")
    assert list(result.plot.sizes().data[0].text) == ["5", "12"]
    assert main(["run", str(out / "sized.yaml"), "--out", str(out)]) == 0
    assert fn.load(out / "sized.yaml").run().cost == near(result.cost)


def test_a_sweep_takes_a_fixed_size_out_with_its_device():
    cases = {"gone": {"without": ["battery"]}, "as written": {"set": {"battery.size": None}}}
    result = arbitrage({"cost": 1}, sizes={"site": {"battery": 100}}).run(fn.Sweep(cases=cases))
    assert result.analysis.cost.tolist() == near([480, 479.8])


def test_a_fixed_size_for_what_has_none_is_named():
    with pytest.raises(fn.StudyError, match=r"sizes\.site\.batery: there is no device 'batery' with a `size`; did you"):
        arbitrage({}, sizes={"site": {"batery": 1}}).check()


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"battery": storage(1, size={"cost": 30, "fixed_cost": 900, "max": 900})},
        {"battery": storage(1, size={"cost": 30, "choices": [50, 200, 400]})},
        {"grid": grid(0.3, max_buy=35), "battery": storage(1, size={"cost": 90, "step": 25})},
        {"battery": storage(1, size={"cost": 30, "choices": [10, 250]})},
    ],
    ids=["ranges", "a fixed cost", "a catalogue", "a weak connection", "a catalogue with a leap"],
)
def test_benders_method_finds_the_whole_programs_cost(more, monkeypatch):
    whole = season(20, **more).run(gap=1e-6)
    monkeypatch.setattr(tuning, "BENDERS_STEPS", 1)
    result = season(20, **more).run()
    assert (result.status, set(result.history.stage)) == ("optimal", {"sizing"})
    assert result.bound - 1e-6 <= whole.cost <= result.cost + 1e-3 <= 1.0011 * whole.cost


@pytest.mark.slow
def test_benders_method_proves_a_fixed_cost_under_a_far_max(monkeypatch):
    monkeypatch.setattr(tuning, "BENDERS_STEPS", 1)
    monkeypatch.setattr(tuning, "BENDERS_ROUNDS", 50)
    close, far = (
        season(4, battery=storage(1, size={"cost": 30, "fixed_cost": 900, "max": most})) for most in (900, 1e9)
    )
    result = far.run()
    assert result.status == "optimal"
    assert result.bound <= close.run().cost


def test_benders_method_leaves_an_infeasible_or_unbounded_study_to_its_diagnosis(monkeypatch):
    monkeypatch.setattr(tuning, "BENDERS_STEPS", 1)
    assert season(4, pump={"type": "heat_pump", "cop": 3, "max_output": 1, "size": {"max": 5}}).run().diagnosis
    with pytest.raises(fn.StudyError, match="unbounded"):
        season(4, grid=grid(0.3, 0.29)).run()


@pytest.mark.slow
@pytest.mark.parametrize("inverters", [False, True])
def test_every_method_sizes_homes_alike_under_a_rating(inverters, monkeypatch):
    study = sized_village(4, "winter", minutes=60, inverters=inverters)
    results = [study.run(method=method) for method in METHODS]
    monkeypatch.setattr(tuning, "INTERIOR_SIZED_COLUMNS", 1)
    results.append(study.run())
    monkeypatch.setattr(tuning, "BENDERS_STEPS", 1)
    results.append(study.run())
    assert [result.status for result in results] == ["optimal"] * 4
    assert max(result.bound for result in results) <= min(result.cost for result in results)
