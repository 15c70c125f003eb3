"""The feeder as a user states it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import GetPydanticSchema, PlainValidator, ValidatorFunctionWrapHandler, WithJsonSchema
from pydantic_core import core_schema

from flownet.feeder.other_formats import by_suffix
from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.inputs.model import Flag, Input
from flownet.inputs.series import SeriesFile
from flownet.inputs.values import Measure, Power, Price, Ratio

NETWORK_PLACE = ("feeder", "network")  # in a study
NEAR = 2e-5  # a limit counts as reached within this: in pu or radians, or as a share of it. Twice `limits.SLACK`
BUILT_IN = ("ieee10", "ieee33")
SIMBENCH = "simbench"
PROFILE_KEYS = (
    *(f"{kind}.{column}" for kind in ("load", "sgen", "storage") for column in ("p_mw", "q_mvar", "scaling")),
    *("gen.p_mw", "gen.scaling", "gen.vm_pu", "ext_grid.vm_pu"),
)
_SUFFIXES = (".json", ".xlsx", ".m")
_FILES = "a pandapower .json or .xlsx file, or a MATPOWER .m file"


def _network(value: Any) -> Any:
    if isinstance(value, str | Path):
        if value not in BUILT_IN and (suffix := Path(value).suffix.lower()) not in _SUFFIXES:
            advice = f". That {known}" if (known := by_suffix(suffix)) else suggest(value, BUILT_IN)
            raise ValueError(f"must be a built-in network, {_FILES}, not {Path(value).name!r:.60}{advice}")
        return value if value in BUILT_IN else Path(value)
    if not any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__):
        raise ValueError(f"must be {', '.join(BUILT_IN)}, a pandapowerNet, {_FILES}")
    return value


def _profiles(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.lower() == SIMBENCH:
        return SIMBENCH
    if not isinstance(value, Mapping):
        raise ValueError(f"must be {SIMBENCH}, or tables like {{load.p_mw: {{file: loads.csv}}}}, not {value!r:.40}")
    tables: dict[str, Any] = {}
    faults = []
    for given, table in value.items():
        key = ".".join(map(str, given)) if isinstance(given, tuple) else str(given)
        try:
            if key in tables:
                raise ValueError("is given twice")
            tables[key] = _tables(key, table)
        except StudyError as error:
            faults += [fault.under(key) for fault in error.faults]
        except ValueError as error:
            faults.append(Fault((key,), str(error)))
    if faults:
        raise StudyError(faults)
    return tables


def _tables(key: str, given: Any) -> Any:
    if key not in PROFILE_KEYS:
        raise ValueError("is no column that can vary" + suggest(key, PROFILE_KEYS))
    return tuple(map(_table, given)) if isinstance(given, list | tuple) and given else _table(given)


def _table(table: Any) -> SeriesFile | pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table.copy()
    if isinstance(table, SeriesFile):
        return table
    if not isinstance(table, Mapping):
        raise ValueError(f"must be like {{file: loads.csv}}, or a DataFrame, not {table!r:.40}")
    return SeriesFile(**{str(name): setting for name, setting in table.items()})


def tables_of(entry: Any) -> tuple[SeriesFile | pd.DataFrame, ...]:
    """An entry of `profiles` is one table or several."""
    return entry if isinstance(entry, tuple) else (entry,)


def _profiles_schema(schema: Any, handler: Any) -> dict[str, Any]:
    table = handler(schema)
    entry = {"anyOf": [table, {"type": "array", "items": table}]}
    tables = {"type": "object", "propertyNames": {"enum": list(PROFILE_KEYS)}, "additionalProperties": entry}
    return {"anyOf": [{"const": SIMBENCH}, tables]}


_Profiles = Annotated[
    Any,
    GetPydanticSchema(
        lambda _, handler: core_schema.no_info_wrap_validator_function(_profiles, handler.generate_schema(SeriesFile)),
        _profiles_schema,
    ),
]


class Feeder(Input):
    """The AC network that the hubs share."""

    network: Annotated[Any, PlainValidator(_network), WithJsonSchema({"type": "string"})]
    """`ieee10`, `ieee33`, a pandapower `.json` or `.xlsx`, a MATPOWER `.m`, or a `pandapowerNet` (never modified)."""
    profiles: _Profiles = None
    """`simbench`, or `{load.p_mw: {file}, …}` with a column for each element. See [networks](networks.md#profiles)."""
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
