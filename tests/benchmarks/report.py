"""The page's size, and the time to write it against the run's own. Use a quiet machine.

python tests/benchmarks/report.py [year] [feeder-year] [hubs] [FOLDER ...]

A FOLDER is a saved result, which spares the solve: its run's time is then the one in its summary.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from generated import many_hubs

import flownet as fn


def site(seed):
    """A synthetic linear hub for 8,760 hours, with eleven devices."""
    rng, hour = np.random.default_rng(seed), np.arange(8760)
    winter, day = np.cos(2 * np.pi * hour / 8760), -np.cos(2 * np.pi * hour / 24)
    price = 0.08 + 0.03 * day + rng.normal(0, 0.02, 8760)
    return {
        "grid": fn.Grid(buy_price=price + 0.12, sell_price=price, max_buy=400, max_sell=200),
        "gas": fn.Market(carrier="gas", buy_price=0.07),
        "chp": fn.Converter(input="gas", outputs={"electricity": 0.38, "heat": 0.47}, max_input=400),
        "boiler": fn.Boiler(efficiency=0.92, max_output=500),
        "pump": fn.HeatPump(heating={"cop": 3.3 - 0.6 * winter, "max_output": 250}),
        "roof": fn.Renewable(profile=300 * (day - 0.3 * winter).clip(0, 1) * rng.random(8760)),
        "battery": fn.Storage(carrier="electricity", capacity=400, max_charge=100, charge_efficiency=0.9),
        "tank": fn.Storage(carrier="heat", capacity=1500, max_charge=300, max_discharge=300, loss=0.005),
        "air": fn.Vent(carrier="heat"),
        "load": fn.Demand(carrier="electricity", profile=150 + 50 * day + 30 * rng.random(8760)),
        "rooms": fn.Demand(carrier="heat", profile=(200 + 180 * winter) * rng.uniform(0.8, 1.2, 8760)),
    }


def year():
    return fn.Study(hubs={"site": fn.Hub(devices=site(0))})


def feeder_year():
    hubs = {f"site {bus}": fn.Hub(bus=bus, devices=site(bus)) for bus in (8, 13, 16, 33)}
    return fn.Study(hubs=hubs, feeder=fn.Feeder(network="ieee33", load_profile=0.6, enforce=False))


def hubs():
    import pandapower.networks

    net = pandapower.networks.mv_oberrhein()
    return fn.Study(**many_hubs(320, sorted(set(net.load.bus)), 0.4, {"network": net, "voltage": [0.9792, 1.06]}))


def timed(write, path):
    began = time.perf_counter()
    write(path)
    return time.perf_counter() - began


if __name__ == "__main__":
    studies = {"year": year, "feeder-year": feeder_year, "hubs": hubs}
    for name in sys.argv[1:] or studies:
        result = studies[name]().run() if name in studies else fn.open_result(name)
        with tempfile.TemporaryDirectory() as folder:
            page, run = Path(folder) / "report.html", result.summary["seconds"]
            seconds, whole = timed(result.report, page), timed(result.save, Path(folder) / "result")
            print(
                f"{name}: the page has {page.stat().st_size / 1e6:.1f} MB and takes {seconds:.1f} s, "
                f"{seconds / run:.2f} of the run's {run:.1f} s; the whole folder takes {whole:.1f} s",
                flush=True,
            )
