"""A first schedule for a search that is slow to find one: each connection gets a share of the feeder, and keeps to it.

The hubs are then independent, so this takes about as long as the study would without the feeder's limits.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import ROOT, Builder
from flownet.feeder.cuts import FeederCuts
from flownet.results.prices import NETWORK_PARTS
from flownet.solve import tuning
from flownet.solve.approximation import SQUARE_TOLERANCE, secants_through, square_errors, with_exact_squares
from flownet.solve.clock import Stop
from flownet.solve.linked import linked_blocks
from flownet.solve.mixed import as_task
from flownet.solve.polish.base import Polished
from flownet.solve.relaxation import Relaxation
from flownet.solve.solvers.base import Task
from flownet.solve.vertex import partitions, vertex
from flownet.solve.workers import Workers

_NONE = Polished(None, np.zeros(0, np.int64))


def due_times(relaxation: Relaxation, seconds_left: float) -> list[float]:
    """When to try, in seconds. Never with commitments or fuel curves, which an LP cannot keep."""
    program = relaxation.program
    if not relaxation.cuts or program.integer.any() or program.has_fuel_curves:
        return []
    worthwhile = max(tuning.LEAST_PATIENCE, tuning.PATIENCE_PER_COLUMN * program.width)
    return [min(worthwhile, tuning.MOST_PATIENCE * seconds_left), tuning.SECOND_TRY * seconds_left]


def schedule(relaxation: Relaxation, workers: Workers, stop: Stop) -> Polished:
    """The envelopes lie around the LP's draws, scaled down until they keep the limits.

    A connection that needs more gets it in the next round, at the others' expense.
    """
    problem, program, feeder = relaxation.problem, relaxation.program, relaxation.problem.feeder
    assert feeder
    if stop():  # the power flows below would only overrun the time limit
        return _NONE
    x = np.clip(0.0, program.lower, program.upper) if relaxation.last_solution is None else relaxation.last_solution
    blocks, columns, upper = problem.blocks(), feeder.columns, program.upper.copy()
    ranges = np.array([program.lower[columns], program.upper[columns]])
    centre = _furthest(feeder, lambda multiple: np.clip(np.minimum(multiple, 1) * x[columns], *ranges))
    # An inverter's reactive power makes room for its active power, so it must stay.
    inverters = (feeder.parts == 1j) & np.isin(blocks[columns[0]], blocks[program.squares[:, ROOT]])
    ranges = np.where(inverters, centre, ranges)
    widths = np.abs(x[columns]).mean(axis=0) + tuning.LEAST_WIDTH * program.scale
    needed = np.full((2, *columns.shape), -np.inf)  # to give and to take
    passes = partitions(problem, linked_blocks(problem))
    passes = np.c_[passes, passes[:, columns.ravel()]]  # with the columns by which a draw leaves its envelope
    untraded = x * ~problem.traded()  # the envelopes may leave no room for the LP's trades

    def edge(sign: int, needed: Floats, multiple: Floats) -> Floats:
        """It reaches the centre at a multiple of 1, and widens from there."""
        draws = np.minimum(multiple, 1) * centre + sign * np.maximum(multiple - 1, 0) * widths
        return np.clip(sign * np.maximum(sign * draws, needed), *ranges)

    for _ in range(tuning.ENVELOPE_ROUNDS):
        least, most = (_furthest(feeder, partial(edge, *side)) for side in zip((-1, 1), needed, strict=True))
        task = _hubs_apart(relaxation, x, least, most, upper)
        if (found := vertex(task, passes, np.pad(untraded, (0, columns.size)), workers, stop)) is None:
            return _NONE
        found = relaxation.netted(found[: program.width])
        draws, simultaneous = found[columns], relaxation.simultaneous(found)
        if feeder.keeps_limits(draws).all() and not simultaneous.any():
            return _as_schedule(relaxation, feeder, found)
        beyond = np.array([least - draws, draws - most]) > 1e-6 * program.scale
        needed = np.where(beyond, [-draws, draws], needed)
        if simultaneous.any():  # waste pays, and would move on to other steps
            upper[relaxation.smaller_flows(found)] = 0
    return _NONE


def _furthest(feeder: FeederCuts, draws: Callable[[Floats], Floats]) -> Floats:
    """The `draws` at each step's greatest multiple that keeps the limits. The first one tried is 1."""

    def at(part: Floats) -> Floats:
        # The multiple runs from 0 to infinity as `part` runs from 0 to 1, so the bisection needs no upper end.
        return draws((part / (1 - part))[:, None])

    part = np.zeros(feeder.steps)
    for stride in 0.5 ** np.arange(1, tuning.ENVELOPE_HALVINGS + 1):
        part += stride * feeder.keeps_limits(at(part + stride))
    return at(part)


def _hubs_apart(relaxation: Relaxation, x: Floats, least: Floats, most: Floats, upper: Floats) -> Task:
    """The LP with envelopes in place of the feeder's cuts. A draw may leave its envelope at a steep price."""
    problem, program = relaxation.problem, relaxation.program
    assert problem.feeder
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[problem.risk_rows], row_upper[problem.risk_rows] = -np.inf, np.inf  # it is measured afterwards
    builder = Builder(replace(program, upper=upper, row_lower=row_lower, row_upper=row_upper))
    draws, beyond = Linear.at(problem.feeder.columns.ravel()), builder.variable(least.size)
    builder.require(draws + beyond >= least.ravel(), draws - beyond <= most.ravel())
    exact = with_exact_squares(program.squares, x)
    builder.require(secants_through(program.squares, exact) <= 0)  # so no square is too low
    steep = np.full(least.size, tuning.ENVELOPE_PRICE * (np.abs(relaxation.cost).max() or 1))
    return as_task(builder.program(), np.r_[relaxation.cost_against_waste(x), steep])


def _as_schedule(relaxation: Relaxation, feeder: FeederCuts, x: Floats) -> Polished:
    """With its true losses, unless those break a cap, or a hub's LP failed. The network gets no prices this way."""
    program, state = relaxation.program, feeder.state(x)
    x = relaxation.problem.settled(feeder.with_true_losses(x, state))
    if (program.row_violations(x) > 1e-7 * (np.abs(program.matrix @ x) + program.scale)).any():
        return _NONE
    if (square_errors(program.squares, x)[1] < -SQUARE_TOLERANCE).any():
        return _NONE
    prices = np.full((*state.voltage.shape, len(NETWORK_PARTS)), np.nan)
    return replace(_NONE, x=x, network_prices=prices, voltage=state.voltage, provisional=True)
