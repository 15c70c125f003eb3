"""What the commands share: exit codes, safe printing, and the progress line."""

import math
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SCHEDULE, BAD_INPUT, INFEASIBLE, NO_SCHEDULE = 0, 2, 3, 4


def say(*lines: str, file: Any = None) -> None:
    file = file or sys.stderr
    for line in lines:  # a name must not be able to steer the terminal
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)
        print(text.encode(file.encoding or "utf-8", "backslashreplace").decode(file.encoding or "utf-8"), file=file)


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _bar(stage: str) -> str:
    """For a stage that counts its work, like `cases 3/12`."""
    if not (counted := re.search(r" (\d+)/([1-9]\d*)\b", stage)):
        return ""
    return f"[{'#' * min(20 * int(counted[1]) // int(counted[2]), 20):.<20}] "


@contextmanager
def progress_line() -> Iterator[Any]:
    """One line on a terminal that shows the stage, the best objective and the gap. Elsewhere, nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    began, shown = time.monotonic(), ["", 0.0]

    def show(stage: str, objective: float, bound: float) -> None:
        now = time.monotonic() - began
        if [stage, round(now, 1)] != shown:
            shown[:] = stage, round(now, 1)
            best = f"  best {figure(objective)}" if math.isfinite(objective) else ""
            gap = (
                f"  gap {100 * max(objective - bound, 0) / abs(objective):.3g} %"
                if objective and math.isfinite(objective - bound)
                else ""
            )
            line = f"{now:5.1f} s  {_bar(stage)}{stage}{best}{gap}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r{''.join(filter(str.isprintable, line))}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        show("reading", math.inf, -math.inf)
        yield show
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
