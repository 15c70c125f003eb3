"""A CHP's operating points in its region."""

import re

import numpy as np

from flownet.inputs.errors import StudyError, suggest
from flownet.report.figures.style import AMOUNT, Figure, axis, figure, remark, text
from flownet.report.palette import INK, MUTED, translucent
from flownet.report.words import counted
from flownet.results.view import HubView


def with_regions(hub: HubView) -> list[str]:
    return [name for name, device in hub.devices.items() if device.region]


def region(hub: HubView, name: str | None, span: slice) -> Figure:
    """Points that coincide are drawn once, larger."""
    names = with_regions(hub)
    if not names:
        raise StudyError(f"hub {hub.name} has no CHP with an operating region")
    name = names[0] if name is None and len(names) == 1 else name
    if name is None or name not in names:
        cause = "name a CHP" if name is None else f"hub {hub.name} has no CHP {name!r}"
        raise StudyError(cause + suggest(name or "", names))
    shape, states = hub.devices[name].region, hub.states[name]
    assert shape
    units = [found[1] for key in states if (found := re.fullmatch(rf"(unit \d+ ){shape.carriers[0]} out", key))]
    each = [[states[f"{unit}{carrier} out"] for carrier in shape.carriers] for unit in units]
    outputs = np.array(each or [[hub.given(name, carrier) for carrier in shape.carriers]])[:, :, span]
    corners = np.array([*shape.corners, shape.corners[0]])
    running = outputs.any(axis=1)
    points, steps = outputs.transpose(0, 2, 1)[running], np.nonzero(running)[1] + span.start + 1
    cells = np.round(points / np.abs(corners).max() * 400)
    _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
    outline = {"type": "scatter", "mode": "lines", "x": corners[:, 1], "y": corners[:, 0], "fill": "toself"}
    outline |= {"line": {"color": MUTED, "width": 1.5}, "fillcolor": translucent(MUTED, 0.08), "hoverinfo": "skip"}
    size = 8 * np.sqrt(counts) if counts.max(initial=1) <= 12 else 6 + 22 * np.sqrt(counts / counts.max())
    power = text(hub.view.power)
    dots = {
        "type": "scatter",
        "mode": "markers",
        "x": points[first, 1],
        "y": points[first, 0],
        "marker": {"size": size, "color": translucent(INK, 0.6), "line": {"color": "white", "width": 1}},
        "text": [
            f"step {step}" + f" and {n - 1} more" * (n > 1)
            for step, n in zip(steps[first], counts.tolist(), strict=True)
        ],
        "hovertemplate": f"%{{text}}<br>%{{y:{AMOUNT}}} and %{{x:{AMOUNT}}} {power}<extra></extra>",
        "cliponaxis": False,
    }
    steps_on = f"{running.sum():,} of {counted(running.size, 'unit step' if units else 'step')}"
    note = f"On in {steps_on}; larger dots are more steps"
    return figure(
        [outline | {"name": "region"}, dots | {"name": "operating points"}],
        f"Operating points of {name}",
        remark(hub.view, note),
        xaxis=axis(shape.carriers[1], hub.view.power, rangemode="tozero"),
        yaxis=axis(shape.carriers[0], hub.view.power, rangemode="tozero"),
        showlegend=False,
    )
