"""Pools. In each step:  what the members put in = what they take out.

A member's trades count towards its draw from the feeder like its grid's. That it either takes or gives in a step is a
rule of its own hub, which `HubModel` states.
"""

from collections.abc import Iterator

import numpy as np

from flownet.devices.pool_member import CARRIER
from flownet.formulation.couplings.base import Coupling, Joint
from flownet.results.audit import Accounts
from flownet.results.constraints import Label, Sums
from flownet.study.case import Case
from flownet.study.terms import DeviceColumn


class Pools(Coupling):
    def build(self, joint: Joint) -> None:
        for pool, members in joint.case.district.pools.items():
            signs = {"sent": 1, "received": -1}
            terms = {DeviceColumn(hub, pool, column): sign for hub in members for column, sign in signs.items()}
            joint.balance(Label("pools", pool), terms)

    def audit(self, case: Case, accounts: Accounts) -> Iterator[Sums]:
        for pool, members in case.district.pools.items():
            nodes = [accounts.devices[hub][pool] for hub in members]
            put_in = np.sum([node.taken(CARRIER) for node in nodes], axis=0)
            taken_out = np.sum([node.given(CARRIER) for node in nodes], axis=0)
            tolerance = sum(node.tolerance for node in nodes)
            yield Sums.balance(Label("pools", pool), case.study.units.power, put_in, taken_out, tolerance)
