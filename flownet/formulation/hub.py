"""One hub compiled to a sparse program: its devices' equations, joined by the balances of its graph."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from flownet.algebra.bounds import ENDLESS, MODEST, has_modest_bound, tighten, typical_flow
from flownet.algebra.linear import Floats, Ints, Linear
from flownet.algebra.program import Builder
from flownet.algebra.scaling import flow_unit
from flownet.devices.installed import build
from flownet.devices.model import Model, Range
from flownet.inputs.errors import Fault, StudyError
from flownet.results.routing import Port, route
from flownet.results.schedule import HubSchedule
from flownet.study.case import Case
from flownet.study.hub import metered_together

_NOTHING = Builder().program()
_ROUNDING = 1e-9  # of a typical flow: an implied bound so small stands for 0
_LONG, _FEW_SIZES = 4000, 10  # steps, and sizes in the study
_OVERSIZED = 10  # a square over this many times the range that its value can have is needlessly inexact


class UnlimitedCurve(StudyError):
    """Neither a device's own size nor its hub limits what it squares."""


class Balance(NamedTuple):
    rows: Ints
    per_unit: Floats  # by how much one more unit of demand moves their right-hand sides


class DerivedLimits(NamedTuple):
    """Limits that only follow from the demands. More demand would move them, so they must not set its price."""

    columns: Ints  # whose bounds are such
    rows: Ints  # flow <= big-M × on,
    switches: Ints  # and the column of each one's `on`

    @staticmethod
    def joined(parts: "Iterable[tuple[DerivedLimits, int, int]]") -> "DerivedLimits":
        """Each with its first column and its first row."""
        moved = [(own.columns + column, own.rows + row, own.switches + column) for own, column, row in parts]
        return DerivedLimits(*map(np.concatenate, zip(*moved, strict=True)))


class HubModel:
    def __init__(self, case: Case, name: str, hedged: bool = False, scaled: bool = True) -> None:
        """For `hedged`, see Model. Unless it is `scaled`, its program is in the study's own units."""
        self._hedged = hedged
        self.case, self.name, self.site = case, name, case.sites[name]
        self.steps = case.horizon.steps
        self._narrowed: dict[str, dict[int, Range]] = {}
        self.unit = 1.0  # of the columns that hold power or energy
        self._compile(shortcuts=True)
        if scaled and (unit := self._working_unit()) != 1:
            self.unit = unit
            self._compile(shortcuts=True)
        # A shortcut with no bound could earn without limit. A size is a bound, if only at a cost.
        most = self.program.implied_upper.copy()
        for pairs in (pairs for model in self.devices.values() if model.size_columns for pairs in model.pairs):
            most[pairs] = 0
        shortcuts = not (most[self.program.pairs].min(axis=1) > MODEST * self.program.scale).any()
        if not shortcuts:
            self._compile(shortcuts)
        self._narrowed = {name: self._narrower_ranges(name) for name in self.devices}
        if any(self._narrowed.values()):
            self._compile(shortcuts)
        self.draws = {  # from its bus: 1 for active power, 1j for reactive
            part: power
            for quantity, part in (("active", 1 + 0j), ("reactive", 1j))
            if self.site.bus is not None and (power := self.quantities.pop(quantity, None)) is not None
            if power.weights.any() or power.constant.any()
        }

    def frozen(self, x: Floats) -> "HubModel":
        """The hub as the coordinator sees it at `x`: its exchange and its quantities as plain numbers."""
        hub = copy(self)
        hub.program, hub.column_steps = _NOTHING, self.column_steps[:0]
        hub.quantities = {quantity: Linear.of(amounts.value(x)) for quantity, amounts in self.quantities.items()}
        hub.columns = {key: Linear.of(values.value(x)) for key, values in self.columns.items()}
        hub.sizes = []
        hub.draws = {part: Linear.of(power.value(x)) for part, power in self.draws.items()}
        return hub

    @property
    def _flows(self) -> list[Linear]:
        return [*self.given.values(), *self.taken.values()]

    def _working_unit(self) -> float:
        ranges = self.program.implied_lower, self.program.implied_upper
        limits = np.array([flow.span(*ranges)[1].max() for flow in self._flows])
        real = (limits > _ROUNDING * self._typical) & (limits < ENDLESS)
        return flow_unit(self._typical, limits[real], self.case.study.units.kilowatt)

    def _narrower_ranges(self, device: str) -> dict[int, Range]:
        """A square is exact only to a share of its range, so an oversized unit's is cut to what the hub allows."""
        ranges = {}
        for number, (value, low, high) in enumerate(self.devices[device].squared):
            reach = np.abs(value.span(self.program.implied_lower, self.program.implied_upper)).max()
            lowest = max(np.min(low), -reach)
            highest = max(min(np.max(high), reach), lowest)
            if highest - lowest > ENDLESS:
                cause = f"has a quadratic curve up to {np.max(high):g}, too far to be solved; give its real maximum"
                raise UnlimitedCurve([Fault(("hubs", self.name, "devices", device), cause)])
            if _OVERSIZED * (highest - lowest) < np.min(high - low):
                ranges[number] = (lowest, highest)
        return ranges

    def _compile(self, shortcuts: bool) -> None:
        builder, hours = Builder(unit=self.unit), self.case.horizon.hours
        self.devices = {
            name: build_device(self.case, self.name, name, builder, self._hedged, self._narrowed.get(name))
            for name in self.site.hub.devices
        }
        self.given = {
            (name, c): self._total(parts) for name, m in self.devices.items() for c, parts in m.output.items()
        }
        self.taken = {
            (name, c): self._total(parts) for name, m in self.devices.items() for c, parts in m.intake.items()
        }
        self.commitments = {
            (name, state): model.states[state] for name, model in self.devices.items() for state in model.commitments
        }
        self.columns = {  # those that constraints name
            (device, name): column
            for device, names in self.site.wanted.items()
            for name in names
            if (column := self.devices[device].column(name)) is not None
        }
        quantities: dict[str, list[Any]] = defaultdict(list)
        for model in self.devices.values():
            for quantity, parts in model.quantities.items():
                quantities[quantity] += parts
        sent, received = dict(self.given), dict(self.taken)
        self.edges: dict[int, Linear] = {}  # only edges with a limit, a loss or a price need a variable
        for number, edge in enumerate(self.site.edges):
            if edge.max is not None or not edge.is_neutral:
                most = np.inf if edge.max is None else edge.max
                with builder.scope(("edge", f"{edge.carrier} from {edge.source} to {edge.destination}")):
                    self.edges[number] = power = builder.variable(self.steps, 0, most, name="sent", unit=self.unit)
                sent[edge.source, edge.carrier] -= power
                received[edge.destination, edge.carrier] -= power * (1 if edge.efficiency is None else edge.efficiency)
                quantities["cost"].append(power * hours * (0 if edge.price is None else edge.price))
        bounds = builder.program()
        builder.require(
            *(rest[rest.span(bounds.lower, bounds.upper)[0] < 0] >= 0 for rest in (*sent.values(), *received.values())),
            name="port",
        )
        self._balance(builder, sent, received, shortcuts)
        quantities["cost"].append(self._total(quantities["emissions"]) * self.case.emissions_price)
        self.quantities = {quantity: self._total(parts) for quantity, parts in quantities.items()}
        if self.case.horizon.periods:
            for quantity in self.quantities.keys() - {"active", "reactive"}:
                self.quantities[quantity] *= self.case.horizon.weights
        self.sizes = [columns for model in self.devices.values() for columns in model.size_columns]
        families = [pairs for model in self.devices.values() for pairs in model.pairs] + self._no_resale(builder)
        self.column_steps = builder.steps(self.steps)
        self.column_blocks, self.row_blocks = builder.column_blocks, builder.row_blocks
        self._typical = typical_flow(plain := builder.program(), self._flows)
        self.program = tighten(plain, families, self.column_steps, self._typical / self.unit)
        flows, switches = plain.indicators[has_modest_bound(self.program, plain.indicators[:, 0])].T
        self.big_m_flows = flows
        repeated = (own.columns[:, 0] for model in self.devices.values() for own in model.derived)
        tightened = np.unique(np.concatenate([np.flatnonzero(self.program.upper < plain.upper), *repeated]))
        self.derived = DerivedLimits(tightened, np.arange(plain.height, self.program.height), switches)

    def _no_resale(self, builder: Builder) -> list[Ints]:
        """The exclusive pairs of all that a pool's member takes and gives, if its edges allow both."""
        metered, edges = metered_together(self.site.hub), self.site.edges
        if not (any(edge.source in metered for edge in edges) and any(edge.destination in metered for edge in edges)):
            return []
        sides = ([power for (name, _), power in side.items() if name in metered] for side in (self.given, self.taken))
        with builder.scope(("meter", "electricity")):
            return [builder.exclude(*map(self._total, sides))]

    def _total(self, parts: list[Any]) -> Linear:
        return Linear.total(parts).spread(self.steps)

    def _balance(
        self, builder: Builder, sent: dict[Port, Linear], received: dict[Port, Linear], shortcuts: bool
    ) -> None:
        """Ports with the same neighbours act as one, so a fully wired carrier needs one row and no variable."""
        free = [
            ((edge.source, edge.carrier), (edge.destination, edge.carrier))
            for number, edge in enumerate(self.site.edges)
            if number not in self.edges
        ]
        if shortcuts:  # a device that works one way at a time can never use an edge to itself, so it may have one
            metered = metered_together(self.site.hub)  # but these are more alike without
            one_way = [
                (name, c) for name, model in self.devices.items() for c in model.exclusive if name not in metered
            ]
            free += [(port, port) for port in one_way]
        sources, destinations = _alike(sent, free), _alike(received, [(b, a) for a, b in free])
        joined = set(free)
        arcs = [(a, b) for a in sources for b in destinations if (a[0], b[0]) in joined]
        supply = {group: Linear.total([sent[port] for port in group]) for group in sources}
        need = {group: Linear.total([received[port] for port in group]) for group in destinations}
        folded = {}  # destinations whose need is part of their one source's row
        for source, destination in arcs:
            if sum(a == source for a, _ in arcs) == 1:
                need[destination] -= supply.pop(source)
            elif sum(b == destination for _, b in arcs) == 1:
                supply[source] -= need.pop(destination)
                folded[destination] = source
            else:
                power = builder.variable(self.steps, name="transfer", unit=self.unit)
                supply[source] -= power
                need[destination] -= power
        stated = {}
        for sign, side in ((1, supply), (-1, need)):
            for group, rest in side.items():
                rows = np.arange(self.steps) + builder.height
                stated[sign, group] = Balance(rows, sign / builder.row_units(rest))
                with builder.scope(("carrier", group[0][1])):
                    builder.require(rest == 0, name="balance")
        # A carrier's price is that at its first end use, or else at the first device that takes it.
        self.balances: dict[str, Balance] = {}
        for group in sorted(destinations, key=lambda group: all(self.devices[name].output for name, _ in group)):
            self.balances.setdefault(group[0][1], stated[1, folded[group]] if group in folded else stated[-1, group])

    def schedule(self, x: Floats) -> HubSchedule:
        given, taken = ({port: power.value(x) for port, power in side.items()} for side in (self.given, self.taken))
        chosen = {number: power.value(x) for number, power in self.edges.items()}
        states = {name: model.states_at(x) for name, model in self.devices.items()}
        return HubSchedule(route(self.site.edges, given, taken, chosen, self.steps), states, list(self.commitments))

    def schedules(self, x: Floats) -> list[HubSchedule]:
        """One for each scenario."""
        return [self.schedule(x)]


def build_device(
    case: Case, hub: str, name: str, builder: Builder, hedged: bool = False, narrowed: Mapping[int, Range] | None = None
) -> Model:
    site = case.sites[hub]
    model = Model(builder, case.horizon.steps, case.horizon.hours, case.study.units.kilowatt, site.bus is not None)
    model.hedged, device = hedged, site.hub.devices[name]
    model.window = (site.windows or {}).get(name, model.window)
    if device._size and case.horizon.steps >= _LONG:
        # Benders' method fixes a few sizes, and their copies would only be a third of its LP.
        model.copies_size = sum(len(own.to_size) for own in case.sites.values()) > _FEW_SIZES
    model.narrowed = narrowed or {}
    model.wanted = site.wanted.get(name, {})
    model.periods, model.weights = case.periods, case.horizon.weights
    try:
        with builder.scope(("device", name)):
            build(device, model)
    except StudyError as error:
        raise StudyError(fault.under("hubs", hub, "devices", name) for fault in error.faults) from None
    takes, gives = device.ports()
    if set(takes) != set(model.intake) or set(gives) != set(model.output):
        raise StudyError(
            [
                Fault(
                    ("hubs", hub, "devices", name),
                    f"`ports` says that it takes {takes} and gives {gives}, "
                    f"but `build` takes {list(model.intake)} and gives {list(model.output)}",
                )
            ]
        )
    return model


def _alike(ports: dict[Port, Linear], edges: list[tuple[Port, Port]]) -> list[tuple[Port, ...]]:
    """The ports, grouped by where their edges lead. One with no edge stays alone."""
    groups = defaultdict(list)
    for port in ports:
        groups[frozenset(far for near, far in edges if near == port) or port].append(port)
    return [tuple(group) for group in groups.values()]
