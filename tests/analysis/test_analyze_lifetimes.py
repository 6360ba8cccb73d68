import json

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib import analyze_lifetimes
from degradlib.analysis.lifetimes import bounds
from degradlib.analysis.lifetimes import hazard as lifetime_checks
from degradlib.plots import screening
from degradlib.plots.lifetimes import probability

READOUT = dl.Lifetimes.between([0, 168, 500, 1000], [168, 500, 1000, np.inf], count=[2, 3, 6, 39])


@pytest.mark.parametrize(
    ("truth", "end", "model", "hazard"),
    [
        (dl.Weibull(10, 3), 12, "Weibull", "rises"),
        (dl.Weibull(10, 0.5), 30, "Weibull", "falls"),
        (dl.Weibull(10, 1), 12, "Weibull", "unclear"),
        (dl.Lognormal(1, 1), 100, "Lognormal", "rises, then falls"),
        (dl.Weibull(1, 2, 0.3), 10, "Weibull, limited", "rises, then falls"),
    ],
)
def test_the_true_law_and_its_trend_are_found(truth, end, model, hazard):
    analysis = analyze_lifetimes(truth.simulate(600, end, rng=1), quantiles=0.1, times=2)
    assert (analysis.model, analysis.hazard) == (model, hazard)
    assert analysis.quantiles.lower[0.1] < truth.ppf(0.1) < analysis.quantiles.upper[0.1]
    assert analysis.reliability.lower[2] < truth.sf(2) < analysis.reliability.upper[2]
    assert not any("does not fit" in caution for caution in analysis.cautions)


def test_the_circuits_have_a_weak_subpopulation(need):
    need("lfp1370.rda")
    analysis = analyze_lifetimes(dl.datasets.circuits())
    assert analysis.ranking["aic"].head(3).round(2).to_dict() == {
        "Lognormal, limited": 591.65, "Weibull, limited": 592.07, "Lomax": 594.48,
    }  # fmt: skip
    assert "Fraction that can fail at all: 0.691%" in analysis.answer and analysis.hazard == "falls"
    lives = analysis.lives
    early = analyze_lifetimes(dl.Lifetimes(lives.time.clip(max=100), lives.failed & (lives.time <= 100), lives.count))
    assert "limited" not in early.model and "too short to say" in early.answer


def test_a_bathtub_is_not_passed_off_as_a_falling_rate():
    rng = np.random.default_rng(2)
    ages = np.minimum(1e4 * rng.weibull(0.3, 1000), 15 * rng.weibull(5, 1000))
    analysis = analyze_lifetimes(dl.Lifetimes(ages.clip(max=10), ages < 10))
    assert analysis.hazard == "falls, then rises" and "does not fit" in analysis.cautions[0]


def test_the_check_of_fit_seldom_cries_wolf():
    fits = (dl.Weibull.fit(dl.Weibull(1, 1.5).simulate(150, 1.5, rng=seed)) for seed in range(200))
    assert np.mean([lifetime_checks.misfit(lifetime_checks.by_age(fit.data, fit.model)) < 0.05 for fit in fits]) < 0.07


def test_failures_by_age_add_up_for_intervals():
    lives = dl.Lifetimes.between([0, 1, 0.5, 2, 3, 4], [1, 3, 2, 4, 3, np.inf], [10, 9, 12, 11, 8, 50])
    bands = lifetime_checks.by_age(lives, dl.Weibull.fit(lives).model)
    assert bands[["failed", "expected"]].sum().tolist() == pytest.approx([50, 50])  # the score in the scale is zero


@pytest.mark.parametrize("failures", [0, 1])
def test_too_few_failures_give_bounds_and_no_estimate(failures):
    analysis = analyze_lifetimes(dl.Lifetimes([300, 1000], [failures, 0], [1, 76]), times=[1000, 2000], level=0.9)
    exact = stats.binomtest(76, 76 + failures, alternative="greater").proportion_ci(0.9).low
    assert analysis.model is None and analysis.reliability["lower"].tolist() == pytest.approx([exact, 0])
    assert bounds.weibayes(analysis.lives, 1, 0.9).mean() == pytest.approx(
        2 * 76_300 / stats.chi2.ppf(0.9, 2 * failures + 2)
    )
    assert "at least" in repr(analysis) and json.loads(analysis.to_json())["model"] is None
    with pytest.raises(dl.FitError, match="failure"):
        analysis.fit.summary()


def test_the_unit_of_time_changes_nothing_else():
    hours = analyze_lifetimes(READOUT, times=400)
    seconds = analyze_lifetimes(
        dl.Lifetimes.between(3600 * READOUT.lower, 3600 * READOUT.upper, READOUT.count), times=1.44e6
    )
    assert seconds.ranking["aic"].to_dict() == pytest.approx(hours.ranking["aic"].to_dict())
    assert seconds.quantiles.to_numpy() / 3600 == pytest.approx(hours.quantiles.to_numpy(), rel=1e-5)
    assert seconds.reliability.to_numpy() == pytest.approx(hours.reliability.to_numpy(), rel=1e-5)


def test_a_model_can_be_asked_for():
    assert analyze_lifetimes(READOUT, model="exponential").fit.model.shape == 1
    with pytest.raises(dl.DataError, match="Did you mean 'Weibull'"):
        analyze_lifetimes(READOUT, model="Wiebull")
    with pytest.raises(dl.FitError, match="left out"):
        analyze_lifetimes(READOUT, model="Lomax")


def test_the_probability_plot_makes_its_law_straight_over_turnbulls_points():
    fit = dl.Weibull.fit(READOUT)
    points, line = (drawn.get_xydata() for drawn in probability(READOUT, fit).lines)
    assert points == pytest.approx(np.column_stack([[168, 500, 1000], np.log(-np.log([0.96, 0.9, 0.78]))]))
    assert line[:, 1] == pytest.approx(fit.model.shape * np.log(line[:, 0] / fit.model.scale))
    assert screening.survival(READOUT, fit.model).lines[0].get_ydata() == pytest.approx([1, 0.96, 0.9, 0.78, 0.78])
