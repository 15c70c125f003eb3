"""What a size means, and what it refuses."""

import pytest
from hubs import demand, grid, market, near, refusal, renewable, storage, study
from sized_sites import DAILY, METHODS, arbitrage, boiler_or_pump, size_of

import flownet as fn

both_methods = pytest.mark.parametrize("method", METHODS)


@both_methods
def test_an_annuity_and_upkeep_are_borne_by_the_hour(method):
    result = arbitrage({"cost": 100, "lifetime": 10, "upkeep": "2 %"}, interest="5 %").run(method=method)
    investment = 1200 * (12.950457 + 2) / 365
    assert (result.status, size_of(result, "battery")) == ("optimal", near(1200))
    assert (result.summary["investment"], result.cost) == near((investment, 240 + investment))


def test_with_no_interest_a_cost_is_spread_evenly():
    assert arbitrage({"cost": DAILY, "lifetime": 10}).run().summary["investment"] == near(120)


@both_methods
@pytest.mark.parametrize(
    ("size", "chosen", "investment"),
    [
        ({"cost": 0.1 * DAILY}, 100, 10),
        ({"cost": 0.7 * DAILY}, 0, 0),
        ({"cost": 0.7 * DAILY, "min": 20, "required": True}, 20, 14),
        ({"cost": 0.1 * DAILY, "min": 150, "max": 900}, 150, 15),
        ({"cost": 0.1 * DAILY, "min": 700, "max": 900}, 0, 0),
        ({"cost": 0.1 * DAILY, "fixed_cost": 45 * DAILY, "max": 900}, 100, 55),
        ({"cost": 0.1 * DAILY, "fixed_cost": 55 * DAILY, "max": 900}, 0, 0),
        ({"cost": 0.1 * DAILY, "step": 30}, 120, 12),
        ({"cost": 0.3 * DAILY, "step": 30}, 90, 27),
        ({"cost": 0.7 * DAILY, "step": 30, "required": True}, 30, 21),
        ({"cost": 0.1 * DAILY, "step": 30, "max": 80}, 60, 6),
        ({"cost": 0.1 * DAILY, "choices": [40, 130, 500]}, 130, 13),
        ({"cost": 0.7 * DAILY, "choices": [40, 130]}, 0, 0),
        ({"cost": 0.7 * DAILY, "choices": [40, 130], "required": True}, 40, 28),
    ],
    ids=str,
)
def test_ranges_steps_catalogues_and_fixed_costs(size, chosen, investment, method):
    result = boiler_or_pump(size).run(method=method, gap=1e-6)
    assert (size_of(result, "pump"), result.summary["investment"]) == near((chosen, investment))
    assert result.cost == near(240 - 0.6 * min(chosen, 100) + investment)


def test_a_size_at_its_own_max_is_warned_of():
    assert boiler_or_pump({"max": 150}, 200).run().warnings == [
        "hub site, device pump, field size: ends at its max, so more might pay"
    ]
    assert boiler_or_pump({"max": 150, "cost": 1}).run().warnings == []


def engine_site(size, load, **engine):
    engine = {"type": "converter", "input": "gas", "outputs": {"electricity": 0.5}, "max_output": 1, **engine}
    devices = {"grid": grid(0.8), "gas": market("gas", 0.1), "engine": engine | {"size": size}, "load": demand(load)}
    return study(devices, step=12)


@both_methods
def test_a_minimum_load_grows_with_the_size_and_the_cost_of_a_start_does_not(method):
    result = engine_site({"max": 500, "cost": DAILY}, [60, 140], min_output=0.5, start_cost=7).run(method=method)
    assert size_of(result, "engine") == near(120)
    assert result.cost == near(120 + 7 + 12 * (180 * 0.2 + 20 * 0.8))


def test_what_is_not_built_need_not_run():
    result = engine_site({"max": 500, "cost": 99 * DAILY}, [60, 140], must_run=True, running_cost=1).run()
    assert (size_of(result, "engine"), result.cost) == near((0, 12 * 200 * 0.8))


def test_a_sized_store_never_charges_and_discharges_at_once():
    battery = storage(1, charge_efficiency=0.5, size={"max": 10, "cost": 1})
    assert study({"grid": grid(-1), "battery": battery}).run().cost == near(0)


@both_methods
@pytest.mark.parametrize("both_ways", [False, True])
def test_a_link_is_sized_with_its_loss_and_for_either_way(both_ways, method):
    hubs = {
        "plant": {"devices": {"waste": market("heat", 0.05)}},
        "school": {"devices": {"own": market("heat", 0.15), "rooms": demand([50, 130], "heat")}},
    }
    ends = {"from": "school", "to": "plant", "both_ways": True} if both_ways else {"from": "plant", "to": "school"}
    main = {"carrier": "heat", "max": 1, "loss": 0 if both_ways else 0.1, "size": {"cost": 1.8 * DAILY}} | ends
    result = fn.Study(time={"step": 12}, hubs=hubs, links={"main": main}).run(method=method)
    assert result.summary["link_sizes"] == near({"main": 50})
    assert result.cost == near(90 + 60 + 144 + 6 * (not both_ways))
    assert result.sized_study.run().cost == near(result.cost)


@both_methods
def test_a_farm_that_cannot_be_curtailed_grows_to_the_hosting_capacity(method):
    feeder = {"network": "ieee33", "load_profile": 0.3, "voltage": [0.9, 1.05]}
    farm = renewable(1, curtailable=False, size={"max": 9000, "cost": 87.6})
    hubs = {"site": {"bus": 18, "devices": {"grid": grid(None, 0.1), "farm": farm}}}
    result = fn.Study(time={"steps": 1}, feeder=feeder, hubs=hubs).run(method=method)
    room = fn.Study(time={"steps": 1}, feeder=feeder).run().hosting_capacity(18, direction="generation")
    assert (result.status, size_of(result, "farm")) == ("optimal", pytest.approx(room.capacity.item(), rel=1e-3))


@both_methods
def test_siting_is_a_constraint_on_built_or_size(method):
    def sites(rule):
        unit = renewable(1, size={"max": 50, "cost": 8760 * 0.05})
        hubs = {
            name: {"devices": {"grid": grid(None, price), "unit": unit}} for name, price in (("a", 0.1), ("b", 0.2))
        }
        result = fn.Study(time={"steps": 3}, hubs=hubs, constraints={"rule": rule}).run(method=method)
        return result.sizes["size"].tolist(), result.constraints[["value", "price"]].values.tolist()

    assert sites({"sum": {"*.unit.built": 1}, "max": 1}) == (near([0, 50]), [near([1, 0])])
    assert sites({"sum": {"*.unit.size": 1}, "max": 70}) == (near([20, 50]), [near([70, 3 * 0.05])])
    assert sites({"sum": {"*.unit.size": 1}, "max": 70, "per": "horizon"})[0] == near([20, 50])


def test_investment_is_a_quantity():
    assert size_of(boiler_or_pump({"cost": 0.1 * DAILY}, limits={"investment": 4}).run(), "pump") == near(40)


class Kiln(fn.Device):
    """It must run for some hours, at no less than half its power."""

    max_input: fn.Power
    hours: fn.Duration

    def ports(self):
        return ["electricity"], []

    def build(self, m):
        power, on = m.variable(upper=self.max_input), m.binary()
        m.only_while(power, on)
        m.require(power >= 0.5 * self.max_input * on, on.sum() * m.hours == self.hours)
        m.take("electricity", power)
        m.pay(1 * on - 0.3 * power * m.hours)
        m.record("on", on)

    def audit(self, a):
        power, on = a.taken("electricity"), a.state("on")
        a.at_most("the input", power, self.max_input * on)
        a.at_least("the input", power, 0.5 * self.max_input * on)
        a.pay(1 * on - 0.3 * power * a.hours)


class PlainKiln(Kiln):
    max_input: float


class Tray(Kiln):
    size: float = 3


def test_a_users_own_device_is_sized_with_no_code_for_it():
    kiln = Kiln(max_input=1, hours=2, size=fn.Size(max=40, cost=8760 / 3 * 0.05))
    result = study({"grid": grid([0.1, 0.4, 0.5]), "kiln": kiln}).run()
    assert (size_of(result, "kiln"), result.cost) == near((40, 40 * (0.05 - 0.2) + 20 * 0.1 + 2))


def test_a_users_field_of_that_name_stays_the_users():
    assert "sizes" not in study({"grid": grid([0.1, 0.4]), "tray": Tray(max_input=1, hours=1, size=5)}).run().summary


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ({"type": "boiler", "efficiency": 1, "size": {}}, "field size: has nothing to multiply"),
        (storage(1, min_charge=0.1, size={}), "field size.max: is required for a device that is switched"),
        (storage(1, size={"fixed_cost": 1}), "field size.max: is required with `fixed_cost`"),
        (storage(1, size={"min": 1}), "field size.max: is required with `min`"),
        (storage(1, size={"choices": []}), "field size.choices: must be a list of numbers"),
        (storage(1, size={"choices": [5], "max": 4}), "field size.choices: has no size above 0 that lies within"),
        (storage(1, size={"step": 5, "max": 4}), "field size.step: has no multiple within min and max"),
        (storage(1, size={"min": 5, "max": 4}), "field size.min: must not exceed max"),
        (storage(1, size=5), "field size: must be a mapping of fields"),
        (PlainKiln(max_input=5, hours=1, size={"max": 9}), "field size: .*`fn.Power`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_size_is_named(device, words):
    with pytest.raises(fn.StudyError, match=f"hub site, device it, {words}"):
        study({"grid": grid(0.1), "gas": market("gas", 1), "it": device}).check()


def test_built_needs_a_max():
    devices = {"grid": grid(0.1), "it": storage(1, size={})}
    assert "size.max: is required where `built`" in refusal(
        devices, constraints={"c": {"sum": {"*.it.built": 1}, "max": 1}}
    )


def test_a_size_that_earns_without_limit_is_named():
    with pytest.raises(fn.StudyError, match=r"unbounded.*farm"):
        study({"grid": grid(None, 0.1), "farm": renewable(1, size={"cost": 1})}).run()


def test_a_max_that_is_too_small_is_diagnosed():
    result = study({"farm": renewable(1, size={"max": 60}), "load": demand(100)}).run()
    assert "40 kW short" in result.diagnosis[0]
    assert "raise size.max of farm by 40, to 100" in " ".join(result.diagnosis)


@pytest.mark.slow
@both_methods
def test_the_best_sites_under_a_ceiling_are_proven(method):
    def sites(buses, **fields):
        devices = {"grid": grid(None, 1), "farm": renewable([0.2, 1], curtailable=False, size={"max": 5000})}
        feeder = {"network": "ieee33", "load_profile": 0.3, "voltage": [0.9, 1.05]}
        return fn.Study(feeder=feeder, hubs={f"at {bus}": {"bus": bus, "devices": devices} for bus in buses}, **fields)

    best = min(sites(pair).run().cost for pair in ((18, 25), (18, 33), (25, 33)))
    result = sites((18, 25, 33), constraints={"two": {"sum": {"*.farm.built": 1}, "max": 2}}).run(method=method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-3))
    assert result.bound <= best


def test_what_is_built_at_a_size_of_0_gets_a_warning():
    result = arbitrage({"cost": DAILY, "fixed_cost": DAILY, "required": True}).run()
    assert (size_of(result, "battery"), result.summary["investment"]) == near((0, 1))
    assert "counts as built, but ends at 0; give it a `min`" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"size": {"max": "800 kWh"}}, "cannot be in kWh; a size is a plain number"),
        ({"size": {"cost": "200 EUR/kWh"}}, "`cost` is for a size of 1"),
        ({"size": {"lifetime": "15 years"}}, "a plain number of years"),
        ({"size": {"capital_cost": 1}}, "did you mean 'cost'"),
        ({"size": {"e_nom_max": 1}}, "did you mean 'max'"),
        ({"capital_cost": 1}, "did you mean 'size'"),
        ({"p_nom_extendable": True}, "did you mean 'size'"),
    ],
)
def test_a_unit_or_another_tools_word_gets_advice(fields, advice):
    with pytest.raises(fn.StudyError, match=advice):
        study({"grid": grid(0.1), "battery": storage(1, **fields)}).check()


class StandingHeater(fn.Device):
    most: fn.Power
    idle: float = 0
    fee: float = 0

    def ports(self):
        return ["electricity"], ["heat"]

    def build(self, m):
        power = m.variable(upper=self.most)
        m.take("electricity", power + self.idle)
        m.give("heat", power)
        m.pay(self.fee)

    def audit(self, a):
        a.at_most("the heat", a.given("heat"), self.most)
        a.pay(self.fee)


def heated(**fields):
    heater = StandingHeater(most=1, **fields)
    return study({"grid": grid(0.1), "main": market("heat", 0.2), "heater": heater, "rooms": demand(10, "heat")})


@pytest.mark.parametrize(("fee", "size", "cost"), [(0.5, 10, 1.6), (5, 0, 2)])
def test_a_standing_cost_of_ones_own_device_is_paid_only_if_it_is_built(fee, size, cost):
    result = heated(fee=fee, size={"cost": 87.6, "max": 50}).run()
    assert (size_of(result, "heater"), result.cost) == near((size, cost))
    with pytest.raises(fn.StudyError, match="max: is required for a device with a cost"):
        heated(fee=fee, size={}).check()


def test_a_flow_that_does_not_grow_with_the_size_is_refused():
    with pytest.raises(fn.StudyError, match="do not grow in proportion"):
        heated(idle=2, size={}).check()
