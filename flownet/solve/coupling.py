"""The feeder's cuts inside a search's LP: which are in force, when to add more, and what their duals mean."""

import numpy as np

from flownet.algebra.linear import Floats, Mask
from flownet.feeder.cuts import Cut, FeederCuts, State, as_rows, binds
from flownet.feeder.quantities import GAINS, LOSSES
from flownet.solve.solvers.highs import LinearProgram


class Coupling:
    def __init__(self, feeder: FeederCuts, lp: LinearProgram, cost: Floats, capped: Mask) -> None:
        """`capped` marks the columns that count towards a cap."""
        self.feeder, self._lp, self._width = feeder, lp, len(cost)
        self.rows: dict[Cut, int] = {}
        self._columns = np.array([feeder.losses.columns[:, 0], feeder.earning_losses.columns[:, 0]])
        self._weights, self._counted = np.abs(cost[self._columns]), (cost[self._columns] != 0) | capped[self._columns]
        self.state = feeder.at_rest()
        wanted = np.zeros(self.state.values.shape, bool)
        wanted[[LOSSES, GAINS]] = self._counted
        self.add(feeder.cuts(self.state, wanted))

    @property
    def is_proven(self) -> bool:
        return all(cut.proven for cut in self.rows)

    def add(self, cuts: list[Cut]) -> None:
        if cuts:
            self.rows |= dict(zip(cuts, self._lp.add_rows(*as_rows(cuts, self._width)).tolist(), strict=True))

    def drop(self, cuts: list[Cut]) -> None:
        self._lp.limit_rows([self.rows.pop(cut) for cut in cuts], np.inf)

    def drop_unproven(self, x: Floats | None = None) -> list[Cut]:
        """All of them, or those that leave `x` alone."""
        dropped = [cut for cut in self.rows if not cut.proven and (x is None or not binds(cut, x))]
        self.drop(dropped)
        return dropped

    def with_true_losses(self, x: Floats) -> Floats:
        x = x.copy()
        x[self._columns] = self.state.values[LOSSES] * self.feeder.network.base
        return x

    def separate(
        self, x: Floats, allowance: float, cautious: bool = True, proven_only: bool = False
    ) -> tuple[bool, bool]:
        """Check `x` against the AC power flow, and cut it off where it is wrong.

        Returns whether any limit, and whether the losses, needed it. Errors in losses may cost `allowance` in all.
        """
        self.state = state = self.feeder.state(x, cautious)
        wanted = self.feeder.broken(state, x)
        true = state.values[LOSSES] * self.feeder.network.base
        error = np.array([true - x[self._columns[0]], x[self._columns[1]] - true])
        with np.errstate(divide="ignore", invalid="ignore"):
            tolerance = np.where(self._weights > 0, allowance / self.feeder.steps / self._weights, 1e-5 * true)
        tolerance = np.maximum(tolerance, 1e-7 * true + 1e-6)
        if np.isfinite(allowance):
            wanted[[LOSSES, GAINS]] = self._counted & (error > tolerance)
        misleading = self.feeder.misleading(list(self.rows), state, x, tolerance.min(axis=0))
        self.drop(misleading)
        for cut in misleading:
            wanted[cut.quantity, cut.step] = True
        cuts = [cut for cut in self.feeder.cuts(state, wanted) if cut.proven or not proven_only]
        self.add(cuts)
        return any(cut.quantity > GAINS for cut in cuts), any(cut.quantity <= GAINS for cut in cuts)

    def network_prices(self, duals: Floats, state: State) -> Floats:
        worth = np.zeros(state.values.shape)
        for cut, row in self.rows.items():
            worth[cut.quantity, cut.step] -= duals[row] / cut.unit
        return self.feeder.prices(state, worth)
