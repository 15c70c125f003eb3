"""Who gains from working together: the study's cost, split among its hubs by a rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flownet.analysis.runner import Runner
from flownet.analysis.sharing import shapley
from flownet.analysis.sharing.coalitions import Coalition, Coalitions
from flownet.diagnosis.words import listed
from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.results.prices import exchanges
from flownet.results.tables import Findings
from flownet.solve.solution import Solution
from flownet.study.case import Case

MOST_EXACT = 10  # players
_SOLVES = 2**MOST_EXACT  # by default, a sample takes about as many
_FEWEST_PAIRS = 4  # of orders, for an error that means something


def plan(case: Case) -> Callable[[Runner], Findings]:
    players = _players(case)
    if case.objective != {"cost": 1}:
        raise StudyError([Fault(("objective",), "must be cost for `sharing`, which splits it; price the rest into it")])

    def run(runner: Runner) -> Findings:
        everybody = runner.solve(case, label="everybody")
        figures = _Sharing(case, players, everybody, runner).summary() if everybody.operations else {}
        return runner.findings(case, everybody, {"rule": case.analysis.rule} | figures)

    return run


def _players(case: Case) -> list[str]:
    groups, place = case.study._groups(), ("analysis", "players")
    named = [hub for name in case.analysis.players or case.sites for hub in groups.get(name, [name])]
    for hub in named:
        if hub not in case.sites:
            raise StudyError([Fault(place, f"there is no hub {hub!r}" + suggest(hub, [*groups, *case.sites]))])
    if len(players := list(dict.fromkeys(named))) < 2:
        raise StudyError([Fault(place if case.analysis.players else ("analysis",), "needs at least two hubs to share")])
    return players


class _Sharing:
    def __init__(self, case: Case, players: list[str], everybody: Solution, runner: Runner) -> None:
        self._case = case
        self._players = players
        self._everybody = everybody
        self._runner = runner
        self._coalitions = coalitions = Coalitions(case, players, everybody, runner)
        self._is_sampled = len(self._players) > MOST_EXACT
        self._pairs: list[tuple[shapley.Order, shapley.Order]] = []
        self._tried: list[Coalition] = [frozenset(), *(frozenset([player]) for player in self._players)]
        coalitions.solve(self._tried)
        self._others = coalitions.own_costs()
        if self._is_sampled:
            self._sample()
        else:
            self._tried = shapley.all_coalitions(self._players)
            coalitions.solve(self._tried)

    def _sample(self) -> None:
        """Pair by pair, so that a stop leaves whole orders."""
        asked = self._case.analysis
        count = max((asked.samples or _SOLVES // len(self._players)) // 2, _FEWEST_PAIRS)
        for pair in shapley.sampled_orders(self._players, count, asked.seed):
            coalitions = [coalition for order in pair for coalition in shapley.beginnings(order)]
            self._coalitions.solve(coalitions)
            if self._runner.stopped:
                self._runner.cut_short = True
                break
            self._pairs.append(pair)
            self._tried += coalitions
        self._tried = list(dict.fromkeys(self._tried))

    def _cost(self, coalition: Coalition) -> float:
        """Beyond what the hubs that are no players pay by themselves."""
        return self._coalitions.cost(coalition) - self._coalitions.cost(frozenset())

    def summary(self) -> dict[str, Any]:
        alone = {player: self._cost(frozenset([player])) for player in self._players} | self._others
        saving = sum(alone.values()) - self._everybody.totals["cost"]
        shares, errors = self._shares(alone, saving)
        precision = self._coalitions.precision(self._tried)
        noise = 2 * precision + 1e-7 * sum(abs(cost) for cost in alone.values() if np.isfinite(cost))
        self._warn_of_failures()
        if saving < -noise:
            cause = "only everybody together bears the feeder, the caps and the constraints that span coalitions"
            self._runner.warnings.append(f"the hubs pay more together than alone: {cause}")
        hubs = {
            hub: {"alone": alone[hub], "share": shares.get(hub), "gain": alone[hub] - shares.get(hub, np.nan)}
            | ({"error": errors.get(hub, 0.0)} if errors else {})
            for hub in self._case.sites
        }
        sample = {"samples": 2 * len(self._pairs), "seed": self._case.analysis.seed} if self._is_sampled else {}
        return (
            {
                "saving": _figure(saving),
                "hubs": {hub: {k: _figure(v) for k, v in own.items()} for hub, own in hubs.items()},
            }
            | self._stability(shares, noise)
            | {"coalitions": len(self._tried) - 1, "precision": precision}
            | sample
        )

    def _shares(self, alone: dict[str, float], saving: float) -> tuple[dict[str, float], dict[str, float]]:
        """By hub, and their standard errors if they are sampled. Empty if the rule cannot be applied."""
        players, rule, errors = self._players, self._case.analysis.rule, None
        if rule == "prices":
            return self._settled(), {}
        with np.errstate(invalid="ignore"):  # a coalition with no schedule costs infinitely much
            if rule == "nash":
                shares = np.array([alone[player] - saving / len(players) for player in players])
            elif not self._is_sampled:
                shares = shapley.exact(players, self._cost)
            elif len(self._pairs) > 1:
                shares, errors = shapley.estimate(players, self._pairs, self._cost)
            else:
                return {}, {}
        if not np.isfinite(shares).all():
            return {}, {}
        by_player = [dict(zip(players, own.tolist(), strict=True)) for own in (shares, errors) if own is not None]
        return by_player[0] | self._others, {} if errors is None else by_player[1]

    def _settled(self) -> dict[str, float]:
        """Each pays outsiders as in the schedule. The feeder's cost goes by the energy that each exchanges with it."""
        case, [operation] = self._case, self._everybody.operations
        accounts = operation.accounts
        rows = exchanges(case, accounts, operation.shadow_prices)
        if len(unpriced := rows.name[rows.settlement.isna()].unique()):
            cause = "where a hub could not do with less, its energy has no marginal price; use another rule"
            self._runner.warnings.append(f"there are no shares, since {listed(list(unpriced))} lacks a price: {cause}")
            return {}
        owed = rows.groupby("hub").settlement.sum()
        used = np.array([np.abs(own.get("active", 0)).sum() for own in accounts.hubs.values()])
        used = used if used.any() else np.ones(len(used))
        for_feeder = np.sum(accounts.feeder.get("cost", 0)) * used / used.sum()
        return {
            hub: float(own["cost"].sum() + owed.get(hub, 0) + part)
            for (hub, own), part in zip(accounts.hubs.items(), for_feeder, strict=True)
        }

    def _stability(self, shares: dict[str, float], noise: float) -> dict[str, Any]:
        """Whether the shares lie in the core, and else the coalition that would gain most by itself."""
        proper = [coalition for coalition in self._tried if 0 < len(coalition) < len(self._players)]
        gains = np.array([sum(shares.get(hub, np.nan) for hub in own) - self._cost(own) for own in proper])
        if not (gains > noise).any():
            return {"stable": None if self._is_sampled or np.isnan(gains).any() else True, "breakaway": None}
        best = int(np.nanargmax(gains))
        hubs = [player for player in self._players if player in proper[best]]
        return {"stable": False, "breakaway": {"hubs": hubs, "gain": float(gains[best])}}

    def _warn_of_failures(self) -> None:
        failed = [coalition for coalition in self._tried if not np.isfinite(self._coalitions.cost(coalition))]
        if not failed or self._runner.stopped:
            return
        group, solution = self._coalitions.failure(failed[0])
        who = f"hub{'s' * (len(group) > 1)} {listed(list(group))}"
        if solution and solution.status == "infeasible":
            cause = f"{who} alone would have no schedule; give it a supply to fall back on, or use `rule: prices`"
        else:
            cause = f"no schedule was found for {who} alone" + "".join(
                f": {line}" for line in (solution.diagnosis[:1] if solution else ())
            )
        self._runner.warnings.append(f"some coalitions have no cost, so figures that need it are missing: {cause}")


def _figure(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None
