"""Tracing: known answers, and what must be conserved on any hub."""

import numpy as np
import pytest
from hubs import demand, grid, market, near, renewable, storage, study, vent
from random_hubs import random_hub

import flownet as fn

AMOUNTS = ["energy", "input", "cost", "emissions"]


def origins(result, **options):
    table = result.paths.origins(**options)
    return {
        (row.destination, row.origin, row.use): [getattr(row, key) for key in AMOUNTS] for row in table.itertuples()
    }


def converter(input, **outputs):
    return {"type": "converter", "input": input, "outputs": outputs}


@pytest.fixture(scope="module")
def stored():
    battery = storage(100, initial=0, discharge_efficiency=0.8)
    devices = {"grid": grid([0.1, 0.5], emissions=0.4), "sun": renewable([60, 0]), "battery": battery}
    return study(devices | {"load": demand([0, 80])}).run()


@pytest.fixture(scope="module")
def cogeneration():
    devices = {"gas": market("gas", 0.05, emissions=0.2), "chp": converter("gas", electricity=0.4, heat=0.5)}
    loads = {"grid": grid(9), "shop": demand(30), "flat": demand(20), "rooms": demand(50, "heat")}
    return study(devices | loads, step=0.5).run()


def test_a_store_gives_back_the_mix_that_it_took(stored):
    assert origins(stored) == {
        ("load", "grid", "intake"): near([32, 40, 4, 16]),
        ("load", "sun", "intake"): near([48, 60, 0, 0]),
    }


def test_a_range_of_steps_counts_what_is_delivered_in_it(stored):
    assert origins(stored, steps=1) == {}
    assert origins(stored, steps=2) == origins(stored, steps=(1, 2)) == origins(stored, steps=range(2, 3))


def test_routes_are_ranked_and_the_rest_has_a_row(stored):
    routes = stored.paths.routes(to="load")
    assert list(routes.route) == ["sun → battery → load", "grid → battery → load"]
    assert (list(routes.share), list(routes.cost)) == (near([0.6, 0.4]), near([0, 4]))
    rest = stored.paths.routes(most=1).iloc[1]
    assert (rest.route, rest.energy, rest.emissions) == ("other routes", near(32), near(16))


def test_outputs_share_the_input_by_their_energy(cogeneration):
    assert origins(cogeneration)["rooms", "gas", "intake"] == near([25, 250 / 9, 12.5 / 9, 50 / 9])


def test_share_tables(cogeneration):
    shares = cogeneration.paths.shares().set_index(["source", "destination"])
    assert list(shares.loc[("chp", "shop"), ["sent", "share_of_source", "share_of_destination"]]) == near(
        [12, 0.6, 0.8]
    )
    table = cogeneration.paths.efficiencies()
    assert (list(table.efficiency), list(table.overall)) == (near([0.4, 0.5]), near([0.9, 0.9]))


def test_each_mode_of_a_heat_pump_has_its_own_efficiency():
    pump = {"type": "heat_pump", "heating": {"cop": 4}, "cooling": {"cop": 2}}
    loads = {"warm": demand([40, 0], "heat"), "cool": demand([0, 60], "cooling")}
    table = study({"grid": grid(1), "pump": pump} | loads).run().paths.efficiencies()
    assert (list(table.efficiency), list(table.overall)) == (near([4, 2]), near([2.5, 2.5]))


def test_a_loop_within_a_step():
    """Of the heat that the engine gives, a fifth returns to it as fuel."""
    devices = {"gas": market("gas", 1), "engine": converter("gas", electricity=0.5, heat=0.2)}
    result = study(devices | {"reformer": converter("heat", gas=1), "load": demand(50)}).run()
    assert origins(result) == {("load", "gas", "intake"): near([50, 80, 80, 0])}
    routes = result.paths.routes(most=2)
    assert list(routes.route[:2]) == ["gas → engine → load", "gas → engine → reformer → engine → load"]
    assert list(routes.energy) == near([40, 8, 2])


def test_a_store_with_no_initial_level_opens_with_the_mix_it_closes_with():
    devices = {"sun": renewable([0, 10]), "battery": storage(10), "load": demand([10, 0])}
    assert origins(study(devices).run()) == {("load", "sun", "intake"): near([10, 10, 0, 0])}


def test_an_opening_level_is_an_origin_and_a_closing_level_an_end_use():
    devices = {"grid": grid([9, 1]), "car": storage(10, initial=10, drain=[4, 0]), "load": demand([6, 0])}
    assert origins(study(devices).run()) == {
        ("car", "grid", "closing level"): near([10, 10, 10, 0]),
        ("car", "car", "drain"): near([4, 4, 0, 0]),
        ("load", "car", "intake"): near([6, 6, 0, 0]),
    }


def test_sales_earn_and_edges_lose_and_cost():
    flows = {"sun": [{"to": "grid", "efficiency": 0.5, "price": 1}, "air"]}
    result = study({"sun": renewable(10), "grid": grid(9, 4), "air": vent("electricity")}, flows).run()
    assert origins(result) == {("grid", "sun", "sale"): near([5, 10, -10, 0])}


def test_a_cost_that_no_energy_carries_has_its_own_row():
    result = study({"grid": grid(9), "load": demand(10, curtail={"share": 0.4, "price": 2})}).run()
    assert origins(result) == {
        ("load", "grid", "intake"): near([6, 6, 54, 0]),
        ("load", "load", "no energy"): near([0, 0, 8, 0]),
    }


@pytest.mark.parametrize("seed", range(16))
def test_energy_cost_and_emissions_are_conserved(seed):
    steps, hours = 1 + seed % 5, [0.25, 1, 2][seed % 3]
    hub = random_hub(np.random.default_rng(100 + seed), steps)
    result = fn.Study(time={"steps": steps, "step": hours}, hubs={"site": hub}, emissions_price=0.02).run(gap=0.05)
    table, devices = result.origins, result.devices.groupby("device")
    assert (table.cost.sum(), table.emissions.sum()) == near((result.cost, result.emissions))
    assert (table[["energy", "input"]] >= -1e-9).all(axis=None)
    for name, kind in devices.type.first().items():
        if kind in ("grid", "market", "renewable", "pv", "wind"):
            assert table.input[table.origin == name].sum() == near(devices.output.sum()[name] * hours)
        if kind in ("grid", "market", "demand", "vent"):
            assert table.energy[table.destination == name].sum() == near(devices.intake.sum()[name] * hours)
    by_step = sum(result.paths.origins(steps=step + 1)[AMOUNTS].sum() for step in range(steps))
    assert list(by_step) == near(list(table[AMOUNTS].sum()))
    routes, delivered = result.paths.routes(most=3), table[~table.use.isin(["lost", "no energy"])]
    assert list(routes[AMOUNTS].sum()) == near(list(delivered[AMOUNTS].sum()))
    assert (routes.energy > 0).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hub": "sit"}, "did you mean 'site'"),
        ({"to": "lod"}, "did you mean 'load'"),
        ({"steps": 0}, "from 1 to at most 2"),
        ({"steps": "noon"}, "a step's number"),
        ({"most": 0}, "at least 1"),
    ],
)
def test_a_bad_question_is_explained(stored, options, words):
    with pytest.raises(fn.StudyError, match=words):
        stored.paths.routes(**options)


def test_a_scenario_is_a_result_of_its_own_and_paths_are_expected(tmp_path):
    cases = {
        "calm": {"probability": 0.75, "series": {"wind": [0]}},
        "=gale": {"probability": 0.25, "series": {"wind": [8]}},
    }
    devices = {"grid": grid(2), "wind": renewable("wind"), "load": demand(10)}
    result = study(devices, series={"wind": [4]}, analysis={"type": "stochastic", "scenarios": cases}).run()
    assert origins(result) == {
        ("load", "grid", "intake"): near([8, 8, 16, 0]),
        ("load", "wind", "intake"): near([2, 2, 0, 0]),
    }
    assert list(result.paths.routes().share) == near([0.8, 0.2])
    assert result.origins.groupby("scenario").cost.sum().to_dict() == near({"calm": 20, "=gale": 4})
    assert list(result.analysis.cost) == near([20, 4])
    gale = result.scenario("=gale")
    assert (gale.cost, gale.gap, list(gale.scenarios.value), list(gale.flows.power)) == (
        near(4),
        None,
        [8],
        near([2, 8]),
    )
    with pytest.raises(fn.StudyError, match="did you mean 'calm'"):
        result.scenario("clam")
    for own in (result, gale):
        own.save(tmp_path)
        assert fn.open_result(tmp_path) == own
