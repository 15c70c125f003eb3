"""What is not proven is not claimed, and a local optimum does not hide a better schedule."""

import pytest
from studies import backed_up_loads

import flownet as fn


def paid_for_losses(devices, **fields):
    feeder = {"network": "ieee33", "load_profile": 0.3, "voltage": [0.8, 1.2], "loss_price": -0.1}
    return fn.Study(time={"steps": 1}, feeder=feeder, hubs={"site": {"bus": 18, "devices": devices}}, **fields)


EXPORT = {"grid": fn.Grid(sell_price=0), "farm": fn.Renewable(profile=1500, curtailable=False)}
EITHER_WAY = {
    "grid": fn.Grid(buy_price=0, sell_price=0, max_buy=100, max_sell=1500),
    "farm": fn.Renewable(profile=1500),
    "bank": fn.Vent(carrier="electricity"),
}


def test_a_cost_cap_that_earning_losses_can_meet_is_met():
    free = paid_for_losses(EXPORT).run()
    capped = paid_for_losses(EXPORT, limits={"cost": 0.8 * free.cost}).run()
    assert capped.cost == pytest.approx(free.cost)


def test_scip_leaves_the_local_optimum_of_its_start():
    best = paid_for_losses(EXPORT).run().cost  # importing loses far less
    result = paid_for_losses(EITHER_WAY).run(solver="scip")
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-3))


def test_a_cap_that_only_another_local_optimum_meets_is_not_called_infeasible():
    study = paid_for_losses(EITHER_WAY, limits={"cost": -8})
    assert study.run(solver="highs").status != "infeasible"
    assert study.run(solver="scip").cost < -8


def test_a_feeder_that_collapses_alone_is_infeasible_only_if_no_hub_can_feed_it():
    def status(devices):
        hubs = {"site": {"bus": 18, "devices": devices}}
        return fn.Study(time={"steps": 1}, feeder={"network": "ieee33", "load_profile": 3.7}, hubs=hubs).run().status

    assert status(EXPORT) == "no_solution"
    assert status({"grid": fn.Grid(buy_price=1), "load": fn.Demand(carrier="electricity", profile=1)}) == "infeasible"


def test_a_hub_with_nothing_to_decide_does_not_stop_the_decomposition():
    study = backed_up_loads(3, 2, limits={"purchase.electricity": 400})
    idle = fn.Hub(devices={"load": fn.Demand(carrier="heat", profile=0)})
    result = study.model_copy(update={"hubs": study.hubs | {"idle": idle}}).run(method="decomposed", workers=1)
    assert {"polish", "repair"} & set(result.history.stage)  # of the hubs' own answers
    assert result.cost == pytest.approx(study.run().cost, rel=1e-3)
