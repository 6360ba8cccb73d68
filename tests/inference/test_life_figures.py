"""Fit.quantile, Fit.reliability and Fit.mttf, one-sided bounds, and pickling, on every kind of stored fit."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.cautions import has_caution

STORED = sorted((Path(__file__).parents[1] / "stored" / "0.2.0").glob("fit-*.json"))


def threshold_of(fit):
    if isinstance(fit.data, dl.Paths):
        return float(np.quantile(fit.data.reading[fit.data.last], 0.5))
    return float(np.median(fit.data.value)) if isinstance(fit.data, dl.Specimens) else None


@pytest.fixture(scope="module")
def wear():
    paths = dl.WienerProcess(0.0, 0.3).simulate([1, 2, 3, 4], 6, rng=1)
    falling = dl.Paths(paths.unit, paths.time, 100 - paths.value, falling=True, start=100)
    return dl.WienerProcess.fit(falling)


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_every_kind_of_fit_gives_the_figures_within_their_ranges(file):
    fit = dl.load_fit(file)
    threshold = threshold_of(fit)
    b10 = fit.quantile(0.1, threshold)
    assert 0 <= b10.lower < b10.value < b10.upper
    reliability = fit.reliability(b10.value, threshold)
    assert reliability.value == pytest.approx(0.9, abs=1e-4)
    assert 0 <= reliability.lower < 0.9 < reliability.upper <= 1
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", dl.DegradlibWarning)
        mean = fit.mttf(threshold)
    assert 0 <= mean.lower <= mean.value <= mean.upper
    assert has_caution([warning.message.args[0] for warning in said], "infinite-mttf") == np.isinf(mean.value)
    assert pickle.loads(pickle.dumps(fit)).quantile(0.1, threshold) == pytest.approx(b10)


def said_of_the_mttf(fit, *question):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fit.mttf(*question)
    return [warning.message.args[0].code for warning in said]


def test_a_mean_that_rests_on_an_unseen_tail_says_so():
    life = dl.Weibull(100, 2)
    assert said_of_the_mttf(dl.Weibull.fit(life.simulate(300, end=40, rng=0))) == ["far-mttf"]
    assert said_of_the_mttf(dl.Weibull.fit(life.simulate(300, end=120, rng=0))) == []
    link = dl.Arrhenius(25, 100)
    ovens = dl.AcceleratedLife("weibull", 9, 0.5, stress_effect=4, link=link)
    for end, expected in [(60, ["far-mttf"]), (200, [])]:
        assert (
            said_of_the_mttf(ovens.fit(ovens.simulate(600, end, stress=[90, 100] * 300, rng=0), link=link)) == expected
        )
    wear = dl.WienerProcess(-4, 0.1, stress_effect=4, link=link)
    fit = wear.fit(wear.simulate([1, 2, 3, 4], 20, stress=[70, 100] * 10, rng=0), link=link)
    assert said_of_the_mttf(fit, 4) == [] and said_of_the_mttf(fit, 40) == ["far-mttf"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("diffusion", [0, 0.02])
def test_the_mean_life_of_a_saturating_path_is_not_swamped_by_rounding_error_in_its_tail(diffusion):
    spread = {"log_rate": 0.3, "log_plateau": 0.1}
    model = dl.GeneralPath("saturating", {"log_rate": 0, "log_plateau": 0}, spread, noise_sd=0.01, diffusion=diffusion)
    rate, plateau = np.random.default_rng(0).lognormal(0, list(spread.values()), (400_000, 2)).T
    threshold = 0.3 if diffusion else 0.45
    assert model.life(threshold).mean() == pytest.approx(np.mean(-np.log1p(-threshold / plateau) / rate), rel=0.01)


def test_a_brownian_term_that_must_finish_a_saturated_path_has_no_mean_life():
    mean = {"log_rate": 0, "log_plateau": 0}
    assert dl.GeneralPath("saturating", mean, {"log_rate": 0.3}, diffusion=0.05).life(1.2).mean() == np.inf


def test_the_threshold_is_on_the_scale_of_the_gauge(wear):
    by_hand = wear.estimate(lambda model: model.life(10).ppf(0.1), scale="log")
    assert wear.quantile(0.1, threshold=90) == pytest.approx(by_hand, rel=1e-6)
    assert wear.mttf(threshold=90).value == pytest.approx(10 / wear.model.rate())


def test_reliability_has_a_wald_interval_on_the_logit_scale(wear):
    plain = wear.estimate(lambda model: model.life(10).sf(9))
    found = wear.reliability(9, threshold=90)
    logit = stats.logistic.ppf(plain.value)
    half = 1.959964 * plain.se / stats.logistic.pdf(logit)
    expected = (plain.value, plain.se, *stats.logistic.cdf([logit - half, logit + half]))
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_a_one_sided_bound_is_a_limit_of_the_interval_with_the_same_tail(wear, method):
    both = wear.quantile(0.1, 90, level=0.9, method=method)
    assert wear.quantile(0.1, 90, side="lower", method=method)[2:] == pytest.approx((both.lower, np.inf))
    assert wear.quantile(0.1, 90, side="upper", method=method)[2:] == pytest.approx((0, both.upper))
    assert wear.reliability(9, 90, side="lower", method=method).upper == 1


def test_estimate_band_and_summary_take_a_side(wear):
    rate = wear.estimate("log_rate", side="upper")
    assert rate[2:] == pytest.approx((-np.inf, rate.value + 1.644854 * rate.se))
    assert tuple(wear.summary(side="upper").loc["log_rate"]) == pytest.approx(rate)
    assert tuple(wear.band(lambda model: [model.log_rate], side="upper").iloc[0]) == pytest.approx(rate)


def test_questions_that_do_not_suit_the_fit_are_refused(wear):
    lives = dl.Weibull.fit(dl.Weibull(10, 2).simulate(20, rng=0))
    for ask, words in [
        (lambda: wear.quantile(0.1), "Give threshold"),
        (lambda: wear.quantile(10, 90), "between 0 and 1"),
        (lambda: wear.mttf(90, side="left"), "side must be"),
        (lambda: wear.mttf(90, level=0.4, side="lower"), "above 0.5"),
        (lambda: lives.quantile(0.1, threshold=3), "Leave out the threshold"),
        (lambda: lives.reliability(5, stress=40), "no acceleration model"),
    ]:
        with pytest.raises(dl.DataError, match=words):
            ask()
