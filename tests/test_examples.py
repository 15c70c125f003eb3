"""The bundled examples: they are valid, they give the figures on their pages, and they show their papers' trends."""

import re
import runpy
from functools import cache
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
from hubs import mostly_slow

import flownet as fn
from flownet.examples import copy_example, examples

ROOT = Path(__file__).parents[1]
STUDIES = {path.stem: path for path in sorted(ROOT.glob("examples/*/*.yaml"))}
FOLDERS = sorted({path.parent.name for path in STUDIES.values()})
GAP = 0.002  # a page's figure and a fresh one each lie within the default gap of the optimum


@cache
def run(name, analysis=True):
    study = fn.load(STUDIES[name])
    result = (study if analysis else study.model_copy(update={"analysis": None})).run(workers=1)
    assert result.status == "optimal"
    return result


def cases(name):
    return run(name).summary["analysis"]["cases"]


def script(example, folder):
    """Copy the example out and run its script, as its page tells a user to. Returns the script's variables."""
    copy_example(example, folder)
    return runpy.run_path(folder / f"{example}.py")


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


@pytest.mark.slow
@pytest.mark.parametrize(("day", "column"), [("cold", 0), ("hot", 2)])
def test_the_building_trades_gas_against_electricity(day, column):
    result = fn.load(STUDIES[f"building-{day}"]).run(fn.load(STUDIES["building-front"]).analysis)
    front = [point["purchase"] for point in result.summary["analysis"]["front"]]
    assert len(front) == 10
    assert falling([point["electricity"] for point in front])
    assert front[0]["gas"] == pytest.approx(row("building", "least gas")[column], rel=GAP)
    assert front[-1]["electricity"] == pytest.approx(row("building", "least import")[column], rel=GAP)
    assert result.cost > 1.1 * run(f"building-{day}").cost


def test_four_hubs_stay_above_the_voltage_floor():
    result = run("four-hubs")
    assert result.cost == pytest.approx(row("four-hubs", "total")[0], rel=GAP)
    assert result.summary["feeder"]["min_voltage"] > 0.901


def test_daran_costs_what_its_page_says():
    costs = {case["name"]: case["cost"] for case in cases("daran")} | {"the general hub": run("daran-general-hub").cost}
    assert costs == pytest.approx({name: row("daran", name)[0] for name in costs}, rel=GAP)


def test_daran_on_the_networks_alone_pays_for_its_loads_and_losses():
    day = pd.read_csv(ROOT / "data" / "daran.csv")
    assert cases("daran")[0]["cost"] == pytest.approx((day.price * day.power + 5 * day.heat).sum() / 0.9)


def test_each_technology_lowers_darans_cost_and_all_together_most():
    none, *each, together = (case["cost"] for case in cases("daran"))
    assert [falling([none, one, together]) for one in each] == [True] * 4


def test_the_general_hub_uses_its_hydrogen_chain_and_vehicles():
    result = run("daran-general-hub")
    for device in ("electrolyser", "reformer", "hydrogen_tank", "fuel_cell", "vehicles"):
        assert total(result, device, "output") > 1
    away = result.devices.query("device == 'vehicles' and 8 <= step <= 17")
    assert [*away.intake, *away.output] == pytest.approx([0] * 20, abs=1e-6)


def test_profit_rises_with_wind():
    profits = [-case["cost"] for case in cases("wind-hub")]
    assert falling(profits[::-1])
    assert profits == pytest.approx([row("wind-hub", day)[2] for day in ("low", "medium", "high")], rel=GAP)


def test_the_wind_of_hours_19_to_21_is_the_papers():
    turbine = run("wind-hub").devices.query("device == 'turbine' and 19 <= step <= 21")
    assert list(turbine.offered) == pytest.approx([427.418, 504.623, 377.384], rel=1e-4)


def test_curtailment_falls_as_its_price_rises():
    curtailed = [case["totals"]["load.curtailed"] for case in cases("wind-hub-curtailment")]
    assert falling(curtailed)
    assert curtailed == pytest.approx(row("wind-hub", "curtailed (kWh)"), abs=1)


@pytest.mark.slow
def test_five_hubs_bid_and_earn_what_their_page_says(tmp_path):
    found = script("five-hubs", tmp_path)
    accounts, bids, elasticity = (found[name] for name in ("accounts", "bids", "elasticity"))
    assert list(accounts.revenue) == pytest.approx(row("five-hubs", "revenue from customers (USD)"), rel=0.01)
    assert list(accounts.cost) == pytest.approx(row("five-hubs", "gas and net purchases (USD)"), rel=0.01)
    assert (bids.sum(axis=1)[[10, 11, 12, 18, 19, 20, 21]] < 0).all()
    assert (found["ahead"].groupby(["step", "hub"]).output.std() < 1e-3).all()
    costs = elasticity.set_index(["psi", "upsilon"]).cost
    assert falling(costs[0.8])
    assert falling([costs[psi, 1.5] for psi in (0.9, 0.8, 0.6)])
    assert list(costs) == pytest.approx([row("five-hubs", f"{p} | {u:g}")[-1] for p, u in costs.index], rel=GAP)


@pytest.mark.slow
def test_the_hybrids_give_the_table_on_their_page(tmp_path):
    found = script("two-hub-types", tmp_path)
    table = found["table"]
    for (case, response), ours in table.iterrows():
        label = f"{case.replace('alpha', 'α').replace('beta', 'β')} | {'no' if response == 'no response' else 'yes'}"
        assert list(ours.dropna()) == pytest.approx(row("two-hub-types", label)[: ours.count()], rel=0.01)
    change = table.xs("with response", level=1) - table.xs("no response", level=1)
    assert (change[["cost", "deviation"]] < 0).all(axis=None)
    assert change["alpha %"].max() > 0
    robust, plain = found["results"]["fixed"].summary["purchase"], run("two-hub-types-fixed", False).summary["purchase"]
    assert robust["electricity"] < plain["electricity"]
    assert robust["gas"] > plain["gas"]


@pytest.mark.slow
def test_the_parks_help_to_hold_the_voltage_floor(tmp_path):
    result = run("two-hub-types-fixed", analysis=False)
    assert result.summary["feeder"]["min_voltage"] == pytest.approx(0.9, abs=1e-4)
    assert total(result, "pv", "reactive") + total(result, "turbine", "reactive") > 0  # which of them does is a tie
    copy_example("two-hub-types", tmp_path)
    path = tmp_path / "two-hub-types-fixed.yaml"
    path.write_text(re.sub(r"inverter: [\d.]+, ", "", path.read_text()))
    assert fn.load(path).model_copy(update={"analysis": None}).run(workers=1).bound > result.cost


@cache
@pytest.mark.parametrize("method", mostly_slow(["joint", "decomposed"]))
def test_the_ten_units_reach_the_published_optimum(method):
    result = fn.load(STUDIES["ten-units"]).run(method=method, workers=1)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(563_937.69, abs=0.01)
    assert 563_937 < result.bound < 563_937.69
    costs = [total(result, "fuel", "cost"), result.devices.query("type == 'generator'").cost.sum(), result.cost]
    assert costs == pytest.approx([row("ten-units", part)[0] for part in ("fuel", "starts", "total")], abs=0.01)
    page = (ROOT / "examples/ten-units/README.md").read_text(encoding="utf-8")
    for name, unit in result.devices.query("type == 'generator'").groupby("device"):
        assert f"{name:8}" + "".join("#" if on else "." for on in unit.on) in page


def village_alone(season):
    study = fn.load(STUDIES[f"village-{season}"])
    return study.model_copy(update={"feeder": study.feeder.model_copy(update={"enforce": False})}).run(workers=1)


@pytest.mark.parametrize(("season", "columns"), [("summer", slice(0, 2)), ("winter", slice(2, 4))])
@pytest.mark.slow
def test_the_village_costs_what_its_page_says(season, columns):
    alone, coordinated = village_alone(season), run(f"village-{season}")
    assert [alone.cost, coordinated.cost] == pytest.approx(row("village", "cost (EUR)")[columns], rel=GAP)
    assert coordinated.violations.empty
    assert not coordinated.warnings


@pytest.mark.slow
def test_the_upper_voltage_limit_binds_in_the_villages_summer():
    result = run("village-summer")
    assert set(result.binding.query("place == 'bus 7'").what) == {"ceiling"}
    assert result.summary["feeder"]["max_voltage"] == pytest.approx(1.05, abs=1e-5)
    assert "loading" not in set(result.binding.what)
    assert village_alone("summer").summary["feeder"]["max_voltage"] > 1.06


@pytest.mark.slow
def test_the_transformers_rating_binds_in_the_villages_winter():
    result = run("village-winter")
    assert set(result.binding.query("place == 'trafo 0'").what) == {"loading"}
    assert result.feeder.loading["trafo 0"].max() == pytest.approx(100, abs=0.01)
    assert village_alone("winter").feeder.loading["trafo 0"].max() > 150


@pytest.mark.slow
def test_the_districts_shares_are_those_on_its_page_and_its_ceiling_binds():
    result = run("district")
    for hub, *figures in result.analysis.itertuples(index=False):
        assert figures == pytest.approx(row("district", hub), abs=2)
    assert set(result.binding.query("place == 'bus 18'").what) == {"ceiling"}
    assert result.summary["analysis"]["breakaway"]["hubs"] == ["plant", "school", "flats"]


@pytest.mark.slow
def test_the_village_builds_what_its_page_says(tmp_path):
    copy_example("village", tmp_path)
    found = runpy.run_path(str(tmp_path / "village-sizing.py"))
    results = found["result"], found["ignoring"]
    assert [own.status for own in results] == ["optimal"] * 2
    assert [own.cost for own in results] == pytest.approx(row("village", "cost a year (EUR)"), rel=0.005)
    for device, label in (("roof", "PV (kW)"), ("battery", "batteries (kWh)")):
        built = [own.sizes.query(f"device == '{device}'")["size"].sum() for own in results]
        assert built == pytest.approx(row("village", label), rel=0.1)
    assert [own.summary["feeder"]["max_voltage"] for own in results] == pytest.approx(
        row("village", "peak voltage (pu)"), abs=1e-3
    )
