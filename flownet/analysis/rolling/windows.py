"""The horizon cut into windows, and each window's plan as a small case of its own."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from flownet.algebra.linear import Floats
from flownet.analysis.rolling.suitability import unsuited
from flownet.analysis.rolling.supply import Supply
from flownet.analysis.uncertain import borrowed, changed, check_series
from flownet.devices.window import Window
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.time import Horizon
from flownet.inputs.values import Measure, map_values
from flownet.study.case import Case, Part
from flownet.study.hub import edges_of
from flownet.study.sizes import place_of

Past = dict[tuple[str, str], dict[str, Floats]]  # by hub and device, then by state


@dataclass(frozen=True)
class Span:
    """Steps from 0: `first` up to `stop` are carried out, and the plan goes on up to `end`."""

    first: int
    stop: int
    end: int

    @property
    def steps(self) -> int:
        return self.stop - self.first


class Windows:
    def __init__(self, case: Case) -> None:
        """Raises a StudyError if the study cannot be rolled."""
        self.case, asked, steps = case, case.analysis, case.horizon.steps
        _refuse_planning(case)
        size, ahead = _in_steps(case)
        self.spans = [Span(k, min(k + size, steps), min(k + size + ahead, steps)) for k in range(0, steps, size)]
        self.expected, place = case, ("analysis", "forecast")
        if asked.forecast:
            check_series(case, asked.forecast, place)
            seen = {name: borrowed(case, entry, (*place, name)) for name, entry in asked.forecast.items()}
            self.expected = changed(case, seen, place, "with the forecast")
        self._forecasts: dict[Place, Any] = {}
        for key, inputs in self._inputs(self.expected).items():
            map_values(inputs, lambda value, _, here: self._forecasts.setdefault(here, value), place=key)
        self._memos: dict[tuple[str, str], dict[Any, Any]] = defaultdict(dict)
        self._real_supplies = _supplies(case)
        self._expected_supplies = _supplies(self.expected) if asked.forecast else self._real_supplies
        if len(self.spans) > 1:
            _refuse_blind_delays(case, ahead)
            whole, part = (self.cut(span, {}, firm=False) for span in (Span(0, steps, steps), Span(0, size, size)))
            if faults := list(unsuited(whole, part)):
                raise StudyError(faults)

    @staticmethod
    def _inputs(case: Case) -> dict[Place, Any]:
        hubs: dict[Place, Any] = {("hubs", name): site.hub for name, site in case.sites.items()}
        return hubs | {("feeder",): case.network and case.network.feeder}

    def cut(self, span: Span, past: Past, firm: bool = True) -> Case:
        """The real values in the window, the forecast beyond it, and the devices as the `past` left them."""
        case, horizon = self.case, self.case.horizon

        def joined(real: Floats, expected: Floats) -> Floats:
            return np.concatenate([real[span.first : span.stop], expected[span.stop : span.end]])

        def seen(value: Any, measure: Measure, place: Place) -> Any:
            return joined(value, self._forecasts[place]) if measure.shape in ("varying", "mapping") else value

        inputs = {place: map_values(whole, seen, place=place) for place, whole in self._inputs(case).items()}
        sites = {}
        for name, site in case.sites.items():
            hub, expected = inputs["hubs", name], self.expected.sites[name].hub.devices
            windows = {
                key: Window(
                    span.first,
                    span.steps,
                    horizon.steps - span.end,
                    past.get((name, key), {}),
                    device,
                    expected[key],
                    firm,
                    self._memos[name, key],
                    partial(self._real_supplies[name].to, key),
                    partial(self._expected_supplies[name].to, key),
                    partial(self._real_supplies[name].surely_to, key),
                )
                for key, device in site.hub.devices.items()
            }
            sites[name] = replace(site, hub=hub, edges=edges_of(hub), windows=windows)
        start = None if horizon.start is None else horizon.start + span.first * horizon.step
        return replace(
            case,
            horizon=Horizon(span.end - span.first, horizon.hours, start, span.first),
            sites=sites,
            part=Part(span.first, span.stop, self.expected, firm=firm),
            network=case.network and case.network.under(inputs["feeder",], slice(span.first, span.end)),
            emissions_price=joined(case.emissions_price, self.expected.emissions_price),
        )


def _refuse_planning(case: Case) -> None:
    if case.horizon.periods:
        cause = "do not follow one another, so neither a rolling horizon nor the baseline can run over them"
        raise StudyError([Fault(("time", "periods"), cause)])
    cause = (
        "cannot be chosen window by window, as in a rolling horizon or the baseline; "
        "fix it in `sizes` or `link_sizes`, as a result's `sized.yaml` does"
    )
    sized = [place_of(hub, name, site.hub.devices[name]) for hub, site in case.sites.items() for name in site.to_size]
    if sized:
        raise StudyError(case.expansion.gathered([Fault((*place, "size"), cause) for place in sized]))


def _refuse_blind_delays(case: Case, ahead: int) -> None:
    """A plan that cannot see its energy arrive would send none, or send it only to be rid of it."""
    for link, sender, _ in case.district.directions:
        if (lag := case.link_end(sender, link).lag) > ahead:
            delay = f"{lag * case.horizon.hours:g}h"
            cause = (
                "is longer than a plan looks ahead, so none would see what it sends arrive; "
                f"run the study with `analysis: {{type: rolling, look_ahead: {delay}}}`, or a longer one"
            )
            raise StudyError([Fault(("links", link, "delay"), cause)])


def _supplies(case: Case) -> dict[str, Supply]:
    """By hub. Each is worked out only if one of its devices asks."""
    return {name: Supply(case, name) for name in case.sites}


def _in_steps(case: Case) -> list[int]:
    """The window and the look-ahead."""
    horizon, found, faults = case.horizon, [], []
    for field in ("window", "look_ahead"):
        length = getattr(case.analysis, field)
        try:
            found.append(1 if length is None else horizon.steps_in(min(length, horizon.steps * horizon.hours)))
        except ValueError as error:
            faults.append(Fault(("analysis", field), str(error)))
    if faults:
        raise StudyError(faults)
    return found
