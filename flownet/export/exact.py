"""The whole problem with nothing left to a search, and a name for each of its columns and rows.

A search meets fuel curves and the feeder through tangents, and gives an exclusion a binary only once it is broken.
Here they are all written out.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from flownet.algebra.blocks import label_range
from flownet.algebra.bounds import MODEST, nettable
from flownet.algebra.linear import Ints, Linear
from flownet.algebra.program import ROOT, Block, Builder, Scope
from flownet.feeder.branch_flow import BranchFlow
from flownet.formulation import uncoordinated
from flownet.formulation.goal import Goal
from flownet.formulation.problem import SLACK, Problem
from flownet.inputs.errors import Fault, StudyError
from flownet.solve.approximation import as_quadratic
from flownet.study.case import Case
from flownet.study.rings import rings

_MOST_RINGS = 1000


@dataclass(frozen=True)
class Family:
    """Columns, rows or other rules that share a name, and differ by an index such as the step."""

    scope: Scope
    name: str
    index: list[Any]
    members: Any


class ExactModel:
    """`variables` hold columns of `program`, `rows` its rows, `quadratics` rules, and `exclusions` pairs of columns.

    An exclusion is a pair of which one must be 0, and for which no sound big-M is known.
    """

    def __init__(self, case: Case, drop_redundant: bool = False) -> None:
        """With `drop_redundant`, it leaves out the exclusions that nothing is gained by breaking."""
        if not case.sites:
            raise StudyError([Fault(("hubs",), "there are none, so there is no model to export")])
        if case.analysis:
            cause = f"a {case.analysis.type} analysis is no single model; take it out to export the study itself"
            raise StudyError([Fault(("analysis",), cause)])
        uncoordinated.check(case)
        if len(all_rings := tuple(islice(rings(case), _MOST_RINGS + 1))) > _MOST_RINGS:
            raise StudyError([Fault(("links",), f"form over {_MOST_RINGS:,} rings, too many to write a rule for each")])
        self.problem = problem = Problem(replace(case, district=replace(case.district, rings=all_rings)), scaled=False)
        self.goal = goal = Goal.of(case)
        posed = problem.with_goal(goal)
        self._builder = builder = Builder(posed.program)
        self._steps = problem.column_steps
        self._columns = [*self._of_hubs("column_blocks", problem.hub_columns), *problem.column_blocks]
        self._owner = np.repeat(np.arange(len(self._columns)), [_size(block.span) for block in self._columns])
        self.exclusions: list[Family] = []
        self.quadratics = list(self._curves())
        self._add_indicators()
        self._add_exclusive_pairs(nettable(posed.program, problem.vector(goal.weights)[0]), drop_redundant)
        self._labels: dict[str, list[Any]] = {}
        if problem.feeder:
            self._add_feeder(BranchFlow(problem.feeder))
        self.program = builder.program()
        slack = set(problem.total({SLACK: 1}).columns.ravel().tolist())  # always 0, and so left out
        self.variables = [
            self._variable(block) for block in (*self._columns, *builder.column_blocks) if block.span.start not in slack
        ]
        rows = [*self._of_hubs("row_blocks", problem.hub_rows), *problem.row_blocks, *builder.row_blocks]
        self._last_steps = label_range(self.program.matrix, self._steps)[1]
        self.rows = [*(self._rule(block) for block in rows if _size(block.span)), *self._big_m_rows()]
        self.rows += [
            Family((("limits", cap.label.name),), "rule", [1], own)
            for cap, own in zip(goal.caps, posed.cap_rows, strict=True)
            if cap.label
        ]

    def _of_hubs(self, blocks: str, spans: list[slice]) -> Iterator[Block]:
        for hub, span in zip(self.problem.hubs, spans, strict=True):
            for scope, name, own in getattr(hub, blocks):
                yield Block((("hub", hub.name), *scope), name, slice(span.start + own.start, span.start + own.stop))

    def _by_variable(self, columns: Ints) -> Iterator[tuple[Block, Ints, list[int]]]:
        """Each variable that has some of these columns, where they stand among them, and their indices in it."""
        owners = self._owner[columns]
        order = np.argsort(owners, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
            block = self._columns[owners[places[0]]]
            yield block, places, _distinct((columns[places] - block.span.start + 1).tolist())

    def _curves(self) -> Iterator[Family]:
        squares = self.problem.program.squares
        for block, places, index in self._by_variable(squares[:, ROOT]):
            rules = [as_quadratic(square) for square in squares[places].tolist()]
            yield Family(block.scope, "curve", index, rules)

    def _big_m_rows(self) -> Iterator[Family]:
        problem = self.problem
        for hub, columns, rows in zip(problem.hubs, problem.hub_columns, problem.hub_rows, strict=True):
            for block, places, index in self._by_variable(columns.start + hub.big_m_flows):
                yield Family(block.scope, f"{block.name}_only_while", index, rows.start + hub.derived.rows[places])

    def _add_indicators(self) -> None:
        flow, on = self.problem.program.indicators.T
        for block, places, index in self._by_variable(flow):
            off = self._add_variable(block, "off", on[places], integer=False)
            with self._builder.scope(*block.scope):
                self._builder.require(off + Linear.at(on[places]) == 1, name="off_definition")
            pairs = np.column_stack([flow[places], off.columns[:, 0]])
            self.exclusions.append(Family(block.scope, f"{block.name}_only_while", index, pairs))

    def _add_exclusive_pairs(self, harmless: Any, drop_redundant: bool) -> None:
        """one <= big-M × taking, and other <= big-M × (1 − taking)"""
        program = self.problem.program
        most = program.implied_upper[program.pairs]
        possible, modest = most.min(axis=1) > 0, most.max(axis=1) <= MODEST * program.scale
        pairs = program.pairs[possible & modest & ~(harmless & drop_redundant)]
        for block, places, _ in self._by_variable(pairs[:, 0]):
            taken, given = pairs[places].T
            taking = self._add_variable(block, "taking", taken, integer=True)
            with self._builder.scope(*block.scope):
                self._builder.require(
                    Linear.at(taken) <= program.implied_upper[taken] * taking, name="takes_only_while"
                )
                self._builder.require(
                    Linear.at(given) <= program.implied_upper[given] * (1 - taking), name="gives_only_while"
                )
        pairs = program.pairs[possible & ~modest & ~harmless]
        for block, places, index in self._by_variable(pairs[:, 0]):
            self.exclusions.append(Family(block.scope, "one_way", index, pairs[places]))

    def _add_variable(self, beside: Block, name: str, columns: Ints, integer: bool) -> Linear:
        """From 0 to 1, in the steps of these columns."""
        self._steps = np.r_[self._steps, self._steps[columns]]
        with self._builder.scope(*beside.scope):
            return self._builder.variable(len(columns), 0, 1, integer, name)

    def _add_feeder(self, network: BranchFlow) -> None:
        builder, steps = self._builder, self.problem.steps
        known = len(builder.column_blocks)
        with builder.scope(("feeder",)):
            network.add_exact(builder, cones=False, voltage=None)
        self._labels, self.base_power = network.labels(), network.base
        added = [np.arange(steps).repeat(_size(block.span) // steps) for block in builder.column_blocks[known:]]
        self._steps = np.concatenate([self._steps, *added])
        in_rules = [[column for _, *pair in rule.products for column in pair] for rule in builder.quadratics]
        index = _distinct([int(self._steps[columns].max()) + 1 for columns in in_rules])
        self.quadratics.append(Family((("feeder",),), "power_flow", index, builder.quadratics))

    def _variable(self, block: Block) -> Family:
        columns = np.arange(block.span.start, block.span.stop)
        steps = self._steps[columns] + 1
        index: list[Any] = (steps if steps.all() else np.arange(len(columns)) + 1).tolist()
        if block.scope == (("feeder",),) and block.name in self._labels:
            index = list(zip(self._labels[block.name] * self.problem.steps, index, strict=True))
        return Family(block.scope, block.name, _distinct(index), columns)

    def _rule(self, block: Block) -> Family:
        """A row goes by its step. A constraint's goes by its window."""
        rows = np.arange(block.span.start, block.span.stop)
        steps = self._last_steps[rows] + 1
        in_turn = (
            len(rows) == self.problem.steps
            or any(owner[0] == "constraints" for owner in block.scope)
            or not steps.all()
        )
        return Family(
            block.scope, block.name, _distinct((np.arange(len(rows)) + 1 if in_turn else steps).tolist()), rows
        )


def named(families: Iterable[Family], reserved: set[str], taken: set[tuple[Scope, str]]) -> Iterator[Family]:
    """With identifiers that differ within each scope and from those `taken`, which they join. Repeats are numbered."""
    for family in families:
        name = stem = identifier(family.name)
        number = 1
        while name in reserved or (family.scope, name) in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add((family.scope, name))
        yield replace(family, name=name)


def identifier(name: str) -> str:
    return re.sub(r"\W", "_", name if name[:1].isalpha() else f"x_{name}")


def _distinct(index: list[Any]) -> list[Any]:
    """Where a step has several entries, they are numbered within it."""
    if len(set(index)) == len(index):
        return index
    seen: Counter[Any] = Counter()
    numbered = []
    for key in index:
        seen[key] += 1
        numbered.append((key, seen[key]))
    return numbered


def _size(span: slice) -> int:
    return int(span.stop - span.start)
