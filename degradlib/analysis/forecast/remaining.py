"""Each unit's remaining life under one model, as a table."""

from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_probability
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.life.base import Life, Mixture

_FEW_UNITS = 100  # with more, the error in the parameters is small beside a unit's own scatter


def _lives(fit: Fit[Any], paths: Paths, distances: Any, stress: Any) -> list[Life | None]:
    at_stress = {} if stress is None else {"stress": stress}
    if fit.data.n_units <= _FEW_UNITS:
        try:
            each = [model.remaining_life(paths, distances, **at_stress) for model in fit._plausible_models()]
        except (DataError, FitError):
            pass  # the fit is too close to an edge for that, and the estimate alone has to serve
        else:
            shares = (1 / len(each),) * len(each)
            return [lives[0] and Mixture(lives, shares) for lives in zip(*each, strict=True)]
    return fit.model.remaining_life(paths, distances, **at_stress)


def median_and_limits(level: float) -> list[float]:
    """The shares of a median and of the ends of an interval."""
    return [0.5, (1 - level) / 2, (1 + level) / 2]


def times_left(fit: Fit[Any], paths: Paths, distances: Any, level: float, stress: Any) -> Array:
    """The median and the limits (across) for each of some of the fit's units (down)."""
    lives = _lives(fit, paths, distances, stress)
    return np.array([np.zeros(3) if life is None else life.ppf(median_and_limits(level)) for life in lives])


def remaining_table(paths: Paths, distances: Any, times: Array) -> pd.DataFrame:
    """Such times beside each unit's last reading."""
    table = pd.DataFrame(times, pd.Index(paths.labels, name="unit"), ["remaining", "lower", "upper"])
    table.insert(0, "last_time", paths.time[paths.last])
    table.insert(1, "last_reading", paths.reading[paths.last])
    table["status"] = np.where(paths.value[paths.last] < distances, "working", "past the threshold").tolist()
    return table


def remaining_life(fit: Fit[Any], threshold: Any, level: float = 0.95, stress: Any = None) -> pd.DataFrame:
    """The time from each unit's last reading to its failure: the median, and an interval that holds it.

    Each unit's own path updates the prediction. With 100 units or fewer, the interval also allows for error in the
    fitted parameters. A limit is infinite when that much of the probability is on never failing.

    Parameters
    ----------
    threshold
        On the scale of degradation: one number, or one a unit as from `Paths.distances`.
    stress
        The constant stress from now on, or a pair for two stresses. By default, that of use.
    """
    check_probability(level=level)
    if not isinstance(fit.model, PathModel):
        raise DataError(f"This takes a fit to paths, not a {fit.model.name} fit.")
    if stress is not None and fit.model.stress_link is None:
        raise DataError("This model has no stress link, so it cannot be moved to another stress.")
    return remaining_table(fit.data, threshold, times_left(fit, fit.data, threshold, level, stress))
