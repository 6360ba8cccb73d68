"""The gamma process: the distribution of its level, and of its first passage."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.errors import check_positive
from degradlib.life.base import Life

Formula = Callable[..., Array]

_UNDERFLOW = 1e-280
_DEPTH = 40  # terms of a continued fraction; it is used only far in a tail, where ten or so would do


def log_tail(tail: Formula, complement: Formula, far: Formula, *arguments: Any) -> Array:
    """The logarithm of a tail probability: from its complement near 1, and from ``far`` where it underflows."""
    arrays = np.broadcast_arrays(*arguments)
    value = np.asarray(tail(*arrays))
    result = np.array(np.log(np.maximum(value, _UNDERFLOW)))
    if (near := value > 0.99).any():
        result[near] = np.log1p(-complement(*(x[near] for x in arrays)))
    if (lost := value < _UNDERFLOW).any():
        with np.errstate(divide="ignore"):
            result[lost] = far(*(x[lost] for x in arrays))
    return result


def _log_kernel(a: Array, x: Array) -> Array:
    return special.xlogy(a, x) - x - special.gammaln(np.minimum(a, 1e300))


def _far_below(a: Array, x: Array) -> Array:
    a = np.minimum(a, 1e300)
    rest = np.zeros_like(x)
    for k in range(_DEPTH, 0, -1):
        rest = k * x / (a - x + k + rest)
    return _log_kernel(a, x) - np.log(a - x + rest)


def _far_above(a: Array, x: Array) -> Array:
    rest = np.zeros_like(x)
    for k in range(_DEPTH, 0, -1):
        rest = k * (a - k) / (x - a + 2 * k + 1 + rest)
    return _log_kernel(a, x) - np.log(x - a + 1 + rest)


def level_logpdf(level: Values, mean: Values, scale: Values) -> Array:
    """The log density of a level above zero, which is gamma with shape ``mean / scale``."""
    return _log_kernel(np.asarray(mean / scale), np.asarray(level / scale)) - np.log(level)


def level_logcdf(level: Values, mean: Values, scale: Values) -> Array:
    """The log probability of being at or below a level."""
    return log_tail(special.gammainc, special.gammaincc, _far_below, mean / scale, level / scale)


def level_logsf(level: Values, mean: Values, scale: Values) -> Array:
    """The log probability of being above a level."""
    return log_tail(special.gammaincc, special.gammainc, _far_above, mean / scale, level / scale)


class DifferencedLife(Life):
    """A distribution whose density has no closed form, and is found by differencing its smaller log tail."""

    @abstractmethod
    def _relative_width(self) -> float:
        """Roughly the standard deviation over the mean."""

    def _logpdf(self, t: Array) -> Array:
        step = 2e-3 * min(self._relative_width(), 1.0)
        around = t * np.exp(step * np.array([[-2], [-1], [0], [1], [2]]))
        early = self._logcdf(t) < np.log(0.5)
        logs = np.where(early, self._logcdf(around), self._logsf(around))
        with np.errstate(invalid="ignore"):
            slope = (logs[0] - logs[4] + 8 * (logs[3] - logs[1])) / (12 * step)
            return np.where(np.isfinite(slope), logs[2] + np.log(np.abs(slope)) - np.log(t), -np.inf)


@dataclass(frozen=True)
class GammaPassage(DifferencedLife):
    """The first time that a gamma process with mean path ``t`` reaches a threshold.

    Paths only rise, so a unit has failed by ``t`` exactly when its level is then above the threshold.
    Wrap this in `PowerClock` for any other mean path.
    """

    threshold: float
    scale: float

    def __post_init__(self) -> None:
        check_positive(threshold=self.threshold, scale=self.scale)

    def _logcdf(self, t: Array) -> Array:
        return level_logsf(self.threshold, t, self.scale)

    def _logsf(self, t: Array) -> Array:
        return level_logcdf(self.threshold, t, self.scale)

    def _typical(self) -> float:
        return self.threshold + self.scale / 3

    def _relative_width(self) -> float:
        return float(np.sqrt(self.scale / self.threshold))
