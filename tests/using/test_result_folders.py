"""Result folders: written whole, over nothing but a result, and good anywhere."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from using_studies import buying, contents, dated

import flownet as fn


@pytest.fixture
def saved(tmp_path):
    buying().run().save(tmp_path / "result")
    return tmp_path / "result"


def reopened(study, folder, data=()):
    """Run, save, move the folder, delete the data, and check that nothing was lost."""
    result = study.run()
    result.save(folder / "first")
    for path in data:
        path.unlink()
    opened = fn.open_result((folder / "first").rename(folder / "moved"))
    assert opened == result
    for name in ("flows", "devices", "history", "binding", "origins", *["buses", "lines"] * bool(study.feeder)):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name), check_exact=True)
    pd.testing.assert_frame_equal(opened.study.run().flows, result.flows)
    assert opened.study.run().cost == pytest.approx(result.cost)
    return opened


@pytest.mark.parametrize("name", ["no", "1", "007", "1e3", "=A1", "'x", "NA", "null", "<<", " ", 'a,"b', "Süd.学校"])
def test_names_come_back_true(name, tmp_path):
    devices = {name: fn.Market(carrier=name, buy_price=name), "load": fn.Demand(carrier=name, profile=1)}
    study = fn.Study(series={name: [1, 2]}, hubs={name: fn.Hub(devices=devices, flows={name: "load"})})
    assert set(reopened(study, tmp_path).flows[["hub", "source", "carrier"]].stack()) == {name}
    assert ",=" not in (tmp_path / "moved" / "flows.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("zone", [None, "UTC", "+02:00", "Europe/Berlin"])
def test_pandas_series_in_fields_rerun(zone, tmp_path):
    load = dated([1, 2, 3, 4, 5], "2024-10-27", zone=zone)
    opened = reopened(buying(load, load / 3, time={"step": "20min"}), tmp_path)
    assert list(opened.flows.time[::3]) == list(load.index)


def test_a_dated_file_with_units_reruns_once_it_is_gone(tmp_path):
    data = tmp_path / "data.csv"
    data.write_text("time,load [MWh],price [EUR/MWh]\n2024-01-15 00:00,1,80\n2024-01-15 00:15,2,40\n")
    series = {"load": {"file": data}, "price": {"file": data}}
    study = buying("load", "price", series=series, time={"step": "30min", "zone": "Asia/Tokyo"})
    assert reopened(study, tmp_path, [data]).cost == pytest.approx(3 * 60)


def test_a_result_with_no_edges_reopens(tmp_path):
    study = fn.Study(time={"steps": 2}, hubs={"site": fn.Hub(devices={"grid": fn.Grid(buy_price=1)})})
    assert reopened(study, tmp_path).flows.empty


def test_a_users_network_travels_with_the_result(tmp_path):
    import pandapower as pp

    net = pp.create_empty_network()
    pp.create_buses(net, 2, 0.4, name=["station", "yard"])
    pp.create_ext_grid(net, 0)
    pp.create_line(net, 0, 1, 0.2, "NAYY 4x50 SE")
    hub = buying([10, 30]).hubs["site"].model_copy(update={"bus": "yard"})
    study = fn.Study(hubs={"site": hub}, feeder=fn.Feeder(network=net, loss_price=1))
    assert "network=<pandapowerNet>" in repr(study)
    assert reopened(study, tmp_path).feeder.voltage.shape == (2, 2)


def test_a_folder_of_format_1_still_opens_and_reruns(tmp_path):
    """Never write this folder again: it stands for those that users already have."""
    result = fn.open_result(Path(__file__).parent / "saved" / "format-1")
    assert list(result.flows.query("destination == 'rooms'").power) == pytest.approx([90, 180])
    assert result.flows.time[0] == pd.Timestamp("2024-01-15", tz="Europe/Berlin")
    assert result.origins.cost.sum() == pytest.approx(result.cost)
    result.report(tmp_path / "report.html")
    again = result.study.run()
    assert again.cost == pytest.approx(result.cost, rel=1e-3)
    pd.testing.assert_frame_equal(again.feeder.voltage, result.feeder.voltage, atol=1e-5)


def test_a_folder_of_format_1_with_scenarios_and_violations_still_opens_and_reruns(tmp_path):
    """Never write this one again either."""
    result = fn.open_result(Path(__file__).parent / "saved" / "format-1-scenarios")
    assert list(result.scenario("mild").flows.query("destination == 'rooms'").power) == pytest.approx([30, 60])
    assert list(result.scenarios.value) == [30, 60, 90, 180]
    result.report(tmp_path / "report.html")
    again = result.study.run()
    assert len(again.violations) == len(result.violations) > 0
    assert list(again.analysis.cost) == pytest.approx(list(result.analysis.cost), rel=1e-3)


def test_an_earlier_result_is_replaced_whole(saved):
    (saved / "buses.csv").write_text("of an earlier feeder")
    buying([5, 5]).run().save(saved)
    assert fn.open_result(saved).cost == 10
    assert not (saved / "buses.csv").exists()
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize(("method", "victim"), [("write_text", "study.yaml"), ("rename", ".draft-")])
def test_a_failure_in_mid_write_leaves_the_earlier_result_and_no_litter(failure, method, victim, saved, monkeypatch):
    before, real = contents(saved.parent), getattr(Path, method)
    monkeypatch.setattr("flownet.results.replace._exchange", lambda *_: False)  # as on other systems than Linux

    def failing(path, *values, **options):
        if victim in path.name:
            raise failure
        return real(path, *values, **options)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(fn.StudyError if isinstance(failure, OSError) else KeyboardInterrupt):
        buying([5, 5]).run().save(saved)
    assert contents(saved.parent) == before


@pytest.mark.parametrize(
    ("file", "target"),
    [
        ("result/notes.txt", "result"),
        ("result/lines.csv/mine.txt", "result"),
        ("other/study.yaml", "other"),
        ("other/summary.json", "other"),
        ("file", "file"),
        ("file", "file/result"),
    ],
)
def test_nothing_but_a_result_is_replaced(file, target, saved, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("{}")
    before = contents(tmp_path)
    with pytest.raises(fn.StudyError):
        buying().run().save(tmp_path / target)
    assert contents(tmp_path) == before


def test_a_later_format_is_neither_read_nor_replaced(saved):
    summary = json.loads((saved / "summary.json").read_text())
    assert summary["result_format"] == 1
    (saved / "summary.json").write_text(json.dumps(summary | {"result_format": 2}))
    for use in (fn.open_result, buying().run().save):
        with pytest.raises(fn.StudyError, match="later flownet"):
            use(saved)


@pytest.mark.parametrize(
    ("name", "text"), [("summary.json", "{"), ("summary.json", '{"result_format": 1}'), ("flows.csv", "")]
)
def test_a_damaged_file_is_named(name, text, saved):
    (saved / name).write_text(text)
    with pytest.raises(fn.StudyError, match=name):
        fn.open_result(saved)


def test_an_opened_result_never_takes_another_results_study(saved, tmp_path):
    opened = fn.open_result(saved)
    buying([5, 5]).run().save(saved)
    with pytest.raises(fn.StudyError, match="has changed"):
        _ = opened.study
    shutil.rmtree(saved)
    opened.save(tmp_path / "copy")
    assert fn.open_result(tmp_path / "copy").study.run().cost == opened.cost


@pytest.mark.parametrize("name", ["=1+1", " @A1", "a;-1", "a;'=1"])
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(name, tmp_path):
    devices = {name: fn.Market(carrier=name, buy_price=1, max_buy=1), "load": fn.Demand(carrier=name, profile=[1])}
    result = fn.Study(hubs={name: fn.Hub(devices=devices)}).run({"type": "sweep", "cases": {name: None}}, workers=1)
    result.save(tmp_path)
    assert fn.open_result(tmp_path) == result
    for path in tmp_path.glob("*.csv"):
        assert not re.search(r'(^|[,;\t\n])"?\s*[=+@-]', path.read_text(encoding="utf-8")), path.name


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("flows.csv", lambda text: "\n".join(text.splitlines()[:-1]), "rows were removed"),
        ("flows.csv", lambda text: text.replace("grid", "sun"), "names are not those"),
        ("flows.csv", lambda text: text.replace("power", "kW"), "no column 'power'"),
        ("flows.csv", lambda text: text.replace("2.0", "two"), "cannot be read"),
        ("layout.json", lambda text: text.replace('"trades"', '{"_module": "os"}'), "does not describe"),
        ("summary.json", lambda text: text.replace('"cost": 3.0', '"cost": "<b>"'), "'cost' is malformed"),
    ],
)
def test_an_edited_folder_is_refused_rather_than_misread(name, edit, words, saved):
    (saved / name).write_text(edit((saved / name).read_text()))
    with pytest.raises(fn.StudyError, match=f"{name}.*{words}"):
        fn.open_result(saved)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("name: !!python/object/apply:os.mkdir [{0}]", "python/object"),
        ("solve: {{solver: 'mkdir {0}'}}", "there is no solver"),
        ("solve: {{scheduler: 'inproc://none'}}", "a scheduler can send code"),
    ],
)
def test_a_folder_cannot_make_flownet_run_code(line, words, saved, tmp_path):
    text = (saved / "study.yaml").read_text().replace("solve: {}\n", "")
    (saved / "study.yaml").write_text(text + line.format(tmp_path / "ran") + "\n")
    result = fn.open_result(saved)
    result.report(tmp_path / "page.html")
    with pytest.raises(fn.StudyError, match=words):
        result.study.check()
    assert not (tmp_path / "ran").exists()


def test_a_page_that_is_a_link_is_replaced_not_followed(saved, tmp_path):
    (tmp_path / "mine").write_text("mine")
    (saved / "report.html").unlink()
    (saved / "report.html").symlink_to(tmp_path / "mine")
    fn.open_result(saved).report(saved / "report.html")
    assert (tmp_path / "mine").read_text() == "mine"


def test_a_disk_that_is_found_full_only_at_the_flush_leaves_the_earlier_result(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    before = contents(saved.parent)
    monkeypatch.setattr(os, "fsync", full)
    for write in (lambda result: result.save(saved), lambda result: result.report(saved / "report.html")):
        with pytest.raises(fn.StudyError, match="No space left"):
            write(buying([5, 5]).run())
    assert contents(saved.parent) == before


# It dies with no clean-up, as on SIGKILL: with the new result written, and the earlier one moved aside.
KILLED = """
import os, pathlib, sys, flownet as fn, flownet.results.replace
rename = pathlib.Path.rename
pathlib.Path.rename = lambda path, to: os._exit(9) if ".draft-" in path.name else rename(path, to)
flownet.results.replace._exchange = lambda *_: False
fn.open_result(sys.argv[1]).save(sys.argv[2])
"""


def test_a_kill_at_the_worst_moment_leaves_the_earlier_result(saved, tmp_path):
    before = contents(saved)
    buying([5, 5]).run().save(tmp_path / "new")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "new", saved], check=False).returncode == 9
    assert fn.open_result(saved).cost == 3
    assert contents(saved) == before
    (draft,) = tmp_path.glob(".result.*")
    os.utime(draft, (0, 0))
    buying().run().save(saved)
    assert not draft.exists()


@pytest.mark.parametrize("name", ["=Süd", 'a,"b'])
def test_a_long_result_comes_back_exactly(name, tmp_path):
    load = dated([number / 7 for number in range(5000)], zone="Europe/Berlin")
    result = fn.Study(hubs={name: buying(load).hubs["site"]}).run()
    result.save(tmp_path)
    assert fn.open_result(tmp_path) == result
    assert pd.read_csv(tmp_path / "flows.csv").time[0] == "2024-01-15 00:00:00+01:00"
