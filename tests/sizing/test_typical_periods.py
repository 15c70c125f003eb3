"""Typical periods: given, and picked from a longer horizon. The data are synthetic."""

import numpy as np
import pytest
from hubs import demand, grid, market, near, renewable, storage
from sized_sites import METHODS, size_of

import flownet as fn

PERIODS = [{"steps": 2, "weight": 265}, {"steps": 3, "weight": 100}]


def two_days(devices, periods=PERIODS, **fields):
    return fn.Study(time={"step": 12, "periods": periods}, hubs={"site": {"devices": devices}}, **fields)


@pytest.mark.parametrize("method", METHODS)
def test_each_stands_alone_and_counts_its_weight(method):
    devices = {"grid": grid([0.1, 0.1, 0.2, 0.4, 0.2]), "battery": storage(1, size={"cost": 10}), "load": demand(100)}
    result = two_days(devices).run(method=method)
    hours = 12 * (2 * 265 + 3 * 100)
    assert (size_of(result, "battery"), result.summary["investment"]) == near((1200, 12_000 * hours / 8760))
    assert result.cost - result.summary["investment"] == near(1200 * (265 * 0.2 + 100 * 0.6))
    assert result.summary["purchase"] == near({"electricity": 100 * hours})
    assert result.origins[["energy", "cost"]].sum().tolist() == near([100 * hours, result.cost])
    assert result.paths.routes(to="load").energy.sum() == near(100 * hours)
    assert result.prices.price.tolist()[:3] == near([0.1, 0.1, 0.2])


def busy_site(pick):
    """With devices that join steps. `pick` cuts a list of eight values."""
    devices = {
        "grid": grid(pick([0.1, 0.4, 0.2, 0.3, 0.5, 0.1, 0.2, 0.6]), 0.05, emissions=0.3),
        "gas": market("gas", 0.05),
        "chp": {"type": "converter", "input": "gas", "outputs": {"electricity": 0.3, "heat": 0.5}, "max_output": 9}
        | {"min_output": 3, "start_cost": 2, "min_up": 12},
        "pump": {"type": "heat_pump", "cop": 3},
        "tank": storage(40, "heat", loss=0.01),
        "rooms": {"type": "building", "resistance": 2, "heat_capacity": 20, "min_temperature": 20}
        | {"max_temperature": 24, "outdoor": pick([0, 3, 5, 2, 8, 9, 12, 7])},
        "car": {"type": "charger", "max_power": 5, "sessions": [{"arrive": "18:00", "leave": "06:00", "energy": 30}]},
        "washer": {"type": "job", "carrier": "electricity", "profile": [2], "earliest": "06:00", "latest": "18:00"},
    }
    shed = {"devices": {"rooms": demand(pick([1, 0, 3, 0, 2, 2, 0, 1]), "heat")}}
    main = {"carrier": "heat", "from": "site", "to": "shed", "delay": 6, "efficiency": 0.9, "price": 0.01}
    feeder = {"network": "ieee33", "loss_price": 0.1, "load_profile": pick([0.3, 0.5, 0.6, 0.4, 0.2, 0.3, 0.4, 0.3])}
    budget = {"sum": {"site.gas.output": 1}, "per": "24h", "max": 300}
    hubs = {"site": {"bus": 18, "devices": devices}, "shed": shed}
    return {"hubs": hubs, "links": {"main": main}, "feeder": feeder, "constraints": {"budget": budget}}


@pytest.mark.slow
def test_with_nothing_to_size_they_are_separate_studies(tmp_path):
    parts = [fn.Study(time={"step": 6}, **busy_site(lambda values: values[k : k + 4])).run(gap=1e-6) for k in (0, 4)]  # noqa: B023
    study = fn.Study(
        time={"step": 6, "periods": [{"steps": 4, "weight": 3}, {"steps": 4, "weight": 7}]}, **busy_site(list)
    )
    whole = study.run(gap=1e-6)

    def totals(result):
        sums = [
            result.cost,
            result.emissions,
            result.summary["feeder"]["losses"],
            result.summary["links"]["main"]["sent"],
        ]
        return np.array([*sums, *result.origins[["energy", "cost"]].sum()])

    assert totals(whole) == pytest.approx(3 * totals(parts[0]) + 7 * totals(parts[1]), rel=1e-4)
    whole.save(tmp_path / "out")
    assert fn.open_result(tmp_path / "out") == whole
    replayed = fn.open_result(tmp_path / "out").study.simulate(whole)
    assert (len(replayed.violations), replayed.cost) == (0, near(whole.cost))


def test_the_horizon_has_one_peak_and_a_day_has_its_own():
    def cost(**peak):
        days = [{"steps": 2, "weight": 265}, {"steps": 2, "weight": 100}]
        return two_days({"grid": grid(0, peak_price=1, **peak), "load": demand([1, 2, 5, 3])}, days).run().cost

    assert (cost(), cost(peak_period="24h")) == near((5, 265 * 2 + 100 * 5))


def test_caps_and_constraints_over_the_horizon_count_the_weights():
    devices = {"dirty": grid(0.1, emissions=1), "clean": grid(0.2), "load": demand(1)}
    rule = {"sum": {"site.dirty.output": 1}, "per": "horizon", "max": 1000}
    for fields in ({"limits": {"emissions": 1000}}, {"constraints": {"rule": rule}}):
        result = two_days(devices, **fields).run()
        assert (result.cost, result.constraints.price.item()) == near((0.2 * 12 * 830 - 100, 0.1))


def test_a_replay_names_the_step_in_the_whole_study():
    def site(capacity):
        return two_days({"grid": grid([1, 1, 1, 3, 2]), "battery": storage(capacity, initial=0), "load": demand(1)})

    assert site(20).simulate(site(24).run()).violations[["step", "size"]].values.tolist() == [near([3, 4])]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"load": demand([1, 2, 3, 4])}, "field time.periods: have 5 steps in all, but the study has 4"),
        ({"grid": grid(1, peak_price=1, peak_period="36h")}, "peak_period: runs from one typical period into the next"),
    ],
)
def test_what_does_not_fit_the_periods_is_named(fields, words):
    with pytest.raises(fn.StudyError, match=words):
        two_days({"grid": grid(1), "load": demand(1)} | fields).check()


def test_a_horizon_cannot_roll_over_them():
    with pytest.raises(fn.StudyError, match=r"time\.periods: do not follow one another"):
        two_days({"grid": grid(1), "load": demand(1)}).simulate()


def season(days=60, heat=None, **more):
    rng, hour = np.random.default_rng(1), np.arange(days * 6) % 6
    sun = np.array([0, 0.2, 0.9, 0.7, 0.1, 0])[hour] * rng.uniform(0.2, 1, days).repeat(6)
    heat = rng.uniform(10, 40, days * 6) if heat is None else heat
    devices = {
        "grid": grid(0.3, 0.02),
        "roof": renewable(sun, size={"cost": 200}),
        "battery": storage(1, size={"cost": 30}),
        "pump": {"type": "heat_pump", "cop": 3, "max_output": 1, "size": {"cost": 50}},
        "load": demand(20 + 5 * np.sin(hour)),
        "rooms": demand(heat, "heat"),
    }
    return fn.Study(time={"step": 4, "start": "2025-01-01"}, hubs={"site": {"devices": devices | more}})


def test_picked_periods_keep_the_extremes_and_the_whole_horizon_is_then_run(tmp_path):
    study = season()
    best, result = study.run(), study.run(fn.TypicalPeriods(count=6))
    analysis = result.summary["analysis"]
    assert (result.status, result.bound, result.summary["steps"]) == ("feasible", None, 360)
    assert result.analysis.weight.sum() == near(60)
    assert "highest demand profile (heat)" in " ".join(result.analysis.extreme)
    assert size_of(result, "pump") == near(size_of(best, "pump"))
    assert best.bound <= result.cost <= 1.02 * best.cost
    assert analysis["distance"] == near(result.cost / analysis["estimate"] - 1)
    assert "if battery may be seasonal" in " ".join(result.warnings)
    result.save(tmp_path / "out")
    assert fn.load(tmp_path / "out/sized.yaml").run().cost == near(result.cost) == result.sized_study.run().cost


def test_with_every_period_picked_and_no_store_the_estimate_is_exact():
    result = season(8, battery=demand(0)).run(fn.TypicalPeriods(count=99))
    assert result.summary["analysis"]["distance"] == near(0)


def test_sizes_that_fail_in_a_period_that_was_not_picked_are_reported():
    heat, cop = np.full((2, 360), [[20.0], [1.0]])
    heat[100], heat[200], cop[200] = 40, 35, 0.5
    pump = {"type": "heat_pump", "cop": cop, "max_input": 1, "size": {"cost": 50}}
    result = season(heat=heat, pump=pump).run(fn.TypicalPeriods(count=1))
    assert (result.status, size_of(result, "pump")) == ("infeasible", near(40))
    assert "do not serve the whole horizon" in result.diagnosis[0]
    assert "heat is 15 kW short at 08:00 on 2025-02-03 (step 201)" in result.diagnosis[1]


@pytest.mark.parametrize(
    ("more", "asked", "words"),
    [
        ({}, {"length": "10h"}, "analysis.length: is 10 h, which is not a whole number"),
        ({}, {"length": "40d"}, "must last at least twice that"),
        ({"grid": grid(1, peak_price=1, peak_period="month")}, {}, "peak_period: runs from one typical period"),
        ({"job": {"type": "job", "carrier": "heat", "profile": 1}}, {}, "device job: runs once"),
    ],
)
def test_what_cannot_be_picked_from_is_refused(more, asked, words):
    with pytest.raises(fn.StudyError, match=words):
        season(**more).run(fn.TypicalPeriods(**asked))


@pytest.mark.parametrize("ends", [{"initial": 1, "final": "free"}, {"initial": 1}])
def test_picked_periods_do_not_each_open_as_the_horizon_does(ends):
    plain, opened = (
        season(12, battery=storage(1, size={"cost": 30, "max": 900}, **own)).run(fn.TypicalPeriods(count=2))
        for own in ({}, ends)
    )
    assert opened.summary["analysis"]["estimate"] == near(plain.summary["analysis"]["estimate"])


def test_picked_periods_share_the_hours_of_curtailment():
    result = season(12, load=demand(20, curtail={"max_hours": 8})).run(fn.TypicalPeriods(count=2))
    assert result.summary["analysis"]["distance"] < 0.2
