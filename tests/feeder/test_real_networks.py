"""Whatever pandapower can solve: a hub takes exactly as much as pandapower says that the network can bring."""

from copy import deepcopy
from functools import cache

import pandapower as pp
import pandapower.networks
import pandapower.toolbox
import pytest
from feeders import CHEAP, DEAR, Truth, buyer, cable, chain, close, consumer, drawn, loading, losses, lowest, study

FLOOR, LOSS_PRICE = 0.95, 0.05


def feed_through_transformer(net, **fields):
    net.ext_grid["bus"] = high = pp.create_bus(net, 110)
    pp.create_transformer(net, high, 0, "25 MVA 110/20 kV", **fields)


def tap_and_phase_shift(net):
    feed_through_transformer(net, tap_pos=-2)
    net.ext_grid["va_degree"] = 20


def tap_on_the_low_side(net):
    feed_through_transformer(net, tap_pos=1)
    net.trafo["tap_side"], net.trafo["tap_step_degree"] = "lv", 10.0


def parallel_derated_transformers(net):
    feed_through_transformer(net, tap_pos=-2, parallel=2, df=0.07)
    net.trafo["vn_lv_kv"] = 20.5


def three_windings(net):
    net.ext_grid["bus"] = high = pp.create_bus(net, 110)
    pp.create_transformer3w(net, high, 0, low := pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    pp.create_load(net, low, 5, 1)


def rated_middle_winding(net):
    three_windings(net)
    net.trafo3w[["sn_mv_mva", "vk_hv_percent", "vk_mv_percent"]] = 2.5, 2.0, 2.0


def open_line_switch(net):
    pp.create_switch(net, 3, cable(net, 0, 3, 20, c_nf_per_km=300), "l", closed=False)


def open_transformer_switch(net):
    tap_and_phase_shift(net)
    pp.create_switch(net, 0, pp.create_transformer(net, 4, 0, "25 MVA 110/20 kV"), "t", closed=False)


def bus_switches(net, **fields):
    net.line.loc[1, "from_bus"] = bar = pp.create_bus(net, 20)
    pp.create_switch(net, 1, bar, "b", **fields)
    pp.create_switch(net, 0, 3, "b", closed=False)
    pp.create_load(net, bar, 0.2)


def switch_with_impedance(net):
    bus_switches(net, z_ohm=1.0)


def cable_capacitance(net):
    net.line[["c_nf_per_km", "g_us_per_km", "max_i_ka"]] = 900.0, 5.0, 0.1


def shunts(net):
    pp.create_shunt(net, 2, -0.3, 0.01, step=2, max_step=3)


def parallel_derated_lines(net):
    net.line.loc[0, ["parallel", "df", "max_i_ka"]] = 2, 0.5, 0.1


def two_substations(net):
    pp.create_ext_grid(net, other := pp.create_bus(net, 20), 1.01, 0.5)
    cable(net, other, 2, 12)


def two_islands(net):
    pp.create_ext_grid(net, other := pp.create_bus(net, 20), 1.02)
    cable(net, other, far := pp.create_bus(net, 20))
    pp.create_load(net, far, 1)


def mesh(net):
    cable(net, 0, 2, 9, x_ohm_per_km=0.9)


def generator_holding_its_voltage(net):
    pp.create_gen(net, 1, 0.8, 0.995)


def generator_as_source(net):
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, 0, 1.01, slack=True)


def wards(net):
    pp.create_ward(net, 1, 0.1, 0.05, 0.2, 0.1)
    pp.create_xward(net, 2, 0.1, 0.05, 0.1, 0.02, 5, 40, 1.0)


def other_loads(net):
    pp.create_storage(net, 2, 0.3, 1, q_mvar=0.1)
    pp.create_motor(net, 1, 0.2, 0.8, efficiency_percent=90)
    pp.create_sgen(net, 2, 0.4, 0.1, scaling=0.5)
    pp.create_asymmetric_load(net, 1, 0.1, 0.05, 0.02)
    net.load["scaling"] = 0.8


def voltage_dependent_loads(net):
    net.load.loc[:1, ["const_z_p_percent", "const_i_p_percent", "const_z_q_percent"]] = 40.0, 30.0, 100.0
    pp.create_sgen(net, 2, 0.2)


def series_impedance(net):
    net.line.loc[1, "in_service"] = False
    pp.create_impedance(net, 1, 2, 0.004, 0.003, 1)


def gaps_in_the_index(net):
    pandapower.toolbox.reindex_buses(net, {0: 70, 1: 12, 2: 500, 3: 3})
    net.line.index, net.load.index = [9, 2, 40], [7, 5, 30]
    net.line.loc[2, "max_i_ka"] = 0.07


def parts_out_of_service(net):
    dead, island, beyond = (pp.create_bus(net, 20, in_service=alive) for alive in (False, True, True))
    cable(net, 2, dead, c_nf_per_km=300)
    cable(net, 1, island, in_service=False)
    cable(net, island, beyond)
    pp.create_loads(net, [dead, beyond], 1.0)
    pp.create_load(net, 2, 9, in_service=False)
    pp.create_ext_grid(net, 2, in_service=False)
    pp.create_gen(net, beyond, 1)


def no_load(net):
    net.load = net.load[:0]


def large_base(net):
    net.sn_mva = 1000


def warm_lines(net):
    net.line["temperature_degree_celsius"], net.line["alpha"] = 80.0, 0.004
    pp.set_user_pf_options(net, consider_line_temperature=True)


VARIANTS = [
    tap_and_phase_shift,
    tap_on_the_low_side,
    parallel_derated_transformers,
    three_windings,
    rated_middle_winding,
    open_line_switch,
    open_transformer_switch,
    bus_switches,
    switch_with_impedance,
    cable_capacitance,
    shunts,
    parallel_derated_lines,
    two_substations,
    two_islands,
    mesh,
    generator_holding_its_voltage,
    generator_as_source,
    wards,
    other_loads,
    voltage_dependent_loads,
    series_impedance,
    gaps_in_the_index,
    parts_out_of_service,
    no_load,
    large_base,
    warm_lines,
]


def room(net):
    return min(lowest(net) - FLOOR, 1 - loading(net) / 100)


@cache
def expected(change):
    change(net := chain())
    truth = Truth(net, 3)
    most = truth.edge(room, 10_000)
    return net, most, truth(most)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("change", VARIANTS)
@pytest.mark.slow
def test_a_hub_takes_all_that_the_network_can_bring(change, solver):
    net, most, solved = expected(change)
    result = study(net, buyer(3), voltage=[FLOOR, 1.1], loss_price=LOSS_PRICE).run(solver=solver)
    cost = CHEAP * most + DEAR * (20_000 - most) + LOSS_PRICE * losses(solved)
    assert drawn(result) == close([most])
    assert result.summary["feeder"]["losses"] == close(losses(solved))
    assert result.summary["feeder"]["max_loading"] == close(loading(solved))
    assert result.feeder.voltage.loc[1].to_dict() == pytest.approx(solved.res_bus.vm_pu.dropna().to_dict(), abs=1e-5)
    assert result.cost == pytest.approx(cost, rel=2e-6)
    assert result.bound <= cost * (1 + 1e-7)
    if solver == "scip" or change is not rated_middle_winding:  # whose current is not convex in the draws
        assert result.status == "optimal"


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_low_voltage_network(solver):
    net = pp.networks.create_kerber_landnetz_freileitung_1()
    bus = int(net.bus.index[-1])
    most = Truth(net, bus, load=0.5).edge(room, 60)
    large = study(net, buyer(bus, 0.2), voltage=[FLOOR, 1.1], load_profile=0.5, top={"units": {"power": "MW"}})
    assert [1000 * drawn(large.run(solver=solver))[0]] == close([most])
    assert drawn(study(net, buyer(bus, 200), voltage=[FLOOR, 1.1], load_profile=0.5).run(solver=solver)) == close(
        [most]
    )


@pytest.mark.parametrize(("name", "lost", "sag"), [("ieee10", 783.78, 0.8375), ("ieee33", 202.68, 0.9131)])
def test_the_built_in_networks_give_the_published_figures(name, lost, sag):
    result = study(name, consumer(2, 0), voltage=[0.8, 1.1]).run()
    assert result.summary["feeder"]["losses"] == pytest.approx(lost, abs=0.005)
    assert result.summary["feeder"]["min_voltage"] == pytest.approx(sag, abs=5e-5)
    assert result.feeder.voltage.loc[1].idxmin() == {"ieee10": 10, "ieee33": 18}[name]


def test_the_users_network_is_never_modified(tmp_path):
    tap_and_phase_shift(net := chain())
    pp.set_user_pf_options(net, trafo_loading="power")
    before = deepcopy(net)
    study(net, buyer(3), source_voltage=1.01, load_profile=0.5).run().save(tmp_path / "out")
    assert pp.to_json(net) == pp.to_json(before)
    assert net._ppc is None


@pytest.mark.parametrize(
    "options",
    [
        {"trafo_loading": "power"},
        {"algorithm": "bfsw"},
        {"algorithm": "fdbx"},
        {"tolerance_mva": 0.1},
        {"init": "flat"},
        {"only_v_results": True},
    ],
    ids=str,
)
def test_options_that_only_steer_pandapowers_solver_change_nothing(options):
    net, most, solved = expected(parallel_derated_transformers)
    pp.set_user_pf_options(net := deepcopy(net), **options)
    result = study(net, buyer(3), voltage=[FLOOR, 1.1]).run()
    assert drawn(result) == close([most])
    assert result.summary["feeder"]["max_loading"] == close(loading(solved))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_source_voltage_sets_a_generator_that_is_the_source(solver):
    generator_as_source(net := chain())
    result = study(net, consumer(3, 100), source_voltage=1.04).run(solver=solver)
    assert result.feeder.voltage.loc[1, 0] == close(1.04)


def test_max_angle_leaves_out_phase_shifts_and_each_islands_own_angle():
    feed_through_transformer(net := chain())
    two_islands(net)
    net.trafo["shift_degree"], net.ext_grid["va_degree"] = 10.0, [5.0, 40.0]
    most = Truth(net, 3).edge(lambda solved: solved.res_bus.va_degree[3] - (5 - 10 - 2), 9000)
    for solver in ("highs", "scip"):
        assert drawn(study(net, buyer(3), max_angle=2).run(solver=solver)) == close([most])


def test_a_busbar_switched_to_the_source_is_the_source():
    net = chain()
    net.line.loc[0, "from_bus"] = bar = pp.create_bus(net, 20)
    pp.create_switch(net, 0, bar, "b")
    result = study(net, consumer(3, 1000), source_voltage=1.055, voltage=[0.9, 1.05]).run()
    assert result.status == "optimal"


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_buses_switched_together_keep_the_tighter_limit(solver):
    bus_switches(net := chain())
    net.bus["min_vm_pu"] = [0.9, 0.985, 0.9, 0.9, 0.9]
    most = Truth(net, 3).edge(lambda solved: solved.res_bus.vm_pu[1] - 0.985, 5000)
    result = study(net, buyer(3)).run(solver=solver)
    assert (drawn(result), result.status) == (close([most]), "optimal")
