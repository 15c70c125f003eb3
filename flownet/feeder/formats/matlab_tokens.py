"""The words of a MATLAB file."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>[A-Za-z][A-Za-z0-9_]*)
    |(?P<space>\s+)
    |(?P<onward>\.\.\..*)
    |(?P<comment>[%\#].*)
    |(?P<text>(?<![\w)\]}.'])'(?:[^']|'')*+'|"(?:[^"]|"")*+")
    |(?P<sign>\.[*/^']|.)""",
    re.VERBOSE,
)
_NUMBERS = re.compile(r"([-+0-9.eE,\s]++);?\s*+(?:%.*)?")


class Token(NamedTuple):
    kind: str  # number, name, text, row (a whole line of numbers), a sign itself, "\n", or "" at the end
    value: Any
    line: int
    spaced: bool  # from the token before it


def tokens(lines: list[str]) -> Iterator[Token]:
    comments, onward, opened = 0, False, [""]
    for number, line in enumerate(lines, 1):
        mark = line.strip()
        comments += mark in ("%{", "#{")
        if comments:
            comments -= mark in ("%}", "#}")
            continue
        if (not mark and not onward) or mark.startswith(("%", "#")):
            continue
        if opened[-1] == "[" and not onward and (row := _row(line)):
            yield Token("row", row, number, True)
            continue
        spaced, onward = True, False
        for match in _TOKEN.finditer(line):
            kind, word = str(match.lastgroup), match[0]
            if kind in ("space", "onward", "comment"):
                spaced, onward = True, kind == "onward"
                continue
            if word in ("[", "{", "("):
                opened.append(word)
            elif word in ("]", "}", ")") and len(opened) > 1:
                opened.pop()
            if kind == "text":
                word = word[1:-1].replace(word[0] * 2, word[0])
            yield Token(word if kind == "sign" else kind, word, number, spaced)
            spaced = False
        if not onward:
            yield Token("\n", "", number, True)
    while True:
        yield Token("", "", len(lines), True)


def _row(line: str) -> list[float] | None:
    """Nearly every line of a case is plain numbers, which need no parser."""
    match = _NUMBERS.fullmatch(line)
    try:
        return [float(word) for word in match[1].split("," if "," in match[1] else None)] if match else None
    except ValueError:
        return None
