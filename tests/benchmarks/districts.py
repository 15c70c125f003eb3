"""What links and a pool add to the time of a run, and how that grows with the members.

    python tests/benchmarks/districts.py [buildings] [homes] [heated_homes]

The hubs are synthetic. All are in one pool, and in each row of four, heat links lead from the first to the others. A
time is the CPU seconds of `run` on one process, the audit and the prices included.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import pandapower.networks
from generated import many_hubs
from run import FLOOR
from villages import village_study

import flownet as fn

SLOWER, TENFOLD = 3, 12  # at most
ROW = 4


def joined(study, heat, fee):
    hubs = list(study.hubs)
    line = {"carrier": "heat", "max": heat, "efficiency": 0.95}
    links = {f"main {k}": line | {"from": hubs[k - k % ROW], "to": hub} for k, hub in enumerate(hubs) if k % ROW}
    return study.model_copy(update={"links": links, "pools": {"pool": {"members": hubs, "fee": fee}}})


def buildings(count):
    """With a CHP and other committed units each, at the loads of `mv_oberrhein`, for a day of hours."""
    net = pandapower.networks.mv_oberrhein()
    study = many_hubs(count, sorted(set(net.load.bus)), 0.4, {"network": net, "voltage": [FLOOR, 1.06]})
    for hub in study["hubs"].values():
        del hub["flows"]  # so that they reach the links and the pool
        hub["devices"]["grid"]["sell_price"] = {"series": "price", "scale": 0.8}  # so that trading pays
    study = fn.Study(**study)
    return study, joined(study, heat=100, fee=1)


def heated_homes(count):
    """With PV, a battery, a heat pump, a tank and a car each, for a winter day of quarter hours."""
    study = village_study(count, "winter")
    return study, joined(study, heat=5, fee=0.05)


def homes(count):
    """The same, with the pool and no links."""
    apart, together = heated_homes(count)
    return apart, together.model_copy(update={"links": {}})


def seconds(label, study):
    began = time.process_time()
    result = study.run(workers=1)
    spent = time.process_time() - began
    print(f"{label}: {spent:.1f} s, {result.status}, cost {result.cost:,.2f}, gap {result.gap}", flush=True)
    return spent if result.status == "optimal" else float("inf")


def main(kinds):
    holds = True
    for make in (buildings, homes, heated_homes):
        if kinds and make.__name__ not in kinds:
            continue
        apart, together = make(32)
        base = seconds(f"32 {make.__name__} apart", apart)
        small = seconds(f"32 {make.__name__} joined", together)
        large = seconds(f"320 {make.__name__} joined", make(320)[1])
        print(f"joined ÷ apart: {small / base:.2f}; ten times the members: {large / small:.1f}")
        holds &= small <= SLOWER * base and large <= TENFOLD * small
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
