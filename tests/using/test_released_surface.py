"""Programs written against a release keep working: nothing in saved/surface.json may go, move or become required."""

import argparse
import inspect
import json
from pathlib import Path

import flownet as fn
from flownet.cli import _parser


def arguments(function):
    return [
        {"name": own.name, "kind": own.kind.name, "required": own.default is own.empty}
        for own in inspect.signature(function).parameters.values()
    ]


def surface():
    """What is public now: the arguments of each function and method, and the other names."""
    calls, names = {}, []
    for name in fn.__all__:
        names.append(name)
        thing = getattr(fn, name)
        if inspect.isfunction(thing):
            calls[name] = arguments(thing)
        elif inspect.isclass(thing):
            fields = getattr(thing, "model_fields", None) or getattr(thing, "__dataclass_fields__", ())
            names += [f"{name}.{field}" for field in fields]
            own = {key for base in thing.__mro__ if base.__module__.startswith("flownet") for key in vars(base)}
            for key in sorted(key for key in own if not key.startswith(("_", "model_")) and key not in fields):
                names.append(f"{name}.{key}")
                if inspect.isfunction(member := getattr(thing, key)) and key in vars(thing):
                    calls[f"{name}.{key}"] = arguments(member)
    commands = next(action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        names += [f"flownet {command} {flag}" for action in parser._actions for flag in action.option_strings]
    return calls, names


RELEASED = Path(__file__).parent / "saved" / "surface.json"


def test_every_released_name_field_and_flag_is_still_there():
    assert set(json.loads(RELEASED.read_text())["names"]) - set(surface()[1]) == set()


def test_every_released_call_still_fits():
    for name, released in json.loads(RELEASED.read_text())["calls"].items():
        function = fn
        for key in name.split("."):
            function = getattr(function, key)
        now = arguments(function)
        positional = [own for own in released if own["kind"].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert all(own in now for own in released), name
        assert not any(own["required"] for own in now if own not in released), name
