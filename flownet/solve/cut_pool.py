"""The feeder's cuts inside a search's LP: which are in force, when to add more, and what their duals mean."""

import numpy as np

from flownet.algebra.linear import Floats, Mask
from flownet.feeder.cuts import Cut, FeederCuts, State, as_rows, binds, cuts_off
from flownet.feeder.quantities import GAINS, LOSSES
from flownet.solve.solvers.highs import LinearProgram


class CutPool:
    def __init__(self, feeder: FeederCuts, lp: LinearProgram, cost: Floats, capped: Mask) -> None:
        """`capped` marks the columns that count towards a cap."""
        self.feeder, self._lp, self._width = feeder, lp, len(cost)
        self.rows: dict[Cut, int] = {}
        self._columns = np.array([feeder.losses.columns[:, 0], feeder.earning_losses.columns[:, 0]])
        self._weights, self._capped = np.abs(cost[self._columns]), capped[self._columns]
        self._start_at(feeder.at_rest(), limits=False)

    def _start_at(self, state: State, limits: bool) -> None:
        self.state, wanted = state, (np.abs(state.values) < 1e-5) & limits
        wanted[[LOSSES, GAINS]] = (self._weights > 0) | self._capped
        self.add(self.feeder.cuts(state, wanted))

    def move_to(self, x: Floats) -> None:
        """Take the unproven cuts anew at `x`, since the old ones may hold the search in another local optimum."""
        self.drop_unproven()
        self._start_at(self.feeder.state(x), limits=True)

    @property
    def is_proven(self) -> bool:
        return all(cut.proven for cut in self.rows)

    def add(self, cuts: list[Cut]) -> None:
        if cuts:
            self.rows |= dict(zip(cuts, self._lp.add_rows(*as_rows(cuts, self._width)).tolist(), strict=True))

    def drop(self, cuts: list[Cut]) -> None:
        self._lp.limit_rows([self.rows.pop(cut) for cut in cuts], np.inf)

    def drop_unproven(self) -> None:
        self.drop([cut for cut in self.rows if not cut.proven])

    def drop_idle_unproven(self, x: Floats) -> None:
        """An unproven limit that `x` does not need would only keep later bounds from being proven."""
        self.drop([cut for cut in self.rows if not cut.proven and cut.quantity > GAINS and not binds(cut, x)])

    def with_true_losses(self, x: Floats) -> Floats:
        x = x.copy()
        true = self.state.values[LOSSES] * self.feeder.network.base
        x[self._columns] = true, true * self.feeder.earning
        return x

    def separate(self, x: Floats, allowance: float, cautious: bool = True) -> tuple[float, bool]:
        """Check `x` against the AC power flow, and cut it off where it is wrong.

        Returns the most by which a limit was misjudged, and whether the losses were: by more than `allowance` in
        the objective, or at all where they are capped.
        """
        self.state = state = self.feeder.state(x, cautious)
        wanted = self.feeder.broken(state, x)
        excess = float((state.values - self.feeder.excess.value(x))[wanted].max(initial=0))
        true = state.values[LOSSES] * self.feeder.network.base
        error, tolerance = (
            np.array([true - x[self._columns[0]], x[self._columns[1]] - true]),
            np.full((2, len(true)), np.inf),
        )
        if np.isfinite(allowance):
            priced = (self._weights > 0) & ((self._weights * np.abs(error)).sum() > allowance)
            tolerance[priced] = allowance / len(true) / self._weights[priced] / 2
            tolerance = np.maximum(
                np.minimum(tolerance, np.where(self._capped, 1e-5 * true, np.inf)), 1e-7 * true + 1e-6
            )
        wanted[[LOSSES, GAINS]] = error > tolerance
        misleading = self.feeder.misleading(list(self.rows), state, x, tolerance.min(axis=0))
        self.drop(misleading)
        for cut in misleading:
            wanted[cut.quantity, cut.step] = True
            excess = max(excess, abs(state.values[cut.quantity, cut.step]) + 1e-9 if cut.quantity > GAINS else 0)
        self.add(cuts := self.feeder.cuts(state, wanted))
        # Where limits may give way, a collapse is judged as well as it can be once the cuts already allow for it.
        lost = [cut for cut in cuts if not state.reached[cut.step] and (cautious or cuts_off(cut, x))]
        return max(excess, float(bool(lost))), bool(wanted[[LOSSES, GAINS]].any())

    def priced(self, duals: Floats) -> list[tuple[Cut, float]]:
        """The cuts with a dual. The newest have none yet."""
        return [(cut, duals[row]) for cut, row in self.rows.items() if row < len(duals) and duals[row]]

    def network_prices(self, duals: Floats) -> Floats:
        worth = np.zeros(self.state.values.shape)
        for cut, dual in self.priced(duals):
            worth[cut.quantity, cut.step] -= dual / cut.unit
        return self.feeder.prices(self.state, worth)
