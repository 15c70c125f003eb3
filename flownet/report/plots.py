"""`result.plot` and `study.plot`."""

from functools import cached_property
from typing import TYPE_CHECKING

from flownet.inputs.errors import StudyError, suggest
from flownet.report.figures import analysis, convergence, dispatch, feeder_map, region, voltage, wiring
from flownet.report.figures.district import district_sankey
from flownet.report.figures.sankey import Sankey
from flownet.report.figures.sizes import sizes
from flownet.report.figures.style import Figure
from flownet.report.figures.timeline import Timeline
from flownet.report.palette import carrier_colours
from flownet.results.arcs import LOST
from flownet.results.scenarios import one_scenario
from flownet.results.tables import Findings
from flownet.results.tracing import Trace
from flownet.results.view import Steps, View, choose_hub
from flownet.study.definition import Definition
from flownet.study.hub import edges_of

if TYPE_CHECKING:
    from collections.abc import Callable

    import plotly.graph_objects as go


def _plotly(figure: Figure) -> "go.Figure":
    import plotly.graph_objects as go

    if figure["data"] and not hasattr(go.sankey.Node, "sort"):  # an older Plotly orders the nodes itself
        figure["data"][0].get("node", {}).pop("sort", None)
    return go.Figure(figure)


class Plots:
    """Plotly figures. A study's only hub needs no name. `steps` is one step or `(first, last)`, counted from 1.

    Of a stochastic result, the most probable scenario is drawn; `result.scenario(name).plot` draws another.
    """

    def __init__(self, findings: Findings, scheduled: "Callable[[], Findings]") -> None:
        self._findings, self._scheduled = findings, scheduled

    @cached_property
    def _view(self) -> View:
        return View(one_scenario(self._scheduled()))

    def _time(self, steps: Steps) -> Timeline:
        return Timeline(self._view, self._view.span(steps))

    def sankey(self, hub: str | None = None, *, steps: Steps = None, to: str | None = None) -> "go.Figure":
        """The energy through a hub. `to` names an end use, and picks out the paths that feed it."""
        own, span = self._view.hub(hub), self._view.span(steps)
        sankey = Sankey.of_hub(own, span)
        if to is None:
            return _plotly(sankey.figure())
        trace = Trace.within(own)
        ends = [end for end in trace.ends if end.kind != LOST]
        if not (chosen := [end for end in ends if end.device == to]):
            raise StudyError(f"no energy ends in {to!r}" + suggest(to, dict.fromkeys(end.device for end in ends)))
        return _plotly(sankey.figure(sankey.feeding(trace, chosen).sum(axis=0), to))

    def district(self, *, steps: Steps = None) -> "go.Figure":
        """The energy through all the hubs, and through the links and pools between them."""
        if not self._view.layout.hubs:
            raise StudyError("the study has no hubs")
        return _plotly(district_sankey(self._view, self._view.span(steps)).figure())

    def sizes(self) -> "go.Figure":
        """What is built in each hub, and at what cost."""
        return _plotly(sizes(self._view))

    def graph(self, hub: str | None = None) -> "go.Figure":
        """A hub's devices and edges, with the edges that the schedule never uses dotted."""
        return _plotly(wiring.used_wiring(self._view.hub(hub)))

    def dispatch(self, hub: str | None = None, *, steps: Steps = None) -> "go.Figure":
        """Each carrier's supply and use through time, with prices, storage levels and commitment."""
        return _plotly(dispatch.dispatch(self._view.hub(hub), self._time(steps)))

    def region(self, hub: str | None = None, device: str | None = None, *, steps: Steps = None) -> "go.Figure":
        """A CHP's operating points in its region."""
        return _plotly(region.region(self._view.hub(hub), device, self._view.span(steps)))

    def feeder(self, *, step: int | None = None) -> "go.Figure":
        """The map in one step: by default the one in which the feeder is nearest its limits."""
        return _plotly(feeder_map.feeder_map(self._view, None if step is None else self._view.span((step, step)).start))

    def voltage(self, *, steps: Steps = None) -> "go.Figure":
        """Voltage by bus and time, against the limits."""
        return _plotly(voltage.voltage(self._view, self._time(steps)))

    def prices(self, *, steps: Steps = None) -> "go.Figure":
        """Network prices by bus and time."""
        return _plotly(voltage.prices(self._view, self._time(steps)))

    def convergence(self) -> "go.Figure":
        """The best objective and the proven bound as the search went on."""
        return _plotly(convergence.convergence(self._scheduled()))

    def analysis(self) -> "go.Figure":
        """The analysis's front, scenarios, curve, cases or windows."""
        return _plotly(analysis.analysis(self._findings.summary))

    def __repr__(self) -> str:
        return f"Plots({', '.join(name for name in vars(Plots) if name[0] != '_')})"


class StudyPlots:
    """What can be drawn before solving."""

    def __init__(self, study: Definition) -> None:
        study = study._expanded()
        study._expansion.raise_faults()
        self._hubs = study._joined_hubs()
        self._groups = study._groups()

    def graph(self, hub: str | None = None) -> "go.Figure":
        """A hub's devices and the edges that energy may take, to check the wiring. No series is read.

        A template's name stands for the row that has the most devices.
        """
        if hub is None and [*self._groups.values()] == [list(self._hubs)]:
            hub = next(iter(self._groups))
        if hub in self._groups:
            hub = max(self._groups[hub], key=lambda row: len(self._hubs[row].devices))
        name = choose_hub(hub, list(self._hubs))
        devices = self._hubs[name].devices
        try:
            edges = [(edge.source, edge.destination, edge.carrier) for edge in edges_of(self._hubs[name])]
        except StudyError as error:
            raise StudyError(fault.under("hubs", name) for fault in error.faults) from None
        ports = (side for own in self._hubs.values() for device in own.devices.values() for side in device.ports())
        colours = carrier_colours(carrier for side in ports for carrier in side)
        types = {key: device.type for key, device in devices.items()}
        markets = [key for key, device in devices.items() if getattr(device, "sell_price", None) is not None]
        return _plotly(wiring.wiring(name, types, markets, edges, colours))

    def __repr__(self) -> str:
        return "StudyPlots(graph)"
