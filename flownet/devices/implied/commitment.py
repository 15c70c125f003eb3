"""A unit's time on and off, where its flows allow either."""

from typing import Any

import numpy as np

from flownet.devices.audit import Values
from flownet.devices.unit import Unit, _steps


def commit(unit: Unit, hours: float, needed: Any, allowed: Any, planned: Values) -> Any:
    """The plan's, if the flows allow it. Else what keeps the minimum times, then is nearest the plan, then cheapest."""
    if np.where(planned == 1, allowed, (planned == 0) & ~needed).all():
        return planned == 1
    if unit.must_run or (allowed == needed).all():
        return allowed
    switching, running = (unit.stop_cost, unit.start_cost), unit.running_cost * hours + 1e-9
    change = float(np.abs([*switching, running]).sum()) + 1
    breach, times = change * (len(needed) + 1), (unit.min_down, unit.min_up)
    was_on, lasted = int(unit._was_on()), unit.initial.duration
    owed = 0 if lasted is None else max(_steps(times[was_on] - lasted, hours), 0)
    # The best way to each state: whether it is on, and for how many more steps it must stay so.
    best: dict[tuple[int, int], tuple[float, Any]] = {(was_on, owed): (0.0, None)}
    for step in range(len(needed)):
        earlier, best = best, {}
        for (before, owed), (cost, trail) in earlier.items():
            for now in range(int(needed[step]), int(allowed[step]) + 1):
                total, stay = cost + running[step] * now + change * (planned[step] == 1 - now), owed
                if now != before:
                    total, stay = total + switching[now][step] + breach * (owed > 0), _steps(times[now], hours)
                state = now, max(stay - 1, 0)
                if state not in best or total < best[state][0]:
                    best[state] = total, (now, trail)
    on, trail = np.zeros(len(needed), bool), min(best.values(), key=lambda way: way[0])[1]
    for step in reversed(range(len(needed))):
        on[step], trail = trail
    return on


def take_turns(on: Any, was_on: bool) -> Any:
    """As many units on in each step, but the one to start or stop is always the one that has waited longest."""
    count, turns = len(on), np.diff(on.sum(axis=0), prepend=len(on) * was_on)
    started, stopped = count * was_on + turns.clip(0).cumsum(), (-turns).clip(0).cumsum()
    return (np.arange(count)[:, None] - stopped) % count < started - stopped
