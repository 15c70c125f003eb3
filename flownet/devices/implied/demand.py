"""How much of what a demand was not served was dropped, and how much was moved."""

from typing import Any

import numpy as np

from flownet.devices.audit import Audit, Values
from flownet.devices.demand import Curtail, Demand, Shift
from flownet.devices.implied.evidence import Evidence, States


def demand_states(demand: Demand, a: Audit, evidence: Evidence) -> States:
    curtail, shift, profile = demand.curtail, demand.shift, demand.profile
    short, states = profile - a.taken(demand.carrier), {}
    fall = rise = np.zeros(a.steps)
    if shift:
        fall, rise = shift.share * profile, shift.upward() * profile
    if curtail:
        least, most = (np.clip(edge, 0, curtail.share * profile) for edge in (short - fall, short + rise))
        # Rounding must not use up the hours.
        noise = evidence.rounding + a.tolerance if evidence.rounding and curtail.max_hours is not None else 0
        least = np.where(least > noise, least, 0)
        states["curtailed"] = _dropped(curtail, shift, a, evidence, short, least, most) if shift else least
    if shift:
        states["shifted"] = np.clip(states.get("curtailed", 0) - short, -fall, rise)
    return states


def _dropped(
    curtail: Curtail, shift: Shift, a: Audit, evidence: Evidence, short: Values, least: Values, most: Values
) -> Values:
    """What a window is short of was dropped, but the flows do not say in which of its steps."""
    planned, slack = evidence.state("curtailed"), a.tolerance + evidence.rounding
    cheapest, fewest, guessed = least.copy(), least.copy(), False
    windows = shift.windows(a.steps, a.hours)
    for steps in np.split(np.arange(a.steps), np.flatnonzero(np.diff(windows)) + 1):
        noise, low, high = a.tolerance / max(a.hours, 1) / 2 + evidence.rounding * len(steps), least[steps], most[steps]
        need, own = short[steps].sum() - low.sum(), planned[steps]
        if need > noise:
            fewest[steps] += _filled(need, high - low, low == 0, noise, curtail.price[steps])
        if abs(own.sum() - short[steps].sum()) <= noise and (own >= low - slack).all() and (own <= high + slack).all():
            cheapest[steps] = own
        elif need > noise:
            # Until a step's shortfall is all dropped, dropping more of it spares the price of moving it.
            middle, price = np.clip(short[steps], low, high), curtail.price[steps]
            parts = _filled(need, np.r_[middle - low, high - middle], np.r_[price - shift.price[steps], price], noise)
            cheapest[steps] += parts.reshape(2, -1).sum(axis=0)
            guessed = True
    if guessed and not evidence.planned:
        evidence.guesses.append("what it was not served is taken as curtailed in the cheaper steps")
    hours = np.count_nonzero(cheapest > a.tolerance) * a.hours
    return cheapest if curtail.max_hours is None or hours <= curtail.max_hours + 1e-6 * a.hours else fewest


def _filled(amount: float, room: Values, rank: Any, noise: float, price: Any = 0) -> Values:
    """Pour `amount` into the places of lowest rank, the roomiest and then the cheapest first, but not mere noise."""
    order, poured = np.lexsort((price + 0 * room, -room, rank)), np.zeros(len(room))
    left = amount - (room[order].cumsum() - room[order])
    poured[order] = np.where(left > noise, np.minimum(left, room[order]), 0)
    return poured
