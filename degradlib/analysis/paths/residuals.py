"""Patterns in a fit's residuals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import stress_frame

_CLEAR = 0.01  # several patterns are tested at once, so a p-value must be small to count
_FEWEST_PAIRS = 5  # with fewer, a correlation is far from normal
_LARGEST_RESIDUAL = 10  # one wild reading is not to decide every check

# The least size of each pattern that would matter to a life.
_WEAK_CORRELATION = 0.1  # between readings, of which there are many
_MODERATE = 0.3  # a skewness, an excess variance, or a correlation between units
_HEAVY_TAILS = 1.0  # an excess kurtosis, as of Student's t with 10 degrees of freedom


class _Pattern(NamedTuple):
    """The size of a pattern, its standard error if the model holds, and the least size that matters."""

    size: float
    se: float
    matters: float


def _correlation(x: Array, y: Array, matters: float = _WEAK_CORRELATION) -> _Pattern | None:
    if len(x) < _FEWEST_PAIRS or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return _Pattern(float(np.corrcoef(x, y)[0, 1]), len(x) ** -0.5, matters)


def residual_checks(paths: Paths, residuals: Array) -> pd.DataFrame:
    """Residual diagnostics: patterns that independent standard normal residuals should not show.

    Each ``size`` is zero under the model. The p-values ignore that the parameters were fitted, so they are
    approximate. ``doubt`` flags a pattern that is both clear (p below 0.01) and large enough to matter.
    """
    z = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    follows = np.flatnonzero(np.diff(paths.index) == 0)
    unit_scores = paths.unit_sums(z) / np.sqrt(paths.counts)
    patterns = {
        "skewness": _Pattern(np.mean(z**3 - 3 * z), np.sqrt(6 / len(z)), _MODERATE),
        "heavy tails": _Pattern(np.mean(z**4 - 6 * z**2 + 3), np.sqrt(24 / len(z)), _HEAVY_TAILS),
        "correlation with the previous residual": _correlation(z[follows], z[follows + 1]),
        "trend over time": _correlation(paths.time, z),
        "spread changing over time": _correlation(paths.time, np.abs(z)),
        "differences between units": _Pattern(np.mean(unit_scores**2) - 1, np.sqrt(2 / paths.n_units), _MODERATE),
    }
    for name, stress in stress_frame(paths.stress).items():
        patterns[f"spread changing with {name}"] = _correlation(stress, np.abs(z))
        patterns[f"units differing by {name}"] = _correlation(stress[paths.last], unit_scores, _MODERATE)
    rows = {}
    for name, pattern in patterns.items():
        if pattern is not None:
            p_value = float(2 * special.ndtr(-abs(pattern.size) / pattern.se))
            rows[name] = (float(pattern.size), p_value, bool(p_value < _CLEAR and abs(pattern.size) > pattern.matters))
    return pd.DataFrame.from_dict(rows, "index", columns=["size", "p_value", "doubt"]).rename_axis("check")
