r"""The Weibull and lognormal, in which :math:`z = (\log t - \mu)/\sigma` has one standard distribution."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.errors import DataError, check_finite, check_positive
from degradlib.life.base import Life
from degradlib.life.tails import log_normal_density, log_one_minus_exp


class Standard(NamedTuple):
    """The distribution of ``z``: its logarithms, the inverse of ``logsf``, and two derivatives of ``logpdf``."""

    logcdf: Callable[[Array], Array]
    logsf: Callable[[Array], Array]
    logpdf: Callable[[Array], Array]
    at_logsf: Callable[[Array], Array]
    logpdf_gradient: Callable[[Array], Array]
    logpdf_hessian: Callable[[Array], Array]
    log_mean: Callable[[Array], Array]  # of exp(sigma * z), as a function of sigma

    def limited_logsf(self, z: Array, share: float) -> Array:
        """The log reliability of a limited failure population, in which only a fraction ``share`` can fail."""
        if share == 1:
            return self.logsf(z)
        logsf = self.logsf(z)
        failed = -share * np.expm1(logsf)
        return np.where(failed < 0.5, np.log1p(-failed), np.log(1 - share + share * np.exp(logsf)))


SMALLEST_EXTREME = Standard(
    logcdf=lambda z: np.where(z < -40, z, log_one_minus_exp(-np.exp(z))),
    logsf=lambda z: -np.exp(z),
    logpdf=lambda z: z - np.exp(z),
    at_logsf=lambda logsf: np.log(-logsf),
    logpdf_gradient=lambda z: 1 - np.exp(z),
    logpdf_hessian=lambda z: -np.exp(z),
    log_mean=lambda sigma: special.gammaln(1 + sigma),
)
NORMAL = Standard(
    logcdf=special.log_ndtr,
    logsf=lambda z: special.log_ndtr(-z),
    logpdf=log_normal_density,
    at_logsf=lambda logsf: -special.ndtri_exp(logsf),
    logpdf_gradient=np.negative,
    logpdf_hessian=lambda z: np.full_like(z, -1.0),
    log_mean=lambda sigma: sigma**2 / 2,
)


class LogLocationLife(Life):
    """A fraction ``share`` of items fail, with the distribution ``standard`` in log time, and the rest never do."""

    standard: ClassVar[Standard]
    share: float

    @property
    @abstractmethod
    def _location_scale(self) -> tuple[float, float]: ...

    def _check_share(self) -> None:
        check_positive(share=self.share)
        if self.share > 1:
            raise DataError(f"share must be at most 1, not {self.share:g}.")

    @property
    def never_fails(self) -> float:
        """The probability that failure never comes."""
        return 1.0 - self.share

    def _z(self, t: Array) -> Array:
        mu, sigma = self._location_scale
        return (np.log(t) - mu) / sigma

    def _logcdf(self, t: Array) -> Array:
        return np.log(self.share) + self.standard.logcdf(self._z(t))

    def _logsf(self, t: Array) -> Array:
        return self.standard.limited_logsf(self._z(t), self.share)

    def _logpdf(self, t: Array) -> Array:
        return np.log(self.share / self._location_scale[1]) + self.standard.logpdf(self._z(t)) - np.log(t)

    def _typical(self) -> float:
        return float(np.exp(self._location_scale[0]))

    def _age_at(self, logsf: Array) -> Array:
        """The age at which the log reliability has fallen so far; infinity if it never does."""
        mu, sigma = self._location_scale
        with np.errstate(divide="ignore", over="ignore"):
            if self.share < 1:
                logsf = np.log1p(np.maximum(np.expm1(logsf) / self.share, -1.0))
            return np.exp(mu + sigma * self.standard.at_logsf(logsf))

    def _ppf(self, q: Array) -> Array:
        return self._age_at(np.log1p(-q))


@dataclass(frozen=True)
class WeibullLife(LogLocationLife):
    """The fraction failing is ``share * (1 - exp(-(t / scale) ** shape))``."""

    scale: float
    shape: float
    share: float = 1.0

    standard: ClassVar = SMALLEST_EXTREME

    def __post_init__(self) -> None:
        check_positive(scale=self.scale, shape=self.shape)
        self._check_share()

    @property
    def _location_scale(self) -> tuple[float, float]:
        return float(np.log(self.scale)), 1 / self.shape

    def _logpdf_at_zero(self) -> float:
        return float(np.log(self.share / self.scale)) if self.shape == 1 else np.copysign(np.inf, 1 - self.shape)

    def hazard(self, t: ArrayLike) -> Array:
        """The failure rate among units that still work at time ``t``."""
        with np.errstate(invalid="ignore"):
            ratio = super().hazard(t)
        if self.share < 1:
            return ratio
        # Far past the scale, the density over the reliability loses every digit.
        direct = self._on_support(lambda t: self.shape * np.exp(self._z(t) - np.log(t)), t, np.nan, np.nan)
        return np.where(np.isnan(direct), ratio, direct)[()]

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinity if some items never fail."""
        with np.errstate(over="ignore"):
            value = np.exp(order * np.log(self.scale) + special.gammaln(1 + order / self.shape))
        return float(value) if self.share == 1 else np.inf


@dataclass(frozen=True)
class LognormalLife(LogLocationLife):
    """The fraction failing is ``share * Phi((log(t) - mu) / sigma)``."""

    mu: float
    sigma: float
    share: float = 1.0

    standard: ClassVar = NORMAL

    def __post_init__(self) -> None:
        check_finite(mu=self.mu)
        check_positive(sigma=self.sigma)
        self._check_share()

    @property
    def _location_scale(self) -> tuple[float, float]:
        return self.mu, self.sigma

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinity if some items never fail."""
        with np.errstate(over="ignore"):
            return float(np.exp(order * self.mu + (order * self.sigma) ** 2 / 2)) if self.share == 1 else np.inf
