r"""The one likelihood of the Weibull and the lognormal, with its derivatives and its maximum.

A point is :math:`(a, b, \log p)`, where :math:`z = b y - a`, :math:`y` is log time centred and scaled by the data,
and :math:`p` is the share that can fail. With :math:`p = 1` and no entry ages the log-likelihood is concave in
:math:`(a, b)`, so Newton's method needs no starting values. The share is searched along its whole range.
"""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.life.log_location import Standard
from degradlib.life.tails import log_one_minus_exp

_NARROW = 1e-7  # an interval this short, relative to its age, is a failure time
_LARGEST_LOCATION = 600.0  # in log time: beyond it a scale is no longer a float
_STEEPEST = 1e16  # a greater b parts ages that floats cannot, as when tied failures send it to infinity
_POOL_ABOVE = 2000  # rows


class Optimum(NamedTuple):
    """Where a search ended: the log-likelihood, its gradient and Hessian, and whether it is a true maximum."""

    point: Array
    value: float
    gradient: Array
    hessian: Array
    verified: bool


class Likelihood:
    """The log-likelihood of some lifetimes, up to a constant. Giving ``sigma`` holds the spread of log life there."""

    def __init__(self, lives: Lifetimes, standard: Standard, sigma: float | None = None) -> None:
        self.standard = standard
        self.failures = lives.n_failures
        self.items = lives.n_units
        y = np.log(lives.time)
        count = lives.count.astype(float)
        self.centre = float((count * lives.failed) @ y) / self.failures
        y -= self.centre
        self.spread = float(np.sqrt(count @ y**2 / self.items)) or 1.0
        y /= self.spread
        self.free = 2 if sigma is None else 1
        self._first_b = 1.0 if sigma is None else self.spread / sigma
        wide = lives.lower < lives.time * (1 - _NARROW)
        exact = lives.failed & ~wide
        late = lives.entry > 0
        self._exact = y[exact], count[exact]
        self._survivors = y[~lives.failed], count[~lives.failed]
        self._entries = self._scaled(lives.entry[late]), -count[late]
        pairs, position = np.unique(lives.lower[wide] + 1j * lives.time[wide], return_inverse=True)
        self._open = pairs.real == 0
        self._intervals = self._scaled(np.where(self._open, pairs.imag, pairs.real)), self._scaled(pairs.imag)
        self._interval_counts = np.bincount(position, count[wide])
        self._all = y, count

    def _scaled(self, time: Array) -> Array:
        return (np.log(time) - self.centre) / self.spread

    def natural(self, point: Array) -> tuple[float, float, float]:
        """The location and spread of log life at a point, and the share."""
        a, b, log_share = map(float, point)
        return self.centre + self.spread * a / b, self.spread / b, float(np.exp(log_share))

    def point(self, mu: float, sigma: float, share: float) -> Array:
        """The inverse of `natural`."""
        return np.array([(mu - self.centre) / sigma, self.spread / sigma, np.log(share)])

    def pooled(self, point: Array) -> "Likelihood":
        """Nearly the same surface around a point from few rows: those within 0.005 in ``z`` merge at their mean."""
        pooled = copy.copy(self)
        for name in ("_exact", "_survivors", "_entries"):
            y, count = getattr(self, name)
            if len(y) > _POOL_ABOVE:
                bins = np.unique(np.round(200 * max(point[1], 1.0) * y), return_inverse=True)[1]
                totals = np.bincount(bins, count)
                setattr(pooled, name, (np.bincount(bins, count * y) / totals, totals))
        return pooled

    def _possible(self, point: Array) -> bool:
        return bool(point[1] > 1e-8 and abs(self.natural(point)[0]) < _LARGEST_LOCATION)

    def _interval_logs(self, a: float, b: float) -> tuple[Array, Array, Array]:
        """``z`` at both ends of each interval, and the log of the probability between them."""
        low, high = (b * y - a for y in self._intervals)
        start = np.where(self._open, 0.0, self.standard.logsf(low))
        return low, high, start + log_one_minus_exp(self.standard.logsf(high) - start)

    def value(self, point: Array) -> float:
        """The log-likelihood; minus infinity where it cannot be computed."""
        if not self._possible(point):
            return -np.inf
        a, b, log_share = point
        with np.errstate(all="ignore"):
            y, count = self._exact
            total = self.failures * log_share + count.sum() * np.log(b) + count @ self.standard.logpdf(b * y - a)
            for y, count in (self._survivors, self._entries):
                if len(y):
                    total += count @ self.standard.limited_logsf(b * y - a, np.exp(log_share))
            if len(self._open):
                total += self._interval_counts @ self._interval_logs(a, b)[2]
        return float(total) if np.isfinite(total) else -np.inf

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient, and the Hessian in ``a`` and ``b``."""
        (a, b, log_share) = point
        standard = self.standard
        gradient = np.array([0.0, 0.0, self.failures])
        hessian = np.zeros((2, 2))

        def add(y: Array, first: Array, second: Array) -> None:
            """Enter terms from their derivatives in z."""
            gradient[:2] += -first.sum(), first @ y
            cross = second * y
            hessian[:] += [[second.sum(), -cross.sum()], [-cross.sum(), cross @ y]]

        with np.errstate(all="ignore"):
            y, count = self._exact
            z = b * y - a
            add(y, count * standard.logpdf_gradient(z), count * standard.logpdf_hessian(z))
            gradient[1] += count.sum() / b
            hessian[1, 1] -= count.sum() / b**2
            for y, count in (self._survivors, self._entries):
                if len(y):
                    z = np.minimum(b * y - a, 700.0)
                    logsf = standard.limited_logsf(z, np.exp(log_share))
                    rate = np.exp(log_share + standard.logpdf(z) - logsf)
                    add(y, -count * rate, -count * (rate * (standard.logpdf_gradient(z) + rate)))
                    gradient[2] -= count @ np.expm1(np.minimum(-logsf, 600.0))
            if len(self._open):
                (y_low, y_high) = self._intervals
                count = self._interval_counts
                low, high, logs = self._interval_logs(a, b)
                high = np.minimum(high, 700.0)
                below = np.where(self._open, 0.0, np.exp(standard.logpdf(low) - logs))
                above = np.exp(standard.logpdf(high) - logs)
                add(y_low, -count * below, -count * (below * standard.logpdf_gradient(low)))
                add(y_high, count * above, count * (above * standard.logpdf_gradient(high)))
                scores = np.array([below - above, above * y_high - below * y_low])
                hessian -= (scores * count) @ scores.T
        return gradient, hessian

    def start(self, log_share: float = 0.0) -> Array:
        """A point at which the likelihood can be computed: the Weibull's best ``a`` for exact times."""
        y, count = self._all
        b = min(self._first_b, 5 / max(y.max(), 1e-9)) if self.free == 2 else self._first_b
        exposure = np.log(count @ np.exp(b * (y - y.max())) / self.failures) + b * y.max()
        return np.array([exposure + log_share, b, log_share])

    def maximize(self, point: Array) -> Optimum:
        """Newton's method in ``a`` and ``b``, at the share of ``point``, with the exact derivatives.

        The general `maximize` was measured at 7 times the cost for 40 lifetimes, and an analysis needs over 100.
        """
        n = self.free
        value = self.value(point)
        for _ in range(100):
            gradient, hessian = self.derivatives(point)
            if not (np.isfinite(hessian).all() and np.isfinite(value) and point[1] < _STEEPEST):
                break
            # In units of b for b, so that flatness means the same at any spread.
            units = np.array([1.0, point[1]])[:n]
            eigenvalues, axes = np.linalg.eigh(-hessian[:n, :n] * np.outer(units, units))
            relative = axes @ (axes.T @ (units * gradient[:n]) / np.maximum(np.abs(eigenvalues), 1e-12))
            step = np.zeros(3)
            step[:n] = units * relative / max(1.0, np.abs(relative).max() / 20)
            if gradient @ step < 1e-10 + 1e-14 * abs(value):
                verified = bool(eigenvalues[0] > 1e-6 and np.abs(relative).max() < 1e-3)
                if verified:
                    point = point + step
                    gradient = self.derivatives(point)[0] if point[2] else gradient
                return Optimum(point, value, gradient, hessian, verified)
            for shrink in 0.5 ** np.arange(40):
                if (higher := self.value(point + shrink * step)) > value:
                    point = point + shrink * step
                    value = higher
                    break
            else:  # rounding error hides what little is left to gain, or a wall is in the way
                return Optimum(point, value, gradient, hessian, bool(eigenvalues[0] > 1e-6 and gradient @ step < 1e-6))
        return Optimum(point, value, gradient, hessian, False)

    def at_share(self, log_share: float, *near: Optimum) -> Optimum:
        """The best point with a share, searching from each of some neighbours."""
        peaks = [self.maximize(np.array([*peak.point[:2], log_share])) for peak in near]
        if not any(peak.verified for peak in peaks):
            peaks.append(self.maximize(self.start(log_share)))
        return max(peaks, key=lambda peak: peak.value)

    def along_shares(self, whole: Optimum) -> list[Optimum]:
        """The best points at shares from below the share seen to fail up to 1, and at each peak between."""
        grid = np.linspace(np.log(self.failures / (self.items + 1)) - 0.01, 0, 12)
        found = [whole]
        for log_share in grid[-2::-1]:
            found.insert(0, self.at_share(log_share, found[0]))
        # Coming from below can find another local maximum, on which the late survivors are those that cannot fail.
        below = self.maximize(np.array([0.0, self._b_of_failures(), grid[0]]))
        for i, log_share in enumerate(grid[:-1]):
            below = self.at_share(log_share, below)
            if below.value < found[i].value + 1e-6:
                break
            found[i] = below
        for left, right in list(pairwise(found)):
            if left.gradient[2] > 0 >= right.gradient[2]:
                found.append(self._top_between(left, right))
        return sorted(found, key=lambda peak: peak.point[2])

    def _b_of_failures(self) -> float:
        """A value of ``b`` that suits the failures alone."""
        y = np.append(self._exact[0], self._intervals[1])
        count = np.append(self._exact[1], self._interval_counts)
        spread = np.sqrt(count @ y**2 / self.failures)
        return min(1 / spread, 5 / max(y.max(), 1e-9)) if self.free == 2 and spread > 1e-9 else self._first_b

    def _top_between(self, left: Optimum, right: Optimum) -> Optimum:
        known = {left.point[2]: left, right.point[2]: right}

        def score(log_share: float) -> float:
            if log_share not in known:
                known[log_share] = self.at_share(log_share, max(known.values(), key=lambda peak: peak.value))
            return float(np.arcsinh(known[log_share].gradient[2]))

        root = known[optimize.brentq(score, left.point[2], right.point[2], xtol=1e-11, disp=False)]
        best = max(known.values(), key=lambda peak: peak.value)
        return root if root.value > best.value - 1e-7 else best
