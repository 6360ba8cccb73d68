r"""Gamma and inverse Gaussian processes whose units differ.

Each unit has a resistance :math:`W`, and its mean path is the common one divided by :math:`W`. The distributions of
:math:`W` here are conjugate to their process: a unit's own path changes their two parameters and nothing
else. Those parameters may be arrays, with one entry a unit or a reading.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.errors import check_positive
from degradlib.life.barrier import log_crossed, log_mills, log_normal_density, log_not_crossed, mean_excess, panels
from degradlib.life.base import Life
from degradlib.life.gamma import DifferencedLife, log_tail


def _stirling_error(x: Values) -> Array:
    """What the log gamma function has beyond Stirling's formula."""
    small = np.minimum(x, 30.0)
    u = 1 / np.maximum(x, 30.0)
    direct = special.gammaln(small) - (small - 0.5) * np.log(small) + small - 0.5 * np.log(2 * np.pi)
    return np.where(x < 30, direct, u * (1 / 12 - u**2 * (1 / 360 - u**2 * (1 / 1260 - u**2 / 1680))))


def _far_beta(a: Array, b: Array, x: Array, complement: Array) -> Array:
    """The log of the incomplete beta function far in its lower tail, by its continued fraction."""
    a = np.minimum(a, 1e150)
    b = np.minimum(b, 1e150)
    rest = np.zeros_like(x)
    for k in range(40, -1, -1):
        rest = -(a + k) / (a + 2 * k) * (a + b + k) / (a + 2 * k + 1) * x / (1 + rest)
        if k:
            rest = k * (b - k) / (a + 2 * k - 1) / (a + 2 * k) * x / (1 + rest)
    return a * np.log(x) + b * np.log(complement) - np.log(a) - special.betaln(a, b) - np.log1p(rest)


def _log_beta(a: Values, b: Values, x: Values, complement: Values) -> Array:
    return log_tail(
        lambda a, b, x, _: special.betainc(a, b, x),
        lambda a, b, _, complement: special.betainc(b, a, complement),
        _far_beta,
        *(a, b, x, complement),
    )


@dataclass(frozen=True)
class _RisingPassage(Life):
    """A path that only rises has failed exactly when its level is past the threshold."""

    threshold: float
    resistance: "GammaResistance | NormalResistance"

    def __post_init__(self) -> None:
        check_positive(threshold=self.threshold)

    def _logcdf(self, t: Array) -> Array:
        return self.resistance.level_logsf(self.threshold, t)

    def _logsf(self, t: Array) -> Array:
        return self.resistance.level_logcdf(self.threshold, t)


@dataclass(frozen=True)
class GammaResistance:
    """A gamma resistance with the given shape and rate, in a gamma process with the given scale."""

    shape: Any
    rate: Any
    scale: float

    def given(self, mean: Values, level: Values) -> Self:
        """The distribution for a unit that rose by ``level`` while the common mean path rose by ``mean``."""
        return type(self)(self.shape + mean / self.scale, self.rate + level / self.scale, self.scale)

    def log_evidence(self, mean: Values, level: Values) -> Array:
        """The log-likelihood of such a unit, less what it would be with a resistance of exactly 1."""
        a = mean / self.scale
        x = level / self.scale
        after = self.shape + mean / self.scale
        # Written with log1p, this stays accurate as the shape grows without bound and the spread vanishes.
        gammas = (after - 0.5) * np.log1p(a / self.shape) - a
        gammas += _stirling_error(after) - _stirling_error(self.shape) + a * np.log(self.shape / self.rate)
        return gammas - after * np.log1p(x / self.rate) + x

    def at_score(self, z: Values) -> Array:
        """The resistance whose normal score is ``z``."""
        return special.gammainccinv(self.shape, special.ndtr(-z)).clip(1e-300) / self.rate

    def _split(self, level: Values) -> tuple[Any, Any]:
        total = level + self.rate * self.scale
        return level / total, self.rate * self.scale / total

    def level_logcdf(self, level: Values, mean: Values) -> Array:
        """The log probability of rising by ``level`` at most while the common mean path rises by ``mean``."""
        return _log_beta(mean / self.scale, self.shape, *self._split(level))

    def level_logsf(self, level: Values, mean: Values) -> Array:
        """The log probability of rising by more."""
        return _log_beta(self.shape, mean / self.scale, *self._split(level)[::-1])

    def passage(self, threshold: float) -> Life:
        """Life on the clock of the common mean path."""
        return RandomGammaPassage(threshold, self)


@dataclass(frozen=True)
class RandomGammaPassage(_RisingPassage, DifferencedLife):
    """The first passage of a gamma process with mean path ``t / W``. Its level is beta prime."""

    resistance: GammaResistance

    def _typical(self) -> float:
        return self.threshold * self.resistance.shape / self.resistance.rate + self.resistance.scale / 3

    def _relative_width(self) -> float:
        return float(np.sqrt(self.resistance.scale / self._typical() + 1 / self.resistance.shape))


_PANEL_EDGES = np.array([-9.0, -4.0, 0.0, 4.0, 9.0])
_BLOCK = 2000


def _normal_terms(level: Values, mean: Values, centre: Values, sd: Values, shape: float) -> tuple[Any, Any, Any]:
    """The arguments of the first-passage tails, and a standard deviation, for a normal resistance.

    The level at ``mean`` is the time that a Brownian motion with drift ``W`` takes to reach ``mean``.
    """
    width = np.sqrt(level / shape + (sd * level) ** 2)
    return (centre * level - mean) / width, 2 * mean * width * shape / level, width


def _normal_log(which: str, level: Values, mean: Values, centre: Values, sd: Values, shape: float) -> Array:
    a, gap, width = _normal_terms(level, mean, centre, sd, shape)
    if which == "density":
        factor = 2 * shape / level * (mean + width * mean_excess(a + gap))
        return log_normal_density(a) + log_mills(a + gap) + np.log(factor)
    return log_crossed(a, gap) if which == "below" else log_not_crossed(a, gap)


@dataclass(frozen=True)
class NormalResistance:
    """A normal resistance, cut off at zero, in an inverse Gaussian process with the given shape."""

    centre: Any
    sd: Any
    shape: float

    def given(self, mean: Values, level: Values) -> Self:
        """The distribution for a unit that rose by ``level`` while the common mean path rose by ``mean``."""
        weight = self.shape * self.sd**2
        gain = 1 + weight * level
        return type(self)((self.centre + weight * mean) / gain, self.sd / np.sqrt(gain), self.shape)

    def log_evidence(self, mean: Values, level: Values) -> Array:
        """The log-likelihood of such a unit, less what it would be with a resistance at the centre."""
        after = self.given(mean, level)
        weight = self.shape * self.sd**2
        gain = self.shape * weight * (self.centre * level - mean) ** 2 / (1 + weight * level)
        return (gain - np.log1p(weight * level)) / 2 + after._log_kept() - self._log_kept()

    def _log_kept(self) -> Array:
        return special.log_ndtr(self.centre / self.sd)

    def at_score(self, z: Values) -> Array:
        """The resistance whose normal score is ``z``."""
        above = special.log_ndtr(-z) + self._log_kept()
        return np.maximum(self.centre - self.sd * special.ndtri_exp(above), 1e-12 * self.centre)

    def _log(self, which: str, level: Values, mean: Values) -> Array:
        """A closed form where the part cut off is too small to matter, and quadrature elsewhere."""
        result = np.array(_normal_log(which, level, mean, self.centre, self.sd, self.shape))
        cut = special.log_ndtr(-self.centre / self.sd)
        scaled = result + np.log(mean) if which == "density" else result
        matters = np.broadcast_to(cut > (0.0 if which == "below" else scaled) - 25, result.shape)
        if matters.any():
            rows = [np.broadcast_to(x, result.shape)[matters] for x in (level, mean, self.centre, self.sd)]
            blocks = range(0, len(rows[0]), _BLOCK)
            result[matters] = np.concatenate(
                [self._integrate(which, *(x[i : i + _BLOCK, None] for x in rows)) for i in blocks]
            )
        return result if which == "density" else np.minimum(result, 0.0)

    def _integrate(self, which: str, level: Array, mean: Array, centre: Array, sd: Array) -> Array:
        # The integrand is a bell times a smooth step. Panels follow the bell, the step and their product.
        step = mean / level
        blur = 1 / np.sqrt(self.shape * level)
        joint_sd = sd * blur / np.hypot(sd, blur)
        joint = joint_sd**2 * (centre / sd**2 + step / blur**2)
        features = [(centre, sd), (step, blur), (joint, joint_sd)]
        edges = np.sort(np.hstack([at + _PANEL_EDGES * width for at, width in features]).clip(0.0))
        w, weights = panels(edges, 12)
        with np.errstate(divide="ignore"):
            logs = np.log(weights) + log_normal_density((w - centre) / sd)
            logs += _normal_log(which, level, mean, w, 0.0, self.shape)
        return np.logaddexp.reduce(logs, axis=1) - (np.log(sd) + special.log_ndtr(centre / sd))[:, 0]

    def level_logcdf(self, level: Values, mean: Values) -> Array:
        """The log probability of rising by ``level`` at most while the common mean path rises by ``mean``."""
        return self._log("below", level, mean)

    def level_logsf(self, level: Values, mean: Values) -> Array:
        """The log probability of rising by more."""
        return self._log("above", level, mean)

    def passage(self, threshold: float) -> Life:
        """Life on the clock of the common mean path."""
        return RandomInverseGaussianPassage(threshold, self)


@dataclass(frozen=True)
class RandomInverseGaussianPassage(_RisingPassage):
    """The first passage of an inverse Gaussian process with mean path ``t / W``."""

    resistance: NormalResistance

    def _logpdf(self, t: Array) -> Array:
        return self.resistance._log("density", self.threshold, t)

    def _typical(self) -> float:
        return self.threshold * self.resistance.centre + 0.5 / self.resistance.shape
