"""Which rows of a table with no dates are its steps, and in what order."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.reading.cells import is_missing, words
from flownet.inputs.reading.clock.written import stamp_fields
from flownet.inputs.reading.dates import read_clock
from flownet.inputs.reading.long_tables import how_to_pick
from flownet.inputs.reading.stamps import ABSENT
from flownet.inputs.reading.table import Table
from flownet.inputs.zones import DAY, HOUR, Ticks

_HOURS = words("hour hours hr h stunde")
_STEPS = words("step steps timestep t slot interval zeitschritt")
_NUMBERS = words("time index row no nr unnamed")
_PERHAPS_NUMBERS = words("i k n id idx num number count counter period quarter day snapshot sample zeit schritt")
_DAYS = words("day days weekday daytype tag wochentag month season week date")
_COUNT = re.compile(r"[0-9]{1,9}([.,][0-9]+)?")


@dataclass(frozen=True)
class Steps:
    rows: Ticks  # in order of time
    hours: float | None = None  # between them
    clock: float | None = None  # the first one's time of day, in hours


def find_steps(table: Table, counter: int, steps: Steps | None, values: NDArray[np.float64]) -> Steps:
    """`steps` are those that the column `counter` counts, if it does."""
    if steps is None:
        if table.empty:
            raise ValueError(
                f"{table.noun} {table.empty[0]} is empty, and with no dates it may be a missing step; "
                "remove it, or write n/a in it and set `fill`"
            )
        # In a short table, such a sum may be chance.
        if len(values) > 6 and abs(values[-1]) > 4 * np.abs(values[:-1]).max() and _is_sum(values[-1], values[:-1]):
            raise ValueError(
                f"{table.where(-1)} holds the sum of the values above it, so it may be a total; "
                "remove it, or number the rows in a first column"
            )
        return Steps(np.arange(len(values)))
    if len(steps.rows) == len(values):
        return steps
    labels, kept = table.texts(counter), values[steps.rows]
    for k in (*range(steps.rows.min()), *range(steps.rows.max() + 1, len(values))):
        below = k > steps.rows[0] and (not is_missing(labels[k]) or _is_sum(values[k], kept))
        if not below and not np.isnan(values[k]):
            raise ValueError(
                f"{table.where(k)} has no number or time in column {table.headers[counter]!r:.60}, so it may be "
                "a step or a total; give it one, or remove it"
            )
    return steps


def _is_sum(value: float, others: NDArray[np.float64]) -> bool:
    return bool(np.isclose(value, np.nansum(others), rtol=1e-3))


def counts_rows(table: Table, position: int) -> bool:
    """Whether a column numbers the rows: by its header, since a series too may run 1, 2, 3."""
    header = table.headers[position]
    said = words(header)
    if said and said <= _STEPS | _HOURS | _NUMBERS:
        return True
    may_count = header == "#" or (bool(said) and said <= _STEPS | _HOURS | _NUMBERS | _PERHAPS_NUMBERS)
    return may_count and counted_steps(table, position, is_time=False) is not None


def repeated_rows(table: Table, counter: int, is_time: bool) -> str | None:
    """A doubt if names tell apart the rows of one hour or step. If those rows follow each other, a ValueError."""
    said = words(table.headers[counter])
    texts = table.texts(counter) if is_time or (said and said <= _STEPS | _HOURS) else []
    rows = [row for row, text in enumerate(texts) if text and text == texts[0]]
    days = [k for k, header in enumerate(table.headers) if words(header) & _DAYS]
    if len(rows) < 2 or not (remedy := how_to_pick(table, rows, [counter, *days], any_number=False)):
        return None
    cause = f"{table.where(rows[1])} has the same {table.headers[counter]!r:.40} as {table.where(0)}, and {remedy}"
    if rows[1] == 1:
        raise ValueError(cause)
    return f"its rows are read one after the other, but {cause}"


def counted_steps(table: Table, counter: int, is_time: bool) -> Steps | None:
    """None if the column `counter` neither numbers nor times the rows."""
    texts, said = table.texts(counter), words(table.headers[counter])
    hours = clock = None
    rows = np.flatnonzero([bool(_COUNT.fullmatch(text)) for text in texts])
    if len(rows) > len(texts) / 2 and len(rows) > 1:
        counts = np.array([texts[k].replace(",", ".") for k in rows], dtype=float)
        apart = np.diff(counts).round(6)
        usual = np.sort(apart)[len(apart) // 2]
        uneven = (apart != usual) & ~np.isclose(apart, -np.sign(usual) * np.ptp(counts))  # hours begin again each day
        if not (is_time or (said and said <= _STEPS | _HOURS)):
            if counts[0] > 1 or (apart != 1).any():
                return None
        elif abs(usual) != 1 and (np.diff(np.sort(counts)) == 1).all():  # each number once, but out of order
            uneven = apart != 1
        elif said and said <= _HOURS and 0 < abs(usual) < 24 and abs(usual) != 1 and not uneven.any():
            hours = float(abs(usual))
        elif abs(usual) != 1 or uneven.mean() > 0.4:
            return None
    elif is_time and len(rows := np.flatnonzero((fields := stamp_fields(texts))["hour"] != ABSENT)) > 1:
        times = read_clock(fields)[0][rows]
        apart = (np.diff(times) + DAY // 2 - 1) % DAY - DAY // 2 + 1  # the shorter way round the clock
        usual = np.sort(apart)[(len(apart) - 1) // 2]
        uneven = (apart != usual) | (apart == 0)
        hours, clock = abs(usual) / HOUR, times[-1 if usual < 0 else 0] / HOUR
    else:
        return None
    if (uneven := uneven | (np.diff(rows) != 1)).any():
        k = rows[np.argmax(uneven)] + 1
        raise ValueError(
            f"{table.where(k)}: {texts[k]!r:.40} follows {texts[k - 1]!r:.40}, "
            "but times with no dates must be evenly spaced"
        )
    return Steps(rows[:: -1 if usual < 0 else 1], hours, clock)
