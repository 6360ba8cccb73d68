"""The default analysis's lower bounds, on seeded tests whose true distribution it is not told."""

import numpy as np
import pytest
from scipy import stats

import degradlib as dl

WEIBULL = dl.Weibull(1000, 2)
VOLTS = dl.InversePower(use=2, top=7)
STEPS = dl.StressSchedule([2, 3, 4, 5, 6, 7], [250, 350, 370, 380, 390])
INSULATION = dl.AcceleratedLife("weibull", np.log(1177), 1 / 2.68, stress_effect=4 / VOLTS.constant(1), link=VOLTS)


def misses(simulate, life, fraction, tests, **options):
    """How many bounds lie above the truth, and the median bound over the truth."""
    bounds = np.array(
        [
            dl.analyze_lifetimes(simulate(seed), quantiles=fraction, side="lower", **options).quantiles["lower"].item()
            for seed in range(tests)
        ]
    )
    return np.sum(bounds > life.ppf(fraction)), np.median(bounds) / life.ppf(fraction)


def test_the_bound_on_b1_holds_with_fifteen_weibull_failures():
    count, typical = misses(lambda seed: WEIBULL.simulate(15, rng=seed), WEIBULL, 0.01, 100)
    assert 1 <= count <= stats.binom.ppf(0.99, 100, 0.05) and typical > 0.25


def test_the_bound_on_the_median_holds_under_a_stress_schedule():
    def simulate(seed):
        return INSULATION.simulate(11, stress=STEPS, rng=seed)

    count, typical = misses(simulate, INSULATION.life(), 0.5, 40, use=2, link="inverse-power", level=0.9)
    assert 1 <= count <= stats.binom.ppf(0.99, 40, 0.1) and typical > 0.3


def test_under_a_schedule_that_changes_nothing_the_correction_is_near_the_exact_one():
    """The sample covariances must find the noncentral t limits of a complete lognormal test, by another route."""
    link = dl.InversePower(use=1, top=8)
    stress = np.array([2, 4, 8] * 20)
    lives = dl.AcceleratedLife("lognormal", 5, 0.5, stress_effect=3, link=link).simulate(60, stress=stress, rng=3)
    schedules = [dl.StressSchedule([level, 16], [1e9]) for level in stress.tolist()]
    stepped = dl.AcceleratedLife.fit(dl.Lifetimes(lives.time, lives.failed, stress=schedules), "lognormal", link)
    line = stats.linregress(-link(stress), np.log(lives.time))
    squares = np.sum((np.log(lives.time) - line.intercept + line.slope * link(stress)) ** 2)
    exact = np.sqrt(squares / stats.chi2.isf([0.025, 0.975], 58))
    calibrated, plain = (np.array(stepped.estimate("sigma", method=each)[2:]) for each in ("calibrated", "profile"))
    assert np.all(np.abs(calibrated - exact) < np.abs(plain - exact) / 2)


@pytest.mark.parametrize("failures", [10, 11, 30, 100])
def test_the_limits_span_both_distributions_at_any_number_of_failures(failures):
    lives = WEIBULL.simulate(4 * failures, failures=failures, rng=1)
    analysis = dl.analyze_lifetimes(lives, quantiles=0.01, side="lower")
    named = {
        name: dl.analyze_lifetimes(lives, quantiles=0.01, side="lower", model=name)
        for name in analysis.fits.keys() & {"Weibull", "Lognormal"}
    }
    assert {analysis.model, *analysis.spanned} == named.keys()
    assert analysis.quantiles["lower"].item() == min(each.quantiles["lower"].item() for each in named.values())
    for name, each in named.items():
        figure = each.answer.partition(". ")[0]
        assert f"By '{name}' alone, {figure}" in analysis.answer and "span" not in each.answer


def test_a_distribution_is_ruled_out_only_by_evidence_that_suits_the_level():
    samples = (dl.Lognormal(7, 1).simulate(40, rng=seed) for seed in range(50))
    lives = next(each for each in samples if 7 < dl.Weibull.fit(each).aic - dl.Lognormal.fit(each).aic < 10)
    assert dl.analyze_lifetimes(lives, side="lower").spanned == ()
    assert dl.analyze_lifetimes(lives, side="lower", level=0.995).spanned == ("Weibull",)


def test_a_ratio_of_groups_takes_its_limits_from_the_spanned_ones_at_the_level_asked():
    groups = {"A": WEIBULL.simulate(20, rng=0), "B": WEIBULL.simulate(20, rng=1)}
    comparison = dl.analyze_groups(groups, quantiles=0.1, level=0.8)
    a, b = (np.log(dl.analyze_lifetimes(each, quantiles=0.1, level=0.8).quantiles.iloc[0]) for each in groups.values())
    lower = b["life"] - a["life"] - np.hypot(b["life"] - b["lower"], a["upper"] - a["life"])
    assert comparison.ratios["lower"].item() == pytest.approx(np.exp(lower)) and "span" in comparison.answer


def test_two_failures_get_an_upper_bound_on_the_fraction_failing_and_no_lomax():
    lives = dl.Lifetimes([168, 500, 1000], [1, 1, 0], count=[1, 1, 229])
    analysis = dl.analyze_lifetimes(lives, side="lower", level=0.9)
    assert "Lomax" not in (analysis.model, *analysis.spanned)
    bound = 1 - analysis.reliability_at(1000)["lower"].item()
    assert bound == pytest.approx(stats.beta.ppf(0.9, 2.5, 229.5), rel=0.06)  # Jeffreys' binomial bound
    assert f"90% upper confidence bound {100 * bound:.3g}%" in analysis.answer and "lower conf" not in analysis.answer


def test_the_fraction_that_can_fail_gets_an_upper_bound():
    analysis = dl.analyze_lifetimes(dl.Weibull(1, 2, 0.3).simulate(40, 10, rng=0), side="lower")
    upper = analysis.fit.estimate("share", side="upper", method="profile").upper
    assert f"95% upper confidence bound {100 * upper:.3g}%" in analysis.answer


def test_the_lower_limit_of_reliability_does_not_turn_back_at_early_times():
    fit = dl.LinearWiener.fit(dl.LinearWiener(1, 0.2, 0.15, 0.1).simulate([1, 2, 3, 4], 4, rng=0), "M1")
    at_b10 = fit.reliability(fit.quantile(0.1, 10).value, 10).lower
    plain = fit.estimate(lambda model: model.life(10).logsf(3) - model.life(10).logcdf(3))
    assert stats.logistic.cdf(plain.lower) < 0.01 < at_b10
    assert min(fit.reliability(time, 10).lower for time in (0.01, 1, 3, 5)) >= at_b10 - 1e-9
    assert fit.reliability(0, 10) == (1, 0, 1, 1)
