"""The audit: plain arithmetic on the reported flows, and pandapower's power flow. All reported figures are its."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flownet.devices.audit import Audit, Values
from flownet.results.schedule import HubSchedule, Schedule
from flownet.study.case import Case, Site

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

    def total(self, quantity: str) -> float:
        return float(sum(np.sum(books.get(quantity, 0)) for books in (*self.hubs.values(), self.feeder))) + 0.0


def audit(case: Case, schedule: Schedule, voltage: Any) -> Accounts:
    """Raises an AuditError with every objection. `voltage` is what the optimiser expects, steps × nodes."""
    objections: list[str] = []
    devices, hubs, feeder, flow = {}, {}, {}, None
    for name, site in case.sites.items():
        devices[name], hubs[name], found = _hub(case, site, schedule[name])
        objections += [f"hub {name}: {objection}" for objection in found]
    if case.network:
        from flownet.feeder import confirm

        draws: dict[int, Any] = defaultdict(lambda: np.zeros(case.horizon.steps, complex))
        for name, site in case.sites.items():
            if site.bus is not None:
                draws[site.bus] += hubs[name].get("active", 0) + 1j * hubs[name].get("reactive", 0)
        flow = confirm.replay(case.network, draws)
        objections += [f"feeder: {objection}" for objection in confirm.objections(case.network, flow, voltage)]
        losses = flow.losses.sum(axis=1).to_numpy() * case.horizon.hours
        feeder = {"losses": losses, "cost": losses * case.network.feeder.loss_price}
    accounts = Accounts(devices, hubs, feeder, flow)
    for quantity, most in case.limits.items():
        turnover = sum(np.abs(books.get(quantity, 0)).sum() for books in (*hubs.values(), feeder))
        if not accounts.total(quantity) <= most + TOLERANCE * (turnover + 1):
            objections.append(f"{quantity} is {accounts.total(quantity):.9g}, above its limit of {most:g}")
    if objections:
        raise AuditError(objections)
    return accounts


def _hub(case: Case, site: Site, schedule: HubSchedule) -> tuple[dict[str, Audit], dict[str, Values], list[str]]:
    steps, hours = case.horizon.steps, case.horizon.hours
    tolerance = TOLERANCE * max(float(schedule.flows.max(initial=0)), 0.5)
    ports = {name: device.ports() for name, device in site.hub.devices.items()}
    intake, output = ({name: {c: np.zeros(steps) for c in sides[k]} for name, sides in ports.items()} for k in (0, 1))
    setting = steps, hours, case.study.units.kilowatt, site.bus is not None, tolerance
    edges = Audit(*setting, {}, {}, {})
    for link, power in zip(site.links, schedule.flows, strict=True):
        what = f"{link.carrier} from {link.source} to {link.destination}"
        edges.at_least(what, power, 0)
        edges.at_most(what, power, np.inf if link.max is None else link.max)
        edges.pay(0 if link.price is None else link.price * power * hours)
        output[link.source][link.carrier] += power
        intake[link.destination][link.carrier] += power * (1 if link.efficiency is None else link.efficiency)
    devices, objections, books = {}, edges.objections, edges.books
    for name, device in site.hub.devices.items():
        devices[name] = own = Audit(*setting, intake[name], output[name], schedule.states[name])
        device.audit(own)
        own.pay(own.books["emissions"] * case.emissions_price)
        objections += [f"{name}: {objection}" for objection in own.objections]
        for quantity, amounts in own.books.items():
            books[quantity] += amounts
    return devices, dict(books), objections
