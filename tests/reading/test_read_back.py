"""A known series, written in a random style, reads back as itself. A damaged file is read or refused, never a crash."""

import io
import pickle
from contextlib import suppress
from random import Random

import numpy as np
import pandas as pd
import pytest
from series_styles import read, written

import flownet as fn
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Horizon, Time
from flownet.inputs.units import Units


@pytest.mark.parametrize(
    ("kind", "seed"),
    [*(("text", seed) for seed in [*range(100), 199, 439, 1002]), *(("workbook", k) for k in range(12))],
)
def test_any_style_reads_back(kind, seed, tmp_path):
    file = written(Random(seed), kind)
    values, horizon = read(tmp_path / "data", file.content, file.time, **file.entry)
    assert list(horizon.stamps()) == list(file.stamps)
    assert values == pytest.approx(file.kilowatts)


@pytest.mark.parametrize("seed", range(20))
def test_resampling_keeps_energy(seed, tmp_path):
    random = Random(seed)
    given, wanted = random.choice([5, 15, 20, 60, 180]), random.choice([10, 15, 45, 60, 120, 1440])
    stamps = pd.date_range("2024-10-26", periods=2880 // given, freq=f"{given}min", tz="Europe/Berlin")
    series = pd.Series([random.uniform(-5, 50) for _ in stamps], stamps)
    by_minute = np.repeat(series.to_numpy(), given).reshape(-1, wanted)
    time = {"step": f"{wanted}min"}
    assert Horizon(len(by_minute), wanted / 60, stamps[0]).align(series) == pytest.approx(by_minute.mean(axis=1))
    energy = (series * given / 60).rename("load [kWh]")
    assert read(tmp_path / "a.csv", energy.to_csv(), time)[0] == pytest.approx(by_minute.mean(axis=1))


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
@pytest.mark.parametrize("index", [True, False])
def test_parquet_as_pandas_writes_it(zone, index, tmp_path):
    stamps = pd.date_range("2024-10-27", periods=6, freq="h", tz=zone)
    table, file = pd.DataFrame({"load [MW]": np.arange(6, dtype="float32")}, stamps), io.BytesIO()
    (table if index else table.reset_index()).to_parquet(file)
    values, horizon = read(tmp_path / "a.parquet", file.getvalue())
    assert values == [0, 1000, 2000, 3000, 4000, 5000]
    assert list(horizon.stamps()) == list(stamps)


@pytest.mark.parametrize("seed", range(60))
def test_a_damaged_file_gives_finite_numbers_or_a_message(seed, tmp_path):
    random = Random(seed)
    file = written(random)
    content = bytearray(file.content)
    for _ in range(3):
        at = random.randrange(random.choice([150, len(content)]))
        content[at : at + random.randrange(4)] = random.choice([b"", b"\n", b'"', b";", b"9", b"\0", b"\xff", b"-"])
    with suppress(fn.StudyError):
        assert np.isfinite(read(tmp_path / "data", bytes(content), file.time, **file.entry)[0]).all()


def test_what_was_read_can_go_to_a_worker(tmp_path):
    (tmp_path / "a.csv").write_text("time,load\n2024-01-15 00:00,1\n2024-01-15 01:00,2\n")
    resolver = Resolver(Units(), Time(), {"load": SeriesFile(file=tmp_path / "a.csv")}, None)
    assert list(pickle.loads(pickle.dumps(resolver)).series["load"].values) == [1, 2]


@pytest.mark.parametrize(
    "series",
    [
        {"load_mw": [1.234, 2.345]},
        {"total": [-999, -9999], "time": [45000.5, 45000.75], "month": [1, 1], "day": [1, 2], "hour": [2, 1]},
        {"a b": [1e-7, 1e14], "date": [20240101, 20240102]},
        {"date": [20240101, 20240102], "nan": [1700000000, 1700003600], "z": [10.3, 11.3]},
    ],
)
def test_a_result_s_own_series_read_back_whatever_their_names(series, tmp_path):
    devices = {"grid": fn.Grid(buy_price=1), "load": fn.Demand(carrier="electricity", profile=1)}
    fn.Study(hubs={"site": fn.Hub(devices=devices)}, series=series).run().save(tmp_path / "out")
    again = fn.load(tmp_path / "out" / "study.yaml")
    resolver = Resolver(again.units, again.time, again.series, None)
    assert {name: (list(column.values), column.unit) for name, column in resolver.series.items()} == {
        name: (values, None) for name, values in series.items()
    }
