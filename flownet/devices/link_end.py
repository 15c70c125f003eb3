"""A link, as the node that it is in each of its two hubs. The coupling in `couplings/links.py` joins the two.

    intake − output = sent + loss − received,    received[t + lag] = efficiency[t] × incoming[t]

`incoming` is what the other end sends, by the step in which it does.
"""

import numpy as np

from flownet.algebra.linear import Linear
from flownet.devices.audit import Audit
from flownet.devices.base import Device, Ports, limit
from flownet.devices.model import Model
from flownet.inputs.model import Name
from flownet.inputs.values import Efficiency, Power, Price


class LinkEnd(Device, abstract=True):
    type = "link"

    carrier: Name
    sends: bool
    receives: bool
    lag: int = 0  # in steps
    max: Power = None
    efficiency: Efficiency = 1
    price: Price = 0
    loss: Power = 0  # only at the end that supplies it

    def ports(self) -> Ports:
        return [self.carrier] * self.sends, [self.carrier] * self.receives

    def build(self, m: Model) -> None:
        sent = received = covered = Linear.of(0)
        if self.sends:
            sent = m.variable(upper=limit(self.max), name="sent")
            m.pay(self.price * m.hours * sent)
            m.add_to_column("sent", sent)
        if self.receives:
            incoming = m.variable(upper=limit(self.max), name="incoming")
            m.derived.append(incoming)  # so a full link's price is what its energy is worth on arrival
            received = self._delayed(m, self.efficiency * incoming) if self.lag else self.efficiency * incoming
            m.add_to_column("incoming", incoming)
            m.add_to_column("received", received)
        if self.sends and self.receives:
            m.either(sent, incoming)
            if self.lag:  # or else what arrives could be sent straight back, and wear itself out on the way
                m.either(sent, received)
            if np.any(self.loss):
                covered = m.variable(upper=self.loss, name="loss_from_arrivals")
        if self.sends:
            m.take(self.carrier, sent + self.loss - covered)
        if self.receives:
            m.give(self.carrier, received - covered)

    def _delayed(self, m: Model, under_way: Linear) -> Linear:
        """What is under way at the horizon's end arrives at its start.

        A rolling horizon's first plans cannot see that end. Their own stands in, and the last plans make it good.
        """
        received = m.variable(name="received")
        m.carry("under way", under_way)
        m.carry("received", received)
        first, own = m.window.first, np.arange(m.steps)
        whole = first + m.steps + m.window.later
        sent_in = (first + own - self.lag) % whole
        earlier = sent_in < first
        planned = np.where(sent_in < first + m.steps, sent_in - first, (own - self.lag) % m.steps)
        m.require(received[~earlier] == under_way[planned[~earlier]], name="delay")
        m.require(received[earlier] == m.past("under way")[sent_in[earlier]], name="delay")
        if m.window.later and (real := m.window.actual(self)).max is not None:  # no more than the end can make good
            unseen = sent_in >= first + m.steps
            m.require(received[unseen] <= (real.efficiency * real.max)[sent_in[unseen]], name="delay")
        arrives_in = first + own + self.lag - whole
        owed = (arrives_in >= 0) & (arrives_in < first)
        m.require(under_way[owed] == m.past("received")[arrives_in[owed]], name="delay")
        return received

    def audit(self, a: Audit) -> None:
        a.trades()
        taken, given = a.taken(self.carrier), a.given(self.carrier)
        net = taken - given - self.loss
        sent, received = net.clip(0), (-net).clip(0) * self.receives
        if self.sends:
            a.rated("what is sent", sent, limit(self.max), unit="power")
            a.pay(self.price * sent * a.hours)
            a.add_to_column("sent", sent)
        if not self.receives:
            a.at_least("the intake for its loss", taken, self.loss, unit="power")
            return
        incoming = np.roll(received, -self.lag) / self.efficiency
        if self.size:  # only this end knows it
            a.rated("what is sent back", incoming, limit(self.max), unit="power")
        a.add_to_column("incoming", incoming)
        a.add_to_column("received", received)
        both = np.maximum(np.minimum(taken - self.loss, given), np.minimum(sent, np.roll(received, -self.lag)))
        a.check("runs both ways at once", both <= a.tolerance, both, "power")
