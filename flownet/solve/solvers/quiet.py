"""Keeping solvers' banners, licence notices and warnings off the terminal."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# The streams belong to the whole process, as does Pyomo's stack of temporary files.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def quiet() -> Iterator[None]:
    from pyomo.common.log import LoggingIntercept
    from pyomo.common.tee import capture_output

    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(action="ignore"),
        capture_output(capture_fd=True),
        LoggingIntercept(module="pyomo"),
    ):
        yield
