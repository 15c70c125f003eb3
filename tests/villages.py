"""Synthetic villages: homes with PV, a battery, a heat pump and a car, no two alike, on low-voltage grids."""

import numpy as np
import pandapower as pp
import pandas as pd
import yaml

import flownet as fn

STREET = 20  # homes on one cable
KVA_A_HOME = 5
SEASONS = {  # mean and swing of the temperature, hours of sun, and its peak as a share of the panels' rating
    "winter": (-1, 3, 8, 0.3),
    "spring": (9, 5, 12.5, 0.75),
    "summer": (20, 6, 15.5, 0.85),
}


def grid(homes, per_transformer=100, metres=22):
    """A network and its homes' buses. Each transformer feeds streets with a side road, from one 20 kV cable."""
    net, buses = pp.create_empty_network(), []
    station = pp.create_bus(net, 20, name="source")
    pp.create_ext_grid(net, station, vm_pu=1.02)
    for first in range(0, homes, per_transformer):
        count, rng = min(per_transformer, homes - first), np.random.default_rng(first)
        before, station, busbar = station, pp.create_bus(net, 20), pp.create_bus(net, 0.4)
        pp.create_line_from_parameters(net, before, station, 0.4, 0.125, 0.11, 300, 0.42)
        pp.create_transformer_from_parameters(
            net, station, busbar, count * KVA_A_HOME / 1000, 20, 0.4, 1.2, 4, count * 0.01, 0.3, 150
        )
        own, place = pp.create_buses(net, count, 0.4), np.arange(count) % STREET
        upstream = np.where(place == 0, busbar, own - np.where(place == 14, 8, 1))
        lengths = rng.uniform(0.5, 1.5, count) * metres / 1000
        pp.create_lines_from_parameters(net, upstream, own, lengths, 0.208, 0.08, 260, 0.27)
        buses += own.tolist()
    return net, buses


def village(buses, season, days=1, minutes=15, seed=1, inverters=False, least_heat=0, flexible=False):
    """A table of series, and the hubs that use them. The first homes are the same whatever their number.

    `flexible` homes have a building, a charger and a washing machine, in place of a tank and a car that is a store.
    """
    stamps = pd.date_range("2025-01-06", periods=days * 24 * 60 // minutes, freq=f"{minutes}min", name="time")
    hour, rng = (stamps.hour + stamps.minute / 60).to_numpy(), np.random.default_rng(seed)
    mean, swing, daylight, peak = SEASONS[season]

    def bell(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    def each_day(low, high):
        return np.repeat(rng.uniform(low, high, days), len(stamps) // days)

    outdoor = mean + swing * np.cos((hour - 15) / 12 * np.pi) + each_day(-1, 1)
    sun = peak * np.cos(np.clip((hour - 12.5) / daylight, -0.5, 0.5) * np.pi) ** 1.5 * each_day(0.85, 1)
    price = 0.27 + 0.05 * bell(8, 2) + 0.08 * bell(19, 2.5) - 0.02 * bell(3.5, 2.5) - 0.06 * sun
    series = {"price": price * each_day(0.95, 1.05), "sun": 1000 * sun, "cop": np.minimum(3.1 + 0.08 * outdoor, 5)}
    hubs = {}
    for number, bus in enumerate(buses, 1):
        leaves, returns, driven = rng.uniform(6, 9), rng.uniform(15, 20), rng.uniform(5, 22)
        away = (hour >= leaves) & (hour < returns)
        habit = 0.25 + 0.5 * bell(leaves - 0.5, 1) + 0.9 * bell(returns + 1.5, 2)
        own = {
            "load": habit * rng.uniform(0.6, 1.6) * rng.lognormal(0, 0.35, len(stamps)),
            "heat": 0.35 + rng.uniform(0.18, 0.33) * np.maximum(16 - outdoor, 0),
            "parked": 1.0 * ~away,
            "driving": away * driven / (returns - leaves),
            "charged": np.where(~away & np.roll(away, -1), 40, 6),
        }
        series |= {f"{name} {number}": values for name, values in own.items()}
        panels, battery = round(rng.uniform(5, 16), 1), float(rng.choice([5, 8, 10]))
        devices = {
            "grid": {"type": "grid", "buy_price": "price", "sell_price": 0.08},
            "load": {"type": "demand", "carrier": "electricity", "profile": f"load {number}", "power_factor": 0.95},
            "roof": {"type": "pv", "irradiance": "sun", "peak_power": panels}
            | ({"inverter": panels} if inverters else {}),
            "battery": {"type": "storage", "carrier": "electricity", "capacity": battery}
            | {"max_charge": battery / 2, "max_discharge": battery / 2}
            | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95},
            "pump": {"type": "heat_pump", "heating": {"cop": "cop", "max_output": 12, "min_output": least_heat}},
            "tank": {"type": "storage", "carrier": "heat", "capacity": 20, "loss": 0.01},
            "rooms": {"type": "demand", "carrier": "heat", "profile": f"heat {number}"},
            "car": {"type": "storage", "carrier": "electricity", "capacity": 60, "min_level": f"charged {number}"}
            | {"max_charge": 11, "max_discharge": 0, "charge_efficiency": 0.92}
            | {"available": f"parked {number}", "drain": f"driving {number}"},
        }
        if flexible:
            series["outdoor"] = outdoor
            del devices["tank"]
            devices |= _flexible_uses(rng, leaves, returns, driven, minutes)
        hubs[f"home {number}"] = {"bus": int(bus), "devices": devices}
    return pd.DataFrame(series, stamps).round(4), hubs


def _flexible_uses(rng, leaves, returns, driven, minutes):
    def clock(hours):
        return f"{int(hours):02}:{int(hours % 1 * 60):02}"

    wash = [2] * max(30 // minutes, 1) + [0.4] * (45 // minutes)
    return {
        "rooms": {"type": "building", "resistance": round(rng.uniform(3, 5.5), 2), "heat_capacity": 12}
        | {"outdoor": "outdoor", "min_temperature": 20, "max_temperature": 24},
        "car": {"type": "charger", "max_power": 11, "efficiency": 0.92}
        | {"sessions": [{"arrive": clock(returns), "leave": clock(leaves), "energy": round(driven, 1)}]},
        "washer": {"type": "job", "carrier": "electricity", "profile": wash, "earliest": "08:00", "latest": "20:00"},
    }


def village_study(homes, season, per_transformer=100, metres=22, feeder=None, **fields):
    net, buses = grid(homes, per_transformer, metres)
    series, hubs = village(buses, season, **fields)
    return fn.Study(series=dict(series), hubs=hubs, feeder={"network": net, "voltage": [0.95, 1.05]} | (feeder or {}))


def sized_village(homes, season, **fields):
    """Each home chooses its PV and its battery."""
    study = village_study(homes, season, **fields)
    roof = {"type": "pv", "irradiance": "sun", "peak_power": 1, "size": {"max": 16, "cost": 1300, "lifetime": 25}}
    battery = {"type": "storage", "carrier": "electricity", "capacity": 1, "max_charge": 0.5, "max_discharge": 0.5}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    battery["size"] = {"max": 20, "cost": 350, "lifetime": 15}
    sized = {"roof": roof | ({"inverter": 1} if fields.get("inverters") else {}), "battery": battery}
    hubs = {name: hub.model_copy(update={"devices": hub.devices | sized}) for name, hub in study.hubs.items()}
    return study.model_copy(update={"hubs": hubs, "interest": 0.04})


def write_village(path, net, buses, season, feeder=None, **fields):
    """As files, with all the series in one wide table."""
    series, hubs = village(buses, season, **fields)
    series.to_csv(table := path.with_suffix(".csv"))
    pp.to_json(net, str(network := path.with_suffix(".json")))
    study = {"flownet": 1, "series": {name: {"file": table.name} for name in series}, "hubs": hubs}
    study["feeder"] = {"network": network.name, "voltage": [0.95, 1.05]} | (feeder or {})
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path
