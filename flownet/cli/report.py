"""`flownet report`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from flownet.cli.terminal import SCHEDULE, say


def add(commands: Any) -> None:
    report = commands.add_parser("report", help="write a result folder's report.html again", allow_abbrev=False)
    report.set_defaults(command=_report)
    report.add_argument("folder", type=Path, help="a folder that --out wrote")


def _report(options: argparse.Namespace) -> int:
    from flownet.api.study import open_result
    from flownet.inputs.errors import StudyError
    from flownet.results.folder import PAGE

    result = open_result(options.folder)
    try:
        result.report(options.folder / PAGE)
    except (
        LookupError,
        TypeError,
        AttributeError,
        AssertionError,
    ) as error:  # opening checks only what all results share
        raise StudyError(f"{options.folder} cannot be drawn; has it been edited? ({error!r:.80})") from None
    say(f"written to {options.folder / PAGE}", file=sys.stdout)
    return SCHEDULE
