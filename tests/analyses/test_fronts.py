"""Pareto and interval fronts, against values worked out by hand."""

from itertools import pairwise, product

import numpy as np
import pytest
from hubs import demand, engine, grid, market, near, output, refusal, storage, study
from random_hubs import random_hub
from studies import backed_up_loads

import flownet as fn

WAYS = [{}, {"solver": "scip"}, {"method": "decomposed"}]


def points(result, *names):
    return [[point[name] for name in names] for point in result.summary["analysis"]["front"]]


def three_sources(**green):
    """100 kWh from coal (0.1, 1 kg), gas (0.2, 0.4 kg, up to 50) or a clean source (0.5)."""
    devices = {
        "coal": grid(0.1, emissions=1),
        "gas": grid(0.2, emissions=0.4, max_buy=50),
        "biogas": market("gas", 0.5),
        "engine": engine(max_output=100, **green),
        "load": demand(100),
    }
    return study(devices)


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_levels_are_even_and_each_point_is_the_cheapest_under_its_cap(way):
    result = three_sources().run(fn.Pareto(objectives=["cost", "emissions"], points=5), **way)
    # A kg costs 1/6 down to 70 kg, then 0.4 down to 20 kg, then 0.75.
    expected = [[10, 100], [10 + 25 / 6, 75], [23, 50], [33, 25], [50, 0]]
    assert points(result, "cost", "emissions") == [near(point) for point in expected]
    assert result.summary["analysis"]["compromise"] == 2
    assert [result.cost, result.emissions] == near([23, 50])


def test_weighted_sums_find_the_corners():
    result = three_sources().run(fn.Pareto(objectives=["cost", "emissions"], points=12, method="weights"))
    assert points(result, "cost", "emissions") == [near(p) for p in ([10, 100], [15, 70], [35, 20], [50, 0])]


def test_caps_reach_into_a_hollow_that_weights_miss():
    site = three_sources(start_cost=20)
    capped, weighed = (
        points(site.run(fn.Pareto(objectives=["cost", "emissions"], points=5, method=method)), "cost", "emissions")
        for method in ("epsilon", "weights")
    )
    assert near([43, 50]) in capped
    assert not any(20 < emissions < 70 for _, emissions in weighed)


def test_a_step_in_the_front_repeats_no_point():
    result = three_sources(min_output=100).run(fn.Pareto(objectives=["cost", "emissions"], points=6))
    assert points(result, "cost", "emissions") == [near(p) for p in ([10, 100], [10 + 20 / 6, 80], [50, 0])]


def test_the_ends_are_lexicographic():
    devices = {
        "dirty": grid(0.1, emissions=2),
        "as cheap": grid(0.1, emissions=1),
        "clean": grid(0.3),
        "as clean": grid(0.4),
        "load": demand(10),
    }
    result = study(devices).run(fn.Pareto(objectives=["cost", "emissions"], points=2))
    assert points(result, "cost", "emissions") == [near([1, 10]), near([3, 0])]


def test_aims_that_agree_give_one_point():
    site = study({"grid": grid(0.1, emissions=1), "load": demand(10)})
    assert points(site.run(fn.Pareto(objectives=["cost", "emissions"])), "cost", "emissions") == [near([1, 10])]


def test_the_studys_caps_hold_along_the_front():
    site = three_sources().model_copy(update={"limits": {"cost": 23}})
    assert points(site.run(fn.Pareto(objectives=["emissions", "cost"], points=2)), "emissions", "cost") == [
        near([50, 23]),
        near([100, 10]),
    ]


def test_the_compromise_is_the_cheapest_of_its_kind_when_cost_is_no_aim():
    devices = {"dear": grid(0.9), "cheap": grid(0.1), "gas": market("gas", 0.2), "engine": engine(), "load": demand(10)}
    result = study(devices).run(fn.Pareto(objectives=["purchase.gas", "purchase.electricity"], points=3))
    assert result.summary["analysis"]["front"][1]["purchase"] == near({"gas": 5, "electricity": 5})
    assert result.cost == near(1.5)


def test_an_infeasible_study_has_no_front_but_a_diagnosis():
    site = study({"grid": grid(0.1, emissions=1, max_buy=5), "load": demand(10)})
    result = site.run(fn.Pareto(objectives=["cost", "emissions"]))
    assert (result.status, result.summary["analysis"]["front"]) == ("infeasible", [])
    assert "5 kW" in result.diagnosis[0]


@pytest.mark.parametrize("method", ["joint", "decomposed"])
@pytest.mark.slow
def test_each_point_of_a_front_on_a_feeder_is_the_capped_studys_optimum(method):
    site = backed_up_loads(2, 2, feeder={"network": "ieee33", "load_profile": 0.5})
    front = points(site.run(fn.Pareto(objectives=["cost", "losses"], points=4), method=method), "cost", "losses")
    assert len(front) == 4
    for cost, losses in front[1:-1]:
        assert site.model_copy(update={"limits": {"losses": losses}}).run().cost == pytest.approx(cost, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_no_point_of_a_random_hubs_front_is_dominated(seed):
    site = fn.Study(time={"steps": 2}, hubs={"site": random_hub(np.random.default_rng(seed), 2)})
    result = site.run(fn.Pareto(objectives=["cost", "purchase.electricity"], points=4), time_limit=60)
    front = [(p["cost"], p["purchase"]["electricity"]) for p in result.summary["analysis"]["front"]]
    assert front[0][0] == pytest.approx(site.run().cost, rel=2e-3)
    assert all(one[0] < other[0] and one[1] > other[1] for one, other in pairwise(front))
    assert result.summary["analysis"]["complete"]


@pytest.mark.parametrize(
    ("objectives", "message"),
    [(["cost"], "two different quantities"), (["cost", "emisions"], "emissions"), (["cost", "losses"], "feeder")],
)
def test_bad_aims_are_refused(objectives, message):
    analysis = {"type": "pareto", "objectives": objectives}
    with pytest.raises(fn.StudyError, match=message):
        study({"grid": grid(0.1), "load": demand(1)}, analysis=analysis).check()


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_a_fixed_price_buys_certainty(way):
    devices = {"spot": grid("price"), "gas": market("gas", 0.12), "engine": engine(), "load": demand(100)}
    result = study(devices, series={"price": [0.1]}).run(fn.Interval(series={"price": 0.2}, points=3), **way)
    assert points(result, "average", "deviation") == [near(point) for point in ([10, 2], [11, 1], [12, 0])]
    assert output(result, "engine") == near([50])


def test_deviation_is_half_the_range_over_every_corner_of_the_band():
    """Selling, a negative price and a half-hour step; buying in one step does not hedge selling in another."""
    prices = np.array([-0.05, 0.1, 0.4])
    devices = {"grid": grid("price", "price"), "battery": storage(20, initial=0), "load": demand([10, 30, 5])}
    result = study(devices, step=0.5, series={"price": prices}).run(fn.Interval(series={"price": 0.25}, points=5))
    table = result.devices.query("device == 'grid'")
    energy = 0.5 * (table.output - table.intake).to_numpy()
    costs = [energy @ (prices * (1 + 0.25 * np.array(signs))) for signs in product((-1, 1), repeat=3)]
    average, deviation = points(result, "average", "deviation")[result.summary["analysis"]["compromise"]]
    assert [average, deviation] == near([np.mean(costs), np.ptp(costs) / 2])
    assert energy.min() < 0


def test_the_price_of_losses_counts_in_the_deviation():
    hub = {"bus": 18, "devices": {"grid": grid("price"), "load": demand(100)}}
    site = fn.Study(series={"price": [0.1]}, hubs={"a": hub}, feeder={"network": "ieee33", "loss_price": "price"})
    result = site.run(fn.Interval(series={"price": 0.2}))
    bought = 100 + result.summary["feeder"]["losses"]
    assert points(result, "average", "deviation") == [near([0.1 * bought, 0.02 * bought])]


def test_an_interval_is_for_prices_alone():
    analysis = {"type": "interval", "series": {"power": 0.1}}
    message = refusal({"grid": grid(0.1), "load": demand("power")}, series={"power": [1]}, analysis=analysis)
    assert "must be a price alone" in message
