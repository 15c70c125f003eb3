"""Numbers and steps as a reader wants them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from flownet.inputs.time import Horizon


def number(value: Any, digits: int = 4) -> str:
    """At least so many significant digits, and never an exponent for a large amount."""
    if value is None or not math.isfinite(value):
        return "–"
    text = f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0.0:,.{digits}g}"
    return text.replace("-", "−")


def percent(share: float | None, digits: int = 3) -> str:
    if share is None or math.isnan(share):
        return "–"
    return "< 0.001 %" if 1e-12 < share < 0.999e-5 else f"{number(round(100 * share, 9), digits)} %"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(hours: float) -> str:
    return f"{hours * 60:.4g} min" if hours < 1 else f"{hours:g} h"


def when(horizon: Horizon, first: int, last: int) -> str:
    """Steps counted from 1, with the study's clock if it has one."""
    steps = f"step {first:,}" if first == last else f"steps {first:,}–{last:,}"
    if horizon.start is None:
        return steps
    begin, end = (horizon.start + step * horizon.step for step in (first - 1, last))
    same_day = (end - pd.Timedelta(1)).date() == begin.date() and end - begin < pd.Timedelta(hours=23)
    clock = "%H:%M" if begin.utcoffset() == end.utcoffset() else "%H:%M %Z"
    return f"{begin:%Y-%m-%d {clock}} to {end:{'' if same_day else '%Y-%m-%d '}{clock}} ({steps})"


def runs_in_words(horizon: Horizon, runs: Iterable[tuple[int, int]]) -> str:
    """Runs of steps, as `(first, last)` in order. Those that touch are joined."""
    joined: list[list[int]] = []
    for first, last in runs:
        if joined and first <= joined[-1][1] + 1:
            joined[-1][1] = max(joined[-1][1], last)
        else:
            joined.append([first, last])
    if len(joined) == 1:
        return when(horizon, *joined[0])
    if horizon.start is None:
        shown, text = 6, "steps " + ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in joined[:6])
    else:
        shown, text = 2, "; ".join(when(horizon, *run) for run in joined[:2])
    return text + (f" and {counted(len(joined) - shown, 'more time')}" if joined[shown:] else "")


def stability(sharing: dict[str, Any], currency: str) -> str:
    """Whether any coalition would do better alone."""
    if breakaway := sharing["breakaway"]:
        hubs = breakaway["hubs"]
        who = ", ".join(hubs[:6]) + f" and {len(hubs) - 6:,} more" * (len(hubs) > 6)
        return (
            f"{who} would pay {number(breakaway['gain'])} {currency} less by {'themselves' if hubs[1:] else 'itself'}"
        )
    if sharing["stable"]:
        return "no coalition would do better alone"
    if "samples" in sharing and all(own["share"] is not None for own in sharing["hubs"].values()):
        return f"none of the {sharing['coalitions']:,} coalitions that were tried would do better alone"
    return "it is not known whether a coalition would do better alone"


def estimate(analysis: dict[str, Any], currency: str) -> str:
    """Of sizing on typical periods. It follows "on the"."""
    periods, distance = counted(len(analysis["periods"]), "typical period"), analysis.get("distance")
    if analysis["estimate"] is None:
        return f"{periods}, no schedule was found"
    said = f"{periods}, the cost is {number(analysis['estimate'], 6)} {currency}"
    if distance is None:
        return said
    return f"{said}; over the whole horizon it is {percent(abs(distance))} {'higher' if distance > 0 else 'lower'}"
