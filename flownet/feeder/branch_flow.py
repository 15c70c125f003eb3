"""The feeder as branch-flow equations (Baran and Wu, 1989).

Each branch is an ideal transformer, then a series impedance r + jx, with a shunt at either end. With v = |V|² at each
node, p + jq and i = |I|² entering each series impedance, and ratio = 1 / |tap|²:

    v[second] = ratio·v[first] − 2(r·p + x·q) + (r² + x²)·i
    p² + q² = ratio·v[first]·i

All else is linear, but for the angles around a loop and for loads that follow |V|.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import Builder, Quadratic
from flownet.feeder.cuts import FeederCuts
from flownet.feeder.feeder import NETWORK_PLACE
from flownet.feeder.network import Phasors
from flownet.feeder.ranges import most_currents, rated_currents, voltage_range
from flownet.inputs.errors import Fault, StudyError


@dataclass(frozen=True)
class Flows:
    """The variables of some steps. Each has one step's nodes, or branches, after another's."""

    steps: Ints
    v: Linear
    p: Linear
    q: Linear
    i: Linear
    sending: Linear  # v at each branch's first end
    receiving: Linear
    magnitude: Linear | None  # |V|, where loads follow it


@dataclass(frozen=True)
class Bounded:
    """What `add_bounded` has added. Its quadratics are in the feeder's working unit of power."""

    steps: Ints  # of each new column
    states: Mask  # those that follow from the draws
    cones: Ints  # p² + q² ≤ ratio·i·v, as the columns (p, q, i, v). The quadratics have only the other side
    ratios: Floats


class BranchFlow:
    def __init__(self, feeder: FeederCuts) -> None:
        self.feeder, self.network = feeder, feeder.network
        network = self.network
        if not network.is_reciprocal:
            cause = "has an asymmetric impedance, which the branch-flow equations cannot hold; use the solver highs"
            raise StudyError([Fault(NETWORK_PLACE, cause)])
        # A base near the feeder's own load keeps the solver's absolute tolerances meaningful.
        self.unit = max(float(np.abs(network.demand).sum(axis=1).max()) / 3, 0.1 * network.megawatt / network.base)
        self.base = feeder.base * self.unit  # in the feeder's working unit
        self.first, self.second = network.ends.reshape(2, -1)
        self.series = network.series / self.unit
        self.ratio = 1 / np.abs(network.taps) ** 2
        self.shunts = network.end_shunts / self.unit
        islands = connected_components(self._graph(np.ones(len(self.first))), directed=False)[0]
        self.needs_angles = (
            len(self.first) > network.size - islands
            or len(network.sources) > islands
            or network.feeder.max_angle is not None
        )

    def _graph(self, lengths: Floats) -> sparse.csr_array:
        return sparse.csr_array((lengths, (self.first, self.second)), (self.network.size,) * 2)

    def labels(self) -> dict[str, list[Any]]:
        """By a variable's name, the bus or the branch of each of its entries in a step."""
        network, count = self.network, len(self.first)
        buses = [network.bus_at(node) for node in range(network.size)]
        branches = [f"branch {number}" for number in range(count)]
        elements, ends = network.terminals.nonzero()
        for element, end in zip(elements.tolist(), ends.tolist(), strict=True):
            branches[end % count] = network.branches[element]
        # A three-winding transformer is three branches.
        repeated = {name for name, times in Counter(branches).items() if times > 1}
        branches = [f"{name} branch {number}" if name in repeated else name for number, name in enumerate(branches)]
        return dict.fromkeys(("v_squared", "v", "v_real", "v_imaginary"), buses) | dict.fromkeys(
            ("p", "q", "i_squared"), branches
        )

    def add_exact(self, builder: Builder, cones: bool, voltage: Phasors | None) -> Floats:
        """For a solver that takes quadratic constraints.

        Returns the new variables' values at `voltage` (steps × nodes), or NaN without it.
        """
        network, steps, width = self.network, np.arange(self.feeder.steps), builder.width
        high = voltage_range(self.network)[1]
        most = (high[self.first] * np.sqrt(self.ratio) + high[self.second]) * np.abs(self.series)
        flows = self._add_flows(builder, steps, np.tile(most, (len(steps), 1)))
        self._add_currents(builder, flows, -np.inf if cones and not self.needs_angles else 0, 0)
        at = np.full((len(steps), network.size), np.nan) if voltage is None else voltage
        behind_tap = at[:, self.first] / network.taps
        current = self.series * (behind_tap - at[:, self.second])
        sent = behind_tap * current.conj()
        start = [np.abs(at) ** 2, sent.real, sent.imag, np.abs(current) ** 2]
        if flows.magnitude is not None:
            start.append(np.abs(at))
        if self.needs_angles:
            self._add_phasors(builder, flows)
            start += [at.real, at.imag]
        assert sum(part.size for part in start) == builder.width - width
        return np.concatenate([part.ravel() for part in start])

    def add_bounded(self, builder: Builder, steps: Ints, most_drawn: Floats) -> Bounded:
        """For spatial branch and bound, which needs small ranges. `most_drawn` is steps × connections."""
        most = most_currents(self.network, self.feeder.at_nodes(most_drawn), steps) / self.unit
        most += 1e-4  # so that none is fixed
        flows = self._add_flows(builder, steps, most)
        self._add_currents(builder, flows, 0, np.inf, self.base / np.abs(self.series))
        parts = [flows.v, flows.p, flows.q, flows.i, *filter(None, [flows.magnitude])]
        labels = [np.repeat(steps, len(own) // len(steps)) for own in parts]
        angles = self._add_angles(builder, flows, most) if self.needs_angles else []
        column_steps = np.concatenate(labels + angles)
        # The equations determine every column, except for the last group that the angles add.
        states = np.arange(len(column_steps)) < len(column_steps) - sum(map(len, angles[-1:]))
        cones = np.hstack([part.columns for part in (flows.p, flows.q, flows.i, flows.sending)])
        return Bounded(column_steps, states, cones, np.tile(self.ratio, len(steps)))

    def _nodes(self, nodes: Ints, steps: Ints) -> Ints:
        """The entries of these nodes in each step."""
        return (self.network.size * np.arange(len(steps))[:, None] + nodes).ravel()

    def _add_flows(self, builder: Builder, steps: Ints, most_current: Floats) -> Flows:
        """The variables, the linear equations and the limits. `most_current` is steps × branches."""
        network, count = self.network, len(steps)
        low, high = voltage_range(self.network)
        low, high = np.tile(low, count), np.tile(high, count)
        sources = self._nodes(network.sources, steps)
        low[sources] = high[sources] = network.source_voltages[steps].ravel()
        v = builder.variable(len(low), low**2, high**2, name="v_squared")
        most_sent = (most_current * np.sqrt(self.ratio)).ravel() * high[self._nodes(self.first, steps)]
        p, q = (builder.variable(most_sent.size, -most_sent, most_sent, name=name) for name in "pq")
        i = builder.variable(most_sent.size, 0, most_current.ravel() ** 2, name="i_squared")
        magnitude = builder.variable(len(low), low, high, name="v") if network.by_voltage.any() else None
        sending, receiving = v[self._nodes(self.first, steps)], v[self._nodes(self.second, steps)]
        flows = Flows(steps, v, p, q, i, sending, receiving, magnitude)
        z, ratio = np.tile(1 / self.series, count), np.tile(self.ratio, count)
        with_set_point = self._nodes(np.r_[network.sources, network.regulated], steps)
        builder.require(v[with_set_point] == network.set_points[steps].ravel() ** 2, name="set_point")
        drop = 2 * (z.real * p + z.imag * q) - np.abs(z) ** 2 * i
        builder.require(receiving == ratio * sending - drop, name="voltage_drop")
        if magnitude is not None:
            pairs = zip(_columns(magnitude), _columns(v), strict=True)
            builder.quadratics += [Quadratic([(1, a, a)], [(-1, b)], 0, 0) for a, b in pairs]
        active, reactive = self._needed(flows, 1), self._needed(flows, 1j)
        builder.require(active[self._nodes(network.free, steps)] == 0, name="active_balance")
        unregulated = np.setdiff1d(network.free, network.regulated)
        builder.require(reactive[self._nodes(unregulated, steps)] == 0, name="reactive_balance")
        near, far = np.tile(self.shunts, count)
        lossy = np.tile(network.lossy[: len(self.first)], count)
        losses = self.base * (lossy * (z.real * i + near.real * sending + far.real * receiving)).sum(count)
        costing, earning = (own[steps] / self.feeder.unit for own in (self.feeder.losses, self.feeder.earning_losses))
        builder.require(costing >= losses, earning <= losses, name="true_losses")
        self._add_limits(builder, flows, self.base * active[self._nodes(network.sources, steps)].sum(count))
        return flows

    def _needed(self, flows: Flows, part: complex) -> Linear:
        """What each node lacks of active (1) or reactive (1j) power."""
        network, feeder, steps, size = self.network, self.feeder, flows.steps, len(flows.v)
        pick, flow = (np.real, flows.p) if part == 1 else (np.imag, flows.q)
        shunt = network.admittance.diagonal() / self.unit
        np.subtract.at(shunt, network.ends, np.ravel([self.series * self.ratio, self.series] * ~network.bypassed))
        share: Any = 1
        if flows.magnitude is not None:
            law = np.tile(pick(network.by_voltage), len(steps))
            share = 1 + law[0] * (flows.magnitude - 1) + law[1] * (flows.v - 1)
        here = feeder.parts == part
        drawn = Linear.at(feeder.columns[steps][:, here].ravel()) / self.base
        arriving = flow - np.tile(pick(1 / self.series), len(steps)) * flows.i
        return (
            pick(network.demand[steps]).ravel() / self.unit * share
            + np.tile(pick(shunt.conj()), len(steps)) * flows.v
            - pick(network.generation[steps]).ravel() / self.unit
            + flow.gathered(self._nodes(self.first, steps), size)
            - arriving.gathered(self._nodes(self.second, steps), size)
            + drawn.gathered(self._nodes(feeder.nodes[here], steps), size)
        )

    def _add_limits(self, builder: Builder, flows: Flows, supply: Linear) -> None:
        limits, steps, p, q, i = self.network.feeder, flows.steps, flows.p, flows.q, flows.i
        z, ratio, (near, far) = (np.tile(own, len(steps)) for own in (1 / self.series, self.ratio, self.shunts))
        rated = (rated_currents(self.network, steps) / self.unit) ** 2
        arriving = far.real * (p - z.real * i) - far.imag * (q - z.imag * i)
        builder.require(
            ratio * i + np.abs(near) ** 2 * flows.sending + 2 * (near.real * p - near.imag * q)
            <= rated[:, : len(self.first)].ravel(),
            i + np.abs(far) ** 2 * flows.receiving - 2 * arriving <= rated[:, len(self.first) :].ravel(),
            name="rating",
        )
        for flow, cap in ((supply, limits.max_import), (-supply, limits.max_export)):
            if cap is not None:
                builder.require(flow <= cap[steps] / self.feeder.unit, name="exchange")

    def _add_currents(self, builder: Builder, flows: Flows, lower: float, upper: float, scale: Any = 1) -> None:
        """lower ≤ p² + q² − ratio·i·v ≤ upper"""
        columns = map(_columns, (flows.p, flows.q, flows.i, flows.sending))
        weights = np.tile(np.broadcast_arrays(scale, self.ratio), len(flows.steps)).tolist()
        builder.quadratics += [
            Quadratic([(w, p, p), (w, q, q), (-w * ratio, i, v)], [], lower, upper)
            for p, q, i, v, w, ratio in zip(*columns, *weights, strict=True)
        ]

    def _add_phasors(self, builder: Builder, flows: Flows) -> None:
        """Around a loop the angles must add up, which takes the voltages themselves: V = e + jf."""
        network, steps, z = self.network, flows.steps, 1 / self.series
        high, sources = np.tile(voltage_range(self.network)[1], len(steps)), self._nodes(network.sources, steps)
        e, f = (builder.variable(len(high), -high, high, name=name) for name in ("v_real", "v_imaginary"))
        held = network.starts(steps)[:, network.sources].ravel()
        builder.require(e[sources] == held.real, f[sources] == held.imag, name="source_phasor")
        es, fs = _columns(e), _columns(f)
        builder.quadratics += [
            Quadratic([(1, a, a), (1, b, b)], [(-1, c)], 0, 0)
            for a, b, c in zip(es, fs, _columns(flows.v), strict=True)
        ]
        # V₁·conj(V₂) = tap × (v₁/|tap|² − conj(z)·(p + jq))
        weights = np.tile(
            network.taps[:, None] * np.column_stack([self.ratio, -z.conj(), -1j * z.conj()]), (len(steps), 1)
        )
        terms = zip(*map(_columns, (flows.sending, flows.p, flows.q)), strict=True)
        ends = self._nodes(self.first, steps), self._nodes(self.second, steps)
        for a, b, weight, columns in zip(*ends, weights, terms, strict=True):
            for products, part in (
                ([(1.0, es[a], es[b]), (1.0, fs[a], fs[b])], weight.real),
                ([(1.0, fs[a], es[b]), (-1.0, es[a], fs[b])], weight.imag),
            ):
                builder.quadratics.append(Quadratic(products, list(zip(-part, columns, strict=True)), 0, 0))
        source = network.sources[0]
        for quantity in np.flatnonzero(self.feeder.quantities.kind == "angle").tolist():
            along = self.feeder.quantities.matrix(quantity).tocsr()[:, [source]].toarray()[:, 0] * network.start[source]
            along = np.tile(along, len(steps))
            builder.require((along.real * e + along.imag * f).sum(len(steps)) <= 0, name="max_angle")

    def _with_angles(self) -> Mask:
        """The branches whose angles matter. Without `max_angle`, those of a spur do not."""
        network, kept = self.network, np.ones(len(self.first), bool)
        while network.feeder.max_angle is None:
            is_end = np.bincount(network.ends, np.tile(kept, 2), network.size) == 1
            is_end[network.sources] = False
            if not (spurs := kept & (is_end[self.first] | is_end[self.second])).any():
                break
            kept &= ~spurs
        return kept

    def _add_angles(self, builder: Builder, flows: Flows, most_current: Floats) -> list[Ints]:
        """A relaxation of the same rule that is nearly linear. Returns the steps of the new columns.

        The angle d across an impedance has |V₁||V₂|·sin d = x·p − r·q, and |V₁||V₂|·cos d = (v₁ + v₂ − |z|²·i) / 2.
        Since cos d ≤ sin d / d ≤ 1,

            d·m = x·p − r·q    for some m with    (v₁ + v₂ − |z|²·i) / 2 ≤ m ≤ (v₁ + v₂) / 2

        It is left out of steps in which the angles might add up to a whole turn.
        """
        network, (low, high), neutral = self.network, voltage_range(self.network), self.network.neutral_angles()
        shifted = np.angle(np.exp(1j * (neutral[self.first] - neutral[self.second])) / network.taps)
        least = np.maximum(low[self.first] * np.sqrt(self.ratio), low[self.second])
        sines = most_current / np.abs(self.series) / np.maximum(least, 1e-9)
        widest = np.arcsin(np.minimum(sines, 1)) + 1e-12
        small: Mask = (sines < 1).all(axis=1)
        for row in np.flatnonzero(small):
            turns = widest[row] + np.abs(shifted)
            furthest = dijkstra(self._graph(turns), directed=False, indices=network.sources, min_only=True).max()
            small[row] = max(furthest, turns.max()) < 2 * np.pi / 3
        if not small.any():
            return []
        kept = self._with_angles()
        steps, entries = flows.steps[small], np.outer(small, kept).ravel()
        z, ratio, shifted = (np.tile(own[kept], len(steps)) for own in (1 / self.series, self.ratio, shifted))
        first, second, widest = self.first[kept], self.second[kept], widest[small][:, kept].ravel()
        most = np.pi * np.isin(np.arange(network.size), [first, second])
        if network.feeder.max_angle is not None:
            most[[network.node(bus) for bus in network.voltage_limits.index]] = np.radians(network.feeder.max_angle)
        most[network.sources] = 0
        angle = builder.variable(len(steps) * network.size, -np.tile(most, len(steps)), np.tile(most, len(steps)))
        across = builder.variable(len(z), -widest, widest)
        m = builder.variable(len(z), 0, high.max() ** 2 * np.maximum(ratio, 1))
        mean = (ratio * flows.sending[entries] + flows.receiving[entries]) / 2
        difference = angle[self._nodes(first, steps)] - angle[self._nodes(second, steps)]
        builder.require(
            across == difference + shifted,
            m <= mean,
            m >= mean - np.abs(z) ** 2 / 2 * flows.i[entries],
        )
        columns = map(_columns, (across, m, flows.p[entries], flows.q[entries]))
        builder.quadratics += [
            Quadratic([(w, d, m)], [(-w * own.imag, p), (w * own.real, q)], 0, 0)
            for d, m, p, q, own, w in zip(*columns, z, self.base / np.abs(z), strict=True)
        ]
        return [np.repeat(steps, len(own) // len(steps)) for own in (angle, across, m)]


def _columns(variables: Linear) -> list[int]:
    return variables.columns[:, 0].tolist()
