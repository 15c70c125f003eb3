"""The baseline: a study's MINLP handed to SCIP with its defaults, no start and no cuts. Prints what SCIP reaches."""

import json
import sys

import numpy as np

import flownet as fn
from flownet.algebra.linear import Linear
from flownet.algebra.program import Builder, Quadratic
from flownet.feeder.branch_flow import BranchFlow
from flownet.formulation.problem import Problem
from flownet.solve.mixed import as_task
from flownet.solve.solvers.scip import build
from flownet.study.case import prepare

problem = Problem(prepare(fn.load(sys.argv[1])))
program = problem.program
assert not len(program.indicators)
builder = Builder(program)
# The convex forms, which are exact for a study with positive prices and a floor, and the easier ones for SCIP.
builder.quadratics += [Quadratic([(1, r, r)], [(-1, s)], -np.inf, 0) for r, s in program.squares[:, :2].tolist()]
BranchFlow(problem.feeder).add_exact(builder, cones=True, voltage=None)
way, (one, other) = builder.variable(len(program.pairs), 0, 1, integer=True), program.pairs.T
builder.require(
    Linear.at(one) <= program.implied_upper[one] * way, Linear.at(other) <= program.implied_upper[other] * (1 - way)
)
model, _ = build(as_task(builder.program(), *problem.vector({"cost": 1}), gap=0.001, seconds=float(sys.argv[2])))
model.optimize()
found = {"cost": model.getObjVal(), "gap": model.getGap()} if model.getNSols() else {}
print(json.dumps({"status": model.getStatus(), **found}))
