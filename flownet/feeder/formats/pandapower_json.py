"""What `pandapower.to_json` writes. pandapower's own reader imports any module that a file names, so it is not used."""

import json
from typing import Any

import pandas as pd

from flownet.feeder.formats.tables import SavedObject, Table, network_of
from flownet.feeder.other_formats import by_entries
from flownet.inputs.reading.limits import check_size

MOST_BYTES = 200_000_000  # a year of profiles comes with some networks
MOST_DEPTH = 32
MOST_BRACKETS = 2_000_000  # each becomes an object of a hundred bytes
_TOO_DEEP = f"is nested deeper than the limit of {MOST_DEPTH} levels"
_NOT_A_NETWORK = "is not a network saved with pandapower.to_json"
_CONTAINERS = ("array", "tuple", "set", "frozenset")
_DATA_HOLDERS = ("ConstControl", "DFData", "Characteristic", "SplineCharacteristic")
# Other controllers, maps and the like. The power flow does without them, so they are left unread.
_SET_ASIDE = ("pandapower", "pandas", "geopandas", "shapely", "networkx")


def read_json(text: str) -> Any:
    if sum(map(text.count, ("[", "{", "u005b", "u005B", "u007b", "u007B"))) > MOST_BRACKETS:
        raise ValueError(f"has more than the limit of {MOST_BRACKETS:,} rows, lists and mappings")
    data = _parsed(text, "")
    if isinstance(data, dict) and data.get("_class") == "pandapowerNet":
        _check_class(data)
        data = data.get("_object")
        data = _parsed(data, "its network ") if isinstance(data, str) else data
    elif isinstance(data, dict) and (known := by_entries(data)):
        raise ValueError(known)
    if not isinstance(data, dict):
        raise ValueError(_NOT_A_NETWORK)
    tables, settings = {}, {}
    for name, entry in data.items():
        if isinstance(entry, dict) and entry.get("_class") == "DataFrame":
            _check_class(entry)
            tables[name] = _table(name, entry)
        else:
            settings[name] = _plain(entry, 1)
    net = network_of(tables, settings)
    for name in settings:  # it must not pass for an empty table
        if "in_service" in getattr(net.get(name), "columns", ()) or name == "switch":
            raise ValueError(f"its entry {name} is not a table; save the network again with pandapower.to_json")
    return net


def _parsed(text: str, part: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_once_each)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except ValueError as error:
        raise ValueError(f"{part}is not JSON: {error}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r:.40} is given twice")
        found[key] = value
    return found


def _table(name: str, entry: dict[str, Any]) -> Table:
    content, types = entry.get("_object"), entry.get("dtype")
    data = _plain(_parsed(content, f"its table {name:.40} ") if isinstance(content, str) else content, 1)
    try:
        if entry.get("orient") == "split":
            columns, index, rows = data["columns"], data["index"], data["data"]
        else:
            columns, index = list(data), list(next(iter(data.values()), ()))
            rows = [[data[column][key] for column in columns] for key in index]
        sound = all(isinstance(part, list) for part in (columns, index, *rows))
        sound = sound and len(rows) == len(index) and all(len(row) == len(columns) for row in rows)
    except (TypeError, LookupError, AttributeError):
        sound = False
    if not sound:
        raise ValueError(f"its table {name:.40} is damaged; save the network again with pandapower.to_json")
    return Table(columns, index, rows, types if isinstance(types, dict) else {}, lambda row: f"{name} {index[row]}")


def _check_class(node: dict[str, Any]) -> None:
    module, kind = str(node.get("_module")), str(node.get("_class"))
    numpy = module == "numpy" and kind.startswith(("int", "uint", "float", "bool", "array"))
    builtin = module == "builtins" and kind in (*_CONTAINERS, "complex")
    if not numpy and not builtin and module.partition(".")[0] not in _SET_ASIDE:
        raise ValueError(f"holds an object of class {module:.60}.{kind:.60}; only tables of data are read")


def _plain(node: Any, depth: int) -> Any:
    """Numbers, text, lists and mappings, with no mark of a class left."""
    if depth > MOST_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(node, list):
        return [_plain(child, depth + 1) if isinstance(child, list | dict) else child for child in node]
    if not isinstance(node, dict):
        return node
    if "_module" not in node:
        return {key: _plain(child, depth + 1) for key, child in node.items()}
    _check_class(node)
    kind = str(node.get("_class"))
    if kind == "DataFrame":
        return _profile_table(node)
    if kind == "Series":
        return _series_values(node)
    if kind in _DATA_HOLDERS and str(node["_module"]).startswith("pandapower."):
        return _saved_object(kind, node.get("_object"), depth + 1)
    content = _plain(node.get("_object"), depth + 1)
    if node["_module"] == "pandas" and kind == "Index":
        return content
    if node["_module"] not in ("numpy", "builtins") or kind == "complex":
        return None
    if kind in _CONTAINERS or not isinstance(content, str):
        return content
    return content.lower() == "true" if kind.startswith("bool") else float(content)


def read_object(text: Any) -> SavedObject | None:
    """From a workbook's cell."""
    try:
        found = _plain(_parsed(str(text), ""), 1)
    except ValueError:  # a cell cuts a long text short
        return None
    return found if isinstance(found, SavedObject) else None


def _saved_object(kind: str, content: Any, depth: int) -> SavedObject | None:
    """None if it cannot be read, which is a fault only once it is needed."""
    try:
        fields = _plain(_parsed(content, "") if isinstance(content, str) else content, depth)
    except ValueError:
        return None
    return SavedObject(kind, fields) if isinstance(fields, dict) else None


def _series_values(node: dict[str, Any]) -> list[float] | None:
    """Such as a curve's points. None if they cannot be read."""
    try:
        return [float(value) for value in _parsed(node["_object"], "")["data"]]
    except (ValueError, TypeError, LookupError, OverflowError):
        return None


def _profile_table(node: dict[str, Any]) -> pd.DataFrame | None:
    """A table within another entry. None if it cannot be read, which is a fault only once it is needed."""
    try:
        data = _parsed(node["_object"], "")
        check_size(len(data["index"]), len(data["columns"]), len(data["index"]) * len(data["columns"]))
        return pd.DataFrame(data["data"], data["index"], data["columns"])
    except (ValueError, TypeError, LookupError, OverflowError):
        return None
