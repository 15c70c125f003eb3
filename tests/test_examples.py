"""The bundled examples: they are valid, they give the figures on their pages, and they show their papers' trends."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import flownet as fn
from flownet.examples import copy_example, examples

ROOT = Path(__file__).parents[1]
STUDIES = {path.stem: path for path in sorted(ROOT.glob("examples/*/*.yaml"))}
FOLDERS = sorted({path.parent.name for path in STUDIES.values()})
GAP = 0.002  # a page's figure and a fresh one each lie within the default gap of the optimum


def solve(path):
    result = fn.load(path).run(workers=1)
    assert result.status == "optimal"
    return result


@cache
def run(name):
    return solve(STUDIES[name])


def run_edited(folder, name, old, new):
    """Copy the example out and change one place in a study, as its page tells a user to."""
    copy_example(STUDIES[name].parent.name, folder)
    text = (folder / f"{name}.yaml").read_text(encoding="utf-8")
    assert text.count(old) == 1
    (folder / "edited.yaml").write_text(text.replace(old, new), encoding="utf-8")
    return solve(folder / "edited.yaml")


def row(example, label):
    """The numbers in the table row that starts with `label` on an example's page."""
    lines = (ROOT / "examples" / example / "README.md").read_text(encoding="utf-8").splitlines()
    (line,) = [line for line in lines if line.startswith(f"| {label} |")]
    cells = line.removeprefix(f"| {label} |").replace("\N{MINUS SIGN}", "-").replace(",", "")
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", cells)]


def total(result, device, column):
    return result.devices.query("device == @device")[column].sum()


def falling(values):
    return all(a > b for a, b in pairwise(values))


def test_each_folder_is_listed_with_a_short_title():
    assert sorted(examples()) == FOLDERS
    assert all(0 < len(title) <= 60 for title in examples().values())


@pytest.mark.parametrize("example", FOLDERS)
def test_a_copied_example_is_valid_and_its_page_names_its_studies(example, tmp_path):
    studies = copy_example(example, tmp_path)
    page = (tmp_path / f"{example}.md").read_text(encoding="utf-8")
    assert studies
    for path in studies:
        study = fn.load(path)
        assert study.check() == []
        assert study.name
        assert path.stem.startswith(example)
        assert path.stem in page


def test_all_examples_fit_in_one_folder(tmp_path):
    copied = [path for example in FOLDERS for path in copy_example(example, tmp_path)]
    assert sorted(path.stem for path in copied) == sorted(STUDIES)


@pytest.mark.parametrize("path", sorted(ROOT.glob("data/*.csv")), ids=lambda path: path.name)
def test_every_column_has_its_source_stated(path):
    page = (ROOT / "data" / "README.md").read_text(encoding="utf-8")
    section = page.partition(f"## {path.name}\n")[2].partition("\n## ")[0]
    assert [column for column in pd.read_csv(path).columns.drop("hour") if f"`{column}`" not in section] == []


@pytest.mark.parametrize(("day", "column"), [("cold", 0), ("hot", 2)])
def test_the_building_costs_within_two_percent_of_the_paper(day, column):
    ours, papers = row("building", "net cost (Mu)")[column : column + 2]
    assert run(f"building-{day}").cost == pytest.approx(ours, rel=GAP)
    assert run(f"building-{day}").cost == pytest.approx(papers, rel=0.02)


@pytest.mark.parametrize(("carrier", "label"), [("electricity", "least import (kWh)"), ("gas", "least gas (kWh)")])
def test_the_building_trades_gas_against_electricity(carrier, label, tmp_path):
    least = run_edited(tmp_path, "building-hot", "hubs:", f"objective: purchase.{carrier}\nhubs:").summary["purchase"]
    (other,) = set(least) - {carrier}
    assert least[carrier] == pytest.approx(row("building", label)[2], rel=GAP)
    assert least[other] > run("building-hot").summary["purchase"][other]


def test_four_hubs_stay_above_the_voltage_floor():
    result = run("four-hubs")
    assert result.cost == pytest.approx(row("four-hubs", "total")[0], rel=GAP)
    assert result.summary["feeder"]["min_voltage"] > 0.901


@pytest.mark.parametrize("name", [name for name in STUDIES if name.startswith("daran")])
def test_daran_costs_what_its_page_says(name):
    assert run(name).cost == pytest.approx(row("daran", f"`{name}`")[0], rel=GAP)


def test_daran_on_the_networks_alone_pays_for_its_loads_and_losses():
    day = pd.read_csv(ROOT / "data" / "daran.csv")
    assert run("daran-1-networks").cost == pytest.approx((day.price * day.power + 5 * day.heat).sum() / 0.9)


@pytest.mark.parametrize("case", ["2-interruptible", "3-storage", "4-chp", "5-renewables"])
def test_each_technology_lowers_darans_cost_and_all_together_most(case):
    assert falling([run(f"daran-{name}").cost for name in ("1-networks", case, "6-all")])


def test_the_general_hub_uses_its_hydrogen_chain_and_vehicles():
    result = run("daran-general-hub")
    for device in ("electrolyser", "reformer", "hydrogen_tank", "fuel_cell", "vehicles"):
        assert total(result, device, "output") > 1
    away = result.devices.query("device == 'vehicles' and 8 <= step <= 17")
    assert [*away.intake, *away.output] == pytest.approx([0] * 20, abs=1e-6)


def test_profit_rises_with_wind():
    profits = [-run(f"wind-hub-{day}").cost for day in ("high", "mid", "low")]
    assert falling(profits)
    assert profits == pytest.approx([row("wind-hub", day)[2] for day in ("high", "medium", "low")], rel=GAP)


@pytest.mark.parametrize(
    ("day", "printed"),
    [("low", [124.34, 113.245, 208.013]), ("mid", [427.418, 504.623, 377.384]), ("high", [729.608, 985.593, 1022.433])],
)
def test_the_wind_of_hours_19_to_21_is_the_papers(day, printed):
    turbine = run(f"wind-hub-{day}").devices.query("device == 'turbine' and 19 <= step <= 21")
    assert list(turbine.offered) == pytest.approx(printed, rel=1e-4)


def test_curtailment_falls_as_its_price_rises(tmp_path):
    curtailed = [
        total(run_edited(tmp_path, "wind-hub-mid", "price: 15", f"price: {price}"), "load", "curtailed")
        for price in row("wind-hub", "price (cent/kWh)")
    ]
    assert falling(curtailed)
    assert curtailed == pytest.approx(row("wind-hub", "curtailed (kWh)"), abs=1)


def test_five_hubs_earn_what_their_page_says():
    result = run("five-hubs")
    revenue = -result.devices.query("device == 'load'").groupby("hub").cost.sum()
    assert result.cost == pytest.approx(row("five-hubs", "0.8 | 1.5")[-1], rel=GAP)
    assert list(revenue) == pytest.approx(row("five-hubs", "revenue from customers (USD)"), abs=1)


@pytest.mark.parametrize(("psi", "upsilon"), [(0.8, 1), (0.9, 1.5)], ids=["lower limit", "more inelastic"])
def test_five_hubs_cost_more_with_less_elastic_load(psi, upsilon, tmp_path):
    shift = f"share: {1 - psi:.2f}, rise: {(upsilon - 1) * (1 - psi):.2f}"
    result = run_edited(tmp_path, "five-hubs", "share: 0.2, rise: 0.1", shift)
    assert result.bound > run("five-hubs").cost
    assert result.cost == pytest.approx(row("five-hubs", f"{psi} | {upsilon}")[-1], rel=GAP)


def test_demand_response_lowers_cost_and_deviation():
    results = [run("two-hub-types-fixed"), run("two-hub-types-response")]
    costs, deviations = [result.cost for result in results], [0.2 * total(result, "grid", "cost") for result in results]
    assert falling(costs)
    assert falling(deviations)
    assert costs == pytest.approx(row("two-hub-types", "cost (USD)")[:2], rel=GAP)
    assert deviations == pytest.approx(row("two-hub-types", "deviation (USD)")[:2], rel=0.03)


def test_the_parks_help_to_hold_the_voltage_floor():
    result = run("two-hub-types-fixed")
    assert result.summary["feeder"]["min_voltage"] == pytest.approx(0.9, abs=1e-4)
    assert total(result, "pv", "reactive") > 0
    assert total(result, "turbine", "reactive") > 0
