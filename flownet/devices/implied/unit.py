"""When units are on, and what each of several identical ones takes and gives."""

from typing import Any

import numpy as np

from flownet.devices.audit import Audit
from flownet.devices.implied.commitment import commit, take_turns
from flownet.devices.implied.evidence import Evidence, States
from flownet.devices.implied.sharing import Sharing, tried
from flownet.devices.unit import Unit


def unit_states(unit: Unit, a: Audit, evidence: Evidence) -> States:
    if unit.count == 1 and not unit._committed():
        return {}
    names = [f"unit {number + 1} " for number in range(unit.count)] if unit.count > 1 else [""]
    takes, gives = unit.ports()
    totals = {f"{c} in": a.taken(c) for c in takes} | {f"{c} out": a.given(c) for c in gives}
    slack = a.tolerance + evidence.rounding
    # The plan's own shares stand in the steps where they still add up to the flows.
    shares = {port: np.array([evidence.state(name + port) for name in names]) for port in totals}
    stands = np.all([np.abs(shares[port].sum(axis=0) - total) <= slack for port, total in totals.items()], axis=0)
    flowing = np.any([total > a.tolerance for total in totals.values()], axis=0)
    ways = [Sharing(unit, a, totals, busy + 1, slack, flowing & ~stands) for busy in range(unit.count)]
    misfits = np.array([way.misfit for way in ways])
    # For 0 to `count` busy units × steps: whether so many come as near to the flows as any number does.
    possible = np.vstack([~flowing, flowing & (misfits <= misfits.min(axis=0) + slack)])
    on = np.ones((unit.count, a.steps), bool)
    if unit._committed():
        working = np.any([share > a.tolerance for share in shares.values()], axis=0)
        planned = np.array([evidence.state(name + "on") for name in names])
        rank = np.argsort(np.argsort(planned != 1, axis=0, kind="stable"), axis=0)
        needed = np.where(stands, working, rank < possible.argmax(axis=0))
        allowed = np.where(stands, working, rank < unit.count - possible[::-1].argmax(axis=0))
        allowed |= _may_idle(unit, a, totals, not evidence.planned)
        on = np.array([commit(unit, a.hours, *own) for own in zip(needed, allowed, planned, strict=True)])
        if not evidence.planned:
            on = take_turns(on, unit._was_on())
            costs = unit.start_cost.any() or unit.stop_cost.any() or unit.running_cost.any()
            if costs and (allowed & ~needed).any():
                evidence.guesses.append("where its flows allow either, it is taken to be on or off as is cheapest")
    counts = np.arange(unit.count + 1)[:, None]
    busy = np.where(possible & (counts <= on.sum(axis=0)), counts, 0).max(axis=0)
    doubtful = unit.ramp is not None or (misfits.min(axis=0) > slack)
    if unit.count > 1 and (doubtful & flowing & ~stands).any():
        evidence.guesses.append("how its units share the load is assumed, and another way may break less")
    states = {}
    for number, name in enumerate(names):
        if unit._committed():
            states[name + "on"] = on[number] * 1.0
        for port in totals if name else ():
            assumed = np.select(
                [busy == way.busy for way in ways], [way.flow(port, on[:number].sum(axis=0)) for way in ways]
            )
            states[name + port] = np.where(stands, shares[port][number], assumed * on[number])
    return states


def _may_idle(unit: Unit, a: Audit, totals: States, mind_ramps: bool) -> Any:
    """The steps in which a unit can be on with no flow."""
    idle = (tried(unit, a, {port: 0 * total for port, total in totals.items()})[0] == 0) & (unit.available > 0)
    if mind_ramps and unit.ramp is not None and np.max(unit.minimum()) > unit.ramp.min() * a.hours:
        # Only a start or a stop excuses a leap.
        output = tried(unit, a, totals)[1] / unit.count
        first = output[0] if unit.initial.output is None else unit.initial.output
        leap = np.abs(np.diff(output, prepend=first)) > unit.ramp * a.hours + a.tolerance
        idle &= ~leap & ~np.r_[leap[1:], False]
    return idle
