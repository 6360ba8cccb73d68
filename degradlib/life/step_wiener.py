"""First passage of a Wiener process whose drift changes at set times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degradlib.aliases import Array, Values
from degradlib.life.base import Life
from degradlib.life.step_wiener_gap import NO_READING, Gap, KnownGap, Reading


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
