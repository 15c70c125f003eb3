"""No bound may pass a schedule that pandapower accepts, whether chance or its own optimal power flow found it."""

import copy
from contextlib import suppress

import numpy as np
import pandapower as pp
import pytest
from random_feeders import export_study, random_export

pytestmark = pytest.mark.slow

SEEDS = range(12)


class Judge:
    """The cost of any outputs, by pandapower alone. They are complex, in kW and kvar."""

    def __init__(self, net, farms, fields):
        self.net, self.farms, self.fields = copy.deepcopy(net), farms, fields
        self.offers, self.prices = np.array([(farm.offer, farm.price) for farm in farms]).T
        self.inverters = np.array([farm.inverter for farm in farms])
        pp.create_sgens(self.net, [farm.bus for farm in farms], 0)

    def cost(self, outputs):
        """Infinite if a limit is broken."""
        net, (low, high) = self.net, self.fields["voltage"]
        net.sgen["p_mw"], net.sgen["q_mvar"] = outputs.real / 1000, outputs.imag / 1000
        try:
            pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=30)
        except pp.LoadflowNotConverged:
            return np.inf
        holds = (
            net.res_bus.vm_pu.between(low, high).all()
            and max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max()) <= 100
            and -1000 * net.res_ext_grid.p_mw.sum() <= self.fields.get("max_export", np.inf)
        )
        losses = 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
        return self.fields["loss_price"] * losses - self.prices @ outputs.real if holds else np.inf

    def best_towards(self, outputs, shares):
        """Of the first of these shares of them that keeps the limits."""
        outputs = np.maximum(outputs.real, 0) + 1j * outputs.imag * self.inverters
        outputs /= np.maximum(np.abs(outputs) / self.offers, 1)
        return next((cost for share in shares if (cost := self.cost(share * outputs)) < np.inf), np.inf)

    def by_runopp(self):
        net, loss_price = copy.deepcopy(self.net), self.fields["loss_price"]
        net.bus["min_vm_pu"], net.bus["max_vm_pu"] = self.fields["voltage"]
        net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
        net.ext_grid["min_p_mw"] = -self.fields.get("max_export", 1e4) / 1000
        net.load[["const_z_p_percent", "const_i_p_percent"]] = 0.0
        reach = 0.3 * self.offers * self.inverters / 1000  # a box, since it has no circle
        net.sgen = net.sgen.assign(controllable=True, min_p_mw=0.0, max_p_mw=self.offers / 1000)
        net.sgen = net.sgen.assign(min_q_mvar=-reach, max_q_mvar=reach, p_mw=0.0, q_mvar=0.0)
        pp.create_poly_cost(net, 0, "ext_grid", 1000 * loss_price)
        pp.create_poly_costs(net, net.sgen.index, "sgen", 1000 * (loss_price - self.prices))
        with suppress(pp.OPFNotConverged):
            pp.runopp(net, calculate_voltage_angles=False, numba=False)  # it fails on a phase shift
            found = 1000 * (net.res_sgen.p_mw + 1j * net.res_sgen.q_mvar).to_numpy()
            return self.best_towards(found, 1 - np.geomspace(1e-6, 0.1, 11))
        return np.inf

    def by_sampling(self, rng):
        size = (5, len(self.farms))
        samples = self.offers * (rng.uniform(-0.3, 1.5, size) + 1j * rng.uniform(-0.5, 0.2, size))
        return min(self.best_towards(sample, 0.75 ** np.arange(10)) for sample in samples)


@pytest.fixture(scope="module")
def trials():
    """For each seed: the result, and the costs of pandapower's optimum and of the best sample."""
    found = {}
    for seed in SEEDS:
        case = random_export(seed)
        judge, result = Judge(*case), export_study(*case).run(gap=1e-4, workers=1)
        found[seed] = result, judge.by_runopp(), judge.by_sampling(np.random.default_rng(seed))
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_a_schedule_of_pandapowers(trials, seed):
    result, optimum, sampled = trials[seed]
    assert result.status == "optimal"
    assert result.bound <= min(optimum, sampled) + 1e-6 * abs(result.bound)
    assert sampled < np.inf


def test_those_schedules_are_near_enough_to_catch_a_false_bound(trials):
    tight = [optimum <= result.bound + 1e-3 * abs(result.bound) for result, optimum, _ in trials.values()]
    limited = [len(result.binding) > 0 for result, _, _ in trials.values()]
    assert np.sum(np.array(tight) & limited) >= len(SEEDS) / 3


@pytest.mark.parametrize("seed", [20, 21, 22, 23])
def test_the_bound_and_scips_schedule_agree_with_each_other(seed):
    study = export_study(*random_export(seed))
    ours, scips = study.run(gap=1e-4, workers=1), study.run(gap=1e-3, solver="scip")
    assert ours.bound <= scips.cost + 1e-6 * abs(scips.cost)
    assert scips.bound <= ours.cost + 1e-6 * abs(ours.cost)
