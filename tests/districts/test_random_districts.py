"""Seeded random districts against a MILP that is written from the docs alone."""

from collections import defaultdict
from itertools import permutations

import highspy
import numpy as np
import pytest
from hubs import demand, grid, market, mostly_slow, renewable, storage
from joined_hubs import METHODS, link

import flownet as fn

STEPS, BIG = 4, 1000
HUBS = "abc"


def district(seed):
    rng = np.random.default_rng(seed)

    def each_step(low, high):
        return rng.uniform(low, high, STEPS).round(2).tolist()

    hubs = {
        name: {
            "grid": grid(each_step(0.1, 0.4), each_step(0, 0.09)),
            "load": demand(each_step(0, 40)),
            "roof": renewable(each_step(0, 60)),
            "gas": market("gas", each_step(-0.05, 0.25)),
            "boiler": {"type": "boiler", "efficiency": 1, "max_output": 150, "running_cost": float(rng.choice([0, 1]))},
            "heater": {"type": "converter", "input": "electricity", "outputs": {"heat": 1}, "max_output": 20},
            "tank": storage(int(rng.integers(1, 30)), "heat"),
            "rooms": demand(each_step(5, 40), "heat"),
        }
        for name in HUBS
    }
    links = {}
    for ends in ("ab", "bc", "ca")[: rng.integers(2, 4)]:
        both_ways = bool(rng.integers(2))
        links[ends] = link(*ends, max=int(rng.integers(10, 80)), efficiency=round(rng.uniform(0.7, 1), 2))
        links[ends] |= {"price": round(rng.uniform(0, 0.02), 3), "loss": int(rng.integers(3)), "both_ways": both_ways}
        links[ends]["delay"] = 0 if both_ways else int(rng.integers(2))
    return hubs, links, float(rng.choice([0, 0.03]))


def least_cost(hubs, links, fee):
    model = highspy.Highs()
    model.silent()
    cost, heat, runs, pool = 0, defaultdict(int), {}, defaultdict(int)
    for name, own in links.items():
        for step in range(STEPS):
            heat[own["from"], step] -= own["loss"]
            for a, b in (name, name[::-1])[: 1 + own["both_ways"]]:
                sent, runs[a, b, step] = model.addVariable(), model.addBinary()
                model.addConstr(sent <= own["max"] * runs[a, b, step])
                heat[a, step] -= sent
                heat[b, (step + own["delay"]) % STEPS] += own["efficiency"] * sent
                cost += own["price"] * sent
    for ring in (*permutations(HUBS, 2), *permutations(HUBS)):
        for step in range(STEPS):
            ways = [(a, b, step) for a, b in zip(ring, (*ring[1:], ring[0]), strict=True)]
            if all(way in runs for way in ways):
                model.addConstr(sum(runs[way] for way in ways) <= len(ways) - 1)
    for name, own in hubs.items():
        level = [model.addVariable(ub=own["tank"]["capacity"]) for _ in range(STEPS)]
        for step in range(STEPS):
            bought, sold, taken, given, burnt = (model.addVariable() for _ in range(5))
            roof, heater = model.addVariable(ub=own["roof"]["profile"][step]), model.addVariable(ub=20)
            takes, on = model.addBinary(), model.addBinary()
            model.addConstr(bought + taken <= BIG * takes)
            model.addConstr(sold + given <= BIG * (1 - takes))
            model.addConstr(burnt <= 150 * on)
            model.addConstr(bought + taken + roof - sold - given - heater == own["load"]["profile"][step])
            stored = level[step] - level[step - 1]
            model.addConstr(burnt + heater - stored + heat[name, step] == own["rooms"]["profile"][step])
            pool[step] += given - taken
            cost += own["grid"]["buy_price"][step] * bought - own["grid"]["sell_price"][step] * sold + fee * taken
            cost += own["gas"]["buy_price"][step] * burnt + own["boiler"]["running_cost"] * on
    for net in pool.values():
        model.addConstr(net == 0)
    model.setOptionValue("mip_rel_gap", 0)
    model.minimize(cost)
    return model.getObjectiveValue()


def as_study(hubs, links, fee):
    pools = {"pool": {"members": list(hubs), "fee": fee}}
    return fn.Study(hubs={name: {"devices": own} for name, own in hubs.items()}, links=links, pools=pools)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", mostly_slow(range(12), 3))
def test_the_cost_and_the_bound_agree_with_an_independent_model(seed, method):
    least, result = least_cost(*district(seed)), as_study(*district(seed)).run(method=method, gap=1e-5)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(least, rel=2e-5, abs=1e-4)
    assert result.bound <= least + 1e-4


@pytest.mark.parametrize("seed", mostly_slow(range(6), 2))
def test_paths_account_for_every_end_use(seed):
    hubs, _, _ = parts = district(seed)
    result = as_study(*parts).run()
    energy = result.origins.groupby(["hub", "destination"]).energy.sum()
    for name, own in hubs.items():
        for use in ("load", "rooms"):
            assert energy[name, use] == pytest.approx(sum(own[use]["profile"]))
    assert set(result.origins.origin) <= {"grid", "roof", "gas"}
