import pytest
from hubs import NO_LIMIT, demand, grid, intake, market, near, output, refusal, renewable, storage, study, vent


def tiers(*blocks):
    return [{"up_to": up_to, "price": price} for up_to, price in blocks]


def test_purchases_are_booked_by_energy(run, hours):
    result = run({"grid": grid([0.2, 0, -0.1], emissions=[0.5, 0.1, 0]), "load": demand([10, 20, 30])}, step=hours)
    assert result.cost == near((2 - 3) * hours)
    assert result.emissions == near((5 + 2) * hours)
    assert result.summary["purchase"] == {"electricity": near(60 * hours)}


def test_sales_earn_but_offset_no_emissions(run, hours):
    devices = {"grid": grid(0.3, [0.1, 0.2, -0.1], max_sell=[100, 15, 100], emissions=1), "sun": renewable(40)}
    result = run(devices, step=hours)
    assert result.cost == near(-(4 + 3) * hours)
    assert result.emissions == near(0)


def test_max_buy_sends_the_rest_to_the_dearer_market(run):
    result = run({"cheap": grid(0.1, max_buy=[30, 0, 200]), "dear": grid(0.5), "load": demand(100)})
    assert output(result, "dear") == near([70, 100, 0])


def test_nothing_is_sold_without_a_price(run):
    run({"grid": grid(0.1), "sun": renewable(20, curtailable=False), "load": demand(10)}, status="infeasible")


def test_rising_tiers(run, hours):
    blocks = tiers((50, 0), (100, 0.1), (None, 0.4))
    result = run({"grid": grid(tiers=blocks), "load": demand([30, 80, 150])}, step=hours)
    assert result.cost == near((0 + 3 + 5 + 20) * hours)


@pytest.mark.parametrize("last", [None, 500, NO_LIMIT])
def test_a_cheap_tier_opens_only_when_the_dear_one_is_full(run, hours, last):
    devices = {"grid": grid(tiers=tiers((100, 0.3), (last, 0.1))), "load": demand([50, 150])}
    assert run(devices | {"air": vent("electricity")}, step=hours).cost == near((15 + 30 + 5) * hours)


def test_a_discount_is_taken_only_where_the_volume_pays(run):
    # 150 kW cost 35 on the tariff and 30 flat; 300 kW cost 50 and 60.
    devices = {"tariff": grid(tiers=tiers((100, 0.3), (None, 0.1))), "flat": grid(0.2), "load": demand([150, 300])}
    assert output(run(devices), "tariff") == near([0, 300])


def test_an_empty_tier_is_no_way_round_the_one_before(run):
    blocks = tiers((100, 0.3), (100, 0.2), (None, 0.1))
    assert run({"grid": grid(tiers=blocks), "load": demand(60)}).cost == near(18)


def test_tiers_that_vary_in_time_rise_and_fall(run):
    blocks = tiers(([10, 40], [0.1, 0.5]), (None, [0.3, -0.1]))
    assert run({"grid": grid(tiers=blocks), "load": demand([50, 50])}).cost == near(1 + 12 + 20 - 1)


def test_a_tier_beyond_no_limit_is_never_reached(run):
    blocks = tiers((NO_LIMIT, 0.3), (None, 0.1))
    assert run({"grid": grid(tiers=blocks), "load": demand(100), "air": vent("electricity")}).cost == near(30)


def test_the_last_tier_caps_the_purchase(run):
    run({"grid": grid(tiers=tiers((50, 0.1), (80, 0.2))), "load": demand(81)}, status="infeasible")


def test_the_peak_is_paid_once_whatever_the_step(run, hours):
    result = run({"grid": grid(0.1, peak_price=2), "load": demand([150, 50, 150])}, step=hours)
    assert result.cost == near(35 * hours + 300)


def test_a_battery_levels_the_peak(run, hours):
    devices = {"grid": grid(0.1, peak_price=2), "battery": storage(1000), "load": demand([50, 150])}
    assert output(run(devices, step=hours), "grid") == near([100, 100])


def test_a_sale_is_no_peak(run):
    devices = {"grid": grid(0, 0.1, peak_price=1), "sun": renewable([0, 110]), "load": demand(10)}
    assert run(devices).cost == near(10 - 10)


@pytest.mark.parametrize("size", [None, 500, NO_LIMIT])
@pytest.mark.parametrize(("exclusive", "cost"), [(True, -30 * 0.15), (False, 10 - 130 * 0.15)])
def test_a_feed_in_premium_on_one_meter_and_on_two(run, size, exclusive, cost):
    meter = grid(0.1, 0.15, max_buy=size, max_sell=size, exclusive=exclusive)
    assert run({"grid": meter, "wind": renewable(130), "load": demand(100)}).cost == near(cost)


@pytest.mark.parametrize("size", [None, 500, NO_LIMIT])
def test_one_meter_cannot_resell_through_a_busbar(run, size):
    devices = {"grid": grid(0.1, 0.15, max_buy=size, max_sell=size), "load": demand(100)}
    assert run(devices | {"bus": {"type": "junction", "carrier": "electricity"}}).cost == near(10)


def test_two_markets_trade_up_to_their_limits(run):
    result = run({"ahead": grid([0.1, 0.3], [0.1, 0.3], max_buy=40, max_sell=25), "balancing": grid(0.2, 0.2)})
    assert intake(result, "balancing") == near([40, 0])
    assert result.cost == near(-4 - 2.5)


def test_endless_arbitrage_is_bad_input(run):
    with pytest.raises(ValueError, match="unbounded"):
        run({"cheap": grid(0.1), "dear": grid(sell_price=0.2)})


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (grid(), "buy_price: is required"),
        (grid(0.1, tiers=tiers((None, 0.1))), "tiers: replace buy_price"),
        (grid(tiers=[]), "tiers: must not be empty"),
        (grid(tiers=tiers((None, 0.1), (50, 0.2))), "needs up_to"),
        (grid(tiers=tiers((60, 0.1), (50, 0.2))), "up_to must rise"),
        (grid(0.1, max_buy=-1), "max_buy: must be at least 0"),
        (grid(0.1, peak_price=-1), "peak_price: must be at least 0"),
        (grid(0.1, carrier="gas"), "carrier: must be electricity"),
        (market(None, 0.1), "carrier: is required"),
    ],
)
def test_faults(device, message):
    assert message in refusal({"it": device})


def test_a_limit_on_a_trade_with_no_price_is_remarked_on():
    warnings = study({"grid": grid(0.1, max_sell=5), "load": demand(1)}).check()
    assert ["max_sell: has no effect" in warning for warning in warnings] == [True]
