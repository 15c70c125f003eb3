"""Time limits and Ctrl-C. The stop is set off by the search's own progress, so no test depends on speed."""

import json
import math
import signal
from pathlib import Path

import pytest

import flownet as fn
from flownet.cli import main
from flownet.solve.clock import Clock

BUILDING = Path(__file__).parents[2] / "examples/building/building-hot.yaml"
FOUR_HUBS = Path(__file__).parents[2] / "examples/four-hubs/four-hubs.yaml"


def once(condition, act):
    done = []

    def progress(stage, objective, bound):
        if not done and condition(stage, objective):
            done.append(act())

    return progress


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("method", "solver"), [("joint", "highs"), ("decomposed", "highs"), ("joint", "scip")])
def test_ctrl_c_returns_the_best_schedule_with_its_true_gap(method, solver):
    before = signal.getsignal(signal.SIGINT)
    stop = once(lambda stage, objective: math.isfinite(objective), ctrl_c)
    result = fn.load(BUILDING).run(method=method, solver=solver, gap=0, progress=stop)
    assert result.status == "feasible"
    assert result.bound <= 265404 <= result.cost + 1  # an independent model's optimum
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)
    assert result.warnings == ["the search was stopped by Ctrl-C"]
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_before_any_schedule_gives_none(workers):
    result = fn.load(FOUR_HUBS).run(workers=workers, progress=once(lambda stage, _: stage.startswith("hubs"), ctrl_c))
    assert result.status == "no_solution"
    with pytest.raises(fn.NoSchedule, match="Ctrl-C"):
        _ = result.cost


def test_a_second_ctrl_c_aborts():
    with pytest.raises(KeyboardInterrupt):
        fn.load(BUILDING).run(progress=lambda *_: (ctrl_c(), ctrl_c()))


def test_the_time_limit_returns_the_best_schedule(monkeypatch):
    def run_out():
        monkeypatch.setattr(Clock, "elapsed", 601.0)

    stop = once(lambda stage, objective: math.isfinite(objective), run_out)
    result = fn.load(BUILDING).run(gap=0, time_limit="10min", progress=stop)
    assert (result.status, result.warnings) == ("feasible", ["the search was stopped by the time limit"])
    assert result.gap > 0


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_limit_with_no_schedule_exits_4_and_writes_nothing(solver, tmp_path, capsys):
    flags = ["--solver", solver, "--time-limit", "1e-9", "--json", "--out", str(tmp_path / "out")]
    assert main(["run", str(BUILDING), *flags]) == 4
    summary = json.loads(capsys.readouterr().out)
    assert (summary["status"], summary["objective"], summary["gap"]) == ("no_solution", None, None)
    assert not list(tmp_path.iterdir())


def test_the_hubs_answers_are_polished_even_if_the_stop_comes_with_the_last_of_them():
    result = fn.load(FOUR_HUBS).run(workers=1, gap=1e-5, progress=once(lambda stage, _: stage == "hubs 4/4", ctrl_c))
    assert result.status == "feasible"
    assert result.bound <= 983800 < 1.001 * result.cost  # an independent model's optimum
