"""Reasons to doubt a fit: patterns in its residuals, and distance from the data."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.display import number
from degradlib.inference.fit import Fit

_FAR = 3.0  # a prediction this many times beyond the data is far


def _correlation(x: Array, y: Array) -> tuple[float, float] | None:
    """A correlation, and its standard error under independence."""
    if len(x) < 5 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return float(np.corrcoef(x, y)[0, 1]), len(x) ** -0.5


def residual_checks(paths: Paths, residuals: Array) -> pd.DataFrame:
    """Patterns that independent standard normal residuals should not show.

    Each ``size`` is zero under the model. The p-values ignore that the parameters were fitted, so they are
    approximate. ``doubt`` marks a pattern that is both clear (p below 0.01) and large enough to matter.
    """
    z, count = np.clip(residuals, -10, 10), len(residuals)
    follows = np.flatnonzero(np.diff(paths.index) == 0)
    unit_scores = paths.unit_sums(z) / np.sqrt(paths.counts)
    # Each check: its size and standard error, and the least size that matters.
    checks: dict[str, tuple[tuple[float, float] | None, float]] = {
        "skewness": ((np.mean(z**3 - 3 * z), np.sqrt(6 / count)), 0.3),
        "heavy tails": ((np.mean(z**4 - 6 * z**2 + 3), np.sqrt(24 / count)), 1.0),
        "correlation with the previous residual": (_correlation(z[follows], z[follows + 1]), 0.1),
        "trend over time": (_correlation(paths.time, z), 0.1),
        "spread changing over time": (_correlation(paths.time, np.abs(z)), 0.1),
        "differences between units": ((np.mean(unit_scores**2) - 1, np.sqrt(2 / paths.n_units)), 0.3),
    }
    if paths.stress is not None:
        checks["spread changing with stress"] = (_correlation(paths.stress, np.abs(z)), 0.1)
        checks["units differing by stress"] = (_correlation(paths.stress[paths.last], unit_scores), 0.3)
    rows = {}
    for name, (found, matters) in checks.items():
        if found is not None:
            p_value = float(2 * special.ndtr(-abs(found[0]) / found[1]))
            rows[name] = (float(found[0]), p_value, bool(p_value < 0.01 and abs(found[0]) > matters))
    return pd.DataFrame.from_dict(rows, "index", columns=["size", "p_value", "doubt"]).rename_axis("check")


def extrapolation(fit: Fit[Any], distance: float, longest: float) -> list[str]:
    """Cautions for a life of ``longest``, and a threshold ``distance`` away, that lie far from what was seen."""
    paths, link, cautions = fit.data, fit.model.stress_link, []
    reached, duration = paths.value.max(), paths.time.max()
    if reached * _FAR < distance:
        cautions.append(
            f"Far extrapolation: no unit went more than {max(reached, 0) / distance:.0%} of the way to the threshold. "
            "The intervals assume that the paths keep their shape for the rest."
        )
    if link is None:
        if np.isfinite(longest) and longest > _FAR * duration:
            factor = number(longest / duration, 3)
            cautions.append(f"Far extrapolation: life is reported up to {factor} times the test's length.")
        return cautions
    nearest = float(paths.segments.stress[np.argmin(np.abs(link(paths.segments.stress)))])
    in_use, tested = (fit.model.life(distance, stress) for stress in (None, nearest))
    share = (1 - max(in_use.never_fails, tested.never_fails)) / 2
    slowing = np.exp(abs(np.log(in_use.ppf(share) / tested.ppf(share))))
    if slowing > _FAR:
        cautions.append(
            f"Far extrapolation: life at the stress of use is {number(slowing, 3)} times that at the nearest stress "
            "tested. That factor rests on the link, which the intervals take as right."
        )
    return cautions


def offset(paths: Paths) -> list[str]:
    """A caution when nearly all the degradation comes before the first reading."""
    repeated = paths.counts > 1
    first = paths.value[paths.first][repeated]
    if repeated.any() and np.median(np.abs(first)) > 5 * np.median(np.abs(paths.value[paths.last][repeated] - first)):
        return [
            f"Most of the change lies between the start, taken as {number(np.mean(paths.starts))}, and the first "
            "reading. If units do not start there, give 'start'."
        ]
    return []
