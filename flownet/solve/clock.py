"""When to stop: at the time limit, or on Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_GRACE = 0.08  # of the time limit
_CTRL_C_GRACE = 5.0  # seconds, at least

Stop = Callable[[], bool]  # asked now and then during long work


def never() -> bool:
    return False


class Clock:
    def __init__(self, seconds: float | None = None, called_off: Stop = never) -> None:
        self._called_off = called_off
        self.began, self.limit = time.perf_counter(), math.inf if seconds is None else seconds
        self._whole_limit = self.limit
        self._interrupted_at: float | None = None
        self._called_off_at: float | None = None

    @property
    def interrupted(self) -> bool:
        return self._interrupted_at is not None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted or self._called_off() else max(self.limit - self.elapsed, 0.0)

    def grace(self) -> Stop:
        """A stop for work that is worth finishing: a little after the time limit, or after Ctrl-C."""

        def is_over() -> bool:
            if self._called_off_at is None and self._called_off():  # a job hears of Ctrl-C only by asking
                self._called_off_at = self.elapsed
            since = self._interrupted_at or self._called_off_at or math.inf
            after_ctrl_c = since + max(_CTRL_C_GRACE, _GRACE * since)
            return self.elapsed > min(after_ctrl_c, self.limit + _GRACE * self._whole_limit)

        return is_over

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Another limit for a while, counted from now."""
        limit, self.limit = self.limit, self.elapsed + seconds
        try:
            yield
        finally:
            self.limit = limit

    def listening(self) -> AbstractContextManager[None]:
        """Ctrl-C ends the search, which then finishes its best schedule. A second one aborts as usual."""

        def interrupt(number: int, frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self._interrupted_at = self.elapsed

        return on_ctrl_c(interrupt)


@contextmanager
def on_ctrl_c(handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before or signal.SIG_DFL)
