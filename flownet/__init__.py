"""Schedule energy hubs on an AC distribution feeder: audited, with a proven gap.

The names in `__all__` are the public surface. Everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flownet.api.comparison import Comparison, compare
    from flownet.api.result import NoSchedule, Result
    from flownet.api.study import Study, load, open_result
    from flownet.devices.audit import Audit
    from flownet.devices.base import Device
    from flownet.devices.building import Building
    from flownet.devices.charger import Charger
    from flownet.devices.chp import CHP
    from flownet.devices.converter import (
        AbsorptionChiller,
        Boiler,
        Chiller,
        Converter,
        ElectricHeater,
        Electrolyser,
        FuelCell,
        Gasifier,
        HeatExchanger,
        Reformer,
        Transformer,
    )
    from flownet.devices.demand import Demand
    from flownet.devices.generator import Generator
    from flownet.devices.heat_pump import HeatPump
    from flownet.devices.job import Job
    from flownet.devices.junction import Junction
    from flownet.devices.market import Grid, Market
    from flownet.devices.model import Model
    from flownet.devices.renewable import PV, Renewable, Wind
    from flownet.devices.size import Size
    from flownet.devices.storage import Storage
    from flownet.devices.vent import Vent
    from flownet.feeder.feeder import Feeder
    from flownet.inputs.errors import StudyError
    from flownet.inputs.sessions import Session
    from flownet.inputs.values import Duration, Energy, Power, Price, Ratio, Temperature
    from flownet.results.audit import AuditError
    from flownet.solve.solvers.base import Outcome, Solver, Task
    from flownet.study.analyses import (
        IGDT,
        Hybrid,
        Interval,
        Pareto,
        Rolling,
        Sharing,
        Stochastic,
        Sweep,
        TypicalPeriods,
    )
    from flownet.study.constraints import Constraint
    from flownet.study.district import Link, Pool
    from flownet.study.hub import Hub

__version__ = "0.1.0"
__all__ = [
    "CHP",
    "IGDT",
    "PV",
    "AbsorptionChiller",
    "Audit",
    "AuditError",
    "Boiler",
    "Building",
    "Charger",
    "Chiller",
    "Comparison",
    "Constraint",
    "Converter",
    "Demand",
    "Device",
    "Duration",
    "ElectricHeater",
    "Electrolyser",
    "Energy",
    "Feeder",
    "FuelCell",
    "Gasifier",
    "Generator",
    "Grid",
    "HeatExchanger",
    "HeatPump",
    "Hub",
    "Hybrid",
    "Interval",
    "Job",
    "Junction",
    "Link",
    "Market",
    "Model",
    "NoSchedule",
    "Outcome",
    "Pareto",
    "Pool",
    "Power",
    "Price",
    "Ratio",
    "Reformer",
    "Renewable",
    "Result",
    "Rolling",
    "Session",
    "Sharing",
    "Size",
    "Solver",
    "Stochastic",
    "Storage",
    "Study",
    "StudyError",
    "Sweep",
    "Task",
    "Temperature",
    "Transformer",
    "TypicalPeriods",
    "Vent",
    "Wind",
    "compare",
    "load",
    "open_result",
]

# Imported on first use, so that the command starts at once and a worker loads only its solver.
_HOMES = {
    "api.comparison": "Comparison compare",
    "api.result": "NoSchedule Result",
    "api.study": "Study load open_result",
    "devices.audit": "Audit",
    "devices.base": "Device",
    "devices.building": "Building",
    "devices.charger": "Charger",
    "devices.chp": "CHP",
    "devices.converter": "AbsorptionChiller Boiler Chiller Converter ElectricHeater Electrolyser "
    "FuelCell Gasifier HeatExchanger Reformer Transformer",
    "devices.demand": "Demand",
    "devices.generator": "Generator",
    "devices.heat_pump": "HeatPump",
    "devices.job": "Job",
    "devices.junction": "Junction",
    "devices.market": "Grid Market",
    "devices.model": "Model",
    "devices.renewable": "PV Renewable Wind",
    "devices.size": "Size",
    "devices.storage": "Storage",
    "devices.vent": "Vent",
    "feeder.feeder": "Feeder",
    "inputs.errors": "StudyError",
    "inputs.sessions": "Session",
    "inputs.values": "Duration Energy Power Price Ratio Temperature",
    "results.audit": "AuditError",
    "solve.solvers.base": "Outcome Solver Task",
    "study.analyses": "IGDT Hybrid Interval Pareto Rolling Sharing Stochastic Sweep TypicalPeriods",
    "study.constraints": "Constraint",
    "study.district": "Link Pool",
    "study.hub": "Hub",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"flownet.{home}"), name)
    raise AttributeError(f"module 'flownet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
