"""When to stop: at the time limit, or on Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


class Clock:
    def __init__(self, seconds: float | None = None, called_off: Callable[[], bool] = bool) -> None:
        self._called_off = called_off
        self.began, self.limit = time.perf_counter(), math.inf if seconds is None else seconds
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted or self._called_off() else max(self.limit - self.elapsed, 0.0)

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
            self.interrupted = True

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
