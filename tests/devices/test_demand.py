import pytest
from hubs import demand, grid, intake, near, refusal


def test_revenue_is_earned_on_what_is_served(run, hours):
    # Serving nets 0.2 in the first step, and loses 0.2 in the second, where half can go for 0.1.
    load = demand(100, revenue=0.3, curtail={"share": 0.5, "price": 0.1})
    result = run({"grid": grid([0.1, 0.5]), "load": load}, step=hours)
    assert intake(result, "load") == near([100, 50])
    assert result.cost == near((-20 + 10 + 5) * hours)


def test_a_negative_price_buys_no_more_than_the_profile(run):
    load = demand([10, 0], curtail={"share": 1, "price": 0})
    assert run({"grid": grid(-1), "load": load}).cost == near(-10)


def test_the_share_curtailed_varies(run):
    load = demand(100, curtail={"share": [0, 0.3, 1], "price": 0.1})
    assert intake(run({"grid": grid(1), "load": load}, steps=3), "load") == near([100, 70, 0])


@pytest.mark.parametrize(
    ("allowed", "served"), [(0, [100] * 4), (0.9, [100] * 4), (2, [90, 100, 100, 90]), (2.9, [90, 100, 100, 90])]
)
def test_max_hours_goes_to_the_dearest_whole_steps(run, hours, allowed, served):
    load = demand(100, curtail={"share": 0.1, "price": 0.2, "max_hours": allowed * hours})
    assert intake(run({"grid": grid([0.5, 0.1, 0.3, 0.4]), "load": load}, step=hours), "load") == near(served)


def test_max_hours_survives_a_step_that_is_no_round_number(run):
    load = demand(10, curtail={"max_hours": "18min"})
    assert intake(run({"grid": grid([4, 3, 2, 1]), "load": load}, step="6min"), "load") == near([0, 0, 0, 10])


def test_a_shift_stays_in_its_window_and_is_paid_once(run, hours):
    load = demand(100, shift={"share": 0.2, "window": 2 * hours, "price": 0.01})
    result = run({"grid": grid([0.3, 0.2, 0.1, 0.2, 9]), "load": load}, step=hours)
    assert intake(result, "load") == near([80, 120, 120, 80, 100])
    assert result.cost == near((24 + 24 + 12 + 16 + 900 + 0.4) * hours)


def test_the_default_window_is_a_day(run):
    result = run({"grid": grid([4, 3, 2, 1]), "load": demand(10, shift={"share": 0.5})}, step="12h")
    assert intake(result, "load") == near([5, 15, 5, 15])


@pytest.mark.parametrize(("rise", "served"), [(None, [90, 30]), (0, [100, 20]), (2, [60, 60]), (9, [50, 70])])
def test_a_step_rises_by_a_part_of_its_own_profile(run, rise, served):
    load = demand([100, 20], shift={"share": 0.5, "rise": rise})
    assert intake(run({"grid": grid([0.1, -0.1]), "load": load}), "load") == near(served)


def test_a_shift_that_costs_more_than_the_spread_is_not_made(run):
    load = demand(100, shift={"share": 0.5, "price": 0.11})
    assert intake(run({"grid": grid([0.2, 0.1]), "load": load}), "load") == near([100, 100])


def test_curtailing_and_shifting_together_never_make_a_generator(run):
    load = demand(100, curtail={"share": 0.8}, shift={"share": 0.8})
    result = run({"grid": grid([5, 0.1], [5, 0.1]), "load": load})
    assert intake(result, "load") == near([0, 40])


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (demand(-1), "profile: must be at least 0"),
        (demand(None), "profile: is required"),
        (demand(1, curtail={"share": 1.5}), "curtail.share: must be at most 1"),
        (demand(1, curtail={"max_hours": -1}), "curtail.max_hours: must be at least 0"),
        (demand(1, shift={}), "shift.share: is required"),
        (demand(1, shift={"share": 0.1, "window": 0}), "shift.window: must be above 0"),
        (demand(1, shift={"share": 0.1, "price": -1}), "shift.price: must be at least 0"),
        (demand(1, power_factor=0), "power_factor: must not be 0"),
        (demand(1, "heat", power_factor=0.9), "power_factor: applies to electricity only"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})
