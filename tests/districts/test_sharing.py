"""Splitting a district's cost."""

import pytest
from hubs import demand, near
from joined_hubs import METHODS, boiler_house, community, heat_main, link, member

import flownet as fn
from flownet.cli import main


def figures(result, key):
    return {hub: own[key] for hub, own in result.summary["analysis"]["hubs"].items()}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rule", "gains", "breakaway"),
    [
        # The farm saves 12.6 with either taker, and 21 with both.
        ("shapley", [11.2, 4.9, 4.9], None),
        ("nash", [7, 7, 7], None),
        ("prices", [21, 0, 0], None),
    ],
)
def test_each_rule_splits_the_saving(rule, gains, breakaway, method):
    result = community().run(fn.Sharing(rule=rule), method=method)
    assert figures(result, "alone") == near({"farm": -5, "shop": 18, "mill": 18})
    assert list(figures(result, "gain").values()) == near(gains)
    assert sum(figures(result, "share").values()) == near(result.cost)
    assert (result.summary["analysis"]["saving"], result.summary["analysis"]["breakaway"]) == (near(21), breakaway)
    assert result.summary["analysis"]["stable"] is True


def test_a_coalition_that_would_do_better_alone_is_named():
    hubs = {"farm": member(sun=100), "shop": member(100), "kiosk": member(10)}
    analysis = community(hubs).run(fn.Sharing(rule="nash")).summary["analysis"]
    assert (analysis["stable"], analysis["breakaway"]) == (False, {"hubs": ["farm", "shop"], "gain": near(7)})


def test_hubs_that_are_no_players_are_in_every_coalition():
    hubs = {"plant": boiler_house(), "fork": {}, "school": boiler_house(0.2, 100)}
    links = {"main": link("plant", "fork"), "branch": link("fork", "school")}
    study = fn.Study(time={"steps": 1}, hubs=hubs, links=links)
    assert figures(study.run(fn.Sharing(players=["plant", "school"])), "gain") == near(
        {"plant": 7.5, "fork": 0, "school": 7.5}
    )


def test_a_hub_that_cannot_stand_alone_gets_a_share_only_at_marginal_prices():
    hubs = {"plant": boiler_house(), "school": {"devices": {"rooms": demand(80, "heat")}}}
    study = fn.Study(time={"steps": 1}, hubs=hubs, links={"main": link("plant", "school", efficiency=0.8)})
    result = study.run(fn.Sharing())
    assert figures(result, "share") == {"plant": None, "school": None}
    assert "hub school alone would have no schedule" in result.warnings[0]
    assert figures(study.run(fn.Sharing(rule="prices")), "share") == near({"plant": 0, "school": 5})


def test_only_everybody_bears_the_feeder():
    hubs = {"farm": member(sun=3000, bus=18), "shop": member(10, bus=2)}
    result = community(hubs, feeder={"network": "ieee33", "voltage": [0.9, 1.03]}).run(fn.Sharing())
    assert figures(result, "alone") == near({"farm": -150, "shop": 3})
    assert "the hubs pay more together than alone" in result.warnings[0]


@pytest.mark.slow
def test_past_ten_players_it_samples_with_a_seed_and_a_stated_error():
    """A taker gains 2.1 if the farm came before it, as in half of all orders, and if there is any sun left."""
    hubs = {"farm": member(sun=40)} | {f"shop {k}": member(10) for k in range(10)}
    first, again = (community(hubs).run(fn.Sharing(samples=20, seed=3), workers=workers) for workers in (1, 2))
    assert first.summary["analysis"]["hubs"] == again.summary["analysis"]["hubs"]
    assert sum(figures(first, "share").values()) == near(first.cost)
    farm = sum(2.1 * min(before, 4) for before in range(11)) / 11
    gains, errors = figures(first, "gain"), figures(first, "error")
    exact = dict.fromkeys(hubs, (8.4 - farm) / 10) | {"farm": farm}
    assert 0 < errors["farm"] < 0.2 * farm
    assert sum(abs(gains[hub] - exact[hub]) <= 2 * errors[hub] for hub in hubs) >= 8


@pytest.mark.parametrize(
    ("study", "asked", "words"),
    [
        (heat_main(), {"players": ["plant", "scool"]}, "there is no hub 'scool'"),
        (heat_main(), {"players": ["plant"]}, "needs at least two hubs"),
        (heat_main(objective="emissions"), {}, "must be cost"),
    ],
)
def test_what_cannot_be_shared_is_refused(study, asked, words):
    with pytest.raises(fn.StudyError, match=words):
        study.run(fn.Sharing(**asked))


def test_the_shares_are_saved_shown_and_printed(tmp_path, capsys):
    community(analysis=fn.Sharing()).save(tmp_path / "study.yaml")
    assert main(["run", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")]) == 0
    assert "no coalition would do better alone" in capsys.readouterr().out
    opened = fn.open_result(tmp_path / "out")
    assert opened.analysis.set_index("hub").share.to_dict() == near({"farm": -16.2, "shop": 13.1, "mill": 13.1})
    drawn = {trace.name: trace.x for trace in opened.plot.analysis().data}
    assert (sorted(drawn["alone"]), sorted(drawn["together"])) == (near([-5, 18, 18]), near([-16.2, 13.1, 13.1]))


@pytest.mark.parametrize("players", [None, ["plant", "school"]])
def test_a_junction_that_nothing_feeds_owes_no_loss(players):
    hubs = {"plant": boiler_house(), "tee": {}, "school": boiler_house(0.2, 100)}
    links = {"main": link("plant", "tee"), "branch": link("tee", "school", loss=10)}
    found = fn.Study(time={"steps": 1}, hubs=hubs, links=links).run(fn.Sharing(players=players)).summary["analysis"]
    assert found["saving"] == near(20 - 5.5)
    assert sum(own["share"] for own in found["hubs"].values()) == near(5.5)
