r"""Log-location-scale regression: the likelihood of lifetimes whose log has a location for each stress condition.

Under cumulative exposure an item that has spent the time :math:`d_j` at a condition of location :math:`\mu_j` has

.. math:: z = \frac{1}{\sigma} \log \sum_j d_j e^{-\mu_j},

which at one condition is the usual :math:`(\log t - \mu) / \sigma`. The likelihood takes many parameter points in one
call, so a whole finite-difference Hessian costs little more than one value.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.histories import StressHistories
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.inference.optimize import Batched, Maximum, newton
from degradlib.life.log_location import Standard
from degradlib.life.tails import log_one_minus_exp

NARROW = 1e-7  # an interval this short, relative to its age, is a failure time
_MOST_STEPS = 100  # of Newton's method, which needs under 20 wherever there is a maximum
_LEAST_CURVATURE = 1e-5  # with locations in units of sigma; a search that has run off to infinity ends with less
_LEAST_SIGMA = 1e-6  # below it the failures lie on the fitted line, to rounding error
_BLOCK = 50_000  # points times rows in one pass, few enough to stay in the processor's cache


class Ages:
    """An age for each of some rows, with the time that the row had by then spent at each condition."""

    def __init__(self, ages: Array, rows: Array, histories: StressHistories) -> None:
        ages = ages[rows]
        histories = histories.take(rows)
        self.rows = rows
        self.condition = histories.condition_at(ages)
        with np.errstate(divide="ignore"):
            self._log_ages = np.log(ages)
            self._log_durations = np.log(histories.durations(ages)) if histories.stepped else None
        self._step_conditions = histories.condition[histories.index]

    def log_exposure(self, locations: Array) -> Array:
        """The log of the cumulative exposure, by point and row, from the locations by point and condition."""
        if self._log_durations is None:
            return self._log_ages - locations.take(self.condition, axis=1)
        return np.logaddexp.reduce(self._log_durations - locations[:, self._step_conditions], axis=2)


class ConditionLikelihood:
    """The log-likelihood as a function of each condition's location and of sigma. Equal rows are computed once."""

    def __init__(self, lives: Lifetimes, standard: Standard, histories: StressHistories) -> None:
        self.lives = lives
        self.standard = standard
        self.histories = histories
        self._position = _number_distinct_rows(lives.lower, lives.upper, lives.entry, histories.index)
        self._count = np.bincount(self._position, lives.count)
        # Rows are numbered in order of appearance, so the running maximum rises at the first of each kind.
        self._first = np.diff(np.maximum.accumulate(self._position), prepend=-1) > 0
        wide = lives.lower < lives.time * (1 - NARROW)
        self._exact = self._ages(lives.time, lives.failed & ~wide)
        self._survivors = self._ages(lives.time, ~lives.failed)
        self._opened = self._ages(lives.lower, wide)
        self._closed = self._ages(lives.time, wide)
        self._entries = self._ages(lives.entry, lives.entry > 0)
        # A narrow interval's probability is its width times the density.
        width = (lives.time - lives.lower)[self._exact.rows]
        self._log_widths = np.log(np.where(width > 0, width, 1.0))

    def _ages(self, ages: Array, rows: Array) -> Ages:
        return Ages(ages, np.flatnonzero(rows & self._first), self.histories)

    def _terms(self, locations: Array, sigma: Array) -> list[tuple[Ages, Array]]:
        """For each kind of row that there is, its log-likelihood by point and row."""
        standard = self.standard
        sigma = sigma[:, None]

        def logsf(ages: Ages) -> Array:
            return standard.logsf(ages.log_exposure(locations) / sigma)

        terms = []
        if len(self._exact.rows):
            exposure = self._exact.log_exposure(locations)
            log_jacobian = -np.log(sigma) - exposure - locations.take(self._exact.condition, axis=1)
            terms.append((self._exact, standard.logpdf(exposure / sigma) + log_jacobian + self._log_widths))
        if len(self._survivors.rows):
            terms.append((self._survivors, logsf(self._survivors)))
        if len(self._opened.rows):
            before = logsf(self._opened)
            terms.append((self._opened, before + log_one_minus_exp(logsf(self._closed) - before)))
        if len(self._entries.rows):
            terms.append((self._entries, -logsf(self._entries)))
        return terms

    def logliks(self, locations: Array, sigma: Array) -> Array:
        """The log-likelihood at each point; minus infinity where it cannot be computed."""
        total = np.zeros(len(sigma))
        size = max(_BLOCK // len(self._count), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(sigma), size):
                block = slice(start, start + size)
                for ages, term in self._terms(locations[block], sigma[block]):
                    total[block] += term @ self._count[self._position[ages.rows]]
        return np.where(np.isfinite(total), total, -np.inf)

    def row_logliks(self, locations: Array, sigma: float) -> Array:
        """The log-likelihood of one item in each row of the data, at one point."""
        distinct = np.zeros(len(self._count))
        with np.errstate(all="ignore"):
            for ages, term in self._terms(locations[None], np.array([sigma])):
                distinct[self._position[ages.rows]] += term[0]
        return np.where(np.isnan(distinct), -np.inf, distinct)[self._position]


def _number_distinct_rows(*columns: Array) -> Array:
    """Number the distinct rows of some columns in order of appearance."""
    position = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column)
        position = pd.factorize(position * len(distinct) + codes)[0]
    return position


class Regression:
    """Locations that are linear in coefficients: ``design @ coefficients``, with a row of ``design`` a condition.

    A point is the coefficients followed by the log of sigma, unless ``sigma`` is given as known.
    """

    def __init__(self, likelihood: ConditionLikelihood, design: Array, sigma: float | None = None) -> None:
        self.likelihood = likelihood
        self.lives = likelihood.lives
        self.known_sigma = sigma
        self.size = design.shape[1]
        self._condition = likelihood.histories.condition_at(self.lives.time)
        self._failures = np.bincount(self._condition, self.lives.count * self.lives.failed, len(design))
        # The coefficients searched are those of a design that is orthonormal over the failures. They are then nearly
        # uncorrelated, however far the use condition lies from the test.
        information = design.T @ (design * self._failures[:, None]) / self.lives.n_failures
        self.to_given = np.linalg.inv(np.linalg.cholesky(information)).T
        self.design = design @ self.to_given

    def sigma(self, points: Array) -> Array:
        """Sigma at a point, or at each of many."""
        if self.known_sigma is not None:
            return np.full(points.shape[:-1], self.known_sigma)
        with np.errstate(over="ignore"):
            return np.exp(points[..., -1])

    def locations(self, points: Array) -> Array:
        """Each condition's location at a point, or at each of many."""
        return points[..., : self.size] @ self.design.T

    def coefficients(self, point: Array) -> Array:
        """The coefficients of the design as it was given."""
        return self.to_given @ point[: self.size]

    def point(self, coefficients: Array, sigma: float) -> Array:
        """The point with these coefficients of the design as it was given."""
        return self._with_sigma(np.linalg.solve(self.to_given, coefficients), sigma)

    def _with_sigma(self, coefficients: Array, sigma: float) -> Array:
        return np.append(coefficients, np.log(sigma)) if self.known_sigma is None else coefficients

    def logliks(self, points: Array) -> Array:
        """The log-likelihood at each of many points."""
        return self.likelihood.logliks(self.locations(points), self.sigma(points))

    def scales(self, point: Array) -> Array:
        """Rough standard errors near a point."""
        units = np.ones(len(point))
        units[: self.size] = self.sigma(point)
        return units / np.sqrt(self.lives.n_failures)

    def _start(self) -> Array:
        """Least squares through each condition's best Weibull location, at a sigma wide enough for every row."""
        lives = self.lives
        log_time = np.log(lives.time)
        centre = log_time.max()
        sigma = self.known_sigma or max(float(np.ptp(log_time)) / 10, 1e-3)
        weights = self._failures / lives.n_failures
        log_exposure = np.full(len(self.design), -np.inf)
        np.logaddexp.at(log_exposure, self._condition, np.log(lives.count) + (log_time - centre) / sigma)
        failed = self._failures > 0
        own = centre + sigma * (log_exposure[failed] - np.log(self._failures[failed]))
        return self._with_sigma((weights[failed] * own) @ self.design[failed], sigma)

    @cached_property
    def maximum(self) -> Maximum:
        """The maximum likelihood point, and the Hessian there. Raises `FitError` if there is none."""
        start = self._start()
        found = newton(Batched(self.logliks), start, self.scales(start), most_steps=_MOST_STEPS)
        units = self.scales(found.point) * np.sqrt(self.lives.n_failures)
        curvature = np.linalg.eigvalsh(found.hessian * np.outer(units, units))[0]
        if curvature < _LEAST_CURVATURE or self.sigma(found.point) < _LEAST_SIGMA:
            raise FitError("The likelihood has no maximum.")
        return found

    @property
    def loglik(self) -> float:
        """The log-likelihood at the maximum."""
        return float(self.logliks(self.maximum.point[None])[0])
