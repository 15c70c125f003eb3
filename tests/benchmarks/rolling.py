"""A year of hourly steps in daily windows, for four hubs on the 33-bus feeder: does time grow in line with the days?

    python tests/benchmarks/rolling.py [--days 36 365]

The series are synthetic. The shorter run takes its days evenly from the same year, so that both meet the same seasons.
Each run has a process of its own and saves its windows. Its time is the CPU seconds of `run`, the audit included.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time

import numpy as np

import flownet as fn

SLOWER, MEMORY = 11 / (365 / 36), 2e9  # at most: for each day, and in bytes


def series(days):
    random, day, hour = np.random.default_rng(0), np.arange(365)[:, None], np.arange(24)
    winter, evening = np.cos(2 * np.pi * (day - 15) / 365), np.cos(2 * np.pi * (hour - 18) / 24)
    height = np.cos(2 * np.pi * (hour - 12) / 24) - 0.4 * winter
    sun = 750 * height.clip(0) / 1.4 * random.uniform(0.3, 1.2, (365, 1))
    cold = (0.5 + 0.4 * winter + random.normal(0, 0.06, (365, 1)) - 0.1 * height).clip(0.05)
    price = 0.14 + 0.03 * winter + 0.04 * evening - sun / 12_000 + random.normal(0, 0.012, (365, 24))
    year = {"sun": sun, "heat": cold, "cop": 4 - 1.5 * cold, "price": price.clip(0.01)}
    year["shape"] = 0.55 + 0.1 * winter + 0.15 * evening
    for name in ("sun", "heat", "price"):
        year[f"{name} forecast"] = year[name] * random.uniform(0.85, 1.15, (365, 1))
    return {name: values[np.linspace(0, 364, days).round().astype(int)].ravel() for name, values in year.items()}


def hub(bus, size):
    def store(carrier, capacity, power, **fields):
        limits = {"capacity": capacity * size, "max_charge": power * size, "max_discharge": power * size}
        return fn.Storage(carrier=carrier, initial=capacity * size / 2, **limits, **fields)

    devices = {
        "grid": fn.Grid(buy_price="price", sell_price={"series": "price", "scale": 0.8}, max_buy=900, max_sell=900),
        "gas": fn.Market(carrier="gas", buy_price=0.08),
        "pv": fn.PV(irradiance="sun", peak_power=500 * size),
        "pump": fn.HeatPump(heating={"cop": "cop", "max_output": 500 * size}),
        "boiler": fn.Boiler(efficiency=0.92, min_output=40 * size, max_output=600 * size, start_cost=2, min_up="3h"),
        "battery": store("electricity", 600, 200, charge_efficiency=0.95, discharge_efficiency=0.95),
        "tank": store("heat", 1000, 250, loss=0.005),
        "load": fn.Demand(carrier="electricity", profile={"series": "shape", "scale": 150 * size}),
        "rooms": fn.Demand(carrier="heat", profile={"series": "heat", "scale": 500 * size}),
    }
    return fn.Hub(bus=bus, devices=devices)


def study(days):
    forecast = {name: f"{name} forecast" for name in ("sun", "heat", "price")}
    return fn.Study(
        time={"start": "2025-01-01", "steps": 24 * days},
        series=series(days),
        feeder=fn.Feeder(network="ieee33", load_profile="shape", voltage=[0.91, 1.05], loss_price="price"),
        hubs={f"hub{bus}": hub(bus, size) for bus, size in ((8, 1), (13, 0.9), (16, 0.8), (33, 1))},
        analysis=fn.Rolling(window="24h", look_ahead="12h", forecast=forecast),
    )


def measure(days):
    study(1).check()  # the imports are no part of either run
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        result = study(days).run(workers=1, checkpoint=folder)
        seconds = time.process_time() - began
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    windows, floor = result.analysis, result.summary["feeder"]["min_voltage"]
    print(
        f"{days} days: {seconds:.1f} s, {memory / 1e6:.0f} MB; cost {result.cost:,.0f}, lowest voltage {floor:.4f} pu, "
        f"widest gap of a window {100 * windows.gap.max():.3f} %",
        flush=True,
    )
    return seconds, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs=2, default=[36, 365], choices=range(2, 366), metavar="N")
    few, many = parser.parse_args().days
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (short, _), (long, memory) = (pool.apply(measure, [days]) for days in (few, many))
    print(f"{many} days take {long / short:.2f} times as long as {few}; the limit is {SLOWER * many / few:.2f}")
    return int(long / short > SLOWER * many / few or memory >= MEMORY)


if __name__ == "__main__":
    raise SystemExit(main())
