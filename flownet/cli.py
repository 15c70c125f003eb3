"""The `flownet` command. It imports what a subcommand needs only once that runs, so `--help` is instant."""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

SCHEDULE, BAD_INPUT, INFEASIBLE, NO_SCHEDULE = 0, 2, 3, 4


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        import flownet

        print(f"flownet {flownet.__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="flownet",
        description="Schedule energy hubs on an AC distribution feeder.",
        epilog="Exit codes: 0 a schedule, 2 bad input, 3 infeasible, 4 stopped without a schedule.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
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
    run.add_argument("--workers", type=int, metavar="N", help="local processes for the hubs (default: the cores)")
    run.add_argument("--scheduler", metavar="ADDRESS", help="solve the hubs on this Dask scheduler's workers")
    check = commands.add_parser("check", help="validate a study without solving it")
    check.set_defaults(command=_check)
    check.add_argument("study", type=Path, help="a study file")
    example = commands.add_parser("example", help="list the examples, or write one into the current folder")
    example.set_defaults(command=_example)
    example.add_argument("name", nargs="?")
    commands.add_parser("schema", help="print the study format as a JSON Schema for editors").set_defaults(
        command=_schema
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    from flownet.inputs.errors import StudyError

    try:
        return int(options.command(options))
    except StudyError as error:
        _say(*(f"error: {fault}" for fault in error.faults))
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("stopped by Ctrl-C, with no schedule")
        return NO_SCHEDULE
    except BrokenPipeError:  # the reader, say `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SCHEDULE


def _say(*lines: str, file: Any = None) -> None:
    file = file or sys.stderr
    for line in lines:  # a name must not be able to steer the terminal
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)
        print(text.encode(file.encoding or "utf-8", "backslashreplace").decode(file.encoding or "utf-8"), file=file)


def _run(options: argparse.Namespace) -> int:
    from flownet.api import load
    from flownet.results.audit import AuditError
    from flownet.results.folder import check_target

    study = load(options.study)
    if options.out:
        check_target(options.out)
    flags = {name: getattr(options, name) for name in ("method", "solver", "gap", "time_limit", "workers", "scheduler")}
    try:
        with _progress_line() as progress:
            result = study.run(**flags, progress=progress)
    except AuditError as error:
        _say(*f"error: {error}".splitlines())
        return NO_SCHEDULE
    scheduled = result.status in ("optimal", "feasible")
    _say(*(f"warning: {warning}" for warning in result.warnings))
    try:
        if scheduled and options.out:  # first, since the reader of standard output may have gone
            result.save(options.out)
    finally:
        if options.json:
            print(json.dumps(result.summary, indent=2, allow_nan=False))
        elif scheduled:
            _say(*filter(None, [study.name]), *_report(result.summary), file=sys.stdout)
    if not scheduled:
        _say(*([f"infeasible: {cause}" for cause in result.diagnosis] or ["no schedule was found"]))
        if options.out:
            _say(f"nothing was written to {options.out}")
        return INFEASIBLE if result.status == "infeasible" else NO_SCHEDULE
    if options.out and not options.json:
        _say(f"{'written to':<11}{options.out}", file=sys.stdout)
    return SCHEDULE


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _report(summary: dict[str, Any]) -> Iterator[str]:
    money, energy, gap = summary["units"]["currency"], summary["units"]["power"] + "h", summary["gap"]
    proof = "no proven gap" if gap is None else f"gap {100 * gap:.3g} % (bound {_figure(summary['bound'])})"
    hubs = [f"{name} {_figure(hub['cost'])}" for name, hub in summary["hubs"].items()]
    rows = {
        "status": f"{summary['status']}, {proof}, audit passed",
        "objective": summary["objective"] != summary["cost"] and _figure(summary["objective"]),
        "cost": f"{_figure(summary['cost'])} {money}",
        "by hub": len(hubs) > 1 and "; ".join(hubs[:6]) + f"; and {len(hubs) - 6} more" * (len(hubs) > 6),
        "bought": "; ".join(f"{carrier} {_figure(amount)} {energy}" for carrier, amount in summary["purchase"].items()),
        "emissions": summary["emissions"] and f"{_figure(summary['emissions'])} kg",
    }
    if feeder := summary.get("feeder"):
        loading = "" if feeder["max_loading"] is None else f"; loading up to {feeder['max_loading']:.1f} %"
        rows["feeder"] = (
            f"{feeder['min_voltage']:.4f} to {feeder['max_voltage']:.4f} pu{loading}; "
            f"losses {_figure(feeder['losses'])} {energy}"
        )
    how = f"{summary['method']}, on {summary['solver']}, in {summary['seconds']:.1f} s"
    rows["solved"] = f"{_count(summary['steps'], 'step')}, {how}"
    return (f"{label:<11}{text}" for label, text in rows.items() if text)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


@contextmanager
def _progress_line() -> Iterator[Any]:
    """One line on a terminal that shows the stage, the best objective and the gap. Elsewhere, nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    began, shown = time.monotonic(), ["", 0.0]

    def show(stage: str, objective: float, bound: float) -> None:
        now = time.monotonic() - began
        if [stage, round(now, 1)] != shown:
            shown[:] = stage, round(now, 1)
            best = f"  best {_figure(objective)}" if math.isfinite(objective) else ""
            gap = (
                f"  gap {100 * max(objective - bound, 0) / abs(objective):.3g} %"
                if objective and math.isfinite(objective - bound)
                else ""
            )
            print(f"\r{now:5.1f} s  {stage}{best}{gap}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        show("reading", math.inf, -math.inf)
        yield show
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _check(options: argparse.Namespace) -> int:
    from flownet.api import load

    case = load(options.study)._checked()
    _say(*(f"warning: {warning}" for warning in case.warnings))
    sites = case.sites.values()
    parts = [
        _count(len(sites), "hub"),
        _count(sum(len(site.hub.devices) for site in sites), "device"),
        _count(sum(len(site.links) for site in sites), "edge"),
        f"{_count(case.horizon.steps, 'step')} of {case.horizon.hours:g} h",
    ]
    parts += [f"a feeder of {len(case.network.buses)} buses"] if case.network else []
    _say(f"{options.study} is valid: {', '.join(parts)}", file=sys.stdout)
    return SCHEDULE


def _example(options: argparse.Namespace) -> int:
    from flownet.examples import copy_example, examples

    if options.name is None:
        _say(*(f"{name:<16}{title}" for name, title in examples().items()), file=sys.stdout)
    else:
        studies = copy_example(options.name, Path())
        _say(
            f"Wrote {options.name}.md and its studies. Run one with:",
            *(f"  flownet run {path}" for path in studies),
            file=sys.stdout,
        )
    return SCHEDULE


def _schema(options: argparse.Namespace) -> int:
    from flownet.reference import schema

    print(json.dumps(schema(), indent=1))
    return SCHEDULE
