"""Loops of flows that gain without limit."""

from dataclasses import replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats, Linear, Mask
from flownet.algebra.program import Builder, Program
from flownet.devices.link_end import LinkEnd
from flownet.devices.pool_member import PoolMember
from flownet.diagnosis.words import listed, when
from flownet.formulation.hub import HubModel
from flownet.formulation.problem import Problem
from flownet.inputs.errors import Fault, StudyError
from flownet.solve.mixed import solve_mixed
from flownet.solve.search import Search
from flownet.solve.solvers.highs import Highs

_LOOPS = 3  # the most that are named
_TRACE = 1e-9  # of a ray's largest flow


def refuse_endless_gain(search: Search, far_limit: float) -> None:
    """Raise a StudyError if the best schedule, found with every flow under a `far_limit`, can gain for ever."""
    problem, cost = search.problem, search.relaxation.cost
    if search.incumbent.x[: problem.shared_columns.start].max(initial=0) <= far_limit / 50:
        return
    program = _held_by_feeder(problem, search.relaxation.program)
    # What the schedule leaves at 0 may be barred by a switch, or by a device that works one way at a time.
    in_hub = problem.owners() >= 0
    free = (program.upper == far_limit) & ((search.incumbent.x > 1e-7 * far_limit) | ~in_hub)
    size = (in_hub & np.isfinite(program.lower)).astype(float)
    cost = cost / (np.abs(cost[free]).max(initial=0) or 1)
    ports = [
        port.moved(part.start)
        for hub, part in zip(problem.hubs, problem.hub_columns, strict=True)
        for port in (*hub.given.values(), *hub.taken.values())
    ]
    faults: list[Fault] = []
    # Like the audit, the first loop is not left out for lack of time: without it the answer would be wrong.
    while len(faults) < _LOOPS and not (faults and search.stopped()):
        # The least flow that gains a set amount is a corner of the cone: one loop, with no bystander.
        builder = Builder(_cone(program, free, np.inf))
        builder.require((Linear.at(np.arange(program.width)) * cost).sum() <= -1)
        ray = solve_mixed(Highs(), builder.program(), size).x
        if ray is None or not 0 < ray[in_hub].max() < 1e7:
            break
        ray, own, others = ray / ray[in_hub].max(), free.copy(), free.copy()
        for port in ports:
            (others if _along(port, ray).max() > _TRACE else own)[port.columns[port.weights != 0]] = False
        # The same loop, in every step in which it gains.
        cone = _cone(program, own, np.where(in_hub, 1, np.inf))
        everywhere = solve_mixed(Highs(), cone, cost + 1e-7 * size, seconds=search.clock.left).x
        faults += _describe(problem, ray, ray if everywhere is None else ray + everywhere)
        if (others == free).all():
            break
        free = others
    if faults:
        raise StudyError(faults)


def _held_by_feeder(problem: Problem, program: Program) -> Program:
    """A feeder's limits are not among the program's rows. Only its source can exchange without limit."""
    if not (feeder := problem.feeder):
        return program
    lower, upper, limits = program.lower.copy(), program.upper.copy(), feeder.network.feeder
    inland = ~np.isin(feeder.nodes, feeder.network.sources)
    upper[feeder.columns[:, inland | (limits.max_import is not None)]] = 0
    lower[feeder.columns[:, inland | (limits.max_export is not None)]] = 0
    upper[feeder.earning_losses.columns] = 0
    return replace(program, lower=lower, upper=upper)


def _cone(program: Program, free: Mask, most: Any) -> Program:
    """The directions in which a schedule can move for ever."""
    lower, upper = (np.where(np.isfinite(side), 0, side) for side in (program.row_lower, program.row_upper))
    return replace(
        program,
        lower=np.where(np.isinf(program.lower), -np.inf, 0),
        upper=np.where(free, most, 0.0),
        integer=np.zeros(program.width, bool),
        row_lower=lower,
        row_upper=upper,
        indicators=program.indicators[:0],
    )


def _along(expression: Linear, ray: Floats) -> Floats:
    return (expression.weights * ray[expression.columns]).sum(axis=1)


def _describe(problem: Problem, ray: Floats, everywhere: Floats) -> list[Fault]:
    faults = []
    for hub, part in zip(problem.hubs, problem.hub_columns, strict=True):
        if ray[part].max(initial=0) > _TRACE:
            flows = [_along(port, everywhere[part]) for port in (*hub.given.values(), *hub.taken.values())]
            gains = (np.max(flows, axis=0) > _TRACE).reshape(len(problem.scenarios), problem.steps)
            first = int(gains.any(axis=1).argmax())
            then = when(problem.case.horizon, np.flatnonzero(gains[first]))
            then += "" if (gains == gains[first]).all() else f" of scenario {problem.scenarios[first].name}"
            cause = f"the study is unbounded: {then} this loop gains without limit: {_chain(hub, ray[part])}"
            faults.append(Fault(("hubs", hub.name), f"{cause}; check the prices, or give one of these a maximum"))
    return faults


def _chain(hub: HubModel, ray: Floats) -> str:
    """The devices on a ray, in the order in which energy passes them."""
    import networkx as nx

    gives, takes = (
        {port: power for port, power in side.items() if _along(power, ray).max() > _TRACE}
        for side in (hub.given, hub.taken)
    )
    graph = nx.DiGraph()
    graph.add_nodes_from(name for name, _ in (*gives, *takes))
    graph.add_edges_from(
        (edge.source, edge.destination)
        for edge in hub.site.edges
        if (edge.source, edge.carrier) in gives and (edge.destination, edge.carrier) in takes
    )

    def booked(quantity: str, port: Linear) -> float:
        own = np.isin(np.arange(len(ray)), port.columns[port.weights != 0])
        return float(_along(hub.quantities[quantity], ray * own).sum()) if quantity in hub.quantities else 0.0

    def role(name: str) -> str:
        if isinstance(device := hub.site.hub.devices[name], LinkEnd | PoolMember):
            return f"the {device.type} {name}"
        given, taken = ([carrier for device, carrier in side if device == name] for side in (gives, takes))
        if taken and not given:
            earns = sum(booked("cost", takes[name, carrier]) for carrier in taken) < 0
            return f"{'sell' if earns else 'dump'} {listed(taken)} at {name}"
        if bought := [carrier for carrier in given if booked(f"purchase.{carrier}", gives[name, carrier]) > 0]:
            return f"{'sell and ' * bool(taken)}buy {listed(bought)} at {name}"
        return name

    rings = nx.condensation(graph)
    stages = []
    for generation in nx.topological_generations(rings):
        members = [graph.subgraph(rings.nodes[ring]["members"]) for ring in generation]
        stages.append(" + ".join(" → ".join(map(role, nx.dfs_preorder_nodes(ring, min(ring)))) for ring in members))
    return " → ".join(stages)
