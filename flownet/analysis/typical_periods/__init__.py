"""Size on a few periods that are picked from the horizon, and then run the whole of it with those sizes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flownet.analysis.runner import Runner
from flownet.analysis.typical_periods.picking import Pick, pick
from flownet.analysis.typical_periods.shortened import shortened
from flownet.diagnosis.words import figure, listed
from flownet.inputs.errors import Fault, StudyError
from flownet.results.tables import Findings
from flownet.solve.request import SolveRequest
from flownet.solve.solution import Solution
from flownet.study.case import Case
from flownet.study.district import with_nodes
from flownet.study.sizes import installed, place_of

_SIZING_TIME = 0.5  # of the time left


def plan(case: Case) -> Callable[[Runner], Findings]:
    length = _length(case)
    picks = pick(case, length, case.analysis.count)
    short = shortened(case, picks, length)

    def run(runner: Runner) -> Findings:
        request = replace(SolveRequest.of(short), priced=False, patience=_SIZING_TIME * runner.settings.clock.left)
        estimate = runner.solve(short, request, "typical periods")
        figures: dict[str, Any] = {"periods": [_row(case, own, length) for own in picks]}
        figures |= {"estimate": estimate.totals.get("cost"), "estimate_gap": estimate.gap}
        if not estimate.totals:
            causes = [f"in the typical periods, one after another: {cause}" for cause in estimate.diagnosis]
            return runner.findings(case, replace(estimate, bound=None, diagnosis=causes), figures)
        runner.warnings += [*estimate.warnings, *_seasonal(case, estimate, length)]
        sized = _with_sizes(case, estimate.sizes)
        whole = runner.solve(sized, label="whole horizon")
        cost, expected = whole.totals.get("cost"), estimate.totals["cost"]
        figures["distance"] = None if cost is None or not expected else (cost - expected) / abs(expected)
        figures["operation_gap"] = whole.gap
        found = runner.findings(sized, _unproven(whole, estimate), figures)
        found.summary.update(estimate.sizes)
        return found

    return run


def _length(case: Case) -> int:
    """Of a period, in steps. Raises a StudyError if the analysis does not fit the study."""
    horizon, place = case.horizon, ("analysis", "length")
    if horizon.periods:
        raise StudyError([Fault(("time", "periods"), "are given, so the analysis has none to pick; leave out one")])
    if not any(site.to_size for site in case.sites.values()):
        raise StudyError(
            [Fault(("analysis",), "picks periods to size on, but no device or link has a `size` to choose")]
        )
    cause = "runs once in the horizon, so typical periods cannot stand for it; give it as a demand"
    devices = ((hub, *entry) for hub, site in case.sites.items() for entry in site.hub.devices.items())
    if faults := [Fault(place_of(*entry), cause) for entry in devices if entry[2]._runs_once]:
        raise StudyError(case.expansion.gathered(faults))
    try:
        length = horizon.steps_in(case.analysis.length)
    except ValueError as error:
        raise StudyError([Fault(place, str(error))]) from None
    if 2 * length > horizon.steps:
        raise StudyError([Fault(place, f"is {case.analysis.length:g} h, and the study must last at least twice that")])
    return length


def _row(case: Case, own: Pick, length: int) -> dict[str, Any]:
    horizon, first = case.horizon, own.number * length
    start = None if horizon.start is None else (horizon.start + first * horizon.step).isoformat(" ", "minutes")
    return {"first_step": first + 1, "start": start, "weight": own.weight, "extreme": "; ".join(own.extremes)}


def _seasonal(case: Case, estimate: Solution, length: int) -> list[str]:
    audits = estimate.operations[0].schedule
    stores = [name for hub, site in case.sites.items() for name in site.to_size if "level" in audits[hub].states[name]]
    if not stores:
        return []
    return [
        "each typical period ends where it began, so no store is sized for more than "
        f"{length * case.horizon.hours:g} h; if {listed(list(dict.fromkeys(stores)))} may be seasonal, "
        "size on the whole horizon"
    ]


def _with_sizes(case: Case, found: dict[str, Any]) -> Case:
    sites = {}
    for name, site in case.sites.items():
        sizes = found.get("link_sizes", {}) | found.get("sizes", {}).get(name, {})
        fixed = {key: installed(site.hub.devices[key], sizes[key]) for key in site.to_size}
        sites[name] = replace(site, hub=with_nodes(site.hub, fixed))
    return replace(case, sites=sites)


def _unproven(whole: Solution, estimate: Solution) -> Solution:
    """What is proven for these sizes says nothing of others."""
    if whole.totals:
        return replace(whole, status="feasible", bound=None, gap=None, history=[])
    sizes = [
        (f"{hub}.{name}", size) for hub, own in estimate.sizes.get("sizes", {}).items() for name, size in own.items()
    ]
    built = listed([f"{name} {figure(size)}" for name, size in (*sizes, *estimate.sizes.get("link_sizes", {}).items())])
    head = (
        f"the sizes from the typical periods ({built}) do not serve the whole horizon; raise `count` or a size's `min`"
    )
    return replace(whole, bound=None, diagnosis=[head, *whole.diagnosis] if whole.diagnosis else [])
