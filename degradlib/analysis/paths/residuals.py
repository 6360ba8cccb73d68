"""Patterns in a fit's residuals."""

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import stress_frame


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
    for name, stress in stress_frame(paths.stress).items():
        checks[f"spread changing with {name}"] = (_correlation(stress, np.abs(z)), 0.1)
        checks[f"units differing by {name}"] = (_correlation(stress[paths.last], unit_scores), 0.3)
    rows = {}
    for name, (found, matters) in checks.items():
        if found is not None:
            p_value = float(2 * special.ndtr(-abs(found[0]) / found[1]))
            rows[name] = (float(found[0]), p_value, bool(p_value < 0.01 and abs(found[0]) > matters))
    return pd.DataFrame.from_dict(rows, "index", columns=["size", "p_value", "doubt"]).rename_axis("check")
