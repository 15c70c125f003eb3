"""What every device is: fields, ports, equations and an audit, found by its type name."""

import math
import re
from collections.abc import Collection, Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator, PrivateAttr

from flownet.algebra.linear import Floats, Ints
from flownet.devices.audit import TIME_TOLERANCE, Audit
from flownet.devices.implied import Evidence, States
from flownet.devices.model import Model
from flownet.devices.name_clashes import declared_by_user, is_reserved, protect_users_methods
from flownet.devices.plain_data import as_plain_data
from flownet.devices.size import Size
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Input, kind_of
from flownet.inputs.moments import Calendar
from flownet.inputs.placeholders import certain

Ports = tuple[list[str], list[str]]
Notes = Iterator[tuple[str, str]]

TYPES: dict[str, "type[Device]"] = {}


class StudyContext(NamedTuple):
    """What is known of a device's study before any solve."""

    calendar: Calendar
    carriers: Collection[str]  # that some edge brings to it


class Device(Input):
    """A node of a hub's graph. A subclass gives its fields, `ports`, `build` and `audit`."""

    type: ClassVar[str]  # its name in study files; by default the class's name in snake case
    on_feeder: ClassVar[bool] = False  # it trades through the hub's bus, so the hub needs one
    _redeclarable: ClassVar[tuple[str, ...]] = ()  # see `_field`
    _takes_any: ClassVar[bool] = False  # one of the carriers that it takes is enough
    _forbids_resale: ClassVar[bool] = False  # beside it, the devices `on_feeder` together either take or give
    _is_flexible: ClassVar[bool] = False  # an end use whose need has no fixed profile; see `_describe_need`
    _spans_periods: ClassVar[bool] = False  # it is built over all typical periods at once, and not for each
    _runs_once: ClassVar[bool] = False  # in the horizon, so typical periods cannot stand for it
    _is_draft: bool = PrivateAttr(False)  # its fields are as yet unchecked

    size: Size | None = None
    """With it, its powers, energies and areas are written for a size of 1, and the schedule [chooses it](sizing.md)."""

    def __init_subclass__(cls, abstract: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        protect_users_methods(cls)
        if abstract:
            return
        if "type" not in vars(cls):
            cls.type = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", cls.__name__).lower()
        if cls.type in TYPES and is_reserved(cls.type, TYPES[cls.type]):
            raise TypeError(f'the type name {cls.type!r} is taken; rename {cls.__name__} or set `type = "…"` in it')
        TYPES[cls.type] = cls

    @classmethod
    def _refused(cls, fields: dict[str, Any], faults: list[Fault]) -> Self:
        """A `$column` may stand in any field. Whether it means anything shows once the device is in a hub."""
        if found := certain(faults, fields):
            raise StudyError(found)
        draft = cls.model_construct(**{name: value for name, value in fields.items() if value is not None})
        draft._is_draft = True
        return draft

    def _tag(self) -> dict[str, str]:
        return {"type": self.type}

    def ports(self) -> Ports:
        """The carriers that it takes, and those that it gives."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `ports`")

    def build(self, m: Model) -> None:
        """State its variables, rules and costs. Fields hold plain numbers by now."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `build`")

    def audit(self, a: Audit) -> None:
        """Check a finished schedule against its physics, and book what that costs."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `audit`")

    def warnings(self) -> Notes:
        """Yield (field, remark) for what is allowed but may not be meant."""
        return iter(())

    def _infeasibilities(self, context: StudyContext) -> Notes:
        """Yield (field, cause) for what rules out a schedule. A variant in an analysis is then only infeasible."""
        return iter(())

    def _tables_read(self) -> Notes:
        """For `flownet check`: what was made of each table that a field names."""
        return iter(())

    def _remarks(self, context: StudyContext) -> Notes:
        """`warnings` that depend on the horizon or the edges."""
        return iter(())

    def _describe_need(self, steps: Ints) -> str:
        """For a diagnosis: what a flexible end use needs its energy for, in these steps from 0."""
        return ""

    def _rolling_advice(self, steps: range) -> str:
        """What the user might change, where a rolling horizon's plan for these steps from 0 has no schedule."""
        return ""

    def _given_a_step_later(self, taken: Floats) -> Floats:
        """For a device with a level: the most that it gives in each step out of what it took in the one before."""
        return np.roll(taken, 1)

    def _field(self, name: str) -> Any:
        """A field that came after the first release, or None if a user's subclass has one of its own by that name.

        Such a class acts on its field itself. That does not hold for the `_redeclarable` ones, which were released.
        """
        return None if self._is_users(name) else getattr(self, name)

    @property
    def _size(self) -> Size | None:
        return self._field("size")

    def _is_users(self, name: str) -> bool:
        return name not in self._redeclarable and declared_by_user(type(self), name)

    def _implied_states(self, a: Audit, evidence: Evidence) -> States:
        """The states that its flows imply, for the replay of a schedule that no optimiser made.

        Where the flows leave a state open, keep the plan's if it still fits. Otherwise choose one that breaks no limit,
        at the least cost. Judge nothing here: `audit` does that afterwards.
        """
        return {}


def _by_type(value: Any) -> Device:
    if isinstance(value, Device) and not value._is_draft:
        return value
    value = as_plain_data(value) if isinstance(value, Device) else value
    kind = kind_of(value, TYPES, "device type", "{type: boiler, efficiency: 0.9}")
    return kind.model_validate({key: entry for key, entry in value.items() if key != "type"})


AnyDevice = Annotated[Device, PlainValidator(_by_type)]


def limit(value: Any, available: Any = 1.0) -> Any:
    """A maximum that may be absent, scaled by availability."""
    return np.where(np.asarray(available) > 0, np.inf, 0.0) if value is None else value * available


def whole_steps(time: float, hours: float) -> int:
    """A time, rounded up to steps of so many hours."""
    return math.ceil(time / hours - TIME_TOLERANCE)


def crossed(device: Input, low: str, high: str) -> Notes:
    """The fault, if any, of a minimum above its maximum."""
    least, most = getattr(device, low), getattr(device, high)
    if least is not None and most is not None and np.any(least > most):
        yield low, f"must not exceed {high}"
