"""Caps that cannot hold, alone or together."""

import numpy as np

from flownet.formulation.problem import Goal, Problem
from flownet.solve.clock import Clock
from flownet.solve.diagnosis.trials import search_for, share_of
from flownet.solve.diagnosis.words import figure, listed
from flownet.solve.search import Search


def broken_caps(problem: Problem, limits: dict[str, float], clock: Clock) -> list[str]:
    def conflict(quantity: str, others: list[str]) -> Search | None:
        """The search for the least of a quantity within the other caps, if it proves that to be too much."""
        if not clock.left:
            return None
        with share_of(clock, 0.5, 10):
            goal = Goal({quantity: 1}, tuple(({other: 1.0}, limits[other]) for other in others))
            search = search_for(problem, goal, clock, gap=1e-4)
        return search if limits[quantity] + 1e-9 * (1 + abs(limits[quantity])) < search.bound < np.inf else None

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
    unit = case.study.units.spell({"cost": "money", "emissions": "kg"}.get(quantity, "energy"))
    within = f" within the limit{'s' * (len(others) > 1)} on {listed(others)}" * bool(others)
    least = figure(search.bound, up=False)
    line = (
        f"the limit on {quantity} is {case.limits[quantity]:.12g}, but no schedule{within} has less than {least} {unit}"
    )
    if search.best and (enough := figure(search.objective)) != least:
        line += f"; {enough} {unit} would do"
    return line
