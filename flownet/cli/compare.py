"""`flownet compare`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from flownet.cli.terminal import SCHEDULE, say


def add(commands: Any) -> None:
    compare = commands.add_parser("compare", help="set results side by side", allow_abbrev=False)
    compare.set_defaults(command=_compare)
    compare.add_argument("first", type=Path, metavar="FOLDER", help="the result that the others are measured against")
    compare.add_argument("others", type=Path, nargs="+", metavar="OTHER", help="folders that --out wrote")
    compare.add_argument("--out", type=Path, metavar="PAGE", help="also write the comparison to this .html file")


def _compare(options: argparse.Namespace) -> int:
    from flownet.api.comparison import compare
    from flownet.inputs.errors import StudyError
    from flownet.report.comparison.words import lines

    folders = [options.first, *options.others]
    if len(set(folders)) < len(folders):
        raise StudyError("a folder is given twice")
    names = [folder.resolve().name for folder in folders]
    comparison = compare(dict(zip(names if len(set(names)) == len(names) else map(str, folders), folders, strict=True)))
    if options.out:
        comparison.report(options.out)
    say(*lines(comparison._results), *[f"written to {options.out}"] * bool(options.out), file=sys.stdout)
    return SCHEDULE
