"""A plan's rows, laid onto the study's edges, devices and steps."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from flownet.devices.audit import Values
from flownet.devices.implied import States
from flownet.inputs.errors import describe_steps, suggest
from flownet.inputs.reading.cells import fold
from flownet.inputs.values import LARGEST
from flownet.results.csv_files import _unmark
from flownet.results.replay.sheets import NAMES, Sheet
from flownet.results.replay.sources import Plan
from flownet.study.case import Case

Flows = dict[str, Values]  # by hub: edges × steps


def match_flows(case: Case, plan: Plan) -> tuple[Flows, list[str]]:
    """The power on every edge, and a warning if some are not listed."""
    sheet, horizon = plan.flows, case.horizon
    if plan.hours is not None and not math.isclose(plan.hours, horizon.hours):
        raise sheet.error(f"its steps last {plan.hours:g} h, and the study's {horizon.hours:g} h")
    if sheet.table.empty and any(site.edges for site in case.sites.values()):
        raise sheet.error("has no rows")
    steps, power = _steps(case, sheet), sheet.table["power"].to_numpy(float) * plan.scale(case)
    for row in np.flatnonzero(~(np.abs(power) <= LARGEST))[:1]:
        raise sheet.error(
            "the power is missing; write 0 for no flow" if np.isnan(power[row]) else "the power is too large", row
        )
    flows = {hub: np.full((len(site.edges), horizon.steps), np.nan) for hub, site in case.sites.items()}
    edges: dict[tuple[str, int], Any] = {}
    for names, rows in _groups(sheet, "hub", "source", "destination", "carrier"):
        try:
            edge = _edge(case, *names)
        except ValueError as error:
            if power[rows].any():  # an edge that the study lacks does no harm while it carries nothing
                raise sheet.error(str(error), rows[power[rows] != 0][0]) from None
        else:
            edges[edge] = np.r_[edges[edge], rows] if edge in edges else rows
    for (hub, number), rows in edges.items():
        _refuse_repeats(sheet, rows, steps, "edge")
        flows[hub][number, steps[rows]] = power[rows]
    return {hub: np.nan_to_num(own) for hub, own in flows.items()}, list(_gaps(flows))


def match_states(case: Case, plan: Plan) -> dict[tuple[str, str], States]:
    """By hub and device, in the plan's own units. Rows of devices that the study lacks are passed over."""
    if (sheet := plan.states) is None:
        return {}
    steps = _steps(case, sheet, beyond=True)
    found: dict[tuple[str, str], States] = {}
    columns = {name: sheet.table[name].to_numpy(float) for name in sheet.table if name not in ("step", *NAMES)}
    for (hub, device), rows in _groups(sheet, "hub", "device"):
        try:
            hub = _hub(case, hub)
            device = _known(device, case.sites[hub].hub.devices, "device")
        except ValueError:
            continue
        rows = rows[steps[rows] < case.horizon.steps]
        _refuse_repeats(sheet, rows, steps, "device")
        found[hub, device] = states = {}
        for column, values in columns.items():
            if not np.isnan(values[rows]).all():
                name = _unmark(column).removeprefix("state ")
                states[name] = np.full(case.horizon.steps, np.nan)
                states[name][steps[rows]] = values[rows]
    return found


def _groups(sheet: Sheet, *columns: str) -> Iterator[tuple[list[str], Any]]:
    """The names in these columns, blank where there is none, and the rows that have them."""
    keys = sheet.table.reindex(columns=list(columns)).astype(object).fillna("")
    for names, rows in keys.groupby(list(columns), sort=False).indices.items():
        yield [str(name) for name in names], rows


def _steps(case: Case, sheet: Sheet, beyond: bool = False) -> Any:
    """From 0. Times count only where there are no steps, so a plan can be tried on another day."""
    table, count = sheet.table, case.horizon.steps
    if "scenario" in table and table["scenario"].nunique() > 1:
        raise sheet.error("holds several scenarios; keep the rows of one, or in Python pass `result.scenario(name)`")
    if "step" not in table:
        return _by_time(case, sheet)
    steps = table["step"].to_numpy(float)
    for row in np.flatnonzero(~((steps >= 1) & (steps <= (LARGEST if beyond else count)) & (steps == steps.round())))[
        :1
    ]:
        found = "the step is missing" if np.isnan(steps[row]) else f"there is no step {steps[row]:g}"
        raise sheet.error(f"{found}; the study's run from 1 to {count}", row)
    return steps.astype(int) - 1


def _by_time(case: Case, sheet: Sheet) -> Any:
    stamps = case.horizon.stamps()
    if case.horizon.start is None:
        raise sheet.error("has no column 'step', and the study has no dates to match its times with")
    steps = np.zeros(len(sheet.table), int)
    for text, rows in sheet.table.groupby(sheet.table["time"].astype(str)).indices.items():
        try:
            stamp = pd.to_datetime(text, format="ISO8601")
            steps[rows] = stamps.get_loc(stamp if stamp.tz else stamp.tz_localize(stamps.tz, "NaT", "NaT"))
        except (ValueError, KeyError, TypeError):
            cause = (
                f"no step begins at {text!r:.40}; write times like {stamps[0].isoformat(' ')}, or add a column 'step'"
            )
            raise sheet.error(cause, rows[0]) from None
    return steps


def _refuse_repeats(sheet: Sheet, rows: Any, steps: Any, what: str) -> None:
    rows = rows[np.lexsort((rows, steps[rows]))]
    for place in np.flatnonzero(np.diff(steps[rows]) == 0)[:1]:
        first, second = rows[place : place + 2]
        raise sheet.error(f"this {what} is already listed for step {steps[first] + 1}, in {sheet.where(first)}", second)


def _hub(case: Case, name: str) -> str:
    return next(iter(case.sites)) if not name and len(case.sites) == 1 else _known(name, case.sites, "hub")


def _edge(case: Case, hub: str, source: str, destination: str, carrier: str) -> tuple[str, int]:
    site = case.sites[hub := _hub(case, hub)]
    try:
        ends = tuple(_known(name, site.hub.devices, "device") for name in (source, destination))
        joining = {edge.carrier: k for k, edge in enumerate(site.edges) if (edge.source, edge.destination) == ends}
        if not joining:
            raise ValueError(f"no edge leads from {ends[0]} to {ends[1]}")
        if not carrier and len(joining) == 1:
            return hub, joining.popitem()[1]
        return hub, joining[_known(carrier, joining, "carrier", f" from {ends[0]} to {ends[1]}")]
    except ValueError as error:
        raise ValueError(f"hub {hub}: {error}") from None


def _known(text: str, names: Collection[str], noun: str, where: str = "") -> str:
    """A spreadsheet may keep or drop the apostrophe before a name, change its case, or write 007 as 7."""
    for form in (text, _unmark(text)):
        if form in names:
            return form
    alike = [name for name in names if _plain(name) == _plain(text)]
    if len(alike) == 1:
        return alike[0]
    raise ValueError(
        (f"there is no {noun} {text!r:.60}" if text else f"name the {noun}") + where + suggest(text, names)
    )


def _plain(name: str) -> str | float:
    name = fold(name).lstrip("' ")
    try:
        return number if math.isfinite(number := float(name.replace(",", "."))) else name
    except ValueError:
        return name


def _gaps(flows: Flows) -> Iterator[str]:
    if not flows:
        return
    lacking = np.isnan(np.vstack(list(flows.values())))
    if not lacking.any():
        return
    hubs = [f"hub {hub}" for hub, own in flows.items() if own.size and np.isnan(own).all()]
    steps = [describe_steps(np.flatnonzero(lacking.all(axis=0)))] if lacking.all(axis=0).any() else []
    wholly = f", with none at all for {' or '.join([*hubs[:5], *steps])}" if hubs or steps else ""
    yield f"the schedule lacks {lacking.sum():,} of {lacking.size:,} rows{wholly}; those flows are taken as 0"
