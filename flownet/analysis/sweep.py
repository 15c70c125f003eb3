"""The study run again over values or named cases, as one table."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from flownet.analysis.job import Job
from flownet.analysis.runner import Runner, nested
from flownet.analysis.uncertain import borrowed, no_series
from flownet.devices.size import INVESTMENT
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.inputs.series import Column, SeriesFile
from flownet.inputs.time import Horizon
from flownet.inputs.values import Measure, Scaled, map_values
from flownet.results.tables import Findings
from flownet.solve.solution import Solution
from flownet.study.analyses import Variant
from flownet.study.case import Case, prepare
from flownet.study.definition import Definition
from flownet.study.plain import plain
from flownet.study.variants import find_devices, varied

_MOST_CASES = 10_000


def plan(case: Case) -> Callable[[Runner], Findings]:
    variants = list(_variants(case))
    totals = {name: _total(name, [case, *(own for _, _, own in variants)]) for name in case.analysis.totals}
    units = {path: _unit(path, variants[-1][2].study) for path in case.analysis.values or {}}

    def run(runner: Runner) -> Findings:
        base = runner.solve(case, label="unchanged")
        solutions = runner.solve_all(
            [Job(own, digest=partial(_digest, totals, own.horizon)) for _, _, own in variants], "cases"
        )
        carriers = sorted({name for found in solutions if found for name in found.totals if "purchase." in name})
        rows = [
            {"name": name, **_figures(solution or Solution(), carriers), "values": values}
            for (name, values, _), solution in zip(variants, solutions, strict=True)
        ]
        for (name, _, own), solution in zip(variants, solutions, strict=True):
            known = [*map(str, case.warnings), *base.warnings]
            said = [*map(str, own.warnings), *(solution.warnings if solution else [])]
            runner.warnings += [f"case {name}: {warning}" for warning in said if warning not in known]
        if found := [row["totals"] for row in rows if "totals" in row]:
            lacking = [name for name in totals if all(own[name] is None for own in found)]
            runner.warnings += [f"`totals` asks for {name}, but no case's device has that column" for name in lacking]
        return runner.findings(case, base, {"cases": rows, "units": units})

    return run


def _unit(path: str, study: Definition) -> str:
    """Of a bare number at this path. Empty for a ratio, and where the fields that it fits differ."""
    keys, found = [key for key in path.split(".") if key != "*" and not key.isdecimal()], set()

    def note(_: Any, measure: Measure, place: Place) -> None:
        if place[-1] == keys[-1] and set(keys) <= set(place):
            found.add(measure.unit)

    map_values(study, note)
    return study.units.spell(found.pop()) if len(found) == 1 and "1" not in found else ""


def _total(name: str, cases: list[Case]) -> tuple[list[tuple[str, str]], str]:
    """The hubs' devices, in any case, and the column."""
    (device, _, column), cause = name.rpartition("."), ""
    found: dict[tuple[str, str], None] = {}
    for case in reversed(cases):
        try:
            found |= dict.fromkeys(find_devices(case.study, device))
        except ValueError as error:
            cause = str(error) if device else f"{name!r} must name a device and a column, like chp.output"
    if not found:
        raise StudyError([Fault(("analysis", "totals"), cause)])
    return list(found), column


def _digest(totals: dict[str, tuple[list[tuple[str, str]], str]], horizon: Horizon, found: Findings) -> dict[str, Any]:
    table, sums = found.tables["devices"].set_index(["hub", "device"]), {}
    hours = np.broadcast_to(horizon.counted_hours, horizon.steps)
    for name, (devices, column) in totals.items():
        rows = table[table.index.isin(devices)]
        values = rows.select_dtypes(float).get(column, rows["cost"] * np.nan)
        weights = 1 if column in ("cost", "emissions") else hours[rows["step"].to_numpy() - 1]
        sums[name] = float((values * weights).sum()) if values.notna().any() else None
    feeder = {key: value for key, value in found.summary.get("feeder", {}).items() if key != "confirmed"}
    return {key: part for key, part in (("hubs", found.summary["hubs"]), ("feeder", feeder), ("totals", sums)) if part}


def _figures(solution: Solution, carriers: list[str]) -> dict[str, Any]:
    names = ["emissions", *carriers, *[INVESTMENT] * bool(solution.sizes)]
    totals = {name: solution.totals.get(name, 0.0) if solution.totals else None for name in names}
    head = {"status": solution.status, "cost": solution.totals.get("cost"), "objective": solution.objective}
    why = {"diagnosis": solution.diagnosis} if solution.diagnosis else {}
    return head | {"gap": solution.gap, "purchase": {}} | nested(totals) | solution.sizes | solution.digest | why


def _variants(case: Case) -> Iterator[tuple[str, dict[str, Any], Case]]:
    """Each case's name, its swept values, and the study so changed."""
    asked = case.study.analysis
    assert asked and asked.type == "sweep"
    values, cases = asked.values or {}, asked.cases or {"": Variant()}
    if (count := len(cases) * math.prod(map(len, values.values()))) > _MOST_CASES:
        raise StudyError([Fault(("analysis", "values"), f"makes {count:,} cases, and the limit is {_MOST_CASES:,}")])
    for (title, variant), *picks in product(cases.items(), *map(enumerate, values.values())):
        own = ("analysis", "cases", title)
        changes: list[tuple[str, Any, Place]] = [(path, new, (*own, "set", path)) for path, new in variant.set.items()]
        changes += [(path, new, ("analysis", "values", path, k)) for path, (k, new) in zip(values, picks, strict=True)]
        without: list[tuple[str, Place]] = [(path, (*own, "without", k)) for k, path in enumerate(variant.without)]
        words = [_word(path, k, new, len(values) > 1) for path, (k, new) in zip(values, picks, strict=True)]
        name = ", ".join(filter(None, [title, *words]))
        changed = _changed(case, changes, without, own if title else ("analysis", "values"), name)
        yield name, {path: plain(new, case.horizon) for path, (_, new) in zip(values, picks, strict=True)}, changed


def _word(path: str, position: int, value: Any, several: bool) -> str:
    keys = path.split(".")
    pair = several or keys[-1] in ("scale", "offset") or keys[0] not in Definition.model_fields or "purchase" in keys
    label = ".".join(keys[3:] if keys[2:3] == ["devices"] and len(keys) > 3 else keys[-2:] if pair else keys[-1:])
    shown = f"{value:g}" if isinstance(value, float) else "none" if value is None else value
    return f"{label} = {shown}" if isinstance(shown, str | int) else f"{label} no. {position + 1}"


def _changed(
    case: Case, changes: list[tuple[str, Any, Place]], without: list[tuple[str, Place]], place: Place, name: str
) -> Case:
    """A result saves the series and the network as they were read, so a sweep cannot change what is read."""
    series, others, dated = {}, [], any(not isinstance(entry, tuple) for entry in case.study.series.values())
    scalings: dict[str, tuple[dict[str, Any], Place]] = {}
    for path, new, where in changes:
        group, _, rest = path.partition(".")
        if group == "series":
            stem, _, field = rest.rpartition(".")
            if rest not in case.study.series and field in ("scale", "offset"):
                scalings[stem] = scalings.get(stem, ({"series": stem},))[0] | {field: new}, where
            else:
                series[rest] = _series(case, rest, new, where)
        elif path.endswith(".file") and isinstance(new, str):  # it would not count from the study file's folder
            raise StudyError(
                [Fault(where, f"set the whole table, as in {path.removesuffix('.file')}: {{file: {new}}}")]
            )
        elif group == "time" and case.network and case.network.profiles:
            raise StudyError([Fault(where, "`time` cannot be swept where the feeder has profiles")])
        elif group == "time" and dated:
            raise StudyError([Fault(where, "`time` can be swept only where every series is a list")])
        else:
            others.append((path, new, where))
    swapped = replace(case, series=case.series | series)
    series |= {stem: _series(swapped, stem, *scaling) for stem, scaling in scalings.items()}
    try:
        study = varied(case.study, others, without)
        same_time = study.time == case.study.time
        if series and not same_time:
            raise StudyError("`time` and a series cannot be swept together")
        variant = prepare(study, case.resolver.replacing(series) if same_time else None, case.network)
    except StudyError as error:
        faults = [f if f.place[:1] == ("analysis",) else Fault(place, f"in case {name}: {f}") for f in error.faults]
        raise StudyError(faults) from None
    return replace(variant, warnings=[*variant.warnings, *_stretched(case, variant)])


def _stretched(case: Case, variant: Case) -> list[Fault]:
    """A warning for each list by steps, such as a job's profile, that stays as it is while the step changes."""
    before = case.horizon.hours
    after = variant.horizon.hours
    if before == after:
        return []
    cause = (
        f"has an entry for each step, so at a step of {after:g} h in place of {before:g} h its length and energy are "
        f"{after / before:.3g} times as large; use `cases` that set it together with `time.step`"
    )
    original = _sequences(case.study)
    return [Fault(place, cause) for place, value in _sequences(variant.study).items() if original.get(place) == value]


def _sequences(study: Definition) -> dict[Place, Any]:
    found = {}

    def note(value: Any, measure: Measure, place: Place) -> None:
        if measure.shape == "sequence":
            found[place] = value

    map_values(study, note)
    return found


def _series(case: Case, name: str, new: Any, place: Place) -> Column:
    if (
        isinstance(new, SeriesFile)
        or (isinstance(new, Mapping) and "file" in new)
        or name.endswith((".file", ".column"))
    ):
        raise StudyError([Fault(place, "list each file under `series`, and sweep over their names here")])
    if name not in case.study.series:
        raise StudyError([Fault(place, no_series(case, name))])
    resolver = case.resolver.replacing({})
    try:
        new = Scaled(**{str(key): new[key] for key in new}) if isinstance(new, Mapping) else Measure().accept(new)
    except StudyError as error:
        raise StudyError(fault.under(*place) for fault in error.faults) from None
    except ValueError as error:
        raise StudyError([Fault(place, str(error))]) from None
    if isinstance(new, str | Scaled):
        return borrowed(case, new, place, name)
    values = resolver.value(new, Measure(), place)
    if resolver.faults:
        raise StudyError(resolver.faults)
    return Column(values)
