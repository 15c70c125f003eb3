"""What each coalition of players would pay by itself."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from flownet.analysis.job import Job
from flownet.analysis.runner import Runner
from flownet.formulation.goal import Goal
from flownet.inputs.model import FrozenDict
from flownet.solve.request import SolveRequest
from flownet.solve.solution import Solution
from flownet.study.case import Case, Site, wanted
from flownet.study.components import connected
from flownet.study.constraints import ResolvedConstraint

Coalition = frozenset[str]
Group = tuple[str, ...]  # hubs that something joins, in the study's order


class Coalitions:
    """The hubs that are no players are in every one. Its parts that nothing joins are solved apart, and only once."""

    def __init__(self, case: Case, players: list[str], everybody: Solution, runner: Runner) -> None:
        self._case, self._runner, self._everybody = case, runner, everybody
        self.players = players
        self.others = [hub for hub in case.sites if hub not in set(players)]
        self._solved: dict[Group, Solution | None] = {}
        self._groups: dict[Coalition, list[Group]] = {}

    def solve(self, coalitions: Iterable[Coalition]) -> None:
        groups = [group for coalition in coalitions for group in self.groups(coalition)]
        cases = {group: _among(self._case, group) for group in dict.fromkeys(groups) if group not in self._solved}
        self._solved |= {group: Solution("optimal", 0, 0, 0) for group, own in cases.items() if not own.sites}
        jobs = {group: Job(own, SolveRequest(Goal.of(own), explain=False)) for group, own in cases.items() if own.sites}
        self._solved |= zip(jobs, self._runner.solve_all(list(jobs.values()), "coalitions"), strict=True)

    def groups(self, coalition: Coalition) -> list[Group]:
        """None for everybody, whose cost is the study's own."""
        if coalition not in self._groups and len(coalition) < len(self.players):
            case = self._case
            inside = _without_unfed_junctions(case, {*coalition, *self.others})
            district = case.district.among(inside)
            joints = [way[1:] for way in district.directions] + list(district.pools.values())
            joints += [tuple(column.hub for column in rule.weights) for rule in _constraints(case, inside).values()]
            self._groups[coalition] = connected(joints, [hub for hub in case.sites if hub in inside])
        return self._groups.get(coalition, [])

    def _solutions(self, coalition: Coalition) -> list[Solution | None]:
        if len(coalition) == len(self.players):
            return [self._everybody]
        return [self._solved.get(group) for group in self.groups(coalition)]

    def cost(self, coalition: Coalition) -> float:
        """Infinite if it has no schedule, and NaN if that is not known."""
        return float(sum(map(_cost, self._solutions(coalition))))

    def own_costs(self) -> dict[str, float]:
        """Those of the hubs that are no players, when they are by themselves."""
        cases = {group: _among(self._case, group) for group in self.groups(frozenset())}
        shared = {group: own for group, own in cases.items() if len(own.sites) > 1}
        costs = {hub: _cost(self._solved.get(group)) for group, own in cases.items() for hub in own.sites}
        for group, own in shared.items():  # a worker's answer has only the total
            solution = self._runner.solve(own, SolveRequest(Goal.of(own), explain=False, priced=False), "coalitions")
            self._solved[group] = solution
            for hub, quantities in solution.operations[0].accounts.hubs.items() if solution.operations else ():
                costs[hub] = float(quantities["cost"].sum())
        return {hub: costs.get(hub, 0.0) for hub in self.others}

    def precision(self, coalitions: Iterable[Coalition]) -> float:
        """The most by which one of their costs may be above the least."""
        return max((sum(map(self._room, self._solutions(coalition))) for coalition in coalitions), default=0.0)

    def _room(self, solution: Solution | None) -> float:
        if solution is None or solution.objective is None:
            return 0.0
        return (
            self._runner.gap.at(solution.objective) if solution.bound is None else solution.objective - solution.bound
        )

    def failure(self, coalition: Coalition) -> tuple[Group, Solution | None]:
        """A part of it that has no cost."""
        found = zip(self.groups(coalition), self._solutions(coalition), strict=True)
        return next((group, solution) for group, solution in found if not np.isfinite(_cost(solution)))


def _cost(solution: Solution | None) -> float:
    if solution is None or solution.objective is None:
        return np.inf if solution and solution.status == "infeasible" else np.nan
    return solution.totals.get("cost", solution.objective)


def _without_unfed_junctions(case: Case, hubs: set[str]) -> set[str]:
    """Nothing could supply the standing loss of a link out of a junction that no link leads into."""
    fed = {way.receiver for way in case.district.among(hubs).directions}
    kept = {hub for hub in hubs if hub in fed or case.study.hubs[hub].devices}
    return hubs if kept == hubs else _without_unfed_junctions(case, kept)


def _constraints(case: Case, hubs: Collection[str]) -> dict[str, ResolvedConstraint]:
    """Those that name no other hub."""
    return {name: rule for name, rule in case.constraints.items() if all(column.hub in hubs for column in rule.weights)}


def _among(case: Case, hubs: Group) -> Case:
    """These hubs with the links, pools and constraints among them, and with neither the feeder nor the caps."""
    district = case.district.among(set(hubs))
    gone = set(case.district.nodes()) - set(district.nodes())
    constraints = {}
    for name, rule in _constraints(case, set(hubs)).items():
        if weights := {column: weight for column, weight in rule.weights.items() if column[:2] not in gone}:
            constraints[name] = replace(rule, weights=weights)
    columns = wanted(constraints, district, set(hubs))
    sites = {name: _without(case.sites[name], name, gone, columns.get(name, {})) for name in hubs}
    sites = {name: site for name, site in sites.items() if site.hub.devices}
    return replace(case, sites=sites, district=district, constraints=constraints, limits={}, network=None, warnings=[])


def _without(site: Site, name: str, gone: set[tuple[str, str]], columns: dict[str, dict[str, bool]]) -> Site:
    hub = site.hub.model_copy()
    vars(hub)["devices"] = FrozenDict({key: own for key, own in hub.devices.items() if (name, key) not in gone})
    edges = [edge for edge in site.edges if edge.source in hub.devices and edge.destination in hub.devices]
    return replace(site, hub=hub, edges=edges, wanted=columns)
