"""Links. In each step and direction:  what the one hub sends = what the other counts as incoming.

The limit, the losses, the delay and the rule against running both ways are each end's own, in `devices/link_end.py`.
So a hub's subproblem knows them, and only this balance is priced.

The links of a ring never all run in one step, or their losses would be a way to dump energy.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from flownet.algebra.linear import Linear
from flownet.formulation.couplings.base import Coupling, Joint
from flownet.results.audit import Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.rings import rings
from flownet.study.terms import DeviceColumn

_MOST_RINGS = 10  # that an audit names


class Links(Coupling):
    def build(self, joint: Joint) -> None:
        for link, sender, receiver in joint.case.district.directions:
            terms = {DeviceColumn(sender, link, "sent"): 1, DeviceColumn(receiver, link, "incoming"): -1}
            joint.balance(Label("links", link, sender), terms)
        self._break_rings(joint)

    @staticmethod
    def _break_rings(joint: Joint) -> None:
        builder, runs = joint.builder, {}
        for way in dict.fromkeys(way for ring in joint.case.district.rings for way in ring):
            column = DeviceColumn(way.sender, way.link, "sent")
            sent = Linear.joined([joint.column(column, scenario) for scenario in range(len(joint.cases))])
            with builder.scope(("links", f"{way.link} from {way.sender}")):
                runs[way] = builder.variable(len(sent), 0, 1, integer=True, name="runs")
                builder.switch(sent, runs[way])
        for number, ring in enumerate(joint.case.district.rings, 1):
            with builder.scope(("links", f"ring {number}")):
                builder.require(Linear.total([runs[way] for way in ring]) <= len(ring) - 1, name="broken")

    def audit(self, case: Case, accounts: Accounts) -> Iterator[Sums]:
        for link, sender, receiver in case.district.directions:
            here, there = accounts.devices[sender][link], accounts.devices[receiver][link]
            end = case.link_end(receiver, link)
            due = (end.efficiency * here.column("sent"))[case.horizon.earlier(end.lag)]
            received = there.column("received")
            assert received is not None
            unit = case.study.units.power
            yield Sums.balance(Label("links", link, sender), unit, due, received, here.tolerance + there.tolerance)
        yield from self._audit_rings(case, accounts)

    @staticmethod
    def _audit_rings(case: Case, accounts: Accounts) -> Iterator[Sums]:
        ends = {way: accounts.devices[way.sender][way.link] for way in case.district.directions}
        sent = {way: np.asarray(end.column("sent")) for way, end in ends.items()}
        for ring in islice(rings(case, {way: sent[way] > end.tolerance for way, end in ends.items()}), _MOST_RINGS):
            round_ = np.min([sent[way] for way in ring], axis=0)
            label = Label("rings", ", ".join(way.link for way in ring))
            tolerance = min(ends[way].tolerance for way in ring)
            yield Sums.balance(label, case.study.units.power, 0 * round_, round_, tolerance)
