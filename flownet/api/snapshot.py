"""One step of a result as a pandapower network."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from flownet.api.as_run import CHANGED, in_scenario
from flownet.feeder.closed_links import has_links
from flownet.feeder.confirm import SAME
from flownet.feeder.network import Network
from flownet.feeder.reference import Snapshot
from flownet.formulation.couplings import COUPLINGS
from flownet.inputs.errors import StudyError
from flownet.results.layout import Layout
from flownet.results.replay import replay
from flownet.results.replay.sources import read_plan
from flownet.results.scenarios import one_scenario, probabilities, stacked
from flownet.results.tables import MULTIPLIERS, Findings
from flownet.study.case import Case


def to_pandapower(case: Case, layout: Layout, tables: Mapping[str, pd.DataFrame], step: Any) -> Any:
    """See `Result.to_pandapower`."""
    assert case.network
    at = _position(tables["feeder"], step)
    # An analysis may have scaled the network's own power otherwise than the study does.
    feeder = case.network.feeder.model_copy()
    vars(feeder).update({name: tables["feeder"][name].to_numpy() for name in MULTIPLIERS})
    draws = tables["draws"][tables["draws"].step == at + 1]
    snapshot = Snapshot(case.network.under(feeder), [layout.hubs[hub].bus for hub in draws.hub], list(draws.hub))
    snapshot.go_to(at, list(draws.active + 1j * draws.reactive))
    found = snapshot.net.res_bus.vm_pu[case.network.buses] if snapshot.solve() else None
    _check(case.network, found, tables["buses"][tables["buses"].step == at + 1].set_index("bus").voltage)
    if has_links(snapshot.net):  # from its flat start, pandapower may miss the solution
        snapshot.net.user_pf_options["init"] = "results"
    return snapshot.net


def with_draws(case: Case, findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables of a folder that was saved without the hubs' draws, which a replay gives back."""
    if names := probabilities(findings):
        each = {name: with_draws(case, one_scenario(findings, name))["draws"] for name in names}
        return findings.tables | {"draws": stacked(each)}
    replayed = replay(in_scenario(case, findings.tables), read_plan(findings, None), COUPLINGS).tables
    return findings.tables | {name: replayed[name] for name in ("draws", "feeder")}


def _position(steps: pd.DataFrame, step: Any) -> int:
    if isinstance(step, Integral) and not isinstance(step, bool):
        if not 1 <= int(step) <= len(steps):
            raise StudyError(f"there is no step {step}; steps count from 1 to {len(steps)}")
        return int(step) - 1
    raise StudyError(f"step must be a whole number from 1 to {len(steps)}, not {step!r:.40}")


def _check(network: Network, found: pd.Series | None, reported: pd.Series) -> None:
    """A folder's network is read anew, and may have been edited since."""
    if not np.allclose(np.nan if found is None else found, reported[network.buses], 0, SAME, equal_nan=True):
        raise StudyError([CHANGED])
