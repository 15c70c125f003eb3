"""The horizon cut into periods: of one length, or the days, months or years of the study's calendar."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.time import Horizon
from flownet.inputs.values import Measure

CALENDAR = {"day": "D", "month": "M", "year": "Y"}  # with pandas' names for them

PERIOD = Measure("h", "number", positive=True, words=(*CALENDAR, "horizon"), cuts_horizon=True)
Period = Annotated[Any, PERIOD]


def period_numbers(horizon: Horizon, period: str | float) -> NDArray[np.int64]:
    """The period in which each step begins. Raises a ValueError if the horizon cannot be cut so.

    They count from 0. But those within typical periods count from 1, so that 0 always means all of those together.
    """
    numbers = _numbers(horizon, period)
    if not horizon.periods or period == "horizon":
        return numbers
    if period in ("month", "year"):
        raise ValueError(f"typical periods have no {period}s; use `horizon`, or a duration within a period")
    begins = np.diff(numbers, prepend=-1) != 0
    if not all(begins[span.steps.start] for span in horizon.periods):
        raise ValueError("runs from one typical period into the next; use `horizon`, or a duration that fits into each")
    return begins.cumsum()


def _numbers(horizon: Horizon, period: str | float) -> NDArray[np.int64]:
    if not isinstance(period, str):
        return np.arange(horizon.steps) // min(horizon.steps_in(period), horizon.steps)
    if period == "horizon":
        return np.zeros(horizon.steps, np.int64)
    if horizon.start is None:
        raise ValueError(f"`{period}` needs dates; give `time.start`, or a duration like 24h")
    return np.unique(calendar_periods(horizon, period), return_inverse=True)[1]


def calendar_periods(horizon: Horizon, period: str) -> NDArray[np.int64]:
    """The number of each step's day, month or year, by the local clock."""
    return np.asarray(horizon.stamps().tz_localize(None).to_period(CALENDAR[period]).asi8)
