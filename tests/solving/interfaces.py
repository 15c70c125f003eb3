"""The solvers to test, and small tasks with known answers."""

import os
from functools import cache

import numpy as np
import pytest
from scipy import sparse

import flownet as fn
from flownet.solve.solvers import find_solver

REQUIRED_IN_CI = ["cbc", "glpk"]
# One of each kind of interface runs by default, and the rest with the slow tests.
MAIN = ["highs", "scip", "cbc", "glpk", "appsi_highs", "scip_direct"]
OTHERS = (
    "scip_persistent gurobi gurobi_direct gurobi_persistent appsi_gurobi gurobi_direct_v2 gurobi_direct_minlp "
    "cplex_direct cplex_persistent appsi_cplex xpress xpress_persistent xpress_direct_v2 xpress_persistent_v2"
)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


INTERFACES = [*MAIN, *map(slow, OTHERS.split())]


@cache
def _is_installed(name):
    try:
        find_solver(name)
    except fn.StudyError as error:
        if "not installed" not in str(error):
            raise
        return False
    return True


def installed(name, options=()):
    if not _is_installed(name):
        required = name in REQUIRED_IN_CI and "FLOWNET_REQUIRE_SOLVERS" in os.environ
        (pytest.fail if required else pytest.skip)(f"{name} is not installed")
    return find_solver(name, dict(options))


def carry_on(objective, bound):
    return False


def task(cost, rows, row_lower, row_upper, upper=np.inf, integer=True, offset=0.0, **limits):
    matrix = sparse.csr_array(np.array(rows, float).reshape(-1, len(cost)))
    height, width = matrix.shape
    return fn.Task(
        np.array(cost, float),
        offset,
        matrix,
        np.full(height, row_lower, float),
        np.full(height, row_upper, float),
        np.zeros(width),
        np.full(width, upper, float),
        np.full(width, integer, bool),
        [],
        **limits,
    )


def knapsack(items, sacks, **limits):
    """With 150 items and 30 sacks a solution is easy to find, and the gap very hard to close."""
    random = np.random.default_rng(1)
    weights = random.integers(1, 1000, (sacks, items))
    worth = weights.mean(axis=0) + 500 * random.random(items)
    return task(-worth, weights, -np.inf, weights.sum(axis=1) / 2, upper=1, offset=-1000.0, **limits)


def value(task, outcome):
    return task.cost @ outcome.x + task.offset
