"""The feeder as cuts: linear limits on what the hubs draw in a step, added where a schedule breaks the AC truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import Builder
from flownet.feeder.network import Network, Phasors
from flownet.feeder.powerflow import power_flow
from flownet.feeder.quantities import GAINS, LOSSES, Quantities

TOLERANCE = 2e-7  # on a limit's excess
_FAR = 0.05  # pu beyond a voltage limit, past which a tangent says little about the feasible side
_MOST_PER_STEP = 12


@dataclass(frozen=True, eq=False)
class Cut:
    """`weights @ x[columns] <= limit`. Unless it is proven, it may exclude schedules that are feasible."""

    quantity: int
    step: int
    columns: Ints
    weights: Floats
    limit: float
    unit: float  # of the quantity, for one of the row
    proven: bool
    edge: bool = False  # it marks where the power flow collapses, short of the limit itself


@dataclass(frozen=True)
class State:
    """The AC power flow of a schedule, or of the nearest point on the way to it that can be trusted."""

    draws: Floats  # steps × connections
    reached: Mask  # steps in which that is the schedule itself
    voltage: Phasors
    values: Floats  # quantities × steps


class FeederCuts:
    """The coordinator's variables: what is drawn at each connection, the losses, and an excess over the limits."""

    def __init__(
        self, network: Network, builder: Builder, draws: dict[tuple[int, complex], tuple[Floats, Floats]]
    ) -> None:
        """`draws` gives the range of each connection: a node, with 1 for active or 1j for reactive power."""
        self.network, self.quantities = network, Quantities(network)
        steps = self.steps = self.quantities.steps
        self.nodes = np.array([node for node, _ in draws], int)
        self.parts = np.array([part for _, part in draws], complex)
        most = self._most_drawn()[self.nodes].T.reshape(steps, -1)
        ranges = np.array(list(draws.values())).reshape(-1, 2, steps).T
        # Never crossed: a draw that the network cannot carry is for the power flow to find and name.
        low, high = (
            np.maximum(ranges[:, 0], np.minimum(-most, ranges[:, 1])),
            np.minimum(ranges[:, 1], np.maximum(most, ranges[:, 0])),
        )
        self.draws = {key: builder.variable(steps, low[:, k], high[:, k]) for k, key in enumerate(draws)}
        self.columns = np.array([draw.columns[:, 0] for draw in self.draws.values()], int).reshape(-1, steps).T
        # Losses that cost are held up from below, and losses that earn are held down from above.
        self.losses = builder.variable(steps)
        self.earning = network.feeder.loss_price < 0
        most_lost = self._most_lost(np.maximum(-low, high)) if self.earning.any() else 0
        least_lost, most_lost = np.where(self.earning, -np.inf, 0), np.where(self.earning, most_lost, 0)
        self.earning_losses = builder.variable(steps, least_lost, most_lost)
        self.excess = builder.variable(steps, 0, 0)
        self._rest = self._flow(np.zeros(self.columns.shape), np.arange(steps))

    def cost(self, hours: float) -> Linear:
        price = self.network.feeder.loss_price * hours
        return np.maximum(price, 0) * self.losses + np.minimum(price, 0) * self.earning_losses

    def voltage_range(self) -> tuple[Floats, Floats]:
        network, limits = self.network, self.network.voltage_limits
        low, high = np.zeros(network.size), np.full(network.size, 2 * limits.max_vm_pu.max())
        nodes = [network.node(bus) for bus in limits.index]
        np.maximum.at(low, nodes, limits.min_vm_pu.to_numpy())  # buses switched together share a node
        np.minimum.at(high, nodes, limits.max_vm_pu.to_numpy())
        return low, high

    def _most_drawn(self) -> Floats:
        """Nodes × steps: more than any voltages within the limits can deliver. It only keeps the LP bounded."""
        network, high = self.network, self.voltage_range()[1]
        most = high * (abs(network.admittance) @ high) + np.abs(network.demand) + np.abs(network.generation)
        most[:, network.sources] = most[:, network.regulated] = np.inf
        return most.T * network.base

    def _most_lost(self, most_drawn: Floats) -> Floats:
        """A proven ceiling on the losses, from each node's largest current: its most power at its least voltage."""
        network, free = self.network, self.network.free
        if len(network.regulated) or network.by_voltage.any() or not np.isfinite(most_drawn).all():
            return np.full(self.steps, np.inf)
        power = np.abs(network.demand.real) + 1j * np.abs(network.demand.imag)
        np.add.at(power.T, self.nodes, (most_drawn * self.parts).T / network.base)
        current = np.abs(power[:, free]) / np.maximum(self.voltage_range()[0][free], 1e-9)
        used = current.any(axis=0)
        # V = idle + impedance @ currents
        factors = splu(network.admittance[free][:, free].tocsc())
        impedance, idle = np.zeros((network.size, used.sum()), complex), network.start.copy()
        impedance[free] = factors.solve(sparse.eye_array(len(free), dtype=complex, format="csc")[:, used].toarray())
        idle[free] = -factors.solve(network.admittance[free][:, network.sources] @ network.start[network.sources])
        form, current = self.quantities.matrix(LOSSES), current[:, used]
        square, line = np.abs(impedance.conj().T @ (form @ impedance)), np.abs(impedance.conj().T @ (form @ idle))
        return network.base * (
            ((current @ square) * current).sum(axis=1) + 2 * current @ line + abs(idle.conj() @ (form @ idle))
        )

    def demand(self, draws: Floats, steps: Any) -> Phasors:
        demand = self.network.demand[steps].copy()
        np.add.at(demand.T, self.nodes, (draws * self.parts).T / self.network.base)
        return demand

    def _flow(self, draws: Floats, steps: Ints) -> tuple[Phasors, Mask, Floats]:
        demand = self.demand(draws, steps)
        with np.errstate(all="ignore"):
            voltage, solved = power_flow(self.network, demand)
            return voltage, solved, self.quantities.values(voltage, demand, steps)

    def state(self, x: Floats, cautious: bool = True) -> State:
        """In steps where the schedule has no power flow, or if `cautious` a wild one, back off towards no hubs."""
        wanted, by_voltage = x[self.columns], np.isin(self.quantities.kind, ["floor", "ceiling"])
        voltage, values = self._rest[0].copy(), self._rest[2].copy()
        allowed = np.maximum(values[by_voltage].max(axis=0), 0) + (_FAR if cautious else np.inf)
        good, bad, trial = np.zeros(self.steps), np.ones(self.steps), np.ones(self.steps)
        steps = np.arange(self.steps)
        for _ in range(60):
            found, trusted, found_values = self._flow(wanted[steps] * trial[steps, None], steps)
            trusted &= found_values[by_voltage].max(axis=0) <= allowed[steps]
            kept = steps[trusted]
            good[kept], bad[steps[~trusted]] = trial[kept], trial[steps[~trusted]]
            voltage[kept], values[:, kept] = found[trusted], found_values[:, trusted]
            steps = np.flatnonzero(bad - good > 0.02 * bad)
            if not len(steps):
                break
            trial = np.where(good > 0, (good + bad) / 2, bad / 4)
        return State(wanted * good[:, None], good == 1, voltage, values)

    def at_rest(self) -> State:
        return State(np.zeros(self.columns.shape), self._rest[1], self._rest[0], self._rest[2])

    def broken(self, state: State, x: Floats) -> Mask:
        """Quantities × steps: the limits that the schedule breaks and that are worth a cut."""
        excess = state.values - self.excess.value(x)
        excess[[LOSSES, GAINS]] = -np.inf
        broken = excess > TOLERANCE
        # A step that was not reached, yet breaks nothing, is close to collapse: its lowest voltage marks that edge.
        lost = np.flatnonzero(~state.reached & ~broken.any(axis=0))
        floors = np.flatnonzero(self.quantities.kind == "floor")
        broken[floors[excess[floors][:, lost].argmax(axis=0)], lost] = True
        near, far = self.network.admittance.nonzero()
        for kind in ("floor", "ceiling"):  # of a stretch of buses that sag together, the worst speaks for all
            rows = np.flatnonzero(self.quantities.kind == kind)
            nodes = [self.network.node(self.quantities.places[row]) for row in rows]
            worst = np.full((self.network.size, self.steps), -np.inf)
            np.maximum.at(worst, nodes, excess[rows])
            np.maximum.at(worst, near, worst[far])
            broken[rows] &= excess[rows] >= worst[nodes]
        rank = np.argsort(np.argsort(np.where(broken, -excess, np.inf), axis=0), axis=0)
        return broken & (rank < _MOST_PER_STEP)

    def misleading(self, cuts: list[Cut], state: State, x: Floats, tolerance: Floats) -> list[Cut]:
        """The unproven cuts that hold the schedule back although there is room. `tolerance` is on the losses."""

        def truth_has_room(cut: Cut) -> bool:
            own = cut.columns[-1]  # the losses, or the excess
            room = -cut.weights[-1] * cut.unit * x[own] - state.values[cut.quantity, cut.step]
            return room > (tolerance[cut.step] / self.network.base if cut.quantity in (LOSSES, GAINS) else TOLERANCE)

        return [
            cut
            for cut in cuts
            if not (cut.proven or cut.edge) and state.reached[cut.step] and binds(cut, x) and truth_has_room(cut)
        ]

    def cuts(self, state: State, wanted: Mask) -> list[Cut]:
        """The tangent at `state` of each quantity and step marked in `wanted`."""
        quantities, steps = np.nonzero(wanted)
        cuts, batch, base = [], max(1, 200_000 // self.network.size), self.network.base
        own = {LOSSES: (self.losses, -1 / base), GAINS: (self.earning_losses, 1 / base)}
        for first in range(0, len(steps), batch):
            which, when = quantities[first : first + batch], steps[first : first + batch]
            tangents = self.quantities.tangents(which, when, state.voltage[when], self.demand(state.draws[when], when))
            slopes = (tangents.slope[:, self.nodes] * np.conj(self.parts)).real / base
            for quantity, step, slope, proven in zip(which, when, slopes, tangents.proven, strict=True):
                variable, weight = own.get(quantity, (self.excess, -1.0))
                unit = 1 / base if quantity in own else max(np.abs(slope).max(initial=0), 1e-7)
                slope = np.where(np.abs(slope) > 1e-9 * unit, slope, 0)
                reach, value = slope @ state.draws[step], state.values[quantity, step]
                edge = bool(quantity > GAINS and value <= TOLERANCE and not state.reached[step])
                if edge and reach < 0:  # near collapse every slope is normal to the edge, but it may point inwards
                    unit, weight = -unit, -weight
                limit = reach if edge else reach - value
                cuts.append(
                    Cut(
                        int(quantity),
                        int(step),
                        np.r_[self.columns[step], variable.columns[step]],
                        np.r_[slope, weight] / unit,
                        limit / unit,
                        unit,
                        bool(proven) and not edge,
                        edge,
                    )
                )
        return cuts

    def prices(self, state: State, worth: Floats) -> Floats:
        """Steps × nodes: the cost of one more unit of power drawn, given what each quantity in each step is `worth`."""
        quantities, steps = np.nonzero(worth)
        prices = np.zeros((self.steps, self.network.size))
        if len(steps):
            demand = self.demand(state.draws[steps], steps)
            slope = self.quantities.tangents(quantities, steps, state.voltage[steps], demand).slope.real
            np.add.at(prices, steps, slope * worth[quantities, steps][:, None] / self.network.base)
        return prices


def binds(cut: Cut, x: Floats) -> bool:
    return bool(cut.weights @ x[cut.columns] >= cut.limit - 1e-6 * (1 + abs(cut.limit)))


def cuts_off(cut: Cut, x: Floats) -> bool:
    return bool(cut.weights @ x[cut.columns] > cut.limit + 1e-6 * (1 + abs(cut.limit)))


def as_rows(cuts: list[Cut], width: int) -> tuple[sparse.csr_array, float, Floats]:
    terms = Linear(
        np.array([cut.columns for cut in cuts]), np.array([cut.weights for cut in cuts]), np.zeros(len(cuts))
    )
    return terms.matrix(width), -np.inf, np.array([cut.limit for cut in cuts])
