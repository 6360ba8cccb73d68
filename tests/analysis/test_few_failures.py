"""`analyze_lifetimes` with few failures or none, and when it may call a population limited."""

import json

import numpy as np
import pytest
from scipy import stats

import degradlib as dl

FEW = dl.Weibull(1000, 2).simulate(200, failures=5, rng=0)


def codes(analysis):
    return [caution.code for caution in analysis.cautions]


def test_limits_span_both_distributions_while_the_failures_cannot_choose():
    analysis = dl.analyze_lifetimes(FEW, quantiles=[0.01, 0.5], times=800)
    fits = [dl.Weibull.fit(FEW), dl.Lognormal.fit(FEW)]
    for found, ask in [
        (analysis.quantiles.loc[0.5].tolist(), lambda fit: fit.quantile(0.5)),
        (analysis.reliability.loc[800].tolist(), lambda fit: fit.reliability(800)),
        (analysis.mttf, lambda fit: fit.mttf()),
    ]:
        each = np.array([ask(fit) for fit in fits])
        assert list(found) == pytest.approx([*ask(analysis.fit)[:2], each[:, 2].min(), each[:, 3].max()])
    assert {analysis.model, *analysis.spanned} == {"Weibull", "Lognormal"} and "few-failures" in codes(analysis)


def test_a_model_asked_for_or_clearly_the_best_gets_its_own_limits():
    asked = dl.analyze_lifetimes(FEW, quantiles=0.5, model="Lognormal")
    assert tuple(asked.quantiles.iloc[0]) == pytest.approx(asked.fit.quantile(0.5, method="calibrated"))
    many = dl.analyze_lifetimes(dl.Weibull(1000, 2).simulate(150, rng=0), quantiles=0.5)
    assert tuple(many.quantiles.iloc[0]) == pytest.approx(many.fit.quantile(0.5, method="calibrated"))


def test_uncalibrated_limits_are_where_the_likelihood_ratio_is_chi_squared():
    analysis = dl.analyze_lifetimes(FEW, model="Weibull", method="profile")
    for shape in analysis.parameters().loc["shape", ["lower", "upper"]]:
        assert 2 * (analysis.fit.loglik - dl.Weibull.fit(FEW, shape=shape).loglik) == pytest.approx(3.8415, abs=1e-3)
    assert analysis.quantiles["lower"][0.01] == pytest.approx(analysis.fit.quantile(0.01, method="profile").lower)
    with pytest.raises(dl.DataError, match="method"):
        dl.analyze_lifetimes(FEW, method="wald")


def test_three_close_failures_do_not_prove_wear_out():
    lives = dl.Lifetimes([70, 85, 100, 100], [1, 1, 1, 0], count=[1, 1, 1, 17])
    # At a constant rate the first two are uniform below the third, so their logs sum to a gamma variable.
    assert 0.05 < stats.gamma.cdf(np.log(100 / 70) + np.log(100 / 85), 2) < 0.1
    assert dl.analyze_lifetimes(lives).hazard == "unclear"
    assert dl.analyze_lifetimes(lives, method="profile").hazard == "rises"
    closer = dl.Lifetimes([90, 95, 100, 100], [1, 1, 1, 0], count=[1, 1, 1, 17])
    assert dl.analyze_lifetimes(closer).hazard == "rises"


def test_three_spread_out_failures_by_a_fixed_time_do_not_prove_a_falling_rate():
    lives = dl.Lifetimes([5, 12, 30, 100], [1, 1, 1, 0], count=[1, 1, 1, 997])
    # When few items fail, the shape times the failures' summed log distances from the end is a gamma variable.
    exact = stats.gamma.ppf([0.025, 0.975], 3) / np.log(100 / lives.time[:3]).sum()
    analysis = dl.analyze_lifetimes(lives, model="Weibull")
    assert analysis.parameters().loc["shape", ["lower", "upper"]].tolist() == pytest.approx(exact, rel=0.02)
    assert analysis.hazard == "unclear"


def test_failures_all_found_at_a_first_inspection_get_bounded_profile_limits():
    lives = dl.Lifetimes.between([5, 0, 12, 0, 20], [np.inf, 12, np.inf, 20, np.inf], [20, 3, 25, 8, 14])
    fit = dl.Lognormal.fit(lives)
    assert fit.quantile(0.1) == fit.quantile(0.1, method="profile") and fit.quantile(0.1).lower > 1


@pytest.mark.filterwarnings("error")
def test_tied_failures_get_bounds_and_no_raw_warning():
    analysis = dl.analyze_lifetimes(dl.Lifetimes([48] * 4, [1] * 4))
    assert analysis.model is None and "no maximum" in analysis.left_out["Weibull"]


def test_a_limited_population_must_beat_every_ordinary_distribution():
    ages = np.random.default_rng(37).lognormal(7, 1, 40)
    analysis = dl.analyze_lifetimes(dl.Lifetimes(np.minimum(ages, 650), ages <= 650))
    assert analysis.fits["Weibull, limited"].loglik - analysis.fits["Weibull"].loglik > 1.92
    assert analysis.model == "Lognormal" and "Weibull, limited" in analysis.excluded
    assert analysis.quantiles["lower"][0.5] < np.exp(7) < analysis.quantiles["upper"][0.5] < np.inf


def test_a_limited_population_needs_more_evidence_from_a_dozen_failures_than_from_many():
    truth = dl.Lognormal(7, 1)
    analysis = dl.analyze_lifetimes(truth.simulate(40, truth.ppf(0.3), rng=108))
    best, *others = analysis.fits.values()
    assert 4.71 < 2 * (best.loglik - max(fit.loglik for fit in others if "share" not in fit.free)) < 6
    assert "limited" not in analysis.model
    assert "limited" in dl.analyze_lifetimes(dl.Weibull(1, 2, 0.3).simulate(40, 10, rng=0)).model


def test_a_known_shape_gives_the_weibayes_bounds_with_no_failures():
    lives = dl.Lifetimes([1200, 3000], [0, 0], count=[5, 8], entry=[0, 1000])
    analysis = dl.analyze_lifetimes(lives, shape=2, times=9000, level=0.9)
    least = stats.weibull_min(2, scale=np.sqrt((5 * 1200**2 + 8 * (3000**2 - 1000**2)) / np.log(10)))
    assert least.sf(1200) ** 5 * (least.sf(3000) / least.sf(1000)) ** 8 == pytest.approx(0.1)
    assert analysis.quantiles["lower"].tolist() == pytest.approx(least.ppf(analysis.shares))
    assert analysis.reliability["lower"].tolist() == pytest.approx([least.sf(9000)])
    assert f"B10 life: at least {round(least.ppf(0.1), -1):,.0f}" in analysis.answer and "90% lower" in analysis.answer
    assert codes(analysis) == ["shape-assumed", "beyond-the-test"]
    assert json.loads(analysis.to_json())["shape"] == 2 and "Weibayes" in analysis.to_html()


def test_a_known_shape_gives_an_estimate_from_one_failure():
    analysis = dl.analyze_lifetimes(dl.Lifetimes([400, 1000], [1, 0], count=[1, 9]), shape=2)
    assert analysis.fit.model.scale == pytest.approx(np.sqrt(400**2 + 9e6))
    assert "known shape 2" in analysis.answer and analysis.hazard == "unclear"


def test_a_shape_that_the_data_contradict_is_cautioned():
    lives = dl.Weibull(1000, 0.7).simulate(20, rng=1)
    wrong = dl.analyze_lifetimes(lives, shape=3)
    assert "shape-contradicted" in codes(wrong) and wrong.hazard != "rises"
    assert "shape-assumed" in codes(dl.analyze_lifetimes(lives, shape=0.7))
    with pytest.raises(dl.FitError, match="known shape"):
        dl.analyze_lifetimes(lives, shape=3, model="Lognormal")
    with pytest.raises(dl.DataError, match="shape"):
        dl.analyze_lifetimes(lives, shape=0)


def test_the_command_takes_the_stress_options_and_a_known_shape(cli, tmp_path):
    truth = dl.AcceleratedLife("weibull", 11, 0.5, stress_effect=4, link=dl.InversePower(5, 20))
    lives = truth.simulate(30, 5000, stress=[12, 16, 20] * 10, rng=0)
    table = lives.to_frame().rename(columns={"time": "Hours", "stress": "Voltage"}).drop(columns="count")
    table.to_csv(tmp_path / "test.csv", index=False)
    flags = ["--use", 5, "--link", "inverse-power", "--shape", 2, "--method", "profile"]
    status, _, _ = cli("analyze", tmp_path / "test.csv", *flags, "--save-fit", tmp_path / "fit.json")
    expected = dl.AcceleratedLife.fit(lives, link=truth.link, shape=2).model.parameters()
    assert not status and dl.load_fit(tmp_path / "fit.json").model.parameters() == pytest.approx(expected)
