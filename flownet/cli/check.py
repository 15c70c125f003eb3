"""`flownet check`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from flownet.cli.terminal import SCHEDULE, count, say


def add(commands: Any) -> None:
    check = commands.add_parser("check", help="validate a study without solving it")
    check.set_defaults(command=_check)
    check.add_argument("study", type=Path, help="a study file")


def _check(options: argparse.Namespace) -> int:
    from flownet.api.study import load

    case = load(options.study)._checked()
    say(*(f"warning: {warning}" for warning in case.warnings))
    sites = case.sites.values()
    parts = [
        count(len(sites), "hub"),
        count(sum(len(site.hub.devices) for site in sites), "device"),
        count(sum(len(site.links) for site in sites), "edge"),
        f"{count(case.horizon.steps, 'step')} of {case.horizon.hours:g} h",
    ]
    parts += [f"a feeder of {len(case.network.buses)} buses"] if case.network else []
    say(f"{options.study} is valid: {', '.join(parts)}", file=sys.stdout)
    return SCHEDULE
