"""A study in operation: a given schedule replayed, or step by step with no foresight."""

from functools import partial
from typing import TYPE_CHECKING, Any

from flownet.api.result import Result
from flownet.inputs.errors import StudyError
from flownet.results.replay import replay
from flownet.results.replay.sources import read_plan
from flownet.study.case import prepare
from flownet.study.files import located, write_study

if TYPE_CHECKING:
    from flownet.api.study import Study


def simulate(study: "Study", schedule: Any, states: Any) -> Result:
    from flownet.api.study import _itself

    if schedule is None:
        from flownet.analysis.rolling import baseline

        if states is not None:
            raise StudyError("`states` belong to a schedule, and none is given")
        return baseline(study).run()
    plain = study.model_copy(update={"analysis": None})
    try:
        case = prepare(plain)
    except StudyError as error:
        raise (located(study._document, error.faults) if study._document else error) from None
    found = replay(case, read_plan(schedule._scheduled() if isinstance(schedule, Result) else schedule, states))
    if study.analysis and study.analysis.type in ("stochastic", "hybrid"):  # their schedules are for other series
        found.summary["warnings"].insert(0, "a replay uses the study's own series, not those of its analysis")
    return Result(found, partial(_itself, plain), partial(write_study, case))
