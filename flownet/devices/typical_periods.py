"""A device in typical periods. It sees each as a study of its own, so no level or commitment carries over."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.algebra.linear import Linear
from flownet.devices.audit import Audit
from flownet.devices.base import Device
from flownet.devices.description import Rating
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.inputs.model import Input
from flownet.inputs.moments import Calendar
from flownet.inputs.values import Inputs, Measure, map_values

Parts = Sequence[tuple[slice, Device]]


def during(inputs: Inputs, steps: Any, calendar: Calendar | None = None) -> Inputs:
    """Inputs in plain numbers, with the values of these steps. What has dates is laid onto the `calendar` anew."""

    def change(value: Any, measure: Measure, _: Any) -> Any:
        return value[steps] if measure.shape in ("varying", "mapping") or measure.cuts_horizon else value

    def visit(part: Input, _: Any) -> None:
        vars(part).update(part._on_calendar(calendar) if calendar else {})

    return map_values(inputs, change, visit)


def build_in_periods(m: Model, parts: Parts) -> None:
    models = []
    for steps, device in parts:
        models.append(own := m._blank(m._builder, steps.stop - steps.start))
        with m._builder.during(steps):
            device.build(own)
        m.pairs += own.pairs
        m.derived += own.derived
    each = [(own._expressions(), Linear.of(np.zeros(own.steps))) for own in models]
    keys = dict.fromkeys(key for found, _ in each for key in found)
    m._take_over(models, {key: Linear.joined([found.get(key, zero) for found, zero in each]) for key in keys})


def audit_in_periods(a: Audit, parts: Parts) -> None:
    audits = []
    for steps, device in parts:
        audits.append(own := a._during(steps))
        device.audit(own)
        a.objections += own.objections
        a.breaches += own.breaches

    def joined(tables: list[Any], absent: float) -> Iterator[tuple[Any, Any]]:
        for key in dict.fromkeys(key for table in tables for key in table):
            values = (
                np.broadcast_to(table.get(key, absent), own.steps) for table, own in zip(tables, audits, strict=True)
            )
            yield key, np.concatenate(list(values))

    for quantity, amounts in joined([own.quantities for own in audits], 0):
        a.quantities[quantity] += amounts
    for name, values in joined([own._columns for own in audits], 0):
        a.add_to_column(name, values)
    said = [own.description for own in audits]
    series = dict(joined([own.series for own in said], 0))
    if "uncarried_cost" in a.description.series:
        series["uncarried_cost"] = series.get("uncarried_cost", 0) + a.description.series["uncarried_cost"]
    values, limits = (
        dict(joined([{(r.what, r.unit): getattr(r, field) for r in own.ratings} for own in said], np.nan))
        for field in ("value", "most")
    )
    ratings = [Rating(what, values[what, unit], limits[what, unit], unit) for what, unit in values]
    a.description = replace(said[0], series=series, ratings=ratings)


def implied_in_periods(a: Audit, evidence: Evidence, parts: Parts) -> States:
    found: States = {}
    for steps, device in parts:
        planned = {name: values[steps] for name, values in evidence.planned.items()}
        own = replace(evidence, steps=steps.stop - steps.start, planned=planned)
        for name, values in device._implied_states(a._during(steps), own).items():
            found.setdefault(name, np.zeros(a.steps))[steps] = values
    evidence.guesses[:] = dict.fromkeys(evidence.guesses)
    return found
