"""Small random feeders under export, with generators that sell whatever the limits let through."""

from dataclasses import dataclass

import numpy as np
import pandapower as pp

import flownet as fn


@dataclass
class Farm:
    bus: int
    offer: float  # kW
    price: float
    inverter: bool


def random_feeder(rng):
    """Behind a tapped transformer, perhaps with a loop, a second transformer, or loads that follow the voltage."""
    net, count = pp.create_empty_network(), int(rng.integers(3, 8))
    source, buses = pp.create_bus(net, 20), pp.create_buses(net, count, 0.4)
    pp.create_ext_grid(net, source, rng.uniform(1, 1.02))
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_step_percent": 1, "tap_changer_type": "Ratio"}
    for bus in buses[[0, -1]][: 1 + (rng.random() < 0.2)]:
        size, position = rng.uniform(0.15, 0.5), int(rng.integers(-1, 2))
        pp.create_transformer_from_parameters(
            net, source, bus, size, 20, 0.4, 1.3, 4, 0.5, 0.3, 150, tap_pos=position, **tap
        )
    ends = [(buses[rng.integers(max(k - 3, 0), k)], buses[k]) for k in range(1, count)]
    ends += [tuple(rng.choice(buses, 2, replace=False))] * (rng.random() < 0.35)
    for one, other in (pair if rng.random() < 0.7 else pair[::-1] for pair in ends):
        per_km = rng.uniform(0.1, 0.5), rng.uniform(0.05, 0.3), 800
        pp.create_line_from_parameters(net, one, other, rng.uniform(0.05, 0.3), *per_km, rng.uniform(0.15, 0.5))
    pp.create_loads(net, buses, rng.uniform(0, 0.008, count), rng.uniform(-0.001, 0.003, count))
    if rng.random() < 0.2:
        net.load.loc[0, ["const_z_p_percent", "const_i_p_percent"]] = 30.0, 50.0
    return net


def random_export(seed):
    """A network, its farms, and the feeder's other fields."""
    rng = np.random.default_rng(seed)
    net = random_feeder(rng)
    free = net.bus.index[2:]
    buses = rng.choice(free, min(int(rng.integers(2, 5)), len(free)), replace=False)
    farms = [Farm(int(bus), rng.uniform(60, 250), rng.uniform(0.09, 0.11), rng.random() < 0.2) for bus in buses]
    fields = {"voltage": [0.9, float(rng.uniform(1.04, 1.1))], "loss_price": float(rng.choice([0, 0, 0.1, -0.05]))}
    if rng.random() < 0.3:
        fields["max_export"] = rng.uniform(50, 200)
    return net, farms, fields


def export_study(net, farms, fields, **top):
    hubs = {
        f"farm {farm.bus}": fn.Hub(
            bus=farm.bus,
            devices={
                "grid": fn.Grid(sell_price=farm.price),
                "sun": fn.Renewable(profile=farm.offer, inverter=farm.offer if farm.inverter else None),
            },
        )
        for farm in farms
    }
    return fn.Study(time={"steps": 1}, feeder={"network": net, **fields}, hubs=hubs, **top)
