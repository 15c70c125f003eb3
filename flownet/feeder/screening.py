"""What in a pandapower network is honoured, what is refused, and what is set aside."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flownet.feeder.feeder import Feeder

_POWER = ["p_mw", "q_mvar", "scaling"]
_WARD = ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]
# Each kind of element that has a model, with the columns in which a gap would spoil the whole power flow.
_HONOURED = {
    "bus": ["vn_kv"],
    "line": ["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"],
    "trafo": ["sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"],
    "trafo3w": [],
    "impedance": ["rft_pu", "xft_pu", "rtf_pu", "xtf_pu"],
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
# Only controllers and the refused options read these.
_CURVES = (
    "characteristic",
    "q_capability_characteristic",
    "shunt_characteristic_spline",
    "trafo_characteristic_spline",
)


def refusals(net: Any) -> Iterator[str]:
    if malformed := list(_malformed(net)):
        yield from malformed
        return
    for kind, table in net.items():
        if "in_service" in getattr(table, "columns", ()):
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
    if not isinstance(net.get("switch"), pd.DataFrame):
        yield "has no table switch"
    if not isinstance(net.get("user_pf_options", {}), dict):
        yield "its user_pf_options must be a mapping"


def _faults(kind: str, table: Any) -> Iterator[tuple[Any, str]]:
    if kind not in _HONOURED:
        for index in table.index:
            yield index, f"cannot be honoured: flownet has no model of a {kind}; take it out of service"
    for column in _HONOURED.get(kind, ()):
        for index in table.index[~np.isfinite(pd.to_numeric(table[column], errors="coerce").astype(float))]:
            yield index, f"has no number for {column}"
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
            more = f" and {len(found) - 1} more" * (len(found) > 1)
            yield f"{column} of {kind} {found[0]}{more} is not enforced; {advice}"


def keep_the_physics(net: Any) -> None:
    """Drop the options that could mislead the audit, and the Python objects, which no saved network may hold."""
    options = net.get("user_pf_options", {})
    net["user_pf_options"] = {name: options[name] for name in _KEPT_OPTIONS if name in options}
    if "controller" in net:
        net["controller"] = net.controller[:0]  # none is in service
    for kind in (*_CURVES, "output_writer", "protection"):
        net.pop(kind, None)
