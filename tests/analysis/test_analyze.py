import json
import os
from pathlib import Path

import numpy as np
import pytest

import degradlib as dl
from degradlib import storage

TIMES = np.arange(1.0, 11)


@pytest.fixture(scope="module")
def noisy():
    return dl.LinearWiener(1, 0.2, 0, 0.8).simulate(TIMES, 40, rng=0)


def codes(analysis):
    return {caution.code for caution in analysis.cautions}


def shared(name):
    path = Path(os.environ.get("DEGRADLIB_DATA", "absent")) / name
    if not path.exists():
        pytest.skip(f"{name} is not in the folder named by DEGRADLIB_DATA")
    return path


def test_the_true_family_wins_and_the_rest_are_explained(noisy):
    analysis = dl.analyze(noisy, 20)
    assert analysis.model.startswith("M1") and analysis.ranking["aic"].round(6).is_monotonic_increasing
    assert "always rise" in analysis.left_out["gamma"] and {"M0", "mixture, power time", "free-form"} <= {
        *analysis.fits,
        *analysis.left_out,
    }
    truth = dl.LinearWiener(1, 0.2, 0, 0.8).life(20).ppf(0.1)
    assert analysis.quantiles.loc[0.1, "lower"] < truth < analysis.quantiles.loc[0.1, "upper"]
    assert not analysis.checks["doubt"].any()
    assert "short-of-the-threshold" in codes(analysis) and "short-of-the-threshold" not in codes(dl.analyze(noisy, 10))


def test_a_wrong_model_and_a_far_threshold_draw_cautions(noisy):
    cautions = " ".join(dl.analyze(noisy, 200, model="M2").cautions)
    assert "Far extrapolation" in cautions and "correlation with the previous residual" in cautions


def test_a_falling_signal_from_100_gives_the_same_life(noisy):
    falling = dl.Paths(noisy.unit, noisy.time, 100 - noisy.value, falling=True, start=100)
    first, second = dl.analyze(noisy, 20), dl.analyze(falling, 80)
    assert second.quantiles.to_numpy() == pytest.approx(first.quantiles.to_numpy(), rel=1e-5)
    with pytest.raises(dl.DataError, match="Give 'start'"):
        dl.analyze(dl.Paths(noisy.unit, noisy.time, 100 - noisy.value), 80)


def test_likelihoods_of_different_observations_are_never_ranked_together():
    rising = dl.GammaProcess(log_rate=0, scale=1.0).simulate(TIMES, 15, rng=1)
    analysis = dl.analyze(rising.with_values(rising.value.round(1)), 20, resolution=0.1)
    assert "gamma" in analysis.fits and "cannot be compared" in analysis.left_out["M3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "M33"}, "Did you mean 'M3'"),
        ({"use": 20}, "no stress column"),
        ({"quantiles": [10]}, "between 0 and 1"),
        ({"model": "M4"}, "no life distribution"),
    ],
)
def test_bad_requests(noisy, options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.analyze(noisy, 20, **options)


def test_kelvin_is_not_taken_for_celsius(noisy):
    frame = noisy.to_frame().assign(**{"Temperature (K)": 300 + 50 * (noisy.index % 2)})
    assert dl.analyze(dl.read_paths(frame), 20, model="M3").link == dl.Arrhenius(300, 350, unit="K")


def test_names_stay_text_in_every_output(noisy):
    names = np.array(["<script>alert(1)</script>", "=1+1", "$\\oops$", *map(str, range(7))])
    few = noisy.select(noisy.labels[:10])
    analysis = dl.analyze(dl.Paths(names[few.index], few.time, few.value), 20)
    assert "<script>" not in analysis._repr_html_() and "&lt;script&gt;" in analysis._repr_html_()
    assert "\n'=1+1," in storage.csv_text(analysis.remaining)
    assert {row["unit"] for row in json.loads(analysis.to_json())["remaining"]} == set(names)
    dl.plots.remaining(analysis.remaining).figure.canvas.draw()


@pytest.mark.parametrize(
    ("name", "read", "threshold", "use", "reference", "tolerance"),
    [
        # Three of the 15 lasers failed, the first two at 3,374 and 3,523 hours.
        ("laser.txt", {}, 10, None, 3450, 0.05),
        # The general path model that generated these data, fitted exactly.
        ("device_b_simulated.csv", {"falling": True}, -0.5, 80, 121_252, 0.1),
    ],
)
def test_public_files_give_the_b10_life_found_by_another_route(name, read, threshold, use, reference, tolerance):
    analysis = dl.analyze(dl.read_paths(shared(name), **read), threshold, use=use)
    assert analysis.quantiles.loc[0.1, "life"] == pytest.approx(reference, rel=tolerance)


def test_the_resistors_median_life_at_a_tested_stress_is_the_one_observed():
    paths = dl.read_paths(shared("carbon_film_resistor.csv"))
    hot = paths.select(paths.labels[paths.stress[paths.last] == 173])
    lives = [np.interp(5, hot.value[hot.index == k], hot.time[hot.index == k]) for k in range(hot.n_units)]
    median = dl.analyze(paths, 5, use=173).quantiles.loc[0.5, "life"]
    assert median == pytest.approx(np.median(lives), rel=0.15)


def test_remaining_life_covers_with_parameters_fitted_to_ten_units():
    def trial(rng):
        drifts = rng.normal(1, 0.15, 10)
        levels = np.cumsum(rng.normal(drifts[:, None], 0.3, (10, 5)), axis=1)
        fit = dl.LinearWiener.fit(dl.Paths.design(TIMES[:5], 10).with_values(levels.ravel()), "M3")
        table, gaps = dl.remaining_life(fit, 10, level=0.9), 10 - levels[:, -1]
        return np.mean(
            table["lower"].le(lives := rng.wald(gaps / drifts, (gaps / 0.3) ** 2)) & table["upper"].ge(lives)
        )

    shares = dl.replicate(trial, 100, rng=0).values
    assert abs(np.mean(shares) - 0.9) < 3 * np.std(shares) / np.sqrt(len(shares))


@pytest.fixture(scope="module")
def stressed():
    truth = dl.LinearWiener(0.05, 0.005, 0.05, stress_effect=3, link=dl.Arrhenius(20, 100))
    return truth.simulate(TIMES[:6], 12, stress=[60, 80, 100] * 4, rng=0)


@pytest.mark.parametrize("options", [{}, {"level": 0.8}, {"information": "robust"}])
def test_one_model_alone_gives_the_intervals_of_its_fit(noisy, options):
    analysis, fit = dl.analyze(noisy, 20, model="M1", times=[15, 22], **options), dl.LinearWiener.fit(noisy, "M1")
    tenth = fit.estimate(lambda model: model.life(20).ppf(0.1), scale="log", **options)
    working = fit.band(lambda model: model.life(20).sf([15, 22]), scale="logit", **options)
    assert analysis.quantiles.loc[0.1].tolist() == pytest.approx(list(tenth))
    assert analysis.reliability.to_numpy() == pytest.approx(working.to_numpy())
    assert analysis.remaining.equals(dl.remaining_life(fit, 20, options.get("level", 0.95)))
    assert analysis.weights.to_dict() == {"M1": 1}


def test_the_forecast_follows_the_kind_of_information(noisy):
    hessian, robust = (dl.analyze(noisy, 12, information=kind).quantiles for kind in ("hessian", "robust"))
    assert robust["life"].tolist() == pytest.approx(hessian["life"].tolist(), rel=0.01)
    assert np.abs(robust["se"] / hessian["se"] - 1).max() > 0.01


def test_remaining_life_moves_with_stress(stressed):
    analysis = dl.analyze(stressed, 10, use=20, model="M3")
    fit, hot = analysis.fit, stressed.stress[stressed.last] == 100
    there = dl.remaining_life(fit, 10, stress=100)["remaining"]
    assert (analysis.remaining["remaining"] / there).tolist() == pytest.approx(
        [np.exp(fit.model.stress_effect)] * 12, rel=0.05
    )
    assert analysis.remaining["own_remaining"][hot].tolist() == pytest.approx(there[hot].tolist())


@pytest.mark.parametrize("model", [None, "M3"])
def test_a_stress_of_use_far_from_the_test_draws_a_caution(stressed, model):
    far, near = (" ".join(dl.analyze(stressed, 5, use=use, model=model).cautions) for use in (20, 55))
    assert "times that at the nearest stress" in far and "nearest stress" not in near


@pytest.mark.parametrize("model", [None, "M3"])
def test_models_that_disagree_draw_a_caution(model):
    paths = dl.LinearWiener(1, 0.1, 0.5).simulate(TIMES[:4], 10, rng=3)
    far, near = (" ".join(dl.analyze(paths, threshold, model=model).cautions) for threshold in (200, 4))
    assert "Models that fit about as well differ" in far and "about as well" not in near


def test_one_quantile_or_time_need_not_be_in_a_list(noisy):
    analysis = dl.analyze(noisy, 20, quantiles=0.1, times=18)
    assert list(analysis.quantiles.index) == [0.1] and list(analysis.reliability.index) == [18]


def test_two_stresses_reach_the_forecast():
    links = [dl.Arrhenius(40, 130), dl.InversePower(20, 40)]
    truth = dl.LinearWiener(0.1, 0.01, 0.05, stress_effect=(2.0, 0.7), link=links)
    paths = truth.simulate(TIMES[:5], 16, stress=np.tile([[70, 30], [130, 30], [70, 40], [130, 40]], (4, 1)), rng=0)
    analysis = dl.analyze(paths, 6, use=[40, 20], link=["arrhenius", "inverse-power"])
    assert analysis.quantiles.loc[0.5, "lower"] < truth.life(6).median() < analysis.quantiles.loc[0.5, "upper"]
    assert "at 40 °C and stress 20" in analysis.answer and "exponent" in repr(analysis)
    assert json.loads(analysis.to_json())["use"] == [40, 20] and set(analysis.remaining["own_stress2"]) == {30, 40}


def test_a_curve_alone_gives_nearly_the_intervals_of_its_fit():
    truth = dl.GeneralPath("power", {"log_rate": 1, "power": 0.6}, {"log_rate": 0.3}, noise_sd=0.1, diffusion=0.1)
    analysis = dl.analyze(truth.simulate(TIMES, 20, rng=0), 9, model="power", times=[10, 15])
    tenth = analysis.fit.estimate(lambda model: model.life(9).ppf(0.1), scale="log")
    working = analysis.fit.band(lambda model: model.life(9).sf([10, 15]), scale="logit")
    assert analysis.quantiles.loc[0.1].tolist() == pytest.approx(list(tenth), rel=0.05)
    assert analysis.reliability.to_numpy() == pytest.approx(working.to_numpy(), rel=0.1)
