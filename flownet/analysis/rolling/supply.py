"""The most that a hub can bring to each of its devices, so that a plan can tell what it must not leave for later."""

from functools import cached_property

import numpy as np

from flownet.algebra.bounds import propagate, rows_within_steps
from flownet.algebra.linear import Floats
from flownet.devices.base import Device
from flownet.formulation.hub import HubModel
from flownet.results.audit import is_enforced
from flownet.study.case import Case
from flownet.study.hub import CarrierEdge


class Supply:
    """By bound propagation within each step, after the fixed demands. A store may be empty, so it only passes on."""

    def __init__(self, case: Case, hub: str) -> None:
        self._case = case
        self._hub = hub
        self._sure: dict[tuple[str, str], Floats] = {}

    def to(self, device: str, carrier: str) -> Floats:
        """In each step of the whole horizon."""
        return self._most[device, carrier]

    def surely_to(self, device: str, carrier: str) -> Floats:
        """What is left of that when the hub's other users of the carrier take their most."""
        port = device, carrier
        if port not in self._sure:
            most = self.to(*port)
            self._sure[port] = np.zeros_like(most) if self._is_coupled else np.minimum(most, self._left_for(port))
        return self._sure[port]

    @property
    def _is_coupled(self) -> bool:
        """Whether limits may bind that the hub's own rows do not show."""
        case = self._case
        on_feeder = case.sites[self._hub].bus is not None
        return bool(case.constraints or case.district or (on_feeder and is_enforced(case)))

    def _left_for(self, port: tuple[str, str]) -> Floats:
        hub = self._model
        rows = rows_within_steps(hub.program, hub.column_steps)
        least, most = propagate(*rows, hub.program.lower, hub.program.upper)
        for other, intake in hub.taken.items():
            is_store = "level" in hub.devices[other[0]].states
            is_user = is_store or other not in hub.given  # and not a grid or a junction
            if other != port and other[1] == port[1] and is_user:
                rising = intake.columns[(intake.weights > 0) & np.isfinite(most[intake.columns])]
                falling = intake.columns[(intake.weights < 0) & np.isfinite(least[intake.columns])]
                least[rising] = most[rising]
                most[falling] = least[falling]
            if is_store and other in hub.given:  # it may be empty
                output = hub.given[other].columns[hub.given[other].weights > 0]
                most[output] = least[output]
        return np.maximum(hub.taken[port].span(*propagate(*rows, least, most))[1], 0)

    @cached_property
    def _model(self) -> HubModel:
        return HubModel(self._case, self._hub, scaled=False)

    @cached_property
    def _most(self) -> dict[tuple[str, str], Floats]:
        hub = self._model
        rows = rows_within_steps(hub.program, hub.column_steps)
        stores = [port for port in hub.given if "level" in hub.devices[port[0]].states]
        in_series = [port for port in stores if port in hub.taken and _is_in_series(*port, hub.site.edges)]
        passed = {port: np.zeros(hub.steps) for port in stores}
        for _ in range(len(in_series) + 1):  # each round gets through one more store of a chain
            upper = hub.program.upper.copy()
            for port, power in passed.items():
                columns = hub.given[port].columns[hub.given[port].weights > 0]
                upper[columns] = np.minimum(upper[columns], power[hub.column_steps[columns]])
            least, most = propagate(*rows, hub.program.lower, upper)
            supply = {port: np.maximum(intake.span(least, most)[1], 0) for port, intake in hub.taken.items()}
            passed |= {port: _passed_on(hub.site.hub.devices[port[0]], supply[port]) for port in in_series}
        return supply


def _is_in_series(store: str, carrier: str, edges: list[CarrierEdge]) -> bool:
    """Whether it feeds a device that its own sources do not. Otherwise their power would count twice."""
    ends = [(edge.source, edge.destination) for edge in edges if edge.carrier == carrier]
    sources = {source for source, destination in ends if destination == store}
    fed_directly = sources | {destination for source, destination in ends if source in sources}
    return any(source == store and destination not in fed_directly for source, destination in ends)


def _passed_on(store: Device, supply: Floats) -> Floats:
    """A store never takes and gives in one step, so it gives in every other step what it took in the one before."""
    with_last = np.arange(len(supply))[::-1] % 2 == 0
    # If it can, it takes in the last step, so as to end where it began. Behind another store it has no choice.
    taken = supply * (with_last if supply[with_last].any() else ~with_last)
    return store._given_a_step_later(taken)
