"""Likelihood-ratio confidence limits for the named quantities of a Weibull or lognormal model, with or without stress.

A limit is where the signed root of the likelihood-ratio statistic, plain or as `calibration` corrects it, equals a
normal quantile. Each hypothesis fixes one coordinate, so its maximum takes a few steps of Newton's method.
"""

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import linalg, optimize, special

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.inference import quantities
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model
from degradlib.inference.optimize import jacobian
from degradlib.life.log_location import Standard
from degradlib.models.lifetime.calibration import Constrained, SampleCovariances, TailArea, applies
from degradlib.models.lifetime.likelihood import Likelihood, Surface

_FARTHEST = 700.0  # on the log scale, where floats end: a limit not reached by then is unbounded
_NEAR_ZERO = 0.02  # at a smaller signed root the correction is 0 / 0, and rounding error swamps it
_MOST_TRIALS = 60  # in bracketing a limit, each of which lengthens or shortens the step
_AROUND = 1 + np.array([-1e-3, 0.0, 1e-3])  # times b, where a hypothesis is differenced: only the mean's curves


def _itself(value: float, sigma: Array) -> Array:
    return np.full_like(sigma, value)


@dataclass(frozen=True)
class Contrast:
    """A quantity whose value, with sigma, fixes a weighted sum of the coefficients.

    ``fixes(value, sigma)`` is that sum. It is linear and rising in ``value``, which is the quantity on a scale with no
    ends. ``natural`` turns ``value`` back into the quantity.
    """

    weights: Array
    fixes: Callable[[float, Array], Array] = _itself
    natural: Callable[[float], float] = float


@dataclass(frozen=True)
class Spread:
    """A power of sigma. The Weibull shape is the power -1."""

    power: int

    def natural(self, log_sigma: float) -> float:
        """The quantity, from the log of sigma."""
        return np.exp(self.power * log_sigma)


Target = Contrast | Spread


def target_of(
    function: Callable[[Any], float], standard: Standard, row: Callable[[Any], Array], parameters: Mapping[Any, Target]
) -> Target | None:
    """What a quantity means in the regression; None for a function that is not one of the named quantities.

    ``row`` gives the row of the design at a stress, None being the use condition.
    """
    match function:
        case quantities.Parameter() | quantities.AccelerationParameter():
            return parameters.get(function)
        case quantities.AccelerationFactor(stress):
            return Contrast(row(None) - row(stress), natural=np.exp)
        case quantities.Quantile(life, fraction):
            z = standard.at_logsf(np.log1p(-fraction))
            return Contrast(row(life.stress), lambda log_life, sigma: log_life - sigma * z, np.exp)
        case quantities.MeanLife(life):
            return Contrast(row(life.stress), lambda log_mean, sigma: log_mean - standard.log_mean(sigma), np.exp)
        case quantities.Reliability(life, time):
            return Contrast(
                row(life.stress),
                lambda margin, sigma: np.log(time) + sigma * margin,
                lambda margin: float(np.exp(standard.logsf(np.asarray(-margin)))),
            )
    return None


class _Hypothesis(Surface):
    """The likelihood where a contrast has a given value.

    A point is the part of ``a`` across the contrast, then ``b``, and last how far ``a`` lies along the contrast from
    where the hypothesis puts it, which is zero. The change to these coordinates keeps volumes.
    """

    def __init__(self, likelihood: Likelihood, target: Contrast) -> None:
        self._likelihood = likelihood
        self._target = target
        self.free = likelihood.free - 1
        self.claim = 0.0
        weights = target.weights @ likelihood.to_given
        self._length = float(np.linalg.norm(weights))
        self._centre = float(target.weights @ likelihood.natural(np.append(np.zeros(likelihood.size), [1, 0]))[0])
        self.axes = np.zeros((likelihood.size + 1,) * 2)  # a column for each coordinate, in a and b
        self.axes[:-1, :-2] = linalg.null_space(weights[None])
        self.axes[-1, -2] = 1.0
        self.axes[:-1, -1] = weights / self._length

    def _along(self, b: Array) -> Array:
        """Where the hypothesis puts ``a`` along the contrast."""
        sigma = self._likelihood.layout.spread / b
        return (self._target.fixes(self.claim, sigma) - self._centre) / sigma / self._length

    def whole(self, point: Array) -> Array:
        """The same point as the likelihood takes it."""
        return np.append(self.axes @ point + self._along(point[-2:-1]) * self.axes[:, -1], 0.0)

    def value(self, point: Array) -> float:
        return self._likelihood.loglik(self.whole(point)) if point[-2] > 0 else -np.inf

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian, by the chain rule."""
        gradient, hessian = self._likelihood.derivatives(self.whole(point))
        below, middle, above = self._along(point[-2] * _AROUND)
        step = point[-2] * (_AROUND[-1] - 1)
        tangents = self.axes.copy()
        tangents[:, -2] += (above - below) / (2 * step) * self.axes[:, -1]
        gradient = gradient[:-1] @ tangents
        hessian = tangents[:, :-1].T @ hessian @ tangents[:, :-1]
        hessian[-1, -1] += gradient[-1] * (above - 2 * middle + below) / step**2
        return gradient, hessian


class Peak:
    """A likelihood at its maximum, and what all its limits share. ``model_at`` builds the model at a point."""

    def __init__(self, likelihood: Likelihood, point: Array, model_at: Callable[[Likelihood, Array], Model]) -> None:
        self._model_at = model_at
        self.likelihood = likelihood.pooled(point)
        self.best = self.likelihood.maximize(point)
        self.information = -self.best.hessian[: likelihood.free, : likelihood.free]

    def model(self, point: Array) -> Any:
        """The model at a point."""
        return self._model_at(self.likelihood, point)

    def _row_logliks(self, point: Array) -> Array:
        try:
            return self.model(point).unit_logliks(self.likelihood.lives)
        except DataError:  # its life is beyond the range of floats
            return np.full(len(self.likelihood.lives.time), np.nan)

    @cached_property
    def correction(self) -> Callable[[Constrained], float]:
        """The log of the size of q, from the maximum under a hypothesis."""
        best = Constrained(self.best.point, np.asarray, -self.information, 0.0)
        if self.likelihood.stepped:
            return SampleCovariances(self._row_logliks, self.likelihood.lives.count, best)
        return TailArea(self.likelihood, best)


class _Root:
    """The signed root, plain or calibrated, as a function of the target's value. It falls as the value rises."""

    def __init__(self, peak: Peak, target: Target, calibrated: bool) -> None:
        self._peak = peak
        self._target = target
        self._calibrated = calibrated
        likelihood = peak.likelihood
        best = peak.best.point
        self.estimate = self._value(best)
        self._surface: Surface
        if isinstance(target, Spread):
            self._surface = copy.copy(likelihood)
            self._surface.free = likelihood.size
            self._solved = {self.estimate: best}
        else:
            self._surface = _Hypothesis(likelihood, target)
            self._solved = {self.estimate: np.append(best[:-1] @ self._surface.axes[:, :-1], 0.0)}
        basis = np.zeros((len(best), likelihood.free))
        basis[: likelihood.free] = np.linalg.inv(np.linalg.cholesky(peak.information)).T
        self.se = float(np.linalg.norm(jacobian(self._value, best, basis)))

    def _value(self, point: Array) -> float:
        """The target's value at a point."""
        coefficients, sigma, _ = self._peak.likelihood.natural(point)
        if isinstance(self._target, Spread):
            return float(np.log(sigma))
        at_zero, at_one = (self._target.fixes(value, np.asarray(sigma)) for value in (0.0, 1.0))
        return float((self._target.weights @ coefficients - at_zero) / (at_one - at_zero))

    def constrained(self, value: float) -> tuple[float, Constrained]:
        """The greatest log-likelihood under the hypothesis and where it lies, from the nearest solution so far."""
        surface = self._surface
        start = self._solved[min(self._solved, key=lambda known: abs(known - value))].copy()
        if isinstance(surface, _Hypothesis):
            surface.claim = value
        else:
            start[-2] = self._peak.likelihood.layout.spread * np.exp(-value)
        found = surface.maximize(start)
        if not found.settled:
            raise FitError("The likelihood has no maximum under this hypothesis.")
        self._solved[value] = found.point
        hessian = found.hessian[: surface.free, : surface.free]
        if isinstance(surface, _Hypothesis):
            return found.value, Constrained(found.point, surface.whole, hessian, found.gradient[-1])
        return found.value, Constrained(found.point, np.asarray, hessian, -found.gradient[-2])

    def __call__(self, value: float) -> float:
        loglik, found = self.constrained(value)
        root = float(np.sign(self.estimate - value) * np.sqrt(2 * max(self._peak.best.value - loglik, 0.0)))
        if not self._calibrated or abs(root) < _NEAR_ZERO or found.score * root <= 0:
            return root
        shift = (self._peak.correction(found) - np.log(abs(root))) / root
        return float(root + shift) if np.isfinite(shift) else root


def _solve(root: _Root, goal: float) -> float:
    """The value at which the root equals a normal quantile.

    It is infinite where the likelihood levels off first, so that the data exclude no value on that side.
    """

    @cache
    def excess(value: float) -> float:
        return -goal if value == root.estimate else root(value) - goal

    near = root.estimate
    step = -goal * root.se
    for _ in range(_MOST_TRIALS):
        far = near + step
        try:
            if excess(far) * goal >= 0:
                return optimize.brentq(excess, near, far, xtol=1e-6 * min(root.se, 1.0))
        except FitError:  # the step was too long to follow the maximum, or there is none out there
            step /= 4
        else:
            near = far
            step *= 2
        if abs(near - root.estimate) > max(_FARTHEST, 10 * root.se) or abs(step) < 1e-3 * min(root.se, 1.0):
            break
    return float(np.copysign(np.inf, -goal))


def _limits(peak: Peak, target: Target, level: float, calibrated: bool) -> tuple[float, float]:
    """Equal-tailed likelihood-ratio confidence limits for a target."""
    if isinstance(target, Spread) and not peak.likelihood.sigma_is_free:
        known = float(target.natural(np.log(peak.likelihood.natural(peak.best.point)[1])))
        return known, known
    if isinstance(target, Contrast) and not target.weights.any():
        return float(target.natural(0.0)), float(target.natural(0.0))
    z = special.ndtri((1 + level) / 2)
    with np.errstate(all="ignore"):
        lower, upper = sorted(float(target.natural(_solve(_Root(peak, target, calibrated), goal))) for goal in (z, -z))
    return lower, upper


@lru_cache(maxsize=4)
def peak_of(fit: Fit[Any]) -> Peak:
    """The likelihood behind a fit, at its maximum. It is kept, because it serves every quantity."""
    return fit.model._peak(fit)


class LogLocationScale(Model):
    """Base of the models in which log life has a location and a scale. It gives them likelihood-ratio limits."""

    _life_method: ClassVar = "calibrated"

    @abstractmethod
    def _peak(self, fit: Fit[Any]) -> Peak:
        """The likelihood that a fit of this model maximised."""

    @abstractmethod
    def _target(self, function: Callable[[Any], float]) -> Target | None:
        """What a quantity means in the likelihood; None if it is not one of the named quantities."""

    def _calibrated_limits(
        self, fit: Fit[Any], function: Callable[[Any], float], level: float
    ) -> tuple[float, float] | None:
        if "share" in fit.free or not applies(fit.data):
            return None
        target = self._target(function)
        if target is None:
            raise DataError(
                "Calibrated limits are for an estimated parameter by name, Fit.quantile, Fit.reliability and Fit.mttf. "
                "For another function of the model use method='profile' or 'bootstrap'."
            )
        return _limits(peak_of(fit), target, level, calibrated=True)

    def _profile_limits(
        self, fit: Fit[Any], function: Callable[[Any], float], drop: float
    ) -> tuple[float, float] | None:
        target = self._target(function)
        if "share" in fit.free or target is None:
            return None
        return _limits(peak_of(fit), target, float(special.chdtr(1, 2 * drop)), calibrated=False)
