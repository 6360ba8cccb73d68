"""The Lomax distribution."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.errors import check_positive
from degradlib.life.base import Life
from degradlib.life.tails import log_one_minus_exp


@dataclass(frozen=True)
class LomaxLife(Life):
    """Reliability ``(1 + rate * t) ** -shape``."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        check_positive(shape=self.shape, rate=self.rate)

    def _logsf(self, t: Array) -> Array:
        return -self.shape * np.log1p(self.rate * t)

    def _logcdf(self, t: Array) -> Array:
        return log_one_minus_exp(self._logsf(t))

    def _logpdf(self, t: Array) -> Array:
        return self._logpdf_at_zero() - (self.shape + 1) * np.log1p(self.rate * t)

    def _logpdf_at_zero(self) -> float:
        return np.log(self.shape) + np.log(self.rate)

    def _typical(self) -> float:
        return 1 / (self.shape * self.rate)

    def _ppf(self, q: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.expm1(-np.log1p(-q) / self.shape) / self.rate

    def _age_at(self, logsf: Array) -> Array:
        """The age at which the log reliability has fallen so far, kept within the range of floats."""
        return np.expm1(np.minimum(-logsf / self.shape, 600.0)) / self.rate

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinity unless the shape is above it."""
        if self.shape <= order:
            return np.inf
        return float(special.gamma(order + 1) / special.poch(self.shape - order, order) / self.rate**order)
