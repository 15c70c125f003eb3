"""Random hubs under random constraints: both methods against the exported model, which SCIP solves unaided."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hubs import mostly_slow
from random_hubs import random_hub

import flownet as fn

TERMS = [
    "*.*.output",
    "*.grid*.output",
    "*.*.output.heat",
    "a.*.intake",
    "*.*.level",
    "*.*.on",
    "*.*.starts",
    "b.*.headroom",
]
GAP = 1e-4


def random_study(seed):
    """Each constraint is set a little inside what the free schedule gives."""
    rng, steps = np.random.default_rng(seed), 2 + seed % 3
    time = {"steps": steps, "step": ["30min", "1h", "2h"][seed // 3 % 3]}
    free = fn.Study(time=time, hubs={name: random_hub(rng, steps) for name in "ab"})
    schedule, constraints = free.run(), {}
    for term in rng.permutation(TERMS).tolist():
        rule = {"sum": {term: rng.choice([1, -2, 0.5])}, "per": rng.choice([None, "horizon"])}
        try:
            sums = (
                free.model_copy(update={"constraints": {"x": rule | {"max": 0}}}).simulate(schedule).constraints.value
            )
        except fn.StudyError:  # no device has that column
            continue
        side, inwards = [("max", -1), ("min", 1)][rng.integers(2)]
        constraints[term] = rule | {side: (sums + inwards * rng.uniform(-0.05, 0.1, len(sums)) * sums.abs()).tolist()}
        if len(constraints) == 2:
            break
    return free.model_copy(update={"constraints": constraints})


@pytest.mark.parametrize("seed", mostly_slow(range(6), 2))
def test_both_methods_agree_with_the_exported_model(seed):
    study = random_study(seed)
    model = study.to_pyomo()
    found = pyo.SolverFactory("scip_direct").solve(model, load_solutions=False, options={"limits/gap": GAP})
    results = [study.run(method=method, gap=GAP) for method in ("joint", "decomposed")]
    if not len(found.solution):
        assert all(result.status == "infeasible" and "the constraint" in result.diagnosis[0] for result in results)
        return
    model.solutions.load_from(found)
    best, room = pyo.value(model.objective), 1e-5 * (1 + abs(pyo.value(model.objective)))
    assert study.from_pyomo(model).cost == pytest.approx(best, abs=room)
    for result in results:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(best, rel=2 * GAP, abs=room)
        assert result.bound <= best + room
        assert study.simulate(result).violations.empty
