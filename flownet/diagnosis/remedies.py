"""Which one field, changed by how much, gives a hub a schedule. Each remedy is one that was tried."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from flownet.diagnosis.trials import changed, with_devices
from flownet.inputs.model import Input
from flownet.inputs.units import Units
from flownet.inputs.values import Measure, measure_of
from flownet.study.case import Site

Works = Callable[[Site], bool | None]  # None once time is up

_HUGE = 1e9  # stands for "no limit"


@dataclass(frozen=True)
class Lever:
    """A field that restricts a hub."""

    owner: str
    field: str
    measure: Measure | None  # None for a flag
    value: Any
    loosest: Any  # its default, or its word
    put: Callable[[Any], Site | None]  # the site with another value, unless that contradicts another field


@dataclass(frozen=True)
class Remedy:
    words: str
    site: Site
    lack: str = ""  # by how much a target, such as an end level, is missed


def device_levers(site: Site, name: str) -> Iterator[Lever]:
    def put(device: Any) -> Site | None:
        before = site.hub.devices[name]
        sound = device.ports() == before.ports() and set(device.warnings()) <= set(before.warnings())
        return with_devices(site, {name: device}) if sound else None

    return _levers(name, "", site.hub.devices[name], put)


def edge_levers(site: Site) -> Iterator[Lever]:
    def put(number: int, most: Any) -> Site:
        return replace(site, edges=[replace(e, max=most) if k == number else e for k, e in enumerate(site.edges)])

    for number, edge in enumerate(site.edges):
        if edge.max is not None:
            owner = f"the edge {edge.source} → {edge.destination}"
            yield Lever(owner, "max", Measure("power", least=0), edge.max, None, partial(put, number))


def _levers(owner: str, path: str, inputs: Input, put: Callable[[Any], Site | None]) -> Iterator[Lever]:
    def put_field(field: str, value: Any) -> Site | None:
        if value is None and type(inputs).model_fields[field].is_required():
            return None
        other = changed(inputs, **{field: value})
        return None if any(other.faults()) else put(other)

    def put_last(field: str, entry: Any) -> Site | None:
        return put_field(field, (*getattr(inputs, field)[:-1], entry))

    for field, value in inputs:
        measure, about = measure_of(type(inputs), field), type(inputs).model_fields[field]
        lever, given = partial(Lever, owner, path + field, measure, value), field in inputs.model_fields_set
        if isinstance(value, Input):
            yield from _levers(owner, f"{path}{field}.", value, partial(put_field, field))
        elif isinstance(value, tuple) and value and isinstance(value[-1], Input):  # the last block ends the tariff
            yield from _levers(owner, f"the last {path}{field}.", value[-1], partial(put_last, field))
        elif isinstance(value, bool) and given and not about.is_required() and value != bool(about.default):
            yield lever(not value, partial(put_field, field))
        elif measure is None or measure.shape in ("points", "mapping") or not _restricts(measure):
            continue
        elif measure.words:
            if not isinstance(value, str):
                yield lever(measure.words[0], partial(put_field, field))
        elif about.is_required():
            if measure.unit == "energy":  # a capacity
                yield lever(None, partial(put_field, field))
        elif given and isinstance(about.default, int | float | None) and np.any(value != about.default):
            yield lever(about.default, partial(put_field, field))


def _restricts(measure: Measure) -> bool:
    """Prices do not, nor the periods that they are paid for, and an efficiency is no matter of choice."""
    if measure.cuts_horizon:
        return False
    return not ("money" in measure.unit or "kg" in measure.unit or (measure.positive and measure.unit == "1"))


def loosened(lever: Lever, works: Works) -> Remedy | None:
    """The remedy of doing without the field, if that is one."""
    target = f"{lever.field} of {lever.owner}"
    if lever.measure is None or isinstance(lever.loosest, str):
        site, words = lever.put(lever.loosest), f"set {target} to {str(lever.loosest).lower()}"
    elif lever.loosest is not None:
        site, words = lever.put(_like(lever, lever.loosest)), f"set {target} to {lever.loosest:g}"
    else:
        site, words = lever.put(None), f"remove {target}"
        if site is None and lever.measure.unit in ("power", "energy"):
            site, words = lever.put(_like(lever, _HUGE)), f"raise {target}"
    return Remedy(words, site) if site and works(site) else None


def least_change(lever: Lever, works: Works, units: Units) -> Remedy | None:
    """The value nearest to the present one that works, to four digits. None if there is none, or no time."""
    if lever.measure is None:
        return None
    now = np.asarray(np.inf if lever.value is None else lever.value, float)
    sites: dict[float, Site | None] = {}

    def holds(value: float, rising: bool) -> bool:
        """A field that varies is only lifted to the value, or cut off at it."""
        moved = (np.maximum if rising else np.minimum)(now, value)
        site = sites[value] = lever.put(moved if now.ndim else float(moved))
        if (answer := site is not None and works(site)) is None:
            raise TimeoutError
        return answer

    try:
        if not (span := _bracket(lever, now, holds)):
            return None
        bad, good = span
        rising, digit = good > bad, 10.0 ** (math.floor(math.log10(max(bad, good))) - 3)
        while min(bad, good) < (middle := float(f"{round((bad + good) / 2 / digit) * digit:.12g}")) < max(bad, good):
            bad, good = (bad, middle) if holds(middle, rising) else (middle, good)
    except TimeoutError:
        return None
    unit = "" if lever.measure.unit == "1" else " " + units.spell(lever.measure.unit).replace("1/h", "per hour")
    target, site = f"{lever.field} of {lever.owner}", sites.get(good)
    lack = ""
    if lever.value is None:
        words = f"set {target} to {good:.12g}{unit} or less"
    elif now.min() < now.max():
        words = (
            f"{'raise' if rising else 'lower'} {target} to {good:.12g}{unit} where it is {'less' if rising else 'more'}"
        )
    else:
        change = f"{abs(good - now.max()):.6g}{unit}"
        words = f"{'raise' if rising else 'lower'} {target} by {change}, to {good:.12g}{unit}"
        lack = f"falls {change} short of its {lever.field} value" * bool(lever.measure.words)
    return Remedy(words, site, lack) if site else None


def _bracket(lever: Lever, now: Any, holds: Callable[[float, bool], bool]) -> tuple[float, float] | None:
    """A value that does not work, and one that does."""
    if isinstance(lever.loosest, int | float):
        rising = lever.loosest > now.min()
        return (now.min() if rising else now.max(), lever.loosest) if holds(lever.loosest, rising) else None
    if now.max() > 0 and holds(0, False):
        if lever.value is not None:
            return now.max(), 0
        good = 0.0
        for value in 10.0 ** np.arange(-3, 9):
            if not holds(value, False):
                return value, good
            good = value
    elif lever.value is not None:
        bad = now.min()
        for value in (bad or 1) * np.array([2, 5, 20, 100, 1e3, 1e4, 1e6]):
            if holds(value := float(f"{value:.4g}"), True):
                return bad, value
            bad = value
    return None


def _like(lever: Lever, number: float) -> Any:
    return np.full(len(lever.value), float(number)) if np.ndim(lever.value) else float(number)
