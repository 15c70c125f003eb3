"""The part of MATLAB in which cases are written: assignments, matrices, indexing and arithmetic. Nothing is run."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from flownet.feeder.formats.matlab_tokens import Token, tokens

MOST_DEPTH = 32
MOST_LINES = 500_000
MOST_WORDS = 500_000  # beside the lines that are plain numbers
MOST_VALUES = 50_000_000  # that all the statements compute together

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_KEYWORDS = ("if", "for", "while", "switch", "try", "function", "global")


class Script:
    """`values` holds each variable, and each field as `mpc.bus`: a 2-D array, a text, or a list for a cell array.

    `helpers` are the functions that return constants, like `idx_bus`, each with its names and values in order.
    """

    def __init__(self, text: str, helpers: Mapping[str, Mapping[str, int]]) -> None:
        self.values: dict[str, Any] = {}
        self.lines: dict[str, list[int]] = {}  # of a matrix's rows
        self.result = "mpc"
        self._text, self._helpers = re.split(r"\r\n?|\n", text, maxsplit=MOST_LINES), helpers
        if len(self._text) > MOST_LINES:
            raise ValueError(f"has more than the limit of {MOST_LINES:,} lines")
        self._tokens = tokens(self._text)
        self._now, self._next = next(self._tokens), next(self._tokens)
        self._line = self._words = self._computed = self._depth = 0
        self._in_matrix = False  # where a space parts two values
        self._ends: list[int] = []  # what `end` means in the subscripts that are open
        self._row_lines: list[int] = []
        try:
            with np.errstate(all="ignore"):
                self._statements()
        except ValueError as error:
            line = max(self._line, 1)
            shown = "".join(c if c.isprintable() else " " for c in self._text[line - 1].strip()[:60])
            raise ValueError(f"line {line}: {error}, in `{shown}`") from None

    def _take(self) -> Token:
        token, self._now, self._next = self._now, self._next, next(self._tokens)
        self._line, self._words = token.line, self._words + (token.kind != "row")
        if self._words > MOST_WORDS:
            raise ValueError(f"the statements have more than the limit of {MOST_WORDS:,} words")
        return token

    def _accept(self, *kinds: str) -> Token | None:
        return self._take() if self._now.kind in kinds else None

    def _expect(self, *kinds: str) -> Token:
        if (token := self._take()).kind not in kinds:
            raise _unexpected(token)
        return token

    def _afford(self, count: float) -> None:
        if not self._computed + count <= MOST_VALUES:
            raise ValueError(f"the statements compute more than the limit of {MOST_VALUES:,} values")
        self._computed += int(count)

    def _statements(self) -> None:
        first, over = True, False
        while self._now.kind:
            if self._accept("\n", ";", ","):
                continue
            token = self._expect("name", "[")
            if over:
                raise ValueError("a statement after the function's end is not understood")
            if token.value == "function" and first:
                self._header()
            elif token.value in ("end", "endfunction", "return"):
                over = True
            elif token.value == "define_constants":
                for helper in self._helpers.values():
                    self.values |= {name: _scalar(value) for name, value in helper.items()}
                    self._afford(100 * len(helper))
            elif token.kind == "[":
                self._constants()
            else:
                self._assignment(token)
            first = False
            self._expect("\n", ";", ",", "")

    def _header(self) -> None:
        bracket = self._accept("[")
        self.result = self._expect("name").value
        if bracket and not self._accept("]"):
            raise ValueError("this is MATPOWER's case format 1; convert it with savecase")
        self._expect("=")
        while self._now.kind not in ("\n", ";", ""):  # the name is the file's, whatever stands here
            if self._take().kind == "=":
                raise ValueError("a statement on the function's line is not understood")

    def _constants(self) -> None:
        names = []
        while (token := self._expect("name", "~", ",", "]")).kind != "]":
            names += [token.value] * (token.kind != ",")
        self._expect("=")
        helper = self._expect("name").value
        if helper not in self._helpers or len(names) > len(self._helpers[helper]):
            raise ValueError(f"the call of {helper:.40} is not understood")
        if self._accept("("):
            self._expect(")")
        self.values |= dict(zip(names, map(_scalar, self._helpers[helper].values()), strict=False))

    def _name(self, token: Token) -> str:
        parts = [token.value]
        while self._accept("."):
            parts.append(self._expect("name").value)
        return ".".join(parts)

    def _assignment(self, token: Token) -> None:
        name = self._name(token)
        if name in _KEYWORDS or self._now.kind not in (("=", "(") if name in self.values else ("=",)):
            raise ValueError("the statement is not understood; only assignments and arithmetic are read")
        place = self._subscripts(name) if self._accept("(") else None
        self._expect("=")
        self._row_lines, literal = [], self._now.kind == "["
        value = self._range()
        if place is None:
            if name == self.result:
                raise ValueError(f"only the fields of {name} can be set")
            self.values[name], self.lines[name] = value, self._row_lines if literal else []
            return
        self._afford(self.values[name].size)
        table, value, shape = self.values[name].copy(), _numeric(value), (place[0].size, place[1].size)
        as_vector = 1 in shape and 1 in value.shape and value.size == shape[0] * shape[1]
        if value.size != 1 and value.shape != shape and not as_vector:
            raise ValueError(f"{_size(value.shape)} values do not fit in {_size(shape)} places")
        table[place] = value.reshape(shape) if as_vector else value
        self.values[name] = table

    def _subscripts(self, name: str) -> Any:
        picks = []
        for count, closing in zip(_numeric(self.values[name]).shape, ",)", strict=True):
            if self._now.kind == ":" and self._next.kind == closing:
                self._take()
                pick = np.arange(1, count + 1)
            else:
                self._ends.append(count)
                pick = _numeric(self._nested(self._range, False)).ravel("F")
                self._ends.pop()
            self._expect(closing)
            self._afford(len(pick))
            if len(wrong := pick[~((pick >= 1) & (pick <= count) & (pick % 1 == 0))]):
                raise ValueError(f"{name} has {count} {'rows' if closing == ',' else 'columns'}, and no {wrong[0]:g}")
            picks.append(pick.astype(int) - 1)
        self._afford(len(picks[0]) * len(picks[1]))
        return np.ix_(*picks)

    def _nested(self, read: Callable[[], Any], in_matrix: bool) -> Any:
        if self._depth >= MOST_DEPTH:
            raise ValueError(f"brackets are nested deeper than the limit of {MOST_DEPTH}")
        outer, self._in_matrix, self._depth = self._in_matrix, in_matrix, self._depth + 1
        value = read()
        self._in_matrix, self._depth = outer, self._depth - 1
        return value

    def _range(self) -> Any:
        parts = [self._sum()]
        while len(parts) < 3 and self._accept(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        if any(_numeric(part).size != 1 or not part.item().is_integer() for part in parts):
            raise ValueError("a range is read only of whole numbers")
        first, last, stride = parts[0].item(), parts[-1].item(), parts[1].item() if len(parts) == 3 else 1
        count = max((last - first) / stride + 1, 0) if stride else 0
        self._afford(count)
        return first + stride * np.arange(int(count), dtype=float)[None]

    def _sum(self) -> Any:
        value = self._product()
        # In a matrix, `1 -2` is two values and `1 - 2` is one.
        while self._now.kind in ("+", "-") and not (self._in_matrix and self._now.spaced and not self._next.spaced):
            value = self._apply(self._take().kind, value, self._product())
        return value

    def _product(self) -> Any:
        value = self._signed(self._power)
        while sign := self._accept("*", "/", ".*", "./"):
            value = self._apply(sign.kind, value, self._signed(self._power))
        return value

    def _signed(self, read: Callable[[], Any]) -> Any:
        factor = None
        while sign := self._accept("+", "-"):
            factor = (factor or 1) * (-1 if sign.kind == "-" else 1)
        return read() if factor is None else self._apply("*", _scalar(factor), read())

    def _power(self) -> Any:
        value = self._operand()
        while sign := self._accept("^", ".^", "'", ".'"):
            if sign.kind.endswith("^"):
                value = self._apply(sign.kind, value, self._signed(self._operand))
            elif sign.spaced:
                raise ValueError("a quote is not closed")
            else:
                value = self._transposed(value)
        return value

    def _transposed(self, value: Any) -> Any:
        self._row_lines = []
        return value if isinstance(value, list) else _numeric(value).T

    def _apply(self, sign: str, left: Any, right: Any) -> Any:
        one, other = _numeric(left).size == 1, _numeric(right).size == 1
        if not {"*": one or other, "/": other, "^": one and other}.get(sign, True):
            raise ValueError(f"{sign} between matrices is not understood; for each element on its own, write .{sign}")
        if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
            raise ValueError(f"the sizes {_size(left.shape)} and {_size(right.shape)} do not agree")
        self._afford(max(left.shape[0], right.shape[0]) * max(left.shape[1], right.shape[1]))
        return _OPERATORS[sign[-1]](left, right)

    def _operand(self) -> Any:
        token = self._expect("number", "text", "name", "(", "[", "{")
        if token.kind in ("number", "text"):
            return _scalar(float(token.value)) if token.kind == "number" else token.value
        if token.kind == "(":
            return self._bracketed()
        if token.kind != "name":
            return self._nested(lambda: self._matrix(token), True)
        name = self._name(token)
        called = self._now.kind == "(" and not (self._in_matrix and self._now.spaced) and self._take()
        if name in self.values:
            return _numeric(self.values[name])[self._subscripts(name)] if called else self.values[name]
        if called and name in _FUNCTIONS:
            self._afford((value := _numeric(self._bracketed())).size)
            return _FUNCTIONS[name](value)
        if not called and (name in _CONSTANTS or (name == "end" and self._ends)):
            return _scalar(_CONSTANTS[name] if name in _CONSTANTS else self._ends[-1])
        raise ValueError(f"the call of {name:.40} is not understood" if called else f"{name:.40} is not defined")

    def _bracketed(self) -> Any:
        value = self._nested(self._range, False)
        self._expect(")")
        return value

    def _matrix(self, opening: Token) -> Any:
        closing = "]" if opening.kind == "[" else "}"
        rows: list[tuple[int, Any]] = []
        while not self._accept(closing):
            if not self._now.kind:
                self._line = opening.line
                raise ValueError(f"the {opening.kind} is never closed; is the file cut short?")
            if token := self._accept("row"):
                self._afford(len(token.value))
                rows.append((token.line, np.array([token.value])))
            elif not self._accept(";", "\n"):
                line, parts = self._now.line, self._row(closing)
                rows.append((line, parts if closing == "}" else self._joined(parts)))
        if closing == "}":
            return [cell for _, row in rows for cell in row]
        rows = [(line, row) for line, row in rows if row.size]
        widths = [row.shape[1] for _, row in rows]
        usual = np.bincount(widths, minlength=1).argmax()
        for line, row in rows:
            if row.shape[1] != usual:
                self._line = line
                raise ValueError(f"the row has {row.shape[1]} values, where others have {usual}")
        self._row_lines = [line for line, _ in rows]
        return np.vstack([row for _, row in rows]) if rows else np.zeros((0, 0))

    def _row(self, closing: str) -> list[Any]:
        parts, by_space, tight = [self._range()], False, False
        while self._now.kind not in (";", "\n", closing, ""):
            if comma := self._accept(","):
                tight |= not comma.spaced and not self._now.spaced and self._now.kind == "number"
                if self._now.kind in (";", "\n", closing):
                    break
            elif self._now.spaced:
                by_space = True
            else:
                raise _unexpected(self._take())
            parts.append(self._range())
        if tight and by_space and closing == "]":
            raise ValueError("a comma stands between digits, in a row that spaces divide; write decimals as 1.5")
        return parts

    def _joined(self, parts: list[Any]) -> Any:
        parts = [part for part in map(_numeric, parts) if part.size]
        if len({len(part) for part in parts}) > 1:
            raise ValueError("matrices of different heights stand side by side")
        self._afford(2 * sum(part.size for part in parts))
        return np.hstack(parts) if parts else np.zeros((0, 0))


def _scalar(value: float) -> Any:
    return np.array([[value]], float)


def _numeric(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        raise ValueError("text stands where a number is needed")
    return value


def _size(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def _unexpected(token: Token) -> ValueError:
    if token.kind in ("", "\n"):
        return ValueError("the statement is not complete")
    return ValueError(f"{token.value!r:.40} is not understood here")
