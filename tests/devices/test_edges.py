"""Edges with a limit, a loss and a price, and the routing that is reported."""

import numpy as np
import pytest
from hubs import NO_LIMIT, demand, engine, grid, market, near, refusal, renewable, sent, storage, study, vent

from flownet.results.routing import route
from flownet.study.hub import CarrierEdge

SQUARE = {"sun": renewable(60), "wind": renewable(40), "a": demand(75), "b": demand(25)}


def routing(result):
    return [sent(result, source, to)[0] for source in ("sun", "wind") for to in "ab"]


def test_energy_moves_on_the_listed_edges_only(run):
    devices = {"cheap": grid(1), "dear": grid(3), "a": demand(10), "b": demand(20)}
    assert run(devices).cost == near(30)
    assert run(devices, {"cheap": ["a"], "dear": ["a", "b"]}).cost == near(70)


def test_limit_and_price_apply_to_what_is_sent(run, hours):
    devices = {"far": grid(1), "near": grid(5), "load": demand([100, 20])}
    flows = {"far": [{"to": "load", "max": 50, "efficiency": 0.8, "price": 0.1}], "near": ["load"]}
    result = run(devices, flows, step=hours)
    assert sent(result, "far", "load") == near([50, 25])
    assert result.cost == near((75 * 1.1 + 60 * 5) * hours)


def test_an_edges_fields_vary(run):
    edge = {"to": "load", "max": [0, NO_LIMIT, NO_LIMIT], "efficiency": [1, 0.5, 1], "price": [0, -2, 9]}
    result = run({"far": grid(1), "near": grid(5), "load": demand([10] * 3)}, {"far": [edge], "near": ["load"]})
    assert result.cost == near(50 - 20 + 50)


def test_an_edge_never_runs_backwards(run):
    devices = {"dear": grid(9, 9), "cheap": grid(1), "load": demand(10)}
    assert run(devices, {"dear": [{"to": "load", "price": 1}], "cheap": ["load"]}).cost == near(10)


def test_the_carrier_is_inferred(run):
    unit = engine(outputs={"electricity": 0.4, "heat": 0.5})
    devices = {"gas": market("gas", 1), "it": unit, "load": demand(40), "air": vent("heat")}
    flows = run(devices, {"gas": ["it"], "it": ["load", "air"]}).flows
    assert dict(zip(flows.carrier, flows.power, strict=True)) == near({"gas": 100, "electricity": 40, "heat": 50})


def test_a_store_is_no_bridge_within_a_step(run):
    devices = {"cheap": grid(1), "dear": grid(5), "battery": storage(100), "load": demand(10)}
    assert run(devices, {"cheap": ["battery"], "battery": ["load"], "dear": ["load"]}).cost == near(50)


@pytest.mark.parametrize("idle", [{}, {"max": NO_LIMIT}, {"max": 46}, {"efficiency": 1}, {"price": 0}])
def test_routing_is_proportional(run, idle):
    result = run(SQUARE, {"sun": [{"to": "a", **idle}, "b"], "wind": ["a", "b"]})
    assert routing(result) == near([45, 15, 30, 10])


def test_routing_is_proportional_in_the_steps_where_an_edge_is_free(run):
    result = run(SQUARE, {"sun": [{"to": "a", "price": [0, 1]}, "b"], "wind": ["a", "b"]}, steps=2)
    assert sent(result, "sun", "a") == near([45, 35])


@pytest.mark.parametrize(("most", "routed"), [(40, [40, 20, 35, 5]), (35, [35, 25, 40, 0])])
def test_routing_gives_way_to_a_limit(run, most, routed):
    assert routing(run(SQUARE, {"sun": [{"to": "a", "max": most}, "b"], "wind": ["a", "b"]})) == near(routed)


def test_routing_gives_way_to_a_missing_edge(run):
    # The wind can only go to a and b, and the sun makes up the rest in the same ratio.
    result = run(SQUARE | {"sun": renewable(80), "c": demand(20)}, {"sun": ["a", "b", "c"], "wind": ["a", "b"]})
    assert routing(result) == near([45, 15, 30, 10])


@pytest.mark.parametrize("seed", range(5))
def test_any_routable_totals_are_routed(seed):
    # Sparse flows of very different sizes, many of them at their limit, leave the routing next to no room.
    rng, steps = np.random.default_rng(seed), 100
    ends = [(f"from {i}", f"to {j}") for i in range(5) for j in range(5) if i == j or rng.random() < 0.5]
    known = 10 ** rng.uniform(-3, 3, (len(ends), steps)) * (rng.random((len(ends), steps)) < 0.6)
    most = np.where(rng.random(known.shape) < 0.4, known, NO_LIMIT)
    edges = [CarrierEdge(*pair, "heat", limit) for pair, limit in zip(ends, most, strict=True)]

    def totals(flows, side):
        return {(pair[side], "heat"): flows[[other[side] == pair[side] for other in ends]].sum(axis=0) for pair in ends}

    routed = route(edges, totals(known, 0), totals(known, 1), {}, steps)
    assert (routed <= most * (1 + 1e-12)).all()
    for side in (0, 1):
        for port, total in totals(routed, side).items():
            assert (np.abs(total - totals(known, side)[port]) <= 1e-7 * known.max(axis=0)).all()


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ({"grud": ["load"]}, "did you mean 'grid'"),
        ({"grid": ["lod"]}, "did you mean 'load'"),
        ({"grid": ["grid"]}, "cannot feed itself"),
        ({"load": ["grid"]}, "no carrier can pass"),
        ({"grid": [{"to": "load", "carrier": "heat"}]}, "no heat can pass"),
        ({"grid": ["load", "load"]}, "listed twice"),
        ({"grid": [{"to": "load", "efficiency": 1.1}]}, "must be at most 1"),
        ({"grid": [{"to": "load", "max": -1}]}, "must be at least 0"),
    ],
)
def test_faults(flows, message):
    assert message in refusal({"grid": grid(1), "load": demand(1)}, flows)


def test_a_device_that_nothing_reaches_is_remarked_on():
    assert any("no edge brings it haet" in line for line in study({"grid": grid(1), "it": demand(0, "haet")}).check())
