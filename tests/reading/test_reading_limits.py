"""A file past a limit is refused before it is built in memory. tests/benchmarks/reading.py times this."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from series_styles import read, workbook

import flownet as fn


def with_rows(rows, times):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(a=[["load"], [1]]))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows * times + b"</sheetData>"))
    return file.getvalue()


def chain(link, count):
    return "a0: &a0 {x: 1}\n" + "".join(f"a{k + 1}: &a{k + 1} {link.replace('*', f'*a{k}')}\n" for k in range(count))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: "load\n" + "1\n" * 2_000_001, "2,000,000 rows"),
        (lambda: "load" + ",x" * 20_000 + "\n1" + ",1" * 20_000, "16,384 columns"),
        (lambda: "load\n" + "1" * 2_000_001, "2,000,000 letters"),
        (lambda: with_rows(b" ", 100_000_000), "unpacks to more than the limit of 100 MB"),
        (lambda: with_rows(b"<c/>", 2_000_000), "16,384 columns"),
        (lambda: pd.DataFrame({"load": np.zeros(2_000_001, "int8")}).to_parquet(), "2,000,000 rows"),
        (lambda: "t,load\n2000-01-01 00:00:00,1\n2000-01-01 00:00:01,1\n2100-01-01 00:00:00,1\n", "1,000,000"),
    ],
)
def test_a_series_file_past_a_limit(make, words, tmp_path):
    with pytest.raises(fn.StudyError, match=words):
        read(tmp_path / "data", make())


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(fn.StudyError, match="limit of 200 MB"):
        read(tmp_path / "large")
    with pytest.raises(fn.StudyError, match="limit of 100 MB"):
        fn.load(tmp_path / "large")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: chain("[*, *, *, *]", 30), "aliases repeat more than the limit"),
        (lambda: chain("{<<: [*, *, *, *]}", 30), "aliases repeat more than the limit"),
        (lambda: chain("[*]", 60), "limit of 50 levels"),
        (lambda: "a: &a {<<: *a}", "holds itself"),
        (lambda: "[" * 60 + "]" * 60, "limit of 50 levels"),
        (lambda: "[" + "1," * 5_000_001 + "]", "5,000,000 values"),
    ],
)
def test_a_study_file_past_a_limit(make, words, tmp_path):
    (tmp_path / "study.yaml").write_text(make())
    with pytest.raises(fn.StudyError, match=words):
        fn.load(tmp_path / "study.yaml")
