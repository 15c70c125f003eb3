"""Values that depend on a tap or a step are those of a plain network, and a tap that does not count is named."""

import json
from copy import deepcopy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from feeders import Truth, chain, consumer, prepared, study
from pandapower.control import Characteristic, SplineCharacteristic
from pandapower.io_utils import to_dict_of_dfs

import flownet as fn
from flownet.feeder.sources import quiet

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")  # of what is odd in these networks on purpose

THREE = ["vk_hv_percent", "vk_mv_percent", "vk_lv_percent", "vkr_hv_percent", "vkr_mv_percent", "vkr_lv_percent"]


def substations():
    """Trafos 0 and 1 at the taps −1 and 2, a trafo3w at 1, and two shunts."""
    net = chain()
    for bus, position in ((2, -1), (3, 2)):
        pp.create_transformer(net, bus, low := pp.create_bus(net, 0.4), "0.63 MVA 20/0.4 kV", tap_pos=position)
        pp.create_load(net, low, 0.4, 0.2)
    net.ext_grid["bus"] = high = pp.create_bus(net, 110)
    pp.create_transformer3w(net, high, 0, pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    pp.create_shunts(net, [1, 2], -0.1, step=2, max_step=3, vn_kv=20)
    return net


def with_curves():
    """As pandapower 2 has them. Returns the network and its plain equivalent."""
    net, plain = substations(), substations()
    for kind in ("trafo", "trafo3w"):
        net[kind] = net[kind].drop(columns=["tap_dependency_table", "id_characteristic_table"], errors="ignore")
        net[kind]["tap_dependent_impedance"] = True
    parabola = SplineCharacteristic(net, [-2, 0, 2], [5, 6, 7.5]).index
    straight = Characteristic(net, np.array([-2, 2]), pd.Series([1.0, 2.0])).index
    monotone = SplineCharacteristic(net, [-2, 0, 2], [8, 12, 16], interpolator_kind="Pchip").index
    net.trafo["vk_percent_characteristic"] = parabola
    net.trafo["vkr_percent_characteristic"] = pd.array([straight, None], "Int64")
    net.trafo3w["vk_hv_percent_characteristic"] = monotone
    plain.trafo["vk_percent"] = [6 - 0.625 + 0.0625, 7.5]
    plain.trafo.loc[0, "vkr_percent"], plain.trafo3w["vk_hv_percent"] = 1.25, 14.0
    return net, plain


def with_tables():
    """As pandapower 3 has them. The two trafos share a characteristic, and only one shunt follows its own."""
    net, plain = substations(), substations()
    two = {
        "id_characteristic": 4,
        "step": [-1, 2],
        "voltage_ratio": [0.97, 1.04],
        "vk_percent": [5, 7],
        "vkr_percent": 1,
    }
    three = {"id_characteristic": 0, "step": [0, 1], "voltage_ratio": [1, 1.02]}
    three |= dict(zip(THREE, [12.0, 11.0, 13.0, 0.3, 0.3, 0.3], strict=True))
    net["trafo_characteristic_table"] = pd.concat(map(pd.DataFrame, (two, three)), ignore_index=True).assign(
        angle_deg=0
    )
    for kind, number in (("trafo", 4), ("trafo3w", 0)):
        net[kind]["tap_dependency_table"], net[kind]["id_characteristic_table"] = True, number
        net[kind]["tap_changer_type"], plain[kind]["tap_pos"] = "Tabular", 0
    plain.trafo["vn_hv_kv"], plain.trafo["vk_percent"], plain.trafo["vkr_percent"] = [19.4, 20.8], [5.0, 7.0], 1.0
    plain.trafo3w[["vn_hv_kv", *THREE]] = [110 * 1.02, *(three[name] for name in THREE)]
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-0.1, -0.5], "p_mw": [0, 0.002]}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    net.shunt["step_dependency_table"], net.shunt["id_characteristic_table"] = [True, False], 0
    plain.shunt.loc[0, ["q_mvar", "p_mw"]] = -0.25, 0.001
    return net, plain


def as_object(net, _):
    return net


def as_json(net, folder):
    pp.to_json(net, str(path := folder / "net.json"))
    return path


def as_workbook(net, folder):
    with quiet(), pd.ExcelWriter(path := folder / "net.xlsx", engine="openpyxl") as writer:
        for name, table in to_dict_of_dfs(net, include_std_types=False, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    return path


def voltages(result):
    return result.feeder.voltage.loc[1].tolist()


def warnings(net):
    return [warning.message for warning in prepared(net).warnings]


@pytest.mark.parametrize(
    "given", [as_json, *(pytest.param(form, marks=pytest.mark.slow) for form in (as_object, as_workbook))]
)
@pytest.mark.parametrize("make", [with_curves, with_tables])
def test_the_values_at_the_present_position_count(make, given, tmp_path):
    net, plain = make()
    network = prepared(given(net, tmp_path))
    assert network.warnings == []
    assert Truth(network.net)().res_bus.vm_pu.tolist() == pytest.approx(Truth(plain)().res_bus.vm_pu.tolist(), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("make", [with_curves, with_tables])
def test_they_hold_in_a_result_that_is_reopened(make, tmp_path):
    net, plain = make()
    before = deepcopy(net.trafo)
    study(net, consumer(4, 50), voltage=[0.8, 1.1]).run().save(tmp_path / "out")
    opened = fn.open_result(tmp_path / "out")
    expected = pytest.approx(Truth(plain, 4)(50).res_bus.vm_pu.tolist(), abs=1e-8)
    assert voltages(opened) == expected
    assert voltages(opened.study.run()) == expected
    assert opened.to_pandapower(1).res_bus.vm_pu.tolist() == expected
    assert net.trafo.equals(before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "table", "column", "value", "words"),
    [
        (with_tables, "trafo", "tap_pos", 1, "trafo 0 follows .* no row for id_characteristic 4 and step 1"),
        (with_tables, "trafo3w", "id_characteristic_table", None, "trafo3w 0 .* has no id_characteristic_table"),
        (with_tables, "trafo_characteristic_table", "vk_percent", None, "trafo 0 .* no number for vk_percent"),
        (with_tables, "trafo_characteristic_table", "step", -1, "trafo 0 .* different rows"),
        (with_tables, "trafo_characteristic_table", "vkr_percent", 9, "trafo 0 has no reactance"),
        (with_tables, "shunt", "step", 3, "shunt 0 follows the shunt_characteristic_table, which has no row"),
        (with_curves, "trafo", "vk_percent_characteristic", 9, "trafo 0 follows characteristic 9, but there is no"),
        (with_curves, "trafo3w", "vk_hv_percent_characteristic", None, "trafo3w 0 has tap_dependent_impedance, but"),
        (with_curves, "characteristic", "object", None, "vk_percent of trafo 0 .* cannot read"),
    ],
)
def test_a_value_that_cannot_be_looked_up_is_refused(make, table, column, value, words):
    (net := make()[0])[table][column] = value
    with pytest.raises(fn.StudyError, match=words):
        prepared(net)


def test_a_curve_of_another_class_is_refused_unbuilt(tmp_path):
    path = as_json(with_curves()[0], tmp_path)
    path.write_text(path.read_text().replace("SplineCharacteristic", "OtherCharacteristic"))
    with pytest.raises(fn.StudyError, match="trafo 0 follows characteristic 0, which flownet cannot read"):
        prepared(path)


@pytest.mark.slow
def test_a_file_of_pandapower_2_keeps_its_taps_and_curves(tmp_path):
    net, plain = with_curves()
    for kind in ("trafo", "trafo3w"):
        net[kind] = net[kind].drop(columns="tap_changer_type").assign(tap_phase_shifter=False)
    expected = pytest.approx(Truth(plain)().res_bus.vm_pu.tolist(), abs=1e-8)
    data = json.loads(pp.to_json(net))
    data["_object"] |= {"version": "2.14.11", "format_version": "2.14.0"}
    (path := tmp_path / "net.json").write_text(json.dumps(data))
    assert voltages(study(path).run()) == expected
    assert warnings(path) == []


def test_taps_with_no_changer_are_ignored_with_one_warning():
    net, neutral = substations(), substations()
    for kind in ("trafo", "trafo3w"):
        net[kind]["tap_changer_type"] = neutral[kind]["tap_changer_type"] = None
        neutral[kind]["tap_pos"] = neutral[kind].tap_neutral
    assert voltages(study(net).run()) == pytest.approx(Truth(neutral)().res_bus.vm_pu.tolist(), abs=1e-8)
    [warning] = warnings(net)
    assert warning.startswith("tap_pos of trafo 0 and 2 more is ignored, as in pandapower, because tap_changer_type is")
    assert "'Ratio'" in warning
    assert warnings(neutral) == []


SECOND_TAP = {"tap2_pos": 1, "tap2_neutral": 0, "tap2_side": "lv", "tap2_step_percent": 2.0, "tap2_step_degree": 0.0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "columns", "words"),
    [
        ("trafo", {"tap_changer_type": "ratio"}, "tap_changer_type is 'ratio'"),
        ("trafo", {"tap_changer_type": "Tabular"}, "tap_changer_type is 'Tabular'"),
        ("trafo", {"tap_side": "HV"}, "tap_side is none of hv, lv"),
        ("trafo", {"tap_neutral": np.nan}, "tap_neutral is empty"),
        ("trafo", {"tap_step_percent": np.nan}, "tap_step_percent is empty"),
        ("trafo", SECOND_TAP, "tap2_changer_type is empty"),
        ("trafo", SECOND_TAP | {"tap2_changer_type": "Ratio"}, None),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": np.nan}, "tap_step_degree is empty"),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 0.0}, None),
        ("trafo3w", SECOND_TAP | {"tap2_changer_type": "Ratio"}, "only one tap changer"),
    ],
)
def test_a_tap_is_warned_of_just_when_pandapower_ignores_it(kind, columns, words):
    net = substations()
    net[kind] = net[kind].assign(**columns)
    moved = deepcopy(net)
    moved[kind]["tap2_pos" if "tap2_pos" in columns else "tap_pos"] += 1
    assert np.allclose(Truth(net)().res_bus.vm_pu, Truth(moved)().res_bus.vm_pu) == bool(words)
    assert [words in warning for warning in warnings(net)] == [True] * bool(words)


@pytest.mark.slow
def test_a_curve_that_pandapower_ignores_is_warned_of():
    net = with_curves()[0]
    net.trafo["tap_dependency_table"] = net.trafo3w["tap_dependency_table"] = False
    with quiet():
        assert voltages(study(net).run()) == pytest.approx(Truth(net)().res_bus.vm_pu.tolist(), abs=1e-8)
    assert "tap_dependent_impedance of trafo 0 and 2 more is ignored" in warnings(net)[0]


def test_a_flag_that_is_written_as_text_counts():
    net, _ = with_tables()
    net.trafo["tap_dependency_table"] = ["TRUE", "False"]
    assert prepared(net).net.trafo.vk_percent.tolist() == [5, net.trafo.vk_percent[1]]
