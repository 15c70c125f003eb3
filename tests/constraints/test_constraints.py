"""What a constraint means, and what it is said to cost. Each figure is worked out by hand."""

import numpy as np
import pytest
from heated_sites import devices, gas, price, two_sites
from hubs import demand, engine, grid, market, near, storage, study

import flownet as fn
from flownet.formulation import couplings
from flownet.formulation.couplings.base import Coupling, Rows
from flownet.results.constraints import Label, Sums

METHODS = pytest.mark.parametrize("method", ["joint", "decomposed"])
COMMITTED = {"max_output": 100, "min_output": 50, "running_cost": 1, "start_cost": 0.5}


@METHODS
def test_a_shared_main_has_a_price_in_the_steps_in_which_it_binds(method):
    result = two_sites({"main": gas(max="0.15 MW")}, [100, 50, 90]).run(method=method)
    assert result.cost == near(400 * 0.05 + 80 * 0.2)
    rows = result.constraints
    assert (rows.value.tolist(), rows.price.tolist()) == (near([150, 100, 150]), near([0.15, 0, 0.15]))
    assert rows["min"].isna().all()
    assert result.summary["constraints"] == {"main": {"price": near(0.3), "unit": "kW"}}
    assert result.binding.query("what == 'main'").first_step.tolist() == [1, 3]


@METHODS
def test_a_lower_limit_across_committed_hubs_has_a_true_bound(method):
    share = {"sum": {"*.heater.output": 1, "*.rooms.intake": -0.3}, "per": "horizon", "min": 0}
    result = two_sites({"share": share}, [100, 100], COMMITTED).run(method=method)
    # 120 kWh are electric (24) and 280 gas (14), in three boiler hours (3) after two starts (1).
    assert (result.status, result.cost, price(result, "share")) == ("optimal", near(42), near(0.15))
    assert result.bound <= 42 + 1e-6


@pytest.mark.parametrize(
    ("limits", "cost", "worth"), [({"min": 120, "max": 120}, 22, 0.15), ({"min": 50, "max": 300}, 10, 0)]
)
def test_both_sides_at_once(limits, cost, worth):
    result = two_sites({"main": gas(**limits)}).run()
    assert (result.cost, price(result, "main")) == (near(cost), near(worth))


def test_a_limit_that_is_just_enough_or_is_said_twice_gains_nothing_from_more_room():
    assert price(two_sites({"main": gas(max=200)}).run(), "main") == 0
    twice = two_sites({"main": gas(max=150), "again": gas(max=150)}).run()
    assert (price(twice, "main"), price(twice, "again")) == (0, 0)


def test_over_a_window_power_becomes_energy_and_each_window_may_have_its_own_limit():
    result = two_sites({"budget": gas(per="1d", max=[3600, 1000])}, [100, 100, 25, 25], time={"step": "12h"}).run()
    assert result.cost == near(4600 * 0.05 + 1400 * 0.2)
    assert result.constraints[["step", "last_step", "max", "unit"]].values.tolist() == [
        [1, 2, 3600, "kWh"],
        [3, 4, 1000, "kWh"],
    ]


def test_months_follow_the_local_calendar():
    time = {"start": "2025-01-31 22:00", "zone": "Europe/Berlin", "steps": 5}
    result = two_sites({"budget": gas(per="month", max="0.3 MWh")}, time=time).run()
    assert result.constraints.last_step.tolist() == [2, 5]
    assert result.cost == near(600 * 0.05 + 400 * 0.2)
    assert "a part of the first and the last window" in result.warnings[0]


def test_so_do_days_but_not_durations():
    time = {"start": "2024-10-26", "end": "2024-10-29", "zone": "Europe/Berlin"}
    result = two_sites({"budget": gas(per="day", max=1)}, time=time).run()
    assert (result.constraints.last_step.tolist(), result.warnings) == ([24, 49, 73], [])
    assert "`per: day` follows the calendar" in two_sites({"budget": gas(per="1d", max=1)}, time=time).check()[1]


def test_weights_and_limits_may_follow_a_series():
    rule = {"sum": {"a.gas.output": "weight"}, "max": {"series": "weight", "scale": 60, "offset": 20}}
    result = two_sites({"rule": rule}, [100, 100], series={"weight": [1, 2]}).run()
    assert result.constraints.value.tolist() == near([80, 140])


@METHODS
def test_on_counts_hours_and_starts_are_a_count_even_for_a_unit_that_had_no_commitment(method):
    rules = {
        "hours": {"sum": {"a.boiler.on": 1}, "per": "horizon", "max": "90 min"},
        "starts": {"sum": {"a.boiler.starts": 1}, "per": "horizon", "max": 1},
    }
    result = two_sites(rules, [100, 10, 20, 90, 80], time={"step": "30min"}).run(method=method)
    assert result.devices.query("hub == 'a' and device == 'boiler'").output.tolist() == near([0, 0, 20, 90, 80])
    assert result.constraints[["value", "unit"]].values.tolist() == [[1.5, "h"], [1, ""]]


def test_a_star_skips_devices_that_lack_the_column():
    result = two_sites({"one": {"sum": {"*.*.on": 1}, "max": 1}}, boiler=COMMITTED).run()
    assert result.cost == near(5 + 1.5 + 20)
    assert "skips heater, for want of a commitment" in result.warnings[0]


def test_a_star_counts_a_unit_that_another_term_has_given_a_commitment():
    rules = {"all": {"sum": {"a.*.on": 1}, "max": 9}, "heater": {"sum": {"a.heater.on": 1}, "min": 1}}
    result = two_sites(rules, boiler=COMMITTED).run()
    assert (result.constraints.value.tolist(), result.warnings) == ([2, 1], [])


@METHODS
def test_a_reserve_keeps_a_second_unit_on_unless_a_store_can_hold_it(method):
    plant = {"gas": market("gas", 1), "load": demand(90)}
    plant |= {name: engine(max_output=100, running_cost=7) for name in ("g1", "g2")}
    reserve = {"reserve": {"sum": {"site.g1.headroom": 1, "site.g2.headroom": 1}, "min": 30}}
    assert study(plant, constraints=reserve).run(method=method).cost == near(90 + 14)
    reserve = {"reserve": {"sum": {"site.*.headroom": 1}, "min": 30}}
    for level, cost in ((25, 97), (15, 104)):
        with_store = plant | {"store": storage(50, initial=level, max_discharge=40)}
        assert study(with_store, constraints=reserve).run(method=method).cost == near(cost)


def test_a_stores_headroom_is_exact_when_it_is_held_down():
    site = {"grid": grid(1), "load": demand([10, 10]), "store": storage(50, initial=30, final="free", max_discharge=20)}
    result = study(site, constraints={"rule": {"sum": {"site.store.headroom": 1}, "max": 12}}).run()
    assert result.constraints.value.tolist() == near([10, 10])
    assert study(site, constraints={"rule": {"sum": {"site.store.headroom": 1}, "max": 5}}).run().status == "infeasible"


def test_names_may_hold_dots_and_what_a_pattern_would_take_for_its_own():
    hubs = {name: {"devices": devices()} for name in ("st. anne [1]", "st. anne 1")}
    result = fn.Study(
        time={"steps": 1}, hubs=hubs, constraints={"=x": {"sum": {"st.*[1].gas.output.gas": 1}, "max": 60}}
    ).run()
    assert [hub["cost"] for hub in result.summary["hubs"].values()] == near([11, 5])


@METHODS
def test_a_generous_limit_in_one_step_or_on_one_side_loosens_no_other(method):
    one_boiler = {"one": {"sum": {"*.boiler.on": 1}, "max": [1, 1e9]}}
    assert two_sites(one_boiler, [100, 100], {"max_output": 120, "min_output": 90}).run(method=method).cost == near(35)
    assert two_sites({"main": gas(min=201, max=1e7)}).run(method=method).status == "infeasible"
    assert two_sites({"main": gas(max=1e15)}, limits={"cost": 1e15}).run(method=method).cost == near(10)


def test_a_cap_has_a_price_and_a_unit():
    result = two_sites({}, limits={"emissions": 30, "purchase.electricity": 900}).run()
    assert result.summary["limits"] == {
        "emissions": {"price": near(0.15 / 0.2), "unit": "kg"},
        "purchase.electricity": {"price": 0, "unit": "kWh"},
    }
    assert result.constraints[["kind", "name", "value"]].values.tolist()[0] == ["limits", "emissions", near(30)]


def test_a_price_is_in_the_objectives_unit_after_its_ties_are_broken():
    result = two_sites({"least": gas(min=50)}, objective="emissions").run()
    assert price(result, "least") == near(0.2)


def test_the_price_on_a_fuel_curve_is_its_slope():
    chp = {"type": "chp", "region": [[50, 0], [50, 50], [150, 50], [150, 0]], "fuel": {"power": 1, "power2": 0.005}}
    site = {"grid": grid(0.2), "gas": market("gas", 0.1), "one": chp, "two": chp, "load": demand(400)}
    result = study(
        site, constraints={"output": {"sum": {"site.one.output": 1, "site.two.output": 1}, "max": 146}}
    ).run()
    assert price(result, "output") == pytest.approx(0.2 - 0.1 * (1 + 0.01 * 73), rel=5e-3)


def test_so_it_is_where_a_constraint_makes_a_unit_burn_more():
    chp = {"type": "chp", "region": [[50, 0], [50, 50], [150, 50], [150, 0]], "fuel": {"power": 1, "power2": 0.005}}
    site = {"grid": grid(0.01), "gas": market("gas", 0.1), "chp": chp, "load": demand(400)}
    result = study(site, constraints={"take or pay": {"sum": {"site.gas.output": 1}, "min": 112}}).run()
    assert price(result, "take or pay") == pytest.approx(0.1 - 0.01 / (1 + 0.01 * 80), rel=1e-4)  # at 80 kW


def test_the_audit_stops_a_schedule_that_breaks_a_constraint(monkeypatch):
    monkeypatch.setattr(couplings.Constraints, "build", lambda *_: None)
    with pytest.raises(fn.AuditError, match="main is 200 by step 2, above its limit of 150"):
        two_sites({"main": gas(max=150)}, [50, 100]).run()


@METHODS
def test_a_new_coupling_is_one_class(method):
    label = Label("constraints", "quota")

    class Quota(Coupling):
        """The hubs together buy at least 120 kWh of electricity."""

        def build(self, joint):
            bought = sum(joint.quantities["purchase.electricity"]).sum()
            joint.constrain(label, [Rows(bought, np.array([120.0]), np.array([np.inf]))], np.array([1]), "kWh")

        def audit(self, case, accounts):
            figures = np.array([[accounts.total("purchase.electricity")], [120], [np.inf], [1e-4]])
            yield Sums(label, "kWh", np.array([1]), *figures, 120)

    couplings.COUPLINGS.append(Quota())
    try:
        result = two_sites({}, [100, 100], COMMITTED).run(method=method)
    finally:
        couplings.COUPLINGS.pop()
    assert (result.status, result.cost, price(result, "quota")) == ("optimal", near(42), near(0.15))
