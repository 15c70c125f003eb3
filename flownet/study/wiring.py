"""Demands that no energy can reach, and ports with no edge."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flownet.algebra.linear import Linear
from flownet.algebra.program import Builder
from flownet.devices.model import Model
from flownet.inputs.errors import Fault
from flownet.inputs.time import Horizon
from flownet.inputs.units import Units
from flownet.study.carriers import misspelling
from flownet.study.hub import CarrierEdge, Hub, is_resale


class Wiring:
    def __init__(self, hub: Hub, edges: list[CarrierEdge], horizon: Horizon, units: Units) -> None:
        self._hub, self._horizon, self._units = hub, horizon, units
        self._ports = {name: device.ports() for name, device in hub.devices.items()}
        self._sources: dict[str, list[str]] = defaultdict(list)
        for edge in edges:
            self._sources[edge.destination].append(edge.source)
        self._fed = {(edge.destination, edge.carrier) for edge in edges}
        self._drained = {(edge.source, edge.carrier) for edge in edges}
        self._origins: dict[str, bool] = {}

    def review(self) -> tuple[list[Fault], list[Fault]]:
        """The faults, and the warnings."""
        faults: list[Fault] = []
        warnings = list(self._loose_ends())
        for name, (takes, gives) in self._ports.items():
            if gives or not takes or self._is_reached(name):
                continue
            cause = f"nothing can supply its {' or '.join(takes)}: {self._why_not(name)}"
            if self._must_take(name):
                faults.append(Fault(("devices", name), cause))
            elif self._sources[name]:  # otherwise it is a loose end
                warnings.append(Fault(("devices", name), cause))
        return faults, warnings

    def _loose_ends(self) -> Iterator[Fault]:
        """Ports with no edge, which usually mean a mistyped carrier or a forgotten flow."""
        for name, (takes, gives) in self._ports.items():
            if self._hub.devices[name]._takes_any and self._sources[name]:
                takes = []
            for side, carrier in (*((0, carrier) for carrier in takes), *((1, carrier) for carrier in gives)):
                joined = [(name, carrier) in ports for ports in (self._fed, self._drained)]
                if not joined[side] and not (any(joined) and self._may_go_one_way(name, carrier, side)):
                    remark = f"no edge takes its {carrier}" if side else f"no edge brings it {carrier}"
                    yield Fault(("devices", name), remark + self._hint(name, carrier, side))

    def _may_go_one_way(self, name: str, carrier: str, side: int) -> bool:
        """A grid may only buy, and a vehicle only charge."""
        if self._hub.devices[name].on_feeder or not any(
            carrier in ports[1 - side] and not other.on_feeder
            for (key, other), ports in zip(self._hub.devices.items(), self._ports.values(), strict=True)
            if key != name
        ):
            return True
        model, builder = self._built(name)
        program, port = builder.program(), Linear.total((model.intake, model.output)[side][carrier])
        return not port.span(program.lower, program.upper)[1].any()

    def _hint(self, name: str, carrier: str, side: int) -> str:
        """For a port with no edge. `side` is 0 for an intake, and 1 for an output."""
        others = [other for other in self._ports if other != name and not is_resale(self._hub, name, other)]
        partners = {c: other for other in others for c in self._ports[other][1 - side]}
        if carrier in partners:
            source, destination = (name, partners[carrier]) if side else (partners[carrier], name)
            return f"; `flows` could lead from {source} to {destination}"
        if not (pair := misspelling(carrier, partners)):
            return ""
        wrong, right = pair
        return (
            f"; did you mean {right!r}?"
            if wrong == carrier
            else f"; {partners[wrong]} has {wrong!r}: is that {right!r}?"
        )

    def _upstream(self, name: str) -> Iterator[str]:
        """The devices with a chain of edges to this one, nearest first."""
        queue, seen = [name], {name}
        for device in queue:
            for source in self._sources[device]:
                if source not in seen:
                    seen.add(source)
                    queue.append(source)
                    yield source

    def _is_reached(self, name: str) -> bool:
        devices = self._hub.devices
        evident = any(not self._ports[other][0] or devices[other].on_feeder for other in self._upstream(name))
        return evident or any(map(self._is_origin, self._upstream(name)))

    def _why_not(self, name: str) -> str:
        chain = list(self._upstream(name))
        for device in (name, *chain):
            for carrier in self._ports[device][0]:
                if (device, carrier) not in self._fed:
                    whom = "it" if device == name else device
                    return f"no edge brings {whom} {carrier}" + self._hint(device, carrier, 0)
        return f"no market or other source feeds {', '.join(chain[:5])}"

    def _built(self, name: str) -> tuple[Model, Builder]:
        model = Model(builder := Builder(), self._horizon.steps, self._horizon.hours, self._units.kilowatt, False)
        self._hub.devices[name].build(model)
        return model, builder

    def _must_take(self, name: str) -> bool:
        model, builder = self._built(name)
        program = builder.program()
        return any(
            Linear.total(parts).span(program.lower, program.upper)[0].max() > 1e-6 for parts in model.intake.values()
        )

    def _is_origin(self, name: str) -> bool:
        if name not in self._origins:
            self._origins[name] = self._gives_unfed(name)
        return self._origins[name]

    def _gives_unfed(self, name: str) -> bool:
        """Whether it may give while it takes nothing, as a market can, or a store that opens full."""
        model, builder = self._built(name)
        if not builder.width or any(quantity.startswith("purchase.") for quantity in model.quantities):
            return True
        from scipy.optimize import milp

        builder.require(*(Linear.total(parts) == 0 for parts in model.intake.values()))
        program = builder.program()
        given = Linear.total([part for parts in model.output.values() for part in parts]).sum()
        found = milp(
            -given.matrix(program.width).toarray()[0],
            bounds=(program.lower, program.upper),
            constraints=(program.matrix, program.row_lower, program.row_upper),
            options={"time_limit": 5},
        )
        # If it cannot even stand still, that is for the solve to explain.
        return bool(found.status != 0 or np.abs(given.value(found.x)[0]) > 1e-9)
