"""First passage of a Wiener process whose drift may differ from unit to unit, or changes at set times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.cautions import Caution, warn
from degradlib.errors import DataError, check_finite, check_nonnegative, check_positive
from degradlib.life.barrier import interval, log_crossed, log_normal_density, log_not_crossed
from degradlib.life.base import Life
from degradlib.life.step_wiener_gap import NO_READING, Gap, KnownGap, Reading


def _score(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> tuple[Array, Array]:
    """How far the mean path is past the threshold, in standard deviations; and that deviation."""
    sd = np.sqrt(t) * np.hypot(diffusion, drift_sd * np.sqrt(t))
    return (drift * t - threshold) / sd, sd


def _arguments(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> tuple[Array, Array]:
    a, sd = _score(t, threshold, drift, diffusion, drift_sd)
    return a, 2 * threshold * (sd / diffusion / t) / diffusion if diffusion else np.full_like(a, np.inf)


def _logpdf(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> Array:
    a, sd = _score(t, threshold, drift, diffusion, drift_sd)
    return np.log(threshold) - np.log(t) - np.log(sd) + log_normal_density(a)


def _never(threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> Array:
    if drift_sd == 0:
        return np.abs(np.expm1(2 * np.minimum(drift, 0) * threshold / diffusion**2))
    gap = 2 * drift_sd * threshold / diffusion**2 if diffusion else np.inf
    return np.exp(log_not_crossed(drift / drift_sd, gap))


@dataclass(frozen=True)
class WienerPassage(Life):
    r"""The first time that :math:`\Theta t + \sigma_B B(t)` reaches :math:`\omega`.

    The drift :math:`\Theta` is normal with mean :math:`\eta` and standard deviation :math:`\sigma_\eta`.
    With :math:`\sigma_\eta = 0` and :math:`\eta > 0` this is the inverse Gaussian distribution.

    Parameters
    ----------
    threshold, drift, diffusion, drift_sd
        :math:`\omega`, :math:`\eta`, :math:`\sigma_B` and :math:`\sigma_\eta`.
    """

    threshold: float
    drift: float
    diffusion: float
    drift_sd: float = 0.0

    def __post_init__(self) -> None:
        check_positive(threshold=self.threshold)
        check_finite(drift=self.drift)
        check_nonnegative(diffusion=self.diffusion, drift_sd=self.drift_sd)
        if self.diffusion == 0 and self.drift_sd == 0:
            raise DataError(
                "With no diffusion and no spread of drifts every unit fails at the same moment, so there is "
                "no life distribution. Choose a model with one of them."
            )

    def _logcdf(self, t: Array) -> Array:
        return log_crossed(*_arguments(t, self.threshold, self.drift, self.diffusion, self.drift_sd))

    def _logsf(self, t: Array) -> Array:
        return log_not_crossed(*_arguments(t, self.threshold, self.drift, self.diffusion, self.drift_sd))

    def _logpdf(self, t: Array) -> Array:
        return _logpdf(t, self.threshold, self.drift, self.diffusion, self.drift_sd)

    def _typical(self) -> float:
        return self.threshold / (abs(self.drift) + self.drift_sd + self.diffusion**2 / self.threshold)

    @cached_property
    def never_fails(self) -> float:
        """The probability that a unit drifts away from the threshold for ever."""
        return float(_never(self.threshold, self.drift, self.diffusion, self.drift_sd))

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinite if a drift can be zero or less."""
        if self.drift <= 0 or self.drift_sd > 0:
            return np.inf
        phi = self.threshold * self.drift / self.diffusion**2
        bessel = np.sqrt(2 * phi / np.pi) * special.kve(order - 0.5, phi) if phi < 1e8 else 1.0
        return float((self.threshold / self.drift) ** order * bessel)

    def mean(self) -> float:
        r"""The mean time to failure, :math:`E[\omega/\Theta]`; infinity for a mean drift of zero or less.

        A normal drift can be arbitrarily close to zero, so with :math:`\sigma_\eta > 0` the ordinary mean
        does not exist and this is its Cauchy principal value. That describes the units well while
        negative drifts are rare, and comes with a warning when they are above 5%.
        """
        if self.drift <= 0:
            return np.inf
        if self.drift_sd < 1e-8 * self.drift:
            return self.threshold / self.drift
        if special.ndtr(-self.drift / self.drift_sd) > 0.05:
            message = (
                "More than 5% of units drift away from the threshold, so the mean life is only a principal "
                "value and describes them poorly. Use a quantile."
            )
            warn(Caution("principal-value", message))
        z = self.drift / (np.sqrt(2) * self.drift_sd)
        return float(2 * z * special.dawsn(z) * self.threshold / self.drift)


class BlurredPassage(Life):
    """`WienerPassage` for a unit whose distance to the threshold is known only through a noisy gauge.

    Distance and drift are jointly normal with the given ``mean`` and ``covariance``, and the distance is taken to
    be above zero. The result is averaged over the distance by Gauss-Legendre quadrature.
    """

    def __init__(self, mean: Array, covariance: Array, diffusion: float) -> None:
        sd = np.sqrt(covariance[0, 0])
        zero = -mean[0] / sd
        z, weights = interval(max(zero, -6.0), np.hypot(max(zero, 0.0), 6.0), 64)
        self._log_weights = special.log_softmax(np.log(weights) - z**2 / 2)
        drift_sd = np.sqrt(max(covariance[1, 1] - (covariance[0, 1] / sd) ** 2, 0.0))
        self._law = (mean[0] + sd * z, mean[1] + covariance[0, 1] / sd * z, diffusion, drift_sd)

    def _average(self, logs: Array) -> Array:
        return np.logaddexp.reduce(logs + self._log_weights, axis=-1)

    def _logcdf(self, t: Array) -> Array:
        return self._average(log_crossed(*_arguments(t[:, None], *self._law)))

    def _logsf(self, t: Array) -> Array:
        return self._average(log_not_crossed(*_arguments(t[:, None], *self._law)))

    def _logpdf(self, t: Array) -> Array:
        return self._average(_logpdf(t[:, None], *self._law))

    def _typical(self) -> float:
        distances, drifts, diffusion, drift_sd = self._law
        likeliest = np.argmax(self._log_weights)
        return WienerPassage(distances[likeliest], drifts[likeliest], diffusion, drift_sd)._typical()

    @cached_property
    def never_fails(self) -> float:
        """The probability that the unit drifts away from the threshold for ever."""
        return float(np.exp(self._log_weights) @ _never(*self._law))


def step_of(time: Values, changes: Sequence[float]) -> Array:
    """The step in which each time falls, counted from 0. The moment of a change belongs to the earlier step."""
    return np.searchsorted(np.asarray(changes, dtype=float), time, side="left")


def exposures(time: Values, changes: Sequence[float]) -> Array:
    """How long each step has lasted by each time. The first axis runs over the steps."""
    edges = np.array([0.0, *changes, np.inf]).reshape(-1, *[1] * np.ndim(time))
    return np.clip(time, edges[:-1], edges[1:]) - edges[:-1]


@dataclass(frozen=True, eq=False, repr=False)
class StepWienerPassage(Life):
    """The time until a gap closes, when the drift is ``drifts[j]`` up to the time ``changes[j]``.

    The last drift goes on for ever.
    """

    start: KnownGap | Gap
    drifts: tuple[float, ...]
    changes: tuple[float, ...] = ()

    def __repr__(self) -> str:
        return f"StepWienerPassage(drifts={self.drifts}, changes={self.changes})"

    @cached_property
    def gaps(self) -> list[KnownGap | Gap]:
        """The survivors' gap at the start of each step."""
        gaps = [self.start]
        for length, drift in zip(np.diff([0.0, *self.changes]), self.drifts, strict=False):
            gaps.append(gaps[-1].advance(length, drift))
        return gaps

    def _by_step(self, method: str, t: Array) -> Array:
        result = np.empty(len(t))
        steps = step_of(t, self.changes)
        for j in np.unique(steps):
            elapsed = t[steps == j] - (0.0, *self.changes)[j]
            result[steps == j] = getattr(self.gaps[j], method)(elapsed, self.drifts[j])
        return result

    @cached_property
    def _log_failed_before(self) -> Array:
        within = self._by_step("log_failed", np.array(self.changes))
        return np.logaddexp.accumulate([-np.inf, *within])

    def _logcdf(self, t: Array) -> Array:
        earlier = self._log_failed_before[step_of(t, self.changes)]
        return np.minimum(np.logaddexp(earlier, self._by_step("log_failed", t)), 0.0)

    def _logsf(self, t: Array) -> Array:
        return np.minimum(self._by_step("log_surviving", t), 0.0)

    def _logpdf(self, t: Array) -> Array:
        return self._by_step("log_density", t)

    def _typical(self) -> float:
        start = self.start
        size = start.size if isinstance(start, KnownGap) else max(start.mean, np.sqrt(start.spread))
        return float(size / (max(map(abs, self.drifts)) + start.variance / size))

    @cached_property
    def never_fails(self) -> float:
        """The probability of drifting away for ever, which needs a last drift below zero."""
        last = self.drifts[-1]
        return min(float(np.exp(self.gaps[-1].log_escaping(last))), 1.0) if last < 0 else 0.0

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinite unless the last drift is above zero."""
        return super().moment(order) if self.drifts[-1] > 0 else np.inf

    def remaining(self, age: float, reading: Reading = NO_READING) -> "StepWienerPassage":
        """The further life of an item that still works at ``age`` and gives this reading of its gap."""
        j = int(step_of(age, self.changes))
        gap = self.gaps[j].advance(age - (0.0, *self.changes)[j], self.drifts[j]).given(reading)
        later = tuple(change - age for change in self.changes if change > age)
        return StepWienerPassage(gap, self.drifts[-len(later) - 1 :], later)


def simulate_passage(
    threshold: float,
    drifts: Sequence[float],
    changes: Sequence[float],
    variance: float,
    ends: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Follow one path to failure or to each of ``ends``. Returns the time reached and the gap left, 0 on failure.

    There is no time grid. The gap at the end of a step is normal; given both its ends the path is a Brownian
    bridge, whose chance of touching the threshold is known; and if it does, the time before the touch over the
    time after it is inverse Gaussian. An infinite end needs a last drift above zero.
    """
    time = np.zeros(len(ends))
    gap = np.full(len(ends), float(threshold))
    for drift, change in zip(drifts, (*changes, np.inf), strict=True):
        stop = np.minimum(ends, change)
        running = (gap > 0) & (stop > time)
        endless = running & np.isinf(stop)
        rows = np.flatnonzero(running & np.isfinite(stop))
        time[endless] += _inverse_gaussian(drift / gap[endless], gap[endless] ** 2 / variance, rng)
        gap[endless] = 0.0
        before = gap[rows]
        length = stop[rows] - time[rows]
        after = rng.normal(before - drift * length, np.sqrt(variance * length))
        touched = rng.exponential(size=len(rows)) > 2 * before * after / (variance * length)
        odds = _inverse_gaussian(np.abs(after) / before, before**2 / (variance * length), rng)
        time[rows] = np.where(touched, time[rows] + length * odds / (1 + odds), stop[rows])
        gap[rows] = np.where(touched, 0.0, after)
    return time, gap


def _inverse_gaussian(rate: Array, shape: Array, rng: np.random.Generator) -> Array:
    """Draws with mean ``1 / rate``. Unlike numpy's, they keep their digits when that mean is huge."""
    half = rng.standard_normal(len(rate)) ** 2 / (2 * shape)
    inverse = rate + half + np.sqrt(half * (half + 2 * rate))
    return np.where(rng.random(len(rate)) * (inverse + rate) <= inverse, 1 / inverse, inverse / rate**2)
