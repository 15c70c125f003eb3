"""Hubs that links join, in groups that a method treats as one."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from flownet.algebra.blocks import common_label, label_range
from flownet.algebra.linear import Ints
from flownet.formulation.couplings.base import CouplingConstraint
from flownet.formulation.problem import Problem
from flownet.results.constraints import Label
from flownet.solve import tuning


def link_ends(problem: Problem, labels: Ints) -> Ints:
    """2 × links: the labels of the columns that each joins."""
    rows = np.array([balance.rows[0, 0] for balance in _links(problem).values()], np.int64)
    return np.array(label_range(problem.without_slack(rows), labels))


def merged(count: int, ends: Ints, most: int) -> Ints:
    """Each label's group, in their order, if no more than `most` may be in one."""
    groups = DisjointSet(range(count))
    for one, other in ends.T.tolist():
        if groups.subset_size(one) + groups.subset_size(other) <= most:
            groups.merge(one, other)
    return np.unique([min(groups.subset(label)) for label in range(count)], return_inverse=True)[1]


def linked_blocks(problem: Problem) -> Ints:
    """`Problem.blocks`, merged up to the size at which the interior point method has least work.

    In its Schur complement, the links cost the cube of their number. Within a block they cost nothing, but a block
    costs the cube of its hubs.
    """
    blocks = problem.blocks()
    if not (links := _links(problem)):
        return blocks
    ends = link_ends(problem, blocks)

    def work(groups: Ints) -> int:
        between = (groups[ends[0]] != groups[ends[1]]).sum()
        return int(tuning.BLOCK_WORK * (np.bincount(groups) ** 3).sum() + between**3)

    best = min((merged(blocks.max() + 1, ends, most) for most in tuning.BLOCK_SIZES), key=work)
    blocks = np.append(best, -1)[blocks]
    for label, balance in links.items():  # a slack goes with its row
        owners = common_label(problem.without_slack(balance.rows.ravel()), blocks)
        blocks[problem.slacks[label].columns] = owners[:, None]
    return blocks


def _links(problem: Problem) -> dict[Label, CouplingConstraint]:
    return {label: balance for label, balance in problem.balances.items() if label.kind == "links"}
