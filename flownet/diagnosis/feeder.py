"""The feeder's limits that no schedule keeps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.diagnosis.trials import search_for, share_of
from flownet.diagnosis.words import listed, when, with_purpose
from flownet.feeder.cuts import Cut
from flownet.formulation.couplings.feeder import FEEDER
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem, slack_of
from flownet.solve.search import Search
from flownet.study.case import Case

_SECONDS = 5  # for a true schedule, where the relaxation has already shown a breach
_LIMIT_TOLERANCE = 1e-6  # in the feeder's own per-unit quantities: a smaller excess is rounding
_NO_POWER = 1e-6  # kW
_NAMES = {
    "floor": "the lower voltage limit at bus {}",
    "ceiling": "the upper voltage limit at bus {}",
    "loading": "the limit on the loading of {}",
    "angle": "max_angle at bus {}",
    "import": "max_import",
    "export": "max_export",
}


def broken_limits(failed: Search, settled: bool) -> list[str]:
    """From a search without caps that found no schedule. If `settled`, each hub is known to have one alone."""
    problem, clock, program = failed.problem, failed.clock, failed.problem.program
    violation = failed.relaxation.violation if failed.relaxed is None else None
    if violation and violation.proof:
        return list(_unkept(problem, violation.proof))
    x, caveat, proven = violation.x if violation else None, "", failed.incumbent.infeasible
    if x is None or program.integer.any() or len(program.pairs) or len(program.squares):
        caveat = ", leaving out the rules for switching on and off"
        with share_of(clock, 1, _SECONDS if violation else np.inf):
            goal = Goal({slack_of(FEEDER): 1}, waived=frozenset([FEEDER, *problem.constraints]))
            least = search_for(problem, goal, clock, gap=0.01) if clock.left else None
            if least and least.incumbent.infeasible and settled and not violation:
                return ["the hubs must draw or feed in more than the feeder can carry within its voltage limits"]
            if least and least.incumbent.schedule:
                proven |= least.bound > _LIMIT_TOLERANCE
                done = least.incumbent.seems_optimal
                if proven or done or violation:  # otherwise a schedule within the limits may yet exist
                    x, caveat = least.incumbent.x, "" if done else " of those found"
    causes = [] if x is None else list(_limits(problem, x))
    proof = "" if proven else "; as they are not convex here, that is no proof"
    return causes + [f"that is in the schedule that breaks the feeder's limits least{caveat}{proof}"] * bool(causes)


def _unkept(problem: Problem, proof: tuple[Cut, ...]) -> Iterator[str]:
    """Which limits are at fault, where a schedule that breaks them least would take too long to find."""
    assert problem.feeder
    quantities = problem.feeder.quantities
    steps = defaultdict(set)
    for cut in proof:
        steps[_NAMES[quantities.kinds[cut.quantity]].format(quantities.places[cut.quantity])].add(cut.step)
    for limit, own in steps.items():
        yield f"{limit} cannot be kept throughout; it is too tight {when(problem.case.horizon, np.array(sorted(own)))}"


def _limits(problem: Problem, x: Floats) -> Iterator[str]:
    feeder, case = problem.feeder, problem.case
    assert feeder
    state, rest, quantities = feeder.state(x, cautious=False), feeder.at_rest(), feeder.quantities
    forms = quantities.forms(state.voltage, feeder.demand(state.draws, slice(None)), slice(None))
    if not state.reached.all():
        lost = np.flatnonzero(~state.reached)
        weakest = feeder.network.buses[np.abs(state.voltage[lost[0], feeder.network.nodes]).argmin()]
        yield (
            f"the voltage collapses around bus {weakest} {when(case.horizon, lost)}: the hubs ask too much"
            + _exchanges(problem, x, int(lost[0]), 0)
        )
    for kind, way in (("floor", 1), ("ceiling", -1), ("loading", 0), ("import", 1), ("export", -1), ("angle", 0)):
        excess = np.where((quantities.kind == kind)[:, None] & state.reached, state.values, 0)
        if (steps := np.flatnonzero(excess.max(axis=0) > _LIMIT_TOLERANCE)).size:
            row, step = map(int, np.unravel_index(excess.argmax(), excess.shape))
            line = _limit(case, kind, quantities.places[row], step, forms[row, step])
            if rest.values[row, step] > _LIMIT_TOLERANCE:
                line += "; the feeder breaks this limit then even with no hub on it"
            if state.values[row, step] > rest.values[row, step] + _LIMIT_TOLERANCE:
                line += _exchanges(problem, x, step, way)
            yield line + f"; it is broken {when(case.horizon, steps)}" * (len(steps) > 1)


def _exchanges(problem: Problem, x: Floats, step: int, way: int) -> str:
    """The hubs that exchange most in a step. `way` is 1 for only those that draw, and -1 for those that feed in."""
    powers = {
        hub.name: float(hub.draws[1].spread(problem.steps)[step].value(x[part])[0])
        for hub, part in zip(problem.hubs, problem.hub_columns, strict=True)
        if 1 in hub.draws
    }
    unit = problem.case.study.units.power
    words = [
        f"hub {name} {'draws' if power > 0 else 'feeds in'} {abs(power):.6g} {unit}"
        + (_flexible_uses(problem, x, name, step) if power > 0 else "")
        for name, power in sorted(powers.items(), key=lambda entry: -abs(entry[1]))
        if abs(power) > _no_power(problem) and power * way >= 0
    ]
    return f"; {listed(words[:3])}{', among others' * (len(words) > 3)}" * bool(words)


def _no_power(problem: Problem) -> float:
    """In the study's unit: less is a solver's rounding."""
    return _NO_POWER * problem.case.study.units.kilowatt


def _flexible_uses(problem: Problem, x: Floats, name: str, step: int) -> str:
    """The end uses of a hub that could not move out of this step."""
    hub, part = next(own for own in zip(problem.hubs, problem.hub_columns, strict=True) if own[0].name == name)
    uses = [
        with_purpose(problem.case, hub.site, device, step)
        for (device, _), intake in hub.taken.items()
        if hub.site.hub.devices[device]._is_flexible and intake[step].value(x[part])[0] > _no_power(problem)
    ]
    return f" while it supplies {listed(uses)}" if uses else ""


def _limit(case: Case, kind: str, place: Any, step: int, form: float) -> str:
    network, unit, then = case.network, case.study.units.power, when(case.horizon, step)
    assert network
    feeder, limits = network.feeder, network.voltage_limits
    if kind == "floor":
        return (
            f"the voltage at bus {place} falls to {form**0.5:.4f} pu {then}; the floor is {limits.min_vm_pu[place]:g}"
        )
    if kind == "ceiling":
        most = limits.max_vm_pu[place]
        return f"the voltage at bus {place} rises to {form**0.5:.4f} pu {then}; the ceiling is {most:g}"
    if kind == "loading":
        return f"the loading of {place} is {100 * form**0.5:.2f} % {then}; the limit is {feeder.max_loading[step]:g} %"
    if kind == "angle":
        return f"the angle at bus {place} is beyond max_angle, {feeder.max_angle:g}°, {then}"
    most = getattr(feeder, f"max_{kind}")[step]
    return f"the feeder's {kind} is {abs(form) * network.base:.6g} {unit} {then}; max_{kind} is {most:g} {unit}"
