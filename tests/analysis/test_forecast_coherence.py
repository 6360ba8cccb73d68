"""What must hold of any forecast, whatever its data."""

import pickle

import numpy as np
import pytest

import degradlib as dl

LIMITS = ["life", "lower", "upper"]
SHARES = (0.01, 0.1, 0.3, 0.5, 0.9)


@pytest.fixture(scope="module")
def two_populations():
    """Fifteen units, of which the weak ones pass a threshold of 6 during the test."""
    return dl.InverseGaussianMixture(1.5, 0.85, 30, 0.3).simulate(np.arange(1, 11) / 2, 15, rng=2)


@pytest.mark.parametrize("name", ["crack", "all_failed", "saturating", "stability_early"])
@pytest.mark.parametrize("level", [0.6, 0.95])
def test_reliability_and_quantiles_are_inverses_limits_included(case, name, level):
    analysis = case(name, quantiles=SHARES, level=level)
    for column, inverse in zip(LIMITS, ["reliability", "lower", "upper"], strict=True):
        times = analysis.quantiles[column]
        times = times[(times > 0) & (times < np.inf)]
        assert len(times) >= 3
        assert analysis.reliability_at(times)[inverse].tolist() == pytest.approx(1 - times.index, abs=1e-6)


def test_no_figure_falls_as_the_threshold_moves_further_off(two_populations, case):
    for paths, thresholds in [
        (two_populations, np.arange(4, 9.1, 0.5)),
        (case("stability_wide").paths, [50, 49, 48.5, 48, 47]),
    ]:
        tables = [dl.analyze(paths, threshold, quantiles=SHARES).quantiles[LIMITS] for threshold in thresholds]
        lives = np.array(tables)
        assert np.all(lives[1:] >= lives[:-1]) and np.all(lives[-1, 1:-1, 0] > 1.5 * lives[0, 1:-1, 0])


@pytest.mark.parametrize("tested", [40, 70, 100])
def test_the_answer_is_continuous_in_the_use_condition_at_each_tested_stress(tested):
    truth = dl.LinearWiener(0.2, 0.04, 0.1, 0.05, stress_effect=1.5, link=dl.Arrhenius(40, 100))
    paths = truth.simulate(np.arange(1.0, 9), 9, stress=[40, 70, 100] * 3, rng=0)
    at, beside = (dl.analyze(paths, 12, use=use) for use in (tested, tested - 0.01))
    assert beside.quantiles[LIMITS].to_numpy() == pytest.approx(at.quantiles[LIMITS].to_numpy(), rel=0.01)
    left = ["remaining", "lower", "upper"]
    assert beside.remaining[left].to_numpy() == pytest.approx(at.remaining[left].to_numpy(), rel=0.01)


@pytest.mark.parametrize("name", ["stability_early", "stability_wide", "crack", "no_zero_row"])
def test_with_no_failures_the_estimate_lies_among_its_own_models(case, name):
    analysis = case(name)
    lives = [analysis.life_of(analysis.fits[model].model).ppf(0.1) for model in analysis.weights.index]
    assert analysis.failures.empty and 0.97 * min(lives) < analysis.quantiles.loc[0.1, "life"] < 1.03 * max(lives)


@pytest.mark.parametrize("seed", range(2))
def test_the_unit_of_time_and_the_order_of_rows_change_nothing(seed):
    truth = [dl.LinearWiener(1, 0.2, 0.25, 0.15, power=0.8), dl.GammaProcess(0, 0.1, spread=0.2)][seed]
    paths = truth.simulate(np.arange(1.0, 9), 10, rng=seed)
    order = np.random.default_rng(seed).permutation(paths.n_readings)
    first = dl.analyze(paths, 9)
    other = dl.analyze(dl.Paths(paths.unit[order], 3600 * paths.time[order], paths.value[order]), 9)
    assert other.quantiles[LIMITS].to_numpy() / 3600 == pytest.approx(first.quantiles[LIMITS].to_numpy(), rel=0.01)
    left = ["remaining", "lower", "upper"]
    assert other.remaining[left].to_numpy() / 3600 == pytest.approx(first.remaining[left].to_numpy(), rel=0.01)


def test_a_run_repeats_exactly_and_survives_pickling(two_populations):
    first = dl.analyze(two_populations, 6)
    again = dl.analyze(two_populations.with_values(two_populations.value), 6)
    for other in (again, pickle.loads(pickle.dumps(again))):
        assert other.quantiles.equals(first.quantiles) and other.remaining.equals(first.remaining)


def test_limits_nest_and_a_one_sided_bound_is_the_end_of_a_narrower_interval(case):
    wide, narrow, bound = case("crack"), case("crack", level=0.9), case("crack", side="lower")
    for table in ("quantiles", "remaining"):
        outer, inner, one_sided = (getattr(analysis, table) for analysis in (wide, narrow, bound))
        assert np.all((outer["lower"] < inner["lower"]) & (inner["upper"] < outer["upper"]))
        assert one_sided["lower"].tolist() == pytest.approx(inner["lower"].tolist())
    assert wide.mttf.lower < narrow.mttf.lower == pytest.approx(bound.mttf.lower)


def test_the_last_prediction_band_ends_at_the_remaining_life(case):
    analysis = case("crack")
    ends = analysis.fans().groupby(level=0).last()[["time", "lower", "upper"]]
    ages = analysis.remaining[["remaining", "lower", "upper"]].add(analysis.remaining["last_time"], axis=0)
    assert ends.to_numpy() == pytest.approx(ages.to_numpy())
