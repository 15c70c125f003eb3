"""The columns that constraints name, in a device's model and in its audit."""

import keyword

import numpy as np
import pytest
from hubs import NO_LIMIT, engine, grid, near, renewable, storage, study
from random_hubs import REGIONS, random_hub
from scipy.optimize import milp

from flownet.algebra.bounds import tighten, typical_flow
from flownet.algebra.linear import Linear
from flownet.algebra.program import Builder
from flownet.analysis.rolling.suitability import _forgets
from flownet.devices.audit import Audit
from flownet.devices.implied import Evidence
from flownet.devices.model import Model
from flownet.devices.window import Window
from flownet.inputs.resolve import Resolver
from flownet.study.case import prepare

STEPS = 3
HOURS = 2


def resolved(fields):
    """The device with plain numbers in its fields."""
    alone = study({"it": fields}, step=HOURS, steps=STEPS)
    return Resolver(alone.units, alone.time, {}, alone).resolve(alone.hubs, ("hubs",))["site"].devices["it"]


def built(device, wanted, window=None):
    model = Model(builder := Builder(), STEPS, HOURS, 1, False)
    model.wanted = wanted
    model.window = window or model.window
    device.build(model)
    return model, builder


def audited(device, wanted, intake, output, states):
    audit = Audit(STEPS, HOURS, 1, False, 1e-5, intake, output, states)
    audit.wanted = wanted
    device.audit(audit)
    assert not audit.objections
    return audit


def extreme(device, name, sign, fixed, exact=True, window=None):
    """The model and its solution with these columns fixed, and with `sign` × the named column at its least."""
    model, builder = built(device, dict.fromkeys([name, *fixed], exact), window)
    assert not _forgets(model, builder)
    builder.require(*(model.column(column) == values for column, values in fixed.items()))
    typical = typical_flow(builder.program(), [model.column("output")])
    program = tighten(builder.program(), model.pairs, builder.steps(STEPS), typical)
    assert not len(program.indicators)
    found = milp(
        sign * model.column(name).sum().matrix(program.width).toarray()[0],
        integrality=program.integer,
        bounds=(program.lower, program.upper),
        constraints=(program.matrix, program.row_lower, program.row_upper),
    )
    return model, np.where(program.integer, found.x.round(), found.x)


def both(device, name, sign, fixed, exact=True):
    """The column in the model, once the audit agrees."""
    model, x = extreme(device, name, sign, fixed, exact)
    intake, output = (
        {carrier: Linear.total(parts).value(x) for carrier, parts in side.items()}
        for side in (model.intake, model.output)
    )
    audit = audited(device, model.wanted, intake, output, {key: own.value(x) for key, own in model.states.items()})
    for column in model.column_names():
        if model.column(column) is None:
            assert audit.column(column) is None
        else:
            assert audit.column(column) == near(model.column(column).value(x)), column
    assert "headroom" not in model.states
    return model.column(name).value(x)


def chp(region, **fields):
    return {"type": "chp", "region": region, "fuel": {"power": 2}, **fields}


BOILER = {"type": "boiler", "efficiency": 0.5}
PUMP = {"cop": 3, "max_output": 50}
STORE = {"initial": 100, "final": "free", "min_level": 10, "discharge_efficiency": 0.5}
DISCHARGING = {"intake": 0, "output": [5, 0, 15]}  # leaves 80, 80 and 20
HEADROOM = {
    "uncommitted": (engine(max_output=100, available=[1, 0.5, 0]), {"output": [30, 30, 0]}, [70, 20, 0]),
    "max_input": (
        BOILER | {"max_input": 100, "idle_input": 20, "max_output": [90, 30, 90]},
        {"output": [10, 10, 0], "on": [1, 1, 0]},
        [30, 20, 0],
    ),
    "no efficiency": (BOILER | {"efficiency": [1, 0, 1], "max_output": 9}, {"output": 0}, [9, 0, 9]),
    "falling curve": (
        {
            "type": "boiler",
            "curve": [[10, 5], [50, 45], [100, 40]],
            "max_input": [100, 30, 100],
            "min_input": [0, 0, 60],
        },
        {"output": [5, 5, 41]},
        [40, 20, 3],
    ),
    "copies": (engine(max_output=50, min_output=10, count=3), {"output": [60, 60, 0], "on": [2, 3, 0]}, [40, 90, 0]),
    "heat pump": ({"type": "heat_pump", "heating": PUMP}, {"output": [0, 20, 50]}, [50, 30, 0]),
    "chp": (
        chp(REGIONS[1], available=[1, 1, 0.6]),
        {"output.electricity": [50, 50, 50], "output.heat": [10, 67, 10]},
        [50, 44, 10],
    ),
    "chp off": (chp(REGIONS[0], available=0.5), {"on": 0}, [0, 0, 0]),
    "store": (storage(100, max_discharge=20, **STORE), DISCHARGING, [15, 17.5, 2.5]),
    "fast store": (storage(100, max_discharge=1e7, **STORE), DISCHARGING, [17.5, 17.5, 2.5]),
    "no rate": (storage(100, max_discharge=NO_LIMIT, **STORE), DISCHARGING, [17.5, 17.5, 2.5]),
    "store away": (storage(100, available=[1, 0, 1], **STORE), DISCHARGING, [17.5, 0, 2.5]),
    "renewable": (renewable([5, 10, 0]), {"output": [5, 4, 0]}, [0, 6, 0]),
    "market": (grid(tiers=[{"price": 1, "up_to": 40}], max_buy=[30, 50, 50]), {"output": 10}, [20, 30, 30]),
}


@pytest.mark.parametrize(("fields", "fixed", "expected"), HEADROOM.values(), ids=HEADROOM)
def test_headroom(fields, fixed, expected):
    device = resolved(fields)
    assert both(device, "headroom", -1, fixed, exact=False) == near(expected)
    assert both(device, "headroom", -1, fixed) == near(expected)
    assert both(device, "headroom", 1, fixed) == near(expected)


@pytest.mark.parametrize(
    "fields",
    [
        engine(),
        grid(1),
        grid(None, 1, max_buy=5),
        chp(REGIONS[2]),
        {"type": "heat_pump", "heating": PUMP, "cooling": PUMP},
    ],
)
def test_devices_without_headroom(fields):
    model, _ = built(resolved(fields), {"headroom": True})
    assert model.column("headroom") is None
    assert "headroom" not in model.column_names()


def test_a_reserve_adds_no_binaries():
    _, builder = built(resolved(storage(100, max_discharge=20)), {"headroom": False})
    assert not builder.program().integer.any()


def test_a_unit_is_committed_only_when_that_is_wanted():
    device = resolved(engine(max_output=10, count=2))
    model, _ = built(device, {})
    assert [model.column(name) for name in ("on", "starts", "headroom")] == [None] * 3
    assert {"on", "starts", "headroom"} <= set(model.column_names())
    assert model.commitments == []
    assert built(device, {"starts": True})[0].commitments == ["unit 1 on", "unit 2 on"]
    assert both(device, "on", 1, {"output": [15, 0, 5]}) == near([2, 0, 1])


def test_starts_are_exact_and_count_from_the_state_before():
    device = resolved(engine(max_output=10, initial={"running": True}))
    for sign in (1, -1):
        assert both(device, "starts", sign, {"on": [1, 0, 1]}) == near([0, 0, 1])
    later = Window(first=1, past={"on": np.zeros(1)})
    model, x = extreme(device, "starts", 1, {"on": [1, 0, 1]}, window=later)
    assert model.column("starts").value(x) == near([1, 0, 1])


def test_the_order_of_identical_units_cuts_off_nothing_that_is_wanted():
    device = resolved(engine(max_output=10, min_output=1, count=2))
    assert both(device, "starts", -1, {"on": 1}) == near([1, 1, 1])
    assert both(device, "unit 2 on", -1, {"on": 1}) == near([1, 1, 1])


def test_a_replay_commits_a_unit_whose_starts_are_wanted():
    device = resolved(engine(max_output=10))
    power = np.array([5.0, 0, 5])
    view = Audit(STEPS, HOURS, 1, False, 1e-5, {"gas": power}, {"electricity": power}, {})
    view.wanted = ["starts"]
    states = device._implied_states(view, evidence := Evidence(STEPS, {}, scale=1, rounding=0))
    assert evidence.guesses
    assert audited(device, ["starts"], {"gas": power}, {"electricity": power}, states).column("starts") == near(
        [1, 0, 1]
    )


def test_dimensions():
    model, _ = built(resolved(storage(10)), {})
    for name in ("pump on", "pressure"):  # as a user's device records them
        model.record(name, 1)
    expected = {"intake": "power", "output.electricity": "power", "level": "energy", "pump on": "state", "pressure": ""}
    assert {name: model.dimension(name) for name in expected} == expected
    assert model.commitments == ["pump on"]


def test_the_unit_of_a_violation_is_given_or_else_read_from_its_label():
    audit = Audit(1, 1, 1, False, 0, {}, {}, {})
    audit.at_most("the level", 2, 1)
    audit.rated("the level", 2, 1, unit="power")
    audit.equal("the stock", 2, 1, unit="energy")
    assert [breach.unit for breach in audit.breaches] == ["energy", "power", "energy"]
    assert audit.description.ratings[0].unit == "power"


@pytest.mark.parametrize("seed", range(6))
def test_variables_are_named_and_are_the_states_of_their_names(seed):
    hub = random_hub(np.random.default_rng(seed), STEPS)
    for device in prepare(study(hub["devices"], step=HOURS, steps=STEPS)).sites["site"].hub.devices.values():
        model, builder = built(device, {"headroom": True, "starts": True})
        for block in builder.column_blocks + builder.row_blocks:
            assert block.name.isidentifier() and not keyword.iskeyword(block.name)
            assert block.name.removeprefix("unit_1_") not in ("x", "rule", "intake", "output", "state", "cost", "name")
        states = {name.replace(" ", "_"): state for name, state in model.states.items()}
        x = np.arange(builder.width, dtype=float)
        for block in builder.column_blocks:
            if block.name in states:
                assert states[block.name].value(x) == near(x[block.span])
