from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import degradlib as dl
from degradlib.models.mixture.groups import OneGroupError

MIX = dl.WienerMixture(0.03, 0.01, 0.15, 0.02, 0.02, 0.08)
TIMES = 8.0 * np.arange(1, 13)


def covariance(model, times):
    """Of a unit's readings, given its rate."""
    clock = times**model.power
    return model.diffusion**2 * np.minimum.outer(clock, clock) + model.noise_sd**2 * (
        np.eye(len(times)) + model.noisy_start
    )


@pytest.mark.parametrize("noisy_start", [False, True])
def test_the_likelihood_and_the_estimated_rate_are_those_of_dense_matrices(noisy_start):
    model = replace(MIX, power=0.8, noise_sd=0.06, noisy_start=noisy_start)
    paths = model.simulate([3, 10, 11, 40, 90], 6, rng=1)
    paths = paths.without(np.arange(paths.n_readings) % 7 == 0)
    for unit in range(paths.n_units):
        times, values = paths.time[paths.index == unit], paths.value[paths.index == unit]
        clock, matrix = times**0.8, covariance(model, times)
        weak, normal = (
            share
            * stats.multivariate_normal(rate * clock, matrix + np.outer(clock, clock) * (0.15 * rate) ** 2).pdf(values)
            for share, rate in ((0.08, 0.03), (0.92, 0.01))
        )
        assert model.unit_logliks(paths)[unit] == pytest.approx(np.log(weak + normal))
        assert model.weak_probability(paths)[unit] == pytest.approx(weak / (weak + normal))
        solved = np.linalg.solve(matrix, clock)
        assert model.estimated_rates(paths)[paths.last[unit]] == pytest.approx(solved @ values / (solved @ clock))


@pytest.mark.parametrize("noisy_start", [False, True])
def test_the_fit_recovers_the_truth_and_the_kind_of_start(noisy_start):
    truth = replace(MIX, power=0.9, noise_sd=0.05, noisy_start=noisy_start)
    fit = dl.WienerMixture.fit(truth.simulate(TIMES, 600, rng=2), None)
    table = fit.summary()
    assert fit.model.noisy_start == noisy_start and fit.loglik > truth.loglik(fit.data)
    assert np.all(np.abs(table["estimate"] - list(truth.parameters().values())) < 3.5 * table["se"])
    assert dl.maximize_model(truth, fit.free, fit.data).loglik(fit.data) == pytest.approx(fit.loglik, abs=1e-6)


def test_the_fit_does_not_depend_on_the_units_of_measurement():
    paths = MIX.simulate(TIMES, 80, rng=3)
    first = dl.WienerMixture.fit(paths).model
    second = dl.WienerMixture.fit(dl.Paths(paths.unit, paths.time * 3600, paths.value * 1e-6)).model
    factors = [1e-6 / 3600, 1e-6 / 3600, 1, 1e-6 / 60, 1e-6, 1, 1]
    expected = np.multiply(list(first.parameters().values()), factors)
    assert list(second.parameters().values()) == pytest.approx(expected, rel=1e-4)


def test_a_source_of_variation_that_is_absent_is_estimated_at_zero_and_the_fit_is_saved(tmp_path):
    fit = dl.WienerMixture.fit(dl.datasets.simulated_lasers())
    assert fit.boundary == ("rate_cv", "noise_sd") and fit.model.weak_share == pytest.approx(0.29, abs=0.005)
    assert dl.load_fit(fit.save(tmp_path / "fit.json")).model == fit.model


@pytest.mark.parametrize("times", [[96], [48, 96]])
def test_too_few_readings_to_tell_the_diffusion_still_give_the_groups(times):
    fit = dl.WienerMixture.fit(MIX.simulate(times, 400, rng=4))
    assert "diffusion" not in fit.free and fit.model.weak_rate == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("sigma", [0, 0.15, 0.5])
def test_one_group_is_not_taken_for_two_even_with_a_long_tail(sigma):
    rng = np.random.default_rng(5)
    paths = dl.LinearWiener(0, 0, 0.01, 0.02).simulate(TIMES, 300, rng=rng)
    rates = 0.01 * rng.lognormal(0, sigma, 300)
    with pytest.raises(OneGroupError):
        dl.WienerMixture.fit(paths.with_values(paths.value + rates[paths.index] * paths.time))


def test_life_is_the_first_passage_of_simulated_units():
    paths = replace(MIX, noise_sd=0).simulate(np.arange(1, 401) / 4, 4000, rng=6)
    failed = np.mean(paths.value.reshape(4000, -1).max(axis=1) >= 1.2)
    assert MIX.life(1.2).cdf(100) == pytest.approx(failed, abs=0.03)


def test_it_is_no_candidate_in_an_analysis():
    analysis = dl.analyze(MIX.simulate(TIMES[:4], 12, rng=7), 3)
    assert not any(isinstance(fit.model, dl.WienerMixture) for fit in analysis.fits.values())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"normal_rate": 0.04}, "above normal_rate"),
        ({"rate_cv": -1}, "rate_cv"),
        ({"diffusion": 0, "noise_sd": 0}, "zero"),
    ],
)
def test_bad_parameters(change, words):
    with pytest.raises(dl.DataError, match=words):
        replace(MIX, **change)
