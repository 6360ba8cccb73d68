import mpmath as mp
import numpy as np
import pytest
from scipy import integrate

from degradlib.life.gamma import GammaPassage, level_logcdf, level_logsf


@pytest.mark.parametrize("shape, x", [(3, 2), (1e-3, 5), (2, 900), (900, 2), (3000, 6000), (6000, 3000)])
def test_both_tails_match_mpmath_even_past_underflow(shape, x):
    with mp.workdps(40):
        below, above = (mp.log(mp.gammainc(shape, *ends, regularized=True)) for ends in [(0, x), (x, mp.inf)])
    assert level_logcdf(2.0 * x, 2.0 * shape, 2.0) == pytest.approx(float(below), rel=1e-10, abs=1e-35)
    assert level_logsf(2.0 * x, 2.0 * shape, 2.0) == pytest.approx(float(above), rel=1e-10, abs=1e-35)


@pytest.mark.parametrize("t", [1e-3, 3, 10, 14, 60])
def test_the_density_matches_mpmath(t):
    with mp.workdps(80):
        slope = -mp.diff(lambda u: mp.gammainc(2 * u, 0, 20, regularized=True), t)
    assert GammaPassage(10, 0.5).pdf(t) == pytest.approx(float(slope), rel=1e-7, abs=0)


@pytest.mark.parametrize("scale", [1e-4, 0.3, 50])
def test_quantiles_density_and_mean_agree(scale):
    life = GammaPassage(10, scale)
    shares = np.array([1e-9, 0.1, 0.9])
    times = life.ppf(shares)
    assert life.cdf(times) == pytest.approx(shares, rel=1e-8)
    assert integrate.quad(life.pdf, *times[1:])[0] == pytest.approx(0.8, rel=1e-7)
    if scale < 1:  # the renewal theorem's limit
        assert life.mean() == pytest.approx(10 + scale / 2, rel=1e-9)


def test_extreme_times_give_no_nan():
    life, times = GammaPassage(10, 0.1), [0, 1e-300, 1e300, np.inf]
    assert life.cdf(times) == pytest.approx([0, 0, 1, 1])
    assert life.pdf(times) == pytest.approx([0, 0, 0, 0])
