from hubs import demand, grid, near, refusal, renewable, sent

BUS = {"type": "junction", "carrier": "electricity"}


def test_what_enters_leaves(run):
    devices = {"grid": grid(1), "sun": renewable([0, 25]), "bus": BUS, "a": demand(10), "b": demand(30)}
    result = run(devices, {"grid": ["bus"], "sun": ["bus"], "bus": ["a", "b"]})
    assert sent(result, "grid", "bus") == near([40, 15])
    assert sent(result, "bus", "b") == near([30, 30])


def test_it_stores_nothing(run):
    run({"sun": renewable([20, 0]), "bus": BUS, "load": demand(10)}, status="infeasible")


def test_a_tie_between_two_busbars_carries_power_both_ways(run):
    devices = {"east": BUS, "west": BUS, "a": grid([1, 5]), "b": grid([5, 1]), "x": demand(10), "y": demand(10)}
    flows = {
        "a": ["east"],
        "b": ["west"],
        "east": ["x", {"to": "west", "max": 4}],
        "west": ["y", {"to": "east", "max": 7}],
    }
    assert run(devices, flows).cost == near(14 + 6 * 5 + 17 + 3 * 5)


def test_it_needs_a_carrier():
    assert "carrier: is required" in refusal({"bus": {"type": "junction"}})
