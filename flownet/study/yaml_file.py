"""YAML text as plain data that remembers its lines. Nothing in a file can name a class or run code."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.series import read_text

_TAG = "tag:yaml.org,2002:"
_MOST_VALUES = 20_000_000  # after aliases are expanded
# YAML 1.2's scalars: `no` and `On` are names, `1e3` is a number, and `010` is ten.
_SCALARS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "null": (r"~|null|Null|NULL|", lambda text: None),
    "bool": (r"true|True|TRUE|false|False|FALSE", lambda text: text.lower() == "true"),
    "int": (r"[-+]?\d[\d_]{0,300}", lambda text: int(text.replace("_", ""))),
    "float": (
        r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|Inf|INF|nan|NaN|NAN)",
        lambda text: float(re.sub(r"\.(?=[a-zA-Z]{3}$)", "", text)),
    ),
    "merge": (r"<<", str),
}


class _Composer(yaml.composer.Composer, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Events come from libyaml, which is ten times faster. Nesting is left to Python, which survives too much of it."""

    def __init__(self, text: str) -> None:
        super(yaml.composer.Composer, self).__init__(text)
        self.anchors = {}

    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, (pattern, _) in _SCALARS.items()]
    }


class Dumper(yaml.SafeDumper):
    """Quotes any text that this reader, or an older one, would take for something else."""

    yaml_implicit_resolvers = yaml.SafeDumper.yaml_implicit_resolvers | _Composer.yaml_implicit_resolvers


class Document:
    def __init__(self, path: Path) -> None:
        self.path, self.faults = path, list[Fault]()
        self._count = 0
        try:
            self._root = yaml.compose(read_text(path), _Composer)
            self.data = None if self._root is None else self._plain(self._root, ())
        except yaml.MarkedYAMLError as error:
            begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
            hint = (
                "; indent with spaces, not tabs, and quote a name that begins with % or @"
                if "cannot start any token" in str(error.problem)
                else ""
            )
            line = error.problem_mark.line + 1 if error.problem_mark else None
            raise StudyError([Fault((), f"is not valid YAML: {error.problem}{begun}{hint}", str(path), line)]) from None
        except (ValueError, yaml.YAMLError, RecursionError) as error:
            cause = (
                "is nested too deeply, or an alias holds itself" if isinstance(error, RecursionError) else str(error)
            )
            raise StudyError([Fault((), cause, str(path))]) from None

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._count += 1
        if self._count > _MOST_VALUES:
            raise ValueError(f"has more than {_MOST_VALUES:,} values once its aliases are expanded")
        kind = node.tag.removeprefix(_TAG)
        if kind not in (*_SCALARS, "str", "seq", "map"):
            raise yaml.MarkedYAMLError(problem=f"the tag {node.tag} is not allowed", problem_mark=node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return {key: self._plain(value, (*place, key)) for key, (_, value) in self._entries(node, place).items()}
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(entry, (*place, position)) for position, entry in enumerate(node.value)]
        return _SCALARS[kind][1](node.value) if kind in _SCALARS else node.value

    def _entries(self, node: yaml.Node, place: Place) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """A mapping's entries with those that `<<` merges in. Keys are always text."""
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        if not isinstance(node, yaml.MappingNode):
            raise yaml.MarkedYAMLError(problem="only mappings can be merged with <<", problem_mark=node.start_mark)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key must be a name", problem_mark=key.start_mark)
            if key.tag == _TAG + "merge":
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    entries = self._entries(other, place)
                    merged = merged | entries | merged
            elif key.value in own:
                cause = f"is given twice; the first is on line {own[key.value][0].start_mark.line + 1}"
                self.faults.append(Fault((*place, key.value), cause, str(self.path), key.start_mark.line + 1))
            else:
                own[key.value] = key, value
        self._count += len(merged)
        return merged | own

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
