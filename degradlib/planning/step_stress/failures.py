"""The fraction of units that reach the threshold while a step-stress test runs."""

from typing import Any

import numpy as np
from scipy import special

from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.models.clock import Exposure
from degradlib.models.process.wiener import WienerProcess
from degradlib.planning.criterion import life_of

_CELLS = 800


def failing_share(model: Any, schedule: StressSchedule, end: float, threshold: float) -> float:
    """The probability that a path reaches the threshold by ``end``, at a reading or between two."""
    steps = Paths.design([*schedule.changes, end], 1, schedule)
    if not isinstance(model, WienerProcess) or model.volatility == "clock":
        # Stress only changes the speed of the clock, so the test is worth some age at the use condition.
        exposure = Exposure.of(steps, model.link)
        age = exposure.clock(model.stress_effect, model.power)[-1] ** (1 / model.power)
        return float(life_of(model, threshold).cdf(age))
    # Otherwise each step has its own ratio of variance to drift. Carry the survivors' levels across the steps.
    means = steps.increments(model.mean_path(steps))
    sds = np.sqrt(steps.increments(model.path_variance(steps)))
    level = np.zeros((1, 1))
    mass = np.ones(1)
    for mean, sd, centre, width in zip(means, sds, np.cumsum(means), np.sqrt(np.cumsum(sds**2)), strict=True):
        if centre - 8 * width >= threshold:
            return 1.0
        edges = np.linspace(centre - 8 * width, min(centre + 8 * width, threshold), _CELLS + 1)
        gap = threshold - level
        mirrored = 2 * mean * gap / sd**2 + special.log_ndtr((edges - threshold - gap - mean) / sd)
        mass = np.diff(mass @ (special.ndtr((edges - level - mean) / sd) - np.exp(mirrored)))
        level = (edges[1:] + edges[:-1])[:, None] / 2
    return float(np.clip(1 - mass.sum(), 0.0, 1.0))
