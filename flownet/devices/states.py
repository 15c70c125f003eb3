"""How states are named, and what they measure."""

from typing import Literal

# "state" is on or off, and "" is unknown.
Dimension = Literal["power", "energy", "temperature", "state", "count", "size", ""]


def unit_prefixes(count: int) -> list[str]:
    """What the states of each of `count` identical units begin with."""
    return [f"unit {number + 1} " for number in range(count)] if count > 1 else [""]


def legacy_limit_unit(what: str) -> Dimension:
    """For a user's device that does not say: "the level" and "the energy …" are energies, and all else is power."""
    return "energy" if what.endswith("level") or what.startswith("the energy") else "power"


def legacy_state_unit(name: str) -> Dimension:
    """For a user's device that does not say: a state such as "on" or "pump on" is a commitment."""
    return "state" if name.rpartition(" ")[2] == "on" else ""
