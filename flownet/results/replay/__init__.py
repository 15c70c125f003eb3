"""Given flows, pushed through the devices and the feeder with no solver."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

from flownet.devices.implied import Evidence, States
from flownet.devices.installed import implied_states
from flownet.devices.name_clashes import is_built_in
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.results import violations
from flownet.results.audit import Accounts, Audited, examine, is_enforced, views
from flownet.results.listing import with_headline, with_violations
from flownet.results.replay.matching import Flows, match_flows, match_states
from flownet.results.replay.rounding import Rounding
from flownet.results.replay.sources import Plan
from flownet.results.schedule import HubSchedule, Schedule
from flownet.results.tables import Findings, tabulate
from flownet.study.case import Case

_MOST_GUESSES = 5


def replay(case: Case, plan: Plan, couplings: Sequence[Audited]) -> Findings:
    """Raises a StudyError if the plan does not fit the study. What it breaks is listed, not refused."""
    began = time.perf_counter()
    flows, gaps = match_flows(case, plan)
    rounding = Rounding(case, flows, plan.flows.table["power"].to_numpy(float), plan.scale(case))
    schedule, guesses = _completed(case, plan, flows, rounding)
    accounts = examine(case, schedule, couplings)
    broken, excused = rounding.excuse(accounts)
    return as_given(case, schedule, replace(accounts, violations=broken), [*gaps, *guesses, *excused], began)


def as_given(case: Case, schedule: Schedule, accounts: Accounts, warnings: list[str], began: float) -> Findings:
    """The findings of a schedule that flownet did not search for, and so has no bound and no prices."""
    broken = accounts.violations
    objective = sum(weight * accounts.total(name, is_enforced(case)) for name, weight in case.objective.items())
    head = {"status": "violated" if broken else "feasible", "objective": objective, "bound": None, "gap": None}
    found = with_violations(tabulate(case, schedule, accounts, head, [], None, {}), case, accounts, always=True)
    found.summary.update(
        steps=case.horizon.steps,
        method="replay",
        solver=None,
        seconds=round(time.perf_counter() - began, 3),
        warnings=[*map(str, case.warnings), *warnings, *violations.warnings(broken, bool(case.sites))],
    )
    return with_headline(found, broken)


def _completed(case: Case, plan: Plan, flows: Flows, rounding: Rounding) -> tuple[Schedule, list[str]]:
    """The schedule with every device's states, and what had to be guessed."""
    planned, schedule, guesses = match_states(case, plan), {}, []
    scale = plan.state_scale(case) if plan.states is not None else 1.0
    for hub, site in case.sites.items():
        states: dict[str, States] = {name: {} for name in site.hub.devices}
        for name, view in views(case, site, HubSchedule(flows[hub], states)).items():
            device, place = site.hub.devices[name], ("hubs", hub, "devices", name)
            evidence = Evidence(case.horizon.steps, planned.get((hub, name), {}), scale, rounding.of(hub, name))
            try:
                states[name] = implied_states(device, view, evidence)
            except StudyError as error:
                raise StudyError(fault.under(*place) for fault in error.faults) from None
            if not is_built_in(type(device)):
                states[name] = _Recorded(place, evidence.complete_states() | states[name])
            guesses += [str(Fault(place, guess)) for guess in evidence.guesses]
        schedule[hub] = HubSchedule(flows[hub], states)
    if guesses[_MOST_GUESSES:]:
        guesses[_MOST_GUESSES:] = [f"{len(guesses) - _MOST_GUESSES} more states were assumed likewise"]
    if guesses and plan.states is None:
        guesses.append("flows alone leave those states open; a whole result, or its folder, gives them")
    return schedule, guesses


class _Recorded(States):
    """The states of a user's own device, which only the plan can give."""

    def __init__(self, place: Place, states: States) -> None:
        super().__init__(states)
        self._place = place

    def __missing__(self, name: str) -> NoReturn:
        cause = f"its audit needs the state {name!r} in every step; replay a whole result or its folder, not just flows"
        raise StudyError([Fault(self._place, cause)])
