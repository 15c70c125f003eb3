"""Which periods stand for a horizon: its extreme ones, and the medoids of Ward's clusters of the others."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward

from flownet.algebra.linear import Floats
from flownet.devices.base import Device
from flownet.inputs.errors import Place
from flownet.inputs.units import CELSIUS
from flownet.inputs.values import Measure, map_values
from flownet.study.case import Case

_WEATHER = ("W/m2", "m/s")


class Pick(NamedTuple):
    number: int  # of the period, from 0
    weight: float
    extremes: list[str]  # what it is the highest or lowest of


class Profile(NamedTuple):
    """What varies in the study, summed over the like devices of all hubs."""

    name: str
    unit: str
    is_supply: bool


def pick(case: Case, length: int, count: int) -> list[Pick]:
    """The weights add up to the horizon, with any steps after its last whole period."""
    periods = case.horizon.steps // length
    profiles = {key: own[: periods * length].reshape(periods, length) for key, own in _profiles(case).items()}
    extremes: dict[int, list[str]] = defaultdict(list)
    for profile, values in profiles.items():
        for word, scores in _scores(profile, values):
            if np.ptp(scores) > 1e-9 * np.abs(scores).max():
                extremes[int(scores.argmax())].append(f"{word} {profile.name}")
    weights = dict.fromkeys(extremes, 1)
    others = np.setdiff1d(np.arange(periods), list(extremes))
    features = np.hstack([np.zeros((periods, 1)), *(own / own.std() for own in profiles.values() if own.std())])[others]
    labels = cut_tree(ward(features), count).ravel() if count < len(others) else np.arange(len(others))
    for label in np.unique(labels):
        own = features[labels == label]
        weights[int(others[labels == label][np.linalg.norm(own - own.mean(axis=0), axis=1).argmin()])] = len(own)
    whole = case.horizon.steps / (periods * length)
    return [Pick(number, whole * weights[number], extremes.get(number, [])) for number in sorted(weights)]


def _scores(profile: Profile, values: Floats) -> Iterator[tuple[str, Floats]]:
    """For each way in which a period can strain the equipment or the feeder. Prices strain neither."""
    if profile.unit in ("power", *_WEATHER, CELSIUS):
        yield "highest", values.max(axis=1)
    if profile.unit == CELSIUS or (profile.is_supply and profile.unit in ("power", *_WEATHER)):
        yield "lowest", -values.mean(axis=1)


def _profiles(case: Case) -> dict[Profile, Floats]:
    found: dict[Profile, Any] = defaultdict(float)
    for site in case.sites.values():
        for device in site.hub.devices.values():
            for profile, values in _varying(device):
                found[profile] += values
    if case.network:
        network = case.network
        found[Profile("load on the feeder", "power", True)] = (network.demand - network.generation).real.sum(axis=1)
    return {profile: values for profile, values in found.items() if np.ptp(values) > 0}


def _varying(device: Device) -> list[tuple[Profile, Floats]]:
    found, (takes, gives) = [], device.ports()

    def note(value: Any, measure: Measure, place: Place) -> None:
        if measure.shape in ("varying", "mapping") and np.ptp(value) > 0:
            carrier = f" ({' and '.join(dict.fromkeys([*takes, *gives]))})" if measure.unit == "power" else ""
            name = f"{device.type} {'.'.join(map(str, place))}{carrier}"
            found.append((Profile(name, measure.unit, bool(gives and not takes)), value))

    map_values(device, note)
    return found
