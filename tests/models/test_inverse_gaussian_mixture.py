from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from degradlib import DataError, DegradlibWarning, FitError, InverseGaussianMixture, Paths
from degradlib.data import datasets
from degradlib.models.mixture import walk as mixture_walk

MIX = InverseGaussianMixture(2.6779, 1.7924, 18.678, 0.29)
TIMES = 0.25 * np.arange(1, 17)


def law(mean, shape):
    return stats.invgauss(1 / (shape * mean), scale=shape * mean**2)


def ragged(model, units, seed):
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(units), rng.integers(1, 12, units))
    return model.simulate_like(Paths(unit, rng.uniform(0.05, 4, len(unit)), np.zeros(len(unit))), rng)


def test_likelihood_and_weak_probability_match_scipy_with_unresolved_increments():
    model = replace(MIX, power=1.3, resolution=0.1)
    paths = ragged(model, 30, 1)
    steps, small = paths.increments(paths.time**1.3), paths.dy < 0.1
    assert small.any()
    weak, normal = (
        np.log(share) + paths.unit_sums(np.where(small, step.logcdf(0.1), step.logpdf(paths.dy)))
        for share, step in ((0.29, law(2.6779 * steps, 18.678)), (0.71, law(1.7924 * steps, 18.678)))
    )
    assert model.unit_logliks(paths) == pytest.approx(np.logaddexp(weak, normal), rel=1e-9)
    assert model.weak_probability(paths) == pytest.approx(special.expit(weak - normal), abs=1e-9)


def test_fit_to_the_simulated_lasers():
    fit = InverseGaussianMixture.fit(datasets.simulated_lasers())
    assert fit.loglik == pytest.approx(1361.0209, abs=1e-4)
    assert fit.summary()["estimate"].tolist() == pytest.approx([2.67874, 1.79389, 18.6263, 0.289949], rel=5e-6)
    assert fit.summary()["se"].tolist() == pytest.approx([0.023704, 0.012645, 0.51354, 0.032094], rel=1e-4)
    weak = fit.data.labels[fit.model.weak_probability(fit.data) > 0.5]
    assert weak[weak <= 40].tolist() == [1, 5, 14, 16, 22, 23, 24, 26, 29, 36]
    assert fit.notes == ()


def test_a_small_pilot_is_flagged(lasers):
    assert "about 4 of the 15" in InverseGaussianMixture.fit(lasers).notes[0]


@pytest.mark.parametrize("power", [1.0, None])
def test_fit_does_not_depend_on_units(power):
    paths = ragged(MIX, 80, 2)
    fit = InverseGaussianMixture.fit(paths, power).model
    other = InverseGaussianMixture.fit(Paths(paths.unit, paths.time * 3.6e6, paths.value * 1e-6), power).model
    assert other.weak_rate * 3.6e6**other.power * 1e6 == pytest.approx(fit.weak_rate, rel=1e-6)
    assert [other.shape * 1e-6, other.weak_share, other.power] == pytest.approx(
        [fit.shape, fit.weak_share, fit.power], rel=1e-6
    )


@pytest.mark.parametrize("share", [0.02, 0.5, 0.95])
def test_no_random_start_finds_a_higher_peak(share):
    paths, rng = replace(MIX, weak_share=share).simulate(TIMES[:8], 150, rng=3), np.random.default_rng(4)
    fit = InverseGaussianMixture.fit(paths)
    steps, rises = paths.dt.reshape(150, 8), paths.dy.reshape(150, 8)

    def loss(x):
        means, shape = np.exp(x[:2])[:, None, None] * steps, np.exp(x[2])
        logs = np.log(means * np.sqrt(shape / (2 * np.pi * rises**3))) - shape * (rises - means) ** 2 / (2 * rises)
        return -np.logaddexp(*(logs.sum(axis=2) + special.log_expit([[x[3]], [-x[3]]]))).sum()

    found = [optimize.minimize(loss, rng.normal([0.8, 0.8, 2.5, 0], 0.4), bounds=[(-6, 6)] * 4) for _ in range(6)]
    assert -min(result.fun for result in found) == pytest.approx(fit.loglik, abs=1e-4)
    assert abs(fit.model.weak_share - share) < 0.1


def test_a_power_mean_is_recovered_from_units_of_unequal_length():
    truth = replace(MIX, power=0.7)
    summary = InverseGaussianMixture.fit(ragged(truth, 600, 5), power=None).summary()
    assert np.all(np.abs(summary["estimate"] - list(truth.parameters().values())) < 3 * summary["se"])


def test_zero_increments_name_their_unit_and_resolution_is_the_remedy():
    truth = replace(MIX, shape=4.0)
    paths = truth.simulate(TIMES, 300, rng=6)
    coarse = paths.with_values(np.round(paths.value, 1))
    with pytest.raises(DataError, match=r"unit \d+ does not change at time .*resolution=.*Wiener"):
        InverseGaussianMixture.fit(coarse)
    fit = InverseGaussianMixture.fit(coarse, resolution=0.1)
    assert [fit.model.weak_rate, fit.model.normal_rate] == pytest.approx([2.6779, 1.7924], rel=0.05)
    assert fit.refit(coarse).model == fit.model
    assert np.isfinite(fit.model.residuals(coarse)).all()


def test_one_group_is_reported_as_such():
    lone = replace(MIX, weak_share=1e-12)
    for seed in range(8):
        with pytest.raises(FitError, match="no evidence of two groups"):
            InverseGaussianMixture.fit(lone.simulate(TIMES, 30, rng=seed))


def test_a_doubtful_batch_can_be_fitted_on_request():
    paths = datasets.simulated_lasers().until(0.75).select(range(1, 21))
    with pytest.raises(FitError, match="no evidence"):
        InverseGaussianMixture.fit(paths)
    assert "no evidence" in InverseGaussianMixture.fit(paths, require_groups=False).notes[0]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: replace(MIX, weak_rate=1.0), DataError, "wears faster"),
        (lambda: replace(MIX, weak_share=1.0), DataError, "weak_share"),
        (lambda: MIX.life(10, "strong"), DataError, "group"),
        (lambda: MIX.pass_probability([0, 1], [1, 2]), DataError, "after zero"),
        (lambda: MIX.pass_probability([1, 2], [1]), DataError, "one number for each"),
        (lambda: MIX.fit(MIX.simulate(TIMES, 2, rng=1)), DataError, "at least 3 units"),
        (lambda: MIX.fit(MIX.simulate([1], 20, rng=1), None), DataError, "one time"),
        (lambda: MIX.fit(Paths([1, 1, 2, 2, 3, 3], [1, 2] * 3, [1, 2] * 3)), FitError, "no scatter"),
        (lambda: MIX.fit(Paths([1, 1, 2, 2, 3, 3], [1, 2] * 3, [1, 2, 1, 2, 2, 4])), FitError, None),
        (lambda: MIX.remaining_life(MIX.simulate([1], 3, rng=1), [1, 2]), DataError, "threshold"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_life_is_the_chance_of_being_past_the_threshold():
    model, t = replace(MIX, power=1.2), np.array([2.5, 3.0, 4.5])
    weak, normal = (law(rate * t**1.2, 18.678).sf(10) for rate in (2.6779, 1.7924))
    assert model.life(10, "weak").cdf(t) == pytest.approx(weak)
    life = model.life(10)
    assert life.cdf(t) == pytest.approx(0.29 * weak + 0.71 * normal)
    assert life.pdf(t) == pytest.approx((life.cdf(t + 1e-5) - life.cdf(t - 1e-5)) / 2e-5, rel=1e-6)
    assert life.mean() == pytest.approx(integrate.quad(life.sf, 0, 10)[0])


def test_quantile_interval_matches_the_implicit_gradient():
    fit = InverseGaussianMixture.fit(datasets.simulated_lasers().until(2.75))
    estimate = fit.estimate(lambda m: m.life(10, "weak").ppf(0.05))
    cdf_error = fit.estimate(lambda m: m.life(10, "weak").cdf(estimate.value)).se
    assert estimate.se == pytest.approx(cdf_error / fit.model.life(10, "weak").pdf(estimate.value), rel=1e-5)
    assert [estimate.lower, estimate.upper] == pytest.approx([3.20240, 3.35230], abs=1e-5)


def test_remaining_life_is_calibrated_by_each_units_own_path():
    model = replace(MIX, power=1.3)
    paths = model.simulate([0.3, 0.6, 2.8], 1500, rng=7)
    chance = np.array([life.cdf(2.2) for life in model.remaining_life(paths.until(0.6), 8.0)])
    failed = paths.value[paths.last] >= 8
    assert chance.std() > 0.15
    for part in (chance < np.median(chance), chance >= np.median(chance)):
        assert abs(np.sum((failed - chance)[part])) < 3 * np.sqrt(np.sum((chance * (1 - chance))[part]))


def test_a_unit_at_its_threshold_has_no_remaining_life():
    lives = MIX.remaining_life(Paths(["a", "b"], [1, 1], [2, 2]), [2, 2.5])
    assert lives[0] is None and 0 < lives[1].mean() < 1


def test_residuals_are_independent_standard_normal():
    model = replace(MIX, power=0.8)
    scores = model.residuals(model.simulate(TIMES[:6], 4000, rng=8)).reshape(4000, 6)
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.cov(scores.T) - np.eye(6)).max() < 0.07


@pytest.mark.parametrize("shape", [1.5, 5, 18.678, 3000])
def test_pass_probability_matches_adaptive_quadrature(shape):
    model, times = replace(MIX, shape=shape), np.array([0.5, 0.8, 1.5])
    means = 1.7924 * np.diff(times, prepend=0)
    cuts = np.cumsum(means) + np.array([0.8, 0.6, 0.9]) * np.sqrt(np.cumsum(means) / shape)

    def pdf(y, mean):
        return mean * np.sqrt(shape / (2 * np.pi * y**3)) * np.exp(-shape * (y - mean) ** 2 / (2 * y))

    def onward(x):
        room = cuts[1] - x
        y = room * (nodes + 1) / 2
        return room / 2 * weights @ (pdf(y, means[1]) * last.cdf(cuts[2] - x - y))

    last, (nodes, weights) = law(means[2], shape), special.roots_legendre(400)
    expected = integrate.quad(lambda x: pdf(x, means[0]) * onward(x), 0, cuts[0], epsabs=1e-10)[0]
    assert model.pass_probability(times, cuts, "normal") == pytest.approx(expected, abs=1e-7)


def test_cutoffs_that_cannot_bind_change_nothing():
    single = 0.29 * law(2.6779 * 3, 18.678).cdf(6) + 0.71 * law(1.7924 * 3, 18.678).cdf(6)
    assert MIX.pass_probability([1, 2, 3, 4], [np.inf, 7, 6, np.inf]) == pytest.approx(single, abs=1e-12)
    assert MIX.pass_probability([1, 2], [np.inf, np.inf]) == 1
    assert MIX.pass_probability([1, 2], [-1, 5]) == MIX.pass_probability([1, 2], [-np.inf, 5]) == 0


def test_a_grid_too_fine_to_afford_warns_and_stays_close(monkeypatch):
    model, cuts = replace(MIX, shape=1.2), 2.5 * TIMES[:6] + 0.5
    exact = model.pass_probability(TIMES[:6], cuts, "normal")
    monkeypatch.setattr(mixture_walk, "_MOST_NODES", 50)
    with pytest.warns(DegradlibWarning, match="skewed"):
        assert model.pass_probability(TIMES[:6], cuts, "normal") == pytest.approx(exact, rel=1e-3)
