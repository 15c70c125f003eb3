"""Synthetic series, written the ways that publishers and spreadsheets write them, and read back."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

from flownet.inputs.errors import StudyError
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time
from flownet.inputs.units import Units
from flownet.inputs.values import Measure


def read(path, content=None, time=None, measure="power", **entry):
    """The series `load` as a field gets it, and the horizon."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    resolver = Resolver(Units(), Time(**time or {}), {"load": SeriesFile(file=path, **entry)}, None)
    values = resolver.value("load", Measure(measure), ())
    if resolver.faults:
        raise StudyError(resolver.faults)
    return values.tolist(), resolver.horizon


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@dataclass
class Written:
    content: bytes
    stamps: pd.DatetimeIndex
    kilowatts: np.ndarray
    time: dict
    entry: dict


DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d %b %Y", "%b %d, %Y", "%d-%m-%Y", "%d.%m.%y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
# Each takes in a day above the 12th, so that the order of day and month shows.
SPANS = {
    "Europe/Berlin": ["2024-03-30", "2024-10-26", "2023-12-31", "2024-02-28", "2025-06-12"],
    "America/New_York": ["2021-03-13", "2022-03-12", "2024-07-31"],
    "Australia/Sydney": ["2023-09-30", "2024-01-20"],
    "Asia/Kolkata": ["2024-05-12"],
}


def _times(random, stamps, step):
    """The columns that tell the time, by header."""
    day, clock = random.choice(DAYS), random.choice(CLOCKS)
    both, ends = f"{day} {clock}", stamps + step

    def pairs(first, between, second):
        return [f"{a}{between}{b}" for a, b in zip(first, second, strict=True)]

    late = [
        f"{minutes // 60:02}:{minutes % 60:02}" for minutes in stamps.hour * 60 + stamps.minute + step.seconds // 60
    ]
    counted = pd.Series(1, stamps.date).groupby(level=0).cumsum().astype(str)
    utc = stamps.tz_convert("UTC")
    return random.choice(
        [
            lambda: {"time": stamps.strftime(both)},
            lambda: {"": [stamp.isoformat() for stamp in stamps]},
            lambda: {"time (UTC)": utc.strftime(both)},
            lambda: {"stamp": utc.strftime("%Y-%m-%dT%H:%MZ")},
            lambda: {"timestamp": [str(int(stamp.timestamp())) for stamp in stamps]},
            lambda: {"MESS_DATUM": stamps.strftime("%Y%m%d%H%M")},
            lambda: {"Date": stamps.strftime(day), "Time": stamps.strftime(clock)},
            lambda: {"From": stamps.strftime(both), "To": ends.strftime(both)},
            lambda: {"Interval": pairs(stamps.strftime(both), " - ", ends.strftime(both))},
            lambda: {"Date": stamps.strftime(day), "Hours": pairs(stamps.strftime("%H:%M"), "-", late)},
            lambda: {"Date/Time": pairs(stamps.strftime(day), " ", late)},
            lambda: {"Interval ending": ends.strftime(both)},
            lambda: {"Date": stamps.strftime(day), "Period": counted},
            lambda: {part: getattr(stamps, part).astype(str) for part in ("year", "month", "day", "hour", "minute")},
        ]
    )()


def written(random, kind="text"):
    zone = random.choice(list(SPANS))
    start, step = pd.Timestamp(random.choice(SPANS[zone])), pd.Timedelta(minutes=random.choice([15, 30, 60, 60]))
    stamps = pd.date_range(start, start + pd.Timedelta(days=3), freq=step, tz=zone, inclusive="left")
    values = np.array([round(random.uniform(-1, 9) * 10 ** random.randrange(5), 2) for _ in stamps])
    unit, factor = random.choice([("", 1), ("kW", 1), ("MW", 1000), ("kWh", pd.Timedelta(hours=1) / step)])
    header = random.choice(["Load [{}]", "load ({})", "LOAD_{}", "Load in {}"]).format(unit) if unit else "Load"
    decimal, group = random.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    cells = [f"{value:,.2f}".translate({ord(","): group, ord("."): decimal}) for value in values]
    if kind != "text" and random.random() < 0.7:
        cells = values.tolist()
    entry = {}
    if random.random() < 0.3:
        k = random.randrange(1, len(cells) - 1)
        cells[k], values[k] = (
            random.choice(["", "-", "n/a", "NaN", "-999", "#N/A"]),
            (values[k - 1] + values[k + 1]) / 2,
        )
        entry["fill"] = "linear"
    others = {"Wärme": [str(k % 7) for k in range(len(cells))], "note": ["a, b; c"] * len(cells)}
    columns = [(name, list(texts)) for name, texts in _times(random, stamps, step).items()]
    for column in [(header, cells), *random.sample(list(others.items()), random.randrange(3))]:
        columns.insert(random.choice([len(columns), len(columns), 0]), column)
    rows = list(zip(*(texts for _, texts in columns), strict=True))[:: random.choice([1, 1, -1])]
    above = random.choice([[], [["Load of a synthetic site"], []], [["Exported", "2024-11-05"], ["Meter", "7"], []]])
    below = random.choice([[], [[], ["© nobody, 2024"]], [["End of report"]], [[""] * len(columns)] * 2])
    rows = [*above, [name for name, _ in columns], *rows, *below]
    if kind == "workbook":
        content = workbook(about=[["Synthetic data"]], data=rows)
    else:
        file, quoting = io.StringIO(), random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = random.choice(["\n", "\r\n", "\r"])
        csv.writer(file, delimiter=random.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
        content = file.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return Written(content, stamps, values * factor, {"zone": zone}, entry)
