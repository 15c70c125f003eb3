"""Faults in a user's input, each with its place and its cause."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

Place = tuple[str | int, ...]
MOST_RUNS = 6  # of steps, that a message lists
_OWNERS = {
    "series": "series",
    "constraints": "constraint",
    "links": "link",
    "pools": "pool",
    "hubs": "hub",
    "devices": "device",
    "flows": "flows from",
}


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong. `place` is the path of keys that leads to it in the study."""

    place: Place
    message: str
    file: str | None = None
    line: int | None = None

    def under(self, *place: str | int) -> "Fault":
        return replace(self, place=(*place, *self.place))

    def __str__(self) -> str:
        source = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (source, describe(self.place), self.message) if part)


class UnknownField(Fault):
    """A fault of a field's name, whatever its value."""


class StudyError(ValueError):
    """Bad input. `faults` holds everything that was found wrong."""

    def __init__(self, faults: Iterable[Fault] | str) -> None:
        self.faults = [Fault((), faults)] if isinstance(faults, str) else list(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def describe(place: Place) -> str:
    """A path of keys in words: `hub site, device boiler, field efficiency`."""
    words, rest = [], list(place)
    for key, word in _OWNERS.items():
        if len(rest) > 1 and rest[0] == key:
            words.append(f"{word} {rest[1]}")
            rest = rest[2:]
    path = "".join(f" (entry {key + 1})" if isinstance(key, int) else f".{key}" for key in rest)
    if path.startswith("."):
        return ", ".join([*words, f"field {path[1:]}"])
    return ", ".join(words) + path


def closest(word: object, known: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in known}
    matches = get_close_matches(str(word).lower(), by_lower, n=1)
    return by_lower[matches[0]] if matches else None


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely spelling, or else the choices."""
    names = list(known)
    if match := closest(word, names):
        return f"; did you mean {match!r}?"
    return f"; choose from {', '.join(names[:30])}{', …' * (len(names) > 30)}" if names else ""


def describe_steps(steps: Iterable[int]) -> str:
    """Steps counted from 0, as a user counts them: `steps 2, 5 to 7`."""
    return describe_runs((int(step) + 1 for step in steps), "step")


def describe_runs(numbers: Iterable[int], noun: str) -> str:
    """As in `lines 2, 5 to 7`."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    words = [str(a) if a == b else f"{a} to {b}" for a, b in runs[:MOST_RUNS]] + ["…"] * (len(runs) > MOST_RUNS)
    return f"{noun}{'s' * (runs[0][0] != runs[-1][1])} {', '.join(words)}"
