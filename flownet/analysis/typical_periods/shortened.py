"""A case with only the periods that were picked."""

from dataclasses import replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Ints
from flownet.analysis.typical_periods.picking import Pick
from flownet.devices.building import Building
from flownet.devices.demand import Curtail
from flownet.devices.sized import SIZE_STATES
from flownet.devices.storage import Storage
from flownet.devices.typical_periods import during
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.model import Input
from flownet.inputs.time import Horizon, Span
from flownet.inputs.values import Measure, map_values
from flownet.study.case import Case
from flownet.study.constraints import ResolvedConstraint
from flownet.study.hub import edges_of


def shortened(case: Case, picks: list[Pick], length: int) -> Case:
    """Raises a StudyError if something in it spans several periods."""
    whole, spans = case.horizon, []
    for number, own in enumerate(picks):
        start = None if whole.start is None else whole.start + own.number * length * whole.step
        spans.append(Span(slice(number * length, (number + 1) * length), own.weight, start))
    steps = np.concatenate([own.number * length + np.arange(length) for own in picks])
    horizon = Horizon(len(steps), whole.hours, periods=tuple(spans))

    def renumbered(value: Any, measure: Measure, place: Place) -> Any:
        return _windows(value, length, place) if measure.cuts_horizon else value

    def for_one_period(part: Input, _: Place) -> None:
        """What is given once for the horizon must not count anew in each period."""
        if isinstance(part, Storage | Building):
            vars(part).update(initial=None, final=None)
        elif isinstance(part, Curtail) and part.max_hours is not None:
            vars(part).update(max_hours=part.max_hours * length / whole.steps)

    sites = {}
    for name, site in case.sites.items():
        hub = during(map_values(site.hub, renumbered, for_one_period, place=("hubs", name)), steps)
        sites[name] = replace(site, hub=map_values(hub, _consecutive), edges=edges_of(hub))
    for link, sender, _ in case.district.directions:
        if case.link_end(sender, link).lag >= length:
            raise StudyError([Fault(("links", link, "delay"), "must be shorter than a typical period")])
    return replace(
        case,
        horizon=horizon,
        sites=sites,
        network=case.network and case.network.under(during(case.network.feeder, steps), steps),
        constraints={name: _constraint(name, rule, steps, horizon) for name, rule in case.constraints.items()},
        emissions_price=case.emissions_price[steps],
    )


def _windows(numbers: Ints, length: int, place: Place) -> Ints:
    """As `period_numbers` has them with typical periods: from 1, unless one window is the whole horizon."""
    if not numbers.any():
        return numbers
    if not np.diff(numbers, prepend=-1)[::length].all():
        cause = "runs from one typical period into the next; use `horizon`, or a duration that fits into each"
        raise StudyError([Fault(place, cause)])
    return numbers + 1


def _consecutive(value: Any, measure: Measure, _: Place) -> Any:
    return np.unique(value, return_inverse=True)[1] + 1 if measure.cuts_horizon and value.any() else value


def _constraint(name: str, rule: ResolvedConstraint, steps: Ints, horizon: Horizon) -> ResolvedConstraint:
    windows = _windows(rule.windows, len(steps) // len(horizon.periods), ("constraints", name, "per"))[steps]
    weights = {column: weight[steps] for column, weight in rule.weights.items()}
    if not windows.any():  # a size counts once, in the first step
        once = np.arange(len(steps)) == 0
        for column, weight in rule.weights.items():
            weights[column] = once * weight[0] if column.name in SIZE_STATES else weights[column] * horizon.weights
    numbers = np.unique(windows, return_inverse=True)[1]
    return ResolvedConstraint(weights, numbers, rule.lower[steps], rule.upper[steps], rule.unit)
