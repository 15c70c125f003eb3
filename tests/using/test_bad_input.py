"""Bad input gets all its errors at once, each in its place, and none that only follows from another."""

import json
from copy import deepcopy

import pytest
import yaml
from using_studies import STUDY, faults, write

import flownet as fn


def top(line):
    return "name: School", line


# An edit, the line of its one fault, and words of the message.
MISTAKES = {
    "field": (("max_output", "max_ouput"), 10, "device boiler, field max_ouput: unknown field; did you mean 'max_out"),
    "required field": (("profile: heat", "profil: heat"), 12, "did you mean 'profile'?"),
    "missing field": (("carrier: gas, ", ""), 9, "hub school, device gas, field carrier: is required"),
    "type": (("type: boiler", "type: boyler"), 10, "did you mean 'boiler'?"),
    "series": (("buy_price: price", "buy_price: prise"), 8, "there is no series 'prise'; did you mean 'price'?"),
    "no price": ((", buy_price: 0.05", ""), 9, "field buy_price: is required"),
    "range": (("0.9", "-0.9"), 10, "field efficiency: must be"),
    "unit": (("50", "50 kWh"), 10, "kWh does not convert to kW"),
    "flag for number": (("50", "true"), 10, "must be a number, not True"),
    "infinity": (("50", ".inf"), 10, "finite"),
    "list entry": (("[9, 18]", "[9, x]"), 4, "series heat (entry 2): must be a number"),
    "length": (("[10, 20]", "[10, 20, 30]"), 11, "has 3 values, but the study has 2 steps"),
    "destination": (("[rooms]", "[room]"), 16, "did you mean 'rooms'?"),
    "number as name": (("[rooms]", "[1]"), 16, "put 1 in quotes"),
    "carrier": (("gas: [boiler]", "gas: [rooms]"), 15, "gas gives gas, and rooms takes heat"),
    "twice": (("[lights]", "[lights, lights]"), 14, "listed twice"),
    "duplicate key": (("  heat: [9, 18]", "  heat: [9, 18]\n  heat: [1, 2]"), 5, "the first is on line 4"),
    "series key": (("series:", "serie:"), 2, "did you mean 'series'?"),
    "devices key": (("devices:", "device:"), 7, "did you mean 'devices'?"),
    "flows key": (("flows:", "flow:"), 13, "did you mean 'flows'?"),
    "hubs key": (("hubs:", "hub:"), 5, "did you mean 'hubs'?"),
    "line break": (("school:", '"a\\nb":'), 5, "must not hold a line break"),
    "zone": (top("time: {zone: Europe/Berln}"), 1, "did you mean 'Europe/Berlin'?"),
    "now": (top("time: {start: now}"), 1, "must be a date"),
    "far future": (top("time: {start: 2262-04-11 23:00}"), 1, "must end before"),
    "power": (top("units: {power: mw}"), 1, "did you mean 'MW'?"),
    "objective": (top("objective: emission"), 1, "did you mean 'emissions'?"),
    "solver": (top("solve: {solver: higs}"), 1, "did you mean 'highs'?"),
    "marker as key": (top('"[key]": 1'), 1, "unknown field"),
    "format as text": (top('flownet: "1"'), 1, "must be the number 1"),
    "later format": (top("flownet: 2"), 1, "needs a later flownet"),
    "file": (("[9, 18]", "{file: a.xlsx}"), 4, "there is no such file"),
    "comma in braces": (("0.9", "0,9"), 10, "the comma in '0,9' ends the value"),
    "comma in a number": (("50", "'1,500'"), 10, "write numbers like 1234.5"),
    "commas in a list": (("[9, 18]", "[9,5, 18,5]"), 4, "'9,5' may be one number or two"),
    "thousands in a list": (("[9, 18]", "[900, 1,200.5]"), 4, "'1,200.5' may be one number or two"),
    "no space": (("type: boiler", "type:boiler"), 10, "put a space after the colon in 'type:boiler'"),
    "backslash": (("[9, 18]", r'{file: "data\heat.csv"}'), 4, "write a path with /"),
    "tag": (top("name: !!bool yes"), 1, "does not fit its tag"),
    "not a number": (("50", ".nan"), 10, "finite"),
    "long number": (("50", "9" * 100_000 + " x"), 10, "there is no series"),
    "steps": (top("time: {steps: 1000001}"), 1, "limit of 1,000,000"),
    "tab": (("  heat:", "\theat:"), 4, "not valid YAML"),
    "bracket": (("[9, 18]", "[9, 18"), 5, "from line 4"),
    "alias": (("[9, 18]", "*absent"), 4, "undefined alias"),
    "merge": (top("<<: 3"), 1, "only mappings can be merged"),
}


@pytest.mark.parametrize(("edit", "line", "words"), MISTAKES.values(), ids=MISTAKES)
def test_one_mistake_is_one_fault(edit, line, words, tmp_path):
    path = write(tmp_path, edit)
    (fault,) = faults(path)
    assert str(fault).startswith(f"{path}:{line}: ")
    assert words in str(fault)


@pytest.mark.parametrize(
    "names",
    [
        ("objective", "series", "missing field", "field", "length", "destination"),
        ("zone", "list entry", "series", "type", "carrier"),
        ("power", "series", "destination"),
        ("series", "unit", "flows key"),
        ("series", "no price", "twice", "number as name"),
    ],
)
def test_several_mistakes_come_together_in_the_order_of_the_file(names, tmp_path):
    found = faults(write(tmp_path, *(MISTAKES[name][0] for name in names)))
    expected = [MISTAKES[name] for name in names]
    assert [fault.line for fault in found] == [line for _, line, _ in expected]
    assert all(words in str(fault) for fault, (_, _, words) in zip(found, expected, strict=True))


def test_a_misspelt_field_does_not_hide_the_others_of_its_device(tmp_path):
    found = faults(write(tmp_path, ("buy_price: price", "buy_price: prise, maxbuy: 1, max_sell: 1 h")))
    assert {fault.place[-1] for fault in found} == {"buy_price", "maxbuy", "max_sell"}


def test_a_duplicate_key_does_not_hide_a_wrong_name(tmp_path):
    assert [fault.line for fault in faults(write(tmp_path, MISTAKES["duplicate key"][0], ("[rooms]", "[a]")))] == [
        5,
        17,
    ]


def test_a_broken_feeder_is_not_taken_for_an_absent_one(tmp_path):
    found = faults(write(tmp_path, top("objective: losses\nfeeder: {network: ieee3, loss_price: prise}")))
    assert {fault.place for fault in found} == {("feeder", "network"), ("feeder", "loss_price")}


def places(node, place=()):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield (*place, key)
        yield from places(value, (*place, key))


@pytest.mark.parametrize("wrong", [True, [[]], {"": {"a": 1}}], ids=repr)
def test_a_wrong_type_anywhere_is_blamed_there_and_nowhere_else(wrong, tmp_path):
    study = yaml.safe_load(STUDY)
    for place in places(study):
        holder = changed = deepcopy(study)
        for key in place[:-1]:
            holder = holder[key]
        holder[place[-1]] = wrong
        found = faults(write(tmp_path, text=json.dumps(changed, indent=1)))
        assert {fault.place[: len(place)] for fault in found} == {place}
        assert all(fault.line for fault in found)


@pytest.mark.parametrize("text", ["", "[]", "words", "a: &a [*a]", "[" * 5000, "a: 1\n---\nb: 2", "a: \0", "? [a]: 1"])
def test_a_file_that_is_no_study_is_named(text, tmp_path):
    path = write(tmp_path, text=text)
    (fault,) = faults(path)
    assert fault.file == str(path)


def test_loading_never_runs_code(tmp_path):
    (fault,) = faults(write(tmp_path, top(f"name: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']")))
    assert "is not allowed" in fault.message
    assert not (tmp_path / "made").exists()


SHARED = """\
time: {steps: 1}
hubs:
  a:
    devices: &plant
      grid: &grid {type: grid, buy_price: 2}
      load: {type: demand, carrier: electricity, profile: 1e1}
  b:
    devices:
      grid: {buy_price: 3, <<: *grid}
      <<: *plant
"""


def test_own_keys_win_over_merged_ones(tmp_path):
    assert fn.load(write(tmp_path, text=SHARED)).run().summary["hubs"] == {"a": {"cost": 20}, "b": {"cost": 30}}


def test_a_fault_that_an_alias_repeats_is_listed_once(tmp_path):
    (fault,) = faults(write(tmp_path, ("1e1", "-1"), text=SHARED))
    assert fault.line == 6


@pytest.mark.parametrize("name", ["no", "On", "=A1", "a.b", "Süd 学校", "2024-01-01", "12:30", "why?"])
def test_an_odd_name_is_just_a_name(name, tmp_path):
    path = write(tmp_path, ("rooms:", f"{name}:"), ("boiler: [rooms]", f"boiler: {name}"))
    assert fn.load(path).hubs["school"].graph.has_edge("boiler", name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_study_saved_on_windows_and_typed_loosely(encoding, newline, tmp_path):
    text = "time: {step: 60 minutes}\n" + STUDY.replace("School", "Süd €").replace("50", "5e1").replace("  ", "\xa0 ")
    (tmp_path / "study.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    study = fn.load(tmp_path / "study.yaml")
    assert (study.name, study.run().cost) == ("Süd €", pytest.approx(6.5))


@pytest.mark.parametrize(
    "edit",
    [
        top("time: {step: 60m, steps: 2e0}"),
        ("[9, 18]", "[9,18]"),
        ("50", "1_000.5"),
        ("buy_price: price", "buy_price: price, exclusive: No"),
    ],
)
def test_what_is_loose_but_clear_is_read(edit, tmp_path):
    assert fn.load(write(tmp_path, edit)).run().cost == pytest.approx(6.5)


@pytest.mark.parametrize(("name", "encoding"), [("Школа", "cp1251"), ("ビル", "cp932")])
def test_another_code_page_is_not_taken_for_the_western_one(name, encoding, tmp_path):
    (tmp_path / "study.yaml").write_bytes(STUDY.replace("School", name).encode(encoding))
    assert "line 1 is not UTF-8" in faults(tmp_path / "study.yaml")[0].message
