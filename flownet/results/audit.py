"""The audit: plain arithmetic on the reported flows, and pandapower's power flow. All reported figures are its."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from flownet.devices import installed
from flownet.devices.audit import Audit, Breach, Values
from flownet.devices.pool_member import CARRIER
from flownet.results.constraints import Sums
from flownet.results.schedule import HubSchedule, Schedule
from flownet.results.violations import Violation, of_feeder
from flownet.study.case import Case, Site
from flownet.study.hub import metered_together

if TYPE_CHECKING:
    from flownet.feeder.confirm import PowerFlow

TOLERANCE = 1e-6  # of a hub's largest flow


class AuditError(RuntimeError):
    """A schedule breaks the physics, and so is not returned. `objections` lists where."""

    def __init__(self, objections: list[str]) -> None:
        self.objections = objections
        super().__init__(objections)

    def __str__(self) -> str:
        return "\n".join(["the schedule fails its audit:", *self.objections[:20]])


@dataclass(frozen=True)
class Accounts:
    devices: dict[str, dict[str, Audit]]
    hubs: dict[str, dict[str, Values]]  # each hub's quantities in each step
    feeder: dict[str, Values]
    power_flow: "PowerFlow | None"
    violations: list[Violation] = field(default_factory=list)
    shared: list[Sums] = field(default_factory=list)  # the rows of the couplings

    @property
    def limits(self) -> list[Sums]:
        """Of the `shared` rows, those that a result lists."""
        return [sums for sums in self.shared if not sums.is_balance]

    def total(self, quantity: str, feeder: bool = True) -> float:
        """Over the hubs, and with or without the feeder's share."""
        parts = [*self.hubs.values(), *[self.feeder] * feeder]
        return float(sum(np.sum(quantities.get(quantity, 0)) for quantities in parts)) + 0.0


def is_enforced(case: Case) -> bool:
    """Whether there is a feeder that the schedule must heed."""
    return case.network is not None and case.network.feeder.enforce


class Audited(Protocol):
    """A coupling, as the audit knows it."""

    def audit(self, case: Case, accounts: Accounts) -> Iterable[Sums]: ...


def audit(case: Case, schedule: Schedule, voltage: Any, couplings: Sequence[Audited]) -> Accounts:
    """Raises an AuditError with every objection. `voltage` is what the optimiser expects, steps × nodes.

    What is broken on a feeder that is not enforced is no objection: the accounts list it.
    """
    accounts, objections = _examine(case, schedule, couplings)
    if case.network and accounts.power_flow:
        from flownet.feeder import confirm

        find = confirm.objections if is_enforced(case) else confirm.disagreements
        objections += [f"feeder: {objection}" for objection in find(case.network, accounts.power_flow, voltage)]
    objections += [objection for sums in accounts.shared for objection in sums.objections()]
    if objections:
        raise AuditError(objections)
    return accounts


def examine(case: Case, schedule: Schedule, couplings: Sequence[Audited]) -> Accounts:
    """The accounts of any schedule, with all that it breaks. Raises an AuditError only if they cannot be trusted."""
    accounts = _examine(case, schedule, couplings)[0]
    if accounts.power_flow and accounts.power_flow.disputes:
        raise AuditError([f"feeder: {dispute}" for dispute in accounts.power_flow.disputes])
    return accounts


def _examine(case: Case, schedule: Schedule, couplings: Sequence[Audited]) -> tuple[Accounts, list[str]]:
    """The accounts, and the hubs' objections."""
    objections, violations = [], []
    devices, hubs, feeder, flow = {}, {}, {}, None
    for name, site in case.sites.items():
        devices[name], edges, hubs[name] = _hub(case, site, schedule[name])
        for place, own in (*edges, *devices[name].items()):
            label = f"hub {name}: " + f"{place}: " * (place in devices[name])
            objections += [label + objection for objection in own.objections]
            violations += [Violation(name, place, _in_units(case, breach)) for breach in own.breaches]
    if case.network:
        from flownet.feeder import confirm

        draws: dict[int, Any] = defaultdict(lambda: np.zeros(case.horizon.steps, complex))
        for name, site in case.sites.items():
            if site.bus is not None:
                draws[site.bus] += hubs[name].get("active", 0) + 1j * hubs[name].get("reactive", 0)
        flow = confirm.replay(case.network, draws)
        violations += of_feeder(flow)
        losses = flow.losses.sum(axis=1).to_numpy() * case.horizon.counted_hours
        feeder = {"losses": losses, "cost": losses * case.network.feeder.loss_price}
    accounts = Accounts(devices, hubs, feeder, flow, violations)
    for coupling in couplings:
        accounts.shared.extend(coupling.audit(case, accounts))
    violations += [violation for sums in accounts.shared for violation in sums.violations()]
    return accounts, objections


def _in_units(case: Case, breach: Breach) -> Breach:
    power = case.study.units.power
    return breach._replace(unit={"power": power, "energy": power + "h"}.get(breach.unit, breach.unit))


def views(case: Case, site: Site, schedule: HubSchedule) -> dict[str, Audit]:
    """Each device's share of the schedule, not yet audited."""
    steps, setting = case.horizon.steps, _setting(case, site, schedule)
    ports = {name: device.ports() for name, device in site.hub.devices.items()}
    intake, output = ({name: {c: np.zeros(steps) for c in sides[k]} for name, sides in ports.items()} for k in (0, 1))
    for edge, power in zip(site.edges, schedule.flows, strict=True):
        output[edge.source][edge.carrier] += power
        intake[edge.destination][edge.carrier] += power * (1 if edge.efficiency is None else edge.efficiency)
    found = {name: Audit(*setting, intake[name], output[name], schedule.states[name]) for name in ports}
    for name, own in found.items():
        own.wanted, own.periods, own.weights = site.wanted.get(name, ()), case.periods, case.horizon.weights
    return found


def _setting(case: Case, site: Site, schedule: HubSchedule) -> tuple[int, float, float, bool, float]:
    tolerance = TOLERANCE * max(float(schedule.flows.max(initial=0)), 0.5)
    return case.horizon.steps, case.horizon.hours, case.study.units.kilowatt, site.bus is not None, tolerance


def _hub(
    case: Case, site: Site, schedule: HubSchedule
) -> tuple[dict[str, Audit], list[tuple[str, Audit]], dict[str, Values]]:
    """The audits of its devices and of its edges, and its quantities."""
    devices, edges, setting = views(case, site, schedule), [], _setting(case, site, schedule)
    quantities: dict[str, Values] = defaultdict(lambda: np.zeros(case.horizon.steps))
    for edge, power in zip(site.edges, schedule.flows, strict=True):
        own, what = Audit(*setting, {}, {}, {}), f"{edge.carrier} from {edge.source} to {edge.destination}"
        own.at_least(what, power, 0, unit="power")
        own.at_most(what, power, np.inf if edge.max is None else edge.max, unit="power")
        quantities["cost"] += 0 if edge.price is None else edge.price * power * case.horizon.counted_hours
        edges.append((f"{edge.source} → {edge.destination}", own))
    for name, own in devices.items():
        installed.audit(site.hub.devices[name], own)
        own.pay(own.quantities["emissions"] * case.emissions_price)
        if case.periods:
            _weigh(own)
        for quantity, amounts in own.quantities.items():
            quantities[quantity] += amounts
    if metered := [devices[name] for name in metered_together(site.hub)]:
        meter = Audit(*setting, {}, {}, {})
        both = np.minimum(sum(own.given(CARRIER) for own in metered), sum(own.taken(CARRIER) for own in metered))
        meter.check("takes and gives through its grids and pools at once", both <= meter.tolerance, both, "power")
        edges.append((" and ".join(metered_together(site.hub)), meter))
    return devices, edges, dict(quantities)


def _weigh(device: Audit) -> None:
    """Each step's amounts count as often as its typical period does."""
    for quantity in device.quantities.keys() - {"active", "reactive"}:
        device.quantities[quantity] *= device.weights
    if "uncarried_cost" in (series := device.description.series):
        series["uncarried_cost"] = series["uncarried_cost"] * device.weights
