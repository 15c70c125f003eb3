"""The audit objects to a schedule that was tampered with on the feeder."""

import numpy as np
import pytest
from feeders import Truth, chain, close, losses, study
from hubs import demand, grid, renewable

import flownet as fn
from flownet.formulation.couplings import COUPLINGS
from flownet.results.audit import audit
from flownet.results.schedule import HubSchedule
from flownet.study.case import prepare


def audited(power, expected=None, factor=None, **fields):
    """Audit a hub that keeps its own rules, and draws nothing in step 1 and `power` in step 2.

    The optimiser is made out to have expected pandapower's voltages for that, or else for `expected`.
    """
    bought, sold = [0, max(power, 0)], [0, max(-power, 0)]
    devices = {"grid": grid(0.1, 0.1), "load": demand(bought, power_factor=factor), "farm": renewable(sold)}
    hub = {"bus": 3, "devices": devices, "flows": {"grid": ["load"], "farm": ["grid"]}}
    case, truth = prepare(study(chain(), hub, steps=2, **fields)), Truth(chain(), 3)
    flows = np.array([bought if edge.source == "grid" else sold for edge in case.sites["a"].edges], float)
    voltage = np.array([truth(draw).res_bus.vm_pu.tolist() for draw in (0, power if expected is None else expected)])
    return audit(case, {"a": HubSchedule(flows, {name: {} for name in devices})}, voltage, COUPLINGS)


def objections(*arguments, **fields):
    with pytest.raises(fn.AuditError) as caught:
        audited(*arguments, **fields)
    return [line.removeprefix("feeder: ") for line in caught.value.objections]


def test_the_losses_and_their_cost_are_pandapowers():
    truth, accounts = Truth(chain(), 3), audited(1000, loss_price=[2, -1])
    idle, busy = losses(truth(0)), losses(truth(1000))
    assert accounts.total("losses") == close(idle + busy)
    assert accounts.total("cost") == close(100 + 2 * idle - busy)


@pytest.mark.parametrize(
    ("fields", "room", "far", "objection"),
    [
        (
            {"voltage": [0.95, 1.1]},
            lambda net: net.res_bus.vm_pu[3] - 0.95,
            9000,
            "the voltage at bus 3 is below its floor",
        ),
        (
            {"voltage": [0.9, 1.03]},
            lambda net: net.res_bus.vm_pu[3] - 1.03,
            -9000,
            "the voltage at bus 3 is above its ceiling",
        ),
        ({"max_loading": 9}, lambda net: net.res_line.loading_percent[0] - 9, 9000, "line 0 is overloaded"),
        ({"max_angle": 1}, lambda net: net.res_bus.va_degree[3] + 1, 9000, "the angle at bus 3 is beyond max_angle"),
        ({"max_import": 2500}, lambda net: net.res_ext_grid.p_mw[0] - 2.5, 9000, "max_import is exceeded"),
        ({"max_export": 500}, lambda net: net.res_ext_grid.p_mw[0] + 0.5, -9000, "max_export is exceeded"),
    ],
    ids=["floor", "ceiling", "loading", "angle", "import", "export"],
)
def test_a_limit_passes_at_its_edge_and_fails_just_beyond(fields, room, far, objection):
    edge = Truth(chain(), 3).edge(room, far)
    audited(edge, **fields)
    assert objections(1.002 * edge, **fields) == [f"{objection} in step 2"]


def test_a_draw_that_the_optimiser_did_not_see():
    assert "the voltage at bus 3 differs from the optimiser's in step 2" in objections(1020, 1000)


def test_reactive_power_that_the_optimiser_did_not_see():
    assert "the voltage at bus 3 differs from the optimiser's in step 2" in objections(1000, factor=0.99)


def test_a_draw_with_no_power_flow():
    assert "pandapower's power flow does not converge in step 2" in objections(90_000, 0)


def test_a_cap_on_the_losses():
    (objection,) = objections(1000, top={"limits": {"losses": 30}})
    assert objection.endswith("above its limit of 30")
