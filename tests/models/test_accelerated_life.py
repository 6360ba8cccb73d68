import pickle

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.cautions import has_caution
from degradlib.inference.optimize import jacobian
from degradlib.models.lifetime.accelerated import design_of
from degradlib.models.lifetime.likelihood import Likelihood

LINK = dl.Arrhenius(use=40, top=125)
TRUTH = dl.AcceleratedLife("weibull", mu=11, sigma=0.5, stress_effect=4, link=LINK)
OVENS = [85, 105, 125]
STEPS = dl.StressSchedule([85, 125], [2000])


def speed(celsius):
    return np.exp(4 * (1 / 313.15 - 1 / (celsius + 273.15)) / (1 / 313.15 - 1 / 398.15))


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("stepped", [False, True])
def test_the_likelihood_of_every_kind_of_row_agrees_with_scipy(distribution, stepped):
    in_use = stats.weibull_min(2, scale=np.exp(11)) if distribution == "weibull" else stats.lognorm(0.5, 0, np.exp(11))
    late = speed(125) if stepped else speed(85)

    def aged(time):
        return speed(85) * min(time, 2000) + late * max(time - 2000, 0)

    def sf(time):
        return in_use.sf(aged(time))

    lower = [900, 2500, 2500, 0, 1500, 2200, 2600]
    upper = [900, 2500, np.inf, 2100, 2400, 2200, np.inf]
    entry = [0, 0, 0, 0, 1000, 2100, 500]
    expected = [
        in_use.pdf(aged(900)) * speed(85),
        in_use.pdf(aged(2500)) * late,
        sf(2500),
        1 - sf(2100),
        (sf(1500) - sf(2400)) / sf(1000),
        in_use.pdf(aged(2200)) * late / sf(2100),
        sf(2600) / sf(500),
    ]
    lives = dl.Lifetimes.between(lower * 2, upper * 2, range(1, 15), entry * 2, stress=STEPS if stepped else 85)
    model = dl.AcceleratedLife(distribution, 11, 0.5, stress_effect=4, link=LINK)
    assert model.unit_logliks(lives) == pytest.approx(np.log(expected * 2))
    assert model.loglik(lives) == pytest.approx(np.arange(1, 15) @ np.log(expected * 2))


def test_simulated_lives_carried_to_the_use_condition_follow_its_distribution():
    schedules = [STEPS, dl.StressSchedule([125, 85, 105], [300, 900]), dl.StressSchedule([105])]
    lives = TRUTH.simulate(6000, stress=schedules * 2000, rng=0)
    assert stats.kstest(TRUTH.in_use(lives).time, TRUTH.life().cdf).pvalue > 0.01
    assert TRUTH.life(105).scale == pytest.approx(np.exp(11) / speed(105))


@pytest.mark.parametrize("stress", [OVENS * 15, STEPS])
@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "exponential"])
def test_the_general_maximiser_finds_the_same_maximum(stress, distribution):
    lives = TRUTH.simulate(45, end=3000, stress=stress, rng=2)
    fit = dl.AcceleratedLife.fit(lives, distribution, link=LINK)
    start = fit.model.with_parameters({"mu": 10, "stress_effect": 3})
    assert dl.maximize_model(start, fit.free, lives).parameters() == pytest.approx(fit.model.parameters(), rel=1e-5)
    assert ("sigma" in fit.free) == (distribution != "exponential")


def test_a_new_test_keeps_each_oven_its_items_and_its_end():
    lives = TRUTH.simulate(300, end=[5000, 2000, 800] * 100, stress=OVENS * 100, rng=3)
    again = TRUTH.simulate_like(lives, rng=4)
    assert again.to_frame().groupby("stress")["time"].agg(["max", "size"]).values.tolist() == [
        [5000, 100],
        [2000, 100],
        [800, 100],
    ]


def test_expected_information_is_the_observed_information_of_a_large_test():
    fit = dl.AcceleratedLife.fit(TRUTH.simulate(30_000, end=3000, stress=OVENS * 10_000, rng=5), link=LINK)
    assert fit.covariance("expected").to_numpy() == pytest.approx(fit.covariance().to_numpy(), rel=0.05)


def test_a_fit_with_two_stresses_is_saved_and_pickled(tmp_path):
    links = [LINK, dl.InversePower(use=5, top=10)]
    truth = dl.AcceleratedLife("lognormal", 11, 0.7, stress_effect=(3, 1), link=links)
    fit = truth.fit(truth.simulate(60, 9000, stress=[[85, 10], [125, 6], [125, 10]] * 20, rng=6), "lognormal", links)
    for copy in (dl.load_fit(fit.save(tmp_path / "fit.json")), pickle.loads(pickle.dumps(fit))):
        assert copy.quantile(0.1, stress=(60, 6)) == pytest.approx(fit.quantile(0.1, stress=(60, 6)))
    by_hand = fit.estimate(lambda model: model.life((60, 6)).ppf(0.1), method="profile")
    assert fit.quantile(0.1, stress=(60, 6), method="profile") == pytest.approx(by_hand)


def test_tests_that_cannot_show_the_acceleration_say_what_they_can_show():
    stress = [85, 85, 105, 105, 125, 125]
    for failed, error, words in [
        ([0, 0, 0, 0, 0, 0], dl.FitError, "no failures.*lower bound"),
        ([0, 0, 0, 0, 1, 1], dl.FitError, "at the stress 125.*lower bound"),
        ([0, 0, 1, 1, 0, 0], dl.FitError, "at the stress 105"),
        ([0, 0, 0, 1, 0, 1], dl.FitError, "no maximum"),
    ]:
        with pytest.raises(error, match=words):
            dl.AcceleratedLife.fit(dl.Lifetimes([1, 1, 3, 4, 1, 2], failed, stress=stress), link=LINK)
    with pytest.raises(dl.DataError, match="one stress, 85"):
        dl.AcceleratedLife.fit(dl.Lifetimes([1, 2, 3], [1, 1, 1], stress=85), link=LINK)
    with pytest.raises(dl.DataError, match="no stress"):
        dl.AcceleratedLife.fit(dl.Lifetimes([1, 2, 3], [1, 1, 1]), link=LINK)


def test_life_that_grows_with_stress_is_cautioned():
    lives = dl.Lifetimes([1, 2, 30, 50], [1, 1, 1, 1], stress=[85, 85, 125, 125])
    assert has_caution(dl.AcceleratedLife.fit(lives, link=LINK).notes, "slower-under-stress")


@pytest.mark.parametrize(
    "stress", [[60, 80, 100] * 10, dl.StressSchedule([60, 80, 100], [4, 7])], ids=["constant", "steps"]
)
@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_the_likelihood_that_is_searched_has_the_models_values_and_its_own_derivatives(distribution, stress):
    model = dl.AcceleratedLife(distribution, 4, 0.5, stress_effect=3, link=dl.Arrhenius(20, 100))
    ages = model.simulate(30, stress=stress, rng=0).time
    kind = np.arange(30) % 5  # a failure time, a survivor, an interval, a first inspection, and a late entry
    lower = np.select([kind == 2, kind == 3], [0.7 * ages, 0.0], ages)
    lives = dl.Lifetimes.between(lower, np.where(kind == 1, np.inf, ages), entry=(kind == 4) * ages / 2, stress=stress)
    likelihood = Likelihood(lives, model.standard, design=design_of(model.link, lives.histories.levels))
    point = likelihood.point(np.array([model.mu, model.stress_effect]), model.sigma)
    assert likelihood.value(point) == pytest.approx(model.loglik(lives), rel=1e-12)
    gradient, hessian = likelihood.derivatives(point)
    axes = np.eye(4)[:, :3]
    assert gradient[:3] == pytest.approx(jacobian(likelihood.value, point, axes), rel=1e-5)
    assert hessian == pytest.approx(jacobian(lambda x: likelihood.derivatives(x)[0][:3], point, axes), rel=1e-5)


def test_a_model_called_exponential_is_exponential():
    link = dl.Arrhenius(40, 125)
    with pytest.raises(dl.DataError, match="sigma of 1"):
        dl.AcceleratedLife("exponential", 11, 0.5, stress_effect=4, link=link)
    assert dl.AcceleratedLife("exponential", 11, stress_effect=4, link=link).life().ppf(0.1) == pytest.approx(
        6308.4, abs=0.1
    )
