"""Studies that run, and their results."""

import shutil
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
        return [str(warning) for warning in self._prepare().warnings]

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
        case = study._prepare()
        try:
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
            in_file = self._document and all(given.get(str(fault.place[-1])) is None for fault in error.faults)
            raise located(self._document, error.faults) if self._document and in_file else error from None
        return Result(findings, study, partial(write_study, case))

    def _prepare(self) -> Case:
        try:
            return prepare(self)
        except StudyError as error:
            raise located(self._document, error.faults) if self._document else error from None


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

    def __init__(self, findings: Findings, study: Study | Path, write_study: Callable[[Path], None]) -> None:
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
        return load(self._study) if isinstance(self._study, Path) else self._study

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
    folder = Path(folder)
    return Result(folders.read(folder), folder.absolute() / "study.yaml", partial(_copy_study, folder.absolute()))


def _copy_study(source: Path, target: Path) -> None:
    for name in folders.STUDY_FILES:
        if (source / name).exists():
            shutil.copyfile(source / name, target / name)
