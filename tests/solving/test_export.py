"""Proofs where the feeder is not convex: under an upper voltage limit, a rating or a cap on export."""

import json
import re

import pandapower.networks
import pandapower.toolbox
import pytest
from hubs import mostly_slow
from test_stopping import BUILDING

import flownet as fn
from flownet.cli import main
from flownet.solve import tuning

SUN = [0.0, 0.5, 1.0]


def farms(feeder=None, network="ieee33", inverters=False, engine=False, **fields):
    """Three solar farms, one with a battery, that offer far more than the feeder can take."""
    hubs = {}
    for bus, price in {18: 0.11, 25: 0.1, 33: 0.09}.items():
        sun = fn.Renewable(profile={"series": "sun", "scale": 3000}, inverter=3000 if inverters else None)
        hubs[f"farm {bus}"] = {"bus": bus, "devices": {"grid": fn.Grid(sell_price=price), "sun": sun}}
    hubs["farm 18"]["devices"]["battery"] = fn.Storage(carrier="electricity", capacity=300, charge_efficiency=0.9)
    for name in ("farm 18", "farm 33") if engine else ():
        unit = {"type": "converter", "input": "gas", "outputs": {"electricity": 0.4}, "start_cost": 5}
        hubs[name]["devices"] |= {
            "gas": fn.Market(carrier="gas", buy_price=0.02),
            "engine": unit | {"min_output": 300, "max_output": 800},
        }
    feeder = {"network": network, "load_profile": 0.3, "voltage": [0.9, 1.05]} | (feeder or {})
    return fn.Study(series={"sun": SUN}, hubs=hubs, feeder=feeder, **fields)


def own_network(rating=None, meshed=False):
    net = pandapower.networks.case33bw()
    net.line["in_service"] |= meshed & (net.line.index == 35)
    net.line["max_i_ka"] = rating or 10.0
    net.ext_grid = net.ext_grid.drop(columns=["max_p_mw", "min_p_mw", "max_q_mvar", "min_q_mvar"])
    pandapower.toolbox.reindex_buses(net, {bus: bus + 1 for bus in net.bus.index})
    return net


LIMITS = {
    "voltage": dict,
    "export": lambda: {"feeder": {"max_export": 2000, "voltage": [0.9, 1.1]}},
    "rating": lambda: {"network": own_network(rating=0.15), "feeder": {"voltage": [0.9, 1.1]}},
    "inverters": lambda: {"inverters": True},
    "mesh": lambda: {"network": own_network(meshed=True)},
    "commitments": lambda: {"engine": True},
}


@pytest.mark.parametrize("method", ["joint", "decomposed"])
@pytest.mark.parametrize("limit", mostly_slow(LIMITS, 2))
def test_the_gap_closes_on_highs(limit, method):
    result = farms(**LIMITS[limit]()).run(method=method, workers=1, gap=0.002)
    assert (result.status, result.warnings, result.summary["solver"]) == ("optimal", [], "highs")
    assert len(result.binding)


@pytest.mark.parametrize("method", ["joint", "decomposed"])
@pytest.mark.slow
def test_it_closes_under_scenarios(method):
    skies = {"clear": SUN, "hazy": [0.0, 0.4, 0.7]}
    scenarios = {name: {"probability": 0.5, "series": {"sun": sun}} for name, sun in skies.items()}
    result = farms(engine=True).run(fn.Stochastic(scenarios=scenarios), method=method, workers=1)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.scenario("hazy").summary["feeder"]["max_voltage"] == pytest.approx(1.05, abs=1e-5)


def test_the_proof_is_the_same_on_workers():
    alone, shared = (farms().run(workers=workers) for workers in (1, 2))
    assert (alone.cost, alone.bound) == (shared.cost, shared.bound)


@pytest.fixture
def brief_proof(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_TIGHTENED", 0)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("voltage", r"the upper voltage limit at bus (18|33) in step"),
        ("export", r"max_export at the source in steps 2 to 3"),
        ("rating", r"the rating of line \S+ in step"),
    ],
)
def test_an_open_gap_is_put_down_to_a_limit_and_its_steps(limit, words, brief_proof):
    result = farms(**LIMITS[limit]()).run(workers=1)
    assert result.status == "feasible"
    assert re.search(f"the gap stays open at .*{words}", *result.warnings)


def near_zero(**solve):
    """The farms, with a customer whose bill is about what they earn."""
    study = farms(solve=solve)
    bill = -farms().run(workers=1).cost + 0.01
    devices = {"gas": fn.Market(carrier="gas", buy_price=0.1), "stove": fn.Demand(carrier="gas", profile=bill / 0.3)}
    return study.model_copy(update={"hubs": {**study.hubs, "customer": fn.Hub(devices=devices)}})


def test_an_absolute_gap_settles_a_net_cost_near_zero():
    result = near_zero(absolute_gap=0.5).run(workers=1)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.cost - result.bound <= 0.5
    assert result.gap > 0.01


def test_it_can_be_given_on_the_command_line(capsys):
    assert main(["run", str(BUILDING), "--gap", "0", "--absolute-gap", "1e5", "--workers", "1", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["status"] == "optimal"
    assert summary["gap"] > 1e-5


def test_it_is_suggested_where_it_would_help(brief_proof):
    assert "consider solve.absolute_gap" in near_zero().run(workers=1).warnings[0]


def test_a_negative_absolute_gap_is_refused():
    with pytest.raises(fn.StudyError, match=r"solve\.absolute_gap"):
        farms(solve={"absolute_gap": -1})
