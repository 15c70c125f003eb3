"""A year of hourly power flows: flownet's replay against a loop over pandapower.runpp.

    python tests/benchmarks/power_flow.py [--network ieee33|oberrhein] [--sample 200]

The profiles are synthetic. The loop is timed on an even sample of the steps and scaled to the year; `--sample 8760`
runs it whole. Times are CPU seconds, and the replay's include pandapower's confirmation.
"""

import argparse
import time
import tracemalloc
from copy import deepcopy

import numpy as np
import pandapower as pp
import pandapower.networks

import flownet as fn
from flownet.feeder import confirm
from flownet.feeder.sources import quiet
from flownet.study.case import prepare

STEPS = 8760


def year(name):
    hours, random = np.arange(STEPS), np.random.default_rng(0)
    shape = 0.6 + 0.2 * np.cos(2 * np.pi * hours / STEPS) - 0.15 * np.cos(2 * np.pi * hours / 24)
    source = pp.networks.mv_oberrhein() if name == "oberrhein" else name
    hub = {"devices": {"gas": fn.Market(carrier="gas", buy_price=1)}}
    network = prepare(fn.Study(feeder={"network": source, "load_profile": shape}, hubs={"none": hub})).network
    buses = network.voltage_limits.index[np.linspace(6, len(network.voltage_limits) - 1, 4).astype(int)]
    return network, {bus: random.uniform(-300, 300, STEPS) + 1j * random.uniform(0, 60, STEPS) for bus in buses}


def loop(network, draws, steps):
    """The voltages, and the seconds spent inside runpp alone."""
    net, voltages, seconds = deepcopy(network.net), [], 0
    own, scaling = net.load.index, net.load.scaling.copy()
    added = pp.create_loads(net, list(draws), 0.0)
    for step in steps:
        power = np.array([draw[step] for draw in draws.values()]) / 1000
        net.load.loc[own, "scaling"] = scaling * network.feeder.load_profile[step]
        net.load.loc[added, "p_mw"], net.load.loc[added, "q_mvar"] = power.real, power.imag
        start = time.process_time()
        pp.runpp(net, numba=False)
        seconds += time.process_time() - start
        voltages.append(net.res_bus.vm_pu[network.buses].to_numpy())
    return np.array(voltages), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", default="ieee33", choices=["ieee33", "oberrhein"])
    parser.add_argument("--sample", type=int, default=200)
    options = parser.parse_args()
    network, draws = year(options.network)
    start = time.process_time()
    flow = confirm.replay(network, draws)
    ours = time.process_time() - start
    sample = np.linspace(0, STEPS - 1, options.sample).astype(int)
    voltages, seconds = loop(network, draws, sample)
    theirs, difference = seconds * STEPS / len(sample), np.abs(flow.voltage.to_numpy()[sample] - voltages).max()
    tracemalloc.start()
    confirm.replay(network, draws)
    kept, peak = sum(np.asarray(table).nbytes for table in vars(flow).values()), tracemalloc.get_traced_memory()[1]
    print(f"replay: {ours:.2f} s for {len(network.buses)} buses, {len(flow.confirmed)} steps confirmed")
    print(f"runpp:  {theirs:.0f} s, from {len(sample)} steps; {theirs / ours:.0f} times as long")
    print(f"largest difference in voltage: {difference:.1e} pu")
    print(f"peak of Python's and NumPy's memory: {peak / 1e6:.0f} MB, of which the result is {kept / 1e6:.0f} MB")
    return int(theirs < 50 * ours or not difference <= 1e-6 or bool(flow.disputes))


if __name__ == "__main__":
    with quiet():
        raise SystemExit(main())
