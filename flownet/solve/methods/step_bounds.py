"""A bound where the feeder is not convex: each step in which that matters is solved globally, on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from flownet.algebra.linear import Floats, Mask
from flownet.feeder.cuts import Cut
from flownet.solve import tuning
from flownet.solve.relaxation import Lagrangian, Relaxed
from flownet.solve.search import Search
from flownet.solve.spatial.steps import StepProblems
from flownet.solve.spatial.tree import Tree, grow
from flownet.solve.workers import Job


@dataclass(frozen=True)
class StepBounds:
    problems: StepProblems
    trees: list[Tree]

    @property
    def least(self) -> Floats:
        return self.problems.scale * np.array([tree.bound for tree in self.trees])

    @property
    def distances(self) -> Floats:
        """How far each step's bound lies below the LP's solution."""
        return self.problems.values - self.least

    @property
    def gain(self) -> float:
        """How far the steps' best known solutions lie below the LP's, in all."""
        return float(self.problems.values.sum() - self.problems.scale * sum(tree.cutoff for tree in self.trees))

    def lagrangian(self) -> Lagrangian:
        return self.problems.lagrangian(self.least)

    def better(self, least_gain: float) -> Floats | None:
        """The LP's solution, with the steps changed for which a better one has turned up, if they gain that much."""
        problems, x = self.problems, self.problems.x.copy()
        for columns, tree in zip(problems.columns, self.trees, strict=True):
            if tree.better is not None:
                x[columns] = tree.better[: len(columns)]
        return x if self.gain > least_gain else None

    def blamed(self, relaxed: Relaxed) -> list[tuple[Cut, float]]:
        """Each step's distance, put down to its unproven cut with the largest dual."""
        duals = dict(relaxed.priced)
        cuts = {cut.step: cut for cut in sorted(relaxed.unproven, key=lambda cut: -duals[cut])}
        return [(cuts[step], distance) for step, distance in zip(self.problems.steps, self.distances, strict=True)]


def bound_by_step(search: Search, relaxed: Relaxed, inside: Mask, room: float) -> StepBounds | None:
    """It goes on until the steps' distances are within `room`, or more work has stopped paying.

    Only the columns `inside` are in the steps' problems. None if no step needs it, or the network does not allow it.
    """
    assert search.problem.feeder
    if not (relaxed.unproven and search.problem.feeder.network.is_reciprocal):
        return None
    search.begin("proof")
    steps = _grown(search, StepProblems(search.relaxation, relaxed, inside), room)
    search.open_limits = steps.blamed(relaxed)
    return steps


def _grown(search: Search, problems: StepProblems, room: float) -> StepBounds:
    trees = problems.trees()
    room *= 0.9
    nodes, before, work = 0, np.inf, 0
    while not search.stopped():
        distances = problems.scale * np.array([tree.cutoff - tree.bound for tree in trees])
        # Better solutions of single steps take up room too. That counts once the trees would otherwise stop short.
        gain = StepBounds(problems, trees).gain
        stops_short = distances.sum() <= room and gain < room
        each = _equal_share(distances, room - gain if stops_short else room)
        open_ = [k for k, tree in enumerate(trees) if distances[k] > each and tree.nodes != []]
        jobs = [partial(grow, trees[k], each / problems.scale, nodes) for k in open_]
        for k, tree in zip(open_, _run(search, jobs), strict=True):
            trees[k] = tree or trees[k]
        found, search.stage = StepBounds(problems, trees), "proof"
        search.incumbent.raise_bound(problems.constant + found.least.sum())
        distance = found.distances.sum()
        work += nodes * sum(len(trees[k].program.cones) for k in open_)
        if not open_ or distance <= room or distance == np.inf:
            break
        shrank = distance / before
        in_sight = distance * shrank**tuning.PROOF_ROUNDS_AHEAD <= room
        # An analysis needs its time for its other searches.
        has_time = search.clock.left < np.inf and search.problem.case.analysis is None
        pays = tuning.PROOF_PAYS_WITH_TIME if has_time else tuning.PROOF_PAYS
        if work > tuning.CHEAP_PROOF and shrank > pays and not in_sight:
            break
        # The first rounds only narrow ranges, and gain most. Later ones branch, and need ever more nodes to gain alike.
        narrowing_pays = nodes < 2 and distance < tuning.PROOF_PAYS * before
        nodes = 1 if narrowing_pays else 2 * max(nodes, 1)
        before = distance
    return StepBounds(problems, trees)


def _run(search: Search, jobs: Sequence[Job[Tree]]) -> list[Tree | None]:
    return search.workers.run(jobs, search.stopped, lambda done: search.begin(f"proof {done}/{len(jobs)}"))


def _equal_share(distances: Floats, room: float) -> float:
    """The most that each may keep for the sum to be within `room`."""
    ranked = np.minimum(np.sort(np.maximum(distances, 0)), room)
    shares = (room - np.r_[0, ranked.cumsum()[:-1]]) / np.arange(len(ranked), 0, -1)
    return float(shares.max())
