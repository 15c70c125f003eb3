"""Two synthetic sites with a year of hourly series, for the comparisons with PyPSA."""

import numpy as np
import pandas as pd

HOURS = 8760
YEAR = slice(0, HOURS)
APRIL = slice(90 * 24, 120 * 24)  # in a winter month the CHP just stays on, and its commitment is no work


def series():
    """A year from January."""
    rng, hour = np.random.default_rng(0), np.arange(HOURS)

    def wave(peak, period):
        return np.cos(2 * np.pi * (hour - peak) / period)

    def each_day(values):
        return np.repeat(values, 24)

    winter, days = wave(15 * 24, HOURS), HOURS // 24
    weather = each_day(np.convolve(rng.normal(0, 6, days), np.ones(4) / 4, "same"))  # spells of a few days
    outdoor = 10 - 9 * winter + 4 * wave(15, 24) + weather
    sun = (wave(12, 24) - 0.4 * winter).clip(0) / 1.4 * each_day(rng.uniform(0.25, 1, days))
    level = each_day(rng.normal(0.1, 0.025, days)) + 0.015 * winter
    price = level + 0.03 * wave(7.5, 12) + 0.03 * wave(15, 24) - 0.08 * sun + rng.normal(0, 0.015, HOURS)
    working = (hour // 24 % 7 < 5) * wave(13, 24).clip(0)
    year = {
        "price": price.clip(0.005),  # below 0, PyPSA would burn energy by charging and discharging at once
        "sun": sun,
        "cop": (2.8 + 0.06 * outdoor).clip(2, 4.5),
        "power": (120 + 130 * working) * rng.uniform(0.85, 1.15, HOURS),
        "heat": (40 + 14 * (16 - outdoor).clip(0)) * rng.uniform(0.85, 1.15, HOURS),
    }
    return pd.DataFrame(year).round(4)


def store(carrier, capacity, power, **fields):
    limits = {"capacity": capacity, "max_charge": power, "max_discharge": power}
    return {"type": "storage", "carrier": carrier} | limits | fields


def grid(fee, limit):
    prices = {"buy_price": {"series": "price", "offset": fee}, "sell_price": "price"}
    return {"type": "grid", "max_buy": limit, "max_sell": limit} | prices


CHP = {"type": "converter", "input": "gas", "outputs": {"electricity": 0.37, "heat": 0.48}, "max_input": 480}
COMMON = {
    "boiler": {"type": "boiler", "efficiency": 0.92, "max_output": 600},
    "battery": store("electricity", 250, 100, charge_efficiency=0.95, discharge_efficiency=0.95),
    "tank": store("heat", 900, 225, loss=0.005),
    "load": {"type": "demand", "carrier": "electricity", "profile": "power"},
    "rooms": {"type": "demand", "carrier": "heat", "profile": "heat"},
}
LINEAR = COMMON | {
    "grid": grid(fee=0.12, limit=400),
    "gas": {"type": "market", "carrier": "gas", "buy_price": 0.07},
    "chp": CHP,
    "pump": {"type": "heat_pump", "heating": {"cop": "cop", "max_output": 250}},
    "roof": {"type": "renewable", "profile": {"series": "sun", "scale": 300}},
    "air": {"type": "vent", "carrier": "heat"},
}
# With no vent, the CHP's least heat is often more than the site needs. So it cycles against the tank.
COMMITTED = COMMON | {
    "grid": grid(fee=0.08, limit=800),
    "gas": {"type": "market", "carrier": "gas", "buy_price": 0.045},
    "chp": CHP | {"min_input": 240, "start_cost": 15, "min_up": 4},
}


def sized(device, cost, **size):
    return device | {"size": {"cost": cost, **size}}


# The same, with six sizes to choose. Their costs are yearly.
SIZED = LINEAR | {
    "chp": sized(CHP | {"max_input": 1}, 85),
    "boiler": sized(COMMON["boiler"] | {"max_output": 1}, 10),
    "pump": sized({"type": "heat_pump", "heating": {"cop": "cop", "max_output": 1}}, 40),
    "roof": sized({"type": "renewable", "profile": "sun"}, 65, max=600),
    "battery": sized(store("electricity", 1, 0.5, charge_efficiency=0.95, discharge_efficiency=0.95), 20),
    "tank": sized(store("heat", 1, 0.5, loss=0.005), 1.5),
}


def site(devices, hours, table):
    """A study of one hub over a slice of the year. Its series are written to the file `table`."""
    columns = series()[hours]
    columns.to_csv(table, index=False)
    files = {name: {"file": str(table)} for name in columns}
    return {"flownet": 1, "series": files, "hubs": {"site": {"devices": devices}}}
