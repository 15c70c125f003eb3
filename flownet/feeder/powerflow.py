"""AC power flow for many steps at once: Newton's method in rectangular coordinates on one block-diagonal system."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from flownet.feeder.network import Network, Phasors


def power_flow(network: Network, demand: Phasors) -> tuple[Phasors, NDArray[np.bool_]]:
    """The voltages for each row of per-unit `demand`, and whether that row converged."""
    free, voltage = network.free, np.tile(network.start, (len(demand), 1))
    solved, pending = np.zeros(len(demand), bool), np.arange(len(demand))
    tolerance = 1e-11 + 1e-14 * np.abs(network.admittance.diagonal()[free])  # what rounding leaves at a stiff node
    for _ in range(25):
        error = _mismatch(network, voltage[pending], demand[pending])[:, free]
        solved[pending] = (np.abs(error) <= tolerance).all(axis=1)
        going = ~solved[pending] & (np.abs(voltage[pending]).max(axis=1) < 5)
        pending, error = pending[going], error[going]
        if not len(pending):
            break
        try:
            step = splu(jacobian(network, voltage[pending], demand[pending])).solve(-error.ravel().view(float))
        except RuntimeError:  # singular: at the point of collapse
            break
        voltage[np.ix_(pending, free)] += step.view(complex).reshape(error.shape)
    return voltage, solved


def served(network: Network, voltage: Phasors, demand: Phasors) -> Phasors:
    """What is drawn at these voltages, given the demand at 1 pu."""
    size = np.abs(voltage)
    return demand + _by_parts(demand, network.by_voltage[0] * (size - 1) + network.by_voltage[1] * (size**2 - 1))


def _by_parts(a: Phasors, b: Phasors) -> Any:
    return a.real * b.real + 1j * a.imag * b.imag


def _mismatch(network: Network, voltage: Phasors, demand: Phasors) -> Phasors:
    error = voltage * np.conj(voltage @ network.admittance.T) + served(network, voltage, demand) - network.generation
    held = network.regulated  # a generator's bus keeps its voltage, whatever the reactive power
    error.imag[:, held] = np.abs(voltage[:, held]) ** 2 - np.abs(network.start[held]) ** 2
    return error


def jacobian(network: Network, voltage: Phasors, demand: Phasors) -> sparse.csc_array:
    """The mismatch's derivative on the free nodes: a block for each row, real and imaginary parts interleaved."""
    free = network.free
    links = network.admittance[free][:, free].tocoo()
    own, everywhere = voltage[:, free], np.arange(len(free))
    row, column = np.r_[links.row, everywhere], np.r_[links.col, everywhere]
    through = own[:, links.row] * np.conj(links.data)
    current = np.conj(voltage @ network.admittance.T)[:, free]
    law = network.by_voltage[:, free]
    slope = _by_parts(demand[:, free], law[0] / np.abs(own) + 2 * law[1])
    by_real = np.hstack([through, current + slope * own.real])
    by_imag = np.hstack([-1j * through, 1j * current + slope * own.imag])
    held = np.isin(free, network.regulated)
    for part, along in ((by_real, own.real), (by_imag, own.imag)):
        part.imag[:, held[row]] = np.hstack([np.zeros(through.shape), 2 * along])[:, held[row]]
    rows, columns = np.r_[2 * row, 2 * row, 2 * row + 1, 2 * row + 1], np.tile(np.r_[2 * column, 2 * column + 1], 2)
    return stacked(np.hstack([by_real.real, by_imag.real, by_real.imag, by_imag.imag]), rows, columns, 2 * len(free))


def stacked(values: Any, rows: Any, columns: Any, size: int) -> sparse.csc_array:
    """A block-diagonal matrix whose blocks share one pattern; each row of `values` fills one."""
    offsets = size * np.arange(len(values))[:, None]
    places = (rows + offsets).ravel(), (columns + offsets).ravel()
    return sparse.csc_array((values.ravel(), places), shape=(size * len(values),) * 2)
