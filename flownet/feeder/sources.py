"""Where networks come from: the built-in ones, pandapower's JSON, and the user's own object."""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from flownet.inputs.series import read_text

# Baghzouz and Ertem (1990), 23 kV. Each section's resistance and reactance in ohms, and its far bus's kW and kvar.
_IEEE10 = (
    (0.1233, 0.4127, 1840, 460),
    (0.014, 0.6051, 980, 340),
    (0.7463, 1.205, 1790, 446),
    (0.6984, 0.6084, 1598, 1840),
    (1.9831, 1.7276, 1610, 600),
    (0.9053, 0.7886, 780, 110),
    (2.0552, 1.164, 1150, 60),
    (4.7953, 2.716, 980, 130),
    (5.3434, 3.0264, 1640, 200),
)
# pandapower's reader imports whatever module a file names, so only these plain containers are let through.
_PLAIN = {
    "pandapower.auxiliary": {"pandapowerNet"},
    "pandas": {"DataFrame", "Series"},
    "pandas.core.frame": {"DataFrame"},
    "pandas.core.series": {"Series"},
    "numpy": {"array", "bool", "bool_", "int32", "int64", "uint32", "uint64", "float32", "float64"},
    "builtins": {"tuple", "set", "frozenset", "complex"},
}
_TABLE_KEYS = {
    "_module",
    "_class",
    "_object",
    "orient",
    "dtype",
    "typ",
    "is_multiindex",
    "is_multicolumn",
    "index_name",
    "index_names",
    "column_name",
    "column_names",
}


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back pandapower's advice and deprecation notes, on which a user of flownet cannot act."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def load_network(source: Any) -> Any:
    """A private pandapower network, whose bus index holds the numbers that a study uses."""
    with quiet():
        if isinstance(source, Path):
            return _from_json(read_text(source))
        return deepcopy(_built_in(source) if isinstance(source, str) else source)


@cache
def _built_in(name: str) -> Any:
    import pandapower as pp
    import pandapower.networks
    import pandapower.toolbox

    if name == "ieee33":  # Baran and Wu (1989), which pandapower numbers from 0
        net = pandapower.networks.case33bw()
        pandapower.toolbox.reindex_buses(net, {bus: bus + 1 for bus in net.bus.index})
        net.bus["name"] = None
        net.line.index += 1
        net.line["max_i_ka"] = float("nan")  # the paper gives no ratings
        return net
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 23, index=1))
    for bus, (r, x, p, q) in enumerate(_IEEE10, 2):
        pp.create_load(net, pp.create_bus(net, 23, index=bus), p / 1000, q / 1000)
        pp.create_line_from_parameters(net, bus - 1, bus, 1, r, x, 0, float("nan"), index=bus - 1)
    return net


def _from_json(text: str) -> Any:
    import pandapower as pp

    try:
        _only_tables(json.loads(text))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"is not JSON: {error}") from None
    try:
        net = pp.from_json_string(text, convert=True)
    except Exception as error:  # its reader raises whatever it happens to meet
        raise ValueError(f"pandapower cannot read it: {error}") from None
    if not isinstance(net, pp.pandapowerNet):
        raise ValueError("is not a network saved with pandapower.to_json")
    return net


def _only_tables(node: Any) -> None:
    if isinstance(node, dict) and "_module" in node:
        module, kind, content = (node.get(key) for key in ("_module", "_class", "_object"))
        if str(kind) not in _PLAIN.get(str(module), ()):
            raise ValueError(f"holds an object of class {module}.{kind}; only tables of data are read")
        if kind in ("DataFrame", "Series", "pandapowerNet") and isinstance(content, str):
            _only_tables(json.loads(content))  # anything but JSON would be taken for a path or an address
        if kind in ("DataFrame", "Series") and (unknown := set(node) - _TABLE_KEYS):
            raise ValueError(f"holds a table with the unknown setting {min(unknown)!r}")
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _only_tables(child)
