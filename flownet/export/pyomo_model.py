"""The exact model in Pyomo, and a solution of it read back as a schedule."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Quadratic, Scope
from flownet.export.exact import ExactModel, Family, identifier, named
from flownet.formulation.couplings import COUPLINGS
from flownet.inputs.errors import StudyError
from flownet.results.audit import examine
from flownet.results.replay import as_given
from flownet.results.tables import Findings
from flownet.study.case import Case

_RESERVED = {*dir(pyo.Block(concrete=True)), "intake", "output", "cost", "device", "edge", "carrier", "bus"}
_WHOLE = 1e-4  # ten times the loosest tolerance that solvers have on a binary
_QUANTITIES = ("cost", "emissions", "losses")  # and each purchase


def to_pyomo(case: Case) -> Any:
    exact = ExactModel(case)
    translation = Translation(exact)
    translation.add_expressions()
    return translation.model


class Translation:
    def __init__(self, exact: ExactModel) -> None:
        self._exact, self._program = exact, exact.program
        self.model = pyo.ConcreteModel("flownet")
        self._x: list[Any] = [None] * self._program.width
        taken: set[tuple[Scope, str]] = set()
        for own, add in (
            (exact.variables, self._add_variable),
            (exact.rows, self._add_rows),
            (exact.quadratics, self._add_quadratics),
            (exact.exclusions, self._add_exclusions),
        ):
            for family in named(own, _RESERVED, taken):
                add(family)
        objective = exact.problem.total(exact.goal.weights)
        self.model.objective = pyo.Objective(expr=next(self._expressions(objective)))

    def _block(self, scope: Scope) -> Any:
        block = self.model
        for kind, *key in scope:
            if block.component(kind) is None:
                block.add_component(kind, pyo.Block(pyo.Any) if key else pyo.Block())
            block = block.component(kind)[key[0]] if key else block.component(kind)
        return block

    def _add_variable(self, family: Family) -> None:
        program, variable = self._program, pyo.Var(family.index)
        self._block(family.scope).add_component(family.name, variable)
        for column, entry in zip(family.members.tolist(), variable.values(), strict=True):
            entry.bounds = _finite(program.lower[column]), _finite(program.upper[column])
            if program.integer[column]:  # some readers of a file would forget that a binary is fixed
                entry.domain = pyo.Binary if entry.bounds == (0, 1) else pyo.Integers
            self._x[column] = entry

    def _sums(self, matrix: sparse.csr_array, constants: Floats) -> Iterator[Any]:
        weights, columns, starts = matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()
        for row, constant in enumerate(constants.tolist()):
            entries = (k for k in range(starts[row], starts[row + 1]) if self._x[columns[k]] is not None)
            terms = [MonomialTermExpression((weights[k], self._x[columns[k]])) for k in entries]
            yield LinearExpression([constant, *terms] if constant else terms) if terms else constant

    def _expressions(self, linear: Linear) -> Iterator[Any]:
        return self._sums(linear.matrix(self._program.width), linear.constant)

    def _add_rows(self, family: Family) -> None:
        program, rows = self._program, family.members
        sums = self._sums(program.matrix[rows], np.zeros(len(rows)))
        self._add_constraint(family, zip(program.row_lower[rows], sums, program.row_upper[rows], strict=True))

    def _add_quadratics(self, family: Family) -> None:
        def body(rule: Quadratic) -> Any:
            products = sum(float(weight) * self._x[one] * self._x[other] for weight, one, other in rule.products)
            return products + sum(float(weight) * self._x[column] for weight, column in rule.terms)

        self._add_constraint(family, ((rule.lower, body(rule), rule.upper) for rule in family.members))

    def _add_constraint(self, family: Family, rules: Iterator[tuple[float, Any, float]]) -> None:
        constraint = pyo.Constraint(family.index)
        self._block(family.scope).add_component(family.name, constraint)
        for key, (lower, body, upper) in zip(family.index, rules, strict=True):
            if isinstance(body, float):  # a row with no variable; Pyomo would drop it even if it cannot hold
                if lower - 1e-7 <= 0 <= upper + 1e-7:
                    continue
                body = self._zero()
            constraint[key] = body == float(lower) if lower == upper else (_finite(lower), body, _finite(upper))

    def _zero(self) -> Any:
        if self.model.component("zero") is None:
            self.model.zero = pyo.Var(bounds=(0, 0))
        return self.model.zero

    def _add_exclusions(self, family: Family) -> None:
        pairs = {
            key: [self._x[column] for column in pair] for key, pair in zip(family.index, family.members, strict=True)
        }
        rule = pyo.SOSConstraint(family.index, sos=1, rule=lambda _, *key: pairs[key if key[1:] else key[0]])
        self._block(family.scope).add_component(family.name, rule)

    def add_expressions(self) -> None:
        """What a user's own rules will speak of: the devices' flows and states, the hubs' costs, and the totals."""
        problem = self._exact.problem
        for hub, columns in zip(problem.hubs, problem.hub_columns, strict=True):
            scope = (("hub", hub.name),)
            self._add_expression(scope, "cost", {(): hub.quantities["cost"]}, columns.start)
            for name, device in hub.devices.items():
                own = (*scope, ("device", name))
                for side, ports in (("intake", hub.taken), ("output", hub.given)):
                    flows = {(carrier,): power for (owner, carrier), power in ports.items() if owner == name}
                    self._add_expression(own, side, flows, columns.start)
                for state, values in device.states.items():
                    self._add_expression(own, identifier(state), {(): values}, columns.start)
        quantities = dict.fromkeys(
            [*_QUANTITIES, *(name for name in problem.quantities if name.startswith("purchase."))]
        )
        totals = {name: next(self._expressions(problem.total({name: 1}))) for name in quantities}
        self.model.total = pyo.Expression(list(totals), initialize=totals)
        if problem.feeder:
            self.model.feeder.base_power = pyo.Param(initialize=self._exact.base_power)

    def _add_expression(self, scope: Scope, name: str, parts: dict[Any, Linear], offset: int) -> None:
        """By step. A state that is a variable of the same name needs none."""
        block = self._block(scope)
        entries = {
            (*key, step) if key else step: value
            for key, linear in parts.items()
            for step, value in enumerate(self._expressions(linear.moved(offset)), 1)
        }
        if entries and not hasattr(block, name):
            block.add_component(name, pyo.Expression(list(entries), initialize=entries))


def _finite(side: float) -> float | None:
    return float(side) if np.isfinite(side) else None


def from_pyomo(case: Case, model: Any) -> Findings:
    """Only the values of the hubs' variables are read. All the rest is worked out anew by the audit."""
    began = time.perf_counter()
    if not isinstance(model, pyo.Block):
        raise StudyError(f"from_pyomo takes the model that to_pyomo gave, not a {type(model).__name__}")
    exact = ExactModel(case)
    problem, program = exact.problem, exact.program
    x = np.full(program.width, np.nan)
    owners = np.pad(problem.owners(), (0, program.width - problem.program.width), constant_values=-1)
    for family in named(exact.variables, _RESERVED, set()):
        if owners[family.members[0]] >= 0:
            x[family.members] = _values(model, family)
    if problem.shared_columns.start and np.isnan(x).all():
        raise StudyError("the model holds no solution; solve it first, and let the solver load its values")
    x = np.where(np.isnan(x), np.clip(0, program.lower, program.upper), x)  # a solver leaves out what nothing uses
    x = np.where(program.integer & (np.abs(x - x.round()) < _WHOLE), x.round(), x)
    schedule = {hub.name: hub.schedule(x[own]) for hub, own in zip(problem.hubs, problem.hub_columns, strict=True)}
    return as_given(case, schedule, examine(case, schedule, COUPLINGS), [], began)


def _values(model: Any, family: Family) -> Floats:
    block = model
    for kind, key in family.scope:
        blocks = block.component(kind) if block is not None else None
        block = blocks[key] if blocks is not None and key in blocks else None
    variable = block.component(family.name) if block is not None else None
    if not isinstance(variable, pyo.Var) or list(variable) != family.index:
        place = ", ".join(f"{kind} {key}" for kind, key in family.scope)
        raise StudyError(
            f"the model is not this study's: {place} lacks the variable {family.name}, or some steps of it"
        )
    return np.array([entry.value for entry in variable.values()], float)
