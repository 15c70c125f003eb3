"""Small studies that between them need every figure. Each is solved once."""

from functools import cache

from hubs import demand, grid, market, renewable, storage, study

import flownet as fn

REGION = [[20, 0], [20, 40], [90, 70], [100, 0]]
AWKWARD = "</script><img src=x onerror=alert(1)>$%{x}$"


def plant(size=1):
    return {
        "grid": grid([0.1, 0.4, 0.1], [0.05, 0.3, 0.05], emissions=0.4),
        "gas": market("gas", 0.08, emissions=0.2),
        "chp": {"type": "chp", "region": REGION, "fuel": {"constant": 30, "power": 2, "heat": 0.3}},
        "pump": {"type": "heat_pump", "heating": {"cop": 3, "max_output": 400}},
        "battery": storage(20, initial=0, charge_efficiency=0.9),
        "load": demand([30 * size, 20, 60 * size]),
        "rooms": demand([90 * size, 100, 60], "heat"),
    }


@cache
def town():
    hubs = {"school": {"bus": 10, "devices": plant()}, AWKWARD: {"bus": 4, "devices": plant(2)}}
    feeder = {"network": "ieee10", "load_profile": [0.3, 0.4, 0.5], "loss_price": 0.1}
    time = {"start": "2024-10-27 01:00", "zone": "Europe/Berlin"}
    return fn.Study(name=AWKWARD, time=time, hubs=hubs, feeder=feeder).run(workers=1)


def shop(load="load", **fields):
    devices = {"grid": grid("price", max_buy=100, emissions=1), "diesel": market("electricity", 0.25, max_buy=50)}
    devices |= {"sun": renewable("sun"), load: demand("power")}
    return study(devices, steps=2, series={"price": [0.1, 0.2], "sun": [0, 20], "power": [80, 90]}, **fields)


SCENARIOS = {
    "dull": {"probability": 0.75, "series": {"sun": [0, 0]}},
    "bright": {"probability": 0.25, "series": {"sun": [0, 60]}},
}
IGDT, INTERVAL = {"series": {"power": "up"}, "margin": 0.1}, {"series": {"price": 0.5}, "points": 3}
ANALYSES = {
    "pareto": {"objectives": ["cost", "emissions"], "points": 3},
    "interval": INTERVAL,
    "stochastic": {"scenarios": SCENARIOS},
    "igdt": IGDT,
    "hybrid": {"scenarios": SCENARIOS, "igdt": IGDT, "interval": INTERVAL},
    "sweep": {"values": {"hubs.site.devices.grid.max_buy": [10, 60, 100]}},
    "rolling": {"window": 1},
}


@cache
def analysed(kind):
    return shop().run({"type": kind} | ANALYSES[kind], workers=1)
