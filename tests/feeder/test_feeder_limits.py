"""Each limit, profile and price of the feeder, against pandapower."""

from functools import cache

import numpy as np
import pandapower as pp
import pytest
from feeders import (
    CHEAP,
    DEAR,
    Truth,
    buyer,
    chain,
    close,
    consumer,
    drawn,
    highest,
    loading,
    losses,
    lowest,
    seller,
    study,
    supply,
)
from hubs import NO_LIMIT, demand, engine, grid, market, renewable
from scipy.optimize import brentq, minimize_scalar

solvers = pytest.mark.parametrize("solver", ["highs", "scip"])
ways = pytest.mark.parametrize("way", [{"solver": "highs"}, {"solver": "scip"}, {"method": "decomposed"}], ids=str)

LIMITS = {
    "floor": ({"voltage": [0.95, 1.1]}, lambda net: lowest(net) - 0.95, 1),
    "default floor": ({}, lambda net: lowest(net) - 0.9, 1),
    "loading": ({"max_loading": 9}, lambda net: 9 - loading(net), 1),
    "angle": ({"max_angle": 0.8}, lambda net: 0.8 - net.res_bus.va_degree.abs().max(), 1),
    "import": ({"max_import": "2.5 MW"}, lambda net: 2500 - supply(net), 1),
    "ceiling": ({"voltage": [0.9, 1.03]}, lambda net: 1.03 - highest(net), -1),
    "loading under export": ({"max_loading": 9}, lambda net: 9 - loading(net), -1),
    "angle under export": ({"max_angle": 0.8}, lambda net: 0.8 - net.res_bus.va_degree.abs().max(), -1),
    "export": ({"max_export": 700}, lambda net: 700 + supply(net), -1),
    "no export": ({"max_export": 0}, supply, -1),
}


@cache
def edge(name):
    _, room, sign = LIMITS[name]
    return Truth(chain(), 3).edge(room, sign * 9000)


@solvers
@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_binds_where_pandapower_says(name, solver):
    (fields, _, sign), most = LIMITS[name], edge(name)
    result = study(chain(), (buyer if sign > 0 else seller)(3), **fields).run(solver=solver)
    assert drawn(result) == close([most])
    best = CHEAP * most + DEAR * (20_000 - most) * (sign > 0)
    assert result.bound <= best + 1e-6 * abs(best)


def test_the_networks_own_limits_hold_unless_the_study_gives_others():
    net = chain()
    net.bus["min_vm_pu"] = [1.05, np.nan, 0.97, 0]
    truth = Truth(net, 3)
    assert drawn(study(net, buyer(3)).run()) == close([truth.edge(lambda net: net.res_bus.vm_pu[2] - 0.97, 9000)])
    given = study(net, buyer(3), voltage=[0.92, 1.1]).run()
    assert drawn(given) == close([truth.edge(lambda net: lowest(net) - 0.92, 9000)])


@solvers
def test_profiles_source_voltage_megawatts_and_quarter_hours(solver):
    net, loads, sun = chain(), [1.5, 0], [0, 2]
    pp.create_sgen(net, 2, 0.4, 0.1)
    fields = {"load_profile": loads, "generation_profile": sun, "source_voltage": 1.03, "loss_price": 0.05}
    stated = study(
        net, buyer("village", 20), steps=2, step="15min", top={"units": {"power": "MW"}}, voltage=[0.97, 1.1], **fields
    )
    result = stated.run(solver=solver)
    net.ext_grid["vm_pu"] = 1.03
    truths = [Truth(net, 3, load=a, generation=b) for a, b in zip(loads, sun, strict=True)]
    most = [truth.edge(lambda net: lowest(net) - 0.97, 9000) for truth in truths]
    lost = sum(losses(truth(power)) for truth, power in zip(truths, most, strict=True)) / 4000
    assert drawn(result) == close([power / 1000 for power in most])
    assert result.summary["feeder"]["losses"] == pytest.approx(lost, rel=1e-4)
    assert result.cost == close((DEAR * 40 - (DEAR - CHEAP) * sum(most) / 1000) / 4 + 0.05 * lost)


@solvers
def test_a_hub_on_the_source_bus_counts_towards_the_import_only(solver):
    idle = Truth(chain())()
    result = study(chain(), buyer(0), max_import=4000, loss_price=1).run(solver=solver)
    assert drawn(result) == close([4000 - supply(idle)])
    assert result.summary["feeder"]["losses"] == close(losses(idle))


@solvers
def test_hubs_on_one_bus_share_its_room_by_merit(solver):
    most = edge("floor")
    keen = buyer(3, 1000, diesel=market("electricity", 0.5))
    result = study(chain(), keen, buyer("village"), voltage=[0.95, 1.1]).run(solver=solver)
    assert drawn(result, "a") + drawn(result, "b") == close([1000, most - 1000])


@pytest.mark.parametrize("power", ["kW", "MW"])
def test_no_import_on_a_feeder_with_no_load(power):
    result = study(chain(), buyer(3), load_profile=0, max_import=0, top={"units": {"power": power}}).run()
    assert drawn(result) == close([0])


@pytest.mark.parametrize("held", [False, True])
def test_a_draw_stops_short_of_a_collapse_that_comes_before_any_limit(held):
    net = chain()
    net.line["max_i_ka"] = np.nan
    if held:
        pp.create_gen(net, 3, 1, 1.0)
    result = study(net, buyer(3, 90_000), voltage=[0.1, 1.1]).run()
    (most,) = drawn(result)
    Truth(net, 3)(most)
    with pytest.raises(pp.LoadflowNotConverged):
        Truth(net, 3)(1.03 * most)


def test_a_feeder_on_which_no_hub_draws():
    alone = {"devices": {"diesel": market("electricity", DEAR), "load": demand(10)}}
    assert study(chain(), alone, loss_price=2).run().cost == close(3 + 2 * losses(Truth(chain())()))


@solvers
@pytest.mark.parametrize("most", [None, NO_LIMIT])
def test_only_the_feeder_limits_a_trade_without_end(most, solver):
    devices = {"grid": grid(CHEAP, 0.05, max_buy=most, max_sell=most), "mine": market("electricity", sell_price=DEAR)}
    result = study(chain(), {"bus": 3, "devices": devices}, voltage=[0.95, 1.05]).run(solver=solver)
    assert drawn(result) == close([edge("floor")])
    assert result.status == "optimal"


@solvers
def test_priced_losses_stop_the_purchase_where_they_eat_the_saving(solver):
    truth = Truth(chain(), 3)
    best = minimize_scalar(
        lambda p: (CHEAP - DEAR) * p + 2 * losses(truth(p)), bounds=(0, 5000), options={"xatol": 0.5}
    )
    result = study(chain(), buyer(3, 5000), loss_price=2).run(solver=solver)
    assert 500 < best.x < 4500
    assert result.cost == pytest.approx(best.fun + DEAR * 5000, rel=2e-6)
    assert result.bound <= best.fun + DEAR * 5000 + 1e-5


@solvers
def test_loss_prices_of_either_sign(solver):
    prices, truth = [-3, 0, 2, -0.2], Truth(chain(), 3)
    most = edge("floor")
    powers = np.linspace(0, most, 5)
    lost = np.array([losses(truth(power)) for power in powers])
    # The grid costs a little more than diesel, so only losses that earn well make it worth drawing.
    best = sum((0.02 * powers + price * lost).min() + DEAR * 5000 for price in prices)
    hub = buyer(3, 5000, grid=grid(DEAR + 0.02))
    result = study(chain(), hub, steps=4, voltage=[0.95, 1.1], loss_price=prices).run(solver=solver)
    assert result.bound is None or result.bound <= best + 1e-3
    assert result.cost == close(best)
    assert drawn(result) == close([most, 0, 0, 0])


@solvers
def test_a_cap_on_the_losses(solver):
    most = Truth(chain(), 3).edge(lambda net: 80 - losses(net), 9000)
    result = study(chain(), buyer(3), step="30min", top={"limits": {"losses": 40}}).run(solver=solver)
    assert drawn(result) == close([most])


@solvers
@pytest.mark.parametrize("price", [0, -1])
def test_the_least_losses(price, solver):
    truth = Truth(chain(), 3)
    best = minimize_scalar(lambda p: losses(truth(p)), bounds=(-3000, 0), options={"xatol": 0.1})
    result = study(chain(), seller(3), loss_price=price, top={"objective": "losses"}).run(solver=solver)
    assert result.objective == close(best.fun)
    assert result.bound <= best.fun + 1e-6


@ways
def test_the_bound_on_commitments_is_below_the_best_of_all_of_them(way):
    def hub(bus, start):
        unit = engine(min_output=1000, max_output=1000, start_cost=start)
        return {
            "bus": bus,
            "devices": {"grid": grid(CHEAP), "gas": market("gas", 0.12), "it": unit, "load": demand(1000)},
        }

    truth, starts, costs = Truth(chain(), 1, 2, 3), np.array([5, 20, 70]), []
    for on in np.ndindex(2, 2, 2):
        if lowest(net := truth(*(1000.0 - 1000 * np.array(on)))) >= 0.962:
            costs.append(300 + (starts + 20) @ on + 0.1 * losses(net))
    result = study(chain(), *map(hub, (1, 2, 3), starts.tolist()), voltage=[0.962, 1.1], loss_price=0.1).run(**way)
    assert 1 < len(costs) < 8
    assert result.cost == close(min(costs))
    assert result.bound <= min(costs) + 1e-5


@pytest.mark.parametrize(("factor", "kvar"), [(0.8, 750), (-0.8, -750)])
def test_a_demands_power_factor_reaches_the_feeder(factor, kvar):
    result = study(chain(), consumer(3, 1000, power_factor=factor)).run()
    assert result.feeder.voltage.loc[1].tolist() == pytest.approx(Truth(chain(), 3)(1000 + 1j * kvar).res_bus.vm_pu)


@solvers
@pytest.mark.parametrize(("factor", "ratio"), [(0.8, 0.75), (-0.96, -7 / 24)])
def test_a_renewables_power_factor_moves_the_ceiling(factor, ratio, solver):
    truth = Truth(chain(), 3)
    most = brentq(lambda p: highest(truth(p + 1j * ratio * p)) - 1.03, -9000, 0, xtol=1e-4)
    result = study(chain(), seller(3, power_factor=factor), voltage=[0.9, 1.03]).run(solver=solver)
    assert drawn(result) == close([most])


@solvers
def test_an_idle_inverter_props_up_the_voltage(solver):
    truth = Truth(chain(), 3)
    most = brentq(lambda p: lowest(truth(p - 800j)) - 0.95, 0, 9000, xtol=1e-4)
    result = study(chain(), buyer(3, roof=renewable(0, inverter=800)), voltage=[0.95, 1.1]).run(solver=solver)
    assert drawn(result) == close([most])


@solvers
def test_an_inverter_under_a_ceiling_works_on_its_circle(solver):
    truth = Truth(chain(), 3)
    most = brentq(lambda p: highest(truth(p + 1j * (4000**2 - p**2) ** 0.5)) - 1.02, -4000, -2000, xtol=1e-4)
    result = study(chain(), seller(3, inverter=4000), voltage=[0.9, 1.02]).run(solver=solver)
    assert drawn(result) == close([most])
