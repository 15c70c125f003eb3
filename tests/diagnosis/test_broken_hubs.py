"""Random hubs, broken in a known way: the diagnosis names the break, and what it states mends it."""

import re
from copy import deepcopy

import numpy as np
import pytest
from hubs import demand, market, mostly_slow, renewable, storage, vent
from random_hubs import random_hub

import flownet as fn

STEPS = 3
NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"


def run(hub, step, **fields):
    return fn.Study(time={"steps": STEPS, "step": step}, hubs={"site": hub}, **fields).run(gap=0.05)


def joined(hub, name, device, source=None, destination=None):
    hub = deepcopy(hub)
    hub["devices"][name] = device
    if "flows" in hub:
        hub["flows"].setdefault(source or name, []).append(destination or name)
    return hub


def only_in(step, amount):
    return [amount * (k == step) for k in range(STEPS)]


def shortage(hub, step):
    hub["devices"]["district"]["max_buy"], hub["devices"]["grid"]["max_buy"] = 200, 800
    hub["devices"]["gas"]["max_buy"] = 1000
    hub["devices"]["rooms"] = demand([50 + power for power in only_in(step, 9000)], "heat")
    if "tank" in hub["devices"]:
        hub["devices"]["tank"]["max_discharge"] = 50
    return hub, rf"heat is {NUMBER} kW short in step {step + 1}, for rooms; .*district.* at (?:its|their) maximum"


def surplus(hub, step):
    if "battery" in hub["devices"]:
        hub["devices"]["battery"]["max_charge"] = 50
    hub = joined(hub, "flood", renewable(only_in(step, 9000), curtailable=False), destination="dump")
    return (
        hub,
        rf"{NUMBER} kW of electricity from flood has nowhere to go in step {step + 1}; .*dump.* can take no more",
    )


def end_level(hub, step):
    hub = joined(hub, "van", storage(900, initial=0, final=500, max_charge=10 + step), source="grid")
    return hub, rf"van falls {NUMBER} kWh short of its final value in step {STEPS}"


def duty(hub, step):
    if "tank" in hub["devices"]:
        hub["devices"]["tank"]["max_charge"] = 50
    kiln = {"type": "boiler", "efficiency": 0.9, "must_run": True, "min_output": 5000, "available": only_in(step, 1)}
    hub = joined(joined(hub, "kiln", kiln, source="gas"), "kiln", kiln, destination="air")
    return hub, rf"{NUMBER} kW of heat from kiln has nowhere to go in step {step + 1}"


def remedied(hub, said):
    """The hub with each stated change of a device's field, in turn."""
    for field, name, value in re.findall(rf"(?:raise|lower) ([\w.]+) of (\w+) by [^,]+, to {NUMBER}", said):
        other = deepcopy(hub)
        *path, last = field.split(".")
        holder = other["devices"][name]
        for key in path:
            holder = holder[key]
        holder[last] = float(value)
        yield other


@pytest.mark.parametrize("seed", mostly_slow(range(4)))
def test_the_break_is_named_and_the_amount_mends_it(seed):
    rng = np.random.default_rng(seed)
    breaking, step, hours = (shortage, surplus, end_level, duty)[seed % 4], int(rng.integers(STEPS)), 1 / (1 + seed % 3)
    hub, pattern = breaking(random_hub(rng, STEPS), step)
    said = "\n".join(run(hub, hours).diagnosis)
    match = re.search(pattern, said)
    assert match, said
    assert said.count("short") + said.count("nowhere") == 1, said

    def given(amount):
        if breaking is shortage:
            return joined(hub, "aid", market("heat", 0, max_buy=only_in(step, amount)), destination="rooms")
        if breaking is end_level:
            return hub | {"devices": hub["devices"] | {"van": hub["devices"]["van"] | {"final": 500 - amount}}}
        carrier, source = ("heat", "kiln") if breaking is duty else ("electricity", "flood")
        return joined(hub, "aid", vent(carrier, max=only_in(step, amount)), source=source)

    for mended in (given(float(match[1])), *remedied(hub, said)):
        assert run(mended, hours).status in ("optimal", "feasible"), said
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flownet.analysis.job.diagnose", lambda search: [])  # only the verdict is needed
        assert run(given(0.99 * float(match[1])), hours).status == "infeasible", said


@pytest.mark.parametrize("seed", range(2))
def test_the_stated_cap_can_be_kept(seed):
    hub = random_hub(np.random.default_rng(seed), STEPS)
    (said,) = run(hub, 1, limits={"cost": -1e5}).diagnosis
    least, *enough = map(float, re.findall(rf"{NUMBER} EUR", said))
    assert least <= run(hub, 1).cost + 1e-6
    assert run(hub, 1, limits={"cost": max([least, *enough])}).status in ("optimal", "feasible")
