"""The figures hold the result's numbers."""

import re
from collections import defaultdict

import numpy as np
import pytest
from hubs import demand, grid, market, near, storage, study
from random_hubs import random_hub
from report_studies import ANALYSES, AWKWARD, REGION, analysed, plant, shop, town

import flownet as fn
from flownet.report.palette import CARRIERS, translucent


def bands(figure):
    """By the words that a band shows, without its carrier."""
    link, found = figure.data[0].link, defaultdict(dict)
    for label, source, value in zip(link.label, link.source, link.value, strict=True):
        found[re.sub(r" \(.*", "", label)].setdefault(source, value)
    return {label: next(iter(values.values())) for label, values in found.items()}


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


@pytest.mark.parametrize("seed", range(6))
def test_every_device_in_a_sankey_balances(seed):
    result = fn.Study(time={"steps": 3, "step": 0.5}, hubs={"site": random_hub(np.random.default_rng(seed), 3)}).run(
        gap=0.05
    )
    for steps in (None, 2):
        link = result.plot.sankey(steps=steps).data[0].link
        size = max(*link.source, *link.target) + 1
        taken, given = (np.bincount(ends, link.value, size) for ends in (link.target, link.source))
        inner = (taken > 0) & (given > 1e-9 * given.max())
        assert taken[inner] == pytest.approx(given[inner], abs=1e-5 * given.max())
        assert inner.any()


def test_a_sankey_shows_losses_ambient_heat_and_levels_and_keeps_buying_from_selling():
    pump = {"type": "heat_pump", "heating": {"cop": 3, "max_output": 100}}
    battery = storage(8, initial=0, charge_efficiency=0.8)
    result = study(
        {"grid": grid([1, 9], [0, 8]), "pump": pump, "battery": battery, "rooms": demand([30, 0], "heat")}
    ).run()
    shared = {"grid, bought → pump": 10, "ambient heat → pump": 20, "pump → rooms": 30, "battery → losses": 2}
    assert bands(result.plot.sankey()) == near(shared | {"grid, bought → battery": 10, "battery → grid, sold": 8})
    assert bands(result.plot.sankey(steps=2)) == near({"level falls → battery": 8, "battery → grid, sold": 8})


def test_the_lit_paths_take_from_each_origin_what_tracing_says():
    figure = town().plot.sankey("school", to="rooms").data[0]
    lit = defaultdict(float)
    for source, value in list(zip(figure.link.source, figure.link.value, strict=True))[: len(figure.link.value) // 2]:
        lit[figure.node.customdata[source].removesuffix(", bought")] += value
    origins = town().paths.origins("school").query("destination == 'rooms'")
    assert len(origins) == 2
    assert [lit[name] for name in origins.origin] == near(list(origins.input))


def test_a_loop_is_drawn_as_two_stubs():
    engine = {"type": "converter", "input": "gas", "outputs": {"electricity": 0.5, "heat": 0.2}}
    back = {"type": "converter", "input": "heat", "outputs": {"gas": 1}}
    found = bands(
        study({"gas": market("gas", 1), "engine": engine, "back": back, "load": demand(50)}).run().plot.sankey()
    )
    assert [value for label, value in found.items() if "↻" in label] == near([20, 20])


def test_dispatch_balances_each_carrier_and_shows_prices_levels_and_commitment():
    figure, devices = town().plot.dispatch("school"), town().devices.query("hub == 'school'")
    sums = defaultdict(float)
    for bars in figure.select_traces({"type": "bar"}):
        sums[figure.layout[bars.yaxis.replace("y", "yaxis")].title.text] += bars.y
    assert {name: list(total) for name, total in sums.items()} == {
        f"{carrier} (kW)": near([0, 0, 0]) for carrier in ("electricity", "gas", "heat")
    }
    assert list(trace(figure, "rooms").y) == near([-90, -100, -60])
    assert list(trace(figure, "grid, selling").y[:3]) == near([0.05, 0.3, 0.05])
    assert list(figure.data[-2].y) == near([0, *devices.query("device == 'battery'").level])
    assert list(figure.data[-1].z[0]) == list(devices.query("device == 'chp'").on)
    assert figure.layout.xaxis.range == ("2024-10-27 01:00:00", "2024-10-27 04:00:00")  # though the clocks go back


def test_a_junction_is_not_counted_twice():
    devices = {"grid": grid(1), "bar": {"type": "junction", "carrier": "electricity"}, "load": demand(5)}
    figure = study(devices, {"grid": "bar", "bar": "load"}).run().plot.dispatch()
    assert {bars.name: bars.y[0] for bars in figure.select_traces({"type": "bar"})} == near({"grid": 5, "load": -5})


def test_a_carrier_keeps_its_colour():
    colour, plot = CARRIERS["gas"], town().plot
    assert trace(plot.dispatch("school"), "gas").marker.color == trace(plot.graph("school"), "gas").line.color == colour
    link = plot.sankey("school").data[0].link
    assert link.color[link.label.index("gas → chp (gas)")] == translucent(colour, 0.55)


@pytest.mark.parametrize("count", [1, 2])
def test_a_chps_points_are_those_of_each_unit(count):
    chp = plant()["chp"] | {"count": count, "must_run": True}
    result = study(
        {"gas": market("gas", 1), "chp": chp, "load": demand(90 * count), "rooms": demand(70 * count, "heat")}
    ).run()
    outline, points = result.plot.region().data
    assert np.c_[outline.y, outline.x][:-1].tolist() == REGION
    assert (list(points.x), list(points.y)) == (near([70]), near([90]))


def test_the_feeders_figures():
    result = town()
    voltage = result.feeder.voltage
    assert list(trace(result.plot.feeder(step=1), "bus").marker.color) == near(list(voltage.loc[1]))
    figure = result.plot.feeder()
    assert min(trace(figure, "bus").marker.color) == near(result.summary["feeder"]["min_voltage"])
    assert list(trace(figure, "hub").x) == [9, 3]
    assert result.plot.voltage().data[0].z == near(voltage.T.to_numpy())
    assert np.nanmax(trace(result.plot.voltage(), "floor").x) == 0.9
    assert result.plot.prices(steps=(2, 3)).data[0].z == near(result.feeder.price.loc[2:].T.to_numpy())
    assert trace(result.plot.convergence(), "best schedule").y[-1] == near(result.objective)


def test_a_network_with_coordinates_is_drawn_at_them():
    import pandapower as pp

    net = pp.create_empty_network()
    for place in [(0, 0), (30, 40)]:
        pp.create_bus(net, 0.4, geodata=place)
    pp.create_ext_grid(net, 0)
    pp.create_line(net, 0, 1, 0.1, "NAYY 4x50 SE")
    result = fn.Study(
        time={"steps": 1},
        hubs={"site": {"bus": 1, "devices": {"grid": grid(1), "load": demand(50)}}},
        feeder={"network": net},
    ).run()
    figure = result.plot.feeder()
    assert list(trace(figure, "bus").y) == [0, 40]
    assert list(trace(figure, "branch").marker.color) == near([result.summary["feeder"]["max_loading"]])


@pytest.mark.parametrize("kind", ANALYSES)
def test_each_analysis_has_a_figure_with_units_and_a_table(kind, tmp_path):
    result = analysed(kind)
    figure, table = result.plot.analysis(), result.analysis
    assert all("(" in own.title.text or own.title.text == "step" for own in (figure.layout.xaxis, figure.layout.yaxis))
    drawn = [value for each in figure.data for value in (*each.x, *each.y) if value is not None]
    costs = table[next(name for name in ("cost", "average", "critical_cost") if name in table)].dropna()
    assert len(costs)
    assert all(np.isclose(drawn, cost, rtol=1e-3).any() for cost in costs)
    result.save(tmp_path)
    assert fn.open_result(tmp_path) == result
    assert len((tmp_path / "analysis.csv").read_text(encoding="utf-8").splitlines()) == len(table) + 1


def test_a_stochastic_figure_says_which_scenario_it_is_of():
    assert "scenario dull" in analysed("stochastic").plot.sankey().layout.title.subtitle.text
    assert bands(analysed("stochastic").scenario("bright").plot.sankey())["sun → load"] == near(60)


def test_the_wiring_needs_no_series_and_shows_what_is_not_connected():
    devices = {"grid": grid("missing", 1), "battery": storage(1), "load": demand(1), "rooms": demand(1, "heat")}
    figure = study(devices).plot.graph()
    labels = [re.sub("<.*?>", " ", note.text).split(maxsplit=1) for note in figure.layout.annotations]
    assert [(name, kind.strip()) for name, kind in labels] == [
        ("grid", "grid"),
        ("grid", "grid, selling"),
        ("battery", "storage"),
        ("load", "demand"),
        ("rooms", "not connected"),
    ]
    assert len(figure.data[1].x) == 4  # the arrows


def test_names_stay_text_in_figures_and_notebooks():
    result = shop(AWKWARD, name=AWKWARD).run()
    for figure in (result.plot.sankey(), result.plot.dispatch(), result.plot.graph()):
        shown = str(figure.to_dict())
        assert "&lt;img" in shown
        assert "<img" not in shown and "$" not in shown
    for shown in (result._repr_html_(), result.study._repr_html_()):
        assert "&lt;img" in shown and "<img" not in shown
    assert "22 EUR" in result._repr_html_()


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: town().plot.sankey(), "name a hub"),
        (lambda: town().plot.sankey("school", to="room"), "did you mean 'rooms'"),
        (lambda: town().plot.region("school", "pump"), "no CHP 'pump'"),
        (lambda: town().plot.feeder(step=4), "at most 3"),
        (lambda: town().plot.analysis(), "no analysis"),
        (lambda: analysed("igdt").plot.feeder(), "no feeder"),
        (lambda: analysed("igdt").plot.prices(), "no feeder"),
        (lambda: analysed("igdt").plot.region(), "no CHP"),
    ],
)
def test_what_cannot_be_drawn_is_explained(draw, words):
    with pytest.raises(fn.StudyError, match=words):
        draw()
