"""What links and pools mean, and what they refuse."""

import pytest
from hubs import demand, grid, market, near, storage
from joined_hubs import METHODS, boiler_house, community, exchanged, heat_main, link, member

import flownet as fn

both_methods = pytest.mark.parametrize("method", METHODS)


def costs(result):
    return {name: hub["cost"] for name, hub in result.summary["hubs"].items()}


@both_methods
def test_the_limit_and_the_price_are_on_what_is_sent_and_the_sender_pays(method):
    result = heat_main(main={"price": 0.01}).run(method=method)
    assert result.status == "optimal"
    assert costs(result) == near({"plant": 6, "school": 4})
    assert result.summary["links"] == {"main": near({"sent": 100, "received": 80})}


@both_methods
def test_a_delay_wraps_round_and_a_loss_is_always_supplied(method):
    result = heat_main([8, 0, 40], 3, main={"delay": "1h", "loss": 2}).run(method=method)
    assert exchanged(result, "main", "plant", "sent") == near([0, 50, 10])
    assert result.cost == near(0.05 * 66)


@both_methods
def test_a_link_runs_either_way_in_turn(method):
    hubs = {"a": boiler_house([0.05, 0.5], 10), "b": boiler_house([0.5, 0.05], 20)}
    result = fn.Study(hubs=hubs, time={"steps": 2}, links={"pipe": link("a", "b", both_ways=True)}).run(method=method)
    assert exchanged(result, "pipe", "a", "sent") == near([20, 0])
    assert exchanged(result, "pipe", "a", "received") == near([0, 10])


LOSSY = {"efficiency": 0.9, "max": 300}
LOOPS = {
    "both ways": {"pipe": link("b", "a", both_ways=True, **LOSSY), "on": link("b", "c")},
    "there and back": {"out": link("a", "b", **LOSSY), "back": link("b", "a", **LOSSY), "on": link("b", "c")},
    "a ring": {"out": link("a", "b", **LOSSY), "on": link("b", "c"), "back": link("c", "a", **LOSSY)},
    "a ring with no limit": {"out": link("a", "b", efficiency=0.9), "on": link("b", "c"), "back": link("c", "a")},
}


def paid_to_burn(links):
    """Only 10 + 8.1 ÷ 0.9 = 19 kW is wanted."""
    hubs = {"a": boiler_house("gas", 10, max_output=500), "b": {}, "c": {"devices": {"rooms": demand(8.1, "heat")}}}
    return fn.Study(series={"gas": [-0.1, -0.1]}, hubs=hubs, links=links)


@both_methods
@pytest.mark.parametrize("links", LOOPS.values(), ids=LOOPS)
def test_links_are_no_way_to_dump_energy(links, method):
    result = paid_to_burn(links).run(method=method)
    assert (result.status, result.cost) == ("optimal", near(-3.8))


@pytest.mark.parametrize(
    "analysis", [fn.Rolling(window="1h"), fn.Stochastic(scenarios={"a": {}, "b": {"series": {"gas": [-0.1] * 2}}})]
)
def test_nor_are_they_in_an_analysis(analysis):
    assert paid_to_burn(LOOPS["a ring"]).run(analysis).cost == near(-3.8)


def test_a_replay_and_an_exported_model_know_of_rings():
    study = paid_to_burn(LOOPS["a ring"])
    flows = study.run().flows.set_index(["hub", "source", "destination"]).sort_index()
    round_ = {("a", "back", "out"): 9, ("a", "boiler", "out"): 1 / 0.9 + 1, ("a", "gas", "boiler"): 1 / 0.9 + 1}
    for edge, more in (round_ | {("b", "out", "on"): 10, ("c", "on", "back"): 10}).items():
        flows.loc[edge, "power"] += more
    broken = study.simulate(flows.reset_index()).violations
    assert set(broken.what) == {"the ring of back, out, on sends energy round"}
    assert "ring" in " ".join(part.name for part in study.to_pyomo().component_objects())


@both_methods
def test_a_pool_trades_and_the_taker_pays_the_fee(method):
    result = community().run(method=method)
    assert (result.cost, costs(result)["farm"]) == near((20 * 0.3 + 100 * 0.04, 0))
    assert result.summary["pools"] == {"pool": near({"sent": 100, "received": 100})}


@both_methods
@pytest.mark.parametrize("sun", [0, 10])
def test_nobody_resells_even_by_way_of_a_battery_or_its_own_roof(sun, method):
    cheap = member(10, sun, buy=0.1)
    cheap["devices"]["battery"] = storage(50)
    result = community({"cheap": cheap, "dear": member(60)}).run(method=method)
    assert result.cost == near((10 - sun) * 0.1 + 60 * 0.3)


@both_methods
def test_trades_count_against_the_feeders_limits(method):
    hubs = {"farm": member(sun=3000, sell=0, bus=18), "town": member(3000, bus=2)}
    result = community(hubs, feeder={"network": "ieee33", "voltage": [0.9, 1.03]}).run(method=method)
    assert result.summary["feeder"]["max_voltage"] == pytest.approx(1.03, abs=1e-4)
    [sent] = exchanged(result, "pool", "farm", "sent")
    assert 1000 < sent < 2500
    assert result.draws.set_index("hub").active.to_dict() == near({"farm": -sent, "town": 3000})


def test_flows_and_constraints_name_a_link_as_they_do_a_device():
    plant = boiler_house() | {"flows": {"gas": "boiler", "boiler": {"to": "main", "max": 50}}}
    assert heat_main(plant=plant).run().cost == near(50 * 0.05 + 60 * 0.2)
    rule = {"sum": {"school.main.output": 1}, "max": 40}
    assert heat_main(constraints={"rule": rule}).run().cost == near(50 * 0.05 + 60 * 0.2)


def test_in_python_from_has_an_underscore():
    study = heat_main()
    main = fn.Link(carrier="heat", from_="plant", to="school", max="0.1 MW", efficiency="80 %")
    assert study.model_copy(update={"links": {"main": main}}).run().cost == near(study.run().cost)


@pytest.mark.parametrize(
    ("main", "words"),
    [
        ({"to": "scool"}, "link main, field to: there is no hub 'scool'; did you mean 'school'"),
        ({"to": "plant"}, "link main, field to: is the hub that it comes from"),
        ({"carrier": "steam"}, "link main, field from: nothing in hub 'plant' gives 'steam'"),
        ({"delay": "30min"}, "link main, field delay: .*whole"),
        ({"delay": "2h"}, "link main, field delay: is 2 h, and must be shorter than the study"),
        ({"efficiency": 1.2}, "link main, field efficiency: "),
    ],
)
def test_a_faulty_link_is_named(main, words):
    with pytest.raises(fn.StudyError, match=words):
        heat_main(steps=2, main=main).check()


def test_a_member_with_no_grid_is_named():
    with pytest.raises(fn.StudyError, match="pool pool, field members: hub 'hut' has no grid"):
        community({"farm": member(sun=1), "hut": boiler_house(heat=1)}).check()


def test_an_edge_that_would_resell_is_refused():
    with pytest.raises(fn.StudyError, match="nobody resells"):
        community({"farm": member(flows={"grid": "pool"}), "shop": member(1)}).check()


@both_methods
def test_a_link_that_cannot_be_filled_is_diagnosed(method):
    hubs = {"plant": boiler_house(max_output=50), "school": {"devices": {"rooms": demand([30, 70], "heat")}}}
    result = fn.Study(time={"steps": 2}, hubs=hubs, links={"main": link("plant", "school")}).run(method=method)
    assert result.diagnosis[0].startswith("the link main: hub school needs 20 kW more to be sent than hub plant can")


def test_a_link_that_is_too_small_is_diagnosed():
    hubs = {"plant": boiler_house(), "school": {"devices": {"rooms": demand(70, "heat")}}}
    result = fn.Study(time={"steps": 1}, hubs=hubs, links={"main": link("plant", "school", max=50)}).run()
    assert result.status == "infeasible"
    assert "main" in " ".join(result.diagnosis)
    assert "20 kW" in " ".join(result.diagnosis)


def test_a_pool_that_cannot_be_filled_is_diagnosed():
    hubs = {"farm": member(sun=10), "shop": {"devices": {"grid": grid(0.3, max_buy=5), "load": demand(25)}}}
    assert "the pool pool: its members must take 10 kW more" in community(hubs).run().diagnosis[0]


def test_a_gas_line_feeds_a_hub_with_no_market():
    hubs = {"city": {"devices": {"gas": market("gas", 0.04)}}, "hut": boiler_house(heat=10)}
    del hubs["hut"]["devices"]["gas"]
    study = fn.Study(time={"steps": 1}, hubs=hubs, links={"line": link("city", "hut", carrier="gas")})
    assert study.run().cost == near(0.4)
