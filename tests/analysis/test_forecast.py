"""The forecast on small files whose truth is known. Its parts and its coherence are tested in the files beside this."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.analysis.forecast.outliers import first_crossings
from degradlib.cautions import has_caution

TIMES = np.arange(1.0, 11)

# B10 with its limits, and the longest median RUL with its limits. A change to the method must change these knowingly.
STORED = {
    "crack": [173, 139.9, 268.7, 104.6, 40.96, 229.4],
    "dips": [148.2, 88.79, 250.5, 122.7, 40.72, 268.7],
    "saturating": [119_400, 49_910, 273_400, 167_800, 83_910, 262_400],
    "all_failed": [8.225, 5.137, 19.69, 0, 0, 0],
    "starts": [237.7, 164.1, 394.6, 396, 117.9, 1_157],
}


def holds(analysis, share, truth):
    return analysis.quantiles.loc[share, "lower"] < truth < analysis.quantiles.loc[share, "upper"]


def said(analysis, words):
    return any(words in caution for caution in analysis.cautions)


@pytest.mark.parametrize("name", STORED)
def test_stored_forecasts(case, name):
    analysis = case(name)
    last = analysis.remaining.loc[analysis.remaining["remaining"].idxmax()]
    found = [*analysis.quantiles.loc[0.1, ["life", "lower", "upper"]], *last[["remaining", "lower", "upper"]]]
    assert found == pytest.approx(STORED[name], rel=0.01)


def test_cracks_that_speed_up_are_forecast_and_one_straight_model_is_not(case):
    analysis, left = case("crack"), np.array([102, 87, 80, 74, 62, 47])
    assert analysis.remaining["remaining"].to_numpy() == pytest.approx(left, rel=0.05)
    assert np.all((analysis.remaining["lower"] < left) & (left < analysis.remaining["upper"]))
    assert analysis.weights.sum() == pytest.approx(1) and analysis.weights.index[0] == analysis.model == "paris"
    assert said(analysis, "knee") and set(analysis.weights.index) <= set(analysis.fits)
    assert np.all(analysis.quantiles["lower"] < analysis.single["lower"])
    assert analysis.single.equals(case("crack", model="paris").quantiles)
    assert np.all(case("crack", model="M3").remaining["lower"] > left)


def test_dips_are_listed_and_do_not_steer(case):
    analysis = case("dips")
    assert len(analysis.spikes) == 6 and analysis.spikes.loc["A", "time"].tolist() == [3, 9]
    assert analysis.quantiles.loc[0.5, "life"] == pytest.approx(166, rel=0.05) and said(analysis, "unit A at 3")
    assert analysis.fit.data.n_readings == 25 * analysis.paths.n_units == np.isfinite(analysis.residuals).sum()
    assert "at most 25 evenly spaced readings" in repr(analysis.full())


def test_an_absurd_life_is_not_an_answer(case):
    paths = case("dips").paths
    for name in ("M3, power time", "M2, power time", "M5, power time"):
        analysis = dl.analyze(paths, 0.77, model=name, quantiles=[1e-4])
        assert not re.search(r"e-\d\d", analysis.answer + repr(analysis).partition("\nLife")[2])


@pytest.mark.parametrize(
    ("name", "median"), [("saturating", 200_000), ("all_failed", 36), ("starts", 400), ("no_zero_row", 210)]
)
def test_the_true_median_is_held(case, name, median):
    assert holds(case(name), 0.5, median) and case(name).quantiles.loc[0.5, "life"] == pytest.approx(median, rel=0.2)


def test_the_spread_of_starts_counts_and_a_missing_start_is_named(case):
    assert holds(case("starts"), 0.1, 240) and case("starts").quantiles.loc[0.1, "life"] < 300
    assert "from a start estimated at 8.9" in case("no_zero_row").answer and said(case("no_zero_row"), "give 'start'")
    assert "from an assumed start of 0" in case("all_failed").answer


def test_a_stress_that_is_not_celsius_leads_to_the_right_link(case):
    assert "'inverse-power'" in case("grams").cautions[0] and "Arrhenius acceleration model" in case("grams").answer
    right = case("grams", link="inverse-power")
    assert holds(right, 0.5, 2500) and not said(right, "Celsius")
    assert re.fullmatch(r"B10 life at grams 2: 2,\d\d0 cycles \(95% .*inverse power acceleration model\.", right.answer)
    unit = right.remaining.loc["10-0"]
    assert (unit["stress"], unit["own_stress"]) == (2, 10) and unit["remaining"] == pytest.approx(
        5 * unit["own_remaining"], rel=0.05
    )
    hot = dl.Paths(right.paths.unit, right.paths.time, right.paths.value, right.paths.stress + 300)
    assert said(dl.analyze(hot, 5, use=298, model="M1"), "kelvin")


def test_device_b_in_use_is_not_sure_of_itself(need):
    need("DeviceB.csv")
    analysis = dl.analyze(dl.datasets.device_b(), -0.5, use=80, times=[4000, 130_000])
    early, late = analysis.reliability.itertuples()
    assert late.lower < 0.857 < late.upper and early.lower < 0.9999 and holds(analysis, 0.1, 121_252)
    assert "far less at a mild use condition" in analysis.excluded["Wiener, proportional, power time"]
    assert "still depend on the stress" in analysis.excluded["M3"] and "M3" not in analysis.weights
    assert json.loads(analysis.to_json())["excluded"] == analysis.excluded
    assert said(dl.analyze(analysis.paths, -0.5, use=80, model="Wiener, proportional, power time"), "too sure")


def test_failed_units_are_set_against_the_forecast(case):
    analysis = case("all_failed")
    assert len(analysis.failures) == 11 and analysis.failures["share failed"].iloc[5] == pytest.approx(0.5)
    assert not said(analysis, "disagrees") and analysis.reliability_at([36])["reliability"].item() == pytest.approx(
        0.5, abs=0.05
    )
    assert said(case("all_failed", model="M2"), "disagrees")


def test_the_allowance_for_unseen_wear_grows_with_it_and_vanishes_without():
    paths = dl.LinearWiener(1, 0.15, 0.1, 0.05).simulate(TIMES, 30, rng=1)
    extra = []
    for threshold in (10, 20, 60):
        analysis = dl.analyze(paths, threshold, quantiles=0.5)
        wide, single = (
            np.log(table["upper"] / table["lower"]).item() for table in (analysis.quantiles, analysis.single)
        )
        extra.append(wide - single)
    assert extra[0] < 0.06 < extra[1] < extra[2] and extra[2] > 1


def test_doubt_about_parameters_is_carried_past_a_hundred_units():
    link = dl.Arrhenius(20, 100)
    paths = dl.LinearWiener(0.02, 0, 0.002, stress_effect=4, link=link).simulate(
        TIMES[:4], 120, stress=[95, 100] * 60, rng=0
    )
    analysis = dl.analyze(paths, 4.2, use=20)
    unit = analysis.remaining.query("status == 'working'").iloc[0]
    assert unit["upper"] / unit["lower"] > 1.02 * unit["own_upper"] / unit["own_lower"]


def test_the_backtest_sees_only_the_first_halves():
    steady = dl.LinearWiener(1, 0.1, 0.05).simulate(TIMES, 12, rng=2)
    knee = steady.with_values(steady.value + np.maximum(steady.time - 6, 0) ** 3)
    fair, surprised = (dl.analyze(paths, 100).backtest for paths in (steady, knee))
    assert fair.covered == 1 and set(fair.table["seen_until"]) == {5} and "12 of 12 units" in fair.summary
    assert surprised.covered == 0 and set(surprised.table["outcome"]) == {"early"}
    short = dl.analyze(steady.until(1), 100).backtest
    assert short.covered is None and "no back-test" in short.summary


def test_the_backtest_follows_the_level():
    paths = dl.LinearWiener(1, 0.1, 0.3).simulate(TIMES, 12, rng=2)
    wide, narrow = (dl.analyze(paths, 100, level=level, model="M3").backtest.table for level in (0.95, 0.5))
    widths = [np.log(table["upper"] / table["lower"]).mean() for table in (wide, narrow)]
    assert widths[0] / widths[1] == pytest.approx(stats.norm.ppf(0.975) / stats.norm.ppf(0.75), rel=0.15)


def test_the_report_gives_the_backtest_as_a_table_with_plain_headings(case):
    analysis = case("crack")
    block = next(table for table in analysis._tables() if table.key == "backtest")
    assert block.frame.equals(analysis.backtest.table) and "backtest.csv" in analysis.to_csv()
    assert {"Seen until", "Forecast time", "Lower 95% limit", "True time"} <= set(block.shown)


def test_a_curve_pays_in_aic_for_the_power_of_its_brownian_term(case, tmp_path):
    fits = case("crack").fits
    assert fits["line"].aic == -2 * fits["line"].loglik + 2 * len(fits["line"].free)
    curve = fits["paris"]
    assert curve.model.wander_power != 1 and curve.aic == -2 * curve.loglik + 2 * (len(curve.free) + 1)
    assert dl.load_fit(curve.save(tmp_path / "fit.json")).aic == curve.aic


def test_the_lasers_reliability_is_no_surer_than_their_three_failures_allow(need):
    need("laser.txt")
    lower = dl.analyze(dl.datasets.lasers(), 10, times=4000).reliability["lower"].item()
    assert lower == pytest.approx(stats.binomtest(12, 15).proportion_ci().low, abs=0.03)


def test_a_model_without_the_information_asked_for_says_so(case):
    analysis = dl.analyze(dl.GammaProcess(0, 0.1).simulate(TIMES[:6], 8, rng=0), 10, information="expected")
    assert has_caution(analysis.cautions, "other-information")
    assert not has_caution(case("crack").cautions, "other-information")


def test_remaining_life_says_when_it_lacks_the_uncertainty_of_the_parameters():
    def no_errors(radius):
        raise dl.FitError("No clear peak.")

    model = dl.LinearWiener(1, 0.1, 0.3)
    fit = dl.Fit(model, model.simulate(TIMES[:3], 4, rng=0), 0.0, ("drift",), _nearby=no_errors)
    with pytest.warns(dl.DegradlibWarning, match="too narrow. No clear peak"):
        dl.remaining_life(fit, 10)


def test_one_screen_and_the_full_tables(case):
    analysis = case("saturating")
    screen, full = repr(analysis), repr(analysis.full())
    assert len(screen.splitlines()) <= 32 and analysis.answer in screen and "Patterns in the residuals" not in screen
    assert "at 80 °C, and then at the unit's own stress" in full and "activation energy" in screen
    assert all(
        title in full for title in ("Models, best first", "Parameters of", "Reliability", "Patterns in the residuals")
    )
    assert len(analysis.cautions) == len(set(analysis.cautions)) <= 5
    stored = json.loads(analysis.to_json())
    assert (
        stored["weights"] == analysis.weights.to_dict() and stored["backtest"]["covered"] == analysis.backtest.covered
    )


def fractions_below_their_forecasts(seed):
    """Of 500 new units, the fractions that failed before their lower limit, their median and their upper limit."""
    rng = np.random.default_rng(seed)
    truth = dl.GammaProcess(0, 0.1, spread=0.15)
    analysis = dl.analyze(truth.simulate(np.arange(1.0, 21), 100, rng=rng), 10, level=0.8)
    whole = truth.simulate(np.arange(1, 601) / 20, 500, rng=rng)
    table = analysis.predict(whole.without((whole.time % 1 > 0) | (whole.time > 4))).sort_index()
    left = first_crossings(whole, np.full(500, 10.0)) - 4
    return [np.mean(left < table[column]) for column in ("lower", "remaining", "upper")]


def test_simulated_failures_fall_evenly_through_their_forecasts():
    """Inside the wear that the test has shown, the chance given to each unit's true life should be uniform.

    That holds on average over tests. One test's own sampling error moves the middle fraction by about 0.05.
    """
    below = np.mean([fractions_below_their_forecasts(seed) for seed in range(12)], axis=0)
    assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.04)
