import pytest
from hubs import NO_LIMIT, demand, grid, intake, market, near, output, refusal, sent, vent


def pump(heating=None, cooling=None, **fields):
    return {"type": "heat_pump", "heating": heating, "cooling": cooling, **fields}


def site(device, heat, cooling):
    return {"grid": grid(1), "it": device, "rooms": demand(heat, "heat"), "servers": demand(cooling, "cooling")}


def test_each_mode_has_its_own_cop(run, hours):
    result = run(site(pump({"cop": [2, 4, 4]}, {"cop": 3}), [40, 40, 0], [0, 0, 90]), step=hours)
    assert result.cost == near((20 + 10 + 30) * hours)


def test_either_mode_may_be_absent(run):
    assert run(site(pump(heating={"cop": 4}), 40, 0)).cost == near(10)
    assert run(site(pump(cooling={"cop": 2}), 0, 40)).cost == near(20)


@pytest.mark.parametrize("size", [None, 100, NO_LIMIT])
def test_one_mode_at_a_time(run, size):
    mode = {"cop": 2, "max_output": size}
    backup = {"district": market("heat", 2), "ice": market("cooling", 2), "air": vent("heat"), "out": vent("cooling")}
    result = run(site(pump(mode, mode), [40, 10], [20, 30]) | backup)
    assert result.cost == near(20 + 40 + 15 + 20)


def test_two_units_can_run_in_different_modes(run):
    run(site(pump({"cop": 2}, {"cop": 4}), 40, 20), status="infeasible")
    assert run(site(pump({"cop": 2}, {"cop": 4}, count=2), 40, 20)).cost == near(25)


def test_each_mode_has_its_own_minimum(run):
    device = pump({"cop": 2, "min_output": 30}, {"cop": 2, "min_output": 10})
    result = run(site(device, [5, 0, 0], [0, 5, 0]) | {"air": vent("heat"), "out": vent("cooling")})
    assert output(result, "it") == near([30, 10, 0])


def test_a_negative_price_fills_the_hungrier_mode(run):
    device = pump({"cop": 4, "max_output": 100}, {"cop": 2, "max_output": 60}, available=[1, 0.5, 0])
    result = run({"grid": grid(-1), "it": device, "air": vent("heat"), "out": vent("cooling")})
    assert intake(result, "it") == near([30, 15, 0])


def test_a_change_of_mode_is_no_start(run):
    device = pump({"cop": 2, "min_output": 1}, {"cop": 2, "min_output": 1}, start_cost=100)
    assert run(site(device, [10, 0], [0, 10])).cost == near(110)


def test_a_slow_pump_starts_to_and_stops_from_the_minimum_of_its_mode(run):
    device = pump({"cop": 2, "min_output": 30}, {"cop": 2, "min_output": 10, "max_output": 50}, ramp=2)
    sales = {"ice": market("cooling", sell_price=[-99, 1, 1, 1, -99]), "district": market("heat", sell_price=-99)}
    assert sent(run({"grid": grid(0), "it": device} | sales), "it", "ice") == near([0, 10, 12, 10, 0])


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (pump(), "heating: is required"),
        (pump({"max_output": 5}), "heating.cop: is required"),
        (pump({"cop": 0}), "heating.cop: must be above 0"),
        (pump(cooling={"cop": 2, "min_output": 9, "max_output": 5}), "cooling.min_output: must not exceed"),
        (pump({"cop": 2}, available=0.5), "available: scales the maximum"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})
