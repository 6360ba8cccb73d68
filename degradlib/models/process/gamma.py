"""The gamma and inverse Gaussian processes, each with a power of time and a stress link."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array, Values
from degradlib.errors import FitError
from degradlib.life import gamma, inverse_gaussian
from degradlib.life.base import Life
from degradlib.life.random_effects import GammaResistance, NormalResistance
from degradlib.models.process.base import MEAN_DOMAINS, NO_SCATTER, Cells, Scatter
from degradlib.models.process.rising import Pooled, RisingProcess


@dataclass(frozen=True)
class InverseGaussianProcess(RisingProcess):
    r"""The inverse Gaussian process: degradation that only grows, in independent increments.

    At a constant standardised stress :math:`s` the mean path is :math:`m(t) = e^{a + bs} t^\beta`. Over an
    interval in which it rises by :math:`g`, a unit with resistance :math:`W` wears by

    .. math:: \Delta Y \sim \text{IG}(g/W,\ \lambda g^2),

    which for :math:`W = 1` has mean :math:`g` and variance :math:`g/\lambda`. From unit to unit :math:`W` is
    normal with mean 1 and standard deviation :math:`\delta`, cut off at zero.

    Parameters
    ----------
    log_rate, shape, stress_effect, power
        :math:`a`, :math:`\lambda`, :math:`b` and :math:`\beta`.
    link
        The acceleration model, which turns a stress into :math:`s`.
    spread
        The random effect's :math:`\delta`. With zero, all units are alike.
    resolution
        The gauge's smallest step, if increments below it are to count only as small.

    Examples
    --------
    >>> wear = InverseGaussianProcess(log_rate=np.log(2), shape=10, spread=0.2)
    >>> paths = wear.simulate([1, 2, 3, 4], units=500, rng=1)
    >>> round(InverseGaussianProcess.fit(paths, random_effect=True).model.spread, 1)
    0.2
    """

    shape: float

    domains: ClassVar = MEAN_DOMAINS | {"shape": "positive", "spread": "nonnegative"}
    _family: ClassVar = "inverse Gaussian"
    _own: ClassVar = "shape"
    _own_power: ClassVar = -1

    @property
    def scatter(self) -> Scatter:
        """The second parameter of an increment is its shape."""
        return Scatter("shape", 2, 0, 1)

    def information_weights(self, mean: Values, rate: Values) -> tuple[Any, Any]:
        """An increment's information about the logarithms of its mean and of its shape."""
        return self.shape * mean, 0.5

    def _logpdf(self, rise: Values, mean: Values) -> Array:
        return inverse_gaussian.level_logpdf(rise, mean, self.shape)

    def _logcdf(self, rise: Values, mean: Values, resistance: Values = 1.0) -> Array:
        return inverse_gaussian.level_logcdf(rise, mean / resistance, self.shape * resistance**2)

    def _logsf(self, rise: Values, mean: Values) -> Array:
        return inverse_gaussian.level_logsf(rise, mean, self.shape)

    def _draw(self, mean: Array, resistance: Values, rng: np.random.Generator) -> Array:
        # Michael, Schucany and Haas's method. Generator.wald subtracts to get the smaller root, and in some
        # versions of numpy loses every digit of it for a short interval.
        half = rng.standard_normal(len(mean)) ** 2 / (2 * self.shape * mean * resistance)
        larger = 1 + half + np.sqrt(half * (2 + half))
        return mean / resistance * np.where(rng.random(len(mean)) * (1 + larger) < 1, larger, 1 / larger)

    def _plain_passage(self, threshold: float) -> Life:
        return inverse_gaussian.InverseGaussianPassage(threshold, self.shape)

    def _resistance(self) -> NormalResistance:
        return NormalResistance(1.0, self.spread, self.shape)

    @staticmethod
    def _pool(cells: Cells) -> Pooled:
        harmonic = 1 / cells.average(1 / cells.rise)
        excess = cells.count * cells.average((cells.rise - cells.spread_out(harmonic)) ** 2 / cells.rise) / 2
        return Pooled(cells.count, harmonic, excess, float(cells.rise.sum()))

    @staticmethod
    def _profile(pooled: Pooled, mean: Array) -> tuple[float, float]:
        deviance = 2 * pooled.excess.sum() + pooled.count @ ((pooled.centre - mean) ** 2 / pooled.centre)
        if not deviance > 1e-22 * pooled.total:
            raise FitError(NO_SCATTER)
        readings = pooled.count.sum()
        return pooled.count @ np.log(mean) - readings * np.log(deviance) / 2, deviance / readings


@dataclass(frozen=True)
class GammaProcess(RisingProcess):
    r"""The gamma process: degradation that only grows, in independent gamma increments.

    At a constant standardised stress :math:`s` the mean path is :math:`m(t) = e^{a + bs} t^\beta`. Over an
    interval in which it rises by :math:`g`, a unit with resistance :math:`W` wears by

    .. math:: \Delta Y \sim \text{Gamma}(\text{shape } g/\theta,\ \text{scale } \theta/W),

    which for :math:`W = 1` has mean :math:`g` and variance :math:`\theta g`. From unit to unit :math:`W` is
    gamma with mean 1 and standard deviation :math:`\delta`.

    Parameters
    ----------
    log_rate, scale, stress_effect, power
        :math:`a`, :math:`\theta`, :math:`b` and :math:`\beta`.
    link
        The acceleration model, which turns a stress into :math:`s`.
    spread
        The random effect's :math:`\delta`. With zero, all units are alike.
    resolution
        The gauge's smallest step, if increments below it are to count only as small.

    Examples
    --------
    >>> wear = GammaProcess(log_rate=np.log(2), scale=0.1)
    >>> round(wear.life(threshold=10).mean(), 3)
    5.025
    >>> fit = GammaProcess.fit(wear.simulate([1, 2, 3, 4], units=500, rng=1))
    >>> round(fit.model.rate(), 1), round(fit.model.scale, 1)
    (2.0, 0.1)
    """

    scale: float

    domains: ClassVar = MEAN_DOMAINS | {"scale": "positive", "spread": "nonnegative"}
    _family: ClassVar = "gamma"
    _own: ClassVar = "scale"
    _own_power: ClassVar = 1

    @property
    def scatter(self) -> Scatter:
        """The second parameter of an increment is its shape."""
        return Scatter("scale", 1, 0, -1)

    def information_weights(self, mean: Values, rate: Values) -> tuple[Any, Any]:
        """An increment's information about the logarithms of its mean and of its shape."""
        shape = mean / self.scale
        # shape**2 * trigamma(shape) - shape, which falls from 1 to 1/2, in forms that hold at both ends
        small = np.minimum(shape, 100.0)
        u = 1 / np.maximum(shape, 100.0)
        direct = 1 - small + small**2 * special.zeta(2, 1 + small)
        return shape, np.where(shape < 100, direct, 0.5 + u * (1 / 6 - u**2 * (1 / 30 - u**2 / 42)))

    def _logpdf(self, rise: Values, mean: Values) -> Array:
        return gamma.level_logpdf(rise, mean, self.scale)

    def _logcdf(self, rise: Values, mean: Values, resistance: Values = 1.0) -> Array:
        return gamma.level_logcdf(rise * resistance, mean, self.scale)

    def _logsf(self, rise: Values, mean: Values) -> Array:
        return gamma.level_logsf(rise, mean, self.scale)

    def _draw(self, mean: Array, resistance: Values, rng: np.random.Generator) -> Array:
        return rng.gamma(mean / self.scale, self.scale / resistance)

    def _plain_passage(self, threshold: float) -> Life:
        return gamma.GammaPassage(threshold, self.scale)

    def _resistance(self) -> GammaResistance:
        return GammaResistance(self.spread**-2, self.spread**-2, self.scale)

    @staticmethod
    def _pool(cells: Cells) -> Pooled:
        geometric = np.exp(cells.average(np.log(cells.rise)))
        excess = cells.count * (cells.average(cells.rise) - geometric)
        return Pooled(cells.count, geometric, excess, float(cells.rise.sum()))

    @staticmethod
    def _profile(pooled: Pooled, mean: Array) -> tuple[float, float]:
        weights = pooled.count * mean
        deviance = weights @ np.log(mean / pooled.centre)
        if not (np.isfinite(deviance) and deviance > 1e-13 * pooled.total):
            raise FitError(NO_SCATTER)

        def score(factor: float) -> float:
            shape = mean / (factor * least)
            return weights @ (np.log(shape) - special.digamma(shape)) / deviance - 1

        # log(x) - digamma(x) lies between 1/(2x) and 1/x, which brackets the scale within a factor of two.
        least = deviance / pooled.count.sum()
        scale = least * optimize.brentq(score, 0.9, 2.2, xtol=1e-13)
        value = pooled.count @ gamma.level_logpdf(pooled.centre, mean, scale) - pooled.excess.sum() / scale
        return value, scale
