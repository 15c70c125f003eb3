"""What a study returns."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic

import pandas as pd
from typing_extensions import TypeVar

from flownet.api.as_run import prepared_again
from flownet.inputs.errors import StudyError
from flownet.results import constraints, prices, sizes
from flownet.results import folder as folders
from flownet.results.analysis_table import analysis_table
from flownet.results.layout import Layout
from flownet.results.paths import Paths, all_origins
from flownet.results.scenarios import one_scenario, probabilities
from flownet.results.tables import Findings
from flownet.study.case import Case
from flownet.study.definition import Definition
from flownet.study.writing import StudyFiles

if TYPE_CHECKING:
    from flownet.report.plots import Plots

StudyT = TypeVar("StudyT", bound=Definition, default=Any)  # a study returns results, so it cannot be imported here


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


class Result(Generic[StudyT]):
    """What `Study.run` and `open_result` return."""

    def __init__(
        self, findings: Findings, study: Callable[[], StudyT], files: StudyFiles, case: Case | None = None
    ) -> None:
        """`case` is the one that was run. A result that was opened from a folder has none."""
        self._findings = findings
        self._study = study
        self._files = files
        self._case_as_run = case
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
    def study(self) -> StudyT:
        """The study, ready to run again. A user's own device class must be defined before it is read."""
        return self._study()

    def _scheduled(self) -> Findings:
        if not self._findings.tables:
            raise NoSchedule("; ".join([f"there is no schedule ({self.status})", *(self.diagnosis or self.warnings)]))
        return self._findings

    def _table(self, name: str, lacking: str = "feeder") -> pd.DataFrame:
        if name not in self._scheduled().tables:
            raise AttributeError(f"the study has no {lacking}, so the result has no {name}")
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
    def flows_so_far(self) -> pd.DataFrame:
        """`flows`, or of a rolling horizon that ended early, those of its finished windows, which are not audited."""
        return self.flows if self._findings.flows_so_far is None else self._findings.flows_so_far.copy()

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
    def draws(self) -> pd.DataFrame:
        """The active and reactive power that each hub draws at its bus in each step."""
        self._table("feeder")
        return self._with_draws["draws"].copy()

    @property
    def history(self) -> pd.DataFrame:
        """The best objective and bound as the search went on."""
        return self._table("history")

    @property
    def binding(self) -> pd.DataFrame:
        """The limits that the schedule reaches: a row for each run of steps."""
        return self._table("binding")

    @property
    def violations(self) -> pd.DataFrame:
        """Each limit or balance that a replayed or uncoordinated schedule breaks. Empty for any other."""
        kinds = {"hub": object, "place": object, "what": object, "size": float, "unit": object}
        return self._optional_table("violations", kinds)

    @property
    def constraints(self) -> pd.DataFrame:
        """Each row of the study's `constraints` and `limits`: its steps, value, min, max, unit and shadow price."""
        return self._optional_table("constraints", constraints.COLUMNS)

    @property
    def prices(self) -> pd.DataFrame:
        """What one more unit of each carrier would cost in each hub and step. Empty for a schedule that was given."""
        return self._optional_table("prices", {"hub": object, "carrier": object, "price": float})

    @property
    def nodal_prices(self) -> pd.DataFrame:
        """Each bus's price in each step, and its parts: energy, losses, voltage and congestion."""
        self._table("feeder")
        parts = dict.fromkeys(("energy", *prices.NETWORK_PARTS, "price"), float)
        return self._optional_table("nodal_prices", {"bus": "int64"} | parts)

    @property
    def exchanges(self) -> pd.DataFrame:
        """What each hub sends into each link and pool and receives from it in each step, and at what marginal price."""
        names = dict.fromkeys(("kind", "name", "hub"), object)
        return self._optional_table("exchanges", names | dict.fromkeys(prices.EXCHANGED, float))

    @property
    def sizes(self) -> pd.DataFrame:
        """Each device and link that has a `size`: what is built, and the horizon's part of its cost."""
        return self._table("sizes", "`size`")

    @property
    def sized_study(self) -> StudyT:
        """The study with this result's sizes fixed, ready to run or save. It still pays for them."""
        summary = self._findings.summary
        if not (fixed := {key: summary[key] for key in sizes.KEYS if key in summary}):
            self._table("sizes", "`size`")  # says why there are none
        has_picked = getattr(self.study.analysis, "type", None) == "typical_periods"
        return self.study.model_copy(update=fixed | ({"analysis": None} if has_picked else {}))

    def _optional_table(self, name: str, kinds: dict[str, Any]) -> pd.DataFrame:
        if name in self._scheduled().tables:
            return self._table(name)
        none = {column: pd.Series(dtype=kind) for column, kind in kinds.items()}
        return self._findings.tables["flows"].iloc[:0].loc[:, :"time"].assign(**none)

    @property
    def origins(self) -> pd.DataFrame:
        """Where each end use's energy came from over the horizon, as in origins.csv. `paths` answers more."""
        return all_origins(self._scheduled())

    @cached_property
    def paths(self) -> Paths:
        """`origins`, `routes`, `shares` and `efficiencies`, for any hub and range of steps."""
        return Paths(self._scheduled())

    @cached_property
    def plot(self) -> "Plots":
        """Plotly figures: `sankey`, `graph`, `dispatch`, `region`, `feeder`, `voltage`, `prices`, and more."""
        from flownet.report.plots import Plots

        return Plots(self._shown(), self._scheduled)

    @property
    def analysis(self) -> pd.DataFrame:
        """The analysis's front, scenarios, curve, cases or windows. Its other figures are in the summary."""
        if "analysis" not in self._findings.summary:
            raise AttributeError("the study has no analysis, so the result has none")
        return analysis_table(self._findings.summary["analysis"])

    @property
    def scenarios(self) -> pd.DataFrame:
        """Each scenario's uncertain series in each step."""
        return self._table("scenarios", "stochastic analysis")

    def scenario(self, name: str) -> "Result[StudyT]":
        """One scenario of a stochastic result, with its own figures, tables, paths and plots."""
        return Result(one_scenario(self._scheduled(), name), self._study, self._files, self._case_as_run)

    @cached_property
    def feeder(self) -> FeederResult:
        """`buses` and `lines` as tables of steps × buses and steps × branches. Scenarios come before the steps."""
        index = ["scenario", "step"] if probabilities(self._scheduled()) else ["step"]
        rows = self._table("feeder").set_index(index).index

        def wide(name: str, key: str, *columns: str) -> list[pd.DataFrame]:
            table = self._findings.tables[name]  # it has the same keys in every step
            keys = pd.Index(table[key][: len(table) // len(rows)])
            shape = len(rows), len(keys)
            return [pd.DataFrame(table[own].to_numpy().reshape(shape), rows, keys).sort_index() for own in columns]

        return FeederResult(
            *wide("buses", "bus", "voltage", "angle", "price"), *wide("lines", "line", "loading", "losses")
        )

    def hosting_capacity(
        self,
        bus: int | str | Iterable[int | str] | None = None,
        *,
        direction: str | None = None,
        power_factor: float = 1,
    ) -> pd.DataFrame:
        """How much more load or generation each bus, alone, can take in each step, and which limit stops it.

        `bus` is a number, a name or a list of them; by default every bus but the source. `direction` is `load` or
        `generation`; by default both. `power_factor` is that of the added power, signed as for a device.
        """
        from flownet.api.hosting import hosting_capacity

        tables = self._scheduled().tables
        if "buses" not in tables:
            raise StudyError("the study has no feeder, so it has no hosting capacity")
        return hosting_capacity(self._case, tables, bus, direction=direction, power_factor=power_factor)

    def to_pandapower(self, step: int) -> Any:
        """The feeder in one step, as a new network on which `pandapower.runpp` reproduces that step.

        Args:
            step: Counted from 1, as in the tables.

        Returns:
            A `pandapowerNet` with no controllers. Its elements hold that step's values, and each hub is one more load,
            under the hub's name. It is solved already, unless the step has no power flow.

        Raises:
            StudyError: There is no feeder or no such step, or the study in the result's folder has been edited.
        """
        from flownet.api.snapshot import to_pandapower

        found = self._scheduled()
        if "buses" not in found.tables:
            raise StudyError("the study has no feeder, so there is no pandapower network")
        if probabilities(found):
            raise StudyError("each scenario has its own power flow; use result.scenario(name).to_pandapower(step)")
        return to_pandapower(self._case, found.layout, self._with_draws, step)

    @cached_property
    def _case(self) -> Case:
        return self._case_as_run or prepared_again(self.study, self._findings)

    @cached_property
    def _with_draws(self) -> dict[str, pd.DataFrame]:
        from flownet.api.snapshot import with_draws

        tables = self._findings.tables
        return tables if "draws" in tables else with_draws(self._case, self._findings)

    def save(self, folder: str | Path) -> None:
        """Write the result, with its study, data and page. Only an earlier result is ever replaced."""
        if "cases" not in self._findings.summary.get("analysis", {}):  # they stand even if the unchanged study fails
            self._scheduled()
        folders.save(Path(folder), self._shown(), self._files, self._write_page)

    def report(self, path: str | Path) -> None:
        """Write the page alone, as one HTML file. With no schedule, it shows why there is none."""
        folders.write_page(Path(path), self._page())

    def _page(self) -> str:
        from flownet.report.page import report

        return report(self._shown())

    def _write_page(self, folder: Path) -> None:
        (folder / folders.PAGE).write_bytes(self._page().encode(errors="replace"))

    def _shown(self) -> Findings:
        """With no schedule, the findings lack the study's name and units."""
        if "units" in self._findings.summary:
            return self._findings
        units = {"power": self.study.units.power, "currency": self.study.units.currency}
        return Findings(self._findings.summary | {"units": units}, {}, Layout(self.study.name))

    def _repr_html_(self) -> str:
        from flownet.report.notebook import result_card

        return str(result_card(self._findings))

    def __eq__(self, other: object) -> bool:
        """Results are equal if their summaries and tables are."""
        if not isinstance(other, Result):
            return NotImplemented
        ours, theirs = self._shown(), other._shown()
        return (ours.summary, set(ours.tables)) == (theirs.summary, set(theirs.tables)) and all(
            table.equals(theirs.tables[name]) for name, table in ours.tables.items()
        )

    def __repr__(self) -> str:
        figures = [
            f"{key}={value:.6g}" for key in ("cost", "gap") if (value := self._findings.summary.get(key)) is not None
        ]
        return f"Result({', '.join([self.status, *figures])})"
