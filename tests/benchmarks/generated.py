"""Synthetic studies with many buildings, no two alike, built from the `four-hubs` example."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import yaml

EXAMPLE = Path(__file__).parents[2] / "examples/four-hubs/four-hubs.yaml"


def four_hubs(floor=0.9):
    study = yaml.safe_load(EXAMPLE.read_text())
    for entry in study["series"].values():
        entry["file"] = str((EXAMPLE.parent / entry["file"]).resolve())
    study["feeder"]["voltage"][0] = floor
    return study


def building(template, rng, size):
    """The template with its plant scaled by about `size`, and its own demands, efficiencies and gas price."""
    hub = deepcopy(template)
    size *= rng.uniform(0.8, 1.2)
    for device in hub["devices"].values():
        for part in (device, device.get("heating", {}), device.get("cooling", {})):
            for field, value in part.items():
                if field.startswith(("max_", "min_", "capacity", "start_cost", "initial")) and not isinstance(
                    value, dict
                ):
                    part[field] = value * size
                elif field == "cop":
                    part[field] = value * rng.uniform(0.95, 1.15)
        if device["type"] == "demand":
            series = device["profile"] if isinstance(device["profile"], str) else device["profile"]["series"]
            device["profile"] = {"series": series, "scale": size * rng.uniform(0.6, 1)}
        elif device["type"] == "market":
            device["buy_price"] *= rng.uniform(0.95, 1.05)
        elif device["type"] == "chp":
            device["region"] = (np.array(device["region"]) * size).tolist()
            device["fuel"]["constant"] *= size
            for term in ("power2", "heat2", "power_heat"):
                device["fuel"][term] /= size
    return hub


def many_hubs(count, buses, size, feeder, seed=1):
    """The first hubs are the same whatever the count."""
    study, rng = four_hubs(), np.random.default_rng(seed)
    cold, hot = study["hubs"]["hub1"], study["hubs"]["hub2"]
    study["name"] = f"{count} synthetic buildings"
    study["feeder"] |= feeder
    study["hubs"] = {
        f"hub{k + 1}": building(hot if k % 2 else cold, rng, size) | {"bus": int(rng.choice(buses))}
        for k in range(count)
    }
    return study
