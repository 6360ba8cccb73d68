"""Burn-in under a Wiener mixture. The reference values are from a separate program with dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import degradlib as dl

MIX = dl.WienerMixture(0.03, 0.01, 0.15, 0.02, 0.02, 0.08)
COSTS = dl.BurnInCosts(80, 1500, 0.02, 0.25)
TIMES = 8.0 * np.arange(1, 13)


def test_the_reference_cutoff():
    policy = dl.plan_burn_in(MIX, COSTS, TIMES, "cutoff")
    assert policy.times[-1] == 56
    assert (policy.cost, policy.reject_above[-1]) == pytest.approx((4.7044, 0.9767), abs=5e-5)


def test_the_reference_sequential_rule():
    policy = dl.plan_burn_in(MIX, COSTS, TIMES)
    assert (policy.cost, policy.false_reject_rate, policy.escape_rate) == pytest.approx(
        (2.5473, 0.0029, 0.0063), abs=5e-5
    )
    assert policy.mean_time == pytest.approx(26.0, abs=0.05)
    limits = policy.table().set_index("time").loc[[8, 16, 24, 48, 72, 96]]
    assert limits["accept_below"].tolist() == pytest.approx([0.0007, 0.0093, 0.0118, 0.0142, 0.0151, 0.0169], abs=5e-5)
    assert limits["reject_above"].tolist() == pytest.approx([0.0412, 0.0306, 0.0269, 0.0225, 0.0202, 0.0169], abs=5e-5)


@pytest.mark.parametrize("rule", ["cutoff", "likelihood-ratio", "sequential"])
@pytest.mark.parametrize("change", [{}, {"noise_sd": 0.11, "diffusion": 0.012, "power": 0.87, "rate_cv": 0.25}])
def test_the_price_is_that_of_simulated_units_under_the_model_and_under_another(rule, change):
    planned = replace(MIX, noise_sd=0.08, power=0.9, noisy_start=True)
    times = [5, 8, 20, 22, 40]
    policy = dl.plan_burn_in(planned, dl.BurnInCosts(80, 300, 0.02, 0.1), times, rule)
    truth = replace(planned, **change)
    exact = policy.performance(truth)
    units = 100_000
    for share, mistake, rate in ((1 - 1e-12, "accept", exact.escape_rate), (1e-12, "reject", exact.false_reject_rate)):
        verdicts = policy.apply(replace(truth, weak_share=share).simulate(times, units, rng=1))
        assert np.mean(verdicts["decision"] == mistake) == pytest.approx(rate, abs=4 * np.sqrt(rate / units))


def test_no_other_limits_are_cheaper():
    model = replace(MIX, noise_sd=0.06, noisy_start=True)
    policy = dl.plan_burn_in(model, COSTS, [16, 48])

    def cost(x):
        return dl.BurnInPolicy(model, COSTS, "sequential", [16, 48], [x[0] + abs(x[1]), x[2]], [x[0], x[2]]).cost

    found = optimize.minimize(cost, [0.01, 0.02, 0.02], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    assert policy.cost == pytest.approx(found.fun, rel=1e-6)


@pytest.mark.parametrize("rule", ["cutoff", "likelihood-ratio", "sequential"])
def test_a_cap_on_escapes_is_met_and_no_more(rule):
    assert 0.000999 < dl.plan_burn_in(MIX, COSTS, TIMES, rule, max_escape_rate=0.001).escape_rate <= 0.001


@pytest.mark.parametrize("rule", ["cutoff", "sequential"])
def test_slow_wear_is_no_reason_to_reject_though_it_points_to_the_weak_group(rule):
    model = replace(MIX, rate_cv=0.3, diffusion=0.005)
    slow = dl.Paths(["a"] * 12, TIMES, -0.05 * TIMES)
    assert model.weak_probability(slow)[0] > 0.99
    assert dl.plan_burn_in(model, COSTS, TIMES, rule).apply(slow)["decision"].tolist() == ["accept"]


@pytest.mark.parametrize("change", [{"rate_cv": 0}, {"diffusion": 0}, {"noise_sd": 0}, {"normal_rate": -0.001}, {}])
def test_simulation_confirms_the_escapes_at_each_edge_and_with_many_inspections(change):
    policy = dl.plan_burn_in(replace(MIX, **change), replace(COSTS, per_reading=0.02), 2.0 * np.arange(1, 41))
    verdicts = policy.apply(replace(policy.model, weak_share=1 - 1e-12).simulate(policy.times, 30_000, rng=2))
    error = np.sqrt(policy.escape_rate / 30_000)
    assert np.mean(verdicts["decision"] == "accept") == pytest.approx(policy.escape_rate, abs=4 * error)


def test_groups_that_one_inspection_separates_get_no_more():
    assert dl.plan_burn_in(replace(MIX, weak_rate=1, rate_cv=0.01), COSTS, TIMES).times == (8,)


def test_a_policy_survives_json(tmp_path):
    policy = dl.plan_burn_in(replace(MIX, noisy_start=True), COSTS, TIMES)
    assert dl.BurnInPolicy.load(policy.save(tmp_path / "policy.json")) == policy


def test_what_cannot_be_priced_is_refused():
    with pytest.raises(dl.DataError, match="one cutoff"):
        dl.BurnInPolicy(MIX, COSTS, "cutoffs", [8, 16], [0.3, 0.4])
    with pytest.raises(dl.DataError, match="priced under a WienerMixture"):
        dl.plan_burn_in(MIX, COSTS, TIMES).performance(dl.InverseGaussianMixture(0.03, 0.01, 20, 0.1))
