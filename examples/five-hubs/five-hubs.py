"""The day-ahead bids, each hub's cost and revenue, and the sweep over the load's elasticity."""

from pathlib import Path

import pandas as pd

import flownet as fn

study = fn.load(Path(__file__).with_name("five-hubs.yaml"))
result = study.run()
analysis, devices = result.summary["analysis"], result.devices
print(f"expected cost {result.cost:.0f}, VSS {analysis['vss']:.0f}, EVPI {analysis['evpi']:.0f}")

ahead = devices.query("device == 'day_ahead'")
bids = ahead.assign(bid=ahead.output - ahead.intake).pivot_table("bid", "step", "hub")  # the same in every scenario
print("\nbids in kW; above 0 is a purchase", bids.round().astype(int), sep="\n")

probability = devices.scenario.map({row["name"]: row["probability"] for row in analysis["scenarios"]})
expected = (devices.cost * probability).groupby([devices.device == "load", devices.hub]).sum()
accounts = pd.DataFrame({"cost": expected[False], "revenue": -expected[True]})
print("\nexpected, in USD", accounts.round().astype(int), sep="\n")

# psi is the inelastic part of the load, and upsilon the elasticity limit. This sweep is on the mean weather.
pairs = [(0.8, 1), (0.8, 1.5), (0.8, 2), (0.6, 1.5), (0.9, 1.5)]
shifts = [{"share": 1 - psi, "rise": (upsilon - 1) * (1 - psi)} for psi, upsilon in pairs]
cases = study.run(fn.Sweep(values={"hubs.*.devices.load.shift": shifts})).summary["analysis"]["cases"]
elasticity = pd.DataFrame(pairs, columns=["psi", "upsilon"]).assign(cost=[round(case["cost"]) for case in cases])
print("", elasticity.to_string(index=False), sep="\n")
