"""A schedule as it is handed in: a result's tables, its folder, or one table of flows."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from flownet.inputs.errors import Fault, StudyError
from flownet.results.replay.sheets import FLOWS, STATES, Sheet, from_frame, read_sheet
from flownet.results.tables import Findings
from flownet.study.case import Case

_KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3}


@dataclass(frozen=True)
class Plan:
    flows: Sheet
    states: Sheet | None = None
    unit: str | None = None  # of its powers; None: the study's
    hours: float | None = None  # of its steps

    def scale(self, case: Case) -> float:
        """From its powers to the study's."""
        return self._from(self.flows.unit or self.unit, case)

    def state_scale(self, case: Case) -> float:
        return self._from(self.unit, case)

    def _from(self, unit: str | None, case: Case) -> float:
        unit = unit or case.study.units.power
        if unit not in _KILOWATTS:
            raise self.flows.error(f"its powers are in {unit!r:.20}; give them in kW or MW")
        return _KILOWATTS[unit] / _KILOWATTS[case.study.units.power]


def read_plan(schedule: Any, states: Any = None) -> Plan:
    """`schedule` is a result's findings, a folder, a file or a table. `states` is a table like a result's `devices`."""
    if isinstance(schedule, Findings):
        tables = schedule.tables
        plan = _described(from_frame(tables["flows"], FLOWS), from_frame(tables["devices"], STATES), schedule.summary)
    elif isinstance(schedule, pd.DataFrame):
        plan = Plan(from_frame(schedule, FLOWS))
    elif isinstance(schedule, str | Path):
        plan = _saved(Path(schedule))
    else:
        raise StudyError(f"a schedule is a result, a folder, a file or a table of flows, not {schedule!r:.40}")
    if states is None:
        return plan
    if not isinstance(states, pd.DataFrame):
        raise StudyError(f"`states` must be a table like a result's `devices`, not {states!r:.40}")
    return replace(plan, states=from_frame(states, STATES))


def _saved(path: Path) -> Plan:
    """A table of flows that lies in a result's folder comes with that result's states."""
    try:
        folder, file = (path, path / "flows.csv") if path.is_dir() else (path.parent, path)
        if not file.exists() and (folder == path or not path.suffix):
            cause = "holds no flows.csv" if folder == path else "there is no such folder or file"
            raise StudyError([Fault((), cause, str(path))])
        stated = (folder / "devices.csv").is_file()
    except OSError as error:
        raise StudyError([Fault((), f"cannot be read: {error.strerror}", str(path))]) from None
    flows, summary = read_sheet(file, FLOWS), _summary(folder / "summary.json")
    states = read_sheet(folder / "devices.csv", STATES) if stated and (summary or folder == path) else None
    return _described(flows, states, summary)


def _summary(path: Path) -> Any:
    try:
        summary = json.loads(path.read_bytes()) if path.is_file() else None
        return summary if isinstance(summary, dict) and "result_format" in summary else None
    except (OSError, ValueError, RecursionError):
        return None


def _described(flows: Sheet, states: Sheet | None, summary: Any) -> Plan:
    try:
        return Plan(flows, states, str(summary["units"]["power"]), float(summary["time"]["step"]))
    except (TypeError, KeyError, ValueError):
        return Plan(flows, states)
