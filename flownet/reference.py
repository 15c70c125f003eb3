"""The study format as a JSON Schema and as a reference page, both generated from the classes."""

import inspect
from collections.abc import Iterator
from typing import Any, get_args

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from flownet.devices.base import TYPES, Device
from flownet.devices.converter import Conversion, Preset
from flownet.devices.market import Market
from flownet.devices.name_clashes import is_built_in
from flownet.devices.reactive import Electrical, InverterBased
from flownet.devices.renewable import Source
from flownet.devices.unit import Unit
from flownet.inputs.model import Input
from flownet.inputs.series import SeriesFile
from flownet.inputs.values import Scaled, measure_of
from flownet.study.definition import Definition
from flownet.study.hub import Edge

_CELL = {"type": "string", "pattern": r"^\$."}
_SHARED = {
    Device: "Any device",
    Unit: "Unit fields",
    Conversion: "Conversion fields",
    Preset: "Preset fields",
    Source: "Renewable fields",
    Electrical: "Power factor",
    InverterBased: "Inverter",
}


class _Generator(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        return {} if isinstance(dft, Input) else super().encode_default(dft)


def schema() -> dict[str, Any]:
    """For editors. It covers the device classes that are defined at the moment, a user's own too."""
    kinds: list[type[Input]] = [Definition, *TYPES.values()]
    places, whole = models_json_schema([(kind, "validation") for kind in kinds], schema_generator=_Generator)
    parts, cases = whole["$defs"], []
    for name, kind in TYPES.items():
        place = places[kind, "validation"]
        parts[place["$ref"].rpartition("/")[2]]["properties"]["type"] = {"const": name}
        cases.append({"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": place})
    hub = parts["Hub"]["properties"]
    hub["devices"]["additionalProperties"] = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": list(TYPES)}},
        "allOf": cases,
    }
    edge = [{"type": "string"}, {"$ref": "#/$defs/Edge"}]
    hub["flows"] = {
        "description": hub["flows"]["description"],
        "type": "object",
        "additionalProperties": {"anyOf": [*edge, {"type": "array", "items": {"anyOf": edge}}]},
    }
    in_hubs: list[type[Input]] = [Edge, *TYPES.values()]
    for part in {part for owner in in_hubs for part in (owner, *_nested(owner))}:
        _allow_cells(parts.get(part.__name__, {}).get("properties", {}))
    _allow_cells(hub["devices"]["additionalProperties"]["properties"])
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **parts.pop("Definition"),
        "anyOf": [{"required": ["hubs"]}, {"required": ["feeder"]}],
        "title": "flownet study",
        "$defs": parts,
    }


def _allow_cells(node: Any) -> None:
    """A template may have a `$column` for any number, flag or word."""
    for entry in node.values() if isinstance(node, dict) else node:
        if isinstance(entry, dict | list):
            if isinstance(entry, dict) and _CELL in entry.get("anyOf", ()):
                continue
            _allow_cells(entry)
        if isinstance(entry, dict) and ("enum" in entry or entry.get("type") in ("number", "integer", "boolean")):
            rules = {key: entry.pop(key) for key in list(entry) if key not in ("title", "description", "default")}
            entry["anyOf"] = [rules, _CELL]


def study_fields() -> str:
    """Markdown tables of everything in a study but its devices."""
    kinds: list[type[Input]] = [Definition, *_nested(Definition), SeriesFile, Scaled]
    return "\n".join(
        _section("Study" if kind is Definition else kind.__name__, kind, None) for kind in dict.fromkeys(kinds)
    )


def device_fields() -> str:
    """Markdown tables of the built-in devices."""
    titles = {kind: f"`{name}` ({kind.__name__})" for name, kind in TYPES.items() if is_built_in(kind)} | _SHARED
    sections = []
    for kind, title in titles.items():
        parent = next((base for base in kind.__mro__[1:] if base in (*_SHARED, Market)), None)
        sections.append(_section(title, kind, parent, titles.get(parent, "")))  # type: ignore[arg-type]
    parts = dict.fromkeys(part for kind in titles for part in _nested(kind))
    return "\n".join(sections + [_section(part.__name__, part, None) for part in parts])


def _parts(annotation: Any) -> Iterator[type[Input]]:
    if inspect.isclass(annotation) and issubclass(annotation, Input) and annotation is not Device:
        yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _nested(kind: type[Input]) -> Iterator[type[Input]]:
    for field in kind.model_fields.values():
        for part in _parts(field.annotation):
            yield part
            yield from _nested(part)


def _section(title: str, kind: type[Input], parent: type[Input] | None, parent_title: str = "") -> str:
    text = inspect.cleandoc(kind.__doc__ or "")
    if parent:
        anchor = "".join(c for c in parent_title.lower().replace(" ", "-") if c.isalnum() or c in "-_")
        text += f" Also takes: [{parent_title}](#{anchor})."
    rows = []
    for name, field in kind.model_fields.items():
        if name != "type" and (field.description or not parent):
            if parent and name in parent.model_fields and parent.model_fields[name].description == field.description:
                continue
            measure = measure_of(kind, name)
            unit = (
                ""
                if measure is None
                else ("–" if measure.unit == "1" else measure.unit)
                + ", varies" * (measure.shape in ("varying", "mapping"))
            )
            plain = isinstance(field.default, str | int | float)
            default = (
                "required"
                if field.is_required()
                else f"`{str(field.default).lower() if isinstance(field.default, bool) else field.default}`"
                if plain
                else ""
            )
            meaning = " ".join((field.description or "").split()).replace("|", r"\|")
            links = [f"[{part.__name__}](#{part.__name__.lower()})" for part in _parts(field.annotation)]
            meaning += f" {'Fields:' if 'See [' in meaning else 'See'} {', '.join(links)}." * bool(links)
            rows.append(f"| `{name}` | {unit} | {default} | {meaning} |")
    table = "\n".join(["", "| field | unit | default | meaning |", "|---|---|---|---|", *rows, ""]) if rows else ""
    return f"### {title}\n\n{text}\n{table}"
