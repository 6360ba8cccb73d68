"""Life quantiles, reliability and MTTF from draws of the whole life distribution.

For any confidence, one rising curve of log life against the normal score of the fraction failing holds the limit of
every quantile. Read the other way it holds the limit of every reliability, so that the two are inverses.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.forecast.remaining import median_and_limits
from degradlib.inference.estimate import Estimate

NEVER = 30.0  # the log of a life, over the typical age in the test, beyond which nothing is told apart
AT_ONCE = -NEVER

_ABSURD = 20.0  # a log life beyond this, either way, is reported as infinity or zero
_TAIL = np.linspace(3.5, 8, 10)  # normal scores, beyond those drawn, at which a distribution is extended as lognormal
_TAIL_BEGINS = 2.0  # the normal score from which the slope of that extension is measured
# Two independent normal kernels on a lattice, in standard errors of a sample quantile. Half of one spans the gap
# between two failures, and biases a limit little.
_IN_RANK, _IN_TIME = 0.5 * special.ndtri((np.outer([1, 49], np.arange(128)) % 128 + 0.5) / 128)[..., None]
_WIDEST_KERNEL = 0.1  # in log time, for a distribution whose spread is vast or infinite


class Record(NamedTuple):
    """What the test itself shows, in the logs of `Population`.

    Attributes
    ----------
    lives
        Each tested unit's life in rising order: as observed, or for a survivor as forecast by the best model.
    horizon
        The age up to which the test speaks for itself.
    shifts
        How much each draw's acceleration factor moves these.
    weight
        How far a quantile moves from the models' towards the test's.
    """

    lives: Array
    horizon: float
    shifts: Array
    weight: float

    def moved(self, curve: Array, scores: Array, probability: float) -> Array:
        """A curve moved towards the order statistics that bound each quantile with this probability.

        The move is averaged over nearby ranks and times, as in a kernel estimate, so that no one unit makes a kink.
        """
        count = len(self.lives)
        # On the arcsine scale a binomial fraction is nearly normal, with a variance that does not depend on it.
        errors = special.ndtri(probability) + _IN_RANK
        angle = np.arcsin(np.sqrt(special.ndtr(scores))) + errors / (2 * np.sqrt(count + 1))
        ranks = (count + 1) * np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
        lives = np.interp(ranks, np.arange(1, count + 1), self.lives)
        least = np.where(ranks >= 1, np.minimum(lives, self.horizon), -np.inf)
        most = np.where((ranks <= count) & (lives <= self.horizon), lives, np.inf)
        shift = np.quantile(self.shifts, probability)
        spread = np.ptp(np.interp([-0.5, 0.5], scores, curve))
        nearby = curve + _IN_TIME * min(spread / np.sqrt(count), _WIDEST_KERNEL)
        return curve + self.weight * (np.clip(nearby, least + shift, most + shift) - nearby).mean(axis=0)


@dataclass(frozen=True, eq=False)
class Population:
    """The draws of the life distribution. Logs are of life over ``age``, at evenly spaced fractions failing.

    Attributes
    ----------
    logs
        By fraction (down), the draws in rising order (across).
    estimates
        By model (down), its own estimate at each fraction (across). The forecast's estimate stays among these.
    rarest
        The fraction of units that no confidence limit rules out, at either end.
    """

    logs: Array
    estimates: Array
    age: float
    record: Record
    rarest: float

    @property
    def _drawn_scores(self) -> Array:
        return special.ndtri((np.arange(len(self.logs)) + 0.5) / len(self.logs))

    @property
    def _scores(self) -> Array:
        return np.concatenate([-_TAIL[::-1], self._drawn_scores, _TAIL])

    def _curve(self, probability: float) -> Array:
        """At each of `_scores`, the log life that so much of the draws fall below."""
        scores = self._drawn_scores
        position = np.clip(probability * self.logs.shape[1] - 0.5, 0, self.logs.shape[1] - 1)
        below = self.logs[:, int(position)]
        drawn = below + position % 1 * (self.logs[:, int(np.ceil(position))] - below)
        if probability == 0.5 and len(self.estimates):
            drawn = np.clip(drawn, self.estimates.min(axis=0), self.estimates.max(axis=0))
        early, late = np.interp([-_TAIL_BEGINS, _TAIL_BEGINS], scores, drawn)
        beyond = (_TAIL - scores[-1]) / (scores[-1] - _TAIL_BEGINS)
        curve = np.concatenate(
            [drawn[0] - (early - drawn[0]) * beyond[::-1], drawn, drawn[-1] + (drawn[-1] - late) * beyond]
        )
        return self.record.moved(curve, self._scores, probability).clip(AT_ONCE, NEVER)

    def _curves(self, level: float) -> Array:
        """The curves of the estimate and of the lower and upper confidence limits."""
        estimate, lower, upper = map(self._curve, median_and_limits(level))
        return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])

    def _times(self, logs: Array) -> Array:
        return np.select([logs > _ABSURD, logs < -_ABSURD], [np.inf, 0.0], self.age * np.exp(logs))

    def quantiles(self, shares: ArrayLike, level: float) -> Array:
        """For each fraction failing (down): the life, a standard error, and the confidence limits."""
        fractions = np.asarray(shares, dtype=float)
        logs = np.array([np.interp(special.ndtri(fractions), self._scores, curve) for curve in self._curves(level)])
        life, lower, upper = self._times(logs)
        lower[fractions < self.rarest] = 0.0
        upper[fractions > 1 - self.rarest] = np.inf
        return _with_errors(life, lower, upper, level)

    def reliability(self, times: ArrayLike, level: float) -> Array:
        """The same for the fraction still working at each time."""
        with np.errstate(divide="ignore"):
            logs = np.log(np.asarray(times, dtype=float).clip(0) / self.age).clip(-_ABSURD, _ABSURD)
        working, lower, upper = (special.ndtr(-np.interp(logs, curve, self._scores)) for curve in self._curves(level))
        lower = np.minimum(lower, 1 - self.rarest)
        upper = np.maximum(upper, self.rarest)
        return np.column_stack([working, (upper - lower) / _width_in_errors(level), lower, upper])

    def mttf(self, level: float) -> Estimate:
        """The mean of each curve. It is infinite where a drawn fraction of units never fails."""
        mean, lower, upper = self._times(self._curves(level)[:, len(_TAIL) : -len(_TAIL)]).mean(axis=1, keepdims=True)
        return Estimate(*_with_errors(mean, lower, upper, level)[0].tolist())


def _width_in_errors(level: float) -> float:
    return 2 * special.ndtri((1 + level) / 2)


def _with_errors(life: Array, lower: Array, upper: Array, level: float) -> Array:
    """Lives and their limits, with the standard error of a lognormal estimate that has the same interval.

    The draws' own standard deviation would be infinite as soon as one of them never fails.
    """
    bounded = (lower > 0) & (upper < np.inf)
    se = np.full(len(life), np.inf)
    se[bounded] = life[bounded] * np.log(upper[bounded] / lower[bounded]) / _width_in_errors(level)
    return np.column_stack([life, se, lower, upper])
