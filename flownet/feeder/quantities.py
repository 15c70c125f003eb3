"""What is watched on a feeder, as quadratic forms in the voltages, and their tangents with a proof of validity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from flownet.algebra.linear import Floats
from flownet.feeder.network import Network, Phasors
from flownet.feeder.powerflow import jacobian, served, stacked

LOSSES, GAINS = 0, 1  # the quantities that are no limits: the losses in pu, and their negative
_STIFF = 1e4  # a branch's admittance over its rated current. With more, the margin for rounding would pass 1e-4


class Quantities:
    """Quantity q is `weight[q, step] × form[q](V) + offset[q, step]`. Those that are limits must stay ≤ 0.

    Limits are scaled so that an excess of 0.01 is about 0.01 pu of voltage, or 1 % of a rating.
    """

    def __init__(self, network: Network) -> None:
        self.network, feeder = network, network.feeder
        self.steps = len(network.demand)
        self.kinds: list[str] = []
        self.places: list[Any] = []
        self._terms: list[tuple[Any, ...]] = []
        self._matrices: dict[int, sparse.coo_array] = {}
        at = sparse.eye_array(network.size, format="csr")
        ends, currents = at[network.ends[network.lossy]], network.currents[network.lossy]
        self._add("losses", [None], ends, currents, 1, 0)
        self._add("gains", [None], ends, currents, -1, 0)
        limits = network.voltage_limits
        buses, watched = list(limits.index), at[[network.node(bus) for bus in limits.index]]
        self._add("floor", buses, watched, watched, -0.5, limits[["min_vm_pu"]].to_numpy() ** 2 / 2)
        self._add("ceiling", buses, watched, watched, 0.5, -(limits[["max_vm_pu"]].to_numpy() ** 2) / 2)
        if ratings := network.ratings:
            shares = (
                sparse.diags_array([1 / end.full for end in ratings]) @ network.currents[[e.current for e in ratings]]
            )
            self._add("loading", [end.element for end in ratings], shares, shares, 5e3 / feeder.max_loading**2, -0.5)
        for kind, sign, most in (("import", 1, feeder.max_import), ("export", -1, feeder.max_export)):
            if most is not None:
                size = max(float(most.min()), network.typical_power)
                self._add(
                    kind,
                    [None],
                    at[network.sources],
                    network.admittance[network.sources],
                    sign * network.base / size,
                    -most / size,
                )
        if feeder.max_angle is not None:
            self._add_angles(buses, watched, at)
        left, right, group, weight, offset = zip(*self._terms, strict=True)
        self._left, self._right = sparse.vstack(left, format="csr"), sparse.vstack(right, format="csr")
        self._group = sparse.block_diag(group, format="csr")
        self.weight, self.offset = np.vstack(weight), np.vstack(offset)
        self.kind = np.array(self.kinds)
        self.is_limit = ~np.isin(self.kind, ["losses", "gains"])
        self._is_stiff = (self.kind == "loading") & (self._group @ abs(self._left).sum(axis=1) > _STIFF)
        self._at_source = np.isin(self.kind, ["import", "export"])  # these count what is drawn at the source itself

    def _add(self, kind: str, places: list[Any], left: Any, right: Any, weight: Any, offset: Any) -> None:
        """Forms Re(conj(left·V) × right·V): one for each row, or their sum if there is one place."""
        group = sparse.eye_array(len(places)) if len(places) > 1 else sparse.csr_array(np.ones((1, left.shape[0])))
        shape = len(places), self.steps
        self._terms.append((left, right, group, np.broadcast_to(weight, shape), np.broadcast_to(offset, shape)))
        self.kinds += [kind] * len(places)
        self.places += places

    def _add_angles(self, buses: list[int], watched: Any, at: Any) -> None:
        network, source = self.network, self.network.sources[0]
        # sin(angle ∓ limit) is linear in a bus's voltage.
        shift = watched @ network.neutral_angles() - np.angle(network.start[source])
        for sign in (1, -1):
            turn = -1j * sign * np.exp(-1j * (shift + sign * np.radians(network.feeder.max_angle)))
            self._add("angle", buses, at[[source] * len(buses)], sparse.diags_array(turn) @ watched, 1, 0)

    def forms(self, voltage: Phasors, demand: Phasors, steps: Any) -> Floats:
        """Quantities × rows of `voltage`, before weight and offset."""
        forms = self._group @ (np.conj(self._left @ voltage.T) * (self._right @ voltage.T)).real
        drawn = served(self.network.by_voltage, voltage, demand) - self.network.generation[steps]
        forms[self._at_source] += drawn[:, self.network.sources].real.sum(axis=1)
        return forms

    def values(self, voltage: Phasors, demand: Phasors, steps: Any) -> Floats:
        return self.weight[:, steps] * self.forms(voltage, demand, steps) + self.offset[:, steps]

    def matrix(self, quantity: int) -> sparse.coo_array:
        """The Hermitian M with form = VᴴMV."""
        if quantity not in self._matrices:
            terms = self._group[[quantity]].indices
            half = self._left[terms].conj().T @ self._right[terms]
            self._matrices[quantity] = ((half + half.conj().T) / 2).tocoo()
        return self._matrices[quantity]

    def _multipliers(self, quantities: Any, steps: Any, at: Any, voltage: Phasors, demand: Phasors) -> Phasors:
        """Quantities × nodes: the adjoint of the power flow, which takes one factorisation for each of its points."""
        network, terms = self.network, self._group[quantities].tocoo()
        weights = self.weight[quantities, steps][terms.row]
        left, right = (
            sparse.csr_array((weights * (one @ voltage.T)[terms.col, at[terms.row]], terms.coords), terms.shape)
            @ other.conj()
            for one, other in ((self._left, self._right), (self._right, self._left))
        )
        order = np.argsort(at, kind="stable")
        rank = np.empty(len(at), int)  # among the quantities at the same point
        rank[order] = np.arange(len(at)) - np.searchsorted(at[order], at[order])
        sides = np.zeros((rank.max() + 1, len(voltage), len(network.free)), complex)
        sides[rank, at] = (left + right).toarray()[:, network.free]
        adjoint = splu(jacobian(network, voltage, demand)).solve(sides.reshape(len(sides), -1).view(float).T, trans="T")
        multiplier = np.zeros((len(at), network.size), complex)
        multiplier[:, network.free] = np.ascontiguousarray(adjoint.T).view(complex).reshape(sides.shape)[rank, at]
        return multiplier

    def slopes(self, quantities: Any, steps: Any, at: Any, voltage: Phasors, demand: Phasors) -> Phasors:
        """Quantities × nodes, per pu drawn: active in the real part, reactive in the imaginary.

        `at` says at which row of `voltage` and `demand` each is taken.
        """
        network, at_source = self.network, self._at_source[quantities]
        slope = -self._multipliers(quantities, steps, at, voltage, demand)
        slope.imag[:, network.regulated] = 0
        slope[np.ix_(at_source, network.sources)] = self.weight[quantities, steps][at_source, None]
        return slope

    def globally_valid(
        self, quantities: Any, steps: Any, at: Any, voltage: Phasors, demand: Phasors
    ) -> NDArray[np.bool_]:
        """Whether each of those tangents lies below it at every solution of the power flow."""
        network, count, size = self.network, len(quantities), self.network.size
        weight = self.weight[quantities, steps]
        parts = [self.matrix(int(quantity)) for quantity in quantities]
        block = np.repeat(np.arange(count), [part.nnz for part in parts])
        data, row, column = (np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "row", "col"))
        on_link, unknowns, change = self._currents_as_unknowns(quantities)
        forms = sparse.csr_array(
            (data * (weight * ~on_link)[block], (row + size * block, column + size * block)), (count * size,) * 2
        )
        multiplier = self._multipliers(quantities, steps, at, voltage, demand)
        voltage, demand = voltage[at], demand[at]
        holding = np.zeros((count, size))
        holding[:, network.regulated] = multiplier.imag[:, network.regulated]
        multiplier.imag[:, network.regulated] = 0
        # Demand that follows |V|² is a quadratic form. One that follows |V| adds a convex term, which can be left
        # out, or a concave one, which lies above the multiple of |V|² that touches it.
        linear, square = (
            multiplier.real * demand.real * law.real + multiplier.imag * demand.imag * law.imag
            for law in network.by_voltage
        )
        holding += square + np.maximum(linear, 0) / (2 * np.abs(voltage))
        links = network.admittance.tocoo()
        half = stacked(multiplier[:, links.row] * links.data, links.row, links.col, size)
        lagrangian = forms - (half + half.conj().T) / 2 - sparse.diags_array(holding.ravel())
        if on_link.any():
            squares = sparse.csr_array((weight[on_link], (unknowns, unknowns)), forms.shape)
            lagrangian = change.conj().T @ lagrangian @ change + squares
        free = (size * np.arange(count)[:, None] + network.free).ravel()
        return _semidefinite(lagrangian.tocsr()[free][:, free], count)

    def _currents_as_unknowns(self, quantities: Any) -> tuple[NDArray[np.bool_], list[int], sparse.csr_array]:
        """Which quantities are the loading of a link, and a change of variables that keeps their convexity visible.

        In the voltages, such a form holds the square of the link's admittance, whose rounding would hide all else. So
        in its block the current u takes the place of one end's voltage, and the form is |u|². Returns the places of
        the u too, and the matrix that gives the voltages.
        """
        size, sources = self.network.size, self.network.sources
        on_link, unknowns = np.zeros(len(quantities), bool), []
        change = sparse.eye_array(len(quantities) * size, dtype=complex, format="csr")
        rows, columns, values = [], [], []
        for block in np.flatnonzero(self._is_stiff[quantities]):
            current = self._left[self._group[[quantities[block]]].indices]
            if len(ends := np.flatnonzero(~np.isin(current.indices, sources))):
                on_link[block], own = True, ends[0]
                unknowns.append(block * size + current.indices[own])
                rows += [unknowns[-1]] * current.nnz
                columns += list(block * size + current.indices)
                values += list(np.where(np.arange(current.nnz) == own, 1, -current.data) / current.data[own])
        change.data[unknowns] = 0
        return on_link, unknowns, change + sparse.csr_array((values, (rows, columns)), change.shape, dtype=complex)


def _semidefinite(matrix: sparse.csr_array, blocks: int) -> NDArray[np.bool_]:
    """Whether each diagonal block is positive semidefinite, to rounding.

    The Lagrangian of a quantity under the power flow equations is quadratic in V. If it is convex, the point of
    tangency is its global minimum, and so the tangent holds for every solution of the power flow.
    """
    largest = np.abs(matrix.diagonal()).reshape(blocks, -1).max(axis=1)
    margin = np.repeat(1e-12 * largest + 1e-14, matrix.shape[0] // blocks)
    try:
        # Without pivoting, LU of a Hermitian matrix is LDLᴴ, and D has the signs of its eigenvalues.
        factors = splu(
            (matrix + sparse.diags_array(margin)).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return np.zeros(blocks, bool)
    sound = (factors.U.diagonal().real[factors.perm_c] > 0) & (factors.perm_r == factors.perm_c)
    return sound.reshape(blocks, -1).all(axis=1)
