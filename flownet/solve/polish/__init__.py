"""From a solver's commitments to a schedule that obeys the exact curves, the exclusions and the AC power flow."""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Floats, Mask
from flownet.formulation.problem import Problem
from flownet.solve import tuning
from flownet.solve.clock import Stop
from flownet.solve.interior.lp import InteriorLP
from flownet.solve.polish.base import Polished
from flownet.solve.polish.interior import InteriorPolish
from flownet.solve.polish.simplex import SimplexPolish
from flownet.solve.relaxation import Relaxation, Relaxed
from flownet.solve.workers import Workers


def polish(
    relaxation: Relaxation,
    candidate: Floats,
    directed: list[Mask],
    stop: Stop,
    workers: Workers,
    relaxed: Relaxed | None = None,
) -> Polished:
    """`directed` marks, for each hub, the exclusive pairs whose direction the solver chose.

    A simplex step costs more the larger the LP, and fuel curves take many. So with many hubs that have them, the whole
    LP only shares out the limits, and the curves are made exact a group at a time.
    """
    problem, all_directed = relaxation.problem, np.concatenate(directed)
    if isinstance(relaxation.lp, InteriorLP):
        return InteriorPolish(relaxation, candidate, stop, workers).run(all_directed, relaxed)
    groups = min(relaxation.program.width // tuning.GROUP_COLUMNS, len(problem.hubs))
    if groups > 1 and relaxation.program.has_fuel_curves:
        polished = shared = SimplexPolish(relaxation, candidate, stop, curves=False).run(all_directed)
        if shared.x is None:
            return shared
        for first in range(groups):
            if polished.x is not None:  # interleaved, so that each group has hubs all over the feeder
                group = range(first, len(problem.hubs), groups)
                polished = _polish_group(relaxation, polished.x, group, directed, stop)
        if polished.x is not None:
            return replace(shared, x=polished.x, voltage=polished.voltage)
        relaxed = None
    return SimplexPolish(relaxation, candidate, stop).run(all_directed, relaxed)


def _polish_group(whole: Relaxation, x: Floats, group: range, directed: list[Mask], stop: Stop) -> Polished:
    problem, everything = whole.problem, np.arange(len(x))
    hubs = [hub if k in group else hub.frozen(x[problem.hub_columns[k]]) for k, hub in enumerate(problem.hubs)]
    own = Relaxation(
        Problem(problem.case, hubs, problem.uncertainty), whole.goal, whole.gap.part(len(group) / len(hubs)), whole.unit
    )
    if own.cuts and whole.cuts:
        shift = own.problem.shared_columns.start - problem.shared_columns.start
        own.cuts.add([cut.moved(shift) for cut in whole.cuts.rows])
    columns = np.concatenate([*(everything[problem.hub_columns[k]] for k in group), everything[problem.shared_columns]])
    polished = SimplexPolish(own, x[columns], stop).run(np.concatenate([directed[k] for k in group]))
    if polished.x is None:
        return polished
    x = x.copy()
    x[columns] = polished.x
    return replace(polished, x=x)
