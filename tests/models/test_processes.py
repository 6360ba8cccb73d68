from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import degradlib as dl
from degradlib.data import datasets
from degradlib.inference.optimize import maximize_model
from degradlib.models.clock import Exposure

LINK = dl.Arrhenius(use=20, top=100)
SHARED = {"log_rate": -2.0, "stress_effect": 1.2, "power": 1.3, "link": LINK}
MODELS = {
    "constant": dl.WienerProcess(variance=0.01, **SHARED),
    "clock": dl.WienerProcess(variance=0.05, volatility="clock", **SHARED),
    "proportional": dl.WienerProcess(variance=0.3, volatility="proportional", **SHARED),
    "gamma": dl.GammaProcess(scale=0.08, **SHARED),
    "inverse-gaussian": dl.InverseGaussianProcess(shape=12, **SHARED),
}
RISING = [MODELS["gamma"], MODELS["inverse-gaussian"]]
VARYING = {f"{name}-varying": replace(MODELS[name], spread=0.35) for name in ("gamma", "inverse-gaussian")}
STEPS = dl.StressSchedule([40, 100, 70], [3.5, 6])  # the first change falls between two readings
TIMES = np.arange(1.0, 9)

plain = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
every = pytest.mark.parametrize("model", [*MODELS.values(), *VARYING.values()], ids=[*MODELS, *VARYING])
rising = pytest.mark.parametrize("model", RISING, ids=["gamma", "inverse-gaussian"])


def refit(model, paths, **options):
    return type(model).fit(paths, None, model.link, **{**model.fit_options(), **options})


def increment_law(model, mean, w=1.0):
    if isinstance(model, dl.GammaProcess):
        return stats.gamma(mean / model.scale, scale=model.scale / w)
    return stats.invgauss(1 / (w * model.shape * mean), scale=model.shape * mean**2)


def test_laser_likelihoods(lasers):
    assert dl.GammaProcess.fit(lasers).loglik == pytest.approx(69.609359, abs=1e-6)
    assert dl.InverseGaussianProcess.fit(lasers).loglik == pytest.approx(75.033857, abs=1e-6)


@pytest.mark.parametrize(
    "volatility, loglik, expected",
    [
        ("proportional", 3958.229, [-8.12042, 0.84315, 0.76868, 174.9322]),
        ("constant", 3767.746, [-8.20575, 1.42094, 0.74009, 6.17190e-5]),
    ],
)
def test_led_fits(need, volatility, loglik, expected):
    need("luminosity.rda")
    fit = dl.WienerProcess.fit(datasets.leds(), None, dl.Arrhenius(20, 105), volatility=volatility)
    assert fit.loglik == pytest.approx(loglik, abs=5e-4)
    assert list(fit.model.parameters().values()) == pytest.approx(expected, rel=1e-5)


def test_the_clock_is_cumulative_exposure_and_pooling_keeps_it():
    stress = np.repeat([[40, 40, 90], [40, 90, 90], [40, 40, 90], [60, 60, 60]], 2, axis=0).ravel()
    value = np.where(np.arange(24) == 7, np.nan, 1.0)
    paths = dl.Paths(np.repeat(np.arange(8), 3), np.tile([1, 2, 4], 8), value, stress)
    few, cell = Exposure.of(paths, LINK).pooled()
    assert len(few.first) == 4
    ages = np.cumsum(np.exp(1.2 / 0.7 * LINK(stress)).reshape(8, 3) * [1, 1, 2], axis=1).ravel()
    assert few.at_readings(1.2, 0.7)[cell] == pytest.approx(ages[~np.isnan(value)] ** 0.7, rel=1e-13)


@pytest.mark.parametrize("name, k", [("constant", 0), ("clock", 1), ("proportional", 2)])
def test_a_wiener_reading_across_a_change_adds_both_variances(name, k):
    model = MODELS[name]
    low, high = model.rate(40), model.rate(100)
    first = 3.5**1.3
    age = (low * first / high) ** (1 / 1.3)
    second = (age + 1.5) ** 1.3 - age**1.3
    law = stats.norm(low * first + high * second, np.sqrt(model.variance * (low**k * first + high**k * second)))
    assert model.loglik(dl.Paths([1], [5], [2.0], STEPS)) == pytest.approx(law.logpdf(2.0), rel=1e-12)


@rising
@pytest.mark.parametrize("spread", [0, 0.6])
@pytest.mark.parametrize("resolution", [None, 0.3])
def test_likelihood_matches_scipy_integrated_over_the_resistance(model, spread, resolution):
    model = replace(model, spread=spread, resolution=resolution)
    paths = dl.Paths([1] * 4, [1, 3, 4, 5], [0.1, 0.9, 1.1, 2.0], STEPS)
    means = paths.increments(model.mean_path(paths))

    def given(w):
        law = increment_law(model, means, w)
        return np.prod(np.where(paths.dy < (resolution or 0), law.cdf(resolution or 1), law.pdf(paths.dy)))

    expected = given(1.0)
    if spread:
        gamma = isinstance(model, dl.GammaProcess)
        prior = stats.gamma(spread**-2, scale=spread**2) if gamma else stats.truncnorm(-1 / spread, 99, 1, spread)
        expected = integrate.quad(lambda w: given(w) * prior.pdf(w), 0, 8)[0]
    assert model.loglik(paths) == pytest.approx(np.log(expected), abs=1e-7)


@every
def test_a_fit_finds_the_truth_at_the_peak_of_the_full_likelihood(model):
    paths = model.simulate(TIMES, 150, stress=STEPS, rng=1)
    fit = refit(model, paths)
    table = fit.summary()
    truth = np.array([model.parameters()[name] for name in fit.free])
    assert np.all(np.abs(table["estimate"] - truth) < 4 * table["se"])
    assert fit.loglik == pytest.approx(fit.model.loglik(paths), abs=1e-8)
    assert maximize_model(model, fit.free, paths).loglik(paths) == pytest.approx(fit.loglik, abs=1e-6)


@every
def test_units_of_time_and_value_do_not_matter(model):
    paths = model.simulate(TIMES, 12, stress=np.repeat([40, 70, 100], 4), rng=2)
    other = dl.Paths(paths.unit, 3.6e6 * paths.time, 1e-9 * paths.value, paths.stress)
    first, second = refit(model, paths), refit(model, other)
    assert second.loglik + paths.n_readings * np.log(1e-9) == pytest.approx(first.loglik, abs=1e-6)
    assert second.model.life(5e-9, 50).ppf(0.1) / 3.6e6 == pytest.approx(first.model.life(5, 50).ppf(0.1), rel=1e-5)


@plain
def test_expected_information_is_the_variance_of_the_score(model):
    paths = model.simulate([1, 2, 5, 8], 20_000, stress=STEPS, rng=3)
    information = model.expected_information(paths)
    scores = []
    for name in information.index:
        up, down = (model.with_parameters({name: getattr(model, name) * (1 + h)}) for h in (1e-5, -1e-5))
        scores.append((up.unit_logliks(paths) - down.unit_logliks(paths)) / (2e-5 * getattr(model, name)))
    white = np.linalg.solve(np.linalg.cholesky(information), scores)
    assert white @ white.T == pytest.approx(np.eye(4), abs=0.06)


@every
def test_residuals_are_independent_standard_normals(model):
    scores = model.residuals(model.simulate(TIMES, 500, stress=STEPS, rng=4)).reshape(500, -1)
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001
    assert np.corrcoef(scores.T) == pytest.approx(np.eye(8), abs=4 / 500**0.5)


def crossing_times(model, paths, threshold, step):
    """First passages on a fine grid. A Wiener path's barrier is lowered to allow for crossings between points."""
    level = paths.value.reshape(paths.n_units, -1)
    if isinstance(model, dl.WienerProcess):
        threshold = threshold - 0.5826 * model._moments(paths)[1].reshape(level.shape)
    over = level >= threshold
    return np.where(over.any(axis=1), (over.argmax(axis=1) + 0.5) * step, np.inf)


@every
def test_life_matches_simulated_first_passages(model):
    paths = model.simulate(0.03 * np.arange(1, 401), 1000, stress=70, rng=5)
    lives, shares = crossing_times(model, paths, 3.0, 0.03), np.array([0.1, 0.5, 0.9])
    observed = np.mean(lives[:, None] <= model.life(3.0, 70).ppf(shares), axis=0)
    assert np.all(np.abs(observed - shares) < 4 * np.sqrt(shares * (1 - shares) / 1000))


@every
def test_remaining_life_intervals_cover_after_a_change_of_stress(model):
    paths = model.simulate(0.025 * np.arange(1, 601), 500, stress=dl.StressSchedule([100, 60], [3]), rng=6)
    lives = model.remaining_life(paths.until(3), 3.0, stress=60)
    left = crossing_times(model, paths, 3.0, 0.025) - 3
    shares = np.array([life.cdf(t) for life, t in zip(lives, left, strict=True) if life and t > 0])
    assert np.mean(np.abs(shares - 0.5) < 0.45) == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / len(shares)))
    assert np.mean(shares) == pytest.approx(0.5, abs=4 / np.sqrt(12 * len(shares)))


def test_remaining_life_takes_a_threshold_a_unit_and_skips_failed_units():
    model, paths = dl.GammaProcess(0.0, 0.1), dl.Paths([1, 2, 3], [4, 4, 4], [4, 5, 6])
    lives = model.remaining_life(paths, [5, 5, 9])
    assert lives[1] is None
    assert [lives[0].median(), lives[2].median()] == pytest.approx([model.life(x).median() for x in (1, 3)])
    for threshold in ([5, 5], np.nan, "high"):
        with pytest.raises(dl.DataError, match="threshold"):
            model.remaining_life(paths, threshold)


@rising
def test_no_spread_is_flagged_as_a_boundary(model):
    rises = np.array([np.roll([1, 2, 1.5, 0.7], shift) for shift in range(4)])  # equal totals
    paths = dl.Paths(np.repeat(range(4), 4), np.tile([1, 2, 3, 4], 4), rises.cumsum(axis=1).ravel())
    fit = type(model).fit(paths, random_effect=True)
    assert fit.boundary == ("spread",) and fit.model.spread == 0
    assert fit.loglik == pytest.approx(type(model).fit(paths).loglik)
    assert "boundary" in fit.summary()["note"]["spread"]


@rising
@pytest.mark.parametrize("spread", [0, 0.3])
def test_a_coarse_gauge_needs_its_resolution(model, spread):
    exact = replace(model, spread=spread).simulate(TIMES, 30, stress=STEPS, rng=7)
    paths = exact.with_values(np.round(4 * exact.value) / 4)
    with pytest.raises(dl.DataError, match="resolution="):
        refit(model, paths)
    fit = refit(model, paths, resolution=0.25, random_effect=spread > 0)
    assert "below the resolution" in fit.notes[0]
    assert maximize_model(fit.model, fit.free, paths).loglik(paths) == pytest.approx(fit.loglik, abs=1e-6)
    assert fit.model.life(3).median() == pytest.approx(model.life(3).median(), rel=0.25)
    assert np.isfinite(fit.model.residuals(paths)).all()


def test_tiny_gamma_increments_can_still_be_refitted():
    model = dl.GammaProcess(0.0, 30.0)
    assert np.isfinite(dl.GammaProcess.fit(model.simulate(np.arange(1, 200), 5, rng=8)).loglik)


@pytest.mark.parametrize("family", [dl.WienerProcess, dl.GammaProcess, dl.InverseGaussianProcess])
def test_data_that_cannot_be_fitted_say_why(family):
    line = dl.Paths([1, 1, 1, 2, 2], [1, 2, 3, 1, 3], [0.1, 0.2, 0.3, 0.1, 0.3], 50)
    with pytest.raises(dl.FitError, match="exactly on the mean path"):
        family.fit(line)
    with pytest.raises(dl.FitError):
        family.fit(line, power=None)
    with pytest.raises(dl.DataError, match="stress effect cannot be estimated"):
        family.fit(line, link=LINK)
    with pytest.raises(dl.DataError, match="same time"):
        family.fit(dl.Paths([1, 2, 3], [5, 5, 5], [1, 2, 3]), power=None)
    with pytest.raises(dl.DataError, match="More are needed"):
        family.fit(dl.Paths([1], [5], [1]))
    with pytest.raises(dl.DataError, match="takes Paths"):
        family.fit([1, 2, 3])


def test_a_falling_signal_is_pointed_out():
    with pytest.raises(dl.FitError, match="falling=True"):
        dl.WienerProcess.fit(dl.Paths([1, 1, 1], [1, 2, 3], [-1, -3, -3.5]))


def test_a_stress_needs_a_link():
    with pytest.raises(dl.DataError, match="needs a link"):
        dl.GammaProcess(0.0, 1.0, stress_effect=1)
    with pytest.raises(dl.DataError, match="no acceleration model"):
        dl.GammaProcess(0.0, 1.0).life(1, stress=50)
