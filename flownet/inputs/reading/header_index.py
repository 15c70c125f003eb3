"""Which of a row's cells fit the name of a column."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from enum import IntEnum

from flownet.inputs.reading.cells import Cell, fold, is_numeric, spell, without_brackets


class Fit(IntEnum):
    NONE = 0
    PREFIX = 1
    WITHOUT_UNIT = 2
    ANY_CASE = 3
    EXACT = 4


class HeaderIndex:
    """A row's cells in alphabetical order, so that those that begin with a name are found by bisection."""

    def __init__(self, row: Sequence[Cell]) -> None:
        self._row = row
        self._keys = [fold(spell(cell)).lstrip("# ") for cell in row]
        self._order = sorted(range(len(row)), key=self._keys.__getitem__)

    def near(self, wanted: str) -> list[int]:
        """The positions of all the cells that may fit."""
        prefix = fold(wanted).lstrip("# ")

        def beginning(k: int) -> str:
            return self._keys[k][: len(prefix)]

        first = bisect_left(self._order, prefix, key=beginning)
        return sorted(self._order[first : bisect_right(self._order, prefix, first, key=beginning)])

    def matches(self, wanted: str) -> tuple[Fit, list[int]]:
        """How well the best cells fit, and where they are."""
        near = self.near(wanted)
        fit, found = _matches([self._row[k] for k in near], wanted)
        return fit, [near[k] for k in found]


def _matches(row: Sequence[Cell], wanted: str) -> tuple[Fit, list[int]]:
    texts = [spell(cell) for cell in row]
    if wanted in texts:
        return Fit.EXACT, [k for k, text in enumerate(texts) if text == wanted]
    folded = fold(wanted)
    texts = [fold(text).lstrip("# ") if not folded.startswith("#") else fold(text) for text in texts]
    tests: dict[Fit, Callable[[str], bool]] = {
        Fit.ANY_CASE: lambda text: text == folded,
        Fit.WITHOUT_UNIT: lambda text: without_brackets(text) == folded,
        Fit.PREFIX: lambda text: text.startswith(folded) and not is_numeric(text),  # 2 is not the beginning of 2.5
    }
    for fit, test in tests.items():
        if found := [k for k, text in enumerate(texts) if test(text)]:
            return fit, found
    return Fit.NONE, []
