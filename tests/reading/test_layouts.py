"""Tables that are not one column of values beside one of times: long, across, bare, and weather files."""

import re

import pandas as pd
import pytest
from layouts import hourly, lines, reading
from series_styles import workbook

import flownet as fn

HOURS = range(1, 25)
LONG = lines(
    ["time", "Zone", "id", "load", "price"],
    *(
        [f"2024-01-15 0{h}:00", zone, f"00{k}", 10 * k + h, h + k / 2]
        for h in range(3)
        for k, zone in enumerate(["NORTH", "WEST"])
    ),
)


def days(labels, first="date", separator=",", above=(), dates=("2024-01-15", "2024-01-16")):
    count = len(labels)
    body = ([date, *range(k * count, (k + 1) * count)] for k, date in enumerate(dates))
    return lines(*above, [first, *labels], *body, separator=separator)


def clocks(first, every, count):
    return pd.date_range(f"2024-01-15 {first}", periods=count, freq=every).strftime("%H:%M")


def intervals(hours, parts, date="2024-01-15"):
    rows = ([date, hour, part] for hour in hours for part in parts)
    return lines(
        ["DeliveryDate", "DeliveryHour", "DeliveryInterval", "load"], *([*row, k] for k, row in enumerate(rows))
    )


MARKET = lines(
    ["Market", "", "15/01/2024", "Prices"],
    [],
    ["", *HOURS, ""],
    ["Load north (MW)", *(f"{h},5" for h in HOURS), ""],
    ["Load south (MW)", *HOURS, ""],
    separator=";",
)
METERS = lines(
    ["Customer", "Kind", "date", *clocks("00:30", "30min", 48)],
    *([k, kind, "15/01/2024", *[k * 10 + n] * 48] for k in (1, 2) for n, kind in enumerate(["use", "solar"])),
)

# The file, its settings, the values, and the minutes of a step. Dated ones begin on 15 January 2024.
READ = {
    "where a name": (LONG, {"where": {"zone": "west"}}, [10, 11, 12], 60),
    "where a list": (
        hourly("day,1", "night,2", "day,3", header="time,rate,load"),
        {"where": {"rate": ["day", "night"]}},
        [1, 2, 3],
        60,
    ),
    "a tariff's period": (
        lines(["date", "hour", "period", "load"], *(["2024-01-15", h, 1 + (h > 7), h] for h in range(24))),
        {},
        range(24),
        60,
    ),
    "a compact date": (
        lines(["STN", "YYYYMMDD", "HH", "load"], *([260, 20240115, h, h] for h in HOURS)),
        {},
        HOURS,
        60,
    ),
    "where a number": (LONG, {"where": {"id": 1}}, [10, 11, 12], 60),
    "where both": (LONG, {"where": {"id": "000", "Zone": "NORTH"}}, [0, 1, 2], 60),
    "where a long number": (
        hourly("640000000000000001,1", header="time,meter,load") + "2024-01-15 00:00,640000000000000002,2\n",
        {"where": {"meter": 640000000000000002}},
        [2],
        60,
    ),
    "where, with no dates": ("hour,site,load\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n", {"where": {"site": "b"}}, [2, 4], None),
    "where a unit": (
        hourly("1,MW", header="time,load,unit") + "2024-01-15 00:00,2,kvar\n",
        {"where": {"unit": "MW"}},
        [1000],
        60,
    ),
    "hour ending and interval": (intervals(HOURS, range(1, 5)), {}, range(96), 15),
    "hour from 0 and interval": (intervals(range(24), range(1, 13)), {}, range(288), 5),
    "interval from 0": (intervals(HOURS, range(2)), {}, range(48), 30),
    "part of a day": (intervals(range(1, 3), range(1, 5)), {"stamps": "end"}, range(8), 15),
    "interval of the day": (
        lines(["date", "interval", "load"], *(["2024-01-15", k + 1, k] for k in range(96))),
        {},
        range(96),
        15,
    ),
    "hour and period of the day": (
        lines(["date", "hour", "period", "load"], *(["2024-01-15", k // 2, k + 1, k] for k in range(48))),
        {},
        range(48),
        30,
    ),
    "an interval's length": (hourly("15,1", "15,2", header="time,interval,load", every="15min"), {}, [1, 2], 15),
    **{
        f"across, {labels[0]} to {labels[-1]}": (days(labels), {}, range(2 * len(labels)), 1440 // len(labels))
        for labels in (
            HOURS,
            range(24),
            range(1, 97),
            [f"HE{h:02}" for h in HOURS],
            [f"Hour {h}" for h in HOURS],
            [f"H{h}Q{q}" for h in HOURS for q in range(1, 5)],
            [f"{h - 1:02}-{h:02}" for h in HOURS],
            list(clocks("00:00", "h", 24)),
            list(clocks("00:30", "30min", 48)),
            [text.replace(":", "") for text in clocks("00:00", "30min", 48)],
        )
    },
    "across, a unit in the title": (days(range(1, 49), above=[["Energy in kWh"], []]), {}, range(0, 192, 2), 30),
    "across, a unit in the corner": (days(HOURS, first="Date / MW"), {}, range(0, 48000, 1000), 60),
    "across, a unit with each time": (days([f"{h} [MW]" for h in HOURS]), {}, range(0, 48000, 1000), 60),
    "across, with totals": (
        lines(["date", *HOURS, "Total"], ["2024-01-15", *HOURS, 300], ["Total", *HOURS, 300]),
        {},
        HOURS,
        60,
    ),
    "across, an empty 25th hour": (lines(["date", *HOURS, 25], ["2024-01-15", *HOURS, ""]), {}, HOURS, 60),
    "across, in a workbook": (workbook(a=[["About"]], b=[["date", *HOURS], ["2024-01-15", *HOURS]]), {}, HOURS, 60),
    "across, year, month and day": (lines(["year", "month", "day", *HOURS], [2024, 1, 15, *HOURS]), {}, HOURS, 60),
    "across, a series a row": (MARKET, {"column": "Load north"}, [1000 * h + 500 for h in HOURS], 60),
    "across, a meter a row": (METERS, {"column": "solar", "where": {"Customer": 2}}, [21] * 48, 30),
    "across, with no dates": ("hour,1,2,3\nprice,7,8,9\nload,4,5,6\n", {}, [4, 5, 6], None),
    "across, whole stamps": (
        lines(["", *pd.date_range("2024-01-15", periods=3, freq="h")], ["load", 4, 5, 6]),
        {},
        [4, 5, 6],
        60,
    ),
    "numbered columns stay columns": (days(HOURS), {"column": 3}, [2, 26], 1440),
    "no header": ("1\n2\n", {}, [1, 2], None),
    "no header, a comment": ("# made up for a test\n1.5\n2\n", {}, [1.5, 2], None),
    "no header, counted": ("1,5\n2,7\n3,9\n", {}, [5, 7, 9], None),
    "no header, counted and picked": ("1,2\n2,7\n3,9\n", {"column": "column 2"}, [2, 7, 9], None),
    "no header, dated": (hourly(1, 2).partition("\n")[2], {}, [1, 2], 60),
    "no header, a title": ("Site 7\n\n" + hourly(1, 2).partition("\n")[2], {}, [1, 2], 60),
    "no header, Unix time": ("1705276800,1\n1705280400,2\n", {}, [1, 2], 60),
    "no header, picked": ("2.5,3.5\n4,5\n", {"column": 2}, [3.5, 5], None),
    "no header, in a workbook": (workbook(a=[[1.5], [2]]), {}, [1.5, 2], None),
    "a header with its unit comes first": (hourly("1,2", header="time,load source,load (MW)"), {}, [2000], 60),
}

REFUSED = {
    "a long table": (LONG, {}, "line 3: has 2 values .* 'Zone' holds NORTH, WEST; .* `where: {Zone: NORTH}`"),
    "a long table of numbers": (LONG.replace("WEST", "NORTH"), {}, "'id' holds 000, 001; .* `where: {id: '000'}`"),
    "a long table with no dates": ("hour,site,load\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n", {}, "line 3 .* 'site' holds a, b"),
    "a long table across": (METERS, {"column": "solar"}, "'Customer' holds 1, 2"),
    "where no value": (LONG, {"where": {"Zone": "EAST"}}, "no row with 'EAST' in column 'Zone'"),
    "where no column": (LONG, {"where": {"Zne": "WEST"}}, "`where`, it has no column 'Zne'; did you mean 'Zone'"),
    "across, no such row": (MARKET, {"column": "price"}, "no column 'price'; choose from Load north, Load south"),
    "across, two rows": (MARKET, {}, "fits the rows 'Load north"),
    "across, a gap": (days(HOURS).replace(",30,", ",,"), {}, "line 3, .* has no number for 2024-01-16 06:00"),
    "part of a day, in doubt": (intervals(range(1, 3), range(1, 5)), {}, "`stamps: end`"),
    "no header, two columns": ("2.5,3.5\n4,5\n", {}, "has no row of headers .* `column: 2`"),
    "a number that may be a header": ("4,8,12\n1,2,3\n", {"column": 2}, "has no column '2'"),
    "a comment that is a header": ("# price\n1\n2\n", {}, "has no column 'load'"),
    "NEM12": ("100,NEM12,202401160900,A,B\n200,X,E1\n", {}, "is NEM12 meter data, .* convert it"),
    "NEM12 with no first record": ("200,X,E1,E1,E1,N1,M1,kWh,30,\n300,20240114,1,2\n", {}, "is NEM12"),
    "OpenDSS": ("! Shapes\nNew Loadshape.day npts=3 mult=(1 2 3)\n", {}, "is an OpenDSS script"),
    "MSCONS": ("UNA:+.? 'UNB+UNOC:3+1'", {}, "MSCONS"),
    "Green Button": ('<feed xmlns:espi="http://naesb.org/espi"></feed>', {}, "Green Button"),
    "JSON": ('[{"load": 1}]', {}, "holds JSON"),
}


@pytest.mark.parametrize(("content", "settings", "values", "minutes"), READ.values(), ids=READ)
def test_what_is_clear_is_read(content, settings, values, minutes, tmp_path):
    time = {"step": f"{minutes}min"} if minutes else None
    found = reading(tmp_path, content, time, **settings)
    assert (found.values, found.warnings) == (list(values), [])
    assert (found.start and found.start.tz_localize(None)) == (minutes and pd.Timestamp("2024-01-15"))


@pytest.mark.parametrize(("content", "settings", "words"), REFUSED.values(), ids=REFUSED)
def test_what_is_unclear_is_refused(content, settings, words, tmp_path):
    with pytest.raises(fn.StudyError, match=words):
        reading(tmp_path, content, **settings)


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        ("1\n2\n", {"column": "price"}, "does not name its values"),
        (days(HOURS), {"column": "price"}, "does not name its values"),
        (
            "hour,site,load\n1,a,1\n2,a,2\n3,a,3\n1,b,3\n2,b,4\n3,b,3\n",
            {},
            "one after the other, .* `where: {site: a}`",
        ),
    ],
)
def test_a_guess_is_warned_of(content, settings, words, tmp_path):
    [warning] = reading(tmp_path, content, **settings).warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("content", "date", "count"),
    [
        (lines(["date", *HOURS, 25], ["2024-10-27", *range(25)]), "2024-10-27", 25),
        (lines(["date", 1, 2, "3A", "3B", *range(4, 25)], ["2024-10-27", *range(25)]), "2024-10-27", 25),
        (lines(["date", *HOURS], ["2024-03-31", *range(23), ""]), "2024-03-31", 23),
        (lines(["date", *HOURS], ["2024-03-31", 0, 1, "", *range(2, 23)]), "2024-03-31", 23),
        (intervals([1, 2, 3, 3, *range(4, 25)], range(1, 5), "2024-10-27"), "2024-10-27", 100),
        (intervals([1, 2, *range(4, 25)], range(1, 5), "2024-03-31"), "2024-03-31", 92),
        (intervals(range(1, 26), range(1, 5), "2024-10-27"), "2024-10-27", 100),
    ],
)
def test_days_on_which_the_clocks_change(content, date, count, tmp_path):
    found = reading(tmp_path, content, {"zone": "Europe/Berlin"})
    assert (found.values, found.start) == (list(range(count)), pd.Timestamp(date, tz="Europe/Berlin"))


def epw(hours=HOURS, per_hour=1, comment="made up", ghi=lambda hour: 10 * hour):
    top = [["LOCATION", "Town", "-", "XXX", "Test", 0, 52.0, 5.0, -5.0, 0.0], ["COMMENTS 2", comment]]
    rows = [
        [
            1995,
            7,
            15,
            hour,
            60 * (k + 1) // per_hour,
            "?9",
            hour / 2,
            8,
            70,
            1e5,
            0,
            1320,
            300,
            ghi(hour) + k,
            1,
            2,
            *[0] * 5,
            hour / 4,
            *[0] * 13,
        ]
        for hour in hours
        for k in range(per_hour)
    ]
    return lines(*top, ["DATA PERIODS", 1, per_hour, "Data", "Sunday", " 7/15", " 7/15"], *rows)


def tmy3(hours=HOURS):
    headers = ["Date (MM/DD/YYYY)", "Time (HH:MM)", "GHI (W/m^2)", "GHI source", "Dry-bulb (C)", "Wspd (m/s)"]
    rows = (["07/15/1988", f"{hour:02}:00", 10 * hour, 1, hour / 2, hour / 4] for hour in hours)
    return lines([700000, '"SOME TOWN"', "NC", -5.0, 36.1, -79.9, 273], headers, *rows)


def reference_year(hours=HOURS):
    legend = (
        "Made-up region\n\nHH Stunde (MEZ)  {1..24}\nt  Luft in 2m  [GradC]\nWG Wind  [m/s]\nIL Bit  {0;1;2;3;4}\n\n"
    )
    rows = ([" 7", 15, hour, hour / 2, hour / 4, 7 * hour, 3 * hour, 1] for hour in hours)
    return legend + lines(["MM", "DD", "HH", "t", "WG", "B", "D", "IL"], ["***"], *rows, separator="  ")


@pytest.mark.parametrize(("write", "zone"), [(epw, "-05:00"), (tmy3, "-05:00"), (reference_year, "+01:00")])
@pytest.mark.parametrize("hours", [HOURS, range(7, 12)])
def test_a_weather_file_keeps_its_standard_time_in_any_year(write, zone, hours, tmp_path):
    time = {"start": f"2031-07-15T08:00{zone}", "steps": 2, "zone": "Europe/Lisbon"}
    for column, measure, values in (
        ("ghi", "W/m2", [90, 100]),
        ("temp_air", "°C", [4.5, 5]),
        ("wind_speed", "m/s", [2.25, 2.5]),
    ):
        found = reading(tmp_path, write(hours), time, measure, column=column)
        assert (found.values, found.warnings) == (values, [])


def test_an_epw_file_s_records_within_the_hour(tmp_path):
    found = reading(tmp_path, epw(per_hour=4), {"start": "2031-07-15 08:15", "steps": 2}, "W/m2", column="ghi")
    assert found.values == [91, 92]


def test_an_epw_file_s_marks_for_missing_values(tmp_path):
    content = epw(ghi=lambda hour: 9999 if hour == 2 else hour)
    with pytest.raises(fn.StudyError, match=r"line 5, .*'9999' marks a missing value"):
        reading(tmp_path, content, measure="W/m2", column="ghi")
    assert reading(tmp_path, content, measure="W/m2", column="ghi", fill="linear").values == list(HOURS)


def test_an_epw_file_from_pvgis_may_be_in_utc(tmp_path):
    content = epw(comment="Irradiance Time Offset (h):-0.8")
    assert "PVGIS" in reading(tmp_path, content, measure="W/m2", column="ghi").warnings[0]
    assert not reading(tmp_path, content, measure="W/m2", column="ghi", zone="UTC").warnings


def test_where_and_warnings_last_through_a_run_and_a_save(tmp_path):
    (tmp_path / "long.csv").write_text("All figures MW\n\n" + LONG)
    series = {"load": {"file": tmp_path / "long.csv", "where": {"Zone": "WEST", "id": 1}}}
    devices = {"grid": fn.Grid(buy_price=1), "load": fn.Demand(carrier="electricity", profile="load")}
    study = fn.Study(series=series, hubs={"site": fn.Hub(devices=devices)})
    study.save(tmp_path / "saved" / "study.yaml")
    for each in (study, fn.load(tmp_path / "saved" / "study.yaml")):
        summary = each.run().summary
        assert summary["cost"] == pytest.approx(33)
        assert ["names MW" in warning for warning in summary["warnings"]] == [True]
