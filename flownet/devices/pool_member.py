"""A pool, as the node that it is in each member. The coupling in `couplings/pools.py` joins them."""

from flownet.devices.audit import Audit
from flownet.devices.base import Device, Ports
from flownet.devices.model import Model
from flownet.inputs.values import Price

CARRIER = "electricity"


class PoolMember(Device, abstract=True):
    type = "pool"
    on_feeder = True
    _forbids_resale = True

    fee: Price = 0

    def ports(self) -> Ports:
        return [CARRIER], [CARRIER]

    def build(self, m: Model) -> None:
        sent, received = m.variable(name="sent"), m.variable(name="received")
        m.take(CARRIER, sent)
        m.give(CARRIER, received)
        m.pay(self.fee * m.hours * received)
        m.draw(received - sent)
        m.add_to_column("sent", sent)
        m.add_to_column("received", received)

    def audit(self, a: Audit) -> None:
        sent, received = a.taken(CARRIER), a.given(CARRIER)
        a.trades()
        a.pay(self.fee * a.hours * received)
        a.draw(received - sent)
        a.add_to_column("sent", sent)
        a.add_to_column("received", received)
