"""Results side by side."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from flownet.api.result import NoSchedule, Result
from flownet.api.study import open_result
from flownet.inputs.errors import StudyError
from flownet.report.comparison import tables, words
from flownet.report.plots import _plotly
from flownet.results.folder import write_page
from flownet.results.tables import Findings

if TYPE_CHECKING:
    import plotly.graph_objects as go


class ComparisonPlots:
    """Plotly figures. Of a stochastic result, the feeder is drawn in the most probable scenario."""

    def __init__(self, results: tables.Results) -> None:
        from flownet.report.comparison.figures import Figures

        self._figures = Figures(results)

    def costs(self) -> "go.Figure":
        """What each hub pays more than in the first result."""
        return _plotly(self._figures.costs())

    def voltage(self) -> "go.Figure":
        """The feeder's lowest and highest voltage in each step, and the limits."""
        return _plotly(self._figures.voltage())

    def supply(self) -> "go.Figure":
        """The power that the feeder takes from its source."""
        return _plotly(self._figures.supply())


class Comparison:
    """What `compare` returns. The first result is the one that the others are measured against."""

    def __init__(self, results: tables.Results) -> None:
        self._results = results

    @property
    def totals(self) -> pd.DataFrame:
        """A row for each result: its cost and extra cost, its violations with those removed and added, its feeder."""
        return tables.totals(self._results)

    @property
    def costs(self) -> pd.DataFrame:
        """Hubs × results."""
        return tables.costs(self._results)

    @property
    def extra_costs(self) -> pd.DataFrame:
        """Hubs × the results after the first: what each pays more than in the first."""
        return tables.extra_costs(self._results)

    @property
    def violations(self) -> pd.DataFrame:
        """Each rule that any result breaks × results: the number of steps in which it is broken."""
        return tables.violations(self._results)

    @property
    def plot(self) -> ComparisonPlots:
        """Plotly figures: `costs`, `voltage` and `supply`."""
        return ComparisonPlots(self._results)

    def report(self, path: str | Path) -> None:
        """Write the results side by side, as one HTML file that needs no network."""
        from flownet.report.comparison.page import page

        write_page(Path(path), page(self._results))

    def _repr_html_(self) -> str:
        from flownet.report.comparison.page import card

        return str(card(self._results))

    def __repr__(self) -> str:
        return "\n".join(words.lines(self._results))


def compare(results: Mapping[str, Result | str | Path]) -> Comparison:
    """Set named results, or their folders, side by side. The others are measured against the first."""
    if not isinstance(results, Mapping) or len({str(name) for name in results}) < max(len(results), 2):
        raise StudyError('compare needs two or more results, each with its own name: {"alone": a, "coordinated": b}')
    found = {str(name): _findings(str(name), result) for name, result in results.items()}
    (first, base), *others = ((name, own.summary) for name, own in found.items())
    for name, own in others:
        if own["units"] != base["units"]:
            units = [" and ".join(each["units"].values()) for each in (own, base)]
            raise StudyError(f"{name} is in {units[0]}, and {first} in {units[1]}; run both in the same units")
        if own["steps"] != base["steps"] or not math.isclose(own["time"]["step"], base["time"]["step"]):
            times = [f"{each['steps']} × {each['time']['step']:g} h" for each in (own, base)]
            raise StudyError(f"{name} covers {times[0]}, and {first} {times[1]}; run both over the same steps")
    return Comparison(found)


def _findings(name: str, result: object) -> Findings:
    if isinstance(result, str | Path):
        result = open_result(result)
    if not isinstance(result, Result):
        raise StudyError(f"{name} must be a result or its folder, not a {type(result).__name__}")
    try:
        return result._scheduled()
    except NoSchedule as error:
        raise StudyError(f"{name} cannot be compared: {error}") from None
