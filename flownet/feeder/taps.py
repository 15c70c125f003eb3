"""What depends on a transformer's tap or a shunt's step. Neither moves in a study, so each is looked up once."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, interp1d

from flownet.feeder.formats.tables import SavedObject
from flownet.feeder.screening import some

_IMPEDANCES = {
    "trafo": ["vk_percent", "vkr_percent"],
    "trafo3w": [f"{part}_{side}_percent" for side in ("hv", "mv", "lv") for part in ("vk", "vkr")],
}
_SIDES = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_CHANGERS = ("Ratio", "Symmetrical", "Ideal")
_MOST_POINTS = 1000  # of a curve in a file


def settle_taps(net: Any) -> None:
    """Write the values at the present positions into the network. Raises a ValueError that names the element."""
    copies: dict[tuple[float, float], int] = {}  # a new number for each characteristic and position in use
    for kind, impedances in _IMPEDANCES.items():
        table = net[kind]
        if "tap_dependency_table" not in table:
            _follow_curves(net, kind)
            continue
        table["tap_dependency_table"] = _marked(table, "tap_dependency_table")
        for index in table.index[table.tap_dependency_table]:
            row = _row(net, kind, index, "tap_pos", ["voltage_ratio", "angle_deg", *impedances])
            _write(net, kind, index, row[impedances])
            # pandapower would give all transformers that share a characteristic the row of one of them.
            used = float(table.id_characteristic_table[index]), float(table.tap_pos[index])
            table.loc[index, "id_characteristic_table"] = copies.setdefault(used, len(copies))
    if copies:
        name = "trafo_characteristic_table"
        parts = [_characteristic(net, name, old).assign(id_characteristic=new) for (old, _), new in copies.items()]
        net[name] = pd.concat(parts, ignore_index=True).infer_objects()
    for index in net.shunt.index[_marked(net.shunt, "step_dependency_table")]:
        _write(net, "shunt", index, {**_row(net, "shunt", index, "step", ["p_mw", "q_mvar"]), "step": 1})
    net.shunt["step_dependency_table"] = False


def _marked(table: pd.DataFrame, flag: str) -> pd.Series:
    """Which elements are in service and have the flag set. An edited table may hold it as text."""
    flags = table.reindex(columns=[flag])[flag]
    return table.in_service.astype(bool) & (flags.isin([True]) | (flags.astype(str).str.lower() == "true"))


def _numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """NaN stands for anything else, and for a column that is missing."""
    chosen = table.reindex(columns=columns)
    return pd.DataFrame({name: pd.to_numeric(chosen[name], errors="coerce").astype(float) for name in columns})


def _write(net: Any, kind: str, index: int, values: Any) -> None:
    """Refuses values that leave a transformer with no reactance."""
    for column, value in values.items():
        net[kind][column] = net[kind][column].astype(float)
        net[kind].loc[index, column] = value
    impedances = _IMPEDANCES.get(kind, [])
    for vk, vkr in zip(impedances[::2], impedances[1::2], strict=True):
        if not abs(net[kind][vk][index]) > abs(net[kind][vkr][index]):
            raise ValueError(f"{kind} {index} has no reactance at its tap_pos: its {vk} must be above its {vkr}")


def _characteristic(net: Any, name: str, number: Any) -> pd.DataFrame:
    table = net[name] if isinstance(net.get(name), pd.DataFrame) else pd.DataFrame()
    numbers = _numbers(table, ["id_characteristic"]).id_characteristic
    return table[numbers.isin([] if pd.isna(number) else [number])]


def _row(net: Any, kind: str, index: int, position: str, columns: list[str]) -> pd.Series:
    """An element's row of its pandapower 3 table. Where it has none, pandapower would take 1 for every value."""
    name = f"{kind.removesuffix('3w')}_characteristic_table"
    number, step = _numbers(net[kind].loc[[index]], ["id_characteristic_table", position]).iloc[0]
    follows = f"{kind} {index} follows the {name}"
    if np.isnan(number) or np.isnan(step):
        raise ValueError(f"{follows}, but has no {'id_characteristic_table' if np.isnan(number) else position}")
    rows = _numbers(_characteristic(net, name, number), ["step", *columns])
    rows = rows[rows.step == step].drop_duplicates()
    where = f"for id_characteristic {number:g} and step {step:g}"
    if len(rows) != 1:
        raise ValueError(f"{follows}, which has {'different rows' if len(rows) else 'no row'} {where}")
    if missing := [column for column in columns if not np.isfinite(rows[column].item())]:
        raise ValueError(f"{follows}, which has no number for {missing[0]} in its row {where}")
    return rows[columns].iloc[0]


def _follow_curves(net: Any, kind: str) -> None:
    """pandapower 2's `net.characteristic`, whose objects no saved network may hold."""
    table, impedances = net[kind], _IMPEDANCES[kind]
    curves = getattr(net.get("characteristic"), "object", {})
    named = _numbers(table, [f"{column}_characteristic" for column in impedances]).set_axis(impedances, axis=1)
    for index, numbers in named[_marked(table, "tap_dependent_impedance")].iterrows():
        if numbers.isna().all():
            raise ValueError(f"{kind} {index} has tap_dependent_impedance, but no {impedances[0]}_characteristic")
        values = {}
        for column, number in numbers.dropna().items():
            follows = f"the {column} of {kind} {index} follows characteristic {number:g}"
            if number not in curves:
                raise ValueError(f"{follows}, but there is no such characteristic")
            try:
                values[column] = float(np.asarray(_curve(curves[number])(float(table.tap_pos[index]))).item())
            except (ValueError, TypeError, LookupError, ArithmeticError, NotImplementedError):
                values[column] = np.nan
            if not np.isfinite(values[column]):
                raise ValueError(
                    f"{follows}, which flownet cannot read at its tap_pos; "
                    f"write the value into {column}, and set tap_dependent_impedance to False"
                )
        _write(net, kind, index, values)
    if "tap_dependent_impedance" in table:
        table["tap_dependent_impedance"] = False


def _curve(curve: Any) -> Any:
    """A function of the tap's position. One from a file is made from its points, as pandapower would interpolate."""
    if not isinstance(curve, SavedObject):
        return curve
    fields = curve.fields
    x, y = (np.array(fields[name], float) for name in ("x_vals", "y_vals"))
    if max(x.size, y.size) > _MOST_POINTS:
        raise ValueError("too many points")
    if curve.kind == "Characteristic":
        return lambda position: np.interp(position, x, y)
    options = dict(fields.get("kwargs", fields))  # older versions kept them beside the points
    if fields.get("interpolator_kind") == "Pchip":
        return PchipInterpolator(x, y, extrapolate=options.get("extrapolate"))
    if fields.get("interpolator_kind", "interp1d") != "interp1d":
        raise ValueError("an unknown interpolator")
    beyond = options.get("fill_value", "extrapolate")
    beyond = tuple(beyond) if isinstance(beyond, list) else beyond
    return interp1d(x, y, options.get("kind", "quadratic"), bounds_error=False, fill_value=beyond)


def ignored_taps(net: Any) -> Iterator[str]:
    """A warning for each reason for which pandapower passes over a tap that is off neutral, or over its curve."""
    found = defaultdict(list)
    for kind in _IMPEDANCES:
        table = net[kind][net[kind].in_service.astype(bool)]
        for tap in ("tap", "tap2"):
            position, neutral = _numbers(table, [f"{tap}_pos", f"{tap}_neutral"]).to_numpy().T
            for index, trafo in table[np.abs(position - np.nan_to_num(neutral)) > 0].iterrows():
                if cause := _why_ignored(kind, tap, trafo):
                    found[f"{tap}_pos", cause].append(f"{kind} {index}")
        if "tap_dependency_table" in table:
            cause = "its table has the column tap_dependency_table; drop that column for the curve to count"
            for index in table.index[_marked(table, "tap_dependent_impedance") & ~table.tap_dependency_table]:
                found["tap_dependent_impedance", cause].append(f"{kind} {index}")
    for (column, cause), elements in found.items():
        yield f"{column} of {some(elements)} is ignored, as in pandapower, because {cause}"


def _why_ignored(kind: str, tap: str, trafo: pd.Series) -> str | None:
    given = trafo.dropna()
    changer = given.get(f"{tap}_changer_type")
    if f"{tap}_changer_type" not in trafo and f"{tap}_phase_shifter" in trafo:  # as pandapower 2 had it
        changer = "Ideal" if given.get(f"{tap}_phase_shifter") else "Ratio"
    is_tabular = tap == "tap" and given.get("tap_dependency_table") and "tap_changer_type" in trafo
    if kind == "trafo3w" and tap == "tap2":
        return "a trafo3w has only one tap changer"
    if changer not in _CHANGERS and not is_tabular:
        state = f"{changer!r:.30}" if changer else "empty"
        return f"{tap}_changer_type is {state}; for the tap to count, set it to 'Ratio' (or 'Symmetrical' or 'Ideal')"
    if given.get(f"{tap}_side") not in _SIDES[kind]:
        return f"{tap}_side is none of {', '.join(_SIDES[kind])}; set it for the tap to count"
    if is_tabular:
        return None
    steps_in_degrees = changer == "Ideal" and f"{tap}_step_percent" not in given
    needed = ["neutral", "step_degree" if steps_in_degrees else "step_percent"]
    if kind == "trafo3w" and given.get("tap_at_star_point"):
        needed.append("step_degree")
    missing = [name for name in needed if f"{tap}_{name}" not in given]
    return f"{tap}_{missing[0]} is empty; give it a number for the tap to count" if missing else None
