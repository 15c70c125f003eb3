"""Constraints that are misstated, and those that cannot hold."""

import pytest
from heated_sites import gas, two_sites

import flownet as fn
from flownet.cli import main


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"sum": {"a.boilr.output": 1}, "max": 1}, "no device 'boilr'; did you mean 'boiler'"),
        ({"sum": {"c.boiler.output": 1}, "max": 1}, "no hub 'c'; choose from a, b"),
        ({"sum": {"*.boiler.outputs": 1}, "max": 1}, "lacks the column 'outputs'; did you mean 'output'"),
        ({"sum": {"*.boiler.output.steam": 1}, "max": 1}, "did you mean 'output.heat'"),
        ({"sum": {"*.rooms.output": 1}, "max": 1}, "rooms lacks the column 'output'"),
        ({"sum": {"a.boiler.headroom": 1}, "min": 1}, "boiler lacks headroom"),
        ({"sum": {"a.*.on": 1}, "max": 1}, "name the device in full"),
        ({"sum": {"boiler.output": 1}, "max": 1}, "a term is hub.device.column"),
        ({"sum": {"boiler.output.heat": 1}, "max": 1}, r"begins with its hub, as in \*.boiler.output.heat"),
        (gas(), "needs a min, a max, or both"),
        (gas(min=[1, 1, 5, 1], max=2), r"must not exceed max \(step 3\)"),
        (gas(max="5 kWh"), "kWh does not convert to kW"),
        (gas(max="5 kW", per="2h"), "kW does not convert to kWh"),
        (gas(max=[1, 2, 3], per="2h"), "has 3 values, but `per` makes 2 windows"),
        (gas(max=[1, 2, 3, 3], per="2h"), "varies within a window"),
        (gas(max=1, per="90min"), "not a whole number of the study's steps"),
        (gas(max=1, per="month"), "needs dates"),
        (gas(max=1, per="daily"), "must be a duration like 6h or 1d, or 'day' or 'month'"),
        (gas(max="<= 150"), "must be a plain amount"),
        (gas(max="a.heater.output"), "any term belongs in `sum`"),
        (gas(max="budget"), "no series 'budget'"),
    ],
)
def test_a_fault_names_the_constraint_and_the_cause(constraint, message):
    with pytest.raises(fn.StudyError, match=f"^constraint rule.*{message}"):
        two_sites({"rule": constraint}, [1, 2, 3, 4]).check()


def test_a_misspelt_device_field_does_not_drag_its_terms_along(tmp_path):
    lines = ["time: {steps: 1}", "hubs: {a: {devices: {grid: {type: grid, buy_prize: 1}}}}"]
    (tmp_path / "a.yaml").write_text("\n".join([*lines, "constraints: {rule: {sum: {a.grid.output: 1}, max: 1}}"]))
    with pytest.raises(fn.StudyError) as caught:
        fn.load(tmp_path / "a.yaml")
    assert len(caught.value.faults) == 1


def test_check_says_what_a_star_matched_and_that_it_needs_quotes(tmp_path, capsys):
    two_sites({"rule": {"sum": {"*.g*.output": 1, "b.heater.intake": 1}, "max": 999}}).run().save(tmp_path / "out")
    path = tmp_path / "out/study.yaml"
    assert main(["check", str(path)]) == 0
    assert "rule sums grid.output of 2 hubs; gas.output of 2 hubs; heater.intake of b" in capsys.readouterr().out
    path.write_text(path.read_text().replace("'*.g*.output'", "*.g*.output"))
    assert main(["check", str(path)]) == 2
    assert "put quotes around" in capsys.readouterr().err


HEATERS = {"sum": {"*.heater.output": 1}, "max": 30}


@pytest.mark.parametrize("method", ["joint", "decomposed"])
def test_a_constraint_that_cannot_hold_is_named_with_its_steps_and_size(method):
    chimney = {"sum": {"a.boiler.output": 1, "a.heater.output": 1}, "max": 80}
    result = two_sites({"idle": gas(max=999), "chimney": chimney}, [50, 100, 90], {"start_cost": 1}).run(method=method)
    assert result.diagnosis == [
        "the constraint chimney cannot hold: in the schedule that breaks it least, its sum is 100 kW in step 2, "
        "above its max of 80 kW; it is broken in steps 2 to 3"
    ]


def test_only_the_constraints_and_caps_that_conflict_are_named():
    idle = {f"idle {k}": gas(max=500 + k) for k in range(6)}
    (cause,) = two_sites({"main": gas(max=150), **idle, "heaters": HEATERS}).run().diagnosis
    assert cause.startswith("the constraint heaters cannot hold together with the constraint main: ")
    assert "its sum is 50 kW in step 1, above its max of 30 kW" in cause
    (cause,) = two_sites({"heaters": HEATERS}, limits={"emissions": 20, "cost": 99}).run().diagnosis
    assert cause.startswith("the constraint heaters cannot hold together with the limit on emissions: ")


def test_a_constraint_is_not_blamed_for_a_hub_or_a_cap_that_fails_without_it():
    (cause,) = two_sites({"heaters": HEATERS}, limits={"cost": 5}).run().diagnosis
    assert cause.startswith("the limit on cost is 5 EUR, but")


def test_a_limit_that_only_whole_commitments_break():
    (cause,) = two_sites({"main": gas(min=10, max=20)}, boiler={"min_output": 50}).run().diagnosis
    assert "its sum is 0 kW in step 1, below its min of 10 kW" in cause
