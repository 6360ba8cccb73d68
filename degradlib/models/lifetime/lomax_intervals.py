r"""The Lomax profile likelihood of lifetimes with intervals or entry ages.

On the clock :math:`g = \log(1 + \beta t)` a Lomax life is exponential with rate :math:`\alpha`. So at a given
:math:`\beta` the log-likelihood is concave in :math:`\alpha`, and the search is again along a curve in one variable.
"""

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.models.lifetime.lomax_profile import Profile, count_failures

_FAR = 200.0  # in log rate, past which the distribution is a power of time to every digit
_STEP = 0.25


def profile_of(lives: Lifetimes) -> Profile:
    """The profile likelihood that suits the rows."""
    return Profile(lives) if lives.plain else IntervalProfile(lives)


class IntervalProfile(Profile):
    """The log-likelihood of any lifetimes, with the shape maximised out."""

    def __init__(self, lives: Lifetimes) -> None:
        self.failures = count_failures(lives)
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
        """The best shape at a rate."""
        return float(self._best_shape(*self._on_clock(rate)[:2]))

    def rate_given(self, shape: float) -> float:
        """The best rate at a shape."""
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
        """The log-likelihood at each rate and its best shape."""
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
        """The larger or smaller shape at which the log-likelihood equals ``floor`` at this rate; and the rate."""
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
