"""Taking a sparse program apart by labels on its columns, such as their steps or their hubs."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Floats, Ints

_ROUNDING = 1e-7  # HiGHS's tolerance on a dual's sign


def label_range(matrix: sparse.csr_array, labels: Ints) -> tuple[Ints, Ints]:
    """The least and the greatest label among each row's columns. Both are -1 for an empty row."""
    least, most = np.full((2, matrix.shape[0]), -1)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        least[filled] = np.minimum.reduceat(labels[matrix.indices], matrix.indptr[:-1][filled])
        most[filled] = np.maximum.reduceat(labels[matrix.indices], matrix.indptr[:-1][filled])
    return least, most


def common_label(matrix: sparse.csr_array, labels: Ints) -> Ints:
    """The label that all of a row's columns have, or -1."""
    least, most = label_range(matrix, labels)
    return np.where(least == most, least, -1)


def members(labels: Ints, wanted: Ints) -> list[Ints]:
    """Where each of the `wanted` labels stands, in order."""
    order = np.argsort(labels, kind="stable")
    begins, ends = (np.searchsorted(labels[order], wanted, side) for side in ("left", "right"))
    return [order[begin:end] for begin, end in zip(begins, ends, strict=True)]


def diagonal_blocks(matrix: sparse.csr_array, row_starts: Ints, column_starts: Ints) -> Iterator[Floats]:
    """Those of a block-diagonal matrix, dense."""
    entries = matrix.tocoo()
    for rows, columns in zip(pairwise(row_starts), pairwise(column_starts), strict=True):
        own, block = slice(*matrix.indptr[list(rows)]), np.zeros((rows[1] - rows[0], columns[1] - columns[0]))
        block[entries.row[own] - rows[0], entries.col[own] - columns[0]] = entries.data[own]
        yield block


def least_of(weights: Floats, lower: Floats, upper: Floats) -> float:
    """The minimum of `weights @ x` over a box. A weight that is only rounding does not make that infinite."""
    at = np.where(weights > 0, lower, upper)
    counted = np.isfinite(at) | (np.abs(weights) > _ROUNDING)
    return float(weights[counted] @ at[counted])
