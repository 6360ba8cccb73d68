import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from degradlib.life.gamma import GammaPassage
from degradlib.life.inverse_gaussian import InverseGaussianPassage
from degradlib.life.random_effects import GammaResistance, NormalResistance


def averaged(function, law):
    edges = law.ppf([0, 1e-9, 1e-4, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-4, 1 - 1e-13])
    parts = zip(edges, edges[1:], strict=False)
    return sum(integrate.quad(lambda w: function(w) * law.pdf(w), *ends, epsrel=1e-9)[0] for ends in parts)


@pytest.mark.parametrize("t", [2, 13])
def test_gamma_life_is_the_average_over_resistances(t):
    expected = averaged(lambda w: GammaPassage(10 * w, 0.2).cdf(t), stats.gamma(6, scale=1 / 5))
    assert GammaResistance(6, 5, 0.2).passage(10).cdf(t) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("sd, t", [(0.05, 9), (0.3, 1), (1.5, 14)])
def test_inverse_gaussian_life_is_the_average_over_resistances(sd, t):
    law = stats.truncnorm(-1 / sd, np.inf, 1, sd)
    expected = averaged(lambda w: InverseGaussianPassage(10, 8 * w**2).cdf(t / w), law)
    life = NormalResistance(1.0, sd, 8).passage(10)
    assert life.cdf(t) == pytest.approx(expected, rel=1e-6)
    assert life.sf(t) == pytest.approx(1 - expected, rel=1e-6)


@pytest.mark.parametrize(
    "resistance",
    [GammaResistance(4, 4, 0.1), GammaResistance(1e6, 1e6, 3), NormalResistance(1.0, 0.02, 5)]
    + [NormalResistance(1.0, 0.7, shape) for shape in (0.01, 5, 1e5)],
)
def test_density_and_quantiles_agree_with_the_cdf(resistance):
    life, shares = resistance.passage(10), np.array([1e-4, 0.3, 0.999])
    times = life.ppf(shares)
    assert life.cdf(times) == pytest.approx(shares, rel=1e-7)
    slopes = (life.cdf(times * (1 + 1e-5)) - life.cdf(times * (1 - 1e-5))) / (2e-5 * times)
    assert life.pdf(times) == pytest.approx(slopes, rel=1e-4)
    assert life.cdf([1e-200, 1e100]) == pytest.approx([0, 1])
    assert not np.isnan(life.logpdf([1e-200, 1e100])).any()


def test_the_far_tail_of_the_gamma_law_matches_mpmath():
    with mp.workdps(40):
        expected = mp.log(mp.betainc(3000, 25, 0, mp.mpf(100) / 125, regularized=True))
        further = mp.log(mp.betainc(9000, 25, 0, mp.mpf(100) / 125, regularized=True))
    life = GammaResistance(25, 25, 0.1).passage(10)
    assert life.logsf([300, 900]) == pytest.approx([float(expected), float(further)], rel=1e-10)
