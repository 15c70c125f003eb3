"""Two stages over scenarios, with CVaR, the value of the stochastic solution and that of perfect information."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from flownet.analysis.job import Job
from flownet.analysis.runner import Runner
from flownet.analysis.scenarios import Scenarios, scenarios_of
from flownet.diagnosis.words import listed
from flownet.formulation.goal import Goal
from flownet.formulation.problem import Problem
from flownet.formulation.scenarios import FirstStage, Scenario, TwoStageHub, Uncertainty, tail
from flownet.inputs.errors import Fault, StudyError
from flownet.results.constraints import Label
from flownet.results.tables import Findings
from flownet.solve.request import SolveRequest
from flownet.solve.solution import Solution
from flownet.study.case import Case
from flownet.study.variants import find_devices

_MOST_SCENARIOS = 1000  # solved together
_MOST_SUSPECTS = 30  # scenarios that are dropped in turn, to find those that conflict


def plan(case: Case) -> Callable[[Runner], Findings]:
    asked, devices = case.analysis, set()
    for position, name in enumerate(asked.first_stage):
        try:
            devices |= set() if name == "commitment" else set(find_devices(case.study, name, ["commitment"]))
        except ValueError as error:
            raise StudyError([Fault(("analysis", "first_stage", position), str(error))]) from None
    sample = scenarios_of(case)
    if len(sample.names) > _MOST_SCENARIOS:
        cause = f"is needed: at most {_MOST_SCENARIOS} scenarios are solved together, and ten often do"
        raise StudyError([Fault(("analysis", "keep"), cause)])
    return TwoStage(case, sample, FirstStage("commitment" in asked.first_stage, frozenset(devices))).run


class TwoStage:
    def __init__(self, case: Case, sample: Scenarios, first_stage: FirstStage) -> None:
        self.case, self.sample, self.first_stage = case, sample, first_stage
        self.scenarios, self.mean, risk = sample.cases(), sample.expected(), case.analysis.risk
        self.level: float = risk.level if risk else 0.95
        self.weight: float = risk.weight if risk else 0.0

    def run(self, runner: Runner) -> Findings:
        case, own = self.case, SolveRequest.of(self.case)
        weights = {name: (1 - self.weight) * weight for name, weight in case.objective.items()} | {"cvar": self.weight}
        # If only the worst scenarios count, the others must still be run at their best.
        tie_breakers = (case.objective,) * (self.weight == 1) + own.tie_breakers
        request = SolveRequest(
            replace(own.goal, weights={name: weight for name, weight in weights.items() if weight}), tie_breakers
        )
        problem = Problem(case, uncertainty=Uncertainty(self.scenarios, self.first_stage, self.level))
        runner.warnings += self._outages(problem)
        best = runner.solve(problem, request, f"{len(self.scenarios)} scenarios")
        committed = any(hub.commitments for each in best.operations for hub in each.schedule.values())
        if committed and not self.first_stage.commitment:
            runner.warnings.append("first_stage does not list `commitment`, so units start and stop by scenario")
        costs: list[Any] = [each.accounts.total("cost") for each in best.operations] or [None] * len(self.scenarios)
        rows = [
            {"name": scenario.name, "probability": scenario.probability, "cost": cost}
            for scenario, cost in zip(self.scenarios, costs, strict=True)
        ]
        summary = {"scenarios": rows, "cvar": best.totals.get("cvar"), "level": self.level, "vss": None, "evpi": None}
        if best.objective is not None:
            summary |= self._values(runner, best.objective)
        elif not runner.stopped:
            best = self._explained(runner, best)
        found = runner.findings(case, best, summary, self.scenarios)
        if found.tables:
            found.tables["scenarios"] = self.sample.table()
        return found

    def _outages(self, problem: Problem) -> Iterator[str]:
        """Warnings on units that one scenario keeps off in the others too."""
        for hub in problem.hubs:
            assert isinstance(hub, TwoStageHub)
            for decision in self.first_stage.shared_commitments(hub.copies[0]):
                spans = [own.commitments[decision].span(own.program.lower, own.program.upper) for own in hub.copies]
                may_run = np.array([most > 0.5 for _, most in spans])
                held_off = [(own < may_run.any(axis=0)).any() for own in may_run]
                if out := [scenario.name for scenario, off in zip(self.scenarios, held_off, strict=True) if off]:
                    yield (
                        f"hub {hub.name}, device {decision[0]}: its commitment is shared, so it stays off in every "
                        f"scenario while it cannot run in {_named(out)}"
                    )

    def _values(self, runner: Runner, objective: float) -> dict[str, float | None]:
        """What is lost by planning for the mean, and what foresight would gain."""
        alone = SolveRequest(Goal.of(self.case), explain=False)
        jobs = [Job(self.mean, alone, keep=True), *(Job(scenario.case, alone) for scenario in self.scenarios)]
        mean, *foreseen = runner.solve_all(jobs, "with foresight")
        values: dict[str, float | None] = {}
        if (foresight := self._judge(runner, foreseen, "EVPI is not known: with foresight")) is not None:
            values["evpi"] = max(objective - foresight, 0.0)
        if mean and mean.operations:
            hubs = mean.operations[0].schedule.items()
            decided = {hub: self.first_stage.in_schedule(self.mean, hub, schedule) for hub, schedule in hubs}
            held = Uncertainty(first_stage=self.first_stage, plan=decided)
            outcomes = foreseen
            if any(decided.values()):
                outcomes = runner.solve_all([Job(f.case, alone, held) for f in self.scenarios], "the mean's plan")
            else:
                runner.warnings.append("nothing is decided in the first stage, so each scenario is known in advance")
            if (planned := self._judge(runner, outcomes, "VSS is not finite: under the mean's plan")) is not None:
                values["vss"] = max(planned - objective, 0.0)
        elif mean:
            runner.warnings.append("VSS is not known: the scenarios' mean has no schedule")
        return values

    def _judge(self, runner: Runner, outcomes: list[Solution | None], excuse: str) -> float | None:
        """The analysis's objective over these outcomes, one for each scenario."""
        if failed := [f.name for f, own in zip(self.scenarios, outcomes, strict=True) if own and own.objective is None]:
            runner.warnings.append(f"{excuse}, there is no schedule for {_named(failed)}")
        if failed or None in outcomes:
            return None
        values, probabilities = np.array([own.objective for own in outcomes if own]), self.sample.probabilities
        at_risk = tail(values, probabilities, self.level)[1]
        return float((1 - self.weight) * (probabilities @ values) + self.weight * at_risk)

    def _explained(self, runner: Runner, failed: Solution) -> Solution:
        """Name the scenarios that cannot be served: each alone, or else together."""
        alone = runner.solve_all([Job(f.case, SolveRequest(Goal.of(f.case))) for f in self.scenarios], "diagnosis")
        lost = [
            (f.name, own) for f, own in zip(self.scenarios, alone, strict=True) if own and own.status == "infeasible"
        ]
        causes = [f"scenario {name}: {cause}" for name, own in lost[:5] for cause in own.diagnosis]
        causes += [f"nor can {_named([name for name, _ in lost[5:]])} be served"] if lost[5:] else []
        if not causes and failed.status == "infeasible":
            suspects = list(self.scenarios)
            for scenario in self.scenarios if len(suspects) <= _MOST_SUSPECTS else ():
                others = [other for other in suspects if other is not scenario]
                if len(others) > 1 and self._status(runner, others) == "infeasible":
                    suspects = others
            shared = " and ".join(self.case.analysis.first_stage)
            each = "; each can be served alone" * all(own and own.totals for own in alone)
            labels = [Label("constraints", name) for name in self.case.constraints][:_MOST_SUSPECTS]
            blamed = [
                str(label) for label in labels if self._status(runner, suspects, label) in ("optimal", "feasible")
            ]
            within = f", within {listed(blamed)}" if blamed else ""
            causes = [f"no one choice of {shared} serves {_named([f.name for f in suspects])} together{within}{each}"]
        if causes:
            return replace(failed, status="infeasible", bound=None, diagnosis=causes)
        unsolved = [f.name for f, own in zip(self.scenarios, alone, strict=True) if own and not own.totals]
        runner.warnings += [f"no schedule was found for {_named(unsolved)}, even alone"] * bool(unsolved)
        return failed

    def _status(self, runner: Runner, scenarios: list[Scenario], *waived: Label) -> str:
        """Of a search for any schedule for these scenarios together."""
        if runner.stopped:
            return "no_solution"
        problem = Problem(self.case, uncertainty=Uncertainty(tuple(scenarios), self.first_stage))
        goal = replace(Goal.of(self.case), weights={}, waived=frozenset(waived))
        request = SolveRequest(goal, explain=False, priced=False, patience=10)
        return runner.solve(problem, request, "diagnosis", lambda search, _: Solution(search.incumbent.status)).status


def _named(names: list[str]) -> str:
    return f"scenario{'s' * (len(names) > 1)} {', '.join(names[:12])}{', …' * (len(names) > 12)}"
