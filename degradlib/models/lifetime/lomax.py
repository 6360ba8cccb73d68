"""Items with constant failure rates that differ from one to the next: the gamma mixture of exponentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, FitError, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.life.barrier import log_one_minus_exp
from degradlib.models.censoring import censoring_law
from degradlib.models.lifetime.base import LifetimeModel, caution_if_pooled
from degradlib.models.lifetime.lomax_profile import profile_of


@dataclass(frozen=True)
class Lomax(LifetimeModel):
    r"""Lomax (Pareto type II) distribution: life of an item whose constant failure rate is a gamma variable.

    .. math:: R(t) = (1 + \beta t)^{-\alpha}, \qquad h(t) = \frac{\alpha\beta}{1 + \beta t}

    The model is its own `Life`: it has ``cdf``, ``sf``, ``pdf``, ``hazard``, ``ppf`` and ``mean()``.

    Parameters
    ----------
    shape, rate
        :math:`\alpha` and :math:`\beta`. The rate is one over scipy's ``scale``.

    Examples
    --------
    >>> package = Lomax(shape=0.05, rate=1.0)
    >>> round(float(package.sf(20)), 3), round(float(package.after_burn_in(60).sf(20)), 3)
    (0.859, 0.986)
    """

    shape: float
    rate: float

    domains: ClassVar = {"shape": "positive", "rate": "positive"}

    def __post_init__(self) -> None:
        check_positive(shape=self.shape, rate=self.rate)

    @classmethod
    def fit(cls, lives: Lifetimes, shape: float | None = None, rate: float | None = None) -> Fit["Lomax"]:
        """The global maximum of the likelihood, for any mix of failure times, survivors, intervals and entry ages.

        Give ``shape`` or ``rate`` to hold it at a known value. Raises `FitError` when there are no failures, or
        when no Lomax distribution fits better than a constant failure rate.
        """
        check_data(lives, Lifetimes)
        profile = profile_of(lives)
        options = {"shape": shape, "rate": rate}
        check_positive(**{name: value for name, value in options.items() if value is not None})
        if shape is not None and rate is not None:
            raise DataError("With both shape and rate given there is nothing to fit. Use Lomax(shape, rate).")
        if rate is None:
            rate = profile.best_rate() if shape is None else profile.rate_given(shape)
        model = cls(profile.shape_given(rate) if shape is None else shape, rate)
        free = tuple(name for name, value in options.items() if value is None)
        return Fit(model, lives, model.loglik(lives), free, options, notes=caution_if_pooled(lives))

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

    def after_burn_in(self, duration: float) -> "Lomax":
        """The life left to an item that has survived ``duration``: the same shape, with a lower rate."""
        check_nonnegative(duration=duration)
        return Lomax(self.shape, self.rate / (1 + self.rate * duration))

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information, averaged over the censoring times that ``data`` suggest."""
        if not data.plain:
            return super().expected_information(data)
        ends, chances = censoring_law(data)
        a = self.shape
        b = self.rate
        growth = np.log1p(self.rate * ends)
        # The information is the integral of the hazard's squared log-gradient against the density.
        moments = [data.n_units * a / (a + k) * (chances @ -np.expm1(-(a + k) * growth)) for k in range(3)]
        matrix = [[moments[0] / a**2, moments[1] / (a * b)], [moments[1] / (a * b), moments[2] / b**2]]
        return pd.DataFrame(matrix, list(self.domains), list(self.domains))

    def _profile_limits(
        self, fit: Fit[Any], function: Callable[[Any], float], drop: float
    ) -> tuple[float, float] | None:
        if len(fit.free) < 2:
            return None
        try:
            return profile_of(fit.data).limits(lambda shape, rate: function(Lomax(shape, rate)), fit.loglik - drop)
        except DataError as error:
            raise FitError(f"The function fails inside the likelihood region: {error}") from error
