"""B' M⁻¹ B for a banded M = L L', which is most of the work in a step of the interior point method."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, lapack

from flownet.algebra.linear import Floats, Mask

_WORTH_TILES = 1_500  # band width × columns of B; with less, LAPACK's column by column is as fast
_LEAST_TILE = 48  # rows, below which the calls take longer than the arithmetic


def inverse_form(factor: Floats, side: Floats) -> Floats:
    """`factor` is L in LAPACK's storage of a lower band, and `side` is B."""
    width, height = factor.shape
    if not side.size:
        return np.zeros((side.shape[1],) * 2)
    if width * side.shape[1] < _WORTH_TILES:
        half = lapack.dtbtrs(factor, side, uplo="L")[0]
        return np.asarray(half.T @ half)
    # A column of L⁻¹ B is 0 above B's first entry in it, so each tile works on the columns that have begun.
    begins = (side != 0).argmax(axis=0)
    order, size = np.argsort(begins), max(width, _LEAST_TILE)
    form, half = np.zeros((len(order), len(order))), np.zeros((0, 0))
    for first in range(0, height, size):
        begun = int((begins < first + size).sum())
        rest = side[first : first + size].take(order[:begun], axis=1)
        if half.size:
            rest[:, : half.shape[1]] -= _tile(factor, first, first - size, len(rest), size) @ half
        half = blas.dtrsm(1, _tile(factor, first, first, len(rest), len(rest)), rest.T, side=1, lower=1, trans_a=1).T
        form[:begun, :begun] += half.T @ half
    back = np.argsort(order)
    return form.take(back, axis=0).take(back, axis=1)


def _tile(factor: Floats, row: int, column: int, height: int, width: int) -> Floats:
    """A dense part of L. In the band's storage, a step to the right is one entry short of a stored column."""
    band = len(factor)
    start = factor.ravel(order="F")[column * band + row - column :]
    view = as_strided(start, (height, width), (start.itemsize, start.itemsize * (band - 1)))
    return view if row == column and band >= height else view * _in_band(row - column, height, width, band)


@lru_cache
def _in_band(offset: int, height: int, width: int, band: int) -> Mask:
    return offset + np.arange(height)[:, None] - np.arange(width) < band
