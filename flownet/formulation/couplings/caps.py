"""Caps on totals over all hubs and steps: the study's `limits`, and those that an analysis adds.

    total <= most + min(|most| + 1, ENDLESS) × slack

An analysis moves them from one search to the next, so their rows belong to a goal, and not to the problem.
"""

from collections.abc import Iterator

import numpy as np

from flownet.algebra.bounds import ENDLESS
from flownet.algebra.linear import Linear, Rule
from flownet.formulation.couplings.base import Coupling, Joint
from flownet.results.audit import TOLERANCE, Accounts, is_enforced
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case

CAPS = Label("limits", "all")


class Caps(Coupling):
    def build(self, joint: Joint) -> None:
        with joint.builder.scope(("limits",)):
            joint.slacks[CAPS] = joint.builder.variable(1, 0, 0, name="slack")

    def audit(self, case: Case, accounts: Accounts) -> Iterator[Sums]:
        steps = case.horizon.steps
        for quantity, most in case.limits.items():
            amounts = [own.get(quantity, np.zeros(steps)) for own in (*accounts.hubs.values(), accounts.feeder)]
            total = accounts.total(quantity)
            within = np.flatnonzero(np.sum(amounts, axis=0).cumsum() <= most)
            yield Sums(
                Label("limits", quantity),
                case.study.units.of_quantity(quantity),
                last=np.array([steps - 1]),
                value=np.array([total]),
                lower=np.array([-np.inf]),
                upper=np.array([most]),
                tolerance=np.array([TOLERANCE * (np.abs(amounts).sum() + 1)]),
                size=abs(most),
                broken_from=np.r_[-1, within][-1:] + 1,  # from there, the running total stays above it
                unseen=total - accounts.total(quantity, feeder=is_enforced(case)),
            )


def capped(total: Linear, most: float, slack: Linear) -> Rule:
    return total <= most + min(abs(most) + 1, ENDLESS) * slack
