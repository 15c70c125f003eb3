"""What joins the hubs: one file each, with its rows, its rule for a rolling horizon, and its audit."""

from flownet.formulation.couplings.base import Coupling
from flownet.formulation.couplings.caps import Caps
from flownet.formulation.couplings.constraints import Constraints
from flownet.formulation.couplings.feeder import Connections
from flownet.formulation.couplings.links import Links
from flownet.formulation.couplings.pools import Pools

COUPLINGS: list[Coupling] = [Caps(), Connections(), Constraints(), Links(), Pools()]
