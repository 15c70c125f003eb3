"""Why a study has no schedule: the hub, limit or cap that cannot hold, with its steps and its size."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.algebra.program import Builder
from flownet.inputs.errors import Fault, StudyError, describe_steps
from flownet.solve.clock import Clock
from flownet.solve.hub_model import HubModel, build_device
from flownet.solve.joint import outer_approximation
from flownet.solve.mixed import solve_mixed
from flownet.solve.problem import Goal, Problem
from flownet.solve.relaxation import Unbounded
from flownet.solve.search import Search, Settings
from flownet.solve.solvers.highs import Highs
from flownet.study.case import Case

_SECONDS = 3, 30  # the least and the most that it may take; between them, the time limit holds


def diagnose(failed: Search) -> list[str]:
    """Empty if no cause is found."""
    with failed.clock.allowing(float(np.clip(failed.clock.left, *_SECONDS))):
        return _diagnose(failed)


def refuse_endless_gain(search: Search, ceiling: float) -> None:
    """Raise a StudyError if the best schedule, found with every flow under a far `ceiling`, presses against that."""
    problem = search.problem
    for hub, part in zip(problem.hubs, problem.parts, strict=True):
        ports = [*hub.given.items(), *hub.taken.items()] if search.best else []
        if loop := dict.fromkeys(
            name for (name, _), power in ports if power.value(search.x[part]).max() > ceiling / 50
        ):
            cause = f"is unbounded: the flow through {', '.join(loop)} gains without limit; give one of them a maximum"
            raise StudyError([Fault(("hubs", hub.name), cause)])


def _diagnose(failed: Search) -> list[str]:
    problem, clock, case = failed.problem, failed.clock, failed.problem.case
    if case.limits:
        if causes := list(_caps(problem, clock)):
            return causes
        proven, failed = failed.infeasible, _search(problem, case.objective, clock, any_schedule=True)
        if failed.best or failed.stopped():
            names = f"limit{'s' * (len(case.limits) > 1)} on {' and '.join(case.limits)}"
            return [f"no schedule keeps within the {names}"] * proven
    breach = failed.relaxation.breach if failed.relaxed is None else None
    x = breach.x if breach else None
    if x is None:
        if causes := [cause for name in case.sites if clock.left for cause in _hub(case, name, clock)]:
            return causes
        failed = _search(problem, {"excess": 1}, clock)  # it is the commitments that cannot keep the limits
        if failed.infeasible:
            return ["the hubs must draw or feed in more than the feeder can carry within its voltage limits"]
        x = failed.x if failed.best else None
    causes = list(_limits(problem, x))
    if causes:
        proof = "" if failed.relaxation.is_proven else " of those found; as they are not convex here, that is no proof"
        causes.append(f"that is in the schedule that breaks the feeder's limits least{proof}")
    return causes


def _relaxed(problem: Problem, weights: dict[str, float], clock: Clock) -> Search:
    search = Search(problem, Goal(weights), Settings(Highs(), 1e-3, clock))
    with suppress(Unbounded):
        search.relax()
    return search


def _search(problem: Problem, weights: dict[str, float], clock: Clock, any_schedule: bool = False) -> Search:
    search = _relaxed(problem, weights, clock)
    search.wants_a_start = any_schedule
    if search.relaxed is not None:
        outer_approximation(search, Highs())
    return search


def _hub(case: Case, name: str, clock: Clock) -> Iterator[str]:
    site = case.sites[name]
    alone = replace(case, sites={name: replace(site, bus=None)}, network=None)
    search = _search(Problem(alone, [HubModel(alone, name, elastic=True)]), {"slack": 1}, clock)
    if search.infeasible:
        for device in site.hub.devices:
            build_device(alone, name, device, builder := Builder())
            if (
                builder.width
                and solve_mixed(Highs(), builder.program(), np.zeros(0), seconds=clock.left).status == "infeasible"
            ):
                yield f"hub {name}: {device} cannot keep its own limits, however it is supplied"
    if search.best is None or search.best.x is None:
        return
    hub, unit = search.problem.hubs[0], case.study.units.power
    for (side, (device, carrier)), slack in hub.slack.items():
        amount = slack.value(search.best.x)
        if (steps := np.flatnonzero(amount > 1e-6 * hub.program.scale)).size:
            size = f"{'up to ' * (len(steps) > 1)}{amount.max():.6g} {unit}"
            what = (
                f"{carrier} for {device} is {size} short"
                if side == "short"
                else f"{size} of {carrier} from {device} has nowhere to go"
            )
            yield f"hub {name}: {what} in {describe_steps(steps)}"


def _limits(problem: Problem, x: Floats | None) -> Iterator[str]:
    feeder = problem.feeder
    if feeder is None or x is None:
        return
    state, quantities = feeder.state(x, cautious=False), feeder.quantities
    forms = quantities.forms(state.voltage, feeder.demand(state.draws, slice(None)))
    if not state.reached.all():
        lost = np.flatnonzero(~state.reached)
        weakest = feeder.network.buses[np.abs(state.voltage[lost[0], feeder.network.nodes]).argmin()]
        yield f"the voltage collapses around bus {weakest} in {describe_steps(lost)}: the hubs ask too much"
    for kind in ("floor", "ceiling", "loading", "import", "export", "angle"):
        excess = np.where((quantities.kind == kind)[:, None] & state.reached, state.values, 0)
        if (steps := np.flatnonzero(excess.max(axis=0) > 1e-6)).size:
            worst = np.unravel_index(excess.argmax(), excess.shape)
            also = f" (it is broken in {describe_steps(steps)})" * (len(steps) > 1)
            what = _limit(problem.case, kind, quantities.places[worst[0]], int(worst[1]), forms[worst])
            yield what.format(describe_steps([int(worst[1])])) + also


def _limit(case: Case, kind: str, place: Any, step: int, form: float) -> str:
    network, unit = case.network, case.study.units.power
    assert network
    feeder, limits = network.feeder, network.voltage_limits
    if kind == "floor":
        return (
            f"the voltage at bus {place} falls to {form**0.5:.4f} pu in {{}}; the floor is {limits.min_vm_pu[place]:g}"
        )
    if kind == "ceiling":
        most = limits.max_vm_pu[place]
        return f"the voltage at bus {place} rises to {form**0.5:.4f} pu in {{}}; the ceiling is {most:g}"
    if kind == "loading":
        return f"the loading of {place} is {100 * form**0.5:.2f} % in {{}}; the limit is {feeder.max_loading[step]:g} %"
    if kind == "angle":
        return f"the angle at bus {place} is beyond max_angle, {feeder.max_angle:g}°, in {{}}"
    most = getattr(feeder, f"max_{kind}")[step]
    return f"the feeder's {kind} is {abs(form) * network.base:.6g} {unit} in {{}}; max_{kind} is {most:g} {unit}"


def _caps(problem: Problem, clock: Clock) -> Iterator[str]:
    """The caps that cannot hold even alone."""
    for quantity, most in problem.case.limits.items():
        if (least := _relaxed(problem, {quantity: 1}, clock).bound) > most:
            yield f"the limit on {quantity} is {most:g}, but no schedule has less than {least:.6g}"
