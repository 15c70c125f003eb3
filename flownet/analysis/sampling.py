"""Drawing scenarios around a series, and reducing many scenarios to a few."""

import zlib

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from flownet.algebra.linear import Floats, Ints
from flownet.study.analyses import Distribution

_BLOCK = 250  # rows of distances at a time


def draw(mean: Floats, law: Distribution, count: int, seed: int, name: str, hours: float) -> Floats:
    """Samples × steps. Each series has its own stream, so adding one leaves the others' samples as they were."""
    normal = np.random.default_rng([seed, zlib.crc32(name.encode())]).standard_normal((count, len(mean)))
    if carried := law.correlation**hours:  # a Gaussian copula with first-order memory
        for step in range(1, len(mean)):
            normal[:, step] = carried * normal[:, step - 1] + (1 - carried**2) ** 0.5 * normal[:, step]
    if law.distribution == "normal":
        values = mean + law.deviation * np.abs(mean) * normal
    elif mean.min() < 0:
        raise ValueError(f"{law.distribution} is for series that are never negative; use normal")
    elif law.distribution == "beta":
        assert law.max is not None
        values = law.max * _beta(mean / law.max, law.deviation, special.ndtr(normal))
    else:
        shape = law.shape or 2
        values = mean / special.gamma(1 + 1 / shape) * (-special.log_ndtr(-normal)) ** (1 / shape)
    least = law.min if law.min is not None else 0 if mean.min() >= 0 else -np.inf
    return values.clip(least, law.max)


def _beta(mean: Floats, deviation: float, quantiles: Floats) -> Floats:
    if not 0 <= mean.min() <= mean.max() <= 1:
        raise ValueError("the series rises above `max`")
    inside = (mean > 0) & (mean < 1)
    values, own = np.tile(mean, (len(quantiles), 1)), mean[inside]
    # Near the top no beta distribution has so wide a spread. There it takes half the widest variance.
    size = np.maximum((1 - own) / (own * deviation**2) - 1, 1)
    values[:, inside] = special.betaincinv(own * size, (1 - own) * size, quantiles[:, inside])
    return values


def fast_forward(series: list[Floats], probabilities: Floats, keep: int) -> tuple[Ints, Floats]:
    """Heitsch and Römisch (2003). Returns the scenarios kept, in the order chosen, and their new probabilities.

    Distances are Euclidean, with each series divided by its own scatter so that units do not matter.
    """
    centred = [values - probabilities @ values for values in series]
    points = np.hstack([part / (np.sqrt(probabilities @ (part**2).sum(axis=1)) or 1) for part in centred])
    count = len(points)
    blocks = [slice(first, first + _BLOCK) for first in range(0, count, _BLOCK)]
    distances = np.empty((count, count), np.float32 if count > 2000 else float)
    for block in blocks:
        distances[block] = cdist(points[block], points)
    nearest, kept = np.full(count, np.inf, distances.dtype), np.zeros(0, np.int64)
    for _ in range(keep):
        left = np.concatenate([np.minimum(distances[block], nearest) @ probabilities for block in blocks])
        left[kept] = np.inf
        kept = np.r_[kept, np.argmax(left <= left.min() * (1 + 1e-12))]
        nearest = np.minimum(nearest, distances[kept[-1]])
    owner = np.argmax(distances[kept] <= nearest * (1 + 1e-12), axis=0)
    owner[kept] = np.arange(keep)  # even where two are identical
    return kept, np.bincount(owner, probabilities, keep).astype(float)
