"""The colours of every figure and page."""

from collections.abc import Iterable
from itertools import cycle

INK, MUTED, FAINT, GRID = "#1f2933", "#5f6b7a", "#b4bcc6", "#e6e9ed"
ACCENT, ALERT = "#0072b2", "#b3261e"

# Okabe and Ito's colours, which people with any common colour blindness can tell apart; then some of Paul Tol's.
CARRIERS = {
    "electricity": "#0072b2",
    "gas": "#e69f00",
    "heat": "#d55e00",
    "cooling": "#56b4e9",
    "hydrogen": "#cc79a7",
    "biomass": "#009e73",
}
OTHERS = ("#332288", "#999933", "#882255", "#44aa99", "#aa4499", "#117733", "#661100", "#ddcc77")

Scale = list[tuple[float, str]]
LOAD: Scale = [(0, "#cfd4dc"), (0.5, "#8c7bc0"), (1, "#3f007d")]
BELOW, NEUTRAL, ABOVE = ("#8c2d04", "#f1a340"), "#f7f7f4", ("#67a9cf", "#08306b")


def carrier_colours(carriers: Iterable[str]) -> dict[str, str]:
    """Pass all of a study's carriers, so that a user's own keep their colours from hub to hub."""
    return CARRIERS | dict(zip(sorted(set(carriers) - set(CARRIERS)), cycle(OTHERS)))


def diverging(low: float, middle: float, high: float) -> Scale:
    """Brown below `middle` and blue above it."""
    if not low < middle < high:
        side = (*BELOW, NEUTRAL) if high <= middle and low < middle else (NEUTRAL, *ABOVE)
        return list(zip((0, 0.5, 1), side, strict=True))
    at = (middle - low) / (high - low)
    return list(zip((0, at / 2, at, (1 + at) / 2, 1), (*BELOW, NEUTRAL, *ABOVE), strict=True))


def _parts(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def blend(colour: str, other: str, share: float) -> str:
    return "#" + bytes(round(a + share * (b - a)) for a, b in zip(_parts(colour), _parts(other), strict=True)).hex()


def shades(colour: str, count: int) -> list[str]:
    """From dark to light. A single one is the colour itself."""
    if count == 1:
        return [colour]
    dark, light = (0, 0.55) if count == 2 else (-0.4, 0.75)
    levels = [dark + (light - dark) * number / (count - 1) for number in range(count)]
    return [blend(colour, "#ffffff" if level > 0 else "#000000", abs(level)) for level in levels]


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, _parts(colour)))},{opacity})"
