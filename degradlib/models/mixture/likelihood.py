r"""The likelihood of the two-group inverse Gaussian mixture, and the search for its highest peak.

A unit with increments :math:`y_j` over steps :math:`\tau_j` of the clock has, at the rate :math:`\theta`,

.. math:: \ell = \text{constant} + n \log\theta + \tfrac n2 \log\eta - \tfrac\eta2 \{Q + S (\theta - r)^2\},

where :math:`S = \sum \tau_j^2 / y_j`, :math:`r = \sum \tau_j / S` and :math:`Q = \sum (y_j - r \tau_j)^2 / y_j`.
For a given power of time, one pass over the readings therefore serves every step of the search.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.inference.derivatives import Objective
from degradlib.inference.optimize import bfgs, newton
from degradlib.life.inverse_gaussian import level_logcdf
from degradlib.life.tails import LOG_ROOT_TWO_PI
from degradlib.models.increments import check_rising
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess

# The fraction of units that begin in the weak group, at each start. Each group gets at least one.
_START_SHARES = (0.0, 0.03, 0.15, 0.5, 0.85, 1.0)
_EM_ROUNDS = 40


class UnitSums:
    """Each unit's sufficient statistics. Unresolved increments have none, and are kept one by one."""

    def __init__(self, paths: Paths, steps: Array, rises: Array, unresolved: Array, resolution: float) -> None:
        self.resolution = resolution
        self.small_steps = steps[unresolved]
        self.small_units = paths.index[unresolved]
        resolved = ~unresolved
        rises = np.where(resolved, rises, 1.0)

        def total(column: Array) -> Array:
            return paths.unit_sums(np.where(resolved, column, 0.0))

        self.count = paths.unit_sums(resolved.astype(float))
        self.weight = total(steps**2 / rises)
        self.rate = total(steps) / np.where(self.count > 0, self.weight, 1.0)
        self.scatter = total((rises - self.rate[paths.index] * steps) ** 2 / rises)
        self.constant = total(np.log(steps) - 1.5 * np.log(rises) - LOG_ROOT_TWO_PI)

    def deviance(self, rate: float) -> Array:
        """Each unit's squared distance from the mean path, as the exponent of the density measures it."""
        return self.scatter + self.weight * (rate - self.rate) ** 2

    def logliks(self, rate: float, shape: float) -> Array:
        """Each unit's log-likelihood as a member of a group with this rate."""
        total = self.constant + self.count * np.log(rate * np.sqrt(shape)) - shape / 2 * self.deviance(rate)
        if len(self.small_steps):
            small = level_logcdf(self.resolution, rate * self.small_steps, shape)
            total += np.bincount(self.small_units, small, len(total))
        return total

    def joint(self, weak_rate: float, normal_rate: float, shape: float, share: float) -> tuple[Array, Array]:
        """The log probability of each unit's path and of its being weak; and of its being normal."""
        return (
            np.log(share) + self.logliks(weak_rate, shape),
            np.log1p(-share) + self.logliks(normal_rate, shape),
        )

    def best_rate(self, members: Array, shape: float) -> float:
        """The rate that maximises the likelihood of resolved increments, given each unit's membership."""
        weight = members @ self.weight
        count = members @ self.count
        half = members @ (self.weight * self.rate) / (2 * weight)
        return float(half + np.sqrt(half**2 + count / (shape * weight)))


def start_sizes(units: int) -> Array:
    """The number of units that begin in the weak group, at each start of a search."""
    return np.unique(np.clip(np.round(np.multiply(_START_SHARES, units)), 1, units - 1)).astype(int)


def ascend(loglik: Objective, point: Array, scales: Array, readings: int) -> Array:
    """Ascend the likelihood of a thousand average readings, so that rounding cannot prolong a large fit."""
    size = max(1.0, readings / 1000)
    return bfgs(lambda x: loglik(x) / size, point, scales * np.sqrt(size))


class MixtureSearch:
    """The one-group and two-group maxima. It works on time and wear scaled to be near one."""

    def __init__(self, paths: Paths, power: float | None, resolution: float | None) -> None:
        self._paths = paths
        self._power = power
        self._unresolved = check_rising(paths, resolution)
        self._time_unit = float(paths.time.max())
        self._wear_unit = float(np.abs(paths.dy).mean())
        self._resolution = (resolution or 0.0) / self._wear_unit
        # For starting values alone, an unresolved increment is taken to be most of one gauge step.
        self._rises = np.where(self._unresolved, 0.7 * self._resolution, paths.dy / self._wear_unit)
        self._sums = lru_cache(maxsize=4)(lambda power: self._summarise(power, self._unresolved))
        scaled = Paths(paths.index, paths.time / self._time_unit, paths.value / self._wear_unit)
        self._single = InverseGaussianProcess.fit(scaled, power, resolution=self._resolution or None)
        self._filled = self._summarise(self._single.model.power, np.zeros_like(self._unresolved))

    def _summarise(self, power: float, unresolved: Array) -> UnitSums:
        steps = self._paths.increments((self._paths.time / self._time_unit) ** power)
        return UnitSums(self._paths, steps, self._rises, unresolved, self._resolution)

    def _two_groups(self, point: Array) -> float:
        with np.errstate(all="ignore"):
            weak_rate, normal_rate, shape = np.exp(point[:3])
            sums = self._sums(self._power or float(np.exp(point[-1])))
            value = np.logaddexp(*sums.joint(weak_rate, normal_rate, shape, special.expit(point[3]))).sum()
        return float(value) if np.isfinite(value) else -np.inf

    def _em(self, weak: Array, shape: float) -> tuple[float, list[float]]:
        """A starting point by expectation-maximisation from a split of the units, after its log-likelihood."""
        sums = self._filled
        reached = -np.inf
        for _ in range(_EM_ROUNDS):
            weak = weak.clip(1e-12, 1 - 1e-12)
            first = sums.best_rate(weak, shape)
            second = sums.best_rate(1 - weak, shape)
            shape = len(self._rises) / (weak @ sums.deviance(first) + (1 - weak) @ sums.deviance(second))
            share = float(weak.mean())
            joint = sums.joint(first, second, shape, share)
            before = reached
            reached = float(np.logaddexp(*joint).sum())
            if reached - before < 1e-7 * len(weak):
                break
            weak = special.expit(joint[0] - joint[1])
        return reached, [*np.log([first, second, shape]), special.logit(share)]

    def rough_maximum(self) -> tuple[Array, float]:
        """The best point reached from several splits, and twice its gain in log-likelihood over one group."""
        rate = self._single.model.rate()
        shape = self._single.model.shape
        units = self._paths.n_units
        # Units are ranked by their own score at the pooled rate.
        scores = self._filled.count / rate - shape * self._filled.weight * (rate - self._filled.rate)
        rank = np.argsort(np.argsort(-scores / np.sqrt(self._filled.weight)))
        point = np.array(max(self._em((rank < size).astype(float), shape) for size in start_sizes(units))[1])
        if self._power is None:
            point = np.append(point, np.log(self._single.model.power))
        scales = np.full(len(point), len(self._rises) ** -0.5)
        scales[3] = 2 / np.sqrt(units)
        point = ascend(self._two_groups, point, scales, len(self._rises))
        return point, max(0.0, 2 * (self._two_groups(point) - self._single.loglik))

    def verify(self, point: Array) -> tuple[float, float, float, float, float]:
        """The model's parameters at the verified maximum near a point, with the faster group named weak."""
        point = newton(self._two_groups, point).point
        power = self._power or float(np.exp(point[-1]))
        first, second = np.exp(point[:2]) * self._wear_unit / self._time_unit**power
        share = special.expit(point[3] if first > second else -point[3])
        shape = np.exp(point[2]) / self._wear_unit
        return float(max(first, second)), float(min(first, second)), float(shape), float(share), float(power)
