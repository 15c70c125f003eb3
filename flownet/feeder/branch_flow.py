"""The feeder as branch-flow equations (Baran and Wu), for a solver that takes quadratic constraints."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder, Quadratic
from flownet.feeder.cuts import FeederCuts
from flownet.feeder.network import Phasors
from flownet.inputs.errors import Fault, StudyError


class BranchFlow:
    """Each branch is an ideal transformer, then a series impedance, with a shunt at either end.

    Per step: v = |V|² at each node, and p, q and i = |I|² entering each series impedance.
    """

    def __init__(self, feeder: FeederCuts) -> None:
        self.feeder, self.network = feeder, feeder.network
        network = self.network
        # A base near the feeder's own load keeps the solver's absolute tolerances meaningful.
        self.unit = max(
            float(np.abs(network.demand).sum(axis=1).max()) / 3, 1e-3 * network.megawatt / network.base * 100
        )
        self.first, self.second = network.ends.reshape(2, -1)
        count, ports = len(self.first), network.currents / self.unit
        own, across = (
            ports[np.arange(2 * count), ends].reshape(2, -1) for ends in (network.ends, np.roll(network.ends, count))
        )
        self.series = -across[1] * network.taps
        if not np.allclose(across[0], -self.series / network.taps.conj()):
            raise StudyError(
                [
                    Fault(
                        ("feeder", "network"),
                        "has an asymmetric impedance, which the branch-flow "
                        "equations cannot hold; use the solver highs",
                    )
                ]
            )
        self.ratio = 1 / np.abs(network.taps) ** 2
        self.shunts = own - np.array([self.series * self.ratio, self.series])
        links = sparse.coo_array((np.ones(count), (self.first, self.second)), (network.size,) * 2)
        islands = connected_components(links, directed=False)[0]
        self.needs_angles = (
            count > network.size - islands or len(network.sources) > islands or network.feeder.max_angle is not None
        )

    def add_to(self, builder: Builder, cones: bool, voltage: Phasors | None) -> Floats:
        """State the equations. Returns the new variables' values at `voltage` (steps × nodes), NaN without it."""
        first = builder.width
        known = np.full((self.feeder.steps, self.network.size), np.nan) if voltage is None else voltage
        starts = [self._step(builder, step, cones and not self.needs_angles, at) for step, at in enumerate(known)]
        assert sum(map(len, starts)) == builder.width - first
        return np.concatenate(starts)

    def _step(self, builder: Builder, step: int, cones: bool, at: Phasors) -> Floats:
        network, feeder, first, second = self.network, self.feeder, self.first, self.second
        base, z, count = network.base * self.unit, 1 / self.series, len(first)
        low, high = feeder.voltage_range()
        held = np.r_[network.sources, network.regulated]
        v = builder.variable(network.size, low**2, high**2)
        most = (high[first] * np.sqrt(self.ratio) + high[second]) / np.abs(z)
        p, q = (builder.variable(count, -most * high.max(), most * high.max()) for _ in range(2))
        i = builder.variable(count, 0, most**2)
        builder.require(
            v[held] == np.abs(network.start[held]) ** 2,
            v[second] == self.ratio * v[first] - 2 * (z.real * p + z.imag * q) + np.abs(z) ** 2 * i,
        )
        for a, b, c, d, ratio in zip(*map(_columns, (p, q, i, v[first])), self.ratio, strict=True):
            builder.quadratics.append(Quadratic([(1, a, a), (1, b, b), (-ratio, c, d)], [], -np.inf if cones else 0, 0))
        current = self.series * (at[first] / network.taps - at[second])
        sent = at[first] / network.taps * current.conj()
        start = [np.abs(at) ** 2, sent.real, sent.imag, np.abs(current) ** 2]

        size: Any = 1
        if network.by_voltage.any():
            size = builder.variable(network.size, low, high)
            start.append(np.abs(at))
            builder.quadratics += [
                Quadratic([(1, a, a)], [(-1, b)], 0, 0) for a, b in zip(_columns(size), _columns(v), strict=True)
            ]
        shunt = network.admittance.diagonal() / self.unit
        np.subtract.at(shunt, network.ends, np.r_[self.series * self.ratio, self.series])
        needs = []
        for part, pick, flow in ((1, np.real, p), (1j, np.imag, q)):
            law, here = pick(network.by_voltage), feeder.parts == part
            own = pick(network.demand[step]) / self.unit * (1 + law[0] * (size - 1) + law[1] * (v - 1))
            needs.append(
                own
                + pick(shunt.conj()) * v
                - pick(network.generation) / self.unit
                + flow.gathered(first, network.size)
                - (flow - pick(z) * i).gathered(second, network.size)
                + Linear.at(feeder.columns[step, here]).gathered(feeder.nodes[here], network.size) / base
            )
        builder.require(needs[0][network.free] == 0, needs[1][np.setdiff1d(network.free, network.regulated)] == 0)

        lossy = network.lossy[:count]
        losses = base * (z.real * i + self.shunts[0].real * v[first] + self.shunts[1].real * v[second])[lossy].sum()
        builder.require(feeder.losses[step] >= losses, feeder.earning_losses[step] <= losses)
        self._limit(builder, step, v, p, q, i, base * needs[0][network.sources].sum())
        if self.needs_angles:
            self._add_angles(builder, v, p, q, high)
            start += [at.real, at.imag]
        return np.concatenate(start)

    def _limit(self, builder: Builder, step: int, v: Linear, p: Linear, q: Linear, i: Linear, supply: Linear) -> None:
        network, z, limits = self.network, 1 / self.series, self.network.feeder
        near, far = self.shunts
        squares = (
            self.ratio * i + np.abs(near) ** 2 * v[self.first] + 2 * (near.real * p - near.imag * q),
            i + np.abs(far) ** 2 * v[self.second] - 2 * (far.real * (p - z.real * i) - far.imag * (q - z.imag * i)),
        )
        most = np.full(len(network.ends), np.inf)
        for end in network.ratings:
            most[end.current] = (end.full / self.unit * limits.max_loading[step] / 100) ** 2
        builder.require(*(square <= cap for square, cap in zip(squares, most.reshape(2, -1), strict=True)))
        for flow, cap in ((supply, limits.max_import), (-supply, limits.max_export)):
            if cap is not None:
                builder.require(flow <= cap[step])

    def _add_angles(self, builder: Builder, v: Linear, p: Linear, q: Linear, high: Floats) -> None:
        """Around a loop the angles must add up, which takes the voltages themselves: V = e + jf."""
        network, z, sources = self.network, 1 / self.series, self.network.sources
        e, f = (builder.variable(network.size, -high, high) for _ in range(2))
        builder.require(e[sources] == network.start[sources].real, f[sources] == network.start[sources].imag)
        es, fs = _columns(e), _columns(f)
        builder.quadratics += [
            Quadratic([(1, a, a), (1, b, b)], [(-1, c)], 0, 0) for a, b, c in zip(es, fs, _columns(v), strict=True)
        ]
        # V₁·conj(V₂) = tap × (v₁/|tap|² − conj(z)·(p + jq))
        weights = network.taps[:, None] * np.column_stack([self.ratio, -z.conj(), -1j * z.conj()])
        terms = zip(*map(_columns, (v[self.first], p, q)), strict=True)
        for a, b, weight, columns in zip(self.first, self.second, weights, terms, strict=True):
            for products, part in (
                ([(1.0, es[a], es[b]), (1.0, fs[a], fs[b])], weight.real),
                ([(1.0, fs[a], es[b]), (-1.0, es[a], fs[b])], weight.imag),
            ):
                builder.quadratics.append(Quadratic(products, list(zip(-part, columns, strict=True)), 0, 0))
        for quantity in np.flatnonzero(self.feeder.quantities.kind == "angle").tolist():
            along = (
                self.feeder.quantities.matrix(quantity).tocsr()[:, [sources[0]]].toarray()[:, 0]
                * network.start[sources[0]]
            )
            builder.require((along.real * e + along.imag * f).sum() <= 0)


def _columns(variables: Linear) -> list[int]:
    return variables.columns[:, 0].tolist()
