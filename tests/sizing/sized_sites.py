"""Small synthetic sites with something to size, whose figures can be worked out by hand."""

from hubs import demand, grid, market, storage, study

METHODS = ["joint", "decomposed"]
DAILY = 365  # a yearly cost of this much is 1 a day


def arbitrage(size, prices=(0.1, 0.3), load=100, **fields):
    """One day. Each kWh of battery saves 0.2, up to 1,200 kWh."""
    devices = {"grid": grid(prices), "battery": storage(1, size=size), "load": demand(load)}
    return study(devices, step=12, steps=len(prices), **fields)


def boiler_or_pump(size, heat=100, **fields):
    """One day. Each kW of heat pump saves 0.6, up to the demand."""
    devices = {
        "grid": grid(0.3),
        "gas": market("gas", 0.1, emissions=0.2),
        "boiler": {"type": "boiler", "efficiency": 1},
        "pump": {"type": "heat_pump", "heating": {"cop": 4, "max_output": 1}, "size": size},
        "rooms": demand(heat, "heat"),
    }
    return study(devices, step=24, steps=1, **fields)


def size_of(result, device, hub="site"):
    return result.summary["sizes"][hub][device]
