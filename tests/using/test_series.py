"""Series in every form, as the power that a schedule then serves."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from using_studies import buying, dated

import flownet as fn


def served(profile, **study):
    return pytest.approx(list(buying(profile, **study).run().flows.power))


def in_csv(folder, text, encoding="utf-8", **entry):
    (folder / "data.csv").write_bytes(text.encode(encoding))
    return {"load": {"file": folder / "data.csv", **entry}}


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series, pd.Index, dated])
def test_any_sequence_is_a_series_in_a_field_or_by_name(form):
    assert served(form([1, 2, 3])) == [1, 2, 3]
    assert served("load", series={"load": form([1, 2, 3])}) == [1, 2, 3]


@pytest.mark.parametrize(
    ("fields", "power"),
    [
        ({"scale": 2, "offset": 1}, [3, 5]),
        ({"scale": "2 MW "}, [2000, 4000]),
        ({"scale": "50 %", "offset": "1 MW"}, [1000.5, 1001]),
    ],
)
def test_scale_and_offset(fields, power):
    assert served({"series": "shape", **fields}, series={"shape": [1, 2]}) == power


@pytest.mark.parametrize(("step", "hours"), [("15min", 0.25), (0.1, 0.1), ("1d", 24), (timedelta(minutes=7), 7 / 60)])
@pytest.mark.parametrize("power", ["kW", "MW"])
def test_cost_follows_the_step_and_not_the_unit(step, hours, power):
    study = buying("2 MW", "80 EUR/MWh", time={"step": step, "steps": np.int64(3)}, units={"power": power})
    assert study.run().cost == pytest.approx(2 * 80 * 3 * hours)


@pytest.mark.parametrize(
    ("time", "power"),
    [
        ({"step": "2h"}, [3, 7]),
        ({"step": "30min", "steps": 3}, [2, 2, 4]),
        ({"step": "80min"}, [2.5, 5, 7.5]),
        ({"start": "2024-01-15 00:30", "steps": 2}, [3, 5]),
        ({"start": "2024-01-15 01:00", "end": "2024-01-15 03:00"}, [4, 6]),
        ({"end": "2024-01-15 04:00", "steps": 1}, [8]),
    ],
)
def test_a_dated_series_gives_its_mean_over_each_step(time, power):
    assert served(dated([2, 4, 6, 8]), time=time) == power
    assert served(dated([2, 4, 6, 8])[::-1], time=time) == power


def test_series_in_different_zones_meet_by_instant():
    price = dated([100, 1, 10], "2024-01-14 22:00", zone="UTC")
    assert buying(dated([2, 3], zone="Europe/Berlin"), price).run().cost == pytest.approx(32)


@pytest.mark.parametrize(
    ("start", "end", "steps"), [("2024-03-31", "2024-04-01", 23), ("2024-10-27", "2024-10-28", 25)]
)
@pytest.mark.parametrize("bare", [False, True])
def test_a_day_on_which_the_clocks_change(start, end, steps, bare):
    load = dated(range(30), start, zone="Europe/Berlin")
    time = {"start": start, "end": end, "zone": "Europe/Berlin"}
    assert served(load.tz_localize(None) if bare else load, time=time) == list(range(steps))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(dated([1, 2], every="30min").index, dtype="timestamp[ns][pyarrow]"),
        pd.interval_range(pd.Timestamp("2024-01-15"), periods=2, freq="30min"),
    ],
)
def test_other_kinds_of_index_tell_the_time_too(index):
    assert served(pd.Series([1, 3], index), time={"step": 1}) == [2]


def test_a_zone_that_is_borrowed_from_another_series_is_warned_of():
    series = {"load": dated([1, 2]), "price": dated([1, 2], zone="UTC")}
    (warning,) = buying("load", "price", series=series).run().summary["warnings"]
    assert "series load: names no zone" in warning
    assert not buying("load", "price", series=series, time={"zone": "UTC"}).run().summary["warnings"]


@pytest.mark.parametrize("name", ["load_mw", "time", "step", "total"])
def test_a_result_s_series_read_back_exactly(name, tmp_path):
    series = {name: [1, 1, 1, 1, 1, 1, 1.234, 7.234], "b": [-999, 1e-7, 1 / 3, *[0] * 5], "c": [2024011506.25] * 8}
    buying(name, series=series).run().save(tmp_path / "out")
    saved = fn.load(tmp_path / "out" / "study.yaml")._checked().series
    assert {key: (column.unit, column.values.tolist()) for key, column in saved.items()} == {
        key: (None, values) for key, values in series.items()
    }


@pytest.mark.parametrize(
    ("profile", "time", "words"),
    [
        (1, {}, "give `steps`"),
        ([], {}, "must not be empty"),
        ([1, 2], {"steps": 3}, "has 2 values, but the study has 3 steps"),
        (np.array([1, np.nan]), {}, r"not nan \(step 2\)"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, r"not nan \(step 2\)"),
        (np.ones((2, 2)), {}, "one dimension"),
        (pd.DataFrame({"a": [1]}), {}, "one column"),
        (pd.Series([1, 2], ["2024-01-15 00:00", "2024-01-15 00:15"]), {}, "to_datetime"),
        (pd.Series([1, 2], [date(2024, 1, 1), date(2024, 1, 2)]), {}, "to_datetime"),
        (pd.Series([1, 2], pd.to_timedelta([0, 15], "min")), {}, "no DatetimeIndex"),
        (pd.Series([1, 2], ["00:00", "00:15"]), {}, "no DatetimeIndex"),
        (pd.concat({"site": dated([1, 2])}), {}, "no DatetimeIndex"),
        (dated([1, 2, 3], every="ME"), {}, "give each month its first day"),
        (dated([1, 2]), {"steps": 3}, "covers 2024-01-15 00:00 to 2024-01-15 02:00"),
        (dated([1, None, 3]), {}, "no number for 2024-01-15 01:00"),
        (dated([1, 2, 3, 4]).iloc[[0, 1, 3]], {}, "no value for 2024-01-15 02:00"),
        (dated([1, 2]).iloc[[0, 1, 1]], {}, "two values for 2024-01-15 01:00"),
        (dated([1, 2, 3], "2024-03-31"), {"zone": "Europe/Berlin"}, "the clocks skip it"),
        (1, {"start": "2024-01-15", "end": "2024-01-15 01:30"}, "whole number"),
    ],
)
def test_a_series_that_does_not_fit_is_refused(profile, time, words):
    with pytest.raises(fn.StudyError, match=words):
        buying(profile, time=time).check()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_csv_as_editors_save_it(encoding, newline, tmp_path):
    text = 'Load (Süd),"a, b"\n 1.5 ,x\n"2e1",y\n,\n\n'.replace("\n", newline)
    assert served("load", series=in_csv(tmp_path, text, encoding)) == [1.5, 20]


@pytest.mark.parametrize(
    ("header", "entry", "power"),
    [
        ("load", {}, [2, 6]),
        ("load [MW]", {}, [2000, 6000]),
        ("load (kWh)", {}, [8, 24]),
        ("load [MW]", {"unit": "W"}, [0.002, 0.006]),
    ],
)
def test_a_column_s_unit_converts_at_any_step(header, entry, power, tmp_path):
    rows = "".join(f"2024-01-15T00:{15 * k:02}Z,{value}\n" for k, value in enumerate([1, 3, 5, 7]))
    assert served("load", series=in_csv(tmp_path, f"time,{header}\n{rows}", **entry), time={"step": "30min"}) == power


def test_a_file_may_have_its_own_zone_and_holes_outside_the_study(tmp_path):
    text = "time,load\n2024-01-15 00:00,\n2024-01-15 01:00,2\n2024-01-15 02:00,3\n"
    time = {"start": "2024-01-15 02:00", "zone": "Europe/Berlin"}
    assert served("load", series=in_csv(tmp_path, text, zone="UTC"), time=time) == [2, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("laod\n1\n", "did you mean 'laod'"),
        ("load a,load b\n1,2\n", "fits the columns"),
        ("load\n1\n\n2\n", "line 3"),
        ("load\n1\nn/a\n", "line 3, column 'load': has no number"),
        ("load\n1,5\n", "line 2, column 'load': the row has 2 fields"),
        ('load,note\n1,"a\n2,b\n', "unexpected end"),
        ("load [MW_peak]\n1\n", "unknown unit"),
        ("load [EUR/MWh]\n1\n", "does not convert to kW"),
        ("time,load\n01/02/2024 00:00,1\n", "line 2: .* set `date_order"),
        ("time,load\n15 Foo 2024 00:15,1\n", "line 2: cannot read the time"),
        ("time,load\n,1\n2024-01-15 00:15,2\n", "line 2: cannot read the time"),
        ("time,load\n2024-01-15 00:00Z,1\n2024-01-15 01:00,1\n", "line 3: cannot read the time"),
    ],
)
def test_a_csv_that_could_be_misread_is_refused(text, words, tmp_path):
    with pytest.raises(fn.StudyError, match=words):
        buying("load", series=in_csv(tmp_path, text)).check()
