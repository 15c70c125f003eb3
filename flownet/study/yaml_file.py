"""YAML text as plain data that remembers its lines. Nothing in a file can name a class or run code."""

import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.reading.decode.text import read_text
from flownet.inputs.reading.limits import collector_paused

_Entries = dict[str, tuple[yaml.Node, yaml.Node]]
_TAG = "tag:yaml.org,2002:"
_NUMBERS = (_TAG + "int", _TAG + "float")
_MOST_BYTES = 100_000_000
_MOST_VALUES = 5_000_000
_MOST_REPEATED = 1_000_000  # values that aliases add
_DEEPEST = 50
# YAML 1.2's scalars: `no` and `On` are names, `1e3` is a number, and `010` is ten.
_SCALARS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "null": (r"~|null|Null|NULL|", lambda text: None),
    "bool": (r"true|True|TRUE|false|False|FALSE", lambda text: text.lower() == "true"),
    "int": (r"[-+]?\d[\d_]{0,300}", lambda text: int(text.replace("_", ""))),
    "float": (
        r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|Inf|INF|nan|NaN|NAN)",
        lambda text: float(re.sub(r"\.(?=[a-zA-Z]{3}$)", "", text)),
    ),
    "merge": (r"<<", str),
}
_TOO_MANY = f"has more than the limit of {_MOST_VALUES:,} values; keep long series in files"
_TOO_DEEP = f"is nested more deeply than the limit of {_DEEPEST} levels"
_HINTS = {
    "expected alphabetic or numeric character": "put quotes around text that begins with * or &",
    "cannot start any token": "indent with spaces, not tabs, and quote a name that begins with %, @ or `",
    "tab character": "indent with spaces, not tabs",
    "escape": "write a path with / or in single quotes",
    "hexdecimal": "write a path with / or in single quotes",
    "mapping values are not allowed": "check the indentation, and quote any text that holds ': '",
}


class _RefusedError(ValueError):
    def __init__(self, cause: str, at: Any) -> None:
        super().__init__(cause)
        self.line = at.start_mark.line + 1


class _Composer(yaml.composer.Composer, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Events come from libyaml, which is ten times faster. Nesting is left to Python, which can count it."""

    def __init__(self, text: str) -> None:
        super(yaml.composer.Composer, self).__init__(text)
        self.anchors = {}
        self._sizes: dict[str, int] = {}  # of what each finished anchor holds
        self._values = self._repeated = self._depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Counts what aliases will expand to, without expanding them."""
        event, before = self.peek_event(), self._values + self._repeated
        alias = isinstance(event, yaml.AliasEvent)
        self._values += 1
        self._depth += 1
        if alias and event.anchor in self.anchors:
            if event.anchor not in self._sizes:
                raise _RefusedError(f"the alias *{event.anchor} holds itself", event)
            self._repeated += self._sizes[event.anchor]
            if self._repeated > _MOST_REPEATED:
                raise _RefusedError(f"its aliases repeat more than the limit of {_MOST_REPEATED:,} values", event)
        if self._depth > _DEEPEST:
            raise _RefusedError(_TOO_DEEP, event)
        if self._values > _MOST_VALUES:
            raise _RefusedError(_TOO_MANY, event)
        node: Any = super().compose_node(parent, index)
        node.end_mark = None  # a fifth of the memory
        self._depth -= 1
        if event.anchor and not alias:
            self._sizes[event.anchor] = self._values + self._repeated - before
        return node

    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, (pattern, _) in _SCALARS.items()]
    }


class OneLine(dict[str, Any]):
    """A mapping that is written in braces, whatever it holds."""


class Dumper(yaml.SafeDumper):
    """Quotes any text that this reader, or an older one, would take for something else."""

    yaml_implicit_resolvers = yaml.SafeDumper.yaml_implicit_resolvers | _Composer.yaml_implicit_resolvers


Dumper.add_representer(OneLine, lambda dumper, mapping: dumper.represent_mapping(_TAG + "map", mapping, True))


def _text(path: Path) -> str:
    text = read_text(path, _MOST_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    if text.count(",") + text.count("- ") > _MOST_VALUES:  # at once, and not after reading that many
        raise ValueError(_TOO_MANY)
    if odd := re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text):
        line = text.count("\n", 0, odd.start()) + 1
        raise ValueError(f"line {line} holds the control character {odd[0]!r}; save the study as plain UTF-8 text")
    if "\xa0" in text:  # web pages and word processors put no-break spaces in indents and after colons
        text = re.sub("(?m)^[ \xa0]+|(?<=:)\xa0", lambda spaces: " " * len(spaces[0]), text)
    return text


def _refuse_commas_in_numbers(entries: list[yaml.Node]) -> None:
    """`[1,5, 2,5]` may be two numbers or four. `[1,5,2,5]` and `[1,2,3, 4,5,6]` leave no doubt."""
    tight, spaced = list[tuple[yaml.Node, yaml.Node]](), False
    for a, b in pairwise(entries):
        if a.tag not in _NUMBERS or b.tag not in _NUMBERS or a.start_mark.line != b.start_mark.line:
            continue
        if b.start_mark.column > a.start_mark.column + len(a.value) + 1:
            spaced = True
        elif tight and tight[-1][1] is a:
            return
        elif b.value[0].isdigit() and "." not in a.value:
            tight.append((a, b))
    if tight and spaced:
        a, b = tight[0]
        typed = f"{a.value},{b.value}"
        raise _RefusedError(
            f"{typed!r:.40} may be one number or two; write numbers like 1234.5, and lists like 1, 2", a
        )


class Document:
    @collector_paused()
    def __init__(self, path: Path) -> None:
        self.path, self.faults = path, list[Fault]()
        self._known: dict[yaml.Node, _Entries] = {}
        try:
            self._root = yaml.compose(_text(path), _Composer)
            self.data = None if self._root is None else self._plain(self._root, ())
        except yaml.MarkedYAMLError as error:
            begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
            hint = next((f"; {hint}" for words, hint in _HINTS.items() if words in str(error.problem)), "")
            line = error.problem_mark.line + 1 if error.problem_mark else None
            raise StudyError([Fault((), f"is not valid YAML: {error.problem}{begun}{hint}", str(path), line)]) from None
        except (ValueError, yaml.YAMLError) as error:
            raise StudyError([Fault((), str(error), str(path), getattr(error, "line", None))]) from None

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        if len(place) > _DEEPEST:  # through aliases
            raise _RefusedError(_TOO_DEEP, node)
        kind = node.tag.removeprefix(_TAG)
        if kind not in (*_SCALARS, "str", "seq", "map"):
            raise _RefusedError(f"the tag {node.tag} is not allowed", node)
        if isinstance(node, yaml.MappingNode):
            return {key: self._plain(value, (*place, key)) for key, (_, value) in self._entries(node, place).items()}
        if isinstance(node, yaml.SequenceNode):
            _refuse_commas_in_numbers(node.value)
            return [self._plain(entry, (*place, position)) for position, entry in enumerate(node.value)]
        if kind not in _SCALARS:
            return node.value
        if not re.fullmatch(_SCALARS[kind][0], node.value):
            raise _RefusedError(f"{node.value!r:.40} does not fit its tag, !!{kind}", node)
        return _SCALARS[kind][1](node.value)

    def _entries(self, node: yaml.Node, place: Place, depth: int = 0) -> _Entries:
        """A mapping's entries with those that `<<` merges in. Keys are always text."""
        if node in self._known:
            return self._known[node]
        merged: _Entries = {}
        own: _Entries = {}
        if not isinstance(node, yaml.MappingNode):
            raise _RefusedError("only mappings can be merged with <<", node)
        if depth > _DEEPEST:
            raise _RefusedError(_TOO_DEEP, node)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _RefusedError("a key must be a name", key)
            if key.tag == _TAG + "merge":
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    for name, entry in self._entries(other, place, depth + 1).items():
                        merged.setdefault(name, entry)
            elif node.flow_style and key.value[:1].isdigit() and value.value == "" and own:
                before = next(reversed(own.values()))[1].value
                typed = f"{before if isinstance(before, str) else ''},{key.value}"
                raise _RefusedError(f"the comma in {typed!r:.40} ends the value; write numbers like 1234.5", key)
            elif node.flow_style and value.value == "" and re.match(r"\w+:\S", key.value):
                raise _RefusedError(f"put a space after the colon in {key.value!r:.40}", key)
            elif key.value in own:
                cause = f"is given twice; the first is on line {own[key.value][0].start_mark.line + 1}"
                self.faults.append(Fault((*place, key.value), cause, str(self.path), key.start_mark.line + 1))
            else:
                own[key.value] = key, value
        return self._known.setdefault(node, merged | own)

    def locate(self, fault: Fault) -> Fault:
        """The fault with this file's name, and the line of its place or of the nearest thing around it."""
        node, line = self._root, None
        for key in fault.place:
            if isinstance(node, yaml.MappingNode) and key in (entries := self._entries(node, ())):
                marked, node = entries[str(key)]
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                marked = node = node.value[key]
            else:
                break
            line = marked.start_mark.line + 1
        return fault if fault.file else Fault(fault.place, fault.message, str(self.path), line)
