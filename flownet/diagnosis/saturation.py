"""What stands between a shortage and more supply, or between a surplus and an outlet."""

from dataclasses import replace

import numpy as np

from flownet.algebra.linear import Linear
from flownet.diagnosis.balances import Imbalance, Side
from flownet.diagnosis.trials import on_its_own
from flownet.diagnosis.words import listed
from flownet.solve.clock import Clock
from flownet.solve.mixed import solve_mixed
from flownet.solve.solvers.highs import Highs
from flownet.study.case import Case, Site


class Saturation:
    """Follows the edges away from an imbalance in one step, as far as the first thing on each path that is spent."""

    def __init__(self, case: Case, site: Site, imbalance: Imbalance, side: Side, step: int, clock: Clock) -> None:
        self._case, self._site, self._found, self._step, self._clock = case, site, imbalance, step, clock
        self._short, self._tolerance = side == "short", 1e-6 * imbalance.hub.program.scale * imbalance.hub.unit
        self.devices: list[str] = []  # that are named
        self._full: list[str] = []
        self._idle: list[str] = []
        self._remarks: list[str] = []
        self._seen: set[tuple[str, str]] = set()

    def describe(self, devices: list[str], carrier: str) -> list[str]:
        ports = [(device, carrier) for device in devices]
        while ports and self._clock.left:
            ports += self._beyond(*ports.pop(0))
        full, idle = self._full, self._idle
        if self._short:
            state = "is at its maximum" if len(full) == 1 else "are at their maximum"
        else:
            state = "can take no more"
        said = [f"{listed(full)} {state}"] * bool(full) + [f"{listed(idle)} can give none"] * bool(idle)
        return said + list(dict.fromkeys(self._remarks))[:3]

    def _beyond(self, name: str, carrier: str) -> list[tuple[str, str]]:
        """Note what is spent next to this port, and return the ports to look beyond."""
        hub, further, joined = self._found.hub, [], False
        for number, edge in enumerate(self._site.edges):
            near, far = (edge.destination, edge.source) if self._short else (edge.source, edge.destination)
            if (near, edge.carrier) != (name, carrier):
                continue
            joined = True
            if edge.max is not None and self._now(hub.edges[number]) >= edge.max[self._step] - self._tolerance:
                self._remarks.append(f"the edge {edge.source} → {edge.destination} is at its max")
            elif (far, carrier) not in self._seen:
                self._seen.add((far, carrier))
                if self._is_spent(far, carrier):
                    self.devices.append(far)
                else:
                    takes, gives = self._site.hub.devices[far].ports()
                    further += [(far, other) for other in (takes if self._short else gives)]
        takes, gives = self._site.hub.devices[name].ports()
        if not joined and not (carrier in takes and carrier in gives and (name, carrier) in self._seen):
            self._remarks.append(
                f"no edge brings {carrier} to {name}" if self._short else f"no edge takes {carrier} from {name}"
            )
        return further

    def _now(self, expression: Linear) -> float:
        return float(expression[self._step].value(self._found.x)[0])

    def _is_spent(self, name: str, carrier: str) -> bool:
        hub, step = self._found.hub, self._step
        model, program = on_its_own(self._case, hub.name, self._site, name)
        port = Linear.total((model.output if self._short else model.intake)[carrier]).spread(model.steps)[step]
        flow = self._now((hub.given if self._short else hub.taken)[name, carrier])
        most = port.span(program.lower, program.upper)[1][0]
        holds = carrier in model.intake and carrier in model.output
        if flow < most - self._tolerance and len(program.row_lower) and not holds:  # its rules may allow less
            cost = -port.matrix(program.width).toarray()[0]
            free = replace(program, integer=np.zeros(program.width, bool), indicators=program.indicators[:0])
            found = solve_mixed(Highs(), free, cost, seconds=min(self._clock.left, 1))
            most = most if found.x is None else min(most, port.constant[0] - found.bound)
        if flow >= most - self._tolerance:
            (self._idle if self._short and most <= self._tolerance else self._full).append(name)
            return True
        for state, value in model.states.items() if holds else ():
            low, high = (end[0] for end in value[step].span(program.lower, program.upper))
            end, word = (low, "minimum") if self._short else (high, "maximum")
            if low < high and abs(self._now(hub.devices[name].states[state]) - end) <= self._tolerance:
                self._remarks.append(f"the {state} of {name} is at its {word}")
                return True
        return False
