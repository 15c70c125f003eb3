"""The feeder's connections: at each node, what the hubs there draw is what the feeder delivers.

The feeder's limits are no rows here. They are cuts on these draws, or the branch-flow equations, as the method chooses.
Its audit is pandapower's power flow, which the accounts need for their losses in any case.
"""

from collections import defaultdict
from statistics import median_low

import numpy as np

from flownet.algebra.linear import Linear
from flownet.feeder.cuts import FeederCuts
from flownet.formulation.couplings.base import Coupling, Joint
from flownet.results.audit import is_enforced
from flownet.results.constraints import Label

FEEDER = Label("feeder", "limits")


class Connections(Coupling):
    def build(self, joint: Joint) -> None:
        if not is_enforced(joint.case):
            return
        network, builder = joint.uncertainty.network(joint.case), joint.builder
        hours = np.tile(np.broadcast_to(joint.case.horizon.counted_hours, joint.steps), len(joint.cases))
        assert network
        drawn = defaultdict(list)
        for name, hub in joint.hubs.items():
            for component, power in hub.draws.items():
                assert hub.site.bus is not None
                drawn[network.node(hub.site.bus), component].append(power.moved(joint.offsets[name]))
        totals = {key: Linear.total(parts) for key, parts in drawn.items()}
        implied = builder.program()
        ranges = {key: total.span(implied.implied_lower, implied.implied_upper) for key, total in totals.items()}
        unit = median_low([hub.unit for hub in joint.hubs.values() if hub.draws] or [1.0])
        with builder.scope(("feeder",)):
            joint.feeder = feeder = FeederCuts(network, builder, ranges, unit)
            for (node, component), total in totals.items():
                with builder.scope(("bus", network.bus_at(node))):
                    name = "active_balance" if component == 1 else "reactive_balance"
                    builder.require(feeder.draws[node, component] / unit == total / unit, name=name)
        joint.quantities["cost"].append(feeder.cost(hours))
        joint.quantities["losses"].append(feeder.losses * hours)
        joint.slacks[FEEDER] = feeder.slack
