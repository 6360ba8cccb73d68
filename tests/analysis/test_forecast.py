import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import degradlib as dl
from degradlib.analysis.forecast import blend
from degradlib.analysis.forecast.crossings import first_crossings
from degradlib.analysis.forecast.spikes import find_spikes, thinned

TIMES = np.arange(1.0, 11)
CASES = {
    "crack": ({}, {"threshold": 25}),
    "dips": ({"falling": True}, {"threshold": 0.77}),
    "saturating": ({}, {"threshold": 0.5, "use": 80}),
    "all_failed": ({}, {"threshold": 0.45}),
    "starts": ({"falling": True}, {"threshold": 66}),
    "no_zero_row": ({}, {"threshold": 30}),
    "grams": ({"stress": "grams"}, {"threshold": 5, "use": 2}),
}


@cache
def case(name, **changes):
    reading, question = CASES[name]
    return dl.analyze(dl.read_paths(Path(__file__).parent / "cases" / f"{name}.csv", **reading), **question | changes)


def holds(analysis, share, truth):
    return analysis.quantiles.loc[share, "lower"] < truth < analysis.quantiles.loc[share, "upper"]


def said(analysis, words):
    return any(words in caution for caution in analysis.cautions)


def test_mixed_quantiles_equal_those_of_a_mixture_of_normals():
    means, sds, weights = np.array([0.0, 3, 10]), np.array([1, 0.2, 4]), np.array([0.6, 0.3, 0.1])
    shares = [1e-5, 0.025, 0.5, 0.8, 0.999]
    found = blend.mixed(means[:, None] + sds[:, None] * blend.SCORES, weights, shares)
    assert stats.norm.cdf(found[:, None], means, sds) @ weights == pytest.approx(shares, rel=1e-4)
    assert blend.widened(5 + 3 * blend.SCORES, 4 * blend.SCORES) == pytest.approx(5 + 5 * blend.SCORES)


def test_cracks_that_speed_up_are_forecast_and_one_straight_model_is_not():
    analysis, left = case("crack"), np.array([102, 87, 80, 74, 62, 47])
    assert analysis.remaining["remaining"].to_numpy() == pytest.approx(left, rel=0.05)
    assert np.all((analysis.remaining["lower"] < left) & (left < analysis.remaining["upper"]))
    assert analysis.weights.sum() == pytest.approx(1) and analysis.weights.index[0] == analysis.model == "paris"
    assert said(analysis, "knee") and set(analysis.weights.index) <= set(analysis.fits)
    assert np.all(analysis.quantiles["lower"] < analysis.single["lower"])
    assert analysis.single.equals(case("crack", model="paris").quantiles)
    assert np.all(case("crack", model="M3").remaining["lower"] > left)


def test_dips_are_listed_and_do_not_steer():
    analysis = case("dips")
    assert len(analysis.spikes) == 6 and analysis.spikes.loc["A", "time"].tolist() == [3, 9]
    assert analysis.quantiles.loc[0.5, "life"] == pytest.approx(166, rel=0.05) and said(analysis, "unit A at 3")
    assert analysis.fit.data.n_readings == analysis.paths.n_readings - 6 == np.isfinite(analysis.residuals).sum()


def test_an_absurd_life_is_not_an_answer():
    paths = case("dips").paths
    for name in ("M3, power time", "M2, power time", "M5, power time"):
        analysis = dl.analyze(paths, 0.77, model=name, quantiles=[1e-4])
        assert not re.search(r"e-\d\d", analysis.answer + repr(analysis).partition("\nLife")[2])


@pytest.mark.parametrize(
    ("name", "median"), [("saturating", 200_000), ("all_failed", 36), ("starts", 400), ("no_zero_row", 210)]
)
def test_the_true_median_is_held(name, median):
    assert holds(case(name), 0.5, median) and case(name).quantiles.loc[0.5, "life"] == pytest.approx(median, rel=0.2)


def test_the_spread_of_starts_counts_and_a_missing_start_is_named():
    assert holds(case("starts"), 0.1, 240) and case("starts").quantiles.loc[0.1, "life"] < 300
    assert "from a start estimated at 8.9" in case("no_zero_row").answer and said(case("no_zero_row"), "give 'start'")
    assert "from an assumed start of 0" in case("all_failed").answer


def test_a_stress_that_is_not_celsius_leads_to_the_right_link():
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
    assert "Wiener, proportional, power time" not in analysis.weights
    assert said(dl.analyze(analysis.paths, -0.5, use=80, model="Wiener, proportional, power time"), "too sure")


def test_failed_units_are_set_against_the_forecast():
    analysis = case("all_failed")
    assert len(analysis.failures) == 11 and analysis.failures["share failed"].iloc[5] == pytest.approx(0.5)
    assert not said(analysis, "disagrees") and analysis.reliability_at([36])["reliability"].item() == pytest.approx(
        0.5, abs=0.05
    )
    assert said(case("all_failed", model="M2"), "disagrees")


def test_quantiles_and_reliability_are_one_law_and_follow_the_level():
    analysis = case("starts")
    for column in ("life", "lower", "upper"):
        found = analysis.reliability_at(analysis.quantiles[column].to_numpy()[1:])
        assert found["reliability" if column == "life" else column].tolist() == pytest.approx([0.9, 0.5], abs=0.01)
    narrow = case("starts", level=0.5)
    for wide, less in ((analysis.quantiles, narrow.quantiles), (analysis.remaining, narrow.remaining)):
        assert np.all((wide["lower"] < less["lower"]) & (less["upper"] < wide["upper"]))


def test_the_forecast_is_the_same_in_any_units():
    paths = case("crack").paths
    other = dl.analyze(dl.Paths(paths.unit, paths.time * 3600, paths.reading / 1000, start=0.01), 0.025)
    same = dl.analyze(dl.Paths(paths.unit, paths.time, paths.reading, start=10), 25)
    assert other.quantiles.to_numpy() / 3600 == pytest.approx(same.quantiles.to_numpy(), rel=0.01)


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
    assert short.covered is None and "no backtest" in short.summary


def test_paths_that_wander_more_than_any_model_allows_widen_the_intervals():
    rng, design = np.random.default_rng(0), dl.Paths.design(np.arange(1.0, 21), 40)
    smooth = design.with_values(design.accumulate(1 + design.accumulate(rng.normal(0, 0.06, design.n_readings))))
    plain = dl.LinearWiener(1, 0.1, 0.2).simulate_like(design, rng)
    assert dl.analyze(smooth, 18)._forecast.misfit > 1.1 > dl.analyze(plain, 18)._forecast.misfit


def test_one_screen_and_the_full_tables():
    analysis = case("saturating")
    screen, full = repr(analysis), repr(analysis.full())
    assert len(screen.splitlines()) <= 32 and analysis.answer in screen and "Patterns in the residuals" not in screen
    assert "at 80 °C, then at its own stress" in screen and "activation energy" in screen
    assert all(
        title in full for title in ("Models, best first", "Parameters of", "Reliability", "Patterns in the residuals")
    )
    assert len(analysis.cautions) == len(set(analysis.cautions)) <= 5
    stored = json.loads(analysis.to_json())
    assert (
        stored["weights"] == analysis.weights.to_dict() and stored["backtest"]["covered"] == analysis.backtest.covered
    )


@pytest.mark.parametrize("seed", range(5))
def test_spikes_are_found_and_nothing_else_is(seed):
    rng, times = np.random.default_rng(seed), np.arange(1.0, 41)
    for model in (dl.LinearWiener(1, 0.2, 0.5, 0.5), dl.GammaProcess(0, 5.0), dl.WienerProcess(0, 4)):
        paths = model.simulate(times, 10, rng=rng)
        assert not find_spikes(paths).any() and not find_spikes(paths.with_values(paths.value.round())).any()
        assert not find_spikes(paths.with_values(paths.value + 30 * (paths.time > 20))).any()  # a step stays
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.1).simulate(times, 10, rng=rng)
    rows = 40 * np.arange(10) + rng.integers(0, 38, 10)
    moved = np.isin(np.arange(400), [*rows, rows[0] + 1])
    assert np.array_equal(find_spikes(paths.with_values(paths.value + moved * rng.choice([-12, 12]))), moved)


def test_thinning_keeps_each_units_last_reading():
    paths = dl.WienerProcess(0, 1).simulate(np.arange(1.0, 301), 2, rng=0)
    few = thinned(paths.without((paths.index == 1) & (paths.time > 7)))
    assert few.counts.tolist() == [25, 7] and set(few.dt[:25]) == {12} and few.time[24] == 300


def test_first_crossings_interpolate():
    paths = dl.Paths([1, 1, 1, 2, 3], [1, 2, 3, 4, 1], [1, 3, 1, 8, 1])
    assert first_crossings(paths, np.full(3, 2.0)).tolist() == [1.5, 1, np.inf]


def test_intervals_hold_simulated_failures():
    scores = []
    for seed in range(4):
        whole = dl.GammaProcess(0, 0.05, spread=0.2).simulate(np.arange(1, 801) / 20, 20, rng=seed)
        table = dl.analyze(whole.without((whole.time % 1 > 0) | (whole.time > 7)), 10, level=0.8).remaining
        left = first_crossings(whole, np.full(20, 10.0)) - 7
        scores += list(((table["lower"] < left) & (left < table["upper"]))[left > 0])
    assert abs(np.mean(scores) - 0.8) < special.ndtri(0.999) * np.sqrt(0.16 / len(scores))
