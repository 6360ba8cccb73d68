import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import degradlib as dl
from degradlib.life.base import Life, Mixture, PowerClock, Remaining, Surviving
from degradlib.life.inverse_gaussian import InverseGaussianPassage
from degradlib.life.wiener import BlurredPassage, WienerPassage

LASER = WienerPassage(10, 0.002, 0.0108, 0.00042)
LAWS = {
    "laser": LASER,
    "no diffusion": WienerPassage(10, 0.002, 0, 0.0008),
    "negative drift": WienerPassage(1, -0.2, 1.0),
    "inverse Gaussian process": InverseGaussianPassage(3, 2.0),
    "power clock": PowerClock(WienerPassage(1, 1, 0.4), 0.01, 1.7),
    "remaining": Remaining(InverseGaussianPassage(3, 2.0), 0.5, 0.6, 40.0),
    "surviving": Surviving(LASER, 4500),
    "mixture": Mixture((LASER, WienerPassage(10, 0.004, 0.01)), (0.7, 0.3)),
    "blurred": BlurredPassage(np.array([1.0, 0.5]), np.array([[0.09, -0.01], [-0.01, 0.02]]), 0.3),
    "Lomax": dl.Lomax(2.5, 0.1),
}


def equation_2(life, t):
    w, eta, b, s, t = map(mp.mpf, (life.threshold, life.drift, life.diffusion, life.drift_sd, t))
    sd = mp.sqrt(b**2 * t + s**2 * t**2)
    second = mp.exp(2 * eta * w / b**2 + 2 * s**2 * w**2 / b**4) * mp.ncdf(
        -(2 * s**2 * w * t + b**2 * (eta * t + w)) / (b**2 * sd)
    )
    return mp.ncdf((eta * t - w) / sd) + second, mp.ncdf((w - eta * t) / sd) - second


@pytest.mark.parametrize(
    "life", [LASER, WienerPassage(1, 5, 0.1), WienerPassage(1, -1, 0.5, 0.3), WienerPassage(1e-7, 1, 3)]
)
def test_both_tails_agree_with_mpmath(life):
    with mp.workdps(120):
        for t in life._typical() * np.logspace(-3, 7, 21):
            cdf, sf = equation_2(life, t)
            assert life.logcdf(t) == pytest.approx(float(mp.log(cdf)), rel=1e-9, abs=1e-14)
            assert life.logsf(t) == pytest.approx(float(mp.log(sf)), rel=1e-9, abs=1e-14)


def test_a_fixed_drift_agrees_with_scipy_invgauss():
    life, law, t = WienerPassage(3, 0.5, 0.8), stats.invgauss(6 / (3 / 0.8) ** 2, scale=(3 / 0.8) ** 2), [1, 6, 30]
    assert life.cdf(t) == pytest.approx(law.cdf(t))
    assert life.pdf(t) == pytest.approx(law.pdf(t))
    assert (life.mean(), life.moment(2)) == pytest.approx((law.mean(), law.moment(2)))


@pytest.mark.parametrize("name", LAWS)
def test_density_quantiles_and_limits_are_consistent(name):
    life = LAWS[name]
    shares = (1 - life.never_fails) * np.array([1e-6, 0.1, 0.5, 0.99])
    times = life.ppf(shares)
    assert life.cdf(times) == pytest.approx(shares, rel=1e-7)
    assert life.cdf(times) + life.sf(times) == pytest.approx(1)
    assert integrate.quad(life.pdf, times[1], times[2])[0] == pytest.approx(shares[2] - shares[1])
    assert life.hazard(times) == pytest.approx(life.pdf(times) / life.sf(times))
    assert life.sf(1e13 * times[2]) == pytest.approx(life.never_fails, abs=1e-6)
    assert (life.cdf(0), life.ppf(0), life.ppf(1)) == (0, 0, np.inf)


@pytest.mark.parametrize("name", ["inverse Gaussian process", "power clock", "Lomax"])
def test_closed_form_means_agree_with_quadrature(name):
    assert LAWS[name].mean() == pytest.approx(Life.moment(LAWS[name], 1), rel=1e-8)


def test_mttf_is_the_principal_value_by_quadrature():
    principal = integrate.quad(stats.norm(1, 0.5).pdf, -8, 10, weight="cauchy", wvar=0)[0]
    assert WienerPassage(10, 0.001, 0.01, 0.0005).mean() == pytest.approx(1e4 * principal)
    with pytest.warns(dl.DegradlibWarning, match="principal value"):
        WienerPassage(1, 1, 1, 1).mean()


def test_a_negative_drift_gives_a_defective_life():
    life = LAWS["negative drift"]
    assert life.never_fails == pytest.approx(1 - np.exp(-0.4))
    assert life.mean() == life.ppf(0.9) == np.inf


def test_bad_arguments_are_refused():
    for call in (lambda: LASER.ppf(1.5), lambda: LASER.cdf(np.nan), lambda: WienerPassage(1, 1, 0)):
        with pytest.raises(dl.DataError):
            call()
