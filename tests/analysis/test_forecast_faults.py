"""Kinds of data on which a forecast could mislead: uneven starts, fleets, a wrong link, and very few units."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.analysis.forecast import landmark
from degradlib.analysis.forecast.population import Record
from degradlib.cautions import has_caution
from degradlib.display import amount

CASES = Path(__file__).parent / "cases"


def falling_from_uneven_starts():
    rng = np.random.default_rng(0)
    times = np.arange(6.0)
    readings = rng.normal(100, 5, (20, 1)) - rng.normal(1, 0.1, (20, 1)) * times + rng.normal(0, 0.1, (20, 6))
    return dl.Paths(np.repeat(np.arange(20), 6), np.tile(times, 20), readings.ravel(), falling=True)


def test_starts_that_differ_by_more_than_the_wear_seen_make_no_unit_fail_at_once():
    analysis = dl.analyze(falling_from_uneven_starts(), 50, times=0.001)
    life, lower = analysis.quantiles.loc[0.1, ["life", "lower"]]
    assert life == pytest.approx(42, rel=0.2) and 10 < lower < 42
    assert analysis.reliability["lower"].item() > 0.999


def test_early_life_is_zero_only_if_a_tested_unit_started_past_the_threshold():
    paths = falling_from_uneven_starts()
    lowest = paths.starts.min()
    assert dl.analyze(paths, lowest - 0.1).quantiles["lower"].min() > 0
    assert dl.analyze(paths, lowest + 0.1).quantiles["lower"].min() == 0


def test_a_plateau_that_every_unit_has_survived_has_a_lower_limit_near_the_length_of_the_test():
    lower = dl.analyze(dl.read_paths(CASES / "plateau.csv"), 10).quantiles["lower"]
    assert lower.between(250, 1500).all()


def straight_units(counts, rng):
    lives = 10 * np.exp(rng.normal(0, 0.3, len(counts)))
    design = dl.Paths.design(np.arange(1.0, 16), len(counts))
    paths = design.with_values(10 * design.time / lives[design.index] + rng.normal(0, 0.02, design.n_readings))
    return paths.without(paths.time > counts[paths.index]), lives - counts


def test_a_fleet_is_forecast_closely_and_evenly_over_ages_that_tested_units_lived_through():
    rng = np.random.default_rng(0)
    analysis = dl.analyze(straight_units(np.full(30, 15), rng)[0], 10)
    young, left = straight_units(rng.integers(3, 6, 400), rng)
    table = analysis.predict(young, within=4).sort_index()
    assert table["chance"].sum() == pytest.approx(np.sum(left <= 4), rel=0.05)
    assert np.mean(left < table["lower"]) < 0.04 and np.mean(left > table["upper"]) < 0.04
    assert (table["upper"] / table["lower"]).median() < 1.15


def test_the_regression_does_not_pull_a_slow_unit_to_the_average_where_its_pace_fixes_its_life():
    rates = np.exp(0.3 * stats.norm.ppf(np.arange(0.5, 20) / 20))
    features = np.column_stack([10 - 2 * rates, rates, rates])
    own = features[[0, -1]]
    found = landmark._regress(features[None], 5 / rates[None], np.full(20, True), own, np.zeros(2, int), 3.0)
    assert np.exp(found.centre) == pytest.approx(5 / rates[[0, -1]], rel=0.01)


def under_stress(rate_in_use):
    """Three units at each of three loads. Those at the two high loads follow the inverse power law."""
    rng = np.random.default_rng(1)
    design = dl.Paths.design(np.arange(1.0, 13), 15, stress=[10] * 3 + [20] * 6 + [30] * 6)
    rates = np.where(design.stress == 10, rate_in_use, design.stress / 10) * rng.lognormal(0, 0.03, 15)[design.index]
    return design.with_values(rates * design.time + rng.normal(0, 0.02, design.n_readings))


def test_survivors_at_the_use_condition_that_contradict_the_forecast_come_first():
    analysis = dl.analyze(under_stress(0.3), 5, use=10, link="exponential", model="M2")
    first = analysis.cautions[0]
    assert first.code == "against-use-units" and analysis.answer.startswith(first)
    assert "0% had failed by 12" in first and "Suspect the exponential acceleration model" in first


@pytest.mark.parametrize("model", [None, "M1"])
def test_units_at_the_use_condition_that_agree_with_the_forecast_raise_no_doubt(model):
    for threshold in (5, 15):  # they fail, and they survive
        analysis = dl.analyze(under_stress(1), threshold, use=10, link="inverse-power", model=model)
        assert not any(caution.code.startswith("against") for caution in analysis.cautions)


def test_the_move_towards_the_failures_has_no_kink_at_any_one_of_them():
    lives = np.sort(np.random.default_rng(0).normal(0, 0.3, 12))
    scores = np.linspace(-2.5, 2.5, 51)
    record = Record(lives, np.inf, np.zeros(1), 0.8)
    for probability in (0.025, 0.5, 0.975):
        slopes = np.diff(record.moved(0.3 * scores + 0.2, scores, probability)) / np.diff(scores)
        assert slopes.min() > 0 and np.abs(np.diff(slopes)).max() < 0.12


def test_a_limit_that_other_draws_would_move_gets_a_caution(case):
    few = case("stability_early")
    caution = next(caution for caution in few.cautions if caution.code == "unsteady-limits")
    assert "the upper limit of the B10 life from" in caution
    assert not any("upper limit" in caution for caution in replace(few, side="lower").cautions)
    assert not any(has_caution(case(name).cautions, "unsteady-limits") for name in ("crack", "dips", "saturating"))


def test_the_life_table_gives_the_best_models_limits_beside_the_forecasts(case):
    analysis = case("crack")
    shown = next(table for table in analysis._tables() if table.key == "quantiles").shown
    assert shown.iloc[:, 3:].to_numpy().tolist() == analysis.single[["lower", "upper"]].map(amount).to_numpy().tolist()
    assert "Lower 95%, best model" in repr(analysis) and "only if 'paris' is right" in repr(analysis)
    assert "best model" not in repr(case("crack", model="paris"))


def test_the_record_that_a_report_quotes_is_that_of_the_book(case):
    heading, _, *rows = (Path(__file__).parents[2] / "book/_forecasts_later.txt").read_text().splitlines()[:4]
    tests = int(heading.split()[2])
    forecast, best = (round(tests * float(row.split("|")[4])) for row in rows)
    quoted = f"{tests} real tests stopped early, 95% intervals held the true median life in {forecast} and in {best},"
    assert quoted in repr(case("crack"))


def test_a_named_curves_remaining_life_agrees_with_its_exact_integrals():
    truth = dl.GeneralPath("power", {"log_rate": 0, "power": 1.3}, {"log_rate": 0.2}, noise_sd=0.1, diffusion=0.2)
    analysis = dl.analyze(truth.simulate(np.arange(1.0, 6), 25, rng=0), 20, model="power")
    paths = analysis.paths.select([1, 2])
    exact = [life.ppf([0.5, 0.025, 0.975]) for life in analysis.fit.model.remaining_life(paths, 20)]
    assert analysis.remaining.loc[[1, 2], ["remaining", "lower", "upper"]].to_numpy() == pytest.approx(
        np.array(exact), rel=0.05
    )


def test_a_curves_limits_by_the_tangent_are_those_of_the_exact_gradient(monkeypatch):
    truth = dl.GeneralPath("power", {"log_rate": 0, "power": 0.7}, {"log_rate": 0.3}, noise_sd=0.1)
    fit = dl.GeneralPath.fit(truth.simulate(np.arange(1.0, 6), 12, rng=0), "power")
    quick = [*fit.quantile(0.01, 4), *fit.mttf(4)]
    monkeypatch.setattr(dl.GeneralPath, "_costly_life", False)
    exact = [*fit.quantile(0.01, 4), *fit.mttf(4)]
    assert quick == pytest.approx(exact, rel=1e-3) and quick != exact
