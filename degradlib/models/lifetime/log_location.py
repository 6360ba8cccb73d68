"""The Weibull and the lognormal as models, for all items or for a limited failure population."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import number
from degradlib.errors import DataError, FitError, check_choice, check_finite, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.inference.quantities import Parameter
from degradlib.life.log_location import NORMAL, SMALLEST_EXTREME, Standard
from degradlib.models.lifetime import signed_root
from degradlib.models.lifetime.base import LifetimeModel, caution_if_pooled
from degradlib.models.lifetime.likelihood import Likelihood, Optimum
from degradlib.models.lifetime.region import Region

_DROP = float(special.chdtri(1, 0.05) / 2)  # of a 95% profile interval
_NO_GAIN = 1e-6  # a share this near 1, in log-likelihood or in itself, is 1
_TARGETS: dict[Parameter, signed_root.Target] = {
    Parameter("scale"): signed_root.Contrast(np.ones(1), natural=np.exp),
    Parameter("shape"): signed_root.Spread(-1),
    Parameter("mu"): signed_root.Contrast(np.ones(1)),
    Parameter("sigma"): signed_root.Spread(1),
}


class LogLocationModel(LifetimeModel, signed_root.LogLocationScale):
    """A fraction ``share`` of items fail, with the distribution ``standard`` in log time, and the rest never do.

    This base fits both distributions and gives their intervals. ``domains`` lists the location, spread and share.
    """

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

    @classmethod
    @abstractmethod
    def _from_log_time(cls, mu: float, sigma: float, share: float) -> Self: ...

    @classmethod
    def _at(cls, likelihood: Likelihood, point: Array) -> Self:
        (mu,), sigma, share = likelihood.natural(point)
        return cls._from_log_time(float(mu), sigma, share)

    @abstractmethod
    def _log_time_jacobian(self) -> Array:
        """The derivative of the first parameter in the location of log life, and of the second in its sigma."""

    @property
    def name(self) -> str:
        return f"{type(self).__name__}, limited" if self.share < 1 else type(self).__name__

    @classmethod
    def _fit(cls, lives: Lifetimes, limited: bool, known: float | None, sigma: float | None) -> Fit[Self]:
        """``known`` is the second parameter where it is given, and ``sigma`` the spread of log life that it means."""
        check_data(lives, Lifetimes)
        check_choice("limited", limited, [True, False])
        location, spread, share = cls.domains
        free: tuple[str, ...] = (location, spread) if known is None else (location,)
        if limited:
            free += (share,)
        _check_failures(lives, free, spread)
        likelihood = Likelihood(lives, cls.standard, sigma)
        whole = likelihood.maximize(likelihood.start())
        best = whole
        if limited:
            top = max(likelihood.along_shares(whole), key=lambda peak: peak.value)
            best = top if top.value > whole.value + _NO_GAIN and top.point[2] < -_NO_GAIN else whole
        if not best.verified:
            raise FitError(_no_maximum(lives, best), _give(spread, free))
        model = cls._at(likelihood, best.point)
        if known is not None:
            model = model.with_parameters({spread: known})
        notes = caution_if_pooled(lives)
        if limited and best.value - whole.value < _DROP:
            least = np.exp(Region(signed_root.Peak(likelihood, best.point, cls._at), _DROP, limited).log_shares[0])
            message = (
                f"These data cannot tell the fraction that can fail from 1: its 95% profile interval is "
                f"{number(least, 3)} to 1, and Wald intervals mislead. Use method='profile', or test until the "
                "failures level off."
            )
            notes += (Caution("share-near-one", message),)
        boundary = (share,) if limited and best is whole else ()
        return Fit(model, lives, best.value, free, {"limited": bool(limited), spread: known}, boundary, notes)

    def _peak(self, fit: Fit[Any]) -> signed_root.Peak:
        mu, sigma = self._location_scale
        likelihood = Likelihood(fit.data, self.standard, None if list(self.domains)[1] in fit.free else sigma)
        return signed_root.Peak(likelihood, likelihood.point(np.array([mu]), sigma, self.share), self._at)

    def _target(self, function: Callable[[Any], float]) -> signed_root.Target | None:
        return signed_root.target_of(function, self.standard, lambda stress: np.ones(1), _TARGETS)

    def _profile_limits(self, fit: Fit[Any], function: Callable[[Any], float], drop: float) -> tuple[float, float]:
        if (limits := super()._profile_limits(fit, function, drop)) is not None:
            return limits
        peak = signed_root.peak_of(fit)
        try:
            with np.errstate(over="ignore"):
                return _region(fit, drop).limits(lambda point: float(function(peak.model(point))))
        except DataError as error:
            raise FitError(f"The function fails inside the likelihood region: {error}") from error


@lru_cache(maxsize=4)
def _region(fit: Fit[Any], drop: float) -> Region:
    """Kept, because one region serves every quantity."""
    return Region(signed_root.peak_of(fit), drop, "share" in fit.free)


def _give(spread: str, free: tuple[str, ...]) -> str:
    return f"Give '{spread}' if it is known from like items." if spread in free else ""


def _check_failures(lives: Lifetimes, free: tuple[str, ...], spread: str) -> None:
    bounds = "analyze_lifetimes gives the bounds on reliability that these data do support."
    if lives.n_failures == 0:
        raise FitError("There are no failures, so the likelihood has no maximum.", bounds)
    if lives.n_failures < len(free):
        counted = "is only one failure" if lives.n_failures == 1 else f"are only {lives.n_failures} failures"
        remedy = f"{_give(spread, free)} {bounds}".strip()
        raise FitError(f"There {counted}, too few to estimate {len(free)} parameters.", remedy)


def _no_maximum(lives: Lifetimes, ended: Optimum) -> str:
    failed = lives.failed
    if lives.lower.max() <= lives.upper.min():
        cause = "every failure could have come at one and the same age, and no item is known to have outlived it"
    elif np.all(lives.lower[failed] == lives.entry[failed]):
        cause = "every failure was found at a first inspection, and the fraction found failed does not grow steadily"
    elif ended.point[2] < 0:
        cause = "the failures fall at too few distinct ages to show when the weak items fail"
    else:
        cause = "these ages do not show how failures spread over time"
    return f"The likelihood has no maximum: {cause}."


@dataclass(frozen=True)
class Weibull(LogLocationModel):
    r"""Weibull distribution: life whose failure rate is a power of age.

    .. math:: F(t) = p\,\big(1 - e^{-(t/\eta)^\beta}\big)

    The model is its own `Life`: it has ``cdf``, ``sf``, ``pdf``, ``hazard``, ``ppf`` and ``mean()``.

    Parameters
    ----------
    scale, shape
        :math:`\eta` and :math:`\beta`. The failure rate falls with age for a shape below 1, and rises above it.
    share
        :math:`p`, the fraction of items that can fail. Below 1 it is a limited failure population.

    Examples
    --------
    >>> lives = Lifetimes.between([0, 168, 500, 1000], [168, 500, 1000, np.inf], count=[2, 3, 6, 39])
    >>> round(Weibull.fit(lives).model.shape, 2)
    1.09
    """

    scale: float
    shape: float
    share: float = 1.0

    standard: ClassVar = SMALLEST_EXTREME
    domains: ClassVar = {"scale": "positive", "shape": "positive", "share": "probability"}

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

    @classmethod
    def _from_log_time(cls, mu: float, sigma: float, share: float) -> Self:
        return cls(float(np.exp(mu)), 1 / sigma, share)

    def _log_time_jacobian(self) -> Array:
        return np.array([self.scale, -(self.shape**2)])

    @classmethod
    def fit(cls, lives: Lifetimes, limited: bool = False, *, shape: float | None = None) -> Fit[Self]:
        """The maximum of the likelihood, for any mix of failure times, survivors, intervals and entry ages.

        With ``limited`` the fraction that can fail is estimated too. Give ``shape`` to hold it at a known value; 1 is
        the exponential distribution. Raises `FitError` when there are fewer failures than parameters, or no maximum.
        """
        if shape is not None:
            check_positive(shape=shape)
        return cls._fit(lives, limited, shape, None if shape is None else 1 / shape)


@dataclass(frozen=True)
class Lognormal(LogLocationModel):
    r"""Lognormal distribution: life whose logarithm is normal.

    .. math:: F(t) = p\,\Phi\Big(\frac{\log t - \mu}{\sigma}\Big)

    The failure rate rises to a peak and then falls. The model is its own `Life`.

    Parameters
    ----------
    mu, sigma
        The mean and standard deviation of the natural logarithm of life.
    share
        :math:`p`, the fraction of items that can fail. Below 1 it is a limited failure population.
    """

    mu: float
    sigma: float
    share: float = 1.0

    standard: ClassVar = NORMAL
    domains: ClassVar = {"mu": "real", "sigma": "positive", "share": "probability"}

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

    @classmethod
    def _from_log_time(cls, mu: float, sigma: float, share: float) -> Self:
        return cls(mu, sigma, share)

    def _log_time_jacobian(self) -> Array:
        return np.ones(2)

    @classmethod
    def fit(cls, lives: Lifetimes, limited: bool = False, *, sigma: float | None = None) -> Fit[Self]:
        """The maximum of the likelihood, as for `Weibull.fit`. Give ``sigma`` to hold it at a known value."""
        if sigma is not None:
            check_positive(sigma=sigma)
        return cls._fit(lives, limited, sigma, sigma)
