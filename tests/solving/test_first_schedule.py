"""The schedule within operating envelopes, which stands in until a slow search has its own."""

import math

import pytest
from hubs import mostly_slow
from test_homes import VILLAGES, WINTER, village
from test_stopping import ctrl_c, once

import flownet as fn
from flownet.solve import search, tuning
from flownet.solve.polish.base import Polished

DAYS = {"dull": {"probability": 0.5, "series": {"sun": [0] * 12}}, "as expected": {"probability": 0.5}}
LINEAR = {name: fields for name, fields in VILLAGES.items() if name != "commitments"}
LINEAR["a tight transformer"] = {"season": "winter", "feeder": {"max_loading": 60}}
LINEAR["inverters under export"] = VILLAGES["upper voltage"] | {"inverters": True}


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_PATIENCE", 1e-12)


def first_schedule(study, monkeypatch, *analysis):
    """With no polishing, nothing can take its place."""
    with monkeypatch.context() as patch:
        patch.setattr(search, "polish", lambda *_: Polished(None, []))
        stop = once(lambda _, objective: math.isfinite(objective), ctrl_c)
        result = study.run(*analysis, workers=1, time_limit=100, progress=stop)
    assert result.history.dropna(subset="objective").stage.iloc[0] == "operating envelopes"
    assert result.violations.empty
    assert "only a first schedule" in result.warnings[-1]
    return result


@pytest.mark.parametrize("name", mostly_slow(LINEAR, 2))
def test_it_keeps_the_limits(name, at_once, monkeypatch):
    study = village(**LINEAR[name])
    first, best = first_schedule(study, monkeypatch), study.run(workers=1, gap=0.01)
    assert first.status == "feasible"
    assert max(first.bound, best.bound) <= min(first.cost, best.cost) + 1e-6
    if LINEAR[name]["season"] == "winter":  # in summer, equal shares curtail much more than is needed
        assert first.cost <= 1.05 * best.cost
    assert best.buses.price.notna().all()
    assert first.buses.price.isna().all()


def test_it_is_saved_and_reported(at_once, monkeypatch, tmp_path):
    result = first_schedule(village(**WINTER), monkeypatch)
    result.save(tmp_path)
    assert fn.open_result(tmp_path).cost == result.cost
    assert "stopped by Ctrl-C" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_stores_do_not_waste_energy_that_pays(at_once, monkeypatch):
    study = village(**WINTER)
    paid = study.model_copy(update={"series": study.series | {"price": [-0.3] * 6 + [0.3] * 6}})
    assert first_schedule(paid, monkeypatch).cost < first_schedule(study, monkeypatch).cost


def test_it_keeps_a_cap(at_once, monkeypatch):
    study = village(**WINTER)
    most = 0.995 * first_schedule(study, monkeypatch).summary["purchase"]["electricity"]
    capped = first_schedule(study.model_copy(update={"limits": {"purchase.electricity": most}}), monkeypatch)
    assert capped.summary["purchase"]["electricity"] <= most + 1e-6


def test_ctrl_c_before_the_first_lp_is_solved_still_gives_a_schedule():
    result = village(**WINTER).run(workers=1, progress=once(lambda stage, _: stage == "relaxation", ctrl_c))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.violations.empty


def test_an_infeasible_study_gets_none(at_once):
    assert village(season="winter", feeder={"max_loading": 20}).run(workers=1, time_limit=100).status == "infeasible"


@pytest.mark.parametrize(
    "analysis",
    [fn.Rolling(window="12h"), fn.Stochastic(scenarios=DAYS, risk={"level": 0.5, "weight": 0.5})],
    ids=["rolling", "scenarios"],
)
@pytest.mark.slow
def test_an_analysis_goes_on_from_it(analysis, at_once, monkeypatch):
    study, stages = village(**WINTER), set()
    result = study.run(analysis, workers=1, time_limit=100, progress=lambda stage, *_: stages.add(stage))
    assert any("operating envelopes" in stage for stage in stages)
    assert result.violations.empty
    assert result.buses.price.notna().all()
