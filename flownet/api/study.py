"""Studies that run, from Python or from a file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr

from flownet.api.result import Result
from flownet.inputs.errors import Fault, StudyError
from flownet.results import folder as folders
from flownet.study.case import Case, prepare
from flownet.study.definition import Definition, Solve
from flownet.study.files import located, read_study, write_study
from flownet.study.yaml_file import Document

if TYPE_CHECKING:
    from flownet.report.plots import StudyPlots
    from flownet.solve.solvers.base import Solver
    from flownet.study.analyses import Kinds

_LOOPBACK = re.compile(r"((tcp|tls)://)?(localhost|127\.0\.0\.1|\[::1\]):[0-9]+")


class Study(Definition):
    """Hubs, the feeder that they share, and what to optimise."""

    _document: Document | None = PrivateAttr(None)

    def check(self) -> list[str]:
        """Read every series and look up every name, without solving. Returns the warnings, or raises a StudyError."""
        return [str(warning) for warning in self._checked().warnings]

    @property
    def plot(self) -> "StudyPlots":
        """`plot.graph(hub)` draws a hub's wiring, without solving."""
        from flownet.report.plots import StudyPlots

        return StudyPlots(self)

    def _repr_html_(self) -> str:
        from flownet.report.notebook import study_card

        return str(study_card(self))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        if set(update or ()) <= {"solve"}:  # after any other change the file's lines could mislead
            copy._document = self._document
        return copy

    def run(
        self,
        analysis: "Kinds | Mapping[str, Any] | None" = None,
        *,
        method: str | None = None,
        solver: "str | Solver | None" = None,
        gap: float | None = None,
        absolute_gap: float | None = None,
        time_limit: float | str | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Callable[[str, float, float], None] | None = None,
        checkpoint: str | Path | None = None,
    ) -> "Result":
        """Find the best schedule. The arguments override `analysis` and `solve`; `scheduler` may be a Dask client.

        `progress` is called with the stage, the best objective and the best bound. A rolling horizon saves each
        finished window in the folder `checkpoint`, and resumes from those of the same study that it finds there.
        """
        from flownet.analysis import plan
        from flownet.analysis.runner import running
        from flownet.solve.clock import Clock
        from flownet.solve.gap import LEAST_GAP, Gap
        from flownet.solve.search import Settings
        from flownet.solve.solvers import find_solver
        from flownet.solve.solvers.base import Solver

        given = {
            "method": method,
            "solver": None if isinstance(solver, Solver) else solver,
            "gap": gap,
            "absolute_gap": absolute_gap,
            "time_limit": time_limit,
            "workers": workers,
            "scheduler": scheduler if isinstance(scheduler, str) else None,
        }
        own = {name: value for name, value in self.solve if name in self.solve.model_fields_set}
        chosen = Solve(**own | {name: value for name, value in given.items() if value is not None})
        study = self.model_copy(update={"solve": chosen} | ({} if analysis is None else {"analysis": analysis}))
        try:
            case = replace(prepare(study), checkpoint=None if checkpoint is None else Path(checkpoint))
            work = plan(case)
            adapter = solver if isinstance(solver, Solver) else find_solver(chosen.solver)
            settings = Settings(
                adapter,
                Gap(max(chosen.gap, LEAST_GAP), case.solve.absolute_gap),
                Clock(case.solve.time_limit),
                workers=chosen.workers,
                scheduler=scheduler or chosen.scheduler,
            )
            with running(replace(settings, progress=progress) if progress else settings) as runner:
                findings = work(runner)
        except StudyError as error:
            flags = {("solve", name) for name, value in given.items() if value is not None}
            passed = [f for f in error.faults if f.place in flags or (analysis and f.place[:1] == ("analysis",))]
            faults = [fault for fault in error.faults if fault not in passed]
            raise StudyError(passed + (located(self._document, faults).faults if self._document else faults)) from None
        return Result(findings, partial(_itself, study), partial(write_study, case))

    def simulate(self, schedule: Any = None, *, states: Any = None) -> "Result":
        """Replay a schedule with no solver, and list what it breaks. Without one, run step by step with no foresight.

        `schedule` is a result, its folder, or a table like its `flows`, in a file or a DataFrame. `states` is a table
        like its `devices`, for what flows leave open, such as an inverter's reactive power.
        """
        from flownet.api.simulation import simulate

        return simulate(self, schedule, states)

    def _checked(self) -> Case:
        from flownet.analysis import plan
        from flownet.solve.solvers import find_solver

        faults = []
        try:
            find_solver(self.solve.solver)
        except StudyError as error:
            faults += error.faults
        try:
            case = prepare(self)
            plan(case)
        except StudyError as error:
            faults += error.faults
        if faults:
            raise located(self._document, faults) if self._document else StudyError(faults)
        return case


def _itself(study: Study) -> Study:  # unlike a lambda, it lets a result be pickled
    return study


def load(path: str | Path) -> Study:
    """Read a study file. Raises a StudyError that lists every fault, with its line."""
    document = Document(Path(path))
    study = read_study(document, Study)
    if study.solve.scheduler and not _LOOPBACK.fullmatch(study.solve.scheduler):
        cause = (
            "a file may name only one on this machine, since a scheduler can send code; pass others with --scheduler"
        )
        raise located(document, [Fault(("solve", "scheduler"), cause)])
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
