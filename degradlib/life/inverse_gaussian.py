"""The inverse Gaussian process: the distribution of its level, and of its first passage.

Throughout, a level or increment with mean ``g`` is inverse Gaussian with variance ``g / shape``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.errors import check_positive
from degradlib.life.barrier import log_crossed, log_mills, log_normal_density, log_not_crossed, mean_excess
from degradlib.life.base import Life


def _arguments(level: Values, mean: Values, shape: Values) -> tuple[Any, Any]:
    root = np.sqrt(shape / level)
    return root * (level - mean), 2 * root * mean


def level_logpdf(level: Values, mean: Values, shape: Values) -> Array:
    """The log density of a level above zero."""
    return (
        np.log(mean) + 0.5 * np.log(shape) - 1.5 * np.log(level) + log_normal_density(_arguments(level, mean, shape)[0])
    )


def level_logcdf(level: Values, mean: Values, shape: Values) -> Array:
    """The log probability of being at or below a finite level above zero."""
    return log_crossed(*_arguments(level, mean, shape))


def level_logsf(level: Values, mean: Values, shape: Values) -> Array:
    """The log probability of being above a finite level above zero."""
    return log_not_crossed(*_arguments(level, mean, shape))


@dataclass(frozen=True)
class InverseGaussianPassage(Life):
    """The first time that an inverse Gaussian process with mean path ``t`` reaches a threshold.

    Paths only rise, so a unit has failed by ``t`` exactly when its level is then above the threshold.
    Wrap this in `PowerClock` for any other mean path.
    """

    threshold: float
    shape: float

    def __post_init__(self) -> None:
        check_positive(threshold=self.threshold, shape=self.shape)

    def _logcdf(self, t: Array) -> Array:
        return level_logsf(self.threshold, t, self.shape)

    def _logsf(self, t: Array) -> Array:
        return level_logcdf(self.threshold, t, self.shape)

    def _logpdf(self, t: Array) -> Array:
        a, gap = _arguments(self.threshold, t, self.shape)
        root = np.sqrt(self.shape / self.threshold)
        return log_normal_density(a) + log_mills(a + gap) + np.log(2 * root * (mean_excess(a + gap) + gap / 2))

    def _typical(self) -> float:
        return self.threshold

    def moment(self, order: float) -> float:
        if order != 1:
            return super().moment(order)
        z = np.sqrt(self.shape * self.threshold)
        excess = z * np.exp(log_normal_density(z)) + special.erf(z / np.sqrt(2)) / 2
        return float(self.threshold * special.ndtr(z) + excess / self.shape)
