"""Each part of the forecast against another route to the same numbers."""

from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import optimize, stats

import degradlib as dl
from degradlib.analysis.forecast import landmark
from degradlib.analysis.forecast.averaging import Component, average, stress_trend
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import find_outliers, first_crossings, outcome_table, prepared
from degradlib.analysis.forecast.population import Record
from degradlib.analysis.forecast.settings import AT_FACE_VALUE, SETTINGS, ForecastSettings

TIMES = np.arange(1.0, 11)
RATE = {"log_rate": 0.2}
FAMILIES = [
    dl.LinearWiener(1, 0.2, 0.25, 0.15),
    dl.LinearWiener(1, 0.1, 1.0, power=0.8),
    dl.WienerProcess(0, 0.09, power=1.2),
    dl.GammaProcess(0, 1.5, spread=0.3),
    dl.InverseGaussianProcess(0, 2, spread=0.4),
    dl.InverseGaussianMixture(1.5, 0.85, 30, 0.3),
    dl.GeneralPath("power", {"log_rate": 1.5, "power": 0.6}, RATE, noise_sd=0.1, diffusion=0.3, wander_power=0.6),
    dl.GeneralPath("exponential", {"log_rate": -0.6, "bend": 0.2}, RATE, noise_sd=0.05, diffusion=0.2),
]


def known_exactly(model, paths, threshold, **changes):
    """The forecast from one model that has no free parameters."""
    fits = {"truth": dl.Fit(model, paths, 0.0, (), _nearby=lambda radius: [])}
    return Forecast.of(paths, threshold, fits, "hessian", replace(AT_FACE_VALUE, **changes))


@pytest.mark.parametrize("model", FAMILIES, ids=lambda model: model.name)
def test_the_draws_of_a_known_model_give_its_exact_distributions(model):
    paths = model.simulate(TIMES[:3], 4, rng=3)
    forecast = known_exactly(model, paths, 10)
    life = model.life(10)
    shares = np.array([0.01, 0.1, 0.5, 0.9])
    assert forecast.population.quantiles(shares, 0.95)[:, 0] == pytest.approx(life.ppf(shares), rel=0.015)
    assert forecast.population.reliability(life.ppf(shares), 0.95)[:, 0] == pytest.approx(1 - shares, abs=0.004)
    assert forecast.population.mttf(0.95).value == pytest.approx(life.ppf(np.arange(0.5, 400) / 400).mean(), rel=0.01)
    unused = forecast.units(paths, 0.9, new=True).in_use[0, :3]
    assert life.cdf(unused) == pytest.approx([0.5, 0.05, 0.95], abs=0.015)
    for row, left in zip(forecast.units(paths, 0.9, 6).in_use, model.remaining_life(paths, 10), strict=True):
        if left is None:
            assert row.tolist() == [0, 0, 0, 1]
        else:
            assert [*left.cdf(row[:3]), row[3]] == pytest.approx([0.5, 0.05, 0.95, left.cdf(6)], abs=0.015)


def test_parameter_draws_give_students_interval_for_the_mean_of_few_units():
    rates = np.exp(0.1 * stats.norm.ppf(np.arange(0.5, 5) / 5))
    design = dl.Paths.design(TIMES, 5)
    noise = np.random.default_rng(0).normal(0, 0.001, design.n_readings)
    paths = design.with_values(rates[design.index] * design.time + noise)
    fits = {"line": dl.GeneralPath.fit(paths, "line")}
    _, _, lower, upper = Forecast.of(paths, 50, fits, "hessian", AT_FACE_VALUE).population.quantiles([0.5], 0.95)[0]
    half = stats.t.ppf(0.975, 4) * np.log(rates).std() / np.sqrt(5)
    assert np.log([lower / 50, upper / 50]) == pytest.approx([-half, half], rel=0.1)


def test_model_error_stretches_only_the_log_time_beyond_the_test():
    model = dl.LinearWiener(1, 1e-4)
    paths = replace(model, noise_sd=1e-6).simulate(TIMES, 4, rng=0)
    factors = 1 + np.tanh(0.3 * stats.norm.ppf([0.5, 0.025, 0.975]))
    beyond = known_exactly(replace(model, noise_sd=1e-6), paths, 40, model_error=0.3)
    assert beyond.population.quantiles([0.5], 0.95)[0, [0, 2, 3]] == pytest.approx(10 * 4**factors, rel=0.01)
    assert 10 + beyond.units(paths, 0.95).in_use[0, :3] == pytest.approx(10 * 4**factors, rel=0.01)
    inside = known_exactly(replace(model, noise_sd=1e-6), paths, 8, model_error=0.3)
    assert inside.population.quantiles([0.5], 0.95)[0, [0, 2, 3]] == pytest.approx([8, 8, 8], rel=0.001)


def test_a_plateau_that_most_units_have_not_reached_is_not_taken_on_trust():
    model = dl.GeneralPath("exponential", {"log_rate": 0, "bend": -0.1}, {"log_rate": 1e-3}, noise_sd=1e-4)
    paths = model.simulate(np.arange(1.0, 21), 5, rng=0)
    paths = paths.without((paths.time > 10) & (paths.index < 4))
    forecast = known_exactly(model, paths, 20, steady_share=0.4)
    in_step = 10 * 20 / paths.value[paths.last[0]]
    assert forecast.population.quantiles([0.5], 0.5)[0, [0, 2]] == pytest.approx([np.inf, in_step], rel=0.01)
    median, lower, _, chance = forecast.units(paths, 0.5, 100).in_use[0]
    assert (median, 10 + lower, chance) == pytest.approx((np.inf, in_step, 0.4), rel=0.01)


def test_weights_follow_their_formula_and_every_fit_is_weighed_or_excluded(case):
    analysis = case("crack")
    aic = analysis.ranking["aic"][analysis.weights.index]
    akaike = np.exp(-(aic - aic.min()) / 2)
    assert analysis.weights.tolist() == pytest.approx((0.9 * akaike / akaike.sum() + 0.1 / len(aic)).tolist())
    assert sorted([*analysis.weights.index, *analysis.excluded]) == sorted(analysis.fits)
    assert "no life distribution" in analysis.excluded["M4"]
    averaged = analysis._forecast.average
    drawn = {id(share.component): len(share.draws) / 1024 for share in averaged.shares()}
    assert [drawn[id(each)] for each in averaged.components.values()] == pytest.approx(analysis.weights, abs=0.002)


def test_a_stress_effect_that_the_lives_contradict_is_excluded():
    truth = dl.LinearWiener(0.1, 0.005, 0.01, stress_effect=2, link=dl.Exponential(0, 1))
    paths = truth.simulate(TIMES, 18, stress=[0, 0.5, 1] * 6, rng=0)
    bent = replace(truth, stress_effect=1.5)
    component = Component(bent, (), paths, 5)
    lives = component.completed_lives(paths, np.full(18, np.median(paths.value[paths.last])))
    line = stats.linregress(paths.stress[paths.last], np.log(lives))
    assert stress_trend(component) == pytest.approx(abs(line.slope / line.stderr))
    fits = {
        name: dl.Fit(model, paths, 0.0, (), _nearby=lambda radius: [])
        for name, model in {"bent": bent, "true": truth}.items()
    }
    found = average(fits, 5, "hessian", SETTINGS)
    assert list(found.components) == ["true"] and "still depend on the stress" in found.excluded["bent"]


@pytest.mark.parametrize(("share", "probability"), [(0.5, 0.025), (0.5, 0.975), (0.2, 0.9), (0.3, 0.5)])
def test_observed_lives_bound_a_quantile_as_the_binomial_does(share, probability):
    record = Record(lives=np.arange(1.0, 41), horizon=np.inf, shifts=np.zeros(1), weight=1.0)
    rank = record.moved(np.zeros(1), stats.norm.ppf([share]), probability).item()
    assert stats.beta.sf(share, rank, 41 - rank) == pytest.approx(probability, abs=0.03 * min(1, 4 * probability))


def test_the_censored_regression_is_at_the_maximum_of_its_likelihood():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(400), rng.normal(size=400)])
    logs = design @ [1.0, 0.5] + rng.normal(0, 0.3, 400)
    censored = logs > 1.3
    logs = np.minimum(logs, 1.3)

    def loss(point):
        errors = stats.norm(design @ point[:2], point[2])
        return -np.where(censored, errors.logsf(logs), errors.logpdf(logs)).sum()

    coefficients, sd, _, spent = landmark._censored_ridge(design[None], logs[None], censored[None], 0.0)
    best = optimize.minimize(loss, [1, 0.5, 0.3], method="Nelder-Mead").x
    assert [*coefficients[0], sd[0], spent[0]] == pytest.approx([*best, 2], rel=0.01)


def test_failed_units_teach_a_knee_that_no_model_can_see():
    rng = np.random.default_rng(0)
    lives = 60 * np.exp(rng.normal(0, 0.2, 50))
    whole = dl.Paths.design(np.arange(4.0, 121, 4), 50)
    used = whole.time / lives[whole.index]
    whole = whole.with_values(used + 9 * np.maximum(5 * used - 4, 0) + rng.normal(0, 0.003, whole.n_readings))
    paths = whole.without(np.where(whole.index < 35, used > 1.15, whole.time > 20))
    fits = {"M3": dl.LinearWiener.fit(paths, "M3")}
    errors = []
    for settings in (AT_FACE_VALUE, replace(AT_FACE_VALUE, prior_units=3)):
        found = Forecast.of(paths, 10, fits, "hessian", settings).units(paths, 0.95).in_use[35:]
        errors.append(np.mean(np.abs((20 + found[:, 0]) / lives[35:] - 1)))
    assert errors[1] < min(0.06, errors[0] / 2)


def test_the_regression_counts_for_less_until_half_of_those_at_risk_have_failed():
    features = np.random.default_rng(0).normal(size=(1, 200, 3))
    ratios = 3 * np.exp(0.2 * stats.norm.ppf(np.arange(0.5, 200) / 200))
    lessons = {}
    for failures in (20, 100, 200):
        seen = np.minimum(ratios, ratios[failures - 1])[None]
        failed = np.arange(200) < failures
        lessons[failures] = landmark._regress(features, seen, failed, np.zeros((1, 3)), np.zeros(1, int), 3.0)
    assert [each.weight.item() for each in lessons.values()] == pytest.approx([0.17, 0.97, 0.98], abs=0.01)
    assert np.exp(lessons[100].centre.item()) == pytest.approx(3, rel=0.02)  # survivors left out would give 2.55


@pytest.mark.parametrize("seed", range(3))
def test_outliers_are_found_and_nothing_else_is(seed):
    rng = np.random.default_rng(seed)
    times = np.arange(1.0, 41)
    for model in (dl.LinearWiener(1, 0.2, 0.5, 0.5), dl.GammaProcess(0, 5.0), dl.WienerProcess(0, 4)):
        paths = model.simulate(times, 10, rng=rng)
        assert not find_outliers(paths).any() and not find_outliers(paths.with_values(paths.value.round())).any()
        assert not find_outliers(paths.with_values(paths.value + 30 * (paths.time > 20))).any()  # a step stays
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.1).simulate(times, 10, rng=rng)
    rows = 40 * np.arange(10) + rng.integers(0, 37, 10)
    moved = np.isin(np.arange(400), [*rows, rows[0] + 1])
    assert np.array_equal(find_outliers(paths.with_values(paths.value + moved * rng.choice([-15, 15]))), moved)


def test_thinning_keeps_each_units_last_reading():
    paths = dl.WienerProcess(0, 1).simulate(np.arange(1.0, 301), 2, rng=0)
    paths = paths.without((paths.index == 1) & (paths.time > 7))
    readings = prepared(paths, SETTINGS)
    few = readings.fitted
    assert few.counts.tolist() == [25, 7] and set(few.dt[:25]) == {12} and few.time[24] == 300
    assert np.array_equal(paths.value[readings.is_fitted], few.value)


def test_failures_are_interpolated_and_placed_on_the_kaplan_meier_curve():
    paths = dl.Paths([1, 1, 1, 2, 3], [1, 2, 3, 4, 1.2], [1, 3, 1, 8, 1])
    assert first_crossings(paths, np.full(3, 2.0)).tolist() == [1.5, 1, np.inf]
    table = outcome_table(paths, np.full(3, 2.0), paths.time)
    assert table.index.tolist() == [2, 3, 1] and table["share failed"].tolist() == pytest.approx([1 / 6, 1 / 3, 2 / 3])


def test_there_are_at_most_ten_settings_and_each_has_its_reason():
    names = [field.name for field in fields(ForecastSettings)]
    assert len(names) <= 10 and set(names) <= {line.strip() for line in ForecastSettings.__doc__.splitlines()}
