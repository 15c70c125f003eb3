"""Stamps that are plain numbers: a spreadsheet's serial days, and Unix time."""

import re
from collections.abc import Sequence

import numpy as np

# 20240115, perhaps with the hour, minute and second. It is no serial number, though it may look like one.
COMPACT_STAMP = re.compile(r"(18|19|20|21)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?|\d{9,10}|\d{12,13}")  # days, seconds or milliseconds
_NUMBER = re.compile(r"\d{5,13}([.,]\d+)?", re.ASCII)
_UNIX_EPOCH = 25569  # as a spreadsheet's day
_MINUTES_IN_A_DAY = 1440


def serial_as_iso(texts: Sequence[str]) -> list[str] | None:
    """As ISO stamps, if the texts count a spreadsheet's days or Unix seconds or milliseconds."""
    if not texts or not _SERIAL.fullmatch(texts[0]) or COMPACT_STAMP.fullmatch(texts[0]):
        return None
    usable = [bool(_NUMBER.fullmatch(text)) for text in texts]
    numbers = np.array(
        [(text if ok else texts[0]).replace(",", ".") for text, ok in zip(texts, usable, strict=True)], float
    )
    if numbers[0] < 1e5:
        apart = np.median(np.abs(np.diff(numbers))) if len(texts) > 1 else 0
        # Spreadsheets write no `.0`, and rows more than a month apart rather count seconds.
        if any(text.endswith(".0") for text in texts) or apart > 31:
            return None
        days = numbers.clip(0, 1e6) - _UNIX_EPOCH
        # A fraction of a day has few digits, so it is rounded to minutes unless the rows are closer than that.
        is_finer = 0 < apart < 0.9 / _MINUTES_IN_A_DAY
        seconds = (days * 86400).round() if is_finer else (days * _MINUTES_IN_A_DAY).round() * 60
        zone = ""
    else:
        seconds = numbers / 1000 if numbers[0] > 1e11 else numbers
        zone = "Z"
    stamps = np.datetime_as_string(seconds.astype(np.int64).astype("datetime64[s]")).tolist()
    return [stamp + zone if ok else text for stamp, text, ok in zip(stamps, texts, usable, strict=True)]
