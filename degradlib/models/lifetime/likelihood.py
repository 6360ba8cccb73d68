r"""The one likelihood of the Weibull and the lognormal, with or without stress, with its derivatives and its maximum.

A point is :math:`(a, b, \log p)`. The coefficients :math:`a` and the number :math:`b` are as in
`degradlib.models.lifetime.ages`, and :math:`p` is the fraction that can fail. With :math:`p = 1`, constant stresses and
no entry ages the log-likelihood is concave in :math:`(a, b)`, so Newton's method needs no starting values.
"""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.life.barrier import log_one_minus_exp
from degradlib.life.log_location import Standard
from degradlib.models.lifetime.ages import Ages, Layout, SteppedAges, number_distinct
from degradlib.models.lifetime.base import NARROW

LARGEST_LOCATION = 600.0  # in log time: beyond it a life is no longer a float

_STEEPEST = 1e16  # a greater b parts ages that floats cannot, as when tied failures send it to infinity
_FLATTEST = 1e-8  # a smaller b spreads log life a hundred million times as widely as the data
_LEAST_SIGMA = 1e-6  # below it the failures of a regression lie on the fitted line, to rounding error
_MOST_STEPS = 100  # of Newton's method, which needs under 20 wherever there is a maximum


class Optimum(NamedTuple):
    """Where a search ended: the log-likelihood, its gradient and its Hessian.

    It has ``settled`` if next to nothing is left to gain, and is ``verified`` if it is also a peak and not a ridge.
    """

    point: Array
    value: float
    gradient: Array
    hessian: Array
    settled: bool
    verified: bool


class Surface:
    """A log-likelihood whose points end in ``b`` and one more coordinate. The first ``free`` of them can move."""

    free: int

    def value(self, point: Array) -> float:
        """The log-likelihood; minus infinity where it cannot be computed."""
        raise NotImplementedError

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient, and the Hessian in all but the last coordinate."""
        raise NotImplementedError

    def maximize(self, point: Array) -> Optimum:
        """Newton's method with the exact derivatives.

        The general `maximize` was measured at 7 times the cost for 40 lifetimes, and an analysis needs over 100.
        """
        n = self.free
        value = self.value(point)
        for _ in range(_MOST_STEPS):
            gradient, hessian = self.derivatives(point)
            if not (np.isfinite(hessian).all() and np.isfinite(value) and point[-2] < _STEEPEST):
                break
            # In units of b for b, so that flatness means the same at any spread.
            units = np.append(np.ones(len(point) - 2), point[-2])[:n]
            eigenvalues, axes = np.linalg.eigh(-hessian[:n, :n] * units * units[:, None])
            curved = bool(eigenvalues.min(initial=np.inf) > 1e-6)
            relative = axes @ (axes.T @ (units * gradient[:n]) / np.maximum(np.abs(eigenvalues), 1e-12))
            longest = np.abs(relative).max(initial=0.0)
            step = np.zeros(len(point))
            step[:n] = units * relative / max(1.0, longest / 20)
            gain = gradient @ step
            if gain < 1e-10 + 1e-14 * abs(value):
                verified = curved and bool(longest < 1e-3)
                if verified:
                    point = point + step
                    gradient = self.derivatives(point)[0] if point[-1] else gradient
                return Optimum(point, value, gradient, hessian, True, verified)
            for shrink in 0.5 ** np.arange(40):
                if (higher := self.value(point + shrink * step)) > value:
                    point = point + shrink * step
                    value = higher
                    break
            else:  # rounding error hides what little is left to gain, or a wall is in the way
                settled = bool(gain < 1e-6)
                return Optimum(point, value, gradient, hessian, settled, settled and curved)
        return Optimum(point, value, gradient, hessian, False, False)


class Likelihood(Surface):
    """The log-likelihood of some lifetimes, with all its constants.

    The locations of log life are ``design @ coefficients``, with a row of ``design`` for each of the lifetimes' stress
    conditions. With no design they share one location. Giving ``sigma`` holds the spread of log life there.
    """

    def __init__(
        self, lives: Lifetimes, standard: Standard, sigma: float | None = None, design: Array | None = None
    ) -> None:
        self.lives = lives
        self.standard = standard
        self.failures = lives.n_failures
        self._histories = None if design is None else lives.histories
        self.stepped = design is not None and lives.stepped
        self._count = lives.count.astype(float)
        self.condition = np.zeros(len(lives.time), dtype=int)
        if self._histories is not None:
            self.condition = self._histories.condition_at(lives.time)
        self._lay_out(np.ones((1, 1)) if design is None else design, sigma)
        self.size = len(self._centre)
        self.sigma_is_free = sigma is None
        self.free = self.size + 1 if sigma is None else self.size
        self._sort_rows()

    def _lay_out(self, design: Array, sigma: float | None) -> None:
        """Make the design orthonormal over the failures, and centre log time on their least-squares fit.

        The coefficients are then nearly uncorrelated, however far the use condition lies from the test.
        """
        log_time = np.log(self.lives.time)
        weights = self._count * self.lives.failed / self.failures
        by_condition = np.bincount(self.condition, weights, len(design))
        self.to_given = np.linalg.inv(np.linalg.cholesky(design.T @ (design * by_condition[:, None]))).T
        design = design @ self.to_given
        self._constant = by_condition @ design  # the coefficients of a location that is 1 at every condition
        if self.stepped:  # the harsher steps come later, so their failure times say nothing of their locations
            self._centre = (weights @ log_time) * self._constant
        else:
            self._centre = np.bincount(self.condition, weights * log_time, len(design)) @ design
        centres = design @ self._centre
        residuals = log_time - centres.take(self.condition)
        spread = sigma or float(np.sqrt(self._count @ residuals**2 / self.lives.n_units)) or 1.0
        self._y = residuals / spread
        self.layout = Layout(design, centres, spread)

    def _sort_rows(self) -> None:
        lives = self.lives
        wide = lives.lower < lives.time * (1 - NARROW)
        exact = np.flatnonzero(lives.failed & ~wide)
        self._exact = self.ages(lives.time, exact, self._count)
        # An item's entry divides its likelihood by the reliability at that age.
        working = [
            self.ages(lives.time, np.flatnonzero(~lives.failed), self._count),
            self.ages(lives.entry, np.flatnonzero(lives.entry), -self._count),
        ]
        self._working = [ages for ages in working if len(ages.count)]
        # A narrow interval's probability is its width times the density.
        narrow = lives.inspected & ~wide
        self._log_widths = float(self._count[narrow] @ np.log(lives.time[narrow] - lives.lower[narrow]))
        rows = np.flatnonzero(wide)
        self._intervals: tuple[Ages, ...] = ()
        if len(rows):
            history = self.condition if self._histories is None else self._histories.index
            kind = number_distinct(lives.lower[rows], lives.time[rows], history[rows])
            counts = np.zeros(len(wide))
            counts[rows] = np.bincount(kind, self._count[rows])[kind]
            rows = rows[np.unique(kind, return_index=True)[1]]
            self._open = lives.lower[rows] == 0
            starts = np.where(lives.lower == 0, lives.time, lives.lower)
            self._intervals = self.ages(starts, rows, counts), self.ages(lives.time, rows, counts)

    def ages(self, ages: Array, rows: Array, count: Array) -> Ages:
        """Some rows of a column of ages, ready for the standard scale."""
        if self.stepped and self._histories is not None and len(rows):
            return SteppedAges(ages[rows], count[rows], self._histories.take(rows), self.layout)
        with np.errstate(divide="ignore"):
            return Ages(np.log(ages[rows]), count[rows], self.condition[rows], self.layout)

    def natural(self, point: Array) -> tuple[Array, float, float]:
        """The coefficients of the design as it was given, sigma, and the fraction that can fail."""
        sigma = float(self.layout.spread / point[-2])
        return self.to_given @ (self._centre + sigma * point[:-2]), sigma, float(np.exp(point[-1]))

    def point(self, coefficients: Array, sigma: float, share: float = 1.0) -> Array:
        """The inverse of `natural`."""
        a = (np.linalg.solve(self.to_given, coefficients) - self._centre) / sigma
        return np.array([*a, self.layout.spread / sigma, np.log(share)])

    def pooled(self, point: Array) -> "Likelihood":
        """Nearly the same surface around a point, from few rows."""
        pooled = copy.copy(self)
        pooled._exact = self._exact.pooled(point)
        pooled._working = [ages.pooled(point) for ages in self._working]
        return pooled

    def _interval_logs(self, point: Array) -> tuple[Array, Array, Array]:
        """``z`` at both ends of each interval, and the log of the probability between them."""
        low, high = (ages.z(point) for ages in self._intervals)
        start = np.where(self._open, 0.0, self.standard.logsf(low))
        return low, high, start + log_one_minus_exp(self.standard.logsf(high) - start)

    def value(self, point: Array) -> float:
        """`loglik` where a model can be built, and minus infinity where the tested lives would overflow."""
        if not point[-2] > _FLATTEST:
            return -np.inf
        location = self._constant @ (self._centre + self.layout.spread * point[:-2] / point[-2])
        return self.loglik(point) if abs(location) < LARGEST_LOCATION else -np.inf

    def loglik(self, point: Array) -> float:
        """The log-likelihood; minus infinity where it cannot be computed."""
        exact = self._exact
        with np.errstate(all="ignore"):
            total = self.failures * point[-1] + self._log_widths - exact.log_age(point)
            total += exact.count @ (self.standard.logpdf(exact.z(point)) + np.log(point[-2] / self.layout.spread))
            for ages in self._working:
                total += ages.count @ self.standard.limited_logsf(ages.z(point), np.exp(point[-1]))
            if self._intervals:
                total += self._intervals[0].count @ self._interval_logs(point)[2]
        return float(total) if np.isfinite(total) and point[-2] > 0 else -np.inf

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient, and the Hessian in ``a`` and ``b``."""
        b, log_share = point[-2:]
        standard = self.standard
        gradient = np.zeros(len(point))
        hessian = np.zeros((len(point) - 1,) * 2)

        def add(ages: Ages, first: Array, second: Array) -> Array:
            """Enter one item's term in each row from its derivatives in z, and return the Jacobian of z."""
            jacobian = ages.jacobian(point)
            weights = ages.count * first
            gradient[:-1] += jacobian @ weights
            second = ages.count * second
            # Row by row is three times as quick as one product of such thin matrices.
            hessian[:] += np.array([jacobian @ (second * row) for row in jacobian]) + ages.curvature(point, weights)
            return jacobian

        with np.errstate(all="ignore"):
            z = self._exact.z(point)
            add(self._exact, standard.logpdf_gradient(z), standard.logpdf_hessian(z))
            of_log_age = self._exact.log_age_derivatives(point)
            timed = self._exact.count.sum()
            gradient[:-1] -= of_log_age[0]
            gradient[-2:] += timed / b, self.failures
            hessian -= of_log_age[1]
            hessian[-1, -1] -= timed / b**2
            for ages in self._working:
                z = np.minimum(ages.z(point), 700.0)
                logsf = standard.limited_logsf(z, np.exp(log_share))
                rate = np.exp(log_share + standard.logpdf(z) - logsf)
                add(ages, -rate, -rate * (standard.logpdf_gradient(z) + rate))
                gradient[-1] -= ages.count @ np.expm1(np.minimum(-logsf, 600.0))
            if self._intervals:
                opened, closed = self._intervals
                low, high, logs = self._interval_logs(point)
                high = np.minimum(high, 700.0)
                below = np.where(self._open, 0.0, np.exp(standard.logpdf(low) - logs))
                above = np.exp(standard.logpdf(high) - logs)
                scores = above * add(closed, above, above * standard.logpdf_gradient(high))
                scores -= below * add(opened, -below, -below * standard.logpdf_gradient(low))
                hessian -= (scores * opened.count) @ scores.T
        return gradient, hessian

    def start(self, log_share: float = 0.0) -> Array:
        """A point at which the likelihood can be computed: the Weibull's best common ``a`` for exact times."""
        last = self._y.max()
        b = min(1.0, 5 / max(last, 1e-9)) if self.sigma_is_free else 1.0
        exposure = np.log(self._count @ np.exp(b * (self._y - last)) / self.failures) + b * last
        return np.array([*(exposure + log_share) * self._constant, b, log_share])

    def maximum(self) -> Optimum:
        """The maximum of a regression. Raises `FitError` if there is none."""
        best = self.maximize(self.start())
        if not best.verified or self.natural(best.point)[1] < _LEAST_SIGMA:
            raise FitError("The likelihood has no maximum.")
        return best

    # A limited failure population, which has one location. The fraction that can fail is searched along its range.

    def at_share(self, log_share: float, *near: Optimum) -> Optimum:
        """The best point with a share, searching from each of some neighbours."""
        peaks = [self.maximize(np.array([*peak.point[:2], log_share])) for peak in near]
        if not any(peak.verified for peak in peaks):
            peaks.append(self.maximize(self.start(log_share)))
        return max(peaks, key=lambda peak: peak.value)

    def along_shares(self, whole: Optimum) -> list[Optimum]:
        """The best points at shares from below the share seen to fail up to 1, and at each peak between."""
        grid = np.linspace(np.log(self.failures / (self.lives.n_units + 1)) - 0.01, 0, 12)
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
        y = self._y[self.lives.failed]
        spread = np.sqrt(self._count[self.lives.failed] @ y**2 / self.failures)
        return min(1 / spread, 5 / max(y.max(), 1e-9)) if self.sigma_is_free and spread > 1e-9 else 1.0

    def _top_between(self, left: Optimum, right: Optimum) -> Optimum:
        known = {left.point[2]: left, right.point[2]: right}

        def score(log_share: float) -> float:
            if log_share not in known:
                known[log_share] = self.at_share(log_share, max(known.values(), key=lambda peak: peak.value))
            return float(np.arcsinh(known[log_share].gradient[2]))

        root = known[optimize.brentq(score, left.point[2], right.point[2], xtol=1e-11, disp=False)]
        best = max(known.values(), key=lambda peak: peak.value)
        return root if root.value > best.value - 1e-7 else best
