"""The least shortage and surplus with which a hub would have a schedule, and where they belong."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.devices.base import Device, Ports
from flownet.devices.installed import build
from flownet.devices.model import Model
from flownet.diagnosis.trials import alone, on_its_own, search_for, share_of, with_devices
from flownet.formulation.goal import Goal
from flownet.formulation.hub import HubModel
from flownet.solve.clock import Clock
from flownet.study.case import Case, Site

Side = Literal["short", "spilt"]
Gap = tuple[Side, str, str]  # with the device and the carrier
Terms = dict[Gap, tuple[Any, Any]]  # the weight of each gap, and the most that it may be

_UNLIKELY = 100  # outweighs any gain or loss on the way to the likely place
_FLEXIBLE = 0.99  # just less than any fixed demand's weight
_SECONDS = 6  # for one search; the rest would go on proving the last digits


class _Elastic(Device, abstract=True):
    """A device whose intake may come from nowhere, and whose output may go there."""

    _spans_periods = True  # it leaves them to its device

    device: Any
    terms: Any  # {(side, carrier): (weight, most)}

    def ports(self) -> Ports:
        return self.device.ports()

    def build(self, m: Model) -> None:
        build(self.device, m)
        for (side, carrier), (weight, most) in self.terms.items():
            amount = m.variable(upper=most)
            (m.intake if side == "short" else m.output)[carrier].append(-amount)
            m.quantities["imbalance"].append(weight * amount)
            m.record(f"{side} {carrier}", amount)


@dataclass(frozen=True)
class Imbalance:
    hub: HubModel
    x: Floats
    amounts: dict[Gap, Floats]  # only those above 0
    quality: Literal["least", "found", "relaxed"]

    def on(self, side: Side) -> dict[Gap, Floats]:
        return {gap: amount for gap, amount in self.amounts.items() if gap[0] == side}


def _elastic(site: Site, terms: Terms) -> Site:
    own: dict[str, dict[tuple[Side, str], Any]] = {}
    for (side, name, carrier), term in terms.items():
        own.setdefault(name, {})[side, carrier] = term
    return with_devices(site, {name: _Elastic(device=site.hub.devices[name], terms=own[name]) for name in own})


def made_good(site: Site, imbalance: Imbalance) -> Site:
    """The site with its shortages supplied and its surpluses taken away."""
    return _elastic(site, {gap: (0, amount * (1 + 1e-6)) for gap, amount in imbalance.amounts.items()})


def least_imbalance(case: Case, name: str, site: Site, clock: Clock) -> Imbalance | None:
    """A shortage is what remains even if any surplus could be thrown away. So it is settled first."""

    def solve(terms: Terms) -> Imbalance | None:
        with share_of(clock, 0.6, _SECONDS + case.horizon.steps / 1000):
            return _solve(case, name, site, terms, clock)

    below = _downstream(site)
    weights, scale = _weights(case, name, site, below)
    for reach in (_UNLIKELY * scale, np.inf):  # a modest reach keeps the switches tight
        terms: Terms = {gap: (weight * (1 if gap[0] == "short" else 1e-6), reach) for gap, weight in weights.items()}
        if (found := solve(terms)) or not clock.left:
            break
    if found is None:
        return None
    # A heat pump makes a shortage of heat look like a smaller one of electricity. Prefer the end of the chain.
    demands = [gap for gap, weight in weights.items() if np.ndim(weight)]
    demanded = {gap[2] for gap in demands}
    if upstream := {gap[2] for gap in found.on("short") if below[gap[2]] & demanded}:
        ends = [gap for gap in terms if gap[0] == "spilt" or (gap in demands and gap[2] not in upstream)]
        other = solve({gap: terms[gap] for gap in ends})
        found = other if other and other.quality == found.quality else found
    if found.on("spilt"):
        settled: Terms = {gap: (0, amount * (1 + 1e-9)) for gap, amount in found.on("short").items()}
        other = solve(settled | {gap: (weight, reach) for gap, weight in weights.items() if gap[0] == "spilt"})
        if other and other.amounts and (other.quality != "relaxed" or found.quality == "relaxed"):
            found = other if found.quality == "least" else Imbalance(other.hub, other.x, other.amounts, found.quality)
    return found if found.amounts else None


def _solve(case: Case, name: str, site: Site, terms: Terms, clock: Clock) -> Imbalance | None:
    if not clock.left:
        return None
    problem = alone(case, name, _elastic(site, terms))
    search, hub = search_for(problem, Goal({"imbalance": 1}), clock, gap=1e-4), problem.hubs[0]
    x = search.incumbent.x if search.incumbent.schedule else search.relaxed.x if search.relaxed else None
    if x is None or search.incumbent.infeasible:
        return None
    x, amounts = x[problem.hub_columns[0]], {}
    for side, device, carrier in terms:
        amount = hub.devices[device].states[f"{side} {carrier}"].value(x)
        if (real := amount / hub.unit > 1e-8 * hub.program.scale + 1e-8).any():
            amounts[side, device, carrier] = amount * real
    least = search.incumbent.is_optimal
    return Imbalance(hub, x, amounts, "relaxed" if not search.incumbent.schedule else "least" if least else "found")


def _weights(case: Case, name: str, site: Site, below: dict[str, set[str]]) -> tuple[dict[Gap, Any], float]:
    """How unlikely each port is to be the true place (for a demand, step by step), and the largest forced flow."""
    weights: dict[Gap, Any] = {}
    scale = 0.0
    for device in site.hub.devices:
        model, program = on_its_own(case, name, site, device)
        has_rules = len(program.row_lower) > 0
        for carrier, parts in model.intake.items():
            intake = Linear.total(parts).spread(model.steps)
            wanted = np.maximum(intake.constant, intake.span(program.lower, program.upper)[0])
            scale = max(scale, wanted.max())
            if not model.output and wanted.any():  # where a store could move a shortage, it belongs at the peak
                weights["short", device, carrier] = 1.01 - 0.01 * wanted / wanted.max()
            elif site.hub.devices[device]._is_flexible:  # it gets what the fixed demands leave
                weights["short", device, carrier] = np.full(model.steps, _FLEXIBLE)
            elif has_rules or wanted.any():
                weights["short", device, carrier] = _UNLIKELY
        for carrier, parts in model.output.items():
            forced = Linear.total(parts).span(program.lower, program.upper)[0].max()
            scale = max(scale, forced)
            # A surplus belongs where it is made, not after a conversion that shrinks it.
            depth = 3 ** min(sum(carrier in others for others in below.values()), 3)
            if forced > 0 or program.lower[program.integer].any():
                weights["spilt", device, carrier] = depth
            elif carrier in model.intake and has_rules:
                weights["spilt", device, carrier] = depth * _UNLIKELY
            elif has_rules or len(model.output) > 1:
                weights["spilt", device, carrier] = depth * 10
    return weights, scale or np.inf


def _downstream(site: Site) -> dict[str, set[str]]:
    """For each carrier, those that are made from it and that it is not made from."""
    ports = [device.ports() for device in site.hub.devices.values()]
    reach: dict[str, set[str]] = {carrier: set() for takes, gives in ports for carrier in (*takes, *gives)}
    for takes, gives in ports:
        for carrier in takes:
            reach[carrier] |= set(gives)
    for middle in reach:
        for others in reach.values():
            others |= reach[middle] if middle in others else set()
    return {carrier: {other for other in others if carrier not in reach[other]} for carrier, others in reach.items()}
