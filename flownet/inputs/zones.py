"""Time zones by name, offset or abbreviation, and clock times as instants."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator

from flownet.inputs.errors import suggest
from flownet.inputs.model import Name

Ticks = NDArray[np.int64]  # microseconds since 1970
SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# Hours ahead of UTC. CST and IST are left out, since each has several meanings.
ABBREVIATIONS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_SUMMER_TIMES = (
    *("Europe/London", "Europe/Brussels", "Europe/Athens", "America/Halifax", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Anchorage", "America/Santiago", "Australia/Adelaide"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
_FIXED = re.compile(r"(?:UTC|GMT)? ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)


def find_zone(name: str) -> tzinfo | None:
    if fixed := _FIXED.fullmatch(name):
        return timezone(int(fixed[1] + "1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
    if name.upper() in ("UTC", "GMT", "Z"):
        return ZoneInfo("UTC")
    # ZoneInfo imports a package named after the folders of an unknown key, so only a zone's own form may reach it.
    if not re.fullmatch(r"[A-Z][\w+-]{1,30}(/[A-Z][\w+-]{1,30}){0,2}", name, re.ASCII):
        return None
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _known(name: str) -> str:
    if not find_zone(name):
        raise ValueError(f"unknown time zone {name!r:.60}" + suggest(name, sorted(available_timezones())))
    return name


Zone = Annotated[Name, AfterValidator(_known)]


def ticks(stamps: pd.DatetimeIndex) -> Ticks:
    return stamps.as_unit("us").asi8


def distinct(times: Ticks) -> Ticks:
    """In order. On long series np.unique hashes, which is slower and worse than linear."""
    times = np.sort(times, kind="stable")
    return times[np.r_[True, times[1:] != times[:-1]]]


def as_stamps(instants: Ticks, zone: tzinfo | None = None) -> pd.DatetimeIndex:
    stamps = pd.DatetimeIndex(instants.astype("datetime64[us]"))
    return stamps.tz_localize(UTC).tz_convert(zone) if zone else stamps


def clock_times(instants: Ticks, zone: tzinfo | None) -> Ticks:
    return ticks(as_stamps(instants, zone).tz_localize(None))


def instants_of(clock: Ticks, zone: tzinfo | None, summer: bool | None = None) -> tuple[Ticks, NDArray[np.bool_]]:
    """The instants, and which of the times exist. Of a repeated autumn time, the first is by default summer time."""
    if zone is None:
        return clock, np.ones(len(clock), bool)
    # Asking the zone is slow, so it is asked about each day, and about each time only near a change.
    days, day = np.unique(clock // DAY * DAY, return_inverse=True)
    before, after = ((clock_times(at, zone) - at)[day] for at in (days - DAY, days + 2 * DAY))
    instants, exist, near = clock - before, np.ones(len(clock), bool), before != after
    times, later = clock[near], (clock - after)[near]
    fits_before, fits_after = (clock_times(at, zone) == times for at in (instants[near], later))
    again = pd.Index(times).duplicated() if summer is None else not summer
    instants[near] = np.where(fits_after & (again | ~fits_before), later, instants[near])
    exist[near] = fits_before | fits_after
    return instants, exist


def standard_time(zone: tzinfo, instant: int | None) -> tzinfo:
    """The zone without its summer time, as it was in the year from `instant`, or else in 2025."""
    first = int(np.datetime64("2025", "us").astype(np.int64)) if instant is None else instant
    seasons = first + 91 * DAY * np.arange(4)
    return timezone(timedelta(microseconds=int((clock_times(seasons, zone) - seasons).min())))


def zone_with(clock: Ticks, offsets: Ticks) -> tzinfo:
    """A zone that gives each of these times its offset, so that a day of the study is a day of the file."""
    instants = clock - offsets
    changes = np.flatnonzero(np.diff(offsets))[:100]
    probes = np.r_[0, changes, changes + 1, -1]
    for zone in map(ZoneInfo, _SUMMER_TIMES if len(changes) else ()):
        if (clock_times(instants[probes], zone) == clock[probes]).all():
            return zone
    return timezone(timedelta(microseconds=int(offsets[np.argmin(instants)])))


def show(instant: int, zone: tzinfo | None) -> str:
    stamp = pd.Timestamp(int(instant), unit="us", tz=zone)
    return stamp.isoformat(" ", "seconds" if stamp.second else "minutes")


def show_length(length: float) -> str:
    size, unit = (HOUR, "h") if length >= HOUR else (MINUTE, "min") if length >= MINUTE else (SECOND, "s")
    return f"{length / size:g} {unit}"
