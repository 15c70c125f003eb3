"""A figure's time axis: a range of steps, taken one by one or in blocks."""

from datetime import timezone
from typing import Any

import numpy as np

from flownet.devices.audit import Values
from flownet.report.figures.style import axis
from flownet.report.words import duration, when
from flownet.results.view import View


class Timeline:
    """Its methods take arrays that have all the horizon's steps as their last axis."""

    def __init__(self, view: View, span: slice, block: int = 1) -> None:
        self.view, self.span, self.block = view, span, block
        self.starts = np.arange(0, span.stop - span.start, block)
        self.lengths = np.diff(np.r_[self.starts, span.stop - span.start])
        self.dated = view.horizon.start is not None
        self._unit = view.hours * 3.6e6 if self.dated else 1.0  # a step, in the axis's unit
        self._zone = None
        if self.dated:
            # The axis keeps one offset throughout, so that a change of the clocks neither folds it nor tears it.
            stamps = view.horizon.stamps()[span]
            self._first = stamps[0].tz_localize(None)
            if stamps.tz is not None:
                changes = np.ptp((stamps.tz_localize(None) - stamps.tz_convert(None)).to_numpy().view("int64"))
                self._zone = str(timezone(stamps[0].utcoffset()) if changes else stamps.tz)

    @property
    def words(self) -> str:
        return when(self.view.horizon, self.span.start + 1, self.span.stop)

    def labels(self) -> list[str]:
        """Each block in words."""
        firsts = self.span.start + self.starts
        pairs = zip((firsts + 1).tolist(), (firsts + self.lengths).tolist(), strict=True)
        steps = [f"step {a:,}" if a == b else f"steps {a:,}–{b:,}" for a, b in pairs]
        if not self.dated:
            return steps
        stamps = self.view.horizon.stamps()[firsts].tz_localize(None).strftime("%Y-%m-%d %H:%M")
        return [f"{stamp} ({words})" for stamp, words in zip(stamps, steps, strict=True)]

    def blocks(self, what: str) -> str:
        """Says what stands for each block, if there are blocks."""
        return f"{what} of each {duration(self.block * self.view.hours)}" if self.block > 1 else ""

    def reduce(self, how: Any, values: Values) -> Values:
        return how.reduceat(values[..., self.span], self.starts, axis=-1)

    def mean(self, values: Values) -> Values:
        return self.reduce(np.add, values) / self.lengths

    def at(self, steps: float) -> Any:
        """The place so many steps after the beginning. With no dates, a step is centred on its number."""
        if not self.dated:
            return self.span.start + 0.5 + steps
        return (self._first + steps * self.view.horizon.step).isoformat(" ")

    def axis(self, **settings: Any) -> dict[str, Any]:
        steps = self.span.stop - self.span.start
        settings |= {"range": [self.at(0), self.at(steps)], "showgrid": False}
        if self.dated:
            return axis("time", self._zone or "", type="date", hoverformat="%Y-%m-%d %H:%M", **settings)
        whole = {"dtick": 1} if steps < 12 else {}
        return axis("step", f"{duration(self.view.hours)} each", **settings, **whole)

    def cells(self) -> dict[str, Any]:
        """For a heatmap."""
        return {"x0": self.at(self.block / 2), "dx": self.block * self._unit}

    def bars(self, values: Values) -> dict[str, Any]:
        width = self.block * self._unit
        place = {"x0": self.at(0), "dx": width, "offset": 0.04 * width} if self.dated else self.cells()
        return {"type": "bar", "y": self.mean(values), "width": 0.92 * width} | place

    def stairs(self, values: Values, **line: Any) -> dict[str, Any]:
        """Each value holds for its whole step, also the first and the last."""
        means = self.mean(values)
        y = np.r_[means[: not self.dated], means, means[-1]]
        place = {"x0": self.at(0 if self.dated else -self.block / 2), "dx": self.block * self._unit}
        shape = "hv" if self.dated else "hvh"
        return {"type": "scatter", "mode": "lines", "y": y, "line": {"shape": shape} | line} | place

    def levels(self, opening: float, values: Values, **line: Any) -> dict[str, Any]:
        """Each value is reached as its step ends."""
        y = np.r_[opening, values[self.span][self.starts + self.lengths - 1]]
        return {
            "type": "scatter",
            "mode": "lines",
            "y": y,
            "x0": self.at(0),
            "dx": self.block * self._unit,
            "line": line,
        }
