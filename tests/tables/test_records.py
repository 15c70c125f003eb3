"""Tables of records, as people and their programs write them. All are synthetic."""

import io
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from flownet.inputs.reading.records import Records
from flownet.inputs.records import RecordsFile
from flownet.inputs.units import Units


def read(folder, content, wanted=("name", "pv"), **settings):
    (folder / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Records(RecordsFile(file=folder / "table", **settings), wanted, Units())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [["name", "pv"], ["Süd", 5.5], ["Max", None]]
STYLES = {
    "plain": "name,pv\nSüd,5.5\nMax,\n",
    "German": "Name;PV\r\nSüd;5,5\r\nMax;\r\n".encode("cp1252"),
    "UTF-16 with tabs": "NAME\tpv\nSüd\t5.5\nMax\tn/a\n".encode("utf-16"),
    "titles and notes": "Homes, 2025\nby,hand\n\nname,pv\n\nSüd,5.5\n,\nMax,-\nTotal,5.5\n\nAll sizes are made up\n",
    "quoted commas": 'name,pv\n"Süd","5,5"\n"Max",""\n',
    "padded": " name | pv \n-----|----\n Süd | 5.5 \n Max | \n",
    "fenced, with no units": "```\nname,pv\n,-\nSüd,5.5\nMax,\n```\n",
    "joined": "name,pv\nSüd,5.5\nname,pv\n# the second street\nMax,\n",
    "workbook": workbook(about=[["Made up"]], homes=[["Homes"], [], *ROWS]),
    "Parquet": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(),
}


@pytest.mark.parametrize("style", STYLES)
def test_every_style_gives_the_same_records(style, tmp_path):
    records = read(tmp_path, STYLES[style])
    assert records.texts("name") == ["Süd", "Max"]
    assert records.values("pv") == [5.5, None]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("pv [MW]\n5\n3 kW\nsun", ["5 MW", "3 kW", "sun"]),
        ("PV (kWp)\n1,5\n", ["1.5 kWp"]),
        ("pv_mw\n2\n", ["2 MW"]),
        ("pv in W\n2\n", ["2 W"]),
        ("pv [min]\n30\n", ["30 min"]),
        ("pv [acres]\n2\n", ["2 acres"]),
        ("pv (south)\n2\n", [2]),
        ("name,pv\n,MW\na,2\n", ["2 MW"]),
        (",MW\nname,pv\na,2\n", ["2 MW"]),
        ("name,pv,unit\na,2,MW\nb,3,kW\n", ["2 MW", "3 kW"]),
        ("PV in W\n\nname,pv\na,2\n", ["2 W"]),
        ("name;pv\na;1.200,5 kW\nb;40 %\n", ["1200.5 kW", "40 %"]),
        ("pv,other\nday,\nh,\n", ["day", "h"]),
        ("name;pv\na b;day\n", ["day"]),
        ("pv\n31.03.2025 06:30\n2025-04-01T07:00Z\n", ["2025-03-31 06:30:00", "2025-04-01 07:00:00+00:00"]),
        (workbook(a=[["pv"], [datetime(2025, 3, 1, 6)]]), ["2025-03-01 06:00:00"]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_cell_is_what_would_be_typed(content, values, tmp_path):
    assert read(tmp_path, content).values("pv") == values


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name;pv\na;1.500\n", "line 2, column 'pv': '1.500' may be 1.5 or 1500"),
        ("name,pv\na,1,5\n", "line 2 has 3 fields"),
        ("name,pv\na,03/04/2025\n", "line 2, column 'pv'.*date_order"),
        ("name,pv\na,2025-02-30\n", "line 2, column 'pv'.*is not a date"),
        ("name,pv [kW],PV [MW]\na,1,2\n", "fits the columns"),
        ("name,pv_tilt\na,30\n", "has no column 'pv'"),
        ("Sizes in MW\n\nname,pv\na,1\n", "a title names the unit MW"),
        (workbook(a=ROWS, b=ROWS), "set `sheet`"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_in_doubt_is_refused(content, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, content).values("pv")


def test_the_settings_settle_it(tmp_path):
    assert read(tmp_path, "name;pv\na;1.500\n", decimal=",").values("pv") == [1500]
    assert read(tmp_path, "pv\n03/04/2025\n", date_order="mdy").values("pv") == ["2025-03-04 00:00:00"]
    assert read(tmp_path, workbook(a=ROWS[:2], b=ROWS), sheet="B").where([0, 1]) == "table, sheet 'b', rows 2 to 3"


def test_a_row_that_is_left_out_is_told(tmp_path):
    assert read(tmp_path, STYLES["titles and notes"]).remarks == ["table, lines 9, 11: left out as a note or a total"]
    assert read(tmp_path, "name,pv\nElm 1,2\n\nElm 2,\n").texts("name") == ["Elm 1", "Elm 2"]


def test_a_unit_that_is_not_applied_is_told(tmp_path):
    [remark] = read(tmp_path, "All values in W\nname,pv\na,2\n").remarks
    assert "the note 'All values in W' names W, which is not applied" in remark


def test_a_dataframe_keeps_its_named_index_and_its_empty_rows():
    frame = pd.DataFrame(
        {"pv": pd.array([1, None], "Int64"), "stay": pd.to_timedelta(["90min", None])},
        pd.Index([12345678901234567, 2], name="name"),
    )
    records = Records(frame, (), Units())
    assert records.texts("name") == ["12345678901234567", "2"]
    assert (records.values("pv"), records.values("stay")) == ([1, None], ["1.5 h", None])
