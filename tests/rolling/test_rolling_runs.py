"""Feeders, methods, failures, stops, saved windows, and users' own devices."""

import json
import signal
from pathlib import Path

import pandas as pd
import pytest
from hubs import demand, engine, grid, market, near, output, storage, study

import flownet as fn
from flownet.analysis.rolling import baseline
from flownet.cli import main
from flownet.devices.base import TYPES
from flownet.feeder import confirm
from flownet.solve.clock import Clock

ROLLING = fn.Rolling(window=2, look_ahead=2)
PRICES = [1, 3, 1, 4, 5, 1]


def house(prices=PRICES, load=10, analysis=ROLLING):
    devices = {"grid": grid(prices, max_buy=30, peak_price=0.1), "battery": storage(15), "load": demand(load)}
    return study(devices, analysis=analysis)


class Watcher:
    """Notes the windows that are solved, and acts when one of them begins."""

    def __init__(self, window=None, act=None):
        self.solved, self._window, self._act = set(), window, act

    def __call__(self, stage, *_):
        if stage.startswith("window") and (number := int(stage.split()[1].partition("/")[0])) not in self.solved:
            self.solved.add(number)
            if number == self._window:
                self._act()


def solved(site, folder, **options):
    result = site.run(checkpoint=folder, progress=(watcher := Watcher()), **options)
    return sorted(watcher.solved), result


@pytest.mark.parametrize(
    ("method", "solver", "enforce"), [("decomposed", "highs", True), ("joint", "scip", True), ("joint", "highs", False)]
)
def test_on_a_feeder_pandapower_confirms_the_whole_once(method, solver, enforce, monkeypatch):
    devices = {"gas": market("gas", 2), "engine": engine(min_output=100, max_output=900, min_up=2), "grid": grid(1)}
    hubs = {f"at {bus}": {"bus": bus, "devices": devices | {"load": demand([50, 900])}} for bus in (18, 33)}
    feeder = {"network": "ieee33", "load_profile": [0.5, 0.6], "voltage": [0.92, 1.05], "loss_price": 1}
    replays, replay = [], confirm.replay
    monkeypatch.setattr(confirm, "replay", lambda *given: replays.append(1) or replay(*given))
    result = fn.Study(hubs=hubs, feeder=feeder | {"enforce": enforce}).run(fn.Rolling(), method=method, solver=solver)
    figures = result.summary["feeder"]
    assert (len(replays), result.summary["method"], bool(figures["violations"])) == (1, method, not enforce)
    assert figures["min_voltage"] == pytest.approx(0.92, abs=1e-4) if enforce else figures["min_voltage"] < 0.9
    assert result.analysis.cost.sum() == near(result.cost)


def test_the_baseline_schedules_an_example_with_stores():
    example = fn.load(Path(__file__).parents[2] / "examples/daran/daran-general-hub.yaml")
    result = baseline(example).run()
    assert (result.status, len(result.analysis)) == ("feasible", 24)


def test_only_a_first_plan_that_sees_everything_proves_a_bound():
    best, foreseen = house(analysis=None).run(), house().run(fn.Rolling(window=2, look_ahead=4))
    assert (foreseen.status, foreseen.bound, foreseen.cost) == ("optimal", near(best.cost), near(best.cost))
    assert house().run().bound is None


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"window": "90min"}, "window: is 1.5 h, which is not a whole number of the study's steps of 1 h"),
        ({"look_ahead": "1min"}, "look_ahead: is 0.0166667 h"),
        ({"forecast": {"lode": "seen"}}, "did you mean 'load'"),
        ({"forecast": {"load": "sen"}}, "did you mean 'seen'"),
        ({"forecast": {"seen": "load"}}, "no field uses this series"),
        ({"forecast": {"load": [1, 2]}}, "must be the name of an entry of `series`"),
        ({"forecast": {"load": "seen"}}, "with the forecast: hub site, device load, field profile"),
    ],
)
def test_bad_fields_are_refused_before_solving(fields, words):
    series, devices = {"load": [1, 2], "seen": [1, -2]}, {"grid": grid([1, 1]), "load": demand("load")}
    with pytest.raises(fn.StudyError) as caught:
        study(devices, series=series, analysis={"type": "rolling"} | fields).check()
    assert words in str(caught.value)


def test_a_failed_window_is_diagnosed_in_the_studys_steps_and_the_earlier_ones_are_kept(tmp_path):
    site = house(load=[10, 10, 10, 10, 10, 70]).model_copy(update={"time": {"start": "2025-03-01"}})
    result = site.run(fn.Rolling(window=2), checkpoint=tmp_path)
    assert result.status == "infeasible"
    assert result.diagnosis[0].startswith("window 3 of 3 (steps 5 to 6, from 2025-03-01 04:00) has no schedule")
    assert "short at 05:00 on 2025-03-01 (step 6)" in result.diagnosis[1]
    assert (result.summary["analysis"]["complete"], result.analysis.last_step.tolist()) == (False, [2, 4])
    flows = pd.read_csv(tmp_path / "flows-so-far.csv")
    assert flows[flows.destination == "load"].groupby("step").power.sum().tolist() == near([10] * 4)
    assert result.flows_so_far.power.tolist() == near(flows.power.tolist())


def test_a_failed_run_with_no_folder_says_how_to_keep_its_windows():
    result = house(load=[10, 10, 10, 10, 10, 70]).run(fn.Rolling(window=2))
    assert result.warnings[-1].startswith("to keep the flows of windows 1 to 2, run with --out DIR")


def test_a_spent_cap_is_named():
    result = study({"grid": grid(1, emissions=1), "load": demand([6, 6])}, limits={"emissions": 10}).run(fn.Rolling())
    assert "used 6 of 10, so what remains of the limit on emissions is 4 kg, but" in result.diagnosis[1]


def test_a_name_like_a_step_is_not_counted_on():
    devices = {"grid": grid(1, max_buy=10), "step 2": demand([1, 1, 1, 13, 1, 22])}
    line = study(devices).run(fn.Rolling(window=3)).diagnosis[1]
    assert "short in steps 4, 6, for step 2, 15 kWh in all; the worst is in step 6" in line


def test_a_feeders_collapse_is_told_in_the_studys_steps():
    hubs = {"a": {"bus": 2, "devices": {"grid": grid(1), "load": demand(1)}}}
    result = fn.Study(hubs=hubs, feeder={"network": "ieee33", "load_profile": [0.5, 9]}).run(fn.Rolling())
    assert "collapses under its own load in step 2," in result.diagnosis[1]


def test_a_killed_run_resumes_to_the_same_schedule(tmp_path):
    with pytest.raises(ZeroDivisionError):
        house().run(checkpoint=tmp_path, progress=Watcher(3, lambda: 1 / 0))
    windows, result = solved(house(), tmp_path)
    assert windows == [3]
    assert result.devices.equals(house().run().devices)


@pytest.mark.parametrize("why", ["Ctrl-C", "the time limit"])
def test_a_stopped_run_says_so_and_resumes(why, tmp_path, monkeypatch):
    def stop():
        if why == "Ctrl-C":
            signal.raise_signal(signal.SIGINT)
        else:
            monkeypatch.setattr(Clock, "elapsed", 1e6)

    result = house().run(checkpoint=tmp_path, progress=Watcher(2, stop), time_limit=600)
    monkeypatch.undo()
    assert (result.status, result.summary["analysis"]["complete"]) == ("no_solution", False)
    assert f"stopped by {why}" in result.warnings[-1]
    assert solved(house(), tmp_path)[0] == list(range(len(result.analysis) + 1, 4)) != [1, 2, 3]


def test_a_window_that_outlasts_its_share_of_the_time_gets_more(monkeypatch):
    result = house().run(progress=Watcher(1, lambda: monkeypatch.setattr(Clock, "elapsed", 300.0)), time_limit=600)
    assert (result.summary["analysis"]["complete"], result.cost) == (True, near(house().run().cost))
    assert not any("analysis was stopped" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "other",
    [
        house([*PRICES[:5], 2]),
        house(analysis=fn.Rolling(window=2)),
        house().model_copy(update={"limits": {"cost": 999}}),
    ],
)
def test_another_studys_windows_are_neither_used_nor_lost(other, tmp_path):
    house().run(checkpoint=tmp_path)
    windows, result = solved(other, tmp_path)
    assert windows == [1, 2, 3]
    assert "another study's" in result.warnings[-1]
    assert solved(house(), tmp_path)[0] == []


def test_damaged_or_coarser_windows_are_solved_again(tmp_path):
    house().run(checkpoint=tmp_path)
    second = sorted(tmp_path.iterdir())[1]
    content = bytearray(second.read_bytes())
    content[-300] ^= 1
    second.write_bytes(content)
    assert solved(house(), tmp_path)[0][0] == 2
    assert solved(house(), tmp_path, gap=0.01)[0] == []
    assert solved(house(), tmp_path, gap=1e-5)[0] == [1, 2, 3]


def test_a_file_cannot_hold_the_windows(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(fn.StudyError, match="notes: cannot hold the finished windows: it is a file"):
        house().run(checkpoint=tmp_path / "notes")


def test_the_command_keeps_the_windows_until_it_has_a_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for last, code, left in ((99, 3, "out.windows"), (5, 0, "out")):
        devices = {"grid": grid(1, max_buy=10), "load": demand([5, last])}
        Path("s.yaml").write_text(json.dumps({"analysis": {"type": "rolling"}, "hubs": {"a": {"devices": devices}}}))
        assert main(["run", "s.yaml", "--out", "out"]) == code
        assert {path.name for path in tmp_path.iterdir()} == {"s.yaml", left}
    assert "out.windows keeps window 1, with the flows in flows-so-far.csv" in capsys.readouterr().err
    assert len(fn.open_result("out").analysis) == 2


@pytest.fixture
def well():
    """A study with a user's own device, whose `build` ends with the given rule."""

    def with_rule(rule):
        class Well(fn.Device):
            def ports(self):
                return [], ["electricity"]

            def build(self, m):
                m.give("electricity", power := m.variable(upper=5))
                m.record("drawn", power)
                rule(m, power)

            def audit(self, a):
                a.at_most("the output", a.given("electricity"), 5)

        return study({"well": Well(), "grid": grid(sell_price=[1, 1, 1])}, analysis=fn.Rolling())

    yield with_rule
    del TYPES["well"]


def test_a_users_device_carries_its_own_state(well, tmp_path):
    assert output(well(lambda m, power: None).run(checkpoint=tmp_path), "well") == near([5, 5, 5])
    # The fields are the same, and only the class has changed.
    budgeted = well(lambda m, power: m.require(m.past("drawn").sum() + power.sum() <= 8))
    assert output(budgeted.run(checkpoint=tmp_path), "well") == near([5, 3, 0])


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda m, power: m.require(power.sum() <= 8), "links steps"),
        (lambda m, power: m.require(power - power.previous(0) <= 1), "links steps"),
        (lambda m, power: m.require(power <= m.variable(size=1)), "links steps"),
        (lambda m, power: m.pay(power.previous(0)), "links steps"),
        (lambda m, power: m.past("drwan"), "the past of 'drwan', which it never records"),
        (lambda m, power: m.pay(power * [1, 2, 3]), "fails on fewer steps"),
        (lambda m, power: m.record(f"after {len(m.past('drawn'))}", power), "must record 'after 0' in every window"),
    ],
)
def test_a_users_device_that_cannot_roll_is_refused(well, rule, words):
    with pytest.raises(fn.StudyError, match=f"device well: cannot run in a rolling horizon: .*{words}"):
        well(rule).run()
