"""Replaying a schedule: an optimised one costs the same and breaks nothing, and an edited one shows what it breaks."""

import numpy as np
import pandas as pd
import pytest
from hubs import column, demand, engine, grid, market, near, renewable, storage, study, vent
from random_hubs import random_hub

import flownet as fn


def flows(**edges):
    """`grid_load=[1, 2]` is the power from grid to load in two steps."""
    rows = [(step + 1, *edge.split("_"), power) for edge, own in edges.items() for step, power in enumerate(own)]
    return pd.DataFrame(rows, columns=["step", "source", "destination", "power"])


def listed(result):
    return result.violations[["step", "place", "what", "size", "unit"]].to_numpy().tolist()


def selling(device, prices):
    return study({"gas": market("gas", 1), "it": device, "grid": grid(sell_price=prices)})


@pytest.mark.parametrize("seed", [*range(12), 29, 71, 89, 152])  # the last four once went wrong
def test_an_optimised_schedule_returns_its_cost_and_no_violation(seed):
    steps, step = 2 + seed % 5, ["15min", "1h", "2h"][seed % 3]
    stated = fn.Study(
        time={"steps": steps, "step": step}, hubs={"site": random_hub(np.random.default_rng(seed), steps)}
    )
    plan = stated.run(gap=0.02)
    whole = stated.simulate(plan)
    assert (whole.status, whole.cost, whole.emissions, listed(whole)) == (
        "feasible",
        near(plan.cost),
        near(plan.emissions),
        [],
    )
    pd.testing.assert_frame_equal(whole.devices, plan.devices, atol=1e-6, check_like=True)

    rounded = stated.simulate(plan.flows.round({"power": 2}), states=plan.devices)
    assert (rounded.cost, listed(rounded)) == (pytest.approx(plan.cost, abs=0.1), [])

    # With flows alone it may find cheaper states than the plan's, but none that beat the bound.
    bare = stated.simulate(plan.flows.sample(frac=1, random_state=seed).query("power > 0"))
    assert plan.bound - 1e-6 <= bare.cost <= plan.cost + 1e-6
    assert not listed(bare) or (seed == 89 and any("how its units share" in line for line in bare.warnings))


@pytest.mark.parametrize("seed", range(3))
def test_on_a_feeder_with_every_state_that_flows_leave_open(seed):
    rng = np.random.default_rng(seed)
    devices = random_hub(rng, 3)["devices"] | {
        "twins": engine(max_output=60, count=2, start_cost=3, min_up=3, ramp=40, available=[1, 0.01, 1]),
        "store": storage(80, final=20, max_charge=30, loss=0.02),
        "flexible": demand(90, curtail={"share": 0.2, "price": 0.1, "max_hours": 2}, shift={"share": 0.3}),
        "roof": renewable(rng.uniform(0, 100, 3), inverter=120),
    }
    feeder = {"network": "ieee33", "load_profile": 0.5, "loss_price": 0.2}
    stated = fn.Study(time={"steps": 3}, feeder=feeder, hubs={"site": {"bus": 18, "devices": devices}})
    plan = stated.run(gap=0.02)
    assert min(column(plan, "roof", "reactive")) > 1
    again = stated.simulate(plan)
    assert (again.cost, listed(again)) == (near(plan.cost), [])
    pd.testing.assert_frame_equal(again.devices, plan.devices, atol=1e-6, check_like=True)


@pytest.mark.parametrize(
    ("fields", "on", "cost"),
    [
        ({"start_cost": 5, "running_cost": 1}, [1, 1, 1, 1], -20 + 5 + 4),
        ({"start_cost": 1, "running_cost": 1}, [1, 0, 0, 1], -20 + 2 + 2),
        ({"running_cost": 1, "min_up": 2}, [1, 1, 0, 1], -20 + 3),
        ({"running_cost": 1, "min_down": 3}, [1, 1, 1, 1], -20 + 4),
        ({"running_cost": 1, "must_run": True}, [1, 1, 1, 1], -20 + 4),
        ({"running_cost": 1, "min_up": 4, "initial": {"running": True, "duration": 1}}, [1, 1, 1, 1], -20 + 4),
    ],
)
def test_commitment_at_zero_output(fields, on, cost):
    result = selling(engine(max_output=10, **fields), [2, 0, 0, 2]).simulate(
        flows(gas_it=[10, 0, 0, 10], it_grid=[10, 0, 0, 10])
    )
    assert (column(result, "it", "on"), result.cost, listed(result)) == (on, near(cost), [])


def test_the_plans_commitment_stands_where_the_flows_allow_it():
    stated = selling(engine(max_output=10, running_cost=1), [2, 2, 0])
    result = stated.simulate(flows(gas_it=[0, 0, 5], it_grid=[0, 0, 5]), states=stated.run().devices)
    assert column(result, "it", "on") == [1, 1, 1]


def test_identical_units_take_turns():
    power = [10, 10, 20, 10, 10, 0]
    stated = selling(engine(min_output=8, max_output=10, min_up=3, start_cost=1, count=2), [2] * 6)
    result = stated.simulate(flows(gas_it=power, it_grid=power))
    assert [column(result, "it", f"unit {number} on") for number in (1, 2)] == [[1, 1, 1, 0, 0, 0], [0, 0, 1, 1, 1, 0]]
    assert (result.cost, listed(result)) == (near(-60 + 2), [])


def test_identical_units_at_different_points_of_their_curve():
    stated = selling(engine(curve=[[4, 1], [10, 4], [20, 16]], count=2), [2])
    result = stated.simulate(flows(gas_it=[27], it_grid=[18.5]))
    assert ([column(result, "it", f"unit {number} gas in")[0] for number in (1, 2)], listed(result)) == ([20, 7], [])


def test_an_edit_to_identical_units_starts_no_other_unit():
    stated = selling(engine(min_output=5, max_output=10, start_cost=1, count=2), [2, 2])
    states = pd.DataFrame({"step": [1, 2], "device": "it"})
    for number, power in ((1, 0), (2, 10)):
        states[[f"unit {number} {name}" for name in ("on", "gas in", "electricity out")]] = [power / 10, power, power]
    result = stated.simulate(flows(gas_it=[10, 7], it_grid=[10, 7]), states=states)
    assert (column(result, "it", "unit 2 electricity out"), result.cost) == ([10, 7], near(-17 + 1))


@pytest.mark.parametrize(
    ("fields", "charge", "discharge", "levels", "broken"),
    [
        ({}, [0, 30], [30, 0], [10, 40], []),
        ({"loss": 0.5}, [30, 0], [0, 0], [40, 20], []),
        ({"final": 50}, [0, 0], [30, 0], [50, 50], []),
        ({}, [0, 20], [30, 0], [10, 30], [[2, "it", "the closing level is too low", 10, "kWh"]]),
        ({}, [0, 95], [95, 0], [5, 100], [[1, "it", "the level is too low", 5, "kWh"]]),
    ],
)
def test_a_free_opening_level(fields, charge, discharge, levels, broken):
    stated = study({"grid": grid([1, 1]), "it": storage(100, min_level=10, **fields), "air": vent("electricity")})
    result = stated.simulate(flows(grid_it=charge, it_air=discharge))
    assert (column(result, "it", "level"), listed(result)) == (near(levels), broken)


@pytest.mark.parametrize(
    ("hours", "curtailed", "cost"), [(None, [0, 10, 10], 280 + 10 + 20 + 1), (1, [0, 0, 20], 280 + 40 + 1)]
)
def test_curtailment_against_shifting(hours, curtailed, cost):
    curtail = {"share": [0.2, 0.1, 0.2], "price": [3, 1, 2], "max_hours": hours}
    stated = study({"grid": grid(1), "load": demand([100] * 3, curtail=curtail, shift={"share": 0.2, "price": 0.1})})
    result = stated.simulate(flows(grid_load=[90, 100, 90]))
    assert (column(result, "load", "curtailed"), result.cost, listed(result)) == (near(curtailed), near(cost), [])


def test_an_inverters_reactive_power_comes_with_the_result():
    devices = {"grid": grid(sell_price=0.1), "farm": renewable(1500, inverter=1700)}
    feeder = {"network": "ieee33", "load_profile": 0.3, "voltage": [0.9, 1.05], "loss_price": 0.01}
    stated = fn.Study(time={"steps": 1}, feeder=feeder, hubs={"site": {"bus": 18, "devices": devices}})
    plan = stated.run()
    whole, bare = stated.simulate(plan), stated.simulate(plan.flows)
    assert (whole.cost, listed(whole)) == (near(plan.cost), [])
    pd.testing.assert_frame_equal(whole.feeder.voltage, plan.feeder.voltage)
    assert set(bare.violations.what) == {"the voltage is too high"}
    assert bare.summary["feeder"]["violations"] == len(bare.violations)
    assert "taken to give no reactive power" in bare.warnings[0]


def test_each_broken_rule_has_its_place_step_and_size():
    devices = {
        "gas": market("gas", 1, max_buy=9, emissions=1),
        "it": engine(min_output=5, min_up=2),
        "load": demand([10, 5, 6]),
    }
    stated = study(devices, {"gas": ["it"], "it": [{"to": "load", "max": 8}]}, limits={"emissions": 12})
    result = stated.simulate(flows(gas_it=[10, 0, 7], it_load=[10, 0, 7]))
    assert (result.status, result.cost, result.bound, result.summary["violations"]) == ("violated", 17, None, 6)
    assert listed(result) == [
        [1, "it → load", "electricity from it to load is too high", 2, "kW"],
        [1, "gas", "the purchase is too high", 1, "kW"],
        [2, "it", "stops before min_up has passed", 1, "h"],
        [2, "load", "electricity served is too low", 5, "kW"],
        [3, "load", "electricity served is too high", 1, "kW"],
        [3, "study", "the limit on emissions is exceeded", 5, "kg"],
    ]


def test_a_plan_meets_other_series():
    def day(price, sun):
        return study({"grid": grid(price), "sun": renewable(sun), "load": demand(10)})

    result = day([2, 3], [4, 1]).simulate(day([1, 1], [4, 4]).run())
    assert (result.cost, listed(result)) == (near(30), [[2, "sun", "the output is too high", near(3), "kW"]])
    assert result.origins.cost.sum() == near(30)


def test_rounding_excuses_only_what_it_can_explain():
    stated = study({"grid": grid(1), "load": demand([10.004, 10.014, 0.5])})
    result = stated.simulate(flows(grid_load=[10, 10.02, 0.5]))
    assert listed(result) == [[2, "load", "electricity served is too high", near(0.006), "kW"]]
    assert "rounded to 0.01 kW" in result.warnings[0]
    assert len(study({"grid": grid(1), "load": demand(1000.4)}).simulate(flows(grid_load=[1000])).violations) == 1


class Pump(fn.Device):
    """Takes 10 kW while on."""

    type = "replayed_pump"

    def ports(self):
        return ["electricity"], []

    def build(self, m):
        m.take("electricity", 10 * (on := m.binary(1, 1)))
        m.record("on", on)

    def audit(self, a):
        a.equal("the input", a.taken("electricity"), 10 * a.state("on"))


def test_a_users_device_needs_the_plans_states():
    stated = study({"grid": grid(1), "it": Pump()})
    plan = stated.run()
    assert stated.simulate(plan).cost == near(10)
    with pytest.raises(fn.StudyError, match="hub site, device it: its audit needs the state 'on'"):
        stated.simulate(plan.flows)


def test_with_no_schedule_it_runs_with_no_foresight():
    stated = study({"grid": grid([1, 3]), "it": storage(10, initial=0), "load": demand([0, 10])})
    assert (stated.run().cost, stated.simulate().cost) == (near(10), near(30))
