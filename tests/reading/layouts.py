"""Synthetic files in the layouts of publishers, and what a study makes of them."""

from typing import NamedTuple

import pandas as pd

from flownet.inputs.errors import StudyError
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time
from flownet.inputs.units import Units
from flownet.inputs.values import Measure


class Reading(NamedTuple):
    values: list
    start: pd.Timestamp
    warnings: list


def reading(folder, content, time=None, measure="power", currency="EUR", **entry):
    """The series `load` as a field gets it."""
    path = folder / "data"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    resolver = Resolver(Units(currency=currency), Time(**time or {}), {"load": SeriesFile(file=path, **entry)}, None)
    values = resolver.value("load", Measure(measure), ())
    if resolver.faults:
        raise StudyError(resolver.faults)
    return Reading(values.tolist(), resolver.horizon.start, [fault.message for fault in resolver.warnings])


def hourly(*cells, header="time,load", start="2024-01-15", stamp="%Y-%m-%d %H:%M", every="h"):
    stamps, separator = pd.date_range(start, periods=len(cells), freq=every), ";" if ";" in header else ","
    return (
        "\n".join([header, *(f"{at:{stamp}}{separator}{cell}" for at, cell in zip(stamps, cells, strict=True))]) + "\n"
    )


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
