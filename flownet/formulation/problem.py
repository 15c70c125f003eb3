"""The hubs side by side in one program, followed by what couples them and by the measures of risk."""

from copy import copy
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from flownet.algebra.blocks import common_label
from flownet.algebra.bounds import one_sided, propagate
from flownet.algebra.linear import Floats, Ints, Linear, Mask
from flownet.algebra.program import Builder, Program
from flownet.algebra.scaling import sum_unit
from flownet.formulation.couplings import COUPLINGS
from flownet.formulation.couplings.base import Joint
from flownet.formulation.couplings.caps import CAPS, capped
from flownet.formulation.goal import Goal, Weights
from flownet.formulation.hub import DerivedLimits, HubModel
from flownet.formulation.risk import Deviation, RiskMeasure, TailRisk
from flownet.formulation.scenarios import Scenario, Uncertainty, exposure
from flownet.results.constraints import Label
from flownet.study.case import Case
from flownet.study.district import Ring
from flownet.study.rings import rings

SLACK = "slack"  # the quantity by which all the couplings together are broken
_SLACK_WEIGHT = 1e3  # lifts it clear of the solvers' tolerances
_TRACE = 1e-7  # of a working unit: the solvers' tolerance on a flow
_RINGS_AT_ONCE = 100


def slack_of(label: Label) -> str:
    """The quantity by which one coupling is broken."""
    return f"{SLACK}.{label.kind}.{label.name}.{label.hub}"


@dataclass(frozen=True)
class GoalProgram:
    """A problem under a goal. Its program ends with the goal's own rows."""

    program: Program
    lexicographic_rows: Ints
    cap_rows: Ints  # caps × scenarios
    cap_units: list[float]  # the working unit of each cap's rows


class Problem:
    """`hub_columns` and `hub_rows` have each hub's block. `shared_columns` and `coupling_rows` belong to no hub."""

    def __init__(
        self,
        case: Case,
        hubs: list[HubModel] | None = None,
        uncertainty: Uncertainty | None = None,
        scaled: bool = True,
    ) -> None:
        """Unless it is `scaled`, its program is in the study's own units."""
        self._scaled = scaled
        self.case, self.steps, self.uncertainty = case, case.horizon.steps, uncertainty or Uncertainty()
        self.scenarios = self.uncertainty.scenarios or (Scenario("", 1.0, case),)
        self.probabilities = np.array([scenario.probability for scenario in self.scenarios])
        self.hubs = hubs or [self.uncertainty.hub(case, name, scaled) for name in case.sites]
        self.hub_columns = _end_to_end([hub.program.width for hub in self.hubs])
        self.hub_rows = _end_to_end([hub.program.height for hub in self.hubs])

        joint = Joint(case, self.hubs, self.uncertainty, scaled)
        builder = joint.builder
        for coupling in COUPLINGS:
            coupling.build(joint)
        self.coupling_rows = slice(self.hub_rows[-1].stop, builder.height)
        self.feeder, self.constraints = joint.feeder, joint.constraints
        self.balances = joint.balances
        self.slacks, self.carried = joint.slacks, joint.carried

        self.quantities = list(joint.quantities)
        count = len(self.scenarios)
        self._totals = {
            name: Linear.total([part.sum(count) for part in parts]) for name, parts in joint.quantities.items()
        }
        self._totals |= {slack_of(label): slack.sum() * _SLACK_WEIGHT for label, slack in self.slacks.items()}
        self._totals[SLACK] = Linear.total([self._totals[slack_of(label)] for label in self.slacks])
        self.measures = self._measure_risk(joint)
        self.risk_rows = slice(self.coupling_rows.stop, builder.height)
        self.shared_columns = slice(self.hub_columns[-1].stop, builder.width)

        self.program = builder.program()
        self._is_slack = self.vector({SLACK: 1})[0] > 0
        self.program.implied_upper[self._is_slack] = np.inf  # only its upper bound holds a slack at 0
        self.column_blocks, self.row_blocks = builder.column_blocks, builder.row_blocks  # those of no hub
        # Each column's step, counted through all scenarios in turn, or -1.
        own_steps = builder.steps(count * self.steps)[self.shared_columns]
        self.column_steps = np.concatenate([*(hub.column_steps for hub in self.hubs), own_steps])

    def _measure_risk(self, joint: Joint) -> list[RiskMeasure]:
        case, level, found = self.case, self.uncertainty.level, []
        for number, raised in enumerate(self.uncertainty.raised):
            rate, losses = np.zeros(self.steps), Linear.total(joint.quantities["losses"])
            if self.feeder and case.network and raised.network:
                rate = raised.network.feeder.loss_price - case.network.feeder.loss_price
            found.append(Deviation(joint.builder, Linear.total(joint.quantities[exposure(number)]), losses, rate))
        self._totals["deviation"] = Linear.total([measure.total for measure in found])
        if level is None:
            return [*found]
        risk = TailRisk(joint.builder, self.total(case.objective), self.probabilities, level)
        self._totals["cvar"] = risk.total
        return [*found, risk]

    @property
    def times(self) -> Ints:
        """Each column's step in its own scenario, or -1."""
        return np.where(self.column_steps < 0, -1, self.column_steps % self.steps)

    @property
    def is_coupled(self) -> bool:
        """Whether anything but a goal's caps joins the hubs."""
        return bool(self.feeder) or self.coupling_rows.stop > self.coupling_rows.start

    def owners(self) -> Ints:
        """Each column's hub, or -1."""
        owners = np.full(self.program.width, -1)
        for number, columns in enumerate(self.hub_columns):
            owners[columns] = number
        return owners

    @property
    def sizes(self) -> list[Ints]:
        """The decisions on sizes, each as its columns: one, or a copy in each step."""
        places = zip(self.hubs, self.hub_columns, strict=True)
        return [columns + part.start for hub, part in places for columns in hub.sizes]

    def traded(self) -> Mask:
        """The columns of what is put into pools, and taken out."""
        rows = [row for label, own in self.balances.items() if label.kind == "pools" for row in own.rows.flat]
        return np.isin(np.arange(self.program.width), self.program.matrix[np.array(rows, np.int64)].indices)

    def derived_limits(self) -> DerivedLimits:
        """The hubs', and the ranges of their draws."""
        places = zip(self.hubs, self.hub_columns, self.hub_rows, strict=True)
        own = DerivedLimits.joined((hub.derived, columns.start, rows.start) for hub, columns, rows in places)
        return own._replace(columns=np.r_[own.columns, self.feeder.columns.ravel()]) if self.feeder else own

    def without_slack(self, rows: Ints) -> sparse.csr_array:
        """These rows of the program, on the columns that are decisions."""
        matrix = self.program.matrix[rows]
        matrix.data[self._is_slack[matrix.indices]] = 0
        matrix.eliminate_zeros()
        return matrix

    def blocks(self) -> Ints:
        """Each column's block: the hubs at one node with their draws, or a hub off the feeder. Shared ones have -1.

        They are numbered along the feeder, so that those which share its limits are close together.
        """
        blocks, places = np.full(self.program.width, -1), np.zeros(0, int)
        if feeder := self.feeder:
            places = feeder.network.depth_first_places()
            blocks[feeder.columns] = places[feeder.nodes]
        for number, (hub, columns) in enumerate(zip(self.hubs, self.hub_columns, strict=True), len(places)):
            blocks[columns] = number
            if feeder and hub.draws and hub.site.bus is not None:
                blocks[columns] = places[feeder.network.node(hub.site.bus)]
        # A slack goes with its row, so that a row on one block alone does not seem to join it to others.
        for label, limit in (self.constraints | self.balances).items():
            blocks[self.slacks[label].columns] = common_label(self.without_slack(limit.rows.ravel()), blocks)[:, None]
        return np.where(blocks < 0, -1, np.searchsorted(np.unique(blocks[blocks >= 0]), blocks))

    @property
    def curved(self) -> bool:
        """Whether a feeder or a fuel curve is met only through tangents."""
        return bool(self.feeder or len(self.program.squares))

    def total(self, weights: Weights) -> Linear:
        """A weighted sum of quantities, in each scenario."""
        parts = [weight * self._totals.get(quantity, Linear.of(0)) for quantity, weight in weights.items()]
        return Linear.total(parts).spread(len(self.scenarios))

    def expected(self, weights: Weights) -> Linear:
        return (self.total(weights) * self.probabilities).sum()

    def settled(self, x: Floats) -> Floats:
        """With the measures of risk exact."""
        x = x.copy()
        for measure in self.measures:
            measure.settle(x)
        return x

    def vector(self, weights: Weights) -> tuple[Floats, float]:
        """The expectation of a weighted sum of quantities, as a cost for each column and a constant."""
        total = self.expected(weights)
        cost = np.bincount(total.columns[0], total.weights[0], self.program.width)
        return cost.astype(float), float(total.constant[0])

    def unit(self, weights: Weights) -> float:
        """The working unit of a weighted sum of quantities."""
        return sum_unit(self.vector(weights)[0]) if self._scaled else 1.0

    def with_goal(self, goal: Goal) -> GoalProgram:
        builder, slack = Builder(self.program), self.slacks[CAPS]
        for cap in goal.lexicographic:
            builder.require(capped(self.expected(cap.weights), cap.most, slack, self.unit(cap.weights)))
        lexicographic_rows = np.arange(self.program.height, builder.height)
        first = builder.height
        units = [self.unit(cap.weights) for cap in goal.caps]
        for cap, unit in zip(goal.caps, units, strict=True):
            builder.require(capped(self.total(cap.weights), cap.most, slack, unit))
        cap_rows = np.arange(first, builder.height).reshape(len(goal.caps), len(self.scenarios))
        program = builder.program()
        for label in goal.waived & self.slacks.keys():
            program.upper[self.slacks[label].columns] = np.inf
        return GoalProgram(program, lexicographic_rows, cap_rows, units)

    def running_rings(self, x: Floats) -> list[Ring]:
        """Some rings whose links all run in one step at `x`, and that the program does not yet forbid."""
        hubs = {hub.name: (hub, x[columns]) for hub, columns in zip(self.hubs, self.hub_columns, strict=True)}
        running = {}
        for way in self.case.district.directions:
            hub, own = hubs[way.sender]
            running[way] = hub.columns[way.link, "sent"].value(own) > _TRACE * hub.unit
        found = (ring for ring in rings(self.case, running) if ring not in self.case.district.rings)
        return list(islice(found, _RINGS_AT_ONCE))

    def forbidding(self, more: list[Ring]) -> "Problem":
        district = replace(self.case.district, rings=(*self.case.district.rings, *more))
        return Problem(replace(self.case, district=district), self.hubs, self.uncertainty, self._scaled)

    def with_sizes_within(self, columns: Ints, lower: Floats, upper: Floats) -> "Problem":
        """A copy in which these decisions on sizes may take any value within these limits, whole or not."""
        program, problem = self.program, copy(self)
        least, integer = program.implied_lower.copy(), program.integer.copy()
        most = np.minimum(program.implied_upper, program.upper)  # which holds the slacks at 0
        least[columns], most[columns], integer[columns] = lower, upper, False
        low, high, rows = program.lower.copy(), program.upper.copy(), one_sided(program)
        for _ in range(3):  # from a decision to its size, and on to the other hubs' decisions and sizes
            for copies in self.sizes:
                least[copies], most[copies] = least[copies].max(), most[copies].min()
            least, most = propagate(*rows, least, most, rounds=4)
        low[columns], high[columns], most[self._is_slack] = lower, upper, np.inf
        parts: dict[str, Any] = {"lower": low, "upper": high, "integer": integer}
        parts |= {"implied_lower": least, "implied_upper": most}
        problem.program, problem.hubs = replace(program, **parts), [copy(hub) for hub in self.hubs]
        for hub, own in zip(problem.hubs, self.hub_columns, strict=True):
            hub.program = replace(hub.program, **{name: values[own] for name, values in parts.items()})
        return problem

    def bounded(self, most: float) -> "Problem":
        """A copy in which every variable has a finite upper bound."""
        problem = copy(self)
        problem.hubs = [copy(hub) for hub in self.hubs]
        holders: list[Problem | HubModel] = [problem, *problem.hubs]
        for holder in holders:
            program = holder.program
            holder.program = replace(
                program,
                upper=np.where(np.isinf(program.upper), most, program.upper),
                implied_upper=np.where(np.isinf(program.implied_upper), most, program.implied_upper),
            )
        return problem


def _end_to_end(sizes: list[int]) -> list[slice]:
    return [slice(first, last) for first, last in pairwise(np.cumsum([0, *sizes]).tolist())]
