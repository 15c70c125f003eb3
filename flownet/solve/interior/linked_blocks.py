"""Blocks for hubs that links join.

A link has a row in each step. Left to the Schur complement, the links cost the cube of their number. Within one
block they cost nothing, but a block costs the cube of its hubs. So hubs are merged up to the size that costs least.
"""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from flownet.algebra.blocks import common_label, label_range
from flownet.algebra.linear import Ints
from flownet.formulation.problem import Problem

_BLOCK_WORK = 10  # of a home's block, in that of one link in the Schur complement; from a count of operations
_SIZES = 1, 2, 4, 6, 8, 12, 16, 32


def linked_blocks(problem: Problem) -> Ints:
    """As `Problem.blocks`, in the same order."""
    blocks = problem.blocks()
    links = {label: balance for label, balance in problem.balances.items() if label.kind == "links"}
    if not links:
        return blocks
    ends = np.array(label_range(problem.without_slack(np.array([own.rows[0, 0] for own in links.values()])), blocks))
    choices = [_merged(blocks.max() + 1, ends, size) for size in _SIZES]
    best = min(
        choices, key=lambda new: _BLOCK_WORK * (np.bincount(new) ** 3).sum() + (new[ends[0]] != new[ends[1]]).sum() ** 3
    )
    blocks = np.where(blocks < 0, -1, best[blocks])
    for label, balance in links.items():
        blocks[problem.slacks[label].columns] = common_label(problem.without_slack(balance.rows.ravel()), blocks)[
            :, None
        ]
    return blocks


def _merged(count: int, ends: Ints, most: int) -> Ints:
    """Each block's new number, if no more than `most` may be merged."""
    groups = DisjointSet(range(count))
    for one, other in ends.T.tolist():
        if groups.subset_size(one) + groups.subset_size(other) <= most:
            groups.merge(one, other)
    return np.unique([min(groups.subset(block)) for block in range(count)], return_inverse=True)[1]
