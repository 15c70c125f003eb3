"""The study's `constraints`. For each window, which by default is one step:

min <= sum over its steps t and the columns k of  weight[k, t] × column[k, t]  <= max
"""

from collections.abc import Iterator

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.devices.window import VITAL
from flownet.formulation.couplings.base import Coupling, Joint, Rows
from flownet.results.audit import TOLERANCE, Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.constraints import Rule

_ROOM = 2e-7  # of a limit, for a plan that must repeat an earlier one's last digits. The audit allows five times that


class Constraints(Coupling):
    def build(self, joint: Joint) -> None:
        for name in joint.case.constraints:
            _build(joint, Label("constraints", name))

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
            last = np.bincount(rule.windows).cumsum() - 1
            tolerance += TOLERANCE * (np.abs(value) + 1)
            label = Label("constraints", name)
            yield Sums(label, rule.unit, last, value, rule.lower[last], rule.upper[last], tolerance, size.max())


def _build(joint: Joint, label: Label) -> None:
    """In a rolling horizon, the first window may have begun before the plan, and the last may go on after it."""
    part, whole = joint.case.part, joint.case.constraints[label.name]
    first, end = part.first, part.first + joint.steps
    windows = whole.windows[first:end] - whole.windows[first]
    last = np.bincount(windows).cumsum() - 1
    opened = int(np.searchsorted(whole.windows, whole.windows[first]))
    later = int(np.searchsorted(whole.windows, whole.windows[end - 1], "right")) - end
    used = np.zeros(len(last))
    used[0] = part.past[label][opened:].sum() if opened < first else 0
    scenarios = []
    for number, case in enumerate(joint.cases):
        rule = _as_planned(case, label.name)
        by_step = Linear.total([weight * joint.column(column, number) for column, weight in rule.weights.items()])
        room = _ROOM * np.abs(used) + 1e-7 * (used != 0)
        scenarios.append(
            Rows(by_step.gathered(windows, len(last)) + used, rule.lower[last] - room, rule.upper[last] + room)
        )
        joint.carried[label] = by_step
    if later:
        (rows,) = scenarios  # a rolling horizon has no others
        planned = np.bincount(windows)[-1]
        _provide(joint, rows.sums[-1], rows.lower[-1], rows.upper[-1], used[-1], planned / (planned + later))
        scenarios, last = [Rows(rows.sums[:-1], rows.lower[:-1], rows.upper[:-1])], last[:-1]
    if len(last):
        joint.limit(label, scenarios, last, whole.unit, used[0])


def _as_planned(case: Case, name: str) -> Rule:
    """Over the case's own steps: as it really is in those that are carried out, and as forecast in the others."""
    real, part = case.constraints[name], case.part
    if part.expected is None:
        return real
    expected = part.expected.constraints[name]

    def seen(one: Floats, other: Floats) -> Floats:
        return np.r_[one[part.first : part.stop], other[part.stop : part.first + case.horizon.steps]]

    weights = {column: seen(weight, expected.weights.get(column, weight)) for column, weight in real.weights.items()}
    return Rule(weights, real.windows, seen(real.lower, expected.lower), seen(real.upper, expected.upper), real.unit)


def _provide(joint: Joint, so_far: Linear, lower: float, upper: float, used: float, share: float) -> None:
    """For a window of which the plan sees only a `share` of what remains.

    A budget may be spent at once, as a cap may, unless the run is paced. A quota, which doing nothing would miss, is
    always paced, since the last plan could seldom make it up alone.
    """
    for sign, limit in ((1, upper), (-1, lower)):
        if np.isfinite(limit):
            is_quota = sign * limit < 0 and abs(limit) > _ROOM * abs(used) + 1e-7
            if not is_quota:
                joint.aim(sign * so_far <= sign * limit, VITAL)
            if is_quota or joint.case.analysis.pace:
                joint.aim(sign * so_far <= sign * (used + share * (limit - used)), 1)
