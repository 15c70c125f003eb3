"""Small networks, short ways to put hubs on them, and pandapower's own answers to compare with."""

from copy import deepcopy
from functools import cache

import pandapower as pp
import pandapower.networks
import pytest
from hubs import demand, grid, market, renewable
from scipy.optimize import brentq

import flownet as fn
from flownet.study.case import prepare

CHEAP, DEAR = 0.1, 0.3


def close(expected):
    return pytest.approx(expected, rel=1e-4, abs=1e-4)


def cable(net, first, second, km=3, **fields):
    fields = {"r_ohm_per_km": 0.6, "x_ohm_per_km": 0.35, "c_nf_per_km": 0, "max_i_ka": 1} | fields
    return pp.create_line_from_parameters(net, first, second, km, **fields)


@cache
def _chain():
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20, name=["station", "mill", "farm", "village"])
    pp.create_ext_grid(net, 0)
    for bus in (1, 2, 3):
        cable(net, bus - 1, bus)
        pp.create_load(net, bus, 0.5, 0.15)
    return net


def chain():
    """20 kV: the source at bus 0, then lines 0 to 2 out to buses 1 to 3, with 500 kW at each."""
    return deepcopy(_chain())


def buyer(bus, need=20_000, **devices):
    """Buys all that the feeder can bring, and burns dear diesel for the rest."""
    own = {"grid": grid(CHEAP), "diesel": market("electricity", DEAR), "load": demand(need)}
    return {"bus": bus, "devices": own | devices}


def seller(bus, offer=20_000, **fields):
    """Sells all that the feeder can take."""
    return {"bus": bus, "devices": {"grid": grid(sell_price=CHEAP), "farm": renewable(offer, **fields)}}


def consumer(bus, need, **fields):
    """Has no choice."""
    return {"bus": bus, "devices": {"grid": grid(CHEAP), "load": demand(need, **fields)}}


def study(network, *hubs, steps=1, step=1, top=None, **feeder):
    """The hubs are named a, b, c. `top` holds the study's other fields."""
    return fn.Study(
        time={"steps": steps, "step": step},
        feeder={"network": network, **feeder},
        hubs=dict(zip("abc", hubs, strict=False)),
        solve={"gap": 1e-6, "time_limit": 10, "workers": 1},
        **top or {},
    )


def prepared(network, steps=1, **fields):
    """The network as flownet holds it."""
    return prepare(study(network, {"devices": {"gas": market("gas", 1)}}, steps=steps, **fields)).network


def drawn(result, hub="a"):
    """A hub's purchase less its sale, by step."""
    table = result.devices
    rows = table[(table.hub == hub) & (table.type == "grid")]
    return (rows.output - rows.intake).tolist()


class Truth:
    """pandapower's power flow of a network with kW + j kvar drawn at some buses."""

    def __init__(self, net, *buses, load=1, generation=1):
        self.net = net = deepcopy(net)
        net.load["scaling"] *= load
        net.sgen["scaling"] *= generation
        self._added = pp.create_loads(net, buses, 0.0) if buses else []
        self._recycle = None

    def __call__(self, *powers):
        net = self.net
        net.load.loc[self._added, "p_mw"] = [power.real / 1000 for power in powers]
        net.load.loc[self._added, "q_mvar"] = [power.imag / 1000 for power in powers]
        pp.runpp(net, numba=False, max_iteration=30, recycle=self._recycle)
        self._recycle = {"bus_pq": True, "trafo": False, "gen": False}  # five times faster, as only the loads change
        return net

    def edge(self, room, far):
        """The draw between 0 and `far` at which `room`, a function of the solved network, is used up."""
        return brentq(lambda power: room(self(power)), 0, far, xtol=1e-4)


def lowest(net):
    return net.res_bus.vm_pu.min()


def highest(net):
    return net.res_bus.vm_pu.max()


def loading(net):
    tables = (net.res_line, net.res_trafo, net.res_trafo3w)
    return max(table.loading_percent.max() for table in tables if len(table))


def supply(net):
    return 1000 * net.res_ext_grid.p_mw.sum()


def losses(net):
    """In kW: what the branches take, and the switches that have an impedance."""
    branches = sum(net[f"res_{kind}"].pl_mw.sum() for kind in ("line", "trafo", "trafo3w", "impedance"))
    switches = net.res_switch.reindex(columns=["p_from_mw", "p_to_mw"])[net.switch.z_ohm > 0]
    return 1000 * (branches + switches.sum().sum())
