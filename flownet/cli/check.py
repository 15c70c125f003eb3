"""`flownet check`."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flownet.cli.terminal import SCHEDULE, count, figure, say

if TYPE_CHECKING:
    import pandas as pd

    from flownet.inputs.series import Column
    from flownet.study.case import Case
    from flownet.study.hub_table import HubTable
    from flownet.study.terms import DeviceColumn

_MOST_TABLES = 20
_PROFILE_UNITS = {"p_mw": " MW", "q_mvar": " Mvar", "vm_pu": " pu"}


def add(commands: Any) -> None:
    check = commands.add_parser("check", help="validate a study without solving it")
    check.set_defaults(command=_check)
    check.add_argument("study", type=Path, help="a study file")


def _check(options: argparse.Namespace) -> int:
    from flownet.api.study import load

    case = load(options.study)._checked()
    say(*(f"warning: {warning}" for warning in case.warnings))
    sites = case.sites.values()
    sizes = [
        count(len(sites), "hub"),
        count(sum(len(hub.devices) for hub in case.study.hubs.values()), "device"),
        count(sum(len(site.edges) for site in sites), "edge"),
    ]
    parts = sizes if sites else []
    parts += [count(len(own), noun) for noun, own in (("link", case.study.links), ("pool", case.study.pools)) if own]
    parts += [f"{count(case.horizon.steps, 'step')} of {case.horizon.hours:g} h"]
    planning = ("typical period", len(case.horizon.periods)), ("size", sum(len(site.to_size) for site in sites))
    parts += [count(number, noun) for noun, number in planning if number]
    parts += [f"a feeder of {len(case.network.buses)} buses"] if case.network else []
    say(f"{options.study} is valid: {', '.join(parts)}", file=sys.stdout)
    for name, table in case.expansion.tables.items():
        say(*_rows(name, table), file=sys.stdout)
    for name, column in case.series.items():
        if column.origin:
            say(*_reading(name, column), file=sys.stdout)
    for key, table in case.network.profiles.items() if case.network else ():
        say(_profile(key, table), file=sys.stdout)
        for (place, _), column in case.resolver.tables.items():
            if key in place:
                unit = column.unit or "none stated, so pandapower's"
                say(f"  as in {column.origin}", f"  {'; '.join([f'unit {unit}', *column.remarks])}", file=sys.stdout)
    for line in _device_tables(case):
        say(line, file=sys.stdout)
    for name, rule in case.constraints.items():
        say(f"constraint {name} sums {_matched(rule.weights)}", file=sys.stdout)
    return SCHEDULE


def _rows(name: str, table: "HubTable") -> list[str]:
    """So that a row or a device that was left out shows."""
    devices = ", ".join(f"{device} in {rows:,}" for device, rows in table.users.items())
    return [
        f"hub {name}: {count(len(table.names), 'hub')} from {table.records.where(range(len(table.names)))}",
        f"  {devices}",
        f"  {table.records.describe_units()}",
    ]


def _device_tables(case: "Case") -> list[str]:
    """Each once, since every home may name the same file."""
    users: dict[tuple[str, str], str] = {}
    for hub, site in case.sites.items():
        for name, device in site.hub.devices.items():
            for table in device._tables_read():
                users.setdefault(table, f"{hub}.{name}")
    listed = [f"{field} of {user}: {text}" for (field, text), user in users.items()]
    more = len(listed) - _MOST_TABLES
    return listed[:_MOST_TABLES] + [f"and {count(more, 'more table')}"] * (more > 0)


def _matched(columns: "Iterable[DeviceColumn]") -> str:
    """So that a `*` that caught too much or too little shows."""
    hubs = defaultdict(list)
    for column in columns:
        hubs[f"{column.device}.{column.name}"].append(column.hub)
    return "; ".join(f"{name} of {own[0] if len(own) == 1 else count(len(own), 'hub')}" for name, own in hubs.items())


def _profile(key: str, table: "pd.DataFrame") -> str:
    values = table.to_numpy()
    is_power = key.endswith(("p_mw", "q_mvar"))
    shown = values.sum(axis=1) if is_power else values
    span = f"from {figure(shown.min())} to {figure(shown.max())}" + _PROFILE_UNITS.get(key.partition(".")[2], "")
    return f"profile {key}: {count(values.shape[1], 'element')}, {'together ' if is_power else ''}{span}"


def _reading(name: str, column: "Column") -> list[str]:
    """How a file's series was read. Its figures are over the study's steps, in its own unit."""
    values = column.values
    unit = column.unit or (f"{column.label}, not converted" if column.label else "none stated, so the study's")
    figures = f"minimum {figure(values.min())}, mean {figure(values.mean())}, maximum {figure(values.max())}"
    return [f"series {name}: {column.origin}", f"  unit {unit}; {figures}", f"  {'; '.join(column.remarks)}"]
