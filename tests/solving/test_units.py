"""The same study in other units of money and power, or at another size, has the same answer."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hubs import demand, grid, market, mostly_slow, storage, study
from interfaces import installed, slow
from other_units import Rewrite
from random_feeders import export_study, random_export
from random_hubs import random_home, random_hub
from studies import backed_up_loads, random_study
from test_homes import WINTER, use_interior, village
from test_windows import STUDIES, short_windows  # noqa: F401

import flownet as fn
from flownet.formulation.hub import HubModel
from flownet.study.case import prepare

GAP = 1e-3
MILLIONS = Rewrite(currency=1e-6)
# Prices of about 1e-9 and 1e6 a kWh, and then sites of a few kW in MW, and of GW in kW.
UNITS = [Rewrite(currency=1e-8), Rewrite(currency=1e7), Rewrite(currency=1e-6, power="MW")]
SIZES = [Rewrite(power="MW", size=0.03), Rewrite(size=2e4)]
SOLVERS = ["highs", "scip", "cbc", "glpk", *map(slow, ["gurobi", "cplex", "xpress"])]


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


def assert_same_answer(original, rewrites, gap=GAP, **options):
    """Each run is optimal, and its bound holds for the other's schedule."""
    plain = original.run(gap=gap, workers=1, **options)
    for rewrite in rewrites:
        other, factor = rewrite(original).run(gap=gap, workers=1, **options), rewrite.of_quantity(original.objective)
        assert (plain.status, other.status) == ("optimal", "optimal"), rewrite
        assert other.gap <= gap, rewrite
        best = min(plain.objective, other.objective / factor)
        assert max(plain.bound, other.bound / factor) <= best + 1e-6 * (1 + abs(best)), rewrite
        assert other.cost / rewrite.factor("money") == pytest.approx(plain.cost, rel=gap), rewrite


def site(seed, make=random_hub, *more, **fields):
    return fn.Study(time={"steps": 4}, hubs={"site": make(np.random.default_rng(seed), 4, *more)}, **fields)


def with_lost_load(original, price):
    lost = fn.Market(carrier="electricity", buy_price=price, max_buy=5)
    hubs = {k: hub.model_copy(update={"devices": {**hub.devices, "lost": lost}}) for k, hub in original.hubs.items()}
    return original.model_copy(update={"hubs": hubs})


def arbitrage(price=1.0, **fields):
    prices = price * np.array([0.1, 0.3, 0.2, -0.05, 0.4, 0.15])
    rates = {"max_charge": 8e4, "max_discharge": 6e4, "charge_efficiency": 0.87, "discharge_efficiency": 0.87}
    devices = {
        "grid": grid(prices.tolist(), (0.9 * prices).tolist(), max_buy=3e5, max_sell=3e5),
        "battery": storage(2e5, initial=1e5, **rates),
        "load": demand([1e5, 1.5e5, 2e5, 1.2e5, 1.8e5, 9e4]),
    }
    return study(devices, **fields)


def supply(**fields):
    """A dirty grid, a clean market that costs more, and an engine with a commitment."""
    devices = {
        "grid": grid("price", emissions=0.5, max_buy=110),
        "clean": market("electricity", 0.4, max_buy=200),
        "gas": market("gas", 0.07, emissions=0.1),
        "engine": fn.Converter(input="gas", outputs={"electricity": 0.4}, min_output=30, max_output=60, running_cost=2),
        "battery": storage(50, initial=0, final="free", charge_efficiency=0.9),
        "load": demand("load"),
    }
    return study(devices, steps=3, series={"price": [0.1, 0.3, 0.15], "load": [60, 140, 100]}, **fields)


@pytest.mark.parametrize("price", [1e-8, 1e-6, 1, 1e7])
def test_a_battery_trades_at_prices_of_any_size(price):
    result = arbitrage(price).run()
    assert result.status == "optimal"
    assert result.cost / price == close(136_171.82)  # by a separate LP


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", mostly_slow(range(2)))
def test_a_random_hub_on_every_solver(seed, solver):
    installed(solver)
    assert_same_answer(site(seed), UNITS + SIZES, solver=solver)


@pytest.mark.parametrize("seed", mostly_slow(range(3)))
def test_a_random_home(seed):
    assert_same_answer(site(seed, random_home, 1), UNITS + SIZES)


@pytest.mark.parametrize("seed", mostly_slow([3, 5]))
def test_ties_of_another_objective_go_to_the_cheapest(seed):
    assert_same_answer(site(seed, objective="emissions"), UNITS + SIZES)


@pytest.mark.parametrize(("seed", "method"), [(2, "decomposed"), slow(2, "joint"), slow(1, "decomposed")])
def test_random_hubs_that_share_a_cap_or_a_feeder(seed, method):
    assert_same_answer(random_study(seed), UNITS[2:], method=method)


@pytest.mark.parametrize(("seed", "solver"), [(1, "highs"), slow(1, "scip")])
def test_a_feeder_under_export(seed, solver):
    assert_same_answer(export_study(*random_export(seed)), UNITS[2:], solver=solver)


@pytest.mark.slow
def test_the_interior_point_method(monkeypatch):
    use_interior(monkeypatch)
    assert_same_answer(with_lost_load(village(**WINTER), 1e6), UNITS[2:])


@pytest.mark.slow
@pytest.mark.usefixtures("short_windows")
def test_windows_of_a_long_horizon():
    assert_same_answer(STUDIES["plain"](), UNITS[2:], gap=0.01)


@pytest.mark.parametrize(
    ("penalty", "rewrite"), [(1e4, MILLIONS), (1e9, MILLIONS), (1e9, Rewrite()), (1e14, Rewrite())]
)
def test_a_large_penalty_does_not_hide_the_prices(penalty, rewrite):
    original = arbitrage()
    result = rewrite(with_lost_load(original, penalty)).run()
    assert result.status == "optimal"
    assert result.cost / rewrite.currency == close(original.run().cost)


@pytest.mark.slow
def test_a_large_penalty_does_not_spoil_the_proof_under_export():
    original = export_study(*random_export(4))
    plain, penalised = original.run(workers=1), with_lost_load(original, 1e7).run(workers=1)
    assert penalised.status == "optimal"
    assert penalised.bound <= plain.cost == pytest.approx(penalised.cost, rel=GAP)


@pytest.mark.parametrize(("load", "capacity", "most"), [(1e-9, 1e4, None), (0, 0.1, 9e7)])
def test_one_tiny_demand_or_one_huge_maximum_does_not_set_a_hubs_unit(load, capacity, most):
    devices = {"grid": grid([1, 3], [1, 3], max_buy=most, max_sell=most), "battery": storage(capacity, initial=0)}
    original = study(devices | {"load": demand(load)})
    assert HubModel(prepare(original), "site").unit == 1
    assert original.run().cost == close(-2 * capacity)


SCENARIOS = {"low": {"series": {"load": [20, 90, 60]}}, "high": {"series": {"load": [100, 180, 170]}}}
ANALYSES = {
    "risk": {"analysis": {"type": "stochastic", "scenarios": SCENARIOS, "risk": {"level": 0.6, "weight": 0.5}}},
    "front": {"analysis": {"type": "pareto", "objectives": ["emissions", "cost"], "points": 3}},
    "rolling": {"analysis": {"type": "rolling", "window": 1, "look_ahead": 1, "pace": True}}
    | {"objective": "emissions", "limits": {"cost": 80}},
    "band": {"analysis": {"type": "interval", "series": {"price": 0.5}, "points": 3}},
    "margin": {"analysis": {"type": "igdt", "series": {"load": "up"}, "margin": 0.2}},
}


@pytest.mark.parametrize("name", mostly_slow(ANALYSES, 3))
def test_analyses(name):
    original = supply(**ANALYSES[name])
    plain = original.run(gap=1e-6, workers=1)
    for rewrite in UNITS[::2]:
        other = rewrite(original).run(gap=1e-6, workers=1)
        assert (other.status, len(other.analysis)) == (plain.status, len(plain.analysis)), rewrite
        assert other.cost / rewrite.factor("money") == close(plain.cost), rewrite
        quantity = "emissions" if name == "front" else original.objective
        assert other.objective / rewrite.of_quantity(quantity) == close(plain.objective), rewrite
        if name == "margin":
            assert other.analysis.robustness.tolist() == pytest.approx(plain.analysis.robustness.tolist(), abs=1e-3)


@pytest.mark.parametrize("rewrite", UNITS + SIZES)
def test_shadow_prices_are_in_the_studys_units(rewrite):
    devices = {"grid": grid(0.1, emissions=0.5), "clean": market("electricity", 0.4), "load": demand(100)}
    limited = study(devices, constraints={"main": {"sum": {"site.grid.output": 1}, "max": 70}})
    price = rewrite(limited).run().summary["constraints"]["main"]["price"]
    assert price / rewrite.factor("money/power") == close(0.4 - 0.1)
    capped = rewrite(study(devices, objective="emissions", limits={"cost": 25})).run()
    assert capped.cost / rewrite.factor("money") == close(25)
    assert capped.summary["limits"]["cost"]["price"] / rewrite.factor("kg/money") == close(0.5 / (0.4 - 0.1))


def test_a_constraint_may_be_weighted_with_tiny_prices():
    devices = {"grid": grid(1e-9), "clean": market("electricity", 4e-9), "load": demand(100)}
    result = study(devices, constraints={"budget": {"sum": {"site.grid.output": 1e-9}, "max": 7e-8}}).run()
    assert result.cost * 1e9 == close(70 + 4 * 30)
    assert result.summary["constraints"]["budget"]["price"] == close(3)


def test_network_prices_are_in_the_studys_units():
    hubs = {"home": {"bus": 18, "devices": {"grid": grid(0.1), "load": demand(3)}}}
    original = fn.Study(time={"steps": 1}, hubs=hubs, feeder={"network": "ieee33", "loss_price": 0.1})
    plain, rewrite = original.run().buses.price.to_numpy(), UNITS[2]
    assert plain.max() > 0.01
    assert rewrite(original).run().buses.price.to_numpy() / rewrite.factor("money/energy") == close(plain)


def test_progress_and_history_are_in_the_studys_units():
    told = []
    result = MILLIONS(supply()).run(progress=lambda stage, objective, bound: told.append((objective, bound)))
    for objective, bound in (told[-1], result.history[["objective", "bound"]].iloc[-1]):
        assert (objective / result.cost, bound / result.bound) == close((1, 1))
    assert max(bound for _, bound in told) <= result.cost * (1 + 1e-6)


@pytest.mark.parametrize("rewrite", UNITS)
def test_an_absolute_gap_is_in_the_studys_units(rewrite, monkeypatch):
    money, given, solve = rewrite.factor("money"), [], type(installed("highs")).solve

    def spy(solver, task, watch):
        running_cost = task.cost[task.integer].max()  # it is 2, so it shows the task's unit
        given.append((task.absolute_gap / running_cost, solver.options["mip_abs_gap"] / running_cost))
        return solve(solver, task, watch)

    monkeypatch.setattr(type(installed("highs")), "solve", spy)
    original = supply(solve={"gap": 0, "absolute_gap": 0.02 * money, "options": {"mip_abs_gap": 0.002 * money}})
    result = rewrite(original).run()
    assert result.status == "optimal"
    assert result.cost - result.bound <= 0.02 * money
    assert 0.005 < given[0][0] <= 0.02 / 2
    assert given[0][1] == close(0.002 / 2)


def test_a_diagnosis_is_in_the_studys_units():
    rewrite = UNITS[2]
    short = rewrite(study({"grid": grid(0.1, max_buy=2), "load": demand(3)})).run()
    assert "0.001 MW" in short.diagnosis[0]
    poor = rewrite(study({"grid": grid(0.1), "load": demand(3)}, limits={"cost": 0.2999})).run()
    assert "no schedule has less than 3e-07 EUR" in poor.diagnosis[0]


def test_an_exported_model_is_in_the_studys_units():
    original = backed_up_loads(count=1, limits={"cost": 100})
    model = Rewrite(currency=1e-6, power="MW", size=0.03)(original).to_pyomo()
    uppers = [variable.ub for variable in model.component_data_objects(pyo.Var)]
    assert any(upper == close(400 * 0.03e-3 / 0.4) for upper in uppers if upper)
    limits = [row.ub for row in model.component_data_objects(pyo.Constraint) if "limits" in row.name]
    assert limits == [pytest.approx(100 * 0.03e-6)]
