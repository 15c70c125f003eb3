"""Schedules as they come back from a spreadsheet, and `flownet simulate`."""

import json
from pathlib import Path

import pandas as pd
import pytest
from hubs import near

import flownet as fn
from flownet.cli import main
from flownet.results.replay import sheets

STUDY = """
time: {start: 2024-03-01, zone: Europe/Berlin}
hubs:
  "007":
    devices:
      "=grid": {type: grid, buy_price: [1, 2]}
      total: {type: demand, carrier: electricity, profile: [1234.5, 0.25]}
      Kühlung: {type: vent, carrier: electricity, price: 1}
"""
COST = 1235
HEAD = "step,hub,source,destination,carrier,power\n"
ROWS = "1,007,'=grid,total,electricity,1234.5\n2,007,'=grid,total,electricity,0.25\n"
GERMAN = (HEAD + ROWS).replace(",", ";").replace(".", ",")


@pytest.fixture(params=[sheets._LARGE, 0], ids=["short", "long"])
def either_way(request, monkeypatch):
    """A long file is first tried with pandas."""
    monkeypatch.setattr(sheets, "_LARGE", request.param)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY, encoding="utf-8")
    return fn.load("study.yaml")


def replayed(study, content):
    Path("plan.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return study.simulate("plan.csv")


@pytest.mark.parametrize(
    "content",
    [
        HEAD + ROWS,
        "\ufeff" + GERMAN.replace("\n", "\r\n"),
        "sep=;\n" + GERMAN.replace("1234", "1.234"),
        (GERMAN + "1;007;=grid;Kühlung;electricity;0\n").encode("cp1252"),
        GERMAN.replace(";", "\t").encode("utf-16"),
        HEAD + ROWS.replace("1234.5", '"1,234.5"'),
        HEAD + ROWS.replace("007", "7").replace("'", "").replace("total", " Total"),
        "My plan\n\n" + HEAD.title() + ROWS + ",,,,,\nSum,,,,,1234.75\n",
        HEAD + ROWS + "1,007,old,total,electricity,0\n",
        "power [MW],destination,source,step,note\n0.00025,total,=grid,2,late\n1.2345,total,=grid,1.0,\n",
        "time,source,destination,power\n2024-03-01 00:00,=grid,total,1234.5\n2024-03-01T00:00Z,=grid,total,0.25\n",
        "step,time,source,destination,power\n1,01.03.24 00:00,=grid,total,1234.5\n2,45352.04,=grid,total,0.25\n",
    ],
)
@pytest.mark.usefixtures("either_way")
def test_a_schedule_is_read_as_it_was_saved(study, content):
    result = replayed(study, content)
    assert (result.status, result.cost) == ("feasible", near(COST))


def test_a_workbook_a_long_file_and_an_indexed_table(study, monkeypatch):
    (plan := study.run()).save("plan")
    pd.read_csv("plan/flows.csv").to_excel("plan.xlsx", index=False)
    monkeypatch.setattr(sheets, "_LARGE", 0)
    for schedule in ("plan.xlsx", "plan", plan.flows.set_index(["step", "hub"])):
        assert study.simulate(schedule).flows.equals(plan.flows)


def test_a_plan_in_other_units(study):
    in_megawatts = study.model_copy(update={"units": {"power": "MW"}})
    assert study.simulate(in_megawatts.run()).cost == near(1000 * COST)


def test_missing_rows_are_no_flow(study):
    result = replayed(study, HEAD + ROWS.splitlines()[0])
    assert (
        result.warnings[0] == "the schedule lacks 3 of 4 rows, with none at all for step 2; those flows are taken as 0"
    )
    assert result.violations[["step", "hub", "size"]].to_numpy().tolist() == [[2, "007", 0.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEAD, "has no rows"),
        (HEAD.replace("power", "powr") + ROWS, "has no column 'power'; did you mean 'powr'?"),
        (HEAD.replace("power", "power [kWh]") + ROWS, "its powers are in 'kWh'; give them in kW or MW"),
        (HEAD + ROWS.replace("0.25", "0,25"), "line 3 has 7 fields, but the header has 6"),
        (HEAD + ROWS.replace("0.25", "#REF!"), "line 3: power '#REF!' is not a number"),
        (HEAD + ROWS.replace("0.25", ""), "line 3: the power is missing; write 0 for no flow"),
        (GERMAN.replace("0,25", "0.25"), "line 3, column 'power': '0.25' has another decimal mark"),
        (HEAD + ROWS.replace("2,0", "3,0"), "line 3: there is no step 3; the study's run from 1 to 2"),
        (HEAD + ROWS.replace("2,0", "1,0"), "line 3: this edge is already listed for step 1, in line 2"),
        (HEAD + ROWS.replace("total", "totl"), "line 2: hub 007: there is no device 'totl'; did you mean 'total'?"),
        (HEAD + "1,007,total,=grid,electricity,1\n", "line 2: hub 007: no edge leads from total to =grid"),
        ("time,source,destination,power\n2024-03-02,=grid,total,1\n", "line 2: no step begins at '2024-03-02'"),
        ("scenario,step,source,destination,power\na,1,=grid,total,1\nb,1,=grid,total,1\n", "holds several scenarios"),
    ],
)
@pytest.mark.usefixtures("either_way")
def test_a_fault_names_its_line(study, content, message):
    with pytest.raises(fn.StudyError) as caught:
        replayed(study, content)
    assert str(caught.value).startswith(f"plan.csv: {message}")
    assert "`" not in str(caught.value).replace("`result.scenario(name)`", "")  # no setting that only a series has


def test_a_plan_with_other_steps_is_refused(study):
    plan = study.model_copy(update={"time": {"step": "30min"}}).run()
    with pytest.raises(fn.StudyError, match=r"its steps last 0\.5 h, and the study's 1 h"):
        study.simulate(plan)


def test_the_command_replays_an_edited_folder(study, capsys):
    assert main(["run", "study.yaml", "--out", "plan"]) == 0
    edited = Path("plan/flows.csv").read_text(encoding="utf-8").replace("1234.5", "1200")
    Path("plan/flows.csv").write_text(edited, encoding="utf-8")
    assert main(["simulate", "study.yaml", "--schedule", "plan", "--out", "tried"]) == 0
    assert "violations hub 007, total: electricity served is too low by 34.5 kW in step 1" in capsys.readouterr().out
    assert fn.open_result("tried").violations.equals(study.simulate("plan/flows.csv").violations)
    assert "electricity served is too low" in Path("tried/report.html").read_text(encoding="utf-8")

    assert main(["simulate", "study.yaml", "--schedule", "plan/flows.csv", "--out", "plan"]) == 2
    assert "plan holds the schedule, which would be lost" in capsys.readouterr().err
    assert main(["simulate", "study.yaml", "--schedule", "nowhere"]) == 2
    assert "nowhere: there is no such folder or file" in capsys.readouterr().err


@pytest.mark.usefixtures("study")
def test_the_command_with_no_schedule(capsys):
    assert main(["simulate", "study.yaml", "--json", "--out", "baseline"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["cost"], len(summary["analysis"]["windows"])) == (near(COST), 2)
    assert sorted(path.name for path in Path().iterdir()) == ["baseline", "study.yaml"]
