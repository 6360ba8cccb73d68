"""Kolmogorov-Smirnov and Anderson-Darling tests of a fully specified distribution."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from degradlib.aliases import Array

TESTS = ("Kolmogorov-Smirnov", "Anderson-Darling")


def statistics(fractions: Array) -> tuple[float, float]:
    """Both statistics, from the model's CDF at each observation."""
    fractions = np.sort(fractions)
    n = len(fractions)
    rank = np.arange(1, n + 1)
    kolmogorov = max(np.max(rank / n - fractions), np.max(fractions - (rank - 1) / n))
    with np.errstate(divide="ignore"):
        anderson = -n - np.mean((2 * rank - 1) * (np.log(fractions) + np.log1p(-fractions[::-1])))
    return float(kolmogorov), float(anderson)


def p_values(fractions: Array) -> tuple[float, float]:
    """Both p-values, when no parameter was estimated from the observations."""
    from scipy import stats

    kolmogorov, anderson = statistics(fractions)
    return float(stats.kstwo.sf(kolmogorov, len(fractions))), anderson_darling_sf(anderson, len(fractions))


def anderson_darling_sf(statistic: float, n: int) -> float:
    """The null probability of a larger statistic, to about four decimals.

    The coefficients are those of Marsaglia and Marsaglia, "Evaluating the Anderson-Darling Distribution": a fit
    to the limiting distribution, and a correction for ``n`` observations.
    """
    z = min(statistic, 30.0)
    if z < 2:
        series = polyval(z, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691])
        limit = np.exp(-1.2337141 / z) / np.sqrt(z) * series
    else:
        limit = np.exp(-np.exp(polyval(z, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])))
    knee = 0.01265 + 0.1757 / n
    if limit > 0.8:
        error = polyval(limit, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844])
    elif limit < knee:
        x = limit / knee
        error = np.sqrt(x) * (1 - x) * (49 * x - 102) * polyval(1 / n, [0.00006, 0.00078, 0.0037])
    else:
        shape = polyval((limit - knee) / (0.8 - knee), [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864])
        error = shape * (0.04213 + 0.01365 / n)
    return float(np.clip(1 - limit - error / n, 0, 1))
