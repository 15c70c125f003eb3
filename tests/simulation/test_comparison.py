"""Results side by side, on the example that is made for it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hubs import demand, grid, near, study

import flownet as fn
from flownet.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "coordination"
HOSTILE = "<img src=x onerror=alert(1)></script>$a$ %{y}"


@pytest.fixture(scope="module")
def both():
    together = fn.load(EXAMPLE / "coordination.yaml")
    alone = together.model_copy(update={"feeder": together.feeder.model_copy(update={"enforce": False})})
    return {"alone": alone.run(), "together": together.run()}


def test_the_example_gives_the_figures_on_its_page(both):
    comparison = fn.compare(both)
    rows = re.findall(r"^\| (.*?) \| ([\d,.]+) \| ([\d,.]+) \|$", (EXAMPLE / "README.md").read_text("utf-8"), re.M)
    shown = np.array([[float(cell.replace(",", "")) for cell in cells] for _, *cells in rows])
    assert shown[:5] == pytest.approx(np.vstack([comparison.costs, comparison.totals.cost]), abs=1.5)
    assert shown[5:] == pytest.approx(comparison.totals[["violations", "min_voltage", "max_voltage"]].T, abs=6e-4)


def test_the_tables_are_the_results(both):
    comparison, (alone, together) = fn.compare(both), both.values()
    assert comparison.extra_costs.together.sum() == near(together.cost - alone.cost)
    assert comparison.totals.loc["together", ["removed", "added"]].tolist() == [len(alone.violations), 0]
    assert comparison.violations.sum().tolist() == [len(alone.violations), 0]
    low = (alone.feeder.voltage[18] < 0.95).sum()
    assert comparison.violations.loc[("", "bus 18", "the voltage is too low")].tolist() == [low, 0]
    lowest = comparison.plot.voltage().data[0].y[:-1]
    assert lowest == near(alone.feeder.voltage.drop(columns=1).min(axis=1).tolist())
    assert list(comparison.plot.costs().data[0].x) == pytest.approx(comparison.extra_costs.together.tolist(), abs=0.05)
    assert max(comparison.plot.supply().data[0].y) == near(alone.lines.active.max())
    assert "less than 'together', and adds 37 violations" in repr(fn.compare(dict(reversed(both.items()))))


def test_what_one_result_lacks_is_blank_and_not_removed(both):
    off = both["alone"].study.model_copy(update={"feeder": None, "hubs": {"town": both["alone"].study.hubs["town"]}})
    comparison = fn.compare({"alone": both["alone"], "off": off.run()})
    assert comparison.extra_costs.off.tolist() == pytest.approx([0, np.nan, np.nan, np.nan], nan_ok=True, abs=1e-6)
    assert comparison.violations.off.isna().all() and np.isnan(comparison.totals.removed["off"])
    assert "Only one of them has a feeder" in comparison._repr_html_()


def test_what_cannot_be_compared():
    def run(steps=1, most=None, **fields):
        return study({"grid": grid(1, max_buy=most), "load": demand(5)}, steps=steps, **fields).run()

    for other, message in (
        (run(2), "b covers 2 × 1 h, and a 1 × 1 h"),
        (run(units={"currency": "USD"}), "b is in kW and USD, and a in kW and EUR"),
        (run(most=1), r"b cannot be compared: there is no schedule \(infeasible\)"),
        (3, "b must be a result or its folder"),
    ):
        with pytest.raises(fn.StudyError, match=message):
            fn.compare({"a": run(), "b": other})
    with pytest.raises(fn.StudyError, match="two or more results"):
        fn.compare([run(), run()])


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder, price in (("a/out", 1), ("b/out", 1.5)):
        study({"grid": grid(price), "load": demand(100)}).run().save(folder)
    assert main(["compare", "a/out", "b/out", "--out", "page.html"]) == 0
    assert "'b/out' costs 50.00 EUR (50 %) more than 'a/out', and neither has a violation." in capsys.readouterr().out
    assert "+50.00" in Path("page.html").read_text(encoding="utf-8")
    assert main(["compare", "a/out", "b"]) == 2
    assert "b: is not a result folder" in capsys.readouterr().err


@pytest.mark.slow
def test_the_page_draws_offline_and_names_stay_text(both, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    comparison = fn.compare({"alone": both["alone"], HOSTILE: both["together"]})
    assert "<img" not in comparison._repr_html_()
    comparison.report(path := tmp_path / "comparison.html")
    with sync_playwright() as playwright:
        page, events = playwright.chromium.launch(executable_path=chromium).new_page(), []
        for kind in ("pageerror", "console", "dialog", "request"):
            page.on(kind, lambda event: events.append(getattr(event, "url", event)))
        page.goto(path.as_uri())
        page.evaluate("Promise.all([...document.querySelectorAll('[data-figure]')].map(flownet.draw)).then(() => 1)")
        assert events == [path.as_uri()]
        assert (page.locator(".js-plotly-plot").count(), page.locator("img").count()) == (5, 0)
        assert page.locator(".verdict").inner_text().startswith(f"'{HOSTILE}' costs 60.")
        assert HOSTILE in page.locator(".legendtext").all_text_contents()
        assert f"{both['together'].cost:,.1f}" in page.locator("#overview").inner_text()
