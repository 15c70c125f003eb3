"""Work that the columns of a file share."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Memo(Generic[Result]):
    """Results by key. A refusal is kept too, or a faulty file would be read again for each of its series."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Result] = {}
        self._refusals: dict[Hashable, str] = {}  # not the errors, whose tracebacks would keep the file in memory

    def get(self, key: Hashable, make: Callable[[], Result]) -> Result:
        if key in self._refusals:
            raise ValueError(self._refusals[key])
        if key not in self._results:
            try:
                self._results[key] = make()
            except ValueError as error:
                self._refusals[key] = str(error)
                raise
        return self._results[key]
