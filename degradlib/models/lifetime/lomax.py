"""Items with constant failure rates that differ from one to the next: the gamma mixture of exponentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, FitError, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.life.lomax import LomaxLife
from degradlib.models.censoring import censoring_law
from degradlib.models.lifetime.base import LifetimeModel, caution_if_pooled
from degradlib.models.lifetime.lomax_intervals import profile_of


@dataclass(frozen=True)
class Lomax(LomaxLife, LifetimeModel):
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

    domains: ClassVar = {"shape": "positive", "rate": "positive"}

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
