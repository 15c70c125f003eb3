import json

import pytest
from hubs import demand, grid, near, refusal, storage, study
from studies import backed_up_loads

import flownet as fn
from flownet.cli import main

DEVICES = {"grid": grid("price", max_buy=200), "battery": storage(20, initial=0), "load": demand([0, 100])}
SERIES = {"price": [0.1, 0.3], "flat": [0.2, 0.2]}
CAPACITY = "hubs.site.devices.battery.capacity"


def rows(flows=None, **fields):
    result = study(DEVICES, flows, series=SERIES).run(fn.Sweep(**fields))
    assert result.cost == near(26)
    return {row["name"]: row for row in result.summary["analysis"]["cases"]}


def costs(**fields):
    return {name: row["cost"] for name, row in rows(**fields).items()}


def test_values_may_have_units():
    assert costs(values={CAPACITY: [0, "0.05 MWh"]}) == near(
        {"battery.capacity = 0": 30, "battery.capacity = 0.05 MWh": 20}
    )


def test_the_figure_has_the_swept_fields_unit():
    result = study(DEVICES, series=SERIES).run(fn.Sweep(values={"grid.buy_price": [0.1], CAPACITY: [0, 50]}))
    assert result.summary["analysis"]["units"] == {"grid.buy_price": "EUR/kWh", CAPACITY: "kWh"}
    assert result.plot.analysis().layout.xaxis.title.text == "site.battery.capacity (kWh)"


def test_several_paths_give_every_combination():
    found = rows(values={CAPACITY: [0, 100], "series.price": ["flat", {"series": "price", "scale": 2}]})
    assert [row["cost"] for row in found.values()] == near([20, 60, 20, 20])
    assert found["battery.capacity = 0, series.price = flat"]["values"] == {CAPACITY: 0, "series.price": "flat"}


def test_a_case_may_set_add_and_remove():
    cases = {
        "as it is": {},
        "no battery": {"without": "battery"},
        "sun": {"set": {"hubs.site.devices.pv": {"type": "renewable", "profile": 40}}},
        "flexible": {"set": {"hubs.*.devices.load.curtail": {"share": 0.5, "price": 0}}},
    }
    assert costs(cases=cases) == near({"as it is": 26, "no battery": 30, "sun": 12, "flexible": 11})


def test_a_removed_device_takes_its_edges_along():
    flows = {"grid": ["battery", "load"], "battery": [{"to": "load", "max": 50}]}
    assert costs(flows=flows, cases={"none": {"without": ["site.battery"]}}) == near({"none": 30})


def test_an_infeasible_case_does_not_lose_the_others():
    cases = {"weak": {"set": {"hubs.site.devices.grid.max_buy": 10}}, "cut off": {"without": "grid"}, "fine": {}}
    found = rows(cases=cases)
    assert [row["status"] for row in found.values()] == ["infeasible", "infeasible", "optimal"]
    assert found["weak"]["cost"] is None
    assert "80 kW" in found["weak"]["diagnosis"][0]


def test_totals_sum_a_devices_column_over_time():
    result = study(DEVICES, step=0.5, series=SERIES).run(
        fn.Sweep(
            cases={"with": {}, "without": {"without": "battery"}}, totals=["battery.output", "grid.cost", "grid.x"]
        )
    )
    assert [row["totals"] for row in result.summary["analysis"]["cases"]] == [
        {"battery.output": near(20), "grid.cost": near(11), "grid.x": None},
        {"battery.output": None, "grid.cost": near(15), "grid.x": None},
    ]
    assert "grid.x" in result.warnings[0]


def test_the_feeders_limits_can_be_swept():
    site = backed_up_loads(2, 1, feeder={"network": "ieee33", "load_profile": 0.5, "voltage": [0.9, 1.1]})
    loose, tight, lost = site.run(fn.Sweep(values={"feeder.voltage.0": [0.9, 0.955, 0.99]})).summary["analysis"][
        "cases"
    ]
    assert loose["feeder"]["min_voltage"] < 0.95 < 0.955 - 1e-6 < tight["feeder"]["min_voltage"]
    assert sum(hub["cost"] for hub in tight["hubs"].values()) == near(tight["cost"])
    assert (tight["cost"] > loose["cost"], lost["status"]) == (True, "infeasible")


def test_the_cases_are_shown_and_saved_even_if_the_study_itself_is_infeasible(tmp_path, capsys):
    (tmp_path / "study.yaml").write_text(
        "flownet: 1\n"
        "hubs: {site: {devices: {grid: {type: grid, buy_price: 0.5, max_buy: 1}, "
        "load: {type: demand, carrier: electricity, profile: [10]}}}}\n"
        "analysis: {type: sweep, values: {hubs.site.devices.grid.max_buy: [5, 50]}}\n"
    )
    assert main(["run", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")]) == 3
    assert ["grid.max_buy", "=", "50", "optimal", "5"] in [
        line.split()[:5] for line in capsys.readouterr().out.split("\n")
    ]
    assert json.loads((tmp_path / "out/summary.json").read_text())["analysis"]["cases"][1]["cost"] == 5


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"values": {"hubs.site.devices.batery.capacity": [1]}}, "there is no device 'batery'"),
        ({"values": {"hubs.site.devices.battery.capacty": [1]}}, "capacity"),
        ({"values": {CAPACITY: [1, -1]}}, "in case battery.capacity = -1"),
        ({"values": {"batery.capacity": [1]}}, "did you mean 'battery'"),
        ({"values": {"series.price": [{"series": "flat", "scale": "x"}]}}, "scale: must be a number, not 'x'"),
        ({"values": {"solve.gap": [0.1]}}, "cannot be changed in a sweep"),
        ({"values": {"series.prise": [1]}}, "there is no series 'prise'"),
        ({"cases": {"a": {"without": ["hubs.site.devices.load.shift"]}}}, "there is no 'shift' to take out"),
        ({"values": {CAPACITY: list(range(200)), "emissions_price": list(range(200))}}, "40,000 cases"),
        ({"cases": {"a": {}}, "totals": ["batery.output"]}, "there is no device 'batery'"),
    ],
)
def test_bad_sweeps_are_refused_before_any_solve(fields, message):
    assert message in refusal(DEVICES, series=SERIES, analysis={"type": "sweep", **fields})


def test_a_path_may_begin_at_a_device():
    assert list(costs(values={"battery.capacity": [0], "site.grid.max_buy": [100]}).values()) == near([30])
    assert costs(cases={"cyclic": {"without": "battery.initial", "set": {"load.profile": [0, 20]}}}) == near(
        {"cyclic": 2}
    )


def test_a_series_may_be_scaled_everywhere_or_in_one_field():
    assert costs(values={"series.price.scale": [2]}) == near({"price.scale = 2": 52})
    assert list(costs(values={"series.price.scale": [2], "series.price.offset": [1]}).values()) == near([152])
    assert costs(cases={"a": {"set": {"series.price.scale": 2, "series.price": "flat"}}}) == near({"a": 40})
    assert list(costs(values={"grid.buy_price.offset": [1]}).values()) == near([126])


def test_null_stands_for_no_limit_even_if_the_study_has_none():
    found = rows(values={"limits.purchase.electricity": [None, 50]})
    assert [row["status"] for row in found.values()] == ["optimal", "infeasible"]
