"""What a coupling is, and what its `build` is given.

The methods need to know nothing more of it. Its rows come after the hubs' own, so the joint method solves them as they
are, and the decomposed method prices them, on whichever side they bind.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flownet.algebra.linear import Floats, Ints, Linear, Rule
from flownet.algebra.program import Builder
from flownet.algebra.scaling import sum_unit
from flownet.devices.window import PENALTY
from flownet.feeder.cuts import FeederCuts
from flownet.formulation.hub import HubModel
from flownet.formulation.scenarios import Uncertainty
from flownet.results.audit import Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.terms import DeviceColumn


class Coupling:
    def build(self, joint: "Joint") -> None:
        """State its variables, rows and costs."""
        raise NotImplementedError

    def audit(self, case: Case, accounts: Accounts) -> Iterable[Sums]:
        """Its rows in one scenario's schedule, worked out from the audited devices and never from the model."""
        return ()


class Rows(NamedTuple):
    """`lower <= sums <= upper`, in one scenario."""

    sums: Linear
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class CouplingConstraint:
    """Rows that a result prices, and that a diagnosis may name."""

    scenarios: list[Rows]
    rows: Ints  # scenarios × rows, in the program
    last: Ints  # each row's last step
    unit: str
    used: float  # of the first row, by a rolling horizon's earlier windows
    row_unit: float  # the working unit of its `rows`


class Joint:
    """The hubs side by side. An expression runs through all the scenarios' steps in turn."""

    def __init__(self, case: Case, hubs: list[HubModel], uncertainty: Uncertainty, scaled: bool) -> None:
        self._scaled = scaled
        self.case, self.uncertainty, self.steps = case, uncertainty, case.horizon.steps
        self.cases = [scenario.case for scenario in uncertainty.scenarios] or [case]
        self.builder = Builder(*(hub.program for hub in hubs))
        self.hubs = {hub.name: hub for hub in hubs}
        self.offsets = dict(zip(self.hubs, self.builder.offsets, strict=True))
        self.quantities: dict[str, list[Linear]] = defaultdict(list)
        for hub in hubs:
            for quantity, amounts in hub.quantities.items():
                self.quantities[quantity].append(amounts.moved(self.offsets[hub.name]))
        self.constraints: dict[Label, CouplingConstraint] = {}
        # By how much each coupling is broken, as a share of its size. It is 0 unless a search lets it give way.
        self.slacks: dict[Label, Linear] = {}
        self.carried: dict[Label, Linear] = {}  # by step, for the later windows of a rolling horizon
        self.feeder: FeederCuts | None = None

    def column(self, column: DeviceColumn, scenario: int) -> Linear:
        """A device's column that the case wants, in one scenario."""
        whole = self.hubs[column.hub].columns[column.device, column.name]
        return whole[scenario * self.steps : (scenario + 1) * self.steps].moved(self.offsets[column.hub])

    def _row_unit(self, rows: Linear) -> float:
        return sum_unit(rows.weights) if self._scaled else 1.0

    def constrain(self, label: Label, scenarios: list[Rows], last: Ints, unit: str, used: float = 0) -> None:
        """Require `lower <= sums + size × (short − over) <= upper`, where `short` and `over` are its slack."""
        builder, first = self.builder, self.builder.height
        sums = Linear.joined([rows.sums for rows in scenarios])
        lower, upper = np.hstack([(rows.lower, rows.upper) for rows in scenarios])
        # No larger than a term, or the solvers' tolerance on a slack of 0 would let something real through.
        size = np.abs(sums.weights).max(initial=0) * builder.scale or 1
        row_unit = self._row_unit(sums)
        with builder.scope(label):
            short = builder.variable(len(sums), 0, 0, name="short")
            over = builder.variable(len(sums), 0, 0, name="over")
            matrix = (sums + size * (short - over)).matrix(builder.width) / row_unit
            builder.rows(matrix, (lower - sums.constant) / row_unit, (upper - sums.constant) / row_unit, name="rule")
        self.slacks[label] = short + over
        rows = np.arange(first, builder.height).reshape(len(scenarios), -1)
        self.constraints[label] = CouplingConstraint(scenarios, rows, last, unit, used, row_unit)

    def aim(self, rule: Rule, weight: float) -> None:
        """A rule that provides for a rolling horizon's later windows. It gives way if this one has no plan else."""
        unit = self._row_unit(rule.expression)
        rule = Rule(rule.expression / unit, rule.lower / unit, rule.upper / unit)
        if self.case.part.firm:
            self.builder.require(rule)
        else:
            self.quantities[PENALTY].append(weight * unit * self.builder.require_softly(rule))
