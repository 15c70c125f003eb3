"""The feeder's own profiles: read before the horizon is known, since they help to set it, and then laid onto it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flownet.algebra.linear import Floats
from flownet.feeder.feeder import NETWORK_PLACE, SIMBENCH, Feeder, tables_of
from flownet.feeder.profiles import simbench
from flownet.feeder.profiles.controllers import controller_profiles
from flownet.feeder.profiles.profile import Profile, Profiles
from flownet.feeder.profiles.stated import stated_profiles
from flownet.feeder.screening import refusals
from flownet.feeder.sources import load_network
from flownet.inputs.dated import Dated
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.resolve import Resolver
from flownet.inputs.series import Column
from flownet.inputs.time import Time, is_dated
from flownet.inputs.units import Units, temperature_scale
from flownet.inputs.values import Measure

MOST_VALUES = 100_000_000  # of all profiles together
_MEASURES = {
    "p_mw": Measure("MW"),
    "q_mvar": Measure("Mvar"),
    "vm_pu": Measure("pu", positive=True, most=2),
    "scaling": Measure(),
}


@dataclass(frozen=True)
class NetworkInput:
    """A private pandapower network that flownet can honour, and its profiles as they were read."""

    net: Any
    profiles: list[Profile]

    def first_columns(self) -> list[tuple[Place, Column]]:
        """One of each table, which tells the times of all. The controllers' tables share a place."""
        firsts: dict[tuple[Place, int], Column] = {}
        for profile in self.profiles:
            values = profile.column.values
            times = id(values.stamps) if isinstance(values, Dated) else len(values)
            firsts.setdefault((profile.place, times), profile.column)
        return [(place, column) for (place, _), column in firsts.items()]


def read_network_input(feeder: Feeder, units: Units, time: Time) -> NetworkInput:
    """Raises a StudyError. What the study states goes before the network's controllers."""
    try:
        net = load_network(feeder.network)
    except ValueError as error:
        raise StudyError([Fault(NETWORK_PLACE, f"{feeder.network}: {error}")]) from None
    if refused := list(refusals(net)):
        raise StudyError(Fault(NETWORK_PLACE, cause) for cause in refused)
    readers: dict[Place, Callable[[], Iterable[Profile]]] = {NETWORK_PLACE: partial(controller_profiles, net)}
    if feeder.profiles == SIMBENCH:
        readers[simbench.PLACE] = partial(simbench.simbench_profiles, net)
    else:
        for key, entry in (feeder.profiles or {}).items():
            for number, table in enumerate(tables_of(entry)):
                place = ("feeder", "profiles", key, *([number] if isinstance(entry, tuple) else []))
                readers[place] = partial(stated_profiles, net, key, table, place, units, time)
    found: dict[tuple[str, int], Profile] = {}
    faults = []
    for place, read in readers.items():
        try:
            for profile in read():
                if found.get((profile.key, profile.element), profile).place not in (place, NETWORK_PLACE):
                    raise ValueError(f"{profile.column.origin}: an earlier table has that element too")
                found[profile.key, profile.element] = profile
        except ValueError as error:
            faults.append(Fault(place, str(error)))
    if faults:
        raise StudyError(faults)
    return NetworkInput(net, list(found.values()))


def aligned_profiles(given: NetworkInput, resolver: Resolver) -> Profiles:
    """Raises a StudyError with each table's first fault."""
    if (size := len(given.profiles) * resolver.horizon.steps) > MOST_VALUES:
        cause = f"its profiles × the study's steps are {size:,}, above the limit of {MOST_VALUES:,}; use fewer steps"
        raise StudyError([Fault(("feeder",), cause)])
    aligned: dict[tuple[int, str], Floats] = {}  # by the column's identity, and the unit
    faults: dict[Place, Fault] = {}
    by_key = defaultdict(list)
    for profile in given.profiles:
        by_key[profile.key].append(profile)
    tables = {}
    for key, profiles in by_key.items():
        measure = _MEASURES[key.partition(".")[2]]
        values = np.empty((len(profiles), resolver.horizon.steps))
        for row, profile in zip(values, profiles, strict=True):
            if profile.place in faults:
                continue
            try:
                if (shared := (id(profile.column), measure.unit)) not in aligned:
                    aligned[shared] = _in_unit(profile, measure.unit, resolver)
                np.multiply(aligned[shared], profile.factor, out=row)
                measure.check(row)
            except ValueError as error:
                faults[profile.place] = Fault(
                    profile.place, f"{profile.column.origin}: {error}{_hint(profile, resolver.horizon.steps)}"
                )
        tables[key] = pd.DataFrame(values.T, columns=[profile.element for profile in profiles], copy=False)
    if faults:
        raise StudyError(faults.values())
    return tables


def _in_unit(profile: Profile, unit: str, resolver: Resolver) -> Floats:
    column = profile.column
    if temperature_scale(column.unit) or (column.label and not column.unit):
        raise ValueError(f"{column.unit or column.label} does not convert to {unit}")
    column = resolver.align(column)
    resolver.tables.setdefault((profile.place, column.unit), column)
    try:
        return resolver.converted(column, unit, profile.place)
    except ValueError as error:
        raise ValueError(f"{error}; if it is in another unit, correct its header, or for a file set `unit`") from None


def _hint(profile: Profile, steps: int) -> str:
    if profile.place == simbench.PLACE:
        return "; choose a `time` within SimBench's year, to which `typical_year: true` can move the other series"
    if not is_dated(profile.column.values) and len(profile.column.values) > steps:
        return "; with no dates its rows are the steps, so give only those that you need"
    return ""
