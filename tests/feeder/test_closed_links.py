"""A branch with next to no impedance gives the results of a closed switch, and keeps its own flow and rating."""

from itertools import cycle

import numpy as np
import pandapower as pp
import pytest
from feeders import CHEAP, DEAR, Truth, buyer, cable, chain, consumer, drawn, losses, lowest, prepared, seller, study

import flownet as fn
from flownet.feeder.powerflow import power_flow
from flownet.feeder.quantities import Quantities

FLOOR, LOSS_PRICE = 0.95, 0.05


def switch(net, first, second, ohm=0):
    pp.create_switch(net, first, second, "b", z_ohm=ohm)


def short_line(net, first, second, ohm):
    cable(net, first, second, km=ohm, c_nf_per_km=200)


def reactance(net, first, second, ohm, **fields):
    cable(net, first, second, km=1, r_ohm_per_km=0, x_ohm_per_km=ohm, **fields)


def resistance(net, first, second, ohm):
    cable(net, first, second, km=1, r_ohm_per_km=ohm, x_ohm_per_km=0)


def impedance(net, first, second, ohm):
    pp.create_impedance(net, first, second, ohm / 400, 0, 1)


def transformer(net, first, second, ohm):
    pp.create_transformer_from_parameters(net, first, second, 40, 20, 20, 0, 10 * ohm, 0, 0)


def split(net, line):
    """Moves a line's first end to a new bus with a load. Returns the old bus and the new."""
    old, new = net.line.from_bus[line], pp.create_bus(net, 20)
    net.line.loc[line, "from_bus"] = new
    pp.create_load(net, new, 0.2, 0.1)
    return old, new


def at_the_source(net):
    net.ext_grid["vm_pu"], net.ext_grid["va_degree"] = 1.02, 150.0
    return [split(net, 0)]


def midway(net):
    return [split(net, 1)]


def at_the_end(net):
    return [(3, pp.create_bus(net, 20))]


def in_a_chain(net):
    return [split(net, 1) for _ in range(3)]


def in_parallel(net):
    return [split(net, 1)] * 2


def in_a_ring(net):
    (first, second), (_, third) = split(net, 1), split(net, 1)
    return [(first, second), (second, third), (third, first)]


def in_a_mesh(net):
    cable(net, 0, 3, km=9)
    return [split(net, 1)]


def beside_a_switch(net):
    switch(net, *(ends := split(net, 1)))
    return [ends]


def at_a_generator(net):
    pp.create_gen(net, new := pp.create_bus(net, 20), 0.3, 0.995)
    return [(1, new)]


def among_transformers(net):
    net.ext_grid["bus"] = high = pp.create_bus(net, 110)
    pp.create_transformer3w(net, high, 0, pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV", tap_pos=-3)
    pp.create_transformer(net, high, pp.create_bus(net, 20, name="other"), "25 MVA 110/20 kV", tap_pos=1)
    return [split(net, 1)]


KINDS = [short_line, reactance, resistance, impedance, transformer, switch]
PLACES = [
    at_the_source,
    midway,
    at_the_end,
    in_a_chain,
    in_parallel,
    in_a_ring,
    in_a_mesh,
    beside_a_switch,
    at_a_generator,
    among_transformers,
]


def flows(result):
    return result.lines.set_index("line").active


def linked(place, kind=switch, ohm=0):
    for ends in place(net := chain()):
        kind(net, *ends, ohm)
    return net


@pytest.mark.parametrize(("kind", "ohm"), [(reactance, 1e-8), (short_line, 0), (switch, 1e-12)])
def test_a_link_is_a_closed_switch(kind, ohm):
    result = study(linked(midway, kind, ohm), consumer(4, 300)).run()
    solved = Truth(linked(midway), 4)(300)
    assert result.feeder.voltage.loc[1].to_dict() == pytest.approx(solved.res_bus.vm_pu.to_dict(), abs=1e-7)
    assert result.summary["feeder"]["losses"] == pytest.approx(losses(solved), rel=1e-5)
    through = flows(result)["switch 0" if kind is switch else "line 3"]
    assert through == pytest.approx(500 + 1000 * solved.res_line.p_from_mw[1], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("place", "kind"), [*zip(PLACES, cycle(KINDS)), (at_a_generator, resistance)])
def test_both_power_flows_agree_with_a_closed_switch(place, kind):
    solved = Truth(linked(place))()
    for ohm in (0, 1e-8):
        # So many steps that the figures are flownet's own, and pandapower confirms them.
        result = study(linked(place, kind, ohm), steps=101, load_profile=np.linspace(1, 0, 101)).run()
        assert result.status == "feasible"
        assert result.feeder.voltage.loc[1].to_dict() == pytest.approx(solved.res_bus.vm_pu.to_dict(), abs=1e-7)
        assert result.feeder.losses.loc[1].sum() == pytest.approx(losses(solved), rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(("place", "kind"), list(zip(PLACES, cycle([reactance, resistance, short_line]))))
def test_a_hub_takes_all_that_comes_through_links(place, kind, solver):
    truth = Truth(linked(place), 3)
    most = truth.edge(lambda net: lowest(net) - FLOOR, 15_000)
    cost = CHEAP * most + DEAR * (20_000 - most) + LOSS_PRICE * losses(truth(most))
    result = study(linked(place, kind, 1e-8), buyer(3), voltage=[FLOOR, 1.1], loss_price=LOSS_PRICE).run(solver=solver)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=2e-6)
    assert result.bound <= cost * (1 + 1e-6)


@pytest.mark.parametrize("solver", ["highs", pytest.param("scip", marks=pytest.mark.slow)])
@pytest.mark.parametrize("amperes", [50, pytest.param(2, marks=pytest.mark.slow)])
def test_a_links_rating_binds_between_two_hubs(amperes, solver):
    reactance(net := chain(), 2, beyond := pp.create_bus(net, 20), 1e-8, max_i_ka=amperes / 1000)
    result = study(net, buyer(beyond), seller(2, 1000)).run(solver=solver)
    truth = Truth(chain(), 2)
    most = 0
    for _ in range(6):
        most = np.sqrt(3) * 20 * amperes * truth(most - 1000).res_bus.vm_pu[2]
    assert result.status == "optimal"
    assert drawn(result) == pytest.approx([most], rel=1e-5)
    assert result.feeder.loading.loc[1, "line 3"] == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize("ohms", [(1e-8, 3e-8), (0, 0), (1e-9, 1e-5)])
def test_parallel_links_share_the_flow_by_their_impedances(ohms):
    beyond = pp.create_bus(net := chain(), 20)
    for ohm in ohms:
        reactance(net, 3, beyond, ohm)
    pp.create_load(net, beyond, 0.4)
    share = ohms[1] / sum(ohms) if any(ohms) else 0.5
    assert flows(study(net).run())[["line 3", "line 4"]].tolist() == pytest.approx(
        [400 * share, 400 * (1 - share)], abs=1e-3
    )


@pytest.mark.slow
def test_a_link_that_is_open_between_two_voltages_changes_nothing():
    expected = Truth(net := linked(among_transformers))().res_bus.vm_pu
    pp.create_switch(net, 3, cable(net, net.bus.name.eq("other").idxmax(), 3, km=1e-8), "l", closed=False)
    assert study(net).run().feeder.voltage.loc[1].tolist() == pytest.approx(expected.tolist(), abs=1e-7)


def test_what_is_in_doubt_is_said():
    def warnings(net):
        return [warning.message for warning in prepared(net).warnings]

    assert warnings(linked(in_a_ring, reactance, 1e-8)) == []
    assert warnings(linked(in_a_chain, short_line, 0)) == [
        "the impedance of line 3 and 2 more is 0, which counts as a closed link"
    ]
    (net := linked(in_a_ring, reactance, 1e-6)).line.loc[3, "x_ohm_per_km"] = 1e-12
    assert "line 3 and 2 more form a loop with almost no impedance" in warnings(net)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "kind"), [(in_a_ring, short_line), (at_a_generator, resistance), (midway, impedance)]
)
def test_a_saved_result_gives_hosting_capacity_and_a_network_that_pandapower_solves(place, kind, tmp_path):
    study(linked(place, kind, 1e-8), consumer(4, 300), voltage=[FLOOR, 1.1]).run().save(tmp_path / "out")
    opened, truth = fn.open_result(tmp_path / "out"), Truth(linked(place), 4, 3)
    most = Truth.edge(lambda power: truth(300, power), lambda net: lowest(net) - FLOOR, 10_000)
    assert opened.hosting_capacity(3, direction="load").capacity.tolist() == pytest.approx([most], rel=1e-5)
    pp.runpp(net := opened.to_pandapower(1), numba=False)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(truth(300, 0).res_bus.vm_pu.tolist(), abs=1e-7)
    assert opened.study.run().summary["feeder"]["losses"] == pytest.approx(losses(truth(300, 0)), rel=2e-5)


def test_a_links_rating_gives_no_cut_a_proof_that_a_line_would_not():
    """Under this much generation, the current is not convex in the draws."""
    proofs = []
    for ohm in (0.01, 1e-8):
        quantities = Quantities(network := prepared(linked(midway, short_line, ohm)))
        steps, demand = np.zeros(2, int), np.tile(network.demand, (2, 1))
        demand[:, network.node(3)] += [5, -15]
        voltage = power_flow(network, steps, demand, network.starts(steps))[0]
        link = np.full(2, quantities.places.index("line 3"))
        proofs.append(quantities.globally_valid(link, steps, np.arange(2), voltage, demand).tolist())
    assert proofs == [[True, False]] * 2


@pytest.mark.parametrize(
    ("kilovolts", "reactance", "ratio"), [(12.66, 6e-10, 0), (0, 0, 0.95), (0.4, 0, 0), (380, 1e-12, 1.05)]
)
def test_a_link_in_a_matpower_case_agrees_with_a_sweep(kilovolts, reactance, ratio, tmp_path):
    base = 0.1 if kilovolts == 0.4 else 100
    loads, z = np.array([0.2 + 0.08j, 0.15 + 0.06j]), np.array([0.025 + 0.031j, 0.037 + 0.044j])
    buses = [(1, 3, 0), (2, 1, base * loads[0]), (3, 1, 0), (4, 1, base * loads[1])]
    branches = [(1, 2, z[0], 0), (2, 3, 1j * reactance, ratio), (3, 4, z[1], 0)]
    bus = "; ".join(f"{n} {kind} {s.real} {s.imag} 0 0 1 1 0 {kilovolts} 1 1.1 0.9" for n, kind, s in buses)
    branch = "; ".join(f"{a} {b} {x.real} {x.imag} 0 0 0 0 {tap} 0 1" for a, b, x, tap in branches)
    (path := tmp_path / "link.m").write_text(
        f"function mpc = link\nmpc.baseMVA = {base};\nmpc.gen = [1 0 0 1e9 -1e9 1 1 1 1e9 0];\n"
        f"mpc.bus = [{bus}];\nmpc.branch = [{branch}];\n"
    )
    near, far, ratio = 1, 1, ratio or 1
    for _ in range(30):
        beyond = np.conj(loads[1] / far)
        first = np.conj(loads[0] / near) + beyond / ratio
        near = 1 - z[0] * first
        far = near / ratio - z[1] * beyond
    result = study(path).run()
    assert result.feeder.voltage.loc[1].tolist() == pytest.approx(np.abs([1, near, near / ratio, far]), abs=1e-7)
    lost = 1000 * base * z.real @ np.abs([first, beyond]) ** 2
    assert result.summary["feeder"]["losses"] == pytest.approx(lost, rel=1e-5)
