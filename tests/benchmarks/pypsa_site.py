"""The peer: a study from `sites.py`, built in PyPSA and solved on HiGHS. Prints the cost, and needs no flownet.

python tests/benchmarks/pypsa_site.py STUDY GAP
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pypsa
import yaml

UNLIMITED = 10_000  # kW, far above any flow of these sites
SINK = {"p_min_pu": -1, "p_max_pu": 0}

study = yaml.safe_load(Path(sys.argv[1]).read_text())
series = pd.read_csv(study["series"]["price"]["file"])
network = pypsa.Network(snapshots=series.index)


def values(field):
    if isinstance(field, str):
        return series[field]
    return series[field["series"]] * field.get("scale", 1) + field.get("offset", 0)


def rating(device, power):
    """`power` is PyPSA's p_nom, at a size of 1."""
    if "size" not in device:
        return {"p_nom": power}
    most, cost = device["size"].get("max", float("inf")), device["size"]["cost"]
    return {"p_nom_extendable": True, "p_nom_max": most * power, "capital_cost": cost / power}


def add_converter(name, device):
    (first, efficiency), (second, efficiency2) = device["outputs"].items()
    link = {"bus1": first, "efficiency": efficiency, "bus2": second, "efficiency2": efficiency2}
    if "min_input" in device:
        link |= {
            "committable": True,
            "p_min_pu": device["min_input"] / device["max_input"],
            "start_up_cost": device["start_cost"],
            "min_up_time": device["min_up"],
            "up_time_before": 0,  # it is off at first, as in flownet
        }
    network.add("Link", name, bus0=device["input"], **rating(device, device["max_input"]), **link)


def add_storage(name, device):
    network.add(
        "StorageUnit",
        name,
        bus=device["carrier"],
        **rating(device, device["max_charge"]),
        max_hours=device["capacity"] / device["max_charge"],
        efficiency_store=device.get("charge_efficiency", 1),
        efficiency_dispatch=device.get("discharge_efficiency", 1),
        standing_loss=device.get("loss", 0),
        cyclic_state_of_charge=True,
    )


def add(name, device):
    bus = device.get("carrier", "electricity")
    match device["type"]:
        case "grid":
            buy, sell = values(device["buy_price"]), values(device["sell_price"])
            network.add("Generator", f"{name} buys", bus=bus, p_nom=device["max_buy"], marginal_cost=buy)
            network.add("Generator", f"{name} sells", bus=bus, p_nom=device["max_sell"], marginal_cost=sell, **SINK)
        case "market":
            network.add("Generator", name, bus=bus, p_nom=UNLIMITED, marginal_cost=device["buy_price"])
        case "renewable":
            offer = values(device["profile"])
            network.add("Generator", name, bus=bus, p_max_pu=offer / offer.max(), **rating(device, offer.max()))
        case "vent":
            network.add("Generator", name, bus=bus, p_nom=UNLIMITED, **SINK)
        case "demand":
            network.add("Load", name, bus=bus, p_set=values(device["profile"]))
        case "boiler":
            max_input = device["max_output"] / device["efficiency"]
            network.add(
                "Link", name, bus0="gas", bus1="heat", efficiency=device["efficiency"], **rating(device, max_input)
            )
        case "heat_pump":
            cop, max_output = values(device["heating"]["cop"]), device["heating"]["max_output"]
            network.add(
                "Link", name, bus0=bus, bus1="heat", p_max_pu=1 / cop, efficiency=cop, **rating(device, max_output)
            )
        case "converter":
            add_converter(name, device)
        case "storage":
            add_storage(name, device)
        case other:
            raise SystemExit(f"{name}: the type {other} is not translated")


network.add("Bus", ["electricity", "heat", "gas"])
for name, device in study["hubs"]["site"]["devices"].items():
    add(name, device)
# The direct interface writes no LP file, and is PyPSA's quickest way to HiGHS.
_, status = network.optimize(solver_name="highs", io_api="direct", log_to_console=False, mip_rel_gap=float(sys.argv[2]))
print(json.dumps({"status": status, "cost": network.objective, "PyPSA": version("pypsa"), "HiGHS": version("highspy")}))
