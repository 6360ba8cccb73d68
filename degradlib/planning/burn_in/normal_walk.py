r"""What a burn-in watches under a `WienerMixture`: a weighted sum of a unit's increments, normal within each group.

The estimated rate :math:`x` is sufficient for the unit's own rate. So within a group it is a Markov chain over the
inspections, and the odds that a unit is weak depend on its latest value alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.life.tails import LOG_ROOT_TWO_PI
from degradlib.models.mixture.groups import GROUPS
from degradlib.models.mixture.walk import REACH
from degradlib.models.mixture.wiener import WienerMixture

_SPACING = 0.4  # between nodes, in standard deviations of a move: error rates are then good to 1e-7
_ROUNDING = 1e-14  # the least fraction of a variance that a subtraction can be trusted to leave


@dataclass(frozen=True, eq=False)
class NormalWalk:
    """A normal Markov chain. A move goes from ``slopes`` times the last value, by a normal amount."""

    means: Array
    sds: Array
    slopes: Array
    move_means: Array
    move_sds: Array

    def carried(self, step: int, origin: Array) -> Array:
        """Where the move before an inspection sets out from, given the last value."""
        return self.slopes[step] * origin

    def pdf(self, step: int, move: Array) -> Array:
        """The density of that move."""
        score = (move - self.move_means[step]) / self.move_sds[step]
        return np.exp(-(score**2) / 2 - LOG_ROOT_TWO_PI) / self.move_sds[step]

    def cdf(self, step: int, move: Values) -> Array:
        """Its distribution function."""
        return special.ndtr((move - self.move_means[step]) / self.move_sds[step])

    def span(self, step: int) -> tuple[float, float]:
        """Where the statistic can be at an inspection, but for a negligible chance."""
        return self.means[step] - REACH * self.sds[step], self.means[step] + REACH * self.sds[step]

    def spacing(self, step: int) -> float:
        """The distance between nodes that resolves a move."""
        return _SPACING * self.move_sds[step]


def rate_weights(model: WienerMixture, times: Array) -> Array:
    """The weights of a unit's increments in its estimated rate at the last of the times."""
    steps, covariance = model._covariance(times)
    solved = covariance.solve(steps)
    return solved / (solved @ steps)


def normal_walks(
    on_rate: bool, planned: WienerMixture, truth: WienerMixture, times: Array, deciding: Array
) -> list[NormalWalk]:
    """The estimated rate, or else the level, at the ``deciding`` inspections, in the weak and the normal group.

    Means, variances and the covariances of neighbours are exact. That settles the chain, unless ``truth`` has another
    power or another ratio of measurement error to diffusion than was planned for. It is then a close approximation.
    """
    weights = np.zeros((len(deciding), len(times)))
    for row, step in zip(weights, deciding, strict=True):
        row[: step + 1] = rate_weights(planned, times[: step + 1]) if on_rate else 1.0
    steps, covariance = truth._covariance(times)
    products = np.array([covariance.times(row) for row in weights])
    walks = []
    for group in GROUPS:
        means = truth._rate(group) * (weights @ steps)
        spreads = truth.rate_cv * means
        variances = spreads**2 + np.sum(weights * products, axis=1)
        neighbours = spreads[1:] * spreads[:-1] + np.sum(weights[1:] * products[:-1], axis=1)
        slopes = np.append(0.0, neighbours / variances[:-1])
        moves = np.maximum(variances - slopes * np.append(0.0, neighbours), _ROUNDING * variances)
        walks.append(NormalWalk(means, np.sqrt(variances), slopes, means - slopes * np.roll(means, 1), np.sqrt(moves)))
    return walks


def _parabola(walks: list[NormalWalk], step: int) -> tuple[float, float, float]:
    """The log likelihood ratio as ``a z^2 + b z + c``, where ``z`` is the statistic less the normal group's mean."""
    weak, normal = (walk.sds[step] ** 2 for walk in walks)
    gap = walks[0].means[step] - walks[1].means[step]
    return (1 / normal - 1 / weak) / 2, gap / weak, -(gap**2 / weak + np.log(weak / normal)) / 2


def log_ratio(walks: list[NormalWalk], step: int, x: Array) -> Array:
    """The log likelihood ratio at an inspection, held level below its minimum.

    The weak group is the more spread out, so it also wins far in the lower tail. Slow wear is no reason to reject.
    """
    a, b, c = _parabola(walks, step)
    z = x - walks[1].means[step]
    if a > 0:
        z = np.maximum(z, -b / (2 * a))
    return a * z**2 + b * z + c


def ratio_limit(walks: list[NormalWalk], step: int, ratio: float) -> float:
    """The statistic at which `log_ratio` rises through ``ratio``; infinite if it is on one side throughout."""
    a, b, c = _parabola(walks, step)
    discriminant = b**2 - 4 * a * (c - ratio)
    if discriminant < 0:
        return -np.inf if c > ratio else np.inf
    return float(walks[1].means[step] - 2 * (c - ratio) / (b + np.sqrt(discriminant)))
