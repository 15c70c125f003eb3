"""How identical units might have shared their flows. Only the sums are known, so likely ways are tried in turn."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from flownet.devices.audit import Audit, Values
from flownet.devices.implied.evidence import Evidence, States
from flownet.devices.states import unit_prefixes

Misfit = Callable[[States], Values]  # by how much one running unit with these flows breaks its physics
Points = Callable[[States, int], Iterable[States]]  # from the totals: the flows at which so many units may each run


class Sharing:
    """The flows of each of `count` units. The plan's own stand in the steps where they still add up to the totals."""

    def __init__(
        self, a: Audit, evidence: Evidence, count: int, totals: States, misfit: Misfit, points: Points
    ) -> None:
        slack = a.tolerance + evidence.rounding
        self._count = count
        self._tolerance = a.tolerance
        self._planned = {
            port: np.array([evidence.amount(prefix + port) for prefix in unit_prefixes(count)]) for port in totals
        }
        adds_up = [np.abs(self._planned[port].sum(axis=0) - total) <= slack for port, total in totals.items()]
        self._plan_stands = np.all(adds_up, axis=0)
        flowing = np.any([total > a.tolerance for total in totals.values()], axis=0)
        self.assumed = flowing & ~self._plan_stands  # the steps in which the shares are a guess
        self._splits = [_Split(totals, busy, misfit) for busy in range(1, count + 1)]
        for split in self._splits:
            split.improve(points, self.assumed, slack, a.tolerance)
        misfits = np.array([split.misfit for split in self._splits])
        self.breaks_physics = misfits.min(axis=0) > slack
        # For 0 to `count` busy units × steps: whether so many come as near to the flows as any number does.
        self._possible = np.vstack([~flowing, flowing & (misfits <= misfits.min(axis=0) + slack)])

    def busy_range(self, planned_on: Values) -> tuple[Any, Any]:
        """Units × steps: which must have flows, and which may. Those that the plan has on come first."""
        working = np.any([share > self._tolerance for share in self._planned.values()], axis=0)
        rank = np.argsort(np.argsort(planned_on != 1, axis=0, kind="stable"), axis=0)
        fewest = self._possible.argmax(axis=0)
        most = self._count - self._possible[::-1].argmax(axis=0)
        return np.where(self._plan_stands, working, rank < fewest), np.where(self._plan_stands, working, rank < most)

    def flows(self, number: int, on: Any) -> States:
        """Of the unit with this number, from 0. `on` is units × steps."""
        counts = np.arange(self._count + 1)[:, None]
        busy = np.where(self._possible & (counts <= on.sum(axis=0)), counts, 0).max(axis=0)
        chosen = [busy == split.busy for split in self._splits]
        place = on[:number].sum(axis=0)
        flows = {}
        for port, planned in self._planned.items():
            assumed = np.select(chosen, [split.flow(port, place) for split in self._splits])
            flows[port] = np.where(self._plan_stands, planned[number], assumed * on[number])
        return flows


class _Split:
    """The best way found, in each step, for `busy` units: `apart` of them run at one point, and the rest at another."""

    def __init__(self, totals: States, busy: int, misfit: Misfit) -> None:
        self.busy = busy
        self._totals = totals
        self._misfit_of = misfit
        self._point = self._rest = {port: total / busy for port, total in totals.items()}
        self.misfit = busy * misfit(self._rest)
        self._apart = np.zeros(len(self.misfit), int)

    def improve(self, points: Points, steps: Any, slack: float, tolerance: float) -> None:
        """In those of these steps in which equal shares do not fit, take the first point that does."""
        for apart in range(1, self.busy):
            others = self.busy - apart
            for point in points(self._totals, apart):
                unsolved = steps & (self.misfit > slack)
                if not unsolved.any():
                    return
                rest = {port: (total - apart * point[port]) / others for port, total in self._totals.items()}
                misfit = apart * self._misfit_of(point) + others * self._misfit_of(rest)
                fits = unsolved & (misfit <= slack) & np.all([flow >= -tolerance for flow in rest.values()], axis=0)
                self.misfit = np.where(fits, misfit, self.misfit)
                self._apart = np.where(fits, apart, self._apart)
                self._point = {port: np.where(fits, point[port], self._point[port]) for port in rest}
                self._rest = {port: np.where(fits, rest[port], self._rest[port]) for port in rest}

    def flow(self, port: str, place: Any) -> Values:
        """Of the unit that has this place, from 0, among those that are on."""
        return np.where(place < self._apart, self._point[port], self._rest[port]) * (place < self.busy)
