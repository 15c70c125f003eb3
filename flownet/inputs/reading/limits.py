"""How large a file may be. Each limit is well above real use, and keeps a reader within 4 GB."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

MOST_BYTES = 200_000_000
MOST_UNPACKED = 100_000_000  # of a workbook's sheets, or a Parquet file's columns
MOST_ROWS = 2_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 20_000_000


def check_size(rows: int, columns: int, cells: int) -> None:
    for count, most, noun in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise ValueError(f"has more than the limit of {most:,} {noun}; save the part that you need")


def check_unpacked(size: int, most: int = MOST_UNPACKED) -> None:
    if size > most:
        raise ValueError(f"unpacks to more than the limit of {most // 10**6} MB; save the part that you need")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Python's cycle collector would walk all that has been read again and again, and make reading superlinear."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
