"""The power flow of a schedule, confirmed by pandapower: the feeder's part of the audit, and its reported figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flownet.feeder.closed_links import TOLERANCE
from flownet.feeder.feeder import NEAR
from flownet.feeder.figures import Figures, own_figures
from flownet.feeder.limits import SLACK, Limit, limits
from flownet.feeder.network import Network, Steps
from flownet.feeder.reference import pandapowers_figures
from flownet.inputs.errors import describe_steps

AGREEMENT = 1e-4  # pu, between the power flow's voltages and the optimiser's
SAME = 1e-6  # between pandapower's figures and flownet's: in pu, in radians, or as a share of the largest
LONG = 100  # up to so many steps, pandapower solves them all
_CRITICAL = 5 * NEAR  # from a limit, so that every step that is reported as reaching it is within this
SAMPLE = 24  # of a longer run's steps, beside the critical ones

_COMPLAINTS = {
    "collapse": "pandapower's power flow does not converge",
    "floor": "the voltage at {} is below its floor",
    "ceiling": "the voltage at {} is above its ceiling",
    "loading": "{} is overloaded",
    "angle": "the angle at {} is beyond max_angle",
    "import": "max_import is exceeded",
    "export": "max_export is exceeded",
}


@dataclass(frozen=True)
class PowerFlow:
    """Each table has a row for each step. Powers are in the study's unit."""

    voltage: pd.DataFrame
    angle: pd.DataFrame
    loading: pd.DataFrame
    active: pd.DataFrame  # into each branch at its first end
    reactive: pd.DataFrame
    losses: pd.DataFrame
    supply: Any
    near: list[Limit]  # the limits, at the places that come near them in some step
    confirmed: list[int]  # the steps, from 0, that pandapower solved
    disputes: tuple[str, ...] = ()  # where pandapower's figures are not these


class Violation(NamedTuple):
    """A limit that is broken at one place. Its figures have an entry for each of its steps, NaN for a collapse."""

    place: str  # "bus 18", "line 3", "trafo 0", "source", or "feeder" for a collapse
    what: str  # floor, ceiling, loading, angle, import, export, or collapse: the step has no power flow
    steps: Steps  # from 0
    values: Any
    limits: Any
    unit: str


def replay(network: Network, draws: Mapping[int, Any]) -> PowerFlow:
    """`draws` holds each bus's complex power in each step. A step that does not converge is all NaN."""
    steps, powers = np.arange(len(network.demand)), network.by_step(draws)
    is_short = len(steps) <= LONG
    found = theirs = pandapowers_figures(network, powers, steps) if is_short else own_figures(network, powers)
    near = []
    critical = [_peak(table) for table in (found.loading, found.supply, -found.supply, found.losses.sum(axis=1))]
    for limit in limits(network, found):
        excess = limit.excess
        near.append(limit.at(np.fmax.reduce(excess, axis=0) > -_CRITICAL))
        critical += [_peak(excess), _peak(limit.value, lowest=np.any(limit.scale < 0))]
    disputes: tuple[str, ...] = ()
    if not is_short:
        steps = _steps_to_confirm(critical, np.isnan(found.supply))
        theirs = pandapowers_figures(network, powers, steps)
        disputes = tuple(_disputes(network, Figures(*(table[steps] for table in found)), theirs, steps))
    voltage, angle = (pd.DataFrame(table, columns=network.buses) for table in found[:2])
    loading, active, reactive, losses = (pd.DataFrame(table, columns=network.branches) for table in found[2:6])
    confirmed = steps[~np.isnan(theirs.supply)].tolist()
    return PowerFlow(voltage, angle, loading, active, reactive, losses, found.supply, near, confirmed, disputes)


def _peak(table: Any, lowest: Any = False) -> int:
    """The step with the highest or the lowest value."""
    rows = table.reshape(len(table), -1)
    if lowest:
        return int(np.fmin.reduce(rows, axis=1, initial=np.inf).argmin())
    return int(np.fmax.reduce(rows, axis=1, initial=-np.inf).argmax())


def _steps_to_confirm(critical: list[int], failed: Any) -> Any:
    """The extremes and the step nearest each kind of limit, some with no power flow, and a sample of the rest."""
    rest = np.setdiff1d(np.flatnonzero(~failed), critical)
    return np.unique(np.r_[critical, _spread(rest, SAMPLE), _spread(np.flatnonzero(failed), SAMPLE // 4)])


def _spread(steps: Any, count: int) -> Any:
    """Strides of the golden ratio cover the horizon evenly, and never fall in with the days or the weeks."""
    if len(steps) <= count:
        return steps
    return steps[(np.arange(count) * (5**0.5 - 1) / 2 % 1 * len(steps)).astype(int)]


def _disputes(network: Network, ours: Figures, theirs: Figures, steps: Any) -> Iterator[str]:
    if (odd := np.isnan(ours.supply) != np.isnan(theirs.supply)).any():
        yield f"only one of flownet's power flow and pandapower's converges in {describe_steps(steps[odd])}"
    # pandapower stops at this mismatch at each node.
    rough = network.net.user_pf_options.get("tolerance_mva", TOLERANCE) * network.size * network.base
    power = SAME * np.fmax.reduce(np.hypot(ours.active, ours.reactive), None, initial=network.typical_power) + rough
    least = min((end.full for end in network.ratings), default=1) * network.base
    buses, branches = [f"bus {bus}" for bus in network.buses], network.branches
    for what, places, difference, allowed in (
        ("voltage at", buses, ours.voltage - theirs.voltage, SAME),
        ("angle at", buses, (ours.angle - theirs.angle + 180) % 360 - 180, np.degrees(SAME)),
        ("loading of", branches, ours.loading - theirs.loading, SAME * (100 + ours.loading) + 100 * rough / least),
        ("active power of", branches, ours.active - theirs.active, power),
        ("reactive power of", branches, ours.reactive - theirs.reactive, power),
        ("loss in", branches, ours.losses - theirs.losses, power),
        ("supply from", ["the source"], (ours.supply - theirs.supply)[:, None], power),
    ):
        differs = np.abs(difference) > allowed
        for column in np.flatnonzero(differs.any(axis=0)):
            when = describe_steps(steps[differs[:, column]])
            yield f"the {what} {places[column]} differs from pandapower's in {when}"


def violations(flow: PowerFlow) -> list[Violation]:
    """Every limit that the power flow breaks, in the order in which they are first broken."""
    failed = np.flatnonzero(np.isnan(flow.supply))
    found = (
        [Violation("feeder", "collapse", failed, flow.supply[failed], flow.supply[failed], "")] if len(failed) else []
    )
    for limit in flow.near:
        broken = limit.excess > SLACK
        for column in np.flatnonzero(broken.any(axis=0)):
            steps = np.flatnonzero(broken[:, column])
            figures = limit.value[steps, column], limit.limit[steps, column]
            found.append(Violation(limit.places[column], limit.what, steps, *figures, limit.unit))
    return sorted(found, key=lambda violation: violation.steps[0])


def disagreements(network: Network, flow: PowerFlow, expected: Any = None) -> Iterator[str]:
    """Why the figures cannot be trusted, whatever the limits. `expected`: the optimiser's voltages, steps × nodes."""
    yield from flow.disputes
    if expected is not None:
        differs = (flow.voltage - np.abs(expected[:, network.nodes])).abs() > AGREEMENT
        for bus in differs.columns[differs.any()]:
            when = describe_steps(np.flatnonzero(differs[bus]))
            yield f"the voltage at bus {bus} differs from the optimiser's in {when}"


def objections(network: Network, flow: PowerFlow, expected: Any = None) -> Iterator[str]:
    """The disagreements, and then the violations in words: one line for each limit."""
    yield from disagreements(network, flow, expected)
    for violation in violations(flow):
        yield f"{_COMPLAINTS[violation.what].format(violation.place)} in {describe_steps(violation.steps)}"
