"""The one owner of a search's best schedule, its bound and its status. Methods offer things to it, and read it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats
from flownet.solve.gap import Gap, shortfall
from flownet.solve.polish.base import Polished


class Incumbent:
    def __init__(self, gap: Gap, improved: Callable[[], None]) -> None:
        """`improved` is called whenever the schedule or the bound has."""
        self._gap, self._improved = gap, improved
        self._schedule: Polished | None = None
        self._objective = np.inf
        self._bound = -np.inf
        self._heuristic_bound = -np.inf
        self._infeasible = False

    @property
    def schedule(self) -> Polished | None:
        return self._schedule

    @property
    def x(self) -> Floats:
        """The schedule's columns; empty before there is one."""
        return np.zeros(0) if self._schedule is None or self._schedule.x is None else self._schedule.x

    @property
    def objective(self) -> float:
        return self._objective

    @property
    def bound(self) -> float:
        """Proven: no schedule has a lower objective."""
        return self._bound

    @property
    def heuristic_bound(self) -> float:
        """A bound if the feeder's cuts were all globally valid. It steers the search, and is never reported."""
        return self._heuristic_bound

    @property
    def has_heuristic_bound(self) -> bool:
        return self._heuristic_bound > -np.inf

    @property
    def infeasible(self) -> bool:
        """Proven: there is no schedule."""
        return self._infeasible

    @property
    def status(self) -> str:
        if self._schedule:
            return "optimal" if self.is_optimal else "feasible"
        return "infeasible" if self._infeasible else "no_solution"

    def within_gap(self, bound: float) -> bool:
        return self._schedule is not None and shortfall(self._objective, bound) <= self._gap.at(self._objective)

    @property
    def is_optimal(self) -> bool:
        return self.within_gap(self._bound)

    @property
    def seems_optimal(self) -> bool:
        """Then only a proof is lacking, if anything."""
        return self.within_gap(max(self._bound, self._heuristic_bound))

    @property
    def distance(self) -> float:
        """From the higher of the two bounds."""
        return self._objective - max(self._bound, self._heuristic_bound)

    def offer(self, polished: Polished, objective: float) -> None:
        """Keep the schedule if it is the best."""
        if objective < self._objective:
            self._schedule, self._objective = polished, objective
            self._improved()
        elif self._schedule and self._schedule.provisional and not polished.provisional:  # as good, but with no prices
            self._schedule = replace(self._schedule, network_prices=polished.network_prices, provisional=False)

    def offer_tie(self, polished: Polished, objective: float) -> bool:
        """Take a schedule that a later objective prefers, if that costs no status. Says whether it did."""
        assert self._schedule
        stays_optimal = shortfall(objective, self._bound) <= self._gap.at(objective)
        as_good = objective <= self._objective + self._gap.at(self._objective)
        if taken := stays_optimal or (as_good and not self.is_optimal):
            self._schedule = replace(
                polished, network_prices=self._schedule.network_prices, relaxed=self._schedule.relaxed
            )
            self._objective = objective
        return taken

    def raise_bound(self, bound: float, proven: bool = True) -> None:
        if not proven:
            self._heuristic_bound = bound  # it holds only for the cuts of the moment
        elif bound > self._bound:
            self._bound = bound
            self._improved()

    def note_infeasible(self, proven: bool = True) -> None:
        """A relaxation has no solution. A schedule in hand outweighs that, which can then only be rounding."""
        self._infeasible |= proven and self._schedule is None

    def drop_heuristic_bound(self) -> None:
        self._heuristic_bound = -np.inf

    def drop_bound(self) -> None:
        """It was proven for a narrower problem than the one that was asked."""
        self._bound = -np.inf
