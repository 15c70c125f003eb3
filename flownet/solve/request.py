"""What a search is asked, and the means that it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.formulation.goal import Goal, Weights
from flownet.solve.clock import Clock
from flownet.solve.gap import Gap
from flownet.solve.solvers.base import Solver
from flownet.study.case import Case

# Told the stage, the best objective and the best bound, which are infinite until there is one.
Progress = Callable[[str, float, float], None]


@dataclass(frozen=True)
class Settings:
    solver: Solver
    gap: Gap
    clock: Clock
    progress: Progress = lambda stage, objective, bound: None
    workers: int | None = None
    scheduler: Any = None  # a Dask address or client


@dataclass(frozen=True)
class SolveRequest:
    goal: Goal
    tie_breakers: tuple[Weights, ...] = ()  # each is minimised in turn, among the schedules that are best so far
    start: Floats | None = None  # the solution of a like problem, whose commitments are tried first
    explain: bool = True  # if it is infeasible, look for the cause
    priced: bool = True  # find the shadow prices of its constraints and caps
    patience: float = np.inf  # seconds, if the time limit is not nearer
    quick_ties: bool = False  # it is one search of many, so its ties get less time

    @staticmethod
    def of(case: Case) -> "SolveRequest":
        """The study's own goal, whose ties go to the cheapest."""
        minimises_cost_alone = list(case.objective) == ["cost"]
        return SolveRequest(Goal.of(case), () if minimises_cost_alone else ({"cost": 1.0},))
