from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import degradlib as dl
from degradlib.planning.step_stress import evaluate_step_stress, step_stress_curve
from degradlib.planning.step_stress.costs import full_sizes
from degradlib.planning.step_stress.search import Precision, gradient, shares

LINK = dl.Arrhenius(use=20, top=105)
LED = dl.WienerProcess(-12.9156, 12764.23, stress_effect=1.3097, power=1.4906, volatility="proportional", link=LINK)
COSTS = dl.StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85)
KINDS = ["constant", "clock", "proportional", "gamma", "inverse-gaussian"]


def plan_leds(model=LED, stresses=(25, 65), **options):
    return dl.plan_step_stress(
        model, stresses, np.log(2), **{"budget": 1500, "costs": COSTS, "time_unit": 4, **options}
    )


def random_model(kind, rng):
    shared = {"stress_effect": rng.uniform(0, 5), "power": np.exp(rng.uniform(-1, 1.2)), "link": LINK}
    log_rate, scatter = rng.uniform(-6, -2), np.exp(rng.uniform(-5, 0))
    if kind == "gamma":
        return dl.GammaProcess(log_rate, scatter, **shared)
    if kind == "inverse-gaussian":
        return dl.InverseGaussianProcess(log_rate, 1 / scatter, **shared)
    return dl.WienerProcess(log_rate, scatter * np.exp((1 - KINDS.index(kind)) * log_rate), volatility=kind, **shared)


def precision_of(model, stresses, time_unit=1.0, known_power=False):
    slopes = gradient(lambda m: m.life(2).ppf(0.1), model)
    return Precision(model, LINK(stresses), time_unit, slopes, known_power)


@pytest.mark.parametrize("target, value, std", [("quantile", 3724.298, 404.571), ("mean", 4509.422, 559.727)])
def test_the_led_plan_in_kelvin(target, value, std):
    plan = plan_leds(target=target)
    assert (plan.units, plan.interval, plan.readings, plan.cost) == (5, 16, (34, 2), 1490.6)
    assert (plan.value, plan.std) == pytest.approx((value, std), abs=5e-4)
    assert plan.schedule == dl.StressSchedule([25, 65], [2176]) and plan.duration == 2304
    assert len(plan.runners_up) == 5 and plan.runners_up["std"].min() > plan.std
    assert "Test 5 units" in repr(plan)


@pytest.mark.parametrize("kind, known_power", list(product(KINDS, [False, True])))
def test_precision_is_the_delta_method_on_the_models_information(kind, known_power):
    model = random_model(kind, np.random.default_rng(1))
    plan = evaluate_step_stress(
        model, [40, 105, 70], 2, units=7, interval=2.5, readings=[6, 3, 4], time_unit=3, known_power=known_power
    )
    information = model.expected_information(dl.Paths.design(plan.times, 7, plan.schedule))
    names = [name for name in information.index if not (known_power and name == "power")]
    slopes = []
    for name in names:
        up, down = (model.with_parameters({name: getattr(model, name) * (1 + h)}) for h in (1e-5, -1e-5))
        slopes.append((up.life(2).ppf(0.1) - down.life(2).ppf(0.1)) / (2e-5 * getattr(model, name)))
    assert plan.std**2 == pytest.approx(slopes @ np.linalg.solve(information.loc[names, names], slopes), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bounds_never_exceed_the_variance(kind):
    rng = np.random.default_rng(2)
    for _ in range(15):
        steps = rng.integers(2, 5)
        precision = precision_of(random_model(kind, rng), np.sort(rng.uniform(20, 105, steps)))
        readings = np.exp(rng.uniform(0, 5, (40, steps))).astype(int)
        total, one = readings.sum(axis=1), np.ones(40)
        screened = precision.screen(3, total.max())(np.ones(2), np.array([3, 7]), readings)
        for interval, bound in zip([3, 7], screened, strict=True):
            exact = precision.variance(one, interval * one, readings)
            assert np.all(bound <= exact * (1 + 1e-7))
            assert np.all(precision.floor(one, interval * one, total) <= exact)
        assert np.median(screened[0] / precision.variance(one, 3 * one, readings)) > 0.99


@pytest.mark.parametrize("kind, seed", list(product(KINDS, range(6))))
def test_the_optimum_is_that_of_brute_force(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    model, steps, known = random_model(kind, rng), 2 + seed % 3, seed == 4
    stresses, budget = np.sort(rng.uniform(20, 105, steps)), [24.6, 14.3, 11.9][seed % 3]
    limits = {"max_units": 2, "max_duration": 30, "min_readings": 2} if seed in (1, 3) else {}
    tenths = round(10 * budget)
    everything = [
        (n, f, *readings)
        for n, f in product(range(1, limits.get("max_units", 12) + 1), range(1, 25))
        for most in [min((tenths - 21 * n) // (6 * f + n), limits.get("max_duration", 999) // (2 * f))]
        for readings in product(range(limits.get("min_readings", 1), most), repeat=steps)
        if sum(readings) <= most
    ]
    table = np.array(everything)
    variances = precision_of(model, stresses, 2, known).variance(table[:, 0], table[:, 1], table[:, 2:])
    costs = dl.StepStressCosts(0.6, 0.1, 2.1)
    plan = dl.plan_step_stress(model, stresses, 2, budget=budget, costs=costs, time_unit=2, known_power=known, **limits)
    assert (plan.units, plan.interval, *plan.readings) == everything[np.argmin(variances)]
    assert plan.std**2 == pytest.approx(variances.min(), rel=1e-9) and plan.cost <= budget


def test_runners_up_are_the_next_best_full_plans():
    sizes = full_sizes(COSTS, 400, 2)
    table = np.array([(n, f, k, total - k) for n, f, total in zip(*sizes, strict=True) for k in range(1, total)])
    slopes = gradient(lambda m: m.life(np.log(2)).ppf(0.1), LED)
    variances = Precision(LED, LINK([25, 65]), 4, slopes).variance(table[:, 0], table[:, 1], table[:, 2:])
    assert plan_leds(budget=400).runners_up["std"].tolist() == pytest.approx(np.sqrt(np.sort(variances)[1:6]))


@pytest.mark.parametrize("steps, fewest", [(2, 1), (3, 2), (4, 1)])
def test_every_way_to_share_the_readings_comes_once(steps, fewest):
    found = sorted(map(tuple, np.vstack(list(shares(11, steps, fewest, 7))).tolist()))
    assert found == [way for way in product(range(fewest, 11), repeat=steps) if sum(way) == 11]


@pytest.mark.parametrize("costs", [COSTS, dl.StepStressCosts(16 / 3, 0.1 + 0.2, 85)])
def test_sizes_spend_the_budget_exactly(costs):
    for n, f, total in zip(*(column.tolist() for column in full_sizes(costs, 2000, 2)), strict=True):
        assert costs._exact_total(n, f, total) <= Fraction(2000)
        assert min(costs._exact_total(n + 1, f, total), costs._exact_total(n, f, total + 1)) > 2000


def test_the_papers_example_has_the_known_number_of_full_plans():
    assert np.sum(full_sizes(COSTS, 3000, 2).total - 1) == 99_655


def test_ten_times_the_budget_is_searched_and_buys_precision():
    curve = step_stress_curve(LED, [25, 65], np.log(2), budgets=[1500, 30_000], costs=COSTS, time_unit=4)
    assert curve["std"].iloc[1] < curve["std"].iloc[0] / 20**0.5 and curve["cost"].iloc[1] <= 30_000


def test_the_plan_does_not_depend_on_the_unit_of_time():
    days = replace(LED, log_rate=LED.log_rate + LED.power * np.log(24), variance=LED.variance / 24**LED.power)
    plan = plan_leds(days, time_unit=4 / 24)
    assert (plan.units, plan.interval, plan.readings) == (5, 16, (34, 2))
    assert 24 * plan.std == pytest.approx(404.571, abs=5e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_the_failing_share_matches_simulation(kind):
    model = replace(random_model(kind, np.random.default_rng(5)), power=1.2, stress_effect=1.5)
    options = {"units": 1, "interval": 5, "readings": [6, 1, 3]}
    plan = evaluate_step_stress(model, [30, 70, 105], 1, **options)
    paths = model.simulate(np.arange(1.0, 51), 10_000, stress=plan.schedule, rng=6)
    threshold = 1.05 * model.mean_path(paths)[-1]
    gap = np.maximum(threshold - paths.value, 0)
    safe = gap > 0
    if isinstance(model, dl.WienerProcess):  # a Brownian bridge may cross between two readings
        safe = 1 - np.exp(-2 * gap * np.maximum(gap + paths.dy, 0) / model._moments(paths)[1] ** 2)
    simulated = 1 - safe.reshape(10_000, -1).prod(axis=1).mean()
    share = evaluate_step_stress(model, [30, 70, 105], threshold, **options).failing_share
    assert 0.05 < share < 0.95 and share == pytest.approx(simulated, abs=0.02)


@pytest.mark.parametrize("model", [dl.GammaProcess, dl.InverseGaussianProcess])
def test_a_large_simulated_test_is_as_precise_as_promised(model):
    model = model(-3.0, 0.05 if model is dl.GammaProcess else 20, stress_effect=1.5, link=LINK)
    plan = evaluate_step_stress(model, [40, 105], 2, units=40, interval=3, readings=[6, 3], known_power=True)
    result = plan.simulate(150, rng=7)
    assert result.rmse == pytest.approx(plan.std, rel=4 / 300**0.5)
    assert "power" not in result.summary().index and "150 replicates" in repr(result)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"budget": 89.7}, "cheapest plan, which costs 89.8"),
        ({"stresses": [65]}, "stress effect cannot be estimated"),
        ({"stresses": [65, 65]}, "stress effect cannot be estimated"),
        ({"stresses": [65, 25]}, "mildest to harshest"),
        ({"stresses": [25, 65, 105], "budget": 30_000}, "too large.*max_duration"),
        ({"budget": 1e30}, "too large.*max_duration"),
        ({"max_duration": 7}, "shortest plan, which lasts 8"),
        ({"costs": dl.StepStressCosts(0, 1, 1)}, "Give max_duration"),
        ({"costs": dl.StepStressCosts(1, 0, 0)}, "Give max_units"),
        ({"costs": (1, 2, 3)}, "StepStressCosts"),
        ({"quantile": 10}, "between 0 and 1"),
        ({"target": "median"}, "target must be"),
        ({"min_readings": 0}, "whole number"),
        ({"model": dl.GammaProcess(0.0, 1.0)}, "no acceleration model"),
        ({"model": dl.GammaProcess(-8.0, 0.1, link=LINK, spread=0.2)}, "random effect"),
        ({"model": dl.GammaProcess(-8.0, 0.1, link=LINK), "budget": 90}, "tell the model's parameters apart"),
        ({"model": "wiener"}, "fit.model"),
    ],
)
def test_bad_input_says_what_to_change(options, words):
    with pytest.raises(dl.DataError, match=words):
        plan_leds(**options)


def test_limits_make_a_vast_budget_searchable():
    plan = plan_leds(budget=1e30, max_units=8, max_duration=400)
    assert plan.units == 8 and plan.duration <= 400


@pytest.mark.parametrize("readings", [[5], [5, 0], [5, 2.5]])
def test_a_proposed_plan_needs_whole_readings_for_each_step(readings):
    with pytest.raises(dl.DataError, match="readings must"):
        evaluate_step_stress(LED, [25, 65], 0.7, units=3, interval=1, readings=readings)


def test_a_coarse_gauge_is_pointed_out_with_the_share_it_hides():
    model = dl.GammaProcess(0.0, 1.0, link=LINK, resolution=np.log(2))  # exponential increments of median log 2
    plan = evaluate_step_stress(model, [40, 105], 50, units=30, interval=1, readings=[20, 20])
    assert "about 50% of the increments" in plan.notes[-1]
