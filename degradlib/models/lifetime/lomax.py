"""Items with constant failure rates that differ from one to the next: the gamma mixture of exponentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, FitError, check_count, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model, check_data
from degradlib.life.lomax import LomaxLife
from degradlib.models.censoring import censor, censoring_law, censoring_times
from degradlib.models.lifetime.lomax_profile import Profile


@dataclass(frozen=True)
class Lomax(LomaxLife, Model):
    r"""Life of an item whose constant failure rate is drawn from a gamma distribution.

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
        """The global maximum of the likelihood, under Type I, Type II or random censoring.

        Give ``shape`` or ``rate`` to hold it at a known value. Raises `FitError` when there are no failures, or
        when no Lomax distribution fits better than a constant failure rate.
        """
        check_data(lives, Lifetimes)
        profile, options = Profile(lives), {"shape": shape, "rate": rate}
        check_positive(**{name: value for name, value in options.items() if value is not None})
        if shape is not None and rate is not None:
            raise DataError("With both shape and rate given there is nothing to fit. Use Lomax(shape, rate).")
        if rate is None:
            rate = profile.best_rate() if shape is None else profile.rate_given(shape)
        model = cls(profile.shape_given(rate) if shape is None else shape, rate)
        free = tuple(name for name, value in options.items() if value is None)
        return Fit(model, lives, model.loglik(lives), free, options)

    def after_burn_in(self, duration: float) -> "Lomax":
        """The life left to an item that has survived ``duration``: the same shape, with a lower rate."""
        check_nonnegative(duration=duration)
        return Lomax(self.shape, self.rate / (1 + self.rate * duration))

    def unit_logliks(self, data: Lifetimes) -> Array:
        """The log-likelihood of one item in each row."""
        growth = np.log1p(self.rate * data.time)
        return data.failed * (np.log(self.shape) + np.log(self.rate) - growth) - self.shape * growth

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.expm1(np.minimum(rng.exponential(size=size) / self.shape, 600.0)) / self.rate

    def simulate(self, units: int, end: Any = None, *, failures: int | None = None, rng: Rng = None) -> Lifetimes:
        """A life test of ``units`` items.

        It stops at ``end`` (Type I censoring), at one ``end`` an item (random censoring), or at the given number
        of ``failures`` (Type II), whichever comes first.
        """
        check_count(units=units)
        return censor(self._draw(int(units), np.random.default_rng(rng)), np.inf if end is None else end, failures)

    def simulate_like(self, data: Lifetimes, rng: Rng = None) -> Lifetimes:
        """A new test of as many items, censored as `censoring_times` infers from ``data``."""
        rng = np.random.default_rng(rng)
        return censor(self._draw(data.n_units, rng), censoring_times(data, rng))

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information, averaged over the censoring times that ``data`` suggest."""
        ends, chances = censoring_law(data)
        a, b, growth = self.shape, self.rate, np.log1p(self.rate * ends)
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
            return Profile(fit.data).limits(lambda shape, rate: function(Lomax(shape, rate)), fit.loglik - drop)
        except DataError as error:
            raise FitError(f"The function fails inside the likelihood region: {error}") from error
