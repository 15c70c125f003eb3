"""What the village builds under its feeder's limits, and what it would build if it ignored them."""

from pathlib import Path

import flownet as fn

study = fn.load(Path(__file__).with_name("village-sizing.yaml"))
result = study.run()
ignoring = study.model_copy(update={"feeder": study.feeder.model_copy(update={"enforce": False})}).run()

for label, own in (("within the limits", result), ("ignoring them", ignoring)):
    built, voltage = own.sizes.groupby("device")["size"].sum(), own.summary["feeder"]["max_voltage"]
    print(f"{label}: {built.roof:.0f} kW of PV, {built.battery:.0f} kWh, {own.cost:,.0f} EUR a year, {voltage:.3f} pu")
print(result.sizes.pivot(index="hub", columns="device", values="size").round(1))
