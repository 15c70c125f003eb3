"""Whether each device can be built window by window. That is read off its equations, so it holds for a user's own."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from flownet.algebra.linear import Linear
from flownet.algebra.program import Builder
from flownet.devices.model import Model
from flownet.formulation.hub import build_device
from flownet.inputs.errors import Fault, StudyError
from flownet.study.case import Case

_LINKED = (
    "its `build` links steps, as a budget or a level does, and each window would begin that afresh; "
    "`m.record` the state that it rests on, and count in its earlier steps from `m.past(name)`"
)


def unsuited(whole: Case, part: Case) -> Iterator[Fault]:
    """`whole` is the horizon as one window, and `part` a shorter one."""
    for hub, site in whole.sites.items():
        for name in site.hub.devices:
            if cause := _objection(whole, part, hub, name):
                yield Fault(("hubs", hub, "devices", name), f"cannot run in a rolling horizon: {cause}")


def _objection(whole: Case, part: Case, hub: str, name: str) -> str | None:
    model = build_device(whole, hub, name, builder := Builder())
    states = model.states | model.carried
    if unknown := model.recalled - set(states):
        return f"its `build` asks for the past of {min(unknown)!r}, which it never records"
    if _forgets(model, builder):
        return _LINKED
    try:
        _amounts(short := build_device(part, hub, name, Builder()))
    except StudyError:
        raise
    except (ValueError, IndexError) as error:
        return f"its `build` fails on fewer steps ({error}); give a field that varies in time a type like `fn.Power`"
    if odd := set(states) ^ set(short.states | short.carried):
        return f"its `build` must record {min(odd)!r} in every window"
    return None


def _amounts(model: Model) -> list[Linear]:
    """What it takes, gives, pays and emits in each step."""
    tables = model.intake, model.output, model.quantities
    return [Linear.of(part).spread(model.steps) for table in tables for parts in table.values() for part in parts]


def _forgets(model: Model, builder: Builder) -> bool:
    """Whether a rule or an amount spans steps, yet holds nothing whose past the device asked for."""
    width, steps, states = builder.width, builder.steps(model.steps), model.states | model.carried
    remembered = np.zeros(width)
    for name in model.recalled:
        remembered[states[name].columns[states[name].weights != 0]] = 1
    rules = builder.program().matrix
    for rows in (rules, *(amount.matrix(width) for amount in _amounts(model))):
        entries = sparse.coo_array(rows)
        own = steps[rows.indices[rows.indptr[entries.row]]] if rows is rules else entries.row
        spans = np.bincount(entries.row, steps[entries.col] != own, rows.shape[0]) > 0
        holds = np.bincount(entries.row, remembered[entries.col], rows.shape[0]) > 0
        if rows is rules:  # a variable for the whole horizon, such as a peak, is known if some rule ties it to the past
            remembered[entries.col[holds[entries.row] & (steps[entries.col] < 0)]] = 1
            holds = np.bincount(entries.row, remembered[entries.col], rows.shape[0]) > 0
        if (spans & ~holds).any():
            return True
    return False
