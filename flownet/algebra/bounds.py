"""Bounds that a program's own rows imply, so that no switch needs a made-up big-M."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import Builder, Program

# Beyond this many typical flows, a solver's tolerance on a binary would let real power through a closed switch.
MODEST = 1e4
ENDLESS = 1e8  # a size above this stands for "no limit", and is never modest


class Rows(Protocol):
    @property
    def matrix(self) -> sparse.csr_array: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...


def tighten(program: Program, families: list[Ints], steps: Ints, typical: float) -> Program:
    """Derive the implied bounds, and write each switch that has a modest bound as a row.

    `families` are the exclusive pairs, one array a device; `steps` is each column's step; `typical` is a flow.
    """
    scale = min(typical, ENDLESS / MODEST)
    # Only rows within one step, so that a trial in every step at once is a trial in each step alone.
    rows, limits = rows_within_steps(program, steps)

    least, most = propagate(rows, limits, program.lower, program.upper)
    upper = program.upper.copy()
    for pairs in families * 2:  # twice, because one device's bound can unlock another's
        for one, other in (pairs.T, pairs.T[::-1]):
            if (most[one] > MODEST * scale).any():
                trial = most.copy()
                trial[other] = 0
                most[one] = upper[one] = np.maximum(propagate(rows, limits, least, trial)[1][one], 0)
                least, most = propagate(rows, limits, least, most)
    if (most[np.r_[program.indicators[:, 0], program.pairs.ravel()]] > MODEST * scale).any():
        # What a store can take in one step may be limited only by what it can give in the others.
        least, most = propagate(*one_sided(program), least, most)

    return with_switch_rows(replace(program, upper=upper, implied_lower=least, implied_upper=most, scale=scale))


def rows_within_steps(program: Program, steps: Ints) -> tuple[sparse.coo_array, Floats]:
    """The rows whose columns all have the same step, as `one_sided` gives them."""
    entries = program.matrix.tocoo()
    first = steps[program.matrix.indices[program.matrix.indptr[entries.row]]]
    local = np.bincount(entries.row, steps[entries.col] != first, len(program.row_lower)) == 0
    return one_sided(program, local)


def with_switch_rows(program: Program) -> Program:
    """With a row for each switch whose flow has a modest bound. Only the others remain as switches."""
    modest = has_modest_bound(program, program.indicators[:, 0])
    (flow, on), builder = program.indicators[modest].T, Builder(program)
    builder.require(Linear.at(flow) <= np.maximum(program.implied_upper[flow], 0) * Linear.at(on))
    return replace(builder.program(), indicators=program.indicators[~modest], quadratics=program.quadratics)


def has_modest_bound(program: Program, columns: Ints) -> Mask:
    return program.implied_upper[columns] <= MODEST * program.scale


def nettable(program: Program, cost: Floats) -> Mask:
    """The exclusive pairs that can shed their common part at no cost, as a grid can that sells below its price."""
    one, other = program.pairs.T
    columns = program.matrix.tocsc()
    both = (columns[:, one] + columns[:, other]).tocoo()
    side = np.where(both.data > 0, program.row_lower[both.row], program.row_upper[both.row])
    tied = np.bincount(both.col, np.isfinite(side) & (np.abs(both.data) > 1e-14), len(one)) > 0
    return ~tied & (cost[one] + cost[other] >= 0) & (program.lower[program.pairs].max(axis=1) <= 0)


def typical_flow(program: Program, flows: list[Linear]) -> float:
    """The largest flow that is asked for, else the smallest limit. Too low a guess costs time; too high, accuracy."""
    spans = [flow.span(program.lower, program.upper) for flow in flows]
    asked = [np.maximum(flow.constant, low).max() for flow, (low, _) in zip(flows, spans, strict=True)]
    limits = [high.max() for _, high in spans if 0 < high.max() < ENDLESS]
    return float(max(asked, default=0) or min(limits, default=1))


def one_sided(program: Rows, which: Mask | slice = slice(None)) -> tuple[sparse.coo_array, Floats]:
    """These rows in the form `rows @ x <= limits`."""
    rows = sparse.vstack([program.matrix[which], -program.matrix[which]], format="csr")
    limits = np.concatenate([program.row_upper[which], -program.row_lower[which]])
    rows.eliminate_zeros()
    return rows[np.isfinite(limits)].tocoo(), limits[np.isfinite(limits)]


def propagate(
    rows: sparse.coo_array, limits: Floats, least: Floats, most: Floats, rounds: int = 30
) -> tuple[Floats, Floats]:
    """Narrow each variable's range by what `rows @ x <= limits` leaves it when the others give way most."""
    row, column, weight = rows.row, rows.col, rows.data
    rising = weight > 0
    for _ in range(rounds):
        term = weight * np.where(rising, least[column], most[column])
        endless = np.isinf(term)
        term[endless] = 0
        room = limits[row] - np.bincount(row, term, len(limits))[row] + term
        room += 1e-13 * np.bincount(row, np.abs(term), len(limits))[row]  # rounding must not cut off a schedule
        room[np.bincount(row, endless, len(limits))[row] > endless] = np.inf
        new_least, new_most = least.copy(), most.copy()
        np.minimum.at(new_most, column[rising], (room / weight)[rising])
        np.maximum.at(new_least, column[~rising], (room / weight)[~rising])
        # Ranges that cross mean "infeasible". That is for the solver to say.
        new_most = np.maximum(new_most, least)
        new_least = np.minimum(new_least, new_most)
        if np.allclose(new_most, most, rtol=1e-4) and np.allclose(new_least, least, rtol=1e-4):
            return new_least, new_most
        least, most = new_least, new_most
    return least, most
