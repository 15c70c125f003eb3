import pytest
from hubs import NO_LIMIT, demand, engine, grid, intake, market, near, output, refusal, sent, storage, vent


def boiler(**fields):
    return {"type": "boiler", **fields}


def heated(device, profile, gas_price=1):
    return {"gas": market("gas", gas_price), "it": device, "rooms": demand(profile, "heat")}


@pytest.mark.parametrize(
    ("kind", "takes", "gives"),
    [
        ("transformer", "electricity", "electricity"),
        ("boiler", "gas", "heat"),
        ("electric_heater", "electricity", "heat"),
        ("chiller", "electricity", "cooling"),
        ("absorption_chiller", "heat", "cooling"),
        ("heat_exchanger", "heat", "heat"),
        ("electrolyser", "electricity", "hydrogen"),
        ("fuel_cell", "hydrogen", "electricity"),
        ("reformer", "gas", "hydrogen"),
        ("gasifier", "biomass", "gas"),
    ],
)
def test_each_preset_has_its_carriers(run, kind, takes, gives):
    ratio = {"cop" if "chiller" in kind else "efficiency": 0.8}
    devices = {"supply": market(takes, 1), "it": {"type": kind, **ratio}, "use": demand(40, gives)}
    assert run(devices, {"supply": ["it"], "it": ["use"]}).summary["purchase"] == {takes: near(50)}


def test_a_fuel_cell_gives_heat_too(run):
    cell = {"type": "fuel_cell", "efficiency": 0.5, "heat_efficiency": 0.3}
    result = run({"bottles": market("hydrogen", 1), "cell": cell, "load": demand(20), "air": vent("heat")})
    assert intake(result, "air") == near([12])


def test_efficiency_varies_and_price_is_on_the_output(run, hours):
    result = run(heated(boiler(efficiency=[0.5, 0.8], price=[0.1, -0.2]), 40), step=hours)
    assert result.cost == near((80 + 50 + 4 - 8) * hours)


def test_limits_and_price_are_on_the_first_output(run):
    unit = engine(outputs={"heat": 0.5, "electricity": 0.25}, max_output=50, price=0.1)
    result = run({"gas": market("gas", 0), "it": unit, "grid": grid(sell_price=1), "air": vent("heat")})
    assert result.cost == near(5 - 25)


def test_a_second_output_with_nowhere_to_go_stops_the_unit(run):
    unit = engine(outputs={"electricity": 0.4, "heat": 0.5}, max_input=500)
    result = run({"gas": market("gas", 0), "it": unit, "grid": grid(sell_price=1), "rooms": demand([0, 50], "heat")})
    assert intake(result, "grid") == near([0, 40])


@pytest.mark.parametrize(
    ("fields", "most"),
    [
        ({"max_output": [30, 0]}, [30, 0]),
        ({"max_input": [40, 100], "max_output": 30}, [20, 30]),
        ({"max_input": 100, "idle_input": 20}, [40, 40]),
        ({"max_output": 30, "available": [0.5, 0]}, [15, 0]),
        ({"max_input": 100, "idle_input": 20, "available": [0.5, 0.1]}, [15, 0]),
        ({"max_output": 30, "min_output": 20, "available": [0.5, 0.8]}, [0, 24]),
        ({"max_output": 30, "count": 3, "available": [1, 0.5]}, [90, 45]),
        ({"max_output": 30, "min_output": 20, "count": 2}, [60, 60]),
        ({"curve": [[10, 5], [50, 40]], "available": [0.5, 0]}, [20, 0]),
        ({"curve": [[10, 10], [50, 50]], "max_input": [30, 99], "max_output": 45}, [30, 45]),
    ],
)
def test_the_most_that_it_makes(run, fields, most):
    devices = {"gas": market("gas", 0), "it": boiler(efficiency=0.5, **fields), "sale": market("heat", sell_price=1)}
    assert output(run(devices, steps=2), "it") == near(most)


@pytest.mark.parametrize("size", [None, 100, NO_LIMIT])
@pytest.mark.parametrize("floor", [{"min_output": 20}, {"min_input": 40}, {"min_input": 50, "idle_input": 10}])
def test_minimums_hold_only_while_on(run, floor, size):
    devices = heated(boiler(efficiency=0.5, max_output=size, **floor), [0, 5, 30]) | {"air": vent("heat")}
    assert output(run(devices), "it") == near([0, 20, 30])


@pytest.mark.parametrize("size", [None, NO_LIMIT])
def test_idle_input_is_burnt_only_while_on(run, hours, size):
    result = run(heated(boiler(efficiency=0.8, idle_input=10, max_input=size), [40, 0, 8]), step=hours)
    assert result.cost == near((60 + 0 + 20) * hours)


def test_idle_input_makes_none_of_the_outputs(run):
    unit = engine(outputs={"electricity": 0.4, "heat": 0.5}, idle_input=10)
    result = run({"gas": market("gas", 1), "it": unit, "load": demand(40), "air": vent("heat")})
    assert (result.cost, *intake(result, "air")) == near((110, 50))


@pytest.mark.parametrize("gas_price", [1, 0, -1])
@pytest.mark.parametrize(
    ("curve", "burnt"),
    [
        ([[20, 10], [60, 50], [120, 80]], [0, 20, 40, 90, 120]),
        ([[20, 10], [100, 50], [130, 80]], [0, 20, 60, 115, 130]),
        ([[0, 0], [20, 20], [60, 40], [100, 80]], [0, 10, 40, 85, 100]),
        ([[0, 0], [100, 50], [NO_LIMIT + 100, NO_LIMIT + 50]], [0, 20, 60, 115, 130]),
    ],
    ids=["concave", "convex", "both", "endless"],
)
def test_the_input_lies_on_the_curve_at_any_price(run, curve, burnt, gas_price):
    assert intake(run(heated(boiler(curve=curve), [0, 10, 30, 65, 80], gas_price)), "it") == near(burnt)


@pytest.mark.parametrize("wanted", [9, 81])
def test_it_cannot_run_beyond_the_curves_ends(run, wanted):
    run(heated(boiler(curve=[[20, 10], [120, 80]]), wanted), status="infeasible")


def test_a_curve_shapes_only_the_first_output(run):
    unit = engine(outputs={"electricity": 0.9, "heat": 0.5}, curve=[[20, 5], [100, 45]])
    result = run({"gas": market("gas", 1), "it": unit, "load": demand(25), "air": vent("heat")})
    assert sent(result, "it", "air") == near([30])


def test_an_efficiency_of_zero_makes_nothing(run):
    devices = heated(boiler(efficiency=[0, 0.5], max_output=100), 10) | {"district": market("heat", 5)}
    assert run(devices).cost == near(50 + 20)


def test_a_hydrogen_round_trip(run, hours):
    # 40 kW become 28 of hydrogen and then 14 of power, so 6 are bought at the dear price.
    devices = {
        "grid": grid([0.02, 0.5]),
        "electrolyser": {"type": "electrolyser", "efficiency": 0.7, "max_input": 40},
        "bottles": storage(NO_LIMIT, "hydrogen", initial=0),
        "cell": {"type": "fuel_cell", "efficiency": 0.5},
        "load": demand([0, 20]),
    }
    assert run(devices, step=hours).cost == near((0.8 + 3) * hours)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (boiler(), "efficiency: is required"),
        (boiler(efficiency=-0.1), "efficiency: must be at least 0"),
        (boiler(efficiency=1, cop=1), "cop: is another name"),
        (boiler(efficency=1), "did you mean 'efficiency'"),
        ({"type": "boyler"}, "did you mean 'boiler'"),
        (engine(outputs={}), "outputs: must map at least one"),
        (engine(min_output=[1, 20], max_output=10), "min_output: must not exceed max_output"),
        (engine(min_input=20, max_input=10), "min_input: must not exceed max_input"),
        (engine(idle_input=20, max_input=10), "idle_input: must not exceed max_input"),
        (engine(curve=[[10, 5]]), "curve: needs two or more points"),
        (engine(curve=[]), "curve: needs two or more points"),
        (engine(curve=[[10, 5], [10, 8]]), "each with more input"),
        (engine(curve=[1, 2]), "curve: must be a list of pairs"),
        (engine(curve=[[0, 5], [10, 8]]), "curve: would make energy from nothing"),
        (engine(available=0.5), "available: scales the maximum"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})
