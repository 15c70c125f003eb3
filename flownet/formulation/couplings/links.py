"""Links. In each step and direction:  what the one hub sends = what the other counts as incoming.

The limit, the losses, the delay and the rule against running both ways are each end's own, in `devices/link_end.py`.
So a hub's subproblem knows them, and only this balance is priced.
"""

from collections.abc import Iterator

import numpy as np

from flownet.formulation.couplings.base import Coupling, Joint
from flownet.results.audit import Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.terms import DeviceColumn


class Links(Coupling):
    def build(self, joint: Joint) -> None:
        for link, sender, receiver in joint.case.district.directions:
            terms = {DeviceColumn(sender, link, "sent"): 1, DeviceColumn(receiver, link, "incoming"): -1}
            joint.balance(Label("links", link, sender), terms)

    def audit(self, case: Case, accounts: Accounts) -> Iterator[Sums]:
        for link, sender, receiver in case.district.directions:
            here, there = accounts.devices[sender][link], accounts.devices[receiver][link]
            end = case.link_end(receiver, link)
            due = np.roll(end.efficiency * here.column("sent"), end.lag)
            received = there.column("received")
            assert received is not None
            unit = case.study.units.power
            yield Sums.balance(Label("links", link, sender), unit, due, received, here.tolerance + there.tolerance)
