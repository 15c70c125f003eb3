"""The Shapley value (Shapley, 1953): what a player adds to the cost, over all orders of joining."""

from collections.abc import Callable, Iterator
from itertools import combinations
from math import comb

import numpy as np

from flownet.algebra.linear import Floats
from flownet.analysis.sharing.coalitions import Coalition

Cost = Callable[[Coalition], float]
Order = list[str]


def all_coalitions(players: list[str]) -> list[Coalition]:
    """The smallest first."""
    return [frozenset(own) for size in range(len(players) + 1) for own in combinations(players, size)]


def exact(players: list[str], cost: Cost) -> Floats:
    """share[i] = sum over the coalitions S without i of  (cost(S + i) − cost(S)) ÷ (n × C(n − 1, |S|))."""
    costs, count = {coalition: cost(coalition) for coalition in all_coalitions(players)}, len(players)

    def added(player: str) -> Iterator[float]:
        for coalition, own in costs.items():
            if player not in coalition:
                yield (costs[coalition | {player}] - own) / (count * comb(count - 1, len(coalition)))

    return np.array([sum(added(player)) for player in players])


def sampled_orders(players: list[str], pairs: int, seed: int) -> list[tuple[Order, Order]]:
    """Each with its reverse, in which whoever came early comes late. That lowers the error."""
    random = np.random.default_rng(seed)
    orders = [[players[k] for k in random.permutation(len(players))] for _ in range(pairs)]
    return [(order, order[::-1]) for order in orders]


def beginnings(order: Order) -> list[Coalition]:
    return [frozenset(order[:size]) for size in range(len(order) + 1)]


def estimate(players: list[str], pairs: list[tuple[Order, Order]], cost: Cost) -> tuple[Floats, Floats]:
    """The shares, which still add up, and their standard errors (Castro, Gómez and Tejada, 2009)."""

    def added(order: Order) -> list[float]:
        steps = dict(zip(order, np.diff([cost(coalition) for coalition in beginnings(order)]), strict=True))
        return [steps[player] for player in players]

    samples = np.array([[added(order) for order in pair] for pair in pairs]).mean(axis=1)
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(pairs))
