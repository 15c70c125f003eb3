"""Two like sites that heat with gas at 0.05 or with electricity at 0.2."""

import flownet as fn


def devices(profile=100, **boiler):
    return {
        "grid": {"type": "grid", "buy_price": 0.2},
        "gas": {"type": "market", "carrier": "gas", "buy_price": 0.05, "emissions": 0.2},
        "boiler": {"type": "boiler", "efficiency": 1, **boiler},
        "heater": {"type": "electric_heater", "efficiency": 1},
        "rooms": {"type": "demand", "carrier": "heat", "profile": profile},
    }


def two_sites(constraints, profile=100, boiler=None, time=None, **fields):
    hub = {"devices": devices(profile, **boiler or {})}
    steps = len(profile) if isinstance(profile, list) else 1
    return fn.Study(time=time or {"steps": steps}, hubs={"a": hub, "b": hub}, constraints=constraints, **fields)


def gas(**fields):
    return {"sum": {"*.gas.output": 1}, **fields}


def price(result, name):
    return result.summary["constraints"][name]["price"]
