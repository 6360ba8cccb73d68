import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from degradlib import DataError, DegradlibWarning, InverseGaussianMixture, Paths
from degradlib.data import datasets
from degradlib.models.mixture.walk import Corridor
from degradlib.planning.burn_in import (
    RULES,
    BurnInCosts,
    BurnInPolicy,
    cost_by_escapes,
    cost_by_interval,
    plan_burn_in,
    stress_test_burn_in,
)
from degradlib.planning.burn_in.rules import walks
from degradlib.planning.burn_in.search import Sweeps, second_cutoff_saving, single_cutoff

MIX = InverseGaussianMixture(2.6779, 1.7924, 18.678, 0.29)
COSTS = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
TIMES = 0.25 * np.arange(1, 17)
UNEVEN = np.array([0.3, 0.5, 1.2, 1.5, 2.6, 3.5])


@pytest.fixture(scope="module")
def policies():
    return {rule: plan_burn_in(MIX, COSTS, TIMES, rule) for rule in RULES}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("cutoff", (724.6265, 0.010623, 0.016336, 3.0)),
        ("cutoffs", (724.6265, 0.010623, 0.016336, 3.0)),
        ("likelihood-ratio", (643.1538, 0.008575, 0.012990, 2.75)),
        ("sequential", (366.4941, 0.005080, 0.010831, 1.4577)),
        ("sequential-likelihood-ratio", (320.6699, 0.003454, 0.007709, 1.3772)),
    ],
)
def test_costs_of_the_laser_example(policies, rule, expected):
    policy = policies[rule]
    assert [policy.cost, policy.mean_time] == pytest.approx(expected[::3], abs=1e-4)
    assert [policy.false_reject_rate, policy.escape_rate] == pytest.approx(expected[1:3], abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_applying_a_policy_to_simulated_units_costs_what_it_says(rule):
    model, cost, variance = replace(MIX, power=1.2), 0.0, 0.0
    policy = plan_burn_in(model, COSTS, UNEVEN, rule)
    for nearly, share, wrong, price in ((1 - 1e-12, 0.29, "accept", 90), (1e-12, 0.71, "reject", 65)):
        found = policy.apply(replace(model, weak_share=nearly).simulate(UNEVEN, 40_000, rng=1))
        readings = np.searchsorted(UNEVEN, found["time"]) + 2
        paid = 200 * share * (price * (found["decision"] == wrong) + 0.9 * found["time"] + 0.0005 * readings)
        cost, variance = cost + paid.mean(), variance + paid.var() / len(paid)
    assert abs(cost - policy.cost) < 3.5 * np.sqrt(variance)


@pytest.mark.parametrize("rule", RULES)
def test_decisions_are_the_same_in_hours(policies, rule):
    model = replace(MIX, weak_rate=MIX.weak_rate / 1000, normal_rate=MIX.normal_rate / 1000)
    hourly = plan_burn_in(model, replace(COSTS, per_time=0.0009), 1000 * TIMES, rule)
    ours, theirs = policies[rule].apply(datasets.simulated_lasers()), hourly.apply(datasets.simulated_lasers(True))
    assert hourly.cost == pytest.approx(policies[rule].cost, rel=1e-9)
    assert theirs["decision"].equals(ours["decision"]) and theirs["time"].equals(1000 * ours["time"])


def test_limits_scale_with_the_unit_of_wear():
    tiny = InverseGaussianMixture(2.6779e-9, 1.7924e-9, 18.678e9, 0.29)
    plain, scaled = (plan_burn_in(model, COSTS, UNEVEN) for model in (MIX, tiny))
    assert np.multiply(scaled.accept_below, 1e9) == pytest.approx(plain.accept_below, rel=1e-6)


@pytest.mark.parametrize("rule", ["sequential", "sequential-likelihood-ratio"])
def test_moving_any_sequential_limit_costs_more(rule):
    policy = plan_burn_in(MIX, COSTS, UNEVEN, rule)
    for name in ("accept_below", "reject_above"):
        for nudge in np.vstack([np.eye(6)[:-1], -np.eye(6)[:-1]]):
            assert replace(policy, **{name: getattr(policy, name) + 0.03 * nudge}).cost > policy.cost - 1e-5


@pytest.mark.parametrize("seed", range(5))
def test_a_rule_with_more_freedom_is_never_dearer(seed):
    rng = np.random.default_rng(seed)
    model = InverseGaussianMixture(rng.uniform(1.2, 2), 1, 10 ** rng.uniform(0.8, 2), rng.uniform(0.05, 0.7))
    costs, times = BurnInCosts(*10 ** rng.uniform([1, 1, -2, -3], [2, 3, 0, -1])), rng.uniform(0.5, 2, 5).cumsum()
    one, many, ratio, level, best = (plan_burn_in(model, costs, times, rule).cost for rule in RULES)
    assert best <= 1.00001 * min(ratio, level) and max(ratio, level) <= 1.00001 * many <= 1.00002 * one


def test_the_closed_form_cutoff_is_the_numerical_minimum():
    found = optimize.minimize_scalar(lambda x: BurnInPolicy(MIX, COSTS, "cutoff", [3], [x]).cost, bounds=(5, 8))
    assert single_cutoff(MIX, COSTS, 3) == pytest.approx(found.x, abs=1e-4)


def test_earlier_cutoffs_save_nothing_by_three_routes():
    times, last = np.array([1.0, 2.0, 3.0]), single_cutoff(MIX, COSTS, 3)
    single = BurnInPolicy(MIX, COSTS, "cutoffs", times, [np.inf, np.inf, last])
    assert second_cutoff_saving(MIX, COSTS, times, last) == pytest.approx(0, abs=1e-9)
    for middle in np.linspace(4, 7, 13):
        assert replace(single, reject_above=[np.inf, middle, last]).cost > single.cost - 1e-5
    lower, upper = Sweeps(RULES["cutoffs"], MIX, COSTS, times).best((np.full(3, -np.inf), np.array([2.5, 4.5, 7])))
    assert replace(single, reject_above=upper, accept_below=lower).cost == pytest.approx(single.cost, abs=1e-3)


def test_with_no_positive_root_no_cutoff_beats_accepting_all():
    rare = replace(MIX, weak_share=0.001)
    assert single_cutoff(rare, COSTS, 0.25) == np.inf
    costs = [BurnInPolicy(rare, COSTS, "cutoff", [0.25], [x]).cost for x in (0.5, 1, 1.5, 2, np.inf)]
    assert np.all(np.diff(costs) < 0)


def test_the_likelihood_ratio_quadrature_matches_the_recursion():
    lower, upper = np.append(np.full(5, -np.inf), 0.4), np.append(np.full(5, np.inf), 0.4)
    for walk in walks(RULES["likelihood-ratio"], MIX, replace(MIX, weak_rate=2.4, shape=25), UNEVEN):
        assert walk.final_cdf(5, 0.4) == pytest.approx(Corridor(walk, lower, upper).exits()[0].sum(), abs=1e-8)


@pytest.mark.parametrize("rule", RULES)
def test_a_cap_on_escapes_is_met_and_no_more(rule):
    free, capped, slack = (plan_burn_in(MIX, COSTS, UNEVEN, rule, max_escape_rate=c) for c in (None, 0.002, 0.5))
    assert 0.00199 < capped.escape_rate <= 0.002 and capped.cost > free.cost
    assert slack == free


@pytest.mark.parametrize("rule", RULES)
def test_no_burn_in_is_chosen_when_it_is_cheapest(rule):
    policy = plan_burn_in(replace(MIX, weak_share=0.001), COSTS, UNEVEN, rule)
    assert not policy.burns_in and "No burn-in" in repr(policy) and "release" in repr(policy)
    assert policy.performance() == pytest.approx((200 * 0.001 * 90, 0, 1, 0))
    assert set(policy.apply(MIX.simulate([1], 3, rng=1))["decision"]) == {"accept"}
    assert "reject every unit" in repr(plan_burn_in(MIX, replace(COSTS, false_reject=0.01), UNEVEN, rule))


def test_apply_stops_at_the_first_limit_and_passes_over_other_readings():
    policy = BurnInPolicy(MIX, COSTS, "sequential", [1, 2, 3], [3, 5, 6], [1, 3, 6])
    readings = {
        "<b>": [(1, 1.0), (2, 9.0)],
        "=1+1": [(1, 3.0), (1.5, 5.5), (2, 5.6)],
        "gap": [(1, 2.0), (3, 6.0)],
        "running": [(1, 2.0), (2, 1.9 + 2)],
        "young": [(0.5, 0.1)],
    }
    rows = [(unit, *reading) for unit, path in readings.items() for reading in path]
    found = policy.apply(Paths(*zip(*rows, strict=True)))
    assert found.index.tolist() == list(readings)
    assert found["decision"].tolist() == ["accept", "reject", "accept", "continue", "continue"]
    assert found["time"].tolist() == [1, 2, 3, 2, 0]
    with pytest.warns(DegradlibWarning, match="Unit late"):
        policy.apply(Paths(["late"] * 2, [1, 4], [2, 7]))
    with pytest.raises(DataError, match="unit of time"):
        policy.apply(Paths([1], [1000], [2]))


def test_the_likelihood_ratio_needs_a_rise_or_a_resolution(policies):
    stuck, policy = Paths(["a"] * 2, [0.25, 0.5], [0.6, 0.6]), policies["sequential-likelihood-ratio"]
    with pytest.raises(DataError, match="unit a does not change at time 0.5"):
        policy.apply(stuck)
    assert policy.apply(stuck, resolution=0.01)["decision"].tolist() == ["accept"]


def test_a_policy_prints_its_limits(policies):
    assert "6.7283" in repr(policies["cutoff"]) and "inf" not in repr(policies["sequential-likelihood-ratio"])
    assert policies["sequential"].table()["share_decided"].iloc[-1] == pytest.approx(1, abs=1e-7)


def test_policies_survive_json(policies, tmp_path):
    untested = plan_burn_in(replace(MIX, weak_share=0.001), COSTS, UNEVEN, "cutoff")
    for name, policy in {**policies, "none": untested}.items():
        assert BurnInPolicy.load(policy.save(tmp_path / name)) == policy
    with pytest.raises(FileExistsError):
        untested.save(tmp_path / "cutoff")


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format_version": 3}, "Upgrade"), ({"model": {}}, "usable"), ({"reject_above": [1]}, "one number for")],
)
def test_a_damaged_file_is_refused(policies, tmp_path, change, words):
    (tmp_path / "p.json").write_text(json.dumps(json.loads(policies["cutoff"].to_json()) | change))
    with pytest.raises(DataError, match=words):
        BurnInPolicy.load(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plan_burn_in(MIX, COSTS, [0, 1]), "after zero"),
        (lambda: plan_burn_in(MIX, COSTS, []), "one or more"),
        (lambda: plan_burn_in(MIX, COSTS, TIMES, "best"), "rule must be"),
        (lambda: plan_burn_in(MIX, COSTS, TIMES, max_escape_rate=2), "max_escape_rate"),
        (lambda: plan_burn_in("fit", COSTS, TIMES), r"\.model"),
        (lambda: BurnInCosts(65, -1, 1), "escape"),
        (lambda: BurnInPolicy(MIX, COSTS, "sequential", [1, 2], [3, 5], [1, 4]), "must equal"),
        (lambda: stress_test_burn_in({}), "policies must be"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(DataError, match=words):
        call()


def test_stress_test_agrees_with_the_plan_and_shows_the_ratio_collapsing(policies):
    chosen = {rule: policies[rule] for rule in ("cutoff", "sequential", "sequential-likelihood-ratio")}
    table = stress_test_burn_in(chosen, [0.1], resolution=0.01, units=20_000, rng=1).set_index(["scenario", "policy"])
    errors = (table["upper"] - table["cost"]) / 1.96
    expected = {"as planned": [p.cost for p in chosen.values()], "gauge noise 0.1": [741, 469, 998]}
    for scenario, costs in {**expected, "gamma process": [722, 402, 411]}.items():
        assert np.all(np.abs(table["cost"][scenario] - costs) < 3.5 * errors[scenario])


def test_a_smaller_pilot_leaves_more_doubt(policies):
    def doubt(units):
        pilot = InverseGaussianMixture.fit(MIX.simulate(TIMES, units, rng=2))
        row = stress_test_burn_in(policies["cutoff"], pilot=pilot, units=10, replicates=30, rng=3).iloc[-1]
        assert row["lower"] < policies["cutoff"].performance(pilot.model).cost < row["upper"]
        return row["upper"] - row["lower"]

    assert doubt(30) > 2 * doubt(600)


def test_pricing_under_another_power_matches_simulation():
    policy = plan_burn_in(MIX, COSTS, [1, 2, 3], "likelihood-ratio")
    truth = replace(MIX, power=1.15, weak_share=1e-12)
    rejected = np.mean(policy.apply(truth.simulate([1, 2, 3], 40_000, rng=4))["decision"] == "reject")
    assert policy.performance(truth).false_reject_rate == pytest.approx(rejected, abs=3.5 * np.sqrt(rejected / 4e4))


def test_tradeoffs():
    frontier = cost_by_escapes(MIX, COSTS, UNEVEN, ["sequential"], [0.3, 1, 10])
    assert frontier["escape_rate"].is_monotonic_decreasing and frontier["cost"].idxmin() == 1
    assert cost_by_interval(MIX, COSTS, 4, [1, 2, 4], ["sequential"])["cost"].is_monotonic_decreasing
    dear = cost_by_interval(MIX, replace(COSTS, per_reading=0.5), 4, [1, 4, 16], ["sequential"])
    assert dear["cost"].idxmin() == 1
