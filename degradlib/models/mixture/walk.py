r"""What is watched in a burn-in, as a random walk seen at the inspections.

Either statistic rises with the evidence that a unit is weak, and moves by independent steps within a group:
the level by the increment :math:`y` itself, and the log likelihood ratio by :math:`c - k/y`. So
`degradlib.life.barrier` gives the exact chance of every way of leaving a set of limits.

Under a `WienerMixture` the estimated rate is sufficient for a unit's own rate. So within a group it is a normal Markov
chain, and the odds that a unit is weak depend on its latest value alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.cautions import Caution, warn
from degradlib.errors import DataError
from degradlib.life import barrier
from degradlib.life.barrier import LOG_ROOT_TWO_PI, Grid
from degradlib.models.mixture.groups import GROUPS
from degradlib.models.mixture.wiener import WienerMixture

_REACH = 6.6  # in standard normal units: the mass left off a grid is about 2e-11
_MOST_NODES = 2000
_COARSE_NODES = 400
_CHEAP_NODES = 192
_SKEWED = Caution(
    "skewed-increments",
    "Increments between these inspections are so skewed, or so small, that error rates are good to a few "
    "percent only. Space the inspections more widely for exact ones.",
)
_SPACING = 0.4  # between nodes, in standard deviations of a move: error rates are then good to 1e-7
_ROUNDING = 1e-14  # the least fraction of a variance that a subtraction can be trusted to leave


def check_times(times: ArrayLike) -> Array:
    """Inspection times as an array, refusing any that do not rise from above zero."""
    try:
        times = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise DataError(f"times must be numbers, not {times!r}.") from None
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all():
        raise DataError("times must be a flat list of one or more finite inspection times.")
    if np.any(np.diff(times, prepend=0) <= 0):
        raise DataError("The inspection times must increase and lie after zero. Leave out time 0 and repeats.")
    return times


def check_limits(name: str, limits: ArrayLike, count: int) -> Array:
    """One limit an inspection, as an array. Infinity means that there is no limit."""
    try:
        limits = np.atleast_1d(np.asarray(limits, dtype=float))
    except (TypeError, ValueError):
        raise DataError(f"{name} must be numbers, not {limits!r}.") from None
    if limits.shape != (count,) or np.isnan(limits).any():
        raise DataError(f"{name} needs one number for each of the {count} times. Use infinity for no limit.")
    return limits


def level_at(score: Values, mean: Values, shape: float) -> Array:
    """The level at which ``sqrt(shape / level) * (level - mean)`` equals ``score``."""
    half = np.abs(score) / (2 * np.sqrt(shape))
    above = (half + np.sqrt(half**2 + mean)) ** 2
    return np.where(score >= 0, above, mean**2 / above)


def level_cdf(level: Values, mean: Values, shape: float) -> Array:
    """The inverse Gaussian CDF for any level, to absolute precision. Quicker than its logarithm."""
    level = np.clip(level, 1e-100 * mean, 1e100 * mean)
    root = np.sqrt(shape / (2 * level))
    score = root * (level - mean)
    return (special.erfc(-score) + np.exp(-(score**2)) * special.erfcx(root * (level + mean))) / 2


def level_pdf(level: Values, mean: Values, shape: float) -> Array:
    """The inverse Gaussian density for any level. The kernels of the recursion spend most of their time here."""
    ratio = np.clip(level / mean, 1e-100, 1e100)
    inverse = 1 / ratio
    exponent = np.maximum(-shape * mean / 2 * (ratio + inverse - 2), -690.0)
    return np.where(exponent > -690, np.exp(exponent) * inverse * np.sqrt(inverse * (shape / (2 * np.pi * mean))), 0.0)


@dataclass(frozen=True, eq=False)
class LevelWalk:
    """The level of one group. ``means`` holds the mean increment before each inspection."""

    means: Array
    shape: float

    def carried(self, step: int, origin: Array) -> Array:
        """Where the move before an inspection sets out from: the last value itself."""
        return origin

    def pdf(self, step: int, move: Array) -> Array:
        """The density of the move before an inspection."""
        return level_pdf(move, self.means[step], self.shape)

    def cdf(self, step: int, move: Values) -> Array:
        """The distribution function of that move."""
        return level_cdf(move, self.means[step], self.shape)

    def span(self, step: int) -> tuple[float, float]:
        """Where the statistic can be at an inspection, but for a negligible chance."""
        low, high = level_at(np.array([-_REACH, _REACH]), self.means[: step + 1].sum(), self.shape)
        return float(low), float(high)

    def spacing(self, step: int) -> float:
        """The distance between nodes that resolves a move, whose sharpest feature is its onset."""
        onset = level_at(np.array([-4.0, -3.0]), self.means[step], self.shape)
        skewed = self.shape * self.means[step] < 3
        return float((0.42 if skewed else 0.55) * (onset[1] - onset[0]))


@dataclass(frozen=True, eq=False)
class RatioWalk(LevelWalk):
    """The log likelihood ratio in one group. An increment ``y`` moves it by ``ceilings - loadings / y``."""

    ceilings: Array
    loadings: Array

    def _slack(self, step: int, move: Values) -> Array:
        return np.maximum(self.ceilings[step] - move, 1e-50)

    def pdf(self, step: int, move: Array) -> Array:
        slack = self._slack(step, move)
        rise = self.loadings[step] / slack
        return super().pdf(step, rise) * rise / slack

    def cdf(self, step: int, move: Values) -> Array:
        return super().cdf(step, self.loadings[step] / self._slack(step, move))

    def span(self, step: int) -> tuple[float, float]:
        low, high = super().span(step)
        high += special.chdtri(step + 1, 1e-11) / self.shape
        scales = (self.loadings / self.means**2)[: step + 1]
        top = self.ceilings[: step + 1].sum()
        return float(top - scales.max() * high), float(top - scales.min() * low)

    def spacing(self, step: int) -> float:
        return float(super().spacing(step) * self.loadings[step] / self.means[step] ** 2)

    def final_cdf(self, step: int, limit: float) -> float:
        r"""The chance of being at or below a limit at one inspection, with no limits before it.

        :math:`\sum g_j^2/y_j` over :math:`b` steps is a level with mean :math:`\sum g_j`, plus an independent
        :math:`\chi^2_b/\eta`, which leaves one integral. ``loadings`` must be in proportion to ``means**2``.
        """
        count = step + 1
        mean = self.means[: step + 1].sum()
        needed = (self.ceilings[:count].sum() - limit) * self.means[0] ** 2 / self.loadings[0]
        ends = np.sqrt(special.chdtri(count, [1 - 1e-15, 1e-15]))
        levels = level_at(np.linspace(_REACH, -_REACH, 12), mean, self.shape)
        turns = np.sqrt(np.clip(self.shape * (needed - levels), *ends**2))
        chi = barrier.panels(np.sort(np.concatenate([np.linspace(ends[0], ends[1], 6), turns])))
        log_scale = (1 - count / 2) * np.log(2) - special.gammaln(count / 2)
        density = np.exp(special.xlogy(count - 1, chi.nodes) - chi.nodes**2 / 2 + log_scale)
        return float(chi.total(density * (1 - level_cdf(needed - chi.nodes**2 / self.shape, mean, self.shape))))


class Corridor:
    """A walk between limits: at or below ``lower`` it leaves downwards, above ``upper`` upwards.

    Limits are drawn in to the walk's own span, so that every grid is finite. Where a move is too sharp for the
    finest grid, the corridor is ``coarse``: mass moves between cells, which is stable but less exact.
    A ``rough`` corridor, for use inside a search, thins its large grids.
    """

    def __init__(self, walk: "LevelWalk | NormalWalk", lower: Array, upper: Array, rough: bool = False) -> None:
        self.walk = walk
        self.coarse = False
        self.thinned = False
        self._rough = rough
        self.lower = np.empty(len(lower))
        self.upper = np.empty(len(lower))
        self.grids = [barrier.point()] * len(lower)
        self._cells = [False] * len(lower)
        for step in range(len(lower)):
            self.move_limits(step, lower[step], upper[step])

    def move_limits(self, step: int, lower: float, upper: float) -> None:
        """Set the limits at one inspection."""
        low, high = self.walk.span(step)
        self.lower[step] = min(max(lower, low), upper)
        self.upper[step] = max(min(upper, high), lower)
        width = self.upper[step] - self.lower[step] if lower < upper else 0.0
        if width == 0:
            self.grids[step] = Grid(np.empty(0), np.empty(0))
            self._cells[step] = False
            return
        spacing = min(self.walk.spacing(near) for near in range(step, min(step + 2, len(self.grids))))
        nodes = 8 + int(width / spacing)
        self._cells[step] = nodes > _MOST_NODES
        if self._rough and nodes > _CHEAP_NODES:
            nodes = max(_CHEAP_NODES, int(nodes / 2.5))
            self.thinned = True
        self.coarse |= self._cells[step]
        self.grids[step] = barrier.interval(
            self.lower[step], self.upper[step], _COARSE_NODES if self._cells[step] else nodes
        )

    def transition(self, step: int, origin: Array, target: Array) -> Array:
        """The density of a move from each origin to the nodes of an inspection's grid."""
        origin = self.walk.carried(step, origin)
        if not self._cells[step]:
            return self.walk.pdf(step, target - origin)
        widths = self.grids[step].weights
        edges = self.lower[step] + np.append(0, np.cumsum(widths))
        return np.diff(self.walk.cdf(step, edges - origin)) / widths

    def leaves(self, step: int, origin: Array, upwards: bool) -> Array:
        """The chance of leaving one way at an inspection, from each origin."""
        origin = self.walk.carried(step, origin)
        if upwards:
            return 1 - self.walk.cdf(step, self.upper[step] - origin)
        return self.walk.cdf(step, self.lower[step] - origin)

    def arrivals(self) -> Iterator[Grid]:
        """The masses that set out for each inspection."""
        yield barrier.point()
        yield from barrier.carry(barrier.point(), self.grids[:-1], self.transition)

    def exits(self) -> tuple[Array, Array]:
        """The chance of leaving downwards at each inspection, and of leaving upwards."""
        if self.coarse:
            warn(_SKEWED)
        chances = [
            [masses.total(self.leaves(step, masses.nodes, upwards)) for upwards in (False, True)]
            for step, masses in enumerate(self.arrivals())
        ]
        down, up = np.clip(chances, 0, 1).T
        return down, up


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
        return self.means[step] - _REACH * self.sds[step], self.means[step] + _REACH * self.sds[step]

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
