"""Objectives other than cost, weights, caps and the price of emissions."""

import pytest
from hubs import demand, engine, grid, market, near, output, refusal, storage

# A kWh of heat costs 0.05 and emits 0.2 kg from the boiler, and costs 0.1 and emits 0.1 kg from the pump.
HEATING = {
    "gas": market("gas", 0.05, emissions=0.2),
    "grid": grid(0.3, emissions=0.3),
    "boiler": {"type": "boiler", "efficiency": 1},
    "pump": {"type": "heat_pump", "heating": {"cop": 3}},
    "rooms": demand(100, "heat"),
}


@pytest.mark.parametrize(
    ("goal", "objective", "cost"),
    [
        ({}, 5, 5),
        ({"objective": "emissions"}, 10, 10),
        ({"objective": "purchase.gas"}, 0, 10),
        ({"objective": {"cost": 2}}, 10, 5),
        ({"objective": {"cost": 1, "emissions": 0.4}}, 13, 5),
        ({"objective": {"cost": 1, "emissions": 0.6}}, 16, 10),
        ({"emissions_price": 0.4}, 13, 13),
        ({"emissions_price": "600 EUR/t"}, 16, 16),
        ({"objective": "emissions", "emissions_price": 1}, 10, 20),
    ],
    ids=str,
)
def test_objectives(run, hours, goal, objective, cost):
    result = run(HEATING, step=hours, **goal)
    assert (result.objective, result.cost) == near((objective * hours, cost * hours))


@pytest.mark.parametrize(
    ("objective", "quantity", "most", "boiled"),
    [("cost", "emissions", 13, 30), ("cost", "purchase.gas", 20, 20), ("emissions", "cost", 8, 40)],
)
def test_a_cap_is_on_the_whole_horizon(run, hours, objective, quantity, most, boiled):
    result = run(HEATING, step=hours, steps=2, objective=objective, limits={quantity: 2 * most * hours})
    assert sum(output(result, "boiler")) == near(2 * boiled)


def test_a_cap_out_of_reach_is_infeasible(run):
    run(HEATING, limits={"emissions": 9.9}, status="infeasible")


def test_the_emissions_price_varies(run):
    assert output(run(HEATING, steps=2, emissions_price=[0, 1]), "boiler") == near([100, 0])


def test_ties_go_to_the_cheapest_market(run):
    devices = {"dear": grid(3), "cheap": grid(2, max_buy=4), "dirty": grid(1, emissions=1), "load": demand(10)}
    assert run(devices, objective="emissions").cost == near(8 + 18)


def test_ties_go_to_the_cheapest_commitment(run):
    units = {"a": engine(start_cost=9), "b": engine(start_cost=2, running_cost=1), "c": engine(running_cost=5)}
    result = run({"gas": market("gas", 0), "load": demand([10, 10])} | units, objective="purchase.gas")
    assert (result.objective, result.cost) == near((20, 4))


def test_ties_go_to_the_cheapest_hours_and_the_lowest_peak(run):
    devices = {"grid": grid([1, 2], peak_price=5), "battery": storage(100), "load": demand([0, 20])}
    assert run(devices, objective="purchase.electricity").cost == near(30 + 50)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"objective": "emission"}, "did you mean 'emissions'"),
        ({"objective": "purchase.coal"}, "there is no quantity"),
        ({"objective": {"cost": 0}}, "needs a weight above 0"),
        ({"objective": {"cost": -1}}, "must be at least 0"),
        ({"objective": "losses"}, "has no feeder"),
        ({"limits": {"emissions": "3 kW"}}, "does not convert to kg"),
    ],
)
def test_faults(goal, message):
    assert message in refusal(HEATING, **goal)
