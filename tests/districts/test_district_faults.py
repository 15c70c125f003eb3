"""A mistake in a district is named once, and nothing else is blamed for it."""

import pytest
from hubs import grid
from joined_hubs import community, link, member

import flownet as fn

STUDY = """
time: {steps: 1}
hubs:
  plant:
    devices:
      grid: {type: grid, buy_price: 0.3}
      heat: {type: market, carrier: heat, buy_price: 0.1}
  tee:
  school:
    devices:
      grid: {type: grid, buy_price: 0.2}
      rooms: {type: demand, carrier: heat, profile: 10}
      lights: {type: demand, carrier: electricity, profile: 10}
    flows: {branch: [rooms], grid: [lights], street: [lights]}
links:
  main: {carrier: heat, from: plant, to: tee}
  branch: {carrier: heat, from: tee, to: school, max: 50}
pools:
  street: {members: [plant, school], fee: 0.03}
constraints:
  share: {sum: {school.branch.output: 1}, max: 20}
"""


@pytest.mark.parametrize(
    ("edits", "fields"),
    [
        ({"max: 50": "max: -1"}, ["max"]),
        ({"fee:": "fe:"}, ["fe"]),
        ({"to: school": "to: scool"}, ["to"]),
        ({"to: school, max: 50": "to: scool, max: -1"}, ["max", "to"]),
        ({", to: school": ""}, ["to"]),
        ({", to: school": "", ", to: tee": ""}, ["to", "to"]),
        ({"members: [plant, school], ": ""}, ["members"]),
        ({"buy_price: 0.3": "buy_prize: 0.3"}, ["buy_prize"]),
        ({"buy_price: 0.1": "buy_price: 0.1, max_buy: -1"}, ["max_buy"]),
        ({"buy_price: 0.3": "buy_prize: 0.3", "to: school": "to: scool"}, ["buy_prize", "to"]),
    ],
)
def test_only_the_mistakes_are_listed(edits, fields, tmp_path):
    text = STUDY
    for old, new in edits.items():
        text = text.replace(old, new)
    (path := tmp_path / "study.yaml").write_text(text)
    with pytest.raises(fn.StudyError) as caught:
        fn.load(path).run()
    assert sorted(fault.place[-1] for fault in caught.value.faults) == fields


def test_no_hint_leads_to_an_edge_that_would_resell():
    hubs = {"farm": member(sun=100), "shop": {"devices": {"grid": grid(0.3, 0.05)}}}
    assert "could lead" not in " ".join(community(hubs).run().warnings)


def test_a_loop_that_gains_without_limit_names_its_link():
    hubs = {"cheap": member(buy=0.1), "dear": member(sell=0.2)}
    study = fn.Study(time={"steps": 1}, hubs=hubs, links={"wire": link("cheap", "dear", carrier="electricity")})
    with pytest.raises(fn.StudyError, match="buy electricity at grid → the link wire"):
        study.run()
