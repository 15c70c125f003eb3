"""The front between two of the study's quantities."""

from collections.abc import Callable

from flownet.analysis.front import trace
from flownet.analysis.runner import Runner
from flownet.formulation.problem import Problem
from flownet.inputs.errors import Fault, StudyError
from flownet.results.tables import Findings
from flownet.study.case import Case, unknown_quantity


def plan(case: Case) -> Callable[[Runner], Findings]:
    asked = case.analysis
    if causes := [cause for name in asked.objectives if (cause := unknown_quantity(case.study, name))]:
        raise StudyError(Fault(("analysis", "objectives"), cause) for cause in causes)

    def run(runner: Runner) -> Findings:
        if list(case.objective) != ["cost"]:
            runner.warnings.append("the front's two objectives take the place of the study's own")
        a, b = asked.objectives
        front, compromise = trace(runner, Problem(case), a, b, asked.points, asked.method == "weights")
        return runner.findings(case, compromise, {"objectives": [a, b]} | front.summary(a, b))

    return run
