"""A value with a unit means the same in a kW study and in a MW study."""

import pytest
from hubs import demand, engine, grid, market, near, output, refusal, storage


@pytest.fixture(params=["kW", "MW"])
def units(request):
    return {"power": request.param}


def test_markets(run, units):
    blocks = [{"up_to": "500 kW", "price": "8 ct/kWh"}, {"price": "50 EUR/MWh"}]
    devices = {"grid": grid(tiers=blocks, peak_price="2 EUR/kW", emissions="400 g/kWh"), "load": demand("2.5 MW")}
    result = run(devices, step="30min", units=units)
    assert (result.cost, result.emissions) == near(((40 + 100) / 2 + 5000, 500))
    assert output(result, "grid") == near([2500 if units["power"] == "kW" else 2.5])


def test_storage(run, units):
    store = storage("40 kWh", initial="0.04 MWh", final="10 kWh", loss="10 %", discharge_efficiency="50 %")
    assert run({"grid": grid(sell_price="1000 EUR/MWh"), "it": store}, units=units).cost == near(-(36 - 10) / 2)


def test_unit_fields(run, units):
    unit = engine(ramp="1 kW/min", running_cost="24 EUR/d", start_cost="3 EUR", initial={"output": "0 kW"})
    devices = {"gas": market("gas", 0), "it": unit, "grid": grid(sell_price="1 EUR/kWh")}
    assert run(devices, step="30min", steps=2, units=units).cost == near(3 + 1 - (30 + 60) / 2)


def test_a_curve(run, units):
    unit = engine(curve=[["20 kW", "10 kW"], ["0.1 MW", "50 kW"], ["130 kW", "80 kW"]])
    assert run({"gas": market("gas", "1 EUR/kWh"), "it": unit, "load": demand("65 kW")}, units=units).cost == near(115)


def test_a_fuel_curve(run, units):
    region = [["50 kW", 0], ["50 kW", "50 kW"], ["150 kW", "50 kW"], ["150 kW", 0]]
    unit = {"type": "chp", "region": region, "fuel": {"constant": "10 kW", "power": 1, "power2": "0.001 /kW"}}
    assert run({"gas": market("gas", "1 EUR/kWh"), "it": unit, "load": demand("70 kW")}, units=units).cost == near(84.9)


def test_edges_and_caps(run, units):
    devices = {"a": grid(0), "b": market("electricity", "1 EUR/kWh"), "c": grid("2 EUR/kWh"), "load": demand("0.1 MW")}
    devices["b"]["emissions"] = "1 t/MWh"
    flows = {"a": [{"to": "load", "max": "30 kW", "price": "100 EUR/MWh"}], "b": ["load"], "c": ["load"]}
    assert run(devices, flows, units=units, limits={"emissions": "0.05 t"}).cost == near(3 + 50 + 40)


def test_a_scaled_series(run, units):
    devices = {"grid": grid("1 EUR/kWh"), "load": demand({"series": "shape", "scale": "2 MW", "offset": "100 kW"})}
    assert run(devices, steps=2, series={"shape": [0.5, 1]}, units=units).cost == near(1100 + 2100)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (demand("5 kWh"), "kWh does not convert to kW"),
        (storage("5 kW"), "kW does not convert to kWh"),
        (grid("80 USD/MWh"), "not in the study's currency"),
        (demand("5 horses"), "unknown unit"),
        (demand("-5 MW"), "must be at least 0"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})
