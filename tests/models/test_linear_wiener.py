import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import degradlib as dl
from degradlib.models.linear import pseudo_failure
from degradlib.models.linear.wiener import VARIANTS

TRUTH = dl.LinearWiener(drift=1.0, drift_sd=0.3, diffusion=0.4, noise_sd=0.3)
LINK = dl.Arrhenius(use=20, top=100)
CURVED = dl.LinearWiener(1.0, 0.3, 0.4, 0.3, power=0.7, stress_effect=1.2, link=LINK)


def ragged(model, units=12, seed=0):
    """Units with their own times, numbers of readings and steps in stress."""
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(units), rng.integers(1, 9, units))
    time = rng.uniform(0.1, 10, len(unit))
    stress = np.where(time > 5, 100, 20 + 40 * (unit % 2)) if model.link else None
    return model.simulate_like(dl.Paths(unit, time, 0 * time, stress), rng)


def dense(model, paths, unit):
    t = model.clock(paths)[paths.index == unit]
    brownian = model.diffusion**2 * np.minimum.outer(t, t)
    return model.drift * t, model.drift_sd**2 * np.outer(t, t) + brownian + model.noise_sd**2 * np.eye(len(t))


@pytest.mark.parametrize("model", [TRUTH, CURVED, dl.LinearWiener(1, 0.3, 0, 0.2), dl.LinearWiener(-1, 0, 2)])
def test_likelihood_and_residuals_agree_with_scipy_multivariate_normal(model):
    paths = ragged(model)
    for unit in range(paths.n_units):
        (mean, covariance), rows = dense(model, paths, unit), paths.index == unit
        assert model.unit_logliks(paths)[unit] == pytest.approx(
            stats.multivariate_normal(mean, covariance).logpdf(paths.value[rows])
        )
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), paths.value[rows] - mean)
        assert model.residuals(paths)[rows] == pytest.approx(whitened)


@pytest.mark.parametrize(
    ("variant", "loglik", "values"),
    [
        ("M0", 69.280101, [0.00203687, 0.00042011, 0.0104238, 0.030907]),
        ("M1", -7.032381, [0.00204660, 0.00044644, 0.206005]),
        ("M2", 45.567703, [0.00203717, 0.0126571]),
        ("M3", 69.188414, [0.00203717, 0.00041805, 0.0107940]),
        ("M4", -363.135454, [0.00204660, 1.098698]),
        ("M5", 45.567703, [0.00203717, 0.0126571, 0]),
    ],
)
def test_the_lasers(lasers, variant, loglik, values):
    fit = dl.LinearWiener.fit(lasers, variant)
    assert fit.loglik == pytest.approx(loglik, abs=5e-7)
    assert list(fit.summary()["estimate"]) == pytest.approx(values, rel=2e-5)
    assert fit.boundary == (("noise_sd",) if variant == "M5" else ())


def test_m1_agrees_with_statsmodels_mixedlm():
    from statsmodels.api import MixedLM

    paths = ragged(dl.LinearWiener(1, 0.3, 0, 0.2), 40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = MixedLM(paths.value, paths.time[:, None], paths.index, paths.time[:, None]).fit(reml=False, gtol=1e-9)
    ours = dl.LinearWiener.fit(paths, "M1")
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-6)
    assert (ours.model.drift_sd**2, ours.model.noise_sd**2) == pytest.approx(
        (theirs.cov_re[0, 0], theirs.scale), rel=1e-4
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_general_optimiser_finds_nothing_higher(variant, seed):
    truth = CURVED if seed == 2 else TRUTH
    paths = ragged(truth, seed=seed)
    fit = dl.LinearWiener.fit(paths, variant, power=None if truth.link else 1.0, link=truth.link)

    def loss(x):
        return -fit.model.with_parameters(dict(zip(fit.free, np.abs(x), strict=True))).loglik(paths)

    assert fit.model.loglik(paths) == pytest.approx(fit.loglik)
    assert -optimize.minimize(loss, [truth.parameters()[name] for name in fit.free]).fun < fit.loglik + 1e-7


@pytest.mark.parametrize("power", [1.0, None])
@pytest.mark.parametrize(("clock", "gauge"), [(3.6e6, 1), (1e-3, 1e-6)])
def test_units_of_measurement_do_not_matter(clock, gauge, power):
    paths = ragged(TRUTH, 30)
    other = dl.Paths(paths.unit, paths.time * clock, paths.value * gauge)
    first, second = dl.LinearWiener.fit(paths, power=power), dl.LinearWiener.fit(other, power=power)
    assert second.loglik + paths.n_readings * np.log(gauge) == pytest.approx(first.loglik)
    for kind in ("expected", "hessian", "robust"):
        expected = first.estimate(lambda m: m.life(9).ppf(0.1), information=kind)
        found = second.estimate(lambda m: m.life(9 * gauge).ppf(0.1) / clock, information=kind)
        assert found == pytest.approx(expected, rel=1e-4)


def test_expected_information_agrees_with_the_dense_trace_formula():
    paths, values, information = ragged(CURVED), CURVED.parameters(), 0
    for unit in range(paths.n_units):
        inverse, slopes = np.linalg.inv(dense(CURVED, paths, unit)[1]), []
        for name, value in values.items():
            up, down = (dense(CURVED.with_parameters({name: value + h}), paths, unit) for h in (1e-6, -1e-6))
            slopes.append([(a - b) / 2e-6 for a, b in zip(up, down, strict=True)])
        information += np.array(
            [[m @ inverse @ n + np.trace(inverse @ s @ inverse @ t) / 2 for n, t in slopes] for m, s in slopes]
        )
    assert CURVED.expected_information(paths).to_numpy() == pytest.approx(information, rel=1e-5, abs=1e-5)


def test_a_long_path_needs_no_dense_matrix():
    paths = TRUTH.simulate(np.arange(1, 20_001), units=2, rng=0)
    tracemalloc.start()
    fit = dl.LinearWiener.fit(paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * paths.n_readings
    assert (fit.model.diffusion, fit.model.noise_sd) == pytest.approx((0.4, 0.3), rel=0.05)


def test_two_readings_a_unit_identify_m0():
    fit = dl.LinearWiener.fit(TRUTH.simulate([1, 4], units=100_000, rng=1))
    assert fit.model.parameters() == pytest.approx(TRUTH.parameters(), rel=0.08)


def test_too_little_data_names_the_cause():
    one = dl.Paths([1, 1], [1, 2], [1.0, 3.0])
    assert dl.LinearWiener.fit(one, "M2").model == dl.LinearWiener(1.5, diffusion=0.5)
    with pytest.raises(dl.DataError, match="only one unit"):
        dl.LinearWiener.fit(one, "M3")
    with pytest.warns(dl.DegradlibWarning, match="is left out"):
        assert list(dl.LinearWiener.fit_variants(one)) == ["M2", "M4"]
    with pytest.raises(dl.DataError, match="no unit has two readings"):
        dl.LinearWiener.fit(dl.Paths([1, 2, 3, 4], [1] * 4, [1, 2, 3, 5]), "M3")
    with pytest.raises(dl.FitError, match="exactly on the mean path"):
        dl.LinearWiener.fit(dl.Paths([1, 1, 2, 2], [1, 2] * 2, [1, 2, 2, 4]), "M3")
    with pytest.raises(dl.DataError, match="stress effect cannot be estimated"):
        dl.LinearWiener.fit(TRUTH.simulate([1, 2, 3], 5, stress=60, rng=0), link=LINK)


def test_a_negative_drift_is_fitted_and_flagged():
    fit = dl.LinearWiener.fit(dl.LinearWiener(-1, 0, 0.1).simulate([1, 2, 3], 20, rng=0), "M2")
    assert fit.model.drift == pytest.approx(-1, abs=0.05)
    assert "falling=True" in fit.notes[0]
    with pytest.raises(dl.FitError, match="never fail"):
        fit.estimate(lambda model: model.life(5).median())
    with pytest.raises(dl.DataError, match="Unit 1 moves away"):
        dl.goodness_of_fit(fit, 5)


def first_passages(model, rng, level, drift, clock):
    """Exact passage times to 20 on the model's clock, turned into time since ``clock`` at the stress of use."""
    gap = 20 - level
    left = rng.wald(gap / drift, (gap / model.diffusion) ** 2) if model.diffusion else gap / drift
    return (clock + left) ** (1 / model.power) - clock ** (1 / model.power)


@pytest.mark.parametrize("sources", [(0.2, 0.3, 0), (0.2, 0.15, 0.8), (0.2, 0, 0.8), (0, 0.3, 0.8)])
def test_remaining_life_is_calibrated_by_simulation(sources):
    model, rng, units = (
        dl.LinearWiener(1.2, *sources, power=0.8, stress_effect=0.5, link=LINK),
        np.random.default_rng(3),
        1500,
    )
    design = dl.Paths.design([2, 4, 6], units, stress=100)
    clock, drift = model.clock(design), rng.normal(model.drift, model.drift_sd, units)
    level = drift[design.index] * clock + design.accumulate(
        rng.normal(0, model.diffusion * np.sqrt(design.increments(clock)))
    )
    paths = design.with_values(level + rng.normal(0, model.noise_sd, len(level)))
    true = first_passages(model, rng, level[paths.last], drift, clock[paths.last])
    shares = [life.cdf(time) for life, time in zip(model.remaining_life(paths, 20), true, strict=True)]
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_life_agrees_with_simulated_first_passages():
    model, rng = dl.LinearWiener(1.2, 0.2, 0.9, power=0.8), np.random.default_rng(4)
    lives = first_passages(model, rng, 0, rng.normal(1.2, 0.2, 20_000), 0)
    assert stats.kstest(lives, model.life(20).cdf).pvalue > 0.01


def test_classical_p_values_agree_with_scipy_and_simulation():
    rng = np.random.default_rng(5)
    shares = rng.uniform(size=15)
    assert pseudo_failure.p_values(shares)[0] == pytest.approx(stats.kstest(shares, "uniform").pvalue)
    null = np.array([pseudo_failure.statistics(sample)[1] for sample in rng.uniform(size=(10_000, 8))])
    for z in (0.2, 0.8, 2.5):
        assert pseudo_failure.anderson_darling_sf(z, 8) == pytest.approx(np.mean(null > z), abs=0.015)


def test_the_bootstrap_p_value_is_stricter_than_the_classical_one(lasers):
    table = dl.goodness_of_fit(dl.LinearWiener.fit(lasers, "M3"), 10, replicates=99, rng=0)
    assert (table["bootstrap_p"] < table["classical_p"] - 0.2).all()
