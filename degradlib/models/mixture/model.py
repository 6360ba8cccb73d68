r"""A batch that holds weak and normal units, each wearing as an inverse Gaussian process.

A unit with increments :math:`y_j` over steps :math:`\tau_j` of the clock has, at the rate :math:`\theta`,

.. math:: \ell = \text{constant} + n \log\theta + \tfrac n2 \log\eta - \tfrac\eta2 \{Q + S (\theta - r)^2\},

where :math:`S = \sum \tau_j^2 / y_j`, :math:`r = \sum \tau_j / S` and :math:`Q = \sum (y_j - r \tau_j)^2 / y_j`.
For a given power of time, one pass over the readings therefore serves every step of the search.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, check_data, with_both_clocks
from degradlib.inference.optimize import newton
from degradlib.life.barrier import LOG_ROOT_TWO_PI
from degradlib.life.base import Life, Mixture, PowerClock, Remaining
from degradlib.life.inverse_gaussian import InverseGaussianPassage, level_logcdf, level_logsf
from degradlib.models.links import Links
from degradlib.models.mixture import groups
from degradlib.models.mixture.walk import Corridor, LevelWalk, check_limits, check_times
from degradlib.models.process.gamma import InverseGaussianProcess
from degradlib.models.process.rising import check_rising

_EM_ROUNDS = 40


@dataclass(frozen=True)
class InverseGaussianMixture(groups.TwoGroups):
    r"""A mixture of two inverse Gaussian processes: weak units and normal units, which wear more slowly.

    A unit is weak with probability :math:`p`, and otherwise normal. Within group :math:`k` its increments are
    independent and inverse Gaussian:

    .. math::

        D(t) - D(s) \sim \mathrm{IG}(g, \eta g^2), \qquad g = \theta_k (t^q - s^q),

    with mean :math:`g` and variance :math:`g/\eta`. This is the model of Morita et al., *Optimal burn-in
    policy based on a set of cutoff points using mixture inverse Gaussian degradation process and copulas*.

    Parameters
    ----------
    weak_rate, normal_rate
        :math:`\theta_1 > \theta_2`.
    shape
        :math:`\eta`. The larger it is, the smoother the paths.
    weak_share
        :math:`p`.
    power
        :math:`q`; 1 for a straight mean path.
    resolution
        The gauge's smallest step. An increment below it counts only as having been that small.

    Examples
    --------
    >>> mix = InverseGaussianMixture(weak_rate=2.6779, normal_rate=1.7924, shape=18.678, weak_share=0.29)
    >>> round(mix.life(10, group="weak").mean(), 3)
    3.744
    >>> round(mix.pass_probability([2.5, 2.75], [6.018, 6.5004], group="weak"), 4)
    0.0735
    """

    weak_rate: float
    normal_rate: float
    shape: float
    weak_share: float
    power: float = 1.0
    resolution: float | None = None

    domains: ClassVar[dict[str, str]] = {
        "weak_rate": "positive",
        "normal_rate": "positive",
        "shape": "positive",
        "weak_share": "probability",
        "power": "positive",
    }

    def __post_init__(self) -> None:
        check_positive(normal_rate=self.normal_rate, shape=self.shape)
        super().__post_init__()
        if self.resolution is not None:
            check_positive(resolution=self.resolution)

    @classmethod
    def fit(
        cls, paths: Paths, power: float | None = 1.0, *, resolution: float | None = None, require_groups: bool = True
    ) -> Fit[Self]:
        r"""Maximum likelihood, from several starts. Units may be read at different times.

        Two groups always fit a little better than one. They count as shown when twice the gain in
        log-likelihood exceeds both 9.21 and :math:`2 \log n` for :math:`n` units. In simulation, batches of
        one group pass that test about once in a hundred, or less.

        Parameters
        ----------
        power
            :math:`q`, or None to estimate it.
        resolution
            The gauge's smallest step, for data in which some increments are zero.
        require_groups
            A batch that does not show two groups raises `FitError`. With False it is fitted all the same,
            where a maximum exists, and the fit carries a caution.

        Examples
        --------
        >>> from degradlib import datasets
        >>> fit = InverseGaussianMixture.fit(datasets.simulated_lasers())
        >>> round(fit.model.weak_rate, 4), round(fit.model.weak_share, 4)
        (2.6787, 0.2899)
        """
        free: tuple[str, ...] = ("weak_rate", "normal_rate", "shape", "weak_share")
        if power is None:
            free += ("power",)
        notes = groups.check_batch(paths, power, len(free))
        search = MixtureSearch(paths, power, resolution)
        point, gain = search.rough_maximum()
        notes += groups.check_gain(gain, paths.n_units, require_groups, "InverseGaussianProcess")
        model = cls(*search.verify(point), resolution)
        notes += groups.check_group_sizes(model.weak_share, paths.n_units)
        options = {"power": power, "resolution": resolution, "require_groups": require_groups}
        return Fit(model, paths, model.loglik(paths), free, options, notes=tuple(notes))

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """The mixture, for `analyze`."""
        if link is not None:
            return with_both_clocks({"mixture": "It has no acceleration model, so its groups would be the stresses."})
        return with_both_clocks({"mixture": partial(cls.fit, paths, resolution=resolution)})

    def _joint(self, paths: Paths) -> tuple[Array, Array]:
        check_data(paths, Paths)
        steps = paths.increments(paths.time**self.power)
        sums = UnitSums(paths, steps, paths.dy, check_rising(paths, self.resolution), self.resolution or 0.0)
        return sums.joint(self.weak_rate, self.normal_rate, self.shape, self.weak_share)

    def _ratio_terms(self, steps: Array) -> tuple[Array, Array]:
        """``c`` and ``k`` for steps of the clock: an increment ``y`` has log likelihood ratio ``c - k / y``."""
        gap = self.shape * (self.weak_rate - self.normal_rate) * steps
        mean = (self.weak_rate + self.normal_rate) / 2 * steps
        return np.log(self.weak_rate / self.normal_rate) + gap, gap * mean

    def _log_ratios(self, steps: Array, rises: Array, unresolved: Array) -> Array:
        """The log likelihood ratio of each increment, weak against normal."""
        ceilings, loadings = self._ratio_terms(steps)
        ratios = ceilings - loadings / np.where(unresolved, 1.0, rises)
        if unresolved.any():
            small = np.broadcast_to(steps, rises.shape)[unresolved]
            weak, normal = (
                level_logcdf(self.resolution or 0.0, self._rate(g) * small, self.shape) for g in groups.GROUPS
            )
            ratios[unresolved] = weak - normal
        return ratios

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New units, each drawn into a group afresh, read at the times of ``data``."""
        rng = np.random.default_rng(rng)
        rates = np.where(rng.random(data.n_units) < self.weak_share, self.weak_rate, self.normal_rate)
        means = rates[data.index] * data.increments(data.time**self.power)
        return data.with_values(data.accumulate(rng.wald(means, self.shape * means**2)))

    def _group_life(self, threshold: float, rate: float) -> Life:
        return PowerClock(InverseGaussianPassage(threshold, self.shape), rate, self.power)

    def remaining_life(self, paths: Paths, threshold: ArrayLike) -> list[Life | None]:  # type: ignore[override]
        """Each unit's remaining useful life, with the groups weighted by its own path.

        ``threshold`` is a degradation: one number, or one a unit. A unit that has reached it gets None.
        """
        weak, normal = self._joint(paths)
        shares = special.expit(np.column_stack([weak - normal, normal - weak]).clip(-700, 700))

        def left(distance: float, age: float, share: list[float]) -> Life:
            passage = InverseGaussianPassage(distance, self.shape)
            rates = (self.weak_rate, self.normal_rate)
            return Mixture(tuple(Remaining(passage, rate, self.power, age) for rate in rates), tuple(share))

        distances = (paths.per_unit(threshold) - paths.value[paths.last]).tolist()
        units = zip(distances, paths.time[paths.last].tolist(), shares.tolist(), strict=True)
        return [left(*unit) if unit[0] > 0 else None for unit in units]

    def residuals(self, paths: Paths) -> Array:
        """The normal score of each reading, given the unit's earlier ones.

        They are independent and standard normal if the model holds. An unresolved increment gets the middle
        of its range of probability.
        """
        check_data(paths, Paths)
        unresolved = check_rising(paths, self.resolution)
        steps = paths.increments(paths.time**self.power)
        ratios = self._log_ratios(steps, paths.dy, unresolved)
        odds = special.logit(self.weak_share) + paths.accumulate(ratios) - ratios
        rises = np.where(unresolved, self.resolution or 0.0, paths.dy)
        below, above = (
            np.logaddexp(
                special.log_expit(odds) + tail(rises, self.weak_rate * steps, self.shape),
                special.log_expit(-odds) + tail(rises, self.normal_rate * steps, self.shape),
            )
            for tail in (level_logcdf, level_logsf)
        )
        below = np.where(unresolved, below - np.log(2), below)
        lower = unresolved | (below < above)
        return np.where(lower, 1, -1) * special.ndtri_exp(np.where(lower, below, above))

    def pass_probability(self, times: ArrayLike, cutoffs: ArrayLike, group: str | None = None) -> float:
        """The chance that a unit is at or below the cutoff at every one of the times, to within 1e-7.

        A cutoff may be infinite. ``group`` is ``"weak"``, ``"normal"``, or None for the batch.
        """
        times = check_times(times)
        cutoffs = check_limits("cutoffs", cutoffs, len(times))
        if group is None:
            weak, normal = (self.pass_probability(times, cutoffs, name) for name in groups.GROUPS)
            return self.weak_share * weak + (1 - self.weak_share) * normal
        # Paths only rise, so a cutoff matters only if it is below every later one.
        binding = cutoffs < np.minimum.accumulate(np.append(cutoffs, np.inf)[::-1])[-2::-1]
        means = self._rate(group) * np.diff(times[binding] ** self.power, prepend=0)
        if not binding.any():
            return 1.0
        upper = cutoffs[binding]
        lower = np.append(np.full(len(upper) - 1, -np.inf), upper[-1])
        return float(min(Corridor(LevelWalk(means, self.shape), lower, upper).exits()[0].sum(), 1.0))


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
        return (np.log(share) + self.logliks(weak_rate, shape), np.log1p(-share) + self.logliks(normal_rate, shape))

    def best_rate(self, members: Array, shape: float) -> float:
        """The rate that maximises the likelihood of resolved increments, given each unit's membership."""
        weight = members @ self.weight
        count = members @ self.count
        half = members @ (self.weight * self.rate) / (2 * weight)
        return float(half + np.sqrt(half**2 + count / (shape * weight)))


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
        point = np.array(max(self._em((rank < size).astype(float), shape) for size in groups.start_sizes(units))[1])
        if self._power is None:
            point = np.append(point, np.log(self._single.model.power))
        scales = np.full(len(point), len(self._rises) ** -0.5)
        scales[3] = 2 / np.sqrt(units)
        point = groups.ascend(self._two_groups, point, scales, len(self._rises))
        return point, max(0.0, 2 * (self._two_groups(point) - self._single.loglik))

    def verify(self, point: Array) -> tuple[float, float, float, float, float]:
        """The model's parameters at the verified maximum near a point, with the faster group named weak."""
        point = newton(self._two_groups, point).point
        power = self._power or float(np.exp(point[-1]))
        first, second = np.exp(point[:2]) * self._wear_unit / self._time_unit**power
        share = special.expit(point[3] if first > second else -point[3])
        shape = np.exp(point[2]) / self._wear_unit
        return float(max(first, second)), float(min(first, second)), float(shape), float(share), float(power)
