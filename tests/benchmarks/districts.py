"""What links and a pool add to the time of a run, and how that grows with the members.

    python tests/benchmarks/districts.py [buildings] [homes]

The hubs are synthetic. In each row of four, heat links lead from the first to the others, and all are in one pool. A
time is the CPU seconds of `run` on one process, the audit and the prices included.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from generated import many_hubs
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
    """With a CHP and other committed units each, on the 33-bus feeder, for a day of hours."""
    study = fn.Study(**many_hubs(count, range(2, 34), 4 / count, {}))
    return study, joined(study, heat=400 / count, fee=0.005)


def homes(count):
    """With PV, a battery, a heat pump, a tank and a car each, on low-voltage grids, for a day of quarter hours."""
    study = village_study(count, "spring")
    return study, joined(study, heat=5, fee=0.05)


def seconds(label, study):
    began = time.process_time()
    result = study.run(workers=1, time_limit=900)
    spent = time.process_time() - began
    print(f"{label}: {spent:.1f} s, {result.status}, cost {result.cost:,.2f}, gap {result.gap}", flush=True)
    return spent if result.status == "optimal" else float("inf")


def main(kinds):
    holds = True
    for make in (buildings, homes):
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
