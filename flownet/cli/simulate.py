"""`flownet simulate`."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flownet.cli import run
from flownet.cli.terminal import INFEASIBLE, NO_SCHEDULE, SCHEDULE, count, progress_line, say

if TYPE_CHECKING:
    from flownet.api.result import Result

_MOST_LINES = 12


def add(commands: Any) -> None:
    simulate = commands.add_parser(
        "simulate",
        help="replay a schedule, or run step by step with no foresight",
        description="With --schedule, push its flows through the devices and the feeder, and list what breaks. "
        "Without, schedule each step knowing nothing of the next.",
        allow_abbrev=False,
    )
    simulate.set_defaults(command=_simulate)
    simulate.add_argument("study", type=Path, help="a study file")
    simulate.add_argument(
        "--schedule", type=Path, metavar="FOLDER_OR_CSV", help="a result's folder, or a table like its flows.csv"
    )
    simulate.add_argument(
        "--out", type=Path, metavar="DIR", help="write the result here; only an earlier result is replaced"
    )
    simulate.add_argument("--json", action="store_true", help="print the summary as JSON, and nothing else")


def _simulate(options: argparse.Namespace) -> int:
    from flownet.api.study import load
    from flownet.inputs.errors import StudyError
    from flownet.results.audit import AuditError
    from flownet.results.folder import check_target
    from flownet.results.violations import COUNT

    study, schedule, out, windows = load(options.study), options.schedule, options.out, None
    if out:
        if schedule and out.resolve() in (schedule.resolve(), *schedule.resolve().parents):
            raise StudyError(f"{out} holds the schedule, which would be lost; choose another folder for the result")
        check_target(out)
    try:
        if schedule:
            result = study.simulate(schedule)
        else:
            from flownet.analysis.rolling import baseline, checkpoint

            windows = checkpoint.beside(out, study := baseline(study))
            with progress_line() as progress:
                result = study.run(progress=progress, checkpoint=windows)
    except AuditError as error:
        say(*f"error: {error}".splitlines())
        return NO_SCHEDULE
    scheduled = result.status not in ("infeasible", "no_solution")
    # The printed summary lists the violations in full.
    say(*(f"warning: {line}" for line in result.warnings if options.json or not line.startswith(COUNT)))
    try:
        if scheduled and out:  # first, since the reader of standard output may have gone
            result.save(out)
            if windows:
                checkpoint.discard(windows)
    finally:
        if options.json:
            print(json.dumps(result.summary, indent=2, allow_nan=False))
        elif scheduled:
            say(*filter(None, [study.name]), *_report(result), file=sys.stdout)
    if not scheduled:
        say(*([f"infeasible: {cause}" for cause in result.diagnosis] or ["no schedule was found"]))
        say(*[f"nothing was written to {out}"] * bool(out))
        return INFEASIBLE if result.status == "infeasible" else NO_SCHEDULE
    if out and not options.json:
        say(f"{'written to':<11}{out}", file=sys.stdout)
    return SCHEDULE


def _report(result: "Result") -> Iterator[str]:
    summary = result.summary
    how = "replayed" if summary["method"] == "replay" else "run with no foresight"
    broken = count(summary["violations"], "violation") if summary["violations"] else "no violation"
    yield f"{'status':<11}{result.status}: {count(summary['steps'], 'step')} {how}, {broken}"
    if summary.get("feeder", {}).get("min_voltage") is None:
        summary.pop("feeder", None)
    yield from (line for line in run._report(summary) if not line.startswith(("status", "solved")))
    for number, line in enumerate(_violations(result)):
        yield f"{'' if number else 'violations':<11}{line}"


def _violations(result: "Result") -> Iterator[str]:
    """A line for each rule and place."""
    from flownet.inputs.errors import describe_steps

    groups = result.violations.groupby(["hub", "place", "what", "unit"], sort=False)
    for _, ((hub, place, what, unit), rows) in zip(range(_MOST_LINES), groups, strict=False):
        size = f" by {'up to ' * (len(rows) > 1)}{rows['size'].max():.4g} {unit}" * bool(rows["size"].notna().any())
        yield f"{f'hub {hub}, ' * bool(hub)}{place}: {what}{size.rstrip()} in {describe_steps(rows.step - 1)}"
    if len(groups) > _MOST_LINES:
        yield f"and {len(groups) - _MOST_LINES} more; --out lists them all in violations.csv"
