r"""The Lomax likelihood as a curve in one variable, which makes the global maximum easy to be sure of.

With :math:`k` failures, :math:`A = \sum_{\text{all}} \log(1 + \beta t)` and :math:`B` the same sum over failures,
the log-likelihood is :math:`k \log(\alpha\beta) - B - \alpha A`. At a given rate it peaks at :math:`\alpha = k/A`.
As the rate tends to zero the curve tends to the log-likelihood of the exponential distribution.

On the clock :math:`g = \log(1 + \beta t)` a Lomax life is exponential with rate :math:`\alpha`. So with intervals or
entry ages too, the log-likelihood at a given :math:`\beta` is concave in :math:`\alpha`, and the search is on a curve.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.models.lifetime.region import least

_FLAT = 1e-7  # where the rate times the longest time is below this, the distribution is exponential to as many digits
_STEP = 0.25  # in log rate; each term of the curve bends over a stretch of several units
_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)  # at which the edge of a region is first tried
_POOL_ABOVE = 2000  # rows
_FAR = 200.0  # in log rate, past which the distribution is a power of time to every digit


def _count_failures(lives: Lifetimes) -> int:
    """The number of failures. Raises `FitError` if there are none."""
    if not lives.n_failures:
        raise FitError("There are no failures, so the likelihood has no maximum. Test for longer, or test more items.")
    return lives.n_failures


class Profile:
    """The log-likelihood of failure times and survivors, with the shape maximised out."""

    def __init__(self, lives: Lifetimes) -> None:
        lives.require_plain("Profile")
        self.failures = _count_failures(lives)
        self._time = lives.time
        self._count = lives.count.astype(float)
        self._failed = self._count * lives.failed
        self._first_failure = float(np.where(lives.failed, lives.time, np.inf).min())
        self.exponential_rate = self.failures / float(self._count @ lives.time)
        self.exponential_loglik = self.failures * (float(np.log(self.exponential_rate)) - 1)

    def _sums(self, terms: Array) -> tuple[Array, Array]:
        """Sums over all items and over failures, along the last axis."""
        return terms @ self._count, terms @ self._failed

    def shape_given(self, rate: float) -> float:
        """The best shape at a rate."""
        return self.failures / float(self._count @ np.log1p(rate * self._time))

    def rate_given(self, shape: float) -> float:
        """The best rate at a shape: the one root of a falling function."""

        def score(log_rate: float) -> float:
            everyone, failed = self._sums(special.expit(log_rate + np.log(self._time)))
            return self.failures - failed - shape * everyone

        low = np.log(self.exponential_rate / (1 + shape)) - 1
        return float(np.exp(optimize.brentq(score, low, np.log(2 / (shape * self._first_failure)), xtol=1e-14)))

    def curve(self, rate: Array | float) -> Array:
        """The log-likelihood at each rate and its best shape."""
        return self._curve(rate, *self._sums(np.log1p(np.multiply.outer(rate, self._time))))

    def _curve(self, rate: Array | float, everyone: Array, failed: Array) -> Array:
        return self.failures * (np.log(self.failures * rate / everyone) - 1) - failed

    def _score(self, log_rate: float) -> float:
        scaled = np.exp(log_rate) * self._time
        everyone, failed = self._sums(scaled / (1 + scaled))
        return self.failures - failed - self.failures * everyone / (self._count @ np.log1p(scaled))

    def _grid(self) -> Array:
        """Log rates from the exponential limit to where the curve can only fall.

        The score is below ``k (1 / (1 + rate * first failure) - 1 / (1 + log(1 + rate * longest)))``.
        """
        longest = self._time.max()
        top = 2 * (2 + np.log(longest / self._first_failure)) / self._first_failure
        return np.arange(np.log(_FLAT / longest), np.log(top) + 2 * _STEP, _STEP)

    def _pooled(self) -> "Profile":
        """Nearly the same curve from few rows: times within 1% of each other are merged at their mean."""
        if len(self._time) <= _POOL_ABOVE:
            return self
        bins = 2 * (100 * np.log(self._time / self._time.min())).astype(np.int64) + (self._failed > 0)
        counts = np.bincount(bins, self._count)
        totals = np.bincount(bins, self._count * self._time)
        used = np.flatnonzero(counts)
        if len(used) > len(self._time) / 2:
            return self
        return Profile(Lifetimes(totals[used] / counts[used], used % 2, counts[used]))

    def peaks(self) -> list[float]:
        """The rate at every local maximum, in rising order."""
        if (rough := self._pooled()) is not self:
            return [rate for near in rough.peaks() if (rate := self._peak_near(np.log(near))) is not None]
        grid = self._grid()
        scaled = np.multiply.outer(np.exp(grid), self._time)
        everyone, failed = self._sums(scaled / (1 + scaled))
        rising = self.failures * (1 - everyone / (np.log1p(scaled) @ self._count)) > failed
        tops = np.flatnonzero(rising[:-1] & ~rising[1:])
        return [rate for i in tops if (rate := self._peak_near(grid[i] + _STEP / 2, _STEP / 2)) is not None]

    def candidates(self) -> list[float]:
        """Every rate at which the curve may be highest, the exponential limit aside."""
        return self.peaks()

    def _peak_near(self, log_rate: float, reach: float = 1e-4) -> float | None:
        """The rate at the peak next to a guess, if the score does change sign there."""
        score = cache(self._score)
        while reach < 4 * _STEP:
            if score(log_rate - reach) > 0 >= score(log_rate + reach):
                return float(np.exp(optimize.brentq(score, log_rate - reach, log_rate + reach, xtol=1e-11)))
            reach *= 8
        return None

    def best_rate(self) -> float:
        """The rate at the highest peak. Raises `FitError` if the exponential limit is as high."""
        peaks = self.peaks()
        heights = [float(self.curve(rate)) for rate in peaks]
        if not peaks or max(heights) <= self.exponential_loglik + 1e-12 * self.failures:
            raise FitError(
                "The likelihood rises all the way to the exponential limit: these data show no falling failure "
                f"rate, so screening would not help. That limit has the failure rate {self.exponential_rate:.4g}."
            )
        return peaks[int(np.argmax(heights))]

    def _stretches(self, floor: float) -> list[tuple[float, float, list[tuple[float, float]]]]:
        """The stretches of log rate on which the curve is above ``floor``, and two points towards each open end."""

        def slack(log_rate: float) -> float:
            return float(self.curve(np.exp(log_rate))) - floor

        grid = sorted([*self._grid(), *np.log(self.peaks())])
        while slack(grid[-1]) > 0 and grid[-1] + np.log(self._time.max()) < 600:
            grid.append(grid[-1] + 5)
        inside = np.array([False, *(slack(x) > 0 for x in grid), False])
        stretches = []
        for first, after in np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2):
            low = grid[0] if first == 0 else optimize.brentq(slack, grid[first - 1], grid[first])
            high = grid[-1] if after == len(grid) else optimize.brentq(slack, grid[after - 1], grid[after])
            open_ends = []
            if first == 0:
                open_ends.append((low + 1, low))
            if after == len(grid):
                open_ends.append((high / 2, high))
            stretches.append((low, high, open_ends))
        return stretches

    def edge(self, log_rate: float, floor: float, upper: bool) -> tuple[float, float]:
        """The larger or smaller shape at which the log-likelihood equals ``floor`` at this rate; and the rate."""
        rate = float(np.exp(log_rate))
        everyone, failed = self._sums(np.log1p(rate * self._time))
        slack = max(float(self._curve(rate, everyone, failed)) - floor, 0.0) / self.failures
        # With u the shape over its best value, u - 1 - log(u) = slack: Lambert's function solves that.
        if slack < 1e-7:
            ratio = 1 + (1 if upper else -1) * np.sqrt(2 * slack)
        else:
            ratio = -special.lambertw(-np.exp(-1 - slack), -1 if upper else 0).real
        return float(ratio * self.failures / everyone), rate

    def limits(self, function: Callable[[float, float], float], floor: float) -> tuple[float, float]:
        """The range of ``function(shape, rate)`` around the edge of the region where the likelihood is above ``floor``.

        The region may have two parts, and may run out to the exponential limit.
        """
        ends = []
        for low, high, open_ends in self._stretches(floor):

            @cache
            def around(angle: float, low: float = low, high: float = high) -> float:
                log_rate = low + (high - low) * (1 - np.cos(angle)) / 2
                return float(function(*self.edge(log_rate, floor, upper=np.sin(angle) > 0)))

            ends += _extremes(around)
            for pair in open_ends:
                ends += [_limit(*(function(*self.edge(x, floor, up)) for x in pair)) for up in (False, True)]
        return min(ends), max(ends)


def _extremes(around: Callable[[float], float]) -> list[float]:
    """The least and greatest value of a function of an angle."""
    return [least(around, _ANGLES), -least(lambda angle: -around(angle), _ANGLES)]


def _limit(near: float, nearer: float) -> float:
    """Where a quantity is heading as the rate goes to zero or infinity, from its values at two rates on the way."""
    if abs(nearer) > 1.5 * abs(near):
        return float(np.copysign(np.inf, nearer))
    return 0.0 if abs(nearer) < abs(near) / 1.5 else nearer


def profile_of(lives: Lifetimes) -> Profile:
    """The profile likelihood that suits the rows."""
    return Profile(lives) if lives.plain else IntervalProfile(lives)


class IntervalProfile(Profile):
    """The log-likelihood of any lifetimes, with the shape maximised out."""

    def __init__(self, lives: Lifetimes) -> None:
        self.failures = _count_failures(lives)
        self._lives = lives
        self._time = lives.time
        self._count = lives.count.astype(float)
        self._found = lives.count[lives.inspected].astype(float)
        self._exact = lives.exact
        self._inspected = lives.inspected
        self._timed = self.failures - float(self._found.sum())
        if np.all(lives.lower == lives.entry):
            raise FitError("Every item had failed by its first inspection, so the likelihood has no maximum.")
        ages = np.concatenate([lives.time, lives.lower, lives.entry])
        self._first_failure = float(ages[ages > 0].min())
        exposure = self._count @ (lives.lower - lives.entry)
        widths = (lives.time - lives.lower)[self._inspected]
        self.exponential_rate = float(self._best_shape(exposure, widths))
        self.exponential_loglik = float(self._loglik(self.exponential_rate, exposure, widths, 0.0))

    def _on_clock(self, rate: Array | float) -> tuple[Array, Array, Array]:
        """At each rate: the time surely survived, each interval's width, and the log speed at the failure times."""
        lives = self._lives
        inspected = self._inspected
        rate = np.asarray(rate)[..., None]
        exposure = np.log1p((lives.lower - lives.entry) / (1 / rate + lives.entry)) @ self._count
        widths = np.log1p((lives.time - lives.lower)[inspected] / (1 / rate + lives.lower[inspected]))
        return exposure, widths, -np.log(1 / rate + lives.time[self._exact]) @ self._count[self._exact]

    def _loglik(self, shape: Array | float, exposure: Array, widths: Array, speeds: Array | float) -> Array:
        found = np.log(-np.expm1(-np.asarray(shape)[..., None] * widths)) @ self._found
        return self._timed * np.log(shape) + speeds - shape * exposure + found

    def _best_shape(self, exposure: Array, widths: Array) -> Array:
        """Newton's method from below, where it cannot overshoot: the equation is convex and falling in the shape."""
        shape = self.failures / (exposure + widths @ self._found / 2)
        for _ in range(100):
            x = np.minimum(np.asarray(shape)[..., None] * widths, 300.0)
            ratio = x / np.expm1(x)
            excess = self._timed + ratio @ self._found - shape * exposure
            step = excess / (shape * exposure + (ratio * (ratio + x - 1)) @ self._found)
            shape = shape * (1 + step)
            if np.abs(step).max() < 1e-12:
                break
        return shape

    def shape_given(self, rate: float) -> float:
        return float(self._best_shape(*self._on_clock(rate)[:2]))

    def rate_given(self, shape: float) -> float:
        grid = self._grid()
        grid = np.append(grid[0] - np.arange(np.log1p(shape), 0, -_STEP), grid)
        heights = [float(self._loglik(shape, *self._on_clock(np.exp(x)))) for x in grid]
        best = int(np.argmax(heights))
        if best == 0 or heights[best] < heights[-1] + 1e-9 * self.failures:
            raise FitError(f"With a shape of {shape:g} the likelihood has no maximum in the rate.")

        def score(x: float) -> float:
            low, high = (self._loglik(shape, *self._on_clock(np.exp(x + move))) for move in (-1e-4, 1e-4))
            return float(high - low)

        return float(np.exp(optimize.brentq(score, grid[best - 1], grid[best + 1])))

    def curve(self, rate: Array | float) -> Array:
        if np.size(rate) > 1 and np.size(rate) * len(self._time) > 1e6:
            return np.array([self.curve(one) for one in np.ravel(rate)])
        exposure, widths, speeds = self._on_clock(rate)
        return self._loglik(self._best_shape(exposure, widths), exposure, widths, speeds)

    def _score(self, log_rate: float) -> float:
        low, high = self.curve(np.exp(log_rate + np.array([-1e-4, 1e-4])))
        return float(high - low) / 2e-4

    def _grid(self) -> Array:
        """Closely spaced log rates among the observed ages, and wider ones beyond, where the curve bends slowly."""
        near = super()._grid()
        return np.append(near, near[-1] + np.geomspace(_STEP, _FAR, 40))

    def peaks(self) -> list[float]:
        """The rate at every local maximum that stands clear of rounding error, in rising order."""
        grid = self._grid()
        heights = self.curve(np.exp(grid))
        rise = np.diff(heights)
        noise = 1e-12 * (self.failures + np.abs(heights).max())
        tops = np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0) & (rise[:-1] - rise[1:] > noise)) + 1
        bracketed = [
            (grid[i - 1], grid[i + 1]) for i in tops if self._score(grid[i - 1]) > 0 > self._score(grid[i + 1])
        ]
        return [float(np.exp(optimize.brentq(self._score, low, high, xtol=1e-10))) for low, high in bracketed]

    def candidates(self) -> list[float]:
        """Every rate at which the curve may be highest, the exponential limit aside. The last stands for infinity."""
        return [*self.peaks(), float(np.exp(self._grid()[-1]))]

    def best_rate(self) -> float:
        """The rate at the highest peak. Raises `FitError` if either end of the curve is as high."""
        *peaks, far = (float(self.curve(rate)) for rate in self.candidates())
        margin = 1e-9 * self.failures
        if far > max([*peaks, self.exponential_loglik]) - margin:
            raise FitError(
                "The likelihood is as high at an infinite rate as anywhere: the Lomax bend would lie before the "
                "earliest age at which these items were seen, so the data cannot place it. Give 'rate' if it is known."
            )
        return super().best_rate()

    def edge(self, log_rate: float, floor: float, upper: bool) -> tuple[float, float]:
        rate = float(np.exp(log_rate))
        clock = self._on_clock(rate)
        best = float(self._best_shape(*clock[:2]))
        step = 1.0 if upper else -1.0

        def slack(move: float) -> float:
            return float(self._loglik(best * np.exp(move), *clock)) - floor

        if slack(0.0) <= 0:
            return best, rate
        while slack(step) > 0:
            step *= 2
        return best * float(np.exp(optimize.brentq(slack, 0.0, step))), rate
