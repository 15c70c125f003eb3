"""What is found before any solve."""

import pytest
from hubs import demand, grid, market, refusal, renewable, storage, study, vent

import flownet as fn
from flownet.inputs.time import Horizon
from flownet.study.size import refuse_oversize

BOILER = {"type": "boiler", "efficiency": 0.9}
SITE = {"gas": market("gas", 0.05), "boiler": BOILER, "rooms": demand(300, "heat")}
FLOWS = {"gas": ["boiler"], "boiler": ["rooms"]}


@pytest.mark.parametrize(
    ("change", "flows", "words"),
    [
        ({"rooms": demand(5, "haet")}, None, "no edge brings it haet; did you mean 'heat'?"),
        ({"gas": market("Gas", 0.05)}, None, "no edge brings boiler gas; gas has 'Gas': is that 'gas'?"),
        ({}, {"boiler": ["rooms"]}, "no edge brings boiler gas; `flows` could lead from gas to boiler"),
        (
            {"boiler": storage(9, "heat", initial=5), "tank": storage(9, "heat")},
            None,
            "no market or other source feeds",
        ),
        ({"rooms": demand(5, "heating")}, FLOWS, "is 'heating' a misspelling of 'heat'?"),
        ({}, FLOWS | {"rooms": ["boiler"]}, "is it the wrong way round?"),
    ],
)
def test_a_wiring_fault_is_refused(change, flows, words):
    assert words in refusal(SITE | change, flows)


@pytest.mark.parametrize(
    "devices",
    [
        {"tank": storage(9, "heat", initial=5, final="free"), "rooms": demand(5, "heat")},
        {"district": market("heat", 0.1, 0.05), "rooms": demand(5, "heat")},
        {"boiler": BOILER, "rooms": demand(5, "heat", curtail={"price": 1})},
        {"gas": market("gas", 0.05), "air": vent("heat"), "grid": grid(0.1), "load": demand(5)},
    ],
    ids=["a full store", "a market", "curtailment", "loose ends"],
)
def test_what_can_be_served_is_not_refused(devices):
    assert study(devices).run().status == "optimal"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"boiler": BOILER | {"efficiency": 90}}, "for 90 %, write 0.9"),
        ({"boiler": {"type": "converter", "input": "gas", "outputs": {"heat": 45}}}, "outputs.heat: is 45"),
        ({"boiler": {"type": "boiler", "curve": [[10, 40], [100, 400]]}}, "its points are [input, output]"),
        ({"gas": market("gas", 50)}, "is 50 EUR/kWh; if it is in EUR/MWh"),
        ({"gas": market("gas", 0.05, emissions=200)}, "if it is in g/kWh"),
        ({"boiler": BOILER | {"max_output": 0.4}}, "in MW and the other in kW"),
        ({"boiler": BOILER | {"max_output": 400}, "rooms": demand(0.3, "heat")}, "in MW and the other in kW"),
        ({"boiler": BOILER | {"min_up": 30}}, "write 30min"),
        ({"tank": storage(2, "heat", max_charge=500)}, "lasts 14 s"),
        ({"tank": storage(200, "heat", loss=1)}, "for 1 %, write 0.01"),
        ({"tank": storage(200, "heat", charge_efficiency=0.05)}, "as in 0.95"),
        ({"sun": {"type": "pv", "carrier": "heat", "peak_power": 9, "irradiance": 0.8}}, "full sun is about 1000"),
    ],
)
def test_a_likely_slip_gets_one_warning(change, words):
    assert [words in warning for warning in study(SITE | change, steps=24).check()] == [True]


def test_prices_are_judged_in_the_studys_units():
    def warnings(gas, district, **units):
        return study(SITE | {"gas": market("gas", gas), "district": market("heat", district)}, units=units).check()

    assert warnings(50, 90, power="MW") == warnings(700, 1500, currency="KRW") == []
    assert "if it is in EUR/kWh" in warnings(0.05, 90, power="MW")[0]
    assert "per MWh and the other per kWh" in warnings(700, 1.5e6, currency="KRW")[0]


def test_what_is_usual_gets_no_warning():
    devices = SITE | {
        "boiler": BOILER | {"efficiency": 1.08, "max_output": 1e9},
        "grid": grid(0.3, 0.001, max_buy=1e5),
        "chiller": {"type": "chiller", "cop": 7},
        "cold": demand(5, "cooling", curtail={"price": 1000}),
        "roof": renewable(0.5),
        "car": storage(60, max_charge=11, max_discharge=0),
        "plant": {"type": "converter", "input": "electricity", "outputs": {"water": 250}},
        "taps": demand(1e5, "water"),
    }
    assert study(devices).check() == []


@pytest.mark.parametrize(
    "region",
    [
        [[0, 0], [10, 0], [20, 0], [10, 0]],
        [[0, 0], [10, 0], [5, 5], [10, 10], [0, 10], [5, 5]],
        [[0, 0], [10, 0], [10, 10], [5, 0], [0, 10]],
        [[0, 0], [10, 0], [10, 10], [10, 20], [10, 10], [0, 10]],
        [[0, 0], [10, 0], [0, 10]] * 2,
        [[5, 10], [8, 0], [0, 6], [10, 6], [2, 0]],
    ],
    ids=["a line", "pinched", "touching a side", "a spike", "twice round", "a star"],
)
def test_a_degenerate_region_is_refused(region):
    assert "must list the corners" in refusal({"chp": {"type": "chp", "region": region, "fuel": {"power": 2}}})


def oversize(devices, steps=24, hubs=1, **fields):
    hub = fn.Hub(devices=devices)
    refuse_oversize(fn.Study(hubs={f"h{k}": hub for k in range(hubs)}, **fields), Horizon(steps, 1.0))


@pytest.mark.parametrize(
    ("devices", "size", "words"),
    [
        ({"boiler": BOILER | {"count": 10**9}}, {}, "device boiler, field count: the hub is too large"),
        ({f"s{k}": storage(1) for k in range(400)}, {}, "159,600 edges"),
        (SITE, {"steps": 100_000, "hubs": 100}, "30,000,000 unit-steps"),
        ({f"s{k}": storage(1) for k in range(100)}, {"steps": 8760}, "edge-steps"),
        ({"boiler": BOILER | {"min_up": "400d"}}, {"steps": 100_000}, "field min_up: makes the model too large"),
        ({"boiler": BOILER | {"curve": [[k, k] for k in range(999)]}}, {}, "field curve: has 999 entries"),
    ],
)
def test_a_model_that_is_too_large_is_refused(devices, size, words):
    with pytest.raises(fn.StudyError, match=words):
        oversize(devices, **size)


def test_large_real_studies_are_within_the_limits():
    oversize(SITE | {"boiler": BOILER | {"min_up": 24, "min_down": "24h", "count": 3}}, steps=35_040)
    oversize(SITE | {f"s{k}": storage(1) for k in range(9)}, steps=8760, hubs=32)
    oversize({f"car{k}": storage(1) for k in range(300)}, steps=96)


def test_scenarios_count_towards_the_size_unless_they_are_reduced():
    sample = {"count": 900, "series": {"load": {"distribution": "normal", "deviation": 0.1}}}
    with pytest.raises(fn.StudyError, match=r"8,760 steps × 900 scenarios.*`keep` fewer"):
        oversize(SITE, steps=8760, analysis={"type": "stochastic", "sample": sample})
    oversize(SITE, steps=8760, analysis={"type": "stochastic", "sample": sample, "keep": 20})


def test_a_rolling_study_counts_one_window():
    devices, rolling = SITE | {"boiler": BOILER | {"min_up": "30d"}}, {"type": "rolling", "window": "1d"}
    oversize(devices, steps=100_000, hubs=30, analysis=rolling)
    with pytest.raises(fn.StudyError, match="shorter `window`"):
        oversize(devices, steps=100_000, hubs=30, analysis=rolling | {"look_ahead": 1e5})
    with pytest.raises(fn.StudyError, match="unit-steps in all"):
        oversize(devices, steps=1_000_000, hubs=30, analysis=rolling)


def test_a_sweep_counts_the_data_of_its_cases():
    sweep = {"type": "sweep", "values": {"hubs.h0.devices.rooms.profile": list(range(2000))}}
    oversize(SITE, analysis=sweep)
    with pytest.raises(fn.StudyError, match="35,040 steps × 2,000 cases"):
        oversize(SITE, steps=35_040, analysis=sweep)


def test_the_size_is_judged_before_anything_is_built():
    assert "the hub is too large" in refusal(SITE | {"boiler": BOILER | {"count": 10**9}})
