"""report.html as a file."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from hubs import demand, grid, renewable, storage, study
from report_studies import analysed, shop, town

import flownet as fn
from flownet.cli import main


def words(result, folder):
    result.report(folder / "page.html")
    body = (folder / "page.html").read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(re.sub("<.*?>", " ", body).split())


def test_the_page_opens_on_the_verdict_and_the_limits_that_bind(tmp_path):
    result = study(
        {"grid": grid([1, 1, 5], max_buy=10), "battery": storage(99, initial=0), "load": demand([0, 0, 25])}
    ).run()
    assert re.search("Audit passed.*Cost 45 EUR Gap.*site: grid purchase steps 1–2 2 10 kW", words(result, tmp_path))


def test_a_replay_that_does_not_balance_opens_on_its_violations(tmp_path):
    flows = town().flows
    flows.loc[(flows.source == "pump") & (flows.step == 2), "power"] += 50
    flows.loc[(flows.source == "gas") & (flows.step == 1), "power"] = -5
    flows.loc[(flows.destination == "load") & (flows.step == 3), "power"] = 1e6  # the voltage collapses
    result = town().study.simulate(flows)
    shown = words(result, tmp_path)
    assert "Audit passed" not in shown
    assert shown.index(f"{len(result.violations)} violations") < shown.index("school: rooms") < shown.index("Cost")
    assert "unexplained" in result.plot.sankey("school").data[0].node.customdata
    assert result.origins.cost.sum() == pytest.approx(result.cost)
    result.save(tmp_path / "result")
    assert fn.open_result(tmp_path / "result") == result
    assert list(town().violations) == list(result.violations) and town().violations.empty


def test_the_cost_of_a_replayed_negative_flow_is_still_accounted_for():
    shop = study({"sun": renewable(5), "grid": grid(None, 3)}, {"sun": [{"to": "grid", "price": 1}]})
    result = shop.simulate(shop.run().flows.assign(power=-2.0))
    assert result.origins.cost.sum() == pytest.approx(result.cost) == 4


def test_a_sweep_whose_own_study_fails_keeps_its_diagnosis_and_cases(tmp_path):
    short = shop().model_copy(update={"series": dict(shop().series) | {"power": [80, 500]}})
    result = short.run({"type": "sweep", "values": {"hubs.site.devices.grid.max_buy": [1000]}}, workers=1)
    result.save(tmp_path / "result")
    opened = fn.open_result(tmp_path / "result")
    assert opened == result
    assert re.search("No schedule exists.*330 kW short.*max_buy = 1000 optimal 104", words(opened, tmp_path))
    assert "330 kW short" in opened._repr_html_()


def test_a_result_too_large_for_the_page_is_shown_in_blocks(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    result = study({"grid": grid(rng.random(2400).tolist()), "load": demand(rng.random(2400).tolist())}).run()
    assert "blocks" not in words(result, tmp_path)
    monkeypatch.setattr("flownet.report.page.MOST_BYTES", 20_000)
    assert "time is shown in blocks of" in words(result, tmp_path)
    stored = re.findall(r'id="data-\d+">(.*?)<', (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert sum(map(len, stored)) <= 20_000


def test_the_command_writes_the_same_page_again_without_plotly_or_pandapower(tmp_path):
    town().save(tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    code = "import sys, flownet.cli as c; sys.exit(c.main() or bool({'plotly', 'pandapower'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code, "report", tmp_path], check=True, capture_output=True)
    assert (tmp_path / "report.html").read_bytes() == first


def test_the_command_explains_a_folder_that_it_cannot_draw(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "is not a result folder" in capsys.readouterr().err
    analysed("igdt").save(tmp_path)
    summary, before = json.loads((tmp_path / "summary.json").read_bytes()), (tmp_path / "report.html").read_bytes()
    del summary["analysis"]["trials"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert main(["report", str(tmp_path)]) == 2
    assert "has it been edited" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_bytes() == before


@pytest.mark.parametrize(("name", "cause"), [("study.yaml", "ends in .html"), ("no/page.html", "cannot be written")])
def test_the_page_is_not_written_just_anywhere(name, cause, tmp_path):
    with pytest.raises(fn.StudyError, match=cause):
        analysed("igdt").report(tmp_path / name)
    assert not list(tmp_path.iterdir())
