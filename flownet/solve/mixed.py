"""Handing a program to a solver, with a sound answer even for switched flows that have no modest bound."""

from dataclasses import replace
from typing import Any

import numpy as np

from flownet.algebra.bounds import MODEST
from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder, Program
from flownet.solve import tuning
from flownet.solve.clock import Clock, Stop
from flownet.solve.solvers.base import Outcome, Solver, Task, Watch


def as_task(program: Program, cost: Floats, offset: float = 0.0, start: Floats | None = None, **limits: Any) -> Task:
    """`cost` and `start` may be shorter than the program is wide."""
    padded = None if start is None else np.pad(start, (0, program.width - len(start)), constant_values=np.nan)
    return Task(
        np.pad(cost, (0, program.width - len(cost))),
        offset,
        program.matrix,
        program.row_lower,
        program.row_upper,
        program.lower,
        program.upper,
        program.integer,
        program.quadratics,
        start=padded,
        **limits,
    )


def solve_mixed(
    solver: Solver,
    program: Program,
    cost: Floats,
    offset: float = 0.0,
    start: Floats | None = None,
    gap: float = 0.0,
    absolute_gap: float = 1e-9,
    seconds: float = np.inf,
    watch: Watch = lambda objective, bound: False,
) -> Outcome:
    """Flows with no modest bound are split into two cases: all within a reach, or some beyond it."""
    if not program.width:  # a hub with nothing to decide, which solvers refuse
        holds = (program.row_lower <= 1e-7).all() and (program.row_upper >= -1e-7).all()
        return Outcome("solved", np.zeros(0), offset) if holds else Outcome("infeasible")
    clock = Clock(seconds)
    flow, on = program.indicators.T
    loose = program.implied_upper[flow] > MODEST * program.scale

    def solve(reach: float, beyond: bool) -> Outcome:
        builder, sized = Builder(program), ~loose if beyond else slice(None)
        builder.quadratics = program.quadratics
        most = np.where(loose, reach, np.maximum(program.implied_upper[flow], 0))
        builder.require((Linear.at(flow) - most * Linear.at(on))[sized] <= 0)
        if beyond:
            builder.require(Linear.at(flow[loose]).sum() >= reach, Linear.at(on[loose]).sum() >= 1)
        task = as_task(builder.program(), cost, offset, start, gap=gap, absolute_gap=absolute_gap, seconds=clock.left)
        # One case's bound says nothing of the other's.
        return solver.solve(task, (lambda objective, bound: watch(np.inf, -np.inf)) if loose.any() else watch)

    if not loose.any():
        return solve(0, False)
    best = Outcome("stopped")
    for reach in program.scale * np.array(tuning.REACHES):
        within, beyond = solve(reach, False), solve(reach, True)
        if within.status == beyond.status == "infeasible" or within.status == "unbounded":
            return within
        bounds = [np.inf if case.status == "infeasible" else case.bound for case in (within, beyond)]
        if within.x is not None and (
            best.x is None or cost @ (best.x - within.x)[: len(cost)] > tuning.REAL_GAIN * abs(bounds[0])
        ):
            best = replace(within, bound=best.bound)
        best = replace(best, bound=max(best.bound, min(bounds)))
        if bounds[1] >= bounds[0] or not clock.left or watch(np.inf, -np.inf):
            break
    return best


def solve_stoppably(
    solver: Solver, program: Program, cost: Floats, absolute_gap: float, seconds: float, stop: Stop
) -> Outcome:
    """A hub's job for a worker, which then needs to load nothing but this module and the solver."""
    return solve_mixed(solver, program, cost, absolute_gap=absolute_gap, seconds=seconds, watch=lambda *_: stop())
