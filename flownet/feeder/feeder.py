"""The feeder as a user states it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from flownet.inputs.errors import suggest
from flownet.inputs.model import Flag, Input
from flownet.inputs.values import Measure, Power, Price, Ratio

BUILT_IN = ("ieee10", "ieee33")
_SUFFIXES = (".json", ".xlsx", ".m")
_FILES = "a pandapower .json or .xlsx file, or a MATPOWER .m file"
_ADVICE = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "; a pickle could run code, so save it with pandapower.to_json"),
    ".mat": "; save it as .m with MATPOWER's savecase",
    ".xls": "; save it as .xlsx",
}


def _network(value: Any) -> Any:
    if isinstance(value, str | Path):
        if value not in BUILT_IN and (suffix := Path(value).suffix.lower()) not in _SUFFIXES:
            advice = _ADVICE.get(suffix) or suggest(value, BUILT_IN)
            raise ValueError(f"must be a built-in network, {_FILES}, not {Path(value).name!r:.60}{advice}")
        return value if value in BUILT_IN else Path(value)
    if not any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__):
        raise ValueError(f"must be {', '.join(BUILT_IN)}, a pandapowerNet, {_FILES}")
    return value


class Feeder(Input):
    """The AC network that the hubs share."""

    network: Annotated[Any, PlainValidator(_network), WithJsonSchema({"type": "string"})]
    """`ieee10`, `ieee33`, a pandapower `.json` or `.xlsx`, a MATPOWER `.m`, or a `pandapowerNet` (never modified)."""
    load_profile: Ratio = 1
    """Multiplies the network's own loads. Hubs come on top."""
    generation_profile: Ratio = 1
    """Multiplies the network's own static generators."""
    voltage: tuple[Annotated[float, Measure(shape="number", positive=True, most=2)], ...] | None = None
    """`[min, max]` in pu, for every bus but the source. Default: the network's limits, else 0.9 and 1.1."""
    max_loading: Annotated[Any, Measure("%", positive=True)] = 100
    """In percent of each line's and transformer's rated current."""
    max_angle: Annotated[Any, Measure(shape="number", positive=True, most=89)] = None
    """In degrees, between any bus and the source, apart from transformers' phase shifts."""
    max_import: Power = None
    """The most active power that the sources supply together."""
    max_export: Power = None
    """The most active power that the sources take back together."""
    source_voltage: Annotated[Any, Measure(shape="number", positive=True, most=2)] = None
    """In pu. Default: the network's."""
    loss_price: Price = 0
    """Prices the feeder's losses in the total cost."""
    enforce: Flag = True
    """If false, each hub schedules for itself, and the feeder is only simulated: its broken limits are listed."""

    def faults(self) -> Iterator[tuple[str, str]]:
        voltage = self.voltage
        if voltage is not None and (
            len(voltage) != 2 or any(isinstance(v, str) for v in voltage) or voltage[0] >= voltage[1]
        ):
            yield "voltage", "must be [min, max] in pu, like [0.95, 1.05]"
