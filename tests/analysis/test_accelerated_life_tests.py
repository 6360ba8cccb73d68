"""`analyze_lifetimes` on lifetimes from several stresses."""

import json
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.analysis.stress.life_tests import check_life_test
from degradlib.inference.quantities import AccelerationFactor

LINK = dl.Arrhenius(use=40, top=125)
TRUTH = dl.AcceleratedLife("weibull", mu=11, sigma=0.5, stress_effect=4, link=LINK)
OVENS = np.repeat([85.0, 105, 125], 20)
LIVES = TRUTH.simulate(60, end=5000, stress=OVENS, rng=1)


def codes(analysis):
    return [caution.code for caution in analysis.cautions]


@pytest.fixture(scope="module")
def analysis():
    return dl.analyze_lifetimes(LIVES, use=40, model="Weibull", time_unit="hours")


def test_the_answer_is_that_of_the_fit_at_the_use_condition(analysis):
    fit = dl.AcceleratedLife.fit(LIVES, "weibull", LINK)
    assert tuple(analysis.quantiles.loc[0.1]) == pytest.approx(fit.quantile(0.1, method="calibrated"))
    assert analysis.quantiles["lower"][0.1] != pytest.approx(fit.quantile(0.1, method="profile").lower, rel=0.01)
    energy = np.array(fit.estimate("stress_effect", method="calibrated")) / (1 / 313.15 - 1 / 398.15) / 11605
    assert analysis.constants.iloc[0].to_numpy() == pytest.approx(energy, rel=1e-5)
    factor = analysis.acceleration_factors.loc[105]
    hot = fit.estimate(AccelerationFactor(105), method="calibrated")
    assert factor.tolist() == pytest.approx([LIVES.failed[OVENS == 105].sum(), hot.value, hot.lower, hot.upper])
    assert hot.value == pytest.approx(fit.model.life().scale / fit.model.life(105).scale)
    for words in ("B10 life at 40 °C", "Median life (B50) at 40 °C", f"{energy[0]:.3g} eV", "Arrhenius"):
        assert words in analysis.answer
    assert f"shape {1 / fit.model.sigma:.3g} and scale" in analysis.answer
    assert analysis.hazard == "rises" and "far-from-the-stresses" in codes(analysis)


def test_the_json_and_the_saved_fit_hold_the_same(analysis, tmp_path):
    stored = json.loads(analysis.to_json())
    assert stored["use"] == 40 and {"tests", "acceleration_factors", "constants"} <= set(stored)
    saved = dl.load_fit(analysis.fit.save(tmp_path / "fit.json"))
    assert saved.quantile(0.1) == pytest.approx(tuple(analysis.quantiles.loc[0.1]))


def test_both_tests_agree_with_least_squares_on_complete_lognormal_lives():
    logs = np.random.default_rng(2).normal(9 - 3 * LINK(OVENS), 0.5)
    tests = dl.analyze_lifetimes(dl.Lifetimes(np.exp(logs), [1] * 60, stress=OVENS), use=40, model="lognormal").tests
    about_line = np.var(logs - np.polyval(np.polyfit(LINK(OVENS), logs, 1), LINK(OVENS)))
    within = logs.reshape(3, 20).var(axis=1)
    link = 60 * np.log(about_line / within.mean())
    shape = 20 * np.log(within.mean() / within).sum()
    expected = [[link, 1, stats.chi2.sf(link, 1)], [shape, 2, stats.chi2.sf(shape, 2)]]
    assert tests.to_numpy() == pytest.approx(np.array(expected), rel=1e-5)


def test_a_true_model_fails_each_test_about_one_time_in_twenty():
    fits = (TRUTH.fit(TRUTH.simulate(60, 5000, stress=OVENS, rng=seed), link=LINK) for seed in range(100))
    found = Counter(caution.code for fit in fits for caution in check_life_test(fit).cautions)
    assert set(found) == {"acceleration-fails", "common-shape-fails"} and max(found.values()) <= 12


def test_a_new_failure_mode_and_a_changed_spread_are_cautioned():
    whole = TRUTH.simulate(60, stress=OVENS, rng=3).time
    bent = dl.Lifetimes(np.where(OVENS == 125, whole / 8, whole), [1] * 60, stress=OVENS)
    assert "acceleration-fails" in codes(dl.analyze_lifetimes(bent, use=40))
    hot = TRUTH.life(125).scale
    spread = dl.Lifetimes(np.where(OVENS == 125, hot * (whole / hot) ** 3, whole), [1] * 60, stress=OVENS)
    assert "common-shape-fails" in codes(dl.analyze_lifetimes(spread, use=40))


def test_an_oven_that_should_have_had_failures_is_not_passed_over():
    lives = dl.Lifetimes(np.where(OVENS == 105, 5000, LIVES.time), LIVES.failed & (OVENS != 105), stress=OVENS)
    assert {"acceleration-fails", "acceleration-untested"} <= set(codes(dl.analyze_lifetimes(lives, use=40)))


def test_what_cannot_be_tested_is_said():
    two = dl.analyze_lifetimes(LIVES.without(OVENS == 105), use=40)
    assert "acceleration-untested" in codes(two) and list(two.tests.index) == ["common shape"]
    steps = TRUTH.simulate(80, 4500, stress=dl.StressSchedule([85, 105, 125], [2500, 3800]), rng=4)
    stepped = dl.analyze_lifetimes(steps, use=40)
    assert "common-shape-untested" in codes(stepped) and stepped.tests["df"].to_dict() == {"acceleration model": 1}
    measured = dl.Lifetimes(LIVES.time, LIVES.failed, stress=OVENS + np.linspace(-1, 1, 60))
    scattered = dl.analyze_lifetimes(measured, use=40)
    assert scattered.tests.empty and len(scattered.acceleration_factors) == 2


def test_with_no_use_condition_life_is_at_the_lowest_stress_and_says_so():
    analysis = dl.analyze_lifetimes(LIVES)
    assert "at 85 °C" in analysis.answer and codes(analysis)[0] == "use-assumed"
    with pytest.raises(dl.DataError, match="no stress column"):
        dl.analyze_lifetimes(dl.Lifetimes(LIVES.time, LIVES.failed), use=40)


def test_failures_at_one_stress_get_an_error_with_the_bound_at_that_stress():
    lives = dl.Lifetimes(LIVES.time, LIVES.failed & (OVENS == 125), stress=OVENS)
    alone = dl.analyze_lifetimes(lives.without(OVENS != 125), side="lower")
    with pytest.raises(dl.FitError, match="Every failure was at the stress 125") as refusal:
        dl.analyze_lifetimes(lives, use=40)
    assert f"lower confidence bound {alone.quantiles['lower'][0.1]:.3g}" in str(refusal.value)


def test_no_failures_get_an_error_with_the_bound_at_the_harshest_stress():
    lives = dl.Lifetimes([1000] * 3, [0] * 3, count=[10, 20, 30], stress=[85, 105, 125])
    with pytest.raises(dl.FitError, match=f"no failures.*stress 125.*at least {100 * 0.05 ** (1 / 30):.3g}%"):
        dl.analyze_lifetimes(lives, use=40)
    b10 = 1000 * np.sqrt(30 * np.log(0.9) / np.log(0.05))
    with pytest.raises(dl.FitError, match=f"B10 life: at least {round(b10, -1):,.0f}"):
        dl.analyze_lifetimes(lives, use=40, shape=2)


def test_a_known_shape_makes_two_failures_enough():
    lives = dl.Lifetimes([900, 1000, 200, 1000], [1, 0, 1, 0], count=[1, 19, 1, 4], stress=[85, 85, 125, 125])
    with pytest.raises(dl.FitError, match="'shape'"):
        dl.analyze_lifetimes(lives, use=40)
    model = dl.analyze_lifetimes(lives, use=40, shape=2).fit.model
    assert [model.life(85).scale, model.life(125).scale] == pytest.approx(np.sqrt([900**2 + 19e6, 200**2 + 4e6]))


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_the_probability_plot_has_a_straight_line_for_each_condition_on_the_paper_of_its_fit(distribution):
    fit = dl.AcceleratedLife.fit(LIVES, distribution, LINK)
    ax = dl.plots.probability(LIVES, fit)
    assert distribution in ax.get_ylabel().lower()
    lines = [line.get_xydata() for line in ax.lines if line.get_linestyle() != "None"]
    for stress, line in zip([85, 105, 125, 40], lines, strict=True):
        ages, heights = line[np.abs(line[:, 1]) < 3].T
        location = fit.model.mu - fit.model.stress_effect * LINK(stress)
        assert heights == pytest.approx((np.log(ages) - location) / fit.model.sigma, abs=1e-6)


def test_the_life_stress_plot_draws_the_times_and_the_fitted_quantiles(analysis):
    ax = dl.plots.life_stress(analysis.fit)
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert drawn["failed"] == pytest.approx(np.column_stack([LINK(OVENS), LIVES.time])[LIVES.failed])
    assert drawn["B10"][:, 1] == pytest.approx([analysis.fit.model.life(stress).ppf(0.1) for stress in (40, 125)])
    bar = ax.containers[0].lines[2][0].get_segments()[0]
    assert bar[:, 1] == pytest.approx(analysis.quantiles.loc[0.1, ["lower", "upper"]].tolist())


def test_a_report_with_two_stresses_has_a_life_stress_plot_for_each():
    links = [LINK, dl.InversePower(use=5, top=10)]
    truth = dl.AcceleratedLife("lognormal", 11, 0.7, stress_effect=(3, 1), link=links)
    lives = truth.simulate(80, 9000, stress=[[85, 10], [125, 6], [125, 10], [105, 8]] * 20, rng=6)
    analysis = dl.analyze_lifetimes(lives, use=(40, 5))
    assert list(analysis.constants.index) == ["activation energy (eV)", "exponent"]
    assert analysis.to_html().count("<figure>") == 3
