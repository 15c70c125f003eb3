"""The `flownet` command."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from using_studies import TOO_SMALL, contents, write

import flownet as fn
from flownet.cli import main
from flownet.examples import examples


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*flags, edits=()):
    return main(["run", str(write(Path(), *edits)), *flags])


def imported_by(*arguments):
    code = (
        "import sys\nfrom flownet.cli import main\n"
        "try: sys.exit(main(sys.argv[1:]))\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_a_run_prints_a_short_summary_and_writes_nothing(capsys):
    assert run() == 0
    out, err = capsys.readouterr()
    assert out.startswith("School\nstatus     optimal")
    assert "cost       6.5 EUR\n" in out
    assert err == ""
    assert list(contents(Path())) == [Path("study.yaml")]


def test_json_is_the_saved_summary_and_nothing_else(capfd):
    assert run("--json", "--out", "deep/result") == 0
    summary = json.loads(capfd.readouterr().out)
    assert summary["cost"] == pytest.approx(6.5)
    assert summary == fn.open_result("deep/result").summary


def test_an_infeasible_study_exits_3_with_its_diagnosis(capfd):
    assert run("--json", "--out", "result", edits=[TOO_SMALL]) == 3
    out, err = capfd.readouterr()
    assert json.loads(out)["status"] == "infeasible"
    assert f"infeasible: {json.loads(out)['diagnosis'][0]}" in err
    assert "nothing was written to result" in err
    assert not Path("result").exists()


@pytest.mark.parametrize("command", [["check"], ["run"], ["run", "--json"]])
def test_bad_input_exits_2_and_prints_only_errors(command, capsys):
    write(Path(), ("efficiency", "eficiency"))
    assert main([*command, "study.yaml"]) == 2
    assert capsys.readouterr() == (
        "",
        "error: study.yaml:10: hub school, device boiler, field eficiency: unknown field; did you mean 'efficiency'?\n",
    )


@pytest.mark.parametrize(
    "flag", ["--gap=-1", "--gap=nan", "--workers=0", "--time-limit=soon", "--time-limit=5kW", "--solver=higs"]
)
def test_a_bad_value_of_a_flag_is_named_and_not_blamed_on_the_file(flag, capsys):
    assert run(flag) == 2
    err = capsys.readouterr().err
    assert flag[2:].partition("=")[0].replace("-", "_") in err
    assert "study.yaml" not in err


@pytest.mark.parametrize("words", ["", "run", "simulate", "run a --jso", "run a --gap x", "run a --method fast"])
def test_wrong_usage_exits_2(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert "usage: flownet" in capsys.readouterr().err


def test_a_flag_overrides_the_file(capsys):
    assert run("--json", "--solver", "highs", edits=[("hubs:", "solve: {solver: absent}\nhubs:")]) == 0
    assert json.loads(capsys.readouterr().out)["solver"] == "highs"


def test_check_counts_and_warns_without_solving(capsys):
    write(Path(), TOO_SMALL, ("      grid: [lights]\n", ""), ("profile: [10, 20]", "profile: 0"))
    assert main(["check", "study.yaml"]) == 0
    out, err = capsys.readouterr()
    assert out == "study.yaml is valid: 1 hub, 5 devices, 2 edges, 2 steps of 1 h\n"
    assert "warning: hub school, device lights: no edge brings it electricity" in err


def test_check_shows_how_a_file_was_read(capsys):
    Path("heat.csv").write_text("Zeit;Wärme [kWh]\n15.01.2024 00:00;1,5\n15.01.2024 01:00;-\n", encoding="cp1252")
    write(Path(), ("[9, 18]", "{file: heat.csv, column: wärme, zone: Europe/Berlin, fill: 3}"))
    assert main(["check", "study.yaml"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "series heat: heat.csv, column 'Wärme [kWh]', lines 2 to 3",
        "  unit kWh; minimum 1.5, mean 2.25, maximum 3",
        "  zone Europe/Berlin; 2024-01-15 00:00+01:00 to 2024-01-15 02:00+01:00; every 1 h; "
        "filled 1 of 2 values (3), the first at 2024-01-15 01:00+01:00; day first",
    ]


def test_a_missing_study_gets_a_suggestion(capsys):
    write(Path())
    assert main(["run", "stduy.yaml"]) == 2
    assert "there is no such file; did you mean 'study.yaml'?" in capsys.readouterr().err


def test_a_title_cannot_steer_the_terminal(capsys):
    assert run(edits=[("School", r'"a\e[2Jb"')]) == 0
    assert capsys.readouterr().out.startswith(r"a\x1b[2Jb")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_line_that_is_wiped(monkeypatch):
    screen, end = os.openpty()
    with os.fdopen(end, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        assert run() == 0
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as reader, suppress(OSError):
        while chunk := reader.read(4096):
            shown += chunk
    assert b"best 6.5" in shown
    assert b"\n" not in shown
    assert shown.endswith(b"\r\x1b[K")


def test_help_imports_nothing_heavy():
    assert not imported_by("--help") & {"highspy", "pyscipopt", "pyomo", "pandapower", "pandas"}


def test_a_study_without_a_feeder_never_imports_pandapower():
    modules = imported_by("run", str(write(Path())), "--out", "result")
    assert "highspy" in modules
    assert "pandapower" not in modules


def test_example_alone_lists_them(capsys):
    assert main(["example"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(examples())
    assert contents(Path()) == {}


def test_an_example_is_valid_where_it_is_written(capsys):
    assert main(["example", "building"]) == 0
    study = Path(capsys.readouterr().out.split()[-1])
    assert "../" not in study.read_text(encoding="utf-8")
    assert main(["check", str(study)]) == 0
    assert main(["example", "building"]) == 0


@pytest.mark.parametrize("name", ["building.csv", "building.md", "building-hot.yaml"])
def test_an_example_never_writes_over_a_file(name, capsys):
    Path(name).write_text("mine")
    assert main(["example", "building"]) == 2
    assert f"{name} would be overwritten" in capsys.readouterr().err
    assert contents(Path()) == {Path(name): b"mine"}


def test_a_misspelt_example_gets_a_suggestion(capsys):
    assert main(["example", "fourhubs"]) == 2
    assert "did you mean 'four-hubs'?" in capsys.readouterr().err
