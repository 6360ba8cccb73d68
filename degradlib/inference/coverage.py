"""Coverage: how often confidence intervals contain the truth."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Rng
from degradlib.errors import DataError, FitError
from degradlib.inference.coordinates import M
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import replicate


def _side(estimate: Estimate, target: float) -> float:
    """1 for an interval that lies above the target, -1 for one below it, and 0 for one that covers it."""
    if estimate.lower > target:
        return 1.0
    return -1.0 if estimate.upper < target else 0.0


def coverage(
    truth: M,
    trial: Callable[[np.random.Generator], Fit[M]],
    function: Callable[[M], float],
    intervals: Mapping[str, Mapping[str, Any]],
    replicates: int = 200,
    level: float = 0.95,
    rng: Rng = None,
) -> pd.DataFrame:
    """Simulate a study many times, and count how often each kind of interval covers ``function(truth)``.

    Parameters
    ----------
    trial
        Simulates one data set from ``truth`` and returns its fit.
    intervals
        A name for each kind, with its arguments to `Fit.estimate`.

    Returns
    -------
    DataFrame
        ``covered`` is the fraction among the trials that gave an interval, and ``error`` its Monte Carlo standard
        error. ``too_low`` and ``too_high`` split the misses by where the interval lay. ``no_interval`` counts the
        other trials.
    """
    target = function(truth)

    def sides(rng: np.random.Generator) -> list[float]:
        fit = trial(rng)
        found = []
        for options in intervals.values():
            try:
                estimate = fit.estimate(function, level, rng=rng, **options)
                found.append(_side(estimate, target))
            except (FitError, DataError):
                found.append(np.nan)
        return found

    outcomes = pd.DataFrame(replicate(sides, replicates, rng, "Coverage").values, columns=list(intervals), dtype=float)
    counted = outcomes.count()
    covered = (outcomes == 0).sum() / counted
    table = {
        "covered": covered,
        "error": np.sqrt(covered * (1 - covered) / counted),
        "too_low": (outcomes < 0).sum() / counted,
        "too_high": (outcomes > 0).sum() / counted,
        "no_interval": replicates - counted,
    }
    return pd.DataFrame(table).rename_axis("interval")
