"""SCIP, which takes the quadratic constraints as they are."""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, quicksum

from flownet.solve.clock import Clock
from flownet.solve.solvers.base import NO_OPTIONS, Options, Outcome, Solver, Task, Watch, infeasible_or_unbounded
from flownet.solve.solvers.catalogues import SCIP
from flownet.solve.solvers.options import checked

_SETTINGS = {
    "misc/catchctrlc": False,
    # With its NLP heuristics and bound tightening by LP, it spends minutes at the root of a day on a feeder.
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
}


class Scip(Solver):
    name = "scip"
    quadratic = True
    options = NO_OPTIONS

    def __init__(self, options: Options = NO_OPTIONS) -> None:
        self.options = checked(options, "scip", SCIP)

    def solve(self, task: Task, watch: Watch) -> Outcome:
        clock = Clock(task.seconds)
        model, x = build(task)
        model.setParams({**_SETTINGS, **self.options})
        if task.start is not None:
            known = np.flatnonzero(np.isfinite(task.start))
            solution = model.createSol() if len(known) == len(x) else model.createPartialSol()
            for column in known:
                model.setSolVal(solution, x[column], task.start[column])
            model.addSol(solution)

        def look(model: Any, event: Any) -> None:
            if watch(_number(model.getPrimalbound()), _number(model.getDualbound())):
                model.interruptSolve()

        model.attachEventHandlerCallback(
            look,
            [
                SCIP_EVENTTYPE.LPEVENT,
                SCIP_EVENTTYPE.NODESOLVED,
                SCIP_EVENTTYPE.PRESOLVEROUND,
                SCIP_EVENTTYPE.DUALBOUNDIMPROVED,
            ],
        )
        model.optimize()
        status = model.getStatus()
        if status == "inforunbd":
            return infeasible_or_unbounded(self, task, watch, clock.left)
        if status in ("infeasible", "unbounded"):
            return Outcome(status)
        if not model.getNSols():
            return Outcome("stopped", bound=_number(model.getDualbound()))
        best = model.getBestSol()
        return Outcome("solved", np.array([best[variable] for variable in x]), _number(model.getDualbound()))


def build(task: Task) -> tuple[Any, list[Any]]:
    """The task as a SCIP model with default settings, and its variables."""
    model, matrix = pyscipopt.Model(), task.matrix
    model.hideOutput()
    model.setParams(
        {"limits/gap": task.gap, "limits/absgap": task.absolute_gap, "limits/time": min(task.seconds, 1e20)}
    )
    x = [
        model.addVar(vtype="I" if integer else "C", lb=_side(lower), ub=_side(upper), obj=cost)
        for cost, lower, upper, integer in zip(task.cost, task.lower, task.upper, task.integer, strict=True)
    ]
    model.addObjoffset(task.offset)
    weights, columns = matrix.data.tolist(), matrix.indices.tolist()
    for first, last, lower, upper in zip(
        matrix.indptr, matrix.indptr[1:], task.row_lower, task.row_upper, strict=False
    ):
        row = quicksum(weights[k] * x[columns[k]] for k in range(first, last))
        model.addCons(pyscipopt.ExprCons(row, _side(lower), _side(upper)))
    for rule in task.quadratics:
        row = quicksum(float(w) * x[i] * x[j] for w, i, j in rule.products) + quicksum(
            float(w) * x[i] for w, i in rule.terms
        )
        model.addCons(pyscipopt.ExprCons(row, _side(rule.lower), _side(rule.upper)))
    return model, x


def _side(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None


def _number(value: float) -> float:
    return value if abs(value) < 1e19 else np.copysign(np.inf, value)
