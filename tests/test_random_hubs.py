import numpy as np
import pytest
from random_hubs import random_hub

import flownet as fn

GAP = 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_both_solvers_agree_and_pass_the_audit(seed):
    steps, step = 1 + seed % 4, ["15min", "1h", "2h"][seed % 3]
    study = fn.Study(time={"steps": steps, "step": step}, hubs={"site": random_hub(np.random.default_rng(seed), steps)})
    # A run audits its schedule, and raises if that fails.
    highs, scip = (study.run(solver=solver, gap=GAP, time_limit=30) for solver in ("highs", "scip"))
    assert highs.status == scip.status == "optimal"
    assert highs.cost == pytest.approx(scip.cost, rel=GAP, abs=1e-6)
    assert max(highs.bound, scip.bound) <= min(highs.cost, scip.cost) + 1e-6 * (1 + abs(highs.cost))
