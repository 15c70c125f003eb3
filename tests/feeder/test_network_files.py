"""pandapower's JSON and Excel files are read as data, and give the network that was saved."""

import json
import re
import sys
from functools import cache
from io import BytesIO

import numpy as np
import openpyxl
import pandapower as pp
import pandapower.control
import pandas as pd
import pytest
from feeders import Truth, cable, chain, consumer, prepared, study
from pandapower.io_utils import to_dict_of_dfs

import flownet as fn
from flownet.feeder.formats import pandapower_json
from flownet.feeder.sources import load_network, quiet


@cache
def village():
    net = chain()
    low = pp.create_bus(net, 0.4, name="NA", geodata=(7.5, 48.25))
    pp.create_transformer(net, 3, low, "0.4 MVA 20/0.4 kV", tap_pos=-2)
    pp.create_load(net, low, 0.2, 0.05)
    pp.create_load(net, low, 5, in_service=False)
    pp.create_switch(net, 3, cable(net, 0, 3, c_nf_per_km=300), "l", closed=False)
    pp.control.DiscreteTapControl(net, 0, 0.98, 1.02, in_service=False)
    net.f_hz, net.user_pf_options = 60, {"trafo_model": "pi"}
    return net


@cache
def workbook():
    """As `to_excel` writes it, which needs a package that flownet does not."""
    with quiet(), pd.ExcelWriter(data := BytesIO(), engine="openpyxl") as writer:
        for name, table in to_dict_of_dfs(village(), include_std_types=False, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    return data.getvalue()


def edited(folder, *changes):
    book = openpyxl.load_workbook(BytesIO(workbook()))
    for sheet, row, column, value in changes:
        book[sheet].cell(row, [cell.value for cell in book[sheet][1]].index(column) + 1).value = value
    book.create_sheet("Read me", 0)["A1"] = "Synthetic"
    book.save(path := folder / "net.xlsx")
    return path


def refusal(path, **fields):
    with pytest.raises(fn.StudyError) as caught:
        prepared(path, **fields)
    return str(caught.value)


def test_both_formats_give_the_network_that_was_saved(tmp_path):
    (tmp_path / "net.json").write_text(pp.to_json(village()), encoding="utf-16")
    typed = ("load", 6, "in_service", " False"), ("load", 5, "p_mw", "0.2"), ("line", 1, "df", "DF ")
    expected = Truth(village())().res_bus.vm_pu.to_numpy()
    for path in (tmp_path / "net.json", edited(tmp_path, *typed)):
        net = load_network(path)
        assert Truth(net)().res_bus.vm_pu.to_numpy() == pytest.approx(expected, abs=1e-12)
        assert (net.bus.name[4], json.loads(net.bus.geo[4])["coordinates"]) == ("NA", [7.5, 48.25])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("load", 3, "p_mw", "0,5"), "sheet 'load', row 3: p_mw must be a number"),
        (("load", 3, "in_service", "nein"), "sheet 'load', row 3: in_service must be true or false"),
        (("line", 2, "in_service", None), "but is empty"),
        (("load", 4, None, None), "row 4: the index"),
        (("load", 3, "bus", 17), "load 1 has the bus 17, but there is no such bus"),
        (("load", 2, None, 4e9), "whole numbers from 0 to 10,000,000"),
        (("controller", 2, "in_service", True), "controller 0 cannot be honoured"),
    ],
)
def test_a_slip_in_a_workbook_is_named(change, words, tmp_path):
    assert words in refusal(edited(tmp_path, change))


def test_a_hidden_sheet_is_not_passed_over(tmp_path):
    book = openpyxl.load_workbook(BytesIO(workbook()))
    book["load"].sheet_state = "hidden"
    book.save(tmp_path / "net.xlsx")
    assert "'load' is hidden" in refusal(tmp_path / "net.xlsx")


def test_no_file_has_a_module_imported(tmp_path, monkeypatch):
    (tmp_path / "bystander.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "bystander", "_class": "Thing", "_object": "{}"}
    cells = ("controller", 2, "object"), ("controller", 2, "recycle"), ("bus", 2, "geo")
    result = study(edited(tmp_path, *((*cell, json.dumps(thing)) for cell in cells)), consumer(3, 1)).run()
    result.save(tmp_path / "out")
    data = json.loads((saved := tmp_path / "out/network.json").read_text())
    data["_object"]["std_types"] = {"_module": "numpy", "_class": "array", "_object": [thing]}
    saved.write_text(json.dumps(data))
    with pytest.raises(fn.StudyError, match=r"bystander\.Thing"):
        fn.open_result(tmp_path / "out").study.check()
    assert "bystander" not in sys.modules


def test_limits_are_stated(tmp_path):
    for depth in (40, 100_000):
        (path := tmp_path / "net.json").write_text('{"name": ' + "[" * depth + "]" * depth + "}")
        assert "limit of 32 levels" in refusal(path)
    path.write_text("[" + "[]," * pandapower_json.MOST_BRACKETS + "[]]")
    assert "limit of 2,000,000 rows" in refusal(path)
    with path.open("wb") as file:
        file.truncate(pandapower_json.MOST_BYTES + 1)
    assert "limit of 200 MB" in refusal(path)
    buses = pp.create_buses(net := chain(), 1200, 20)
    pp.create_lines_from_parameters(net, np.full(1200, 3), buses, 1, 0.6, 0.35, 0, 1)
    assert "limit of 10,000,000" in refusal(net, steps=8760)
    assert "could run code" in refusal(tmp_path / "net.p")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("Master.DSS", "", "OpenDSS .* from_opendss"),
        ("grid_EQ.xml", "", "CIM/CGMES .* from_cim"),
        ("case.raw", "", "PSS/E .* psse2mpc"),
        ("grid.dgs", "", "PowerFactory .* from_pfd"),
        ("feeder.glm", "", "GridLAB-D .* to_json"),
        ("grid.uct", "", "UCTE.* from_ucte"),
        ("elec.nc", "", "PyPSA .* to_json"),
        ("case.mat", "", "MATLAB .* savecase"),
        ("input.json", '{"version": "1.0", "type": "input", "data": {"node": []}}', "power-grid-model .* to_json"),
        ("case.json", '{"baseMVA": 100, "bus": {}, "branch": {}}', "PowerModels .* export_matpower"),
    ],
)
def test_another_tools_format_is_named_with_what_to_do(name, text, words, tmp_path):
    (tmp_path / name).write_text(text)
    assert re.search(words.replace(" .* ", ".*which flownet does not read.*"), refusal(tmp_path / name))
