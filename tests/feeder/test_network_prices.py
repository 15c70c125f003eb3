"""Network prices against finite differences, and proven tangents against sampled power flows."""

import numpy as np
import pandapower as pp
import pytest
from feeders import (
    CHEAP,
    DEAR,
    Truth,
    buyer,
    cable,
    chain,
    consumer,
    highest,
    loading,
    losses,
    lowest,
    seller,
    study,
    supply,
)
from scipy.optimize import brentq

from flownet.feeder.quantities import Quantities
from flownet.study.case import prepare

NUDGES = np.eye(4)  # one kW at each bus


@pytest.mark.parametrize(("power", "kilowatt", "solver"), [("kW", 1, "scip"), ("MW", 1e-3, "highs")])
def test_priced_losses(power, kilowatt, solver):
    truth, prices, needs = Truth(chain(), 0, 1, 2, 3), [0.2, -0.1, 0, 0.3], [900, 400, 700, 0]
    hub = consumer(3, [need * kilowatt for need in needs])
    result = study(chain(), hub, steps=4, step="15min", loss_price=prices, top={"units": {"power": power}}).run(
        solver=solver
    )
    for step, (price, need) in enumerate(zip(prices, needs, strict=True), 1):
        at = need * NUDGES[3]
        slopes = [(losses(truth(*at + nudge)) - losses(truth(*at - nudge))) / 2 for nudge in NUDGES[1:]]
        assert result.feeder.price.loc[step].tolist() == pytest.approx(price * np.r_[0, slopes], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("fields", "room", "sign"),
    [
        ({"voltage": [0.95, 1.1]}, lambda net: lowest(net) - 0.95, 1),
        ({"max_loading": 9}, lambda net: 9 - loading(net), 1),
        ({"max_import": 2500}, lambda net: 2500 - supply(net), 1),
        ({"voltage": [0.9, 1.03]}, lambda net: 1.03 - highest(net), -1),
    ],
    ids=["floor", "rating", "import", "ceiling"],
)
def test_a_limit_that_binds(fields, room, sign):
    truth = Truth(chain(), 3, 0, 1, 2, 3)

    def cost(extra):
        most = brentq(lambda power: room(truth(power, *extra)), 0, sign * 9000, xtol=1e-6)
        return (CHEAP - DEAR * (sign > 0)) * most + 0.05 * losses(truth(most, *extra))

    result = study(chain(), (buyer if sign > 0 else seller)(3), step="30min", loss_price=0.05, **fields).run()
    base = cost(np.zeros(4))
    slopes = [(cost(0.2 * nudge) - base) / 0.2 for nudge in NUDGES]
    assert result.feeder.price.loc[1].tolist() == pytest.approx(slopes, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("kind", ["radial", "meshed", "regulated", "voltage-dependent"])
def test_a_proven_tangent_lies_below_its_quantity_everywhere(kind):
    net, random = chain(), np.random.default_rng(7)
    net.line["c_nf_per_km"] = 300.0
    if kind in ("meshed", "regulated"):
        cable(net, 0, 3, 8, x_ohm_per_km=1.5)
    if kind == "regulated":
        pp.create_gen(net, 2, 0.5, 1.0)
    if kind == "voltage-dependent":
        net.load.loc[0, ["p_mw", "const_z_p_percent", "const_i_p_percent", "const_i_q_percent"]] = (
            -9.0,
            30.0,
            70.0,
            100.0,
        )
    network = prepare(study(net, buyer(3), max_import=3000, max_export=3000, max_angle=5)).network
    free = [2, 3] if kind == "voltage-dependent" else [1, 2, 3]  # no hub may share a bus with such a load
    quantities, truth = Quantities(network), Truth(net, *free)
    draws = random.uniform(-6000, 4000, (20, len(free))) + 1j * random.uniform(-3000, 3000, (20, len(free)))
    buses = [truth(*draw).res_bus.copy() for draw in draws]
    voltage = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_degree)) for bus in buses])
    demand = network.demand + np.pad(draws, ((0, 0), (free[0], 0))) / network.base
    values = quantities.values(voltage, demand, np.zeros(len(draws), int))
    every, proven, crossed = np.arange(len(values)), set(), set()
    for point in range(len(draws)):
        at = every, 0 * every, 0 * every, voltage[[point]], demand[[point]]
        line = values[:, [point]] + (quantities.slopes(*at).conj() @ (demand - demand[point]).T).real
        above, valid = (line - values).max(axis=1) > 1e-7, quantities.globally_valid(*at)
        assert not (above & valid).any()
        proven |= set(quantities.kind[valid])
        crossed |= set(quantities.kind[above])
    assert {"losses", "import"} <= proven
    assert kind != "radial" or {"floor", "loading"} <= proven
    assert {"gains", "ceiling", "export"} <= crossed  # so the sample is wide enough to expose a false proof
