"""What a problem knows of uncertainty: scenarios with their shared first stage, and bands on prices."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from flownet.algebra.linear import Floats, Linear
from flownet.algebra.program import Builder
from flownet.devices.sized import SIZE_STATES
from flownet.formulation.hub import Balance, DerivedLimits, HubModel
from flownet.formulation.uncoordinated import as_hubs_see
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.values import map_values
from flownet.results.schedule import HubSchedule
from flownet.study.case import Case

if TYPE_CHECKING:
    from flownet.feeder.network import Network

Decision = tuple[str, str]  # a device, and one of its states or flows
Decisions = dict[str, dict[Decision, Floats]]  # each hub's first-stage decisions in each step


def exposure(number: int) -> str:
    """The quantity that the top of this price band adds to the cost."""
    return f"exposure {number}"


@dataclass(frozen=True)
class FirstStage:
    """What is decided before the scenario is known: sizes, commitments, and the flows of these hubs' devices."""

    commitment: bool = False
    devices: frozenset[tuple[str, str]] = frozenset()

    def shared_commitments(self, hub: HubModel) -> dict[Decision, Linear]:
        return dict(hub.commitments) if self.commitment else {}

    def in_model(self, hub: HubModel) -> dict[Decision, Linear]:
        found = self.shared_commitments(hub)
        for name in hub.site.to_size:
            states = hub.devices[name].states
            found |= {(name, state): states[state][0] for state in SIZE_STATES if state in states}
        for side, ports in (("intake", hub.taken), ("output", hub.given)):
            for (name, carrier), power in ports.items():
                if (hub.name, name) in self.devices:
                    found[name, f"{side} of {carrier}"] = power
        return found

    def in_schedule(self, case: Case, hub: str, schedule: HubSchedule) -> dict[Decision, Floats]:
        """The same decisions, read from the edges' flows."""
        found: dict[Decision, Any] = defaultdict(float)
        for edge, power in zip(case.sites[hub].edges, schedule.flows, strict=True):
            if (hub, edge.source) in self.devices:
                found[edge.source, f"output of {edge.carrier}"] += power
            if (hub, edge.destination) in self.devices:
                arriving = power * (1 if edge.efficiency is None else edge.efficiency)
                found[edge.destination, f"intake of {edge.carrier}"] += arriving
        for name, state in schedule.commitments if self.commitment else ():
            found[name, state] = schedule.states[name][state]
        for name in case.sites[hub].to_size:
            states = schedule.states[name]
            found |= {(name, state): states[state][:1] for state in SIZE_STATES if state in states}
        return dict(found)


@dataclass(frozen=True)
class Scenario:
    name: str
    probability: float
    case: Case


@dataclass(frozen=True)
class Uncertainty:
    scenarios: tuple[Scenario, ...] = ()
    first_stage: FirstStage = FirstStage()
    level: float | None = None  # of CVaR; with it the problem has the quantity `cvar`
    plan: Decisions = field(default_factory=dict)  # first-stage decisions that are already taken
    # The case with each uncertain price in turn at the top of its band; with these it has the quantity `deviation`.
    raised: tuple[Case, ...] = ()

    def hub(self, case: Case, name: str, scaled: bool = True) -> HubModel:
        if self.scenarios:
            return TwoStageHub(
                [HubModel(as_hubs_see(scenario.case), name, scaled=scaled) for scenario in self.scenarios],
                self.first_stage,
            )
        hub = HubModel(as_hubs_see(case), name, hedged=bool(self.raised), scaled=scaled)
        for number, raised in enumerate(self.raised):
            # Cost is linear in a price, and the two models have the same columns.
            at_top = HubModel(as_hubs_see(raised), name, hedged=True, scaled=scaled)
            hub.quantities[exposure(number)] = at_top.quantities["cost"] - hub.quantities["cost"]
        if taken := self.plan.get(name):
            builder, own = Builder(hub.program, unit=hub.unit), self.first_stage.in_model(hub)
            builder.require(*(own[key] == values for key, values in taken.items() if key in own))
            hub.program = builder.program()
        return hub

    def network(self, case: Case) -> "Network | None":
        """The feeder treats each step alone, so the scenarios' steps can simply follow one another."""
        if not (self.scenarios and case.network):
            return case.network
        values = defaultdict(list)
        for scenario in self.scenarios:
            assert scenario.case.network
            map_values(scenario.case.network.feeder, lambda value, _, place: values[place].append(value))

        def joined(value: Any, _: Any, place: Any) -> Any:
            return np.concatenate(values[place]) if isinstance(value, np.ndarray) else value

        steps = np.tile(np.arange(case.horizon.steps), len(self.scenarios))
        return case.network.under(map_values(case.network.feeder, joined), steps)


class TwoStageHub(HubModel):
    """A hub in every scenario, side by side. Its quantities and draws run through all the scenarios' steps in turn."""

    def __init__(self, copies: list[HubModel], first_stage: FirstStage) -> None:
        self.name, self.site, self.steps, self.copies = copies[0].name, copies[0].site, copies[0].steps, copies
        self.unit = min(hub.unit for hub in copies)
        builder = Builder(*(hub.program for hub in copies), unit=self.unit)
        self.offsets, self.first_stage = builder.offsets, first_stage
        shared = first_stage.in_model(copies[0])
        for hub, offset in zip(copies[1:], self.offsets[1:], strict=True):
            own = first_stage.in_model(hub)
            if odd := own.keys() ^ shared.keys():
                cause = "has a commitment to share in some scenarios only; keep its minimum or its costs above 0 in all"
                raise StudyError([Fault(("hubs", self.name, "devices", min(odd)[0]), cause)])
            builder.require(*(value.moved(offset) == shared[key] for key, value in own.items()))
        self.program = builder.program()
        self.nonanticipativity_rows = slice(sum(hub.program.height for hub in copies), builder.height)
        self.column_steps = np.concatenate(
            [np.where(hub.column_steps < 0, -1, hub.column_steps + k * self.steps) for k, hub in enumerate(copies)]
        )
        heights = np.cumsum([0, *(hub.program.height for hub in copies)])
        self.sizes = [own + offset for hub, offset in zip(copies, self.offsets, strict=True) for own in hub.sizes]
        self.derived = DerivedLimits.joined(zip((hub.derived for hub in copies), self.offsets, heights, strict=False))
        self.balances = {
            carrier: Balance(
                np.concatenate(
                    [hub.balances[carrier].rows + first for hub, first in zip(copies, heights, strict=False)]
                ),
                np.concatenate([hub.balances[carrier].per_unit for hub in copies]),
            )
            for carrier in copies[0].balances
        }
        for attribute in ("quantities", "draws", "given", "taken", "columns"):
            setattr(self, attribute, self._joined(attribute))

    def _joined(self, attribute: str) -> dict[Any, Linear]:
        tables, nothing = [getattr(hub, attribute) for hub in self.copies], Linear.of(np.zeros(self.steps))
        return {
            key: Linear.joined([own.get(key, nothing).moved(at) for own, at in zip(tables, self.offsets, strict=True)])
            for key in dict.fromkeys(key for table in tables for key in table)
        }

    def schedules(self, x: Floats) -> list[HubSchedule]:
        return [hub.schedule(x[offset:]) for hub, offset in zip(self.copies, self.offsets, strict=True)]


def tail(outcomes: Floats, probabilities: Floats, level: float) -> tuple[float, float]:
    """The value at risk, and the conditional value at risk."""
    order = np.argsort(outcomes)
    at_risk = outcomes[order][min(int(np.searchsorted(probabilities[order].cumsum(), level)), len(order) - 1)]
    return float(at_risk), float(at_risk + probabilities @ np.maximum(outcomes - at_risk, 0) / (1 - level))
