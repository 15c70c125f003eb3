"""Which things are joined, directly or through others."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def connected(joints: Iterable[Sequence[str]], names: Sequence[str]) -> list[tuple[str, ...]]:
    """The names in groups, each in their given order. A joint lists names that belong together."""
    number = {name: k for k, name in enumerate(names)}
    pairs = [(number[one], number[other]) for joint in joints for one, other in pairwise(joint)]
    ends = np.array(pairs, np.int64).reshape(-1, 2).T
    labels = connected_components(sparse.coo_array((np.ones(len(pairs)), ends), (len(names),) * 2), directed=False)[1]
    groups: dict[int, list[str]] = {}
    for name, label in zip(names, labels.tolist(), strict=True):
        groups.setdefault(label, []).append(name)
    return [tuple(group) for group in groups.values()]
