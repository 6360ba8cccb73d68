from dataclasses import replace

import numpy as np
import pytest

import degradlib as dl
from degradlib.planning.burn_in import lattice, plan

MIX = dl.InverseGaussianMixture(weak_rate=2.6779, normal_rate=1.7924, shape=18.678, weak_share=0.29)
COSTS = dl.BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
RULES = ["sequential", "sequential-likelihood-ratio"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("model", "costs", "times", "cap"),
    [
        (MIX, COSTS, np.arange(1, 21) / 6, None),
        (replace(MIX, power=1.3), replace(COSTS, per_time=5), np.geomspace(0.3, 5, 10), None),
        (replace(MIX, weak_share=0.02), replace(COSTS, per_time=0), np.arange(1, 9) / 2, None),
        (MIX, COSTS, np.arange(1, 7) / 2, 1e-3),
    ],
)
def test_the_lattice_and_the_gauss_grids_find_and_price_alike(rule, model, costs, times, cap, monkeypatch):
    usual = dl.plan_burn_in(model, costs, times, rule, max_escape_rate=cap)
    performance = usual.performance()
    for module, name in ((plan, "MANY"), (lattice, "MANY"), (lattice, "_GAUSS_NODES")):
        monkeypatch.setattr(module, name, 0)
    assert replace(usual).performance()[1:3] == pytest.approx(performance[1:3], abs=2e-7)
    assert dl.plan_burn_in(model, costs, times, rule, max_escape_rate=cap).cost == pytest.approx(usual.cost, rel=1e-3)


@pytest.mark.parametrize("rule", RULES)
def test_a_plan_with_close_inspections_costs_what_simulated_units_pay(rule):
    policy = dl.plan_burn_in(MIX, COSTS, np.arange(1, 129) / 32, rule)
    simulated = dl.stress_test_burn_in(policy, [], units=40_000, rng=0).iloc[0]
    assert abs(policy.cost - simulated.cost) < 2 * (simulated.upper - simulated.cost)
    assert policy.cost < dl.plan_burn_in(MIX, COSTS, np.arange(1, 17) / 4, rule).cost


def test_requests_past_the_limits_are_refused():
    policy = dl.plan_burn_in(MIX, COSTS, [1, 2], "cutoff")
    for request, kind in [
        (lambda: dl.plan_burn_in(MIX, COSTS, np.arange(1, 10_001)), "inspections"),
        (lambda: dl.cost_by_interval(MIX, COSTS, 4, [2, 1e12]), "inspections"),
        (lambda: dl.stress_test_burn_in(policy, [], units=1e9), "simulated units"),
        (lambda: dl.Lomax(1, 1).simulate(10**9), "simulated units"),
        (lambda: dl.replicate(float, 1e9), "replicates"),
        (lambda: dl.replicate(float, 10**400), "replicates"),
    ]:
        with pytest.raises(dl.DataError, match=kind):
            request()
