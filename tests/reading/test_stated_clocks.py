"""What a file says about its clock is used, or the user is warned that it was not."""

import re

import pandas as pd
import pytest
from layouts import hourly, lines, reading
from series_styles import workbook

import flownet as fn
from flownet.inputs.time import Time

BERLIN = {"zone": "Europe/Berlin"}


def july(above="", header="time", at="06:00", count=3, **options):
    return above + hourly(*range(count), header=f"{header},load", start=f"2024-07-15 {at}", **options)


def two_clocks(first, second, hours, above=""):
    stamps = pd.date_range("2024-07-15 06:00", periods=5, freq="h")
    return above + lines([first, second, "load"], *((at, at + pd.Timedelta(hours=hours), 1) for at in stamps))


# The file, and when its first interval begins for a study in Berlin.
USED = {
    **{
        note: (july(note + "\n"), "06:00Z")
        for note in (
            "# Time reference: Universal time (UT)",
            "All times are UTC.",
            "Timestamps: GMT",
            "Zeitangaben in UTC",
            "Time zone,UTC",
            "timezone = UTC",
            "# time: coordinated universal time",
            "Time zone: UTC\nLocal time zone: Asia/Tokyo",
            "Site,Time Zone,Local Time Zone\n7,0,9",
        )
    },
    "a note below": (july() + "\nTimes are given in UTC\n", "06:00Z"),
    "an offset": (july("UTC offset: -05:00\n"), "06:00-05:00"),
    "a zone in words": (july("All times are Pacific Time\n"), "06:00-07:00"),
    "local, and named": (july("Times are local (Asia/Tokyo)\n"), "06:00+09:00"),
    "prevailing time": (july(header="datetime_beginning_ept"), "06:00-04:00"),
    **{
        header: (july(header=header), "06:00+01:00")
        for header in ("Date/Time (LST)", "Local Standard Time", "time_lst", "Zeit (Normalzeit)", "time (CET no DST)")
    },
    "standard time in a note": (july("Times are not adjusted for daylight saving\n"), "06:00+01:00"),
    "standard time of a stated zone": (july("Time zone: America/Denver\nDST: no\n"), "06:00-07:00"),
    "EST that means it": (july(header="time (EST without DST)"), "06:00-05:00"),
    "both times are civil time": (july("Times follow standard time and daylight saving time\n"), "06:00+02:00"),
    "the export's zone": (july("Created 2024-08-01 12:00 UTC\n"), "06:00+02:00"),
    **{
        note: (july(note + "\n"), "06:00+02:00")
        for note in (
            "Billing period ending 2024-07-31",
            "Report for the period ending July 31 2024",
            "Rate: Standard Time-of-Use",
            "Data as of 01.08.2024 10:00 UTC",
            "Time zone: W. Europe Standard Time",
        )
    },
    "a clause of a legend": (july("#time - of measurement, time reference UTC+1, time step 60 min\n"), "06:00+01:00"),
    "a name that turns its sign": (july("Time zone: Etc/GMT-1\n"), "06:00+01:00"),
    "a sheet of remarks": (
        workbook(a=[["time", "load"], ["2024-07-15 06:00", 1]], b=[["All times are UTC"]]),
        "06:00Z",
    ),
    "a wet bulb": (july("Hourly values with wet bulb times\n"), "06:00+02:00"),
    "a market's zone": (hourly("WEST,1", header="time,Zone,load", start="2024-07-15 06:00"), "06:00+02:00"),
    **{
        note: (july(note + "\n"), "05:00+02:00")
        for note in (
            "Type: Timeseries / Averaging Method: End of Period",
            "Each stamp marks the end of the 60 minute interval",
            "Values are means of the preceding hour",
            "Timestamp: hour ending",
            "Zeitstempel: Intervallende",
        )
    },
    "an end in a header": (july(header="INTERVALENDTIME"), "05:00+02:00"),
    "the end of the export": (july("Period start: 2024-07-15\nPeriod end: 2024-07-16\n"), "06:00+02:00"),
    "a middle in a note": (july("Stamps mark the middle of each hour\n"), "05:30+02:00"),
    "half past": (july(at="06:30"), "06:00+02:00"),
    "quarter past and quarter to": (july(at="06:15", every="30min"), "06:00+02:00"),
    "noon for a day": (july(at="12:00", every="D"), "00:00+02:00"),
    "half past, said to start": (july(at="06:30", header="start"), "06:30+02:00"),
    "half hours": (july(at="06:30", every="30min"), "06:30+02:00"),
    "two clocks, in a legend": (two_clocks("a", "b", 9, "# a in UTC, b in Asia/Tokyo\n"), "06:00Z"),
    "two clocks, one named": (two_clocks("time", "local_time", 9, "# time in UTC\n"), "06:00Z"),
    "two clocks, one local": (two_clocks("time", "local_time", 1), "07:00+02:00"),
    "two clocks, in headers": (two_clocks("local (Asia/Tokyo)", "time (CET)", -7), "06:00+09:00"),
}

# The file, the study's time, the settings, the first interval, and the warning.
WARNED = {
    "a zone in passing": (july("Sunrise is 03:00 UTC\n"), {}, {}, "06:00+02:00", "may name the zone.* set `zone`"),
    "another matter": (july("Office opens at 8 Eastern Time\n"), {}, {}, "06:00+02:00", "may name the zone"),
    "an offset that changes": (july("Timezone,UTC+1\nDST,Yes\n"), {}, {}, "06:00+02:00", "speaks of summer time"),
    "advice on UTC": (july("Add an hour to UTC to get these times\n"), {}, {}, "06:00+02:00", "may name the zone"),
    "an unknown zone": (july(header="time (HKT)"), {}, {}, "06:00+02:00", "header 'time \\(HKT\\)' may name"),
    "solar time": (july("Time reference: true solar time\n"), {}, {}, "06:00+02:00", "may name the zone"),
    "a name from Windows": (july("Time zone: Eastern Standard Time\n"), {}, {}, "06:00-05:00", "Windows"),
    "the setting against the file": (july(header="time (UTC)"), {}, BERLIN, "06:00+02:00", "states the zone UTC"),
    "a start and an end": (
        july("From the start of the hour to the end of the hour\n"),
        {},
        {},
        "06:00+02:00",
        "`stamps`",
    ),
    "whole days of ends": (july(header="time (CET)", at="01:00", count=24), {}, {}, "00:00+02:00", "interval's end"),
    "or of starts": (
        july(header="time (CET)", at="01:00", count=24),
        {"start": "2024-07-15 01:00"},
        {},
        "01:00+02:00",
        "start;",
    ),
    "half past, as the study": (july(at="06:30"), {"start": "2024-07-15 06:30"}, {}, "06:30+02:00", "may be samples"),
    "half past, as India": (july(at="06:30", header="UTC"), {"zone": "Asia/Kolkata"}, {}, "06:30Z", "may be samples"),
}


@pytest.mark.parametrize(("content", "start"), USED.values(), ids=USED)
def test_what_is_stated_is_used(content, start, tmp_path):
    found = reading(tmp_path, content, BERLIN)
    assert (found.start, found.warnings) == (pd.Timestamp(f"2024-07-15 {start}"), [])


@pytest.mark.parametrize(("content", "time", "settings", "start", "words"), WARNED.values(), ids=WARNED)
def test_what_is_in_doubt_is_warned_of_until_it_is_set(content, time, settings, start, words, tmp_path):
    found = reading(tmp_path, content, BERLIN | time, **settings)
    assert found.start == pd.Timestamp(f"2024-07-15 {start}")
    [warning] = found.warnings
    assert re.search(words, warning)
    remedy = {"stamps": "start"} if "`stamps`" in warning else {} if settings else BERLIN
    assert not reading(tmp_path, content, BERLIN | time, **remedy).warnings


def test_standard_time_runs_through_a_clock_change(tmp_path):
    content = hourly(*range(6), header="time (LST),load", start="2024-03-31")
    assert reading(tmp_path, content, BERLIN | {"start": "2024-03-31 03:00", "steps": 2}).values == [2, 3]


def test_two_clocks_that_disagree_are_refused(tmp_path):
    with pytest.raises(fn.StudyError, match="name one as `time_column`"):
        reading(tmp_path, two_clocks("a", "b", 3, "# a in UTC, b in Asia/Tokyo\n"))


@pytest.mark.parametrize(
    ("text", "stamp"),
    [
        ("14.03.2024", "2024-03-14"),
        ("1.3.2024 6:00", "2024-03-01 06:00"),
        ("03/14/2024 6:30 PM", "2024-03-14 18:30"),
        ("14 March 2024", "2024-03-14"),
        ("2024-03-14 24:00", "2024-03-15"),
    ],
)
def test_a_study_s_start_in_any_spelling(text, stamp):
    assert Time(start=text).start == pd.Timestamp(stamp)


@pytest.mark.parametrize(
    ("text", "words"), [("01/02/2024", "write 2024-01-02.* or 2024-02-01"), ("31.02.2024", "must be a date")]
)
def test_a_start_in_doubt_is_refused(text, words):
    with pytest.raises(fn.StudyError, match=words):
        Time(start=text)


SLIPS = {
    "a word": "2024-01-15 08:00;broken",
    "another decimal mark": "2024-01-15 08:00;8.5",
    "another unit": "2024-01-15 08:00;8 kWh",
    "a further field": "2024-01-15 08:00;8;9",
    "an unreadable time": "2024-01-15 o8:00;8",
    "an impossible date": "2024-01-35 08:00;8",
    "no time": ";8",
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_matters_only_within_the_study(slip, tmp_path):
    rows = hourly(*(f"{k},5" for k in range(12)), header="time;load").splitlines()
    content = "\n".join([*rows[:9], SLIPS[slip], *rows[10:]])
    assert reading(tmp_path, content, {"start": "2024-01-15 01:00", "steps": 2}).values == [1.5, 2.5]
    for time in ({"start": "2024-01-15 07:00", "steps": 3}, None):
        with pytest.raises(fn.StudyError, match="line 10"):
            reading(tmp_path, content, time)


def test_a_spoilt_last_stamp_does_not_shorten_the_study(tmp_path):
    with pytest.raises(fn.StudyError, match="line 8: cannot read the time"):
        reading(tmp_path, hourly(*range(6)) + "2024-01-15 o6:00,6\n")


def test_an_impossible_date_does_not_settle_the_order(tmp_path):
    content = hourly(*range(12), start="2024-02-01", stamp="%d/%m/%Y %H:%M") + "41/02/2024 12:00,1\n"
    with pytest.raises(fn.StudyError, match="whether the day or the month comes first"):
        reading(tmp_path, content, {"start": "2024-02-01", "steps": 2})


def test_a_setting_against_the_file_is_told_how_to_follow_it(tmp_path):
    [warning] = reading(tmp_path, july(header="time (UTC)"), **BERLIN).warnings
    assert warning.endswith("but is read in Europe/Berlin; if the file is right, leave out `zone`")
