"""Studies that run, and their results."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from pydantic import PrivateAttr

from flownet.inputs.errors import StudyError
from flownet.results import folder as folders
from flownet.results.tables import Findings
from flownet.study.case import Case, prepare
from flownet.study.definition import Definition, Solve
from flownet.study.files import located, read_study, write_study
from flownet.study.yaml_file import Document

if TYPE_CHECKING:
    from flownet.solve.solvers.base import Solver


class Study(Definition):
    """Hubs, the feeder that they share, and what to optimise."""

    _document: Document | None = PrivateAttr(None)

    def check(self) -> list[str]:
        """Read every series and look up every name, without solving. Returns the warnings, or raises a StudyError."""
        return [str(warning) for warning in self._checked().warnings]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        if set(update or ()) <= {"solve"}:  # after any other change the file's lines could mislead
            copy._document = self._document
        return copy

    def run(
        self,
        *,
        method: str | None = None,
        solver: "str | Solver | None" = None,
        gap: float | None = None,
        time_limit: float | str | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Callable[[str, float, float], None] | None = None,
    ) -> "Result":
        """Find the best schedule. The arguments override `solve`; `scheduler` may also be a Dask client.

        `progress` is called with the stage, the best objective and the best bound.
        """
        from flownet.solve.clock import Clock
        from flownet.solve.coordinator import coordinate
        from flownet.solve.search import Settings
        from flownet.solve.solvers import find_solver
        from flownet.solve.solvers.base import Solver

        given = {
            "method": method,
            "solver": None if isinstance(solver, Solver) else solver,
            "gap": gap,
            "time_limit": time_limit,
            "workers": workers,
            "scheduler": scheduler if isinstance(scheduler, str) else None,
        }
        own = {name: value for name, value in self.solve if name in self.solve.model_fields_set}
        chosen = Solve(**own | {name: value for name, value in given.items() if value is not None})
        study = self.model_copy(update={"solve": chosen})
        try:
            case = prepare(study)
            adapter = solver if isinstance(solver, Solver) else find_solver(chosen.solver)
            settings = Settings(
                adapter,
                chosen.gap,
                Clock(case.solve.time_limit),
                workers=chosen.workers,
                scheduler=scheduler or chosen.scheduler,
            )
            findings = coordinate(case, replace(settings, progress=progress) if progress else settings)
        except StudyError as error:
            flags = {("solve", name) for name, value in given.items() if value is not None}
            faults = [fault for fault in error.faults if fault.place not in flags]
            faults = located(self._document, faults).faults if self._document else faults
            raise StudyError([fault for fault in error.faults if fault.place in flags] + faults) from None
        return Result(findings, study, partial(write_study, case))

    def _checked(self) -> Case:
        from flownet.solve.solvers import find_solver

        faults = []
        try:
            find_solver(self.solve.solver)
        except StudyError as error:
            faults += error.faults
        try:
            case = prepare(self)
        except StudyError as error:
            faults += error.faults
        if faults:
            raise located(self._document, faults) if self._document else StudyError(faults)
        return case


@dataclass(frozen=True)
class FeederResult:
    """Tables with a row for each step, and a column for each bus or branch."""

    voltage: pd.DataFrame
    angle: pd.DataFrame
    price: pd.DataFrame
    loading: pd.DataFrame
    losses: pd.DataFrame


class NoSchedule(RuntimeError):
    """A result's schedule was asked for, but the study is infeasible or the search stopped before it had one."""


class Result:
    """What `Study.run` and `open_result` return."""

    def __init__(
        self, findings: Findings, study: Study | Callable[[], Study], write_study: Callable[[Path], None]
    ) -> None:
        self._findings, self._study, self._write_study = findings, study, write_study
        summary = findings.summary
        self.status: str = summary["status"]
        self.bound: float | None = summary["bound"]
        self.gap: float | None = summary["gap"]
        self.warnings: list[str] = list(summary["warnings"])
        self.diagnosis: list[str] = list(summary.get("diagnosis", []))

    @property
    def summary(self) -> dict[str, Any]:
        """What `flownet run --json` prints."""
        return deepcopy(self._findings.summary)

    @cached_property
    def study(self) -> Study:
        """The study, ready to run again. A user's own device class must be defined before it is read."""
        return self._study if isinstance(self._study, Study) else self._study()

    def _scheduled(self) -> Findings:
        if not self._findings.tables:
            raise NoSchedule("; ".join([f"there is no schedule ({self.status})", *(self.diagnosis or self.warnings)]))
        return self._findings

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._scheduled().tables:
            raise AttributeError(f"the study has no feeder, so the result has no {name}")
        return self._findings.tables[name].copy()

    @property
    def objective(self) -> float:
        return self._scheduled().summary["objective"]

    @property
    def cost(self) -> float:
        return self._scheduled().summary["cost"]

    @property
    def emissions(self) -> float:
        return self._scheduled().summary["emissions"]

    @property
    def flows(self) -> pd.DataFrame:
        """The power sent on each edge in each step."""
        return self._table("flows")

    @property
    def devices(self) -> pd.DataFrame:
        """Each device's intake, output, cost, emissions and states in each step."""
        return self._table("devices")

    @property
    def buses(self) -> pd.DataFrame:
        """Each bus's voltage, angle and network price in each step."""
        return self._table("buses")

    @property
    def lines(self) -> pd.DataFrame:
        """Each line's and transformer's loading, flow and losses in each step."""
        return self._table("lines")

    @property
    def history(self) -> pd.DataFrame:
        """The best objective and bound as the search went on."""
        return self._table("history")

    @cached_property
    def feeder(self) -> FeederResult:
        """`buses` and `lines` as tables of steps × buses and steps × branches."""

        def wide(table: pd.DataFrame, key: str, *columns: str) -> list[pd.DataFrame]:
            return [table.pivot(index="step", columns=key, values=column)[table[key].unique()] for column in columns]

        return FeederResult(
            *wide(self.buses, "bus", "voltage", "angle", "price"), *wide(self.lines, "line", "loading", "losses")
        )

    def save(self, folder: str | Path) -> None:
        """Write the result, with its study and data. Only an earlier result is ever replaced."""
        folders.save(Path(folder), self._scheduled(), self._write_study)

    def __eq__(self, other: object) -> bool:
        """Results are equal if their summaries and tables are."""
        if not isinstance(other, Result):
            return NotImplemented
        ours, theirs = self._findings, other._findings
        return ours.summary == theirs.summary and all(
            table.equals(theirs.tables.get(name)) for name, table in ours.tables.items()
        )

    def __repr__(self) -> str:
        figures = [
            f"{key}={value:.6g}" for key in ("cost", "gap") if (value := self._findings.summary.get(key)) is not None
        ]
        return f"Result({', '.join([self.status, *figures])})"


def load(path: str | Path) -> Study:
    """Read a study file. Raises a StudyError that lists every fault, with its line."""
    document = Document(Path(path))
    study = read_study(document, Study)
    study._document = document
    return study


def open_result(folder: str | Path) -> Result:
    """Open a folder that `--out` or `Result.save` wrote."""
    findings, files = folders.read(Path(folder)), folders.study_files(Path(folder))
    return Result(findings, partial(_saved_study, Path(folder).absolute(), files), partial(_write_files, files))


def _saved_study(folder: Path, files: dict[str, bytes]) -> Study:
    if folders.study_files(folder) != files:
        raise StudyError(f"{folder} has changed or moved since this result was opened; open it again")
    return load(folder / "study.yaml")


def _write_files(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).write_bytes(content)
