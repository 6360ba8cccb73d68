"""Calibrated limits against the exact ones, in the cases that have them."""

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.inference.quantities import AccelerationFactor

TAILS = np.array([0.025, 0.975])


@pytest.mark.parametrize("failures", [1, 3, 10])
def test_a_known_shape_stopped_at_a_failure_gets_the_chi_squared_limits(failures):
    lives = dl.Weibull(100, 2).simulate(20, failures=failures, rng=1)
    exact = np.sqrt(2 * np.sum(lives.time**2) / stats.chi2.isf(TAILS, 2 * failures))
    assert dl.Weibull.fit(lives, shape=2).estimate("scale", method="calibrated")[2:] == pytest.approx(exact, rel=0.015)


def test_a_test_stopped_at_a_fixed_time_gets_one_more_degree_of_freedom():
    lives = dl.Lifetimes([30, 50, 80, 100], [1, 1, 1, 0], count=[1, 1, 1, 997])
    jeffreys = 2 * (lives.count @ lives.time) / stats.chi2.isf(TAILS, 2 * 3 + 1)
    assert dl.Weibull.fit(lives, shape=1).mttf()[2:] == pytest.approx(jeffreys, rel=0.04)


def test_a_complete_lognormal_sample_gets_the_tolerance_limits_of_the_noncentral_t():
    lives = dl.Lognormal(3, 0.8).simulate(6, rng=2)
    logs = np.log(lives.time)
    fit = dl.Lognormal.fit(lives)

    def tails(method):
        limits = np.log(fit.quantile(0.1, method=method)[2:])
        return stats.nct.sf((logs.mean() - limits) / stats.sem(logs), 5, stats.norm.ppf(0.9) * np.sqrt(6))

    assert tails("calibrated") == pytest.approx(TAILS, abs=0.002)
    assert tails("profile")[0] > 0.06


def test_a_lognormal_regression_gets_the_limits_of_students_t():
    link = dl.InversePower(use=1, top=8)
    lives = dl.AcceleratedLife("lognormal", 5, 0.5, stress_effect=3, link=link).simulate(9, stress=[2, 4, 8] * 3, rng=3)
    line = stats.linregress(-link(lives.stress), np.log(lives.time))
    fit = dl.AcceleratedLife.fit(lives, "lognormal", link)
    effect = np.array(fit.estimate("stress_effect", method="calibrated")[2:])
    assert stats.t.cdf((effect - line.slope) / line.stderr, 7) == pytest.approx(TAILS, abs=0.002)
    median = np.log(fit.quantile(0.5)[2:])
    assert stats.t.cdf((median - line.intercept) / line.intercept_stderr, 7) == pytest.approx(TAILS, abs=0.002)
    assert fit.estimate(AccelerationFactor(8), method="calibrated")[2:] == pytest.approx(np.exp(effect), rel=1e-4)


@pytest.mark.parametrize("family", [dl.Weibull, dl.Lognormal])
def test_three_failures_miss_within_a_point_of_the_promised_rate(family):
    """The exact conditional miss rate is a tail of the likelihood, integrated over the location and log sigma."""
    lives = dl.Weibull(1, 2).simulate(20, failures=3, rng=4)
    standard = stats.gumbel_l if family is dl.Weibull else stats.norm
    logs = np.log(np.sort(lives.time)[:3])
    sigma = np.exp(np.linspace(-5, 7, 600))[:, None]
    mu = logs[-1] - sigma * np.linspace(-8, 3, 600)
    loglik = sum(standard.logpdf(log, mu, sigma) for log in logs) + 17 * standard.logsf(logs[-1], mu, sigma)
    mass = np.exp(loglik) * sigma
    fit = family.fit(lives)

    def tails(fraction, method):
        quantile = mu + sigma * standard.ppf(fraction)
        limits = np.log(fit.quantile(fraction, method=method)[2:])
        return [mass[quantile < limit].sum() / mass.sum() for limit in limits]

    assert tails(0.01, "calibrated") == pytest.approx(TAILS, abs=0.01)
    assert tails(0.5, "calibrated") == pytest.approx(TAILS, abs=0.01)
    assert tails(0.01, "profile")[0] > 0.1


def test_reliability_and_quantile_limits_are_one_statement_in_any_unit_of_time():
    lives = dl.Weibull(100, 2).simulate(20, end=50, rng=5)
    fit = dl.Weibull.fit(lives)
    b10 = fit.quantile(0.1)
    assert fit.reliability(b10.lower).lower == pytest.approx(0.9, abs=1e-5)
    in_seconds = dl.Weibull.fit(dl.Lifetimes(3600 * lives.time, lives.failed))
    assert np.array(in_seconds.quantile(0.1)) == pytest.approx(3600 * np.array(b10), rel=1e-4)
    assert np.array(in_seconds.mttf()) == pytest.approx(3600 * np.array(fit.mttf()), rel=1e-4)


def test_many_failures_skip_calibration_and_an_arbitrary_function_is_refused():
    many = dl.Weibull.fit(dl.Weibull(100, 2).simulate(200, rng=6))
    assert many.quantile(0.1) == many.quantile(0.1, method="profile")
    with pytest.raises(dl.DataError, match="method='profile'"):
        dl.Weibull.fit(dl.Weibull(100, 2).simulate(9, rng=6)).estimate(lambda model: model.scale, method="calibrated")
