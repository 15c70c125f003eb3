"""Small synthetic districts, whose figures can be worked out by hand."""

from hubs import demand, grid, market, renewable

import flownet as fn

METHODS = ["joint", "decomposed"]


def boiler_house(gas=0.05, heat=None, **boiler):
    devices = {"gas": market("gas", gas, emissions=0.2), "boiler": {"type": "boiler", "efficiency": 1, **boiler}}
    return {"devices": devices | ({} if heat is None else {"rooms": demand(heat, "heat")})}


def link(source, destination, **fields):
    return {"carrier": "heat", "from": source, "to": destination, **fields}


def heat_main(heat=100, steps=1, plant=None, main=None, **fields):
    """Heat costs 0.05 at the plant and 0.2 at the school. The main sends up to 100, and loses a fifth."""
    hubs = {"plant": plant or boiler_house(), "school": boiler_house(0.2, heat)}
    links = {"main": link("plant", "school", max=100, efficiency=0.8) | (main or {})}
    return fn.Study(time={"steps": steps}, hubs=hubs, links=links, **fields)


def member(load=0, sun=0, buy=0.3, sell=0.05, **hub):
    devices = {"grid": grid(buy, sell), "load": demand(load), "roof": renewable(sun)}
    return {"devices": devices, **hub}


def community(hubs=None, steps=1, fee=0.04, **fields):
    """Each kWh that is traded saves 0.3 − 0.05 − 0.04."""
    hubs = hubs or {"farm": member(sun=100), "shop": member(60), "mill": member(60)}
    return fn.Study(time={"steps": steps}, hubs=hubs, pools={"pool": {"members": list(hubs), "fee": fee}}, **fields)


def exchanged(result, name, hub, column):
    rows = result.exchanges
    return rows[(rows.name == name) & (rows.hub == hub)][column].tolist()


def prices(result, hub, carrier):
    rows = result.prices
    return rows[(rows.hub == hub) & (rows.carrier == carrier)].price.tolist()
