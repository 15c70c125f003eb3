from itertools import product

import numpy as np
import pytest
from hubs import NO_LIMIT, column, demand, grid, intake, near, output, refusal, renewable, storage, study

from flownet.formulation.hub import HubModel
from flownet.study.case import prepare


def trading(prices, store):
    return {"grid": grid(prices, prices), "it": store}


def test_power_limits_are_at_the_terminals(run, hours):
    lossy = {"initial": 0, "charge_efficiency": 0.8, "discharge_efficiency": 0.5}
    result = run(trading([1, 10], storage(1000, max_charge=50, **lossy)), step=hours)
    assert column(result, "it", "level") == near([40 * hours, 0])
    assert result.cost == near((50 - 200) * hours)
    result = run(trading([1, 10], storage(1000, max_discharge=10, **lossy)), step=hours)
    assert result.cost == near((25 - 100) * hours)


def test_capacity_and_min_level_are_energy(run, hours):
    result = run(trading([1, 3], storage(100, min_level=20)), step=hours)
    assert output(result, "it") == near([0, 80 / hours])


def test_level_limits_vary(run):
    result = run(trading([1, 2, 3, 0], storage([100, 60, 100, 100], min_level=[0, 0, 25, 0], initial=0)))
    assert column(result, "it", "level") == near([100, 60, 25, 0])


@pytest.mark.parametrize(("step", "steps"), [("15min", 8), ("1h", 2), ("2h", 1)])
def test_standing_loss_compounds_by_the_hour(run, step, steps):
    store = storage(100, initial=100, final="free", loss=0.1, max_discharge=0)
    assert column(run(trading(1, store), step=step, steps=steps), "it", "level")[-1] == near(81)


def test_a_total_loss_keeps_nothing(run):
    assert run(trading([1, 9], storage(100, loss=1))).cost == near(0)


def test_a_cyclic_store_makes_up_its_loss_in_a_single_step(run):
    assert run(trading(1, storage(100, min_level=50, loss=0.1))).cost == near(5)


@pytest.mark.parametrize(
    ("ends", "cost"),
    [
        ({}, -300 + 100),
        ({"initial": 40}, -120 + 40),
        ({"initial": 40, "final": "free"}, -120),
        ({"initial": 40, "final": 10}, -120 + 10),
        ({"initial": 40, "final": 0}, -120),
        ({"initial": 0, "final": 70}, 70),
        ({"final": 10}, -300 + 10),
    ],
)
def test_end_conditions(run, hours, ends, cost):
    assert run(trading([3, 1], storage(100, **ends)), step=hours).cost == near(cost)


@pytest.mark.parametrize(("final", "cost"), [(None, 0), (40, -60), ("free", -60)])
def test_only_a_stated_final_lets_it_end_fuller(run, final, cost):
    assert run(trading(-1, storage(100, initial=40, final=final))).cost == near(cost)


@pytest.mark.parametrize("size", [None, 500, NO_LIMIT])
def test_it_cannot_burn_energy_by_going_both_ways(run, size):
    store = storage(100, initial=100, max_charge=size, max_discharge=size, charge_efficiency=0.5)
    assert run({"grid": grid(-1), "it": store, "load": demand(10)}).cost == near(-10)
    run({"sun": renewable(11, curtailable=False), "it": store, "load": demand(10)}, status="infeasible")


@pytest.mark.parametrize("initial", [None, 0, 5e8])
def test_an_endless_store_buys_everything_in_the_cheapest_step(run, hours, initial):
    store = storage(NO_LIMIT, initial=initial, charge_efficiency=0.8)
    result = run({"grid": grid([1, 5, 4]), "it": store, "load": demand(40)}, step=hours)
    assert result.cost == near((40 + 100) * hours)


def test_an_endless_store_wastes_only_what_the_load_takes_back(run):
    # It gives 10 in one step, so it can take 20 in the other.
    store = storage(NO_LIMIT, charge_efficiency=0.5)
    assert run({"grid": grid([-1, -1]), "it": store, "load": demand(10)}).cost == near(-30)


@pytest.mark.parametrize(("wear", "cost"), [(0.5, -80 + 20), (3, 0)])
def test_wear_is_paid_on_what_is_discharged(run, hours, wear, cost):
    store = storage(80, initial=0, discharge_efficiency=0.5, price=wear)
    assert run(trading([0, 2], store), step=hours).cost == near(cost)


@pytest.mark.parametrize("capacity", [100, NO_LIMIT])
def test_least_rates(run, capacity):
    slow = storage(capacity, initial=0, min_discharge=20)
    assert output(run({"grid": grid([1, 5, 5]), "it": slow, "load": demand([0, 10, 30])}), "it") == near([0, 0, 30])
    greedy = storage(capacity, initial=0, final="free", min_charge=25)
    assert intake(run({"grid": grid([1, 5]), "it": greedy, "load": demand([0, 10])}), "it") == near([25, 0])


@pytest.mark.parametrize("ends", [{}, {"initial": 0}, {"initial": 0, "loss": 0.01}], ids=str)
def test_an_endless_store_takes_no_more_than_it_can_give_back(ends):
    devices = {"grid": grid([1] * 4), "it": storage(NO_LIMIT, min_charge=5, **ends), "load": demand(10)}
    program = HubModel(prepare(study(devices)), "site").program
    assert 30 <= program.implied_upper[program.pairs].max() <= 41


def test_a_vehicle_charges_before_it_leaves(run, hours):
    car = storage(50, initial=0, max_charge=11, available=[1, 1, 0], drain=[0, 0, 18])
    assert intake(run({"grid": grid([0.3, 0.1, -1]), "car": car}, step=hours), "car") == near([7, 11, 0])


def test_a_vehicle_feeds_back_only_while_it_is_there(run):
    # The drain leaves the store directly, so no efficiency or wear applies to it.
    car = storage(50, initial=50, final=10, available=[0, 1], drain=[20, 0], discharge_efficiency=0.5, price=1)
    assert run(trading([99, 3], car)).cost == near(-10 * (3 - 1))


def test_availability_scales_both_limits(run):
    store = storage(100, initial=50, final="free", max_charge=10, max_discharge=20, available=0.5)
    assert column(run(trading([-1, 1], store)), "it", "level") == near([55, 45])


@pytest.mark.parametrize("seed", range(6))
def test_dispatch_matches_brute_force(run, seed):
    # With whole-number limits on the change of level, some best schedule has whole-number levels.
    rng, hours = np.random.default_rng(seed), [0.25, 1, 2][seed % 3]
    buy, sell = rng.uniform(-1, 1, (2, 5))
    levels = np.array(list(product(range(4), repeat=5)))
    change = levels - np.roll(levels, 1, axis=1)
    costs = np.where(change > 0, buy * change / 0.8, sell * change * 0.5).sum(axis=1)
    best = costs[((change <= 2) & (change >= -1)).all(axis=1)].min()
    store = storage(
        3, max_charge=2.5 / hours, max_discharge=0.5 / hours, charge_efficiency=0.8, discharge_efficiency=0.5
    )
    assert run({"grid": grid(buy.tolist(), sell.tolist()), "it": store}, step=hours).cost == near(best)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (storage(None), "capacity: is required"),
        (storage(10, min_level=11), "min_level: must not exceed capacity"),
        (storage(10, initial=11), "initial: must not exceed capacity"),
        (storage(10, initial=1, min_level=2), "initial: is also the closing level"),
        (storage(10, final=11), "final: must not exceed capacity"),
        (storage(10, final="full"), "final: must be a number or 'free'"),
        (storage(10, min_charge=5, max_charge=4), "min_charge: must not exceed max_charge"),
        (storage(10, min_discharge=5, max_discharge=4), "min_discharge: must not exceed max_discharge"),
        (storage(10, charge_efficiency=90), "charge_efficiency: must be at most 1"),
        (storage(10, discharge_efficiency=0), "discharge_efficiency: must be above 0"),
        (storage(10, loss=2), "loss: must be at most 1"),
        (storage(10, available=0.5), "available: scales the power limits"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})


def test_a_free_opening_level_is_remarked_on():
    assert "may open full" in study(trading(1, storage(10, final="free"))).check()[0]
