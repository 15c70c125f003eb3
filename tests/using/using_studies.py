"""Small studies, and ways to look at them, that the tests of this folder share."""

import pandas as pd
import pytest

import flownet as fn

# It costs (10 × 0.1 + 20 × 0.2) + (9 + 18) ÷ 0.9 × 0.05 = 6.5.
STUDY = """\
name: School
series:
  price: [0.1, 0.2]
  heat: [9, 18]
hubs:
  school:
    devices:
      grid: {type: grid, buy_price: price}
      gas: {type: market, carrier: gas, buy_price: 0.05}
      boiler: {type: boiler, efficiency: 0.9, max_output: 50}
      lights: {type: demand, carrier: electricity, profile: [10, 20]}
      rooms: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [lights]
      gas: [boiler]
      boiler: [rooms]
"""
TOO_SMALL = ("max_output: 50", "max_output: 10")


def write(folder, *edits, text=STUDY):
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def buying(profile=(1, 2), price=1, **study):
    devices = {"grid": fn.Grid(buy_price=price), "load": fn.Demand(carrier="electricity", profile=profile)}
    return fn.Study(hubs={"site": fn.Hub(devices=devices)}, **study)


def dated(values, start="2024-01-15", every="h", zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=every, tz=zone))


def faults(path):
    with pytest.raises(fn.StudyError) as caught:
        fn.load(path).check()
    return caught.value.faults


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
