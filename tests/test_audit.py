"""The audit objects to a schedule that was tampered with, and names the rule."""

import numpy as np
import pytest
from hubs import column, demand, engine, grid, market, near, renewable, sent, storage, study, vent

import flownet as fn
from flownet.formulation.couplings import COUPLINGS
from flownet.results.audit import audit
from flownet.results.schedule import HubSchedule
from flownet.study.case import prepare

ELL = [[10, 0], [10, 80], [40, 80], [40, 30], [100, 30], [100, 0]]


def objections(devices, changes, flows=None, **fields):
    """Solve, see the schedule pass, then overwrite flows (`source>destination`) and states (`device.state`).

    Returns what the audit says then, without the hub's name.
    """
    stated = study(devices, flows, **fields)
    result, case = stated.run(), prepare(stated)
    powers = {
        f"{edge.source}>{edge.destination}": np.array(sent(result, edge.source, edge.destination))
        for edge in case.sites["site"].edges
    }
    names = result.devices.columns[result.devices.columns.get_loc("emissions") + 1 :]
    states = {device: {name: np.array(column(result, device, name)) for name in names} for device in devices}

    def check():
        return audit(case, {"site": HubSchedule(np.array(list(powers.values())), states)}, None, COUPLINGS)

    assert check().total("cost") == near(result.cost)
    for key, values in changes.items():
        device, _, name = key.partition(".")
        (states[device][name] if name else powers[key])[:] = values
    with pytest.raises(fn.AuditError) as caught:
        check()
    return [line.removeprefix("hub site: ") for line in caught.value.objections]


def selling(device, steps=1):
    return {"gas": market("gas", [1] * steps), "it": device, "grid": grid(sell_price=2)}


def running(*power, **states):
    return {"gas>it": power, "it>grid": power} | {f"it.{name}": values for name, values in states.items()}


@pytest.mark.parametrize(("power", "amount"), [([10, 9], "1"), ([10, 10.001], "0.001")])
def test_a_demands_balance(power, amount):
    found = objections({"grid": grid(1), "load": demand([10, 10])}, {"grid>load": power})
    assert f"load: electricity served is off by {amount} in step 2" in found


def test_a_flow_that_is_no_number():
    found = objections({"grid": grid(1), "load": demand(10)}, {"grid>load": np.nan})
    assert "load: electricity served is off by nan in step 1" in found


def test_a_junctions_balance():
    devices = {"grid": grid(1), "bus": {"type": "junction", "carrier": "electricity"}, "load": demand(10)}
    found = objections(devices, {"grid>bus": 7}, {"grid": ["bus"], "bus": ["load"]})
    assert found == ["bus: the balance is off by 3 in step 1"]


@pytest.mark.parametrize(
    ("changes", "objection"),
    [
        ({"grid>air": 25}, "grid: the purchase is too high by 5"),
        ({"tariff>air": 9}, "tariff: the purchase is too high by 1"),
        ({"sun>grid": 12}, "grid: the sale is too high by 2"),
        ({"sun>grid": 10, "grid>air": 4}, "grid: takes and gives electricity at once by 4"),
        ({"sun>air": 31}, "sun: the output is too high by 1"),
        ({"sun>air": 15, "grid>air": 20, "tariff>air": 1}, "air: the intake is too high by 1"),
        ({"sun>air": -1, "sun>grid": 2}, "electricity from sun to air is too low by 1"),
    ],
)
def test_the_limits_of_sources_and_sinks(changes, objection):
    devices = {
        "grid": grid(1, -1, max_buy=20, max_sell=10),
        "tariff": grid(tiers=[{"up_to": 8, "price": 1}]),
        "sun": renewable(30, price=1),
        "air": vent("electricity", max=35),
    }
    assert objections(devices, changes) == [f"{objection} in step 1"]


def test_a_source_that_cannot_be_curtailed():
    found = objections({"sun": renewable(30, curtailable=False), "air": vent("electricity")}, {"sun>air": 20})
    assert found == ["sun: the output is too low by 10 in step 1"]


@pytest.mark.parametrize(
    ("curtailed", "shifted", "objection"),
    [
        ([30, 0], [0, 0], "curtailment is too high by 10 in step 1"),
        ([-5, 0], [0, 0], "curtailment is too low by 5 in step 1"),
        ([5, 5], [0, 0], "is curtailed beyond max_hours by 1 h in step 2"),
        ([0, 0], [-15, 15], "the shift is too low by 5 in step 1"),
        ([0, 0], [8, -8], "the shift is too high by 3 in step 1"),
        ([0, 0], [-10, 4], "the energy of the shifting window is off by 6 in step 2"),
    ],
)
def test_flexible_demand(curtailed, shifted, objection):
    load = demand([100, 100], curtail={"share": 0.2, "max_hours": 1}, shift={"share": 0.1, "rise": [0.05, 0.5]})
    changes = {"load.curtailed": curtailed, "load.shifted": shifted, "grid>load": 100 - np.array(curtailed) + shifted}
    assert objections({"grid": grid(1), "load": load}, changes) == [f"load: {objection}"]


@pytest.mark.parametrize(
    ("fields", "changes", "objection"),
    [
        ({}, {"gas>it": 9}, "electricity made is off by 1"),
        ({"idle_input": 2}, running(10), "electricity made is off by 2"),
        ({}, running(11), "output is too high by 1"),
        ({"available": 0.5}, running(6), "output is too high by 1"),
        ({"max_input": 8}, running(9), "input is too high by 1"),
        ({"min_output": 5}, running(4), "output is too low by 1"),
        ({"min_input": 5}, running(4), "input is too low by 1"),
        ({"curve": [[2, 1], [6, 5], [16, 10]]}, {"gas>it": 9, "it>grid": 5.5}, "electricity on the curve is off by 1"),
        ({"curve": [[2, 2], [8, 8]]}, {"gas>it": 9}, "input is too high by 1"),
        ({"curve": [[2, 2], [8, 8]]}, {"gas>it": 1, "it>grid": 2}, "input is too low by 1"),
        ({"start_cost": 1}, {"it.on": 0}, "output while off is too high by 10"),
        ({"start_cost": 1}, {"it.on": 0.5}, "is neither on nor off"),
        ({"start_cost": 1, "available": 0}, {"it.on": 1}, "runs while unavailable by 1 h"),
        ({"min_output": 5, "must_run": True}, running(0, on=0), "must run, but is off by 1 h"),
        ({"count": 2}, running(19), "the units' output of electricity is off by 1"),
        ({"count": 2}, {"it.unit 1 electricity out": 11}, "unit 1 output is too high by 1"),
    ],
)
def test_a_converter(fields, changes, objection):
    assert f"it: {objection} in step 1" in objections(selling(engine(max_output=10, **fields)), changes)


@pytest.mark.parametrize(
    ("fields", "power", "objection"),
    [
        ({"min_up": 1.5}, [0, 5, 5, 0], "stops before min_up has passed by 0.5 h in step 4"),
        ({"min_down": 1.5}, [5, 0, 0, 5], "starts before min_down has passed by 0.5 h in step 4"),
        (
            {"min_up": 2, "initial": {"running": True, "duration": 1}},
            [5, 0, 0, 0],
            "stops before min_up has passed by 0.5 h in step 2",
        ),
        (
            {"min_down": 2, "initial": {"duration": 1}},
            [0, 5, 5, 5],
            "starts before min_down has passed by 0.5 h in step 2",
        ),
        ({"ramp": 4}, [5, 8, 8, 8], "the ramp is too high by 1 in step 2"),
        ({"ramp": 4}, [9, 9, 9, 5], "the ramp is too high by 2 in step 4"),
        ({"ramp": 4}, [0, 6, 5, 0], "the ramp is too high by 1 in step 2"),
        ({"ramp": 4}, [0, 5, 7, 0], "the ramp is too high by 2 in step 4"),
        ({"ramp": 4, "initial": {"output": 5}}, [10] * 4, "the ramp is too high by 3 in step 1"),
    ],
)
def test_minimum_times_and_ramps(fields, power, objection):
    devices = selling(engine(min_output=5, max_output=10, **fields), steps=4)
    assert objections(devices, running(*power, on=np.sign(power)), step="30min") == [f"it: {objection}"]


@pytest.mark.parametrize(
    ("on", "fuel", "power", "heat", "objection"),
    [
        (1, 10 + 20 + 3, 20, 10, "fuel is off by 1"),
        (1, 10 + 20 + 5, 20, 10, "fuel is off by 1"),
        (1, 10 + 50 + 25, 50, 35, "the distance from the region is too high by 5"),
        (1, 10 + 90 + 81, 90, 0, "power is too high by 10"),
        (0, 0, 0, 7, "heat while off is too high by 7"),
        (0, 0, 20, 0, "output while off is too high by 20"),
    ],
)
def test_a_chp(on, fuel, power, heat, objection):
    unit = {"type": "chp", "region": ELL, "fuel": {"constant": 10, "power": 1, "power2": 0.01}, "available": 0.8}
    changes = {"it.on": on, "gas>it": fuel, "it>grid": power, "it>air": heat}
    assert objections(selling(unit) | {"air": vent("heat")}, changes) == [f"it: {objection} in step 1"]


@pytest.mark.parametrize(
    ("power", "heat", "cooling", "objection"),
    [
        (9, 40, 0, "electricity is off by 1"),
        (15, 60, 0, "heat is too high by 10"),
        (2, 8, 0, "runs below its minimum or in both modes by 8"),
        (15, 40, 10, "runs below its minimum or in both modes by 10"),
    ],
)
def test_a_heat_pump(power, heat, cooling, objection):
    pump = {"type": "heat_pump", "heating": {"cop": 4, "min_output": 20, "max_output": 50}, "cooling": {"cop": 2}}
    devices = {"grid": grid(1), "it": pump, "air": vent("heat"), "out": vent("cooling")}
    changes = {"it.on": 1, "grid>it": power, "it>air": heat, "it>out": cooling}
    assert objections(devices, changes) == [f"it: {objection} in step 1"]


def test_a_heat_pump_that_starts_to_the_other_modes_minimum():
    modes = {"heating": {"cop": 2, "min_output": 30}, "cooling": {"cop": 2, "min_output": 10}}
    pump = {"type": "heat_pump", "ramp": 2, "initial": {"output": 0}} | modes
    found = objections({"grid": grid(1), "it": pump, "out": vent("cooling")}, {"it.on": 1, "grid>it": 15, "it>out": 30})
    assert found == ["it: the ramp is too high by 20 in step 1"]


@pytest.mark.parametrize(
    ("fields", "charge", "discharge", "level", "objection"),
    [
        ({}, [0, 0], [0, 0], [50, 51], "the level is off by 1 in step 2"),
        ({"loss": 0.1}, [0, 0], [0, 0], [50, 45], "the level is off by 5 in step 1"),
        ({"drain": [0, 3]}, [0, 0], [0, 0], [50, 50], "the level is off by 3 in step 2"),
        ({}, [60, 0], [0, 60], [110, 50], "the level is too high by 10 in step 1"),
        ({"min_level": 20}, [0, 35], [35, 0], [15, 50], "the level is too low by 5 in step 1"),
        ({"final": None}, [0, 5], [0, 0], [50, 55], "the closing level is off by 5 in step 2"),
        ({"final": 40}, [0, 0], [0, 15], [50, 35], "the closing level is too low by 5 in step 2"),
        ({"max_charge": 4}, [5, 0], [0, 0], [55, 55], "the charge is too high by 1 in step 1"),
        ({"min_discharge": 9}, [0, 0], [5, 0], [45, 45], "the discharge is too low by 4 in step 1"),
        ({"available": [1, 0]}, [0, 0], [0, 5], [50, 45], "the discharge is too high by 5 in step 2"),
        ({}, [5, 0], [5, 0], [50, 50], "takes and gives electricity at once by 5 in step 1"),
    ],
)
def test_a_store(fields, charge, discharge, level, objection):
    store = storage(100, **{"initial": 50, "final": "free"} | fields)
    devices = {"grid": grid([1, 1]), "it": store, "air": vent("electricity")}
    assert objections(devices, {"grid>it": charge, "it>air": discharge, "it.level": level}) == [f"it: {objection}"]


@pytest.mark.parametrize(("opening", "objection"), [(105, "too high by 5"), (15, "too low by 5")])
def test_a_stores_chosen_opening_level(opening, objection):
    devices = {"grid": grid(1), "it": storage(100, min_level=20, final="free"), "air": vent("electricity")}
    changes = {"it.opening": opening, "it.level": 50, "grid>it": max(50 - opening, 0), "it>air": max(opening - 50, 0)}
    assert objections(devices, changes) == [f"it: the opening level is {objection} in step 1"]


@pytest.mark.parametrize(
    ("far", "near_by", "objection"),
    [(12, 4, "electricity from far to load is too high by 2"), (10, 0, "load: electricity served is off by 5")],
)
def test_an_edges_limit_and_loss(far, near_by, objection):
    devices = {"far": grid(1), "near": grid(5), "load": demand(10)}
    flows = {"far": [{"to": "load", "max": 10, "efficiency": 0.5}], "near": ["load"]}
    assert objections(devices, {"far>load": far, "near>load": near_by}, flows) == [f"{objection} in step 1"]


def test_a_cap():
    devices = {"dirty": grid(1, emissions=2), "clean": grid(5), "load": demand(10)}
    found = objections(devices, {"dirty>load": 6, "clean>load": 4}, limits={"emissions": 10})
    assert found == ["emissions is 12, above its limit of 10"]


class Toll(fn.Device):
    """Takes 10 kW, and books one price in the model and another in the audit."""

    modelled: fn.Price
    audited: fn.Price

    def ports(self):
        return ["electricity"], []

    def build(self, m):
        m.take("electricity", power := m.variable(10, 10))
        m.pay(self.modelled * power)

    def audit(self, a):
        a.pay(self.audited * a.taken("electricity"))


def test_a_cost_that_the_model_and_the_audit_disagree_on():
    assert study({"grid": grid(1), "it": Toll(modelled=2, audited=2)}).run().cost == near(30)
    with pytest.raises(fn.AuditError, match="the objective is 40, but the optimiser's model says 30"):
        study({"grid": grid(1), "it": Toll(modelled=2, audited=3)}).run()
