r"""Likelihood-ratio confidence limits calibrated for few failures, by the modified signed root :math:`r^*`.

A profile limit is where the signed root :math:`r` of the likelihood-ratio statistic equals a normal quantile. With few
failures :math:`r` is far from normal, chiefly because sigma is estimated too low. A calibrated limit uses

.. math:: r^* = r + \frac{1}{r} \log\frac{q}{r}, \qquad
          q = \ell_u \sqrt{\frac{|J_{\lambda\lambda}|}{|\hat J|}} \, \frac{\hat w}{w}

in its place. Here :math:`u` is the coordinate that the hypothesis fixes and :math:`\lambda` the others, among the
coefficients and the log of sigma. The score :math:`\ell_u`, the observed information :math:`J` and the weight :math:`w`
are taken at the maximum under the hypothesis, and with a hat at the overall maximum.

:math:`\Phi(r^*)` approximates the tail area of the likelihood times :math:`w`. For a complete test, or one that stops
at a failure, that area with :math:`w = 1` is an exact confidence level. In a test that stops at a fixed time the number
of failures is random, and :math:`w` is the root of the expected number, which counts the observed one as half in each
tail. It is divided by a power of sigma that makes the area a confidence level for sigma too: the power is 1 if few
items fail, since the end of the test then fixes the location and costs no degree of freedom, and 0 if all do. No
simulation is involved, so the limits are the same on every run.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, FitError
from degradlib.inference.derivatives import differences, jacobian
from degradlib.inference.optimize import Batched, newton
from degradlib.inference.quantities import (
    AccelerationFactor,
    AccelerationParameter,
    MeanLife,
    Parameter,
    Quantile,
    Reliability,
)
from degradlib.life.log_location import Standard
from degradlib.models.lifetime.regression import Ages, Regression
from degradlib.models.lifetime.scheme import Scheme

MANY_FAILURES = 200  # from here on, calibration would move a limit by under 3% of the interval's width
_FARTHEST = 700.0  # on the log scale, where floats end: a limit not reached by then is unbounded
_NEAR_ZERO = 0.02  # at a smaller signed root the correction is 0 / 0, and rounding error swamps it
_MOST_TRIALS = 60  # in bracketing a limit, each of which lengthens or shortens the step
_HAZARDS = (1e-6, 50.0)  # outside these cumulative hazards `_pinning` is 1 or 0, and its formula loses its digits
_TOLERANCE = 1e-7  # of a constrained maximum, in log-likelihood


def applies(lives: Lifetimes) -> bool:
    """Whether the failures are few enough for calibration to matter, and some are known to be after an age.

    If every failure was found at its item's first inspection, the likelihood does not vanish as sigma grows, so it has
    no tail area. The plain profile limits of such data miss about as often as they should.
    """
    return lives.n_failures < MANY_FAILURES and bool(np.any(lives.failed & (lives.lower > lives.entry)))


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
    function: Callable[[Any], float],
    standard: Standard,
    row: Callable[[Any], Array],
    parameters: Mapping[Any, Target],
) -> Target | None:
    """What a quantity means in the regression; None for a function that is not one of the named quantities.

    ``row`` gives the row of the design at a stress, None being the use condition.
    """
    match function:
        case Parameter() | AccelerationParameter():
            return parameters.get(function)
        case AccelerationFactor(stress):
            return Contrast(row(None) - row(stress), natural=np.exp)
        case Quantile(life, fraction):
            z = standard.at_logsf(np.log1p(-fraction))
            return Contrast(row(life.stress), lambda log_life, sigma: log_life - sigma * z, np.exp)
        case MeanLife(life):
            return Contrast(row(life.stress), lambda log_mean, sigma: log_mean - standard.log_mean(sigma), np.exp)
        case Reliability(life, time):
            return Contrast(
                row(life.stress),
                lambda margin, sigma: np.log(time) + sigma * margin,
                lambda margin: float(np.exp(standard.logsf(np.asarray(-margin)))),
            )
    return None


def required(target: Target | None) -> Target:
    """The target, refusing a quantity that has none."""
    if target is None:
        raise DataError(
            "Calibrated limits are for an estimated parameter by name, Fit.quantile, Fit.reliability and Fit.mttf. "
            "For another function of the model use method='profile' or 'bootstrap'."
        )
    return target


def _pinning(cumulative_hazard: Array) -> Array:
    """How far a fixed end of the test, and not the failures, pins the location: 0 if all fail, and near 1 if few do.

    It is the derivative, in the standardised end, of the information between the location and sigma over that in the
    location. The closed form is the Weibull's, and is near enough for the lognormal at the same fraction failing.
    """
    hazard = np.clip(cumulative_hazard, *_HAZARDS)
    integral_of_cdf = np.euler_gamma + np.log(hazard) + special.exp1(hazard)
    return hazard * np.exp(-hazard) * integral_of_cdf / np.expm1(-hazard) ** 2


class _Weight:
    """The log of the weight: half the log determinant of the expected failures, each over a power of sigma."""

    def __init__(self, regression: Regression, best: Array) -> None:
        lives = regression.lives
        histories = regression.likelihood.histories
        scheme = Scheme(lives)
        rows = np.arange(len(lives.time))
        ends = scheme.ends(rows, 0.5)
        self._regression = regression
        self._constant = scheme.stops_at_failures
        self._endless = np.isinf(ends)
        self._entries = Ages(lives.entry, rows, histories)
        self._ends = Ages(np.where(self._endless, lives.time, ends), rows, histories)
        self._design = regression.design[histories.condition_at(lives.time)]
        self._best_sigma = regression.sigma(best)
        self._powers = _pinning(self._cumulative_hazards(best))

    def _cumulative_hazards(self, point: Array) -> Array:
        """For each row, from its entry to the end of its test."""
        regression = self._regression
        locations = regression.locations(point[None])
        with np.errstate(all="ignore"):
            start, stop = (
                regression.likelihood.standard.logsf(ages.log_exposure(locations)[0] / regression.sigma(point))
                for ages in (self._entries, self._ends)
            )
            return np.where(self._endless, np.inf, start - stop)

    def __call__(self, point: Array) -> float:
        if self._constant:
            return 0.0
        regression = self._regression
        expected = regression.lives.count * -np.expm1(-self._cumulative_hazards(point))
        information = expected * (self._best_sigma / regression.sigma(point)) ** (2 * self._powers)
        return float(np.linalg.slogdet(self._design.T @ (information[:, None] * self._design))[1] / 2)


class _Root:
    """The signed root as a function of the target's value. It falls as the value rises.

    Points are handled in coordinates whose first is zero under the hypothesis. The change to them keeps volumes.
    """

    def __init__(self, regression: Regression, best: Array, target: Target) -> None:
        self._regression = regression
        self._target = target
        self._axes = np.eye(len(best))
        self._length = 1.0
        if isinstance(target, Spread):
            self._axes = np.roll(self._axes, 1, axis=0)
        else:
            weights = target.weights @ regression.to_given
            self._length = float(np.linalg.norm(weights))
            across = np.vstack([weights / self._length, linalg.null_space(weights[None]).T])
            self._axes[: regression.size, : regression.size] = across
        self.estimate = self._value(best)
        self._solved = {self.estimate: self._axes[1:] @ best}
        scales = regression.scales(best)
        self._loglik, _, hessian = differences(regression.logliks, best, scales)
        self._log_determinant = np.linalg.slogdet(hessian)[1]
        gradient = jacobian(self._value, best, np.diag(scales)) / scales
        self.se = float(np.sqrt(np.abs(gradient @ np.linalg.solve(hessian, gradient))))

    def _value(self, point: Array) -> float:
        """The target's value at a point."""
        at_zero = self._offset(0.0, point)
        return float((self._axes[0] @ point - at_zero) / (self._offset(1.0, point) - at_zero))

    def _offset(self, value: float, points: Array) -> Array:
        """Where the hypothesis puts the first of the rotated coordinates, given the sigma of each point."""
        sigma = self._regression.sigma(points)
        if isinstance(self._target, Spread):
            return _itself(value, sigma)
        return self._target.fixes(value, sigma) / self._length

    def _points(self, value: float, coordinates: Array) -> Array:
        points = coordinates @ self._axes
        return points + np.multiply.outer(self._offset(value, points), self._axes[0])

    def _scales(self, value: float, others: Array) -> Array:
        return np.sqrt(self._axes**2 @ self._regression.scales(self._points(value, np.append(0.0, others))) ** 2)

    def _constrained(self, value: float) -> Array:
        """The other coordinates at the maximum under the hypothesis, from the best of the solutions found so far."""
        if len(self._axes) == 1:
            return np.empty(0)

        def logliks(others: Array) -> Array:
            return self._regression.logliks(self._points(value, np.column_stack([np.zeros(len(others)), others])))

        known = np.array(list(self._solved.values()))
        start = known[np.argmax(logliks(known))]
        scales = self._scales(value, start)[1:]
        self._solved[value] = newton(Batched(logliks), start, scales, _TOLERANCE, most_steps=100).point
        return self._solved[value]

    def _signed(self, value: float, loglik: float) -> float:
        if not np.isfinite(loglik):
            raise FitError("The likelihood cannot be computed under this hypothesis.")
        return float(np.sign(self.estimate - value) * np.sqrt(2 * max(self._loglik - loglik, 0.0)))

    def __call__(self, value: float) -> float:
        point = self._points(value, np.append(0.0, self._constrained(value)))
        return self._signed(value, self._regression.logliks(point[None])[0])


class _ModifiedRoot(_Root):
    """The signed root with the correction for few failures."""

    def __init__(self, regression: Regression, best: Array, target: Target) -> None:
        super().__init__(regression, best, target)
        self._weight = _Weight(regression, best)
        self._log_volume = self._log_determinant / 2 - self._weight(best)

    def __call__(self, value: float) -> float:
        def logliks(coordinates: Array) -> Array:
            return self._regression.logliks(self._points(value, coordinates))

        others = self._constrained(value)
        loglik, gradient, hessian = differences(logliks, np.append(0.0, others), self._scales(value, others) / 4)
        root = self._signed(value, loglik)
        sign, log_determinant = np.linalg.slogdet(hessian[1:, 1:])
        log_volume = log_determinant / 2 - self._weight(self._points(value, np.append(0.0, others)))
        # The correction is not defined where the constrained maximum is a ridge, as coarse inspections can make it.
        if abs(root) < _NEAR_ZERO or sign <= 0 or gradient[0] * root <= 0 or not np.isfinite(log_volume):
            return float(root)
        return float(root + (np.log(gradient[0] / root) + log_volume - self._log_volume) / root)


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


def limits(regression: Regression, best: Array, target: Target, level: float, calibrated: bool) -> tuple[float, float]:
    """Equal-tailed likelihood-ratio confidence limits for a target, given the maximum likelihood point."""
    if isinstance(target, Spread) and regression.known_sigma is not None:
        known = float(target.natural(np.log(regression.known_sigma)))
        return known, known
    if isinstance(target, Contrast) and not target.weights.any():
        return float(target.natural(0.0)), float(target.natural(0.0))
    root = _ModifiedRoot(regression, best, target) if calibrated else _Root(regression, best, target)
    z = special.ndtri((1 + level) / 2)
    with np.errstate(all="ignore"):
        lower, upper = sorted(float(target.natural(_solve(root, goal))) for goal in (z, -z))
    return lower, upper
