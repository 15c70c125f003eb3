"""Each kind of state crosses the windows, and plans provide for what comes after them."""

import numpy as np
import pytest
from hubs import column, demand, engine, grid, market, near, output, renewable, storage, study, vent
from random_hubs import random_hub

import flownet as fn
from flownet.analysis.rolling import baseline
from flownet.analysis.runner import Runner
from flownet.solve.solution import Solution

GAS = market("gas", 0)


def rolled(devices, window=1, look_ahead=0, forecast=None, pace=False, **fields):
    analysis = fn.Rolling(window=window, look_ahead=look_ahead, forecast=forecast, pace=pace)
    return study(devices, **fields).run(analysis)


def selling(prices, **unit):
    return {"gas": GAS, "engine": engine(min_output=5, max_output=10, **unit), "grid": grid(sell_price=prices)}


@pytest.mark.parametrize(
    ("prices", "unit", "expected"),
    [
        ([-1, 10, -1, -1, -1, -1], {"min_up": 4}, [0, 10, 5, 5, 5, 0]),
        ([1, -1, 1, 1, 1], {"min_down": 3}, [10, 0, 0, 0, 10]),
        ([-1] * 4, {"min_up": 4, "initial": {"running": True, "duration": 1}}, [5, 5, 5, 0]),
        ([1, 0.1, 0.1], {"start_cost": 3}, [10, 10, 10]),
        ([-1, 1, 1, 1, -1, -1, -1], {"ramp": 3}, [0, 5, 8, 10, 7, 5, 0]),
        ([1, 1, 1, 1], {"min_up": 3, "available": [1, 1, 0, 1]}, [0, 0, 0, 10]),
        ([1, 1, 1, 1], {"ramp": 2, "available": [1, 1, 1, 0]}, [9, 7, 5, 0]),
    ],
)
def test_a_unit_keeps_its_times_and_ramps(prices, unit, expected):
    assert output(rolled(selling(prices, **unit)), "engine") == near(expected)


def test_each_of_several_units_has_its_own_clock():
    devices = selling([1, 1, -1, -1, -1], min_up=3, count=2, start_cost=1)
    devices["grid"]["max_sell"] = [10, 20, 20, 20, 20]
    assert output(rolled(devices), "engine") == near([10, 20, 10, 5, 0])


def test_a_unit_that_only_some_steps_must_switch_is_switched_in_all():
    devices = {"gas": GAS, "engine": engine(min_output=[0, 5], max_output=10), "grid": grid(sell_price=[1, -1])}
    assert column(rolled(devices), "engine", "on") == [1, 0]


def test_a_heat_pump_may_stop_only_from_the_minimum_of_its_mode():
    pump = {
        "type": "heat_pump",
        "heating": {"cop": 1, "min_output": 2},
        "cooling": {"cop": 1, "min_output": 9},
        "ramp": 1,
    }
    devices = {"grid": grid(1), "pump": pump, "air": vent("heat"), "cold": vent("cooling")}
    assert output(rolled(devices | {"rooms": demand([4, 0, 0, 0], "heat")}), "pump") == near([4, 3, 2, 0])


def test_power_below_the_peak_so_far_is_free_of_the_peak_price():
    devices = {"grid": grid(1, peak_price=10), "other": market("electricity", 2, max_buy=[0, 99, 99])}
    result = rolled(devices | {"load": demand([8, 5, 12])})
    assert output(result, "grid") == near([8, 5, 8])
    assert result.analysis.cost.tolist() == near([88, 5, 16])


def test_a_peak_in_the_look_ahead_counts_once_against_a_cap_on_cost():
    devices = {"grid": grid(0, peak_price=1), "dirty": market("electricity", 0, emissions=1), "load": demand([1, 9, 9])}
    result = rolled(devices, look_ahead=2, objective="emissions", limits={"cost": 6})
    assert (result.cost, result.emissions) == near((6, 6))


def test_curtailed_hours_are_used_up():
    load = demand([5, 0, 5, 5], curtail={"price": 1, "max_hours": 2})
    assert column(rolled({"grid": grid(2), "load": load}), "load", "curtailed") == near([5, 0, 5, 0])


@pytest.mark.parametrize(("pace", "expected"), [(False, [10, 2, 0]), (True, [4, 4, 4])])
def test_a_cap_is_used_up_or_paced(pace, expected):
    devices = {"dirty": grid(1, emissions=1), "clean": market("electricity", 2), "load": demand([10] * 3)}
    assert output(rolled(devices, pace=pace, limits={"emissions": 12}), "dirty") == near(expected)


def test_a_paced_window_that_needs_more_than_its_share_takes_the_least():
    devices = {"dirty": grid(1, emissions=1), "clean": market("electricity", 2, max_buy=10)}
    result = rolled(devices | {"load": demand([18, 10, 10])}, pace=True, limits={"emissions": 12})
    assert output(result, "dirty") == near([8, 2, 2])


def test_later_income_may_mend_a_cap_on_cost():
    devices = {"grid": grid(1), "load": demand([5, 5], revenue=[0, 3])}
    assert rolled(devices, limits={"cost": 0}).cost == near(-5)


def test_an_open_shifting_window_is_made_up_later():
    load = demand(10, shift={"share": 0.5, "window": 3})
    result = rolled({"grid": grid([3, 1, 2, 1, 3, 3]), "load": load}, look_ahead=1)
    assert column(result, "load", "shifted")[:4] == near([-5, 5, 0, 5])


def test_a_wrong_forecast_cannot_run_up_a_shift_that_is_never_made_up():
    devices = {"grid": grid([3, 1]), "load": demand("load", shift={"share": 0.5})}
    result = rolled(devices, look_ahead=1, forecast={"load": {"series": "load", "scale": 5}}, series={"load": [10, 2]})
    assert column(result, "load", "shifted") == near([-1, 1])


def levels(battery, prices=(4, 3, 2, 1), **options):
    return column(
        rolled({"grid": grid(list(prices)), "battery": battery, "load": demand(50)}, **options), "battery", "level"
    )


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"initial": 40}, [40, 40, 40, 40]),
        ({"initial": 40, "loss": 0.1}, [40, 40, 40, 40]),
        ({"initial": 40, "final": 10}, [10, 10, 10, 10]),
        ({"initial": 0, "final": 40}, [10, 20, 30, 40]),
        ({"initial": 40, "final": "free"}, [0, 0, 0, 0]),
        ({"initial": 40, "final": "free", "available": [1, 1, 0, 0], "drain": [0, 0, 10, 15]}, [0, 25, 15, 0]),
        ({"initial": 40, "max_charge": 10, "available": [1, 1, 0, 1], "drain": [0, 0, 25, 0]}, [45, 55, 30, 40]),
    ],
)
def test_a_store_is_left_fit_for_what_comes(fields, expected):
    assert levels(storage(100, **fields)) == near(expected)


def test_a_look_ahead_lets_a_store_leave_its_level():
    assert levels(storage(100, initial=40), look_ahead=1) == near([0, 0, 0, 40])


def test_a_store_without_an_opening_level_closes_at_the_one_that_it_chose():
    assert levels(storage(50), prices=[4, 1, 3, 2], window=2) == near([0, 50, 0, 50])


def test_a_vehicle_without_an_opening_level_charges_in_time_to_get_back_to_it():
    car = storage(40, max_charge=10, max_discharge=0, available=[1, 1, 0, 0, 0, 1], drain=[0, 0, 8, 8, 8, 0])
    assert output(rolled({"grid": grid(1), "car": car}), "grid") == near([4, 10, 0, 0, 0, 10])


SUNNY = {"grid": grid(1), "roof": renewable([10, 10, 0, 0]), "load": demand([2, 2, 5, 5])}


@pytest.mark.parametrize(("final", "objective"), [("free", "cost"), (0, "cost"), ("free", "emissions")])
def test_a_store_with_a_final_level_keeps_what_would_be_curtailed_and_buys_nothing(final, objective):
    devices = SUNNY | {"grid": grid(1, emissions=[0, 0, 1, 1]), "battery": storage(20, initial=0, final=final)}
    result = study(devices, objective=objective).simulate()
    assert (column(result, "battery", "level"), result.cost) == (near([8, 16, 11, 6]), near(0))
    assert not any("idle" in warning for warning in result.warnings)


def test_the_baseline_names_the_stores_that_lie_idle():
    site = study(SUNNY | {"battery": storage(20, initial=0)})
    assert site.simulate().warnings[0].startswith("battery of hub site lay idle: a plan of one step")
    assert site.run(fn.Rolling(window=2)).warnings == []


@pytest.mark.parametrize("finest", [1e-5, 1])
def test_a_window_that_has_a_plan_is_not_lost_to_a_solvers_tolerance(finest, monkeypatch):
    def solve(runner, problem, request, *others, real=Runner.solve):
        too_fine = any(cap.most < 5 + finest for cap in request.goal.lexicographic)
        return Solution("infeasible") if too_fine else real(runner, problem, request, *others)

    monkeypatch.setattr(Runner, "solve", solve)
    result = rolled({"grid": grid(1, max_buy=10), "battery": storage(100, initial=40), "load": demand([15, 0])})
    assert column(result, "battery", "level") == pytest.approx([35, 40], abs=1e-3)
    unranked = any("may not be the best" in warning for warning in result.warnings)
    assert unranked == (result.summary["analysis"]["windows"][0]["gap"] is None) == (finest == 1)


def test_a_store_gives_up_no_more_than_a_window_needs():
    devices = {"grid": grid(1, max_buy=10), "battery": storage(100, initial=40), "load": demand([15, 8, 0])}
    assert column(rolled(devices), "battery", "level") == near([35, 37, 40])


def test_a_store_with_a_minimum_rate_leaves_itself_a_last_move():
    battery = storage(100, initial=50, loss=0.02, min_charge=10, min_discharge=10)
    assert levels(battery)[-1] == near(50)


def test_the_schedule_follows_the_forecast_and_is_costed_on_the_real_series():
    devices = {"grid": grid("price"), "battery": storage(100, initial=0), "load": demand([0, 100])}
    result = rolled(devices, look_ahead=1, forecast={"price": "seen"}, series={"price": [0.2, 0.1], "seen": [9, 0.5]})
    assert (result.status, result.bound, result.gap, result.cost) == ("feasible", None, None, near(20))
    assert [list(row) for row in result.summary["analysis"]["windows"]] == [
        ["first_step", "last_step", "cost", "gap", "seconds"]
    ] * 2


def test_a_forecast_that_allows_no_plan_is_left_out():
    devices = {"grid": grid([1] * 3, max_buy=10), "load": demand("load")}
    result = rolled(devices, look_ahead=1, forecast={"load": "seen"}, series={"load": [5, 5, 5], "seen": [5, 50, 5]})
    assert result.cost == near(15)
    assert "in window 1: there is no plan for the forecast, so the look-ahead was left out" in result.warnings


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 9, 13])
def test_random_hubs_match_the_optimum_with_foresight_and_pass_the_audit_without(seed):
    steps, hours, size = 3 + seed % 2, [0.25, 1, 2][seed % 3], 1 + seed // 2 % 2
    site = fn.Study(time={"steps": steps, "step": hours}, hubs={"site": random_hub(np.random.default_rng(seed), steps)})
    best, foreseen = site.run(), site.run(fn.Rolling(window=size * hours, look_ahead=steps * hours))
    assert foreseen.cost == pytest.approx(best.cost, rel=2e-3, abs=1e-6)
    assert foreseen.bound <= best.cost + 1e-6 * (1 + abs(best.cost))
    blind = baseline(site).run()  # a run audits its schedule, and raises if that fails
    assert blind.bound is None
    assert blind.cost >= best.bound - 1e-6 * (1 + abs(best.cost))
    assert blind.analysis.cost.sum() == near(blind.cost)
