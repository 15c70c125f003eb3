"""Any device at a size does what the same device does with its fields multiplied by hand. The data are synthetic."""

import numpy as np
import pytest
from hubs import demand, grid, market, mostly_slow, storage, vent

import flownet as fn

STEPS = 6


def devices(k):
    """Each at k times the size."""
    unit = {"start_cost": 0.4, "running_cost": 0.1, "min_up": 2}
    fuel = {"constant": 0.2 * k, "power": 2, "power2": 0.3 / k}
    region = (k * np.array([[0.3, 0], [0.2, 0.6], [1, 1.1], [1.2, 0]])).tolist()
    return {
        "storage": storage(2 * k, max_charge=k, min_discharge=0.2 * k, initial=k, loss=0.02, charge_efficiency=0.9),
        "inverter": storage(2 * k, inverter=0.8 * k, available=[1, 1, 0, 1, 1, 1]),
        "pv": {"type": "pv", "irradiance": [0, 200, 900, 800, 300, 0], "area": 6 * k, "efficiency": 0.2, "inverter": k},
        "chp": {"type": "chp", "region": region, "fuel": fuel | {"heat": 0.4, "heat2": 0.1 / k}, **unit},
        "pump": {"type": "heat_pump", "heating": {"cop": 3, "max_output": k, "min_output": 0.4 * k}, "ramp": 0.5 * k},
        "building": {"type": "building", "resistance": 20 / k, "heat_capacity": 0.5 * k, "outdoor": 2, "gains": 0.1 * k}
        | {"min_temperature": 20, "max_temperature": 23},
        "generator": {"type": "generator", "fuel": fuel, "min_output": 0.2 * k, "max_output": k, "count": 2, **unit},
        "concave": {"type": "generator", "fuel": fuel | {"power2": -0.3 / k}, "max_output": k},
        "curve": {"type": "boiler", "curve": [[0.2 * k, 0.1 * k], [0.6 * k, 0.55 * k], [k, 0.8 * k]], **unit}
        | {"cold_start": {"after": 3, "cost": 1}},
        "wind": {"type": "wind", "speed": [2, 6, 9, 14, 7, 5], "rated_power": k, "cut_in": 3, "rated_speed": 12},
        "market": market(
            "heat", None, tiers=[{"up_to": 0.3 * k, "price": 0.09}, {"up_to": k, "price": 0.02}], peak_price=0.01
        ),
        "demand": demand(k, "heat"),
        "charger": {"type": "charger", "max_power": k, "min_power": 0.2 * k}
        | {"sessions": [{"arrive": 0.5, "leave": 5, "energy": 2.5 * k}]},
        "job": {"type": "job", "carrier": "electricity", "profile": [k, 0.5 * k]},
    }


def site(device, **fields):
    others = {
        "grid": grid([0.1, 0.5, 0.2, 0.1, 0.6, 0.3], 0.08),
        "gas": market("gas", 0.05),
        "district": market("heat", 0.15),
        "air": vent("heat"),
        "load": demand([30, 60, 20, 30, 70, 40]),
        "rooms": demand([40, 30, 10, 20, 50, 60], "heat"),
        "cold": market("cooling", 1),
        "cellar": demand(1, "cooling"),
    }
    hub = {"devices": others | {"it": device}}
    if "inverter" in device:
        hub["bus"], fields["feeder"] = 18, {"network": "ieee33", "voltage": [0.8, 1.1], "loss_price": 0.3}
    return fn.Study(time={"steps": STEPS} | fields.pop("time", {}), hubs={"site": hub}, **fields)


def cost(study):
    result = study.run(gap=1e-5)
    assert result.status == "optimal"
    return result.cost


@pytest.mark.parametrize("name", mostly_slow(devices(1), 6))
def test_a_size_is_its_fields_multiplied(name):
    by_hand, written = cost(site(devices(37)[name])), devices(1)[name]
    held = {"rule": {"sum": {"site.it.size": 1}, "min": 37, "max": 37}}
    chosen = site(written | {"size": {"max": 100}}, constraints=held)
    result = chosen.run(gap=1e-5)
    assert (result.status, result.cost) == ("optimal", pytest.approx(by_hand, rel=3e-5))
    assert cost(result.sized_study) == pytest.approx(by_hand, rel=3e-5)
    replayed = chosen.simulate(result)
    assert (len(replayed.violations), replayed.cost) == (0, pytest.approx(result.cost))


@pytest.mark.slow
@pytest.mark.parametrize("name", devices(1))
def test_a_catalogue_gives_the_best_of_its_sizes(name):
    each = [cost(site(devices(k)[name])) + 0.2 * k for k in (10, 35, 80)]
    size = {"choices": [10, 35, 80], "required": True, "cost": 0.2 * 8760 / STEPS}
    assert cost(site(devices(1)[name] | {"size": size})) == pytest.approx(min(each), rel=3e-5)


@pytest.mark.parametrize("name", mostly_slow(devices(1), 6))
def test_at_a_size_of_0_it_is_absent(name):
    written = devices(1)[name]
    without = cost(site(written | {"size": {}}, sizes={"site": {"it": 0}}))
    dear = site(written | {"size": {"max": 50, "cost": 1e5}}).run(gap=1e-5)
    assert (dear.summary["sizes"], dear.cost) == ({"site": {"it": 0}}, pytest.approx(without, rel=3e-5))
    assert dear.devices.query("device == 'it'")[["intake", "output", "cost"]].abs().max(axis=None) < 1e-6
    assert "not built" in dear._page()
