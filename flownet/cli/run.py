"""`flownet run`."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flownet.cli import analysis
from flownet.cli.terminal import INFEASIBLE, NO_SCHEDULE, SCHEDULE, count, figure, progress_line, say


def add(commands: Any) -> None:
    run = commands.add_parser("run", help="find a study's best schedule", allow_abbrev=False)
    run.set_defaults(command=_run)
    run.add_argument("study", type=Path, help="a study file")
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="write the result here; only an earlier result is replaced"
    )
    run.add_argument("--json", action="store_true", help="print the summary as JSON, and nothing else")
    run.add_argument("--method", choices=["auto", "joint", "decomposed"])
    run.add_argument("--solver", metavar="NAME", help="auto, highs, scip, or another Pyomo solver")
    run.add_argument("--gap", type=float, help="stop at this proven relative gap (default 0.001)")
    run.add_argument("--time-limit", metavar="SECONDS", help="then return the best schedule so far")
    run.add_argument(
        "--workers", type=int, metavar="N", help="local processes for hubs and analyses (default: the cores)"
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask scheduler's workers")


def _run(options: argparse.Namespace) -> int:
    from flownet.analysis.rolling.checkpoint import beside, discard
    from flownet.api.study import load
    from flownet.results.audit import AuditError
    from flownet.results.folder import check_target

    study = load(options.study)
    if options.out:
        check_target(options.out)
    windows = beside(options.out, study)
    flags = {name: getattr(options, name) for name in ("method", "solver", "gap", "time_limit", "workers", "scheduler")}
    try:
        with progress_line() as progress:
            result = study.run(**flags, progress=progress, checkpoint=windows)
    except AuditError as error:
        say(*f"error: {error}".splitlines())
        return NO_SCHEDULE
    scheduled = result.status in ("optimal", "feasible")
    figures = result.summary.get("analysis", {})
    kept = scheduled or "cases" in figures  # a sweep's cases stand, even if the unchanged study fails
    say(*(f"warning: {warning}" for warning in result.warnings))
    try:
        if kept and options.out:  # first, since the reader of standard output may have gone
            result.save(options.out)
            discard(windows)
    finally:
        if options.json:
            print(json.dumps(result.summary, indent=2, allow_nan=False))
        elif kept:
            say(*filter(None, [study.name]), *(_report(result.summary) if scheduled else ()), file=sys.stdout)
            say(*(analysis.lines(figures) if figures else ()), file=sys.stdout)
    if not scheduled:
        say(*([f"infeasible: {cause}" for cause in result.diagnosis] or ["no schedule was found"]))
        if options.out:
            say(f"{'only the cases were' if kept else 'nothing was'} written to {options.out}")
        return INFEASIBLE if result.status == "infeasible" else NO_SCHEDULE
    if options.out and not options.json:
        say(f"{'written to':<11}{options.out}", file=sys.stdout)
    return SCHEDULE


def _report(summary: dict[str, Any]) -> Iterator[str]:
    money, energy, gap = summary["units"]["currency"], summary["units"]["power"] + "h", summary["gap"]
    proof = "no proven gap" if gap is None else f"gap {100 * gap:.3g} % (bound {figure(summary['bound'])})"
    hubs = [f"{name} {figure(hub['cost'])}" for name, hub in summary["hubs"].items()]
    rows = {
        "status": f"{summary['status']}, {proof}, audit passed",
        "objective": summary["objective"] != summary["cost"] and figure(summary["objective"]),
        "cost": f"{figure(summary['cost'])} {money}",
        "by hub": len(hubs) > 1 and "; ".join(hubs[:6]) + f"; and {len(hubs) - 6} more" * (len(hubs) > 6),
        "bought": "; ".join(f"{carrier} {figure(amount)} {energy}" for carrier, amount in summary["purchase"].items()),
        "emissions": summary["emissions"] and f"{figure(summary['emissions'])} kg",
    }
    if feeder := summary.get("feeder"):
        loading = "" if feeder["max_loading"] is None else f"; loading up to {feeder['max_loading']:.1f} %"
        rows["feeder"] = (
            f"{feeder['min_voltage']:.4f} to {feeder['max_voltage']:.4f} pu{loading}; "
            f"losses {figure(feeder['losses'])} {energy}"
        )
    how = f"{summary['method']}, on {summary['solver']}, in {summary['seconds']:.1f} s"
    rows["solved"] = f"{count(summary['steps'], 'step')}, {how}"
    return (f"{label:<11}{text}" for label, text in rows.items() if text)
