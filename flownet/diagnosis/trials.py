"""The small searches that a diagnosis is made of."""

from bisect import bisect_left
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from flownet.algebra.program import Builder, Program
from flownet.devices.base import Device, Ports
from flownet.devices.installed import build
from flownet.devices.model import Model
from flownet.formulation.goal import Goal
from flownet.formulation.hub import build_device
from flownet.formulation.problem import Problem
from flownet.inputs.errors import StudyError
from flownet.inputs.model import Input
from flownet.solve.clock import Clock
from flownet.solve.gap import Gap
from flownet.solve.methods.cutting_planes import cutting_planes
from flownet.solve.methods.outer_approximation import outer_approximation
from flownet.solve.mixed import solve_mixed
from flownet.solve.relaxation import Unbounded
from flownet.solve.request import Settings
from flownet.solve.search import Search
from flownet.solve.solvers.highs import Highs
from flownet.solve.workers import Workers
from flownet.study.case import Case, Site
from flownet.study.district import District

Changed = TypeVar("Changed", bound=Input)


def share_of(clock: Clock, share: float, most: float = float("inf")) -> AbstractContextManager[None]:
    """A part of the time that is left, and at `most` so many seconds."""
    return clock.allowing(min(clock.left * share, most))


def search_for(
    problem: Problem, goal: Goal, clock: Clock, any_schedule: bool = False, gap: float = 1e-3, exact: bool = True
) -> Search:
    """If not `exact`, only the relaxation is solved."""
    search = Search(problem, goal, Settings(Highs(), Gap(gap), clock), Workers(1))
    search.any_schedule = any_schedule
    with suppress(Unbounded):
        cutting_planes(search)
        if exact and search.relaxed is not None:
            outer_approximation(search, Highs())
    return search


def _only(case: Case, name: str, site: Site) -> Case:
    return replace(case, sites={name: site}, network=None, constraints={}, district=District())


def alone(case: Case, name: str, site: Site) -> Problem:
    """One hub, with no couplings."""
    return Problem(_only(case, name, site))


def has_schedule(case: Case, name: str, site: Site, clock: Clock, exact: bool = True) -> bool | None:
    """For one hub alone. None if that was not settled."""
    if not clock.left:
        return None
    try:
        problem = alone(case, name, site)
    except StudyError:  # a remedy that lifts a maximum
        return None
    search = search_for(problem, Goal({}), clock, any_schedule=True, exact=exact)
    return True if search.incumbent.schedule else False if search.incumbent.infeasible else None


def changed(inputs: Changed, **fields: Any) -> Changed:
    """A copy of inputs that hold plain numbers, which `model_copy` would check as if a user had written them."""
    copy = inputs.model_copy()
    vars(copy).update(fields)
    return copy


def with_devices(site: Site, devices: Mapping[str, Device]) -> Site:
    return replace(site, hub=changed(site.hub, devices={**site.hub.devices, **devices}))


def on_its_own(case: Case, hub: str, site: Site, name: str) -> tuple[Model, Program]:
    """A device's equations, with nothing joined to its ports."""
    model = build_device(_only(case, hub, site), hub, name, builder := Builder())
    return model, builder.program()


def first_conflict(case: Case, hub: str, site: Site, name: str, clock: Clock) -> int | None:
    """The first step by which a device's own rules contradict each other."""
    build_device(_only(case, hub, site), hub, name, builder := Builder())
    program, steps = builder.program(), case.horizon.steps
    entries, last = program.matrix.tocoo(), np.zeros(len(program.row_lower), int)
    np.maximum.at(last, entries.row, builder.steps(steps)[entries.col])

    def conflicts(step: int) -> bool:
        rows = last <= step
        early = replace(
            program, matrix=program.matrix[rows], row_lower=program.row_lower[rows], row_upper=program.row_upper[rows]
        )
        return clock.left > 0 and solve_mixed(Highs(), early, np.zeros(0), seconds=clock.left).status == "infeasible"

    step = bisect_left(range(steps), True, key=conflicts)
    return step if step < steps and clock.left else None


class _Unplugged(Device, abstract=True):
    """A device that gets whatever it takes, and is rid of whatever it gives."""

    _spans_periods = True  # it leaves them to its device

    device: Any

    def ports(self) -> Ports:
        return [], []

    def build(self, m: Model) -> None:
        build(self.device, m)
        m.intake.clear()
        m.output.clear()
        m.exclusive.clear()


def unplugged(site: Site, name: str) -> Site:
    """The site with this device alone, however it is supplied."""
    return replace(
        site, hub=changed(site.hub, devices={name: _Unplugged(device=site.hub.devices[name])}), edges=[], wanted={}
    )
