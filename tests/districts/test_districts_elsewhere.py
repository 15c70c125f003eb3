"""Links and pools with the analyses, replay, paths, saving and the report."""

import pandas as pd
import pytest
from hubs import demand, market, near, storage
from joined_hubs import METHODS, boiler_house, community, exchanged, heat_main, link, member, prices
from villages import village_study

import flownet as fn
from flownet.cli import main
from flownet.solve import tuning


@pytest.mark.parametrize("method", METHODS)
def test_each_scenario_has_its_own_exchanges_and_prices(method):
    scenarios = {"mild": {"probability": 0.25, "series": {"heat": [40]}}, "cold": {"probability": 0.75}}
    result = heat_main("heat", series={"heat": [100]}).run(fn.Stochastic(scenarios=scenarios), method=method)
    assert result.cost == near(0.25 * 2.5 + 0.75 * 9)
    assert exchanged(result, "main", "plant", "sent") == near([50, 100])
    assert prices(result, "school", "heat") == near([0.0625, 0.2])
    assert result.scenario("mild").origins.query("destination == 'rooms'").origin_hub.tolist() == ["plant"]


@pytest.mark.parametrize("method", METHODS)
def test_a_pool_balances_in_each_scenario(method):
    hubs = {"farm": member(sun="sun"), "shop": member(60)}
    scenarios = {"dull": {"series": {"sun": [20]}}, "bright": {}}
    result = community(hubs, series={"sun": [100]}).run(fn.Stochastic(scenarios=scenarios), method=method)
    assert exchanged(result, "pool", "shop", "received") == near([20, 60])


@pytest.mark.parametrize("window", ["1h", "2h", "4h"])
def test_rolling_carries_what_is_under_way(window):
    heat = [8, 16, 24, 32, 40, 8]
    result = heat_main(heat, 6, main={"delay": "1h"}).run(fn.Rolling(window=window, look_ahead="1h"))
    assert exchanged(result, "main", "school", "received") == near(heat)
    assert exchanged(result, "main", "plant", "sent") == near([20, 30, 40, 50, 10, 10])


def test_rolling_must_look_as_far_ahead_as_a_delay():
    with pytest.raises(fn.StudyError, match=r"link main, field delay: .*look_ahead"):
        heat_main(steps=4, main={"delay": "2h"}).run(fn.Rolling(window="1h", look_ahead="1h"))


def test_a_first_plan_receives_no_more_than_the_last_can_send():
    study = heat_main(steps=4, main={"delay": "1h", "max": [100, 100, 100, 50], "efficiency": [0.8, 0.8, 0.8, 0.5]})
    result = study.run(fn.Rolling(window="1h", look_ahead="1h"))
    assert exchanged(result, "main", "school", "received") == near([25, 80, 80, 80])


def test_a_pool_rolls():
    assert community(steps=3).run(fn.Rolling(window="1h")).cost == near(30)


def test_sweeps_and_fronts():
    assert heat_main().run(fn.Sweep(values={"links.main.max": [0, 50]})).analysis.cost.tolist() == near([20, 14.5])
    assert community().run(fn.Sweep(values={"pools.pool.fee": [0, 1]})).analysis.cost.tolist() == near([6, 31])
    front = heat_main().run(fn.Pareto(objectives=["cost", "emissions"], points=2)).analysis
    assert front[["cost", "emissions"]].values.tolist() == [near([9, 24]), near([20, 20])]


def test_a_replay_holds_and_names_what_another_link_would_break():
    result = heat_main().run()
    same = heat_main().simulate(result)
    assert (same.cost, len(same.violations)) == (near(9), 0)
    worse = heat_main(main={"efficiency": 0.7, "max": 90}).simulate(result).violations
    assert worse["size"].tolist() == near([10, 10])
    assert "the link main gives more than it gets" in worse.what.tolist()


def test_a_replay_names_a_pool_out_of_balance_and_a_resale():
    study = community({"farm": member(sun=50), "shop": member(60, sun=5)})
    flows = study.run().flows.set_index(["hub", "source", "destination"]).sort_index()
    for edge, power in {("roof", "load"): 0, ("roof", "grid"): 5, ("pool", "load"): 55}.items():
        flows.loc[("shop", *edge), "power"] = power
    assert set(study.simulate(flows.reset_index()).violations.what) == {
        "the pool pool gives more than it gets",
        "takes and gives through its grids and pools at once",
        "takes and gives electricity at once",
    }


def test_the_schools_heat_came_from_the_plants_chp_by_way_of_its_tank():
    chp = {"type": "converter", "input": "gas", "outputs": {"heat": 0.5}}
    plant = {"gas": market("gas", [0.02, 1], emissions=0.2), "chp": chp, "tank": storage(100, "heat", initial=0)}
    hubs = {"plant": {"devices": plant}, "school": {"devices": {"rooms": demand([0, 40], "heat")}}}
    result = fn.Study(hubs=hubs, links={"main": link("plant", "school", efficiency=0.8, price=0.01)}).run()
    [row] = result.origins.itertuples()
    assert (row.hub, row.destination, row.origin_hub, row.origin) == ("school", "rooms", "plant", "gas")
    assert (row.energy, row.input, row.cost, row.emissions) == near((40, 100, 2.5, 20))
    assert result.paths.routes("school").route.tolist() == ["plant.gas → plant.chp → plant.tank → main → rooms"]


def test_a_pool_is_well_mixed():
    hubs = {"farm": member(sun=30), "barn": member(sun=10), "shop": member(20), "mill": member(20)}
    origins = community(hubs).run().origins.query("hub == 'shop'")
    assert dict(zip(origins.origin_hub, origins.energy, strict=True)) == near({"farm": 15, "barn": 5})


def test_a_template_stands_for_its_rows():
    home = member("$load", "$sun") | {"each": pd.DataFrame({"load": [0, 60, 60], "sun": [100, 0, 0]})}
    assert community({"home": home}).run().cost == near(10)


def test_it_is_saved_shown_and_run_again(tmp_path, capsys):
    hubs = {name: member(10, sun) for name, sun in (("farm", 30), ("<b>shop", 0))}
    hubs["farm"]["devices"] |= boiler_house()["devices"]
    hubs["<b>shop"]["devices"]["rooms"] = demand(5, "heat")
    study = community(hubs, links={"=<i>main": link("farm", "<b>shop", both_ways=True)})
    result = study.run()
    result.save(tmp_path / "out")
    opened = fn.open_result(tmp_path / "out")
    assert opened == result
    assert opened.origins.equals(result.origins)
    assert (opened.study.links, opened.study.pools) == (study.links, study.pools)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "=&lt;i&gt;main" in page
    assert "<i>main" not in page
    assert len(opened.plot.district().data[0].link.value) > 3
    assert main(["run", str(tmp_path / "out/study.yaml")]) == 0
    assert "=<i>main" in capsys.readouterr().out


def test_a_study_with_neither_has_an_empty_table():
    result = fn.Study(time={"steps": 1}, hubs={"site": member(1)}).run()
    assert result.exchanges.empty
    assert list(result.exchanges) == list(community().run().exchanges)


@pytest.mark.slow
@pytest.mark.parametrize("star", [2, 6])
def test_the_interior_point_method_finds_the_simplex_methods_cost(star, monkeypatch):
    study = village_study(6, "spring", minutes=60)
    homes = list(study.hubs)
    links = {f"to {home}": link(homes[0], home, max=3, efficiency=0.95) for home in homes[1:star]}
    study = study.model_copy(update={"links": links, "pools": {"pool": {"members": homes, "fee": 0.05}}})
    simplex = study.run()
    monkeypatch.setattr(tuning, "INTERIOR_HUBS", 2)
    monkeypatch.setattr(tuning, "INTERIOR_COLUMNS", 1)
    interior = study.run()
    assert (interior.status, interior.cost) == ("optimal", pytest.approx(simplex.cost, rel=2e-3))
    assert interior.bound <= simplex.cost
    assert (interior.prices.price - simplex.prices.price).abs().median() < 1e-3
