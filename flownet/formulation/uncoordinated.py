"""With `feeder.enforce: false` the hubs do not see the feeder, and so cannot aim at its losses."""

from dataclasses import replace

from flownet.inputs.errors import Fault, StudyError
from flownet.results.audit import is_enforced
from flownet.study.case import Case


def as_hubs_see(case: Case) -> Case:
    """Off the feeder, unless it is enforced. So an inverter has no reactive power to choose."""
    if not unseen(case):
        return case
    return replace(case, network=None, sites={name: replace(site, bus=None) for name, site in case.sites.items()})


def unseen(case: Case) -> str | None:
    """The quantity, if any, that is only known once the hubs have scheduled."""
    return "losses" if case.network and not is_enforced(case) else None


def check(case: Case) -> None:
    """Beside other weights the losses just drop out. As an aim of their own, they would leave nothing to optimise."""
    cause = "the hubs cannot lower the feeder's losses while `feeder.enforce` is false; choose another quantity"
    if list(case.objective) == [unseen(case)]:
        raise StudyError([Fault(("objective",), cause)])
    if unseen(case) in getattr(case.analysis, "objectives", ()):
        raise StudyError([Fault(("analysis", "objectives"), cause)])
