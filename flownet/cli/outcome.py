"""What `run` and `simulate` do with a result: save it, print it, and choose the exit code."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from flownet.cli import analysis
from flownet.cli.terminal import INFEASIBLE, NO_SCHEDULE, SCHEDULE, count, figure, say

if TYPE_CHECKING:
    from flownet.api.result import Result

_MOST_LINES = 12


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("study", type=Path, help="a study file")
    command.add_argument(
        "--out", type=Path, metavar="DIR", help="write the result here; only an earlier result is replaced"
    )
    command.add_argument("--json", action="store_true", help="print the summary as JSON, and nothing else")


def deliver(result: "Result", options: argparse.Namespace, windows: Path | None = None) -> int:
    """`windows` holds a rolling horizon's finished windows, which go once the result is saved."""
    summary, out = result.summary, options.out
    scheduled, figures = result.status not in ("infeasible", "no_solution"), summary.get("analysis", {})
    kept = scheduled or "cases" in figures  # a sweep's cases stand, even if the unchanged study fails
    listed = result._findings.layout.violations_warning  # the printed summary has them in full
    say(*(f"warning: {line}" for line in result.warnings if options.json or line != listed))
    try:
        if kept and out:  # first, since the reader of standard output may have gone
            result.save(out)
            if windows:
                from flownet.analysis.rolling.checkpoint import discard

                discard(windows)
    finally:
        if options.json:
            print(json.dumps(summary, indent=2, allow_nan=False))
        elif kept:
            say(*filter(None, [result.study.name]), *(_report(result) if scheduled else ()), file=sys.stdout)
            say(*(analysis.lines(figures, result.study.units.currency) if figures else ()), file=sys.stdout)
    if not scheduled:
        say(*([f"infeasible: {cause}" for cause in result.diagnosis] or ["no schedule was found"]))
        if out:
            say(f"{'only the cases were' if kept else 'nothing was'} written to {out}")
        return INFEASIBLE if result.status == "infeasible" else NO_SCHEDULE
    if out and not options.json:
        say(f"{'written to':<11}{out}", file=sys.stdout)
    return SCHEDULE


def _report(result: "Result") -> Iterator[str]:
    from flownet.results.tables import POWER_FLOWS

    summary = result.summary
    money, energy, gap = summary["units"]["currency"], summary["units"]["power"] + "h", summary["gap"]
    steps, broken = count(summary["steps"], "step"), summary["violations"]
    # What was done, if nothing was searched for.
    given = {"replay": f"{steps} replayed", POWER_FLOWS: f"power flows in {steps}"}.get(summary["method"])
    proof = "no proven gap" if gap is None else f"gap {100 * gap:.3g} % (bound {figure(summary['bound'])})"
    verdict = count(broken, "violation") if broken else "no violation" if given else "audit passed"
    hubs = [f"{name} {figure(hub['cost'])}" for name, hub in summary["hubs"].items()]
    joints = summary.get("links", {}) | summary.get("pools", {})
    sent = [f"{name} {figure(own['sent'])} {energy}" for name, own in joints.items()]
    rows = {
        "status": f"{result.status}: {given}, {verdict}" if given else f"{result.status}, {proof}, {verdict}",
        "objective": (objective := figure(summary["objective"])) != figure(summary["cost"]) and objective,
        "cost": (hubs or summary["cost"]) and f"{figure(summary['cost'])} {money}",
        "investment": summary.get("investment") and f"{figure(summary['investment'])} {money} of that",
        "built": "sizes" in result._findings.tables and _built(result),
        "by hub": len(hubs) > 1 and "; ".join(hubs[:6]) + f"; and {len(hubs) - 6} more" * (len(hubs) > 6),
        "bought": "; ".join(f"{carrier} {figure(amount)} {energy}" for carrier, amount in summary["purchase"].items()),
        "sent": "; ".join(sent[:6]) + f"; and {len(sent) - 6} more" * (len(sent) > 6),
        "emissions": summary["emissions"] and f"{figure(summary['emissions'])} kg",
    }
    if (feeder := summary.get("feeder")) and feeder["min_voltage"] is not None:
        loading = "" if feeder["max_loading"] is None else f"; loading up to {feeder['max_loading']:.1f} %"
        rows["feeder"] = (
            f"{feeder['min_voltage']:.4f} to {feeder['max_voltage']:.4f} pu{loading}; "
            f"losses {figure(feeder['losses'])} {energy}"
        )
    if not given:
        rows["solved"] = f"{steps}, {summary['method']}, on {summary['solver']}, in {summary['seconds']:.1f} s"
    yield from (f"{label:<11}{text}" for label, text in rows.items() if text)
    for number, line in enumerate(_prices(result)):
        yield f"{'' if number else 'prices':<11}{line}"
    for number, line in enumerate(_violations(result)):
        yield f"{'' if number else 'violations':<11}{line}"


def _built(result: "Result") -> str:
    """By a device's name, summed over the hubs."""
    parts, several = [], len(result.summary["hubs"]) > 1
    for name, rows in result.sizes[result.sizes["size"] > 0].groupby("device", sort=False):
        where = f" in {rows.hub.iloc[0] if len(rows) == 1 else count(len(rows), 'hub')}" if several else ""
        parts.append(f"{name} {figure(rows['size'].sum())}{where}")
    return "; ".join(parts) or "nothing"


def _prices(result: "Result") -> Iterator[str]:
    """A line for each constraint and cap that costs something, the highest price first."""
    from flownet.report.constraints import price_unit
    from flownet.results.constraints import Label

    summary = result.summary
    entries = {
        Label(kind, name): own for kind in result.constraints.kind.unique() for name, own in summary[kind].items()
    }
    priced = [label for label, own in entries.items() if own["price"]]
    priced.sort(key=lambda label: -entries[label]["price"])
    for label in priced[:_MOST_LINES]:
        yield f"{label}: {figure(entries[label]['price'])} {price_unit(result._findings, entries[label]['unit'])}"
    if priced[_MOST_LINES:]:
        yield f"and {len(priced) - _MOST_LINES} more; --out lists them all in constraints.csv"


def _violations(result: "Result") -> Iterator[str]:
    """A line for each rule and place."""
    from flownet.inputs.errors import describe_steps

    groups = result.violations.groupby(["hub", "place", "what", "unit"], sort=False)
    for _, ((hub, place, what, unit), rows) in zip(range(_MOST_LINES), groups, strict=False):
        size = f" by {'up to ' * (len(rows) > 1)}{rows['size'].max():.4g} {unit}" * bool(rows["size"].notna().any())
        yield f"{f'hub {hub}, ' * bool(hub)}{place}: {what}{size.rstrip()} in {describe_steps(rows.step - 1)}"
    if len(groups) > _MOST_LINES:
        yield f"and {len(groups) - _MOST_LINES} more; --out lists them all in violations.csv"
