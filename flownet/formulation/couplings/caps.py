"""Caps on totals over all hubs and steps: the study's `limits`, and those that an analysis adds.

    total <= most + min(|most| + 1, ENDLESS) × slack,  in the total's working unit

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
_LOOSEST = 1e-4  # of a cap on cost: the most that the audit's absolute tolerance may be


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
                tolerance=np.array([TOLERANCE * (np.abs(amounts).sum() + least_size(quantity, most))]),
                size=abs(most),
                broken_from=np.r_[-1, within][-1:] + 1,  # from there, the running total stays above it
                unseen=total - accounts.total(quantity, feeder=is_enforced(case)),
            )


def least_size(quantity: str, most: float) -> float:
    """What a cap's tolerances are shares of, however small the total is. One unit of money may dwarf a cap."""
    return min(1.0, _LOOSEST / TOLERANCE * abs(most)) if quantity == "cost" and most else 1.0


def capped(total: Linear, most: float, slack: Linear, unit: float) -> Rule:
    return total / unit <= most / unit + min(abs(most) / unit + 1, ENDLESS) * slack
