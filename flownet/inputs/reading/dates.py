"""From a stamp's fields to its day and its time of day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.reading.stamps import ABSENT, Fields, read_fields
from flownet.inputs.zones import DAY, HOUR, SECOND, Ticks

Flags = NDArray[np.bool_]
# Where the year, the month and the day stand.
_ORDERS = {
    "dmy": ("third", "second", "first"),
    "mdy": ("third", "first", "second"),
    "ymd": ("first", "second", "third"),
}
_FIRST_YEAR = 1800
_LAST_YEAR = 2259  # pandas' stamps end in 2262


@dataclass(frozen=True)
class Days:
    year: Ticks  # ABSENT in a typical year
    month: Ticks
    day: Ticks

    def midnights(self, year: int | None = None) -> tuple[Ticks, Flags]:
        """When each day begins, and whether there is such a day. `year` replaces the rows' own."""
        years = np.where(self.year == ABSENT, 2000, self.year) if year is None else np.full(len(self.day), year)
        months = ((years - 1970) * 12 + self.month.clip(1, 12) - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (self.day.clip(1, 31) - 1)
        valid = (self.month >= 1) & (self.month <= 12) & (self.day >= 1) & (self.day <= 31)
        valid &= (days.astype("datetime64[M]") == months) & (years >= _FIRST_YEAR) & (years <= _LAST_YEAR)
        return days.astype(np.int64) * DAY, valid

    def is_typical(self) -> bool:
        """It has no years, or its months come from different years and yet follow one another."""
        if (self.year == ABSENT).all():
            return True
        jumps = np.flatnonzero(np.diff(self.year))
        apart = np.abs(np.diff(self.midnights(2000)[0]))[jumps]
        inside = apart < 364 * DAY  # not New Year
        return bool(inside.any() and ((apart <= 2 * DAY) & (np.diff(self.month)[jumps] != 0))[inside].all())


def read_days(fields: Fields, order: str, prefix: str = "") -> Days:
    loose = fields[prefix + "first"] != ABSENT
    year, month, day = (
        np.where(loose, fields[prefix + place], fields[prefix + name])
        for name, place in zip(("year", "month", "day"), _ORDERS[order], strict=True)
    )
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 70, 2000, 1900), year)
    return Days(year, month, np.where((day == ABSENT) & ~loose, 1, day))


def read_clock(fields: Fields, prefix: str = "") -> tuple[Ticks, Flags]:
    """The time since midnight, to the second, and whether there is such a time."""
    hour, minute, second, tenths = (fields[prefix + name].clip(0) for name in ("hour", "minute", "seconds", "tenths"))
    half = fields[prefix + "half"]
    valid = (minute < 60) & (second < 60) & ((half == ABSENT) | (hour <= 12))
    hour = np.where(half == ABSENT, hour, hour % 12 + 12 * (half == ord("p")))
    clock = hour * HOUR + (minute * 60 + second + (tenths >= 5)) * SECOND
    return clock, valid & (clock <= 25 * HOUR)


def read_offsets(fields: Fields) -> NDArray[np.float64]:
    """How far each stamp is ahead of UTC; NaN where it does not say."""
    label, sign = fields["label"], fields["sign"]
    size = fields["offset_hours"].clip(0) + fields["offset_minutes"].clip(0) / 60
    hours = np.where(sign == ABSENT, np.where(label == ABSENT, np.nan, label), np.where(sign == ord("-"), -size, size))
    return (hours * HOUR).round()


def date_order(fields: Fields, texts: Sequence[str], where: Callable[[int], str]) -> str:
    """The one order of day, month and year that the stamps allow."""
    loose = fields["first"] != ABSENT
    if not loose.any():
        return "dmy"
    third = fields["third"][loose]
    orders = ["dmy", "mdy", "ymd"] if ((third >= 0) & (third < 100)).all() else ["dmy", "mdy"]
    readings = {order: read_days(fields, order) for order in orders}
    wrong = {order: int((~days.midnights()[1]).sum()) for order, days in readings.items()}
    orders = [order for order in orders if wrong[order] == min(wrong.values())]
    if "dmy" in orders and (fields["mark"][loose] == ord(".")).all():  # nobody writes the month first with points
        return "dmy"
    # The year changes no more often than the day.
    changes = {
        order: [np.count_nonzero(np.diff(part)) for part in (readings[order].year, readings[order].day)]
        for order in orders
    }
    orders = [order for order in orders if changes[order][0] <= changes[order][1]] or orders
    if (fields["end_first"] != ABSENT).all():
        # An interval that ends at midnight names the next day.
        def overlong(order: str) -> int:
            return int(
                (np.abs(read_days(fields, order, "end_").midnights()[0] - readings[order].midnights()[0]) > DAY).sum()
            )

        if (read_clock(fields)[0] > 0).any():
            orders = [order for order in orders if not overlong(order)] or orders
    days = [readings[order].midnights()[0] for order in orders]
    exist = np.all([readings[order].midnights()[1] for order in orders], axis=0)
    differ = np.any([other != days[0] for other in days], axis=0) & exist
    if not differ.any() or exist.mean() < 0.75:  # the caller names those that do not exist
        return orders[0]
    k = int(np.argmax(differ))
    spelt = [str(np.datetime64(int(day[k]), "us").astype("datetime64[D]")) for day in days]
    if third[0] == ABSENT:  # the stamps have no year
        spelt = [day.partition("-")[2] for day in spelt]
    choices = " or ".join(f"`date_order: {order}` for {day}" for order, day in zip(orders, spelt, strict=True))
    raise ValueError(
        f"{where(k)}: {texts[k]!r:.50} does not show whether the day or the month comes first; set {choices}"
    )


def iso_stamps(texts: dict[int, str], order: str | None, where: Callable[[int], str]) -> dict[int, str]:
    """Dates in any spelling as ISO text, by row. Each stands for itself: the rows need follow no order."""
    if not texts:
        return {}
    rows = list(texts)
    spelt = list(texts.values())
    fields = read_fields(spelt)
    days = read_days(fields, order or date_order(fields, spelt, lambda k: where(rows[k])))
    midnights, is_day = days.midnights()
    clock, is_time = read_clock(fields)
    valid = is_day & is_time & (days.year != ABSENT) & (fields["end_hour"] == ABSENT)
    if not valid.all():
        k = int(np.argmin(valid))
        raise ValueError(f"{where(rows[k])}: {spelt[k]!r:.50} is not a date; write one like 2025-03-01 06:00")
    stamps = (midnights + clock).astype("datetime64[us]").tolist()
    zones = [None if np.isnan(ahead) else timezone(timedelta(microseconds=ahead)) for ahead in read_offsets(fields)]
    return {
        row: stamp.replace(tzinfo=zone).isoformat(" ") for row, stamp, zone in zip(rows, stamps, zones, strict=True)
    }
