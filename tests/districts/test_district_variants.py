"""Links and pools by name in sweeps and first stages, and what goes with a part that a sweep removes."""

import pandas as pd
import pytest
from hubs import demand, near
from joined_hubs import METHODS, boiler_house, community, exchanged, heat_main, link, member

import flownet as fn


def cost_without(study, *names):
    [case] = study.run(fn.Sweep(cases={"less": {"without": list(names)}})).summary["analysis"]["cases"]
    return case["cost"]


def by_way_of_a_junction():
    school = boiler_house(0.2, 100) | {"flows": {"gas": ["boiler"], "boiler": ["rooms"], "branch": ["rooms"]}}
    hubs = {"plant": boiler_house(heat=10), "tee": {}, "school": school}
    links = {"main": link("plant", "tee"), "branch": link("tee", "school")}
    return fn.Study(time={"steps": 1}, hubs=hubs, links=links)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["main", "school.main"])
def test_a_first_stage_names_a_link(name, method):
    scenarios = {"mild": {"series": {"heat": [40]}}, "cold": {}}
    study = heat_main("heat", series={"heat": [100]})
    result = study.run(fn.Stochastic(scenarios=scenarios, first_stage=[name]), method=method)
    assert exchanged(result, "main", "plant", "sent") == near([50, 50])
    assert result.cost == near(50 * 0.05 + 0.5 * 60 * 0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_first_stage_names_a_pool(method):
    study = community({"farm": member(sun="sun"), "shop": member(60)}, series={"sun": [100]})
    scenarios = {"dull": {"series": {"sun": [20]}}, "bright": {}}
    result = study.run(fn.Stochastic(scenarios=scenarios, first_stage=["pool"]), method=method)
    assert exchanged(result, "pool", "shop", "received") == near([20, 20])


def test_a_sweeps_path_and_totals_begin_at_a_link():
    sweep = fn.Sweep(values={"main.max": [10, 50]}, totals=["school.main.output"])
    cases = heat_main().run(sweep).summary["analysis"]["cases"]
    assert [case["totals"]["school.main.output"] for case in cases] == near([8, 40])


def test_a_sweep_names_a_misspelt_link():
    with pytest.raises(fn.StudyError, match="there is no link 'mian'; did you mean 'main'"):
        heat_main().run(fn.Sweep(values={"links.mian.max": [10]}))


@pytest.mark.parametrize(
    ("names", "cost"),
    [
        (["main"], 20.5),
        (["branch"], 20.5),
        (["links.branch"], 20.5),
        (["main", "branch"], 20.5),
        (["tee"], 20.5),
        (["plant"], 20),
        (["hubs.school"], 0.5),
        (["school.rooms"], 0.5),
    ],
)
def test_a_sweep_does_without_a_link_or_what_it_touches(names, cost):
    assert cost_without(by_way_of_a_junction(), *names) == near(cost)


@pytest.mark.parametrize(
    ("names", "cost"),
    [(["pool"], 31), (["mill"], 60 * 0.04 - 40 * 0.05), (["shop", "mill"], -5), (["farm.grid"], 36)],
)
def test_a_sweep_does_without_a_pool_or_a_member(names, cost):
    assert cost_without(community(), *names) == near(cost)


@pytest.mark.parametrize(("name", "cost"), [("homes", -5), ("a", 20 * 0.04 - 80 * 0.05), ("pool", 4)])
def test_a_sweep_does_without_a_template_or_one_of_its_rows(name, cost):
    devices = {"grid": {"type": "grid", "buy_price": 0.3}, "load": demand("$load")}
    flows = {"grid": ["load"], "pool": ["load"]}
    homes = {"each": pd.DataFrame({"name": ["a", "b"], "load": [10, 20]}), "devices": devices, "flows": flows}
    assert cost_without(community({"farm": member(sun=100), "homes": homes}), name) == near(cost)


def test_one_end_of_a_link_cannot_be_removed():
    with pytest.raises(fn.StudyError, match=r"no device 'school\.main'"):
        cost_without(heat_main(), "school.main")
