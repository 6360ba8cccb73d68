"""Pseudo failure times, and Kolmogorov-Smirnov and Anderson-Darling tests of a linear Wiener fit against them."""

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import replicate
from degradlib.models.linear.wiener import LinearWiener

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


def pseudo_failure_times(paths: Paths, threshold: float, model: LinearWiener | None = None) -> pd.Series:
    """When each unit's least-squares line through the origin reaches ``threshold``; infinity if it never does.

    With a ``model``, the lines are drawn on its transformed time scale and the times are at the use condition.

    Returns
    -------
    Series
        The time for each unit, by its label.

    Examples
    --------
    >>> pseudo_failure_times(Paths(["a", "a"], [1, 2], [2, 4]), threshold=10).tolist()
    [5.0]
    """
    check_positive(threshold=threshold)
    times = paths.time if model is None else model.clock(paths)
    power = 1.0 if model is None else model.power
    slopes = paths.unit_sums(times * paths.value) / paths.unit_sums(times * times)
    on_clock = np.divide(threshold, slopes, out=np.full(paths.n_units, np.inf), where=slopes > 0)
    return pd.Series(on_clock ** (1 / power), pd.Index(paths.labels, name="unit"), name="pseudo failure time")


def _fractions_failing(fit: Fit[LinearWiener], threshold: float) -> Array:
    return fit.model.life(threshold).cdf(pseudo_failure_times(fit.data, threshold, fit.model).to_numpy())


def goodness_of_fit(fit: Fit[LinearWiener], threshold: float, replicates: int = 500, rng: Rng = None) -> pd.DataFrame:
    """Kolmogorov-Smirnov and Anderson-Darling tests of the fitted life against the pseudo failure times.

    ``classical_p`` treats the parameters as known and the pseudo failure times as true lives; neither holds.
    ``bootstrap_p`` repeats the whole procedure on paths simulated from the fit, and is the one to trust.
    ``replicates`` counts the simulated samples that gave a statistic.

    Returns
    -------
    DataFrame
        A row for each test, with its ``statistic``, ``classical_p``, ``bootstrap_p`` and ``replicates``.
    """
    if not isinstance(fit.model, LinearWiener):
        raise DataError(f"Pseudo failure times test a LinearWiener fit, not {fit.model.name}. Use its residuals.")
    times = pseudo_failure_times(fit.data, threshold, fit.model)
    if np.isinf(times).any():
        raise DataError(
            f"Unit {times.index[np.argmax(times)]} moves away from the threshold, so it has no pseudo failure "
            "time and these tests do not apply. Check the model's residuals instead."
        )
    fractions = _fractions_failing(fit, threshold)

    def simulated(rng: np.random.Generator) -> tuple[float, float]:
        try:
            return statistics(_fractions_failing(fit.refit(fit.model.simulate_like(fit.data, rng)), threshold))
        except DataError as error:
            raise FitError(str(error)) from error

    observed = statistics(fractions)
    null = replicate(simulated, replicates, rng, "Goodness of fit").values
    larger = np.sum(np.reshape(null, (-1, 2)) >= observed, axis=0)
    columns = {
        "statistic": observed,
        "classical_p": p_values(fractions),
        "bootstrap_p": (1 + larger) / (1 + len(null)),
        "replicates": len(null),
    }
    return pd.DataFrame(columns, pd.Index(TESTS, name="test"))
