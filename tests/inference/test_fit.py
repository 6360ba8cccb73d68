import numpy as np
import pytest
from scipy import optimize, stats

import degradlib as dl

# With one reading a unit at time 1, M2 is a normal sample, whose intervals are known in closed form.
SAMPLE = np.random.default_rng(0).gamma(4, 1, 60)
NORMAL = dl.LinearWiener.fit(dl.Paths(np.arange(60), np.ones(60), SAMPLE), "M2")
SD, ERRORS = SAMPLE.std(), SAMPLE - SAMPLE.mean()


def test_the_four_information_matrices_agree_with_closed_forms():
    hessian = np.diag([60, 120]) / SD**2
    scores = np.stack([ERRORS / SD**2, (ERRORS**2 / SD**2 - 1) / SD])
    score = scores @ scores.T
    known = {
        "expected": hessian,
        "hessian": hessian,
        "score": score,
        "robust": hessian @ np.linalg.inv(score) @ hessian,
    }
    for kind, matrix in known.items():
        assert NORMAL.information(kind).to_numpy() == pytest.approx(matrix, rel=1e-6, abs=1e-6)


def test_wald_intervals_on_each_scale():
    half = stats.norm.ppf(0.95) * SD / np.sqrt(60)
    mean = SAMPLE.mean()
    assert NORMAL.estimate("drift", 0.9)[2:] == pytest.approx((mean - half, mean + half))
    assert NORMAL.estimate("drift", 0.9, scale="log")[2:] == pytest.approx(
        mean * np.exp(np.array([-half, half]) / mean)
    )
    band = NORMAL.band(lambda model: model.life(5).cdf([0, 0.5, 1, 9]), scale="logit")
    assert ((band["lower"] >= 0) & (band["lower"] <= band["value"]) & (band["upper"] <= 1)).all()


def test_the_profile_interval_agrees_with_the_closed_form_and_ignores_reparameterisation():
    half = SD * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 60))
    limits = SAMPLE.mean() + np.array([-half, half])
    assert NORMAL.estimate("drift", method="profile")[2:] == pytest.approx(limits, rel=1e-6)
    assert NORMAL.estimate(lambda model: 1 / model.drift, method="profile")[2:] == pytest.approx(
        1 / limits[::-1], rel=1e-6
    )


def test_a_parameter_on_its_boundary_gets_a_one_sided_profile_interval(lasers):
    fit = dl.LinearWiener.fit(lasers, "M5")
    _, _, lower, upper = fit.estimate("noise_sd", method="profile")
    best = optimize.minimize(lambda x: -dl.LinearWiener(x[0] / 1e3, 0, abs(x[1]) / 1e2, upper).loglik(lasers), [2, 1])
    assert lower == 0 and fit.loglik + best.fun == pytest.approx(1.920729, abs=1e-4)
    assert "boundary" in fit.summary().loc["noise_sd", "note"] and "boundary" in fit._repr_html_()


def test_the_bootstrap_is_seeded_and_agrees_with_theory():
    first, again = (NORMAL.estimate("drift", method="bootstrap", replicates=300, rng=1) for _ in range(2))
    assert first == again and first.se == pytest.approx(SD / np.sqrt(60), rel=0.12)


def test_bootstrap_replicates_with_no_estimate_are_counted():
    bootstrap = dl.Lomax.fit(dl.datasets.flight_control()).bootstrap(100, rng=0)
    with pytest.warns(dl.DegradlibWarning, match=f"{len(bootstrap.refits.failures)} of 100"):
        bootstrap.estimate(lambda model: model.sf(20))


def test_coverage_of_a_known_interval():
    def trial(rng):
        return NORMAL.refit(NORMAL.model.simulate([1], 5, rng=rng))

    table = dl.coverage(NORMAL.model, trial, lambda model: model.drift, {"Wald": {}}, 400, rng=2)
    exact = 2 * stats.t.cdf(1.959964 * np.sqrt(4 / 5), 4) - 1
    assert abs(table.loc["Wald", "covered"] - exact) < 3 * table.loc["Wald", "error"]


def test_fits_to_different_data_are_not_compared():
    with pytest.raises(dl.DataError, match="other data"):
        dl.compare([NORMAL, NORMAL.refit(NORMAL.data.with_values(SAMPLE + 1))])


@pytest.mark.parametrize(
    "options", [{"level": 95}, {"method": "exact"}, {"information": "fisher"}, {"scale": "probit"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(dl.DataError, match=next(iter(options))):
        NORMAL.estimate("drift", **options)
