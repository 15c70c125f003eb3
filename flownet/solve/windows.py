"""A MILP over a long horizon, solved in windows of time that do not depend on each other.

Each row belongs to the window of its last step, which gets its own copy of any earlier column in it, such as a store's
level or a recent start. The copies are priced at the LP's duals, so the windows' bounds add up to a Lagrangian bound.
Their solutions disagree only at the borders, where a second set of small MILPs joins them. Where a border leaves too
much of the gap, its two windows become one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from flownet.algebra.blocks import label_range, least_of
from flownet.algebra.bounds import with_switch_rows
from flownet.algebra.linear import Floats, Ints, Mask
from flownet.algebra.program import Program
from flownet.solve import tuning
from flownet.solve.clock import Clock, Stop
from flownet.solve.mixed import as_task, solve_mixed, solve_stoppably
from flownet.solve.solvers.base import Outcome, Solver, restricted
from flownet.solve.solvers.highs import LinearProgram
from flownet.solve.workers import Workers

Span = tuple[int, int]  # a first step, and the one after the last


def is_long(program: Program, horizon: int) -> bool:
    """Whether it has the steps for several windows, and decisions in most of them."""
    return horizon >= tuning.FEWEST_WINDOWS * tuning.WINDOW and program.integer.sum() >= horizon / 2


@dataclass(frozen=True)
class Part:
    """A program of its own on some of the columns."""

    program: Program
    columns: Ints
    cost: Floats


class Windows:
    def __init__(
        self, program: Program, cost: Floats, steps: Ints, solver: Solver, workers: Workers, clock: Clock
    ) -> None:
        """`steps` has each column's step, or -1. It and `cost` may be shorter than the program is wide."""
        self._solver, self._workers, self._clock = solver, workers, clock
        self._program = program = with_switch_rows(program)
        self._task = replace(as_task(program, cost), integer=np.zeros(program.width, bool))
        self._cost, self._horizon = self._task.cost, int(steps.max()) + 1
        self._steps = np.pad(steps, (0, program.width - len(steps)), constant_values=-1)
        for _ in range(2):  # an approximation's columns take the step of those that they share a row with
            entries, found = program.matrix.tocoo(), self._steps.copy()
            np.maximum.at(found, entries.col, label_range(program.matrix, self._steps)[1][entries.row])
            self._steps[len(steps) :] = found[len(steps) :]
        self._row_steps = label_range(program.matrix, self._steps)[1]
        # A row over much of the horizon, such as a cap, belongs to no window. It only has its price.
        entries = program.matrix.tocoo()
        distant = self._row_steps[entries.row] - self._steps[entries.col] > tuning.WINDOW
        self._row_steps[np.bincount(entries.row, distant, len(self._row_steps)) > tuning.WINDOW / 2] = -1

    def _stopped(self) -> bool:
        return not self._clock.left

    def solve(self, allowed: Callable[[float], float], tick: Callable[[str], None]) -> Iterator[Outcome]:
        """Ever better outcomes, until one is within the gap `allowed` at its objective, or one window is left."""
        lp = LinearProgram(self._task)
        relaxed = lp.solve(self._stopped)
        if relaxed.x is None:
            return
        self._duals, self._relaxed, self._tick = lp.duals()[0], relaxed.x, tick
        best = None
        spans, gap = self._first_spans(), allowed(relaxed.bound)
        solved: dict[Span, tuple[Part, Outcome]] = {}
        x = relaxed.x.copy()
        while len(spans) > 1 and not self._stopped():
            new = [span for span in spans if span not in solved]
            parts = [self._part(self._within(self._steps, span), self._within(self._row_steps, span)) for span in new]
            shares = [tuning.WINDOWS_GAP * gap * (end - first) / self._horizon for first, end in new]
            for span, part, outcome in zip(new, parts, self._run("windows", parts, shares, 0.6), strict=True):
                if outcome.status == "infeasible":
                    yield outcome
                    return
                solved[span] = (
                    part,
                    replace(outcome, bound=max(outcome.bound, float(part.cost @ relaxed.x[part.columns]))),
                )
                if outcome.x is not None:
                    own = self._within(self._steps[part.columns], span)
                    x[part.columns[own]] = outcome.x[own]
            bound = self._priced_rest() + sum(solved[span][1].bound for span in spans)
            self._join(x, spans, new, gap)
            if (whole := self._completed(x)) is not None and (best is None or self._cost @ (whole - best) < 0):
                best = whole
            yield Outcome("stopped" if best is None else "solved", best, bound)
            if best is None or (value := float(self._cost @ best)) - bound <= allowed(value):
                return
            x = best.copy()
            regrets = [part.cost @ x[part.columns] - outcome.bound for part, outcome in map(solved.__getitem__, spans)]
            spans = _merged(spans, np.array(regrets), tuning.MERGED_GAP * (value - bound - gap))

    @staticmethod
    def _within(steps: Ints, span: Span) -> Mask:
        """A span that ends before it begins runs past the horizon's end, as a cyclic store does."""
        first, end = span
        return (steps >= first) & (steps < end) if first < end else (steps >= first) | ((steps >= 0) & (steps < end))

    def _first_spans(self) -> list[Span]:
        """A border costs least where the LP's binaries around it are whole."""
        timed = self._program.integer & (self._steps >= 0)
        fractions = np.bincount(self._steps[timed], np.abs(self._relaxed - self._relaxed.round())[timed], self._horizon)
        doubt = np.convolve(fractions, np.hanning(tuning.BORDER_VIEW), "same")
        borders, least, most = [0], tuning.WINDOW * 2 // 3, tuning.WINDOW * 4 // 3
        while self._horizon - borders[-1] >= most + least:
            options = np.arange(borders[-1] + least, borders[-1] + most)
            borders.append(int(options[(doubt[options] + 1e-6 * np.abs(options - options.mean())).argmin()]))
        return list(pairwise([*borders, self._horizon]))

    def _part(self, own: Mask, own_rows: Mask) -> Part:
        """These rows, with all the other ones priced for its `own` columns, and these for the copies of the rest."""
        program, rows = self._program, np.flatnonzero(own_rows)
        switches = program.indicators[own[program.indicators].all(axis=1)]
        columns = np.union1d(np.flatnonzero(own), program.matrix[rows].indices)
        task = restricted(self._task, rows, columns)
        cost = self._reduced_costs()[columns] * own[columns] + self._duals[rows] @ task.matrix
        part = replace(
            program,
            lower=np.maximum(
                task.lower, program.implied_lower[columns] - 1e-6 * program.scale * ~program.integer[columns]
            ),
            upper=np.minimum(task.upper, program.implied_upper[columns] + program.scale),
            integer=program.integer[columns],
            matrix=task.matrix,
            row_lower=task.row_lower,
            row_upper=task.row_upper,
            implied_lower=program.implied_lower[columns],
            implied_upper=program.implied_upper[columns],
            squares=program.squares[:0],
            indicators=np.searchsorted(columns, switches),
            pairs=program.pairs[:0],
        )
        return Part(part, columns, cost)

    def _reduced_costs(self) -> Floats:
        return self._cost - self._duals @ self._task.matrix

    def _priced_rest(self) -> float:
        """The Lagrangian's part from the rows and the columns that are in no window."""
        task, rows, columns = self._task, self._row_steps < 0, self._steps < 0
        by_rows = least_of(self._duals[rows], task.row_lower[rows], task.row_upper[rows])
        return by_rows + least_of(self._reduced_costs()[columns], task.lower[columns], task.upper[columns])

    def _run(self, stage: str, parts: list[Part], gaps: list[float], time_share: float) -> list[Outcome]:
        """Under a time limit each gets its share, so that the round ends."""
        seconds = time_share * self._clock.left * min(1, self._workers.count / max(len(parts), 1))
        jobs = [
            partial(solve_stoppably, self._solver, part.program, part.cost, gap + 1e-9, seconds)
            for part, gap in zip(parts, gaps, strict=True)
        ]
        found = self._workers.run(jobs, self._stopped, lambda done: self._tick(f"{stage} {done}/{len(jobs)}"))
        return [outcome or Outcome("stopped") for outcome in found]

    def _join(self, x: Floats, spans: list[Span], new: list[Span], gap: float) -> None:
        """Mend `x` at the borders of the `new` windows, each from the middle of one window to that of the next."""
        program, parts, owns = self._program, [], []
        for before, after in zip([spans[-1], *spans[:-1]], spans, strict=True):
            if before in new or after in new:
                own = self._within(self._steps, (sum(before) // 2, sum(after) // 2))
                part = self._part(own, (abs(program.matrix) @ own > 0) & (self._row_steps >= 0))
                steps = self._steps[part.columns]
                away = np.abs((steps - after[0] + self._horizon // 2) % self._horizon - self._horizon // 2)
                held = (steps >= 0) & (~own[part.columns] | (part.program.integer & (away > tuning.BORDER_REACH)))
                parts.append(replace(part, program=_held(part.program, held, x[part.columns])))
                owns.append(own[part.columns])
        gaps = [tuning.BORDERS_GAP * gap / len(spans)] * len(parts)
        for part, own, outcome in zip(parts, owns, self._run("borders", parts, gaps, 0.5), strict=True):
            if outcome.x is not None:
                x[part.columns[own]] = outcome.x[own]

    def _with_binaries(self, x: Floats, stop: Stop) -> Floats | None:
        """The best solution with the binaries of `x`."""
        program = _held(self._program, self._program.integer, x)
        flow, on = program.indicators.T
        program.upper[flow[x[on] < 0.5]] = 0
        return LinearProgram(replace(self._task, lower=program.lower, upper=program.upper)).solve(stop).x

    def _completed(self, x: Floats) -> Floats | None:
        """Where a row that was only priced stays broken, the binaries on which `x` and the LP differ are set anew."""
        if (found := self._with_binaries(x, self._clock.grace())) is not None or self._stopped():
            return found
        program = _held(self._program, self._program.integer & (np.abs(x - self._relaxed) < 1e-6), x)
        seconds, stopped = self._clock.left / 2, self._stopped
        return solve_mixed(self._solver, program, self._cost, gap=1e-2, seconds=seconds, watch=lambda *_: stopped()).x


def _held(program: Program, which: Mask, x: Floats) -> Program:
    at = np.where(program.integer, x.round(), x)
    return replace(program, lower=np.where(which, at, program.lower), upper=np.where(which, at, program.upper))


def _merged(spans: list[Span], regrets: Floats, wanted: float) -> list[Span]:
    """Neighbours are joined in pairs, first those that leave most of the gap, until that makes up what is `wanted`."""
    taken, dropped = np.zeros(len(spans), bool), set[int]()
    for k in np.argsort(-(regrets[:-1] + regrets[1:]), kind="stable").tolist():
        if not taken[k : k + 2].any() and (not dropped or regrets[taken].sum() < wanted):
            taken[k : k + 2] = True
            dropped.add(spans[k][1])
    return list(pairwise([0, *(end for _, end in spans if end not in dropped)]))
