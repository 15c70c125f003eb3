"""What in a pandapower network is honoured, what is refused, and what is set aside."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from flownet.feeder.feeder import Feeder

MOST_BUSES = 20_000
MOST_INDEX = 10_000_000  # pandapower makes arrays as long as the highest index
_AT_BUSES = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_SETTINGS = (
    "version",
    "format_version",
    "f_hz",
    "sn_mva",
    "std_types",
    "user_pf_options",
    "converged",
    "OPF_converged",
)
_POWER = ["p_mw", "q_mvar", "scaling"]
_WARD = ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]
# Each kind of element that has a model, with the columns in which a gap would spoil the whole power flow.
_HONOURED = {
    "bus": ["vn_kv"],
    "line": ["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "parallel"],
    "trafo": ["sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent", "parallel"],
    "trafo3w": [],
    "impedance": ["rft_pu", "xft_pu", "rtf_pu", "xtf_pu", "sn_mva"],
    "shunt": ["p_mw", "q_mvar"],
    "load": _POWER,
    "sgen": _POWER,
    "storage": _POWER,
    "gen": ["p_mw", "vm_pu"],
    "ext_grid": ["vm_pu"],
    "motor": ["pn_mech_mw", "cos_phi"],
    "ward": _WARD,
    "xward": _WARD,
    "asymmetric_load": [],
    "asymmetric_sgen": [],
}
_REFUSED_OPTIONS = ("enforce_q_lims", "enforce_p_lims", "distributed_slack", "tdpf")
# These change the physics. All others steer only pandapower's solver, or how it reports.
_KEPT_OPTIONS = (
    "calculate_voltage_angles",
    "consider_line_temperature",
    "neglect_open_switch_branches",
    "switch_rx_ratio",
    "trafo3w_losses",
    "trafo_model",
    "voltage_depend_loads",
)
# Once the taps are settled, only controllers and the refused options read these.
_CURVES = (
    "characteristic",
    "q_capability_characteristic",
    "shunt_characteristic_spline",
    "trafo_characteristic_spline",
)


def refusals(net: Any) -> Iterator[str]:
    if malformed := list(_malformed(net)) or list(_dangling(net)):
        yield from malformed
        return
    for kind, table in net.items():
        if "in_service" in getattr(table, "columns", ()) and kind != "controller":  # those are read as profiles
            for index, cause in list(_faults(kind, table[table.in_service.astype(bool)]))[:5]:
                yield f"{kind} {index} {cause}"
    for option in _REFUSED_OPTIONS:
        if net.get("user_pf_options", {}).get(option):
            yield f"the power flow option {option} cannot be honoured; remove it from user_pf_options"
    if not net.ext_grid.in_service.any() and not (net.gen.in_service & net.gen.slack).any():
        yield "has no source: add an ext_grid that is in service"


def _malformed(net: Any) -> Iterator[str]:
    read = {"bus": ["name"], "line": ["max_i_ka"], "gen": ["slack"]}
    for kind, columns in _HONOURED.items():
        table = net.get(kind)
        if not isinstance(table, pd.DataFrame):
            yield f"has no table {kind}"
        elif missing := [name for name in ("in_service", *columns, *read.get(kind, ())) if name not in table]:
            yield f"its table {kind} has no column {', '.join(missing)}"
        elif table.index.has_duplicates:
            yield f"its table {kind} has the index {table.index[table.index.duplicated()][0]} twice"
        elif len(table) and not (
            table.index.dtype.kind in "iu" and 0 <= table.index.min() <= table.index.max() <= MOST_INDEX
        ):
            yield f"its table {kind} needs whole numbers from 0 to {MOST_INDEX:,} as its index"
        elif len(table) > (most := MOST_BUSES * (1 if kind == "bus" else 5)):
            yield f"its table {kind} has more than the limit of {most:,} rows"
    if not isinstance(net.get("switch"), pd.DataFrame):
        yield "has no table switch"
    elif missing := [name for name in ("bus", "element", "et", "closed", "z_ohm") if name not in net.switch]:
        yield f"its table switch has no column {', '.join(missing)}"
    for name in ("f_hz", "sn_mva"):
        if not isinstance(value := net.get(name), Real) or value <= 0 or not value < 1e12:
            yield f"its {name} must be a finite number above 0"
    if not isinstance(net.get("user_pf_options", {}), dict):
        yield "its user_pf_options must be a mapping"


def _dangling(net: Any) -> Iterator[str]:
    """pandapower would put some of these at another bus without a word."""
    links = [(kind, net[kind], name, "bus") for kind in (*_HONOURED, "switch") for name in _AT_BUSES]
    for letter, target in (("b", "bus"), ("l", "line"), ("t", "trafo"), ("t3", "trafo3w")):
        links.append(("switch", net.switch[net.switch.et == letter], "element", target))
    for kind, table, column, target in links:
        if column in table:
            for index, value in table[column][~table[column].isin(net[target].index)].head().items():
                yield f"{kind} {index} has the {column} {value}, but there is no such {target}"


def _faults(kind: str, table: Any) -> Iterator[tuple[Any, str]]:
    if kind not in _HONOURED:
        for index in table.index:
            yield index, f"cannot be honoured: flownet has no model of a {kind}; take it out of service"
    for column in _HONOURED.get(kind, ()):
        for index in table.index[~np.isfinite(pd.to_numeric(table[column], errors="coerce").astype(float))]:
            yield index, f"has no number for {column}"
    if kind in ("line", "trafo"):
        number = table[_HONOURED[kind]].apply(pd.to_numeric, errors="coerce")
        if kind == "line":
            for index in table.index[number.length_km < 0]:
                yield index, "has a negative length_km"
        else:
            for index in table.index[(number.vk_percent.abs() <= number.vkr_percent.abs()) & (number.vkr_percent != 0)]:
                yield index, "has no reactance: its vk_percent must be above its vkr_percent"
    for column in sorted({"vn_kv", "sn_mva", "parallel"}.intersection(_HONOURED.get(kind, ()))):
        for index in table.index[pd.to_numeric(table[column], errors="coerce") <= 0]:
            yield index, f"needs a {column} above 0"
    for column in ("max_i_ka", "df"):
        if column in table:
            for index in table.index[pd.to_numeric(table[column], errors="coerce") <= 0]:
                yield index, f"could carry nothing: its {column} must be above 0 (a max_i_ka of NaN is no rating)"


def remarks(net: Any, feeder: Feeder) -> Iterator[str]:
    """The limits that pandapower's power flow does not enforce either, but that a user may expect to hold."""
    allowed = feeder.max_loading.max()
    for kind, column, below, advice in (
        *((kind, "max_loading_percent", allowed, "set max_loading") for kind in ("line", "trafo", "trafo3w")),
        ("switch", "in_ka", np.inf, "only lines and transformers are rated"),
        ("ext_grid", "max_p_mw", 1e6 if feeder.max_import is None else -np.inf, "set max_import"),
        ("gen", "max_q_mvar", 1e6, "a generator holds its voltage, whatever the reactive power"),
    ):
        table = net[kind][net[kind].in_service.astype(bool)] if "in_service" in net[kind] else net[kind]
        if column in table and len(found := table.index[pd.to_numeric(table[column], errors="coerce") < below]):
            yield f"{column} of {kind} {some(found)} is not enforced; {advice}"


def some(elements: Sequence[Any]) -> str:
    """The first by name, and how many follow."""
    return f"{elements[0]} and {len(elements) - 1} more" if len(elements) > 1 else str(elements[0])


def keep_the_physics(net: Any) -> None:
    """Drop the options that could mislead the audit, and the Python objects, which no saved network may hold."""
    options = net.get("user_pf_options", {})
    net["user_pf_options"] = {name: options[name] for name in _KEPT_OPTIONS if name in options}
    if "controller" in net:
        net["controller"] = net.controller[:0]  # those in service have become profiles
    for kind in (*_CURVES, "output_writer", "protection"):
        net.pop(kind, None)
    for name, entry in list(net.items()):
        if not isinstance(entry, pd.DataFrame) and name not in _SETTINGS and not name.startswith("_"):
            del net[name]
    net["name"] = ""  # pandapower.to_json takes some names for JSON
