"""Both planners under `LinearWiener`. The reference values come from a separate program with dense matrices."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import degradlib as dl
from degradlib.models.linear.wiener import VARIANTS
from degradlib.planning.step_stress.planner import _Problem
from degradlib.planning.step_stress.search import shares

HEAT = dl.Arrhenius(70, 155)
M0 = dl.LinearWiener(0.0022, 0.00033, 0.002, 0.008, power=0.5, stress_effect=3, link=HEAT)
TEST = {"times": [50, 100, 250, 500, 750, 1000], "threshold": 1, "known_power": False}
COSTS = dl.StepStressCosts(20, 1, 30)
PRINTED = 5e-7  # half of the last digit of a reference variance


def variant(name):
    return replace(M0, **{source: 0.0 for source in VARIANTS["M0"] if source not in VARIANTS[name]})


def log_variance(plan):
    return (plan.std / plan.value) ** 2


def stepped(units, interval, readings, model=M0, stresses=(100, 155), **options):
    return dl.evaluate_step_stress(model, stresses, 1, units=units, interval=interval, readings=readings, **options)


@pytest.mark.parametrize(
    ("stresses", "units", "variance"), [([100, 125, 155], [15, 15, 15], 0.025652), ([100, 155], [35, 10], 0.018049)]
)
def test_a_constant_stress_plan_has_the_reference_variance(stresses, units, variance):
    plan = dl.evaluate_constant_stress(M0, stresses, units, **TEST)
    assert plan.variance == pytest.approx(variance, abs=PRINTED)
    assert plan.value == pytest.approx(142_939.7, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "best", "variance"),
    [([100, 125, 155], [[100, 31], [155, 14]], 0.017391), (np.arange(70, 156, 2.5), [[75, 29], [155, 16]], 0.011985)],
)
def test_the_best_constant_stress_plan_is_the_reference(settings, best, variance):
    plan = dl.plan_constant_stress(M0, 45, settings=settings, **TEST)
    assert plan.table[["stress", "units"]].to_numpy().tolist() == best
    assert plan.variance == pytest.approx(variance, abs=PRINTED)


@pytest.mark.parametrize(
    ("units", "interval", "readings", "variance", "tolerance"),
    [
        (20, 100, [7, 3], 0.020156, PRINTED),
        (5, 5, [120, 80], 0.0538, 5e-5),
        (20, 100, [6, 4], 0.0185, 5e-5),
        (40, 200, [3, 2], 0.0129, 5e-5),
    ],
)
def test_a_step_stress_plan_has_the_reference_variance(units, interval, readings, variance, tolerance):
    assert log_variance(stepped(units, interval, readings)) == pytest.approx(variance, abs=tolerance)


def test_the_best_step_stress_plan_is_the_reference():
    plan = dl.plan_step_stress(M0, [100, 155], 1, budget=1500, costs=COSTS, time_unit=100)
    assert (plan.units, plan.interval, plan.readings) == (29, 3, (3, 4))
    assert log_variance(plan) == pytest.approx(0.009207, abs=PRINTED)


def test_simulated_tests_spread_as_the_plans_promise():
    """The reference simulations, of 400 tests each, gave 0.0271 and 0.0185. These 50 have an error of 20%."""
    constant = dl.evaluate_constant_stress(M0, [100, 125, 155], [15, 15, 15], **TEST).simulate(50, rng=1)
    assert constant.variance == pytest.approx(0.0271, rel=0.5)
    steps = stepped(20, 100, [7, 3]).simulate(50, rng=1)
    assert np.var(np.log(steps.estimates["target"])) == pytest.approx(0.0185, rel=0.5)


@pytest.mark.parametrize(("name", "stresses"), [*((name, [100, 155]) for name in VARIANTS), ("M0", [85, 125, 155])])
def test_the_search_comes_within_a_percent_of_brute_force(name, stresses):
    model = variant(name)
    budget = 1200 if len(stresses) == 2 else 600
    plan = dl.plan_step_stress(model, stresses, 1, budget=budget, costs=COSTS, time_unit=50)
    every = _Problem(model, stresses, plan._target, 50, False).precision
    least = np.inf
    for total in range(len(stresses), budget // 20):
        for interval in range(1, budget // (20 * total) + 1):
            units = (budget - 20 * interval * total) // (total + 30)
            if units > 0:
                ways = next(shares(total, len(stresses), 1, 10**6))
                least = min(least, every.variance(interval, ways).min() / units)
    assert least * 0.999999 < plan.std**2 < least * 1.01
    assert plan.cost <= budget


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_is_planned_and_rehearsed_as_itself(name):
    model = variant(name)
    constant = dl.plan_constant_stress(model, 20, **TEST)
    steps = stepped(8, 100, [4, 3], model)
    assert f"'{name}'" in repr(constant) and f"'{name}'" in repr(steps)
    assert set(steps.simulate(2, rng=0).estimates) == {"drift", "power", "stress_effect", "target", *VARIANTS[name]}
    assert constant.simulate(2, rng=0).estimates == pytest.approx(constant.value, rel=0.5)


def test_m2_is_planned_as_the_wiener_process_that_it_is():
    process = dl.WienerProcess(
        np.log(0.0022), 0.002**2 / 0.0022, stress_effect=3, power=0.5, volatility="clock", link=HEAT
    )
    ours, exact = (
        dl.plan_step_stress(model, [100, 155], 1, budget=1500, costs=COSTS, time_unit=100)
        for model in (variant("M2"), process)
    )
    assert (ours.units, ours.interval, ours.readings) == (exact.units, exact.interval, exact.readings)
    assert ours.std == pytest.approx(exact.std, rel=1e-6)
    assert ours.failing_share == pytest.approx(exact.failing_share)


def test_the_fraction_failing_on_test_agrees_with_simulation():
    plan = stepped(5, 100, [6, 6], replace(M0, diffusion=0.0))
    paths = replace(plan.model, noise_sd=0.0).simulate([plan.duration], 20_000, stress=plan.schedule, rng=0)
    assert plan.failing_share == pytest.approx(np.mean(paths.value >= 1), abs=0.012)
    assert 0.1 < plan.failing_share < 0.9


def test_a_plan_does_not_depend_on_the_units_of_time_or_wear():
    speed = 1e3 / 3600**0.5
    seconds = dl.LinearWiener(0.0022 * speed, 0.00033 * speed, 2 / 3600**0.25, 8, 0.5, 3, HEAT)
    plan = dl.plan_step_stress(seconds, [100, 155], 1e3, budget=1500, costs=COSTS, time_unit=360_000)
    assert (plan.units, plan.interval, plan.readings) == (29, 3, (3, 4))
    assert log_variance(plan) == pytest.approx(0.009207, abs=PRINTED)


def test_units_that_differ_are_never_tested_one_alone():
    with pytest.raises(dl.DataError, match="readings and units"):
        dl.plan_step_stress(M0, [100, 155], 1, budget=1500, costs=COSTS, time_unit=100, max_units=1)


def test_one_reading_of_each_unit_cannot_separate_the_sources():
    with pytest.raises(dl.DataError, match="two times or more"):
        dl.plan_constant_stress(M0, 30, times=[1000], threshold=1)


def test_an_infinite_mean_life_is_refused_with_the_remedy():
    with pytest.raises(dl.DataError, match="plan for a quantile"):
        stepped(20, 100, [7, 3], target="mean")


CURVED = [
    M0,
    dl.GammaProcess(-6.0, 0.01, stress_effect=3, power=0.5, link=HEAT),
    dl.Destructive(0.0, -6.0, 0.02, stress_effect=3, power=0.5, link=HEAT, falling=False),
]


@pytest.mark.parametrize("model", CURVED, ids=lambda model: model.name)
def test_a_truth_with_twice_the_life_has_twice_the_life_whatever_the_power(model):
    plan = dl.evaluate_constant_stress(model, [100, 100, 155, 155], [9] * 4, times=[500, 1000] * 2, threshold=1)
    lives = {name: truth.life(1).ppf(0.1) / plan.value for name, truth in plan._alternatives()}
    assert lives["life multiplied by 2"] == pytest.approx(2)
    assert lives["life divided by 2"] == pytest.approx(0.5)


@dataclass(frozen=True)
class Noisy(dl.PathModel):
    """A model of the user's own: a line read with error, under stress."""

    rate: float
    stress_effect: float
    sd: float
    link: dl.Arrhenius
    power: float = 1.0

    domains = {"rate": "positive", "stress_effect": "real", "sd": "positive"}
    unit_logliks = simulate_like = None

    def life(self, threshold, stress=None):
        return dl.LinearWiener(self.rate, 1e-9 * self.rate, stress_effect=self.stress_effect, link=self.link).life(
            threshold, stress
        )

    def unit_information(self, stress, time):
        wear = np.exp(self.stress_effect * self.link(stress)) * np.diff(time, prepend=0)
        slopes = np.dstack([wear.cumsum(1), self.rate * (wear * self.link(stress)).cumsum(1), 0 * wear])
        return (slopes.transpose(0, 2, 1) @ slopes + np.diag([0, 0, 2 * time.shape[1]])) / self.sd**2


def test_a_model_of_ones_own_is_planned_from_its_unit_information_alone():
    own = Noisy(1e-4, 3.0, 0.01, HEAT)
    same = dl.LinearWiener(1e-4, noise_sd=0.01, stress_effect=3.0, link=HEAT)
    assert isinstance(own, dl.Plannable)
    constant = [dl.plan_constant_stress(model, 30, times=[100, 200], threshold=1) for model in (own, same)]
    assert constant[0].variance == pytest.approx(constant[1].variance, rel=1e-6)
    assert len(constant[0].robustness()) == 3 and "Noisy.fit" in repr(constant[0])
    options = {"budget": 900, "costs": COSTS, "time_unit": 20, "known_power": True}
    steps = [dl.plan_step_stress(model, [100, 155], 1, **options) for model in (own, same)]
    assert steps[0].std == pytest.approx(steps[1].std, rel=1e-6)
