"""A rolling horizon: plan a window and a little more, carry out the window, and plan again from where that led."""

from collections.abc import Callable
from typing import TypeVar

from flownet.analysis.rolling.operation import Operation
from flownet.analysis.rolling.windows import Windows
from flownet.analysis.runner import Runner
from flownet.results.tables import Findings
from flownet.study.analyses import Rolling
from flownet.study.case import Case
from flownet.study.definition import Definition

AnyStudy = TypeVar("AnyStudy", bound=Definition)


def plan(case: Case) -> Callable[[Runner], Findings]:
    windows = Windows(case)
    return lambda runner: Operation(windows, runner).run()


def baseline(study: AnyStudy) -> AnyStudy:
    """The study, run step by step with no foresight in place of its own analysis."""
    configured = study.model_copy(update={"analysis": Rolling(pace=True)})
    configured.__pydantic_private__ = study.__pydantic_private__  # so that faults still name their lines in its file
    return configured
