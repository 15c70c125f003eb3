"""Caps that cannot hold, alone or together."""

import numpy as np

from flownet.diagnosis.trials import search_for, share_of
from flownet.diagnosis.words import figure, listed
from flownet.formulation.goal import Cap, Goal
from flownet.formulation.problem import Problem
from flownet.solve.clock import Clock
from flownet.solve.search import Search


def broken_caps(problem: Problem, limits: dict[str, float], clock: Clock) -> list[str]:
    def conflict(quantity: str, others: list[str]) -> Search | None:
        """The search for the least of a quantity within the other caps, if it proves that to be too much."""
        if not clock.left:
            return None
        with share_of(clock, 0.5, 10):
            caps = tuple(Cap.on(other, limits[other]) for other in others)
            goal = Goal({quantity: 1}, caps, waived=frozenset(problem.constraints))
            search = search_for(problem, goal, clock, gap=1e-4)
        most = limits[quantity]
        return search if most + 1e-9 * (search.unit + abs(most)) < search.bound < np.inf else None

    alone = {quantity: conflict(quantity, []) for quantity in limits}
    causes = [_describe(problem, quantity, [], search) for quantity, search in alone.items() if search]
    held: list[str] = []
    for quantity in (quantity for quantity in limits if not alone[quantity]):
        if not held or not (search := conflict(quantity, held)):
            held.append(quantity)
            continue
        others = held
        for other in held:  # leave out those that play no part
            fewer = [each for each in others if each != other]
            if fewer and (smaller := conflict(quantity, fewer)):
                others, search = fewer, smaller
        causes.append(_describe(problem, quantity, others, search))
    return causes


def _describe(problem: Problem, quantity: str, others: list[str], search: Search) -> str:
    case = problem.case
    unit = case.study.units.of_quantity(quantity)
    within = f" within the limit{'s' * (len(others) > 1)} on {listed(others)}" * bool(others)
    least = figure(search.bound, up=False)
    most = f"{case.limits[quantity]:.12g} {unit}"
    line = f"the limit on {quantity} is {most}, but no schedule{within} has less than {least} {unit}"
    if search.incumbent.schedule and (enough := figure(search.objective)) != least:
        line += f"; {enough} {unit} would do"
    if case.part.first:
        spent = case.part.spent[quantity]
        line = f"the earlier windows used {spent:.6g} of {spent + case.limits[quantity]:g}, so what remains of {line}"
    return line
