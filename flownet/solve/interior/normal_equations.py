"""The normal equations of an LP whose blocks are joined by a few rows.

With the blocks' own rows A, the joining rows J and a positive diagonal D, they are

    | A D A'   A D J' |
    | J D A'   J D J' | y = r

A block's part of A D A' is banded, since a hub's rows join only nearby steps. Eliminating the blocks leaves the Schur
complement S = J (D − D A' (A D A')⁻¹ A D) J', which is dense but has only the joining rows.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from flownet.algebra.blocks import common_label, diagonal_blocks, members
from flownet.algebra.linear import Floats, Ints
from flownet.solve.interior.banded import inverse_form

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

    The feeder's rows of one step all see a block through its draws in that step, so those columns are their ports.
    They come first, by step. Any other row has one port in each of its blocks, which is its whole part there.
    """

    def __init__(self, matrix: sparse.csr_array, blocks: Ints, steps: Ints, count: int) -> None:
        inside = matrix @ sparse.diags_array(1.0 * (blocks >= 0))
        inside.eliminate_zeros()
        pattern, step = 1.0 * (inside != 0), common_label(inside, steps)
        is_lone = (step >= 0) @ pattern < 2  # a column in one such row saves nothing by being a port
        by_step = np.flatnonzero((step >= 0) & (pattern @ is_lone == 0))
        by_step = by_step[np.argsort(step[by_step], kind="stable")]
        self.order = np.r_[by_step, np.setdiff1d(np.arange(len(step)), by_step)]
        self.matrix, self.shared = matrix[self.order], np.flatnonzero(blocks < 0)

        entries, step = inside[by_step].tocoo(), step[by_step]
        columns = np.unique(entries.col)
        columns = columns[np.lexsort((steps[columns], blocks[columns]))]
        keys = blocks[columns] * (steps.max(initial=0) + 1) + steps[columns]
        layer = np.zeros(matrix.shape[1], int)  # a column's place among its block's ports of that step
        layer[columns] = np.arange(len(keys)) - np.searchsorted(keys, keys)
        layers = layer.max(initial=0) + 1
        # A slot is a layer of a step. `slots` is layers × rows, and `weights` is that for each block's port.
        used, self.sizes = np.unique(step, return_counts=True)
        self.slots = np.searchsorted(used, step) * layers + np.arange(layers)[:, None]
        self.weights = np.zeros((*self.slots.shape, count))
        self.weights[layer[entries.col], entries.row, blocks[entries.col]] = entries.data
        slots = np.searchsorted(used, steps[columns]) * layers + layer[columns]

        rest = inside[self.order[len(by_step) :]].tocoo()
        parts, part = np.unique(blocks[rest.col] * len(self.order) + rest.row + len(by_step), return_inverse=True)
        owners, rows = np.divmod(parts, len(self.order))
        # For each block: the slots of its first ports, and the rows of the others.
        self.block_slots = [slots[own] for own in members(blocks[columns], np.arange(count))]
        self.block_rows = [rows[own] for own in members(owners, np.arange(count))]
        owners = np.r_[blocks[columns], owners]
        ports = sparse.csr_array(
            (
                np.r_[np.ones(len(columns)), rest.data],
                (np.r_[: len(columns), len(columns) + part], np.r_[columns, rest.col]),
            ),
            (len(owners), matrix.shape[1]),
        )
        self.ports = ports[np.argsort(owners, kind="stable")]
        self.starts = np.r_[0, np.bincount(owners, minlength=count).cumsum()]


class NormalEquations:
    """Factorised for one diagonal. Its rows are those of the bands, then those of the joins, each in their order."""

    def __init__(self, bands: Bands, joins: Joins, weights: Floats) -> None:
        self._bands, self._joins, self._weights = bands, joins, weights
        self._factors = bands.factors(weights)
        self._schur = self._factorised(self._schur_complement()) if joins.matrix.shape[0] else None

    def _responses(self) -> Iterator[Floats]:
        """B (D − D A' (A D A')⁻¹ A D) B' for each block's ports B."""
        bands, joins = self._bands, self._joins
        weighted = (joins.ports @ sparse.diags_array(self._weights)).T.tocsr()
        direct = diagonal_blocks(joins.ports @ weighted, joins.starts, joins.starts)
        through = diagonal_blocks(bands.matrix @ weighted, bands.starts, joins.starts)
        for factor, own, side in zip(self._factors, direct, through, strict=True):
            yield own - inverse_form(factor, side)

    def _schur_complement(self) -> Floats:
        """Its upper triangle."""
        joins = self._joins
        shared = joins.matrix[:, joins.shared]
        schur = (shared @ sparse.diags_array(self._weights[joins.shared]) @ shared.T).toarray()
        layers, height, count = joins.weights.shape
        width = layers * len(joins.sizes)
        responses = np.zeros((count, width, width))
        for block, response in enumerate(self._responses()):
            slots, rows = joins.block_slots[block], joins.block_rows[block]
            first = len(slots)
            responses[block][np.ix_(slots, slots)] = response[:first, :first]
            if len(rows):
                schur[np.ix_(rows, rows)] += response[first:, first:]
                across = np.zeros((width, len(rows)))
                across[slots] = response[:first, first:]
                schur[:height, rows] += np.einsum("lr,lrk->rk", joins.weights[:, :, block], across[joins.slots])
        # The feeder's rows are many and hold every block, so they are summed over all the blocks at once.
        responses = np.ascontiguousarray(responses.transpose(1, 2, 0))
        for first, last in pairwise(np.r_[0, joins.sizes.cumsum()]):
            for layer, slot in enumerate(joins.slots[:, first]):
                later = np.einsum("lrb,lrb->rb", responses[slot][joins.slots[:, first:]], joins.weights[:, first:])
                schur[first:last, first:height] += joins.weights[layer, first:last] @ later.T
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
