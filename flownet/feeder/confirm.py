"""pandapower's own power flow of a schedule: the feeder's part of the audit, and the source of its reported figures."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flownet.feeder.network import LOSSY, Network
from flownet.feeder.sources import quiet
from flownet.inputs.errors import describe_steps

AGREEMENT = 1e-4  # pu, between pandapower's voltages and the optimiser's
SLACK = 1e-5  # on a limit: in pu, in radians, or as a share of a rating


@dataclass(frozen=True)
class PowerFlow:
    """Each table has a row for each step. Powers are in the study's unit."""

    voltage: pd.DataFrame
    angle: pd.DataFrame
    loading: pd.DataFrame
    active: pd.DataFrame  # into each branch at its first end
    reactive: pd.DataFrame
    losses: pd.DataFrame
    supply: Any


def replay(network: Network, draws: Mapping[int, Any]) -> PowerFlow:
    """`draws` holds each bus's complex power in each step. A step that does not converge is all NaN."""
    import pandapower as pp

    net, feeder, megawatt = deepcopy(network.net), network.feeder, network.megawatt
    own, loads, generators = net.load.index, net.load.scaling.to_numpy(copy=True), net.sgen.scaling.to_numpy(copy=True)
    branches = {kind: indices for kind in LOSSY if len(indices := _in_service(net, kind))}
    names = [f"{kind} {index}" for kind, indices in branches.items() for index in indices]
    steps = len(network.demand)
    power = np.array(list(draws.values()), complex).reshape(-1, steps).T / megawatt
    at_buses, at_branches = np.full((2, steps, len(network.buses)), np.nan), np.full((4, steps, len(names)), np.nan)
    supply = np.full(steps, np.nan)
    with quiet():
        added = pp.create_loads(net, list(draws), 0.0) if draws else []
        for step in range(steps):
            net.load.loc[own, "scaling"] = loads * feeder.load_profile[step]
            net.sgen["scaling"] = generators * feeder.generation_profile[step]
            net.load.loc[added, "p_mw"], net.load.loc[added, "q_mvar"] = power[step].real, power[step].imag
            try:
                pp.runpp(net, numba=False, max_iteration=30, trafo_loading="current")
            except pp.LoadflowNotConverged:
                continue
            at_buses[:, step] = net.res_bus.loc[network.buses, ["vm_pu", "va_degree"]].T
            at_branches[:, step] = np.vstack(
                [np.zeros((0, 4)), *(_results(net, kind, indices) for kind, indices in branches.items())]
            ).T
            supply[step] = megawatt * (net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw[net.gen.slack].sum())
    at_branches[0, :, ~np.isin(names, [end.element for end in network.ratings])] = np.nan
    at_branches[1:] *= megawatt
    voltage, angle = (pd.DataFrame(table, columns=network.buses) for table in at_buses)
    loading, active, reactive, losses = (pd.DataFrame(table, columns=names) for table in at_branches)
    return PowerFlow(voltage, angle, loading, active, reactive, losses, supply)


def _in_service(net: Any, kind: str) -> Any:
    table = net[kind]
    return table.index[table.closed & (table.et == "b") & (table.z_ohm > 0) if kind == "switch" else table.in_service]


def _results(net: Any, kind: str, indices: Any) -> Any:
    table, end = net[f"res_{kind}"], "hv" if kind.startswith("trafo") else "from"
    if kind == "switch":
        table = table.assign(pl_mw=table.p_from_mw + table.p_to_mw)
    return table.reindex(indices, columns=["loading_percent", f"p_{end}_mw", f"q_{end}_mvar", "pl_mw"])


def objections(network: Network, flow: PowerFlow, expected: Any) -> Iterator[str]:
    """Every limit that the power flow breaks. `expected` holds the optimiser's voltages, steps × nodes."""
    feeder, limits = network.feeder, network.voltage_limits
    if np.isnan(flow.supply).any():
        yield f"pandapower's power flow does not converge in {describe_steps(np.flatnonzero(np.isnan(flow.supply)))}"
    voltage = flow.voltage[limits.index]
    checks = [
        (
            "the voltage at bus {} differs from the optimiser's",
            (flow.voltage - np.abs(expected[:, network.nodes])).abs() > AGREEMENT,
        ),
        ("the voltage at bus {} is below its floor", voltage < limits.min_vm_pu - SLACK),
        ("the voltage at bus {} is above its ceiling", voltage > limits.max_vm_pu + SLACK),
        ("{} is overloaded", flow.loading.gt(feeder.max_loading * (1 + SLACK), axis=0)),
    ]
    if feeder.max_angle is not None:
        turned = flow.angle - np.degrees(network.neutral_angles()[network.nodes])
        beyond = ((turned[limits.index] + 180) % 360 - 180).abs() > feeder.max_angle + np.degrees(SLACK)
        checks.append(("the angle at bus {} is beyond max_angle", beyond))
    for name, power, most in (
        ("max_import", flow.supply, feeder.max_import),
        ("max_export", -flow.supply, feeder.max_export),
    ):
        if most is not None:
            checks.append(
                ("{} is exceeded", pd.DataFrame({name: power > most + SLACK * (most + network.typical_power)}))
            )
    for complaint, broken in checks:
        for place in broken.columns[broken.any()]:
            yield f"{complaint.format(place)} in {describe_steps(np.flatnonzero(broken[place]))}"
