import pytest
from hubs import NO_LIMIT, demand, intake, market, near, refusal, renewable, vent

SURPLUS = {"sun": renewable([30, 50], carrier="heat", curtailable=False), "rooms": demand(10, "heat")}


def test_nothing_is_thrown_away_without_one(run):
    run(SURPLUS, status="infeasible")


@pytest.mark.parametrize("size", [None, 40, NO_LIMIT])
def test_it_is_paid_on_the_energy_thrown_away(run, hours, size):
    assert run(SURPLUS | {"air": vent("heat", max=size, price=[0.1, 0.2])}, step=hours).cost == near(10 * hours)


def test_its_limit_binds(run):
    run(SURPLUS | {"air": vent("heat", max=39)}, status="infeasible")


def test_it_takes_what_pays_more_than_it_costs(run):
    result = run({"gas": market("gas", [-1, -0.1]), "flare": vent("gas", max=25, price=0.5)})
    assert intake(result, "flare") == near([25, 0])


def test_a_negative_limit_is_refused():
    assert "max: must be at least 0" in refusal({"air": vent("heat", max=-1)})
