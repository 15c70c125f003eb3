"""The feeder's cuts inside a search's LP: which are in force, when to add more, and what their duals mean."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flownet.algebra.linear import Floats, Ints, Mask
from flownet.feeder.cuts import TOLERANCE, Cut, FeederCuts, State, as_rows, binds, cuts_off, move_onto, slack
from flownet.feeder.quantities import GAINS, LOSSES
from flownet.solve import tuning
from flownet.solve.interior.lp import InteriorLP
from flownet.solve.solvers.highs import LinearProgram


@dataclass(frozen=True)
class Errors:
    """Where the LP misjudged the AC power flow. It is false if nowhere."""

    limits: float = 0.0  # the most by which a limit is broken, or has room that a cut denies
    losses: bool = False
    move: float = 0.0  # how far all the draws of a step would have to move to put its limits right

    def __bool__(self) -> bool:
        return bool(self.limits or self.losses)


class CutPool:
    """For the simplex method: cuts pile up, and one goes only once it has held a solution back for no reason."""

    ahead = 0.0  # how near a limit gets a cut before it is broken

    def __init__(self, feeder: FeederCuts, lp: LinearProgram | InteriorLP, cost: Floats, capped: Mask) -> None:
        """`capped` marks the columns that count towards a cap."""
        self.feeder, self._lp, self._width = feeder, lp, len(cost)
        self.rows: dict[Cut, int] = {}
        self._valid: dict[Cut, bool] = {}
        self._columns = np.array([feeder.losses.columns[:, 0], feeder.earning_losses.columns[:, 0]])
        self._weights, self._capped = np.abs(cost[self._columns]), capped[self._columns]
        self._start_at(feeder.at_rest(), limits=False)

    def _start_at(self, state: State, limits: Mask | bool) -> None:
        self.state, wanted = state, np.zeros(state.values.shape, bool) | limits
        wanted[[LOSSES, GAINS]] = (self._weights > 0) | self._capped
        self.add(self.feeder.cuts(state, wanted))

    def move_to(self, x: Floats) -> None:
        """Take the unproven cuts anew at `x`, since the old ones may hold the search in another local optimum."""
        self.drop(self.unproven(self.rows))
        state = self.feeder.state(x)
        self._start_at(state, self.feeder.broken(state, x, tuning.CUT_AHEAD))

    def unproven(self, cuts: Iterable[Cut]) -> list[Cut]:
        """Those that are not known to be globally valid. The test takes longer than the cut, so it waits until here."""
        cuts = list(cuts)
        untested = [cut for cut in cuts if cut not in self._valid]
        self._valid |= dict(zip(untested, self.feeder.globally_valid(untested), strict=True))
        return [cut for cut in cuts if not self._valid[cut]]

    def add(self, cuts: list[Cut], instead: list[Cut | None] | None = None) -> None:
        """The LP starts each from where it stood with the cut that it comes `instead` of."""
        if cuts:
            old = np.array([self.rows[cut] if cut else -1 for cut in instead or [None] * len(cuts)])
            self.rows |= dict(zip(cuts, self._lp.add_rows(*as_rows(cuts, self._width), old).tolist(), strict=True))

    def drop(self, cuts: list[Cut]) -> None:
        self._lp.limit_rows([self.rows.pop(cut) for cut in cuts], np.inf)

    def drop_idle_unproven(self, x: Floats) -> None:
        """An unproven limit that `x` does not need would only keep later bounds from being proven."""
        self.drop(self.unproven(cut for cut in self.rows if cut.is_limit and not self._binds(cut, x)))

    def _binds(self, cut: Cut, x: Floats) -> bool:
        return binds(cut, x)

    def room_to_move(self, x: Floats) -> Floats:
        """In each step, how far all the draws may move before a limit's cut binds."""
        room = np.full(self.feeder.steps, np.inf)
        for cut in self.rows:
            if cut.is_limit or self._capped[cut.quantity, cut.step]:
                room[cut.step] = min(room[cut.step], move_onto(cut, x))
        return room

    def with_true_losses(self, x: Floats) -> Floats:
        return self.feeder.with_true_losses(x, self.state)

    def separate(self, x: Floats, allowance: float, cautious: bool = True) -> Errors:
        """Check `x` against the AC power flow, and cut it off where it is wrong.

        The losses count as misjudged if that is by more than `allowance` in the objective, or they are capped.
        """
        self.state = state = self.feeder.state(x, cautious)
        wanted = self.feeder.broken(state, x, self.ahead)
        excess = state.beyond - self.feeder.slack.value(x)
        worst = float(excess[wanted & (excess > TOLERANCE)].max(initial=0))
        error, tolerance = self._loss_errors(x, allowance)
        wanted[[LOSSES, GAINS]] = error > tolerance
        tolerance = tolerance.min(axis=0) / self.feeder.base
        misleading = []
        for cut in self.rows:
            if not cut.edge and state.reached[cut.step] and not self._valid.get(cut) and self._binds(cut, x):
                room = self.feeder.overestimate(cut, state, x)
                if room > (TOLERANCE if cut.is_limit else tolerance[cut.step]):
                    misleading.append(cut)
                    wanted[cut.quantity, cut.step] = True
                    worst = max(worst, room) if cut.is_limit else worst
        losses = bool(wanted[[LOSSES, GAINS]].any())
        cuts = self._renew(x, wanted, misleading)
        # Where limits may give way, a collapse is judged as well as it can be once the cuts already allow for it.
        lost = any(not state.reached[cut.step] and (cautious or cuts_off(cut, x)) for cut in cuts)
        move = max((move_onto(cut, x) for cut in cuts if cut.is_limit), default=0.0)
        return Errors(max(worst, float(lost)), losses, move)

    def _loss_errors(self, x: Floats, allowance: float) -> tuple[Floats, Floats]:
        """How much the LP gains by the losses that cost and by those that earn, and how much it may, in each step."""
        true = self.state.values[LOSSES] * self.feeder.base
        error = np.array([true - x[self._columns[0]], x[self._columns[1]] - true])
        tolerance = np.full(error.shape, np.inf)
        if np.isfinite(allowance):
            priced = (self._weights > 0) & ((self._weights * np.abs(error)).sum() > allowance)
            tolerance[priced] = allowance / len(true) / self._weights[priced] / 2
            tolerance = np.minimum(tolerance, np.where(self._capped, 1e-5 * true, np.inf))
        return error, np.maximum(tolerance, 1e-7 * true + 1e-6)

    def _renew(self, x: Floats, wanted: Mask, misleading: list[Cut]) -> list[Cut]:
        old = {(cut.quantity, cut.step): cut for cut in misleading}
        limited = [cut.step for cut in self.rows if cut.is_limit]
        cuts = self.feeder.cuts(self.state, wanted)
        self.add(cuts, [old.get((cut.quantity, cut.step)) for cut in cuts])
        self.drop(misleading)
        broken = np.flatnonzero(wanted[self.feeder.quantities.is_limit].any(axis=0))
        if limited and not np.isin(broken, limited).all():
            self._cut_neighbours(x, broken, np.union1d(limited, broken))
        return cuts

    def _cut_neighbours(self, x: Floats, broken: Ints, limited: Ints) -> None:
        """Stores move a peak on to steps that have no cut, round after round. So those get the nearest peak's cuts."""
        feeder, steps, moved = self.feeder, np.arange(self.feeder.steps), x.copy()
        nearest = broken[np.searchsorted((broken[:-1] + broken[1:]) / 2, steps)]
        bare = np.setdiff1d(steps[np.abs(steps - nearest) <= tuning.PEAK_MOVES], limited)
        if len(bare):
            moved[feeder.columns[bare]] = x[feeder.columns[nearest[bare]]]
            state = feeder.state(moved)
            cuts = feeder.cuts(state, feeder.broken(state, moved) & np.isin(steps, bare))
            unproven = set(self.unproven(cuts))
            self.add([cut for cut in cuts if cut not in unproven])

    def priced(self, duals: Floats) -> list[tuple[Cut, float]]:
        """The cuts with a dual. The newest have none yet."""
        return [(cut, duals[row]) for cut, row in self.rows.items() if row < len(duals) and duals[row]]

    def network_prices(self, priced: list[tuple[Cut, float]]) -> Floats:
        worth = np.zeros(self.state.values.shape)
        for cut, dual in priced:
            worth[cut.quantity, cut.step] -= dual / cut.unit
        return self.feeder.prices(self.state, worth)


class MovingCutPool(CutPool):
    """For the interior point method, whose work grows with the cube of the cuts: a new one takes an old one's place.

    Its solutions near a limit gradually, so the cut is made ahead of time, and goes when the solution turns away.
    """

    ahead = tuning.CUT_AHEAD
    _lp: InteriorLP

    def _binds(self, cut: Cut, x: Floats) -> bool:
        return not cut.is_limit or slack(cut, x) < tuning.NEARLY_BINDING

    def _renew(self, x: Floats, wanted: Mask, misleading: list[Cut]) -> list[Cut]:
        wrong, older = set(misleading), defaultdict(list)
        for cut in sorted(self.rows, key=lambda cut: (cut not in wrong, -slack(cut, x))):
            older[cut.quantity, cut.step].append(cut)
        for (quantity, step), own in older.items():
            if own[0].is_limit and self.state.reached[step] and own[0] not in wrong:
                # The less room a limit has, the more exact its cut must be.
                exact_enough = max(TOLERANCE, tuning.CUT_ERROR * slack(own[-1], x))
                wanted[quantity, step] &= abs(self.feeder.overestimate(own[-1], self.state, x)) > exact_enough

        def replaced_by(cut: Cut) -> Cut | None:
            """Where a limit is convex, it takes several cuts to keep the solution from swinging between them."""
            if not (own := older[cut.quantity, cut.step]):
                return None
            if own[0] not in wrong and self._lp.is_held:  # the proximal term does that then
                return own[-1]
            useful = own[0] not in wrong and self._binds(own[0], x) and len(own) < tuning.CUTS_KEPT
            return None if useful else own[0]

        cuts = self.feeder.cuts(self.state, wanted)
        replaced = [replaced_by(cut) for cut in cuts]
        self.add(cuts, replaced)
        self.drop(list(dict.fromkeys([*misleading, *filter(None, replaced)])))
        return cuts
