"""The study's `constraints`. For each window, which by default is one step:

min <= sum over its steps t and the columns k of  weight[k, t] × column[k, t]  <= max
"""

from collections.abc import Iterator

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.scaling import sum_unit
from flownet.devices.window import CARRY_ROOM, VITAL
from flownet.formulation.couplings.base import Coupling, Joint, Rows
from flownet.results.audit import TOLERANCE, Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.constraints import ResolvedConstraint


class Constraints(Coupling):
    def build(self, joint: Joint) -> None:
        for name, whole in joint.case.constraints.items():
            label = Label("constraints", name)
            if joint.case.part.expected:
                _add_to_plan(joint, label)
                continue
            rules = [case.constraints[name] for case in joint.cases]
            scenarios = [_rows(rule, _by_step(joint, rule, number)) for number, rule in enumerate(rules)]
            joint.constrain(label, scenarios, whole.last_steps, whole.unit)

    def audit(self, case: Case, accounts: Accounts) -> Iterator[Sums]:
        for name, rule in case.constraints.items():
            value, size, tolerance = np.zeros((3, case.horizon.steps))
            for column, weight in rule.weights.items():
                device = accounts.devices[column.hub][column.device]
                values = device.column(column.name)
                assert values is not None
                value += weight * values
                size += np.abs(weight * values)
                tolerance += np.abs(weight) * (TOLERANCE if column.name in ("on", "starts") else device.tolerance)
            value, size, tolerance = np.add.reduceat(
                [value, size, tolerance], np.unique(rule.windows, return_index=True)[1], axis=1
            )
            last = rule.last_steps
            tolerance += TOLERANCE * (np.abs(value) + _least_size(rule))
            label = Label("constraints", name)
            yield Sums(label, rule.unit, last, value, rule.lower[last], rule.upper[last], tolerance, size.max())


def _least_size(rule: ResolvedConstraint) -> float:
    """What its tolerances are shares of, however small the sum is. Its weights may be prices, in any unit."""
    return sum_unit(np.hstack(list(rule.weights.values())))


def _by_step(joint: Joint, rule: ResolvedConstraint, scenario: int = 0) -> Linear:
    return Linear.total([weight * joint.column(column, scenario) for column, weight in rule.weights.items()])


def _rows(rule: ResolvedConstraint, by_step: Linear) -> Rows:
    last = rule.last_steps
    return Rows(by_step.gathered(rule.windows, len(last)), rule.lower[last], rule.upper[last])


def _add_to_plan(joint: Joint, label: Label) -> None:
    """In a rolling horizon, the first window may have begun before the plan, and the last may go on after it."""
    part, windows = joint.case.part, joint.case.constraints[label.name].windows
    end = part.first + joint.steps
    rule = _as_planned(joint.case, label.name)
    joint.carried[label] = _by_step(joint, rule)
    sums, lower, upper = _rows(rule, joint.carried[label])
    last = rule.last_steps
    used, room = np.zeros((2, len(last)))
    if (window_start := int(np.searchsorted(windows, windows[part.first]))) < part.first:
        used[0] = part.past[label][window_start:].sum()
        room[0] = CARRY_ROOM * (abs(used[0]) + _least_size(joint.case.constraints[label.name]))
    sums += used
    if steps_after := int(np.searchsorted(windows, windows[end - 1], "right")) - end:
        steps_within = np.bincount(rule.windows)[-1]
        share = steps_within / (steps_within + steps_after)
        _aim_for_open_window(joint, sums[-1], lower[-1], upper[-1], used[-1], room[-1], share)
        last = last[:-1]
    if closed := len(last):
        rows = Rows(sums[:closed], (lower - room)[:closed], (upper + room)[:closed])
        joint.constrain(label, [rows], last, rule.unit, used[0])


def _as_planned(case: Case, name: str) -> ResolvedConstraint:
    """Over the plan's own steps: as it really is in those that are carried out, and as forecast in the others."""
    real, part = case.constraints[name], case.part
    assert part.expected
    expected, end = part.expected.constraints[name], part.first + case.horizon.steps

    def seen(one: Floats, other: Floats) -> Floats:
        return np.r_[one[part.first : part.stop], other[part.stop : end]]

    weights = {column: seen(weight, expected.weights.get(column, weight)) for column, weight in real.weights.items()}
    windows = real.windows[part.first : end] - real.windows[part.first]
    return ResolvedConstraint(
        weights, windows, seen(real.lower, expected.lower), seen(real.upper, expected.upper), real.unit
    )


def _aim_for_open_window(
    joint: Joint, so_far: Linear, lower: float, upper: float, used: float, room: float, share: float
) -> None:
    """The plan sees only a `share` of the window's remaining steps.

    A budget may be spent at once, as a cap may, unless the run is paced. A quota, which doing nothing would miss, is
    always paced, since the last plan could seldom make it up alone.
    """
    for sign, limit in ((1, upper), (-1, lower)):
        if np.isfinite(limit):
            is_quota = sign * limit < 0
            if not is_quota:
                joint.aim(sign * so_far <= sign * limit + room, VITAL)
            if is_quota or joint.case.analysis.pace:
                joint.aim(sign * so_far <= sign * (used + share * (limit - used)) + room, 1)
