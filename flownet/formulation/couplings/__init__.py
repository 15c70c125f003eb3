"""What joins the hubs: one file each, with its rows, its rule for a rolling horizon, and its audit."""

from flownet.formulation.couplings.base import Coupling
from flownet.formulation.couplings.caps import Caps
from flownet.formulation.couplings.constraints import Constraints
from flownet.formulation.couplings.feeder import Connections

COUPLINGS: list[Coupling] = [Caps(), Connections(), Constraints()]
