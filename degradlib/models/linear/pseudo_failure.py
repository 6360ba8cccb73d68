"""Pseudo failure times, and tests of a linear Wiener fit against them."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_positive
from degradlib.inference import goodness
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import replicate
from degradlib.models.linear.wiener import LinearWiener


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
            return goodness.statistics(_fractions_failing(fit.refit(fit.model.simulate_like(fit.data, rng)), threshold))
        except DataError as error:
            raise FitError(str(error)) from error

    observed = goodness.statistics(fractions)
    null = replicate(simulated, replicates, rng, "Goodness of fit").values
    larger = np.sum(np.reshape(null, (-1, 2)) >= observed, axis=0)
    columns = {
        "statistic": observed,
        "classical_p": goodness.p_values(fractions),
        "bootstrap_p": (1 + larger) / (1 + len(null)),
        "replicates": len(null),
    }
    return pd.DataFrame(columns, pd.Index(goodness.TESTS, name="test"))
