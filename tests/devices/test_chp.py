import numpy as np
import pytest
from hubs import NO_LIMIT, demand, grid, intake, market, near, refusal, sent, vent

from flownet.devices.polygon import convex_pieces, corners, distance_outside, is_simple

BOX = [[50, 0], [50, 50], [150, 50], [150, 0]]
ELL = [[10, 0], [10, 80], [40, 80], [40, 30], [100, 30], [100, 0]]
BENDS = {
    "convex": {"power2": 0.004, "heat2": 0.003, "power_heat": 0.002},
    "concave": {"power2": -0.004, "heat2": -0.002},
    "indefinite": {"power2": 0.002, "heat2": -0.001, "power_heat": 0.006},
    "product": {"power_heat": -0.004},
}


def chp(region=BOX, fuel=None, **fields):
    return {"type": "chp", "region": region, "fuel": fuel or {"power": 2}, **fields}


def serving(unit, power, heat, gas_price=1):
    return {"gas": market("gas", gas_price), "it": unit, "load": demand(power), "rooms": demand(heat, "heat")}


def trading(unit, gas_price, power_price, heat_price):
    sales = {"grid": grid(sell_price=power_price), "district": market("heat", sell_price=heat_price)}
    return {"gas": market("gas", gas_price), "it": unit} | sales


def burnt(bend, power, heat):
    square = bend.get("power2", 0) * power**2 + bend.get("heat2", 0) * heat**2
    return 10 + 2 * power + 0.5 * heat + square + bend.get("power_heat", 0) * power * heat


def fuel(bend):
    return {"constant": 10, "power": 2, "heat": 0.5} | bend


@pytest.mark.parametrize("gas_price", [1, 0, -1])
@pytest.mark.parametrize("bend", BENDS.values(), ids=BENDS)
def test_fuel_equals_the_polynomial_at_any_price(run, bend, gas_price):
    result = run(serving(chp(ELL, fuel(bend)), [0, 23, 100], [0, 71, 30], gas_price))
    assert intake(result, "it") == near([0, burnt(bend, 23, 71), burnt(bend, 100, 30)])


def test_the_optimum_inside_the_region(run, hours):
    # The marginal fuel 1 + 0.02 P meets the price of 3 at 100 kW, which burn 10 + 100 + 100.
    result = run(trading(chp(fuel={"constant": 10, "power": 1, "power2": 0.01}), 1, 3, 0), step=hours)
    assert result.cost == near((210 - 300) * hours)


@pytest.mark.parametrize("prices", [(1, 2.5, 0.8), (1, 2.1, 1.5), (0, 1, 1.2), (-1, -2.2, -0.4), (1, 1, 0)], ids=str)
@pytest.mark.parametrize("bend", BENDS.values(), ids=BENDS)
def test_the_best_point_matches_a_fine_search(run, bend, prices):
    power, heat = np.meshgrid(np.linspace(10, 100, 1801), np.linspace(0, 80, 1601), sparse=True)
    cost = prices[0] * burnt(bend, power, heat) - prices[1] * power - prices[2] * heat
    best = min(0, cost[(power <= 40 + 1e-9) | (heat <= 30 + 1e-9)].min())
    assert run(trading(chp(ELL, fuel(bend)), *prices)).cost == near(best)


@pytest.mark.parametrize("region", [ELL, ELL[::-1], [*ELL, ELL[0]], [*ELL, [60, 0]], ELL[3:] + ELL[:3]])
def test_the_notch_is_out_of_reach_however_the_region_is_listed(run, region):
    devices = {"gas": market("gas", 0), "it": chp(region), "grid": grid(sell_price=1)}
    assert intake(run(devices | {"rooms": demand([30, 31, 80], "heat")}), "grid") == near([100, 40, 40])


@pytest.mark.parametrize(("power", "heat"), [(50, 40), (9, 0), (0, 10), (101, 0)])
def test_a_point_outside_is_infeasible(run, power, heat):
    run(serving(chp(ELL), power, heat), status="infeasible")


def test_a_region_through_the_origin_still_pays_to_start(run):
    unit = chp([[0, 0], [100, 0], [100, 80]], {"constant": 7, "power": 2}, start_cost=100)
    assert run(serving(unit, [0, 10], [0, 8])).cost == near(127)


@pytest.mark.parametrize(
    "region", [[[0, 0], [0, 50], [NO_LIMIT, 50], [NO_LIMIT, 0]], [[0, 0], [NO_LIMIT] * 2, [NO_LIMIT, 0]]]
)
def test_an_endless_region_hides_no_start(run, region):
    devices = serving(chp(region, {"constant": 7, "power": 2}, start_cost=100), 10, 8)
    assert run(devices | {"air": vent("electricity")}).cost == near(127)


def test_availability_scales_the_most_power(run):
    assert intake(run(trading(chp(available=[1, 0.5, 0.2, 0]), 0, 1, 0)), "grid") == near([150, 75, 0, 0])


def test_the_ramp_is_on_power_and_lets_it_start(run):
    result = run(trading(chp(ramp=20), 0, [-99, 1, 1], [0, 1, 1]))
    assert (sent(result, "it", "grid"), sent(result, "it", "district")) == (near([0, 50, 70]), near([0, 50, 50]))


def test_two_units_share_a_convex_load_evenly(run):
    unit = chp(fuel={"constant": 10, "power": 1, "power2": 0.01}, count=2)
    assert run(serving(unit, [60, 200], 0)).cost == near(106 + 2 * 210)


def test_two_units_share_a_concave_load_unevenly(run):
    unit = chp(fuel={"power": 3, "power2": -0.002}, count=2)
    assert run(serving(unit, 220, 0)).cost == near(660 - 0.002 * (150**2 + 70**2))


def test_another_fuel(run):
    devices = {"bottles": market("hydrogen", 1), "it": chp(input="hydrogen"), "load": demand(60)}
    assert run(devices).summary["purchase"] == {"hydrogen": near(120)}


def area(polygon):
    x, y = polygon.T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def test_convex_pieces_tile_random_polygons():
    rng, tried = np.random.default_rng(0), 0
    while tried < 40:
        # Small whole numbers put many corners in line with each other.
        points = rng.integers(0, 6, (rng.integers(4, 11), 2)).astype(float)
        points = points[np.argsort(np.arctan2(*(points - 2.4).T))]
        if is_simple(polygon := corners(points)):
            tried += 1
            pieces, probes = convex_pieces(polygon), rng.uniform(0, 5, (100, 2))
            assert sum(map(area, pieces)) == near(abs(area(points)))
            covered = sum(distance_outside(piece, probes) == 0 for piece in pieces)
            assert (covered == (distance_outside(points, probes) == 0)).all()
            assert all(area(np.roll(piece, k, axis=0)[:3]) > 0 for piece in pieces for k in range(len(piece)))


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (chp([]), "region: must list the corners"),
        (chp([[0, 0], [10, 10]]), "region: must list the corners"),
        (chp([[5, 5]] * 3), "region: must list the corners"),
        (chp([[0, 0], [5, 5], [10, 10]]), "region: must list the corners"),
        (chp([[0, 0], [10, 10], [10, 0], [0, 10]]), "no sides that cross"),
        (chp([[0, 0], [10, 0], [5, -5]]), "must be at least 0"),
        (chp(fuel={"power": 0}), "fuel: is zero everywhere"),
        (chp(fuel={"power3": 1}), "fuel.power3: unknown field"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})
