"""A store's levels, and the opening level where the study leaves that free."""

import numpy as np

from flownet.devices.audit import Audit, Values
from flownet.devices.implied.evidence import Evidence, States
from flownet.devices.storage import Storage


def storage_states(store: Storage, a: Audit, evidence: Evidence) -> States:
    retention, planned = (1 - store.loss) ** a.hours, evidence.state("level")
    net = a.taken(store.carrier) * store.charge_efficiency - a.given(store.carrier) / store.discharge_efficiency
    moved, cyclic = (net - store.drain) * a.hours, store.initial is None and store.final is None
    opening = store.initial
    if opening is None:
        opening = planned[-1] if cyclic else evidence.state("opening")[0]
    # Over a long horizon, adding up the solver's noise could carry a level past a limit that the plan keeps.
    level = planned
    if not (np.abs(np.r_[opening, planned[:-1]] * retention + moved - planned) <= a.tolerance / 100).all():
        kept, level = np.cumprod(retention), np.zeros(a.steps)
        for step in range(a.steps):
            level[step] = level[step - 1] * retention[step] + moved[step]
        if store.initial is None:
            opening = _opening(store, kept, level, opening)
        level += kept * opening
    if store.initial is not None or (cyclic and abs(level[-1] - opening) <= a.tolerance):
        return {"level": level}
    return {"opening": np.full(a.steps, opening), "level": level}


def _opening(store: Storage, kept: Values, gained: Values, planned: float) -> float:
    """The level is `kept` × opening + `gained`. Of the openings that keep its limits: the plan's, or the lowest."""
    floor, felt = store.min_level.copy(), kept > 1e-9
    if store.final not in (None, "free"):
        floor[-1] = max(floor[-1], store.final)
    end = -1 if store.final is None else 0
    least, most = store.min_level[end], store.capacity[end]
    low = ((floor - gained)[felt] / kept[felt]).max(initial=least)
    high = ((store.capacity - gained)[felt] / kept[felt]).min(initial=most)
    if store.final is None and kept[-1] < 1 - 1e-9:  # with a loss, only one opening comes round again
        planned = gained[-1] / (1 - kept[-1])
    return float(np.clip(np.clip(low if np.isnan(planned) else planned, *sorted((low, high))), least, most))
