"""From what each device gives and takes to the power on each edge.

Of the many routings that fit, the reported one is proportional, as far as the edges allow. That is the routing
of greatest entropy: it is unique, so it does not depend on the solver.
"""

import numpy as np

from flownet.devices.audit import Values
from flownet.study.hub import CarrierEdge

Port = tuple[str, str]  # device, carrier


def route(
    edges: list[CarrierEdge],
    given: dict[Port, Values],
    taken: dict[Port, Values],
    chosen: dict[int, Values],
    steps: int,
) -> Values:
    """`chosen` holds the optimiser's flows, which are kept in the steps where an edge has a loss or a price."""
    flows, given, taken = np.zeros((len(edges), steps)), dict(given), dict(taken)
    room = np.zeros_like(flows)
    for number, edge in enumerate(edges):
        efficiency = 1 if edge.efficiency is None else edge.efficiency
        kept = (efficiency != 1) | (edge.price is not None and edge.price != 0)
        room[number] = np.where(kept, 0, np.inf if edge.max is None else edge.max)
        if np.any(kept):
            flows[number] = chosen[number].clip(0) * kept
            given[edge.source, edge.carrier] = given[edge.source, edge.carrier] - flows[number]
            taken[edge.destination, edge.carrier] = taken[edge.destination, edge.carrier] - flows[number] * efficiency
    for carrier in {edge.carrier for edge in edges}:
        numbers = [number for number, edge in enumerate(edges) if edge.carrier == carrier]
        sources, rows = np.unique([edges[number].source for number in numbers], return_inverse=True)
        destinations, columns = np.unique([edges[number].destination for number in numbers], return_inverse=True)
        most = np.zeros((steps, len(sources), len(destinations)))
        most[:, rows, columns] = room[numbers].T
        supply = np.column_stack([given[name, carrier] for name in sources]).clip(0)
        need = np.column_stack([taken[name, carrier] for name in destinations]).clip(0)
        flows[numbers] += _proportional(supply, need, most)[:, rows, columns].T
    return np.where(flows > 1e-10 * flows.max(axis=0, initial=0) + 1e-12, flows, 0)


def _proportional(supply: Values, need: Values, most: Values) -> Values:
    """The flows by step, source and destination."""
    total = np.maximum(np.maximum(supply.sum(axis=1), need.sum(axis=1)), 1e-100)[:, None]
    supply, need, most = supply / total, need / total, most / total[:, None]
    shares = supply[:, :, None] * need[:, None, :]
    if (hindered := (shares > most + 1e-13).any(axis=(1, 2))).any():
        shares[hindered] = _fit(np.hstack([supply, need])[hindered], shares[hindered], most[hindered])
    return np.minimum(shares, most) * total[:, None]


def _fit(margins: Values, shares: Values, most: Values) -> Values:
    """Scale rows and columns until `min(shares, most)` has these margins: damped Newton steps on the log factors."""
    count, size = shares.shape[1], margins.shape[1]
    shares, going = np.where(most > 0, shares, 0), np.arange(len(shares))
    for _ in range(400):
        flows = np.minimum(shares[going], most[going])
        error = margins[going] - np.hstack([flows.sum(axis=2), flows.sum(axis=1)])
        norm = np.linalg.norm(error, axis=1)
        going, error, norm = (part[norm > 1e-11] for part in (going, error, norm))
        if not len(going):
            break
        free = np.where(shares[going] < most[going], shares[going], 0)
        hessian = np.zeros((len(going), size, size))
        hessian[:, :count, count:], hessian[:, count:, :count] = free, free.transpose(0, 2, 1)
        hessian[:, range(size), range(size)] = hessian.sum(axis=2) + 2 * norm[:, None]
        factors = np.exp(np.linalg.solve(hessian, error[:, :, None])[:, :, 0])
        shares[going] *= factors[:, :count, None] * factors[:, None, count:]
    return shares
