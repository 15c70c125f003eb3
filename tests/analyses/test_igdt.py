"""Robustness and opportunity, and the hybrid, against values worked out by hand."""

import pytest
from hubs import demand, engine, grid, market, near, output, renewable, study
from studies import backed_up_loads

import flownet as fn

UP = {"power": "up"}


def answer(devices, series=UP, values=(100,), way=None, **fields):
    result = study(devices, steps=len(values), series={name: list(values) for name in series}).run(
        fn.IGDT(series=series, **fields), **way or {}
    )
    return result, result.summary["analysis"]


def close(expected):
    return pytest.approx(expected, abs=2e-4)


TIERS = {"grid": grid(tiers=[{"up_to": 105, "price": 0.1}, {"price": 0.5}]), "load": demand("power")}


@pytest.mark.parametrize("way", [{}, {"solver": "scip"}, {"method": "decomposed"}], ids=str)
def test_the_curves_follow_the_tariff(way):
    result, found = answer(TIERS, way=way, margin=[0, 0.04, 0.3])
    assert found["robustness"] == close([0, 0.04, 0.1])
    assert found["opportunity"] == close([0, 0.04, 0.3])
    assert (result.cost, output(result, "grid")) == (near(10), near([100]))


def test_the_truth_lies_within_the_stated_precision():
    _, found = answer(TIERS, critical_cost=11.11, target_cost=7.77)
    assert 0 <= 0.0622 - found["robustness"] + 1e-8 <= found["precision"] + 1e-8 < 1e-3
    assert 0 <= found["opportunity"] - 0.223 + 1e-8 <= found["precision"] + 1e-8


def test_a_margin_on_a_profit_is_a_share_of_its_size():
    devices = {"grid": grid(sell_price=0.1), "turbine": renewable("wind"), "load": demand(50)}
    _, found = answer(devices, {"wind": "down"}, margin=0.2)
    assert [found["base_cost"], found["robustness"], found["opportunity"]] == close([-5, 0.1, 0.1])


def test_a_negative_price_that_goes_up_rises():
    _, found = answer({"grid": grid("price"), "load": demand(10)}, {"price": "up"}, [-1, 3], margin=0.1)
    assert found["robustness"] == close(0.05)


def test_infeasibility_may_come_before_the_budget():
    _, found = answer({"grid": grid(0.1, max_buy=107), "load": demand("power")}, margin=0.5)
    assert (found["robustness"], found["curve"][0]["limited_by"]) == (close(0.07), "infeasible")


def test_the_cost_may_jump_over_the_budget():
    devices = {"gas": market("gas", 0.1), "engine": engine(max_output=50, start_cost=9), "load": demand("power")}
    _, found = answer(devices | {"grid": grid(0.1, max_buy=112)}, margin=0.5)
    assert (found["robustness"], found["curve"][0]["limited_by"]) == (close(0.12), "budget")


def test_a_target_out_of_reach_is_null():
    result, found = answer({"grid": grid(0.1), "load": demand("power"), "base": demand(900)}, margin=0.2)
    assert (found["robustness"], found["opportunity"]) == (pytest.approx(2, abs=1e-3), None)
    assert "out of reach" in result.warnings[0]


def test_a_series_that_falls_stops_at_zero():
    result, found = answer({"grid": grid(0.1), "pv": renewable("sun"), "load": demand(5000)}, {"sun": "down"}, margin=1)
    assert (found["robustness"], found["curve"][0]["limited_by"]) == (1, "range")
    assert "stays within" in result.warnings[0]


def test_a_budget_below_the_base_cost_has_no_robustness():
    result, found = answer(TIERS, critical_cost=9)
    assert found["robustness"] is None
    assert "already costs more" in result.warnings[0]


def test_swapped_ways_are_noticed():
    result, _ = answer(TIERS, {"power": "down"}, margin=0.1)
    assert any("swapped" in warning for warning in result.warnings)


def test_the_feeder_may_be_what_gives_way():
    def site(shape):
        feeder = {"network": "ieee33", "load_profile": "shape", "voltage": [0.94, 1.1]}
        return backed_up_loads(1, 1, feeder=feeder, series={"shape": [shape]})

    found = site(0.5).run(fn.IGDT(series={"shape": "up"}, critical_cost=1e6)).summary["analysis"]
    assert site(0.5 * (1 + found["robustness"])).run().status == "optimal"
    assert site(0.5 * (1 + found["robustness"] + found["precision"] + 1e-5)).run().status == "infeasible"


def test_the_hybrid_takes_the_expectation_then_igdt_then_a_front_at_each_end():
    devices = {
        "spot": grid("price"),
        "gas": market("gas", 0.12),
        "engine": engine(),
        "turbine": renewable("wind"),
        "load": demand("power"),
    }
    hybrid = fn.Hybrid(
        scenarios={"calm": {"series": {"wind": [10]}}, "windy": {"series": {"wind": [30]}}},
        igdt={"series": UP, "margin": 0.1},
        interval={"series": {"price": 0.2}, "points": 3},
    )
    result = study(devices, series={"price": [0.1], "wind": [0], "power": [100]}).run(hybrid)
    found = result.summary["analysis"]
    assert [found[key] for key in ("base_cost", "base_deviation", "robustness", "opportunity")] == close(
        [8, 1.6, 0.08, 0.08]
    )
    for end, net in (("robust", 88), ("opportune", 72)):
        front = [value for point in found[end]["front"] for value in (point["average"], point["deviation"])]
        assert front == pytest.approx([net * rate for rate in (0.1, 0.02, 0.11, 0.01, 0.12, 0)], abs=2e-3)
    assert output(result, "engine") == pytest.approx([44], abs=0.01)


def test_a_target_just_before_the_cost_turns_back_is_found():
    """The second hour's wind passes cut-out at +25 %, and the first hour's purchase is halved at +1/6."""
    turbine = {"type": "wind", "speed": "wind", "rated_power": 100, "cut_in": 3, "rated_speed": 12, "cut_out": 25}
    devices = {"grid": grid(0.1), "turbine": turbine, "load": demand(100)}
    assert answer(devices, {"wind": "down"}, [9, 20], margin=0.5)[1]["opportunity"] == close(1 / 6)


def test_a_large_fixed_cost_does_not_hide_a_better_commitment():
    """A budget of 45 buys 150 kW from the grid, or 200 from the engine."""
    devices = {"grid": grid(0.3), "gas": market("gas", 0.1), "engine": engine(max_output=400, start_cost=25)}
    devices |= {"load": demand("power"), "rooms": demand(1, "heat"), "district": market("heat", 1e5)}
    assert answer(devices, critical_cost=1e5 + 45)[1]["robustness"] == pytest.approx(1, abs=0.005)
