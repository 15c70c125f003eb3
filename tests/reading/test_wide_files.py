"""A file's series share the work of reading it, and yet each is read as it would be alone."""

from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from series_styles import workbook

from flownet.inputs import dated
from flownet.inputs.reading import find_table, header_index, numbers, series_file, tables_in_file, unit
from flownet.inputs.reading.clock import columns
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time
from flownet.inputs.units import Units


@pytest.fixture
def read(tmp_path):
    def read(content, entries, **time):
        """Each series' values and unit, or its fault."""
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        series = {name: SeriesFile(file=path, **entry) for name, entry in entries.items()}
        resolver = Resolver(Units(), Time(**time), series, None)
        faults = {fault.place[-1]: fault.message.removeprefix(f"{path}: ") for fault in resolver.faults}
        return {name: (column.values.tolist(), column.unit) for name, column in resolver.series.items()} | faults

    return read


@pytest.fixture
def count_calls(monkeypatch):
    calls = Counter()

    def count_calls(owner, *names):
        def counted(name, function):
            return lambda *args, **options: calls.update([name]) or function(*args, **options)

        for name in names:
            monkeypatch.setattr(owner, name, counted(name, getattr(owner, name)))
        return calls

    return count_calls


def wide(count):
    stamps = pd.date_range("2024-01-15", periods=4, freq="h", name="time")
    return pd.DataFrame({f"load {k:03}": k + np.arange(4) / 4 for k in range(count)}, stamps)


def rows_of(frame):
    return [["time", *frame], *map(list, frame.itertuples())]


FORMS = {
    "CSV": lambda frame: "Loads,\n\n" + frame.to_csv(),
    "German CSV": lambda frame: frame.to_csv(sep=";", decimal=","),
    "undated": lambda frame: frame.reset_index(drop=True).to_csv(),
    "typical year": lambda frame: frame.to_csv(date_format="%b %d %H:%M"),
    "Parquet": lambda frame: frame.to_parquet(),
    "workbook": lambda frame: workbook(first=rows_of(frame.iloc[:, :1]), rest=rows_of(frame.iloc[:, 1:])),
}


@pytest.mark.parametrize("form", FORMS)
def test_more_columns_add_no_work_on_the_table(form, read, count_calls):
    count_calls(
        series_file, "read_table_bytes", "read_delimited", "read_parquet", "Workbook", "read_timing", "counted_steps"
    )
    count_calls(find_table.TableFinder, "_body")
    count_calls(columns, "_time_columns")
    count_calls(unit, "title_units")
    count_calls(numbers, "_marks_proven")
    calls = count_calls(dated.Dated, "_begins", "_repeated")
    totals = []
    for count in (130, 260):
        calls.clear()
        frame = wide(count)
        found = read(FORMS[form](frame), {name: {} for name in frame})
        assert found == {name: (frame[name].tolist(), None) for name in frame}
        totals.append(dict(calls))
    assert totals[0] == totals[1]


@pytest.mark.parametrize("form", ["CSV", "Parquet", "workbook"])
def test_the_search_for_headers_grows_with_the_columns(form, read, count_calls):
    calls = count_calls(header_index, "fold", "spell")
    totals = []
    for count in (30, 300):
        calls.clear()
        read(FORMS[form](frame := wide(count)), {name: {} for name in frame})
        totals.append(calls.total())
    assert totals[1] <= 10 * totals[0]


def test_a_workbook_is_opened_once_and_each_sheet_read_once(read, count_calls):
    count_calls(openpyxl, "load_workbook")
    calls = count_calls(tables_in_file.Tables, "__init__")
    content = workbook(east=[["a", "b"], [1, 2]], west=[["a", "b"], [3, 4]])
    entries = {f"{sheet} {column}": {"sheet": sheet, "column": column} for column in "ab" for sheet in ("east", "west")}
    found = read(content, entries)
    assert [found[name][0] for name in entries] == [[1], [3], [2], [4]]
    assert calls == {"load_workbook": 1, "__init__": 2}


def test_a_faulty_file_is_parsed_once_and_blamed_for_each_series_in_order(read, count_calls):
    calls = count_calls(series_file, "read_delimited")
    found = read('a,b,c\n1,2,"3\n', {"a": {"decimal": "."}, "b": {}, "c": {"decimal": "."}, "d": {}})
    assert list(found) == ["a", "b", "c", "d"]
    assert all("quotation mark is unpaired" in message for message in found.values())
    assert calls["read_delimited"] == 2  # with `decimal`, and without


def test_the_table_depends_on_the_column(read):
    content = "step,a 1,b\n1,1,2\n2,3,4\n\nstep,c,a b\n1,5,6\n2,7,8\n"
    assert read(content, {"c": {}, "a 1": {}, "a b": {}, "B": {}}) == {
        "c": ([5, 7], None),
        "a 1": ([1, 3], None),
        "a b": ([6, 8], None),
        "B": ([2, 4], None),
    }


HOURS = "time,a,b\n2024-03-31 00:00,1,1\n2024-03-31 01:00,2,2\n{}\n2024-03-31 03:00,3,3\n"
BERLIN = {"zone": "Europe/Berlin", "start": "2024-03-31", "steps": 3}
DAYS = "date,a,b\n01/02/2024 00:00,1,1\n01/02/2024 01:00,2,2\n"
# Each has a file in which `a` and `b` come out differently, their settings, and the study's time.
UNLIKE = {
    "a number with no stamp": (HOURS.format("remark,,9"), {}, {}, BERLIN),
    "a number in the hour that the clocks skip": (HOURS.format("2024-03-31 02:00,,9"), {}, {}, BERLIN),
    "zone": (HOURS.format(""), {}, {"zone": "UTC"}, BERLIN),
    "stamps": (HOURS.format(""), {}, {"stamps": "end"}, BERLIN),
    "typical year": (HOURS.format(""), {}, {"typical_year": True}, {"start": "2030-03-31", "steps": 2}),
    "date order": (DAYS, {"date_order": "dmy"}, {"date_order": "mdy"}, {"start": "2024-02-01", "steps": 2}),
    "time column": (HOURS.format(""), {}, {"time_column": "b"}, BERLIN),
    "its own column is no time": ("hour,b\n1,5\n3,6\n2,7\n4,8\n", {"column": "hour"}, {}, {"steps": 4}),
    "29 February": (
        "time,a,b\nFeb 27,1,1\nFeb 28,2,2\nMar 1,3,3\n",
        {},
        {"fill": "linear"},
        {"start": "2024-02-27", "steps": 4},
    ),
}


@pytest.mark.parametrize("case", UNLIKE)
def test_a_series_is_read_as_it_would_be_alone(case, read):
    content, a, b, time = UNLIKE[case]
    alone = read(content, {"a": a}, **time) | read(content, {"b": b}, **time)
    assert alone["a"] != alone["b"]
    assert read(content, {"a": a, "b": b}, **time) == alone
    assert read(content, {"b": b, "a": a}, **time) == alone
