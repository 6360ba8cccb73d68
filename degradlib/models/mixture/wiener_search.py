"""The search for the highest peak of the Wiener mixture's likelihood, and for those of its one-group rivals.

Each rival differs only in its distribution of rates, a mixture of normals. All are judged on each unit's own line,
so a step that moves only the rates needs no pass over the readings.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import FitError
from degradlib.inference.optimize import guarded, newton
from degradlib.models.linear.covariance import OwnLines, own_lines
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.mixture.likelihood import ascend, start_sizes

Rates = Callable[..., tuple[Array, Array, Array]]
"""From some coordinates to the means, standard deviations and log weights of a mixture of normal rates."""

_SCORES = np.linspace(-4, 4, 17)  # of the normals that make up a lognormal
_BLEND = 0.35  # their width in the same scores: enough for neighbours, half a score apart, to merge smoothly
_START_CV = 0.1
_NO_LOSS = 1e-6  # a standard deviation is zero if that costs less log-likelihood than this


def _normal(rate: float, sd: float) -> tuple[Array, Array, Array]:
    return np.array([rate]), np.array([sd]), np.zeros(1)


def _lognormal(median: float, sigma: float) -> tuple[Array, Array, Array]:
    rates = median * np.exp(sigma * _SCORES)
    return rates, _BLEND * sigma * rates, special.log_softmax(-(_SCORES**2) / 2)


def _two_groups(first: float, second: float, cv: float, log_odds: float) -> tuple[Array, Array, Array]:
    rates = np.array([first, second])
    return rates, cv * rates, special.log_expit([log_odds, -log_odds])


class WienerSearch:
    """The maxima for one kind of start, on time and wear scaled to be near one.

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
