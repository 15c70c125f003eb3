"""Putting a new file or folder in an old one's place, so that a kill or a full disk leaves one of the two whole."""

import ctypes
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ABANDONED = 3600  # seconds after which a draft is no longer being written


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a free path beside `target`. What is written there then takes its place."""
    recover(target)
    draft, earlier = (
        target.with_name(f".{target.name}.{word}-{uuid.uuid4().hex[:8]}") for word in ("draft", "earlier")
    )
    try:
        yield draft
        for path in draft.iterdir() if draft.is_dir() else [draft]:
            with path.open("rb+") as file:  # some file systems report a full disk only now
                os.fsync(file.fileno())
        if not (draft.is_dir() and target.exists()):
            draft.replace(target)
        elif not _exchange(draft, target):
            target.rename(earlier)
            draft.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        _remove(earlier)
        _remove(draft)
    with suppress(OSError):  # what a killed run left behind
        for path in _beside(target, "draft|earlier"):
            if time.time() - path.lstat().st_mtime > _ABANDONED:
                _remove(path)


def recover(target: Path) -> None:
    """Where folders cannot be exchanged in one move, a kill between the two moves leaves the earlier one aside."""
    with suppress(OSError):
        if not target.exists() and (aside := _beside(target, "earlier")):
            max(aside, key=lambda path: path.lstat().st_mtime).rename(target)


def _beside(target: Path, words: str) -> list[Path]:
    ours = re.compile(rf"\.{re.escape(target.name)}\.({words})-[0-9a-f]{{8}}")
    return [path for path in target.parent.iterdir() if ours.fullmatch(path.name)]


def _exchange(first: Path, second: Path) -> bool:
    """Linux's renameat2 with RENAME_EXCHANGE, for which Python has no call."""
    here, exchange = -100, 2
    call = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return call is not None and call(here, os.fsencode(first), here, os.fsencode(second), exchange) == 0


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
