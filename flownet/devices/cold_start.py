"""A start that has another cost after a long time off."""

from typing import Annotated, Any

import numpy as np

from flownet.algebra.linear import Linear, Mask
from flownet.devices.audit import TIME_TOLERANCE, Audit, Values
from flownet.devices.base import whole_steps
from flownet.devices.model import Model
from flownet.inputs.model import Input
from flownet.inputs.values import Duration, Measure


class ColdStart(Input):
    """The cost of a start after a long time off."""

    after: Duration
    """A start after at least this long off is cold. The time counts from the stop, so it includes `min_down`."""
    cost: Annotated[Any, Measure("money")]
    """Paid for a cold start, in place of `start_cost`."""

    def _hot_steps(self, hours: float, off_for: float = 0) -> int:
        """For how many steps a start is still hot, once the unit has been off for so many hours."""
        return whole_steps(max(self.after - off_for, 0), hours)

    def _build(self, m: Model, start: Linear, stop: Linear, hot_cost: Any, down: int, off_for: float) -> None:
        """Pay what cold starts cost beyond hot ones. `off_for` is the hours off before the horizon's first step.

        With K = after ÷ hours, a start is hot if a stop came fewer than K steps before it; none comes within `down`:

        start[t] - (stop[t-K+1] + ... + stop[t-down]) <= cold[t] <= start[t]
        cold[t] <= 1 - stop[t-i]  for each of those stops, but only where a cold start could be the cheaper
        """
        step = np.arange(m.steps)
        memory = self._hot_steps(m.hours) - 1
        m.carry("stop", stop)
        cooled = self._has_cooled(m, off_for)
        cold = m._number(upper=cooled, name="cold_start")
        recent_stops = stop.sums(np.clip(step - memory, 0, step), step - down) if down <= memory else 0
        m.require((start - recent_stops - cold)[cooled] <= 0, name="cold_unless_recent_stop")
        m.require(cold <= start, name="cold_only_at_start")
        cold_may_be_cheaper = (self.cost < hot_cost) | m.hedged
        for lag in range(down, min(memory + 1, m.steps)):
            if len(steps := step[cold_may_be_cheaper & (step >= lag)]):
                m.require(cold[steps] <= 1 - stop[steps - lag], name="hot_after_recent_stop")
        m.pay((self.cost - hot_cost) * cold)

    def _has_cooled(self, m: Model, off_for: float) -> Mask:
        """The steps in which no stop from before these steps keeps it hot."""
        past = m.past("stop")
        hot_steps = self._hot_steps(m.hours, off_for + len(past) * m.hours)
        latest_first = past[::-1][: self._hot_steps(m.hours)]
        if len(stops := np.flatnonzero(latest_first.round())):
            hot_steps = self._hot_steps(m.hours, (stops[0] + 1) * m.hours)
        return np.arange(m.steps) >= hot_steps

    def _audited_cost(self, a: Audit, hot_cost: Any, time_off: Values) -> Values:
        """Of a start in each step, after so many hours off."""
        return np.where(time_off >= self.after - TIME_TOLERANCE * a.hours, self.cost, hot_cost)
