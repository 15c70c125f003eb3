"""Results on shared axes. Each keeps its colour and its dashes from figure to figure."""

import math
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from flownet.inputs.errors import StudyError
from flownet.report.comparison import tables
from flownet.report.comparison.words import money_digits
from flownet.report.figures import voltage
from flownet.report.figures.style import AMOUNT, Figure, axis, figure, text
from flownet.report.figures.timeline import Timeline
from flownet.report.palette import ACCENT, ALERT, MUTED, OTHERS, diverging
from flownet.results.scenarios import one_scenario
from flownet.results.view import View

_MOST_NUMBERS = 2_000_000  # in the maps of voltage, together
_MOST_BARS = 30
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}


class Figures:
    def __init__(self, results: tables.Results) -> None:
        self._results = results
        self._colours = dict(zip(results, cycle((MUTED, ACCENT, *OTHERS[1:]))))
        self._dashes = dict(zip(results, cycle(("dot", "solid", "dash", "dashdot"))))

    @cached_property
    def _views(self) -> dict[str, View]:
        views = {name: View(one_scenario(found)) for name, found in self._results.items() if found.layout.feeder}
        if not views:
            raise StudyError("none of the results has a feeder")
        return views

    @cached_property
    def _time(self) -> Timeline:
        views = list(self._views.values())
        block = math.ceil(sum(len(view.tables["buses"]) for view in views) / _MOST_NUMBERS)
        return Timeline(views[0], views[0].span(None), block)

    def _label(self, name: str) -> str:
        scenario = self._views[name].summary.get("scenario")
        return name + (f", scenario {scenario['name']}" if scenario else "")

    def _line(self, name: str, values: Any, **more: Any) -> dict[str, Any]:
        trace = self._time.stairs(values, color=self._colours[name], dash=self._dashes[name], width=2)
        on_top = {"zorder": 1} if self._dashes[name] != "solid" else {}  # or a solid line would hide it
        return trace | {"name": text(self._label(name)), "legendgroup": f"result {text(name)}"} | on_top | more

    def costs(self) -> Figure:
        first, *others = self._results
        currency = self._results[first].summary["units"]["currency"]
        extra = tables.extra_costs(self._results).dropna(how="all").round(money_digits(self._results))
        note = f"The {_MOST_BARS} hubs whose cost changes most" * (len(extra) > _MOST_BARS)
        extra = extra.loc[extra.abs().max(axis=1).nlargest(_MOST_BARS).index] if note else extra
        bars = [
            {"type": "bar", "orientation": "h", "name": text(name), "y": list(map(text, extra.index))}
            | {"x": extra[name].to_numpy(), "marker": {"color": self._colours[name]}, "xhoverformat": AMOUNT}
            for name in others
        ]
        return figure(
            bars,
            f"What each hub pays more than in '{first}'",
            note,
            170 + len(extra) * (10 + 16 * len(others)),
            xaxis=axis("extra cost", currency, zeroline=True),
            yaxis={"type": "category", "autorange": "reversed", "showgrid": False},
            showlegend=True,
            legend=_LEGEND,
            margin={"t": 84},
        )

    def voltage(self) -> Figure:
        time, data, limits = self._time, [], set()
        for name, view in self._views.items():
            own = voltage.Voltages(view)
            watched = ~np.isnan(own.floor)
            for extreme, limit in ((np.fmin, own.floor), (np.fmax, own.ceiling)):
                worst = time.reduce(extreme, extreme.reduce(own.values[watched], axis=0))
                values = np.repeat(worst, time.lengths)
                data.append(self._line(name, values, showlegend=extreme is np.fmin, yhoverformat=".4f"))
                if np.ptp(limit[watched]) == 0:  # a line for limits that differ from bus to bus would mislead
                    limits.add(float(limit[watched][0]))
        for number, limit in enumerate(sorted(limits)):
            line = time.stairs(np.full(time.view.steps, limit), color=ALERT, dash="dash", width=1.2)
            data.append(line | {"name": "limits", "legendgroup": "limits", "showlegend": not number})
        return self._over_time(data, "Lowest and highest voltage", time.blocks("the worst"), axis("voltage", "pu"))

    def supply(self) -> Figure:
        time = self._time
        data = [
            self._line(name, view.wide("feeder", "supply")[0], yhoverformat=AMOUNT)
            for name, view in self._views.items()
        ]
        return self._over_time(data, "Power from the source", time.blocks("the mean"), axis("power", time.view.power))

    def _over_time(self, data: list[Any], title: str, note: str, yaxis: dict[str, Any]) -> Figure:
        axes = {"xaxis": self._time.axis(), "yaxis": yaxis}
        return figure(data, title, note, 400, showlegend=True, legend=_LEGEND, margin={"t": 84}, **axes)

    def maps(self) -> dict[str, Figure]:
        """Each result's voltages by bus and time, on one scale."""
        maps = {}
        for name, view in self._views.items():
            maps[name] = own = voltage.voltage(view, Timeline(view, view.span(None), self._time.block))
            own["layout"]["title"]["text"] = text(f"Voltage by bus and time: {name}")
        scales = [own["layout"]["coloraxis"] for own in maps.values()]
        low, high = min(scale["cmin"] for scale in scales), max(scale["cmax"] for scale in scales)
        for own in maps.values():
            own["layout"]["coloraxis"] |= {"cmin": low, "cmax": high, "colorscale": diverging(low, 1, high)}
            own["layout"]["xaxis2"]["range"] = [low - 0.06 * (high - low), high + 0.06 * (high - low)]
        return maps
