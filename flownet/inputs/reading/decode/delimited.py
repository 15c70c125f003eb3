"""Text whose fields are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

from flownet.inputs.reading.cells import Grid, filled, is_amount, is_value
from flownet.inputs.reading.decode.kinds import refuse_other_formats
from flownet.inputs.reading.decode.text import decode
from flownet.inputs.reading.limits import check_size

_SAMPLE = 200  # lines
_LONGEST_LINE = 2_000_000


def read_delimited(data: bytes, decimal: str | None, find_separator: Callable[[list[str]], str] | None = None) -> Grid:
    """By default the rows of values tell the separator."""
    text = decode(data, any_script=True)
    refuse_other_formats(text)
    check_size(max(text.count("\n"), text.count("\r")), 0, 0)
    data = text.encode()  # StringIO would take four bytes a letter
    del text
    sample = list(islice(_lines(data), _SAMPLE))
    separator = find_separator(sample) if find_separator else _separator(sample, decimal)
    if separator != " ":
        check_size(0, 0, data.count(separator.encode()))
    reader = csv.reader(_lines(data), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Any] = []
    lines, cells = [1], 0
    try:
        for row in reader:
            rows.append([] if row[:1] in (["```"], ["```csv"]) else row)  # as pasted from a chat or a page
            lines.append(reader.line_num + 1)
            cells += len(row)
            if len(row) > 100 or not len(rows) % 1000:
                check_size(len(rows), len(row), cells)
    except csv.Error as error:
        raise ValueError(f"line {lines[-1]}: a quotation mark is unpaired, or a field is too long ({error})") from None
    return Grid(rows, lines[:-1], separator)


def _lines(data: bytes) -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise ValueError(f"has a line longer than the limit of {_LONGEST_LINE:,} letters")
            yield line.replace('"', "") if line.startswith("# ") else line  # a comment's quotes pair with nothing


def _separator(lines: list[str], decimal: str | None) -> str:
    """Of those that split the rows of values, the one that leaves the most whole numbers and dates."""
    if any(
        re.match(r" *\S+ +\S+ +\S", above) and line.startswith("***") and not re.search("[,;\t|]", above)
        for above, line in pairwise(lines)
    ):
        return " "  # aligned headers with a rule under them, whatever the legend above holds
    scores, splitting, lone = {}, [], False
    for separator in "\t;|, ":
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(csv.reader((line[:2000] for line in lines), delimiter=separator, skipinitialspace=True))
        shares = [
            sum(is_value(cell) or is_amount(cell) for cell in cells) / len(cells) if (cells := filled(row[:20])) else 0
            for row in rows
        ]
        scores[separator] = round(sum(shares), 6)
        split = [len(row) > 1 for row, share in zip(rows, shares, strict=True) if share]
        if sum(split) > len(split) / 2:
            splitting.append(separator)
        if separator == ",":  # if no header holds a comma, the commas may lie within numbers
            lone = all(len(row) < 2 for row, share in zip(rows, shares, strict=True) if not share)
    if choices := [each for each in splitting if each != " " and not (each == "," and lone)]:
        return max(choices, key=lambda separator: scores[separator])
    if " " in splitting and scores[" "] > max(scores[";"], scores[","]):
        return " "
    # One column. Under a comma, `1,5` is then refused for its second field, unless `decimal` is set.
    return ";" if lone and (decimal or scores[";"] > scores[","]) else ","
