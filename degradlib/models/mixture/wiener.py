"""A batch of weak and normal units whose rates vary within each group, read with a gauge that errs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_choice, check_finite, check_nonnegative
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, check_data
from degradlib.inference.optimize import guarded, newton
from degradlib.life.base import Life
from degradlib.models.linear.likelihood import OwnLines, Tridiagonal, own_lines
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.links import Links
from degradlib.models.mixture.groups import TwoGroups, ascend, check_batch, check_gain, check_group_sizes, start_sizes

READINGS_TO_SEPARATE = 3  # a unit's readings, to tell a rate, a Brownian term and measurement error apart
_CLEAR_GAIN = 2.0  # of log-likelihood, to overturn an exact start: as in a test of one parameter at 5%
Rates = Callable[..., tuple[Array, Array, Array]]
"""From some coordinates to the means, standard deviations and log weights of a mixture of normal rates."""

_SCORES = np.linspace(-4, 4, 17)  # of the normals that make up a lognormal
_BLEND = 0.35  # their width in the same scores: enough for neighbours, half a score apart, to merge smoothly
_START_CV = 0.1
_NO_LOSS = 1e-6  # a standard deviation is zero if that costs less log-likelihood than this


@dataclass(frozen=True)
class WienerMixture(TwoGroups):
    r"""A mixture of two `LinearWiener` processes, for weak and normal units. It is not a candidate in `analyze`.

    .. math:: Y(t) = \Theta\,t^q + \sigma_B B(t^q) + \sigma_\epsilon \epsilon, \qquad
              \Theta \sim N(\theta_k, c^2 \theta_k^2) \text{ in group } k

    Parameters
    ----------
    weak_rate, normal_rate
        The mean rates :math:`\theta_1 > \theta_2`.
    rate_cv
        :math:`c`, the coefficient of variation of the rates within either group.
    diffusion, noise_sd
        :math:`\sigma_B`, and the measurement error :math:`\sigma_\epsilon`. One of them must be above zero.
    weak_share, power
        The fraction of units that are weak, and :math:`q`.
    noisy_start
        Whether degradation is counted from a reading at time zero that has measurement error too.

    Examples
    --------
    >>> mix = WienerMixture(0.03, 0.01, rate_cv=0.15, diffusion=0.02, noise_sd=0.02, weak_share=0.08)
    >>> round(WienerMixture.fit(mix.simulate(8 * np.arange(1, 13), units=500, rng=1)).model.weak_rate, 2)
    0.03
    """

    weak_rate: float
    normal_rate: float
    rate_cv: float
    diffusion: float
    noise_sd: float
    weak_share: float
    power: float = 1.0
    noisy_start: bool = False

    domains: ClassVar[dict[str, str]] = {
        "weak_rate": "positive",
        "normal_rate": "real",
        "rate_cv": "nonnegative",
        "diffusion": "nonnegative",
        "noise_sd": "nonnegative",
        "weak_share": "probability",
        "power": "positive",
    }

    def __post_init__(self) -> None:
        check_finite(normal_rate=self.normal_rate)
        super().__post_init__()
        check_nonnegative(rate_cv=self.rate_cv, diffusion=self.diffusion, noise_sd=self.noise_sd)
        check_choice("noisy_start", self.noisy_start, [False, True])
        if self.diffusion == self.noise_sd == 0:
            raise DataError("diffusion or noise_sd must be above zero.")

    @classmethod
    def fit(
        cls, paths: Paths, power: float | None = 1.0, *, noisy_start: bool | None = None, require_groups: bool = True
    ) -> Fit[Self]:
        """Maximum likelihood, from several starts. Units may be read at different times.

        The test for two groups is that of `InverseGaussianMixture.fit`. They must beat one group with normal rates,
        and one with lognormal rates, so that a long tail is not taken for a second group. If no unit has three
        readings, the diffusion cannot be told from the rest, and is held at zero.

        Parameters
        ----------
        power
            The power of time, or None to estimate it.
        noisy_start
            By default true if the units' readings at time zero differ. Otherwise the likelihood decides, since a
            file of changes does not show how its starts were found.
        require_groups
            A batch that does not show two groups raises `FitError`. With False it is fitted all the same,
            where a maximum exists, and the fit carries a caution.
        """
        check_data(paths, Paths)
        check_choice("noisy_start", noisy_start, [None, False, True])
        brownian = bool(paths.counts.max() >= READINGS_TO_SEPARATE)
        estimated = {"power": power is None, "diffusion": brownian}
        free = tuple(name for name in cls.domains if estimated.get(name, True))
        notes = check_batch(paths, power, len(free))
        if noisy_start is None and np.ptp(paths.starts) > 0:
            noisy_start = True
        search = WienerSearch(paths, power, bool(noisy_start), brownian)
        if noisy_start is None:
            other = WienerSearch(paths, power, True, brownian)
            search = other if other.one_group > search.one_group + _CLEAR_GAIN else search
        point, gain = search.rough_maximum()
        notes += check_gain(gain, paths.n_units, require_groups, "LinearWiener")
        model = cls(*search.verify(point))
        notes += check_group_sizes(model.weak_share, paths.n_units)
        boundary = tuple(name for name in free if getattr(model, name) == 0)
        options = {"power": power, "noisy_start": noisy_start, "require_groups": require_groups}
        return Fit(model, paths, model.loglik(paths), free, options, boundary, tuple(notes))

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """None: this model is for planning a burn-in."""
        return {}

    def _covariance(self, times: Array) -> tuple[Array, Tridiagonal]:
        """The steps of the time scale for a unit read at these times, and its increments' covariance given its rate."""
        steps = np.diff(times**self.power, prepend=0)
        return steps, Tridiagonal(np.zeros(1, int), steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)

    def _joint(self, paths: Paths) -> tuple[Array, Array]:
        check_data(paths, Paths)
        steps = paths.increments(paths.time**self.power)
        lines = own_lines(paths, steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)
        weak = lines.logliks(paths.counts, self.weak_rate, self.rate_cv * self.weak_rate)
        normal = lines.logliks(paths.counts, self.normal_rate, self.rate_cv * self.normal_rate)
        return np.log(self.weak_share) + weak, np.log1p(-self.weak_share) + normal

    def _group_life(self, threshold: float, rate: float) -> Life:
        return LinearWiener(rate, self.rate_cv * abs(rate), self.diffusion, power=self.power).life(threshold)

    def estimated_rates(self, paths: Paths) -> Array:
        """At each reading, the unit's generalised least-squares rate so far: all that its path says of its group."""
        check_data(paths, Paths)
        steps = paths.increments(paths.time**self.power)
        matrix = Tridiagonal(paths.first, steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)
        clock, value = matrix.whiten(steps, paths.dy)
        return paths.accumulate(clock * value) / paths.accumulate(clock * clock)

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New units, each drawn into a group afresh, read at the times of ``data``."""
        rng = np.random.default_rng(rng)
        means = np.where(rng.random(data.n_units) < self.weak_share, self.weak_rate, self.normal_rate)
        rates = means * rng.normal(1, self.rate_cv, data.n_units)
        scatter = LinearWiener(0.0, 0.0, self.diffusion, self.noise_sd, self.power).simulate_like(data, rng).value
        if self.noisy_start:
            scatter = scatter - rng.normal(0, self.noise_sd, data.n_units)[data.index]
        return data.with_values(rates[data.index] * data.time**self.power + scatter)


def _normal(rate: float, sd: float) -> tuple[Array, Array, Array]:
    return np.array([rate]), np.array([sd]), np.zeros(1)


def _lognormal(median: float, sigma: float) -> tuple[Array, Array, Array]:
    rates = median * np.exp(sigma * _SCORES)
    return rates, _BLEND * sigma * rates, special.log_softmax(-(_SCORES**2) / 2)


def _two_groups(first: float, second: float, cv: float, log_odds: float) -> tuple[Array, Array, Array]:
    rates = np.array([first, second])
    return rates, cv * rates, special.log_expit([log_odds, -log_odds])


class WienerSearch:
    """The maxima of the mixture and of its one-group rivals, on time and wear scaled to be near one.

    They differ only in their distribution of rates, so a step in the rates alone needs no pass over the readings.
    A point holds the diffusion, the measurement error and the log of the power, and then the coordinates of the rates.
    """

    def __init__(self, paths: Paths, power: float | None, noisy_start: bool, brownian: bool) -> None:
        self._time_unit = float(paths.time.max())
        rough = LinearWiener.fit(paths, "M2", power).model
        self._wear_unit = float(np.abs(paths.value[paths.last]).mean())
        self._paths = paths.with_values(paths.value / self._wear_unit)
        self._noisy_start = noisy_start
        self._power = power
        self._free = np.array([brownian, True, power is None])
        self._lines = lru_cache(maxsize=1)(self._fit_lines)
        # To begin with, the two sources of scatter have equal parts in an average increment.
        diffusion = rough.diffusion * self._time_unit ** (rough.power / 2) / self._wear_unit
        noise_sd = diffusion / np.sqrt(2 * paths.counts.mean())
        scatter = (diffusion if brownian else 0.0, noise_sd, np.log(rough.power))
        slopes = self._lines(*scatter).slope
        self._single = self._ascend(_normal, np.array([*scatter, slopes.mean(), slopes.std()]))
        self.one_group = self._loglik(_normal, self._single)

    def _fit_lines(self, diffusion: float, noise_sd: float, log_power: float) -> OwnLines:
        steps = self._paths.increments((self._paths.time / self._time_unit) ** np.exp(log_power))
        return own_lines(self._paths, steps, diffusion**2, noise_sd**2, self._noisy_start)

    def _loglik(self, rates: Rates, point: Array) -> float:
        means, sds, log_weights = (column[:, None] for column in rates(*point[3:]))
        logliks = self._lines(*point[:3]).logliks(self._paths.counts, means, sds)
        return float(np.logaddexp.reduce(log_weights + logliks).sum())

    def _moving(self, rates: Rates, point: Array, free: Array, coordinates: Array) -> float:
        """The log-likelihood with the ``free`` part of a point moved to other coordinates."""
        point = point.copy()
        point[free] = coordinates
        return self._loglik(rates, point)

    def _ascend(self, rates: Rates, point: Array, only_rates: bool = False) -> Array:
        """A point near a maximum, from a point whose coordinates give the rough size of each."""
        free = np.append(self._free & (not only_rates), np.ones(len(point) - 3, dtype=bool))
        sizes = np.append(np.full(2, np.abs(point[:2]).max()), np.ones(len(point) - 2))
        counts = np.where(np.arange(len(point)) < 3, self._paths.n_readings, self._paths.n_units)
        loglik = guarded(partial(self._moving, rates, point, free))
        point = point.copy()
        point[free] = ascend(loglik, point[free], (sizes / np.sqrt(counts))[free], self._paths.n_readings)
        return point

    def rough_maximum(self) -> tuple[Array, float]:
        """The best point reached from several splits, and twice its gain in log-likelihood over one group."""
        # A standard deviation at zero has no gradient, and could not leave it.
        least = np.where(self._free[:2], _START_CV * np.abs(self._single[:2]).max(), 0.0)
        scatter = [*np.maximum(np.abs(self._single[:2]), least), self._single[2]]
        slopes = np.sort(self._lines(*scatter).slope)[::-1]
        peaks = []
        for size in start_sizes(len(slopes)):
            split = [slopes[:size].mean(), slopes[size:].mean(), _START_CV, special.logit(size / len(slopes))]
            peaks.append(self._ascend(_two_groups, np.array([*scatter, *split]), only_rates=True))
        point = self._ascend(_two_groups, max(peaks, key=partial(self._loglik, _two_groups)))
        skewed = self._ascend(_lognormal, np.array([*scatter, np.median(slopes), _START_CV]))
        rival = max(self.one_group, self._loglik(_lognormal, skewed))
        return point, max(0.0, 2 * (self._loglik(_two_groups, point) - rival))

    def verify(self, point: Array) -> tuple[Any, ...]:
        """The fields of the model at the verified maximum near a point, with the faster group named weak."""
        loglik = guarded(partial(self._loglik, _two_groups))
        free = np.append(self._free, np.ones(4, dtype=bool))
        for spread in (0, 1, 5):
            without = np.where(np.arange(len(point)) == spread, 0.0, point)
            if loglik(without) > loglik(point) - _NO_LOSS:
                point = without
                free[spread] = False
        point[free] = newton(guarded(partial(self._moving, _two_groups, point, free)), point[free]).point
        diffusion, noise_sd, log_power, first, second, cv, log_odds = point.tolist()
        if first < second:
            first, second, log_odds = second, first, -log_odds
        if first <= 0:
            raise FitError("Neither group wears. If the signal falls as units wear, read the paths with falling=True.")
        power = float(self._power or np.exp(log_power))
        rate_unit = self._wear_unit / self._time_unit**power
        diffusion = abs(diffusion) * self._wear_unit / self._time_unit ** (power / 2)
        noise_sd = abs(noise_sd) * self._wear_unit
        share = float(special.expit(log_odds))
        return first * rate_unit, second * rate_unit, abs(cv), diffusion, noise_sd, share, power, self._noisy_start
