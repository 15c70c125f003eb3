"""Checking `solve.options` before a solver sees them, since a study file may come from a stranger."""

import math
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.solve.solvers.base import Options, Value

# Gives a value in the form that the solver wants, or raises ValueError with what the value must be.
Check = Callable[[Value], Value]

LEFT_OUT = "left out"  # as a value, it takes away one of flownet's own switches
_LOOSEST_TOLERANCE = 1e-5  # the loosest default among these solvers
_MOST_SUGGESTIONS = 4


@dataclass(frozen=True)
class Catalogue:
    """A solver's options. The patterns are regular expressions, searched for in an option's name."""

    checks: Callable[[], Mapping[str, Check]]  # by name; it may load the solver's library
    refused: Mapping[str, str] = field(default_factory=dict)  # reason: pattern
    tolerances: str | None = None  # the pattern of those on which the bound rests
    complete: bool = True  # it lists all that the solver has
    any_number: bool = False  # its options are not known, so any that is a number goes through unchecked


def checked(options: Options, solver: str, catalogue: Catalogue) -> dict[str, Value]:
    """The options as the solver spells them. Raises a StudyError that lists each one at fault."""
    if not options:
        return {}
    checks = catalogue.checks()
    if catalogue.any_number:
        checks = {name: _as_given for name in options if re.fullmatch(r"[A-Za-z][\w./]*", name, re.ASCII)}
    spellings = {_folded(name): name for name in checks}
    accepted: dict[str, Value] = {}
    faults = []
    for given, value in options.items():
        name = spellings.get(_folded(given))
        try:
            if name is None:
                raise ValueError(_unknown(given, solver, catalogue, checks))
            if name in accepted:
                raise ValueError(f"{name} is given twice")
            accepted[name] = _accepted(name, value, catalogue, checks[name])
        except ValueError as error:
            faults.append(Fault(("solve", "options", given), str(error)))
    if faults:
        raise StudyError(faults)
    return accepted


def _folded(name: str) -> str:
    return name.lower().replace(".", "_")  # CPLEX writes dots where Pyomo writes underscores


def _refusal(name: str, catalogue: Catalogue) -> str | None:
    return next((why for why, pattern in catalogue.refused.items() if re.search(pattern, name, re.IGNORECASE)), None)


def _unknown(given: str, solver: str, catalogue: Catalogue, checks: Mapping[str, Check]) -> str:
    allowed = [name for name in checks if not _refusal(name, catalogue)]
    cause = f"{solver} has no option" if catalogue.complete else f"flownet passes {solver} no option"
    if in_full := [repr(name) for name in allowed if name.endswith((f"_{given}", f"/{given}"))][:_MOST_SUGGESTIONS]:
        return f"{cause} {given!r}; did you mean {' or '.join(in_full)}?"
    return f"{cause} {given!r}{suggest(given, allowed)}"


def _accepted(name: str, value: Value, catalogue: Catalogue, check: Check) -> Value:
    if why := _refusal(name, catalogue):
        raise ValueError(f"this option is refused, because {why}")
    value = check(value)
    is_tolerance = catalogue.tolerances and re.search(catalogue.tolerances, name, re.IGNORECASE)
    if is_tolerance and isinstance(value, float) and value > _LOOSEST_TOLERANCE:
        raise ValueError(f"must be at most {_LOOSEST_TOLERANCE:g}, or the bound could be false")
    return value


def number(kind: type, low: float = -math.inf, high: float = math.inf) -> Check:
    """A check for an `int` or a `float`. Where a whole number is wanted, true and false are 1 and 0."""

    def check(value: Value) -> Value:
        if isinstance(value, str) or (isinstance(value, bool) and kind is float) or not abs(value) < sys.float_info.max:
            raise ValueError(f"must be a finite number, not {value!r}")
        if kind is int and value != int(value):
            raise ValueError(f"must be a whole number, not {value!r}")
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {value!r}")
        return kind(value)

    return check


def _as_given(value: Value) -> Value:
    return number(float if isinstance(value, float) else int)(value)


def word(*choices: str) -> Check:
    """A check for one of these words. True and false are on and off."""

    def check(value: Value) -> Value:
        text = on_or_off(value)
        if text not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {value!r}")
        return text

    return check


def on_or_off(value: Value) -> Value:
    return ("on" if value else "off") if isinstance(value, bool) else value


def boolean(value: Value) -> Value:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {value!r}")
    return value


def flag(value: Value) -> Value:
    """A switch on a command line, which Pyomo writes when its value is empty."""
    if value is not True:
        raise ValueError(f"must be true, or left out, not {value!r}")
    return ""


def default_flag(value: Value) -> Value:
    """A switch that flownet passes, unless it is set to false."""
    return flag(value) if boolean(value) else LEFT_OUT


def free_text(value: Value) -> Value:
    raise ValueError("this option is refused, because its text could name a file, a library or a server")
