"""Where networks come from: the built-in ones, files, and the user's own object."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from flownet.feeder.formats import matpower, pandapower_excel, pandapower_json
from flownet.inputs.reading.decode.text import decode, read_bytes
from flownet.inputs.reading.limits import collector_paused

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
    with quiet(), collector_paused():  # importing pandapower makes many objects, and little garbage
        if isinstance(source, Path):
            return _from_file(source)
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


def _from_file(path: Path) -> Any:
    if path.exists() and not path.is_file() and not path.is_dir():
        raise ValueError("is a device or a pipe, not a file")
    if path.suffix.lower() == ".xlsx":
        return pandapower_excel.read_excel(read_bytes(path, pandapower_excel.MOST_BYTES))
    if path.suffix.lower() == ".m":  # its comments may be in any code page
        return matpower.read_matpower(decode(read_bytes(path, matpower.MOST_BYTES), any_script=True))
    return pandapower_json.read_json(decode(read_bytes(path, pandapower_json.MOST_BYTES)))
