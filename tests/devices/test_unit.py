"""Starts, stops, minimum times, ramps and copies."""

from itertools import groupby, product

import numpy as np
import pytest
from hubs import NO_LIMIT, demand, engine, grid, market, near, output, refusal, storage, vent


def selling(prices, **fields):
    """An engine of 5 to 10 kW on free gas."""
    unit = engine(**{"min_output": 5, "max_output": 10} | fields)
    return {"gas": market("gas", 0), "it": unit, "grid": grid(sell_price=prices)}


def test_starts_and_stops_are_paid_each_and_running_by_the_hour(run, hours):
    unit = engine(min_output=1, start_cost=[100, 0, 200, 0], stop_cost=10, running_cost=1)
    result = run({"gas": market("gas", 0), "it": unit, "load": demand([5, 0, 5, 5])}, step=hours)
    assert result.cost == near(300 + 10 + 3 * hours)


@pytest.mark.parametrize(("load", "cost"), [(5, 0), (0, 10)])
@pytest.mark.parametrize("initial", [{"running": True}, {"output": 5}])
def test_a_running_unit_pays_no_start_but_pays_its_stop(run, initial, load, cost):
    unit = engine(min_output=1, start_cost=100, stop_cost=10, initial=initial)
    assert run({"gas": market("gas", 0), "it": unit, "load": demand(load)}).cost == near(cost)


@pytest.mark.parametrize("size", [None, 200, 1e6, NO_LIMIT])
@pytest.mark.parametrize(
    "beside",
    [
        {},
        {"air": vent("electricity")},
        {"battery": storage(NO_LIMIT)},
        {"air": vent("electricity"), "cavern": storage(NO_LIMIT, "gas", initial=9e7)},
    ],
    ids=["alone", "vent", "battery", "cavern"],
)
def test_no_size_hides_the_start_cost(run, size, beside):
    devices = {"gas": market("gas", 0.05), "it": engine(max_output=size, start_cost=50), "load": demand(10)}
    assert run(devices | beside, steps=2).cost == near(51)


@pytest.mark.parametrize(
    "large",
    [{"cavern": storage(NO_LIMIT, "gas", initial=9e7)}, {"kiln": demand(2e5, "coal"), "pit": market("coal", 0)}],
    ids=["store", "demand"],
)
def test_a_large_neighbour_lets_nothing_through_a_unit_that_is_off(run, large):
    # Each hour at the minimum burns 1 and vents 3. Only a leak could make 10 kW for less.
    devices = {"gas": market("gas", 0.05), "it": engine(min_output=20, max_output=NO_LIMIT, start_cost=3)}
    devices |= {"grid": grid(1), "load": demand([10, 10, 10]), "air": vent("electricity", price=0.3)}
    assert run(devices | large).cost == near(3 + 3 * (1 + 3))


@pytest.mark.parametrize(("steps_up", "made"), [(1, [10, 0, 0, 0]), (2.1, [10, 5, 5, 0]), (3, [10, 5, 5, 0])])
def test_min_up_is_rounded_up_to_steps(run, hours, steps_up, made):
    assert output(run(selling([9, -1, -1, -1], min_up=steps_up * hours), step=hours), "it") == near(made)


def test_min_up_is_cut_off_by_the_end(run):
    assert output(run(selling([-1, -1, 1], min_up="9h")), "it") == near([0, 0, 10])


def test_min_down_binds_after_a_stop_but_not_at_either_end(run, hours):
    result = run(selling([3, -9, 1, 2, -9], min_down=2 * hours), step=hours)
    assert output(result, "it") == near([10, 0, 0, 10, 0])


def test_time_already_served_counts(run, hours):
    on = selling([-1] * 4, min_up=3 * hours, initial={"running": True, "duration": hours})
    off = selling([1] * 4, min_down=3 * hours, initial={"running": False, "duration": 1.5 * hours})
    assert output(run(on, step=hours), "it") == near([5, 5, 0, 0])
    assert output(run(off, step=hours), "it") == near([0, 0, 10, 10])


def test_must_run_yields_only_to_an_outage(run):
    assert output(run(selling(-1, must_run=True, available=[1, 0, 1])), "it") == near([5, 0, 5])


def test_a_ramp_is_per_hour_in_both_directions(run, hours):
    up = selling([1] * 3, min_output=0, max_output=NO_LIMIT, ramp=10, initial={"running": True, "output": 0})
    down = selling([-1] * 3, min_output=0, max_output=100, ramp=10, initial={"output": 100})
    assert output(run(up, step=hours), "it") == near([10 * hours * k for k in (1, 2, 3)])
    assert output(run(down, step=hours), "it") == near([100 - 10 * hours * k for k in (1, 2, 3)])


def test_by_default_no_ramp_binds_the_first_step(run):
    assert output(run(selling([1, 1], ramp=1)), "it") == near([10, 10])


@pytest.mark.parametrize(
    "floor", [{}, {"min_output": 0, "min_input": 5}, {"min_output": 0, "curve": [[8, 5], [20, 10]]}]
)
def test_a_slow_unit_starts_to_and_stops_from_its_minimum(run, floor):
    result = run(selling([-99, 1, 1, 1, 1, 1, -99], ramp=1, **floor))
    assert output(result, "it") == near([0, 5, 6, 7, 6, 5, 0])


def test_a_fast_unit_starts_to_its_ramp(run):
    assert output(run(selling([-99, 1, 1, 1, -99], ramp=7)), "it") == near([0, 7, 10, 7, 0])


def test_the_least_output_on_a_curve_allows_for_idle_input(run):
    # It cannot burn less than its idle input of 10, at which the curve gives 5.
    devices = selling([-99, 1, 1], min_output=0, curve=[[0, 0], [20, 10]], idle_input=10, ramp=1)
    assert output(run(devices), "it") == near([0, 5, 6])


def test_identical_units_start_one_by_one(run):
    unit = engine(min_output=6, max_output=10, count=3, start_cost=100, running_cost=1)
    result = run({"gas": market("gas", 0), "it": unit, "load": demand([8, 25, 12, 20])})
    assert result.cost == near(300 + 1 + 3 + 2 + 2)


def test_identical_units_take_turns_to_keep_their_minimum_times(run):
    # Only if the first to start is the first to stop do both run for two hours.
    unit = engine(min_output=10, max_output=10, count=2, min_up=2, start_cost=1)
    assert run({"gas": market("gas", 0), "it": unit, "load": demand([10, 20, 10, 0])}).cost == near(2)


def cheapest_commitment(prices, hours, unit):
    """By trying every pattern of on and off, for a unit of 5 to 10 kW."""
    was_on, best = unit["initial"]["running"], np.inf
    for pattern in product([False, True], repeat=len(prices)):
        timeline = [(was_on, unit["initial"]["duration"]), *((on, hours) for on in pattern)]
        spells = [(on, sum(time for _, time in spell)) for on, spell in groupby(timeline, lambda entry: entry[0])]
        if all(time >= unit["min_up" if on else "min_down"] for on, time in spells[:-1]):
            cost = sum(unit["start_cost" if on else "stop_cost"] for on, _ in spells[1:])
            for on, price in zip(pattern, prices, strict=True):
                cost += on * hours * (unit["running_cost"] - max(5 * price, 10 * price))
            best = min(best, cost)
    return best


@pytest.mark.parametrize("seed", range(12))
def test_commitment_matches_brute_force(run, seed):
    rng = np.random.default_rng(seed)
    hours, prices, count = [0.25, 1, 2][seed % 3], rng.uniform(-2, 2, 7).tolist(), 1 + seed % 2
    unit = {name: rng.integers(0, 8) * hours / 2 for name in ("min_up", "min_down")}
    unit |= {name: rng.uniform(-2, 5) * hours for name in ("start_cost", "stop_cost", "running_cost")}
    unit["initial"] = {"running": bool(rng.integers(2)), "duration": rng.integers(0, 5) * hours / 2}
    result = run(selling(prices, count=count, **unit), step=hours)
    assert result.cost == near(count * cheapest_commitment(prices, hours, unit))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"count": 0}, "count: must be greater than or equal to 1"),
        ({"count": 1.5}, "count: must be a valid integer"),
        ({"min_up": -1}, "min_up: must be at least 0"),
        ({"min_down": "3 kW"}, "min_down: kW does not convert to h"),
        ({"ramp": -1}, "ramp: must be at least 0"),
        ({"available": 2}, "available: must be at most 1"),
        ({"must_run": "maybe"}, "must_run: must be a valid boolean"),
        ({"initial": {"running": False, "output": 5}}, "initial.output: must be 0"),
    ],
)
def test_faults(fields, message):
    assert message in refusal({"it": engine(**fields)})
