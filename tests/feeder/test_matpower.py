"""MATPOWER cases: their statements, their branch model, and their faults."""

import random
import re

import numpy as np
import pytest
from feeders import consumer, prepared, study

import flownet as fn
from flownet.feeder.formats.matlab import Script
from flownet.feeder.formats.matpower import read_matpower
from flownet.feeder.sources import load_network

# Synthetic, in ohms and kVA.
CASE = """function mpc = lane
%LANE  Süd's feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ %% kVA
	1	3	0	0	0	0	1	1	0	20	1	1	1;
	2	1	500	0	0	0	1	1	0	20	1	1.1	0.9;
	7	1	1000	0	0	0	1	1	0	20	1	1.05	0.95;
];
mpc.gen = [
	1	0	0	10	-10	1	100	1	10	0;
];
mpc.branch = [
	1	2	1.8	1.05	0	0	0	0	0	0	1	-360	360;
	2	7	0.6	0.35	0	4	0	0	0	0	1	-360	360;
];
mpc.bus_name = {'station'; 'mill % 2'; 'Joe''s'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / ohms;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8)) / 1e3;
mpc.bus(:, PD) = mpc.bus(:, PD) * 0.8 / 1e3;
"""


def test_a_case_is_converted_by_its_closing_statements_and_its_result_reruns(tmp_path):
    (path := tmp_path / "lane.m").write_text(CASE, encoding="utf-8")
    net = load_network(path)
    assert net.load[["bus", "p_mw", "q_mvar"]].to_numpy() == pytest.approx(np.array([[2, 0.4, 0.3], [7, 0.8, 0.6]]))
    assert net.line.r_ohm_per_km.to_dict() == pytest.approx({1: 1.8, 2: 0.6})
    assert net.line.max_i_ka.tolist() == pytest.approx([np.nan, 4 / 20 / 3**0.5], nan_ok=True)
    assert net.bus.name.tolist() == ["station", "mill % 2", "Joe's"]
    assert net.bus.min_vm_pu[7] == 0.95
    result = study(path, consumer("Joe's", 100)).run()
    result.save(tmp_path / "out")
    again = fn.open_result(tmp_path / "out").study.run()
    assert again.feeder.voltage.to_numpy() == pytest.approx(result.feeder.voltage.to_numpy(), abs=1e-9)


@pytest.mark.parametrize(
    "saved",
    [
        CASE.replace("\n", "\r\n").encode("utf-16"),
        CASE.replace("\n", "\r").replace("Süd", "配电网络").encode("gbk"),
        re.sub(r"(?<=\d)\t", ", ", CASE).replace("mpc", "s").encode("utf-8-sig") + b"end",
    ],
    ids=["utf-16", "gbk", "commas"],
)
def test_a_case_as_people_save_it(saved, tmp_path):
    (path := tmp_path / "LANE.M").write_bytes(saved)
    assert load_network(path).load.p_mw.tolist() == pytest.approx([0.4, 0.8])


def test_the_power_flow_obeys_matpowers_branch_model(tmp_path):
    """Taps at either side, a phase shift, charging, a series capacitor, no base voltage, and each kind of generator."""
    bus = [[1, 3, 0, 0, 0, 0, 20], [2, 2, 5, 1, 0, 0, 110], [3, 1, 20, 8, 1, 4, 110], [4, 1, -3, 1, 0, 0, 0]]
    gen = [[1, 0, 0, 1.02, 1], [2, 6, 0, 1.01, 1], [2, 4, 0, 1.01, 1], [3, 2, 1, 1, 1], [4, 50, 0, 1, 0]]
    branch = [
        [1, 2, 0.01, 0.08, 0.02, 80, 0.97, 0, 1],
        [2, 3, 0.02, 0.06, 0.05, 0, 0, 0, 1],
        [3, 4, 0.001, -0.03, 0, 0, 1.04, -3, 1],
        [4, 1, 0.03, 0.2, -0.01, 0, 0, 0, 1],
        [3, 1, 0.01, 0.1, 0.3, 0, 1.1, 0, 0],
    ]
    tables = {
        "bus": [[*row[:6], 1, 1, 10, row[6], 1, 1.2, 0.8] for row in bus],
        "gen": [[*row[:3], 1e9, -1e9, row[3], 100, row[4], 1e9, 0] for row in gen],
        "branch": [[*row[:6], 0, 0, *row[6:]] for row in branch],
    }
    text = "".join(f"mpc.{name} = {str(rows).replace('],', '];')};\n" for name, rows in tables.items())
    (path := tmp_path / "ring.m").write_text("mpc.baseMVA = 100;\n" + text)
    result = study(path, consumer(3, 0)).run()
    voltage = (result.feeder.voltage * np.exp(1j * np.radians(result.feeder.angle))).to_numpy()[0]
    admittance = np.diag([complex(*row[4:6]) / 100 for row in bus])
    for first, second, r, x, b, _, ratio, shift, _ in branch[:4]:
        tap, series, ends = (ratio or 1) * np.exp(1j * np.radians(shift)), 1 / complex(r, x), [first - 1, second - 1]
        own = series + 0.5j * b
        admittance[np.ix_(ends, ends)] += [[own / abs(tap) ** 2, -series / tap.conjugate()], [-series / tap, own]]
    given = 100 * voltage * np.conj(admittance @ voltage)
    assert [given[1].real, *given[2:]] == pytest.approx([5, -18 - 7j, 3 - 1j], abs=1e-5)
    assert [voltage[0], abs(voltage[1])] == pytest.approx([1.02 * np.exp(1j * np.radians(10)), 1.01])
    assert result.feeder.loading.dropna(axis=1).columns.tolist() == ["trafo 1"]
    assert prepared(path).warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = [1 -2, 3 - 4, 5-6 +7]", [[1, -2, -1, -1, 7]]),
        ("x = [\n1 - 2\n-3\n]", [[-1], [-3]]),
        ("x = [-2^2 2^-1 2^3^2 1/2*4 (1 -2)]", [[-4, 0.5, 64, 2, -1]]),
        ("a = 2; x = [a (3) 12/sqrt(a + 2)]", [[2, 3, 6]]),
        ("x = 1./[2 4]'", [[0.5], [0.25]]),
        ("x = [1 2 ... more\n 3 4\n5 6 7 Inf]", [[1, 2, 3, 4], [5, 6, 7, np.inf]]),
        ("a = [1 2; 3 4]; x = a; a(1, 1) = 9; x(end, 1:end) = x(1, [2 1]) .^ 2", [[1, 2], [4, 1]]),
        ("x = 1\n%{\nx = 2\n%}\n# x = 3\n% x = 4", [[1]]),
    ],
)
def test_statements_mean_what_they_mean_in_matlab(text, expected):
    assert Script(text, {}).values["x"].tolist() == expected


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("disp('hello')", "not understood"),
        ("mpc = scale_load(2, mpc);", "call of scale_load"),
        ("if ohms, mpc.baseMVA = 1; end", "not understood"),
        ("mpc.bus(mpc.bus(:, PD) > 0, PD) = 0;", "'>' is not understood"),
        ("mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD);", "between matrices"),
        ("mpc.bus(4, PD) = 1;", "has 3 rows, and no 4"),
        ("mpc.bus(2, :) = [];", "do not fit"),
        ("mpc.baseMVA = 2i;", "'i' is not understood"),
        ("mpc.baseMVA = base;", "base is not defined"),
        ("return; mpc.baseMVA = 1;", "after the function's end"),
        ("x = [1 2", "never closed"),
        ("x = " + "(" * 999, "limit of 32"),
        ("x = 1:1e12;", "limit of 50,000,000 values"),
        ("x = (1:1e5) + (1:1e5)';", "limit of 50,000,000 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_statement_that_is_not_understood_is_refused_by_line(statement, words):
    with pytest.raises(ValueError, match=f"^line 25: .*{words}"):
        read_matpower(CASE + statement)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("500\t0", "500", "line 7: the row has 12 values, where others have 13"),
        ("1.8\t1.05", "1,8\t1,05", "line 14: .* write decimals as 1.5"),
        ("\t2\t7\t", "\t2\t8\t", "line 15: row 2 of mpc.branch ends at a bus that does not exist"),
        ("\t7\t1\t", "\t2\t1\t", "line 8: .* repeats"),
        ("\t7\t1\t", "\t7e9\t1\t", "line 8: .* up to 10,000,000"),
        ("\t4\t0\t0\t0\t0\t1", "\t4\t0\t0\t-1\t0\t1", "line 15: .* TAP"),
        ("acos(0.8)", "acos(80)", "no finite number for QD"),
        ("\t1\t3\t", "\t1\t1\t", "no source"),
        ("100\t1\t10", "100\t0\t10", "no generator in service"),
        ("mpc.gen =", "mpc.gens =", "no table mpc.gen"),
        ("function mpc", "function [baseMVA, bus]", "line 1: .* format 1"),
        ("mpc.version", "mpc.dcline = [2 7 1]; mpc.version", "no model of a DC line"),
    ],
)
def test_faulty_tables_are_named(old, new, words):
    with pytest.raises(ValueError, match=words):
        read_matpower(CASE.replace(old, new))


def test_a_line_without_reactance_has_a_power_flow(tmp_path):
    (path := tmp_path / "lane.m").write_text(CASE.replace("0.6\t0.35", "0.6\t0"), encoding="utf-8")
    line = study(path, consumer(7, 0)).run().lines.set_index("line").loc["line 2"]
    assert line.losses > 1
    assert line.reactive == pytest.approx(600)


def mangled(text, chance):
    words = re.findall(r"[\w.]+|\s+|.", text)
    spare = [*words, *"[]{}()':;,=-^.~\"\0²", "...", "NaN", "Inf", "1e999", "1e-320", "1e300", "end", "[]", "%{\n"]
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(words))
        words[at : at + chance.choice([0, 1, 1, 1, 4])] = chance.choices(spare[-30:] if at % 2 else spare, k=at % 3)
    return "".join(words)


def test_a_mangled_script_is_read_or_refused_by_line():
    chance, refused = random.Random(0), 0
    for _ in range(300):
        try:
            Script(mangled(CASE[: CASE.index("[PQ")], chance), {})
        except ValueError as error:
            assert re.match(r"line \d+: ", str(error))
            refused += 1
    assert 50 < refused < 300
