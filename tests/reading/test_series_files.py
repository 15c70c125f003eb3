"""Each rule for series files on a small synthetic file: what is read, and what is refused with its remedy."""

from datetime import datetime, time

import pandas as pd
import pytest
from layouts import hourly
from series_styles import read, workbook

import flownet as fn

BERLIN = {"zone": "Europe/Berlin"}


def day(date, hours, header="date,hour,load"):
    return "\n".join([header, *(f"{date},{hour},{k}" for k, hour in enumerate(hours))])


TWO_DAYS = hourly(1, 2), hourly(3, 4, 5, start="2024-01-15 02:00")
YEAR = hourly(*range(8760), start="2023-01-01", stamp="%m/%d %H:%M")

# The file, its settings, and the kW in each step.
READ = {
    "spaces": ("hour  load\n 1   1.5\n 2   2.5\n", {}, [1.5, 2.5]),
    "spaces and decimal commas": ("hour load\n1 1,5\n2 2,5\n", {}, [1.5, 2.5]),
    "comments": ("# Exported: 2015-08-18\nload [kW],price\n1.5,4.8\n2.5,7.2\n", {}, [1.5, 2.5]),
    "separator hint": ("sep=;\nload;price, net\n1;2,5\n", {}, [1]),
    "one column, decimal commas": ("load\n1,5\n2\n", {"decimal": ","}, [1.5, 2]),
    "thousands, by setting": (hourly("1,234", "2,000", header="time;load"), {"decimal": "."}, [1234, 2000]),
    "thousands, by the column": (hourly("1.234", "2,5", header="time;load"), {}, [1234, 2.5]),
    "thousands, by a neighbour": (hourly("1.234;0,5", header="time;load;x"), {}, [1234]),
    "typographic minus": (hourly("−1", "+2e1"), {}, [-1, 20]),
    "units under the header": ("time,load\n,MW\n2024-01-15 00:00,1\n", {}, [1000]),
    "unit in a title": ("Load in MW\n\n" + hourly(1), {}, [1000]),
    "unit in a legend": (hourly(1) + "\nload: mean power (W)\n", {}, [0.001]),
    "unit in camel case": (hourly(1, header="time,LoadMW"), {}, [1000]),
    "unit within a name": ("load_mw_2024\n1\n", {}, [1000]),
    "unit as the series' name": ("load_mw\n1\n", {"column": "load_mw"}, [1000]),
    "a size is no unit": (hourly(1, header="time,load (2 MW) [kW]"), {}, [1]),
    "nor is a size alone": (hourly(1, header="time,load (2 MW)"), {}, [1]),
    "a resolution is no unit": (hourly(1, header="time,load (hour)"), {}, [1]),
    "a column of units": (hourly("1,MW", "2,MW", header="time,load,unit"), {}, [1000, 2000]),
    "watt hours": (hourly(500, header="time,load_wh"), {}, [0.5]),
    "quotes in a comment": ('# {"a": 1, "b": 2}\n' + hourly(1), {}, [1]),
    "totals named on the right": ("load,x\n1,a\n2,b\n3,Total\n", {}, [1, 2]),
    "a remark is no total": ("n,load,x\n1,1,a\n2,2,max\n", {}, [1, 2]),
    "totals": (hourly(1, 2) + "Total,3\n", {}, [1, 2]),
    "undated totals": ("hour,load\n1,1\n2,2\nSum,3\n", {}, [1, 2]),
    "totals with no label": ("hour,load\n1,1\n2,2\n3,4\n\n,7\n", {}, [1, 2, 4]),
    "totals in any language": ("n,load\n1,1\n2,2\n3,4\nYhteensä,7\n", {}, [1, 2, 4]),
    "a sum by chance": ("load\n1\n2\n3\n", {}, [1, 2, 3]),
    "last step first": ("step,load\n3,30\n2,20\n1,10\n", {}, [10, 20, 30]),
    "a header as a comment": ("# load x\n1 5\n2 6\n", {}, [1, 2]),
    **{
        f"unit in {header}": (hourly(1, header=f"time;{header}"), {}, [1000])
        for header in ("load-MW", "load.MW", "load_MWel", "load [MW_th]", "load in megawatts", "load\uff08MW\uff09")
    },
    **{
        f"hours like {form}": (day("2024-01-15", map(form.format, range(1, 25))), {}, list(range(24)))
        for form in ("HE{:02}", "{}.0")
    },
    "a date given once": ("date,hour,load\n2024-01-15,00:00,1\n,01:00,2\n,,3\n", {}, [1, 2]),
    "joined files": ("".join(TWO_DAYS), {}, [1, 2, 3, 4, 5]),
    "second table": (hourly(1, 2) + "\nday,rain\n2024-01-15,7\n", {}, [1, 2]),
    "many empty lines": ("load,x" + "\n" * 30 + "1,0\n", {}, [1]),
    "empty lines": ("load,x\r\r\n1,0\r\r\n2,0\r\r\n", {}, [1, 2]),
    "last hour first": ("hour,load\n3,30\n2,20\n1,10\n", {}, [10, 20, 30]),
    "hours that begin again": (day("x", [*range(24), 0, 1], "site,hour,load"), {}, list(range(26))),
    "hour ending at 00:00": (day("2024-01-15", [f"{h % 24:02}:00" for h in range(1, 25)]), {}, list(range(24))),
    "25 numbered hours": (day("2024-10-27", range(1, 26)), BERLIN, list(range(25))),
    "an empty skipped hour": (hourly(1, 2, "", 3, start="2024-03-31"), BERLIN, [1, 2, 3]),
    "date order": (hourly(1, 2, start="2024-02-01", stamp="%d/%m/%Y %H:%M"), {"date_order": "dmy"}, [1, 2]),
    "serial dates": ("date,load\n45306,1\n45306.041667,2\n", {}, [1, 2]),
    "linear": (hourly(1, "", "-", 4), {"fill": "linear"}, [1, 2, 3, 4]),
    "previous": (hourly(1, -999, 3), {"fill": "previous"}, [1, 1, 3]),
    "absent row": (hourly(1, 2) + "2024-01-15 03:00,4\n", {"fill": 0}, [1, 2, 0, 4]),
    "own marks": (hourly(-999, 9999, "off"), {"missing": [9999, "off"], "fill": 0}, [-999, 0, 0]),
    "energy a month": (hourly(744, 1392, header="m,load [kWh]", start="2024-01", every="MS"), {}, [1] * 31 + [2] * 29),
    "workbook cells": (
        workbook(a=[["day", "time", "load"], *([datetime(2024, 1, 15), time(k), k] for k in range(3))]),
        {},
        [0, 1, 2],
    ),
    "sheet": (workbook(a=[["load"], [1]], b=[[], [None, "load"], [None, 2]]), {"sheet": "B"}, [2]),
}

# The file, its settings, and the message.
REFUSED = {
    "day or month": (hourly(1, 2, start="2024-02-01", stamp="%d/%m/%Y %H:%M"), {}, "line 2: .* `date_order: dmy`"),
    "1,234": (hourly("1,234", header="time;load"), {}, "line 2, .* may be 1234 or 1.234; set `decimal"),
    "two decimal marks": (hourly("1,5", "2.5", header="time;load"), {}, "line 3, .* another decimal mark"),
    "a short row": ("load,b\n1,5\n2\n3,5\n", {}, "line 3, .* has 1 fields"),
    "gap": (hourly(1, 2) + "2024-01-15 03:00,4\n", {}, "line 4: has no value for 2024-01-15 02:00.* `fill`"),
    "duplicate": (hourly(1, 2) + "2024-01-15 01:00,4\n", {}, "line 4: has two values .* line 3"),
    "uneven": (hourly(*range(30)) + "2024-01-16 05:20,4\n", {}, "line 32: .* evenly spaced"),
    "skipped hour": (hourly(1, 2, 3, 4, start="2024-03-31"), BERLIN, "line 4: .* the clocks skip it; .* `zone`"),
    "start or end": (hourly(*range(24), start="2024-01-15 01:00"), {}, "line 2: .* `stamps: end`"),
    "unclear zone": (hourly(1, header="time (EST),load"), {}, "says EST.* set `zone`"),
    "two times": (hourly("2024-01-14 10:00,1", header="a,b,load"), {}, "name one as `time_column`"),
    "no such day": ("time,load\n2024-02-30 00:00,1\n", {}, "line 2: .* no such date"),
    "NaN": (hourly(1, "NaN"), {}, "line 3, .* has no number"),
    "infinity": (hourly(1, "inf", 3), {"fill": 0}, "line 3, .* is not a number"),
    "overflow": (hourly(1, "1e999", 3), {"fill": "linear"}, "line 3, .* not a finite number"),
    "a word is not filled": (hourly(1, "about 2", 3), {"fill": 0}, "line 3, .* list it in `missing`"),
    "nothing to fill from": (hourly("", 2), {"fill": "linear"}, "line 2, .* on both sides"),
    "undated -999": ("load\n1.5\n-999.0\n", {}, "line 3, .* `missing: \\[\\]`"),
    "undated empty row": ("load,x\n1,0\n,\n2,0\n", {}, "line 3 is empty"),
    "undated gap": ("hour,load\n1,1\n2,1\n3,1\n5,1\n6,1\n", {}, "line 5: '5' follows '3'"),
    "a total or a step": ("hour,load\n1,1\n2,2\n3,4\n,5\n", {}, "line 5 has no number or time in column 'hour'"),
    "a total on top": ("hour,load\nTotal,3\n1,1\n2,2\n", {}, "line 2 .* may be a step or a total"),
    "a bare total": ("load\n" + "2\n" * 6 + "12\n", {}, "line 8 holds the sum"),
    "shuffled hours": ("hour,load\n3,1\n1,1\n4,1\n2,1\n", {}, "line 3: '1' follows '3'"),
    "a skipped step": ("step,load\n1,1\n2,1\n3,1\n5,1\n", {}, "line 5: '5' follows '3'"),
    "spaces within headers": ("n air temp load x\n1 5 7 9\n2 6 8 9\n", {}, "line 2, .* quote the headers"),
    "thousands of kW": (hourly(1, header="time,load [1000 kW]"), {}, "unknown unit '1000 kW'"),
    "an odd offset": (hourly(1, header="time (UTC+5.5),load"), {}, "unknown offset"),
    "mangled stamps": ("DATUM;load\n2,02308E+09;1\n2,02308E+09;2\n", {}, "line 2: cannot read the time"),
    "a note within": (hourly(1, 2) + "\nMeter changed\n2024-01-15 02:00,3\n", {}, "line 6: the table goes on"),
    "joined under titles": ("\nExport\n".join(TWO_DAYS), {}, "line 6: the table goes on"),
    "unknown unit": (hourly(1, header="time,load [hp]"), {}, "unknown unit 'hp'.* `unit`"),
    "misspelt unit": (hourly(1, header="time,load [M W]"), {}, "unknown unit 'M W'"),
    "size or unit": (hourly(1, header="time,load 2 MW"), {}, "MW may or may not be the unit; set `unit`"),
    "size with a hyphen": (hourly(1, header="time,load of a 2-MW plant"), {}, "MW may or may not be the unit"),
    "watts or west": (hourly(1, header="time,load_W"), {}, "W may or may not be the unit"),
    "a row of errors": ("load,x\n#REF!,#REF!\n1,0\n", {}, "line 2, .* is not a number"),
    "currency": (hourly(1, header="time,load [USD/MWh]"), {}, "not in the study's currency"),
    "two sheets": (workbook(a=[["load"], [1]], b=[["load"], [2]]), {}, "set `sheet`"),
    "unsaved formula": (workbook(a=[["n", "load"], [1, "=1+1"]]), {"fill": 0}, "sheet 'a', .* holds formulas"),
    "cut workbook": (workbook(a=[["load"], [1]])[:-40], {}, "damaged workbook"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), {}, "save it as .xlsx"),
    "web page": ("<html><body>Sign in</body></html>", {}, "web page"),
    "empty": ("", {}, "is empty"),
    "no values": ("load\n", {}, "needs a row of headers"),
}


@pytest.mark.parametrize(("content", "entry", "power"), READ.values(), ids=READ)
def test_what_is_clear_is_read(content, entry, power, tmp_path):
    assert read(tmp_path / "data", content, **entry)[0] == pytest.approx(power)


@pytest.mark.parametrize(("content", "entry", "words"), REFUSED.values(), ids=REFUSED)
def test_what_is_unclear_is_refused(content, entry, words, tmp_path):
    with pytest.raises(fn.StudyError, match=f"data: .*{words}"):
        read(tmp_path / "data", content, **entry)


@pytest.mark.parametrize(
    ("content", "entry", "start"),
    [
        (hourly(1, 2), {}, "2024-01-15 00:00+01:00"),
        (hourly(1, 2), {"stamps": "end"}, "2024-01-14 23:00+01:00"),
        (hourly(1, 2, start="2024-01-15 00:30"), {"stamps": "middle"}, "2024-01-15 00:00+01:00"),
        (hourly(1, 2, stamp="%Y%m%d:%H10", header="time(UTC),load"), {}, "2024-01-15 00:00Z"),
        (hourly(1, 2, start="2024-07-15", header="MTU (CET/CEST),load"), {}, "2024-07-15 00:00+02:00"),
        ("id,utc_offset_seconds,timezone\n1,7200,Europe/Berlin\n\n" + hourly(1, 2), {}, "2024-01-15 00:00+02:00"),
        (hourly(1, 2, header="time_utc+2,load"), {}, "2024-01-15 00:00+02:00"),
        (hourly(1, 2, header="time (UTC − 5),load"), {}, "2024-01-15 00:00-05:00"),
        (hourly(1, 2, stamp="%Y%m%d%H.0"), {}, "2024-01-15 00:00+01:00"),
        ("Hourly load (UTC)\n" + hourly(1, 2), {}, "2024-01-15 00:00Z"),
        ("Exported: 12:00 (UTC)\n\n" + hourly(1, 2), {}, "2024-01-15 00:00+01:00"),
        ("# time in UTC, local in Asia/Tokyo\n" + hourly(1, 2, header="local,load"), {}, "2024-01-15 00:00+09:00"),
        (hourly("+09:00,1", header="time,utc_offset,load"), {}, "2024-01-15 00:00+09:00"),
        (hourly("Asia/Tokyo,1", header="time,timezone,load"), {}, "2024-01-15 00:00+09:00"),
        ("Time zone: Asia/Tokyo\n" + hourly(1, 2), {}, "2024-01-15 00:00+09:00"),
        (hourly(1, 2, header="time (UTC),load"), {"zone": "UTC-5"}, "2024-01-15 00:00-05:00"),
        (READ["hour ending at 00:00"][0], {}, "2024-01-15 00:00+01:00"),
    ],
)
def test_when_a_series_begins(content, entry, start, tmp_path):
    assert read(tmp_path / "data", content, BERLIN, **entry)[1].start == pd.Timestamp(start)


def test_with_no_zone_the_study_s_days_follow_the_file_s_offsets(tmp_path):
    stamps = pd.date_range("2024-03-30", periods=100, freq="h", tz="Europe/Berlin")
    text = pd.Series(range(100), stamps, name="load").to_csv()
    assert read(tmp_path / "data", text, {"start": "2024-04-01", "end": "2024-04-02"})[0] == list(range(47, 71))


@pytest.mark.parametrize(
    ("time", "entry", "values"),
    [
        ({"start": "2030-12-31 23:00", "steps": 2}, {}, [8759, 0]),
        ({"start": "2024-03-01", "steps": 1}, {}, [59 * 24]),
        ({"start": "2024-02-29", "steps": 1}, {"fill": "previous"}, [58 * 24]),
        ({"start": "2024-10-27 01:00", "steps": 4, **BERLIN}, {}, [299 * 24 + k for k in (1, 2, 2, 3)]),
    ],
)
def test_a_typical_year_fits_any_year(time, entry, values, tmp_path):
    assert read(tmp_path / "data", YEAR, time, **entry)[0] == values


def test_months_from_different_years_are_a_typical_year(tmp_path):
    text = "time,load\n2018-01-31 22:00,1\n2018-01-31 23:00,2\n2007-02-01 00:00,3\n"
    assert read(tmp_path / "data", text, {"start": "2025-01-31 23:00", "steps": 2})[0] == [2, 3]


def test_a_real_year_moves_only_when_asked(tmp_path):
    time = {"start": "2030-01-15", "steps": 2}
    with pytest.raises(fn.StudyError, match=r"covers 2024-01-15 00:00 .* `typical_year: true`"):
        read(tmp_path / "data", hourly(1, 2), time)
    assert read(tmp_path / "data", None, time, typical_year=True)[0] == [1, 2]


@pytest.mark.parametrize("text", ["hour,load\n0,1\n0.25,2\n0.5,4\n", "time,load\n0:00,1\n0:15,2\n0:30,4\n,7\n"])
def test_the_spacing_of_undated_times_is_the_step(text, tmp_path):
    values, horizon = read(tmp_path / "data", text)
    assert (values, horizon.hours) == ([1, 2, 4], 0.25)


def test_times_of_day_must_begin_with_the_study(tmp_path):
    text = "time,load\n06:00,1\n07:00,2\n"
    assert read(tmp_path / "data", text, {"start": "2024-01-15 06:00"})[0] == [1, 2]
    with pytest.raises(fn.StudyError, match="begin at 06:00, but the study begins at 00:00"):
        read(tmp_path / "data", text, {"start": "2024-01-15"})


def test_a_path_as_typed_on_windows(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text("load\n1\n")
    assert read(tmp_path / "data\\a.csv")[0] == [1]
