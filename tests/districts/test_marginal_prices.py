"""Marginal prices against finite differences."""

import numpy as np
import pytest
from hubs import demand, grid, mostly_slow, near, renewable
from joined_hubs import METHODS, boiler_house, community, exchanged, heat_main, prices
from test_random_districts import as_study, district
from villages import village_study

import flownet as fn
from flownet.solve import tuning

TRACE = 0.01


@pytest.mark.parametrize("method", METHODS)
def test_a_full_link_parts_the_prices(method):
    result = heat_main([40, 100], 2).run(method=method)
    assert prices(result, "plant", "heat") == near([0.05, 0.05])
    assert prices(result, "school", "heat") == near([0.05 / 0.8, 0.2])
    assert exchanged(result, "main", "plant", "price") == near([0.05, 0.2 * 0.8])


def test_a_short_pool_is_priced_by_its_takers():
    assert exchanged(community().run(), "pool", "farm", "price") == near([0.26])


@pytest.mark.parametrize("hours", [0.25, 2])
def test_a_price_is_for_energy_and_that_of_one_more_even_where_there_is_no_demand(hours):
    study = heat_main([0, 80], 2).model_copy(update={"time": {"steps": 2, "step": hours}})
    assert prices(study.run(), "school", "heat") == near([0.05 / 0.8, 0.2])


def test_where_no_more_can_be_had_there_is_no_price():
    devices = {"grid": grid(0.3, max_buy=5), "load": demand([4, 5])}
    first, second = fn.Study(hubs={"site": {"devices": devices}}).run().prices.price
    assert (first, np.isnan(second)) == (near(0.3), True)


def test_a_bound_that_only_follows_from_the_demand_sets_no_price():
    study = fn.Study(time={"steps": 1}, hubs={"site": boiler_house(heat=40, running_cost=1)})
    assert prices(study.run(), "site", "heat") == near([0.05])


@pytest.mark.slow
def test_the_interior_point_method_gives_the_simplex_methods_prices(monkeypatch):
    study = village_study(12, "winter", minutes=60)
    plain = {"bus": study.hubs["home 12"].bus - 1, "devices": {"grid": grid("price"), "load": demand(2)}}
    study = study.model_copy(update={"hubs": {**study.hubs, "home 11": plain}})
    simplex = study.run(gap=1e-5)
    monkeypatch.setattr(tuning, "INTERIOR_HUBS", 2)
    monkeypatch.setattr(tuning, "INTERIOR_COLUMNS", 1)
    interior = study.run(gap=1e-5)
    assert max(np.subtract(prices(simplex, "home 11", "electricity"), study.series["price"])) > 0.005
    assert interior.prices.price.tolist() == pytest.approx(simplex.prices.price.tolist(), abs=1e-3)


@pytest.mark.parametrize("seed", mostly_slow(range(5)))
def test_each_carriers_price_is_the_slope_of_the_cost(seed):
    hubs, links, fee = district(seed)
    for own in hubs.values():  # prices hold with the commitments fixed, so leave none
        own["boiler"]["running_cost"] = 0
        own["gas"]["buy_price"] = np.abs(own["gas"]["buy_price"]).tolist()
    result = as_study(hubs, links, fee).run(gap=1e-9)
    for hub, step in zip(hubs, range(3), strict=True):
        for use, carrier in (("load", "electricity"), ("rooms", "heat")):
            hubs[hub][use]["profile"][step] += TRACE
            slope = (as_study(hubs, links, fee).run(gap=1e-9).cost - result.cost) / TRACE
            hubs[hub][use]["profile"][step] -= TRACE
            assert prices(result, hub, carrier)[step] == pytest.approx(slope, abs=1e-4)


def congested(more=0, **feeder):
    """The load at bus 18 has a dear generator, and the `probe` at bus 12 shows what a kW there costs the others."""
    town = {"grid": grid(0.1), "load": demand(600), "engine": renewable(600, price=0.4)}
    hubs = {
        "town": {"bus": 18, "devices": town},
        "probe": {"bus": 12, "devices": {"grid": grid(0.1), "load": demand(10 + more)}},
    }
    return fn.Study(time={"steps": 1}, hubs=hubs, feeder={"network": "ieee33", "loss_price": 0.1, **feeder})


@pytest.mark.parametrize(
    ("feeder", "part"),
    [
        ({"voltage": [0.8, 1.1]}, None),
        ({"voltage": [0.9, 1.1]}, "voltage"),
        ({"voltage": [0.8, 1.1], "max_import": 4200}, "congestion"),
    ],
)
def test_a_nodal_price_is_the_slope_of_the_cost_and_its_parts_name_the_cause(feeder, part):
    result = congested(**feeder).run(gap=1e-7)
    [row] = result.nodal_prices.query("bus == 12").to_dict("records")
    slope = (congested(2, **feeder).run(gap=1e-7).cost - result.cost) / 2
    assert row["price"] == pytest.approx(slope, rel=0.01)
    assert row["price"] == near(row["energy"] + row["losses"] + row["voltage"] + row["congestion"])
    assert prices(result, "probe", "electricity") == [pytest.approx(slope, rel=0.01)]
    assert (row["energy"], row["losses"] > 0.005) == (0.1, True)
    assert [name for name in ("voltage", "congestion") if abs(row[name]) > 1e-6] == [part] * bool(part)
