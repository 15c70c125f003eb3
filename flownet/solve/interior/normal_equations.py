"""The normal equations of an LP whose blocks are joined by a few rows.

With the blocks' own rows A, the joining rows J and a positive diagonal D, they are

    | A D A'   A D J' |
    | J D A'   J D J' | y = r

A block's part of A D A' is banded, since a hub's rows join only nearby steps. Eliminating the blocks leaves the Schur
complement S = J (D − D A' (A D A')⁻¹ A D) J', which is dense but has only the joining rows.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from flownet.algebra.blocks import common_label
from flownet.algebra.linear import Floats, Ints

_ENTRIES_A_STEP = 2  # that a block has in a row of the feeder: its active and its reactive power
_SHIFTS = 1e-14, 1e-11, 1e-8, 1e-5  # of the diagonal, tried in turn where rows are dependent or rounding has won


class Singular(ArithmeticError):
    pass


class Bands:
    """The blocks' own rows, in the `order` that makes each block's band narrow."""

    def __init__(self, matrix: sparse.csr_array, row_blocks: Ints, count: int) -> None:
        pattern = abs(matrix)
        order = reverse_cuthill_mckee(pattern @ pattern.T, symmetric_mode=True) if matrix.nnz else np.zeros(0, int)
        self.order = order[np.argsort(row_blocks[order], kind="stable")]
        self.matrix, blocks = matrix[self.order], row_blocks[self.order]
        self.starts = np.searchsorted(blocks, np.arange(count + 1))
        # Each pair of entries in a column adds to one place in LAPACK's storage of the lower band.
        entries = self.matrix.tocsc()
        column = np.repeat(np.arange(matrix.shape[1]), np.diff(entries.indptr))
        partners = entries.indptr[column + 1] - np.arange(entries.nnz)
        one = np.repeat(np.arange(entries.nnz), partners)
        other = one + np.arange(len(one)) - np.repeat(partners.cumsum() - partners, partners)
        row, below = entries.indices[one], entries.indices[other] - entries.indices[one]
        self.widths = np.ones(count, int)
        np.maximum.at(self.widths, blocks[row], below + 1)
        self._diagonal = np.r_[0, self.widths[blocks].cumsum()]
        self._assembly = sparse.csc_array(
            (entries.data[one] * entries.data[other], (self._diagonal[row] + below, column[one])),
            (self._diagonal[-1], matrix.shape[1]),
        )

    def factors(self, weights: Floats) -> list[Floats]:
        """Each block's Cholesky factor."""
        stored, factors = self._assembly @ weights, []
        for width, (first, last) in zip(self.widths, pairwise(self._diagonal[self.starts]), strict=True):
            for shift in _SHIFTS:
                band = stored[first:last].reshape(-1, width).T.copy(order="F")
                band[0] *= 1 + shift
                factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
                if not failed:
                    break
            else:
                raise Singular
            factors.append(factor)
        return factors


class Joins:
    """The joining rows, as sums over the blocks of few ports.

    All the feeder's rows of one step see a block only through its draws in that step, so those are their ports. Any
    other row has one port in each block, which is its whole part there.
    """

    def __init__(self, matrix: sparse.csr_array, blocks: Ints, steps: Ints, count: int) -> None:
        inside = matrix @ sparse.diags_array(1.0 * (blocks >= 0))
        inside.eliminate_zeros()
        entries = inside.tocoo()
        step = common_label(inside, steps)
        in_block = np.bincount(entries.row * count + blocks[entries.col], minlength=matrix.shape[0] * count)
        plain = (step >= 0) & (in_block.reshape(-1, count).max(axis=1) <= _ENTRIES_A_STEP)
        # Rows of one kind have the same ports.
        kinds = np.where(plain, step, steps.max(initial=0) + 1 + np.arange(len(step)))
        self.order = np.argsort(kinds, kind="stable")
        self.matrix, self.shared = matrix[self.order], np.flatnonzero(blocks < 0)
        _, kinds, self.sizes = np.unique(kinds, return_inverse=True, return_counts=True)

        kind, block, unit = kinds[entries.row], blocks[entries.col], plain[entries.row]
        columns = np.unique(entries.col[unit])
        keys = blocks[columns] * (steps.max(initial=0) + 1) + steps[columns]
        ranked = np.argsort(keys, kind="stable")
        layer = np.zeros(matrix.shape[1], int)  # a column's place among its block's ports of that step
        layer[columns[ranked]] = np.arange(len(keys)) - np.searchsorted(keys[ranked], keys[ranked])
        layer, self.layers = layer[entries.col] * unit, int(layer.max(initial=0)) + 1
        self.slots = self.layers * len(self.sizes)
        # Layers × rows × blocks: the weight of each port in each row.
        self.weights = np.zeros((self.layers, len(step), count))
        self.weights[layer, np.argsort(self.order)[entries.row], block] = np.where(unit, entries.data, 1)
        once = ~unit
        last_entry = np.zeros(matrix.shape[1], int)
        last_entry[entries.col[unit]] = np.flatnonzero(unit)
        once[last_entry[columns]] = True
        slot, values = (layer * len(self.sizes) + kind)[once], np.where(unit, 1, entries.data)[once]
        self.ports = sparse.csr_array(
            (values, (block[once] * self.slots + slot, entries.col[once])), (count * self.slots, matrix.shape[1])
        )


class NormalEquations:
    """Factorised for one diagonal. Its rows are those of the bands, then those of the joins, each in their order."""

    def __init__(self, bands: Bands, joins: Joins, weights: Floats) -> None:
        self._bands, self._joins, self._weights = bands, joins, weights
        self._factors = bands.factors(weights)
        self._schur = self._factorised(self._schur_complement()) if joins.matrix.shape[0] else None

    def _responses(self) -> Floats:
        """Slots × slots × blocks: B (D − D A' (A D A')⁻¹ A D) B' for each block's ports B."""
        bands, ports, slots = self._bands, self._joins.ports, self._joins.slots
        weighted = (ports @ sparse.diags_array(self._weights)).T.tocsr()
        direct, through = (ports @ weighted).tocoo(), (bands.matrix @ weighted).tocoo()
        responses = np.zeros((len(self._factors), slots, slots))
        responses[direct.row // slots, direct.row % slots, direct.col % slots] = direct.data
        ends = np.searchsorted(through.row, bands.starts)
        for block, factor in enumerate(self._factors):
            if (own := slice(*ends[block : block + 2])).start < own.stop:
                side = np.zeros((factor.shape[1], slots), order="F")
                side[through.row[own] - bands.starts[block], through.col[own] % slots] = through.data[own]
                half = lapack.dtbtrs(factor, side, uplo="L", overwrite_b=1)[0]
                responses[block] -= half.T @ half
        return np.ascontiguousarray(responses.transpose(1, 2, 0))

    def _schur_complement(self) -> Floats:
        """Its upper triangle."""
        joins, kinds = self._joins, len(self._joins.sizes)
        shared = joins.matrix[:, joins.shared]
        schur = (shared @ sparse.diags_array(self._weights[joins.shared]) @ shared.T).toarray()
        responses = self._responses().reshape(joins.layers, kinds, joins.layers, kinds, -1)
        for kind, (first, last) in enumerate(pairwise(np.r_[0, joins.sizes.cumsum()])):
            for layer, other in np.ndindex(joins.layers, joins.layers):
                later = np.repeat(responses[layer, kind, other, kind:], joins.sizes[kind:], axis=0)
                later *= joins.weights[other, first:]
                schur[first:last, first:] += joins.weights[layer, first:last] @ later.T
        return schur

    @staticmethod
    def _factorised(schur: Floats) -> Floats:
        diagonal = np.abs(schur.diagonal())
        for shift in _SHIFTS:
            np.fill_diagonal(schur, diagonal * (1 + shift) + 1e-3 * shift * diagonal.mean())
            factor, failed = lapack.dpotrf(schur.T, lower=1, clean=0)
            if not failed:
                return factor
        raise Singular

    def _solve_blocks(self, side: Floats) -> Floats:
        solution = side.copy()
        for factor, (first, last) in zip(self._factors, pairwise(self._bands.starts), strict=True):
            if first < last:
                solution[first:last] = lapack.dpbtrs(factor, side[first:last], lower=1)[0]
        return solution

    def solve(self, side: Floats) -> Floats:
        own, joining, weights = self._bands.matrix, self._joins.matrix, self._weights
        upper = self._solve_blocks(side[: own.shape[0]])
        if self._schur is None:
            return upper
        lower = lapack.dpotrs(self._schur, side[own.shape[0] :] - joining @ (weights * (upper @ own)), lower=1)[0]
        return np.r_[upper - self._solve_blocks(own @ (weights * (lower @ joining))), lower]
