"""The feeder as cuts: linear limits on what the hubs draw in a step, added where a schedule breaks the AC truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import Builder
from flownet.feeder.fixed_point import estimate
from flownet.feeder.network import Network, Phasors
from flownet.feeder.powerflow import batches, power_flow
from flownet.feeder.quantities import GAINS, LOSSES, Quantities
from flownet.feeder.ranges import most_losses, voltage_range

TOLERANCE = 2e-7  # on a limit's excess
_FAR = 0.05  # the excess over a limit past which a tangent says little about the feasible side
_MOST_PER_STEP = 12  # cuts in one round, or one for so many connections if that is more
_ENTRIES_AT_ONCE = 1_000_000  # nodes × tangents
_BUSBAR = 4  # branches at a node, from which they are taken to feed different stretches
_PRICE_PARTS = {"losses": 0, "gains": 0, "loading": 2, "import": 2, "export": 2}  # any other is about voltage


@dataclass(frozen=True, eq=False)
class Cut:
    """`slopes @ x[draws] + weight * x[column] <= limit`, where the column holds the losses or a limit's slack.

    Unless it is globally valid, it may exclude schedules that are feasible.
    """

    quantity: int
    is_limit: bool  # otherwise it is on the losses
    step: int
    draws: Ints
    slopes: Floats
    column: int
    weight: float
    limit: float
    unit: float  # of the quantity, for one of the row
    voltage: Phasors  # the power flow that it touches
    demand: Phasors
    edge: bool  # it marks where the power flow collapses, short of the limit itself

    def activity(self, x: Floats) -> float:
        return float(self.slopes @ x[self.draws] + self.weight * x[self.column])

    def moved(self, offset: int) -> "Cut":
        return replace(self, draws=self.draws + offset, column=self.column + offset)


@dataclass(frozen=True)
class State:
    """The AC power flow of a schedule, or of the nearest point on the way to it that can be trusted."""

    draws: Floats  # steps × connections
    reached: Mask  # steps in which that is the schedule itself
    voltage: Phasors
    values: Floats  # quantities × steps
    beyond: Floats  # the same, at the furthest point on the way that has a power flow


class FeederCuts:
    """The coordinator's variables: what is drawn at each connection, the losses, and the slack of its limits."""

    def __init__(
        self,
        network: Network,
        builder: Builder,
        draws: dict[tuple[int, complex], tuple[Floats, Floats]],
        unit: float = 1.0,
    ) -> None:
        """`draws` gives the range of each connection: a node, with 1 for active or 1j for reactive power.

        The columns hold power in the working `unit`, and so do the cuts, the states and any array of draws.
        """
        self.unit, self.base = unit, network.base / unit
        self.network, self.quantities = network, Quantities(network)
        steps = self.steps = self.quantities.steps
        self.nodes = np.array([node for node, _ in draws], int)
        self.parts = np.array([part for _, part in draws], complex)
        most = self._most_drawn()[self.nodes].T.reshape(steps, -1)
        ranges = np.array(list(draws.values())).reshape(-1, 2, steps).T / unit
        # Never crossed: a draw that the network cannot carry is for the power flow to find and name.
        low, high = (
            np.maximum(ranges[:, 0], np.minimum(-most, ranges[:, 1])),
            np.minimum(ranges[:, 1], np.maximum(most, ranges[:, 0])),
        )
        self._low, self._high = low, high
        self.draws = {}
        for k, (node, part) in enumerate(draws):
            with builder.scope(("bus", network.bus_at(node))):
                name = "active_power" if part == 1 else "reactive_power"
                self.draws[node, part] = builder.variable(
                    steps, unit * low[:, k], unit * high[:, k], name=name, unit=unit
                )
        self.columns = np.array([draw.columns[:, 0] for draw in self.draws.values()], int).reshape(-1, steps).T
        # Losses that cost are held up from below, and losses that earn are held down from above.
        self.losses = builder.variable(steps, name="losses", unit=unit)
        self.earning = network.feeder.loss_price < 0
        self.most_drawn = np.maximum(-low, high)
        most_lost = most_losses(network, self.at_nodes(self.most_drawn)) * network.base if self.earning.any() else 0
        least_lost, most_lost = np.where(self.earning, -np.inf, 0), np.where(self.earning, most_lost, 0)
        self.earning_losses = builder.variable(steps, least_lost, most_lost, name="earning_losses", unit=unit)
        self.slack = builder.variable(steps, 0, 0, name="slack")
        self._rest = self._flow(np.zeros(self.columns.shape), np.arange(steps))

    def cost(self, hours: Floats | float) -> Linear:
        price = self.network.feeder.loss_price * hours
        return np.maximum(price, 0) * self.losses + np.minimum(price, 0) * self.earning_losses

    def _most_drawn(self) -> Floats:
        """Nodes × steps: more than any voltages within the limits can deliver. It only keeps the LP bounded."""
        network, high = self.network, voltage_range(self.network)[1]
        most = high * (abs(network.admittance) @ high) + np.abs(network.demand) + np.abs(network.generation)
        most[:, network.sources] = most[:, network.regulated] = np.inf
        return most.T * self.base

    def at_nodes(self, draws: Floats) -> Phasors:
        """Rows × nodes in pu, from rows × connections."""
        power = np.zeros((len(draws), self.network.size), complex)
        for part, side in ((1, power.real), (1j, power.imag)):
            side[:, self.nodes[self.parts == part]] = draws[:, self.parts == part] / self.base
        return power

    def demand(self, draws: Floats, steps: Any) -> Phasors:
        return self.network.demand[steps] + self.at_nodes(draws)

    def _flow(self, draws: Floats, steps: Ints) -> tuple[Phasors, Mask, Floats]:
        demand = self.demand(draws, steps)
        voltage, solved = np.zeros_like(demand), np.zeros(len(steps), bool)
        with np.errstate(all="ignore"):
            for rows in batches(self.network, len(steps)):
                start = estimate(self.network, steps[rows], demand[rows])
                voltage[rows], solved[rows] = power_flow(self.network, steps[rows], demand[rows], start)
            return voltage, solved, self.quantities.values(voltage, demand, steps)

    def state(self, x: Floats, cautious: bool = True) -> State:
        """In steps where the schedule has no power flow, or if `cautious` a wild one, back off towards no hubs."""
        wanted, limits = x[self.columns], self.quantities.is_limit
        voltage, values, beyond = self._rest[0].copy(), self._rest[2].copy(), self._rest[2].copy()
        allowed = np.maximum(values[limits], 0) + (_FAR if cautious else np.inf)
        good, bad, trial = np.zeros(self.steps), np.ones(self.steps), np.ones(self.steps)
        steps, furthest = np.arange(self.steps), np.zeros(self.steps)
        for _ in range(60):
            found, solved, found_values = self._flow(wanted[steps] * trial[steps, None], steps)
            further = solved & (trial[steps] > furthest[steps])
            furthest[steps[further]], beyond[:, steps[further]] = trial[steps[further]], found_values[:, further]
            trusted = solved & (found_values[limits] <= allowed[:, steps]).all(axis=0)
            kept = steps[trusted]
            good[kept], bad[steps[~trusted]] = trial[kept], trial[steps[~trusted]]
            voltage[kept], values[:, kept] = found[trusted], found_values[:, trusted]
            steps = np.flatnonzero(bad - good > 0.02 * bad)
            if not len(steps):
                break
            trial = np.where(good > 0, (good + bad) / 2, bad / 4)
        return State(wanted * good[:, None], good == 1, voltage, values, beyond)

    def keeps_limits(self, draws: Floats) -> Mask:
        """In each step."""
        _, solved, values = self._flow(draws, np.arange(self.steps))
        return solved & (values[self.quantities.is_limit] <= TOLERANCE).all(axis=0)

    def with_true_losses(self, x: Floats, state: State) -> Floats:
        x, true = x.copy(), state.values[LOSSES] * self.base
        x[self.losses.columns[:, 0]], x[self.earning_losses.columns[:, 0]] = true, true * self.earning
        return x

    def at_rest(self) -> State:
        voltage, solved, values = self._rest
        return State(np.zeros(self.columns.shape), solved, voltage, values, values)

    def broken(self, state: State, x: Floats, ahead: float = 0.0) -> Mask:
        """Quantities × steps: the limits that the schedule breaks and that are worth a cut.

        So are those of which it leaves less than the share `ahead` of the room that there is with no hubs.
        """
        excess = state.beyond - self.slack.value(x)
        excess[[LOSSES, GAINS]] = -np.inf
        broken = excess > TOLERANCE + ahead * np.minimum(self._rest[2], 0)
        # A step that was not reached, yet breaks nothing, is close to collapse: its lowest voltage marks that edge.
        lost = np.flatnonzero(~state.reached & (excess <= TOLERANCE).all(axis=0))
        floors = np.flatnonzero(self.quantities.kind == "floor")
        broken[floors[excess[floors][:, lost].argmax(axis=0)], lost] = True
        steps = np.flatnonzero(broken.any(axis=0))
        worst, (one, other) = excess[:, steps], self._neighbours
        np.maximum.at(worst, one, worst[other])
        broken[:, steps] &= excess[:, steps] >= worst
        rank = np.argsort(np.argsort(np.where(broken, -excess, np.inf)[:, steps], axis=0), axis=0)
        broken[:, steps] &= rank < max(_MOST_PER_STEP, len(self.nodes) / _MOST_PER_STEP)
        return broken

    @cached_property
    def _neighbours(self) -> tuple[Ints, Ints]:
        """Pairs of limits along one stretch of the feeder, which break together, so that the worst speaks for all."""
        network, kinds, pairs = self.network, self.quantities.kind, []
        at, linked = sparse.eye_array(network.size, format="csr"), abs(network.admittance)
        for kind in ("floor", "ceiling"):
            rows = np.flatnonzero(kinds == kind)
            nodes = at[[network.node(self.quantities.places[row]) for row in rows]]
            pairs.append(rows[np.array((nodes @ linked @ nodes.T).nonzero())])
        if network.ratings:
            rows, ends = np.flatnonzero(kinds == "loading"), np.array([end.current for end in network.ratings])
            along = sparse.diags_array(1.0 * (np.bincount(network.ends, minlength=network.size) < _BUSBAR))
            nodes, branches = at[network.ends[ends]], sparse.eye_array(len(network.taps), format="csr")
            branches = branches[ends % len(network.taps)]
            pairs.append(rows[np.array((nodes @ along @ nodes.T + branches @ branches.T).nonzero())])
        one, other = np.hstack(pairs)
        return one, other

    def overestimate(self, cut: Cut, state: State, x: Floats) -> float:
        """By how much a cut takes its quantity at `x` for more than it is."""
        own = cut.slopes @ x[cut.draws] - cut.limit
        return float(own * cut.unit - state.values[cut.quantity, cut.step])

    def _slopes(self, state: State, wanted: Mask) -> Iterator[tuple[int, int, Phasors, Phasors]]:
        """Each quantity and step marked in `wanted`, with the demand then, and its slope at each node."""
        steps = np.flatnonzero(wanted.any(axis=0))
        batch = max(1, _ENTRIES_AT_ONCE // self.network.size // max(wanted.sum(axis=0).max(), 5))
        for first in range(0, len(steps), batch):
            when = steps[first : first + batch]
            (at, which), demand = np.nonzero(wanted[:, when].T), self.demand(state.draws[when], when)
            slopes = self.quantities.slopes(which, when[at], at, state.voltage[when], demand) / self.base
            rows = list(demand)
            yield from zip(which.tolist(), when[at].tolist(), [rows[k] for k in at], slopes, strict=True)

    def cuts(self, state: State, wanted: Mask) -> list[Cut]:
        """The tangent at `state` of each quantity and step marked in `wanted`."""
        cuts, base, limits = [], self.base, self.quantities.is_limit
        collapsing = ~state.reached & (state.beyond[limits] <= TOLERANCE).all(axis=0)  # before any limit is broken
        own = {LOSSES: (self.losses, -1 / base), GAINS: (self.earning_losses, 1 / base)}
        for quantity, step, demand, at_nodes in self._slopes(state, wanted):
            slope = (at_nodes[self.nodes] * np.conj(self.parts)).real
            variable, weight = own.get(quantity, (self.slack, -1.0))
            unit = 1 / base if quantity in own else float(np.clip(np.abs(slope).max(initial=0), 1e-7, 1))
            slope = np.where(np.abs(slope) > 1e-9 * unit, slope, 0)
            reach, value = slope @ state.draws[step], state.values[quantity, step]
            edge = bool(limits[quantity] and collapsing[step])
            if edge and reach < 0:  # near collapse every slope is normal to the edge, but it may point inwards
                unit, weight = -unit, -weight
            # A draw that has no choice is a constant, and leaving it out keeps the LP sparse.
            fixed = self._low[step] == self._high[step]
            limit = (reach if edge else reach - value) - slope[fixed] @ self._low[step, fixed]
            cut = Cut(
                quantity=quantity,
                is_limit=bool(limits[quantity]),
                step=step,
                draws=self.columns[step, ~fixed],
                slopes=slope[~fixed] / unit,
                column=int(variable.columns[step, 0]),
                weight=weight / unit,
                limit=limit / unit,
                unit=unit,
                voltage=state.voltage[step],
                demand=demand,
                edge=edge,
            )
            cuts.append(cut)
        return cuts

    def globally_valid(self, cuts: list[Cut]) -> list[bool]:
        valid, batch = [], max(1, _ENTRIES_AT_ONCE // 5 // self.network.size)
        for first in range(0, len(cuts), batch):
            some = cuts[first : first + batch]
            # Cuts from one power flow share their array of demands, and so can share the work on it.
            _, firsts, at = np.unique([id(cut.demand) for cut in some], return_index=True, return_inverse=True)
            voltage, demand = np.array([(some[k].voltage, some[k].demand) for k in firsts]).swapaxes(0, 1)
            quantities, steps = np.array([(cut.quantity, cut.step) for cut in some]).T
            valid += self.quantities.globally_valid(quantities, steps, at, voltage, demand).tolist()
        return [own and not cut.edge for own, cut in zip(valid, cuts, strict=True)]

    def prices(self, state: State, worth: Floats) -> Floats:
        """The cost of drawing one more of the study's unit, given what each quantity is `worth` then.

        Steps × nodes × its parts: for the losses, for limits on voltage, and for ratings and limits at the source.
        """
        prices = np.zeros((self.steps, self.network.size, 3))
        for quantity, step, _, slope in self._slopes(state, worth != 0):
            part = _PRICE_PARTS.get(self.quantities.kinds[quantity], 1)
            prices[step, :, part] += slope.real * worth[quantity, step]
        return prices / self.unit


def slack(cut: Cut, x: Floats) -> float:
    """In its quantity's unit."""
    return float((cut.limit - cut.activity(x)) * abs(cut.unit))


def binds(cut: Cut, x: Floats) -> bool:
    return bool(cut.activity(x) >= cut.limit - 1e-6 * (1 + abs(cut.limit)))


def cuts_off(cut: Cut, x: Floats) -> bool:
    return bool(cut.activity(x) > cut.limit + 1e-6 * (1 + abs(cut.limit)))


def move_onto(cut: Cut, x: Floats) -> float:
    """How far each draw must move, if all do, for the cut to bind."""
    return float(abs(cut.activity(x) - cut.limit) / max(np.abs(cut.slopes).sum(), 1e-9))


def as_rows(cuts: list[Cut], width: int) -> tuple[sparse.csr_array, float, Floats]:
    weights = np.concatenate([part for cut in cuts for part in (cut.slopes, [cut.weight])])
    columns = np.concatenate([part for cut in cuts for part in (cut.draws, [cut.column])])
    starts = np.cumsum([0, *(len(cut.draws) + 1 for cut in cuts)])
    matrix = sparse.csr_array((weights, columns, starts), (len(cuts), width))
    matrix.eliminate_zeros()
    return matrix, -np.inf, np.array([cut.limit for cut in cuts])
